"""What waits at an input where packets arrive, or are wanted."""

from collections import deque
from typing import Any

import numpy as np

from .graph import Edge
from .packets import Packet
from .queue import Queue
from .stream import Stream

#: What an empty packet counts for, in a backlog.
_OVERHEAD_BYTES = 512


class PacketQueue(Queue):
    """Its `size` and `frames` count packets. Each frame that arrives becomes a packet, with its number as `index`."""

    def __init__(self, edge: Edge, stream: Stream, is_led: bool, typical: Stream) -> None:
        super().__init__(edge, stream, is_led)
        self.typical, self.frame, self.unit = typical, 1, "packets"
        self._packets: deque[Packet] = deque()
        self._bytes = self._count = 0

    @property
    def bytes(self) -> int:
        return self._bytes + _OVERHEAD_BYTES * self.size

    def put(self, array: Any) -> None:
        if isinstance(array, np.ndarray):
            array = [
                Packet(row, index=self._count + i) for i, row in enumerate(array.reshape(-1, self.stream.frame or 1))
            ]
        self._packets += array
        self._bytes += sum(packet.data.nbytes for packet in array)
        self.size += len(array)
        self._count += len(array)

    def take(self, frames: int) -> Any:
        taken = [self._packets.popleft() for _ in range(frames)]
        self._bytes -= sum(packet.data.nbytes for packet in taken)
        self.size -= frames
        return taken

    def pad_to(self, frames: int) -> None:
        empty = np.zeros(self.typical.frame or 1, self.stream.dtype)
        self.put([Packet(empty, **dict(self.typical.fields or {}, index=None))] * max(0, frames - self.size))

    def discard(self) -> None:
        super().discard()
        self._packets.clear()
        self._bytes = 0


class JoiningQueue(Queue):
    """It lays the items of packets end to end. If `remembers`, `passed` keeps all but the items of each."""

    def __init__(self, edge: Edge, stream: Stream, is_led: bool, typical: Stream) -> None:
        super().__init__(edge, stream, is_led)
        self.typical, self.remembers = typical, False
        self.passed: deque[tuple[int, Any, Any]] = deque()

    def put(self, array: Any) -> None:
        for packet in array:
            if packet.data.size:
                super().put(packet.data)
            if self.remembers:
                self.passed.append((packet.data.size, packet.fields, packet._layout))
