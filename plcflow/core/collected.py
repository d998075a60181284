"""Tell an array of values that a user's block has collected from a statistic, which may be averaged over batches."""

from collections import deque
from typing import Any

import numpy as np

from .block import Block
from .stream import Array

_GLIMPSE = 8
#: The items of the input that are kept from the start of a batch, and from its end.
_KEPT = 1 << 16


class Collected:
    """It watches one batch of a block, from after its `start`."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._empty = [name for name, value in vars(block).items() if _length(value) == 0 and name != "_warnings"]
        self._first: Array = np.empty(0)
        self._last: Array = np.empty(0)
        self._frames = self._items = 0
        self._head: list[Array] = []
        self._tail: deque[Array] = deque()
        self._tail_items = 0

    def work(self, *arrays: Array | None) -> Any:
        """The block's `work`, with a glimpse of how its input starts, and of how its last frame does."""
        x = next(array for array in arrays if array is not None)
        if len(self._first) < _GLIMPSE:
            self._first = np.append(self._first, x.reshape(-1)[:_GLIMPSE])[:_GLIMPSE]
        self._last = x[-1, :_GLIMPSE].copy() if x.ndim == 2 else self._last
        if x.dtype.kind in "fc":
            self._head += [x.reshape(-1)[: _KEPT - self._items].copy()] if self._items < _KEPT else []
            self._tail.append(x.reshape(-1)[-_KEPT:].copy())
            self._tail_items += len(self._tail[-1])
            while self._tail_items - len(self._tail[0]) >= _KEPT:
                self._tail_items -= len(self._tail.popleft())
        self._frames, self._items = self._frames + len(x), self._items + x.size
        return self._block.work(*arrays)

    def holds(self, value: Any) -> bool:
        """Whether a reported value is a piece of the input, or of a list or array that has grown with the input."""
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "iufc" or not value.ndim:
            return False
        start = value.reshape(-1)[:_GLIMPSE]
        for seen in (self._first, self._last) if value.dtype.kind in "fc" and len(set(start.tolist())) > 1 else ():
            if any(_agree(start, part) for part in (seen, seen.real, seen.imag, np.abs(seen), np.abs(seen) ** 2)):
                return True
        if self._head and len(set(start.real.tolist())) >= _GLIMPSE // 2:
            seen = np.concatenate([*self._head, np.concatenate(self._tail)[-_KEPT:]])
            if any(all((part == item).any() for item in start.real) for part in (seen.real, seen.imag)):
                return True
        grown = [held for name in self._empty if _length(held := vars(self._block).get(name))]
        if any(_agree(start, _leading(held)) for held in grown):
            return True
        frames = {stream.frame for stream in self._block.input_streams if stream}
        return bool(grown) and len(value) in {self._frames, self._items} - frames


def _length(value: Any) -> int | None:
    return value.size if isinstance(value, np.ndarray) else len(value) if isinstance(value, list | deque) else None


def _leading(held: Any) -> Array:
    """The first numbers in an array, or in a list of numbers or of arrays."""
    try:
        pieces = [held] if isinstance(held, np.ndarray) else list(held)[:_GLIMPSE]
        return np.concatenate([np.ravel(piece)[:_GLIMPSE] for piece in pieces]).astype(complex)
    except (TypeError, ValueError):
        return np.empty(0)


def _agree(start: Array, other: Array) -> bool:
    return 0 < len(start) <= len(other) and bool(np.allclose(start, other[: len(start)], rtol=1e-6, atol=0))
