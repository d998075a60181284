"""Touchstone 1 and 2. scikit-rf makes the S-parameters, from a text that is first checked and tidied here.

Given the file itself, scikit-rf names no line, takes a frequency that falls for the start of noise data, and never
returns from a [Reference] that is cut short.
"""

import io
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, Where

_MAX_PORTS = 9
_OPTIONS = {"unit": "ghz mhz khz hz", "kind": "s y z g h", "format": "ma db ri"}  # each default comes first
_CHOICES = {"version": "2.0 2.1", "two-port data order": "12_21 21_12", "matrix format": "full lower upper"}
_COUNTS = ("number of ports", "number of frequencies", "number of noise frequencies")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_EXTENSION = re.compile(r"\.[syzgh](\d{1,3})p", re.IGNORECASE | re.ASCII)
_NOISE_NUMBERS = 5

_Line = tuple[int, str]


def is_touchstone(path: Path, text: str) -> bool:
    has_options = re.search(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+s[ \t]", text, re.IGNORECASE | re.MULTILINE)
    return bool(_EXTENSION.fullmatch(path.suffix) or path.suffix.lower() == ".ts" or has_options)


def read_touchstone(
    path: Path, text: str, parameter: str, resistances: Sequence[float] = ()
) -> tuple[Array, Array, list[int]]:
    """The frequencies in Hz, one S-parameter at each, and the line that each is on.

    With `resistances`, one for all ports or one for each, it is what would be measured between those.
    """
    from skrf.io import Touchstone

    parts = _Parts(path)
    parts.read(text)
    ports, to, source = parts.ports, int(parameter[1]), int(parameter[2])
    if max(to, source) > ports:
        cause = f"this file has {ports} port{'s' * (ports > 1)}, so it holds no {parameter}."
        raise parts.fault(None, cause, "A channel is the transmission between two ports, as in a .s2p file.")
    records = parts.records()
    tidy = io.StringIO("\n".join([*parts.header(), *(numbers for _, numbers in records)]))
    tidy.name = f"tidy.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            frequencies, matrices = Touchstone(tidy).get_sparameter_arrays()
    except (ValueError, IndexError, np.linalg.LinAlgError):
        raise parts.fault(None, f"these {parts.options['kind'].upper()}-parameters give no S-parameters.") from None
    if resistances:
        matrices = _renormalized(parts, matrices, resistances)
    return frequencies, matrices[:, to - 1, source - 1], [line for line, _ in records]


def _renormalized(parts: "_Parts", matrices: Array, resistances: Sequence[float]) -> Array:
    """S' = A⁻¹ (S - Γ) (I - Γ S)⁻¹ A, where Γ holds each new resistance's reflection and A² = I - Γ².

    scikit-rf goes by way of Z-parameters, which a plain through connection does not have.
    """
    if len(resistances) not in (1, parts.ports):
        raise parts.fault(None, f"this file has {parts.ports} ports, but {len(resistances)} resistances are given.")
    old, new = np.array(parts.ohms()), np.array(resistances)
    reflections = (new - old) / (new + old)
    is_zero = ~matrices.any(axis=0)
    for to, source in np.argwhere(is_zero & ~is_zero.T)[: int(reflections.any())] + 1:
        cause = f"S{to}{source} is zero at every frequency, so it was not measured, and other resistances need it."
        raise parts.fault(None, cause, "Measure all the S-parameters, or keep the file's own resistances.")
    scale = np.sqrt(1 - reflections**2)
    try:
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(np.eye(parts.ports) - reflections[:, None] * matrices)
            return np.asarray((matrices - np.diag(reflections)) @ inverse * scale / scale[:, None])
    except np.linalg.LinAlgError:
        raise parts.fault(None, "this network would oscillate between those resistances.") from None


def port_resistances(path: Path, text: str) -> list[float]:
    """The ohms that each port's S-parameters refer to, in a file that `read_touchstone` accepts."""
    parts = _Parts(path)
    parts.read(text)
    return parts.ohms()


@dataclass
class _Parts:
    """A file's option line, keywords and lines of data."""

    path: Path
    options: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, _Line] = field(default_factory=dict)
    data: list[_Line] = field(default_factory=list)
    resistances: list[_Line] = field(default_factory=list)

    def fault(self, line: int | None, cause: str, hint: str = "") -> InputError:
        return InputError(cause, Where(self.path, line or 1), hint)

    def read(self, text: str) -> None:
        section = ""
        for number, whole in enumerate(text.lower().replace("−", "-").split("\n"), 1):
            line = whole.partition("!")[0].strip()
            keyword = re.match(r"\[([^]]*)\](.*)", line)
            name = " ".join(keyword[1].split()) if keyword else ""
            if not line or (section in ("begin information", "noise data") and name != "end information"):
                continue
            if name == "end":
                break
            if keyword:
                section = name
                self._keyword(number, name, keyword[2].strip())
            elif line.startswith("#"):
                if not self.options:  # the format says that later ones are ignored
                    self._option_line(number, line[1:].split())
            elif section == "reference" and len(self.resistances) < self.ports:
                self.resistances += [(number, word) for word in line.split()]
            elif self.options:
                self.data.append((number, line))
            elif re.fullmatch(r"[-+\d.,e\s]+", line):  # anything else above the option line is a title
                hint = "Put one above them, such as `# Hz S dB R 50`."
                raise self.fault(number, "no option line says what these numbers are.", hint)

    def _option_line(self, line: int, words: list[str]) -> None:
        given: dict[str, str] = {}
        for index, word in enumerate(words):
            name = next((name for name, choices in _OPTIONS.items() if word in choices.split()), None)
            if name and name not in given:
                given[name] = word
            elif "r" in words[:index] and not name:
                self.resistances.append((line, word))
            elif word != "r":
                hint = "It is written like `# MHz S dB R 50`: Hz, kHz, MHz or GHz, and DB, MA or RI."
                raise self.fault(line, f"{word[:40]!r} does not belong in the option line.", hint)
        self.options = {name: choices.split()[0] for name, choices in _OPTIONS.items()} | given

    def _keyword(self, line: int, name: str, value: str) -> None:
        self.keywords[name] = line, value
        if name in _CHOICES:
            if value not in _CHOICES[name].split():
                choices = " or ".join(_CHOICES[name].split())
                raise self.fault(line, f"[{name.title()}] is {choices}, not {value[:40]!r}.")
        elif name in _COUNTS:
            if not re.fullmatch(r"[0-9]{1,9}", value):
                raise self.fault(line, f"[{name.title()}] is a whole number, not {value[:40]!r}.")
        elif name == "reference":
            self.resistances = [(line, word) for word in value.split()]
        elif name == "mixed-mode order":
            raise self.fault(line, "this file is mixed-mode.", "Save the pair of modes that you want as a .s2p file.")
        elif name not in ("network data", "noise data", "begin information", "end information"):
            raise self.fault(line, f"[{name[:40]}] is not a Touchstone keyword.")

    def _value(self, keyword: str, default: str = "") -> str:
        return self.keywords[keyword][1] if keyword in self.keywords else default

    @property
    def ports(self) -> int:
        extension = _EXTENSION.fullmatch(self.path.suffix)
        ports = int(self._value("number of ports", extension[1] if extension else "2"))
        if not 1 <= ports <= _MAX_PORTS:
            raise self.fault(None, f"this file has {ports} ports, and 1 to {_MAX_PORTS} can be read.")
        return ports

    def ohms(self) -> list[float]:
        """Each port's resistance, once `header` has checked them."""
        return (([float(word.replace(",", ".")) for _, word in self.resistances] or [50.0]) * self.ports)[: self.ports]

    def header(self) -> list[str]:
        """Always of version 2, whose frequencies may do as they like and whose impedances are in ohms."""
        ports, is_first = self.ports, "version" not in self.keywords
        for line, word in self.resistances:
            if not _NUMBER.fullmatch(word := word.replace(",", ".")) or not 0 < float(word) < math.inf:
                raise self.fault(line, f"{word[:40]!r} is not a resistance.")
        if len(self.resistances) not in (0, 1, ports):
            raise self.fault(
                self.resistances[0][0], f"there are {len(self.resistances)} resistances for {ports} ports."
            )
        # Version 1 gives Z, Y, G and H already divided by the resistance.
        ohms = ["1"] if is_first else [word.replace(",", ".") for _, word in self.resistances] or ["50"]
        shape = self._value("matrix format", "full")
        order = self._value("two-port data order", "21_12") if shape == "full" else "12_21"
        return [
            "[Version] 2.0",
            "# {unit} {kind} {format} R 50".format(**self.options),
            f"[Number of Ports] {ports}",
            f"[Two-Port Data Order] {order}",
            f"[Reference] {' '.join((ohms * ports)[:ports])}",
            f"[Matrix Format] {shape}",
            "[Network Data]",
        ]

    def records(self) -> list[_Line]:
        """The numbers of each frequency on one line."""
        ports, is_first = self.ports, "version" not in self.keywords
        wanted = 1 + (2 * ports**2 if self._value("matrix format", "full") == "full" else ports * (ports + 1))
        has_points = any("." in text for _, text in self.data)
        records: list[_Line] = []
        numbers: list[str] = []
        for index, (line, text) in enumerate(self.data):
            words = self._numbers(line, text if has_points else text.replace(",", "."))
            if not numbers:
                first = line
                # In version 1, an amplifier's noise data may follow, from a frequency that is no higher.
                falls = is_first and ports == 2 and records and float(words[0]) <= float(records[-1][1].split()[0])
                if falls and all(len(self.data[i][1].split()) == _NOISE_NUMBERS for i in range(index, len(self.data))):
                    break
            before, numbers = len(numbers), numbers + words
            # A line that goes on from the last holds whole pairs, whereas a new frequency's has one number more.
            is_new = is_first and before and len(words) % 2
            if is_new or len(numbers) > wanted or (len(numbers) < wanted and index == len(self.data) - 1):
                found = before if before and (is_new or len(numbers) > wanted) else len(numbers)
                cause = f"this frequency has {found} numbers, but that of a {ports}-port file has {wanted}."
                raise self.fault(first, cause, "The file is damaged or cut short, or has the wrong extension.")
            if len(numbers) == wanted:
                records.append((first, " ".join(numbers)))
                numbers = []
        if not records:
            raise self.fault(None, "there is no Touchstone data in this file.")
        if int(self._value("number of frequencies", str(len(records)))) != len(records):
            line, promised = self.keywords["number of frequencies"]
            raise self.fault(line, f"this file promises {promised} frequencies, but holds {len(records)}.")
        return records

    def _numbers(self, line: int, text: str) -> list[str]:
        words = text.split()
        for word in words:
            if not _NUMBER.fullmatch(word) and word != "-inf":  # the decibels of a parameter that was not measured
                hint = "Numbers have decimal points and spaces between them, and a comment starts with `!`."
                raise self.fault(line, f"{word[:40]!r} is not a number.", hint)
        return words
