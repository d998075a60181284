"""A recording among the variables of a MATLAB file."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from plcflow import Array, InputError, Where

from .matlab import mat_arrays
from .recording import Recording, channels_in_rows
from .sample_times import rate_of
from .settings import centre_named, rate_named

_BANNER = b"MATLAB 5.0 MAT-file, written by plcflow".ljust(116)


def read_mat(path: Path, variable: str | None, has_rate: bool) -> Recording:
    """A numeric vector, or a matrix of several channels."""
    where = Where(path)
    arrays = mat_arrays(path)
    leaves = {name: name.rpartition(".")[2] for name in arrays}
    clock = next((name for name in arrays if leaves[name].lower() in ("t", "time") and name != variable), None)
    signals = [name for name, array in arrays.items() if array.size > 1 and name != clock]
    signals = signals or [name for name in arrays if name == "x"]  # ours, with one sample or none
    if variable not in arrays and (variable or len(signals) != 1):
        cause = f"there is no numeric variable {variable!r}" if variable else "it is not clear which variable to read"
        listed = ", ".join(name if name.isprintable() else repr(name) for name in signals[:12])
        hint = f"Give variable: one of {listed}." if signals else "Save the samples as a plain vector."
        raise InputError(f"{cause}.", where, hint)
    chosen = variable or signals[0]
    values = arrays[chosen]
    doubts: tuple[str, ...] = ()
    if values.ndim > 2:
        raise InputError(f"the variable has shape {values.shape}.", where, "Save a vector or a matrix.")
    times = arrays[clock].real.ravel().astype(float) if clock else np.empty(0)
    if values.ndim < 2 or min(values.shape) <= 1:
        values = values.reshape(-1, 1)
    elif len(times) != len(values):
        in_rows, doubts = (True, ()) if len(times) == values.shape[1] else channels_in_rows(*values.shape)
        values = values.T if in_rows else values

    def stated(named: Callable[[str, float], float | None]) -> float | None:
        """A setting is a field of the same struct, or a variable of its own."""
        homes = (chosen.removesuffix(leaves[chosen]), "")
        names = [name for home in homes for name in arrays if name == home + leaves[name] and arrays[name].size == 1]
        found = (named(leaves[name], float(arrays[name].real.item())) for name in names)
        return next((value for value in found if value is not None), None)

    rate = stated(rate_named)
    if len(times) == len(values) and not (rate or has_rate):
        hint = "Give sample_rate to ignore the times."
        rate = rate_of(times, lambda _, cause: InputError(f"in {clock}, {cause}", where, hint))
    recording = Recording.in_memory(path, values, rate)
    return dataclasses.replace(recording, centre_frequency=stated(centre_named), doubts=doubts)


def write_mat(file: BinaryIO, items: Array, sample_rate: float | None, centre_frequency: float | None) -> None:
    """A version 5 file with the column `x`, and `fs` and `centre_frequency` where they are known."""
    from scipy.io import savemat

    variables = {"x": items.reshape(-1, 1), "fs": sample_rate, "centre_frequency": centre_frequency}
    savemat(file, {name: value for name, value in variables.items() if value is not None})
    file.seek(0)
    file.write(_BANNER)  # scipy's has the time of day, and the same run should give the same bytes
