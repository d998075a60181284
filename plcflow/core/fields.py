"""Parameters that each packet sets by one of its fields, as in `modulation: {field: mode, cases: [bpsk, qpsk]}`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from .block import Block
from .errors import nearest
from .parameters import accepted_by


@dataclass(frozen=True)
class FromField:
    field: str
    cases: dict[Any, Any] | None = None  # the parameter for each value of the field; None for the value itself

    def of(self, fields: Mapping[str, Any], parameter: str) -> Any:
        if self.field not in fields:
            advice = nearest(self.field, fields) or "They have no fields."
            raise ValueError(f"{parameter} is to come from the field {self.field}, which its packets lack. {advice}")
        value = fields[self.field]
        if self.cases is None:
            return value
        if not (np.isscalar(value) and value in self.cases):
            known = ", ".join(map(str, self.cases))
            raise ValueError(f"the field {self.field} is {value}, but {parameter} has cases only for {known}")
        return self.cases[value]


def from_fields(block: Block) -> dict[str, FromField]:
    return {name: value for name, value in block.parameters.items() if isinstance(value, FromField)}


def deferred(cls: type[Block], given: Mapping[str, Any]) -> Block | None:
    """The block, unchecked, if a field sets any of its parameters. `with_fields` checks it, once they are known."""
    like = given.get("like")
    liked = like.parameters if isinstance(like, Block) else {}
    values = {name: value for name, value in liked.items() if name in cls.model_fields} | dict(given)
    accepted = accepted_by(cls)
    linked = {name: _link(name, value, cls) for name, value in values.items() if name in accepted}
    if not any(linked.values()) or values.keys() - accepted.keys():
        return None
    for name in (name for name, info in cls.model_fields.items() if info.is_required() and name not in values):
        raise ValueError(f"it needs {name}")
    return cls.model_construct(None, **{name: linked[name] or accepted[name].read(v) for name, v in values.items()})


def _link(name: str, value: Any, cls: type[Block]) -> FromField | None:
    if isinstance(value, FromField):
        return value
    accepted = accepted_by(cls)[name]
    if not (isinstance(value, dict) and "field" in value):
        return None
    if accepted.takes_mappings and not (accepted.choices and value.keys() <= {"field", "cases"}):
        return None  # a mapping of its own, unless it has named choices too, as an LDPC matrix has
    cases = value.get("cases")
    if value.keys() - {"field", "cases"} or not isinstance(cases, dict | list | None):
        raise ValueError(f"write {name}: {{field: NAME}}, or {{field: NAME, cases: {{VALUE: PARAMETER, ...}}}}")
    cases = dict(enumerate(cases)) if isinstance(cases, list) else cases
    return FromField(str(value["field"]), None if cases is None else accepted.read(cases))


def with_fields(declared: Block, fields: Mapping[str, Any] | None) -> Block:
    """A checked block, with the parameters that these fields give it."""
    linked = from_fields(declared)
    if not linked:
        return declared
    if fields is None:
        name, link = next(iter(linked.items()))
        raise ValueError(f"{name} is to come from the field {link.field}, but its input carries no packets")
    values = {name: getattr(declared, name) for name in declared.model_fields_set}
    values |= {name: link.of(fields, name) for name, link in linked.items()}
    if isinstance(declared.like, Block) and from_fields(declared.like):
        values["like"] = _or_as_declared(declared.like, fields)
    try:
        return type(declared).model_validate(values)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        subject = "".join(f"{name} is {values.get(str(name))!r:.60}: " for name in first["loc"][:1])
        raise ValueError(subject + first["msg"].removeprefix("Value error, ")) from None


def other_cases(declared: Block, typical: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The typical fields with one changed, to each value that the cases or the parameter's choices list."""
    for name, link in from_fields(declared).items():
        for value in link.cases or accepted_by(type(declared))[name].choices.values():
            yield {**typical, link.field: value}


def _or_as_declared(block: Block, fields: Mapping[str, Any]) -> Block:
    try:
        return with_fields(block, fields)
    except ValueError:  # it reads fields that do not come this far
        return block
