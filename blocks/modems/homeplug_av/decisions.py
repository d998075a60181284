"""Kernels that weigh what each carrier of a payload may have held. Arrays are (symbols, carriers)."""

import math

import numpy as np

from plcflow import Array, simd

from ...dsp.fft import times

#: Neighbouring carriers whose products turn alike.
RUN = 32
_PAIRS = 2 * RUN
_HALF = np.float32(0.5**0.5)


@simd.kernel
def pair_copies(floats: Array, snr: Array, runs: Array, size: int, products: Array) -> None:
    """Each of ROBO's points times the conjugate of its copy before, as a log-likelihood, and summed in runs.

    A run is (place, the earlier copy's place, length) among a block's `size` flattened carriers.
    """
    for block in range(len(products)):
        for run in range(len(runs)):
            here, there, count = runs[run, 0], runs[run, 1], runs[run, 2]
            a = simd.load(floats, 2 * (block * size + here), _PAIRS, 2 * count)
            b = simd.load(floats, 2 * (block * size + there), _PAIRS, 2 * count)
            both = simd.load(snr, here % len(snr), RUN, count) + simd.load(snr, there % len(snr), RUN, count)
            re, im = times(simd.even(a), simd.odd(a), simd.even(b), -simd.odd(b))
            weight = 2 / (both + 1)
            products[block, run] = complex(simd.reduce_add(re * weight), simd.reduce_add(im * weight))


@simd.kernel
def expect_copies(floats: Array, runs: Array, size: int, means: Array, spreads: Array) -> None:
    """The mean and the variance of each of ROBO's points, given all its copies.

    A run is (place, the first point's number, length) among a block's `size` flattened carriers.
    """
    sums = np.empty(2 * size, np.float32)
    for first in range(0, len(spreads), size):
        sums[:] = 0
        for run in range(len(runs)):
            at, point, count = 2 * (first + runs[run, 0]), 2 * runs[run, 1], 2 * runs[run, 2]
            total = simd.load(sums, point, _PAIRS, count) + simd.load(floats, at, _PAIRS, count)
            simd.store(sums, point, total, count)
        for run in range(len(runs)):
            at, count = first + runs[run, 0], runs[run, 2]
            x = simd.load(sums, 2 * runs[run, 1], _PAIRS, 2 * count) * (2 * _HALF)
            x = simd.minimum(simd.maximum(x, -3), 3)
            mean = x * (x * x + 27) * _HALF / (x * x * 9 + 27)  # nearly tanh
            simd.store(means, 2 * at, mean, 2 * count)
            doubt = simd.maximum(0.5 - mean * mean, 0)
            simd.store(spreads, at, simd.even(doubt) + simd.odd(doubt), count)


@simd.kernel(inline=True)
def _on_axis(value: float, levels: Array, count: int, precision: float) -> tuple[float, float]:
    """The mean and the variance of the level that was sent."""
    least = np.inf
    for i in range(count):
        least = min(least, (value - levels[i]) ** 2)
    total = first = second = 0.0
    for i in range(count):
        cost = ((value - levels[i]) ** 2 - least) * precision
        if cost < 10:
            weight = math.exp(-cost)
            total, first, second = total + weight, first + weight * levels[i], second + weight * levels[i] ** 2
    return first / total, max(second / total - (first / total) ** 2, 0.0)


@simd.kernel
def follow_points(
    equalised: Array,
    precision: Array,
    sizes: Array,
    levels: Array,
    bins: Array,
    moments: Array,
    information: Array,
    means: Array,
    spreads: Array,
) -> Array:
    """The mean and the variance of each point of a tone map, while following the drift from symbol to symbol.

    Each symbol gives one step of Fisher scoring. Hard decisions would not do: most can be wrong in a good block.
    """
    drift, a, b, c = np.zeros(2), information[0], information[1], information[2]
    for row in range(len(equalised)):
        pull_u = pull_v = uu = uv = vv = most = 0.0
        for k in range(len(sizes)):
            size, v = int(sizes[k]), 2 * math.pi * moments[row]
            if not size:
                means[row, k], spreads[row, k] = 0, 1
                continue
            u = v * bins[k]
            angle = u * drift[0] + v * drift[1]
            y = equalised[row, k] * complex(math.cos(angle), -math.sin(angle))
            re, re_spread = _on_axis(y.real, levels[size, 0], 1 << size - size // 2, precision[row, k])
            im, im_spread = _on_axis(y.imag, levels[size, 1], 1 << size // 2, precision[row, k])
            means[row, k], spreads[row, k] = complex(re, im), re_spread + im_spread
            score = 2 * precision[row, k] * (y.imag * re - y.real * im)
            pull_u, pull_v = pull_u + score * u, pull_v + score * v
            uu, uv, vv = uu + (score * u) ** 2, uv + score**2 * u * v, vv + (score * v) ** 2
            most += 2 * precision[row, k] * (re * re + im * im) * v * v
        share = min(most / (vv + 1e-300), 1.0)  # a turn swells the scores, but pilots would tell no more than `most`
        a, b, c = a + share * uu, b + share * uv, c + share * vv
        drift[0] += (c * pull_u - b * pull_v) / (a * c - b * b)
        drift[1] += (a * pull_v - b * pull_u) / (a * c - b * b)
    return drift


@simd.kernel
def demap(equalised: Array, precision: Array, sizes: Array, levels: Array, llrs: Array) -> None:
    """Max-log LLRs, carrier after carrier."""
    nearest, place = np.empty((5, 2), np.float32), 0
    for row in range(len(equalised)):
        for k in range(len(sizes)):
            for axis in range(2):
                bits = (int(sizes[k]) + 1 - axis) // 2
                value = equalised[row, k].imag if axis else equalised[row, k].real
                nearest[:] = np.inf
                for label in range(1 << bits):
                    distance = (value - levels[sizes[k], axis, label]) ** 2
                    for bit in range(bits):
                        nearest[bit, label >> bit & 1] = min(nearest[bit, label >> bit & 1], distance)
                for bit in range(bits):
                    llrs[place + bit] = (nearest[bit, 1] - nearest[bit, 0]) * precision[row, k]
                place += bits
