"""A sparse binary matrix, stored row by row."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from plcflow import Array

MAX_SIDE = 1 << 18
MAX_ONES = 1 << 22


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Row r has its ones in `columns[starts[r] : starts[r + 1]]`. Both arrays are uint32."""

    starts: Array
    columns: Array
    width: int

    @classmethod
    def from_lists(cls, rows: Sequence[Sequence[int]], width: int) -> "SparseRows":
        starts = np.cumsum([0, *map(len, rows)]).astype(np.uint32)
        return cls(starts, np.fromiter(chain.from_iterable(rows), np.uint32, starts[-1]), width)

    @classmethod
    def from_ones(cls, rows: Array, columns: Array, height: int, width: int) -> "SparseRows":
        starts = np.append(0, np.cumsum(np.bincount(rows, minlength=height))).astype(np.uint32)
        return cls(starts, columns[np.lexsort((columns, rows))].astype(np.uint32), width)

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def rows(self) -> Array:
        """The row of each one."""
        return np.repeat(np.arange(self.height), np.diff(self.starts))

    @property
    def column_weights(self) -> Array:
        return np.bincount(self.columns, minlength=self.width)

    def transposed(self) -> "SparseRows":
        return SparseRows.from_ones(self.columns, self.rows, self.width, self.height)

    def lists(self) -> list[list[int]]:
        columns = self.columns.tolist()
        return [columns[start:stop] for start, stop in pairwise(self.starts.tolist())]


@dataclass(frozen=True, eq=False)
class Punctured(SparseRows):
    """The parity checks of a code that sends only some of its bits."""

    is_sent: Array  # a bool for each column


def check_size(height: int, width: int, ones: int = 0) -> None:
    """Refuse a parity-check matrix that is empty or too large, before it is built."""
    if not (1 <= height <= MAX_SIDE and 1 <= width <= MAX_SIDE):
        raise ValueError(f"a matrix has from 1 to {MAX_SIDE} rows and columns, not {height} and {width}")
    if ones > MAX_ONES:
        raise ValueError(f"a matrix has at most {MAX_ONES} ones, not {ones}")
