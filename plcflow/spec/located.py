"""Mappings and lists that know the line of each entry, and pydantic's errors placed on those lines."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ..core.errors import InputError, Where, brief, nearest
from ..core.written import plain

Model = TypeVar("Model", bound=BaseModel)


class LocatedDict(dict[Any, Any]):
    def __init__(self, where: Where | None = None) -> None:
        super().__init__()
        self.where = where
        self.places: dict[Any, Where | None] = {}

    def put(self, key: Any, value: Any, where: Where | None) -> None:
        self[key], self.places[key] = value, where


class LocatedList(list[Any]):
    def __init__(self, where: Where | None = None) -> None:
        super().__init__()
        self.where = where
        self.places: dict[Any, Where | None] = {}


def located_copy(mapping: dict[Any, Any] | None, where: Where | None = None) -> LocatedDict:
    copy = LocatedDict(place(mapping) or where)
    for key, value in (mapping or {}).items():
        copy.put(key, value, place(mapping, key) or where)
    return copy


def place(value: Any, *path: Any) -> Where | None:
    """Where the entry at this path was written, or the nearest one above it."""
    where = getattr(value, "where", None)
    for key in path:
        if not isinstance(value, dict | list):
            break
        if key in (value if isinstance(value, dict) else range(len(value))):
            where = getattr(value, "places", {}).get(key) or where
            value = value[key]
    return where


def misspelt_number(value: Any) -> str:
    """The right spelling of a range or a number that was typed as another language has it, or nothing."""
    number = r"\s*([-+]?\d+\.?\d*)\s*"
    if not isinstance(value, str) or len(value) > 100:
        return ""
    if match := re.fullmatch(f"{number}:(?:{number}:)?{number}", value):
        return f"Write a range as {{from: {match[1]}, to: {match[3]}, step: {match[2] or 1}}}, under sweep."
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", value):
        return (
            f"A number has no commas. Write {value.replace(',', '')}, or {value.replace(',', '.', 1)} for a fraction."
        )
    if value.count(",") > 1 - ("." in value) and re.fullmatch(f"{number}(,{number})+", value):
        return f"Write a list as [{', '.join(part.strip() for part in value.split(','))}]."
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?\s*[A-Za-zµ/]*", value):
        return f"A number takes a decimal point, not a comma. Write {value.replace(',', '.')}, or a list in [ ]."
    return ""


def validated(model: type[Model], data: Any, label: str = "", where: Where | None = None, given: Any = None) -> Model:
    """Build a model from `given` (by default `data` in plain types), and place any error on its line in `data`."""
    try:
        return model.model_validate(plain(data) if given is None else given)
    except ValidationError as error:
        raise _explained(error, model, data, label, where) from None


def _explained(
    error: ValidationError, model: type[BaseModel], data: Any, label: str, where: Where | None
) -> InputError:
    problems = error.errors(include_url=False)
    # A misspelt key is also a missing one, and the misspelling says more.
    first = next((each for each in problems if each["type"] == "extra_forbidden"), problems[0])
    path = _existing(data, first["loc"])
    where = (place(data, *path) if path else where or place(data)) or where
    name = ".".join(str(part) for part in (label, *path) if isinstance(part, str) and part)
    if isinstance(own := first.get("ctx", {}).get("error"), InputError):  # from a data file that was read at once
        if own.where:
            return InputError(own.cause, own.where, own.hint or f"Read by {label}{f' at {where}' if where else ''}.")
        return InputError(f"{name or 'the flowgraph'}: {own.cause}", where, own.hint)
    key = first["loc"][-1] if first["loc"] else ""
    if first["type"] in ("extra_forbidden", "invalid_key"):
        owner, known = name.rpartition(".")[0], _keys_at(model, first["loc"][:-1])
        noun = "parameter" if "like" in known else "key"
        return InputError(f"{owner or 'a flowgraph'} has no {noun} named {key}.", where, nearest(key, known))
    if first["type"] == "missing":
        return InputError(f"{name or 'a flowgraph'} needs {key}.", where)
    alike = [each for each in problems if _existing(data, each["loc"]) == path]
    reasons = [each for each in alike if each["type"] == "value_error"] or alike
    reason = "; or ".join(dict.fromkeys(_reason(each["msg"]) for each in reasons)).rstrip(".")
    if not path:
        taken = f"{key}: " if key else ""  # a value taken from another block
        return InputError(f"{name or 'the flowgraph'}: {taken}{reason}.", where)
    value = data
    for part in path:
        value = value[part]
    choices = re.findall("'([^']*)'", first.get("ctx", {}).get("expected", "")) if len(alike) == 1 else []
    hint = misspelt_number(value) or (nearest(value, choices) if choices else "")
    if first["type"].endswith("_parsing") and isinstance(value, str) and value.isidentifier():
        hint = f"For a parameter's value, write ${value}."
    quoted = getattr(value, "text", None) or ("empty" if value is None else brief(plain(value)))
    return InputError(f"{name} is {quoted}: {reason}.", where, "" if hint.startswith("Choose") else hint)


def _reason(message: str) -> str:
    message = re.sub(r"^(Value error|Assertion failed), ", "", message)
    message = re.sub(r"a valid dictionary( or instance of \w+)?", "a mapping of keys to values", message)
    return re.sub(r"^(Input|Value|String|List|Tuple|Dictionary) should", "it should", message)


def _existing(data: Any, loc: Sequence[Any]) -> list[Any]:
    """An error's path, without the names of union members that pydantic puts in it."""
    path = []
    for part in loc:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            path.append(part)
            data = data[part]
    return path


def _keys_at(model: type[BaseModel], loc: Sequence[Any]) -> list[str]:
    for part in loc:
        pending = [model.model_fields[part].annotation] if part in model.model_fields else []
        while pending:
            annotation = pending.pop()
            if isinstance(annotation, type) and issubclass(annotation, BaseModel):
                model = annotation
                break
            pending += get_args(annotation)
    return [info.alias or name for name, info in model.model_fields.items()]
