"""Faults, each with the line and the block that it leads to."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..core.errors import PlcflowError, nearest
from .catalog import installed
from .text.outline import Outline

Fault = dict[str, Any]


def of_error(error: PlcflowError) -> Fault:
    return {"cause": error.cause, "hint": error.hint, "line": error.where and error.where.line}


def evident(outline: Outline) -> Iterator[Fault]:
    """What the declarations alone show to be missing. The engine names its first fault only, and these come at once."""
    for name, kind in outline.blocks.items():
        lines = outline.tree.lines("blocks", name)
        at = {"block": name, "line": lines and lines[0], "hint": ""}
        declared, given = outline.declared[name], outline.tree.entries("blocks", name)
        if not declared and kind.isidentifier():
            yield at | {"cause": f"there is no block type named {kind}.", "hint": nearest(kind, installed())}
        if not declared or not outline.is_enabled(name):
            continue
        swept = [*outline.tree.entries("sweep"), outline.resolved("find", "param")]
        for field in declared["fields"] if not given.keys() & {"like", "parameters_of"} else ():
            if field["is_required"] and field["name"] not in given and f"{name}.{field['name']}" not in swept:
                yield at | {"cause": f"{name} needs {field['name']}.", "field": field["name"]}
        fed = {link.target.port for link in outline.links if link.target.block == name}
        for port in declared["inputs"]:
            if not port["is_optional"] and port["name"] not in fed:
                yield at | {"cause": f"the input {name}.{port['name']} is not connected."}


def placed(fault: Fault, outline: Outline, path: Path, root: Path, files: Mapping[str, set[Path]]) -> Fault:
    """The engine's fault. One in a subgraph or in Python code goes to the block that stands for that file."""
    file = root / fault["file"] if fault.get("file") else path
    cause, hint, line = fault["cause"], fault["hint"], fault.get("line")
    result: Fault = {"cause": cause, "hint": hint, "line": line}
    spans = {name: outline.tree.lines("blocks", name) or (0, 0) for name in outline.blocks}
    if file != path:
        users = [name for name, kind in outline.blocks.items() if file in files.get(kind, ())]
        block = _first_named(f"{cause} {hint}", users or list(spans)) or next(iter(users), None)
        result |= {"file": str(file), "file_line": line, "line": spans[block][0] if block else None}
    elif here := [name for name, (first, last) in spans.items() if line and first <= line <= last]:
        block = _first_named(cause, here) or here[0]
    else:
        links = [
            e for e in outline.links if line and (span := outline.tree.lines(*e.keys)) and span[0] <= line <= span[1]
        ]
        link = next((e for e in links if all(_finds(end.block, cause) for end in (e.source, e.target))), None)
        link = next((e for e in links if _finds(str(e.source), cause) and _finds(str(e.target), cause)), link)
        block = link.target.block if link else _first_named(cause, list(spans)) if links or not line else None
        result |= {"edge": link and link.name, "line": line or (spans[block][0] if block in spans else None)}
    if block and (field := re.match(rf"{re.escape(block)}(?:\.| needs )(\w+)", cause)):
        result["field"] = field[1]
    return result | {"block": block}


def _finds(name: str, text: str) -> re.Match[str] | None:
    return re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", text)


def _first_named(text: str, names: list[str]) -> str | None:
    found = {name: match.start() for name in names if (match := _finds(name, text))}
    return min(found, key=found.__getitem__, default=None)
