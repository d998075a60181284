"""A declared cycle, run as one node: pass after pass over a buffer of frames."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .block import Block, input_ports
from .draws import has_drawn
from .graph import End, Loop
from .nodes import Node
from .plan import Plan
from .queue import Queue
from .running import Running
from .stream import Array

#: Larger arrays than this are mapped afresh in every pass, which costs more than idle lanes do.
_MAX_PASS_ITEMS = 1 << 21
#: The most items that the passes of one buffer may hold, for `each_pass` inputs.
_MAX_TRACE_ITEMS = 1 << 26


class LoopNode(Node):
    def __init__(
        self, plan: Plan, loop: Loop, members: Sequence[Running], queues: Sequence[Queue], is_led: bool
    ) -> None:
        super().__init__(members, queues, is_led)
        self._loop, self._streams = loop, plan.streams
        inside = {member.name for member in members}
        self._ends = {member.name: [End(member.name, port) for port in member.block.outputs] for member in members}
        self.readers = {end: [] for ends in self._ends.values() for end in ends}
        # Arrays are kept under (output, "") if made inside, and under ("", input) if they come from outside.
        self._sources = {
            member.name: [
                edge and ((edge.source, "") if edge.source.block in inside else ("", edge.target))
                for edge in plan.graph.edges_into(member.name)
            ]
            for member in members
        }
        leaving = [e for e in plan.graph.edges.values() if e.source.block in inside and e.target.block not in inside]
        self._each_pass = {
            edge.target
            for edge in leaving
            if input_ports(plan.blocks[edge.target.block])[edge.target.port].is_each_pass
        }
        self._last = {edge.source for edge in leaving if edge.target not in self._each_pass}
        self._traced = {edge.source for edge in leaving if edge.target in self._each_pass}
        self._frame_by_frame: bool | None = None
        widest = max(self._streams[end].frame or 1 for end in self.readers)
        traced = loop.iterations * sum(self._streams[end].frame or 1 for end in self._traced)
        fitting = max(_MAX_PASS_ITEMS // widest, *(member.block.lanes for member in members))
        fitting = max(1, min(fitting, _MAX_TRACE_ITEMS // max(1, traced)))
        self._fitting = 1 << fitting.bit_length() - 1  # a power of two, as lanes are

    def ready(self) -> int:
        return min(super().ready(), self._fitting)

    def fire(self, frames: int) -> None:
        """Random draws, and what a filter remembers, would follow the order of the buffer. Then frames go alone."""
        if self._frame_by_frame is None:
            if any(member.is_foreign for member in self.members):  # it may ask for its generator only as it works
                self._run(1)
                frames -= 1
            self._frame_by_frame = any(has_drawn(member.block) or _remembers(member) for member in self.members)
        if self._frame_by_frame:
            for _ in range(frames):
                self._run(1)
        elif frames:
            self._run(frames)
            for member in (member for member in self.members if has_drawn(member.block)):
                hint = "Use self.rng in start too, or results would depend on the buffer size."
                raise member.fault("is in a loop, and draws random numbers for some frames only.", hint)

    def flush(self) -> None:
        for member in self.members:
            if any(array is not None for array in member.checked(member.call(member.block.flush))):
                raise member.fault("is in a loop, so it cannot hold items back until flush.")

    def _run(self, frames: int) -> None:
        loop = self._loop
        arrays: dict[Any, Array] = {("", queue.edge.target): queue.take(frames) for queue in self.queues}
        arrays |= {(edge.source, ""): _frozen(self._zeros(edge.source, frames)) for edge in loop.feedback}
        carried = list(arrays)
        last: dict[End, Array] = {}
        traces = {end: self._zeros(end, frames, loop.iterations) for end in self._traced}
        active = np.arange(frames)
        for number in range(loop.iterations):
            self._pass(arrays, len(active))
            for end, trace in traces.items():  # a frame that has stopped keeps its value in the later passes
                if number:
                    trace[:, number] = trace[:, number - 1]
                trace[active, number] = arrays[end, ""]
            if number == loop.iterations - 1:
                done = np.ones(len(active), bool)
            elif loop.until is None or not (done := arrays[loop.until, ""][:, 0]).any():
                continue
            self._keep(last, arrays, active, done, frames)
            active = active[~done]
            if not len(active):
                for trace in traces.values():
                    trace[:, number + 1 :] = trace[:, number, None]
                break
            arrays = {key: _frozen(arrays[key][~done]) for key in carried}
        for end, readers in self.readers.items():
            for queue, node in readers:
                node.deliver(queue, _frozen(traces[end] if queue.edge.target in self._each_pass else last[end]))

    def _pass(self, arrays: dict[Any, Array], frames: int) -> None:
        before = dict(arrays)  # feedback edges carry the previous pass, whatever the order of the blocks
        feedback = {edge.target for edge in self._loop.feedback}
        for member in self.members:
            block = member.block
            given: list[Any] = [
                key and (before if (member.name, port) in feedback else arrays)[key]
                for port, key in zip(block.inputs, self._sources[member.name], strict=True)
            ]
            member.items += next(array.size for array in given if array is not None)
            outputs = member.checked(member.call(member.work, *given))
            for end, array in zip(self._ends[member.name], outputs, strict=True):
                if not block.connected(end.port):
                    continue
                if array is None or len(array) != frames:
                    got = 0 if array is None else len(array)
                    raise member.fault(
                        f"is in a loop, so it must return a frame for each frame, not {got} for {frames}."
                    )
                arrays[end, ""] = array

    def _keep(
        self, last: dict[End, Array], arrays: Mapping[Any, Array], active: Array, done: Array, frames: int
    ) -> None:
        """Set aside the outputs of the frames that are done."""
        for end in self._last:
            if len(active) == frames and done.all():
                last[end] = arrays[end, ""]
                continue
            if end not in last:
                last[end] = self._zeros(end, frames)
            last[end][active[done]] = arrays[end, ""][done]

    def _zeros(self, end: End, *shape: int) -> Array:
        return np.zeros((*shape, self._streams[end].frame or 1), self._streams[end].dtype)


def _remembers(member: Running) -> bool:
    return type(member.block).flush is not Block.flush


def _frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array
