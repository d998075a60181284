"""The base of the blocks that repeat, drop or pad the items of a frame, and of those that undo that."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Llrs, Stream, simd

from ..basic.like import require_like
from ..basic.notes import Note
from .permutation import MAX_SIZE

#: The LLR of a bit that is known to be 0. It is the largest that a demapper gives, so sums of them stay finite.
KNOWN = 1e15


@simd.kernel
def _select(frames: Array, places: Array, out: Array) -> None:
    size = np.uint32(frames.shape[1])
    for frame in range(len(frames)):
        source, target = frames[frame], out[frame]
        for i in range(places.size):
            target[i] = source[places[i]] if places[i] < size else 0


@simd.kernel
def _add_copies(frames: Array, places: Array, out: Array) -> None:
    size = np.uint32(out.shape[1])
    for frame in range(len(frames)):
        source, target = frames[frame], out[frame]
        for i in range(places.size):
            if places[i] < size:
                target[places[i]] += source[i]


def _unsigned(places: Array) -> Array:
    """-1 then lies past the end of any frame."""
    table = np.asarray(places).astype(np.uint32)
    table.flags.writeable = False
    return table


def check_length(items: int) -> None:
    if not 1 <= items <= MAX_SIZE:
        raise ValueError(f"that gives frames of {items} items, and a frame holds from 1 to {MAX_SIZE}")


def _size_note(sender: type[Block], sent: int | None) -> Note[int]:
    """The length of the frame that became this one. Packets differ in it, so the sender's typical one cannot tell."""
    return Note(f"size before {sender.__name__} to {sent}")


class Selection(Block):
    """Make each frame from the items of another. A subclass gives `places`."""

    size: int | None = Field(
        None, ge=1, le=MAX_SIZE, description="Items in a frame at the sender's input; by default, as they come"
    )

    inputs: ClassVar[Any] = {"in": Bits | Bytes | Llrs}
    outputs: ClassVar[Any] = {"out": Bits | Bytes | Llrs}

    def places(self, size: int) -> Array:
        """For each item that is sent, its place in the original frame of this size, or -1 for a zero."""
        raise NotImplementedError

    def _least_size(self) -> int | None:
        """A frame to cut a continuous stream into, if the result is the same for any multiple of it."""
        return None

    def needs(self, x: Stream) -> int:
        size = self.size or x.frame or self._least_size()
        if size is None:
            raise ValueError("the input is continuous, so give size")
        self._stays_continuous = not (self.size or x.frame)
        return size

    def configure(self, x: Stream) -> Stream:
        self._places = _unsigned(self.places(x.frame or 1))
        check_length(len(self._places))
        sent = _size_note(type(self), len(self._places)).on(x.resized(len(self._places)), x.frame)
        return sent.replace(frame=None) if self._stays_continuous else sent

    def work(self, x: Array) -> Array:
        out = np.empty((len(x), len(self._places)), x.dtype)
        _select(x, self._places, out)
        if x.dtype == np.float32:
            out[:, self._places >= x.shape[1]] = KNOWN
        return out.ravel() if self._stays_continuous else out


class Combination(Selection):
    """Undo a Selection: add the LLRs of each item's copies. It comes first among the bases, before that Selection."""

    inputs = {"in": Llrs}
    outputs = {"out": Llrs}

    def original_size(self, sent: int) -> int | None:
        """The frame that gives one of this length, if only one can."""
        return None

    def needs(self, x: Stream) -> int:
        bases = type(self).__mro__
        sender = next(cls for cls in bases if issubclass(cls, Selection) and not issubclass(cls, Combination))
        require_like(self, sender)
        # The frames may have been cut anew on the way here, so the size is that of the block that this one is like.
        liked = self.like.input_streams if isinstance(self.like, sender) else ()
        if liked and (liked[0].kind == Bytes) != (x.kind == Bytes):
            raise ValueError(f"the block that it is like works on {liked[0].kind}, so it cannot undo that on {x.kind}")
        size = self.size or (liked[0].frame if liked else None)
        self._stays_continuous = bool(liked and self.like._stays_continuous) or not (size or x.frame)
        size = size or (self.original_size(x.frame) if x.frame else self._least_size())
        size = size or (_size_note(type(self.like), x.frame).of(x) if self.like else None)
        if size is None:
            raise ValueError(
                f"its input does not tell how long a frame was. Name the {sender.__name__} in like, or give size"
            )
        self._size, self._places = size, _unsigned(self.places(size))
        check_length(len(self._places))
        return len(self._places)

    def configure(self, x: Stream) -> Stream:
        restored = x.resized(self._size)
        return restored.replace(frame=None) if self._stays_continuous else restored

    def work(self, x: Array) -> Array:
        out = np.zeros((len(x), self._size), x.dtype)
        _add_copies(x, self._places, out)
        return out.ravel() if self._stays_continuous else out
