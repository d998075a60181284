"""Types for a block's parameters, and the reading of values as people write them."""

import functools
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, BaseModel

from .errors import nearest
from .written import Quantity, WrittenInt, WrittenText, in_unit, quantity, unit_of_name


@dataclass(frozen=True)
class Unit:
    """Marks a number's unit, as in `Annotated[float, Unit("Hz")]`. A value in another unit is refused."""

    symbol: str


class _Written:
    """Marks a path that a block writes."""


def _readable(path: Path) -> Path:
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file")
    if not path.exists():
        siblings = [entry.name for entry in path.parent.glob("*")][:2000]
        hint = nearest(path.name, siblings)
        raise ValueError(f"there is no file {path}. {hint if hint.startswith('Did') else ''}".rstrip(". "))
    if not os.access(path, os.R_OK):
        raise ValueError(f"there is no permission to read {path}")
    return path


Hertz = Annotated[float, Unit("Hz")]
Seconds = Annotated[float, Unit("s")]
Metres = Annotated[float, Unit("m")]
Volts = Annotated[float, Unit("V")]
InputFile = Annotated[Path, AfterValidator(_readable)]
OutputFile = Annotated[Path, _Written()]


@dataclass
class Accepted:
    """What a parameter's annotation allows, at any depth."""

    types: set[Any] = field(default_factory=set)
    choices: dict[str, str] = field(default_factory=dict)  # by their case-folded spelling
    unit: tuple[str, int] | None = None
    is_written: bool = False
    list_depth: int = 0
    takes_mappings: bool = False

    def _collect(self, annotation: Any, depth: int = 0) -> None:
        depth += (get_origin(annotation) or annotation) in (list, tuple, set, Sequence, np.ndarray)
        self.list_depth = max(self.list_depth, depth)
        self.takes_mappings |= (get_origin(annotation) or annotation) in (dict, Mapping)
        if isinstance(annotation, Unit):
            self.unit = (annotation.symbol, 0)
        elif isinstance(annotation, _Written):
            self.is_written = True
        elif get_origin(annotation) is Literal:
            self.choices |= {choice.casefold(): choice for choice in get_args(annotation) if isinstance(choice, str)}
            self.types |= {type(choice) for choice in get_args(annotation)} - {str}
        elif get_args(annotation):
            for argument in get_args(annotation):
                self._collect(argument, depth)
        elif isinstance(annotation, type):
            self.types.add(annotation)

    def read(self, value: Any) -> Any:
        """Turn a value as it was written into one that pydantic can check."""
        if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and np.ndarray not in self.types):
            value = value.tolist()
        if type(value) in (list, tuple) and {*map(type, value)} <= {int, float}:  # a long table
            return type(value)(value)
        if type(value) in (list, tuple):
            return type(value)(self.read(item) for item in value)
        if type(value) is dict:
            return {_builtin(key): self.read(item) for key, item in value.items()}
        is_numeric = bool(self.types & {int, float, complex})
        if isinstance(value, bool) and is_numeric and bool not in self.types:
            raise ValueError("it takes a number, not true or false")
        is_text = (self.choices or self.types & {str, Path}) and not is_numeric and Any not in self.types
        if isinstance(value, WrittenInt) and is_text:
            value = value.text
        if isinstance(value, str):
            choice = self.choices.get(value.strip().casefold()) or self.choices.get(_squeezed(value))
            if choice:
                return choice
            if is_numeric and str not in self.types:
                value = _number_from(value)
        if isinstance(value, str | Path) and Path in self.types:
            folder = value.folder if isinstance(value, WrittenText) else Path()
            return Path(os.path.abspath(folder / Path(value).expanduser()))
        return self._without_unit(value) if isinstance(value, Quantity) else _builtin(value)

    def _without_unit(self, value: Quantity) -> float:
        if self.unit:
            return in_unit(value, *self.unit)
        if value.unit.startswith("dB"):
            raise ValueError(f"it is a plain number, not in {value.unit}; names of decibel values end in _db")
        if float not in self.types:
            raise ValueError(f"it takes no value in {value.unit}")
        return float(value)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.casefold())


def _number_from(text: str) -> Any:
    if re.fullmatch(r"\s*[-+]?\d+,\d+(e[-+]?\d+)?\s*\S*\s*", text, re.IGNORECASE):
        raise ValueError(f"a number takes a decimal point and no commas: write {text.replace(',', '.')}")
    value = quantity(text)
    return text.replace("−", "-") if value is None else value


def _builtin(value: Any) -> Any:
    return int(value) if isinstance(value, WrittenInt) else str(value) if isinstance(value, WrittenText) else value


@functools.cache
def accepted_by(model: type[BaseModel]) -> dict[str, Accepted]:
    """What each of a model's parameters allows."""
    table = {}
    for name, info in model.model_fields.items():
        table[name] = accepted = Accepted(unit=unit_of_name(name))
        for annotation in (info.annotation, *info.metadata):
            accepted._collect(annotation)
    return table
