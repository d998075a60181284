"""Build the flat graph of one point: blocks made, `like` followed, subgraphs spread out and ports joined."""

import itertools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.blame import blame
from ..core.block import Block
from ..core.errors import InputError, Where, nearest
from ..core.fields import deferred
from ..core.graph import Edge, End, Graph, Loop
from ..core.parameters import accepted_by
from . import limits
from .expressions import Parameters, as_parameter, truth
from .located import LocatedDict, located_copy, place, validated
from .models import Document, LoopEntry
from .reader import read_file
from .registry import find_block, is_block

#: A disabled block's first output is whatever feeds this port of it.
_THROUGH = "<through>"


def checked(document: Any, origin: Where | None) -> Document:
    """Check that a flowgraph file's sections have the right form."""
    if not isinstance(document, dict):
        found = "is empty" if document is None else "is not a flowgraph"
        raise InputError(f"this file {found}.", origin, "A flowgraph is a mapping with `blocks:` and `connections:`.")
    shown = located_copy(document)
    if isinstance(blocks := document.get("blocks"), dict):  # a graph built in Python has classes for types
        shown["blocks"] = located_copy(blocks)
        for name, entry in blocks.items():
            if isinstance(entry, dict) and isinstance(entry.get("type"), type):
                shown["blocks"][name] = {"type": name}
    return validated(Document, shown, where=origin)


@dataclass
class _Unit:
    """What one name in `blocks:` stands for: a block or a subgraph."""

    name: str
    seed_name: str
    where: Where | None
    block: Block | None = None
    scope: "_Scope | None" = None
    enabled: bool = True
    fault: InputError | None = None  # in a disabled block's parameters: it counts only if another block reads them
    inputs: dict[str, list[End]] = field(default_factory=dict)
    outputs: dict[str, End | None] = field(default_factory=dict)

    @property
    def parameters(self) -> dict[str, Any]:
        return self.block.parameters if self.block else self.scope.parameters.values() if self.scope else {}


class Builder:
    """It reads each subgraph's file once, however many points it builds."""

    def __init__(self, document: LocatedDict, folder: Path) -> None:
        self.document, self.folder = document, folder
        self.subgraphs: dict[Path, LocatedDict] = {}
        self.overrides = LocatedDict()
        self.unused: set[str] = set()
        self.count = 0

    def build(self, parameters: Parameters, overrides: LocatedDict) -> Graph:
        """`overrides` holds values for `block.parameter`."""
        self.overrides, self.unused, self.count = overrides, set(overrides), 0
        top = _Scope(self, self.document, self.folder, parameters)
        top.build_all()
        for key in sorted(self.unused):
            top.find(key.rpartition(".")[0], place(overrides, key))
        graph = Graph()
        edges: list[Edge] = []
        loops: list[Loop] = []
        top.spread(graph, edges, loops)
        feeds = {edge.target.block: edge.source for edge in edges if edge.target.port == _THROUGH}

        def direct(some: Any) -> list[Edge]:
            result = []
            for edge in some:
                source, hops = edge.source, 0
                while source and source.port == _THROUGH and (hops := hops + 1) <= limits.BLOCKS:
                    source = feeds.get(source.block)
                if source and _THROUGH not in (source.port, edge.target.port):
                    result.append(replace(edge, source=source))
            return result

        for edge in direct(edges):
            graph.connect(edge)
        for loop in loops:
            if feedback := direct(loop.feedback):
                until = loop.until if loop.until and loop.until.port != _THROUGH else None
                graph.add_loop(replace(loop, feedback=tuple(feedback), until=until))
        return graph


class _Scope:
    """One flowgraph file, as the top level or as one use of a subgraph."""

    def __init__(
        self, builder: Builder, document: LocatedDict, folder: Path, parameters: Parameters,
        outer: "_Scope | None" = None, unit: _Unit | None = None,
    ) -> None:  # fmt: skip
        self.builder, self.document, self.folder = builder, document, folder
        self.parameters, self.outer = parameters, outer
        self.prefix, self.seed_prefix = (f"{unit.name}.", f"{unit.seed_name}.") if unit else ("", "")
        self.depth: int = outer.depth + 1 if outer else 0
        self.entries: Mapping[str, Any] = document["blocks"]
        self.units: dict[str, _Unit] = {}
        self.pending: list[str] = []

    def build_all(self) -> None:
        for name in self.entries:
            self.unit(name)

    def find(self, name: str, where: Where | None) -> _Unit:
        """A block by name, here or else further out. A dotted name leads into a subgraph."""
        first, *rest = str(name).split(".")
        scope: _Scope | None = self
        while scope and (first not in scope.entries or (scope.outer and scope.pending[-1:] == [first])):
            scope = scope.outer
        if scope is None:
            raise InputError(f"there is no block named {first}.", where, nearest(first, self.entries))
        unit = scope.unit(first)
        for part in rest:
            if unit.scope is None or part not in unit.scope.entries:
                hint = nearest(part, unit.scope.entries) if unit.scope else ""
                raise InputError(f"there is no block named {unit.name}.{part}.", where, hint)
            unit = unit.scope.unit(part)
        return unit

    def unit(self, name: str) -> _Unit:
        if name not in self.units:
            where = place(self.entries, name)
            if name in self.pending:
                chain = " -> ".join([*self.pending[self.pending.index(name) :], name])
                raise InputError(f"{chain}: these blocks are like each other, or name each other.", where)
            self.builder.count += 1
            if self.builder.count > limits.BLOCKS or len(self.pending) > limits.NESTING:
                limit = f"{limits.BLOCKS} blocks, or of {limits.NESTING} that are each like the next"
                raise InputError(f"the flowgraph is past the limit of {limit}.", where)
            self.pending.append(name)
            self.units[name] = self._made(name, where)
            self.pending.pop()
        return self.units[name]

    def _made(self, name: str, where: Where | None) -> _Unit:
        unit = _Unit(self.prefix + name, self.seed_prefix + name, where)
        given = self.parameters.resolved(self.entries[name], where)
        for key, value in self.builder.overrides.items():
            if key.rpartition(".")[0] == unit.name:
                origin = place(self.builder.overrides, key)
                given.put(key.rpartition(".")[2], self.parameters.resolved(value, origin), origin)
                self.builder.unused.discard(key)
        kind, like = given.pop("type"), given.pop("like", None)
        liked = None if like is None else self.find(like, given.places["like"])
        if liked:
            unit.seed_name = liked.seed_name
        try:
            if isinstance(kind, str) and kind.lower().endswith((".yaml", ".yml")):
                unit.enabled = self._enabled(given)
                lent = self._lent(given)
                self._make_subgraph(unit, kind, given, [liked, lent])
            else:
                cls = kind if is_block(kind) else find_block(str(kind), getattr(kind, "folder", self.folder))
                unit.enabled = "enabled" in cls.model_fields or self._enabled(given)
                lent = None if "parameters_of" in cls.model_fields else self._lent(given)
                self._make_block(unit, cls, given, liked, lent)
        except InputError as error:
            if error.where is None:
                raise InputError(error.cause, given.places["type"] or where, error.hint) from error.__cause__
            if not error.hint and where and str(error.where.file).endswith(".py"):
                raise InputError(error.cause, error.where, f"Loaded for {unit.name} at {where}.") from error.__cause__
            raise
        if not unit.enabled:
            through = End(unit.name, _THROUGH)
            unit.inputs = {port: [through] if index == 0 else [] for index, port in enumerate(unit.inputs)}
            unit.outputs = {port: through if index == 0 else None for index, port in enumerate(unit.outputs)}
        return unit

    def _lent(self, given: LocatedDict) -> _Unit | None:
        """The block that `parameters_of` names."""
        name = given.pop("parameters_of", None)
        unit = None if name is None else self.find(name, given.places["parameters_of"])
        if unit and unit.fault:
            raise unit.fault
        return unit

    def _enabled(self, given: LocatedDict) -> bool:
        try:
            return truth(given.pop("enabled", True))
        except ValueError as error:
            raise InputError(f"enabled: {error}.", given.places["enabled"]) from None

    def _make_block(
        self, unit: _Unit, cls: type[Block], given: LocatedDict, liked: _Unit | None, lent: _Unit | None
    ) -> None:
        unit.inputs = {port: [End(unit.name, port)] for port in cls.inputs}
        unit.outputs = {port: End(unit.name, port) for port in cls.outputs}
        values = {key: _builtin_containers(value) for key, value in given.items()}
        for key, value in given.items():
            accepted = accepted_by(cls).get(key)
            if accepted and any(issubclass(each, Block) for each in accepted.types):
                values[key] = self._referred(value, given.places[key])
        if lent:
            values = {key: value for key, value in lent.parameters.items() if key in cls.model_fields} | values
        if liked and liked.block:
            values["like"] = liked.block
        elif liked:
            values = {key: value for key, value in liked.parameters.items() if key in cls.model_fields} | values
        try:
            unit.block = deferred(cls, values) or validated(cls, given, unit.name, unit.where, given=values)
        except InputError as error:
            if unit.enabled:
                raise
            unit.fault = error
        except Exception as error:
            raise blame(error, unit.name, cls.model_construct(), unit.where, loading=True) from error

    def _referred(self, value: Any, where: Where | None) -> Any:
        if isinstance(value, list):
            return [self._referred(item, where) for item in value]
        if not isinstance(value, str):
            return value
        unit = self.find(value, where)
        if unit.fault:
            raise unit.fault
        return unit.block

    def _make_subgraph(self, unit: _Unit, kind: str, given: LocatedDict, models: list[_Unit | None]) -> None:
        path = Path(os.path.abspath(getattr(kind, "folder", self.folder) / kind))
        if self.depth >= limits.SUBGRAPH_DEPTH:
            cause = f"subgraphs nest deeper than the limit of {limits.SUBGRAPH_DEPTH}."
            raise InputError(cause, hint=f"Does {path.name} include itself, perhaps through another?")
        if path not in self.builder.subgraphs:
            if not os.path.isfile(path):
                raise InputError(f"there is no file {path}.")
            checked(document := read_file(path), Where(path, 1))
            self.builder.subgraphs[path] = document
        document = self.builder.subgraphs[path]
        declared = document.get("params") or {}
        for key in given.keys() - declared.keys():
            raise InputError(f"{unit.name} has no parameter named {key}.", given.places[key], nearest(key, declared))
        values = {key: value for model in models if model for key, value in model.parameters.items() if key in declared}
        values |= {key: as_parameter(key, value, given.places[key]) for key, value in given.items()}
        unit.scope = scope = _Scope(self.builder, document, path.parent, Parameters(declared, values), self, unit)
        scope.build_all()
        for port, names in (document.get("inputs") or {}).items():
            where = place(document, "inputs", port)
            unit.inputs[port] = [end for name in _listed(names) for end in scope.targets(name, where)]
        for port, name in (document.get("outputs") or {}).items():
            unit.outputs[port] = scope.source(name, place(document, "outputs", port))

    def _port(self, text: Any, side: str, where: Where | None) -> Any:
        name, _, port = (part.strip() for part in str(text).partition("."))
        if name not in self.units:
            is_chain = re.search(r"[-=<>,]|\s", name)
            hint = "Join blocks with ->, as in `a -> b.port`." if is_chain or not name else nearest(name, self.units)
            raise InputError(f"there is no block named {name}." if name else "a block's name is missing.", where, hint)
        ports = getattr(self.units[name], f"{side}s")
        if not ports:
            raise InputError(f"{name} has no {side}s.", where)
        if port and port not in ports:
            raise InputError(f"{name} has no {side} named {port}.", where, nearest(port, ports))
        return ports[port or next(iter(ports))]

    def source(self, text: Any, where: Where | None) -> End | None:
        return self._port(text, "output", where)  # type: ignore[no-any-return]

    def targets(self, text: Any, where: Where | None) -> list[End]:
        return self._port(text, "input", where)  # type: ignore[no-any-return]

    def chain(self, text: Any, where: Where | None, is_feedback: bool = False) -> list[Edge]:
        """The edges of `a -> b -> c`. A port named in mid-chain is an input if the block has it, else an output."""
        parts = [part.strip() for part in re.split(r"-+>|→", str(text))]
        if len(parts) < 2 or (is_feedback and len(parts) > 2):
            raise InputError(
                f"{text} is not {'one edge' if is_feedback else 'a connection'}.", where, "Write `a -> b`."
            )
        sides = [(part, part) for part in parts]  # how each is written as a target, and as a source
        for index, part in enumerate(parts[1:-1], 1):
            name, _, port = (piece.strip() for piece in part.partition("."))
            is_output = name in self.units and port in self.units[name].outputs and port not in self.units[name].inputs
            sides[index] = (name, part) if is_output else (part, name)
        edges = []
        for (_, before), (after, _) in itertools.pairwise(sides):
            source, targets = self.source(before, where), self.targets(after, where)
            edges += [Edge(source, target, where, is_feedback) for target in targets if source]
        return edges

    def spread(self, graph: Graph, edges: list[Edge], loops: list[Loop]) -> None:
        for unit in (self.units[name] for name in self.entries):
            if unit.enabled and unit.block:
                graph.add(unit.name, unit.block, unit.where, unit.seed_name)
            elif unit.enabled and unit.scope:
                unit.scope.spread(graph, edges, loops)
        for index, text in enumerate(self.document.get("connections") or []):
            edges += self.chain(text, place(self.document, "connections", index))
        for index, written in enumerate(self.document.get("loops") or []):
            where = place(self.document, "loops", index)
            entry = validated(LoopEntry, self.parameters.resolved(written, where), "a loop", where)
            at = place(written, "feedback") or where
            feedback = tuple(
                edge for text in _listed(entry.feedback) for edge in self.chain(text, at, is_feedback=True)
            )
            until = self.source(entry.until, place(written, "until") or where) if entry.until else None
            loops.append(Loop(feedback, entry.iterations, until, where))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _builtin_containers(value: Any) -> Any:
    """Plain lists and dicts, whose scalars still know how they were written."""
    if isinstance(value, dict):
        return {key: _builtin_containers(item) for key, item in value.items()}
    return [_builtin_containers(item) for item in value] if isinstance(value, list) else value
