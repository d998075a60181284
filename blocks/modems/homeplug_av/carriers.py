"""From a frame's samples to its carriers, with the offsets of clock and carrier taken out."""

import functools
import math

import numpy as np

from plcflow import Array

from ...dsp.real_bins import RealBins
from ...dsp.windows import fade_in
from ...receivers.estimation.drift import turn_back
from .profile import BODY, CONTROL_GUARD, ROLL_OFF
from .tables import BINS, CARRIER_TURNS
from .waveform import AMPLITUDE, PERIOD, PREAMBLE, Waveform, waveform_at

#: In ticks, by how much a window's ends are tapered and overlap. A hard edge would leak when the clocks differ.
_TAPER = 8
#: The share of the spare guard that is kept for echoes before the strongest path.
_EARLY = 0.3
_MOST_TERMS = 5
_LOWEST, _HIGHEST = int(BINS[0]), int(BINS[-1])
#: In ticks, the periods of the preamble that are clear of its ends and of its turn of sign.
_PERIODS = np.array([*range(160, 160 + 6 * PERIOD, PERIOD), 992])
#: Which carriers are tones of the preamble.
TONES = np.flatnonzero(BINS % (BODY // PERIOD) == 0)
#: Their bins in a transform of one period.
TONE_BINS = BINS[TONES] // (BODY // PERIOD)


class Carriers:
    """A payload carrier through a line of gain 1 comes out at unit power. Time counts transforms from the middle of
    the frame control's window, and `drift` is the offsets of clock and carrier as in `estimation.drift`.
    """

    def __init__(self, waveform: Waveform) -> None:
        self.waveform, size, taper = waveform, waveform.size, fade_in(_TAPER * waveform.tick)
        self._length = length = size + len(taper)
        window = np.concatenate([taper, np.ones(size - len(taper)), taper[::-1]]) * 2 / (size * AMPLITUDE)
        times = (np.arange(length) - (length - 1) / 2) / size
        self._weights = np.array([window * times**n / math.factorial(n) for n in range(_MOST_TERMS)], np.float32)
        self._unturn = CARRIER_TURNS.conj()
        self._origin = float(self._starts(np.array([PREAMBLE, PREAMBLE + CONTROL_GUARD + BODY]) * waveform.tick)[0])
        period, self._periods = PERIOD * waveform.tick, _PERIODS * waveform.tick
        self._carriers, self._tones = RealBins(size, BINS), RealBins(period, TONE_BINS)
        self._flat = np.full(period, 2 * (size / period) ** 0.5 / (size * AMPLITUDE), np.float32)
        self.tone_times = (self._periods + (period - length) / 2 - self._origin) / size
        self.sent_tones = self.tones(waveform.preamble)
        self.windows = functools.lru_cache(maxsize=64)(self._windows)

    def _starts(self, edges: Array) -> Array:
        spare = np.diff(edges) - self.waveform.roll_off - self._length
        return np.asarray(edges[1:] - self._length - (_EARLY * spare).astype(int))

    def _windows(self, symbols: int, guard: int) -> tuple[Array, Array, Array]:
        """The start and the time of each symbol's window, and where its phases are zero; the frame control is first."""
        edges = self.waveform.edges(symbols, guard)
        starts, size = self._starts(edges), self.waveform.size
        return starts, (starts - self._origin) / size, edges[1:] + ROLL_OFF * self.waveform.tick - size

    def tones(self, samples: Array) -> Array:
        """(periods, tones) of the preamble, with the noise variance that a carrier has."""
        return self._tones(samples, self._periods, self._flat)

    def periods(self, samples: Array) -> Array:
        """The same of each row of (count, period)."""
        return self._tones(samples.reshape(-1), np.arange(0, samples.size, samples.shape[1]), self._flat)

    def symbols(
        self, samples: Array, windows: tuple[Array, ...], drift: Array, delay: float, level: float, snr: float
    ) -> Array:
        """(symbols, carriers) over `level`, without the reference phases and a `delay` in samples.

        A carrier that is δ spacings off leaks into the others. Its true value is a series in δ, whose terms are
        transforms of the samples times powers of the time. There are as many as keep the leak under this `snr`.
        """
        (nominal, times, zeros), size = windows, self.waveform.size
        clock, carrier = drift.tolist()
        starts = np.minimum(nominal - np.rint(clock * size * times).astype(int), len(samples) - self._length)
        worst = math.pi * max(abs(clock * _LOWEST + carrier), abs(clock * _HIGHEST + carrier))
        out = self._carriers(samples, starts, self._weights[0] * np.float32(1 / level))
        for n in range(1, _MOST_TERMS):
            if (worst**n / math.factorial(n)) ** 2 / (2 * n + 1) * snr > 0.03:
                term = self._carriers(samples, starts, self._weights[n] * np.float32(1 / level))
                out += term * ((-1j) ** n * (2 * np.pi * (clock * BINS + carrier)) ** n).astype(np.complex64)
        times = times + (starts - nominal) / size
        turn_back(out, BINS, (starts - zeros - delay) / size + clock * times, carrier * times)
        out *= self._unturn
        return out


@functools.cache
def carriers_at(sample_rate: float) -> Carriers:
    return Carriers(waveform_at(sample_rate))
