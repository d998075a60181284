"""The parts of a typical packet, followed through the blocks between a split and a merge.

The last codeword of a packet is often shorter, and has another rate. So the merged packet's length and rate, which set
Eb, cannot be told from the first part alone.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .block import Block
from .stream import Stream
from .ways import Given, Way, packet_out, rows_in

#: It gives a copy of the block that is configured for these inputs and fields.
Configure = Callable[[list[Stream | None], Mapping[str, Any]], Block]


def with_parts(way: Way, given: Given, outputs: Sequence[Stream], configure: Configure) -> list[Stream]:
    """The outputs of a block that knows nothing of packets, each with what the block makes of every part."""
    first = next((stream for stream in given if stream), None)
    if way in (Way.PLAIN, Way.AWARE) or not (first and first.parts):
        return list(outputs)
    made = []
    for place, (_, part) in enumerate(first.parts):
        if way == Way.LAYOUTS and place:
            inputs = [stream and _part_of(stream, place, part) for stream in given]
            block = configure(inputs, {**(first.fields or {}), **(part.fields or {})})
            rows = rows_in(block, [stream and stream.frame for stream in inputs])
            own = [packet_out(block, out, rows, part.frame) for out in block.output_streams]
        else:
            own = [_scaled(out, first, part) for out in outputs]
        made.append([out.replace(fields=part.fields) for out in own])
    counts = [count for count, _ in first.parts]
    return [
        out if out.fields is None else out.replace(parts=tuple(zip(counts, parts, strict=True)))
        for out, parts in zip(outputs, zip(*made, strict=True), strict=True)
    ]


def _part_of(stream: Stream, place: int, otherwise: Stream) -> Stream:
    part = stream.parts[place][1] if place < len(stream.parts) else otherwise
    return stream.replace(frame=part.frame, info_bits=part.info_bits, notes=part.notes, fields=None, parts=())


def _scaled(out: Stream, typical: Stream, part: Stream) -> Stream:
    frame = out.frame and max(1, round(out.frame * (part.frame or 1) / (typical.frame or 1)))
    bits = out.info_bits and typical.info_bits and out.info_bits * (part.info_bits or 0) / typical.info_bits
    return out.replace(frame=frame, info_bits=bits)


def mean_info_bits(stream: Stream) -> float:
    """In an item of the typical packet, over all its parts."""
    parts = [(count * (part.frame or 1), part.info_bits or 0) for count, part in stream.parts or ((1, stream),)]
    return sum(items * bits for items, bits in parts) / sum(items for items, _ in parts)
