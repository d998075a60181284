"""HomePlug's bit interleaver."""

from pydantic import Field

from plcflow import Array

from ...coding.interleavers import table_order
from ...coding.permutation import MAX_SIZE, Permutation

__all__ = ["HomePlugDeinterleaver", "HomePlugInterleaver"]


class HomePlugInterleaver(Permutation):
    """Write a table row by row, and read it column by column, starting each column some rows lower than the last.

    With a multiple of the number of carriers as `rows`, neighbouring bits go to other OFDM symbols and, through the
    shift, to other carriers. Cells left empty at the end of the table are skipped.

    `in` and `out` are of any kind, (frames, size).

    >>> run_block(HomePlugInterleaver(rows=3, shift=1), [[1, 2, 3, 4, 5, 6]]).tolist()
    [[1, 3, 5, 4, 6, 2]]
    """

    rows: int = Field(168, ge=1, le=MAX_SIZE, description="Rows of the table; HomePlug has twice its carriers")
    shift: int = Field(8, ge=0, le=MAX_SIZE, description="How many rows lower each column starts")

    def order(self, size: int) -> Array:
        return table_order(size, self.rows, shift=self.shift)


class HomePlugDeinterleaver(HomePlugInterleaver):
    """Undo a HomePlugInterleaver. Name it in `like`.

    `in` and `out` are of any kind, (frames, size).

    >>> run_block(HomePlugDeinterleaver(rows=3, shift=1), [[1, 3, 5, 4, 6, 2]]).tolist()
    [[1, 2, 3, 4, 5, 6]]
    """

    undoes = True
