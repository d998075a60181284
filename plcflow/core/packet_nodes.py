"""The nodes of blocks that take packets, one for each way to take them."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import networkx as nx

from .block import Block
from .errors import InputError
from .graph import Edge
from .layouts import Layouts, fitted, layout_after
from .nodes import BlockNode, Node
from .packet_queue import JoiningQueue, PacketQueue
from .packets import Layout, Packet, made
from .parts import mean_info_bits
from .plan import Plan
from .queue import Queue
from .running import Running
from .stream import Array, Stream, same
from .ways import Way, rows_in

#: By this factor, 0.1 dB, the packets' rate may differ from that of the typical one, for which Eb/N0 is set.
_SAME_RATE = 1.023
#: The most packets that a block waits for, to fill its lanes.
_MAX_LANES = 256
_SIGNAL = ("response", "gains", "noise")


def way_in(plan: Plan, name: str) -> Way:
    """A block that the plan did not configure, such as a tap, minds no lengths."""
    block = plan.blocks[name]
    if "_way" in vars(block):
        return vars(block)["_way"]  # type: ignore[no-any-return]
    pairs = [
        (plan.streams[e.source], s) for e, s in zip(plan.graph.edges_into(name), block.input_streams, strict=True) if e
    ]
    if all(arriving.fields is None for arriving, _ in pairs):
        return Way.PLAIN
    return Way.SHARED if all(arriving.fields is not None and taken.frame for arriving, taken in pairs) else Way.JOINED


def queue_for(plan: Plan, edge: Edge, taken: Stream, way: Way) -> Queue:
    arriving, is_led = plan.streams.get(edge.source, taken), edge.source.block in plan.pace.led
    if way in (Way.SHARED, Way.LAYOUTS) or (way == Way.AWARE and taken.fields is not None):
        return PacketQueue(edge, taken, is_led, arriving)
    return Queue(edge, taken, is_led) if arriving.fields is None else JoiningQueue(edge, taken, is_led, arriving)


def packet_node(plan: Plan, running: Running, queues: Sequence[Queue | None], way: Way) -> Node:
    if plan.graph.warmup_frames and not running.block.outputs:
        cause = f"warmup_frames cannot be left out of what {running.name} counts, because it takes packets."
        raise InputError(cause, running.where, "Train the receiver on a preamble in each packet.")
    kind = {Way.AWARE: AwareNode, Way.JOINED: JoinedNode}.get(way)
    return kind(plan, running, queues) if kind else LayoutNode(plan, running, queues, way)


class _PacketNode(BlockNode):
    takes_shortcut = False

    def __init__(self, plan: Plan, running: Running, queues: Sequence[Queue | None]) -> None:
        super().__init__(running, queues, running.name in plan.pace.led)
        self._outputs = [plan.streams[end] for end in self.readers]


class _JoiningNode(_PacketNode):
    """Here packets may become one signal, whose level of noise is set for the typical packet."""

    def __init__(self, plan: Plan, running: Running, queues: Sequence[Queue | None]) -> None:
        super().__init__(plan, running, queues)
        self._typical = typical = plan.streams[self.queues[0].edge.source]
        self._bits = self._items = 0.0
        self._layouts: dict[tuple[int, bytes], Layout] = {}
        self._sets_eb = False
        if typical.info_bits and typical.fields is not None:
            later = {running.name} | nx.descendants(plan.graph.flow(feedback=True), running.name)
            self._sets_eb = any(plan.blocks[name].parameters.get("ebn0_db") is not None for name in later)

    def deliver(self, queue: Queue, array: Any) -> None:
        for packet in array if self._sets_eb and queue is self.queues[0] else ():
            self._bits += packet.data.size * (
                (packet._layout.stream if packet._layout else self._typical).info_bits or 0
            )
            self._items += packet.data.size
        super().deliver(queue, array)

    def _after(self, port: int, length: int, layout: Layout) -> Layout:
        """A packet's description on an output: its edge's, with the notes and the rate that it came with."""
        key, out, typical = (port, layout.token), self._outputs[port], self._typical
        if key not in self._layouts:
            if len(self._layouts) > 4096:
                self._layouts.clear()
            own = layout.stream
            if not all(same(getattr(own, name), getattr(typical, name)) for name in _SIGNAL) and not out.assumed_after:
                self.running.block.warn(
                    "its packets come with different gains or noise, but later blocks are told the typical packet's."
                )
            changed = {name: note for name, note in out.notes.items() if note is not typical.notes.get(name)}
            stream = fitted(out, length, layout).replace(notes={**own.notes, **changed})
            self._layouts[key] = layout_after(stream, (key, self.running.name))
        return self._layouts[key]

    def flush(self) -> None:
        super().flush()
        if self._bits and not 1 / _SAME_RATE < self._bits / self._items / mean_info_bits(self._typical) < _SAME_RATE:
            self.running.block.warn(
                "its packets differ in the data bits that an item carries. The noise has one level, so ebn0_db holds "
                "for the typical packet, which `plcflow check` shows, and not on average. Give snr_db instead."
            )


class AwareNode(_JoiningNode):
    """Its block gets whatever has come on each input."""

    def __init__(self, plan: Plan, running: Running, queues: Sequence[Queue | None]) -> None:
        super().__init__(plan, running, queues)
        for queue in (queue for queue in self.queues if self.is_led and not queue.is_led):
            cause = f"{queue.edge.target} has a source of its own, but {running.name} takes packets as they come."
            raise InputError(cause, queue.edge.where, "Feed all its inputs from one source.")
        first = self.queues[0].stream
        self._is_undescribed = self._sets_eb and type(running.block).configure is Block.configure
        # A packet keeps its own description through a block that changes nothing but fields.
        self._keeps = [
            same(out.replace(fields=None), first.replace(fields=None)) for out in running.block.output_streams
        ]

    def ready(self) -> int:
        frames = max(queue.frames for queue in self.queues)
        return min(frames, self.most) if frames >= self.lanes else 0

    def fire(self, frames: int) -> Node:
        taken = [queue and queue.take(min(frames, queue.frames)) for queue in self._inputs]
        first: Any = next(each for each in taken if each is not None)
        self.running.items += sum(packet.data.size for packet in first) if isinstance(first, list) else first.size
        arrays = self.running.checked(self.running.call(self.running.work, *taken))
        self._send(self._with_rates(first, arrays) if self._is_undescribed and isinstance(first, list) else arrays)
        return self

    def _with_rates(self, taken: list[Packet], arrays: Sequence[Any]) -> Sequence[Any]:
        """A packet of another length holds the same information, so a header lowers a short one's rate the most."""
        sources = {packet.fields.get("index"): packet for packet in taken}
        for port, (out, packets) in enumerate(zip(self._outputs, arrays, strict=True)):
            is_one_each = isinstance(packets, list) and len({p.fields.get("index") for p in packets}) == len(packets)
            for packet in packets if is_one_each and len(sources) == len(taken) else ():
                source, size = sources.get(packet.fields.get("index")), packet.data.size
                if source and 0 < size != source.data.size and self._typical.info_bits:
                    own = source._layout.stream if source._layout else self._typical
                    bits = (own.info_bits or 0) * source.data.size / size
                    stream = fitted(out, size, None).replace(info_bits=bits)
                    packet._layout = layout_after(stream, (size, bits, port, self.running.name))
        return arrays

    def _send(self, arrays: Sequence[Any]) -> None:
        for port, (packets, keeps) in enumerate(zip(arrays, self._keeps, strict=True)):
            for packet in packets if isinstance(packets, list) and not keeps else ():
                is_alike = packet._layout and packet._layout.stream.kind == self._outputs[port].kind
                packet._layout = self._after(port, packet.data.size, packet._layout) if is_alike else None
        super()._send(arrays)


class JoinedNode(_JoiningNode):
    """Its block takes one stream. An output with an item for each item is cut into the same packets again."""

    def __init__(self, plan: Plan, running: Running, queues: Sequence[Queue | None]) -> None:
        super().__init__(plan, running, queues)
        self._cuts: dict[int, tuple[Queue, deque[Any]]] = {}
        for port, (out, own) in enumerate(zip(self._outputs, running.block.output_streams, strict=True)):
            if out.fields is not None and own.fields is None and running.block.connected(list(self.readers)[port].port):
                self._cuts[port] = Queue(self.queues[0].edge, own, self.is_led), deque()
        first: Any = self.queues[0]
        self._first, first.remembers = first, bool(self._cuts)

    def _send(self, arrays: Sequence[Any]) -> None:
        arrays = list(arrays)
        for port, (items, passed) in self._cuts.items():
            passed += self._first.passed
            arrays[port] = self._cut(port, arrays[port], items, passed) or None
        if self._cuts:
            self._first.passed.clear()
        super()._send(arrays)

    def _cut(self, port: int, array: Array | None, items: Queue, passed: deque[Any]) -> list[Packet]:
        if array is not None:
            items.put(array)
        packets = []
        while passed and passed[0][0] <= items.size:
            length, fields, layout = passed.popleft()
            packets.append(made(items.take(length), fields, layout and self._after(port, length, layout)))
        return packets

    def flush(self) -> None:
        super().flush()
        for port, (items, passed) in self._cuts.items():
            if (items.size or passed) and self.running.block.tail != "drop":
                cause = (
                    f"gives {'more' if not passed else 'fewer'} items on {list(self.readers)[port].port} than it takes"
                )
                raise self.running.fault(f"{cause}, so they cannot stay packets.", "Put JoinPackets before it.")


class LayoutNode(_PacketNode):
    """Its block takes each packet as a frame."""

    def __init__(self, plan: Plan, running: Running, queues: Sequence[Queue | None], way: Way) -> None:
        super().__init__(plan, running, queues)
        self._layouts = Layouts(plan, running, way)
        self._rows = rows_in(running.block, [q and plan.streams[q.edge.source].frame for q in queues])

    def size(self, lanes: int, most: int) -> None:
        self.lanes = min(math.ceil(lanes / self._rows), _MAX_LANES)
        self.most = max(1, most // self._rows // self.lanes) * self.lanes

    def fire(self, frames: int) -> Node:
        taken = [queue.take(frames) if queue else [None] * frames for queue in self._inputs]
        self._send(self._layouts.run(list(zip(*taken, strict=True))))
        return self

    def flush(self) -> None:
        self._layouts.close()
