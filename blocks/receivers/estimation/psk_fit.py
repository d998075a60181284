"""The gains and the clock of a packet's carriers, from known symbols whose noise differs from place to place."""

import math

import numpy as np

from plcflow import Array, simd

_REACH = 4  # carriers on each side that count as near
_TINY = 1e-150
#: Between the clock offsets that are tried, the last symbol's highest carrier turns by so many radians.
_TURN_STEP = 0.6


@simd.kernel
def local_powers(symbols: Array) -> Array:
    """The power received near each carrier of each symbol. It bounds the noise there, before anything is known."""
    rows, carriers = symbols.shape
    out, own = np.empty((rows, carriers)), np.empty(carriers)
    for row in range(rows):
        for k in range(carriers):
            own[k] = np.float64(symbols[row, k].real) ** 2 + np.float64(symbols[row, k].imag) ** 2
        for k in range(carriers):
            low, high, total = max(0, k - _REACH), min(carriers, k + _REACH + 1), 0.0
            for near in range(low, high):
                total += own[near]
            out[row, k] = max(total / (high - low), own[k] / 3, _TINY)  # a tone stands out from its neighbours
    return out


@simd.kernel
def carrier_means(symbols: Array, pilots: Array, noise: Array) -> tuple[Array, Array]:
    """Each carrier's gain by weighted least squares, and its variance as the scatter of the pilots shows it."""
    carriers = pilots.shape[1]
    means, errors = np.empty(carriers, np.complex128), np.empty(carriers)
    for k in range(carriers):
        total, weight, energy, count = 0j, 0.0, 0.0, 0
        for row in range(len(pilots)):
            if pilots[row, k] != 0:
                y, pilot, trust = np.complex128(symbols[row, k]), np.complex128(pilots[row, k]), 1 / noise[row, k]
                total += trust * y * pilot.conjugate()
                weight += trust * (pilot.real**2 + pilot.imag**2)
                energy += trust * (y.real**2 + y.imag**2)
                count += 1
        means[k] = total / weight
        power = means[k].real ** 2 + means[k].imag ** 2
        errors[k] = max((energy / weight - power) / max(count - 1, 1), 1e-7 * power, _TINY)
    return means, errors


@simd.kernel
def smoothed(means: Array, errors: Array, bins: Array) -> tuple[Array, Array, float]:
    """Better gains, their variances, and the radians by which they turn from bin to bin.

    Each carrier's neighbours predict it. They count as far as such predictions hold around there, so a notch stays.
    """
    carriers, step = len(means), 0j
    for k in range(1, carriers):
        if bins[k] == bins[k - 1] + 1:
            step += means[k] * means[k - 1].conjugate() / (errors[k] + errors[k - 1] + 0.1 * abs(means[k]) ** 2)
    slope = math.atan2(step.imag, step.real)
    turns = np.empty(carriers, np.complex128)
    for k in range(carriers):
        turns[k] = complex(math.cos(slope * bins[k]), math.sin(slope * bins[k]))
    predicted, doubts, misfits = np.empty(carriers, np.complex128), np.empty(carriers), np.empty(carriers)
    for k in range(carriers):
        total, weight, spread = 0j, _TINY, 1.0
        for near in range(max(0, k - _REACH), min(carriers, k + _REACH + 1)):
            share = (near != k) * max(0, _REACH - abs(bins[near] - bins[k]))
            total += share / errors[near] * means[near] * turns[near].conjugate()
            weight += share / errors[near]
            spread += share**2 / errors[near]
        predicted[k], doubts[k] = total / weight * turns[k], spread / weight / weight
        miss = means[k] - predicted[k]
        misfits[k] = miss.real**2 + miss.imag**2 - errors[k] - doubts[k]
    gains, variances = np.empty(carriers, np.complex128), np.empty(carriers)
    for k in range(carriers):
        misfit, weight = 0.0, _TINY
        for near in range(max(0, k - _REACH), min(carriers, k + _REACH + 1)):
            trust = 1 / (errors[near] + doubts[near])
            misfit, weight = misfit + trust * misfits[near], weight + trust
        doubt = doubts[k] + max(0.0, misfit / weight, misfits[k] - 3 * (errors[k] + doubts[k]))
        own = doubt / (doubt + errors[k])
        gains[k], variances[k] = predicted[k] + own * (means[k] - predicted[k]), own * errors[k]
    return gains, variances, slope


@simd.kernel
def clock_turn(symbols: Array, pilots: Array, noise: Array, bins: Array, most: float) -> float:
    """The likeliest turn in radians, for each bin and each symbol, up to about `most` either way."""
    rows, carriers = pilots.shape
    step = _TURN_STEP / (rows * np.abs(bins).max())
    side = int(most / step) + 2
    scores, totals = np.zeros(2 * side + 1), np.empty(2 * side + 1, np.complex128)
    for k in range(carriers):
        totals[:] = 0
        weight, turn = 0.0, 1 + 0j
        first = complex(math.cos(step * bins[k]), -math.sin(step * bins[k]))
        for row in range(rows):
            if pilots[row, k] != 0:
                pilot = np.complex128(pilots[row, k])
                up = down = symbols[row, k] * pilot.conjugate() / noise[row, k]
                weight += (pilot.real**2 + pilot.imag**2) / noise[row, k]
                totals[side] += up
                for i in range(1, side + 1):
                    up, down = up * turn, down * turn.conjugate()
                    totals[side + i] += up
                    totals[side - i] += down
            turn *= first
        for i in range(len(scores)):
            scores[i] += totals[i].real / weight * totals[i].real + totals[i].imag / weight * totals[i].imag
    best = 1 + scores[1:-1].argmax()
    curve = 2 * scores[best] - scores[best - 1] - scores[best + 1]
    between = (scores[best + 1] - scores[best - 1]) / (2 * curve) if curve > 0 else 0.0
    return float(min(max((best - side + between) * step, -most), most))


@simd.kernel
def turned_back(symbols: Array, bins: Array, radians: float) -> Array:
    """Without a turn of so many radians for each bin and each symbol."""
    out = np.empty(symbols.shape, np.complex128)
    for k in range(len(bins)):
        turn, step = 1 + 0j, complex(math.cos(radians * bins[k]), -math.sin(radians * bins[k]))
        for row in range(len(symbols)):
            out[row, k] = symbols[row, k] * turn
            turn *= step
    return out


@simd.kernel
def deviations(symbols: Array, pilots: Array, amplitudes: Array) -> Array:
    """2 (|y| - a)² for each item. Its mean is within 0.6 dB of the noise's variance, at any SNR above -7 dB."""
    out, least = np.empty(symbols.shape), 1e-5 * (amplitudes * amplitudes).mean() + _TINY
    for row in range(len(symbols)):
        for k in range(len(amplitudes)):
            size, y = 1.0, symbols[row, k]
            if row < len(pilots) and pilots[row, k] != 0:
                size = math.sqrt(pilots[row, k].real ** 2 + pilots[row, k].imag ** 2)
            out[row, k] = 2 * (math.sqrt(y.real**2 + y.imag**2) - size * amplitudes[k]) ** 2 + least
    return out
