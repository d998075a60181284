"""The noise on each carrier, from residuals that are too few to tell it for any one carrier alone."""

import math

import numpy as np

from plcflow import Array, simd

#: The log-likelihood that a further band must gain. White noise then stays in one band in about 99 frames of 100.
_PENALTY = 6.0
#: A band with fewer complex degrees of freedom could seem almost noiseless by chance.
_LEAST_FREEDOM = 1.5


@simd.kernel
def _pool(energy: Array, freedom: Array, leaves: int, out: Array) -> None:
    """Band n of the tree has the halves 2n and 2n + 1."""
    sums, counts, best = np.zeros(2 * leaves), np.zeros(2 * leaves), np.zeros(2 * leaves)
    is_whole, carriers = np.empty(2 * leaves, np.bool_), energy.shape[1]
    for frame in range(len(energy)):
        for band in range(leaves + carriers - 1, 0, -1):
            if band >= leaves:
                total, count, halves = energy[frame, band - leaves], freedom[frame, band - leaves], np.inf
            else:
                total, count = sums[2 * band] + sums[2 * band + 1], counts[2 * band] + counts[2 * band + 1]
                halves = best[2 * band] + best[2 * band + 1]
            cost = np.inf if count < _LEAST_FREEDOM else count * math.log(total / count + 1e-300) + _PENALTY
            sums[band], counts[band], best[band], is_whole[band] = total, count, min(cost, halves), cost <= halves
        for band in range(2, leaves + carriers):
            if is_whole[band // 2]:
                sums[band], counts[band], is_whole[band] = sums[band // 2], counts[band // 2], True
        for k in range(carriers):
            out[frame, k] = sums[leaves + k] / max(counts[leaves + k], 1e-9)


def noise_in_bands(energy: Array, freedom: Array) -> Array:
    """Pool the carriers into the bands of equal noise that explain the residuals best, by halving and halving again.

    All three arrays are (frames, carriers) in order of frequency: the residuals' energy, the complex degrees of
    freedom in it, and the variance.
    """
    out = np.empty(energy.shape)
    _pool(
        np.array(energy, float, order="C"),
        np.array(freedom, float, order="C"),
        1 << (energy.shape[1] - 1).bit_length(),
        out,
    )
    return out
