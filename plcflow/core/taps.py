"""Blocks that are hung on a graph's outputs to keep what they carry, and the part of the graph that feeds them."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from .block import Block
from .errors import InputError
from .graph import Graph
from .kinds import AnyKind
from .pace import Pace
from .packets import Packet
from .plan import Plan
from .stream import Array, Stream

#: The most items that one tap keeps.
MAX_TAPPED_ITEMS = 1 << 27


class Kept:
    """What one tap has been given."""

    def __init__(self) -> None:
        self._pieces: list[Array] = []
        self._fields: list[Mapping[str, Any]] = []
        self._items = 0

    def add(self, piece: Array) -> None:
        self._items += piece.size
        if self._items > MAX_TAPPED_ITEMS:
            raise InputError(f"this is past the limit of {MAX_TAPPED_ITEMS} items.", hint="Ask for fewer frames.")
        self._pieces.append(piece.copy())

    def add_packets(self, packets: list[Packet]) -> None:
        for packet in packets:
            self.add(packet.data)
            self._fields.append(packet.fields)

    def joined(self, stream: Stream) -> Any:
        if stream.fields is not None:
            return [Packet(data, **fields) for data, fields in zip(self._pieces, self._fields, strict=True)]
        return np.concatenate([np.empty((0, stream.frame) if stream.frame else 0, stream.dtype), *self._pieces])


class Tap(Block):
    inputs = {"in": AnyKind}

    kept: Any

    def relies_on(self, x: Stream | None = None) -> None:
        """Nothing. But a user's block before one that has this hook is probed for the shape of its output."""

    def work(self, x: Array) -> None:
        self.kept.add(x)


class PacketTap(Tap):
    inputs = {"in": AnyKind.packets}

    def work(self, x: Any) -> None:
        self.kept.add_packets(x)


def feeding(graph: Graph, names: Collection[str], with_liked: bool = False) -> Graph:
    """These blocks and all that they need in order to run. With `with_liked`, also to be configured."""
    needs = graph.flow(feedback=True).reverse()
    needs.add_edges_from((loop.feedback[0].target.block, loop.until.block) for loop in graph.loops if loop.until)
    if with_liked:
        needs.add_edges_from((name, liked) for name, b in graph.blocks.items() if (liked := graph.name_of(b.like)))
    kept = set(names).union(*(nx.descendants(needs, name) for name in names))
    return replace(
        graph,
        blocks={name: block for name, block in graph.blocks.items() if name in kept},
        edges={target: edge for target, edge in graph.edges.items() if target.block in kept},
        loops=[loop for loop in graph.loops if loop.feedback[0].target.block in kept],
    )


def plan_feeding(plan: Plan, names: Collection[str]) -> Plan:
    """The part of a plan that feeds these blocks, configured as it is in the whole."""
    part = copy.copy(plan)
    part.graph = feeding(plan.graph, names)
    part.blocks = {name: block for name, block in plan.blocks.items() if name in part.graph.blocks}
    part.stages = [stage for stage in plan.stages if stage.names[0] in part.blocks]
    part.pace = Pace(part.graph, part.stages, part.blocks)
    return part
