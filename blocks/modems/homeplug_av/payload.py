"""From a frame's samples to its payload's LLRs: follow the clock, and learn the channel and the noise from the data."""

import functools
import math
from typing import NamedTuple

import numpy as np

from plcflow import Array

from ...receivers.estimation.drift import fit_drift, turn_back
from ...receivers.estimation.noise_bands import noise_in_bands
from ...receivers.estimation.spline import smoothed
from ...receivers.estimation.weighing import matched, soft_sums
from ...receivers.synchronisation.search import power_of
from . import decisions
from .carriers import Carriers
from .constellations import LEVELS
from .opening import FLOOR, STEPS, Opening
from .profile import Layout
from .tables import BINS, CARRIERS
from .waveform import PERIOD

#: The ticks of the preamble that a frame's packet lacks.
SKIPPED = 9 * PERIOD
#: ROBO needs the leak between carriers no further below the signal than this ratio.
_ROBO_SNR = 1.0
#: Where most carriers have this SNR, ROBO needs no better estimates than the frame's opening gave.
_AMPLE = 4.0
#: The drift is known well enough when the last symbol's phase is, to so many radians.
_SETTLED, _MOST_STEPS = 0.07, 3


class Payload(NamedTuple):
    llrs: Array
    symbols: Array | None  # (symbols, carriers), not equalized; surely there if it measures
    gains: Array
    noise: Array
    drift: Array


def _runs(places: Array, others: Array) -> Array:
    """(place, other, length) of the stretches in which both rise by one, and neither starts a symbol."""
    is_first = (np.diff(places, prepend=-2) != 1) | (np.diff(others, prepend=-2) != 1)
    starts = np.flatnonzero(is_first | (places % CARRIERS == 0) | (others % CARRIERS == 0))
    spans = zip(starts, [*starts[1:], len(places)], strict=True)
    firsts = np.concatenate([np.arange(first, end, decisions.RUN) for first, end in spans])
    return np.column_stack([places[firsts], others[firsts], np.diff(firsts, append=len(places))])


class _Copies:
    """Where ROBO's points lie among the flattened carriers of a block."""

    def __init__(self, layout: Layout) -> None:
        self._rows, self._size = layout.symbols(1), layout.symbols(1) * CARRIERS
        self._places, self._points = np.flatnonzero(np.resize(layout.bits, self._size)), layout.copying[::2] // 2
        self._by_point = _runs(self._places, self._points)
        order = np.argsort(self._points, kind="stable")
        is_copy = np.diff(self._points[order]) == 0
        later, earlier = self._places[order[1:][is_copy]], self._places[order[:-1][is_copy]]
        self._pairs = _runs(np.sort(later), earlier[np.argsort(later)])
        self._pair_rows, carriers = np.divmod(self._pairs[:, :2].T + self._pairs[:, 2] // 2, CARRIERS)
        self._pair_bins = BINS[carriers]

    def drift(self, weighed: Array, snr: Array, times: Array, information: Array) -> Array:
        """From how the copies have turned against each other, which needs no decisions."""
        products = np.empty((len(times) // self._rows, len(self._pairs)), complex)
        decisions.pair_copies(weighed.ravel().view(np.float32), snr, self._pairs, self._size, products)
        later, earlier = (times.reshape(-1, self._rows).take(rows, axis=1) for rows in self._pair_rows)
        by_clock = later * self._pair_bins[0] - earlier * self._pair_bins[1]
        first = 2 * CARRIERS // decisions.RUN
        return fit_drift(products.ravel(), by_clock.ravel(), (later - earlier).ravel(), first, information)

    def expect(self, weighed: Array, means: Array, spreads: Array) -> None:
        floats = weighed.ravel().view(np.float32)
        decisions.expect_copies(floats, self._by_point, self._size, means.ravel().view(np.float32), spreads.ravel())

    def step(self, weighed: Array, means: Array, times: Array, prior: Array, drift: Array) -> Array:
        """One step of Fisher scoring on the soft decisions, from `drift`. It needs a near start."""
        scores = 4 * np.pi * (weighed * means.conj()).imag * times[:, None]
        by_lever = np.stack([scores * BINS, scores]).reshape(2, -1, self._size).take(self._places, axis=2)
        by_point = np.array([np.hstack([np.bincount(self._points, block) for block in each]) for each in by_lever])
        known = prior[[[0, 1], [1, 2]]]
        return np.linalg.solve(known + by_point @ by_point.T, by_point.sum(axis=1) - known @ drift)


_copies = functools.lru_cache(maxsize=16)(_Copies)


def _turned(drift: Array, times: Array, *rows: Array) -> None:
    for each in rows:
        turn_back(each, BINS, drift[0] * times, drift[1] * times)


def _follow_copies(
    symbols: Array, weighed: Array, snr: Array, times: Array, copies: _Copies, opening: Opening
) -> tuple[Array, Array, Array]:
    """Turn the symbols back. It returns the drift, and each point's mean and variance."""
    means, spreads = np.zeros(symbols.shape, np.complex64), np.zeros(symbols.shape, np.float32)
    information, centre, lever = opening.information.copy(), opening.centre, 2 * math.pi * times[-1]
    drift = step = copies.drift(weighed, snr, times, information)
    a, b, c = information.tolist()
    doubt = lever * math.sqrt(max(c * centre**2 - 2 * b * centre + a, 0) / (a * c - b * b))
    for steps in range(_MOST_STEPS + 1):
        _turned(step, times, symbols, weighed)
        copies.expect(weighed, means, spreads)
        if not doubt > _SETTLED or steps == _MOST_STEPS:
            break
        step = copies.step(weighed, means, times, opening.information, drift)
        drift, doubt = drift + step, lever * abs(step[0] * centre + step[1])
    return drift, means, spreads


def _robo_llrs(weighed: Array, layout: Layout) -> Array:
    return np.asarray(weighed.view(np.float32)[:, : layout.symbol_bits] * np.float32(-(8**0.5))).ravel()


def _equalised(symbols: Array, gains: Array, trust: Array) -> tuple[Array, Array]:
    powers = power_of(gains) + np.float32(1e-20)
    return symbols * (gains.conj() / powers), trust * powers


def _follow_points(
    symbols: Array, gains: Array, noise: Array, times: Array, sizes: Array, prior: Array
) -> tuple[Array, Array, Array]:
    """The same for a tone map."""
    means, spreads = np.zeros_like(symbols), np.zeros(symbols.shape, np.float32)
    seen = _equalised(symbols, gains, matched(symbols, gains, noise)[1])
    drift = decisions.follow_points(*seen, sizes, LEVELS, BINS, times, prior, means, spreads)
    _turned(drift, times, symbols)
    return drift, means, spreads


def read_payload(
    samples: Array, carriers: Carriers, opening: Opening, layout: Layout, count: int, measures: bool
) -> Payload:
    """Of `count` symbols. If it `measures`, the noise must be the line's even where the mode could stand more."""
    measured = opening.matched * (1 / opening.weights)
    gains, errors, _ = smoothed(STEPS, measured, opening.weights, opening.shape, opening.roughness)
    gains, noise, is_robo = gains.astype(np.complex64), opening.noise + errors, layout.mode.copies > 1
    starts, times, zeros = (each[1:] for each in carriers.windows(count, layout.guard))
    skipped = SKIPPED * carriers.waveform.tick
    snr = _ROBO_SNR if is_robo and not measures else float((power_of(gains) / opening.noise).max())
    windows = starts - skipped, times, zeros - skipped
    symbols = carriers.symbols(samples, windows, opening.drift, opening.delay, opening.level, snr)
    if is_robo:
        weighed, ratios = matched(symbols, gains, noise)[0], (power_of(gains) / noise).astype(np.float32)
        if not measures and np.count_nonzero(ratios > _AMPLE) > 0.75 * CARRIERS:
            drift = _copies(layout).drift(weighed, ratios, times, opening.information.copy())
            _turned(drift, times, weighed)
            return Payload(_robo_llrs(weighed, layout), None, gains, noise, opening.drift + drift)
        drift, means, spreads = _follow_copies(symbols, weighed, ratios, times, _copies(layout), opening)
    else:
        drift, means, spreads = _follow_points(symbols, gains, noise, times, layout.bits, opening.information)

    # One step of expectation-maximisation, with the points as soft pilots. Filler is unknown, and is left out.
    is_used = layout.bits > 0
    factors, products, powers, energy = soft_sums(symbols, gains, np.where(is_used, noise, np.inf), means, spreads)
    noise = noise_in_bands((energy * is_used + opening.noise)[None], (count * is_used + 1.0)[None])[0] + FLOOR
    weights = opening.weights + powers * is_used / noise
    gains = smoothed(STEPS, (opening.matched + products / noise) / weights, weights, opening.shape)[0]
    gains = gains.astype(np.complex64)

    if is_robo:
        llrs = _robo_llrs(matched(symbols, gains, noise, factors)[0], layout)
    else:
        llrs, trust = np.empty(count * layout.symbol_bits, np.float32), matched(symbols, gains, noise, factors)[1]
        decisions.demap(*_equalised(symbols, gains, trust), layout.bits, LEVELS, llrs)
    return Payload(llrs.ravel(), symbols, gains, noise, opening.drift + drift)
