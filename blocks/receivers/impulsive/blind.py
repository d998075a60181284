"""Estimate a two-state Gaussian mixture from received samples alone.

The received power is P + σw² in the quiet state and σi² more in the other. P cannot be told from σw², and need not be:
the best thresholds, Ko, and the shape of the MMSE curve depend on those two powers and p only.
"""

import math

import numpy as np

from plcflow import Array, simd

from ...dsp.periodic import floats
from .analysis import PreprocessorAnalysis

_BINS = 1 << 11  # a float32's exponent and its top three bits, so 0.4 dB each
_MAX_STEPS = 400
#: The weight that a window has in the estimate for the next.
_MEMORY = 0.5


@simd.kernel
def _count(x: Array, width: int, histogram: Array) -> None:
    """Add each sample to its bin's count (column 0) and its sum of |r|² (column 1)."""
    for i in range(0, x.size, width):
        power = x[i] * x[i] if width == 1 else x[i] * x[i] + x[i + 1] * x[i + 1]
        index = np.float32(power).view(np.uint32) >> 20 & (_BINS - 1)
        histogram[index, 0] += 1
        histogram[index, 1] += power


@simd.kernel
def _fit(counts: Array, powers: Array, half_dimensions: float, quiet: float, loud: float) -> tuple[float, float, float]:
    """Expectation-maximisation from these two powers. It returns p and the two powers."""
    p = 0.02
    for _ in range(_MAX_STEPS):
        offset = math.log((1 - p) / p) + half_dimensions * math.log(loud / quiet)
        slope = half_dimensions * (1 / quiet - 1 / loud)
        hits = hit_energy = others = other_energy = 0.0
        for i in range(counts.size):
            hit = counts[i] / (1 + math.exp(offset - slope * powers[i]))
            hits += hit
            hit_energy += hit * powers[i]
            others += counts[i] - hit
            other_energy += (counts[i] - hit) * powers[i]
        if hits < 1e-3 or others < 1e-3:
            return 0.0, (hit_energy + other_energy) / (hits + others), loud
        before = p
        p, quiet, loud = min(0.5, hits / (hits + others)), other_energy / others, hit_energy / hits
        if abs(p - before) < 1e-5 * p and p < 0.5:
            break
    return p, quiet, loud


class MixtureEstimator:
    """It follows the noise window by window. Impulses are taken to hit at most half of the samples."""

    def __init__(self, is_complex: bool) -> None:
        self._is_complex = is_complex
        self._histogram = np.zeros((_BINS, 2))

    def update(self, window: Array) -> PreprocessorAnalysis:
        """The mixture that fits this window and, less and less, earlier ones. Its signal includes the background."""
        self._histogram *= _MEMORY
        _count(floats(window), 2 if self._is_complex else 1, self._histogram)
        # Exact zeros are padding, not a state of the noise. The last bins hold infinities.
        usable = self._histogram[8:-8]
        counts, sums = usable[usable[:, 0] > 1e-6].T
        if not len(counts):
            return PreprocessorAnalysis([1, 0], [0, 0], is_complex=self._is_complex)
        powers = sums / counts
        median = powers[np.cumsum(counts).searchsorted(counts.sum() / 2)]
        quiet = median / (math.log(2) if self._is_complex else 0.455)
        tail = powers > 6 * quiet
        loud = sums[tail].sum() / counts[tail].sum() if tail.any() else 6 * quiet
        p, quiet, loud = _fit(counts.copy(), powers, 1.0 if self._is_complex else 0.5, quiet, loud)
        return PreprocessorAnalysis([1 - p, p], [0, max(0.0, loud - quiet)], quiet, self._is_complex)
