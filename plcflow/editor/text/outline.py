"""The blocks and edges of a flowgraph's text, as far as they are written. No fault stops it but one in the YAML."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

from ...core.errors import InputError
from ...core.graph import End
from ...spec import limits
from ...spec.expressions import Parameters, truth
from .tree import Keys, Node, tree_of

ARROW = re.compile(r"(\s*(?:-+>|→)\s*)")

#: As `catalog` describes a type of block: its `inputs`, `outputs` and `fields`. None if that is not known.
Types = Callable[[str], Mapping[str, Any] | None]


@dataclass(frozen=True)
class Link:
    """An edge, and where it is written: it is arrow number `position` in the text at `keys`.

    A subgraph's own port is an end whose block is `inputs.` or `outputs.` and its name, which no real block can have.
    """

    source: End
    target: End
    keys: Keys
    position: int = 0

    @property
    def section(self) -> str:
        return str(self.keys[0])

    @property
    def name(self) -> str:
        return f"{self.source} -> {self.target}"


class Outline:
    def __init__(self, text: str, types: Types) -> None:
        self.text, self.types, self.tree = text, types, tree_of(text)
        if self.tree.root and self.tree.root.kind != "mapping":
            raise InputError("this file is not a flowgraph.", hint="A flowgraph has `blocks:` and `connections:`.")
        self.blocks = {name: str(self.resolved("blocks", name, "type") or "") for name in self.tree.entries("blocks")}
        if len(self.blocks) > limits.BLOCKS:
            raise InputError(f"the flowgraph is past the limit of {limits.BLOCKS} blocks.")
        self.declared = {name: types(kind) if kind else None for name, kind in self.blocks.items()}
        self.links = list(self._links())

    def resolved(self, *keys: str | int) -> Any:
        """A value with the parameters filled in. It stays as written if they cannot be."""
        value = self.tree.value
        try:
            for key in keys:
                value = value[key]
        except (LookupError, TypeError):
            return None
        params = self.tree.value.get("params")
        with contextlib.suppress(InputError):
            return Parameters(params if isinstance(params, dict) else {}).resolved(value, None)
        return value

    def is_enabled(self, name: str) -> bool:
        if self.has_field(name, "enabled") or self.tree.at("blocks", name, "enabled") is None:
            return True
        with contextlib.suppress(ValueError):
            return truth(self.resolved("blocks", name, "enabled"))
        return True

    def has_field(self, name: str, field: str) -> bool:
        return any(each["name"] == field for each in (self.declared.get(name) or {}).get("fields", ()))

    def ports(self, name: str, side: str) -> dict[str, Any]:
        """A block's declared `inputs` or `outputs`."""
        return {port["name"]: port for port in (self.declared.get(name) or {}).get(side, ())}

    def first(self, name: str, side: str) -> str:
        return next(iter(self.ports(name, side)), "in" if side == "inputs" else "out")

    def end(self, written: str, side: str) -> End:
        name, _, port = (part.strip() for part in written.partition("."))
        return End(name, port or self.first(name, side))

    def written(self, end: End, side: str) -> str:
        return end.block if end.port == self.first(end.block, side) else str(end)

    def kinds(self, source: End) -> list[str]:
        """What an output may carry; nothing for any kind. A port that passes on whatever it gets is followed back."""
        for _ in self.blocks:
            kinds = self.ports(source.block, "outputs").get(source.port, {}).get("kinds", [])
            feed = self.into(End(source.block, self.first(source.block, "inputs")))
            if not feed or (len(kinds) == 1 and self.is_enabled(source.block)):
                break
            if self.is_enabled(source.block) and kinds != self.ports(source.block, "inputs").get(
                feed.target.port, {}
            ).get("kinds"):
                break
            source = feed.source
        else:
            return []
        return list(kinds)

    def fits(self, source: End, target: End) -> bool:
        given, taken = self.kinds(source), self.ports(target.block, "inputs").get(target.port, {}).get("kinds")
        return not given or not taken or bool({*given} & {*taken})

    def into(self, target: End) -> Link | None:
        return next((link for link in self.links if link.target == target), None)

    def flow(self, feedback: bool) -> nx.DiGraph:
        flow = nx.DiGraph((e.source.block, e.target.block) for e in self.links if feedback or e.section != "loops")
        flow.add_nodes_from(self.blocks)
        return flow

    def texts(self, *keys: str | int) -> Iterator[tuple[Keys, str]]:
        """The text here, or each text of the list here."""
        node = self.tree.at(*keys)
        listed = self.tree.entries(*keys, kind="list")
        items: dict[Keys, Node | None] = {(*keys, index): item for index, item in listed.items()}
        for place, item in (items or {keys: node}).items():
            if item and item.kind == "scalar" and not item.is_empty:
                yield place, item.value

    def sides(self, chain: str) -> list[tuple[str, str]]:
        """How each part of a chain is written as a target, and as a source."""
        parts = ARROW.split(chain.strip())[::2]
        sides = [(part, part) for part in parts]
        for index, part in enumerate(parts[1:-1], 1):
            name, _, port = (piece.strip() for piece in part.partition("."))
            outputs = self.ports(name, "outputs") if self.declared.get(name) else ["out"]
            sides[index] = (name, part) if port in outputs and port not in self.ports(name, "inputs") else (part, name)
        return sides

    def _links(self) -> Iterator[Link]:
        loops = self.tree.entries("loops", kind="list")
        chains = [*self.texts("connections"), *(each for at in loops for each in self.texts("loops", at, "feedback"))]
        for keys, chain in chains:
            for position, ((_, before), (after, _)) in enumerate(itertools.pairwise(self.sides(chain))):
                yield Link(self.end(before, "outputs"), self.end(after, "inputs"), keys, position)
        for port in self.tree.entries("inputs"):
            for keys, target in self.texts("inputs", port):
                yield Link(End(f"inputs.{port}", "out"), self.end(target, "inputs"), keys)
        for port in self.tree.entries("outputs"):
            for keys, source in self.texts("outputs", port):
                yield Link(self.end(source, "outputs"), End(f"outputs.{port}", "in"), keys)
