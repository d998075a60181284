"""The curve through gains that were measured at some frequencies."""

import numpy as np

from plcflow import Array

_PARTS = 4
#: A delay that was seen over some band is trusted for steps up to this many times as wide.
_REACH = 4


class Measurement:
    """Gains at rising frequencies. The bulk delay is taken out, so that the phase unwraps everywhere."""

    def __init__(self, frequencies: Array, gains: Array) -> None:
        from scipy.interpolate import PchipInterpolator

        self.frequencies = frequencies
        self.low, self.high = float(frequencies[0]), float(frequencies[-1])
        self._steps, self._turns = np.diff(frequencies), gains[1:] * gains[:-1].conj()
        self._slope = _phase_slope(self._steps, self._turns)
        phases = np.unwrap(np.angle(gains * np.exp(-1j * self._slope * frequencies)))
        self._is_jump = np.abs(np.diff(phases)) > np.pi / 2
        points = np.column_stack([np.abs(gains), phases])
        if self.low > 0:  # a response that is not real at 0 Hz would ring for ever
            frequencies = np.append(0, frequencies)
            points = np.vstack([[points[0, 0], np.pi * np.round(phases[0] / np.pi)], points])
        with np.errstate(all="ignore"):
            self._curve = PchipInterpolator(frequencies, points)

    def at(self, frequencies: Array) -> Array:
        hertz = np.abs(frequencies)
        points = self._curve(np.minimum(hertz, self.high))
        gains = points[..., 0] * np.exp(1j * (points[..., 1] + self._slope * hertz))
        return np.asarray(np.where(frequencies < 0, gains.conj(), gains))

    def unresolved_share(self, low: float, high: float) -> float:
        """The share of the power in a band that lies where the phase jumps from one point to the next."""
        powers = np.abs(self._turns) * np.diff(np.clip(self.frequencies, low, high))
        return float(powers @ self._is_jump / (powers.sum() or 1))


def _phase_slope(steps: Array, turns: Array) -> float:
    """The mean slope of the phase in radians a hertz, weighted by power. A turn is H[i + 1] H[i]*.

    A wide step may hide whole cycles, which only the narrower ones can count. But those are the ones that noise and a
    coupler's own phase upset most. So the steps are taken from the narrowest up, and a slope found so far counts the
    cycles in the next ones only if it is steady enough for their width.
    """
    weights, angles = np.abs(turns) + 1e-300, np.zeros(len(steps))
    sizes = np.floor(2 * np.log2(steps / steps.min()))  # in half octaves
    found: list[tuple[float, float]] = []  # a slope, and the widest step that it is good for
    for size in np.unique(sizes):
        these = sizes == size
        width = steps[these].mean()
        lag = -np.pi / 2 / width if found else 0.0  # failing that, a line delays rather than advances
        slope = next((slope for slope, widest in reversed(found) if width <= widest), lag)
        slope += np.angle(turns[these] @ np.exp(-1j * slope * steps[these])) / width
        angles[these] = slope * steps[these] + np.angle(turns[these] * np.exp(-1j * slope * steps[these]))
        found.append(_steady_slope(steps[sizes <= size], angles[sizes <= size], weights[sizes <= size]))
    # Steps in the noise can agree by chance and mislead all the rest, so the plain reading wins if it fits better.
    counted, plain = (float(each @ weights / (steps @ weights)) for each in (angles, np.angle(turns)))
    fits = [(turns @ np.exp(-1j * slope * steps)).real for slope in (counted, plain)]
    return plain if fits[1] > fits[0] + 0.05 * weights.sum() else counted


def _steady_slope(steps: Array, angles: Array, weights: Array) -> tuple[float, float]:
    """The slope over some steps, and the width at which the slopes of their parts disagree by a quarter of a cycle."""
    if len(steps) < _PARTS:
        return 0.0, 0.0
    part = np.minimum((np.cumsum(steps) - steps / 2) / steps.sum() * _PARTS, _PARTS - 1).astype(int)
    turned, spanned = np.bincount(part, angles * weights), np.bincount(part, steps * weights)
    slopes = turned[spanned > 0] / spanned[spanned > 0]
    slopes = slopes[len(slopes) == _PARTS :]  # the lowest part is where a coupler turns the phase most
    return float(np.median(slopes)), float(min(np.pi / 2 / (np.ptp(slopes) + 1e-30), _REACH * steps.sum()))
