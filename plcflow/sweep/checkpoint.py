"""Each finished batch's reports, and what they are the counts of, kept in SQLite.

A batch has one possible outcome, so two runs on one file can only agree, and SQLite keeps their writes apart. It uses
the rollback journal, since a write-ahead log fails on network disks. So a reader holds up a writer, who waits.
"""

import contextlib
import dataclasses
import json
import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import RunError, Where
from ..core.scheduler import Outcome
from .encoding import as_bytes, from_bytes

FORMAT_VERSION = 1
FILE_NAME = "checkpoint.sqlite"

_log = logging.getLogger("plcflow")
_T = TypeVar("_T")

_FLUSH_SECONDS, _BUSY_SECONDS, _QUIET_SECONDS = 1.0, 0.1, 3.0
_SCHEMA = """
CREATE TABLE IF NOT EXISTS batches (
    point TEXT, batch INTEGER, frames INTEGER, seconds REAL, outcome BLOB, PRIMARY KEY (point, batch, frames));
CREATE TABLE IF NOT EXISTS points (
    point TEXT PRIMARY KEY, key TEXT, version TEXT, checked_by TEXT, refuted_by TEXT, frames INTEGER, name TEXT,
    seed TEXT, params TEXT, blocks TEXT, counts TEXT, files TEXT, parts TEXT);
CREATE INDEX IF NOT EXISTS points_by_key ON points (key)"""
_COPY = "REPLACE INTO batches SELECT ?, batch, frames, seconds, outcome FROM batches WHERE point = ?"
_JSON_COLUMNS = ("name", "seed", "params", "blocks", "counts", "files", "parts")


@dataclass(eq=False)
class Series:
    """The batches of one point: a row of `points`. A point gets another when its counts no longer hold."""

    point: str  # what its batches are stored under
    key: str  # the point's fingerprint
    version: str  # the plcflow that began it
    checked_by: str  # the last plcflow that gave the same counts
    refuted_by: str = ""  # the last that gave others
    frames: int = 0
    name: str = ""
    seed: int = 0
    params: dict[str, Any] = field(default_factory=dict)
    blocks: dict[str, Any] = field(default_factory=dict)
    counts: list[dict[str, Any]] = field(default_factory=list)  # each counter's totals
    files: dict[str, str] = field(default_factory=dict)  # what users' blocks read by themselves
    parts: dict[str, str] = field(default_factory=dict)


_COLUMNS = [column.name for column in dataclasses.fields(Series)]


class Checkpoint:
    def __init__(self, folder: Path, may_set_aside: bool = False) -> None:
        """Open or create it. A damaged one is an error, unless it may be set aside."""
        self.path = folder / FILE_NAME
        self._batches: list[tuple[Any, ...]] = []
        self._copies: list[tuple[str, str]] = []
        self._series: dict[str, Series] = {}
        self._due = time.monotonic() + _FLUSH_SECONDS
        self._busy_since: float | None = None
        self._has_told = False
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RunError(
                f"cannot make this folder: {error.strerror}.", Where(folder), "Choose another with --out."
            ) from None
        try:
            self._open()
        except _DamagedError:
            if not may_set_aside:
                raise
            os.replace(self.path, self.path.with_name(f"{FILE_NAME}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"))
            self._open()

    def _open(self) -> None:
        with self._guarded():
            self._connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS)
        try:
            self._patiently(self._prepare)
        except BaseException:
            self._connection.close()
            raise

    def _prepare(self) -> None:
        connection = self._connection
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            cause = f"this checkpoint has format {version}, and this plcflow reads up to {FORMAT_VERSION}."
            raise RunError(cause, Where(self.path), "Upgrade plcflow, or choose another folder with --out.")
        if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        with connection:  # always a write, so that a read-only disk is found before the work and not after it
            connection.executescript(f"BEGIN IMMEDIATE; {_SCHEMA}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT")
        connection.execute("SELECT point, batch, frames, seconds, outcome FROM batches LIMIT 0")
        connection.execute(f"SELECT {', '.join(_COLUMNS)} FROM points LIMIT 0")

    def _damaged(self, reason: object) -> RunError:
        hint = "Restore it from a copy, or start over with --fresh. The results beside it are untouched."
        return _DamagedError(f"this checkpoint is damaged: {reason}.", Where(self.path), hint)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:
            raise self._damaged("its tables cannot be read") from error
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                self._note_busy()
                raise _BusyError from error
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise self._damaged(error) from error
            hint = "Is the disk full or read-only? What was stored is safe: run again to resume, or use --out."
            raise RunError(f"cannot write this checkpoint: {error}.", Where(self.path), hint) from error
        self._busy_since = None

    def _note_busy(self) -> None:
        self._busy_since = self._busy_since or time.monotonic()
        if time.monotonic() - self._busy_since > _QUIET_SECONDS and not self._has_told:
            self._has_told = True
            _log.warning("Another program has %s locked, perhaps with an open SELECT. Waiting for it.", self.path)

    def _patiently(self, action: Callable[[], _T]) -> _T:
        while True:
            with contextlib.suppress(_BusyError), self._guarded():
                return action()
            time.sleep(2 * _BUSY_SECONDS)

    def _rows(self, query: str, *values: Any) -> list[Any]:
        return self._patiently(lambda: self._connection.execute(query, values).fetchall())

    def series(self, key: str | None = None) -> list[Series]:
        """Those of one point, or all."""
        query = f"SELECT {', '.join(_COLUMNS)} FROM points"
        rows = self._rows(query) if key is None else self._rows(f"{query} WHERE key = ?", key)
        try:
            return [Series(*map(_from_column, _COLUMNS, row)) for row in rows]
        except (ValueError, TypeError) as error:
            raise self._damaged("its table of points cannot be read") from error

    def unlabelled(self) -> set[str]:
        """The keys that have batches and no row in `points`, as plcflow 0.1.0 wrote none."""
        return {row[0] for row in self._rows("SELECT DISTINCT point FROM batches EXCEPT SELECT point FROM points")}

    def sizes(self, series: Series) -> list[tuple[int, int]]:
        """The number and the frames of each stored batch."""
        return self._rows("SELECT batch, frames FROM batches WHERE point = ? ORDER BY batch, frames", series.point)

    def get(self, series: Series, batch: int, frames: int) -> tuple[Outcome, float] | None:
        """A stored batch, and the wall time that it added to its point."""
        query = "SELECT outcome, seconds FROM batches WHERE point = ? AND batch = ? AND frames = ?"
        rows = self._rows(query, series.point, batch, frames)
        try:
            return (from_bytes(rows[0][0]), float(rows[0][1])) if rows else None
        except (ValueError, TypeError) as error:
            raise self._damaged(f"batch {batch} cannot be read") from error

    def put(self, series: Series, batch: int, frames: int, seconds: float, outcome: Outcome) -> None:
        self.label(series)
        self._batches.append((series.point, batch, frames, seconds, as_bytes(outcome)))

    def label(self, series: Series) -> None:
        """Store its row, as it is at the next flush."""
        self._series[series.point] = series

    def copy(self, series: Series, point: str) -> Series:
        """Another series with the same batches. Both get their rows."""
        twin = dataclasses.replace(series, point=point, files=dict(series.files))
        self.label(series)
        self.label(twin)
        self._copies.append((point, series.point))
        return twin

    def remove(self, keys: Iterable[str], unlabelled: Iterable[str]) -> None:
        """Delete the counts of these points. Every other point's stay."""
        points = [(each.point,) for key in keys for each in self.series(key)] + [(key,) for key in unlabelled]

        def delete() -> None:
            with self._connection:
                for table in ("batches", "points"):
                    self._connection.executemany(f"DELETE FROM {table} WHERE point = ?", points)

        self._patiently(delete)

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.flush(wait=False)

    def flush(self, wait: bool = True) -> None:
        """Without `wait`, what cannot be written yet stays in memory, and the run goes on."""
        if wait:
            self._patiently(self._write)
        elif self._series:
            with contextlib.suppress(_BusyError), self._guarded():
                self._write()
            self._due = time.monotonic() + _FLUSH_SECONDS

    def _write(self) -> None:
        rows = [[_to_column(name, getattr(each, name)) for name in _COLUMNS] for each in self._series.values()]
        if rows:
            with self._connection as connection:
                connection.executemany(f"REPLACE INTO points VALUES ({', '.join('?' * len(_COLUMNS))})", rows)
                connection.executemany(_COPY, self._copies)
                connection.executemany("REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", self._batches)
            self._batches, self._copies, self._series = [], [], {}

    def close(self) -> None:
        with contextlib.closing(self._connection):
            self.flush()


class _DamagedError(RunError):
    pass


class _BusyError(Exception):
    pass


def _to_column(name: str, value: Any) -> Any:
    return json.dumps(value) if name in _JSON_COLUMNS else value


def _from_column(name: str, value: Any) -> Any:
    return json.loads(value) if name in _JSON_COLUMNS else value
