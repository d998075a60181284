"""What a receiver is told about its symbols: gains to undo, and estimates that arrive on a port beside them."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from plcflow import Array, Stream

from ..basic.notes import Note

#: The variance given for an item at a null.
NO_INFORMATION = 1e30
#: On estimated gains: whether the estimator also gives the demapper its variance, so that an equalizer need not.
VARIANCE_ESTIMATED = Note[bool]("variance_estimated")
#: A gain this far below the largest is lost in the rounding of float32 samples.
_NULL = 1e-7


def _fits_samples(gain: complex) -> complex:
    if not abs(gain) <= 1e15:
        raise ValueError(f"a gain must be finite and at most 1e15 in size, not {gain}")
    return gain


AssumedGain = Annotated[complex, AfterValidator(_fits_samples)]


def inverse(gains: Array) -> Array:
    """1 / gain, and 0 at the nulls of one period."""
    sizes = np.abs(gains)
    is_null = sizes <= max(_NULL * float(sizes.max()), 1e-30)
    return np.asarray(np.where(is_null, 0, 1 / np.where(is_null, 1, gains)))


def part_length(symbols: Stream, frame: int | None, side: Stream | None, port: str) -> int | None:
    """The frame length of a side input, when the symbols are cut to `frame`."""
    if side is None or side.frame is None or side.frame == symbols.frame or frame is None:
        return frame
    if frame % side.frame:
        raise ValueError(f"{port} has frames of {side.frame}, which do not divide the symbols' frames of {frame}")
    return side.frame


def per_item(side: Array, items: int) -> Array:
    """A side input as one flat value for each of this many items."""
    return side.reshape(-1) if side.size == items else np.repeat(side, items // side.size)
