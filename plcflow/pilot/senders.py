"""Whose signal an edge carries, and which of them a receiver wants. It follows from the graph's shape."""

import functools
from collections.abc import Sequence

import networkx as nx

from ..core.graph import End, Graph


def end_of(sender: str) -> End:
    return End(*sender.rsplit(".", 1))


class Senders:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @functools.cached_property
    def flow(self) -> nx.DiGraph:
        return self._graph.flow(feedback=True)

    def upto(self, name: str) -> set[str]:
        """A block and all that feed it."""
        return {name, *nx.ancestors(self.flow, name)}

    def after(self, name: str) -> set[str]:
        return set(nx.descendants(self.flow, name))

    def _data(self, name: str) -> frozenset[str]:
        """The sources behind a block, by their seeds: two sources with one seed give the same data."""
        graph = self._graph
        return frozenset(graph.seed_names[each] for each in self.upto(name) if not graph.blocks[each].inputs)

    def wanted(self, name: str, senders: Sequence[str]) -> list[str]:
        """Those whose data a counter at or after this block takes as its reference. If there are none, all."""
        if len(senders) < 2:
            return list(senders)
        later, counted = {name} | self.after(name), set[str]()
        for sink in (each for each in later if not self._graph.blocks[each].outputs):
            edges = [edge for edge in self._graph.edges_into(sink)[sink == name :] if edge]
            named = [edge for edge in edges if edge.target.port == "reference"]
            for edge in (edge for edge in named or edges if edge.source.block not in later):
                counted |= self._data(edge.source.block)
        return [sender for sender in senders if self._data(end_of(sender).block) & counted] or list(senders)

    def users(self, senders: Sequence[str]) -> list[list[str]]:
        """The senders, grouped by the data that they send."""
        groups: list[tuple[frozenset[str], list[str]]] = []
        for sender in senders:
            data = self._data(end_of(sender).block)
            group = next((members for shared, members in groups if shared & data), None)
            if group is None:
                groups.append((data, group := []))
            group.append(sender)
        return [members for _, members in groups]

    def is_one_of_several(self, part: End, name: str) -> bool:
        """Whether what leaves a block by `part` reaches the block `name`, while more of its input goes another way."""
        graph, before = self._graph, self.upto(name)
        others = [edge for edge in graph.edges.values() if edge.source.block == part.block and edge.source != part]
        kind = graph.blocks[part.block].outputs[part.port]
        twins = [edge for edge in others if graph.blocks[part.block].outputs[edge.source.port] == kind]
        if any(edge.target.block not in before and graph.blocks[edge.target.block].outputs for edge in twins):
            return True
        feed = next(edge for edge in graph.edges_into(part.block) if edge).source.block
        around = nx.descendants(nx.restricted_view(self.flow, [name, part.block], []), feed)
        return any(graph.blocks[each].outputs for each in around & self.after(name))
