"""Which patches of a packet's symbols and carriers hold more noise than the rest."""

import numpy as np

from plcflow import Array, simd

#: By so many standard deviations a patch must stand out.
_SIGMAS = 4.0


@simd.kernel
def _median(values: Array) -> float:
    """The lower of the middle two, by counting, which has no branch to mispredict."""
    best = np.inf
    for value in values:
        below = 0
        for i in range(len(values)):
            below += values[i] <= value
        best = min(best, value if 2 * below >= len(values) else np.inf)
    return best


@simd.kernel
def to_factors(levels: Array, width: int, is_relative: bool) -> None:
    """From each patch's power over that expected, to by how much its noise is raised: 1, unless it stands out.

    `levels` is (symbols, patches), and a patch has `width` carriers. A whole symbol stands out more easily. If
    `is_relative`, a patch is judged against that of the median symbol, so that the expectation may be wrong.
    """
    rows, patches = levels.shape
    column = np.empty(rows)
    for patch in range(patches if is_relative else 0):
        for row in range(rows):
            column[row] = levels[row, patch]
        usual = _median(column) + 1e-30
        for row in range(rows):
            levels[row, patch] /= usual
    least = 1 + 1.5 * _SIGMAS / (width * patches) ** 0.5
    for row in range(rows):
        above = 0
        for patch in range(patches):
            above += levels[row, patch] > least
        whole = _median(levels[row]) if 2 * above > patches else 1.0
        for patch in range(patches):
            if levels[row, patch] <= whole * (1 + _SIGMAS / width**0.5):
                levels[row, patch] = whole
