"""A frequency response in a CSV file, whose headings say what its columns hold."""

import re
from dataclasses import dataclass, replace

import numpy as np

from plcflow import Array, InputError

from .cells import UNITS, words_of
from .subjects import (
    DECIBELS,
    DEGREES,
    HERTZ,
    LINEAR,
    LOSS,
    RADIANS,
    ROLES,
    Subject,
    heading_words,
    is_plain,
    subject_of,
)
from .table import Table

_HEADINGS = "Head the columns like `frequency (MHz), S21 (dB), S21 (deg)` or `frequency (Hz), S21 real, S21 imag`."
_PAIRS = (("magnitude", "phase"), ("real part", "imaginary part"))
_SUBJECT_KEYS = {"meas", "measure", "measurement", "parameter", "param", "quantity", "format"}
_ASIDES = ("a noise level", "a delay")  # which a title may well mention in passing
#: Rohde & Schwarz's `ang:Trc1_S21` and Touchstone's `angS21` are in degrees.
_ANGLE_IN_DEGREES = re.compile(r"ang(:|s\d\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Response:
    frequencies: Array  # in Hz
    gains: Array
    lines: Array
    doubt: str = ""  # why it may be no transmission at all


@dataclass(frozen=True)
class _Column:
    table: Table
    index: int
    words: set[str]
    role: str | None
    subject: Subject | None

    @property
    def name(self) -> str:
        return repr(self.table.names[self.index][:40])

    @property
    def values(self) -> Array:
        return self.table.values[:, self.index]

    def numbers(self) -> Array:
        """In hertz, as a linear magnitude or in radians."""
        if self.role == "frequency":
            return self.table.in_base_unit(self.index, "hz")
        return (
            _magnitudes(self) if self.role == "magnitude" else _radians(self) if self.role == "phase" else self.values
        )


def response_in(table: Table, parameter: str) -> tuple[Array, Array]:
    """The frequencies in Hz and the complex value at each, by the headings alone."""
    found = response_among([replace(table, preamble=[], header_rows=0)], parameter)
    return found.frequencies, found.gains


def response_among(tables: list[Table], parameter: str) -> Response:
    """The transmission in a file's tables. If headings name S-parameters, `parameter` chooses.

    Tables with the same frequencies are traces of one sweep, so one may give the magnitude and the next the phase.
    """
    sweeps: dict[bytes, list[_Column]] = {}
    for table in tables:
        columns = _columns(table, parameter)
        axis = next((column.numbers() for column in columns if column.role == "frequency"), np.empty(0))
        sweeps.setdefault(axis.clip(-1e18, 1e18).round(3).tobytes(), []).extend(columns)
    found, faults = [], []
    for columns in sweeps.values():
        try:
            with np.errstate(all="ignore"):
                found.append((_response(columns, parameter), columns[0].table))
        except InputError as fault:
            faults.append(fault)
    if len(found) > 1:
        cause = f"both this sweep and the one at line {found[0][1].header_line} could be the channel."
        raise found[1][1].fault(cause, "Keep one of them.")
    if not found:
        note = "The traces in this file have different frequencies, so they are read apart. " * (len(faults) > 1)
        raise InputError(faults[0].cause, faults[0].where, note + faults[0].hint)
    return found[0][0]


def _settings(table: Table) -> list[tuple[set[str], str]]:
    """What is said above the headings: the words of each setting's key, and its value. A title has no key.

    Settings whose values are numbers, such as `Delay, 0 ns`, are left out, since they name nothing that was measured.
    """
    rows: list[tuple[set[str], str]] = []
    for cells in table.preamble[: len(table.preamble) - table.header_rows]:
        key, *value = re.split(r"\s*[:=\t]\s*", "\t".join(filter(None, cells)), maxsplit=1)
        words = set(words_of(key))
        if not value or not (
            words & _SUBJECT_KEYS or words & {"trace", "type", "mode"} or re.match(r"[-+.]?\d", value[0])
        ):
            rows.append((set(), " ".join(cells)))
        elif not re.match(r"[-+.]?\d", value[0]) and not words & {"cal", "calibration", "correction"}:
            rows.append((words, value[0]))
    return rows


def _stated(table: Table, parameter: str) -> Subject | None:
    """What the settings say beyond doubt that the table holds."""
    said = (text for key, text in _settings(table) if key & _SUBJECT_KEYS or is_plain(text))
    subjects = {subject for text in said if (subject := subject_of(text, parameter))}
    parameters = {subject for subject in subjects if subject.is_parameter}
    others = {subject for subject in subjects - parameters if not subject.is_wanted}
    if len(parameters) > 1:  # they are of several traces, and nothing ties one to a column
        return None
    # A format such as SWR or Delay turns any parameter into something else.
    return min(others or parameters or subjects, key=lambda subject: subject.name, default=None)


def _columns(table: Table, parameter: str) -> list[_Column]:
    """What each column holds, by its heading, or else by the column before it or the settings above."""
    form = next((set(words_of(value)) for key, value in _settings(table) if "format" in key), set())
    stated = _stated(table, parameter)
    columns: list[_Column] = []
    for index, name in enumerate(table.names):
        unit = table.units[index]
        words = {word for word in heading_words(name) if not (unit and word in UNITS)} | {unit}
        role = _role(words, name, has_axis=any(column.role == "frequency" for column in columns))
        subject = subject_of(name, parameter)
        if (
            not role and form and not (subject and not subject.is_wanted)
        ):  # as in `Format,Log Mag`; phases are in degrees
            words |= form | ({"deg"} if form & ROLES["phase"] and not form & RADIANS else set())
            role, form = _role(words, name, has_axis=True), set()
        if not subject and columns and (columns[-1].role, role) in _PAIRS:
            subject = columns[-1].subject
        is_vague = not subject or (subject.is_wanted and not subject.is_parameter and stated and stated.is_parameter)
        subject = stated if is_vague else subject
        columns.append(_Column(table, index, words, role, None if role == "frequency" else subject))
    return columns


def _role(words: set[str], name: str, has_axis: bool) -> str | None:
    roles = [role for role, known in ROLES.items() if words & known] + ["magnitude"] * ("|" in name)
    is_argument = roles[:1] == ["frequency"] and has_axis and not words & HERTZ  # as in |H(f)|
    return next(iter(roles[is_argument:]), None)


def _response(columns: list[_Column], parameter: str) -> Response:
    table = columns[0].table
    if not any(table.names + table.units):
        raise table.fault("no headings say what these columns hold.", _HEADINGS)
    usable = [column for column in columns if column.role and (not column.subject or column.subject.is_wanted)]
    roles = {column.role for column in usable}
    pair = max(_PAIRS, key=lambda pair: (len(roles & set(pair)), set(_PAIRS[1]) <= roles and pair == _PAIRS[1]))
    for role in ("frequency", *pair):
        if role not in roles:
            raise _lacking(columns, role, parameter, has_half=bool(roles & set(pair)))
    axis, first, second = (_one([each for each in usable if each.role == role]) for role in ("frequency", *pair))
    if pair == _PAIRS[1]:
        gains = first.numbers() + 1j * second.numbers()
    else:
        gains = first.numbers() * np.exp(1j * second.numbers())
    return Response(axis.numbers(), gains, first.table.lines, _doubt(first, second, gains, parameter))


def _lacking(columns: list[_Column], role: str, parameter: str, has_half: bool) -> InputError:
    others = [(each, each.subject) for each in columns if each.subject and not each.subject.is_wanted]
    if role == "frequency" or has_half or not others:
        listed = ", ".join(column.name for column in columns[:12])
        return columns[0].table.fault(f"none of the columns of numbers, {listed}, is the {role}.", _HEADINGS)
    held = ", ".join(sorted({subject.name for _, subject in others}))
    column, subject = others[0]
    hint = "A channel is the transmission from one port to another, so export that."
    if any(subject.is_parameter and subject.name[1] != subject.name[2] for _, subject in others):
        hint = "Give parameter: the one that is the channel."
    return column.table.fault(f"this file holds {held}, but not {parameter}: {column.name} is {subject.name}.", hint)


def _one(candidates: list[_Column]) -> _Column:
    """Of the columns in one role, the one that is best known to be the channel. Equals must hold the same."""

    def rank(column: _Column) -> tuple[bool, bool]:
        return bool(column.subject), bool(column.subject and column.subject.is_parameter)

    first, *equals = (column for column in candidates if rank(column) == max(map(rank, candidates)))
    for other in equals:
        ours, theirs = first.numbers(), other.numbers()
        gaps = np.angle(np.exp(1j * (ours - theirs))) if first.role == "phase" else ours - theirs
        if not np.all(np.abs(gaps) <= 1e-3 * (1 if first.role == "phase" else np.abs(ours))):
            places = f" (line {first.table.header_line})" * (first.table is not other.table)
            cause = f"both {first.name}{places} and {other.name} could be the {first.role}, and they differ."
            raise other.table.fault(cause, "Keep one of them, or name each one's S-parameter, as in `S21 (dB)`.")
    return first


def _doubt(first: _Column, second: _Column, gains: Array, parameter: str) -> str:
    """Why columns that nothing calls a transmission may be something else."""
    if first.subject or second.subject:
        return ""
    titles = [subject for _, text in _settings(first.table) if (subject := subject_of(text, parameter))]
    if others := [subject for subject in titles if not subject.is_wanted and subject.name not in _ASIDES]:
        reason = f"the lines above it speak of {others[0].name}"
    elif any(subject.is_wanted for subject in titles):
        return ""
    elif np.median(np.abs(gains)) > 2:
        reason = f"that makes it a gain of {20 * np.log10(np.median(np.abs(gains))):.0f} dB, which no line has"
    elif not is_plain(first.table.names[first.index]):
        reason = "its heading does not say so"
    else:
        return ""
    return f"{first.name} is taken to be the transmission, but {reason}. If it is, put {parameter} in its heading"


def _magnitudes(column: _Column) -> Array:
    table, words, values, name = column.table, column.words, column.values, column.name
    if words & {"dbm", "dbv", "dbµv", "dbuv"}:
        raise table.fault(f"{name} is a level, not a gain.", "Subtract the level that was sent, and head it (dB).")
    is_loss = bool(words & LOSS)
    if words & DECIBELS or (not words & LINEAR and np.median(values) < 0):
        if is_loss and np.median(values) < 0:
            raise table.fault(f"{name} is negative, which would be a gain.", "If it is S21, head it `gain (dB)`.")
        return np.asarray(10 ** ((-values if is_loss else values) / 20))
    if is_loss or (not words & LINEAR and values.max() > 2):  # a line has little gain
        raise table.fault(f"{name} could be in decibels or linear.", "Head it `gain (dB)` or `gain (linear)`.")
    if values.min() < 0:
        cause = f"a linear magnitude cannot be {values.min():g}."
        raise table.fault(cause, "If it is in decibels, add (dB) to its heading.", int(values.argmin()))
    return values


def _radians(column: _Column) -> Array:
    words, values = column.words, column.values
    is_by_convention = _ANGLE_IN_DEGREES.match(column.table.names[column.index])
    if not words & (DEGREES | RADIANS) and values.any() and not is_by_convention:
        # Without a unit, only the size of the jump where the phase wraps round can tell.
        jump, size = np.abs(np.diff(values)).max(initial=0), np.abs(values).max()
        words = DEGREES if jump > 180 and size <= 360 else RADIANS if jump > 4 and size < 6.2833 else set()
        if not words:
            cause = f"{column.name} could be in degrees or in radians."
            raise column.table.fault(cause, "Add (deg) or (rad) to its heading.")
    return values if words & RADIANS else np.radians(values)
