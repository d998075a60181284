"""A network analyser's file that has one table after another, each under its own headings."""

import re
from pathlib import Path

from plcflow import InputError, Where

from .cells import words_of
from .subjects import ROLES
from .table import Table, table_in

_MAX_TABLES = 64
# A number and the end of its cell, so not a date or a title such as `3-phase line`.
_ROW = re.compile(
    r'[\s",;|]*[-+−]?[.,]?\d[\d.]*(?:e[-+−]?\d+)?(?: ?[kmg]?hz)?"?(?: *[,;|\t]| +"?[-+−]?\.?\d)', re.IGNORECASE
)
_HAS_NUMBER = re.compile(r"(?:^|[\s\",;|=:])[-+]?\d[\d.]*(?:e[-+]?\d+)?\"?\s*(?:[,;|\t]|$)", re.IGNORECASE)


def read_tables(path: Path, text: str) -> list[Table]:
    """A table ends at its last row of numbers before another row of headings that names the frequency."""
    lines = text.split("\n")
    starts, last_row = [0], 0
    rows = None  # since the last headings, once there have been any
    for index, line in enumerate(lines):
        if _ROW.match(line):
            rows, last_row = None if rows is None else rows + 1, index
        elif any(map(_ROW.match, lines[index + 1 : index + 5])) and _is_heading(line[:1000]):
            if rows and line.lstrip()[0] in "#!%" and last_row == index - 1:
                continue  # a remark among the rows
            starts, rows = [*starts, last_row + 1] if rows and rows > 1 else starts, 0
            if len(starts) > _MAX_TABLES:
                raise InputError(f"this file has more than the limit of {_MAX_TABLES} tables.", Where(path, index + 1))
    ends = [*starts[1:], len(lines)]
    # Empty lines stand in for those above, so that each row keeps its number.
    return [table_in(path, "\n" * start + "\n".join(lines[start:end])) for start, end in zip(starts, ends, strict=True)]


def _is_heading(line: str) -> bool:
    return not _HAS_NUMBER.search(line) and not ROLES["frequency"].isdisjoint(words_of(line))
