"""The sections `find` and `rare`, and the parameter that each of them moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..core.errors import InputError, Where, nearest
from ..core.written import Quantity
from .expressions import as_parameter
from .located import LocatedDict, located_copy, place, validated
from .plots import Section

#: A search may visit this many steps of its range.
STEPS = 1 << 20
#: A range whose ends differ by this factor is searched on a log scale.
_LOG_RATIO = 100


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it takes a number, not true or false")
    return value


def _choice(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]


class Find(Section):
    """Search for the value of a parameter, at each point of the sweep."""

    param: str = Field(description="The parameter to search, or block.parameter")
    between: list[Number] = Field(min_length=2, max_length=2, description="The ends of the range")
    metric: str = Field(description="block.metric")
    equals: Number | None = Field(None, description="Find where the metric has this value")
    best: Annotated[Literal["min", "max"], BeforeValidator(_choice)] | None = Field(
        None, description="Find where the metric is lowest, or highest"
    )
    within: Number | None = Field(None, gt=0, description="The half-width of the interval on the parameter")
    versus: str | None = Field(None, description="A second block.metric, to give the first one's gain over it")

    @model_validator(mode="after")
    def _is_one_question(self) -> Self:
        if (self.equals is None) == (self.best is None):
            raise ValueError("give exactly one of equals and best")
        if self.between[0] == self.between[1] or not math.isfinite(self.between[1] - self.between[0]):
            raise ValueError("between needs two different ends")
        if self.versus and self.best:
            raise ValueError("versus goes with equals, not with best")
        if self.equals is not None and self.is_rate and not 0 < self.equals < 1:
            raise ValueError(f"an error rate lies above 0 and below 1, so it cannot be searched for {self.equals:g}")
        return self

    @property
    def is_rate(self) -> bool:
        return self.metric.rpartition(".")[2].lower() in ("ber", "ser", "fer")


class Rare(Section):
    """Estimate the error rates that are too low to count."""

    along: str = Field(description="The parameter, or block.parameter, that makes errors common, such as ebn0_db")


def in_decibels(name: str) -> bool:
    return any(
        word in name.lower().replace(".", "_").split("_") for word in ("db", "dbm", "snr", "sinr", "ebn0", "esn0")
    )


def moved_by(document: LocatedDict, section: str, key: str) -> str | None:
    """The parameter that a section moves, once it is known to exist."""
    if document.get(section) is None:
        return None
    name, where = document[section].get(key), place(document, section, key)
    if not isinstance(name, str):
        return None  # the section's model says what is wrong
    if section in document["blocks"]:
        raise InputError(f"with a section {section}, no block can have that name.", place(document, "blocks", section))
    block = name.partition(".")[0]
    if name not in document["params"] and not ("." in name and block in document["blocks"]):
        hint = nearest(block, document["blocks"] if "." in name else document["params"])
        hint = "Write its name without the $." if name.startswith("$") else hint
        raise InputError(
            f"{section}.{key} names {name}, which is neither a parameter nor block.parameter.", where, hint
        )
    return name


def read_find(written: Any, where: Where | None) -> tuple[Find, str]:
    """`written` has its expressions worked out. Return it with the unit of its range, if that has one."""
    given, unit = located_copy(written, where), ""
    name = str(given.get("param"))
    if isinstance(given.get("between"), list):
        given["between"] = [as_parameter(name, end, place(given, "between")) for end in given["between"]]
        units = {getattr(end, "unit", "") for end in given["between"] if end}
        if len(units) > 1:
            raise InputError("between needs one unit on both its ends, or none.", place(given, "between"))
        unit = units.pop() if units else ""
    if given.get("within") is not None:
        given["within"] = as_parameter(name, given["within"], place(given, "within"))
    return validated(Find, given, "find", where), unit


def check_metrics(find: Find, blocks: Mapping[str, Any], section: Any) -> None:
    for key, name in (("metric", find.metric), ("versus", find.versus)):
        block = (name or "").rpartition(".")[0]
        if name is not None and block not in blocks:
            hint = nearest(block, blocks) if block else "Write block.metric, as in errors.ber."
            raise InputError(f"find.{key} names {name}, which is no block's metric.", place(section, key), hint)


@dataclass(frozen=True)
class Scale:
    """The values that a search may visit, numbered from 0 to `steps`."""

    low: float
    high: float
    unit: str = ""
    is_log: bool = False
    is_whole: bool = False

    @classmethod
    def of(cls, find: Find, unit: str, is_whole: bool = False) -> Self:
        low, high = sorted(find.between)
        is_log = low > 0 and high / low >= _LOG_RATIO and not (is_whole or in_decibels(find.param))
        return cls(low, high, unit, is_log, is_whole)

    @property
    def steps(self) -> int:
        return min(STEPS, int(self.high - self.low)) if self.is_whole else STEPS

    def at(self, position: float) -> float:
        share = position / self.steps
        if self.is_log:
            return float(f"{self.low * (self.high / self.low) ** share:.12g}")
        return float(f"{self.low + (self.high - self.low) * share:.12g}")

    def setting(self, position: int) -> Any:
        """The value as the flowgraph gets it."""
        value = self.at(position)
        return Quantity(value, self.unit) if self.unit else round(value) if self.is_whole else value
