"""Into and out of the recursions' numbers: LLRs to integers, and signs to bits."""

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import Resolution, quantise


def scratch_rows(frames: int, length: int) -> Array:
    """Rows of zeros, an odd number of cache lines long, so that a column does not crowd one set of the cache."""
    rows = simd.empty((frames, 32 * (-(-length // 32) | 1)), np.int16)
    rows[:] = 0
    return rows


@simd.kernel
def to_integers(llrs: Array, resolution: Resolution, out: Array, group: Array, scales: Array) -> None:
    """Quantise frames into the lanes of `group`, by way of `out`, which is from `scratch_rows`."""
    quantise(llrs, resolution, out, scales)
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
