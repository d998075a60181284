"""Between a stream of bytes and the payloads of packets.

A payload is a 32-bit word, the data, and a CRC-32 of both. The word's top bit marks the last packet, and the rest is
the data's offset in the stream.
"""

import zlib
from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Bytes, Flags, Stream

from .profile import MODES, Headers, ModemBlock, header_stream

__all__ = ["HomePlugDeframer", "HomePlugFramer"]

_OVERHEAD = 8
_LAST = 1 << 31
_SAMPLES_PER_BYTE = 16  # fewer than any mode takes


class HomePlugFramer(ModemBlock):
    """Cut a stream of bytes into the payloads of packets, each with its offset in the stream and a CRC-32.

    `in` is any number of bytes. `out` has a frame for each packet, padded with zeros to the longest of any mode.
    `header` has three integers for each packet: the mode (0 to 3, in the order of the choices), the payload's
    length, and a place for the receiver's timing. The last packet may be short, and an empty stream gives one packet.
    Reports `packets`.

    >>> payloads, headers = run_block(HomePlugFramer(mode="robo"), bytes(200))
    >>> headers.tolist()
    [[0, 152, 0], [0, 64, 0]]
    """

    mode: Literal["robo", "dbpsk", "dqpsk12", "dqpsk34"] = Field(
        "dqpsk12", description="ROBO, DBPSK at rate 1/2, or DQPSK at rate 1/2 or 3/4"
    )
    packet_bytes: int | None = Field(
        None, ge=1, description="Data bytes in a packet; by default, all that 160 symbols hold"
    )

    inputs = {"in": Bytes}
    outputs = {"out": Bytes, "header": Headers}

    def needs(self, data: Stream) -> None:
        return None

    def configure(self, data: Stream) -> tuple[Stream, Stream]:
        self._mode = [mode.name for mode in MODES].index(self.mode)
        most = self.profile.capacities[self._mode] - _OVERHEAD
        self._size = self.packet_bytes or most
        if self._size > most:
            raise ValueError(f"packet_bytes is {self._size}, but a {self.mode} packet holds at most {most}")
        payloads = data.replace(frame=self._size).resized(self.profile.byte_frame)
        return payloads, header_stream(payloads).noted(homeplug_packet=(self._mode, self._size + _OVERHEAD))

    def start(self) -> None:
        self._held = b""
        self._packets = 0

    def work(self, data: Array) -> tuple[Array, Array] | None:
        held = self._held + data.tobytes()
        ready = max(0, len(held) - 1) // self._size * self._size  # a full packet may yet be the last
        self._held = held[ready:]
        return self._framed([held[i : i + self._size] for i in range(0, ready, self._size)], 0) if ready else None

    def flush(self) -> tuple[Array, Array]:
        return self._framed([self._held], _LAST)

    def _framed(self, pieces: list[bytes], flag: int) -> tuple[Array, Array]:
        payloads = np.zeros((len(pieces), self.profile.byte_frame), np.uint8)
        for row, piece in zip(payloads, pieces, strict=True):
            body = (self._packets * self._size % _LAST | flag).to_bytes(4) + piece
            row[: len(body) + 4] = np.frombuffer(body + zlib.crc32(body).to_bytes(4), np.uint8)
            self._packets += 1
        return payloads, np.array([[self._mode, len(piece) + _OVERHEAD, 0] for piece in pieces])

    def report(self) -> dict[str, int]:
        return {"packets": self._packets}


class HomePlugDeframer(ModemBlock):
    """Check each packet's CRC-32, and join the data of the good ones into one stream of bytes.

    `in` and `header` have a frame for each packet, and `out` is continuous. Packets that were lost before a good one
    become zeros, so that the rest keeps its place, and `missing` flags those bytes. If more is missing than the time
    between two packets could have carried, as when a recording starts late, nothing fills the gap. Unless something
    reads `missing`, every loss gives a warning, and so does a missing last packet.

    Reports `packets` (the good ones), `damaged_packets`, `bytes` and `missing_bytes`.

    >>> run_block(HomePlugDeframer(), *run_block(HomePlugFramer(packet_bytes=3), b"plcflow"))[0].tobytes()
    b'plcflow'
    """

    inputs = {"in": Bytes, "header": Headers}
    outputs = {"out": Bytes, "missing": Flags}

    def needs(self, payloads: Stream, header: Stream) -> tuple[int, int]:
        return self._packet_frames(payloads, self.profile.byte_frame)

    def configure(self, payloads: Stream, header: Stream) -> tuple[Stream, Stream]:
        return Stream(Bytes, info_bits=8.0), Stream(Flags)

    def start(self) -> None:
        self._counts = {"packets": 0, "damaged_packets": 0, "bytes": 0, "missing_bytes": 0}
        self._expected = self._previous_start = 0

    def work(self, payloads: Array, headers: Array) -> tuple[Array, Array]:
        pieces = []  # filler and data in turn
        for row, (_, length, start) in zip(payloads, headers.tolist(), strict=True):
            payload = row[:length].tobytes()
            if len(payload) < _OVERHEAD or zlib.crc32(payload[:-4]).to_bytes(4) != payload[-4:]:
                self._counts["damaged_packets"] += 1
                self._lost("some packets failed their CRC, and their data is lost. damaged_packets counts them.")
                continue
            is_last, offset = divmod(int.from_bytes(payload[:4]), _LAST)
            pieces += [self._filler(offset, start), payload[4:-4]]
            self._expected = 0 if is_last else (offset + length - _OVERHEAD) % _LAST
            self._previous_start = start
            self._counts["packets"] += 1
            self._counts["bytes"] += length - _OVERHEAD
        missing = np.repeat(np.arange(len(pieces)) % 2 == 0, [len(piece) for piece in pieces])
        return np.frombuffer(b"".join(pieces), np.uint8), missing

    def _filler(self, offset: int, start: int) -> bytes:
        missing = (offset - self._expected + _LAST // 2) % _LAST - _LAST // 2
        self._counts["missing_bytes"] += max(missing, 0)
        if missing < 0:
            self.warn("the data starts again before its end, or repeats. Packets are kept in the order they came.")
        elif missing * _SAMPLES_PER_BYTE > max(0, start - self._previous_start):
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
