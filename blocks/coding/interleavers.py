"""Block, random and tabled interleavers."""

import math

import numpy as np
from pydantic import Field

from plcflow import Array, Stream

from .permutation import MAX_SIZE, Permutation
from .tables import GivenTable, check_permutation

__all__ = [
    "BlockDeinterleaver",
    "BlockInterleaver",
    "RandomDeinterleaver",
    "RandomInterleaver",
    "TableDeinterleaver",
    "TableInterleaver",
]


def table_order(size: int, rows: int | None, columns: int | None = None, shift: int = 0) -> Array:
    """The order of a table that is written by rows and read by columns, each starting `shift` rows lower.

    The table holds `size` items in this many columns or, if that is None, in this many rows.
    """
    rows = -(-size // columns) if columns else min(rows or 1, size)
    columns = min(size, columns or -(-size // rows))
    column, row = np.ogrid[:columns, :rows]
    cells = ((row + shift * column) % rows * columns + column).ravel()
    return np.asarray(cells[cells < size])


class BlockInterleaver(Permutation):
    """Write items into a table row by row, and read them out column by column.

    Input `in` and output `out`: any kind, (frames, size). With `rows` and `columns` the size is their product. With
    one of them the table is made to hold `size` items, and with neither it is also as square as can be. Cells that
    are left empty at its end are skipped.

    >>> run_block(BlockInterleaver(rows=2), [[1, 2, 3, 4, 5, 6]]).tolist()
    [[1, 4, 2, 5, 3, 6]]
    """

    rows: int | None = Field(None, ge=1, le=MAX_SIZE, description="Rows: how far apart neighbours are sent")
    columns: int | None = Field(None, ge=1, le=MAX_SIZE, description="Columns: how far apart a burst's items end up")

    def needs(self, x: Stream) -> int:
        if not (self.rows and self.columns):
            return super().needs(x)
        cells = self.rows * self.columns
        if self.size and self.size > cells:
            raise ValueError(f"{self.rows} rows of {self.columns} columns cannot hold a size of {self.size}")
        return self.size or cells

    def order(self, size: int) -> Array:
        columns = self.columns or (None if self.rows else math.ceil(math.sqrt(size)))
        return table_order(size, self.rows, columns)


class BlockDeinterleaver(BlockInterleaver):
    """Undo a BlockInterleaver. Name it in `like`.

    Input `in` and output `out`: any kind, (frames, size).

    >>> run_block(BlockDeinterleaver(rows=2), [[1, 4, 2, 5, 3, 6]]).tolist()
    [[1, 2, 3, 4, 5, 6]]
    """

    undoes = True


class RandomInterleaver(Permutation):
    """Reorder every frame by one random permutation, which the run's seed and the block's name choose.

    Input `in` and output `out`: any kind, (frames, size). Another RandomInterleaver that is `like` this one has the
    same permutation, as an iterative receiver needs.

    >>> sorted(run_block(RandomInterleaver(), [[1, 2, 3, 4, 5]])[0].tolist())
    [1, 2, 3, 4, 5]
    """

    is_random = True

    def order(self, size: int) -> Array:
        return self.rng.permutation(size)


class RandomDeinterleaver(RandomInterleaver):
    """Undo the RandomInterleaver named in `like`.

    Input `in` and output `out`: any kind, (frames, size).

    >>> interleaver = RandomInterleaver()
    >>> run_block([interleaver, RandomDeinterleaver(like=interleaver)], [[1, 2, 3, 4, 5]]).tolist()
    [[1, 2, 3, 4, 5]]
    """

    undoes = True

    def order(self, size: int) -> Array:
        if self.like is None:
            raise ValueError("name the interleaver to undo, as in `like: interleaver`")
        return super().order(size)


class TableInterleaver(GivenTable, Permutation):
    """Reorder items by a table that you give, as a list or in a file.

        out[i] = in[table[i]]

    A table that is no permutation is refused. Input `in` and output `out`: any kind, (frames, length of the table).

    >>> run_block(TableInterleaver(table=[2, 0, 1]), [[10, 20, 30]]).tolist()
    [[30, 10, 20]]
    """

    def needs(self, x: Stream) -> int:
        self._table = self._read_table()
        check_permutation(self._table, self.counts_from)
        if self.size not in (None, len(self._table)):
            raise ValueError(f"size is {self.size}, but the table has {len(self._table)} entries")
        return len(self._table)

    def order(self, size: int) -> Array:
        return self._table


class TableDeinterleaver(TableInterleaver):
    """Undo a TableInterleaver. Name it in `like`, or give the same table.

    Input `in` and output `out`: any kind, (frames, length of the table).

    >>> run_block(TableDeinterleaver(table=[2, 0, 1]), [[30, 10, 20]]).tolist()
    [[10, 20, 30]]
    """

    undoes = True
