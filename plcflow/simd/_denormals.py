"""Switching the calling thread between exact and flushed-to-zero denormal floats."""

from __future__ import annotations

from functools import cache
from typing import Any

from ._compiled import entry_point
from ._vector import swap_flush_mode


def _swap(flush: bool) -> bool:
    return swap_flush_mode(flush)


@cache
def _compiled_swap() -> Any:
    return entry_point(_swap, None)  # type: ignore[arg-type]


class Flushing:
    """Set the mode for the length of a `with` block."""

    def __init__(self, flush: bool) -> None:
        self._flush = flush

    def __enter__(self) -> None:
        self._before = _compiled_swap()(self._flush)

    def __exit__(self, *exception: object) -> None:
        _compiled_swap()(self._before)
