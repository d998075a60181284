"""Bursts of damped sinusoids, as switching appliances make them."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Flags, Hertz, Noise, Seconds, Stream, simd

from .events import EventNoise, busy_share, poisson_starts
from .level import Interference, band_of, centre_of, sample_rate_of

__all__ = ["DampedSinusoidNoise"]

_LANES = 8
_LONGEST = 30.0  # an exponential variable exceeds this once in 1e13 draws
_CALIBRATION_BURSTS = 1 << 16


@simd.kernel
def _add_pulses(events: Array, first: int, width: int, out: Array) -> None:
    """Rows 2 to 5 are the amplitude, the pulse's length, its cycles a sample and its decay a sample."""
    for event in range(events.shape[1]):
        begun, ends, amplitude, length, cycles, decay = events[:, event]
        start = int(np.ceil(max(begun, first))) - first
        stop = int(np.ceil(min(ends, first + out.size // width))) - first
        for i in range(start, stop, _LANES):
            t = simd.iota(_LANES, np.float64) + float(first + i) - begun
            t -= simd.floor(t * (1 / length)) * length
            turns = t * cycles
            sine, cosine = simd.sincos(simd.convert(turns - simd.rint(turns), np.float32) * (2 * math.pi))
            envelope = simd.exp(simd.convert(t * -decay, np.float32)) * amplitude
            count = width * (stop - i)
            if width == 1:
                simd.store(out, i, simd.load(out, i, _LANES, count) + envelope * sine, count)
            else:
                pulse = simd.interleave(envelope * sine, -envelope * cosine)
                simd.store(out, 2 * i, simd.load(out, 2 * i, pulse.lanes, count) + pulse, count)


def _weibull_scale(mean: float, shape: float) -> float:
    return mean / math.gamma(1 + 1 / shape)


class DampedSinusoidNoise(Interference, EventNoise):
    """Add bursts at random times, each a train of identical damped sinusoids.

        pulse(t) = A sin(2π f t) exp(-t / τ)   for 0 <= t < Td

    Each burst draws its own f, τ and Td from Weibull distributions. Td is then adjusted so that a whole number of
    pulses fills the burst, and f is drawn only from the band that the stream carries, so it never aliases. On a complex
    stream the pulse is the analytic one, at the same power. The time from one start to the next is exponential, and
    bursts that overlap add up. The input needs a sample rate.

    With `model: fixed`, every burst lasts `duration`, and A gives it exactly the power of the level. With `model: full`
    the durations are Weibull and A is normal, and the level is the mean power over all the time in bursts.

    The reference gives the families of these distributions and the means of the duration and the interval. The other
    defaults are assumptions: nine pulses in ten ring at 2 to 13 MHz, last 1.5 to 10 µs and have peaks in a range of
    ten to one. The stream's description gives the bursts' power and their share of the time, and not their spectrum.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples in a burst.

    Reference: Rouissi et al., Improved HomePlug 1.0 FEC with SOVA algorithm and erasure decoding, section 2.1.

    >>> bursts = DampedSinusoidNoise(duration="81 us", interval="2.51 ms", sinr_db=-10)
    >>> out, hits = run_block(bursts, described(np.zeros((100, 10_000)), sample_rate=50e6))
    >>> round(float(np.mean(out[hits] ** 2))), bool(out[~hits].any())
    (10, False)
    """

    model: Literal["fixed", "full"] = Field("fixed", description="Bursts of one duration and power, or random ones")
    interval: Seconds = Field(2.51e-3, gt=0, le=1e9, description="Mean time from the start of a burst to the next")
    duration: Seconds = Field(81e-6, gt=0, description="A burst's duration; in the full model, its mean")
    frequency: Hertz = Field(7e6, gt=0, description="Mean of the pulses' frequency f")
    pulse_duration: Seconds = Field(5.3e-6, gt=0, le=1e3, description="Mean of the pulses' duration Td")
    damping: Seconds = Field(1.8e-6, gt=0, le=1e3, description="Mean of the pulses' time constant τ")
    pulse_shape: float = Field(2.15, ge=1, le=1e6, description="Weibull shape of f, Td and τ; larger is less spread")
    duration_shape: float = Field(1.0, ge=0.5, le=1e6, description="Full model: Weibull shape of the bursts' duration")
    amplitude_spread: float = Field(0.5, ge=0, le=100, description="Full model: A's standard deviation over its mean")
    centre_frequency: Hertz | None = Field(
        None, ge=0, description="Complex streams: what 0 Hz stands for; by default the channel's, or else fs / 2"
    )

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        self._rate, self._is_complex = sample_rate_of(stream), stream.is_complex
        self._centre = centre_of(stream, self.centre_frequency)
        band = band_of(stream, self.centre_frequency)
        with np.errstate(over="ignore"):
            self._survival = np.exp(-((np.array(band) / self._scale(self.frequency)) ** self.pulse_shape))
        if self._survival[0] - self._survival[1] < 0.01:
            raise ValueError(
                f"pulses that ring near {self.frequency:g} Hz lie outside this stream's band, "
                f"{band[0]:g} to {band[1]:g} Hz. Set frequency"
            )
        for name in ("duration", "pulse_duration", "damping"):
            if getattr(self, name) * self._rate < 1:
                raise ValueError(f"{name} is {getattr(self, name):g} s, less than one sample at {self._rate:g} Hz")
        share, level = busy_share(self.interval, self.duration, self._rate), self._level(stream)
        self._amplitude = math.sqrt(level / (self._mean_power() if self.model == "full" else 1))
        with_overlaps = level * self.duration / self.interval / share
        return stream.with_noise(Noise((0.0, with_overlaps), (1 - share, share), is_bursty=True)), stream.to(Flags)

    def _scale(self, mean: float) -> float:
        return _weibull_scale(mean, self.pulse_shape)

    def _bursts(self, rng: np.random.Generator, count: int) -> tuple[Array, Array, Array, Array, Array]:
        """Each burst's duration and its pulse's length, cycles and decay, all in samples, and its power at A = 1."""
        duration = np.full(count, self.duration * self._rate)
        if self.model == "full":
            duration *= _weibull_scale(1, self.duration_shape) * rng.weibull(self.duration_shape, count)
        drawn = self._scale(self.pulse_duration * self._rate) * rng.weibull(self.pulse_shape, count)
        length = duration / np.maximum(1, np.rint(duration / drawn))
        decay = 1 / (self._scale(self.damping * self._rate) * rng.weibull(self.pulse_shape, count))
        survival = rng.uniform(self._survival[1], self._survival[0], count)
        cycles = (
            self._scale(self.frequency) * (-np.log(survival)) ** (1 / self.pulse_shape) - self._centre
        ) / self._rate

        def mean_of_exp(rate: Array) -> Array:
            return np.asarray(np.expm1(rate * length) / (rate * length))

        power = mean_of_exp(-2 * decay)
        if not self._is_complex:  # sin² = (1 - cos) / 2
            power = (power - mean_of_exp(-2 * decay + 4j * np.pi * cycles).real) / 2
        return duration, length, cycles, decay, np.maximum(power, 1e-9)

    def _mean_power(self) -> float:
        """Over the time in bursts, for a mean A of 1. It has no closed form; this average is within 0.03 dB."""
        duration, *_, power = self._bursts(np.random.default_rng(0), _CALIBRATION_BURSTS)
        return float(np.average(power, weights=duration)) * (1 + self.amplitude_spread**2)

    def _events(self, rng: np.random.Generator) -> Iterator[Array]:
        longest = self.duration * self._rate
        if self.model == "full":
            longest *= _weibull_scale(1, self.duration_shape) * _LONGEST ** (1 / self.duration_shape)
        for starts in poisson_starts(rng, self.interval * self._rate, longest):
            duration, length, cycles, decay, power = self._bursts(rng, len(starts))
            peak = rng.normal(1, self.amplitude_spread, len(starts)) if self.model == "full" else power**-0.5
            yield np.array([starts, starts + duration, self._amplitude * peak, length, cycles, decay])

    def _add(self, events: Array, first: int, covered: int, out: Array) -> None:
        _add_pulses(events, first, out.itemsize // 4, out.view(np.float32))
