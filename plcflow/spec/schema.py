"""The JSON Schema of a flowgraph file, for completion in editors.

It checks the names of keys, and offers their values. What a value may be is left to `plcflow check`, since any may be
a `$` expression, a quantity, or a choice in another letter case.
"""

import inspect
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from ..core.block import Block
from ..core.parameters import accepted_by
from .models import BlockEntry, Document, LoopEntry, Range, Stop
from .plots import Curve, Plot
from .questions import Find, Rare


def flowgraph_schema(library: Mapping[str, type[Block]]) -> dict[str, Any]:
    entry: dict[str, Any] = _keys(BlockEntry) | {"additionalProperties": True}
    entry["properties"]["type"]["anyOf"] = [{"enum": list(library)}, {"type": "string"}]
    entry["allOf"] = [
        {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": _block(cls)}
        for name, cls in library.items()
    ]
    plot = _keys(Plot)
    plot["properties"]["curves"] |= _listed(_keys(Curve))
    shapes = {
        "params": {"type": ["object", "null"]},
        "blocks": {"type": "object", "additionalProperties": entry},
        "connections": _listed({"type": "string"}),
        "loops": _listed(_keys(LoopEntry)),
        "sweep": {"type": ["object", "null"], "additionalProperties": {"if": {"type": "object"}, "then": _keys(Range)}},
        "stop": _keys(Stop) | {"type": ["object", "null"]},
        "find": _keys(Find) | {"type": ["object", "null"]},
        "rare": _keys(Rare) | {"type": ["object", "null"]},
        "plots": _listed(plot),
    }
    schema = _keys(Document)
    for section, shape in shapes.items():
        schema["properties"][section] |= shape
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "plcflow flowgraph", **schema}


def _block(cls: type[Block]) -> dict[str, Any]:
    """Nothing is required, since `like` may give it."""
    keys = _keys(cls)
    keys["properties"] = dict.fromkeys(BlockEntry.model_fields, True) | keys["properties"]
    return keys | {"required": [], "description": inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0]}


def _listed(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": ["array", "null"], "items": item}


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    properties = {}
    for name, info in model.model_fields.items():
        accepted = accepted_by(model)[name]
        properties[info.alias or name] = shown = dict[str, Any](description=info.description or "")
        if choices := [*accepted.choices.values(), *([True, False] if bool in accepted.types else [])]:
            shown["anyOf"] = [{"enum": choices}, {}]
        if isinstance(info.default, bool | int | str) or (
            isinstance(info.default, float) and abs(info.default) < 1e300
        ):
            shown["default"] = info.default
    required = [info.alias or name for name, info in model.model_fields.items() if info.is_required()]
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}
