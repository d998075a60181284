"""Compiling through numba's public names alone, for a numba whose private ones have moved. This imports numba."""

from __future__ import annotations

import logging
import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from types import FunctionType
from typing import Any

import numba

from ._cache import is_first_to_claim

OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False}
_switch = Lock()  # never held while compiling, since numba's own lock is taken both before and after it
_overridden: list[int] = []  # what DISABLE_JIT was, for each override that is open
_warned: list[str] = []


class PrivatePathError(Exception):
    """Compiling through numba's private names failed. The cause may be theirs, or the kernel's own."""


def jit_is_disabled() -> bool:
    """Whether NUMBA_DISABLE_JIT asks for Python that a debugger can step through."""
    with _switch:
        return bool(_overridden[0] if _overridden else numba.config.DISABLE_JIT)


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Override NUMBA_DISABLE_JIT, which would also stop numba from compiling its own library for a kernel."""
    with _switch:
        _overridden.append(numba.config.DISABLE_JIT)
        numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        with _switch:
            numba.config.DISABLE_JIT = _overridden.pop()


def public_dispatcher(function: FunctionType, inline: bool = False) -> Any:
    """Not cached: numba's own cache would keep stale code when a callee in another file changes."""
    with jit_enabled():
        return numba.njit(**OPTIONS, forceinline=inline)(function)


def warn_of(error: BaseException) -> None:
    """Say once that the private path is closed. A process's workers share its key, so that is once for them all."""
    if not _warned:
        _warned.append(f"{type(error).__name__}: {str(error).partition(chr(10))[0][:200]}")
        if is_first_to_claim(bytes(multiprocessing.current_process().authkey)):
            logging.getLogger("plcflow").warning(
                "Warning: numba %s differs from the versions that plcflow knows (%s). Results are the same, but "
                "kernels may be compiled anew in each run. A later plcflow, or an earlier numba, mends that.",
                numba.__version__,
                _warned[0],
            )
