"""Between a stream of bytes, such as a file, and the payloads of packets.

A payload is a 32-bit word, the data, and a CRC-32 of both. The word's top bit marks the last packet, and the rest is
the data's offset in the stream.
"""

import zlib
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import MAX_PACKET, Array, Block, Bytes, Flags, Packet, Stream

__all__ = ["Deframer", "Framer"]

OVERHEAD = 8
_LAST = 1 << 31


class Framer(Block):
    """Cut a stream of bytes into the payloads of packets, each with its offset in the stream and a CRC-32.

    `in` is any number of bytes. `out` is packets, 8 bytes longer than their data, with that `length` and their `index`
    as fields. The last packet may be short, and an empty stream gives one packet. Reports `packets`.

    >>> run_block(Framer(packet_bytes=4), b"plcflow")
    [Packet(12 items, length=12, index=0), Packet(11 items, length=11, index=1)]
    """

    packet_bytes: int | None = Field(256, ge=1, le=MAX_PACKET - OVERHEAD, description="Data bytes in a packet")

    inputs = {"in": Bytes}
    outputs = {"out": Bytes.packets}

    def _data_bytes(self) -> int:
        return self.packet_bytes or 256

    def _fields(self, length: int) -> dict[str, Any]:
        return {"length": length}

    def needs(self, data: Stream) -> None:
        return None

    def configure(self, data: Stream) -> Stream:
        self._size = size = self._data_bytes()
        return data.replace(frame=size).resized(size + OVERHEAD).with_fields(**self._fields(size + OVERHEAD), index=0)

    def start(self) -> None:
        self._held = b""
        self._packets = 0

    def work(self, data: Array) -> list[Packet]:
        held = self._held + data.tobytes()
        ready = max(0, len(held) - 1) // self._size * self._size  # a full packet may yet be the last
        self._held = held[ready:]
        return [self._framed(held[i : i + self._size], 0) for i in range(0, ready, self._size)]

    def flush(self) -> list[Packet]:
        return [self._framed(self._held, _LAST)]

    def _framed(self, piece: bytes, flag: int) -> Packet:
        body = (self._packets * self._size % _LAST | flag).to_bytes(4) + piece
        self._packets += 1
        return Packet(body + zlib.crc32(body).to_bytes(4), **self._fields(len(body) + 4), index=self._packets - 1)

    def report(self) -> dict[str, int]:
        return {"packets": self._packets}


class Deframer(Block):
    """Check the CRC-32 of each of a Framer's packets, and join the data of the good ones into one stream of bytes.

    `in` is packets, and `out` is continuous. Packets that were lost before a good one become zeros, so that the rest
    keeps its place, and `missing` flags those bytes. Nothing fills a gap of more than 2²⁴ bytes, or of more than the
    time between two packets could have carried, as when a recording starts late. That time follows from their field
    `position`. Unless something reads `missing`, every loss gives a warning, and so does a missing last packet.

    Reports `packets` (the good ones), `damaged_packets`, `bytes` and `missing_bytes`.

    >>> run_block([Framer(packet_bytes=3), Deframer()], b"plcflow")[0].tobytes()
    b'plcflow'
    """

    samples_per_byte: float = Field(0, ge=0, description="The fewest samples on the line that a byte can take")
    padded: bool = Field(False, description="Zeros may follow each payload's CRC, as when no header tells its length")

    inputs = {"in": Bytes.packets}
    outputs = {"out": Bytes, "missing": Flags}

    def configure(self, payloads: Stream) -> tuple[Stream, Stream]:
        return Stream(Bytes, info_bits=8.0), Stream(Flags)

    def start(self) -> None:
        self._counts = {"packets": 0, "damaged_packets": 0, "bytes": 0, "missing_bytes": 0}
        self._expected = self._previous_start = 0

    def work(self, packets: list[Packet]) -> tuple[Array, Array]:
        pieces = []  # filler and data in turn
        for packet in packets:
            payload, start = self._checked(packet.data.tobytes()), packet.fields.get("position")
            if not payload:
                self._counts["damaged_packets"] += 1
                self._lost("some packets failed their CRC, and their data is lost. damaged_packets counts them.")
                continue
            is_last, offset = divmod(int.from_bytes(payload[:4]), _LAST)
            pieces += [self._filler(offset, start), payload[4:-4]]
            self._expected = 0 if is_last else (offset + len(payload) - OVERHEAD) % _LAST
            self._previous_start = start or 0
            self._counts["packets"] += 1
            self._counts["bytes"] += len(payload) - OVERHEAD
        missing = np.repeat(np.arange(len(pieces)) % 2 == 0, [len(piece) for piece in pieces])
        return np.frombuffer(b"".join(pieces), np.uint8), missing

    def _checked(self, received: bytes) -> bytes | None:
        """The payload, if its CRC holds. A CRC may itself end in zeros, so padding leaves five places for its end."""
        least = max(OVERHEAD, len(received.rstrip(b"\0") if self.padded else received))
        for end in range(least, min(least + 4, len(received)) + 1):
            if zlib.crc32(received[: end - 4]).to_bytes(4) == received[end - 4 : end]:
                return received[:end]
        return None

    def _filler(self, offset: int, start: int | None) -> bytes:
        missing = (offset - self._expected + _LAST // 2) % _LAST - _LAST // 2
        self._counts["missing_bytes"] += max(missing, 0)
        is_late = start is not None and missing * self.samples_per_byte > max(0, start - self._previous_start)
        if missing < 0:
            self.warn("the data starts again before its end, or repeats. Packets are kept in the order they came.")
        elif is_late or missing > MAX_PACKET:
            self.warn("the recording starts late or skips a part. That data is left out; missing_bytes counts it.")
        elif missing:
            self._lost("some packets are missing, and zeros stand in their place. missing_bytes counts them.")
            return bytes(missing)
        return b""

    def _lost(self, message: str) -> None:
        if not self.connected("missing"):
            self.warn(message)

    def flush(self) -> None:
        if self._expected:
            self._lost("the last packet is missing, so the data is cut short.")

    def report(self) -> dict[str, int]:
        return self._counts
