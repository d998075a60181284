"""Run the first frames of a flowgraph's first point, as far as some outputs, and keep what they carry."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.block import output_ports
from ..core.errors import InputError, brief, nearest
from ..core.graph import Edge, End, Graph
from ..core.plan import Plan
from ..core.scheduler import run_batch
from ..core.stream import Stream
from ..core.taps import MAX_TAPPED_ITEMS, Kept, PacketTap, Tap, feeding, plan_feeding
from ..pilot.rehearsal import UnmeasurableError, understudy
from .builder import Builder
from .expressions import Parameters
from .located import LocatedDict, located_copy
from .study import Point, Study

#: From an endless source, unless the user says.
DEFAULT_FRAMES = 10


@dataclass(frozen=True)
class Tapped:
    """Arrays and descriptions, by the ports as they were asked for."""

    arrays: dict[str, Any]  # for packets, a list of them
    streams: dict[str, Stream]
    point: dict[str, Any]  # the swept parameters' values
    warnings: list[str]


class TappedStudy(Study):
    """The taps join the graph before it is planned, since a block may leave out an output that nothing reads."""

    _ports: Sequence[str] = ()
    _on_packets: Collection[str] = ()
    _is_cut = False
    _questions = ()

    def tapped(self, ports: Sequence[str], frames: int | None) -> Tapped:
        _check(ports, frames)
        self._ports, frames = list(dict.fromkeys(ports)), frames and int(frames)
        point, warnings = self._first_point()
        feeds = {name: point.plan.graph.edges[End(name, "in")].source for name in map(_name, self._ports)}
        self._on_packets = {name for name, end in feeds.items() if point.plan.streams[end].fields is not None}
        if self._on_packets:  # which only a plan can tell
            point = self.point(0)
        part = plan_feeding(point.plan, [_name(port) for port in self._ports])
        if frames is None and part.pace.counted:
            frames = DEFAULT_FRAMES
        run = _prepared(part, frames)
        warnings += run_batch(part, 0, run).warnings
        arrays, streams = {}, {}
        for port in self._ports:
            tap: Any = part.blocks[_name(port)]
            streams[port] = stream = tap.input_streams[0]
            array = tap.kept.joined(stream)
            if frames and run > frames and _name(port) in part.pace.frames and stream.fields is None:
                array = array[: math.ceil(frames * part.pace.frames[_name(port)])]
            arrays[port] = array
        swept = {name: point.params[name] for name in self.sweep}
        return Tapped(arrays, streams, swept, list(dict.fromkeys(warnings)))

    def _first_point(self) -> tuple[Point, list[str]]:
        """A flowgraph that is unfinished, or wrong further on, can still be looked into."""
        try:
            return self.point(0), []
        except InputError as fault:
            self._is_cut = True
            self._findings.clear()
            return self.point(0), [
                f"only the blocks before the tap are used, as the others have a fault: {fault.cause}"
            ]

    def _graph(self, swept: Mapping[str, Any]) -> tuple[Graph, Parameters, LocatedDict]:
        graph, parameters, overrides = super()._graph(swept)
        ends = {_name(port): self._end(port, graph, parameters, overrides) for port in self._ports}
        for name, end in ends.items():
            graph.add(name, (PacketTap if name in self._on_packets else Tap)(kept=Kept(), tail="drop"))
            graph.connect(Edge(end, End(name, "in")))
        return feeding(graph, ends, with_liked=True) if self._is_cut else graph, parameters, overrides

    def _end(self, text: str, graph: Graph, parameters: Parameters, overrides: LocatedDict) -> End:
        """The output that a name stands for: a block's, the one that feeds an input, or one of a subgraph."""
        name, _, port = (text, "", "") if text in graph.blocks else text.rpartition(".")
        outer, _, rest = text.partition(".")
        if outer in self.document["blocks"] and outer not in graph.blocks and "." not in rest:
            try:
                return self._as_connected(text, parameters, overrides)
            except InputError:
                if text not in graph.blocks:
                    raise
        if name not in graph.blocks:
            unknown = name if name and outer not in self.document["blocks"] and "." not in rest else text
            raise InputError(f"there is no block named {unknown} to tap.", hint=nearest(unknown, graph.blocks))
        block = graph.blocks[name]
        if port in block.inputs and port not in block.outputs:
            if End(name, port) not in graph.edges:
                raise InputError(f"the input {text} is not connected, so there is nothing to tap.")
            return graph.edges[End(name, port)].source
        if block.inputs and not block.outputs:
            hint = f"To see what it gets, tap {name}.{next(iter(block.inputs))}."
            raise InputError(f"{name} has no outputs.", hint=hint)
        return graph.end(name, port or None, is_output=True)

    def _as_connected(self, text: str, parameters: Parameters, overrides: LocatedDict) -> End:
        """What a connection from a subgraph, or from a disabled block, would lead from."""
        document, name = located_copy(self.document), "the tap of " + text.replace(".", " ")
        document["blocks"] = {**document["blocks"], name: {"type": Tap, "kept": None}}
        document["connections"] = [*(document.get("connections") or ()), f"{text} -> {name}"]
        edge = Builder(document, self._builder.folder).build(parameters, overrides).edges.get(End(name, "in"))
        if edge is None:
            raise InputError(f"{text} is disabled, and carries nothing.")
        return edge.source


def _name(port: str) -> str:
    return f"the tap on {port}."  # no user's name ends in a dot


def _check(ports: Sequence[Any], frames: Any) -> None:
    if not ports or not all(isinstance(port, str) for port in ports):
        raise InputError(f"a tap takes the name of a block or of block.port, or a list of them, not {brief(ports)}.")
    is_number = hasattr(frames, "real") and not isinstance(frames, bool | complex)
    if frames is not None and not (is_number and 1 <= frames <= MAX_TAPPED_ITEMS and frames == int(frames)):
        raise InputError(f"frames must be a whole number from 1 to {MAX_TAPPED_ITEMS}, not {brief(frames)}.")


def _prepared(part: Plan, frames: int | None) -> int:
    """Make the part write no file and stop after `frames`. Return the frames that leave no block with half of one."""
    for name, block in part.blocks.items():
        try:
            part.blocks[name] = twin = understudy(block)
        except UnmeasurableError:
            raise InputError(f"{name} writes a file, so nothing after it can be tapped.") from None
        if frames is None or block.tail == "pad" or any(port.is_packets for port in output_ports(block).values()):
            twin.tail = block.tail
    if frames is None:
        return 1
    pace = part.pace
    for name in (name for name, block in part.blocks.items() if isinstance(block, Tap)):
        items = frames * pace.frames.get(name, 0) * (part.blocks[name].input_streams[0].frame or 1)
        if items > MAX_TAPPED_ITEMS and pace.counted:
            cause = f"{frames} frames are {float(items):.3g} items at {name} The limit is {MAX_TAPPED_ITEMS}."
            raise InputError(cause, hint="Ask for fewer frames.")
    pace.counted = pace.leaders  # a source that ends by itself is stopped early too
    whole = -(-frames // pace.period) * pace.period
    has_packets = any(isinstance(block, PacketTap) for block in part.blocks.values())  # these cannot be cut off again
    return whole if whole * pace.width <= MAX_TAPPED_ITEMS and not has_packets else frames
