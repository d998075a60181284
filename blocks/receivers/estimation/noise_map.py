"""Noise that differs between carriers and in time, from samples of it that each have one degree of freedom."""

import math

import numpy as np

from plcflow import Array, simd

_LOUD_SHARE = 0.3  # of a packet's symbols: so few may decide a mean, if the noise is not steady after all
_ALL = 1 << 20
#: A step is (the rows that it pools, the carriers that it reaches on each side, the squared sigmas that convince it).
_STEADY = np.array([(1, 3, 6), (1, 0, 6)])
_COARSE_TO_FINE = np.array([
    (1, _ALL, 9), (_ALL, 3, 6), (_ALL, 0, 6), (1, _ALL, 9),
    (8, 2, 7), (8, 0, 7), (1, 6, 7), (3, 1, 8), (1, 2, 8), (1, 0, 10),
])  # fmt: skip
_SURPRISES = np.array([(1, _ALL, 10), (1, 4, 12)])
_MAINS = (45.0, 65.0)
_HARMONICS, _GRID_RATE = 8, 4096.0
_MOST_CELLS = 256
_CLEAR_SECONDS, _CLEAR_RATIO = 0.15, 4.0


@simd.kernel(inline=True)
def _factor(ratio: float, count: float, convincing: float) -> float:
    """As much of a mean of `count` ratios as cannot be chance."""
    if count * (ratio - 1) ** 2 <= convincing * ratio:  # a bound on the deviance that spares the logarithm
        return 1.0
    deviance = count * (ratio - 1 - math.log(ratio))
    return ratio ** (1 - (convincing / deviance) ** 2) if deviance > convincing else 1.0


@simd.kernel(inline=True)
def _factors(ratios: Array, count: float, reach: int, convincing: float, out: Array) -> None:
    carriers = len(ratios)
    if reach >= carriers:
        out[:] = _factor(ratios.mean(), count * carriers, convincing)
        return
    for k in range(carriers):
        low, high, total = max(0, k - reach), min(carriers, k + reach + 1), 0.0
        for near in range(low, high):
            total += ratios[near]
        out[k] = _factor(total / (high - low), count * (high - low), convincing)


@simd.kernel
def _refine(noise: Array, means: Array, counts: Array, steps: Array) -> None:
    """Scale `noise` towards `means`, patch by patch. Each row is the mean of its count of samples."""
    rows, carriers = means.shape
    ratios, factors = np.empty(carriers), np.empty(carriers)
    for step in range(len(steps)):
        pools, reach, convincing = steps[step, 0], steps[step, 1], steps[step, 2]
        for first in range(0, rows, pools):
            last, count = min(first + pools, rows), 0.0
            for row in range(first, last):
                count += counts[row]
            if count:
                ratios[:] = 0
                for row in range(first, last):
                    share = counts[row] / count
                    for k in range(carriers):
                        ratios[k] += share * means[row, k] / noise[row, k]
                _factors(ratios, count, reach, convincing, factors)
                for row in range(first, last):
                    for k in range(carriers):
                        noise[row, k] *= factors[k]


def _fitted(means: Array, counts: Array, steps: Array) -> Array:
    noise = np.full(means.shape, (counts @ means).mean() / counts.sum())
    _refine(noise, means, counts, steps)
    return noise


def steady_noise(samples: Array) -> Array:
    """One level for each carrier."""
    levels = _fitted(samples.mean(axis=0)[None], np.array([_LOUD_SHARE * len(samples)]), _STEADY)
    return np.repeat(levels, len(samples), axis=0)


def symbol_noise(samples: Array) -> Array:
    """A level for each carrier of each symbol, from these samples alone."""
    return _fitted(samples, np.ones(len(samples)), _COARSE_TO_FINE)


@simd.kernel
def _fold(samples: Array, cells: Array, means: Array, counts: Array) -> None:
    """Take each row of samples into the running mean of its cell."""
    for row in range(len(samples)):
        counts[cells[row]] += 1
        mean, share = means[cells[row]], 1 / counts[cells[row]]
        for k in range(len(mean)):
            mean[k] += share * (samples[row, k] - mean[k])


class MainsMap:
    """The noise at each phase of the mains, from the symbols of about the last `memory` seconds."""

    def __init__(self, symbol_time: float, memory: float, frequency: float | None) -> None:
        self._symbol_time, self._memory = symbol_time, memory
        self._range = (0.98 * frequency, 1.02 * frequency) if frequency else _MAINS
        self._packets: list[tuple[Array, Array]] = []  # the time of each symbol, and its samples
        self._searched_at = self._rows = self._new_rows = 0.0
        #: The likeliest frequency, and whether it stands out as it would not in steady noise or in a short stretch.
        self.frequency, self.is_clear = frequency or 50.0, False

    def learnt(self, samples: Array, start: float) -> Array:
        """The noise on a packet, which starts at this time, after learning from it."""
        times = start + self._symbol_time * np.arange(len(samples))
        self._packets.append((times, samples))
        self._new_rows += len(times)
        if 2 * self._new_rows > self._rows or not 0 <= start - self._searched_at < self._memory / 2:
            self._start_anew(start)
        else:
            _fold(samples, self._cells(times), self._means, self._counts)
        noise = _fitted(self._means, self._counts, _COARSE_TO_FINE)[self._cells(times)]
        _refine(noise, samples, np.ones(len(times)), _SURPRISES)
        return np.asarray(noise)

    def _start_anew(self, now: float) -> None:
        """Forget what is old, find the frequency again, and fold the rest by it."""
        self._packets = [packet for packet in self._packets if packet[0][0] <= now <= packet[0][-1] + self._memory]
        times, samples = (np.concatenate(each) for each in zip(*self._packets, strict=True))
        self._searched_at, self._rows, self._new_rows = now, len(times), 0
        self.frequency, self.is_clear = self._searched(times, samples)
        count = min(max(1, round(1 / (self.frequency * self._symbol_time))), _MOST_CELLS)  # two for each symbol
        self._means, self._counts = np.zeros((count, samples.shape[1])), np.zeros(count)
        _fold(samples, self._cells(times), self._means, self._counts)

    def _cells(self, times: Array) -> Array:
        half_cycles = (times - self._searched_at) * (2 * self.frequency)
        return np.asarray(np.floor(half_cycles * len(self._counts)).astype(np.int64) % len(self._counts))

    def _searched(self, times: Array, samples: Array) -> tuple[float, bool]:
        """The frequency whose even harmonics hold most of the changes of level, in each half of the band."""
        places = ((times - times.min()) * _GRID_RATE + 0.5).astype(np.int64)
        size = 1 << max(12, int(4 * places.max()).bit_length())
        powers = np.zeros(size // 2 + 1)
        for half in np.array_split(samples, min(2, samples.shape[1]), axis=1):
            levels = np.log(half.mean(axis=1))
            spectrum = np.fft.rfft(np.bincount(places, levels - levels.mean()).astype(np.float32), size)
            powers += spectrum.real**2 + spectrum.imag**2
        trials = np.arange(*self._range, _GRID_RATE / size / (2 * _HARMONICS))
        lines = np.outer(np.arange(1, _HARMONICS + 1), trials * (2 * size / _GRID_RATE))
        scores = np.interp(lines, np.arange(len(powers)), powers, right=0).sum(axis=0)
        is_clear = places.max() > _CLEAR_SECONDS * _GRID_RATE and scores.max() > _CLEAR_RATIO * np.median(scores)
        return float(trials[scores.argmax()]), bool(is_clear)
