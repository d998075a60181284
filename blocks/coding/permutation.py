"""The base of every interleaver."""

import dataclasses
import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import AnyKind, Array, Block, Stream, simd

from ..basic.like import require_like

MAX_SIZE = 1 << 26


@simd.kernel
def _gather(frames: Array, order: Array, out: Array) -> None:
    for frame in range(len(frames)):
        source, target = frames[frame], out[frame]
        for i in range(order.size):
            target[i] = source[order[i]]


class Permutation(Block):
    """Reorder each frame. A subclass gives `order`, and its deinterleaver just sets `undoes`."""

    size: int | None = Field(None, ge=1, le=MAX_SIZE, description="Items reordered together; by default, a frame")

    inputs = {"in": AnyKind}
    outputs = {"out": AnyKind}
    undoes: ClassVar[bool] = False
    is_random: ClassVar[bool] = False

    def order(self, size: int) -> Array:
        """For each place in the interleaved frame, the place in the original that it comes from."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _is_like_its_interleaver(self) -> Self:
        if self.undoes:
            interleaver = next(cls for cls in type(self).__mro__ if issubclass(cls, Permutation) and not cls.undoes)
            require_like(self, interleaver, always=self.is_random or isinstance(self.like, Permutation))
        return self

    def needs(self, x: Stream) -> int:
        # The frames may have been cut anew on the way here, so the size is that of the block that this one is like.
        liked = self.like.input_streams if isinstance(self.like, Permutation) else ()
        size = self.size or (liked[0].frame if liked else x.frame)
        if size is None:
            raise ValueError("the input is continuous, so give size")
        return size

    def configure(self, x: Stream) -> Stream:
        size = x.frame or 1
        order = np.asarray(self.order(size))
        places = np.full(size, -1)
        if order.shape == (size,) and order.min() >= 0 and order.max() < size:
            places[order] = np.arange(size)
        if places.min() < 0:
            raise ValueError(f"the order is not a permutation of {size} items")
        self._order = (places if self.undoes else order).astype(np.uint32)  # unsigned, so that numba tests no sign
        self._order.flags.writeable = False
        # Items move as plain words, so that the kernel is compiled once for each width and not for each dtype.
        self._word = np.dtype(f"u{x.dtype.itemsize}") if x.dtype.itemsize in (1, 2, 4, 8) else x.dtype
        noise = tuple(dataclasses.replace(each, profile=self._reordered(each.profile)) for each in x.noise)
        return x.replace(gains=self._reordered(x.gains), noise=noise, spectrum=None)

    def _reordered(self, periodic: Array | None) -> Array | None:
        """What is known of each item moves with it."""
        if periodic is None:
            return None
        period = math.lcm(len(periodic), len(self._order))
        if period > MAX_SIZE:
            raise ValueError(f"the items' gains repeat every {len(periodic)}; make size a multiple of that")
        return np.resize(periodic, period).reshape(-1, len(self._order))[:, self._order].ravel()

    def work(self, x: Array) -> Array:
        out = np.empty(x.shape, self._word)
        _gather(x.view(self._word), self._order, out)
        return out.view(x.dtype)
