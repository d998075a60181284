"""A parabola through the trials near a crossing, and the values at which it may meet the target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .trials import NORMAL, Trial, student

#: The fit is read this far from its centre, in units of its reach.
_READ = np.linspace(-2, 2, 4001)


@dataclass(frozen=True)
class Fit:
    """Positions are on the search's scale. An error rate is fitted as its logarithm."""

    slope: float  # for each step of the scale
    slope_error: float
    error: float  # the standard error of the metric at the centre
    unit_variance: float  # and the variance that one frame there would give
    root: float | None = None
    interval: tuple[float, float] | None = None


def fitted(trials: Sequence[Trial], centre: float, reach: float, target: float) -> Fit | None:
    """Weighted least squares, iterated for error rates as for counts with a common excess variance."""
    offsets = np.array([(trial.position - centre) / reach for trial in trials])
    terms, frames = np.vander(offsets, 3, increasing=True), np.array([trial.frames for trial in trials], float)
    values, is_rate = np.array([trial.value for trial in trials]), trials[0].rate_interval is not None
    if len(trials) < 3:
        return None
    if is_rate:
        excess, items = _excess(trials), np.array([trial.items for trial in trials], float)
        if not math.isfinite(excess):
            return None
        expected, quantile, target = values + excess / 2 / items, NORMAL, math.log(target)
    else:
        freedom = sum(len(trial.sizes) - 1 for trial in trials)
        spread = sum(trial.spread * (len(trial.sizes) - 1) for trial in trials if len(trial.sizes) > 1)
        if not spread:
            return None
        weights, read, quantile = frames * freedom / spread, values, student(freedom, 0.025)
    for _ in range(6 if is_rate else 1):
        if is_rate:
            weights, read = expected * items / excess, np.log(expected) + values / expected - 1
        covariance = np.linalg.pinv(terms.T @ (terms * weights[:, None]), hermitian=True)
        curve = covariance @ terms.T @ (weights * read)
        expected = np.maximum(np.exp(np.minimum(terms @ curve, 0)), excess / 10 / items) if is_rate else values
    if (spare := len(trials) - 3) and (misfit := weights @ (read - terms @ curve) ** 2) > spare + 3 * math.sqrt(spare):
        covariance *= misfit / spare
    at = np.vander(_READ, 3, increasing=True)
    gaps, errors = at @ curve - target, np.sqrt(np.einsum("ij,jk,ik->i", at, covariance, at))
    nearest = int(np.abs(offsets).argmin())
    fit = Fit(
        curve[1] / reach, math.sqrt(covariance[1, 1]) / reach, math.sqrt(covariance[0, 0]),
        frames[nearest] / weights[nearest],
    )  # fmt: skip
    roots = np.flatnonzero(np.diff(gaps > 0))
    if not len(roots):
        return fit
    root = roots[np.abs(_READ[roots]).argmin()]
    outside = np.flatnonzero(np.abs(gaps) > quantile * errors)
    before, after = outside[outside <= root], outside[outside > root]
    ends = (centre + reach * _READ[before[-1]], centre + reach * _READ[after[0]]) if before.size * after.size else None
    position = centre + reach * (_READ[root] + (_READ[1] - _READ[0]) * gaps[root] / (gaps[root] - gaps[root + 1]))
    return Fit(fit.slope, fit.slope_error, fit.error, fit.unit_variance, position, ends)


def _excess(trials: Sequence[Trial]) -> float:
    """The variance of the count of errors over its mean, which bursts raise. Each trial's interval allows for them.

    An exact interval on k failures is wider than the normal one by about 1 + 1 / (2 √k), which is taken out.
    """
    variances = [
        ((high - low) * trial.items / 2 / NORMAL) ** 2 / (1 + 1 / math.sqrt(trial.failures))
        for trial in trials
        if trial.failures >= 3
        for low, high in [trial.interval]
    ]
    errors = sum(trial.errors for trial in trials if trial.failures >= 3)
    return sum(variances) / errors if errors else math.inf
