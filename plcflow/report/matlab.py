"""Files for MATLAB and Octave."""

import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_LONGEST_NAME = 63
_INFINITE = ("inf", "-inf")
_BANNER = b"MATLAB 5.0 MAT-file, written by plcflow".ljust(116)  # scipy's has the time of day


def mat_file(variables: Mapping[str, Any]) -> bytes:
    """A MAT-file of version 5. A mapping becomes a struct, and a 1-D array a column."""
    from scipy.io import savemat

    file = io.BytesIO()
    savemat(file, _renamed(variables), long_field_names=True, oned_as="column", do_compression=True)
    return _BANNER + file.getvalue()[len(_BANNER) :]


def results_mat(document: Mapping[str, Any]) -> bytes:
    """`params.ebn0_db`, `metrics.errors.ber` and the like, each with a row for each point."""
    points = document["points"]

    def columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        names = dict.fromkeys(name for row in rows for name, value in row.items() if not isinstance(value, dict))
        return {name: _column([row.get(name) for row in rows]) for name in names}

    blocks = dict.fromkeys(name for point in points for name in point["metrics"])
    seed = document["seed"]
    variables = {
        "name": document["name"],
        "seed": float(seed) if seed < 2**53 else str(seed),
        "command": document.get("command") or "",
        "warnings": _cells(document.get("warnings", [])),
        "params": columns([point["params"] for point in points]),
        "metrics": {block: columns([point["metrics"].get(block, {}) for point in points]) for block in blocks},
    }
    return mat_file(
        variables | {key: _column([p.get(key) for p in points]) for key in ("frames", "stopped_by", "seconds")}
    )


def _column(values: Sequence[Any]) -> Any:
    """Doubles, with NaN for a missing value. Text, and rows of unequal length, are cells."""
    rows = [_doubles(value) for value in values]
    shapes = {None if row is None else row.shape for row, value in zip(rows, values, strict=True) if value is not None}
    if len(shapes) > 1 or None in shapes:
        texts = [value if isinstance(value, str) else json.dumps(value) for value in values]
        return _cells([text if row is None else row for row, text in zip(rows, texts, strict=True)])
    shape = next(iter(shapes), ())
    return np.array([np.broadcast_to(row, shape) for row in rows])  # type: ignore[arg-type]


def _doubles(value: Any) -> Any:
    def is_numeric(item: Any) -> bool:
        return all(map(is_numeric, item)) if isinstance(item, list) else not isinstance(item, str) or item in _INFINITE

    try:
        return np.array(value, float) if is_numeric(value) else None
    except (TypeError, ValueError, OverflowError):
        return None


def _cells(values: Sequence[Any]) -> Any:
    return np.fromiter(values, object, len(values))


def _renamed(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    return dict(zip(matlab_names(value), map(_renamed, value.values()), strict=True))


def matlab_names(names: Iterable[str]) -> list[str]:
    """Distinct names that MATLAB accepts.

    >>> matlab_names(["rx.demapper", "rx demapper", "2nd", "end"])
    ['rx_demapper', 'rx_demapper_2', 'x2nd', 'end_']
    """
    keywords = "break case catch classdef continue else elseif end for function global if otherwise parfor persistent"
    keywords += " return spmd switch try while"
    taken: dict[str, None] = {}
    for name in names:
        stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[:_LONGEST_NAME]
        stem += "_" * (stem in keywords.split())
        unique, number = stem, 1
        while unique in taken:
            number += 1
            unique = f"{stem[: _LONGEST_NAME - 1 - len(str(number))]}_{number}"
        taken[unique] = None
    return list(taken)
