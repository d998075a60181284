"""A block's manual page, from its docstring and its declarations: as text, and as Markdown for docs/blocks.md."""

import inspect
import itertools
import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo

from ..core.block import Block, input_ports, output_ports
from ..core.kinds import Port
from ..core.parameters import accepted_by
from ..sweep.metrics import strict_json
from .terminal import columns, printable

_TYPES = {"int": "whole number", "float": "number", "str": "text", "bool": "true or false", "Path": "file"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _summary(cls: type[Block]) -> str:
    return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())


def _families(library: Mapping[str, type[Block]]) -> dict[str, list[str]]:
    """The names by their folder in the library, or by their plug-in."""

    def family(name: str) -> str:
        return library[name].__module__.removeprefix("plcflow.blocks.").partition(".")[0]

    return {key: list(names) for key, names in itertools.groupby(sorted(library, key=family), family)}


def _ports(ports: Mapping[str, Port]) -> str:
    listed = (f"{n} ({'packets of ' * p.is_packets}{p}{', optional' * p.is_optional})" for n, p in ports.items())
    return ", ".join(listed) or "none"


def _parameters(cls: type[Block]) -> list[tuple[str, str, str, str]]:
    """The name, values, default and description of each."""
    return [
        (name, _takes(cls, name, info), _default(info), info.description or "")
        for name, info in cls.model_fields.items()
        if name not in Block.model_fields
    ]


def _takes(cls: type[Block], name: str, info: FieldInfo) -> str:
    accepted = accepted_by(cls)[name]
    kinds = sorted(
        "a block's name" if issubclass(kind, Block) else _TYPES.get(kind.__name__, kind.__name__)
        for kind in accepted.types - {type(None), list, tuple}
        if kind.__module__ != "collections.abc"
    )
    words = ", ".join([*accepted.choices.values(), *kinds]) or "any value"
    if accepted.unit and not accepted.unit[1]:
        words += f" in {accepted.unit[0]}"
    bounds = [
        f"{sign} {getattr(m, key):.10g}" for m in info.metadata for key, sign in _BOUNDS.items() if hasattr(m, key)
    ]
    return ", ".join([f"list: {words}" if accepted.list_depth else words, *bounds])


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    value: Any = strict_json(info.get_default(call_default_factory=True), infinite_as_text=True)
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def listing(library: Mapping[str, type[Block]]) -> str:
    """A line for each block."""
    rows = [
        row
        for family, names in _families(library).items()
        for row in (["", ""], [f"{family}:", ""], *([f"  {name}", _summary(library[name])] for name in names))
    ]
    return columns(rows[1:], left=2)


def page(name: str, cls: type[Block]) -> str:
    lines = [name, "", inspect.cleandoc(cls.__doc__ or ""), ""]
    lines += [f"Inputs:  {_ports(input_ports(cls))}", f"Outputs: {_ports(output_ports(cls))}", ""]
    lines.append("Parameters:" if _parameters(cls) else "It has no parameters of its own.")
    for parameter, takes, default, description in _parameters(cls):
        suffix = "" if not default else "; required" if default == "required" else f"; default {default}"
        lines.append(textwrap.fill(f"{parameter}: {takes}{suffix}", 110, initial_indent="  ", subsequent_indent="    "))
        lines += textwrap.wrap(description, 110, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return printable("\n".join(lines), lines=True)


def markdown(library: Mapping[str, type[Block]]) -> str:
    families = _families(library)
    parts = [
        "# Block reference",
        "`plcflow blocks --markdown` writes this page from the blocks' docstrings, and `plcflow blocks NAME` shows one "
        "entry. Every block also takes [`like`, `tail` and `enabled`](flowgraphs.md#blocks).",
        "\n".join(
            f"- **{family}**: {', '.join(f'[{name}](#{name.lower()})' for name in names)}"
            for family, names in families.items()
        ),
    ]
    for name in (name for names in families.values() for name in names):
        cls = library[name]
        text = re.sub(r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", inspect.cleandoc(cls.__doc__ or ""), flags=re.M)
        parts += [f"## {name}", text, f"Inputs: {_ports(input_ports(cls))}. Outputs: {_ports(output_ports(cls))}."]
        rows = [[f"`{first}`", *(cell.replace("|", "\\|") for cell in rest)] for first, *rest in _parameters(cls)]
        if rows:
            table = [["Parameter", "Takes", "Default", "Meaning"], ["---"] * 4, *rows]
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in table))
    return "\n\n".join(parts)
