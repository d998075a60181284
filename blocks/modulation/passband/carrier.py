"""A baseband signal on a carrier: the filters at both ends, and what they make of a description."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from plcflow import Array, Noise, Samples, Stream

from ...basic.frequency_shift import shifted
from ...basic.notes import Note
from ...dsp.polyphase import Polyphase

_POINTS = 4096
#: A pulse is cut this many samples from its peak, over its roll-off. The rest is 60 dB down.
_REACH = 6.4
_MAX_TABLE = 1 << 23


def _root_raised_cosine(t: Array, roll_off: float) -> Array:
    """The sum of sincs, which unlike the usual quotient has no points to treat apart."""
    edges = sum(np.sinc(roll_off * t + side) * np.cos(np.pi * (t + side)) for side in (0.25, -0.25))
    return np.asarray((1 - roll_off) * np.sinc((1 - roll_off) * t) + roll_off * edges)


def _raised_cosine(t: Array, roll_off: float) -> Array:
    return np.asarray(np.sinc(t) * np.pi / 4 * (np.sinc(roll_off * t + 0.5) + np.sinc(roll_off * t - 0.5)))


@functools.lru_cache(maxsize=6)
def _filter(ratio: Fraction, roll_off: float, is_root: bool) -> Polyphase:
    reach = max(16, math.ceil(_REACH / roll_off))
    if 2 * reach * max(ratio.numerator, ratio.denominator) > _MAX_TABLE:
        raise ValueError(f"rates in the ratio {ratio} need too large a filter at this roll_off. Choose a simpler ratio")
    return Polyphase(
        ratio, functools.partial(_root_raised_cosine if is_root else _raised_cosine, roll_off=roll_off), reach
    )


class Upconverted(NamedTuple):
    """What an Upconverter took, and where it put it."""

    baseband: Stream
    centre_frequency: float
    roll_off: float
    margin: int


UPCONVERTED = Note[Upconverted]("upconverted")


@dataclass(frozen=True)
class Carrier:
    cycles: float  # of the carrier, in a passband sample
    ratio: Fraction  # passband samples in a baseband sample
    roll_off: float

    @property
    def up(self) -> Polyphase:
        return _filter(self.ratio, self.roll_off, is_root=True)

    @property
    def down(self) -> Polyphase:
        return _filter(1 / self.ratio, self.roll_off, is_root=True)

    def _passed(self, cycles: Array) -> Array:
        """The share of power that either filter passes, at cycles a baseband sample."""
        return np.asarray(np.cos(np.pi / 2 * np.clip((np.abs(cycles) - 0.5) / self.roll_off + 0.5, 0, 1)) ** 2).round(
            15
        )

    def _on_the_line(self, spectrum: Array | None) -> Array:
        """A baseband spectrum as the passband's, with mean 1."""
        points = max(_POINTS, 1 << math.ceil(math.log2(256 * self.ratio)))
        cycles = (np.abs(np.fft.fftfreq(points)) - self.cycles) * float(self.ratio)
        moved = self._passed(cycles) * _at(spectrum, cycles)
        return np.asarray(moved / (moved.mean() or 1))

    def _folded(self, spectrum: Array | None) -> Array:
        """The baseband density that a real signal of this density gives."""
        cycles = np.fft.fftfreq(_POINTS) + np.arange(-1, 2)[:, None]
        moved = self._passed(cycles) * _at(spectrum, self.cycles + cycles / float(self.ratio))
        return np.asarray(moved.sum(axis=0) * 2 / float(self.ratio))

    def passband(self, x: Stream) -> Stream:
        """The line's description. Its response starts anew, and its notes are not those of the baseband."""

        def moved(noise: Noise) -> Noise:
            taps = _taps_with(noise.scale * self._on_the_line(noise.spectrum(_POINTS))).real
            return dataclasses.replace(noise, taps=taps, profile=None)

        out = x.to(Samples, np.float32, power=x.power, notes={}).stretched(float(self.ratio))
        return out.replace(spectrum=self._on_the_line(x.spectrum), noise=tuple(map(moved, x.noise)))

    def baseband(self, line: Stream, sent: Stream | None) -> Stream:
        """The description after both converters or, if nothing is known to have been sent, after the second alone."""
        taps, precursors = self._response(line, is_root=sent is None)
        if sent:
            out = sent.filtered(taps, precursors).replace(dtype=np.complex64, assumed_after=line.assumed_after)
        else:
            shape = np.ones(1) if line.spectrum is None else line.spectrum / (line.spectrum.mean() or 1)
            spectrum = self._folded(shape)
            out = line.to(Samples, np.complex64, notes={}).stretched(float(1 / self.ratio))
            power = line.power and line.power * float(spectrum.mean())
            out = out.replace(power=power, spectrum=spectrum, response=taps, precursors=precursors)
        added = line.noise[len(out.noise) :]
        out = out.replace(frame=None, noise=(*out.noise, *map(self._noise_down, added)))
        is_impulsive = any(np.count_nonzero(noise.weights) > 1 or noise.profile is not None for noise in added)
        return out.assumed() if is_impulsive or line.gains is not None or not sent else out

    def _response(self, line: Stream, is_root: bool) -> tuple[Array, int]:
        taps = np.ones(1) if line.response is None else line.response
        if len(taps) == 1:
            return taps, 0
        lowered = shifted(taps, -self.cycles, line.precursors)
        assert lowered is not None
        return _filter(1 / self.ratio, self.roll_off, is_root).response(lowered, line.precursors)

    def _noise_down(self, noise: Noise) -> Noise:
        if noise.taps is None or len(noise.taps) == 1:
            taps = np.array([math.sqrt(noise.scale * 2 / self.ratio)])
        else:
            points = 1 << math.ceil(math.log2(max(_POINTS * float(self.ratio) / 4, 2 * len(noise.taps))))
            density = np.abs(np.fft.fft(noise.taps, points)) ** 2
            taps = _taps_with(self._folded(density * noise.scale / (density.mean() or 1)))
        return dataclasses.replace(noise, taps=taps, profile=None)


def _at(spectrum: Array | None, cycles: Array) -> Array:
    """A periodic spectrum at any frequencies, as the mean of each bin's width."""
    if spectrum is None:
        return np.ones(cycles.shape)
    return np.asarray(spectrum[np.rint(cycles * len(spectrum)).astype(int) % len(spectrum)])


def _taps_with(density: Array) -> Array:
    return np.fft.fftshift(np.fft.ifft(np.sqrt(density)))
