"""A channel's gains as a smoothing spline along the band, as stiff as the measurements themselves suggest.

The gain's slope is taken to be a random walk from carrier to carrier, so a Kalman smoother gives the spline and its
error in linear time. That suits a thousand carriers with gaps, and weights that change with every packet.
"""

import math
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

_TRIALS = 16
#: The variance that the slope gains over one bin, over the noise's: from a straight line to no smoothing.
_ROUGHNESS = np.logspace(-10, 1.25, _TRIALS)
_RUN = 16  # factors in a product, which then cannot overflow


@simd.kernel
def _likeliest(steps: Array, shape: Array, y: Array, weights: Array, trials: Array, first: float) -> float:
    """The roughness that predicts each measurement best from those before it, whatever the noise's level."""
    q, zero = simd.load(trials, 0, _TRIALS), simd.splat(0, _TRIALS, np.float64)
    re, im, slope_re, slope_im, errors, product = zero, zero, zero, zero, zero, zero + 1
    p11, p12, p22 = zero + first, zero, zero + first / 100
    costs, spare, count = np.zeros(_TRIALS), np.empty(_TRIALS), 0
    for k in range(len(y)):
        d, w = steps[k], weights[k]
        grown = q * (shape[k] * d)
        p11, p12, p22 = p11 + d * (2 * p12 + d * (p22 + grown * (1 / 3))), p12 + d * (p22 + grown * 0.5), p22 + grown
        re, im = re + d * slope_re, im + d * slope_im
        if w > 0:
            spread = p11 * w + 1
            trust, off_re, off_im = w / spread, y[k].real - re, y[k].imag - im
            errors, product = errors + trust * (off_re * off_re + off_im * off_im), product * spread
            k1, k2 = p11 * trust, p12 * trust
            re, im, slope_re, slope_im = (
                re + k1 * off_re,
                im + k1 * off_im,
                slope_re + k2 * off_re,
                slope_im + k2 * off_im,
            )
            p11, p12, p22, count = p11 - k1 * p11, p12 - k1 * p12, p22 - k2 * p12, count + 1
        if (w > 0 and count % _RUN == 0) or k == len(y) - 1:
            simd.store(spare, 0, product)
            product = zero + 1
            for i in range(_TRIALS):
                costs[i] += math.log(spare[i])
    simd.store(spare, 0, errors)
    best, least = 0, np.inf
    for i in range(_TRIALS):
        cost = costs[i] + count * math.log(spare[i] + 1e-300)
        if cost < least:
            best, least = i, cost
    return float(trials[best])


@simd.kernel
def _smooth(steps: Array, growth: Array, y: Array, weights: Array, first: float, gains: Array, errors: Array) -> None:
    """Durbin and Koopman's state smoother."""
    kept = np.empty((len(y), 3))
    level, slope, p11, p12, p22 = 0j, 0j, first, 0.0, first / 100
    for k in range(len(y)):
        d = steps[k]
        grown = growth[k] * d
        p11, p12, p22 = p11 + d * (2 * p12 + d * (p22 + grown * (1 / 3))), p12 + d * (p22 + grown * 0.5), p22 + grown
        level += d * slope
        trust = weights[k] / (p11 * weights[k] + 1)
        gains[k], kept[k, 0], kept[k, 1], kept[k, 2] = level, p11, p12, trust
        k1, k2, off = p11 * trust, p12 * trust, y[k] - level
        level, slope = level + k1 * off, slope + k2 * off
        p11, p12, p22 = p11 - k1 * p11, p12 - k1 * p12, p22 - k2 * p12
    r1, r2, n11, n12, n22 = 0j, 0j, 0.0, 0.0, 0.0
    for k in range(len(y) - 1, -1, -1):
        p11, p12, trust, d = kept[k, 0], kept[k, 1], kept[k, 2], steps[k]
        rest, k2 = 1 - p11 * trust, p12 * trust
        r1 = trust * (y[k] - gains[k]) + rest * r1 - k2 * r2
        n11, n12 = trust + rest * (rest * n11 - 2 * k2 * n12) + k2 * k2 * n22, rest * n12 - k2 * n22
        gains[k] += p11 * r1 + p12 * r2
        errors[k] = max(p11 - p11 * (p11 * n11 + 2 * p12 * n12) - p12 * p12 * n22, 0.0)
        r2, n12, n22 = r2 + d * r1, n12 + d * n11, n22 + d * (2 * n12 + d * n11)


class Spline(NamedTuple):
    gains: Array
    errors: Array  # the mean squared error to expect of each
    roughness: float


def smoothed(steps: Array, measured: Array, weights: Array, shape: Array, roughness: float | None = None) -> Spline:
    """Each carrier's gain. The roughness is the likeliest, unless that of an earlier spline is given.

    `steps` is the bins from the carrier before. `weights` is one over the variance of `measured`. `shape` is the
    channel's rough power along the band, with a mean of 1. Take out the delay first.
    """
    unit = float(weights.sum()) / len(weights)
    y, relative = measured.astype(np.complex128, copy=False), np.multiply(weights, 1 / unit, dtype=float)
    first = 10 * (1 + unit * np.vdot(y, y * relative).real / len(y))
    roughness = roughness or _likeliest(steps, shape, y, relative, _ROUGHNESS, first) / unit
    gains, errors = np.empty(len(y), np.complex128), np.empty(len(y))
    _smooth(steps, shape * (roughness * unit), y, relative, first, gains, errors)
    return Spline(gains, errors * (1 / unit), roughness)
