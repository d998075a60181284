"""A channel that was measured with a network analyser."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from plcflow import Array, Fixed, InputError, InputFile, Stream, Where, read_text

from ..io.frequency_sweep import MAX_SWEEP_BYTES, FrequencySweep, hertz_text
from ..io.response_table import response_among
from ..io.stacked_tables import read_tables
from ..io.touchstone import is_touchstone, port_resistances, read_touchstone
from .band import band_of_signal, decibels
from .channel import Channel
from .measurement import Measurement

__all__ = ["MeasuredChannel"]

_MAX_GAIN = 1e10
_REPORTED_POINTS = 400
_MOST_UNRESOLVED = 0.1  # of the power in the signal's band
_Ohms = Annotated[float, Field(ge=1e-3, le=1e9)]


@dataclass(frozen=True)
class _File:
    curve: Measurement
    resistances: list[float]  # of its ports, if it says
    doubt: str


@functools.lru_cache(maxsize=8)
def _read(path: Path, parameter: str, resistances: tuple[float, ...], text: str) -> _File:
    lines: Any
    if is_touchstone(path, text):
        frequencies, gains, lines = read_touchstone(path, text, parameter, resistances)
        own, doubt = port_resistances(path, text), ""
    elif resistances:
        cause = "reference_ohms needs all the S-parameters and their resistance, and this is not a Touchstone file."
        raise InputError(cause, Where(path, 1), "Export the measurement as .s2p.")
    else:
        found = response_among(read_tables(path, text), parameter)
        frequencies, gains, lines, own, doubt = found.frequencies, found.gains, found.lines, [], found.doubt

    sweep = FrequencySweep(path, frequencies, lines)
    distinct, kept = sweep.rising("a channel")
    sweep.refuse(~(np.abs(gains) < _MAX_GAIN), "the gain at {} is too large to be a channel's.")
    if not gains.any():
        raise InputError(f"{parameter} is zero at every frequency, so it was not measured.", Where(path, int(lines[0])))
    return _File(Measurement(distinct, gains[kept]), own, doubt)


class MeasuredChannel(Channel):
    """A channel from a file: Touchstone 1 or 2, or CSV with magnitude and phase or real and imaginary parts.

        H(f) = S21(f)

    Magnitude and phase are interpolated between the measured points. `Channel` says how the response becomes taps.
    The file must cover the signal's band: that of the carriers in use, or else all that the sample rate spans. Beyond
    the file's ends the magnitude stays level, which only shapes the signal's skirts unless `extrapolate` is set.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous.
    Reports the RMS `delay_spread` in seconds, `delay_spread_samples`, the signal's `gain_db`, and at up to 400
    `frequencies` in the band, the file's `measured_db` and the taps' `simulated_db`, both before `normalize`. For a
    Touchstone file, `file_reference_ohms` lists the resistance that each port was measured with.

    >>> _ = open("line.s2p", "w").write("# MHz S MA R 50\\n0 0 0 .5 0 .5 0 0 0\\n30 0 0 .5 0 .5 0 0 0")
    >>> (run_block(MeasuredChannel(path="line.s2p", sample_rate=50e6), [1, 0, 4]).round(4) + 0).tolist()
    [0.5, 0.0, 2.0]
    """

    path: InputFile = Field(description="A Touchstone file (.s2p, .s4p, .ts...) or a CSV file")
    parameter: str = Field("S21", description="The S-parameter that is the channel: S21 is from port 1 to port 2")
    extrapolate: bool = Field(False, description="Accept a signal that reaches beyond the file's frequencies")
    reference_ohms: _Ohms | Annotated[list[_Ohms], Field(min_length=1)] | None = Field(
        None, description="Renormalise a Touchstone file to this resistance, or to one for each port"
    )

    @field_validator("parameter")
    @classmethod
    def _names_two_ports(cls, parameter: str) -> str:
        name = parameter.strip().upper()
        if not (len(name) == 3 and name[0] == "S" and set(name[1:]) <= set("123456789")):
            raise ValueError("it is S, the port that receives and the port that sends, as in S21")
        return name

    @functools.cached_property
    def _file(self) -> _File:
        resistances = tuple(np.ravel(self.reference_ohms or []).tolist())
        return _read(self.path, self.parameter, resistances, read_text(self.path, MAX_SWEEP_BYTES))

    @property
    def frequency_range(self) -> tuple[float, float]:
        """The lowest and highest frequencies in Hz that a signal may take."""
        return (0.0, math.inf) if self.extrapolate else (self._file.curve.low, self._file.curve.high)

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """H(f) at these frequencies in Hz, with its whole delay and before `normalize`."""
        return self._file.curve.at(np.asarray(frequencies, float))

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        file, rate = self._file.curve, samples.sample_rate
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
        if self._file.doubt:
            self.warn(f"in {self.path.name}, {self._file.doubt}.")
        if file.unresolved_share(low, high) > _MOST_UNRESOLVED:
            self.warn(
                f"the phase in {self.path.name} often jumps from one point to the next, so the response between them "
                "is a guess. Measure with more points or less noise, and check the phase's unit."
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
        stated = {"file_reference_ohms": np.array(self._file.resistances)} if self._file.resistances else {}
        return super().report() | {name: Fixed(values) for name, values in (self._curves | stated).items()}
