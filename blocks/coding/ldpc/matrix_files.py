"""Parity-check matrices from text: MacKay's alist format, and tables of circulant shifts."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from plcflow import InputError, Where

from .constructions import check_shifts, quasi_cyclic
from .sparse import Punctured, SparseRows, check_size

_COMMENT = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}")


class _Lines:
    """The lines of a file that hold numbers, with the place of the one last taken."""

    def __init__(self, text: str, path: Path) -> None:
        self.path, self.line = path, 1
        contents = (_COMMENT.split(line, maxsplit=1)[0] for line in text.split("\n"))
        words = (content.replace(",", " ").replace(";", " ").split() for content in contents)
        self._rest = ((number, found) for number, found in enumerate(words, 1) if found)

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{cause}.", Where(self.path, line or self.line))

    @contextlib.contextmanager
    def blamed(self, line: int | None = None) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise self.fault(str(error), line) from None

    def remaining(self) -> Iterator[list[int]]:
        for self.line, words in self._rest:  # noqa: B020
            for word in words:
                if not _NUMBER.fullmatch(word):
                    raise self.fault(f"expected a whole number, but found {word[:30]!r}")
            yield [int(word) for word in words]

    def take(self, what: str, count: int | None = None) -> list[int]:
        numbers = next(self.remaining(), None)
        if numbers is None:
            raise self.fault(f"the file is cut short: it ends here, before {what}")
        if count is not None and len(numbers) != count:
            raise self.fault(f"expected {count} numbers, {what}, but found {len(numbers)}")
        return numbers


def parse_alist(text: str, path: Path) -> SparseRows:
    """Read the sizes, the largest weights, the weights, each column's rows and each row's columns, counted from 1."""
    lines = _Lines(text, path)
    width, height = lines.take("the counts of columns and rows", 2)
    with lines.blamed():
        check_size(height, width)
    heaviest_column, heaviest_row = lines.take("the largest column and row weights", 2)
    column_weights = _weights(lines, "column", width, min(heaviest_column, height))
    row_weights = _weights(lines, "row", height, min(heaviest_row, width))
    if sum(column_weights) != sum(row_weights):
        raise lines.fault(f"the row weights add up to {sum(row_weights)}, the column weights to {sum(column_weights)}")
    with lines.blamed():
        check_size(height, width, sum(row_weights))
    any_empty = 0 in column_weights + row_weights
    columns = [(set(rows), lines.line) for rows in _lists(lines, "column", column_weights, "row", height, any_empty)]
    rows = []
    for row, listed in enumerate(_lists(lines, "row", row_weights, "column", width, any_empty)):
        for column in listed:
            its_rows, line = columns[column]
            if row not in its_rows:
                cause = f"row {row + 1} lists column {column + 1}, but that column, on line {line}, does not list it"
                raise lines.fault(cause)
        rows.append(sorted(listed))
    if any(any(numbers) for numbers in lines.remaining()):
        raise lines.fault(f"the file goes on after the last of its {height} rows")
    return SparseRows.from_lists(rows, width)


def _weights(lines: _Lines, kind: str, count: int, heaviest: int) -> list[int]:
    """`count` weights, which may be wrapped over several lines."""
    weights = lines.take(f"the {kind} weights")
    line, on_line = lines.line, len(weights)
    while len(weights) < count:
        weights += lines.take(f"the last of the {count} {kind} weights")
    wrong = next((weight for weight in weights if not 0 <= weight <= heaviest), None)
    if len(weights) > count or (wrong is not None and on_line < count):
        raise lines.fault(f"expected {count} {kind} weights of at most {heaviest}, but this line has {on_line}", line)
    if wrong is not None:
        raise lines.fault(f"the header allows {kind} weights from 0 to {heaviest}, not {wrong}")
    return weights


def _lists(
    lines: _Lines, kind: str, weights: list[int], entry: str, limit: int, any_empty: bool
) -> Iterator[list[int]]:
    """One list of positions for each weight, counted from 0. Zeros are padding, and an empty list needs no line."""
    for number, weight in enumerate(weights, 1):
        if not weight:
            yield []
            continue
        while not (listed := [position for position in lines.take(f"the list of {kind} {number}") if position]):
            if not any_empty:
                break
        if len(listed) != weight:
            raise lines.fault(f"{kind} {number} has weight {weight}, but lists {len(listed)} {entry}s (counted from 1)")
        for position in listed:
            if not 1 <= position <= limit:
                raise lines.fault(f"{kind} {number} lists {entry} {position}, but {entry}s run from 1 to {limit}")
        if len(set(listed)) != weight:
            raise lines.fault(f"{kind} {number} lists a {entry} twice")
        yield [position - 1 for position in listed]


def parse_shifts(text: str, path: Path) -> SparseRows:
    """Read the counts of block columns and block rows and the circulant size, then one line of shifts a block row.

    A last line may give, for each block column, 1 if it is sent and 0 if it is punctured.
    """
    lines = _Lines(text, path)
    width, height, size = lines.take("the counts of block columns and block rows, and the circulant size", 3)
    header = lines.line
    if size < 1:
        raise lines.fault(f"the circulant size is at least 1, not {size}")
    with lines.blamed():
        check_size(height * size, width * size)
    shifts = []
    for number in range(1, height + 1):
        shifts.append(lines.take(f"block row {number}"))
        with lines.blamed():
            check_shifts(shifts[-1], width, size)
    pattern = next(lines.remaining(), [1] * width)
    if len(pattern) != width or not set(pattern) <= {0, 1}:
        raise lines.fault(
            f"the file goes on after its {height} block rows, but not with a puncturing pattern: "
            f"that has a 1 (sent) or a 0 for each of the {width} block columns"
        )
    if any(0 in pattern or again != pattern for again in lines.remaining()):
        raise lines.fault(f"the file goes on after its {height} block rows and its puncturing pattern")
    with lines.blamed(header):
        checks = quasi_cyclic(shifts, size)
    return Punctured(checks.starts, checks.columns, checks.width, np.repeat(pattern, size) == 1)
