"""Bits to points, and samples to LLRs.

The LLR kernels take the samples as floats, and a `repeating` table with a weight w for each float, of which the first
sample uses entry `start`. A point at distance d has the likelihood exp(-w d²).
"""

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from ..dsp.periodic import LANES, advanced

#: No LLR is larger, so that a decoder can add millions of them in float32.
MAX_LLR = 1e15
_MAX_SAMPLE = 1e9
_FAR = 1e30  # the metric of a level that does not exist
_NEGLIGIBLE = 18.0  # twice exp(-18) is below half a unit in the last place of 1
_WIDE = 2 * LANES


@simd.kernel
def map_signs(bits: Array, amplitude: float, out: Array) -> None:
    """BPSK and QPSK, where each bit is the sign of one float."""
    for i in range(0, bits.size, LANES):
        is_one = simd.convert(simd.load(bits, i, LANES, bits.size - i), np.int32) != 0
        positive = simd.splat(amplitude, LANES, np.float32)
        simd.store(out, i, simd.select(is_one, -positive, positive), bits.size - i)


@simd.kernel
def map_labels(bits: Array, width: int, points: Array, out: Array) -> None:
    """Look up each `width` bits, at most 16, in `points`, whose index has a symbol's first bit lowest."""
    mask = (1 << width) - 1
    for i in range(out.size):
        first = i * width
        label = simd.to_bits(simd.load(bits, first, 16, bits.size - first) != 0) & mask
        out[np.uintp(i)] = points[np.uintp(label)]


@simd.kernel(inline=True)
def _within(x: Vector, limit: float) -> Vector:
    return simd.maximum(simd.minimum(x, limit), -limit)


@simd.kernel
def weights_of(variances: Array, strengths: Array, start: int, most: float, twice: bool, out: Array) -> None:
    """strength / variance for each item, but at most `most`. `out` ends in room for two more vectors."""
    position = start % (strengths.size - LANES)
    for i in range(0, variances.size, LANES):
        strength = simd.load(strengths, position, LANES)
        weight = simd.minimum(strength / abs(simd.load(variances, i, LANES, variances.size - i)), most)
        weight = simd.select(strength > 0.0, weight, 0.0)
        if twice:
            simd.store(out, 2 * i, simd.interleave(weight, weight))
        else:
            simd.store(out, i, weight)
        position = advanced(position, strengths)


@simd.kernel
def two_level_llrs(y: Array, scale: float, weights: Array, start: int, real_parts: bool, out: Array) -> None:
    """Levels ±1, once `y` is multiplied by `scale`. With `real_parts`, every second float is skipped."""
    position = start % (weights.size - LANES)
    for i in range(0, y.size, LANES):
        x = _within(simd.load(y, i, LANES, y.size - i) * (4 * scale), _MAX_SAMPLE)
        llr = _within(x * simd.load(weights, position, LANES), MAX_LLR)
        if real_parts:
            simd.store(out, i >> 1, simd.even(llr), (y.size - i) >> 1)
        else:
            simd.store(out, i, llr, y.size - i)
        position = advanced(position, weights)


@simd.kernel(flush_denormals=True)
def four_level_llrs(y: Array, scale: float, weights: Array, start: int, exact: bool, out: Array) -> None:
    """Levels 3, 1, -1, -3 with labels 00, 01, 11, 10, in closed form."""
    position = start % (weights.size - LANES)
    for i in range(0, y.size, LANES):
        z = _within(simd.load(y, i, LANES, y.size - i) * scale, _MAX_SAMPLE)
        w, x = 4.0 * simd.load(weights, position, LANES), abs(z)
        outer = w * (x - 2.0)
        sign = w * x + simd.maximum(outer, 0.0)
        if exact:
            mirror = simd.exp(-(w * x))
            sign += simd.log((1.0 + simd.exp(-abs(outer))) / (1.0 + simd.exp(-(w * (x + 2.0)))))
            outer += simd.log(simd.fma(mirror, mirror - 1.0, 1.0))  # (1 + m³) / (1 + m)
        llrs = simd.interleave(simd.copysign(sign, z), outer)
        simd.store(out, 2 * i, _within(llrs, MAX_LLR), 2 * (y.size - i))
        position = advanced(position, weights)


@simd.kernel(inline=True)
def _excess(z: Vector, w: Vector, reference: Vector, level: Vector, top: Vector) -> Vector:
    """w((z - level)² - (z - reference)²), without the squares' cancellation."""
    return simd.select(abs(level) > top, _FAR, w * (level - reference) * (level + reference - 2.0 * z))


@simd.kernel(inline=True)
def _closer(z: Vector, below: Vector, above: Vector, top: Vector) -> Vector:
    return simd.select((above > top) | ((below >= -top) & (z + z < below + above)), below, above)


@simd.kernel
def _outward(z: Vector, w: Vector, below: Vector, above: Vector, top: Vector, run: int) -> Vector:
    """Sum the likelihoods from `below` down and `above` up, over the largest. Take and skip `run` levels in turn.

    Terms too small to change the sum end the walk, so no lane depends on how long the others keep it going.
    """
    best = _closer(z, below, above, top)
    total, step = 1.0 + simd.exp(-_excess(z, w, best, below + above - best, top)), 1
    while True:
        down, up = _excess(z, w, best, below - 2 * step, top), _excess(z, w, best, above + 2 * step, top)
        if not simd.any_true(simd.minimum(down, up) < _NEGLIGIBLE):
            return total
        total += simd.exp(-down) + simd.exp(-up)
        step += 1
        step += step & run


@simd.kernel(flush_denormals=True)
def grid_llrs(
    y: Array, scale: float, weights: Array, start: int, exact: bool, real_bits: int, width: int, out: Array
) -> None:
    """Gray QAM of any size with levels ±1, ±3, ...: a cost for each bit that does not grow with the size.

    Along an axis, a bit keeps its value over runs of 2, 4, 8, ... levels. Its nearest rivals are the two levels just
    outside the run that holds the nearest level.
    """
    position = start % (weights.size - LANES)
    is_real_part = (simd.iota(LANES, np.int32) & 1) == 0
    top = simd.select(is_real_part, simd.splat(1 << real_bits, LANES, np.float32), 1 << (width - real_bits)) - 1.0
    found = np.empty(real_bits * LANES, np.float32)  # (bit of an axis, last first; float)
    source = np.empty(width, np.uintp)
    for bit in range(width):
        source[bit] = (real_bits - 1 - bit) * LANES if bit < real_bits else (width - 1 - bit) * LANES + 1
    for i in range(0, y.size, LANES):
        z, w = _within(simd.load(y, i, LANES, y.size - i) * scale, _MAX_SAMPLE), simd.load(weights, position, LANES)
        index = simd.minimum(simd.maximum(simd.rint((top - z) * 0.5), 0.0), top)
        nearest = top - 2.0 * index
        everything = _outward(z, w, nearest, nearest + 2.0, top, 0) if exact else w
        for bit in range(real_bits):
            run = 2 << bit
            shifted = simd.convert(index, np.int32) + (run >> 1)
            above = top + (run + 2) - 2.0 * simd.convert(shifted & -run, np.float32)
            below = above - (2 * run + 2)
            llr = _excess(z, w, nearest, _closer(z, below, above, top), top)
            if exact:
                llr += simd.log(everything / _outward(z, w, below, above, top, run) - simd.exp(-llr))
            simd.store(found, bit * LANES, _within(simd.select((shifted & run) == 0, llr, -llr), MAX_LLR))
        first, count = (i >> 1) * width, min(LANES, y.size - i) >> 1
        for bit in range(width):
            row = source[bit]
            for symbol in range(count):
                out[np.uintp(first + symbol * width + bit)] = found[row + np.uintp(2 * symbol)]
        position = advanced(position, weights)


@simd.kernel(flush_denormals=True)
def point_llrs(y: Array, points: Array, weights: Array, start: int, exact: bool, width: int, out: Array) -> None:
    """Any complex points, by a sum over all of them for each bit."""
    position = start % (weights.size - LANES)
    metrics, found = np.empty((points.size, LANES), np.float32), np.empty(LANES, np.float32)
    for i in range(0, y.size, _WIDE):
        z = _within(simd.load(y, i, _WIDE, y.size - i), _MAX_SAMPLE)
        later = advanced(position, weights)
        w = simd.even(simd.concat(simd.load(weights, position, LANES), simd.load(weights, later, LANES)))
        position = advanced(later, weights)
        for label in range(points.size):
            a, b = points[label].real, points[label].imag
            simd.store(metrics, (label, 0), simd.fma(simd.even(z), 2 * a, simd.odd(z) * (2 * b)) - (a * a + b * b))
        for bit in range(width):
            place = 1 << (width - 1 - bit)
            best_zero = best_one = simd.splat(-_FAR, LANES, np.float32)
            for n in range(points.size >> 1):
                label = n + (n & -place)  # the n-th label in which this bit is 0
                best_zero = simd.maximum(best_zero, simd.load(metrics, (label, 0), LANES))
                best_one = simd.maximum(best_one, simd.load(metrics, (label + place, 0), LANES))
            llr = w * (best_zero - best_one)
            if exact:
                zeros = ones = simd.splat(0.0, LANES, np.float32)
                for n in range(points.size >> 1):
                    label = n + (n & -place)
                    zeros += simd.exp(w * (simd.load(metrics, (label, 0), LANES) - best_zero))
                    ones += simd.exp(w * (simd.load(metrics, (label + place, 0), LANES) - best_one))
                llr += simd.log(zeros / ones)
            simd.store(found, 0, _within(llr, MAX_LLR))
            for symbol in range(min(_WIDE, y.size - i) >> 1):
                out[np.uintp(((i >> 1) + symbol) * width + bit)] = found[symbol]
