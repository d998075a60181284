"""Into and out of the recursions' numbers: LLRs to integers, and signs to bits."""

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import magnitudes, scale_within

_RUN = 64
# Adding this to a small float rounds it to a whole number, which then sits in the low half of the sum.
_ROUND = 1.5 * 2**23


@simd.kernel(inline=True)
def _rounded(llrs: simd.Vector, scale: float, most: int) -> tuple[simd.Vector, bool]:
    """The integers, and whether more than `most` LLRs are faint: not zero, yet rounded to -1, 0 or 1."""
    whole = simd.even(simd.bitcast(simd.fma(llrs, scale, _ROUND), np.int16))
    is_small = simd.bitcast(whole + 1, np.uint16) < 3
    return whole, simd.reduce_add(is_small) > most and simd.reduce_add(is_small & (llrs != 0)) > most


@simd.kernel(inline=True)
def _sizes(llrs: Array, start: int, count: int) -> simd.Vector:
    return magnitudes(simd.load(llrs, start, _RUN, count))


def scratch_rows(frames: int, length: int) -> Array:
    """Rows of zeros, an odd number of cache lines long, so that a column does not crowd one set of the cache."""
    rows = simd.empty((frames, 32 * (-(-length // 32) | 1)), np.int16)
    rows[:] = 0
    return rows


@simd.kernel
def to_integers(llrs: Array, limit: int, out: Array, group: Array, scales: Array) -> None:
    """Round each of one or more frames, after the largest power of two that keeps it within `limit`.

    `out` is from `scratch_rows`, on the way to the lanes of `group`.

    The scale is given as 0 for a frame that is not finite, or where more than an eighth of a run of LLRs is faint.
    That is laxer than the Viterbi decoder's rule, which at these coarser steps would reject most noisy frames.
    """
    length, pitch = llrs.shape[1], out.shape[1]
    whole_runs, most = length - length % _RUN, min(length, _RUN) // 8
    rest, last = length - whole_runs, (len(llrs) - 1) * length
    sizes = _sizes(llrs, whole_runs, rest)
    for i in range(0, whole_runs, _RUN):
        sizes = simd.maximum(sizes, _sizes(llrs, i, _RUN))
    for frame in range(len(llrs)):
        start, following = frame * length, min((frame + 1) * length, last)
        scale = scale_within(limit, sizes)
        whole, is_lost = _rounded(simd.load(llrs, start + whole_runs, _RUN, rest), scale, most)
        simd.store(out, frame * pitch + whole_runs, whole, rest)
        sizes = _sizes(llrs, following + whole_runs, rest)
        for i in range(0, whole_runs, _RUN):  # the next frame comes from memory while this one is rounded
            sizes = simd.maximum(sizes, _sizes(llrs, following + i, _RUN))
            whole, is_faint = _rounded(simd.load(llrs, start + i, _RUN), scale, most)
            simd.store(out, frame * pitch + i, whole)
            is_lost |= is_faint
        scales[frame] = 0 if is_lost else scale
    simd.to_lanes(out[: len(llrs)], 0, group)


_LANES = simd.lanes(np.float32)  # every group of frames is a multiple of this


@simd.kernel
def to_bits(llrs: Array, bits: Array) -> None:
    """bits[lane, t] tells whether llrs[t, lane] is negative. They cross over as words, which is cheaper."""
    lanes, length = llrs.shape[1], bits.shape[1]
    count = (length + 31) // 32
    by_step, by_frame = np.empty((count, lanes), np.uint32), np.empty((len(bits), count), np.uint32)
    for w in range(count):
        for lane in range(0, lanes, _LANES):
            word = simd.splat(0, _LANES, np.uint32)
            for t in range(min(32 * w + 32, length) - 1, 32 * w - 1, -1):
                word = word + word + simd.convert(simd.load(llrs, t * lanes + lane, _LANES) < 0, np.uint32)
            simd.store(by_step, w * lanes + lane, word)
    simd.from_lanes(by_step, by_frame, 0)
    for frame in range(len(bits)):
        for w in range(count):
            spread = simd.convert(simd.from_bits(by_frame[frame, w], 32), np.uint8)
            simd.store(bits, frame * length + 32 * w, spread, length - 32 * w)
