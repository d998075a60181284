"""A flat graph of blocks, and the checks on its shape."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import networkx as nx

from .block import Block, input_ports
from .errors import InputError, Where, nearest

MAX_ITERATIONS = 1000


class End(NamedTuple):
    """One port of one block."""

    block: str
    port: str

    def __str__(self) -> str:
        return f"{self.block}.{self.port}"


@dataclass(frozen=True)
class Edge:
    source: End
    target: End
    where: Where | None = None
    is_feedback: bool = False


@dataclass(frozen=True)
class Loop:
    """A declared cycle."""

    feedback: tuple[Edge, ...]
    iterations: int
    until: End | None = None
    where: Where | None = None


@dataclass(frozen=True)
class Stage:
    """What the scheduler runs as one: a block, or the blocks of a loop in the order of one pass."""

    names: tuple[str, ...]
    loop: Loop | None = None


@dataclass
class Graph:
    """Blocks by name, and how they are joined. Subgraphs are already spread out, with dotted names."""

    blocks: dict[str, Block] = field(default_factory=dict)
    places: dict[str, Where | None] = field(default_factory=dict)
    seed_names: dict[str, str] = field(default_factory=dict)  # the name that seeds each block
    edges: dict[End, Edge] = field(default_factory=dict)  # by their target
    loops: list[Loop] = field(default_factory=list)
    warmup_frames: int = 0  # source frames that each batch runs first, and that blocks without outputs do not see
    findings: dict[Any, Any] = field(default_factory=dict)  # of pilot runs; they travel along, so none is run twice

    def add(self, name: str, block: Block, where: Where | None = None, seed_name: str | None = None) -> None:
        liked = self.name_of(block.like)
        self.blocks[name], self.places[name] = block, where
        self.seed_names[name] = self.seed_names[liked] if liked and not seed_name else seed_name or name

    def name_of(self, block: object) -> str | None:
        return next((name for name, other in self.blocks.items() if other is block), None) if block else None

    def end(self, name: str, port: str | None, is_output: bool, where: Where | None = None) -> End:
        """A block's named port, or its first."""
        ports = self.blocks[name].outputs if is_output else self.blocks[name].inputs
        side = "output" if is_output else "input"
        if not ports:
            raise InputError(f"{name} has no {side}s.", where)
        if port is not None and port not in ports:
            raise InputError(f"{name} has no {side} named {port}.", where, nearest(port, ports))
        return End(name, port or next(iter(ports)))

    def connect(self, edge: Edge) -> None:
        if edge.target in self.edges:
            cause = (
                f"{edge.target} is already fed by {self.edges[edge.target].source}, so it cannot take {edge.source}."
            )
            free = [p for p in self.blocks[edge.target.block].inputs if End(edge.target.block, p) not in self.edges]
            raise InputError(cause, edge.where, f"Did you mean {edge.target.block}.{free[0]}?" if free else "")
        self.edges[edge.target] = edge

    def add_loop(self, loop: Loop) -> None:
        for edge in loop.feedback:
            self.connect(edge)
        self.loops.append(loop)

    def edges_into(self, name: str) -> list[Edge | None]:
        """The edge into each input of a block, in order."""
        return [self.edges.get(End(name, port)) for port in self.blocks[name].inputs]

    def flow(self, feedback: bool) -> nx.DiGraph:
        """Which block feeds which."""
        flow = nx.DiGraph()
        flow.add_nodes_from(self.blocks)
        edges = [edge for edge in self.edges.values() if feedback or not edge.is_feedback]
        flow.add_edges_from((edge.source.block, edge.target.block, {"edge": edge}) for edge in edges)
        return flow

    def stages(self) -> list[Stage]:
        """Check the shape, and order the strongly connected components so that each follows what feeds it."""
        forward = self.flow(feedback=False)
        self._check_shape(forward)
        flow = self.flow(feedback=True)
        for loop in self.loops:
            self._check_closed(loop, flow)
        for loop in self.loops:
            if loop.until:  # the test runs in every pass, even if it is off the cycle
                flow.add_edge(loop.until.block, loop.feedback[0].target.block)
        components = nx.condensation(flow)
        component_of = components.graph["mapping"]
        for name, block in self.blocks.items():  # a block may read how the one that it is like was configured
            liked = self.name_of(block.like)
            if liked and not nx.has_path(components, component_of[name], component_of[liked]):
                components.add_edge(component_of[liked], component_of[name])
        rank = {name: (bool(b.inputs or b.outputs), index) for index, (name, b) in enumerate(self.blocks.items())}
        members = nx.get_node_attributes(components, "members")
        order = nx.lexicographical_topological_sort(components, key=lambda c: min(rank[name] for name in members[c]))
        return [
            Stage(tuple(nx.lexicographical_topological_sort(forward.subgraph(names), key=rank.get)), self._loop(names))
            for names in map(members.get, order)
        ]

    def _check_shape(self, forward: nx.DiGraph) -> None:
        if not nx.is_directed_acyclic_graph(forward):
            cycle = nx.find_cycle(forward)
            last = forward.edges[cycle[-1]]["edge"]
            path = " -> ".join([cycle[0][0], *(target for _, target in cycle)])
            hint = f"Move one edge to `loops: [{{feedback: {last.source} -> {last.target}, iterations: 10}}]`."
            raise InputError(f"the cycle {path} is not declared as a loop.", last.where, hint)
        for name, block in self.blocks.items():
            for port, declared in input_ports(block).items():
                if not declared.is_optional and End(name, port) not in self.edges:
                    raise InputError(f"the input {name}.{port} is not connected.", self.places[name])
            if block.inputs and not any(self.edges_into(name)):
                raise InputError(f"no input of {name} is connected.", self.places[name])

    def _check_closed(self, loop: Loop, flow: nx.DiGraph) -> None:
        for edge in loop.feedback:
            if not nx.has_path(flow, edge.target.block, edge.source.block):
                cause = f"the feedback {edge.source} -> {edge.target} makes no cycle"
                raise InputError(f"{cause}: nothing leads from {edge.target.block} to {edge.source.block}.", edge.where)
        if loop.until and not nx.has_path(flow, loop.feedback[0].target.block, loop.until.block):
            raise InputError(f"until names {loop.until}, which the loop does not feed.", loop.where)

    def _loop(self, names: set[str]) -> Loop | None:
        """The one loop that the declarations within a component add up to."""
        loops = [loop for loop in self.loops if any(edge.target.block in names for edge in loop.feedback)]
        if not loops:
            return None
        tests = {loop.until for loop in loops} - {None}
        if len(tests) > 1 or len({loop.iterations for loop in loops}) > 1:
            raise InputError("loops that share a block must have the same iterations and until.", loops[-1].where)
        if all(edge is None or edge.source.block in names for name in names for edge in self.edges_into(name)):
            raise InputError("nothing feeds this loop from outside, so it could never start.", loops[0].where)
        feedback = tuple(edge for loop in loops for edge in loop.feedback if edge.target.block in names)
        return Loop(feedback, loops[0].iterations, next(iter(tests), None), loops[0].where)
