"""The noise on each carrier, from residuals that are too few to tell it for any one carrier alone."""

import numpy as np

from plcflow import Array

#: The log-likelihood that a further band must gain. White noise then stays in one band in about 99 frames of 100.
_PENALTY = 6.0
#: A band with fewer complex degrees of freedom could seem almost noiseless by chance.
_LEAST_FREEDOM = 1.5


def noise_in_bands(energy: Array, freedom: Array) -> Array:
    """Pool the carriers into the bands of equal noise that explain the residuals best, by halving and halving again.

    All three arrays are (frames, carriers) in order of frequency: the residuals' energy, the complex degrees of
    freedom in it, and the variance.
    """
    frames, carriers = energy.shape
    sums = np.zeros((2, frames, 1 << (carriers - 1).bit_length()))
    sums[0, :, :carriers], sums[1, :, :carriers] = energy, freedom
    levels: list[tuple[Array, Array]] = []
    best = np.full(sums.shape[1:], np.inf)
    while True:
        variance = sums[0] / np.maximum(sums[1], 1e-9)
        cost = np.where(sums[1] < _LEAST_FREEDOM, np.inf, sums[1] * np.log(variance + 1e-300) + _PENALTY)
        cost[:, -(-carriers >> len(levels)) :] = 0  # beyond the last carrier
        levels.append((variance, cost <= best))
        best = np.minimum(cost, best)
        if best.shape[1] == 1:
            break
        sums, best = sums[..., ::2] + sums[..., 1::2], best[:, ::2] + best[:, 1::2]
    found, is_settled = levels.pop()
    for variance, is_whole in reversed(levels):
        is_settled = np.repeat(is_settled, 2, axis=1)
        found = np.where(is_settled, np.repeat(found, 2, axis=1), variance)
        is_settled |= is_whole
    return np.asarray(found[:, :carriers])
