"""A channel that was measured with a network analyser."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from plcflow import Array, Fixed, InputError, InputFile, Stream, Where, read_text

from ..io.frequency_sweep import MAX_SWEEP_BYTES, FrequencySweep, hertz_text
from ..io.response_table import response_in
from ..io.table import read_table
from ..io.touchstone import is_touchstone, read_touchstone
from .band import band_of_signal, decibels
from .channel import Channel

__all__ = ["MeasuredChannel"]

_MAX_GAIN = 1e10
_REPORTED_POINTS = 400


class _Measurement:
    """Gains at rising frequencies, and the curve through them."""

    def __init__(self, frequencies: Array, gains: Array) -> None:
        from scipy.interpolate import PchipInterpolator

        self.frequencies = frequencies
        self.low, self.high = float(frequencies[0]), float(frequencies[-1])
        # The bulk delay is found where the points are closest, and taken out so that the phase unwraps everywhere.
        steps, turns = np.diff(frequencies), gains[1:] * gains[:-1].conj()
        close = steps <= 1.01 * np.quantile(steps, 0.25)
        weights = np.abs(turns[close]) + 1e-300
        self._slope = float(np.angle(turns[close]) @ weights / (steps[close] @ weights))
        phases = np.unwrap(np.angle(gains * np.exp(-1j * self._slope * frequencies)))
        points = np.column_stack([np.abs(gains), phases])
        if self.low > 0:  # a response that is not real at 0 Hz would ring for ever
            frequencies = np.append(0, frequencies)
            points = np.vstack([[points[0, 0], np.pi * np.round(phases[0] / np.pi)], points])
        with np.errstate(all="ignore"):
            self._curve = PchipInterpolator(frequencies, points)

    def at(self, frequencies: Array) -> Array:
        hertz = np.abs(frequencies)
        points = self._curve(np.minimum(hertz, self.high))
        return np.asarray(points[..., 0] * np.exp(1j * np.sign(frequencies) * (points[..., 1] + self._slope * hertz)))


@functools.lru_cache(maxsize=8)
def _read(path: Path, parameter: str, text: str) -> _Measurement:
    lines: Any
    if is_touchstone(path, text):
        frequencies, gains, lines = read_touchstone(path, text, parameter)
    else:
        table = read_table(path)
        (frequencies, gains), lines = response_in(table, parameter), table.lines

    sweep = FrequencySweep(path, frequencies, lines)
    distinct, kept = sweep.rising("a channel")
    sweep.refuse(~(np.abs(gains) < _MAX_GAIN), "the gain at {} is too large to be a channel's.")
    if not gains.any():
        raise InputError(f"{parameter} is zero at every frequency, so it was not measured.", Where(path, int(lines[0])))
    return _Measurement(distinct, gains[kept])


class MeasuredChannel(Channel):
    """A channel from a file: Touchstone 1 or 2, or CSV with magnitude and phase or real and imaginary parts.

        H(f) = S21(f)

    Magnitude and phase are interpolated between the measured points. `Channel` says how the response becomes taps.
    The file must cover the signal's band: that of the carriers in use, or else all that the sample rate spans. Beyond
    the file's ends the magnitude stays level, which only shapes the signal's skirts unless `extrapolate` is set.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous.
    Reports the RMS `delay_spread` in seconds, `delay_spread_samples`, the signal's `gain_db`, and at up to 400
    `frequencies` in the band, the file's `measured_db` and the taps' `simulated_db`, both before `normalize`.

    >>> _ = open("line.s2p", "w").write("# MHz S MA R 50\\n0 0 0 .5 0 .5 0 0 0\\n30 0 0 .5 0 .5 0 0 0")
    >>> (run_block(MeasuredChannel(path="line.s2p", sample_rate=50e6), [1, 0, 4]).round(4) + 0).tolist()
    [0.5, 0.0, 2.0]
    """

    path: InputFile = Field(description="A Touchstone file (.s2p, .s4p, .ts...) or a CSV file")
    parameter: str = Field("S21", description="The S-parameter that is the channel: S21 is from port 1 to port 2")
    extrapolate: bool = Field(False, description="Accept a signal that reaches beyond the file's frequencies")

    @field_validator("parameter")
    @classmethod
    def _names_two_ports(cls, parameter: str) -> str:
        name = parameter.strip().upper()
        if not (len(name) == 3 and name[0] == "S" and set(name[1:]) <= set("123456789")):
            raise ValueError("it is S, the port that receives and the port that sends, as in S21")
        return name

    @functools.cached_property
    def _measurement(self) -> _Measurement:
        return _read(self.path, self.parameter, read_text(self.path, MAX_SWEEP_BYTES))

    @property
    def frequency_range(self) -> tuple[float, float]:
        """The lowest and highest frequencies in Hz that a signal may take."""
        return (0.0, math.inf) if self.extrapolate else (self._measurement.low, self._measurement.high)

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """H(f) at these frequencies in Hz, with its whole delay and before `normalize`."""
        return self._measurement.at(np.asarray(frequencies, float))

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        file, rate = self._measurement, samples.sample_rate
        if not rate:
            return super()._taps_for(samples)
        centre = self._centre(samples, rate)
        low, high = band_of_signal(samples.spectrum, rate, centre)
        if low < self.frequency_range[0] - 1e-6 * rate or high > self.frequency_range[1] + 1e-6 * rate:
            raise InputError(
                f"{self.path.name} covers {hertz_text(file.low)} to {hertz_text(file.high)}, "
                f"but the signal takes {hertz_text(low)} to {hertz_text(high)}.",
                hint="Check the file's frequency unit, move the signal's band into it, or give `extrapolate: true`.",
            )
        taps, zero = super()._taps_for(samples)
        shown = file.frequencies[(file.frequencies >= low) & (file.frequencies <= high)]
        shown = shown[:: 1 + len(shown) // _REPORTED_POINTS]
        simulated = np.polyval(taps[::-1], np.exp(-2j * np.pi * (shown - (centre or 0)) / rate))
        self._curves = {
            "frequencies": shown,
            "measured_db": decibels(file.at(shown)),
            "simulated_db": decibels(simulated),
        }
        return taps, zero

    def report(self) -> dict[str, Any]:
        return super().report() | {name: Fixed(values) for name, values in self._curves.items()}
