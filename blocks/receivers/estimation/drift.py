"""The offsets of clock and carrier that explain how pairs of measurements have turned against each other.

Carrier k lies at k (1 + clock) + carrier, in spacings, and time counts transforms. So a pair at (k, t) and (k', t') has
turned by 2π (clock (k t - k' t') + carrier (t - t')). Those two brackets are the pair's levers.
"""

import math

import numpy as np

from plcflow import Array, simd

from ...dsp.fft import times

#: It stops after so many steps on all the pairs, or after a step of two standard deviations at most.
_ROUNDS, _SETTLED = 3, 4.0
_LANES = 16
_PAIRS = 2 * _LANES


@simd.kernel
def fit_drift(products: Array, by_clock: Array, by_carrier: Array, count: int, information: Array) -> Array:
    """The likeliest (clock, carrier), where each product's real part, once turned back, is a log-likelihood.

    It begins with the first `count` pairs and takes in ever more, so that those with long levers cannot mislead it.
    `information` is the inverse covariance of a prior about zero, as (clock, both, carrier), and is updated.
    """
    found, sums = np.zeros(2), np.zeros((2, 3))
    a = b = c = 0.0
    rounds = _ROUNDS
    while rounds:
        count = min(count, len(products))
        pull_u = -information[0] * found[0] - information[1] * found[1]
        pull_v = -information[1] * found[0] - information[2] * found[1]
        sums[:] = 0
        for i in range(count):
            u, v = 2 * math.pi * by_clock[i], 2 * math.pi * by_carrier[i]
            angle = u * found[0] + v * found[1]
            turned = products[i] * complex(math.cos(angle), -math.sin(angle))
            pull_u, pull_v = pull_u + turned.imag * u, pull_v + turned.imag * v
            size = math.sqrt(turned.real**2 + turned.imag**2)
            for row, weight in enumerate((0.9 * turned.real + 0.1 * size, size)):
                sums[row, 0] += weight * u * u
                sums[row, 1] += weight * u * v
                sums[row, 2] += weight * v * v
        for row in range(2):  # Newton's step near the peak, and a cautious one far from it
            a, b, c = sums[row, 0] + information[0], sums[row, 1] + information[1], sums[row, 2] + information[2]
            if a > 0.4 * sums[1, 0] and c > 0.4 * sums[1, 2] and a * c > 1.001 * b * b:
                break
        found[0] += (c * pull_u - b * pull_v) / (a * c - b * b)
        found[1] += (a * pull_v - b * pull_u) / (a * c - b * b)
        if count == len(products):
            gain = (c * pull_u**2 - 2 * b * pull_u * pull_v + a * pull_v**2) / (a * c - b * b)
            rounds = rounds - 1 if gain > _SETTLED else 0
        count = 2 * count + 1
    information[0], information[1], information[2] = a, b, c
    return found


@simd.kernel(inline=True)
def _turn(cycles: float) -> complex:
    return complex(math.cos(2 * math.pi * cycles), -math.sin(2 * math.pi * cycles))


@simd.kernel
def _turn_back(rows: Array, bins: Array, slopes: Array, phases: Array) -> None:
    """Each run of evenly spaced bins takes its turns from one table."""
    fine, step = np.empty((2, _LANES), np.float32), bins[1] - bins[0]
    for row in range(len(rows)):
        by, turn = _turn(slopes[row] * step), 1 + 0j
        for i in range(_LANES):
            fine[0, i], fine[1, i], turn = turn.real, turn.imag, turn * by
        fine_re, fine_im = simd.load(fine, 0, _LANES), simd.load(fine, _LANES, _LANES)
        first, by, turn = 0, turn, _turn(slopes[row] * bins[0] + phases[row])
        while first < len(bins):
            count = min(_LANES, len(bins) - first)
            while bins[first + count - 1] - bins[first] != (count - 1) * step:
                count -= 1
            re, im = simd.splat(turn.real, _LANES, np.float32), simd.splat(turn.imag, _LANES, np.float32)
            by_re, by_im = times(fine_re, fine_im, re, im)
            pairs = simd.load(rows, (row, 2 * first), _PAIRS, 2 * count)
            re, im = times(simd.even(pairs), simd.odd(pairs), by_re, by_im)
            simd.store(rows, (row, 2 * first), simd.interleave(re, im), 2 * count)
            first += count
            if first < len(bins):
                is_next = bins[first] - bins[first - count] == _LANES * step
                turn = turn * by if is_next else _turn(slopes[row] * bins[first] + phases[row])


def turn_back(rows: Array, bins: Array, slopes: Array, phases: Array) -> None:
    """Turn bin k of each complex64 row back by slope · k + phase cycles, in place.

    The bins rise, and no two are closer than the first two.
    """
    _turn_back(rows.view(np.float32), bins, slopes, phases)
