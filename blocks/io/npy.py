"""NumPy's .npy files, read and written in pieces."""

import dataclasses
import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from plcflow import InputError, Where

from .recording import Coding, Recording, channels_in_rows, opened


def read_npy(path: Path, frame: int | None, channel: object) -> Recording:
    """A vector, or a matrix whose rows are frames or which has several channels. Nothing is ever unpickled."""
    where = Where(path)
    with opened(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            is_first = npy_format.read_magic(file) == (1, 0)
            read_header = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
            shape, is_fortran, dtype = read_header(file)
        except Exception:  # numpy's parser raises many kinds
            raise InputError("this is not a .npy file, or its header is damaged.", where) from None
        offset = file.tell()
    if dtype.kind not in "biufc" or min(shape, default=0) < 0:
        raise InputError(f"this array of {dtype} and shape {shape} does not hold plain numbers.", where)
    sides = [side for side in shape if side != 1] if all(shape) else []
    if len(sides) > 2:
        raise InputError(f"this array has shape {shape}.", where, "Save a vector or a matrix.")
    is_complex = dtype.kind == "c"
    coding = Coding(np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}") if is_complex else dtype, is_complex)
    channels, by_columns = 1, False
    doubts: tuple[str, ...] = ()
    if len(sides) == 2:
        if is_fortran and channel is None:
            hint = "Give `channel` to choose a column or row. If its rows are frames, save its ascontiguousarray."
            raise InputError(f"this matrix of shape {shape} is stored by columns.", where, hint)
        if channel is None and frame != sides[1]:
            hint = f"Give `frame: {sides[1]}` if its rows are frames, or `channel` to choose a column or row."
            raise InputError(f"this array has shape {shape}, which can be read in several ways.", where, hint)
        if channel is not None:
            in_rows, doubts = channels_in_rows(*sides)
            channels, by_columns = sides[0 if in_rows else 1], is_fortran != in_rows
    recording = Recording.in_file(path, coding, offset, math.prod(shape) * dtype.itemsize, channels)
    if by_columns and recording.damage:
        raise InputError(f"this recording {recording.damage}.", where)
    return dataclasses.replace(recording, by_columns=by_columns, doubts=doubts)


def npy_header(dtype: np.dtype[Any], items: int) -> bytes:
    """The header of a vector. numpy pads it so that its length does not depend on `items`."""
    header = io.BytesIO()
    npy_format.write_array_header_1_0(header, {"descr": dtype.str, "fortran_order": False, "shape": (items,)})
    return header.getvalue()
