"""A frame as samples, at either rate: the preamble, the symbols and the window."""

import functools

import numpy as np
import scipy.fft

from plcflow import Array

from .profile import BODY, CONTROL_GUARD, MEDIUM_GUARD, ROLL_OFF, TICK, payload_ticks
from .tables import BINS, PREAMBLE_TURNS

RATES = (75e6, 100e6)
#: In ticks: the preamble's period, and where the frame control's symbol starts.
PERIOD, PREAMBLE = 128, 1156
#: The amplitude of a payload carrier, and that of the frame control and the preamble over it.
AMPLITUDE, BOOST = 10 ** (2.2 / 20) / 64, 10 ** (0.8 / 20)


def _window() -> Array:
    """At 100 MS/s, and its end."""
    n = np.arange(497)
    return np.select([n < 70, n < 426], [0.2 * n / 70, 0.2 + 0.6 * (n - 70) / 355], 0.8 + 0.2 * (n - 425) / 70).clip(
        max=1
    )


def _masked_preamble() -> Array:
    """What eight periods with the turn of sign leave on the carriers that are on."""
    period = np.fft.irfft(PREAMBLE_TURNS) * 256 * 10 ** (3 / 20) / 512**0.5
    signs = np.repeat([1, -1], [11 * 256, 5 * 256])
    return np.asarray(np.fft.rfft(np.tile(np.roll(period, 256), 8) * signs)[BINS] / 2048)


class Waveform:
    """Both rates sample the same signal. Every attribute counts samples."""

    def __init__(self, sample_rate: float) -> None:
        self.sample_rate = sample_rate
        self.tick = tick = round(sample_rate * TICK)
        self.size, self.roll_off = BODY * tick, ROLL_OFF * tick
        self.rising = np.interp(np.arange(self.roll_off) * 4 / tick, np.arange(497), _window()).astype(np.float32)
        [masked] = self._bodies(_masked_preamble()[None])
        self.preamble = np.zeros(10 * PERIOD * tick, np.float32)
        self._add(self.preamble, masked[: 448 * tick + self.roll_off])  # two periods are sent twice
        self._add(self.preamble[448 * tick :], masked[192 * tick :])

    def _bodies(self, amplitudes: Array) -> Array:
        spectra = np.zeros((len(amplitudes), self.size // 2 + 1), np.complex64)
        spectra[:, BINS] = amplitudes / 2
        return np.asarray(scipy.fft.irfft(spectra, norm="forward"))

    def _add(self, line: Array, part: Array) -> None:
        part = part.copy()
        part[: self.roll_off] *= self.rising
        part[-self.roll_off :] *= 1 - self.rising
        line[: len(part)] += part

    def edges(self, symbols: int, guard: int) -> Array:
        """Where the frame control's symbol starts, then each of the payload's, and where one more would."""
        guards = [CONTROL_GUARD, MEDIUM_GUARD, MEDIUM_GUARD, *[guard] * (symbols - 2)][: symbols + 1]
        return np.asarray(np.cumsum([PREAMBLE, *(BODY + each for each in guards)]) * self.tick)

    def samples(self, symbols: int, guard: int) -> int:
        return (PREAMBLE + CONTROL_GUARD + BODY + payload_ticks(symbols, guard) + ROLL_OFF) * self.tick

    def frame(self, control: Array, payload: Array, guard: int) -> Array:
        """From the carriers of the frame control, and those of the payload as (symbols, carriers)."""
        edges = self.edges(len(payload), guard)
        line = np.zeros(edges[-1] + self.roll_off, np.float32)
        line[: len(self.preamble)] = self.preamble
        bodies = self._bodies(np.vstack([control * BOOST, payload]) * AMPLITUDE)
        for body, first, length in zip(bodies, edges, np.diff(edges) + self.roll_off, strict=False):
            self._add(line[first:], np.concatenate([body] * (1 + length // self.size))[-length:])
        return line

    def power(self, symbols: int, guard: int) -> float:
        """The mean over such a frame."""
        lengths = np.diff(self.edges(symbols, guard)) - 2 * float(self.rising @ (1 - self.rising))
        energy = (lengths.sum() + (BOOST**2 - 1) * lengths[0]) * len(BINS) * AMPLITUDE**2 / 2
        return float(energy + self.preamble @ self.preamble) / self.samples(symbols, guard)


waveform_at = functools.cache(Waveform)
