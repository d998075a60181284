"""The numeric arrays in a MATLAB file of version 4 to 7.3.

The earlier versions are read here, since scipy's compiled reader trusts the type codes and sizes in a file, so that a
damaged one can crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from plcflow import Array, InputError, Where

from .matlab_hdf5 import hdf5_arrays
from .recording import opened

MAX_MAT_BYTES = 512 << 20
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _NUMERIC = 2, range(6, 16)
_COMPLEX = 0x800
_MAX_DEPTH = 4
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

_Variables = Iterator[tuple[str, Array]]


def mat_arrays(path: Path) -> dict[str, Array]:
    """Each numeric variable by name. The fields of a struct are named like `Channel_1.Data`."""
    where = Where(path)
    try:
        if path.stat().st_size > MAX_MAT_BYTES:
            raise OverflowError
        with opened(path) as file:
            head = file.read(_HEADER)
            if head[-4:] in (b"\0\2IM", b"\2\0MI") and 0 not in head[:4]:
                return hdf5_arrays(path, MAX_MAT_BYTES, _MAX_DEPTH)
            file.seek(0)
            data = memoryview(file.read())
        if 0 in data[:4]:
            return dict(_version_4(data))
        return dict(_version_5(data[_HEADER:], {b"IM": "<", b"MI": ">"}[head[_HEADER - 2 :]]))
    except InputError:
        raise
    except OverflowError:
        cause = f"this file holds more than the limit of {MAX_MAT_BYTES >> 20} MiB."
        raise InputError(cause, where, "Write the samples with fwrite as float32, and read them as f32.") from None
    except (ValueError, LookupError, struct.error, zlib.error):
        hint = "If it is Octave's text format, save it again with save -v7."
        raise InputError("this is not a MATLAB file, or it is damaged or cut short.", where, hint) from None


def _version_4(data: memoryview) -> _Variables:
    while data:
        order = "<" if struct.unpack_from("<I", data)[0] < 1000 else ">"
        code, rows, columns, imaginary, name_size = struct.unpack_from(order + "5I", data)
        dtype = np.dtype(order + _VERSION_4_TYPES[code % 1000 // 10])
        start = 20 + name_size
        end = start + (1 + imaginary) * rows * columns * dtype.itemsize
        if end > len(data) or imaginary > 1 or not name_size:
            raise ValueError
        parts = np.frombuffer(data[start:end], dtype).reshape(1 + imaginary, columns, rows).transpose(0, 2, 1)
        if code % 10 == 0:  # not text, and not sparse
            yield _text(data[20:start]), _joined(list(parts))
        data = data[end:]


def _version_5(data: memoryview, order: str) -> _Variables:
    room = MAX_MAT_BYTES
    for code, body in _elements(data, order):
        if code == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, room + 1)
            room -= len(inflated)
            if not inflater.eof or room < 0:
                raise OverflowError if room < 0 else ValueError
            ((code, body),) = _elements(memoryview(inflated), order)
        if code != _MATRIX:
            raise ValueError
        yield from _matrix(body, order, "")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        code, size = struct.unpack_from(order + "II", data)
        start, end = 8, 8 + size + (0 if code == _COMPRESSED else -size % 8)
        if code >> 16:  # four bytes or fewer lie within the tag
            code, size, start, end = code & 0xFFFF, code >> 16, 4, 8
        if start + size > min(end, len(data)) or not code:
            raise ValueError
        yield code, data[start : start + size]
        data = data[end:]


def _matrix(body: memoryview, order: str, name: str) -> _Variables:
    elements = _elements(body, order)

    def element() -> tuple[int, memoryview]:
        return next(elements, (0, body[:0]))

    def numbers() -> Array:
        code, content = element()
        return np.frombuffer(content, order + _TYPES[code])

    flags = struct.unpack_from(order + "I", element()[1])[0] if body else 0
    if flags & 0xFF not in (_STRUCT, *_NUMERIC):
        return
    shape = np.frombuffer(element()[1][:256], order + "u4").tolist()
    name += _text(element()[1])
    if flags & 0xFF != _STRUCT:
        parts = [numbers().reshape(shape, order="F") for _ in range(2 if flags & _COMPLEX else 1)]
        if name:  # MATLAB keeps its objects in an array with no name
            yield name, _joined(parts)
    elif math.prod(shape) == 1 and name.count(".") < _MAX_DEPTH:
        (width,), names = struct.unpack(order + "I", element()[1]), element()[1]
        for start, (_, field) in zip(range(0, len(names), max(width, 1)), elements, strict=True):
            yield from _matrix(field, order, f"{name}.{_text(names[start : start + width])}")


def _text(name: memoryview) -> str:
    return bytes(name[:100]).partition(b"\0")[0].decode("ascii", "replace")


def _joined(parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    joined = np.empty(parts[0].shape, np.complex64)
    with np.errstate(all="ignore"):
        joined.real, joined.imag = parts
    return joined
