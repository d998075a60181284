"""Run one batch of a plan, buffer by buffer, on one thread."""

import contextlib
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np

from .buffers import size_buffers
from .draws import has_drawn, same_draws
from .errors import RunError
from .graph import Stage
from .loop import LoopNode
from .nodes import BlockNode, Node, SourceNode
from .packet_nodes import packet_node, queue_for, way_in
from .plan import Plan
from .queue import Queue
from .running import Running
from .sinks import SinkNode, warmup_of
from .tallies import Tally
from .ways import Way

#: A source that follows is given up on if this many pulls, or items, have not fed the block that waits for it.
_MAX_IDLE_PULLS, _MAX_IDLE_ITEMS = 1 << 20, 1 << 28

Reports = dict[str, dict[str, Tally]]


@dataclass
class Outcome:
    """What one batch gave."""

    reports: Reports
    warnings: list[str] = field(default_factory=list)
    profile: dict[str, tuple[float, int]] = field(default_factory=dict)  # each block's seconds, and items taken


def run_batch(
    plan: Plan, batch: int = 0, frames: int = 1, buffer_size: int | None = None, strict: bool = False
) -> Outcome:
    """Run fresh copies of the blocks until the endless leaders have given `frames` frames and the finite ones end."""
    _keep_freed_memory()
    return _Batch(plan.for_batch(batch), batch, frames, buffer_size, strict).run()


def rehearse(plan: Plan, seed: Any, frames: int) -> None:
    """Run a plan as it is configured, with seeds that no batch has, and ask no block for its report."""
    _keep_freed_memory()
    _Batch(plan, seed, frames, None, False, reporting=False).run()


@functools.cache
def _keep_freed_memory() -> None:
    """glibc returns freed buffers to the system, and faults them in again, until it has once freed a larger one."""
    np.empty(31 << 20, np.uint8)


class _Batch:
    def __init__(
        self, plan: Plan, batch: int, frames: int, buffer_size: int | None, strict: bool, reporting: bool = True,
        seeds: Mapping[str, tuple[Any, ...]] | None = None,
    ) -> None:  # fmt: skip
        self.reporting = reporting
        self.plan, self.frames, self.warmup = plan, frames, warmup_of(plan)
        graph = plan.graph
        seeds = seeds or {name: (plan.seed, graph.seed_names[name], plan.point, batch) for name in plan.blocks}
        self.members = {
            name: Running(name, block._fresh(seeds[name]), graph.places[name], strict)
            for name, block in plan.blocks.items()
        }
        self.nodes = [node for node in map(self._node, plan.stages) if node]
        self.node_of = {member.name: node for node in self.nodes for member in node.members}
        for node in self.nodes:
            for queue in node.queues:
                producer = self.node_of[queue.edge.source.block]
                producer.readers[queue.edge.source].append((queue, node))
                producer.consumers.append(node)
        self.leaders = [node for node in self.nodes if isinstance(node, SourceNode) and node.is_led]
        self.joins = [node for node in self.nodes if len(node.queues) > 1 and node.is_led]
        self.has_one_source = sum(isinstance(node, SourceNode) for node in self.nodes) == 1
        size_buffers(plan, self.nodes, buffer_size, reporting)

    def _node(self, stage: Stage) -> Node | None:
        plan, led = self.plan, self.plan.pace.led
        members = [self.members[name] for name in stage.names]
        way = way_in(plan, stage.names[0])
        queues = [
            queue_for(plan, edge, stream, way) if edge and edge.source.block not in stage.names else None
            for member in members
            for edge, stream in zip(plan.graph.edges_into(member.name), member.block.input_streams, strict=True)
        ]
        first = members[0]
        if stage.loop:
            return LoopNode(plan, stage.loop, members, [queue for queue in queues if queue], first.name in led)
        if way != Way.PLAIN:
            return packet_node(plan, first, queues, way)
        if queues and not first.block.outputs:
            skipped = math.ceil(self.warmup * plan.pace.frames.get(first.name, 0))
            foreign = self._foreign_before(first.name)
            if skipped or foreign or first.block.tail != "error":
                return SinkNode(first, queues, first.name in led, skipped, foreign)
        if queues:
            return BlockNode(first, queues, first.name in led)
        if first.block.outputs:
            frames = self.frames + self.warmup if first.name in plan.pace.counted else None
            return SourceNode(first, first.name in led, frames)
        return None

    def _foreign_before(self, name: str) -> list[Running]:
        """The user's blocks that a block's input has passed through."""
        foreign = [member for member in self.members.values() if member.is_foreign and member.block.inputs]
        before = nx.ancestors(self.plan.graph.flow(feedback=True), name) if foreign else ()
        return [member for member in foreign if member.name in before]

    def run(self) -> Outcome:
        with contextlib.ExitStack() as stack:
            for member in self.members.values():
                member.reports = self.reporting
                member.start(watches=self.reporting and not (self.plan.runs_once or self.plan.written))
                stack.push(functools.partial(_finish, member))
            self._flow()
            if not self.reporting:
                return Outcome({})
            reports = {name: member.tallies(self.frames) for name, member in self.members.items()}
        blocks = {name: (self.plan.blocks[name], member.block) for name, member in self.members.items()}
        said = [f"{name}: {text}" for name, pair in blocks.items() for b in pair for text in vars(b)["_warnings"]]
        drawing = {name: member.block for name, member in self.members.items() if has_drawn(member.block)}
        return Outcome(
            {name: reports[name] for name in self.plan.graph.blocks if reports[name]},
            said + same_draws(self.plan.graph, drawing),
            {name: (member.seconds, member.items) for name, member in self.members.items()},
        )

    def _flow(self) -> None:
        live = list(self.leaders)
        while live:
            source = live[0] if self.has_one_source else self._neediest(live)
            source.pull()
            _fire(source.consumers)
            if not self.has_one_source:
                self._feed_from_followers()
            if source.ended:
                live.remove(source)
            if source.ended or len(live) < len(self.leaders):
                self._close_finished()
        for node in self.nodes:
            if not node.closed:
                self._flush(node)

    def _neediest(self, live: list[SourceNode]) -> SourceNode:
        """The leader that feeds the starved input beside the longest queue."""
        for join in sorted(self.joins, key=lambda node: -max(q.size for q in node.queues if q.is_led)):
            source = self._origin(join)
            if source in live:
                return source
        return live[0]

    def _origin(self, node: Node) -> SourceNode | None:
        """The source at the head of the emptiest open inputs."""
        while not isinstance(node, SourceNode):
            waiting = [queue for queue in node.queues if not queue.closed]
            if not waiting:
                return None
            node = self.node_of[min(waiting, key=lambda queue: queue.frames).edge.source.block]
        return node

    def _feed_from_followers(self) -> None:
        for join in self.joins:
            pulls = items = 0
            while min(queue.frames for queue in join.queues if queue.is_led) >= join.lanes:
                starved = min(join.queues, key=lambda queue: queue.frames)
                source = self._origin(self.node_of[starved.edge.source.block])
                if source is None or source.ended or pulls > _MAX_IDLE_PULLS or items > _MAX_IDLE_ITEMS:
                    raise RunError(f"nothing can run: {join.starved()} is starved.", join.owner(starved).where)
                before = (starved.size, join.members[0].items)
                source.pull()
                _fire(source.consumers)
                pulls, items = pulls + 1, items + source.most * (source.frame or 1)
                if before != (starved.size, join.members[0].items):
                    pulls = items = 0

    def _close_finished(self) -> None:
        """Flush, in order, each node whose input has ended."""
        for node in self.nodes:
            if node.closed or not node.is_led or (isinstance(node, SourceNode) and not node.ended):
                continue
            led = [queue for queue in node.queues if queue.is_led]
            if any(queue.closed for queue in led):
                node.lanes = 1
                self._drain(node)
                if any(queue.closed and not queue.frames for queue in led):
                    self._apply_tail(node, led)
            if all(queue.closed for queue in led):
                self._check_nothing_lost(node, led)
                self._flush(node)

    def _drain(self, node: Node) -> None:
        _fire([node])
        self._feed_from_followers()

    def _apply_tail(self, node: Node, led: list[Queue]) -> None:
        """One input has ended short of a frame, so what the others hold, or still get, can never be matched."""
        node.check_aligned()
        if all(node.owner(queue).block.tail == "pad" for queue in led if queue.closed and not queue.frames):
            waiting = [queue.frames for queue in led if not queue.closed]
            frames = min(waiting) if waiting else max(-(-queue.size // queue.frame) for queue in led)
            for queue in led:
                if queue.closed:
                    queue.pad_to(frames)
            self._drain(node)
        else:
            for queue in led:
                queue.discard()

    def _check_nothing_lost(self, node: Node, led: list[Queue]) -> None:
        for queue in led:
            owner = node.owner(queue)
            if queue.lost and owner.block.tail != "drop":
                cause = f"has {queue.lost} {queue.unit} left over at {queue.edge.target}"
                starved = " and ".join(str(other.edge.target) for other in led if other.lost < other.frame)
                reason = (
                    f"which fill no frame of {queue.frame}" if queue.lost < queue.frame else f"as {starved} is starved"
                )
                hint = f"Make the lengths fit, or give {owner.name} `tail: pad` or `tail: drop`."
                if queue.lost >= queue.frame:
                    hint = (
                        "Do both ends use the same code and sizes, and does every block give a frame for each frame? "
                        "If only the end of a stream is cut off or padded, use `tail: drop`."
                    )
                    if not owner.block.outputs and any(
                        other.unit == "packets" or hasattr(other, "passed") for other in led
                    ):
                        hint += " If packets can be lost, count them with PacketCounter."
                raise owner.fault(f"{cause}, {reason}.", hint)

    def _flush(self, node: Node) -> None:
        node.flush()
        node.closed = True
        for readers in node.readers.values():
            for queue, _ in readers:
                queue.closed = True
        _fire([consumer for consumer in node.consumers if not consumer.closed])
        if node.is_led:
            self._feed_from_followers()


class PushedBatch(_Batch):
    """A batch whose one source is fed from outside. Each buffer goes through to the end at once."""

    def __init__(self, plan: Plan, seeds: Mapping[str, tuple[Any, ...]]) -> None:
        super().__init__(plan, 0, 1, 1 << 24, False, seeds=seeds)
        for member in self.members.values():
            member.start(watches=False)

    def push(self, buffer: Any) -> None:
        [source] = self.leaders
        source._send(source.running.checked((buffer,)))
        _fire(source.consumers)

    def end(self) -> None:
        self.leaders[0].ended = True
        self._close_finished()


def _finish(member: Running, failure: type[BaseException] | None, *_: object) -> None:
    member.call(member.block.finish, failure is None)


def _fire(nodes: Iterable[Node]) -> None:
    """Fire all that can, depth first: a buffer goes far while it is in the cache, and queues stay short."""
    stack = list(nodes)
    while stack:
        node = stack[-1]
        frames = node.ready()
        if frames:
            stack += (node.fire(frames) or node).consumers
        else:
            stack.pop()
