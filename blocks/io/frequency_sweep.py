"""The frequencies of a network analyser's file, whatever it measured."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plcflow import Array, InputError, Where

MAX_SWEEP_BYTES = 64 << 20
_MAX_HERTZ = 1e13


@dataclass(frozen=True)
class FrequencySweep:
    path: Path
    frequencies: Array
    lines: Any  # the line that each is on

    def refuse(self, is_wrong: Array, cause: str, hint: str = "") -> None:
        """Raise an error at the first row that is wrong, if any, with its frequency in place of {}."""
        for row in np.flatnonzero(is_wrong)[:1]:
            where = Where(self.path, int(self.lines[row]))
            raise InputError(cause.format(hertz_text(self.frequencies[row])), where, hint)

    def rising(self, what: str) -> tuple[Array, Array]:
        """The distinct frequencies from the lowest up, and the row of each. `what` is the thing measured."""
        frequencies = self.frequencies
        self.refuse(~((frequencies >= 0) & (frequencies < _MAX_HERTZ)), "a frequency cannot be {}.", "Check the unit.")
        steps = np.diff(frequencies, prepend=frequencies[0]) * (1 if frequencies[-1] >= frequencies[0] else -1)
        self.refuse(steps < 0, "{} is out of order.", "A file holds one sweep, with its frequencies in order.")
        # The segments of a sweep may share their ends. More repeats than that are frequencies with too few digits.
        distinct, kept = np.unique(frequencies.round(6), return_index=True)
        if len(kept) < 0.9 * len(frequencies) - 1:
            self.refuse(np.append(False, steps[1:] == 0), "{} is repeated, like many others.", "Save more digits.")
        if len(kept) < 2:
            raise InputError(f"{what} needs at least two frequencies.", Where(self.path, int(self.lines[0])))
        return distinct, kept


def hertz_text(value: float) -> str:
    prefix = int(np.digitize(abs(value), [1e3, 1e6, 1e9]))
    return f"{value / 1000**prefix:.6g} {('', 'k', 'M', 'G')[prefix]}Hz"
