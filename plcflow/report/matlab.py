"""Files for MATLAB and Octave."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

_LONGEST_NAME = 63


def mat_file(variables: Mapping[str, Any]) -> bytes:
    """A MAT-file of version 5. A mapping becomes a struct, and a 1-D array a column."""
    from scipy.io import savemat

    file = io.BytesIO()
    savemat(file, _renamed(variables), long_field_names=True, oned_as="column", do_compression=True)
    return file.getvalue()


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
