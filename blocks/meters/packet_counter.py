"""Error rates of packets, of which some may never arrive."""

from collections import deque
from typing import Any

import numpy as np

from plcflow import AnyKind, Bits, Block, Bytes, ErrorTally, Packet, Stream

from ..basic.bits import item_bits

__all__ = ["PacketCounter"]

#: So many items of the reference wait for their packets. Older ones are taken as lost, which bounds the memory.
_MAX_WAITING = 1 << 27
_ADVICE = "the line's delay must be under half the time from one packet to the next."
_SHORTER = "Is the reference taken where they are made, and are all parts merged again?"
_LONGER = "Is the reference taken where they are made, and is all padding removed, as by RemoveZeros?"


class PacketCounter(Block):
    """Count the bits and packets that differ from a reference, where packets may be lost or found in noise.

    A packet is matched with the reference by its field `index`. A detector cannot know that, so connect `sent` from the
    JoinPackets instead: a packet is then the one that was sent nearest to its `position`. The line's delay must be
    under half the distance between packets; a clock's drift is followed. A frame is a packet.

    Every bit that does not arrive counts as an error. A packet that matches none is false, and is not in the rates.

    `in` and `reference` are packets or frames, both of bits or both of bytes. Reports what ErrorCounter does, and
    `lost_packets` and `false_packets`.

    >>> sent = [Packet([0, 1], index=0), Packet([1, 1, 0], index=1), Packet([1], index=2)]
    >>> counts = run_block(PacketCounter(), [Packet([0, 0], index=0), sent[2]], sent)
    >>> counts["bit_errors"], counts["frame_errors"], counts["lost_packets"]
    (4, 2, 1)
    """

    inputs = {"in": (Bits | Bytes).packets, "reference": (Bits | Bytes).packets, "sent": AnyKind.packets.optional}

    def configure(self, x: Stream, reference: Stream, sent: Stream | None) -> None:
        if x.kind != reference.kind:
            raise ValueError(
                f"in carries {x.kind}, but reference carries {reference.kind}. Put PackBits or UnpackBits before one"
            )
        if sent and not ({"position", "items", "index"} <= {*(sent.fields or ())} and "position" in (x.fields or ())):
            raise ValueError(
                "sent comes from JoinPackets, and needs packets on in that a detector has given a position"
            )
        if "index" not in (reference.fields or ()) or not (sent or "index" in (x.fields or ())):
            raise ValueError("its packets have no index to match them by. Connect sent from the JoinPackets")
        self._item_bits = item_bits(reference)

    def start(self) -> None:
        self._tally = ErrorTally()
        self._found: deque[Packet] = deque()
        self._reference: deque[Packet] = deque()
        self._sent: deque[Packet] = deque()
        self._lost = self._false = self._waiting = self._delay = self._latest = 0
        self._compared = self._wrong = 0
        self._unequal: set[bool] = set()  # True for a packet that is too long

    def work(self, found: list[Packet], reference: list[Packet], sent: list[Packet] | None) -> None:
        for index in (_field(packet, "index") for packet in found if sent is None):
            if index < self._latest:
                self.warn("packets arrive out of order, and each late one counts as both lost and false.")
            self._latest = max(self._latest, index)
        self._found += found
        self._reference += reference
        self._sent += sent or ()
        self._waiting += sum(len(packet.data) for packet in reference)
        self._match(is_end=False)
        while self._waiting > _MAX_WAITING and len(self._reference) > 1 and not self._found:
            self._count(None)

    def flush(self) -> None:
        self._match(is_end=True)
        self._false += len(self._found)
        while self._reference:
            self._count(None)
        if False in self._unequal:
            self.warn(f"some packets are not as long as their reference. What they lack counts as errors. {_SHORTER}")
        if True in self._unequal:
            self.warn(f"some packets are longer than their reference, and count as wrong. {_LONGER}")
        if self.input_streams[2] and self._compared > 4096 and self._wrong > 0.47 * self._compared:
            self.warn(
                f"half the bits are wrong. Either the link fails here, or the wrong packets are compared: {_ADVICE}"
            )

    def _match(self, is_end: bool) -> None:
        while self._found and self._reference:
            index = self._index(self._found[0], is_end)
            if index is None:
                return
            while self._reference and self._reference[0].fields["index"] < index:
                self._count(None)
            if self._reference and self._reference[0].fields["index"] == index:
                self._count(self._found.popleft())
            elif self._reference or index < 0:
                self._found.popleft()
                self._false += 1

    def _index(self, packet: Packet, is_end: bool) -> int | None:
        """Of the packet that was sent; -1 if there is none, and None if that cannot be told yet."""
        if not self.input_streams[2]:
            return _field(packet, "index")
        position, sent = _field(packet, "position") - self._delay, self._sent
        while len(sent) > 1 and 2 * position > sent[0].fields["position"] + sent[1].fields["position"]:
            sent.popleft()
        if len(sent) < 2 and not is_end:
            return None
        return int(sent[0].fields["index"]) if sent else -1

    def _count(self, packet: Packet | None) -> None:
        reference = self._reference.popleft().data
        self._waiting -= len(reference)
        data = reference[:0] if packet is None else packet.data[: len(reference)]
        wrong = int(np.bitwise_count(data ^ reference[: len(data)]).sum())
        is_longer = packet is not None and len(packet.data) > len(reference)
        errors = wrong + self._item_bits * (len(reference) - len(data))
        self._tally.add(max(errors, is_longer), self._item_bits * len(reference))
        self._lost += packet is None
        if packet is not None and len(packet.data) != len(reference):
            self._unequal.add(is_longer)
        self._compared, self._wrong = self._compared + self._item_bits * len(data), self._wrong + wrong
        if packet is not None and self._sent and 4 * wrong < self._item_bits * len(data):
            self._delay = packet.fields["position"] - self._sent[0].fields["position"]

    def report(self) -> dict[str, Any]:
        return {"errors": self._tally, "lost_packets": self._lost, "false_packets": self._false}


def _field(packet: Packet, name: str) -> int:
    if name not in packet.fields:
        raise ValueError(
            f"a packet has lost its {name}. `packet.replace(data)` keeps fields, and `Packet(data)` has none"
        )
    return int(packet.fields[name])
