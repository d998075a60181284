"""Place a flowgraph's blocks in columns, in the order of the flow, and find a path for each edge.

An edge that spans several columns gets a lane in each. A long graph is folded like a snake: every other band of
columns is turned by half a circle, so the edges between two bands nest without crossing.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from ..core.errors import InputError

Point = tuple[float, float]

PORT_PITCH = 15.0
_BAND_WIDTH, _BAND_GAP, _GAP = 1150.0, 36.0, 34.0
_MOST_SLOTS = 20_000


@dataclass(eq=False)
class Slot:
    """A block, or one edge's lane through a column. `x` and `y` are its centre."""

    column: int
    width: float = 0.0
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0
    direction: int = 1  # -1 where the flow runs right to left
    band: int = 0
    # Its neighbours to either side, each with the port there and the port here. The first is the one it lines up with.
    before: list[tuple["Slot", str, str]] = field(default_factory=list)
    after: list[tuple["Slot", str, str]] = field(default_factory=list)
    beside: "Slot | None" = None  # for the first lane of a feedback edge, the block that it feeds
    is_labelled: bool = False  # the lane of a feedback edge that its number of passes stands on
    inlets: dict[str, float] = field(default_factory=dict)  # each port's height over the centre
    outlets: dict[str, float] = field(default_factory=dict)

    @property
    def clearance(self) -> float:
        return 18 if self.height or self.is_labelled else 9

    def inlet(self, port: str = "") -> Point:
        return self.x - self.direction * self.width / 2, self.y + self.direction * self.inlets.get(port, 0)

    def outlet(self, port: str = "") -> Point:
        return self.x + self.direction * self.width / 2, self.y + self.direction * self.outlets.get(port, 0)


_Stop = tuple[Slot, Point, int]  # a point that an edge passes, and the way that it runs there


class Layout:
    """`sizes` gives each block's width and height, and `margins` the room that its port names need on either side."""

    def __init__(
        self, sizes: Mapping[str, Point], margins: Mapping[str, Point], edges: Sequence[Mapping[str, Any]],
        band_width: float = _BAND_WIDTH,
    ) -> None:  # fmt: skip
        ends = [(edge["source"].rpartition("."), edge["target"].rpartition("."), edge["feedback"]) for edge in edges]
        ranks = _ranks(list(sizes), [(source[0], target[0]) for source, target, feedback in ends if not feedback])
        self.blocks = {name: Slot(ranks[name], *size) for name, size in sizes.items()}
        self._margins = {self.blocks[name]: margin for name, margin in margins.items()}
        self._lanes: dict[Any, Slot] = {}
        self._routes = [self._route(s[0], s[2], t[0], t[2], feedback) for s, t, feedback in ends]
        self._columns: list[list[Slot]] = [[] for _ in range(max(ranks.values()) + 1)]
        for slot in (*self.blocks.values(), *self._lanes.values()):
            self._columns[slot.column].append(slot)
        self._order()
        self._place()
        self._fold(band_width)

    def _route(self, source: str, out: str, target: str, into: str, is_feedback: bool) -> Any:
        first, last = self.blocks[source], self.blocks[target]
        first.outlets[out] = last.inlets[into] = 0.0
        span = range(last.column, first.column + 1) if is_feedback else range(first.column + 1, last.column)
        owner = (target, into, True) if is_feedback else (source, out, False)  # edges from one output share lanes
        lanes = [self._lanes.setdefault((owner, column), Slot(column)) for column in span]
        if len(self._lanes) > _MOST_SLOTS:
            raise InputError("this flowgraph has too many long edges to draw.")
        chain = [(lane, "") for lane in lanes]
        if not is_feedback:
            chain = [(first, out), *chain, (last, into)]
        elif lanes:
            lanes[0].beside = last
            lanes[len(lanes) // 2].is_labelled = True
        for (left, outlet), (right, inlet) in itertools.pairwise(chain):
            if (left, outlet, inlet) not in right.before:
                right.before.insert(0 if inlet == "in" else len(right.before), (left, outlet, inlet))
                left.after.append((right, inlet, outlet))
        return first, out, lanes, last, into, is_feedback

    def _order(self) -> None:
        """Sort each column by where its neighbours are, to and fro, and keep the order with the fewest crossings."""
        best = (math.inf, self._columns)
        for sweep in range(9):
            for column in self._columns[:: -1 if sweep % 2 else 1]:
                for slot in column:
                    near = slot.after if sweep % 2 else slot.before
                    weights = [1.0 if other.width or not slot.width else 0.05 for other, _, _ in near]
                    if near:
                        slot.y = sum(w * link[0].y for w, link in zip(weights, near, strict=True)) / sum(weights)
                    elif not sweep:
                        slot.y = len(self._lanes) + len(self.blocks)
                for slot in column:
                    slot.y = slot.beside.y + 1e-6 if slot.beside else slot.y
                column.sort(key=lambda slot: slot.y)
                for index, slot in enumerate(column):
                    slot.y = index
            if (crossings := sum(map(_crossings, self._columns))) < best[0]:
                best = (crossings, [list(column) for column in self._columns])
        self._columns = best[1]
        for column in self._columns:
            for index, slot in enumerate(column):
                slot.y = index
        for slot in self.blocks.values():
            for ports, near in ((slot.inlets, slot.before), (slot.outlets, slot.after)):
                heights = {port: min((o.y for o, _, own in near if own == port), default=math.inf) for port in ports}
                for index, port in enumerate(sorted(ports, key=lambda port: heights[port])):
                    ports[port] = (index - (len(ports) - 1) / 2) * PORT_PITCH

    def _place(self) -> None:
        """Line each block up with what feeds its first input, as nearly as its column allows."""
        for column in self._columns:
            wanted: list[float | None] = []
            for slot in column:
                other, outlet, inlet = slot.before[0] if slot.before else (None, "", "")
                wanted.append(other.y + other.outlets.get(outlet, 0) - slot.inlets.get(inlet, 0) if other else None)
            _stack(column, wanted)

    def _fold(self, band_width: float) -> None:
        widths = [max((slot.width for slot in column), default=0) for column in self._columns]
        lead, trail = (
            [max((self._margins.get(s, (0, 0))[i] for s in c), default=0) for c in self._columns] for i in (0, 1)
        )
        steep = [max((abs(o.y - s.y) for s in c for o, _, _ in s.before), default=0) for c in self._columns]
        gaps = [_GAP + a + b + min(40, rise / 4) for a, b, rise in zip(lead, [0, *trail], steep, strict=False)]
        total = sum(widths) + sum(gaps)
        count = max(1, math.ceil(total / band_width - 0.1))
        starts = itertools.accumulate((w + g for w, g in zip(widths, gaps, strict=True)), initial=0.0)
        bands = [int((start + width / 2) / total * count) for start, width in zip(starts, widths, strict=False)]
        x = bottom = 0.0
        self._turns: list[float] = []  # the far end of each band
        for band, (_, group) in enumerate(itertools.groupby(range(len(widths)), bands.__getitem__)):
            members, direction = list(group), -1 if band % 2 else 1
            slots = [slot for index in members for slot in self._columns[index]]
            top = min(direction * slot.y - slot.height / 2 for slot in slots)
            for index in members:
                x += direction * (lead[index] if index == members[0] else gaps[index])
                for slot in self._columns[index]:
                    slot.x, slot.y = x + direction * widths[index] / 2, bottom + direction * slot.y - top
                    slot.band, slot.direction, slot.width = band, direction, slot.width or widths[index]
                x += direction * widths[index]
            x += direction * trail[members[-1]]
            bottom = max(slot.y + slot.height / 2 for slot in slots) + _BAND_GAP
            self._turns.append(x)

    def paths(self) -> list[list[Point]]:
        """For each edge a start, and then two control points and an end for each Bézier curve."""
        paths = []
        for first, out, lanes, last, into, is_feedback in self._routes:
            kept = lanes[::-1] if is_feedback else self._without_detour(lanes)
            stops = self._stubbed(first, first.outlet(out), out, 1)
            for lane in kept:
                sides = (lane.outlet(), lane.inlet()) if is_feedback else (lane.inlet(), lane.outlet())
                stops += [(lane, side, -lane.direction if is_feedback else lane.direction) for side in sides]
            stops += self._stubbed(last, last.inlet(into), into, 0)[::-1]
            is_cut = len(kept) < len(lanes)
            curves = (point for a, b in itertools.pairwise(stops) for point in self._between(a, b, is_cut))
            paths.append([stops[0][1], *curves])
        return paths

    def _stubbed(self, block: Slot, at: Point, port: str, side: int) -> list[_Stop]:
        """An edge runs straight under its port's name."""
        reach = 0 if port in ("in", "out") else self._margins[block][side] + 6
        end = (at[0] + (1 if side else -1) * block.direction * reach, at[1])
        return [(block, at, block.direction), (block, end, block.direction)]

    def _without_detour(self, lanes: list[Slot]) -> list[Slot]:
        """An edge on the inside of a fold need not go all the way round it."""
        if not lanes or lanes[-1].band != lanes[0].band + 1:
            return lanes
        direction = lanes[0].direction
        far = max(direction * lanes[0].x, direction * lanes[-1].x)
        detour = [lane for lane in lanes if direction * lane.x > far]
        is_inside = all(self._columns[lane.column][-1 if direction > 0 else 0] is lane for lane in detour)
        return [lane for lane in lanes if lane not in detour] if is_inside else lanes

    def _between(self, start: _Stop, end: _Stop, is_cut: bool) -> list[Point]:
        (left, (x0, y0), leaving), (right, (x1, y1), arriving) = start, end
        if leaving == arriving:
            return [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
        far, reach = leaving * max(leaving * x0, leaving * x1), 24.0
        if left.band != right.band and not is_cut:
            far, reach = self._turns[min(left.band, right.band)], 16 + min(0.3 * abs(y1 - y0), 120)
        turn = [(far + leaving * reach, y0), (far + leaving * reach, y1), (far, y1)]
        return [(x0, y0), (far, y0), (far, y0), *turn, (far, y1), (x1, y1), (x1, y1)]

    def label_of_loop(self, index: int) -> Point:
        """A place on the way back of this feedback edge."""
        first, _, lanes, *_ = self._routes[index]
        slot = next((lane for lane in lanes if lane.is_labelled), first)
        return slot.x, slot.y - slot.height / 2


def _ranks(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    flow = nx.DiGraph(edges)
    flow.add_nodes_from(names)
    ranks = {name: rank for rank, generation in enumerate(nx.topological_generations(flow)) for name in generation}
    for name in reversed(list(nx.topological_sort(flow))):  # a side branch starts as late as it can
        if flow.out_degree(name) > flow.in_degree(name):
            ranks[name] = min(ranks[later] for later in flow[name]) - 1
    used = {rank: index for index, rank in enumerate(sorted(set(ranks.values())))}
    return {name: used[rank] for name, rank in ranks.items()}


def _crossings(column: Sequence[Slot]) -> int:
    links = [(slot.y, other.y) for slot in column for other, _, _ in slot.before][:200]
    return sum((a - c) * (b - d) < 0 for (a, b), (c, d) in itertools.combinations(links, 2))


def _stack(column: Sequence[Slot], wanted: Sequence[float | None]) -> None:
    """The heights nearest to those wanted that keep the order and the spacing, by pooling adjacent violators."""
    spacing = [(a.height + b.height) / 2 + max(a.clearance, b.clearance) for a, b in itertools.pairwise(column)]
    offsets = list(itertools.accumulate(spacing, initial=0.0))
    known = [y - offset for y, offset in zip(wanted, offsets, strict=True) if y is not None]
    pools: list[tuple[float, float, int]] = []  # height less its offset, weight, and slots
    for slot, y, offset in zip(column, wanted, offsets, strict=True):
        weight = 1e-8 if y is None else 1.0 if slot.height else 1e-4  # lanes give way to blocks
        pool = (y - offset if y is not None else pools[-1][0] if pools else min(known, default=0.0), weight, 1)
        while pools and pools[-1][0] > pool[0]:
            other = pools.pop()
            weight = other[1] + pool[1]
            pool = ((other[0] * other[1] + pool[0] * pool[1]) / weight, weight, other[2] + pool[2])
        pools.append(pool)
    heights = [height for height, _, count in pools for _ in range(count)]
    for slot, height, offset in zip(column, heights, offsets, strict=True):
        slot.y = height + offset
