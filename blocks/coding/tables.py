"""Tables of places that a user gives, as a list or in a file."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, InputFile

from .permutation import MAX_SIZE

_MAX_FILE_BYTES = 1 << 26
Place = Annotated[int, Field(ge=-1, le=MAX_SIZE)]


def read_places(path: Path) -> Array:
    """Whole numbers in one row or one column, or in rows that are read in turn. # and % start a comment."""
    if not path.is_file() or path.stat().st_size > _MAX_FILE_BYTES:
        raise ValueError(f"{path.name} must be a text file of at most {_MAX_FILE_BYTES >> 20} MiB")
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    places = []
    for number, line in enumerate(text.splitlines(), 1):
        for word in re.findall(r"[^\s,;\[\]\"]+", re.split("[#%]", line)[0]):
            # numpy's savetxt and MATLAB's save -ascii write whole numbers as 1.2000000e+01.
            is_number = re.fullmatch(r"[-+]?[0-9]+(\.0*|(\.[0-9]*)?[eE][-+]?[0-9]+)?", word)
            if not (is_number and float(word).is_integer() and -1 <= float(word) <= MAX_SIZE):
                raise ValueError(f"{path.name}:{number}: {word[:20]!r} is not a place, which is a whole number")
            places.append(int(float(word)))
    if not places:
        raise ValueError(f"{path.name} holds no numbers")
    return np.array(places)


def check_permutation(places: Array, counts_from: int = 0) -> None:
    """Refuse a table, already counted from 0, that does not name each place once."""
    size = len(places)
    counts = np.bincount(places[(places >= 0) & (places < size)], minlength=size)
    if counts.all():
        return
    fault = f"it lacks {counts.argmin() + counts_from}"
    if counts.max() > 1:
        fault += f" and repeats {counts.argmax() + counts_from}"
    elif np.array_equal(np.sort(places), np.arange(size) + 1 - 2 * counts_from):
        fault += f". It counts from {1 - counts_from}, so set counts_from: {1 - counts_from}"
    raise ValueError(f"the table is not a permutation of {counts_from} to {size - 1 + counts_from}: {fault}")


class GivenTable(Block):
    """A block that is given, for each place of its output, a place of its input."""

    table: list[Place] | None = Field(None, min_length=1, description="For each output, the input that it takes")
    file: InputFile | None = Field(None, description="Or a text file of those numbers, between spaces or commas")
    counts_from: Literal[0, 1] = Field(0, description="The number of the first input; 1 for a table from MATLAB")

    @model_validator(mode="after")
    def _has_one_table(self) -> Self:
        if (self.table is None) == (self.file is None):
            raise ValueError("give either table, such as [2, 0, 1], or a file that holds it")
        return self

    def _read_table(self) -> Array:
        """Counted from 0."""
        return (read_places(self.file) if self.file else np.array(self.table)) - self.counts_from
