"""A block's own YAML file, read by the rules of flowgraphs."""

import functools
import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..core.errors import InputError, Where, brief, nearest
from ..core.parameters import Accepted
from ..core.written import plain, unit_of_name
from .expressions import Parameters, as_parameter
from .located import LocatedDict, _reason, misspelt_number, place
from .reader import read_file


@dataclass(frozen=True)
class YamlEntry:
    """A value in a YAML file, with its name and its line, for a block that reads a file of its own.

    The file has the syntax, units and limits of a flowgraph, and may declare `params` for `$name`. Every method raises
    an InputError that names the file and the line.

    >>> _ = open("mast.yaml", "w").write("params: {tall: 2 m}\\nHeight: 3 * $tall\\nstays: [north, soth]")
    >>> mast = YamlEntry.read("mast.yaml").mapping("height", "stays")
    >>> mast["height"].parsed(Metres)
    6.0
    >>> try:
    ...     [stay.one_of(["north", "south"], "side") for stay in mast["stays"].items()]
    ... except InputError as error:
    ...     print(error)
    mast.yaml:3: there is no side named soth.
      Did you mean south?
    """

    _written: Any
    name: str = "the value"  # its key, or that of the list that it is in
    where: Where | None = None

    @classmethod
    def read(cls, path: str | os.PathLike[str], params: Mapping[str, Any] | None = None) -> Self:
        """The whole file, without its `params`, whose values these replace."""
        document, top = read_file(path), Where(path, 1)
        if not isinstance(document, LocatedDict):
            return cls(document, "this file", top)
        declared = document.pop("params", None) or {}
        at = document.places.get("params", top)
        if not isinstance(declared, dict):
            raise InputError("params is a mapping of names to values.", at)
        for name in sorted((params or {}).keys() - declared.keys()):
            raise InputError(f"this file has no parameter named {name}.", at, nearest(name, declared))
        given = {name: as_parameter(name, value, place(declared, name)) for name, value in (params or {}).items()}
        return cls(Parameters(declared, given).resolved(document, top), "this file", top)

    @property
    def value(self) -> Any:
        """What is written, in built-in types."""
        return plain(self._written)

    def fault(self, cause: str, hint: str = "") -> InputError:
        """An error at this entry, to raise."""
        return InputError(cause, self.where, hint)

    def mapping(self, *keys: str) -> dict[str, Self]:
        """The entries of a mapping. If `keys` are given, it may hold only those, in any letter case."""
        if not isinstance(self._written, dict | None):
            raise self.fault(f"{self.name} should be a mapping of keys to values, not {brief(self.value)}.")
        entries: dict[str, Self] = {}
        for written, value in (self._written or {}).items():
            where = place(self._written, written) or self.where
            key = written.strip().casefold() if keys else written
            if keys and key not in keys:
                raise InputError(f"{self.name} has no key named {written}.", where, nearest(written, keys))
            if key in entries:
                raise InputError(f"the key {written} is a duplicate of that at {entries[key].where}.", where)
            entries[key] = type(self)(value, key, where)
        return entries

    def items(self) -> list[Self]:
        """The entries of a list. Anything else is a list of one, and nothing is an empty list."""
        if not isinstance(self._written, list):
            return [] if self._written is None else [self]
        places = (place(self._written, index) or self.where for index in range(len(self._written)))
        return [type(self)(value, self.name, where) for value, where in zip(self._written, places, strict=True)]

    def parsed(self, annotation: Any) -> Any:
        """The value, read and checked as a block's parameter of this name and annotation would be."""
        accepted, adapter = _readers(annotation, unit_of_name(self.name))
        try:
            return adapter.validate_python(accepted.read(_builtin_lists(self._written)))
        except ValueError as error:
            problems = [each["msg"] for each in error.errors()] if isinstance(error, ValidationError) else [str(error)]
            found = "empty" if self._written is None else brief(self.value)
            cause = f"{self.name} is {found}: {'; or '.join(dict.fromkeys(map(_reason, problems)))}."
            raise self.fault(cause, misspelt_number(self.value)) from None

    def one_of(self, names: Iterable[str], noun: str) -> str:
        """Which of these names the value is, whatever its letter case and spaces. `noun` says what they name."""
        known, text = list(names), self.parsed(str)
        for name in (name for name in known if _folded(name) == _folded(text)):
            return name
        raise self.fault(f"there is no {noun} named {text[:100]}.", nearest(text, known))


@functools.lru_cache(maxsize=256)
def _readers(annotation: Any, unit: tuple[str, int] | None) -> tuple[Accepted, TypeAdapter[Any]]:
    accepted = Accepted(unit=unit)
    accepted._collect(annotation)
    return accepted, TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _builtin_lists(value: Any) -> Any:
    return [_builtin_lists(item) for item in value] if isinstance(value, list) else value
