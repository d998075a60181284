"""Run a block that knows nothing of packets, with each packet as a frame.

Packets of one layout have the same length, the same description, and the same values in the fields that set the
block's parameters. They run together, on a copy of the block that is configured for them.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .blame import blame
from .block import Block
from .draws import has_drawn
from .errors import RunError
from .fields import from_fields
from .graph import End
from .packets import MAX_PACKET, Layout, Packet, made, named
from .plan import Plan, copy_for
from .running import Running
from .stream import Array, Stream, same
from .tallies import Tally, as_tally
from .ways import Way, packet_out, rows_in, typical_fields

#: The copies of one block that a batch keeps, and the items that their packets may hold in all.
_MAX_COPIES, _MAX_ITEMS = 256, 1 << 22
#: A longer packet runs alone, unless the block has lanes to fill, since stacking would cost more than it saves.
_STACKED_ITEMS = 1 << 14

_PLAIN = frozenset({int, float, bool, str, type(None)})

Key = tuple[Any, ...]
Together = Sequence[Packet | None]  # one for each input


def fitted(typical: Stream, length: int, layout: Layout | None) -> Stream:
    """The description of an edge's typical packet, with another packet's length, rates and notes."""
    own = layout.stream if layout else typical
    return typical.replace(frame=length, fields=None, parts=(), notes=own.notes, info_bits=own.info_bits)


def layout_after(stream: Stream, key: Any) -> Layout:
    return Layout(stream, hashlib.blake2b(repr(key).encode(), digest_size=16).digest())


@dataclass
class _Copy:
    running: Running
    streams: tuple[Any, Any]  # of its inputs and its outputs
    rows: int  # frames in a packet
    layouts: list[Layout | None]  # of its outputs
    items: int
    waiting: list[int] = field(default_factory=list)
    packets: int = 0


class Layouts:
    def __init__(self, plan: Plan, member: Running, way: Way) -> None:
        self._plan, self._member, self._is_shared = plan, member, way == Way.SHARED
        name = member.name
        self._declared = plan.graph.blocks[name]
        self._is_probed = plan.is_probed(name) and "_way" in vars(member.block)  # and no stand-in
        self._read = [link.field for link in from_fields(self._declared).values()]
        edges = plan.graph.edges_into(name)
        self._typical = [plan.told(edge) if edge else None for edge in edges]
        self._is_measured = [
            bool(edge) and not same(plan.told(edge), plan.streams[edge.source]) for edge in edges if edge
        ]
        self._outputs = [plan.streams[End(name, port)] for port in member.block.outputs]
        self._streams = (member.block.input_streams, member.block.output_streams)
        self._digests: dict[int, tuple[Any, bytes]] = {}
        lengths = [stream and (stream.frame, b"") for stream in self._typical]
        self._typical_key = self._key(lengths, typical_fields(self._typical) or {})
        self._copies: OrderedDict[Key, _Copy] = OrderedDict()
        self._made = self._items = 0
        self._tallies: dict[str, Tally] = {}
        self._first: tuple[Block, Together] | None = None

    def run(self, packets: Sequence[Together]) -> list[list[Packet]]:
        """The packets of each output, in order."""
        self._packets = packets
        self._fields = [self._joint_fields(each) if len(each) > 1 else each[0].fields for each in packets]  # type: ignore[union-attr]
        self._results: list[list[Any]] = [[None] * len(packets) for _ in self._outputs]
        last: Any = None
        last_key = None
        for place, together in enumerate(packets):
            lengths = [p and (p.data.size, p._layout.token if p._layout else b"") for p in together]
            if [length for length in lengths if length and not length[0]]:
                for results, out in zip(self._results, self._outputs, strict=True):
                    results[place] = made(np.empty(0, out.dtype), self._fields[place], None)
                continue
            key = self._key(lengths, self._fields[place])
            if key == last_key:
                copy = last
            else:
                copy, last_key = self._copies.get(key) or self._added(key, place), key
                self._copies.move_to_end(key)
            if self._is_shared and last and last is not copy:
                self._work(last)
            last = copy
            copy.waiting.append(place)
            if copy.items > _STACKED_ITEMS and copy.running.block.lanes == 1:
                self._work(copy)
        for copy in self._copies.values():
            self._work(copy)
        return self._results

    def _joint_fields(self, together: Together) -> Mapping[str, Any]:
        first, *others = [packet.fields for packet in together if packet]
        for other in others:
            if None not in (first.get("index"), other.get("index")) and first["index"] != other["index"]:
                cause = f"has packet {first['index']} on one input and packet {other['index']} on another."
                raise self._member.fault(cause, "If packets can be lost, count them with PacketCounter.")
            first = first if first is other else {**other, **first}
        return first

    def _key(self, lengths: Sequence[Any], fields: Mapping[str, Any]) -> Key:
        values = map(fields.get, self._read)
        return (*lengths, *[value if type(value) in _PLAIN else self._digest(value) for value in values])

    def _digest(self, value: Any) -> bytes:
        if id(value) not in self._digests:  # a table is usually the same object in every packet
            if len(self._digests) > _MAX_COPIES:
                self._digests.clear()
            text = (
                value.tobytes() + repr((value.dtype, value.shape)).encode() if isinstance(value, np.ndarray) else None
            )
            self._digests[id(value)] = value, hashlib.blake2b(text or repr(value).encode(), digest_size=16).digest()
        return self._digests[id(value)][1]

    def _added(self, key: Key, place: int) -> _Copy:
        """Copies come and go by the order of the packets alone, so that buffers change nothing."""
        together = self._packets[place]
        items = sum(packet.data.size for packet in together if packet)
        while len(self._copies) >= _MAX_COPIES or (len(self._copies) > 8 and self._items + items > _MAX_ITEMS):
            self._retire(self._copies.popitem(last=False)[1])
        member = self._member
        try:
            block, rows, layouts = self._configured(key, together, self._fields[place])
        except Exception as error:
            failure = blame(error, member.name, member.block, member.where, loading=True)
            packet = ", ".join([f"{items} items", *named(self._fields[place])])
            hint = f"The packet has {packet}. {failure.hint}".strip() + self._if_last()
            raise RunError(failure.cause, failure.where, hint) from error
        pairs = zip(layouts, self._outputs, strict=True)
        if any(own and own.stream.assumed_after and not typical.assumed_after for own, typical in pairs):
            member.block.warn(
                "it is a plain gain or filter for the typical packet alone, so nothing measured the others."
            )
        running = member
        if not self._is_shared:
            running = Running(
                member.name, block._fresh((*vars(member.block)["_seed"], self._made)), member.where, member.strict
            )
            running.start(watches=member.watches)
            self._check_memory(block, together)
        self._made, self._items = self._made + 1, self._items + items
        self._copies[key] = copy = _Copy(running, (block.input_streams, block.output_streams), rows, layouts, items)
        return copy

    def _if_last(self) -> str:
        makers = [name for name in self._plan.pace.rounds if self._plan.blocks[name].tail == "error"]
        return f" If it is the last, cut short by max_frames, give {makers[0]} `tail: drop`." if makers else ""

    def _configured(self, key: Key, together: Together, fields: Any) -> tuple[Block, int, list[Layout | None]]:
        typical = self._plan.blocks[self._member.name]
        lengths = [packet and packet.data.size for packet in together]
        if key == self._typical_key:
            return typical, rows_in(typical, lengths), [None] * len(self._outputs)
        kept = vars(typical).setdefault("_layouts", {})  # for the later batches
        if (key, self._is_shared) not in kept:
            is_alike = self._is_shared and not self._is_probed
            block = self._shaped(typical, together) if is_alike else self._made_for(typical, together, fields)
            rows = rows_in(block, lengths)
            outputs = [packet_out(block, out, rows, next(filter(None, lengths))) for out in block.output_streams]
            if any(out.is_complex and not edge.is_complex for out, edge in zip(outputs, self._outputs, strict=True)):
                raise ValueError("this packet would be complex, but the typical one is real. Let a complex one lead")
            outputs = [out.replace(dtype=edge.dtype) for out, edge in zip(outputs, self._outputs, strict=True)]
            if any((out.frame or 0) > MAX_PACKET for out in outputs):
                raise ValueError(f"it would give a packet past the limit of {MAX_PACKET} items")
            if len(kept) >= _MAX_COPIES or sum(sum(filter(None, each[0])) for each in kept.values()) > _MAX_ITEMS:
                kept.clear()
            layouts = [
                layout_after(
                    fitted(told, out.frame or 1, Layout(out, b"")) if told.assumed_after else out,
                    (key, self._member.name, i),
                )
                for i, (out, told) in enumerate(zip(outputs, self._outputs, strict=True))
            ]
            kept[key, self._is_shared] = lengths, (block, rows, layouts)
        return kept[key, self._is_shared][1]  # type: ignore[no-any-return]

    def _made_for(self, typical: Block, together: Together, fields: Mapping[str, Any]) -> Block:
        given: list[Stream | None] = []
        measured = iter(self._is_measured)
        for stream, packet in zip(self._typical, together, strict=True):
            if not (stream and packet):
                given.append(None)
            elif next(measured) or not packet._layout:
                given.append(fitted(stream, packet.data.size, packet._layout))
            else:
                given.append(packet._layout.stream)
        block = copy_for(self._declared, typical, given, fields)
        if self._is_probed:  # what it does to the signal may depend on the length and the fields
            vars(block)["_output_streams"] = tuple(self._plan.probed(self._member.name, block))
        return block

    def _shaped(self, typical: Block, together: Together) -> Block:
        """The block as it is, with the descriptions that other lengths give."""
        packet, taken = next((p, s) for p, s in zip(together, typical.input_streams, strict=True) if p)
        block, scale = typical._fresh(()), packet.data.size / taken.frame
        inputs = [p and fitted(s, p.data.size, p._layout) for p, s in zip(together, typical.input_streams, strict=True)]
        own = next(stream for stream in inputs if stream)
        outputs = [
            out.replace(
                frame=out.frame and max(1, round(out.frame * scale)),
                notes={**out.notes, **{k: v for k, v in own.notes.items() if out.notes.get(k) is taken.notes.get(k)}},
                info_bits=out.info_bits and taken.info_bits and out.info_bits * (own.info_bits or 0) / taken.info_bits,
            )
            for out in typical.output_streams
        ]
        vars(block).update(_input_streams=tuple(inputs), _output_streams=tuple(outputs))
        return block

    def _arrays(self, packets: Sequence[Together], streams: Sequence[Any], rows: int) -> list[Array | None]:
        arrays: list[Array | None] = []
        for port, stream in enumerate(streams):
            if stream is None:
                arrays.append(None)
                continue
            pieces, size = [together[port].data for together in packets], rows * (stream.frame or 1)  # type: ignore[union-attr]
            array = pieces[0][None] if len(pieces) == 1 else np.concatenate(pieces).reshape(len(pieces), -1)
            if array.shape[1] != size:
                array = np.pad(array[:, :size], ((0, 0), (0, max(0, size - array.shape[1]))))
            array = array.reshape(-1, stream.frame) if stream.frame else array.reshape(-1)
            array.setflags(write=False)
            arrays.append(array)
        return arrays

    def _work(self, copy: _Copy) -> None:
        places, copy.waiting, running = copy.waiting, [], copy.running
        if not places:
            return
        if self._is_shared:
            running.describe(*copy.streams)
        arrays = self._arrays([self._packets[place] for place in places], copy.streams[0], copy.rows)
        copy.packets += len(places)
        self._member.items += next(array.size for array in arrays if array is not None)
        returned = running.checked(running.call(running.work, *arrays))
        for port, array, results, layout, out in zip(
            running.block.outputs, returned, self._results, copy.layouts, self._outputs, strict=True
        ):
            if not running.block.connected(port):
                continue
            if array is None or array.size != len(places) * ((layout.stream if layout else out).frame or 1):
                hint = "To hold items back or to drop packets, declare its ports as packets, as in `Bits.packets`."
                raise running.fault(f"is given packets, so it must return a frame on {port} for each frame.", hint)
            for place, row in zip(places, array.astype(out.dtype, copy=False).reshape(len(places), -1), strict=True):
                results[place] = made(row, self._fields[place], layout)

    def _check_memory(self, block: Block, together: Together) -> None:
        """With a second copy, what a block remembers no longer passes from each packet to the next."""
        if not self._made:
            self._first = (block, together) if block.outputs else None
        elif self._first:
            (block, together), self._first = self._first, None
            if "_remembers" not in vars(block):
                vars(block)["_remembers"] = self._remembers(block, together)
            if vars(block)["_remembers"]:
                self._member.block.warn(
                    "it remembers earlier frames, but has a copy for each length of packet, and each copy sees only "
                    "its own packets. Put JoinPackets before it, or declare its ports as packets."
                )

    def _remembers(self, block: Block, together: Together) -> bool:
        trial = Running(self._member.name, block._fresh(()), self._member.where, strict=False)
        arrays = self._arrays([together], block.input_streams, rows_in(block, [p and p.data.size for p in together]))
        trial.start(watches=False)
        first, second = [trial.checked(trial.call(trial.work, *arrays)) for _ in range(2)]
        trial.call(trial.block.finish, False)
        return not has_drawn(trial.block) and not same(first, second)

    def _retire(self, copy: _Copy) -> None:
        self._work(copy)
        self._items -= copy.items
        running, member = copy.running, self._member
        if self._is_shared:
            return
        self._check_flushed(running)
        for key, tally in running.tallies(copy.packets).items() if member.reports else ():
            try:
                self._tallies[key] = self._tallies[key]._merged(tally) if key in self._tallies else tally
            except (ValueError, TypeError, AttributeError) as error:
                raise member.fault(f"reports {key} in a shape that depends on the length of the packet.") from error
        running.call(running.block.finish, True)
        member.seconds += running.seconds
        for text in vars(running.block)["_warnings"]:
            member.block.warn(text)

    def _check_flushed(self, running: Running) -> None:
        if any(array is not None for array in running.checked(running.call(running.block.flush))):
            raise running.fault("is given packets, so it cannot hold items back until flush.")

    def close(self) -> None:
        while self._copies:
            self._retire(self._copies.popitem(last=False)[1])
        if self._is_shared:
            self._member.describe(*self._streams)
            self._check_flushed(self._member)
        elif self._made:
            self._member.merged = {key: as_tally(tally, 1) for key, tally in self._tallies.items()}
