"""LLRs as 16-bit integers, for the frames where that loses nothing that matters."""

import math
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

#: Float LLRs are clipped here, so that sums of them stay finite.
CERTAIN = 1e30

RUN = 64
_HALF_RUN = RUN // 2
# Adding this to a small float rounds it to a whole number, which then sits in the low half of the sum.
_ROUND = 1.5 * 2**23


class Resolution(NamedTuple):
    """What a decoder asks of its integers. An LLR is faint if it is not zero, yet under `steps` quantiser steps."""

    limit: int  # the largest size
    steps: float
    most_faint: int  # in a run
    overlaps: bool  # whether a run starts every half run


@simd.kernel(inline=True)
def finite(llrs: simd.Vector) -> simd.Vector:
    """Clip infinities, and take NaN as an erasure."""
    return simd.select(llrs == llrs, simd.maximum(simd.minimum(llrs, CERTAIN), -CERTAIN), 0)


@simd.kernel(inline=True)
def _sizes(llrs: Array, start: int, count: int) -> simd.Vector:
    """As integers, which order as the floats do, with infinity and NaN above the rest."""
    return simd.bitcast(abs(simd.load(llrs, start, RUN, count)), np.int32)


@simd.kernel(inline=True)
def _scale_within(limit: int, sizes: simd.Vector) -> float:
    """The largest power of two that keeps these `_sizes` within `limit`, or 0 if one is CERTAIN or more."""
    peak = simd.bitcast(simd.splat(simd.reduce_max(sizes), 1), np.float32)[0]
    return math.ldexp(0.5, math.frexp(limit / max(peak, 1 / CERTAIN))[1]) if peak < CERTAIN else 0.0


@simd.kernel(inline=True)
def _rounded(llrs: simd.Vector, scale: float, reach: int) -> tuple[simd.Vector, int]:
    """The integers, and how many are at most `reach` in size: a quick bound on how many are faint."""
    whole = simd.even(simd.bitcast(simd.fma(llrs, scale, _ROUND), np.int16))
    return whole, simd.reduce_add(simd.bitcast(whole + reach, np.uint16) <= 2 * reach)


@simd.kernel(inline=True)
def _is_lost(llrs: Array, frame: int, run: int, scale: float, resolution: Resolution) -> bool:
    """Whether too many are faint in the run that starts here, or in the one that overlaps it from before."""
    length, is_lost = llrs.shape[1], False
    for i in range(max(0, run - _HALF_RUN * resolution.overlaps), run + 1, _HALF_RUN):
        some = simd.load(llrs, frame * length + i, RUN, length - i)
        is_lost |= simd.reduce_add((some != 0) & (abs(some * scale) < resolution.steps)) > resolution.most_faint
    return is_lost


@simd.kernel
def quantise(llrs: Array, resolution: Resolution, out: Array, scales: Array) -> int:
    """Scale each frame by the largest power of two that keeps it within the limit, and round it. Nothing is clipped.

    A frame's scale is given as 0 if its LLRs are too unequal for that, or not all finite. Return how many fit.
    The rows of `out` may be longer than the frames.
    """
    length, pitch, fitting = llrs.shape[1], out.shape[1], 0
    rest, last, reach = length % RUN, (len(llrs) - 1) * length, math.ceil(resolution.steps - 0.5)
    whole_runs, most, overlaps = length - rest, resolution.most_faint, int(resolution.overlaps)
    sizes = simd.splat(0, RUN, np.int32)
    for i in range(0, min(length, llrs.size), RUN):
        sizes = simd.maximum(sizes, _sizes(llrs, i, length - i))
    for frame in range(len(llrs)):
        start, following = frame * length, min((frame + 1) * length, last)
        scale = _scale_within(resolution.limit, sizes)
        sizes, is_lost, before = _sizes(llrs, following + whole_runs, rest), not scale, 0
        for i in range(0, whole_runs, RUN):  # the next frame comes from memory while this one is rounded
            sizes = simd.maximum(sizes, _sizes(llrs, following + i, RUN))
            whole, small = _rounded(simd.load(llrs, start + i, RUN), scale, reach)
            simd.store(out, frame * pitch + i, whole)
            if small + before > most and not is_lost:
                is_lost = _is_lost(llrs, frame, i, scale, resolution)
            before = small * overlaps
        whole, _ = _rounded(simd.load(llrs, start + whole_runs, RUN, rest), scale, reach)
        simd.store(out, frame * pitch + whole_runs, whole, rest)
        is_lost |= _is_lost(llrs, frame, whole_runs, scale, resolution)
        scales[frame] = 0 if is_lost else scale
        fitting += not is_lost
    return fitting
