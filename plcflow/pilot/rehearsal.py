"""Copies of blocks for a run that counts for nothing."""

import contextlib
import copy
import functools
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.block import Block


class UnmeasurableError(Exception):
    """Its text says why, as the end of a sentence."""


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="plcflow-pilot-", ignore_cleanup_errors=True)


def understudy(block: Block) -> Block:
    """A copy that minds no leftovers, and writes its files where nobody reads them."""
    twin = copy.copy(block)
    vars(twin).update(tail="drop", _is_understudy=True)
    written = set(block.written_files())

    def moved(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(moved, value))
        return Path(_scratch().name, value.name) if isinstance(value, Path) and value in written else value

    if written:
        vars(twin).update({name: moved(value) for name, value in vars(block).items()})
        if written & set(twin.written_files()):
            raise UnmeasurableError(f"a pilot run would write {min(written).name}")
    return twin


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """A block may divide by a noise that is off, or overflow on a probe. Neither says anything of the real run."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def power_of(samples: Any) -> float:
    """The mean |x|², summed in double precision."""
    flat = np.ascontiguousarray(samples).reshape(-1)
    parts = flat.view(flat.real.dtype)
    return float(np.einsum("i,i->", parts, parts, dtype=np.float64)) / max(len(flat), 1)
