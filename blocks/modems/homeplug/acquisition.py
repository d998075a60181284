"""Finding a packet's preamble and reading its header.

Everything here works on the phases of the carriers alone. So the gain does not matter, and neither a notch nor an
impulse that rings on a few carriers can outvote the rest.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plcflow import Array

from ...coding.convolutional.search import ViterbiSearch
from .profile import FFT_SIZE, HALF_RATE, Profile
from .waveform import HEADER_BITS, HEADER_SYMBOLS, PREAMBLE_SAMPLES, SYMBOL, SYNCP_SAMPLES, read_header, waveform

#: Each transform ends this many samples early. That leaves room for echoes from 48 samples before the strongest path
#: to 108 after it, and for the clock's drift over a packet.
ADVANCE = 48

_WINDOWS, _BEHIND, _AHEAD = 48, 3, 10  # of 256 samples: searched at a time, and needed before and after those
_RUN = 4  # windows that are summed to see whether the signal repeats
_SIGMAS = 3.5  # by which that sum must stand out from noise
_LEAST_PEAK = 6.0  # of the impulse response's power, over its mean
_PERIODS = np.arange(-_BEHIND, 2)  # whole windows by which the packet may start after the run

#: A search takes SPAN samples, and covers the STEP samples that follow the first HISTORY.
HISTORY, STEP = _BEHIND * FFT_SIZE, _WINDOWS * FFT_SIZE
SPAN = HISTORY + STEP + _AHEAD * FFT_SIZE + HEADER_SYMBOLS * SYMBOL


class Found(NamedTuple):
    mode: int
    length: int
    start: int


def _phases(carriers: Array) -> Array:
    return np.asarray(carriers * (1 / np.maximum(np.abs(carriers), np.float32(1e-37))))


def _power(x: Array) -> Array:
    return np.asarray(x.real**2 + x.imag**2)


@functools.cache
def _templates(delay: int) -> tuple[Array, Array, Array]:
    """The starts that a delay allows, the preamble that each would put in the windows, and its energy."""
    starts = delay + FFT_SIZE * _PERIODS
    edges = FFT_SIZE * np.arange(-_BEHIND, _AHEAD + 1) - starts[:, None]
    # (starts, windows): the share of each window that holds SYNCP, less the share that holds SYNCM
    weights = np.diff(2 * edges.clip(0, SYNCP_SAMPLES) - edges.clip(0, PREAMBLE_SAMPLES)) / FFT_SIZE
    return starts, weights.astype(np.complex64), (weights**2).sum(axis=1)


class Acquisition:
    """The search for packets, in stages that each cost more and pass fewer false alarms."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._waveform = profile, waveform(profile)
        self._search = ViterbiSearch(HALF_RATE, HEADER_BITS, soft=False)
        self._threshold = _RUN + _SIGMAS * np.sqrt(_RUN * (_RUN - 1) / profile.carriers)

    def first_packet(self, samples: Array) -> Found | None:
        """The first packet with a valid header whose preamble shows in the searched part of SPAN samples."""
        windows = samples[: (_BEHIND + _WINDOWS + _AHEAD) * FFT_SIZE].reshape(-1, FFT_SIZE)
        phases = _phases(self._waveform.bare_grid.demodulate(windows))
        for window, total in self._repetitions(phases):
            delay = self._delay(total)
            if delay is None:
                continue
            start, reference = self._aligned(phases[window - _BEHIND : window + _AHEAD], delay)
            start += window * FFT_SIZE
            header = self._header(samples[start + PREAMBLE_SAMPLES :], reference)
            if header and self._profile.holds(*header):
                return Found(*header, start)
        return None

    def _repetitions(self, phases: Array) -> Iterator[tuple[int, Array]]:
        """The runs of windows over which the carriers keep their phases better than in the runs beside them."""
        first, count = _BEHIND - 1, _WINDOWS + 2
        totals = np.sum([phases[first + i : first + i + count] for i in range(_RUN)], axis=0)
        level = _power(totals).mean(axis=1)
        is_peak = (level[1:-1] > self._threshold) & (level[1:-1] >= level[:-2]) & (level[1:-1] >= level[2:])
        return ((_BEHIND + i, totals[i + 1]) for i in np.flatnonzero(is_peak).tolist())

    def _delay(self, total: Array) -> int | None:
        """Where SYNCP starts within a window, by the strongest path; None if what repeats is not SYNCP."""
        spectrum = np.zeros(FFT_SIZE, np.complex128)
        spectrum[self._profile.bins] = total * np.abs(total) * self._waveform.syncp.conj()
        response = _power(np.fft.ifft(spectrum))
        return int(response.argmax()) if response.max() > _LEAST_PEAK * response.mean() else None

    def _aligned(self, phases: Array, delay: int) -> tuple[int, Array]:
        """The start that best explains the turn from SYNCP to SYNCM, and the mean phasor of each carrier from there."""
        starts, weights, energies = _templates(delay)
        totals = weights @ phases
        best = int((_power(totals).sum(axis=1) / energies).argmax())
        turn = np.exp(2j * np.pi * delay / FFT_SIZE * self._profile.bins)
        return int(starts[best]), totals[best] * turn / np.abs(weights[best]).sum()

    def _header(self, samples: Array, reference: Array) -> tuple[int, int] | None:
        """The header is coherent BPSK, against the preamble."""
        symbols = samples[: HEADER_SYMBOLS * SYMBOL].reshape(HEADER_SYMBOLS, SYMBOL)
        phases = _phases(self._waveform.grid.demodulate(symbols, ADVANCE))
        # The weight is the concentration of the von Mises distribution that has the reference's length as its mean.
        steadiness = np.minimum(_power(reference), 0.8)
        soft = (phases * reference.conj()).real * (2 - steadiness) / (1 - steadiness)
        llrs = np.bincount(self._waveform.header_order.ravel(), soft.ravel()).astype(np.float32)
        return read_header(np.packbits(self._search.decode(llrs[None])[0]).tobytes())
