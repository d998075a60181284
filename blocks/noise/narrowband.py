"""Interference from broadcast stations and other narrow sources."""

import functools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plcflow import Array, Hertz, Noise, Samples, Stream

from ..dsp.shaped import Pool, filtered_noise, shaping_taps
from .level import Interference, band_of, centre_of, sample_rate_of

__all__ = ["NarrowbandNoise"]

_BLOCK = 4096
_TAPS_PER_BANDWIDTH = 5
_MAX_TAPS = 1 << 18
#: A description has only filtered noise, so a pure tone is described as the narrowest band of this many taps.
_TONE_TAPS = 1 << 15


@functools.lru_cache(maxsize=8)
def _band_taps(cycles: tuple[float, ...], shares: tuple[float, ...], width: float, is_complex: bool) -> Array:
    """A filter of unit energy whose |H|² is Gaussian bumps of this half-power width, in cycles a sample."""
    length = 1 << max(6, int(np.ceil(np.log2(_TAPS_PER_BANDWIDTH / width))))
    grid, density = np.fft.fftfreq(length), np.zeros(length)
    for centre, share in zip(cycles, shares, strict=True):
        for image in (centre,) if is_complex else (centre, -centre):
            density += share * np.exp2(-((2 * ((grid - image + 0.5) % 1 - 0.5) / width) ** 2))
    taps = shaping_taps(density, is_complex)
    return np.asarray(taps / np.linalg.norm(taps))


@functools.lru_cache(maxsize=8)
def _phasors(cycles: tuple[float, ...]) -> Array:
    """(tones, block): each tone over one block."""
    return np.asarray(np.exp(2j * np.pi * np.outer(cycles, np.arange(_BLOCK))), np.complex64)


class NarrowbandNoise(Interference):
    """Add narrowband interferers: pure tones of random phase, or bands of Gaussian noise.

    The level is that of all the interferers together, and `levels_db` shares it out. With a `bandwidth`, each has a
    bell-shaped (Gaussian) spectrum of that width at half power. The input needs a sample rate.

    Ports: `in` and `out` are real or complex samples of any shape.

    >>> stations = NarrowbandNoise(frequencies=["6 MHz", "9.5 MHz"], levels_db=[0, -6], sinr_db=0)
    >>> out = run_block(stations, described(np.zeros((1, 100)), sample_rate=50e6))
    >>> power = 2 * np.abs(np.fft.rfft(out[0]) / 100) ** 2
    >>> {int(k): round(float(power[k]), 2) for k in np.flatnonzero(power > 1e-6)}
    {12: 0.8, 19: 0.2}
    """

    frequencies: tuple[Hertz, ...] = Field(min_length=1, max_length=256, description="The interferers' frequencies")
    levels_db: tuple[Annotated[float, Field(ge=-200, le=200)], ...] | None = Field(
        None, description="Their powers relative to each other; equal by default"
    )
    bandwidth: Hertz = Field(0.0, ge=0, description="Each one's width at half power; 0 for pure tones")
    centre_frequency: Hertz | None = Field(
        None, ge=0, description="Complex streams: what 0 Hz stands for; by default the channel's, or else fs / 2"
    )

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @field_validator("frequencies", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, str | int | float) else given

    @model_validator(mode="after")
    def _has_a_level_each(self) -> Self:
        if self.levels_db is not None and len(self.levels_db) != len(self.frequencies):
            raise ValueError(f"there are {len(self.frequencies)} frequencies but {len(self.levels_db)} levels_db")
        if len(set(self.frequencies)) < len(self.frequencies):
            raise ValueError("frequencies holds the same one twice")
        return self

    def configure(self, stream: Stream) -> Stream:
        rate, centre = sample_rate_of(stream), centre_of(stream, self.centre_frequency)
        self._is_complex = stream.is_complex
        low, high = (centre - rate / 2, centre + rate / 2) if stream.is_complex else band_of(stream, None)
        for frequency in self.frequencies:
            if not low < frequency < high:
                raise ValueError(f"{frequency:g} Hz is not inside this stream's band, {low:g} to {high:g} Hz")
        narrowest = _TAPS_PER_BANDWIDTH * rate / _MAX_TAPS
        if self.bandwidth and not narrowest <= self.bandwidth <= rate / 4:
            raise ValueError(f"at this sample rate, bandwidth is {narrowest:g} to {rate / 4:g} Hz, or 0 for pure tones")
        self._cycles = tuple((frequency - centre) / rate for frequency in self.frequencies)
        powers = 10 ** (np.array(self.levels_db or [0.0] * len(self._cycles)) / 10)
        self._shares, self._variance = powers / powers.sum(), self._level(stream)
        width = self.bandwidth / rate or _TAPS_PER_BANDWIDTH / _TONE_TAPS
        self._taps = _band_taps(self._cycles, tuple(self._shares), width, stream.is_complex)
        return stream.with_noise(Noise((self._variance,), taps=self._taps))

    def start(self) -> None:
        self._noise = filtered_noise(self._taps, self._variance, self.rng) if self.bandwidth else self._tones()

    def _tones(self) -> Pool:
        amplitudes = np.sqrt(self._variance * self._shares * (1 if self._is_complex else 2))
        turns, phasors = self.rng.random(len(amplitudes)), _phasors(self._cycles)
        advance = np.multiply(self._cycles, _BLOCK) % 1

        def make() -> Array:
            block: Array = (amplitudes * np.exp(2j * np.pi * turns)).astype(np.complex64) @ phasors
            turns[:] = (turns + advance) % 1
            return block if self._is_complex else block.real

        return Pool(make)

    def work(self, x: Array) -> Array:
        return self._noise.added_to(x)
