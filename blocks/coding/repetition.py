"""Repetition, by a rule or by a table, and the combining of the copies."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Stream

from .permutation import MAX_SIZE
from .selection import Combination, Selection, check_length
from .tables import GivenTable

__all__ = ["RateDematcher", "RateMatcher", "RepetitionDecoder", "RepetitionEncoder"]


class RepetitionEncoder(Selection):
    """Send each bit several times: in place, block by block, or as whole frames.

    With `length` in place of `copies`, the frame is sent again and again until it fills that length, and the last
    copy may be cut short. Eb/N0 counts every copy.

    `in` and `out` are bits, bytes or LLRs, framed or continuous.

    >>> run_block(RepetitionEncoder(copies=2), [[1, 0, 0]]).tolist()
    [[1, 1, 0, 0, 0, 0]]
    >>> run_block(RepetitionEncoder(copies=2, block="frame"), [[1, 0, 0]]).tolist()
    [[1, 0, 0, 1, 0, 0]]
    """

    copies: int | None = Field(None, ge=1, le=MAX_SIZE, description="How many times each item is sent")
    block: Annotated[int, Field(ge=1, le=MAX_SIZE)] | Literal["frame"] | None = Field(
        None, description="Items that are repeated together, or frame; by default, each alone"
    )
    length: int | None = Field(None, ge=1, le=MAX_SIZE, description="Or repeat the frame up to this many items")

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if (self.copies is None) == (self.length is None):
            raise ValueError("give either copies or length")
        if self.length and self.block not in (None, "frame"):
            raise ValueError("length repeats the whole frame, so it takes no block")
        return self

    def _least_size(self) -> int | None:
        return None if self.length or self.block == "frame" else int(self.block or 1)

    def places(self, size: int) -> Array:
        if self.length:
            if self.length < size:
                raise ValueError(f"a length of {self.length} cannot hold a frame of {size}")
            return np.arange(self.length) % size
        block, copies = self._least_size() or size, self.copies or 1
        if size % block:
            raise ValueError(f"a frame of {size} is not whole blocks of {block}")
        check_length(size * copies)
        return np.repeat(np.arange(size).reshape(-1, block), copies, axis=0).ravel()


class RepetitionDecoder(Combination, RepetitionEncoder):
    """Add the LLRs of each bit's copies, which is the best decoding if their noise is independent.

    Name the RepetitionEncoder in `like`. `in` and `out` are LLRs.

    >>> run_block(RepetitionDecoder(copies=2), [[-3, 1, 2, 2]]).tolist()
    [[-2.0, 4.0]]
    """

    def original_size(self, sent: int) -> int | None:
        if self.copies and sent % self.copies:
            raise ValueError(f"a frame of {sent} is not {self.copies} copies of anything")
        return sent // self.copies if self.copies else None


class RateMatcher(GivenTable, Selection):
    """Send the items that a table names: in any order, some more than once and some not at all.

        out[i] = in[table[i]]

    An entry of -1 (0, if the table counts from 1) sends a zero. One table can thus pad, puncture, interleave and
    repeat. By default a frame ends with the last item that the table names; give `size` if it is longer.

    `in` and `out` are bits, bytes or LLRs. `in` is (frames, size) and `out` is (frames, length of the table).

    >>> run_block(RateMatcher(table=[2, 0, -1, 2]), [[1, 0, 1]]).tolist()
    [[1, 1, 0, 1]]
    """

    def needs(self, x: Stream) -> int:
        self._stays_continuous, named = False, self._named()
        if not self.size and x.frame not in (None, named):
            raise ValueError(f"the table reaches over {named} items, and a frame has {x.frame}. Give size")
        return self.size or named

    def _named(self) -> int:
        return max(int(self._read_table().max()) + 1, 1)

    def places(self, size: int) -> Array:
        places = self._read_table()
        if places.min() < -1 or not 0 <= places.max() < size:
            wrong = (places.min() if places.min() < -1 else places.max()) + self.counts_from
            raise ValueError(f"the table names item {wrong}, but a frame has {size}, counted from {self.counts_from}")
        return places


class RateDematcher(Combination, RateMatcher):
    """Undo a RateMatcher: add the LLRs of each bit's copies, and give 0 for a bit that was not sent.

    Name it in `like`, or give the same table. `in` and `out` are LLRs.

    >>> run_block(RateDematcher(table=[2, 0, -1, 2]), [[-3, -1, 5, -2]]).tolist()
    [[-1.0, 0.0, -5.0]]
    """

    def original_size(self, sent: int) -> int:
        return self._named()

    def _least_size(self) -> int:
        return self._named()
