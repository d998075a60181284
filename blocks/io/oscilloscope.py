"""A recording in a CSV file, as an oscilloscope saves it and as we do."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, read_text

from .cells import UNITS, marks_of, value_of
from .recording import Recording
from .sample_times import rate_of, rises
from .settings import centre_named, rate_named
from .table import Table, table_in

_TIME_WORDS = {"time", "t", "timestamp", "zeit", "temps", "tiempo", "tempo"}
_TIME_WORDS |= {name for name, (base, _) in UNITS.items() if base == "s"}
_OVERRANGE = 9e37
_INDEX_WORDS = {"sequence", "index", "n", "no", "nr", "sample", "point"}
_IQ_WORDS = ({"i", "re", "real"}, {"q", "im", "imag", "imaginary"})
_CHANNEL_NUMBER = re.compile(r"(?:c|ch|chan|channel|kanal|canal)?[ _]?(\d{1,2})(?![\d.,])", re.IGNORECASE)
_MOST_UNNAMED_CHANNELS = 8


def read_scope_csv(path: Path, channel: int | str | None, has_rate: bool) -> Recording:
    """Columns of samples, with or without a column of times."""
    table = table_in(path, read_text(path), ragged=True)
    columns, doubts = list(range(len(table.names))), []
    if not any(table.names) and len(columns) > max(len(table.values), _MOST_UNNAMED_CHANNELS):
        cause = (
            f"this file has {len(columns)} columns and {len(table.values)} rows, so its samples may run along the rows."
        )
        raise table.fault(cause, "Put each sample on a row of its own, or give the columns headings.")
    rate = _stated(table, rate_named)
    if len(columns) > 1 and _counts_rows(table):
        columns.pop(0)
    clock = _clock(table, columns, channel)
    chosen = _chosen_columns(table, [column for column in columns if column != clock], channel)
    table = _filled(table, chosen if clock is None else [clock, *chosen])
    if clock is not None:
        hint = "Save more digits of the time, or give sample_rate to ignore the times."
        try:
            timed = rate_of(table.in_base_unit(clock, "s"), lambda row, cause: table.fault(cause, hint, row), rate)
            rate = rate if has_rate else timed or rate
        except InputError:
            if not has_rate:
                raise
            if not set(table.words(clock)) & _TIME_WORDS:
                doubts.append(f"column {clock + 1} rises, so it is left out as times, though its steps are uneven")
    headed = _CHANNEL_NUMBER.match(name := table.names[chosen[0]])
    if isinstance(channel, int) and headed and int(headed[1]) != channel:
        doubts.append(
            f"channel {channel} counts the columns of samples, so it is the one headed {name[:30]!r}. "
            "To choose by heading, give that in quotes"
        )
    values = [table.in_base_unit(column, "v") for column in chosen]
    for row in np.flatnonzero(np.abs(values).max(axis=0) > _OVERRANGE)[:1]:
        raise table.fault("this sample is out of range.", "Oscilloscopes write 9.9e37 where they clip.", int(row))
    recording = Recording.in_memory(
        path, (values[0] if len(values) == 1 else values[0] + 1j * values[1])[:, None], rate
    )
    centre = _stated(table, centre_named) if recording.is_complex else None
    return dataclasses.replace(recording, centre_frequency=centre, doubts=tuple(doubts))


def _counts_rows(table: Table) -> bool:
    words = set(table.words(0))
    is_unnamed = not words and (any(table.names) or table.values[0, 0] in (0, 1))
    return bool(words & _INDEX_WORDS or is_unnamed) and bool(np.all(np.diff(table.values[:, 0]) == 1))


def _clock(table: Table, columns: list[int], channel: int | str | None) -> int | None:
    """The column of times. One that no heading calls so must come first, and rise."""
    first, words = columns[0], set(table.words(columns[0]))
    if len(columns) == 1:
        if words & _TIME_WORDS and channel is None:
            raise table.fault("this file has a column of times, but none of samples.")
        return None
    named = [column for column in columns if table.words(column)[:1] in (["time"], ["t"])]
    if named or words & _TIME_WORDS:
        return (named or columns)[0]
    return first if (not words or "x" in words) and rises(table.values[:, first]) else None


def _filled(table: Table, columns: list[int]) -> Table:
    """The rows on which these columns have numbers. An oscilloscope leaves cells empty before and after its record."""
    is_empty = np.isnan(table.values[:, columns])
    full = np.flatnonzero(~is_empty.any(axis=1))
    rows = slice(full[0], full[-1] + 1) if len(full) else slice(0, None)
    for row, column in np.argwhere(is_empty[rows])[:1]:
        raise table.fault(f"this row has no number in column {columns[column] + 1}.", row=rows.start + row)
    return dataclasses.replace(table, values=table.values[rows], lines=table.lines[rows])


def _chosen_columns(table: Table, columns: list[int], channel: int | str | None) -> list[int]:
    words = [set(table.words(column)) for column in columns]
    is_iq, is_qi = (len(words) == 2 and all(map(set.intersection, words[::way], _IQ_WORDS)) for way in (1, -1))
    if channel == "iq" or (channel is None and (is_iq or is_qi)):
        matches = [columns[::-1] if is_qi else columns] if len(columns) == 2 else []
    elif channel is None:
        matches = [[column] for column in columns]
    elif isinstance(channel, int):
        matches = [[column] for column in columns[channel - 1 : channel]]
    else:
        wanted = re.compile(rf"{re.escape(channel)}(?![^\W_])", re.IGNORECASE)
        matches = [[column] for column in columns if wanted.match(table.names[column])]
    if len(matches) != 1:
        names = f": {', '.join(repr(table.names[c][:30]) for c in columns[:12])}" if any(table.names) else ""
        cause = f"channel {channel!r} does not pick one of" if channel else "it is not clear which to read of"
        hint = "Give channel: a heading, a number from 1, or iq for two columns that make complex samples."
        if columns[0] == 0 and not table.words(0):
            hint += " The first column does not rise, so it is not times."
        raise table.fault(f"{cause} the {len(columns)} columns of samples{names}.", hint)
    return matches[0]


def _stated(table: Table, named: Callable[[str, float], float | None]) -> float | None:
    """One of the settings above the samples. Its value is beside its name, or under it."""
    for cells, below in zip(table.preamble, [*table.preamble[1:], []], strict=False):
        cells = re.split(r"\s*[:=]\s*", cells[0], maxsplit=1) if not any(cells[1:]) else cells
        for column, name in enumerate(cells):
            beside = cells[column + 1 : column + 3]
            has_unit = len(beside) == 2 and beside[1].lower() in UNITS
            for text in ("".join(beside[: 1 + has_unit]), *below[column : column + 1]):
                values = {value_of(text, mark) for mark in marks_of(text) if mark == "." or "," in text}
                if len(values) == 1 and (found := named(name, values.pop())) is not None:
                    return found
    return None


def csv_header(is_complex: bool, sample_rate: float | None) -> bytes:
    return f"{'time (s),' * bool(sample_rate)}{'I,Q' if is_complex else 'value'}\n".encode()


def csv_rows(items: Array, first: int, sample_rate: float | None) -> bytes:
    """A row for each item from number `first` on, with the fewest digits that read back as the same number."""
    parts = (
        [items.real, items.imag] if np.iscomplexobj(items) else [items.view(np.uint8) if items.dtype == bool else items]
    )
    times = [(first + np.arange(len(items))) / sample_rate] if sample_rate else []
    cells = (column.astype(str).tolist() for column in [*times, *parts])
    return "".join(f"{','.join(row)}\n" for row in zip(*cells, strict=True)).encode()
