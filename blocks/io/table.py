"""The one reader for tables of numbers, as instruments, spreadsheets and people save them."""

import csv
import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, Where, read_text

from .cells import UNITS, marks_of, split_unit, value_of, words_of

_DELIMITERS = (";", "\t", "|", ",", " ")
_MAX_LINE = 10_000
_MAX_PREAMBLE = 1000
_LAST_ROWS = 40
_PIECE = 1 << 18  # characters parsed at a time
_COMMENT = re.compile(r"[\s\"]*(?:[#!%](?!N/A|[A-Z/0]+[!?])|END\b|```)")  # but not a spreadsheet's #N/A or #DIV/0!
_AXIS = re.compile(r"(time|freq|[tf]\b)[^\d]*", re.IGNORECASE)  # a heading that numbers must follow
_NO_VALUE = re.compile(r"\W*(nan|inf|n/a)", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]?([kmg]?hz|[mµμunp]?[sva]|(milli|micro|nano)?(sec(ond)?|volt)s?|db|deg(rees?)?|°|rad(ians?)?|lin(ear)?"
    r"|sequence|-?)[)\]]?",
    re.IGNORECASE,
)

_Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Table:
    """The columns of numbers in a file."""

    path: Path
    names: list[str]  # each column's heading, with its row of units; empty if there is none
    units: list[str]  # the base unit of each column whose cells have units; else empty
    values: Array  # (rows, columns), all finite but for NaN in the empty cells of a ragged table
    lines: Array  # the line that each row is on
    header_line: int
    preamble: list[list[str]]  # the cells of every row above the numbers
    header_rows: int = 0  # how many of those, at their end, are the headings

    def fault(self, cause: str, hint: str = "", row: int | None = None) -> InputError:
        """An error at one row, or else at the header."""
        return InputError(cause, Where(self.path, self.header_line if row is None else int(self.lines[row])), hint)

    def words(self, column: int) -> list[str]:
        """The words of a heading. A unit in the cells replaces the heading's."""
        words, unit = words_of(self.names[column]), self.units[column]
        return [word for word in words if word not in UNITS] + [unit] if unit else words

    def in_base_unit(self, column: int, unit: str) -> Array:
        """A column in `hz`, `s` or `v`, from the multiple of that which its heading gives, if any."""
        sizes = (size for base, size in (UNITS.get(word, ("", 1)) for word in self.words(column)[::-1]) if base == unit)
        with np.errstate(over="ignore"):
            return self.values[:, column] * next(sizes, 1.0)

    def listed(self) -> str:
        """The headings, for a message."""
        return ", ".join(repr(name[:30]) for name in self.names[:12])


def read_table(path: Path) -> Table:
    """Read the numbers in a text file, and the headings above them.

    The delimiter and the columns are found from the last rows. Titles, comments and empty rows are skipped. A cell that
    is no number, or that could be either of two numbers, is an InputError that names its line.
    """
    return table_in(path, read_text(path))


def table_in(path: Path, text: str, ragged: bool = False) -> Table:
    """The table in a file's text. In a `ragged` one, any cell but the first of a row may be empty."""
    text = text.replace("−", "-")
    delimiter, columns = _layout(_last_rows(text.rstrip()[-_PIECE:]))
    if not columns:
        raise InputError("there are no rows of numbers in this file.", Where(path, 1))
    if ragged:  # a channel may be empty in all the last rows
        middle = _layout(_last_rows(text[max(0, len(text) // 2 - _PIECE) : text.find("\n", len(text) // 2) + 1]))
        if middle[1][:1] == columns[:1] and set(middle[1]) > set(columns) and text.count("\n") > 4 * _LAST_ROWS:
            delimiter, columns = middle
    return _Reader(path, text, delimiter, columns, ragged).table()


def _last_rows(text: str) -> list[str]:
    ending = [line for line in text.split("\n") if re.search(r"\d", line)][-_LAST_ROWS:]
    return [line for line in ending if len(line) <= _MAX_LINE and not _COMMENT.match(line)]


def _cells(line: str, delimiter: str) -> list[str]:
    if "(" in line or "[" in line:  # the comma of S(2,1) parts no cells
        line = (
            re.sub(r"(?<=[SsZzYy][(\[]\d), ?(?=\d[)\]])", "", line) if '"' not in line and delimiter in ", " else line
        )
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', line)  # a unit in brackets stays with its name
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip('"').strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(marks_of(cell))


def _layout(lines: list[str]) -> tuple[str, tuple[int, ...]]:
    """The delimiter, and the columns that hold numbers, that explain the most of these lines."""
    scores: Counter[tuple[str, tuple[int, ...]]] = Counter()
    for delimiter, (index, line) in itertools.product(_DELIMITERS, enumerate(lines)):
        cells = _cells(line, delimiter)
        columns = tuple(column for column, cell in enumerate(cells) if _is_number(cell))
        if columns:
            # Rows of numbers alone outweigh settings such as `Points,3`, and rows that a wrong delimiter splits.
            is_pure = len(columns) == sum(map(bool, cells))
            scores[delimiter, columns] += (100 + index) * (50 if is_pure else 1) * (3 if len(columns) > 1 else 2)
    delimiter, columns = scores.most_common(1)[0][0] if scores else (",", ())
    # A single column shows no delimiter, and with no comma in sight its points are decimal points.
    is_plain = columns == (0,) and not any(mark in line for line in lines[-3:] for mark in ",;\t")
    return "," if is_plain and all(not re.match(r"[-+\d]+,\d", line) for line in lines) else delimiter, columns


class _Reader:
    def __init__(self, path: Path, text: str, delimiter: str, columns: tuple[int, ...], ragged: bool) -> None:
        self.path, self.text, self.delimiter, self.columns, self.ragged = path, text, delimiter, columns, ragged
        self.named: set[int] = set()  # the columns with a heading, which may hold remarks
        self.units = [""] * len(columns)

    def table(self) -> Table:
        above, first, cells = self._start()
        header = self._header(above)
        self.named = {column for _, cells in header for column, cell in enumerate(cells) if cell}
        if self.ragged and (more := {c for c in self.named - set(self.columns) if self._has_numbers(c, first)}):
            return _Reader(self.path, self.text, self.delimiter, tuple(sorted({*self.columns, *more})), True).table()
        self.units = [split_unit(_used(cells, column))[1] for column in self.columns]
        mark = self._decimal_mark(first)
        pieces = [self._piece(start, lines, mark) for start, lines in self._pieces(first)]
        names = [" ".join(_used(cells, column) for _, cells in header).strip(" #!%") for column in self.columns]
        values, lines = (np.concatenate(part) for part in zip(*pieces, strict=True))
        header_line = header[0][0] if header else first
        return Table(
            self.path, names, self.units, values, lines, header_line, [cells for _, cells in above], len(header)
        )

    def _start(self) -> tuple[list[_Row], int, list[str]]:
        """The rows above the numbers, the line on which those begin, and the cells of their first full row."""
        above: list[_Row] = []
        partial: list[_Row] = []  # the rows with empty cells that come next
        for line, cells in self._rows(1, comments=True):
            if self._is_data(cells):
                return above, partial[0][0] if partial else line, cells
            if all(_is_number(_used(cells, column)) or self._is_gap(cells, column) for column in self.columns):
                partial += [(line, cells)] * (len(partial) < _MAX_PREAMBLE)
            else:
                above, partial = [*above, *partial, (line, cells)], []
            if len(above) >= _MAX_PREAMBLE:
                break
        else:
            if partial:  # the channels never overlap
                return above, *partial[0]
        raise InputError(f"none of the first {_MAX_PREAMBLE} rows is like the last.", Where(self.path, 1))

    def _has_numbers(self, column: int, first: int) -> bool:
        """Whether a column that is empty in the last rows holds a run of numbers somewhere, from line `first` on."""
        if column < self.columns[0] or self.delimiter == " ":
            return False
        mark = re.escape(self.delimiter)
        run = re.compile(
            rf'(?:\n(?:[^{mark}\n]*+{mark}){{{column}}}[ "]*+[-+]?[.\d][-+.,\deE]*[ "]*(?:{mark}.*+|(?=\n|$))){{3}}'
        )
        start = len(self.text) - len(self.text.split("\n", first - 1)[-1])
        return bool(run.search(self.text, start - 1))

    def _is_gap(self, cells: list[str], column: int) -> bool:
        """An empty cell that is allowed. A row that stops before it is cut short instead."""
        return self.ragged and self.columns[0] < column < len(cells) and not cells[column]

    def _pieces(self, first: int) -> Iterator[tuple[int, list[str]]]:
        """The lines from number `first` on, some thousands at a time, with the number of the first of each."""
        start, number = 0, 1
        while start < len(self.text):
            end = self.text.find("\n", start + _PIECE) + 1 or len(self.text)
            lines = self.text[start:end].removesuffix("\n").split("\n")
            if number + len(lines) > first:
                yield max(first, number), lines[max(0, first - number) :]
            start, number = end, number + len(lines)

    def _rows(self, first: int, comments: bool = False) -> Iterator[_Row]:
        for start, lines in self._pieces(first):
            yield from self._split(start, lines, comments)

    def _split(self, start: int, lines: list[str], comments: bool = False) -> Iterator[_Row]:
        for number, line in enumerate(lines, start):
            if len(line) > _MAX_LINE:
                cause = f"this line is longer than the limit of {_MAX_LINE} characters."
                raise InputError(cause, Where(self.path, number), "Put each sample or frequency on a row of its own.")
            is_comment = _COMMENT.match(line)
            cells = _cells(line.lstrip("#!% ") if is_comment else line, self.delimiter)
            if is_comment and comments and any(cells) and not any(map(_is_number, cells)):
                yield number, cells  # numpy writes the header as a comment
            elif any(cells) and not is_comment:
                yield number, cells

    def _is_data(self, cells: list[str]) -> bool:
        return all(_is_number(_used(cells, column)) for column in self.columns)

    def _header(self, above: list[_Row]) -> list[_Row]:
        """The row of headings, and the row of units if there is one."""
        header: list[_Row] = []
        has_heading = len(above) > 1 and bool(_AXIS.fullmatch(_used(above[-2][1], self.columns[0])))
        if len(above) > 1 and re.search(r"\W\d+$", _used(above[-1][1], self.columns[0])):  # as in `about 0`
            has_heading = has_heading or all(_used(above[-2][1], column)[:1].isalpha() for column in self.columns)
        for line, cells in reversed(above):
            used = [_used(cells, column) for column in self.columns]
            # As in `Interval,4e-9`, or `second,1` and `x-axis,1` for channel 1.
            is_label = re.match(r"\W*[^\W\d]{4}|x-axis$", used[0], re.IGNORECASE)
            is_label = None if has_heading or re.search(r"\d[.,]\d", used[0]) else is_label
            has_numbers = any(_is_number(cell) and not (is_label and len(cell) == 1) for cell in used)
            if not header and ((has_numbers and not is_label) or _NO_VALUE.fullmatch(used[0])):
                self._numbers(line, cells, None)  # raises: a damaged first row must not pass for a title
            is_full = all(used[1:]) and any(used)
            is_units = all(map(_UNIT.fullmatch, used))
            if not header and len(cells) == 1 and self.columns == (0, 1) and self._may_be_decimal_commas():
                cause = "there is one heading over two columns, so the commas may be decimal commas."
                raise InputError(cause, Where(self.path, line), "Use decimal points, or name both columns.")
            if has_numbers or not (is_full or (is_units and not header)):
                break
            header.insert(0, (line, cells))
            if len(header) == 2 or not is_units:
                break
        return header

    def _may_be_decimal_commas(self) -> bool:
        return self.delimiter == "," and "." not in self.text.rstrip().rpartition("\n")[2]

    def _decimal_mark(self, first: int) -> str:
        """The first number that can be read in only one way decides."""
        if self.delimiter == "," and '"' not in self.text:
            return "."
        doubtful: tuple[int, str] | None = None
        for line, cells in itertools.islice(self._rows(first), 100_000):
            for cell in (_used(cells, column) for column in self.columns):
                marks = marks_of(cell)
                if len(marks) == 1:
                    return marks[0]
                if marks and not doubtful and ("," if self.delimiter != ";" else ".") in cell:
                    doubtful = line, cell
        if doubtful:
            line, cell = doubtful
            cause = (
                f"{cell} could be {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}: no other number settles it."
            )
            hint = "Save the file with commas between the cells, decimal points, and no grouping of digits."
            raise InputError(cause, Where(self.path, line), hint)
        return "," if self.delimiter == ";" else "."

    def _piece(self, start: int, lines: list[str], mark: str) -> tuple[Array, Array]:
        """The numbers on some lines, and each row's line."""
        values = self._plain(lines, mark)
        if values is not None:
            return values, np.arange(start, start + len(lines), dtype=np.int32)
        rows = list(self._split(start, lines))
        numbers = np.array([self._numbers(line, cells, mark) for line, cells in rows]).reshape(-1, len(self.columns))
        return numbers, np.array([line for line, _ in rows], np.int32)

    def _plain(self, lines: list[str], mark: str) -> Array | None:
        """numpy reads lines that hold nothing but plain numbers ten times faster. None if these hold more."""
        text = "\n".join(lines)
        has_holes = self.columns[-1] - self.columns[0] >= len(self.columns)
        if has_holes or any(self.units) or (mark == "," and ("." in text or self.delimiter == ",")):
            return None
        text = "\n" + text.replace(mark, ".")
        bare = [line.strip(self.delimiter) for line in text.split("\n")[1:]]
        indent = "\n" + self.delimiter * self.columns[0]  # the empty cells that every row must start with
        if self.delimiter != " " and (text.count(indent) != len(lines) or indent + self.delimiter in text):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(bare, delimiter=self.delimiter.strip(" ") or None, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(self.columns)) and np.isfinite(values).all() else None

    def _numbers(self, line: int, cells: list[str], mark: str | None) -> list[float]:
        where, numbers = Where(self.path, line), []
        for column, unit in zip(self.columns, self.units, strict=True):
            cell = _used(cells, column)
            if mark and self._is_gap(cells, column):
                numbers.append(math.nan)
                continue
            if not cell:
                raise InputError(f"this row has no number in column {column + 1}.", where)
            if not (marks := marks_of(cell)):
                hint = "A cell holds a finite number, such as -1.5e-3."
                raise InputError(f"{cell[:40]!r} in column {column + 1} is not a number.", where, hint)
            if mark and split_unit(cell)[1] != unit:
                hint = "Give every cell of a column a unit, or none."
                raise InputError(f"{cell[:40]!r} does not fit the unit of the numbers before it.", where, hint)
            if mark and mark not in marks:
                name = "point" if mark == "." else "comma"
                raise InputError(f"{cell[:40]!r} does not fit the decimal {name} of the numbers before it.", where)
            numbers.append(value_of(cell, mark) if mark else 0.0)
            if not math.isfinite(numbers[-1]):
                raise InputError(f"{cell[:40]!r} in column {column + 1} is too large.", where)
        # To the left of their samples, Tektronix oscilloscopes list their settings.
        for column in range(self.columns[0], len(cells)):
            if cells[column] and column not in self.columns and column not in self.named:
                raise InputError(f"this row has an extra cell, {cells[column][:40]!r}, in column {column + 1}.", where)
        return numbers


def _used(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
