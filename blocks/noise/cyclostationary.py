"""Gaussian noise with a spectrum of its own in each region of the mains half-cycle."""

import functools
import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Flags, Hertz, Noise, Samples, Stream, simd

from ..dsp.shaped import Pool
from .awgn import NoiseLevel
from .level import band_of, centre_of, sample_rate_of
from .mains import HIT_LEVEL
from .spectra import TOLERANCE_DB, floored, taps_following, too_steep, unit_filter

__all__ = ["CyclostationaryNoise"]

_MOST_REGIONS, _MOST_POINTS = 64, 1 << 14

_Decibels = Annotated[float, Field(ge=-400, le=400)]
_Spectrum = Annotated[tuple[_Decibels, ...], Field(min_length=1, max_length=_MOST_POINTS)]
_Taps = Annotated[tuple[Annotated[float, Field(ge=-1e20, le=1e20)], ...], Field(min_length=1, max_length=_MOST_POINTS)]


@functools.lru_cache(maxsize=8)
def _designed(
    frequencies: tuple[float, ...], spectra_db: tuple[_Spectrum, ...], rate: float, centre: float, is_complex: bool
) -> tuple[Array, float]:
    """(regions, taps): filters with these spectra and one delay. Also their worst error in dB."""

    def wanted(spectrum: _Spectrum, cycles: Array) -> Array:
        return floored(np.interp(np.abs(centre + rate * cycles), frequencies, spectrum))

    least = rate / np.diff(frequencies).min(initial=rate)
    designs = [taps_following(functools.partial(wanted, each), is_complex, least) for each in spectra_db]
    longest = max(len(taps) for taps, _ in designs)
    return np.array([np.pad(taps, (longest - len(taps)) // 2) for taps, _ in designs]), max(e for _, e in designs)


def _mean_filter(taps: Array, shares: Array, is_complex: bool) -> Array | None:
    """A filter of unit energy whose spectrum is the mean over the regions. None if that is white."""
    if taps.shape[1] == 1:
        return None
    return unit_filter(shares @ np.abs(np.fft.fft(taps, max(256, 2 * taps.shape[1]))) ** 2, is_complex)


class CyclostationaryNoise(NoiseLevel):
    """Add Gaussian noise that has its own level and spectrum in each region of the mains half-cycle.

        n[k] = 10^(level_r / 20) Σ h_r[j] w[k - j],   r = the region that sample k is in,   w white

    The regions follow each other from a zero crossing of the mains, and `shares` gives their lengths. Give the filters
    as `spectra_db` at `frequencies`, which suits any sample rate, or as `taps` at the stream's rate. With neither, each
    region is white. A spectrum is straight in dB between its points and flat beyond them. It is followed within
    0.25 dB, down to 100 dB below its peak. `NoiseFit` finds these parameters from a recording.

    Levels and spectra are relative. The whole is scaled to a level that is set as for `Awgn`, against the mean variance
    over the cycle and the whole sampled band. Each batch starts at a random point of the cycle unless `phase_degrees`
    is given. The input needs a sample rate. Later blocks are told the mean spectrum, and how often each variance
    occurs, but not when.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the regions whose variance is over
    twice the mean.

    Reference: Nassar, Dabak, Kim, Pande and Evans, Cyclostationary noise modeling in narrowband powerline
    communication for smart grid applications, as recalled.

    >>> noise = CyclostationaryNoise(shares=[0.75, 0.25], levels_db=[0, 10], phase_degrees=0, variance=3.25)
    >>> out, hits = run_block(noise, described(np.zeros((5000, 4)), sample_rate=400))
    >>> out.var(axis=0).round().tolist(), hits[0].tolist()
    ([1.0, 1.0, 1.0, 10.0], [False, False, False, True])
    """

    shares: tuple[Annotated[float, Field(gt=0, le=1e12)], ...] = Field(
        min_length=1, max_length=_MOST_REGIONS, description="Each region's part of the half-cycle, on any scale"
    )
    levels_db: tuple[_Decibels, ...] | None = Field(None, description="A gain for each region, on top of its filter's")
    frequencies: tuple[Annotated[Hertz, Field(ge=0)], ...] | None = Field(
        None, min_length=1, max_length=_MOST_POINTS, description="The rising frequencies on the line of `spectra_db`"
    )
    spectra_db: tuple[_Spectrum, ...] | None = Field(
        None, description="For each region, its power density at each of `frequencies`"
    )
    taps: tuple[_Taps, ...] | None = Field(
        None, description="In place of the spectra: for each region, its filter at the stream's sample rate"
    )
    mains_frequency: Hertz = Field(50.0, ge=1e-3, le=1e6, description="The regions repeat at twice this frequency")
    phase_degrees: float | None = Field(
        None, description="The mains phase at a batch's first sample; random by default"
    )
    centre_frequency: Hertz | None = Field(
        None, ge=0, description="Complex streams: what 0 Hz stands for; by default the channel's, or else fs / 2"
    )

    inputs = {"in": Samples}
    outputs = {"out": Samples, "hits": Flags}

    @model_validator(mode="after")
    def _has_one_filter_for_each_region(self) -> Self:
        if self.taps is not None and self.spectra_db is not None:
            raise ValueError("give spectra_db or taps, not both")
        if (self.frequencies is None) != (self.spectra_db is None):
            raise ValueError("frequencies and spectra_db go together: give both, or neither")
        for name in ("levels_db", "spectra_db", "taps"):
            if (given := getattr(self, name)) is not None and len(given) != len(self.shares):
                raise ValueError(f"shares has {len(self.shares)} regions, but {name} has {len(given)}")
        points = self.frequencies or ()
        for index in np.flatnonzero(np.diff(points) <= 0):
            raise ValueError(f"frequencies must rise, but {points[index + 1]:g} Hz follows {points[index]:g} Hz")
        for region, spectrum in enumerate(self.spectra_db or (), 1):
            if len(spectrum) != len(points):
                raise ValueError(f"there are {len(points)} frequencies, but spectrum {region} has {len(spectrum)}")
        return self

    def _filters(self, stream: Stream) -> Array:
        """(regions, taps), on any scale."""
        centre = centre_of(stream, self.centre_frequency)
        if self.frequencies and self.spectra_db:
            rate = sample_rate_of(stream)
            taps, error = _designed(self.frequencies, self.spectra_db, rate, centre, stream.is_complex)
            if error > TOLERANCE_DB:
                self.warn(too_steep(error))
            low, high = band_of(stream, self.centre_frequency)
            if self.frequencies[-1] < low + (high - low) / 100 or self.frequencies[0] > high:
                self.warn(f"its frequencies miss nearly all of the band, {low:g} to {high:g} Hz. They are in hertz")
        else:
            rows = self.taps or [(1.0,)] * len(self.shares)
            taps = np.array([np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows])
        return np.asarray(taps * 10 ** (np.reshape(self.levels_db or 0, (-1, 1)) / 20))

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        self._period = sample_rate_of(stream) / (2 * self.mains_frequency)
        if self._period < len(self.shares):
            raise ValueError(
                f"half a mains cycle is {self._period:.3g} samples, too few for {len(self.shares)} regions"
            )
        shares = np.divide(self.shares, sum(self.shares))
        self._starts = np.cumsum(shares) - shares
        taps = self._filters(stream)
        variances = np.sum(np.abs(taps) ** 2, axis=1)
        mean, total = float(shares @ variances), self.variance_for(stream)
        if not mean:
            raise ValueError("every tap is 0, so there is no noise to scale")
        self._taps = taps * math.sqrt(total / mean / (2 if stream.is_complex else 1))
        self._is_loud = variances > HIT_LEVEL * mean
        order = np.argsort(variances)
        states = tuple((variances[order] * (total / mean)).tolist()), tuple(shares[order].tolist())
        noise = Noise(*states, _mean_filter(taps, shares, stream.is_complex), is_bursty=len(shares) > 1)
        return stream.with_noise(noise), stream.to(Flags)

    def _runs(self, first: int, count: int) -> tuple[Array, Array]:
        """The regions that these samples pass through, in turn, and how many of the samples each has."""
        early, late = (math.floor(sample / self._period + self._phase) for sample in (first, first + count))
        times = np.add.outer(np.arange(early - 1, late + 2), self._starts - self._phase).ravel() * self._period
        # An edge that falls on a sample stays there, whichever way it was rounded.
        lengths = np.diff(np.clip(np.ceil(times - 1e-6), first, first + count)).astype(np.int64)
        return np.flatnonzero(lengths) % len(self._starts), lengths[lengths > 0]

    def start(self) -> None:
        from scipy import fft

        normals = simd.GaussianStream(self.rng)
        self._phase = self.rng.random() if self.phase_degrees is None else self.phase_degrees / 180 % 1
        self._made = self._used = 0
        stream = self.input_streams[0]
        forward, inverse = (fft.fft, fft.ifft) if stream.is_complex else (fft.rfft, fft.irfft)
        width, memory = stream.dtype.itemsize // 4, self._taps.shape[1] - 1
        size = max(1 << (3 * memory).bit_length(), 1 << 14)
        responses = forward(self._taps, size).astype(np.complex64) if memory else self._taps[:, 0].astype(np.float32)
        white = np.empty(size, stream.dtype)
        white[size - memory :] = normals.draw(width * memory).view(stream.dtype)  # so the filters start steady

        def make() -> Array:
            white[:memory] = white[size - memory :]
            white[memory:] = normals.draw(width * (size - memory)).view(stream.dtype)
            regions, lengths = self._runs(self._made, size - memory)
            self._made += size - memory
            if not memory:
                return np.asarray(white * np.repeat(responses[regions], lengths))
            met, rows = np.unique(regions, return_inverse=True)
            filtered, stops = inverse(forward(white) * responses[met]), memory + np.cumsum(lengths)
            runs = zip(rows.tolist(), (stops - lengths).tolist(), stops.tolist(), strict=True)
            return np.concatenate([filtered[row, start:stop] for row, start, stop in runs])

        self._noise = Pool(make)

    def work(self, x: Array) -> tuple[Array, Array | None]:
        hits = None
        if self.connected("hits"):
            regions, lengths = self._runs(self._used, x.size)
            hits = np.repeat(self._is_loud[regions], lengths).reshape(x.shape)
        self._used += x.size
        return self._noise.added_to(x), hits
