"""From any recording to the real signal on the line."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Hertz, RunError, Samples, Stream

from ...basic.notes import CENTRE_FREQUENCY, Note
from ...dsp.convolver import Convolver, Taps
from ...dsp.oscillator import Oscillator, tone
from ...dsp.polyphase import Interpolator, polyphase_for

__all__ = ["LineSampler"]

#: Whether a radio's oscillator has had a part in the signal, which may then be off in frequency.
TUNED = Note[bool]("tuned")
_Rate = Annotated[Hertz, Field(gt=0, le=1e12)]
#: By so much a ratio of whole numbers that a filter can hold may miss the true one.
_TOLERANCE = 31e-6
_LEAST_SHARE, _MOST_TAPS = 1 / 3, 1 << 16


class LineSampler(Block):
    """Give a band of the real signal on the line at a modem's sample rate, from a real or a complex recording.

    A real recording is resampled, unless it has one of the rates in `sample_rate`, or has none. A complex one, as a
    software radio saves it, is also moved to its centre frequency, which FileSource or the file gives. Any two rates
    will do, but an awkward ratio may be missed by up to 31 ppm, which a receiver sees as an offset of the clock.

    It warns if the recording lacks a part of the band, and refuses one that has under a third of it.

    `in` is samples of any shape. `out` is real and continuous.

    >>> radio = described(np.ones(400, complex), sample_rate=4e6, notes={"centre_frequency": 2.5e6})
    >>> line = run_block(LineSampler(sample_rate="10 MHz", lowest="1 MHz", highest="4 MHz"), radio)
    >>> (line[500:504].astype(float).round(2) + 0).tolist()
    [1.41, 0.0, -1.41, 0.0]
    """

    sample_rate: _Rate | Annotated[list[_Rate], Field(min_length=1)] = Field(
        description="Samples a second of the output; or several that will do, of which the first is preferred"
    )
    lowest: Hertz = Field(gt=0, description="The lowest frequency that is wanted")
    highest: Hertz = Field(gt=0, description="The highest frequency that is wanted")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @property
    def _rates(self) -> list[float]:
        return self.sample_rate if isinstance(self.sample_rate, list) else [self.sample_rate]

    @model_validator(mode="after")
    def _holds_the_band(self) -> Self:
        if not self.lowest < self.highest <= 0.45 * min(self._rates):
            raise ValueError("highest must lie above lowest, and at most at 0.45 of the sample rate")
        return self

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> Stream:
        self._centre = centre = CENTRE_FREQUENCY.of(x) if x.is_complex else None
        if centre is not None and not x.sample_rate:
            raise ValueError("its input has a centre frequency but no sample rate. Give sample_rate on the source")
        self._given = given = x.sample_rate or self._rates[0]
        self._rate = rate = given if given in self._rates else self._rates[0]
        self._check_band((centre or 0) - given / 2, (centre or 0) + given / 2)
        self._filter = polyphase_for(given, rate, _TOLERANCE)
        if centre is not None:
            self._taps = Taps(self._one_sided(), np.dtype(np.complex64))
        elif not (self._filter or x.is_complex):
            return x.replace(sample_rate=rate)
        return TUNED.on(Stream(Samples, np.float32, None, rate, power=x.power).assumed(), centre is not None)

    def _check_band(self, low: float, high: float) -> None:
        share = (min(high, self.highest) - max(low, self.lowest)) / (self.highest - self.lowest)
        held = f"the recording holds {max(low, 0):.6g} to {high:.6g} Hz"
        wanted = f"the signal lies from {self.lowest:.6g} to {self.highest:.6g} Hz"
        if share < _LEAST_SHARE:
            raise ValueError(f"{held}, but {wanted}. Check its sample_rate, and the centre_frequency of a complex one")
        if share < 1:
            self.warn(f"{held}, but {wanted}. The rest is lost.")

    def _one_sided(self) -> Array:
        """Taps that pass the band and stop its mirror image by 80 dB."""
        low, high = self.lowest / self._rate, self.highest / self._rate
        edge = min(low, 0.5 - high)
        reach = min(math.ceil(1.3 / edge), _MOST_TAPS)
        times, width = np.arange(-reach, reach + 1), high - low + 2 * edge
        return np.asarray(width * np.sinc(width * times) * np.kaiser(len(times), 8) * tone((low + high) / 2, times))

    def start(self) -> None:
        is_moved = self._centre is not None
        self._running = self._filter and Interpolator(self._filter, np.complex64 if is_moved else np.float32)
        if is_moved:  # at the higher rate, where nothing wraps into the band
            rate = max(self._given, self._given * float(self._filter.ratio if self._filter else 1))
            self._oscillator = Oscillator((self._centre or 0) / rate, math.sqrt(2))
            self._convolver = Convolver(self._taps, self._taps.memory // 2, None)

    def work(self, x: Array) -> Array | None:
        if self._centre is None and np.iscomplexobj(x):
            if x.imag.any():
                raise RunError("the recording is complex, but has no centre frequency.", hint="Give centre_frequency.")
            x = x.real
        elif self._centre is not None and self._given > self._rate:
            x = self._oscillator.mixed(x)
        return self._on_line(self._running.push(x) if self._running else x)

    def _on_line(self, y: Array) -> Array | None:
        if self._centre is None or not y.size:
            return y if y.size else None
        band = self._convolver.push(y if self._given > self._rate else self._oscillator.mixed(y))
        return None if band is None else band.real

    def flush(self) -> Array | None:
        rest = []
        if self._filter and self._running:
            rest.append(self._on_line(self._running.flush(round(self._running.taken * self._filter.ratio))))
        if self._centre is not None:
            rest.append(self._convolver.flush())
        pieces = [piece.real for piece in rest if piece is not None]
        return np.concatenate(pieces) if pieces else None
