"""A block that is made of other blocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .blame import is_foreign
from .block import Block
from .fields import deferred
from .graph import Edge, End, Graph
from .kinds import AnyKind
from .plan import Plan
from .scheduler import PushedBatch
from .stream import Stream


class _Feed(Block):
    outputs = {"out": AnyKind}

    stream: Any

    def configure(self) -> Any:
        return self.stream

    def work(self) -> None:
        """Its buffers come from outside."""


class _PacketFeed(_Feed):
    outputs = {"out": AnyKind.packets}


class _Keep(Block):
    inputs = {"in": AnyKind}

    def start(self) -> None:
        self.kept: list[Any] = []

    def work(self, x: Any) -> None:
        self.kept.append(x)

    def taken(self) -> Any:
        kept, self.kept = self.kept, []
        if len(kept) < 2:
            return kept[0] if kept else None
        return [packet for each in kept for packet in each] if isinstance(kept[0], list) else np.concatenate(kept)


class _KeepPackets(_Keep):
    inputs = {"in": AnyKind.packets}


class Chain(Block):
    """Blocks in a row, as one block. A subclass declares its ports, and lists the blocks in `stages`.

    Its outputs are those of the last stage, and its results those of every stage that has no `summarize`. No pilot run
    looks inside it, so it refuses a stage that needs one. A subgraph has no such limit.

    >>> from plcflow import Bytes, Llrs
    >>> class Bytewise(Chain):
    ...     inputs = {"in": Llrs}
    ...     outputs = {"out": Bytes}
    ...     def stages(self):
    ...         return {"decide": {"type": HardDecision}, "pack": {"type": PackBits, "width": 4}}
    >>> run_block(Bytewise(), [1.0, -2.0, 3.0, -4.0]).tolist()
    [5]
    """

    def stages(self) -> Mapping[str, Mapping[str, Any]]:
        """Each block's entry by its name, as in a flowgraph, with a class as its `type`."""
        raise NotImplementedError(f"{type(self).__name__} has no stages method")

    def configure(self, *args: Any, **kwargs: Any) -> Any:
        stream: Stream = args[0]
        graph, last = Graph(), "the input"
        graph.add(last, (_Feed if stream.fields is None else _PacketFeed)(stream=stream))
        for name, entry in self.stages().items():
            given = {key: value for key, value in entry.items() if key != "type"}
            graph.add(name, deferred(entry["type"], given) or entry["type"](**given))
            graph.connect(Edge(graph.end(last, None, is_output=True), graph.end(name, None, is_output=False)))
            last = name
        ends = [End(last, port) for port in graph.blocks[last].outputs]
        streams = Plan(graph).streams
        for end in (end for end in ends if self.connected(end.port)):
            graph.add(str(end), _Keep() if streams[end].fields is None else _KeepPackets())
            graph.connect(Edge(end, End(str(end), "in")))
        self._plan, self._ends = Plan(graph), ends
        is_known = not stream.assumed_after
        for name, block in self._plan.blocks.items():
            if block.redraws or (not is_known and block.relies_on(*block.input_streams)):
                raise ValueError(f"its stage {name} needs a pilot run or a draw for each batch, so use a subgraph")
            is_known &= not (is_foreign(block) or any(out.assumed_after for out in block.output_streams))
        outputs = [self._plan.streams[end] for end in ends]
        return tuple(outputs if is_known or stream.assumed_after else (out.assumed() for out in outputs))

    def start(self) -> None:
        seed = vars(self)["_seed"]
        seeds = {name: seed if name == self._ends[0].block else (*seed, name) for name in self._plan.blocks}
        self._batch = PushedBatch(self._plan, seeds)

    def work(self, *args: Any, **kwargs: Any) -> Any:
        self._batch.push(args[0])
        return self._kept()

    def flush(self) -> Any:
        self._batch.end()
        for name, member in self._batch.members.items():
            for text in (*vars(self._plan.blocks[name])["_warnings"], *vars(member.block)["_warnings"]):
                self.warn(text)
        return self._kept()

    def _kept(self) -> Any:
        keepers: list[Any] = [self._batch.members.get(str(end)) for end in self._ends]
        return tuple(keeper and keeper.block.taken() for keeper in keepers)

    def report(self) -> Mapping[str, Any] | None:
        members = [m for m in self._batch.members.values() if type(m.block).summarize is Block.summarize]
        return {key: tally for member in members for key, tally in member.tallies(1).items()}

    def finish(self, ok: bool) -> None:
        for member in self._batch.members.values():
            member.call(member.block.finish, ok)
