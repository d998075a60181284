"""A filter that is given by the edges of its band."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from plcflow import Array, Hertz, Stream

from .fir import MAX_TAPS, Filter, Fir

__all__ = ["BandFilter"]

#: Of the Kaiser window, and its length times the transition in cycles a sample. They give a little over 60 dB.
_BETA, _LENGTH = 6.8, 4.4


class BandFilter(Filter):
    """Keep the frequencies from `low` to `high`, with no delay. Leave one out for a low-pass or a high-pass.

    The filter is a difference of sincs in a Kaiser window. It is flat to 0.01 dB in the band, and 60 dB down from
    `transition` outside it. On a complex stream it keeps the negative frequencies of that band too.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous. It reports as Fir does.

    >>> hum = described(np.sin(np.arange(2000) / 100) + (-1.0) ** np.arange(2000), sample_rate=1e3)
    >>> run_block(BandFilter(low=200, transition=100), hum)[1000:1004].round(2).tolist()
    [1.0, -1.0, 1.0, -1.0]
    """

    low: Hertz | None = Field(None, gt=0, description="The lowest frequency that passes whole")
    high: Hertz | None = Field(None, gt=0, description="The highest frequency that passes whole")
    transition: Hertz = Field(gt=0, description="From an edge of the band to where it stops")

    @model_validator(mode="after")
    def _is_a_band(self) -> Self:
        if not (self.low or self.high) or (self.low or 0) >= (self.high or math.inf):
            raise ValueError("give low or high, or both with low below high")
        if self.low and self.transition > self.low:
            raise ValueError(f"a transition of {self.transition:g} Hz does not fit below {self.low:g} Hz")
        return self

    def _designed(self, rate: float | None) -> Array:
        if not rate:
            raise ValueError("its input has no sample rate, so give sample_rate")
        if (top := self.high + self.transition if self.high else self.low or 0) > rate / 2:
            raise ValueError(f"its edges reach {top:g} Hz, which is past half the sample rate of {rate:g}")
        if not (length := _LENGTH * rate / self.transition) < MAX_TAPS - 3:
            raise ValueError(f"that transition needs {length:.0f} taps, and the most is {MAX_TAPS}")
        reach = math.ceil(length / 2)
        times = np.arange(-reach, reach + 1)
        lower = (2 * self.low - self.transition) / rate if self.low else 0.0
        upper = (2 * self.high + self.transition) / rate if self.high else 1.0
        return np.asarray(
            (upper * np.sinc(upper * times) - lower * np.sinc(lower * times)) * np.kaiser(len(times), _BETA)
        )

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """The gain at these frequencies in Hz, before `normalize`. It needs a sample rate."""
        rate = self.sample_rate or next((stream.sample_rate for stream in self.input_streams), None)
        taps = self._designed(rate)
        return Fir(taps=taps.tolist(), delay=len(taps) // 2, sample_rate=rate, normalize=False).frequency_response(
            frequencies
        )

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        taps = self._designed(samples.sample_rate)
        return taps, len(taps) // 2
