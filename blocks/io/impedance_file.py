"""A measured impedance: a one-port Touchstone file, or a CSV file in ohms or of S11."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, Where

from .cells import UNITS
from .frequency_sweep import FrequencySweep
from .response_table import response_in
from .table import Table, read_table
from .touchstone import is_touchstone, port_resistances, read_touchstone

#: An analyser's error can make a lossless load seem to reflect a little more than it gets.
_MOST_REFLECTED = 1.05
_CSV_OHMS = 50.0
_OHMS = re.compile(r"(?:(?<![^\W_])(?P<prefix>[kKMm]|(?i:kilo|mega?|milli))[ _-]?)?(?:(?i:ohms?)|[\u03a9\u2126\u03c9])")
_SIZES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "kilo": 1e3, "meg": 1e6, "mega": 1e6, "milli": 1e-3, "": 1.0}
_PARTS = {
    "phase": {"phase", "ph", "angle", "ang", "arg", "phi", "theta", "θ", "φ"}
    | {word for word, (base, _) in UNITS.items() if base in ("deg", "rad")},
    "real": {"re", "real", "r", "rs", "resistance", "esr"},
    "imag": {"im", "imag", "imaginary", "x", "xs", "reactance"},
    "magnitude": {"z", "impedance", "mag", "magnitude", "abs", "modulus"},
}
_NAMES_OHMS = {"z", "impedance", "r", "rs", "resistance", "x", "xs", "reactance"}
_NAMES_OTHERS = {"y", "admittance", "conductance", "susceptance", "siemens", "parallel", "p", "rp", "xp"}
_HEADINGS = (
    "Head the columns like `frequency (Hz), R (ohm), X (ohm)`, `frequency (Hz), |Z| (ohm), phase (deg)` "
    "or `frequency (Hz), S11 real, S11 imag`."
)


def read_impedance(path: Path, text: str) -> tuple[Array, Array]:
    """Rising frequencies in Hz, and the ohms at each, whose real part is never negative."""
    with np.errstate(all="ignore"):
        sweep, values, reference = _in_touchstone(path, text) if is_touchstone(path, text) else _in(read_table(path))
        frequencies, kept = sweep.rising("an impedance")
        sweep.refuse(~np.isfinite(values), "the value at {} is too large.")
        reflections = values if reference else (values - _CSV_OHMS) / (values + _CSV_OHMS)
        cause = "at {} this load gives out power: its resistance is negative."
        sweep.refuse(~(np.abs(reflections) <= _MOST_REFLECTED), cause, "Check the file's format and its calibration.")
        ohms = reference * (1 + values) / np.where(values == 1, 1e-15, 1 - values) if reference else values
    if reference:  # what reflects too much is taken to reflect everything, so an open stays an open
        total = 1j * reference / np.tan(np.where(np.angle(values), np.angle(values), 1e-15) / 2)
        ohms = np.where(np.abs(values) > 1, total, ohms)
    return frequencies, (np.maximum(ohms.real, 0) + 1j * ohms.imag)[kept]


def _in_touchstone(path: Path, text: str) -> tuple[FrequencySweep, Array, float | None]:
    frequencies, reflections, lines = read_touchstone(path, text, "S11")
    resistances = port_resistances(path, text)
    if len(resistances) > 1:
        cause = f"this file has {len(resistances)} ports, but a load has one."
        raise InputError(cause, Where(path, 1), "Save the reflection alone, as a .s1p file.")
    return FrequencySweep(path, frequencies, lines), reflections, resistances[0]


def _in(table: Table) -> tuple[FrequencySweep, Array, float | None]:
    """The sweep and its values: ohms, or else reflections, with the resistance that they refer to."""
    words = [set(table.words(column)) for column in range(len(table.names))]
    everything = set().union(*words)
    in_ohms = bool(everything & _NAMES_OHMS or any(_OHMS.search(name) for name in table.names))
    if "s11" in everything or (not in_ohms and everything & {"reflection", "gamma", "γ"}):
        if not any("s11" in each and _OHMS.search(name) for each, name in zip(words, table.names, strict=True)):
            frequencies, reflections = response_in(table, "S11")
            return FrequencySweep(table.path, frequencies, table.lines), reflections, _CSV_OHMS
    elif not in_ohms and not (everything & {"re", "real"} and np.median(np.abs(table.values[:, 1:])) > 2):
        raise table.fault("no heading says whether these are ohms or a reflection.", _HEADINGS)
    names, values, parts = list(table.names), table.values.copy(), set()
    for column, name in enumerate(table.names):
        is_frequency = any(UNITS.get(word, ("",))[0] == "hz" for word in words[column])
        own = set(re.findall(r"[^\W\d_]+", _OHMS.sub(" ", name).lower())) | words[column]
        part = None if is_frequency else next((part for part, known in _PARTS.items() if own & known), None)
        if own & _NAMES_OTHERS:
            names[column] = "other"
        elif part == "phase":
            names[column] = f"phase {' '.join(own & _PARTS['phase'])}"
        elif part:
            if "db" in own:
                raise table.fault(f"{name[:30]!r} is in decibels.", _HEADINGS)
            names[column] = f"{part} linear"
            values[:, column] *= _size(name)
        parts.add(part if names[column] != "other" else None)
    if not ({"real", "imag"} <= parts or {"magnitude", "phase"} <= parts):
        raise table.fault(f"the columns {table.listed()} do not give a complex impedance.", _HEADINGS)
    frequencies, ohms = response_in(replace(table, names=names, values=values), "S11")
    return FrequencySweep(table.path, frequencies, table.lines), ohms, None


def _size(heading: str) -> float:
    """The ohms in a column's unit."""
    prefix = (match["prefix"] or "") if (match := _OHMS.search(heading)) else ""
    return _SIZES[prefix if len(prefix) == 1 else prefix.lower()]
