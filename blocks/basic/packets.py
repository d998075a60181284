"""Make packets, split and merge them, and lay them on the line."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import MAX_PACKET, AnyKind, Array, Block, Packet, Samples, Seconds, Stream, Values

from .notes import PACKET_ROUND

__all__ = ["JoinPackets", "MakePackets", "MergePackets", "SplitPackets"]

_Length = Annotated[int, Field(ge=1, le=MAX_PACKET)]


class MakePackets(Block):
    """Cut a stream into packets, and give each its fields.

    Each packet has the field `index`, its number from 0. A list, as `length` or as a field's value, gives the packets
    its entries in turn, or a random one each. The typical packet has the middle length and the first of each value.
    What is left at the end is a shorter packet, unless `tail` pads or drops it. Batches are sized to end with
    the lists, or else to hold many packets.

    `in` is of any kind, and `out` is packets of that kind. Reports `packets`.

    >>> run_block(MakePackets(length=[2, 3], fields={"mode": "robo"}), [1, 0, 1, 1, 0, 0])
    [Packet(2 items, mode=robo, index=0), Packet(3 items, mode=robo, index=1), Packet(1 items, mode=robo, index=2)]
    """

    length: _Length | Annotated[list[_Length], Field(min_length=1)] | None = Field(
        None, description="Items in a packet, or a list; by default, each frame is a packet"
    )
    fields: dict[str, Any] = Field({}, description="Each field's value, or a list of them")
    random: bool = Field(False, description="Draw from the lists, and do not take their entries in turn")

    inputs = {"in": AnyKind}
    outputs = {"out": AnyKind.packets}

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if "index" in self.fields or [] in [value for value in self.fields.values() if isinstance(value, list)]:
            raise ValueError("each field needs a value, and none can be named index")
        return self

    def needs(self, x: Stream) -> int | None:
        if not (self.length or x.frame):
            raise ValueError("the input is continuous, so give length")
        return None if self.length else x.frame

    def configure(self, x: Stream) -> Stream:
        self._lengths = _listed(self.length or x.frame)
        self._values = {name: _listed(value) for name, value in self.fields.items()}
        ordered = np.sort(self._lengths)  # half of all items lie in packets no longer than the typical one
        typical = int(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])
        patterns = [len(each) for each in (x.gains, *(noise.profile for noise in x.noise)) if each is not None]
        if any(length % pattern for length in self._lengths for pattern in patterns):
            raise ValueError(f"the items' gains repeat every {max(patterns)}; make each length a multiple of that")
        x = PACKET_ROUND.on(x, self._round())
        return x.replace(frame=typical).with_fields(**{name: each[0] for name, each in self._values.items()}, index=0)

    def _round(self) -> tuple[int, int, bool]:
        step, total, count = math.gcd(*self._lengths), sum(self._lengths), len(self._lengths)
        if self.random:
            return step, total // count, total > step * count
        return step, total * math.lcm(count, *map(len, self._values.values())) // count, False

    def start(self) -> None:
        self._held: list[Array] = []
        self._items = self._packets = 0
        self._wanted = self._next(self._lengths)

    def _next(self, entries: list[Any]) -> Any:
        is_drawn = self.random and len(entries) > 1
        return entries[self.rng.integers(len(entries)) if is_drawn else self._packets % len(entries)]

    def _packet(self, data: Array) -> Packet:
        packet = Packet(data, **{name: self._next(each) for name, each in self._values.items()}, index=self._packets)
        self._packets += 1
        self._wanted = self._next(self._lengths)
        return packet

    def work(self, x: Array) -> list[Packet] | None:
        self._held.append(x.reshape(-1))
        self._items += x.size
        if self._items < self._wanted:
            return None
        items, packets = np.concatenate(self._held), []
        while len(items) >= self._wanted:
            data, items = items[: self._wanted], items[self._wanted :]
            packets.append(self._packet(data))
        self._held, self._items = [items], len(items)
        return packets

    def flush(self) -> list[Packet] | None:
        if not self._items or self.tail == "drop":
            return None
        items = np.concatenate(self._held)
        return [self._packet(np.pad(items, (0, self._wanted - len(items))) if self.tail == "pad" else items)]

    def report(self) -> dict[str, int]:
        return {"packets": self._packets}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


class SplitPackets(Block):
    """Cut each packet into parts, such as codewords, that are packets themselves.

    Each part has its packet's fields, and also `part`, its number from 0, and `parts`. With `size`, the last part may
    be shorter. With `by`, a field lists the parts: each is a length, or a mapping with `size` and more fields.

    `in` and `out` are packets of any kind.

    >>> [part.data.tolist() for part in run_block(SplitPackets(size=2), [Packet([7, 8, 9])])]
    [[7, 8], [9]]
    """

    size: _Length | None = Field(None, description="Items in a part")
    by: str | None = Field(None, description="Or the field that lists the parts")

    inputs = {"in": AnyKind.packets}
    outputs = {"out": AnyKind.packets}

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if (self.size is None) == (self.by is None):
            raise ValueError("give either size or by")
        return self

    def _parts(self, length: int, fields: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        if self.size:
            return [{"size": min(self.size, length - first)} for first in range(0, length or 1, self.size)]
        if not isinstance(listed := fields.get(str(self.by)), list | tuple):
            raise ValueError(f"its packets have no field {self.by} that lists their parts")
        parts = [part if isinstance(part, Mapping) else {"size": part} for part in listed]
        if (total := sum(part["size"] for part in parts)) != length:
            raise ValueError(f"the parts in {self.by} add up to {total} items, but the packet has {length}")
        return parts

    def configure(self, x: Stream) -> Stream:
        if "part" in (x.fields or {}):
            raise ValueError("its packets are parts already. Merge them first")
        listed = self._parts(x.frame or 1, x.fields or {})
        runs = [list(run) for _, run in itertools.groupby(listed, lambda part: part["size"] if self.size else id(part))]
        parts = [
            (len(run), x.replace(frame=run[0]["size"]).with_fields(**run[0], part=0, parts=len(listed))) for run in runs
        ]
        return parts[0][1].replace(parts=tuple(parts))

    def work(self, packets: list[Packet]) -> list[Packet]:
        result = []
        for packet in packets:
            first, parts = 0, self._parts(len(packet.data), packet.fields)
            for number, part in enumerate(parts):
                result.append(
                    packet.replace(packet.data[first : first + part["size"]], **part, part=number, parts=len(parts))
                )
                first += part["size"]
        return result


class MergePackets(Block):
    """Join the parts that SplitPackets made into whole packets again, with the fields of the first part.

    `in` and `out` are packets of any kind. A packet that lacks a part, or would pass the limit of 2²⁴ items, is skipped
    with a warning.

    >>> run_block([SplitPackets(size=2), MergePackets()], [Packet([7, 8, 9])])[0].data.tolist()
    [7, 8, 9]
    """

    inputs = {"in": AnyKind.packets}
    outputs = {"out": AnyKind.packets}

    def configure(self, x: Stream) -> Stream:
        if not x.fields or not {"part", "parts"} <= x.fields.keys():
            raise ValueError("its packets are no parts: they lack the fields part and parts, which SplitPackets sets")
        parts = x.parts or ((x.fields["parts"], x),)
        items = sum(count * (part.frame or 1) for count, part in parts)
        bits = sum(count * (part.frame or 1) * (part.info_bits or 0) for count, part in parts)
        first = parts[0][1]  # it differs from x after a user's block that takes packets and changes their length
        return x.replace(
            frame=round(items * (x.frame or 1) / (first.frame or 1)),
            info_bits=x.info_bits and first.info_bits and bits / items * x.info_bits / first.info_bits,
            fields=_whole(x.fields),
            parts=(),
        )

    def start(self) -> None:
        self._parts: list[Packet] = []
        self._items = 0

    def work(self, parts: list[Packet]) -> list[Packet]:
        merged = []
        for part in parts:
            number = part.fields["part"]
            is_next = number == len(self._parts) and (
                not number or part.fields.get("index") == self._parts[0].fields.get("index")
            )
            if not is_next:
                self.flush()
                if number:
                    self._skip()
                    continue
            self._parts.append(part)
            self._items += len(part.data)
            if self._items > MAX_PACKET:
                self._skip()
            elif number + 1 == part.fields["parts"]:
                merged.append(
                    Packet(np.concatenate([each.data for each in self._parts]), **_whole(self._parts[0].fields))
                )
                self.start()
        return merged

    def _skip(self) -> None:
        self.warn(f"some packets lack a part, or are past the limit of {MAX_PACKET} items. They are skipped.")
        self.start()

    def flush(self) -> None:
        if self._parts:
            self._skip()


def _whole(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in ("part", "parts", "size")}


class JoinPackets(Block):
    """Lay packets end to end as one continuous stream, with silence before each and after the last.

    The described power is that during a packet, so a signal-to-noise ratio does not depend on the gaps. Nor does
    Eb/N0, since silence has no energy.

    `in` is packets or frames of any kind, and `out` is continuous. `sent` has an empty packet for each, with its
    fields, its `position` in `out` and its number of `items`. By those a PacketCounter tells which packet was found.

    >>> run_block(JoinPackets(gap_items=1), [Packet([1.0, 2.0]), Packet([3.0])])[0].tolist()
    [0.0, 1.0, 2.0, 0.0, 3.0, 0.0]
    """

    gap: Seconds = Field(0, ge=0, description="The least silence before a packet")
    random_gap: Seconds = Field(0, ge=0, description="Each gap is longer by a uniform draw of up to this much")
    gap_items: int = Field(0, ge=0, le=MAX_PACKET, description="As gap, but counted in items")
    random_gap_items: int = Field(0, ge=0, le=MAX_PACKET, description="As random_gap, but counted in items")

    inputs = {"in": AnyKind.packets}
    outputs = {"out": AnyKind, "sent": Values.packets}

    def configure(self, x: Stream) -> tuple[Stream, Stream]:
        if (self.gap or self.random_gap) and not x.sample_rate:
            raise ValueError("its input has no sample rate, so give gap_items and random_gap_items")
        if self._gap(1.0) > MAX_PACKET:
            raise ValueError(f"a gap can be {self._gap(1.0)} items, and the limit is {MAX_PACKET}")
        duty = (x.frame or 1) / ((x.frame or 1) + self._gap(0.5))
        line = x.replace(frame=None, info_bits=x.info_bits and x.info_bits * duty)
        if x.kind == Samples:
            line = line.replace(duty=duty, symbol_items=x.symbol_items / duty)
            if (
                any(each is not None and len(each) > 1 for each in (x.gains, *(n.profile for n in x.noise)))
                and duty < 1
            ):
                raise ValueError(
                    "its items have gains of their own, which gaps would shift. Put it after the modulator"
                )
        return line, x.resized(1).to(Values).with_fields(position=0, items=x.frame)

    def _gap(self, draw: float) -> int:
        rate = self.input_streams[0].sample_rate or 0
        return round((self.gap + self.random_gap * draw) * rate + self.gap_items + self.random_gap_items * draw)

    def start(self) -> None:
        self._position = 0

    def _silence(self) -> Array:
        gap = self._gap(self.rng.random() if self.random_gap or self.random_gap_items else 0)
        self._position += gap
        return np.zeros(gap, self.input_streams[0].dtype)

    def work(self, packets: list[Packet]) -> tuple[Array, list[Packet]]:
        pieces, sent = [], []
        for packet in packets:
            pieces += [self._silence(), packet.data]
            sent.append(packet.replace(np.empty(0, np.float32), position=self._position, items=len(packet.data)))
            self._position += len(packet.data)
        return np.concatenate(pieces), sent

    def flush(self) -> tuple[Array, None]:
        return self._silence(), None
