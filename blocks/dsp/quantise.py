"""LLRs as 16-bit integers, for the frames where that loses nothing that matters."""

import math

import numpy as np

from plcflow import Array, simd

#: Float LLRs are clipped here, so that sums of them stay finite.
CERTAIN = 1e30

_BLOCK = 32
# An LLR is coarse if it is not zero, yet under this many quantiser steps. A few may lie close together, within two
# blocks: fewer than the free distance of common codes, so that each error event also meets LLRs that are resolved.
# Where so few Gaussian LLRs are coarse, rounding adds about 0.1% to their noise at most.
_COARSE_STEPS = 2
_MOST_COARSE = 4


@simd.kernel(inline=True)
def finite(llrs: simd.Vector) -> simd.Vector:
    """Clip infinities, and take NaN as an erasure."""
    return simd.select(llrs == llrs, simd.maximum(simd.minimum(llrs, CERTAIN), -CERTAIN), 0)


@simd.kernel(inline=True)
def magnitudes(llrs: simd.Vector) -> simd.Vector:
    """As integers, which order as the floats do, with infinity and NaN above the rest."""
    return simd.bitcast(abs(llrs), np.int32)


@simd.kernel(inline=True)
def scale_within(limit: int, peaks: simd.Vector) -> float:
    """The largest power of two that keeps these `magnitudes` within `limit`, or 0 if one is CERTAIN or more."""
    peak = simd.bitcast(simd.splat(simd.reduce_max(peaks), 1), np.float32)[0]
    return math.ldexp(0.5, math.frexp(limit / max(peak, 1 / CERTAIN))[1]) if peak < CERTAIN else 0.0


@simd.kernel
def quantise(llrs: Array, limit: int, out: Array, scales: Array) -> int:
    """Scale each frame by the largest power of two that keeps it within `limit`, and round it. Nothing is clipped.

    A frame's scale is given as 0 if its LLRs are too unequal for that, or not all finite. Return how many fit.
    """
    length, fitting = llrs.shape[1], 0
    for frame in range(len(llrs)):
        peaks = simd.splat(0, _BLOCK, np.int32)
        for i in range(0, length, _BLOCK):
            peaks = simd.maximum(peaks, magnitudes(simd.load(llrs, (frame, i), _BLOCK, length - i)))
        scale, scales[frame] = scale_within(limit, peaks), 0
        if not scale:
            continue
        coarse_before = worst = 0
        for i in range(0, length, _BLOCK):
            scaled = simd.load(llrs, (frame, i), _BLOCK, length - i)
            is_coarse = (scaled != 0) & (abs(scaled) < _COARSE_STEPS / scale)
            simd.store(out, (frame, i), simd.narrow(scaled * scale, np.int16), length - i)
            coarse = simd.reduce_add(is_coarse)
            worst, coarse_before = max(worst, coarse + coarse_before), coarse
        if worst <= _MOST_COARSE:
            scales[frame] = scale
            fitting += 1
    return fitting
