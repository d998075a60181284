"""The ways in which a block can take packets, and what it is told of them."""

import enum
from collections.abc import Sequence
from typing import Any

from .blame import is_foreign
from .block import Block, input_ports, names_in, output_ports
from .kinds import Samples
from .pace import item_ratio
from .stream import Stream

Given = Sequence[Stream | None]
#: By these, a block's code shows that it depends on the length of a frame.
_FRAME_NAMES = {"frame", "resized", "input_streams", "output_streams"}


class Way(enum.Enum):
    PLAIN = "no input carries packets"
    AWARE = "it declares an input of packets, and gets them as they are"
    JOINED = "it gets their items end to end, as one stream"
    SHARED = "each is a frame for one copy of it, which is configured for the typical packet"
    LAYOUTS = "each is a frame for a copy of it that is configured for that length and those fields"


def way_of(block: Block, given: Given, reads_fields: bool) -> Way:
    """A block with a memory must see every packet in turn, and one that depends on the length must be told it."""
    if any(port.is_packets for port in input_ports(block).values()):
        if reads_fields:
            raise ValueError("it takes packets as they are, so no field can set a parameter of it")
        return Way.AWARE
    streams = [stream for stream in given if stream]
    if all(stream.fields is None for stream in streams):
        return Way.PLAIN
    is_joined = any(stream.fields is None for stream in streams) or any(block.written_files())
    is_joined |= any(port.is_packets for port in output_ports(block).values())
    if is_joined or _takes_continuous(block, [s and s.replace(fields=None) for s in given]):
        if reads_fields:
            raise ValueError("it takes its packets end to end, as one stream, so no field can set a parameter of it")
        return Way.JOINED
    cls, is_periodic = type(block), any(map(_is_periodic, streams))
    if reads_fields:
        return Way.LAYOUTS
    if is_foreign(block) and not any(base.__module__.startswith("plcflow.blocks") for base in cls.__mro__):
        names = names_in(cls)
        return (
            Way.LAYOUTS
            if cls.needs is not Block.needs or names & _FRAME_NAMES or (names and is_periodic)
            else Way.SHARED
        )
    is_line = all(stream.kind == Samples for stream in streams) and not is_periodic
    is_line &= any(Samples in port.kinds or not port.kinds for port in list(output_ports(block).values())[:1])
    return Way.JOINED if is_line and _runs_on(block, told(Way.JOINED, block, given)) else Way.LAYOUTS


def _takes_continuous(block: Block, given: Given) -> bool:
    needed = block._fresh(()).needs(*given)
    frames = needed if isinstance(needed, tuple | list) else [needed] * len(given)
    return any(stream and frame is None for stream, frame in zip(given, frames, strict=False))


def _runs_on(block: Block, continuous: Given) -> bool:
    """Whether a block of the library needs no frames. Noise, filters and channels need none."""
    try:
        return _takes_continuous(block, continuous)
    except ValueError:
        return False


def _is_periodic(stream: Stream) -> bool:
    """Whether gains or noise differ from item to item. Their pattern starts anew with each packet."""
    patterns = (stream.gains, *(noise.profile for noise in stream.noise))
    return any(pattern is not None and len(pattern) > 1 for pattern in patterns)


def told(way: Way, block: Block, given: Given) -> list[Stream | None]:
    """The descriptions that a block gets. Only an input that is declared as packets is told of any."""
    if way == Way.PLAIN:
        return list(given)
    result = []
    for (name, port), stream in zip(input_ports(block).items(), given, strict=True):
        if stream and port.is_packets and stream.fields is None:
            if stream.frame is None:
                raise ValueError(f"{name} takes packets or frames, but is continuous. Put MakePackets before it")
            stream = stream.with_fields(index=0)
        elif stream and not port.is_packets and stream.fields is not None:
            frame = None if way in (Way.JOINED, Way.AWARE) else stream.frame
            stream = stream.replace(fields=None, parts=(), frame=frame)
        result.append(stream)
    return result


def declared_outputs(block: Block, described: Sequence[Stream]) -> list[Stream]:
    """What a block says of its outputs, with fields on just those that are declared as packets."""
    result = []
    for (name, port), stream in zip(output_ports(block).items(), described, strict=True):
        if port.is_packets and stream.frame is None:
            raise ValueError(f"{name} carries packets, so configure must describe it with a typical packet's `frame`")
        if port.is_packets != (stream.fields is not None):
            stream = stream.replace(fields={} if port.is_packets else None, parts=())
        result.append(stream)
    return result


def as_packets(way: Way, block: Block, given: Given) -> list[Stream]:
    """What later blocks are told of a block's outputs: packets go through one that knows nothing of them."""
    outputs = list(block.output_streams)
    if way in (Way.PLAIN, Way.AWARE) or any(stream.fields is not None for stream in outputs):
        return outputs
    first, taken = next((stream, cut) for stream, cut in zip(given, block.input_streams, strict=True) if stream)
    if way == Way.JOINED:
        is_cut = first.fields is not None and taken.frame is None
        return [
            out.replace(frame=first.frame, fields=first.fields)
            if is_cut and out.frame is None and item_ratio(taken, out) == 1
            else out
            for out in outputs
        ]
    rows = rows_in(block, [stream and stream.frame for stream in given])
    fields = typical_fields(given)
    return [packet_out(block, out, rows, first.frame).replace(fields=fields) for out in outputs]


def typical_fields(given: Given) -> dict[str, Any] | None:
    """The fields of all the inputs together, where the first wins. None if no input carries packets."""
    each = [stream.fields for stream in reversed(given) if stream and stream.fields is not None]
    return {name: value for fields in each for name, value in fields.items()} if each else None


def rows_in(block: Block, lengths: Sequence[Any]) -> int:
    """How many of a configured block's frames a packet of these lengths fills, one length for each input."""
    ports = [each for each in zip(block.inputs, lengths, block.input_streams, strict=True) if each[2]]
    counts = []
    for port, length, taken in ports:
        count, rest = divmod(length, taken.frame or 1)
        if block.tail == "error" and rest:
            advice = "Make the lengths fit, as InsertZeros with `multiple` does, or give it `tail: pad` or `tail: drop`"
            raise ValueError(
                f"a packet of {length} {taken.kind} at {port} fills no whole frames of {taken.frame}. {advice}"
            )
        counts.append(count + bool(rest and block.tail == "pad"))
    if block.tail == "error" and len(set(counts)) > 1:
        found = " and ".join(f"{length} {taken.kind} at {port}" for port, length, taken in ports)
        raise ValueError(f"packets of {found} do not go together")
    rows = max(counts) if block.tail == "pad" else min(counts)
    if not rows:
        raise ValueError(
            f"a packet of {ports[0][1]} {ports[0][2].kind} is shorter than its frame of {ports[0][2].frame}"
        )
    return int(rows)


def packet_out(block: Block, out: Stream, rows: int, length: Any) -> Stream:
    """What a packet of this length becomes, as this many frames. Zeros that pad it carry no information."""
    taken = next(stream for stream in block.input_streams if stream)
    items = rows * (taken.frame or 1)
    frame = rows * out.frame if out.frame else max(1, round(items * item_ratio(taken, out)))
    return out.replace(frame=frame, info_bits=out.info_bits and out.info_bits * min(1, length / items))
