"""Move a signal along the frequency axis."""

import dataclasses

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Hertz, Samples, Stream

from ..dsp.oscillator import Oscillator, tone
from .arithmetic import warn_of_real_noise
from .rates import rate_of

__all__ = ["FrequencyShift"]


class FrequencyShift(Block):
    """Shift a signal in frequency, as an offset between two carriers does.

        y[n] = x[n] · exp(j2π·frequency·n / sample rate)

    The power stays, and with it Eb/N0. The phase runs on across frames, and no later block is told of it: a receiver
    must undo it, as `OffsetTracker` does, or a run warns that the gain changes with time.

    Ports: `in` and `out` are samples, framed or continuous. `out` is complex, and real samples are taken as baseband
    with no imaginary part. For a real signal on a carrier, see `Downconverter`.

    >>> (run_block(FrequencyShift(frequency="1 kHz", sample_rate="4 kHz"), [1.0, 1.0, 1.0]).round(6) + 0).tolist()
    [(1+0j), 1j, (-1+0j)]
    """

    frequency: Hertz = Field(description="The shift, upwards if positive; at most half the sample rate")
    sample_rate: Hertz | None = Field(None, gt=0, description="Samples a second, if the stream does not say")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, x: Stream) -> Stream:
        rate = rate_of(x, self.sample_rate, "sample_rate")
        self._cycles = cycles = self.frequency / rate
        if abs(cycles) > 0.5:
            raise ValueError(f"a shift of {self.frequency:.9g} Hz is more than half the sample rate of {rate:.9g}")
        warn_of_real_noise(self, x)
        out = x.replace(dtype=np.complex64, sample_rate=rate)
        if not cycles:
            return out
        return out.replace(
            spectrum=None if x.spectrum is None else _moved(x.spectrum, cycles),
            response=shifted(x.response, cycles, x.precursors),
            noise=tuple(dataclasses.replace(noise, taps=shifted(noise.taps, cycles)) for noise in x.noise),
        ).assumed()

    def start(self) -> None:
        self._oscillator = Oscillator(self._cycles)

    def work(self, x: Array) -> Array:
        return self._oscillator.mixed(x)


def shifted(taps: Array | None, cycles: float, precursors: int = 0) -> Array | None:
    """The filter whose response lies higher by this many cycles a sample."""
    return taps if taps is None or len(taps) == 1 else taps * tone(cycles, np.arange(len(taps)) - precursors)


def _moved(spectrum: Array, cycles: float) -> Array:
    bins = np.arange(len(spectrum))
    return np.asarray(np.interp(bins - cycles * len(bins), bins, spectrum, period=len(bins)))
