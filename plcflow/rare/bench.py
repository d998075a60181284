"""The part of a graph that leads to one counter, run on frames whose random draws are given."""

import copy
import dataclasses
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from ..core.block import Block
from ..core.draws import has_drawn
from ..core.graph import Edge, End, Stage
from ..core.kinds import AnyKind
from ..core.pace import Pace
from ..core.plan import Plan
from ..core.scheduler import rehearse
from ..core.stream import Array
from ..core.tallies import ErrorTally
from .tape import Draws, Head, Tape, Track, fresh


@dataclass(frozen=True)
class Layout:
    """What the independent frames of a link draw. Such a frame may be several of the source's."""

    counter: str
    result: str  # the key of its error tally in its report
    period: int  # source frames
    drawing: tuple[str, ...] = ()  # the blocks that draw
    widths: dict[Track, int] = field(default_factory=dict)
    unit: str = "bit"
    items: int = 0  # that the counter compares
    frames: int = 0  # that it counts

    def fresh(self, count: int, rng: np.random.Generator) -> Draws:
        return {track: fresh(track.kind, (count, width), rng) for track, width in self.widths.items()}


@dataclass
class Run:
    """What one run left behind."""

    blocks: dict[str, Block] = field(default_factory=dict)
    heads: dict[str, list[Head]] = field(default_factory=dict)
    edges: dict[End, list[Array]] = field(default_factory=dict)
    tally: ErrorTally = field(default_factory=ErrorTally)

    @property
    def counts(self) -> Array:
        """(2, the counter's frames): errors and items."""
        return np.concatenate([np.empty((2, 0), np.int64), *self.tally._pending], axis=1)

    @property
    def drawing(self) -> list[str]:
        return [name for name, block in self.blocks.items() if has_drawn(block)]


class _Tap(Block):
    inputs = {"in": AnyKind}

    keep: Any

    def work(self, x: Array) -> None:
        self.keep(x.reshape(-1).copy())


class Bench:
    def __init__(self, plan: Plan, layout: Layout, is_tapped: bool = False) -> None:
        """With `is_tapped`, a run keeps all that passes from one block or loop to another."""
        self.layout, self._run, self._runs, self._count = layout, Run(), 0, 0
        self._draws: Draws | None = None
        self._spare = np.random.default_rng(0)
        self.plan = part = _part_of(plan, layout.counter)
        for name, block in part.blocks.items():
            if name == layout.counter or name in layout.drawing or is_tapped:
                part.blocks[name] = twin = copy.copy(block)
                vars(twin)["_fresh"] = self._maker(name, block)
        self.ends = [
            edge.source
            for stage in part.stages
            for name in stage.names
            for edge in part.graph.edges_into(name)
            if edge and edge.source.block not in stage.names
        ]
        for index, end in enumerate(dict.fromkeys(self.ends) if is_tapped else ()):
            self._tap(f"tap.{index}.", end)
        part.stage_of = {name: stage for stage in part.stages for name in stage.names}
        part.pace = pace = Pace(part.graph, part.stages, part.blocks)
        # A source that only followed would give more than is taken, and its draws would not line up with the frames.
        pace.leaders = pace.counted = [name for name, block in part.blocks.items() if not block.inputs]
        pace.led = set(part.blocks)

    def _tap(self, name: str, end: End) -> None:
        part, tap = self.plan, _Tap(keep=lambda x: self._run.edges.setdefault(end, []).append(x))
        stream = part.streams[end].replace(frame=None)
        vars(tap).update(_input_streams=(stream,), _output_streams=(), _warnings=[])
        part.graph.add(name, tap)
        part.graph.connect(Edge(end, End(name, "in")))
        part.blocks[name] = tap
        part.stages.append(Stage((name,)))

    def _maker(self, name: str, block: Block) -> Any:
        def made(seed: tuple[Any, ...]) -> Block:
            self._run.blocks[name] = twin = block._fresh(seed)
            if self._draws is not None and name in self.layout.drawing:
                vars(twin)["_rng"] = tape = Tape(
                    self.plan.graph.seed_names[name], self._draws, self._count, self._spare
                )
                self._run.heads[name] = tape.heads
            if name == self.layout.counter:
                self._listen(twin)
            return twin

        return made

    def _listen(self, counter: Block) -> None:
        """Have its tally keep each frame's count, and take the tally before the block ends."""
        start, finish = counter.start, counter.finish

        def started() -> None:
            start()
            for value in vars(counter).values():
                for tally in value if isinstance(value, list | tuple) else [value]:
                    if isinstance(tally, ErrorTally):
                        vars(tally)["_fold"] = lambda keep: None

        def finished(ok: bool) -> None:
            if ok:
                self._run.tally = deciding_tally((counter.report() or {}).get(self.layout.result)) or ErrorTally()
            finish(ok)

        vars(counter).update(start=started, finish=finished)

    def run(self, count: int, draws: Draws | None, seed: Any = None) -> Run:
        """Run `count` frames. Without `draws` the blocks have their own generators."""
        self._run, self._draws, self._runs, self._count = Run(), draws, self._runs + 1, count
        try:
            rehearse(self.plan, ("rare", seed, self._runs * (seed is None)), count * self.layout.period)
            return self._run
        finally:
            self._run, self._draws = Run(), None

    def errors(self, draws: Draws) -> Array:
        """(2, frames): the wrong items of each, and how many of the counter's frames in it are wrong."""
        count = len(next(iter(draws.values())))
        run = self.run(count, draws)
        wrong = run.counts[0]
        for block in run.blocks.values():
            vars(block).clear()  # its hooks refer to it, and its buffers would wait for the garbage collector
        is_in_step = all(
            head.used == count * self.layout.widths.get(head.track, 0) for heads in run.heads.values() for head in heads
        )
        if len(wrong) != count * self.layout.frames or not is_in_step:
            raise IrregularError("some frames draw, or give, another number of items than the rest")
        wrong = wrong.reshape(count, -1)
        return np.array([wrong.sum(axis=1), np.count_nonzero(wrong, axis=1)])


class IrregularError(Exception):
    """The link did not behave as it had when it was checked."""


def deciding_tally(reported: Any) -> ErrorTally | None:
    """The error tally in a reported value that the stop rule waits for; of several, the last."""
    parts = reported if isinstance(reported, list | tuple) else getattr(reported, "parts", [reported])
    return next((part for part in reversed(parts) if isinstance(part, ErrorTally) and part.stops), None)


def feeding(plan: Plan, name: str) -> Collection[str]:
    """A block, and all that it depends on."""
    flow = plan.graph.flow(feedback=True)
    flow.add_edges_from((member, stage.names[0]) for stage in plan.stages if stage.loop for member in stage.names)
    flow.add_edges_from((stage.names[0], member) for stage in plan.stages if stage.loop for member in stage.names)
    return {name, *nx.ancestors(flow, name)}


def _part_of(plan: Plan, counter: str) -> Plan:
    names, whole, part = feeding(plan, counter), plan.graph, copy.copy(plan)
    part.blocks = {name: plan.blocks[name] for name in whole.blocks if name in names}
    part.stages = [stage for stage in plan.stages if stage.names[0] in names]
    edges = {target: edge for target, edge in whole.edges.items() if target.block in names}
    part.graph = dataclasses.replace(
        whole, blocks=dict(part.blocks), places=dict(whole.places), seed_names=dict(whole.seed_names), edges=edges
    )
    return part
