"""The network file: what is plugged in at a node."""

import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from plcflow import Hertz, InputFile, YamlEntry, read_text

from ...io.frequency_sweep import MAX_SWEEP_BYTES
from ...io.impedance_file import read_impedance
from .entries import Fields
from .impedances import (
    OPEN,
    SHORT,
    Capacitor,
    Impedance,
    Inductor,
    Measured,
    Parallel,
    Resistor,
    Series,
    Source,
    resonant,
)
from .network import Appliance, Load, Spectrum, Swing, Switch
from .units import Farads, Henries, Ohms

_Level = Annotated[float, Field(ge=-300, le=30)]
_Frequency = Annotated[Hertz, Field(ge=0, le=1e12)]
_Resonance = Annotated[Hertz, Field(ge=1, le=1e12)]
_Quality = Annotated[float, Field(ge=1e-3, le=1e6)]
_Degrees = Annotated[float, Field(ge=-360, le=360)]
_WORDS = {"open": OPEN, "short": SHORT}
_FORMS = ("r", "l", "c", "series", "parallel", "resonant", "file")
_IMPEDANCE_KEYS = (*_FORMS, "extrapolate")


@functools.lru_cache(maxsize=64)
def _measured(path: Path, text: str) -> Measured:
    return Measured(*read_impedance(path, text))


class LoadReader:
    """It keeps the files that the loads name, as `sources`."""

    def __init__(self) -> None:
        self.sources: list[Source] = []

    def appliances(self, node: str, entry: YamlEntry) -> list[Appliance]:
        """One, or a list of them side by side. Those that are open and silent, or not enabled, are left out."""
        if entry.value is None:
            raise entry.fault(f"the load at {node} is empty.", "Give its ohms, or open.")
        found = (self._appliance(node, replace(each, name=f"the load at {node}")) for each in entry.items())
        return [each for each in found if each.load != Load(OPEN) or each.change]

    def _appliance(self, node: str, entry: YamlEntry) -> Appliance:
        if not isinstance(entry.value, dict):
            return Appliance(node, Load(self._impedance(entry)))
        fields = Fields(entry, *_IMPEDANCE_KEYS, "name", "enabled", "noise_dbm_hz", "switches", "swings")
        known = len(self.sources)
        may_be_open = not fields.among(*_IMPEDANCE_KEYS) and fields.among("noise_dbm_hz", "switches")
        load = Load(OPEN if may_be_open else self._one_form(fields), _noise(fields))
        change = self._change(fields.one("switches", "swings"), load) if fields.among("switches", "swings") else None
        if not fields.get("enabled", bool, True):
            self.sources[known:] = [replace(source, low=0, high=math.inf) for source in self.sources[known:]]
            return Appliance(node, Load(OPEN))
        return Appliance(node, load, change, fields.text("name"))

    def _change(self, entry: YamlEntry, load: Load) -> Switch | Swing:
        if entry.name == "swings":
            fields = Fields(entry, "to", "phase_degrees")
            peak = self._impedance(fields["to"])
            if OPEN in (peak, load.impedance):
                raise entry.fault("an impedance cannot swing to or from open.", "Give its ohms, or let it switch.")
            return Swing(peak, fields.get("phase_degrees", _Degrees, 0.0) / 180)
        fields = Fields(entry, "to", "between_degrees", "noise_dbm_hz")
        ends = [each.parsed(_Degrees) for each in fields["between_degrees"].items()]
        if len(ends) != 2 or not 0 < ends[1] - ends[0] <= 180:
            cause = "between_degrees is a start and a later end, at most 180 apart, since it repeats each half cycle."
            raise fields["between_degrees"].fault(cause, "Write it like [30, 150], or [-20, 20] round a zero crossing.")
        impedance = load.impedance if "noise_dbm_hz" in fields and "to" not in fields else self._impedance(fields["to"])
        return Switch(Load(impedance, _noise(fields) or load.noise), ends[0] / 180, ends[1] / 180)

    def _impedance(self, entry: YamlEntry) -> Impedance:
        value = entry.value
        if isinstance(value, dict):
            return self._one_form(Fields(entry, *_IMPEDANCE_KEYS))
        if isinstance(value, str) and value.strip()[:1].isalpha():
            if "." in value:
                raise entry.fault(f"{value[:100]} is not a load.", "Write a measured one as {file: NAME}.")
            return _WORDS[entry.one_of(_WORDS, "load")]
        return OPEN if value == math.inf else Resistor(entry.parsed(Ohms))

    def _one_form(self, fields: Fields) -> Impedance:
        if len(parts := fields.among("r", "l", "c")) > 1:
            keys = ", ".join(f"{part.name}: ..." for part in parts)
            cause = f"{fields.entry.name} does not say how its parts are joined."
            raise fields.entry.fault(cause, f"Write {{series: {{{keys}}}}} or {{parallel: {{{keys}}}}}.")
        if "extrapolate" in fields and "file" not in fields:
            raise fields["extrapolate"].fault("extrapolate goes beside file.")
        return self._form(fields.one(*_FORMS), fields)

    def _form(self, entry: YamlEntry, fields: Fields) -> Impedance:
        match entry.name:
            case "r":
                return Resistor(entry.parsed(Ohms))
            case "l":
                return Inductor(entry.parsed(Henries))
            case "c":
                return Capacitor(entry.parsed(Farads))
            case "resonant":
                peak = Fields(entry, "r", "q", "frequency")
                if not (resistance := peak["r"].parsed(Ohms)) > 1e-9:
                    raise peak["r"].fault("a resonance needs an r above 0.")
                return resonant(resistance, peak["q"].parsed(_Quality), peak["frequency"].parsed(_Resonance))
            case "file":
                path = entry.parsed(InputFile)
                curve = _measured(path, read_text(path, MAX_SWEEP_BYTES))
                low, high = (0, math.inf) if fields.get("extrapolate", bool, False) else (curve.low, curve.high)
                self.sources.append(Source(path, low, high, entry.where))
                return curve
        if isinstance(entry.value, dict):
            inner = Fields(entry, *_IMPEDANCE_KEYS)
            parts = tuple(self._form(part, inner) for part in inner.among(*_FORMS))
            # Many programs take a zero to mean that the part is absent.
            for zero in {Capacitor(0)} if entry.name == "series" else {SHORT, Inductor(0)}:
                if zero in parts and len(parts) > 1:
                    whole = "open" if entry.name == "series" else "short"
                    raise entry.fault(
                        f"a part of 0 makes all of this {whole}.", f"Leave the part out, or write {whole}."
                    )
        else:
            parts = tuple(self._impedance(replace(part, name=f"a part of {entry.name}")) for part in entry.items())
        if not parts:
            raise entry.fault(f"{entry.name} has no parts.", "Write it like {r: 5, l: 2 uH, c: 100 nF}.")
        return Series(parts) if entry.name == "series" else Parallel(parts)


def _noise(fields: Fields) -> Spectrum | None:
    if "noise_dbm_hz" not in fields:
        return None
    entry = fields["noise_dbm_hz"]
    if not isinstance(entry.value, list):
        return ((0.0, entry.parsed(_Level)),)
    points: list[tuple[float, float]] = []
    for point in entry.items() or [entry]:
        if len(pair := point.items()) != 2:
            hint = "Write it like [[1 MHz, -80], [30 MHz, -110]]."
            raise point.fault("noise_dbm_hz is one level, or a list of [frequency, level] points.", hint)
        points.append((replace(pair[0], name="a frequency").parsed(_Frequency), pair[1].parsed(_Level)))
        if len(points) > 1 and points[-1][0] < points[-2][0]:
            raise point.fault("the frequencies of a spectrum's points must not fall.")
    return tuple(points)
