"""Filters with a finite impulse response, and what all linear channels share."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from plcflow import Array, Block, Hertz, Samples, Stream

from ..dsp.convolver import Convolver, Taps
from ..dsp.design import MAX_GAIN

__all__ = ["Fir"]

MAX_TAPS = 1 << 16


class Filter(Block):
    """A block that convolves its input with taps, describes them to later blocks, and reports their spread."""

    sample_rate: Hertz | None = Field(None, gt=0, description="Samples a second, if the stream does not say")
    normalize: bool = Field(False, description="Scale the taps so that the signal keeps its power")

    inputs = {"in": Samples}
    outputs = {"out": Samples}
    metric_units = {"delay_spread": "s", "delay_spreads": "s"}

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """The complex gain at these frequencies in Hz, before `normalize`. The block need not be in a flowgraph."""
        raise NotImplementedError(f"{type(self).__name__} has no frequency_response method")

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        """The taps for this stream, and the index of the one at time zero."""
        raise NotImplementedError

    def configure(self, samples: Stream) -> Stream:
        if self.sample_rate and samples.sample_rate and not math.isclose(self.sample_rate, samples.sample_rate):
            raise ValueError(f"sample_rate is {self.sample_rate:.12g}, but the stream's is {samples.sample_rate:.12g}")
        samples = samples.replace(sample_rate=samples.sample_rate or self.sample_rate)
        taps, self._delay = self._taps_for(samples)
        if not np.abs(taps).sum() < MAX_GAIN:
            raise ValueError("its gain is too large for float32 samples")
        probe = Stream(Samples, power=1.0, spectrum=samples.spectrum)
        self._power_gain = float(probe.filtered(taps).power or 0)
        if self.normalize:
            if not self._power_gain:
                raise ValueError("it passes none of the signal, so it cannot be normalized")
            taps, self._power_gain = taps / math.sqrt(self._power_gain), 1.0
        out = samples.filtered(taps, self._delay)
        self._taps, self._spread = Taps(taps, out.dtype), _rms_spread(taps)
        return out

    def start(self) -> None:
        self._convolver = Convolver(self._taps, self._delay, self.output_streams[0].frame)

    def work(self, samples: Array) -> Array | None:
        return self._convolver.push(samples)

    def flush(self) -> Array | None:
        return self._convolver.flush()

    def report(self) -> dict[str, Any]:
        rate = self.output_streams[0].sample_rate
        spread = {"delay_spread": self._spread / rate} if rate else {}
        return {**spread, "delay_spread_samples": self._spread, "power_gain": self._power_gain}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        metrics = dict(totals)
        gain = metrics.pop("power_gain")
        return {**metrics, "gain_db": 10 * math.log10(gain) if gain else None}


class Fir(Filter):
    """Filter a stream with the given taps, real or complex.

        y[n] = Σ taps[k]·x[n + delay - k]

    The filter starts empty and runs on across frames. The output is as long as the input, so end it with zeros to
    see the whole tail. Long filters use transforms. Those, and any with a `delay`, hold samples back until more
    arrive, so they cannot be part of a loop.

    Ports: `in` and `out` are samples, framed or continuous. Complex taps make a real stream complex.
    Reports the RMS `delay_spread` in seconds (given a sample rate), `delay_spread_samples`, and the signal's `gain_db`.

    >>> run_block(Fir(taps=[1, 0.5]), [[2, 0], [0, 4], [0, 0]]).tolist()
    [[2.0, 1.0], [0.0, 4.0], [2.0, 0.0]]
    >>> run_block(Fir(taps=[1, 2, 1], delay=1), [0, 0, 1, 0]).tolist()
    [0.0, 1.0, 2.0, 1.0]
    """

    taps: list[complex] = Field(min_length=1, max_length=MAX_TAPS, description="The impulse response, earliest first")
    delay: int = Field(0, ge=0, description="Samples of delay to remove: the index of the tap at time zero")

    @model_validator(mode="after")
    def _has_its_time_zero(self) -> Self:
        if not np.isfinite(self.taps).all():
            raise ValueError("taps must be finite")
        if self.delay >= len(self.taps):
            raise ValueError(f"delay is the index of a tap, so it must be below {len(self.taps)}, not {self.delay}")
        return self

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """The complex gain at these frequencies in Hz, before `normalize`. It needs a sample rate."""
        rate = self.sample_rate or next((stream.sample_rate for stream in self.input_streams), None)
        if not rate:
            raise ValueError("a Fir needs its sample_rate to have a response in Hz")
        angles = 2 * np.pi * np.asarray(frequencies, float) / rate
        return np.asarray(np.polyval(self.taps[::-1], np.exp(-1j * angles)) * np.exp(1j * angles * self.delay))

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        taps = np.array(self.taps)
        return taps if taps.imag.any() else taps.real, self.delay


def _rms_spread(taps: Array) -> float:
    """The standard deviation, in samples, of the power delay profile."""
    profile, delays = np.abs(taps) ** 2, np.arange(len(taps))
    if not profile.any():
        return 0.0
    return math.sqrt(np.average((delays - np.average(delays, weights=profile)) ** 2, weights=profile))
