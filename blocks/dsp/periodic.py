"""Tables that repeat along a stream, such as a gain for each carrier, laid out for vector kernels."""

import numpy as np

from plcflow import Array, simd

#: Floats in a vector: two registers, which hides latency.
LANES = 2 * simd.lanes(np.float32)
_SWAPPED = tuple(lane ^ 1 for lane in range(LANES))


def floats(samples: Array) -> Array:
    """Real or complex samples as one read-only row of floats. Read-only, so that each kernel is compiled once."""
    flat = samples.reshape(-1).view(np.float32)
    flat.setflags(write=False)
    return flat


def repeating(period: Array) -> Array:
    """Whole periods, at least a vector of them, and then one vector more, so that a load never has to wrap."""
    length = -(-LANES // len(period)) * len(period) + LANES
    return np.tile(period.astype(np.float32), -(-length // len(period)))[:length]


def stretch(period: Array, start: int, count: int) -> Array:
    """`count` values of a periodic sequence, from index `start`."""
    start %= len(period)
    return np.tile(period, -(-(start + count) // len(period)))[start : start + count]


@simd.kernel(inline=True)
def advanced(position: int, table: Array) -> int:
    """The position one vector on, in a table made by `repeating`."""
    return position + LANES if position + 2 * LANES < table.size else position + 2 * LANES - table.size


@simd.kernel
def _multiply(x: Array, table: Array, start: int, is_complex: bool, out: Array) -> None:
    position = start % (table.size - LANES)
    is_real_part = (simd.iota(LANES, np.int32) & 1) == 0
    for i in range(0, x.size, LANES):
        v, factor = simd.load(x, i, LANES, x.size - i), simd.load(table, position, LANES)
        if is_complex:
            other = simd.shuffle(factor, _SWAPPED)
            cross = simd.shuffle(v, _SWAPPED) * simd.select(is_real_part, -other, factor)
            v = simd.fma(v, simd.select(is_real_part, factor, other), cross)
        else:
            v = v * factor
        simd.store(out, i, v, x.size - i)
        position = advanced(position, table)


@simd.kernel
def divide(x: Array, gains: Array, out: Array, boosts: Array) -> None:
    """Complex x / gains, and 1 / |gains|² for each item. Both are 0 where a gain is too small to divide by."""
    is_real_part = (simd.iota(LANES, np.int32) & 1) == 0
    for i in range(0, x.size, LANES):
        v, gain = simd.load(x, i, LANES, x.size - i), simd.load(gains, i, LANES, x.size - i)
        power = gain * gain + simd.shuffle(gain * gain, _SWAPPED)
        boost = simd.select(power > 1e-30, 1.0 / power, 0.0)
        factor = gain * boost
        other = simd.shuffle(factor, _SWAPPED)
        cross = simd.shuffle(v, _SWAPPED) * simd.select(is_real_part, other, -factor)
        simd.store(out, i, simd.fma(v, simd.select(is_real_part, factor, other), cross), x.size - i)
        simd.store(boosts, i >> 1, simd.even(boost), (x.size - i) >> 1)


class Factors:
    """Multiplies a stream item by item by a sequence that repeats, with the same rounding wherever a buffer starts."""

    def __init__(self, period: Array, is_complex: bool) -> None:
        self.dtype = np.dtype(np.complex64 if is_complex or np.iscomplexobj(period) else np.float32)
        self._table = repeating(period.astype(self.dtype).view(np.float32))

    def times(self, samples: Array, start: int) -> Array:
        """The product, for samples whose first is item `start` of the stream."""
        out = np.empty(samples.shape, self.dtype)
        is_complex = self.dtype.kind == "c"
        x = floats(samples.astype(self.dtype, copy=False))
        _multiply(x, self._table, start * (1 + is_complex), is_complex, out.reshape(-1).view(np.float32))
        return out
