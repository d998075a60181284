"""Named columns of numbers from a table or a MATLAB file, such as the curves of a paper."""

import os
import re
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, Where, read_text

from .matlab import mat_arrays
from .table import Table, table_in

__all__ = ["read_columns"]

_MAX_TEXT_BYTES, _MAX_COLUMNS = 64 << 20, 1000
# As MATLAB, a spreadsheet or a person marks a missing value. The first cell of a row is never missing.
_GAP = re.compile(r'(?<=[,;\t|]) *"?(?:nan|#n/a|n/a|na|-+|–|—)"? *(?=[,;\t|]|$)', re.IGNORECASE | re.MULTILINE)
_UNITS = {"hz": "Hz", "s": "s", "v": "V", "db": "dB", "deg": "°", "rad": "rad"}


def read_columns(path: str | os.PathLike[str]) -> dict[str, Array]:
    """The columns of a CSV file by their headings, or the real vectors of a MAT file by their names.

    Any delimiter, decimal mark and encoding will do, and titles and comments are skipped. An empty cell is NaN. A
    column with no heading is named like `column 2`, and one of a MATLAB matrix like `curves(:,2)`.

    >>> _ = open("paper.csv", "w").write("Figure 3\\nEb/N0 (dB);BER\\n0;0,079\\n4;0,0125\\n")
    >>> {name: values.tolist() for name, values in read_columns("paper.csv").items()}
    {'Eb/N0 (dB)': [0.0, 4.0], 'BER': [0.079, 0.0125]}
    """
    path = Path(path)
    if not path.is_file():
        raise InputError("there is no such file.", Where(path))
    columns = _variables(path) if path.suffix.lower() == ".mat" else _columns(path)
    if not columns:
        raise InputError("this file holds no real vector or matrix.", Where(path))
    return columns


def _columns(path: Path) -> dict[str, Array]:
    text = read_text(path, _MAX_TEXT_BYTES)
    table = table_in(path, _GAP.sub("", text), ragged=True)
    values = table.values
    if not any(table.names) and _lies_in_rows(values):
        return {f"row {index}": row for index, row in enumerate(values, 1)}
    columns: dict[str, Array] = {}
    for index, name in enumerate(_headings(table)):
        columns[f"{name}, column {index + 1}" if name in columns else name] = values[:, index]
    return columns


def _headings(table: Table) -> list[str]:
    names = [name or f"column {index}" for index, name in enumerate(table.names, 1)]
    above = table.preamble[-2] if len(table.preamble) > 1 else []
    if [name.lower() for name in names] == ["x", "y"] * (len(names) // 2) and len(above) >= len(names) - 1:
        # A plot digitizer writes each curve's name over its X and Y.
        names = [f"{above[i - i % 2]}, x" if i % 2 == 0 else above[i - 1] or name for i, name in enumerate(names)]
    return [
        re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name) + f" ({_UNITS[unit]})" if unit else name
        for name, unit in zip(names, table.units, strict=True)
    ]


def _lies_in_rows(values: Array) -> bool:
    """Whether a matrix is [x; y], as MATLAB's row vectors are stacked."""
    rows, columns = values.shape
    first_row_rises, first_column_rises = (bool(np.all(np.diff(line) > 0)) for line in (values[0], values[:, 0]))
    return 1 < rows < columns and first_row_rises and (columns > 3 or not first_column_rises)


def _variables(path: Path) -> dict[str, Array]:
    arrays = {name: a for name, a in mat_arrays(path).items() if a.size > 1 and a.ndim <= 2 and a.dtype.kind != "c"}
    lengths = {array.size for array in arrays.values() if array.size == max(array.shape)}
    columns: dict[str, Array] = {}
    for name, array in arrays.items():
        values = np.where(np.isfinite(array), array, np.nan).astype(float)
        if array.size == max(array.shape):
            columns[name] = values.reshape(-1)
            continue
        rows, width = array.shape
        in_rows = (
            width in lengths if (rows in lengths) != (width in lengths) else rows < width and _lies_in_rows(values)
        )
        if len(columns) + (rows if in_rows else width) > _MAX_COLUMNS:
            cause = f"with {name}, which is {rows} by {width}, this file is past the limit of {_MAX_COLUMNS} columns."
            raise InputError(cause, Where(path), "Save the curves in a file of their own.")
        for index, line in enumerate(values if in_rows else values.T, 1):
            columns[f"{name}({index},:)" if in_rows else f"{name}(:,{index})"] = line
    return columns
