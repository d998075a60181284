"""Fit Gaussian mixtures to noise by maximum likelihood, from a histogram of its samples' powers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plcflow import Array

# A power's bin is the top of its float64 form: the exponent and three more bits, so eight bins an octave.
_SHIFT, _LOWEST, _BINS = 49, (1023 - 200) << 3, 464 << 3
#: The log-likelihood that impulses must add to count. Two more parameters gain about 1 by chance.
_EVIDENCE = 12.0
_LEAST_BACKGROUND, _LEAST_RATE, _MOST_INDEX = 1e-12, 1e-9, 10.0

States = tuple[Array, Array]  # the weights and variances of a mixture


def class_a_states(impulsive_index: float, gamma: float) -> tuple[Array, Array]:
    """The weights and variances of unit-power class A noise, for m = 0, 1, ... while any power is left."""
    m = np.arange(int(impulsive_index + 10 * math.sqrt(impulsive_index)) + 12)
    weights = np.exp(m * math.log(impulsive_index) - impulsive_index - np.cumsum(np.log(np.maximum(m, 1))))
    variances = (m / impulsive_index + gamma) / (1 + gamma)
    kept = max(2, int(np.count_nonzero(np.cumsum((weights * variances)[::-1]) > 1e-12)))
    return weights[:kept] / weights[:kept].sum(), variances[:kept]


def power_histogram(samples: Array) -> Array:
    """(2, bins): how many samples have their |x|² in each bin, and the sum of those |x|². Histograms add up."""
    powers = np.square(samples.real, dtype=np.float64)
    if np.iscomplexobj(samples):
        powers += np.square(samples.imag, dtype=np.float64)
    bins = np.clip((powers.view(np.int64) >> _SHIFT) - _LOWEST, 0, _BINS - 1)
    return np.array([np.bincount(bins, minlength=_BINS), np.bincount(bins, powers, _BINS)], np.float64)


@dataclass(frozen=True)
class Fit:
    """A model of impulses over a background. Its mean power is the samples'."""

    rate: float  # p or A; 0 for Gaussian noise
    background: float  # the background's share of the power
    states: States
    log_likelihood: float


class Powers:
    """The distribution of |x|², and the models that fit it. It must hold some power.

    No state is given a variance below `finest`, since a narrower one would fit a converter's zero and not the noise.
    """

    def __init__(self, histogram: Array, is_complex: bool, finest: float = 0.0) -> None:
        self._histogram, self._is_complex = histogram, is_complex
        self._counts, sums = histogram[:, histogram[0] > 0]
        self.samples, self.power = int(self._counts.sum()), float(sums.sum() / self._counts.sum())
        self._levels = sums / self._counts / self.power
        self._least = min(0.5, max(_LEAST_BACKGROUND, finest / self.power))

    def bernoulli_gaussian(self) -> Fit:
        def states(p: float, background: float) -> States:
            return np.array([1 - p, p]), np.array([background, background + (1 - background) / p])

        return self._fit(states, 1 - 1e-6)

    def class_a(self) -> Fit:
        return self._fit(lambda index, background: class_a_states(index, background / (1 - background)), _MOST_INDEX)

    def _log_likelihood(self, states: States) -> float:
        weights, variances = states
        half_dimensions = 1.0 if self._is_complex else 0.5
        terms = np.log(weights + 1e-300) - half_dimensions * (np.log(variances) + self._levels[:, None] / variances)
        return float(self._counts @ np.logaddexp.reduce(terms, axis=1))

    def _fit(self, states: Callable[[float, float], States], most_rate: float) -> Fit:
        from scipy.optimize import minimize

        def decoded(point: Array) -> tuple[float, float]:
            return math.exp(point[0]), 1 / (1 + math.exp(-point[1]))

        def cost(point: Array) -> float:
            return -self._log_likelihood(states(*decoded(point)))

        # The likelihood can have several peaks, so the climb starts from the best point of a grid.
        bounds = np.log([[_LEAST_RATE, most_rate], [self._least / (1 - self._least), 1e6]])
        steps = np.diff(bounds).T / 24
        start = min((bounds[:, 0] + steps[0] * (np.array(cell) + 0.5) for cell in np.ndindex(24, 24)), key=cost)
        options = {"initial_simplex": start + np.eye(3, 2) * steps / 2, "xatol": 1e-5, "fatol": 1e-3}
        best = minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
        plain = self._log_likelihood((np.ones(1), np.ones(1)))
        if -best.fun < plain + _EVIDENCE:
            return Fit(0.0, 1.0, (np.ones(1), np.full(1, self.power)), plain)
        weights, variances = states(*decoded(best.x))
        return Fit(*decoded(best.x), (weights, variances * self.power), -float(best.fun))

    def exceedance(self) -> tuple[Array, Array]:
        """Powers about 0.4 dB apart, from among the weakest samples up, and the share of samples at or above each."""
        shares = np.cumsum(self._histogram[0, ::-1])[::-1] / self.samples
        edges = ((np.arange(_BINS) + _LOWEST) << _SHIFT).view(np.float64)
        shown = (shares > 0) & (shares < 0.95) & (edges > 1e-9 * self.power)
        return edges[shown], shares[shown]

    def model_exceedance(self, fit: Fit, powers: Array) -> Array:
        from scipy.special import erfc

        weights, variances = fit.states
        ratios = powers[:, None] / variances
        return np.asarray((np.exp(-ratios) if self._is_complex else erfc(np.sqrt(ratios / 2))) @ weights)
