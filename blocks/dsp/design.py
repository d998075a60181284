"""From a frequency response to the taps that a sampled stream meets."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from plcflow import Array

#: The taps match the response to this share of its local RMS level...
TOLERANCE = 0.005
#: ...down to this far below its peak, over this share of the band. The rest is near a step or a cusp, as at 0 Hz.
_FLOOR, _COVERED = 1e-4, 0.99
_GRIDS = (1 << 11, 1 << 13, 1 << 15, 1 << 17)
_OFF_GRID = 0.381966  # of a bin; irrational, so that no echo beyond the grid's span can pass for one within it
_OVERSAMPLING = 8
#: The squares of the outputs still fit float32.
MAX_GAIN = 1e15


@dataclass(frozen=True)
class Sampled:
    """A channel between raised-cosine filters, sampled at `rate`, with time zero at `arrival` seconds.

    `centre` is the frequency at the middle of a complex baseband stream, or None for a real stream.
    """

    response: Callable[[Array], Array]
    rate: float
    centre: float | None
    roll_off: float
    arrival: float = 0.0

    def _grid(self, points: int) -> Array:
        return np.fft.rfftfreq(points) if self.centre is None else np.fft.fftfreq(points)

    def _shaped(self, cycles: Array) -> Array:
        """The response before sampling, at these cycles per sample."""
        hertz = cycles * self.rate + (self.centre or 0)
        gains = np.broadcast_to(np.asarray(self.response(np.abs(hertz)), np.complex128), hertz.shape)
        for wrong in hertz[~(np.abs(gains) < MAX_GAIN)][:1]:
            raise ValueError(f"its frequency response is not finite, or is too large, at {abs(wrong):.6g} Hz")
        pulse = np.cos(np.pi / 2 * np.clip((np.abs(cycles) - 0.5) / self.roll_off + 0.5, 0, 1)) ** 2
        return np.asarray(np.where(hertz < 0, gains.conj(), gains) * pulse * np.exp(2j * np.pi * hertz * self.arrival))

    def at(self, cycles: Array) -> Array:
        """The response after sampling, which folds the pulse's skirts back into the band."""
        gains = self._shaped(cycles)
        skirt = np.abs(cycles) > (1 - self.roll_off) / 2
        if skirt.any():
            gains[skirt] += self._shaped(cycles[skirt] - np.sign(cycles[skirt]))
        return gains

    def _at_strongest_echo(self, points: int) -> "Sampled":
        """The same with time zero at the strongest tap, sampled at the phase that makes the taps most compact."""
        fine, bins = points * _OVERSAMPLING, np.arange(0 if self.centre is None else -points, points)
        bins = bins[np.abs(bins) < points * (1 + self.roll_off) / 2]
        spectrum = np.zeros(fine, np.complex128)
        spectrum[bins] = self._shaped(bins / points)
        impulse = (np.fft.irfft if self.centre is None else np.fft.ifft)(spectrum, fine)
        sizes = np.abs(impulse).reshape(points, _OVERSAMPLING)
        phase = int(np.argmax((sizes**2).sum(axis=0) / (sizes.sum(axis=0) ** 2 + 1e-300)))
        peak = int(np.argmax(sizes[:, phase])) * _OVERSAMPLING + phase
        delay = ((peak + fine // 4) % fine - fine // 4) / _OVERSAMPLING
        return replace(self, arrival=self.arrival + delay / self.rate)

    def taps(self, find_arrival: bool) -> tuple[Array, int, bool]:
        """The fewest taps that meet the tolerance, the index of time zero, and whether they do meet it."""
        for points in _GRIDS:
            channel = self._at_strongest_echo(points) if find_arrival else self
            taps, zero, is_accurate = channel._taps_on(points)
            if is_accurate:
                break
        return taps, zero, is_accurate

    def _taps_on(self, points: int) -> tuple[Array, int, bool]:
        cycles, zero = self._grid(points), points // 2
        impulse = np.roll((np.fft.irfft if self.centre is None else np.fft.ifft)(self.at(cycles), points), zero)
        energy = np.abs(impulse) ** 2
        if not energy.any():
            return np.zeros(1), 0, True
        wanted = self.at(cycles + _OFF_GRID / points)
        allowed = TOLERANCE * np.maximum(_local_rms(wanted), _FLOOR * np.abs(wanted).max())
        turn = np.exp(-2j * np.pi * _OFF_GRID * (np.arange(points) - zero) / points)
        before, after = np.cumsum(energy), np.cumsum(energy[::-1])
        significant = np.flatnonzero(energy > 1e-18 * before[-1])
        for left_out in before[-1] * 10 ** -np.arange(3, 16, 0.5):
            first, last = np.searchsorted(before, left_out), points - 1 - np.searchsorted(after, left_out)
            first, last = np.clip(first, zero - points // 8, zero), np.clip(last, zero, zero + points // 4)
            # Tapering keeps the error of cutting the tails near the frequencies that cause them.
            taper = 8 + (last - first) // 8
            start = min(zero, max(first - taper + 1, significant[0]))
            kept = np.arange(start, max(zero, min(last + taper - 1, significant[-1])) + 1)
            outside = np.maximum(0, np.maximum(first - kept, kept - last)) / taper
            taps = impulse[kept] * np.cos(np.pi / 2 * outside) ** 2
            turned = np.zeros(points, np.complex128)
            turned[kept - zero] = taps * turn[kept]
            if np.mean(np.abs(np.fft.fft(turned)[: len(wanted)] - wanted) <= allowed) >= _COVERED:
                return taps, int(zero - start), True
        return taps, int(zero - start), False


def _local_rms(gains: Array) -> Array:
    """The RMS size over the neighbouring sixty-fourth of the band, so that a notch is judged by its surroundings."""
    reach = len(gains) // 128
    sums = np.cumsum(np.pad(np.abs(gains) ** 2, (reach + 1, reach), mode="edge"))
    return np.asarray(np.sqrt((sums[2 * reach + 1 :] - sums[: len(gains)]) / (2 * reach + 1)))
