"""Learn the lengths and fields of the packets that a user's block gives, by running it alone on typical ones."""

from typing import Any

import numpy as np

from ..core.block import Block
from ..core.packets import Packet
from ..core.seeds import generator
from ..core.stream import Stream
from .law import Law, Shape
from .probing import random_items
from .rehearsal import understudy

#: The packets in a probe, unless they would hold more than so many items.
_PACKETS, _ITEMS = 12, 1 << 20


def law_on_packets(block: Block, seed: tuple[Any, ...]) -> Law:
    """Of a configured block with ports of packets. As in `law_of`, one that fails has no known law."""
    taken = [stream for stream in block.input_streams if stream]
    if not taken or any(stream.fields is None for stream in taken):
        return Law()
    length, rng = taken[0].frame, generator((*seed, "probe", "input"))
    count = max(2, min(_PACKETS, _ITEMS // length))
    inputs = [stream and [_typical(stream, index, rng) for index in range(count)] for stream in block.input_streams]
    try:
        given = _given(understudy(block)._fresh((*seed, "probe")), inputs)
        return Law(tuple(_shape(packets, count, length) for packets in given))
    except Exception:
        return Law()


def _typical(stream: Stream, index: int, rng: np.random.Generator) -> Packet:
    data = random_items(stream, (stream.frame or 1,), 1.0, rng)
    fields = dict(stream.fields or {})
    # A flag that is set may well have the packet dropped.
    return Packet(data if data.dtype != bool else ~data, **fields | ({"index": index} if "index" in fields else {}))


def _given(block: Block, inputs: list[Any]) -> list[list[Packet]]:
    block.start()
    try:
        calls = [each if isinstance(each, tuple) else (each,) for each in (block.work(*inputs), block.flush())]
    finally:
        block.finish(False)
    return [
        [packet for call in calls if port < len(call) and isinstance(call[port], list) for packet in call[port]]
        for port in range(len(block.outputs))
    ]


def _shape(packets: list[Packet], count: int, length: int) -> Shape | None:
    if not packets:
        return None
    sizes = [packet.data.size for packet in packets]
    ratio = sum(sizes) / (count * length)
    if len(packets) < count:  # it drops packets, with their information, or else joins them
        ratio = 1.0 if sizes[0] % length == 0 and 0.5 < ratio <= 1 else sum(sizes) / (len(sizes) * length)
    frame = sizes[0] if len(set(sizes)) == 1 else length
    is_complex = any(np.iscomplexobj(packet.data) and packet.data.imag.any() for packet in packets)
    fields = {name: value for name, value in packets[0].fields.items() if np.isscalar(value)}
    return Shape(frame, is_complex or None, ratio, fields) if frame and ratio else None
