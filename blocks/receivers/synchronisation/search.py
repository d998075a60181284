"""The search for a preamble, in stages that each cost more and pass fewer false alarms.

It works on the phases of the carriers alone. So the gain does not matter, and neither a notch nor an impulse that
rings on a few carriers can outvote the rest.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

from ...modulation.preamble import Preamble

_WINDOWS, _BEHIND = 48, 3  # of one period each: searched at a time, and needed before those
_SIGMAS = 3.5  # by which a run of windows must repeat better than noise does
_SURE_SIGMAS = 6.0  # the same for the whole preamble, where no header confirms it
_LEAST_PEAK = 6.0  # of the impulse response's power, over its mean
_FLOATS = 16
_PERIODS = np.arange(-_BEHIND, 2)  # whole windows by which the packet may start after the run


class Candidate(NamedTuple):
    start: int
    carriers: Array  # the mean phasor of each, in a window from the start; its length is from 0 to 1
    offset: float  # of the carrier frequency, in cycles a period
    phases: Array  # (windows, carriers) around the preamble
    weights: Array  # each window's share of the repeats, less its share of the inverted part


def phases_of(carriers: Array) -> Array:
    """Rows of complex64 at unit size, in place. A zero stays zero."""
    _normalise(carriers.view(np.float32))
    return carriers


@simd.kernel
def _normalise(rows: Array) -> None:
    for row in range(len(rows)):
        for i in range(0, rows.shape[1], _FLOATS):
            floats = simd.load(rows, (row, i), _FLOATS, rows.shape[1] - i)
            re, im = simd.even(floats), simd.odd(floats)
            scale = 1.0 / simd.maximum(simd.maximum(abs(re), abs(im)), 1e-37)  # so that no square overflows
            re, im = re * scale, im * scale
            scale = 1.0 / simd.sqrt(simd.maximum(re * re + im * im, 1e-30))
            simd.store(rows, (row, i), simd.interleave(re * scale, im * scale), rows.shape[1] - i)


@simd.kernel
def _steadiness(rows: Array, run: int, out: Array) -> None:
    """The squared length of the sum of `run` rows, from each row on."""
    for first in range(len(out)):
        squares = simd.splat(0, _FLOATS, np.float32)
        for i in range(0, rows.shape[1], _FLOATS):
            total = simd.splat(0, _FLOATS, np.float32)
            for row in range(first, first + run):
                total += simd.load(rows, (row, i), _FLOATS, rows.shape[1] - i)
            squares += total * total
        out[first] = simd.reduce_add(squares)


def power_of(x: Array) -> Array:
    return np.asarray(x.real**2 + x.imag**2)


def turned_back(samples: Array, cycles: float, first: int = 0) -> Array:
    """Without a carrier offset of this many cycles a sample."""
    turns = (np.arange(first, first + len(samples)) * cycles % 1 * (-2 * np.pi)).astype(np.float32)
    return np.asarray(samples * (np.cos(turns) + 1j * np.sin(turns)))


class Search:
    """It takes `span` samples at a time, and covers the `step` samples that follow the first `history`."""

    def __init__(self, preamble: Preamble, has_offset: bool, sigmas: float | None = None) -> None:
        self._sigmas = sigmas or _SIGMAS
        self._preamble, self._grid, self._has_offset = preamble, preamble.grid, has_offset
        self._size = size = preamble.grid.size
        self._run = preamble.repeats - 2  # windows that are summed to see whether the signal repeats
        self._ahead = math.ceil(2 + preamble.samples / size)
        self.history, self.step = _BEHIND * size, _WINDOWS * size
        self.span = self.history + self.step + self._ahead * size
        self._templates = functools.cache(self._templates_for)

    def candidates(self, samples: Array) -> Iterator[Candidate]:
        size = self._size
        phases = phases_of(self._grid.demodulate(samples[: self.span].reshape(-1, size)))
        for window, offset in self._turning_runs(phases) if self._has_offset else self._steady_runs(phases):
            around = phases[window - _BEHIND : window + self._ahead]
            if offset:
                piece = turned_back(samples[(window - _BEHIND) * size : (window + self._ahead) * size], offset / size)
                around = phases_of(self._grid.demodulate(piece.reshape(-1, size)))
            delay = self._delay(around[_BEHIND : _BEHIND + self._run].sum(axis=0))
            if delay is None:
                continue
            starts, weights, energies = self._templates(delay)
            totals = weights @ around
            best = int((power_of(totals).sum(axis=1) / energies).argmax())  # it explains the turn of the sign best
            carriers = totals[best] * np.exp(2j * np.pi * delay / size * self._grid.bins) / np.abs(weights[best]).sum()
            yield Candidate(int(starts[best]) + window * size, carriers, offset, around, weights[best].real)

    def _runs(self, rows: Array, length: int) -> Array:
        """The sum of this many rows, from each searched window and one more on either side."""
        return np.asarray(np.sum([rows[_BEHIND - 1 + i :][: _WINDOWS + 2] for i in range(length)], axis=0))

    def _steady_runs(self, phases: Array) -> Iterator[tuple[int, float]]:
        """The runs of windows over which the carriers keep their phases better than in the runs beside them."""
        run, carriers, level = self._run, phases.shape[1], np.empty(_WINDOWS + 2, np.float32)
        _steadiness(phases[_BEHIND - 1 :].view(np.float32), run, level)
        least = carriers * run + self._sigmas * math.sqrt(run * (run - 1) * carriers)
        return ((_BEHIND + i, 0.0) for i in _peaks(level, least))

    def _turning_runs(self, phases: Array) -> Iterator[tuple[int, float]]:
        """The same, where all the carriers turn by one angle from each window to the next."""
        turns = self._runs((phases[1:] * phases[:-1].conj()).sum(axis=1), self._run - 1)
        peaks = _peaks(power_of(turns), self._sigmas**2 / 2 * (self._run - 1) * phases.shape[1])
        return ((_BEHIND + i, float(np.angle(turns[i + 1])) / (2 * np.pi)) for i in peaks)

    def _delay(self, total: Array) -> int | None:
        """Where the symbol starts within a window, by the strongest path; None if what repeats is another."""
        spectrum = np.zeros(self._size, np.complex128)
        spectrum[self._grid.bins] = total * np.abs(total) * self._preamble.carriers.conj()
        response = np.abs(np.fft.ifft(spectrum, norm="ortho"))
        least = min(_LEAST_PEAK, self._grid.carriers / 6)  # no peak exceeds the number of carriers
        peak = int(response.argmax())
        return peak if response[peak] ** 2 * self._size > least * (response @ response) else None

    def _templates_for(self, delay: int) -> tuple[Array, Array, Array]:
        """The starts that a delay allows, the preamble that each would put in the windows, and its energy."""
        size, preamble = self._size, self._preamble
        starts = delay + size * _PERIODS
        edges = size * np.arange(-_BEHIND, self._ahead + 1) - starts[:, None]
        weights = np.diff(2 * edges.clip(0, preamble.repeats * size) - edges.clip(0, preamble.samples)) / size
        return starts, weights.astype(np.complex64), (weights**2).sum(axis=1)


def _peaks(level: Array, threshold: float) -> list[int]:
    inner = level[1:-1]
    return list(np.flatnonzero((inner > threshold) & (inner >= level[:-2]) & (inner >= level[2:])).tolist())


def is_sure(found: Candidate) -> bool:
    """Whether noise would hardly ever match so well, and the sign does turn where it should."""
    weights, carriers = found.weights, found.phases.shape[1]
    match = power_of(weights @ found.phases).mean() / (weights**2).sum()
    limit = (1 - 1 / (9 * carriers) + _SURE_SIGMAS / math.sqrt(9 * carriers)) ** 3  # Wilson and Hilferty
    shares = [part / part.sum() for part in (weights.clip(min=0), weights.clip(max=0))]
    before, after = (share @ found.phases for share in shares)
    steady = power_of(before).mean() - (shares[0] ** 2).sum()
    return bool(match > limit and -(before * after.conj()).real.mean() > 0.4 * steady)


def offsets(preamble: Preamble, samples: Array) -> tuple[float, float]:
    """How fast the carriers turn over the repeats, in cycles a period: at the band's centre, and more for each bin.

    Half a period is left out at each end, where echoes differ. Each carrier counts by its power.
    """
    grid = preamble.grid
    carriers = grid.demodulate(samples[grid.size // 2 :][: (preamble.repeats - 1) * grid.size].reshape(-1, grid.size))
    times, mean = np.arange(len(carriers)) - (len(carriers) - 1) / 2, carriers.mean(axis=0, dtype=complex)
    weights = np.maximum(power_of(mean) - carriers.var(axis=0).mean() / (len(carriers) - 1), 1e-300)
    turns = ((times @ carriers) * mean.conj()).imag / (times @ times) / (2 * np.pi)  # each times its weight
    bins = np.fft.fftfreq(grid.size, 1 / grid.size)[grid.bins]
    bins = bins if grid.real else bins - np.average(bins, weights=weights)
    return float(turns.sum() / weights.sum()), float(turns @ bins / (weights @ bins**2))
