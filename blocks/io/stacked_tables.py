"""A network analyser's file that has one table after another, each under its own headings."""

import re
from pathlib import Path

from plcflow import InputError, Where

from .cells import words_of
from .subjects import ROLES
from .table import Table, table_in

_MAX_TABLES = 64
_STARTS_WITH_NUMBER = re.compile(r"[\s\",;|]*[-+−]?[.,]?\d")
_HAS_NUMBER = re.compile(r"(?:^|[\s\",;|=:])[-+]?\d[\d.]*(?:e[-+]?\d+)?\"?\s*(?:[,;|\t]|$)", re.IGNORECASE)


def read_tables(path: Path, text: str) -> list[Table]:
    """A table ends at its last row of numbers before another row of headings that names the frequency."""
    lines = text.split("\n")
    starts, rows, last_row = [0], 0, 0
    for index, line in enumerate(lines):
        if _STARTS_WITH_NUMBER.match(line):
            rows, last_row = rows + 1, index
        elif (
            rows > 1 and _is_heading(line[:1000]) and any(map(_STARTS_WITH_NUMBER.match, lines[index + 1 : index + 5]))
        ):
            if line.lstrip()[0] in "#!%" and last_row == index - 1:
                continue  # a remark among the rows
            starts, rows = [*starts, last_row + 1], 0
            if len(starts) > _MAX_TABLES:
                raise InputError(f"this file has more than the limit of {_MAX_TABLES} tables.", Where(path, index + 1))
    ends = [*starts[1:], len(lines)]
    # Empty lines stand in for those above, so that each row keeps its number.
    return [table_in(path, "\n" * start + "\n".join(lines[start:end])) for start, end in zip(starts, ends, strict=True)]


def _is_heading(line: str) -> bool:
    return not _HAS_NUMBER.search(line) and not ROLES["frequency"].isdisjoint(words_of(line))
