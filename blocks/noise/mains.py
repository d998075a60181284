"""Gaussian noise whose variance follows the mains voltage."""

import functools
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from plcflow import Array, Flags, Hertz, Noise, Samples, Stream, simd

from ..dsp.shaped import filtered_noise
from .awgn import NoiseLevel
from .level import centre_of, sample_rate_of
from .spectra import TOLERANCE_DB, floored, taps_following, too_steep, unit_filter

__all__ = ["MainsSynchronousNoise"]

# Phase is a 64-bit fraction of half a mains cycle, so it wraps by itself and never drifts.
_TURN = 1 << 64
_TABLE_BITS = 16
_DESCRIBED_STATES = 8
HIT_LEVEL = 2.0

Term = tuple[Annotated[float, Field(ge=0, le=1e12)], float, Annotated[float, Field(ge=0, le=1e7)]]


@functools.lru_cache(maxsize=8)
def _cycle(terms: tuple[Term, ...]) -> tuple[Array, Array, Array]:
    """The deviation over half a cycle, both ends included, and the weights and variances of a mixture like it."""
    angle = np.linspace(0, np.pi, (1 << _TABLE_BITS) + 1)
    variance = np.sum([a * np.abs(np.sin(angle + math.radians(theta))) ** n for a, theta, n in terms], axis=0)
    if not variance.any():
        raise ValueError("every term has A = 0, so there is no noise to scale")
    variance /= variance[1:].mean()
    edges = np.geomspace(max(variance.min(), 1e-3), variance.max(), _DESCRIBED_STATES + 1)[1:-1]
    state = edges.searchsorted(variance[1:])
    counts, sums = np.bincount(state), np.bincount(state, variance[1:])
    return np.sqrt(variance).astype(np.float32), counts[counts > 0] / len(state), sums[counts > 0] / counts[counts > 0]


@functools.lru_cache(maxsize=8)
def _colour(
    decay: float, rate: float, centre: float, is_complex: bool, terms: tuple[Term, ...], mains: float
) -> tuple[Array, float, Array]:
    """The filter, of unit energy; its worst error in dB; and one with the spectrum that the swelling noise has."""

    def wanted(cycles: Array) -> Array:
        hertz = np.abs(centre + rate * cycles)
        return floored(-10 / math.log(10) * decay * (hertz - hertz.min()))

    taps, error = taps_following(wanted, is_complex, decay * rate)
    # The autocorrelation of a product is the product of the two.
    deviation, points = _cycle(terms)[0][:-1].astype(float), 2 * len(taps)
    swell = np.fft.irfft(np.abs(np.fft.rfft(deviation)) ** 2)
    lags = np.fft.fftfreq(points, 1 / points) * 2 * mains / rate
    swell = np.interp(lags, np.arange(len(swell)) / len(swell), swell, period=1)
    density = np.fft.fft(np.fft.ifft(np.abs(np.fft.fft(taps, points)) ** 2) * swell).real
    return taps / np.linalg.norm(taps), error, unit_filter(np.maximum(density, 0), is_complex)


@simd.kernel
def _deviations(table: Array, phase: np.uint64, step: np.uint64, out: Array) -> None:
    for i in range(out.size):
        index = phase >> np.uint64(64 - _TABLE_BITS)
        fraction = np.float32(np.int64(phase << np.uint64(_TABLE_BITS) >> np.uint64(40))) * np.float32(2.0**-24)
        out[i] = table[index] + fraction * (table[index + np.uint64(1)] - table[index])
        phase += step


class MainsSynchronousNoise(NoiseLevel):
    """Add Gaussian noise whose variance repeats twice in each mains cycle.

        variance(t) ∝ Σ A |sin(2π f t + θ)|^n,   PSD(f) ∝ exp(-a |f|) before that swell

    The default terms, which are recalled and not checked against the paper, are a floor, a swell with the voltage, and
    a spike of about 20 µs. The level is set as for `Awgn`, against the mean variance. Each batch starts at a random
    point of the cycle unless `phase_degrees` is given. The input needs a sample rate.

    It is white unless `spectrum_decay` gives a, for which the paper's value is recalled as 1.2e-5 per hertz. The
    spectrum is followed within 0.25 dB, down to 100 dB below its peak.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples whose variance is over
    twice the mean.

    Reference: Katayama, Yamazato and Okada, A mathematical model of noise in narrowband power line communication.

    >>> swell = MainsSynchronousNoise(terms=[(1, 0, 2)], phase_degrees=0, variance=1)
    >>> out, hits = run_block(swell, described(np.zeros((5000, 4)), sample_rate=400))
    >>> out.var(axis=0).round().tolist()
    [0.0, 1.0, 2.0, 1.0]
    """

    mains_frequency: Hertz = Field(50.0, gt=0, le=1e6, description="The mains frequency f")
    terms: tuple[Term, ...] = Field(
        ((0.230, 0.0, 0.0), (1.38, -6.0, 1.91), (7.17, -35.0, 1.57e5)),
        min_length=1,
        max_length=64,
        description="[A, θ in degrees, n] for each term",
    )
    phase_degrees: float | None = Field(
        None, description="The mains phase at a batch's first sample; random by default"
    )
    spectrum_decay: float = Field(0.0, ge=0, le=1, description="a, per hertz; 0 is white")
    centre_frequency: Hertz | None = Field(
        None, ge=0, description="Complex streams: what 0 Hz stands for; by default the channel's, or else fs / 2"
    )

    inputs = {"in": Samples}
    outputs = {"out": Samples, "hits": Flags}

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        self._step = round(2 * self.mains_frequency / sample_rate_of(stream) % 1 * _TURN) % _TURN
        self._table, weights, variances = _cycle(self.terms)
        total = self.variance_for(stream)
        self._sigma = math.sqrt(total / (2 if stream.is_complex else 1))
        centre, self._taps, colour = centre_of(stream, self.centre_frequency), None, None
        if self.spectrum_decay:
            band = sample_rate_of(stream), centre, stream.is_complex
            self._taps, error, colour = _colour(self.spectrum_decay, *band, self.terms, self.mains_frequency)
            if error > TOLERANCE_DB:
                self.warn(too_steep(error))
        noise = Noise(tuple((total * variances).tolist()), tuple(weights.tolist()), colour, is_bursty=True)
        return stream.with_noise(noise), stream.to(Flags)

    def start(self) -> None:
        if self._taps is None:
            self._normals = simd.GaussianStream(self.rng)
        else:
            self._coloured = filtered_noise(self._taps, 2 if self.input_streams[0].is_complex else 1, self.rng)
        half_cycles = self.rng.random() if self.phase_degrees is None else self.phase_degrees / 180
        self._phase = round(half_cycles % 1 * _TURN) % _TURN

    def work(self, x: Array) -> tuple[Array, Array | None]:
        deviation = np.empty(x.shape, np.float32)
        _deviations(self._table, np.uint64(self._phase), np.uint64(self._step), deviation.reshape(-1))
        self._phase = (self._phase + x.size * self._step) % _TURN
        if self._taps is None:
            out = self._normals.draw(x.nbytes // 4).view(x.dtype).reshape(x.shape)
        else:
            out = self._coloured.added_to(np.zeros_like(x))
        out *= deviation * np.float32(self._sigma)
        out += x
        return out, deviation > math.sqrt(HIT_LEVEL) if self.connected("hits") else None
