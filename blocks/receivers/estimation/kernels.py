"""The tracker's loops over (frames, symbols, carriers). `offsets.py` says what `turns` and `x` are."""

import cmath
import math

import numpy as np

from plcflow import Array, simd

from ...modulation.constellation import Constellation

#: The least share of a pilot's information that decisions are taken to hold, which bounds a step.
_LEAST_SHARE = 0.05


def slicer_for(constellation: Constellation) -> tuple[Array, Array]:
    """The points and, for a grid, half the gap between its levels and the number of gaps on each axis."""
    gaps = [(1 << bits) - 1 for bits in constellation.axis_bits or (0, 0)]
    return constellation.points.astype(complex), np.array([constellation.min_distance / 2 * any(gaps), *gaps])


@simd.kernel
def turn_back(symbols: Array, turns: Array, x: Array, out: Array) -> None:
    """Bring each symbol to the phase of the first."""
    steps, factors = np.empty(x.size, np.complex128), np.empty(x.size, np.complex128)
    for frame in range(len(symbols)):
        for k in range(x.size):
            steps[k], factors[k] = cmath.rect(1.0, -turns[frame, 0] - turns[frame, 1] * x[k]), 1
        for t in range(symbols.shape[1]):
            for k in range(x.size):
                out[frame, t, k] = symbols[frame, t, k] * factors[k]
                factors[k] *= steps[k]


@simd.kernel(inline=True)
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@simd.kernel(inline=True)
def _mean_level(y: float, snr: float, half: float, gaps: float) -> float:
    """Between the two levels nearest to y, by a rational form of tanh."""
    middle = (2 * min(max(np.floor(y / (2 * half) + gaps / 2), 0.0), gaps - 1) + 1 - gaps) * half
    u = min(max(2 * half * snr * (y - middle), -3.0), 3.0)
    return float(middle + half * u * (27 + u * u) / (27 + 9 * u * u)) if gaps else 0.0


@simd.kernel(inline=True)
def _mean_point(y: complex, snr: float, points: Array) -> complex:
    least, total, weighted = np.inf, 0.0, 0j
    for point in points:
        least = min(least, _square(y - point))
    for point in points:
        excess = (_square(y - point) - least) * snr
        if excess < 12:
            likelihood = math.exp(-excess)
            total, weighted = total + likelihood, weighted + likelihood * point
    return weighted / total if total else 0j


@simd.kernel
def correct(
    steady: Array, undo: Array, snrs: Array, pilots: Array, is_data: Array, horizon: int, points: Array, grid: Array,
    x: Array, is_free: Array, turns: Array,
) -> None:  # fmt: skip
    """Improve `turns` by a step of Fisher scoring, from the pilots and the data before symbol `horizon`.

    `undo` is 1 / gain on each carrier. An item y·undo has the score 2·snr·Im(y·undo·conj(s)) for its own phase, with s
    the mean of what was sent. Its weight is the information that it would hold if s were sure.
    """
    for frame in range(len(steady)):
        sums = np.zeros((2, x.size, 5))  # of pilots and of data: score, score·t, weight, weight·t, weight·t²
        squares = most = 0.0
        for t in range(steady.shape[1]):
            for k in range(x.size):
                sent, kind = pilots[t, k], int(is_data[t, k])
                if (t >= horizon) if kind else (sent == 0):
                    continue
                y, snr = steady[frame, t, k] * undo[frame, k], snrs[frame, k]
                if kind and grid[0]:
                    sent = complex(
                        _mean_level(y.real, snr, grid[0], grid[1]), _mean_level(y.imag, snr, grid[0], grid[2])
                    )
                elif kind:
                    sent = _mean_point(y, snr, points)
                score, weight = 2 * snr * (y * sent.conjugate()).imag, 2 * snr * _square(sent)
                squares, most = squares + kind * score * score, most + kind * weight
                sums[kind, k, 0] += score
                sums[kind, k, 1] += score * t
                sums[kind, k, 2] += weight
                sums[kind, k, 3] += weight * t
                sums[kind, k, 4] += weight * t * t
        # An unsure decision tells less than a pilot does. The mean square of the scores shows by how much.
        share = min(max(squares / (most + 1e-300), _LEAST_SHARE), 1.0)
        _step(sums, share, x, is_free, turns[frame])


@simd.kernel(inline=True)
def _step(sums: Array, share: float, x: Array, is_free: Array, turns: Array) -> None:
    pull_a = pull_b = aa = ab = bb = 0.0
    for k in range(x.size):
        pilots, data = sums[0, k], sums[1, k]
        # A carrier's gain is unknown, so its time counts from its own mean.
        moment = pilots[3] + share * data[3]
        centre = moment / (pilots[2] + share * data[2] + 1e-300)
        pull = pilots[1] + data[1] - centre * (pilots[0] + data[0])
        stiffness = max(pilots[4] + share * data[4] - centre * moment, 0.0)
        a, b = 1.0 * is_free[0], x[k] * is_free[1]
        pull_a, pull_b = pull_a + pull * a, pull_b + pull * b
        aa, ab, bb = aa + stiffness * a * a, ab + stiffness * a * b, bb + stiffness * b * b
    ridge = 1e-9 * (aa + bb) + 1e-9
    determinant = (aa + ridge) * (bb + ridge) - ab * ab
    turns[0] += ((bb + ridge) * pull_a - ab * pull_b) / determinant
    turns[1] += ((aa + ridge) * pull_b - ab * pull_a) / determinant
