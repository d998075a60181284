"""Where a file's samples lie and how they are coded, so that any stretch of them can be read."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from plcflow import Array, InputError, Where

from .survey import Survey, pieces_of

_MOST_SURVEYED = 1 << 22
_MOST_CHANNELS_IN_ROWS = 32


@dataclass(frozen=True)
class Coding:
    """How one sample is stored. Its value is (stored - zero) / full_scale."""

    number: np.dtype[Any]  # of a real sample, or of each half of a complex one; `V3` is a 24-bit integer
    is_complex: bool = False
    zero: float = 0.0
    full_scale: float = 1.0
    is_reversed: bool = False  # a `V3` has its high byte first

    @classmethod
    def normalized(cls, number: str, is_complex: bool = False) -> "Coding":
        """Integers span -1 to 1, as in SigMF and WAV."""
        dtype = np.dtype(number)
        half = 1.0 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)
        return cls(dtype, is_complex, half if dtype.kind == "u" else 0.0, half)

    @property
    def size(self) -> int:
        return self.number.itemsize * (2 if self.is_complex else 1)


@dataclass(frozen=True, eq=False)
class Recording:
    """Rows of samples, one for each channel, that lie in runs in a file or are held in memory."""

    path: Path
    coding: Coding
    runs: tuple[tuple[int, int], ...]  # the byte offset and the number of rows of each
    channels: int = 1
    sample_rate: float | None = None
    centre_frequency: float | None = None
    doubts: tuple[str, ...] = ()  # what the user is warned of
    damage: str = ""  # what is wrong with the end of the file; the runs stop before it
    by_columns: bool = False  # the one run holds all of one channel, then all of the next
    held: Array | None = None  # (rows, numbers), for formats that cannot be read in pieces
    chosen: slice = field(default_factory=lambda: slice(None))  # the numbers of a row that make the wanted sample

    @classmethod
    def in_file(
        cls, path: Path, coding: Coding, offset: int = 0, size: int | None = None, channels: int = 1, **fields: Any
    ) -> "Recording":
        """One run of `size` bytes, or up to the end of the file."""
        present = max(0, path.stat().st_size - offset)
        row = coding.size * channels
        rows, spare = divmod(present if size is None else min(size, present), row)
        damage = ""
        if size is not None and size > present:
            damage = f"is cut short: its header promises {size // row} samples, but it holds {rows}"
        elif spare:
            damage = f"ends in mid-sample: {spare} of a sample's {row} bytes follow the {rows} whole ones"
        return cls(path, coding, ((offset, rows),), channels, damage=damage, **fields)

    @classmethod
    def in_memory(cls, path: Path, values: Array, sample_rate: float | None) -> "Recording":
        """An array of (rows, channels)."""
        is_complex = np.iscomplexobj(values)
        with np.errstate(over="ignore"):
            held = np.ascontiguousarray(values, np.complex64 if is_complex else np.float32).view(np.float32)
        return cls(path, Coding(held.dtype, is_complex), ((0, len(held)),), values.shape[1], sample_rate, held=held)

    @functools.cached_property
    def _ends(self) -> Array:
        return np.cumsum([rows for _, rows in self.runs])

    @property
    def length(self) -> int:
        return int(self._ends[-1])

    @property
    def _row_numbers(self) -> int:
        return self.channels * (2 if self.coding.is_complex else 1)

    @property
    def is_complex(self) -> bool:
        return len(range(self._row_numbers)[self.chosen]) == 2

    @functools.cached_property
    def _columns(self) -> list["Recording"]:
        """The chosen channels of a recording that lies by columns, each as a recording of its own."""
        (offset, rows), numbers = self.runs[0], range(self._row_numbers)[self.chosen]
        starts = [offset + rows * self.coding.number.itemsize * n for n in numbers[:: 1 + self.coding.is_complex]]
        return [Recording(self.path, self.coding, ((start, rows),)) for start in starts]

    def stored(self, start: int, count: int) -> Array:
        """The numbers of `count` samples as the file has them, (count, 1) or (count, 2)."""
        if self.held is not None:
            return self.held[start : start + count, self.chosen]
        if self.by_columns:
            return np.hstack([column.stored(start, count) for column in self._columns])
        row_bytes = self.coding.size * self.channels
        most = max(1, (16 << 20) // row_bytes)
        parts = [np.empty((0, self._row_numbers), self.coding.number)[:, self.chosen]]
        with opened(self.path) as file:
            while count:
                run = int(np.searchsorted(self._ends, start, "right"))
                (offset, rows), left = self.runs[run], int(self._ends[run]) - start
                taken = min(count, left, most)
                file.seek(offset + (rows - left) * row_bytes)
                data = file.read(taken * row_bytes)
                if len(data) < taken * row_bytes:
                    raise InputError("this file became shorter while it was being read.", Where(self.path))
                numbers = np.frombuffer(data, self.coding.number).reshape(taken, -1)
                parts.append(np.ascontiguousarray(numbers[:, self.chosen]))
                start, count = start + taken, count - taken
        return parts[1] if len(parts) == 2 else np.concatenate(parts)

    def samples(self, start: int, count: int) -> Array:
        """`count` samples as float32 or complex64. NaN or infinity is an error."""
        stored, coding = self.stored(start, count), self.coding
        if coding.number.kind == "V":
            triples = np.frombuffer(stored.tobytes(), np.uint8).reshape(*stored.shape, 3)
            triples = triples[..., ::-1] if coding.is_reversed else triples
            stored = np.pad(triples, [(0, 0), (0, 0), (1, 0)]).view("<i4")[..., 0] >> 8
        if coding.zero or coding.full_scale != 1:
            stored = (
                (stored - coding.zero) / coding.full_scale if coding.zero else stored / np.float32(coding.full_scale)
            )
        with np.errstate(all="ignore"):
            numbers = np.ascontiguousarray(stored, np.float32)
        if not np.isfinite(numbers).all():
            row, part = np.argwhere(~np.isfinite(numbers))[0]
            found = "NaN" if np.isnan(numbers[row, part]) else "infinite, or too large for float32"
            hint = "Check that the format is the file's, or mend the recording."
            raise InputError(f"sample {start + row} (counting from 0) is {found}.", Where(self.path), hint)
        return (numbers.view(np.complex64) if self.is_complex else numbers)[:, 0]

    @functools.cached_property
    def survey(self) -> Survey:
        survey = Survey()
        for piece in pieces_of(self.samples, self.length, _MOST_SURVEYED):
            survey.add(piece)
        return survey


def channels_in_rows(rows: int, columns: int) -> tuple[bool, tuple[str, ...]]:
    """Whether a matrix's channels are its rows, as when it has a few long ones; and any doubt about that."""
    if rows >= columns or rows <= _MOST_CHANNELS_IN_ROWS:
        return rows < columns, ()
    return False, (
        f"the matrix is read as {columns} channels of {rows} samples. If its rows are the channels, transpose it",
    )


@contextlib.contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file to read. A failure, then or while reading, is an error that names it."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read this file: {error.strerror or error}.", Where(path)) from None
