"""Types of block as the palette and the forms show them, from their declarations alone."""

import ast
import contextlib
import functools
import inspect
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..core.block import Block, input_ports, output_ports
from ..core.kinds import Port
from ..core.parameters import accepted_by
from ..report.reference import _default, _families, _summary, _takes
from ..spec.models import BlockEntry
from ..spec.registry import library
from .text.outline import Outline

Described = dict[str, Any]

_PREFIXES = {0: "", 3: "k", 6: "M", -3: "m", -6: "µ", -9: "n", -2: ""}


@functools.cache
def installed() -> dict[str, Described]:
    """The library's blocks and the plug-ins', family by family."""
    classes = library()
    families = _families(classes)
    return {name: described(classes[name]) | {"family": family} for family in families for name in families[family]}


def described(cls: type[Block]) -> Described:
    return {
        "summary": _summary(cls),
        "page": inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[2],
        "inputs": _ports(input_ports(cls)),
        "outputs": _ports(output_ports(cls)),
        "fields": [field for field in fields(cls) if field["name"] not in Block.model_fields],
    }


def shared() -> list[Described]:
    """What any block's entry may hold besides its own parameters."""
    entry = [field for field in fields(BlockEntry) if field["name"] in ("like", "parameters_of")]
    entry = [field | {"is_block": True, "takes": ""} for field in entry]
    return entry + [field for field in fields(Block) if field["name"] != "like"]


def _ports(ports: Mapping[str, Port]) -> list[Described]:
    return [
        {"name": name, "kinds": [kind.name for kind in port.kinds], "is_optional": port.is_optional}
        for name, port in ports.items()
    ]


def fields(model: type[BaseModel]) -> list[Described]:
    result = []
    for name, info in model.model_fields.items():
        accepted = accepted_by(model)[name]
        types = accepted.types - {type(None)}
        bounds = {key: getattr(m, key) for m in info.metadata for key in ("gt", "ge", "lt", "le") if hasattr(m, key)}
        low, high = (
            next((float(bounds[key]) for key in keys if key in bounds), None) for keys in (("gt", "ge"), ("lt", "le"))
        )
        result.append({
            "name": info.alias or name,
            "description": info.description or "",
            "takes": _takes(model, name, info),  # type: ignore[arg-type]
            "default": "" if info.is_required() else _default(info),
            "is_required": info.is_required(),
            "unit": _PREFIXES.get(accepted.unit[1], "") + accepted.unit[0] if accepted.unit else "",
            "choices": [*accepted.choices.values(), *(["true", "false"] if bool in types else [])],
            "is_block": any(issubclass(each, Block) for each in types),
            "is_list": bool(accepted.list_depth),
            "is_whole": int in types and float not in types,
            "low": low,
            "high": high,
            "is_open": [key in bounds for key in ("gt", "lt")],
        })  # fmt: skip
    return result


def subgraph(outline: Outline) -> Described:
    """A subgraph's ports take the kinds of the ports behind them, and its `params` are its fields."""
    tree = outline.tree
    ports: dict[str, dict[str, Described]] = {"inputs": {}, "outputs": {}}
    for link in (link for link in outline.links if link.section in ports):
        inner = outline.ports(link.target.block, "inputs").get(link.target.port, {})
        kinds = inner.get("kinds", []) if link.section == "inputs" else outline.kinds(link.source)
        port = {"name": link.keys[1], "kinds": kinds, "is_optional": inner.get("is_optional", True)}
        ports[link.section].setdefault(str(link.keys[1]), port)
    blank = {"description": "", "takes": "", "unit": "", "choices": [], "is_required": False, "is_block": False}
    return {
        "summary": str(outline.resolved("name") or "A subgraph."),
        "page": str(outline.resolved("description") or ""),
        **{side: list(each.values()) for side, each in ports.items()},
        "fields": [blank | {"name": key, "default": tree.shown(node)} for key, node in tree.entries("params").items()],
    }


def blocks_in(path: Path, known: Collection[str]) -> dict[str, str]:
    """The classes and functions in a Python file that look like blocks, with their summaries. It is not run."""
    found: dict[str, str] = {}
    with contextlib.suppress(OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ClassDef):
                bases = map(_last_name, node.bases)
                is_block = any(base in known or base in found or base in ("Block", "Channel") for base in bases)
            elif isinstance(node, ast.FunctionDef):
                is_block = "block" in map(_last_name, node.decorator_list)
            else:
                continue
            if is_block:
                found[node.name] = " ".join((ast.get_docstring(node) or "").partition("\n\n")[0].split())
    return {name: summary for name, summary in found.items() if not name.startswith("_")}


def _last_name(node: ast.expr) -> str:
    node = node.func if isinstance(node, ast.Call) else node
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))
