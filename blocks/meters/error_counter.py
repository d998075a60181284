"""Bit and frame error rates."""

from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, ErrorTally, Flags, Stream, simd

from ..basic.bits import item_bits

__all__ = ["ErrorCounter"]

_CONTINUOUS_FRAME = 4096  # as `max_frames` counts a continuous source
_LANES = 64


@simd.kernel(inline=True)
def _ones(items: simd.Vector) -> int:
    if not simd.any_true(items != 0):  # as nearly always
        return 0
    pairs = items - ((items >> 1) & 0x55)
    nibbles = (pairs & 0x33) + ((pairs >> 2) & 0x33)
    return int(simd.reduce_add(simd.convert((nibbles + (nibbles >> 4)) & 0x0F, np.int16)))


@simd.kernel
def _count_wrong_bits(first: Array, second: Array, counts: Array) -> None:
    length = first.shape[1]
    rest = length % _LANES
    for frame in range(counts.size):
        end, count = (frame + 1) * length, 0
        for i in range(end - length, end - _LANES + 1, _LANES):
            count += _ones(simd.load(first, i, _LANES) ^ simd.load(second, i, _LANES))
        if rest:
            count += _ones(simd.load(first, end - rest, _LANES, rest) ^ simd.load(second, end - rest, _LANES, rest))
        counts[frame] = count


class ErrorCounter(Block):
    """Count the bits and frames that differ from a reference.

    Inputs `in` and `reference`: both bits or both bytes. Errors are counted in bits either way. A frame is the
    reference's. If that is continuous, it is the frame of `in`, or else 4096 items, and the last may be shorter.

    Optional input `missing`: flags on what the receiver did not deliver, one for each item of `in`, each frame, or
    each equal part of a frame. All the bits of a flagged item count as errors.

    Optional input `failed`: a decoder's flag for each frame of `in`, set where it knows that it failed.

    Reports `bits`, `bit_errors`, `ber`, `ber_ci`, `frames`, `frame_errors`, `fer` and `fer_ci`. With `missing`, also
    `missing_bits`. With `failed`, also `failures` (frames flagged) and `miscorrections` (wrong frames not flagged).

    >>> counts = run_block(ErrorCounter(), [[0, 1, 1, 0], [0, 0, 0, 0]], [[0, 0, 0, 0], [0, 0, 0, 0]])
    >>> counts["bit_errors"], counts["ber"], counts["fer"]
    (2, 0.25, 0.5)
    """

    frame: int | None = Field(None, ge=1, le=1 << 26, description="Items in a frame, in place of the reference's frame")

    inputs = {"in": Bits | Bytes, "reference": Bits | Bytes, "missing": Flags.optional, "failed": Flags.optional}

    def needs(self, x: Stream, reference: Stream, missing: Stream | None, failed: Stream | None) -> Any:
        self._frame = frame = self.frame or reference.frame or x.frame or _CONTINUOUS_FRAME
        if not (self.frame or reference.frame or missing or failed):
            return None
        items = x.frame or frame
        return (
            frame,
            frame,
            missing and _flags_in_frame("missing", missing.frame or items, items, frame),
            failed and _flags_in_frame("failed", failed.frame or 1, items, frame),
        )

    def configure(self, x: Stream, reference: Stream, missing: Stream | None, failed: Stream | None) -> None:
        if x.kind != reference.kind:
            raise ValueError(
                f"in carries {x.kind}, but reference carries {reference.kind}. Put PackBits or UnpackBits before one"
            )
        if x.info_bits and reference.info_bits and abs(x.info_bits / reference.info_bits - 1) > 1e-3:
            self.warn(
                f"its input has {reference.info_bits / x.info_bits:.4g} items for each of the reference. "
                "Do the encoder and the decoder use the same code? `like` makes sure of it."
            )
        self._item_bits = item_bits(reference)

    def start(self) -> None:
        self._tally = ErrorTally()
        self._open_items = self._open_errors = 0  # of the unfinished frame of a continuous stream
        self._missing_bits = self._failures = self._miscorrections = 0

    def work(self, x: Array, reference: Array, missing: Array | None, failed: Array | None) -> None:
        if x.ndim == 1:
            self._count_continuous(x, reference)
            return
        if missing is None:
            errors = self._errors(x, reference)
        else:
            parts = (missing.size, -1)
            part_bits = self._item_bits * x.size // missing.size
            found = self._errors(x.reshape(parts), reference.reshape(parts)).reshape(missing.shape)
            errors = np.where(missing, part_bits, found).sum(axis=1)
            self._missing_bits += part_bits * int(np.count_nonzero(missing))
        if failed is not None:
            flagged = failed.any(axis=1)
            self._failures += int(np.count_nonzero(flagged))
            self._miscorrections += int(np.count_nonzero(errors[~flagged]))
        self._tally.add(errors, self._item_bits * self._frame)

    def _errors(self, x: Array, reference: Array) -> Array:
        """The wrong bits in each row."""
        counts = np.empty(len(x), np.int64)
        _count_wrong_bits(x, reference, counts)
        return counts

    def _count_continuous(self, x: Array, reference: Array) -> None:
        head = min(len(x), self._frame - self._open_items)
        tail = len(x) - (len(x) - head) % self._frame
        self._extend_open_frame(x[:head], reference[:head])
        if self._open_items == self._frame:
            self.flush()
        if tail > head:
            shape = (-1, self._frame)
            self.work(x[head:tail].reshape(shape), reference[head:tail].reshape(shape), None, None)
        self._extend_open_frame(x[tail:], reference[tail:])

    def _extend_open_frame(self, x: Array, reference: Array) -> None:
        self._open_items += len(x)
        self._open_errors += int(np.bitwise_count(x ^ reference).sum())

    def flush(self) -> None:
        if self._open_items:
            self._tally.add(self._open_errors, self._item_bits * self._open_items)
        self._open_items = self._open_errors = 0

    def report(self) -> dict[str, Any]:
        _, _, missing, failed = self.input_streams
        return {
            "errors": self._tally,
            **({"missing_bits": self._missing_bits} if missing else {}),
            **({"failures": self._failures, "miscorrections": self._miscorrections} if failed else {}),
        }


def _flags_in_frame(port: str, flags: int, items: int, frame: int) -> int:
    """How many flags go with one of the counter's frames, if `flags` of them go with `items` items."""
    if items % flags or frame % (items // flags):
        raise ValueError(f"{port} has {flags} flags for {items} items of in, which do not fit a frame of {frame}")
    return frame // (items // flags)
