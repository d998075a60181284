"""The numeric arrays in a MATLAB file of version 7.3, which is HDF5."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plcflow import Array

_NUMERIC = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_MAX_VARIABLES = 10_000


def hdf5_arrays(path: Path, max_bytes: int, max_depth: int) -> dict[str, Array]:
    """Each numeric variable by name. Raises OverflowError past `max_bytes`, and ValueError for a damaged file."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:  # given a stream, HDF5 takes no lock
            datasets = {}
            for name, dataset in _datasets(file, "", max_depth):
                datasets[name] = dataset
                if len(datasets) > _MAX_VARIABLES:
                    raise ValueError
            is_large = sum(math.prod(each.shape) * each.dtype.itemsize for each in datasets.values()) > max_bytes
            arrays = {} if is_large else {name: _array(dataset) for name, dataset in datasets.items()}
    except Exception as error:  # h5py raises many kinds
        raise ValueError from error
    if is_large:
        raise OverflowError
    return arrays


def _datasets(group: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    """MATLAB writes no links and keeps no data in other files, so neither is followed."""
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode("ascii", "replace") if isinstance(kind, bytes) else str(kind)
        if isinstance(item, h5py.Group):
            if kind == "struct" and depth:
                yield from _datasets(item, f"{prefix}{name[:100]}.", depth - 1)
        elif kind in _NUMERIC and not (item.external or item.is_virtual):
            yield prefix + name[:100], item


def _array(dataset: Any) -> Array:
    if dataset.attrs.get("MATLAB_empty"):  # it holds its shape instead
        return np.empty((0, 0))
    values = np.asarray(dataset[()]).T  # MATLAB stores by columns
    if values.dtype.names == ("real", "imag"):
        with np.errstate(all="ignore"):
            values = values["real"] + np.complex64(1j) * values["imag"]
    if values.dtype.kind not in "biufc":
        raise ValueError
    return values
