"""All that is HomePlug's own in its modem: the blocks that give packets their fields, and the header."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from plcflow import Array, Samples, Stream

from ...basic.framing import OVERHEAD, Framer
from ...receivers.synchronisation.detector import HeaderScanner
from .header import header_of, header_search
from .profile import ADVANCE, HEADER_SYMBOLS, MAX_SYMBOLS, MODE_NAMES, SAMPLE_RATE, SYMBOL, ModemBlock, ModeName

__all__ = ["HomePlugHeader", "HomePlugPacketDetector", "HomePlugPacketFramer"]

_RATE_TOLERANCE = 1e-3


class HomePlugPacketFramer(ModemBlock, Framer):
    """Cut bytes into packets as Framer does, and give each the fields that set the HomePlug modem's other blocks.

    `in` is any number of bytes, and `out` is packets. Their fields are `mode`, `length`, `index`, `modulation`,
    `carriers` (how many), `bins`, `phases` (the preamble's), `symbols` and `padded_length`. `data_blocks` and
    `coded_blocks` list their codewords for SplitPackets, in bytes and in sent bits. Each codeword has `rs_n`, `rs_k`,
    `puncture`, `coded_bits` and `places`, the table that pads, interleaves and repeats it. Reports `packets`.

    >>> [packet.fields["symbols"] for packet in run_block(HomePlugPacketFramer(mode="robo"), bytes(200))]
    [160, 80]
    """

    mode: ModeName = Field("dqpsk12", description="ROBO, DBPSK at rate 1/2, or DQPSK at rate 1/2 or 3/4")
    packet_bytes: int | None = Field(
        None, ge=1, description="Data bytes in a packet; by default, all that 160 symbols hold"
    )

    def _data_bytes(self) -> int:
        most = self.profile.capacities[MODE_NAMES.index(self.mode)] - OVERHEAD
        if (self.packet_bytes or 0) > most:
            raise ValueError(f"packet_bytes is {self.packet_bytes}, but a {self.mode} packet holds at most {most}")
        return self.packet_bytes or most

    def _fields(self, length: int) -> dict[str, Any]:
        return self.profile.fields(MODE_NAMES.index(self.mode), length)


class HomePlugHeader(ModemBlock):
    """Put the four symbols of the HomePlug modem's header before a packet's carriers.

    The header is the mode and the length with a CRC-16, coded at rate 1/2 and sent about four times over in BPSK. Its
    last symbol is the payload's reference, so each carrier of the payload is turned by it.

    `in` is frames of whole symbols, from a DifferentialMapper that sends no reference. `out` has four symbols more.

    >>> run_block(HomePlugHeader(mode="robo", length=38), np.ones((1, 40 * 76), complex)).size // 76
    44
    """

    mode: ModeName = Field(description="The packet's mode; usually {field: mode}")
    length: int = Field(ge=1, lt=1 << 14, description="The payload's bytes; usually {field: length}")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def needs(self, carriers: Stream) -> int:
        wanted = self.profile.fields(MODE_NAMES.index(self.mode), self.length)["symbols"] * self.profile.carriers
        if carriers.frame != wanted:
            raise ValueError(f"a {self.mode} packet of {self.length} bytes has {wanted} carriers, not {carriers.frame}")
        return int(wanted)

    def configure(self, carriers: Stream) -> Stream:
        self._header = header_of(self.profile).carriers(MODE_NAMES.index(self.mode), self.length)
        return carriers.resized((carriers.frame or 0) + self._header.size).replace(dtype=np.complex64)

    def work(self, carriers: Array) -> Array:
        payload = carriers.reshape(len(carriers), -1, self._header.shape[1])
        out = np.empty((len(payload), HEADER_SYMBOLS + payload.shape[1], payload.shape[2]), np.complex64)
        out[:, :HEADER_SYMBOLS] = self._header
        np.multiply(payload, self._header[-1], out=out[:, HEADER_SYMBOLS:])
        return out.reshape(len(out), -1)


class HomePlugPacketDetector(ModemBlock, HeaderScanner):
    """Find the HomePlug modem's packets in real 50 MHz samples, and read their headers.

    It searches as PreambleDetector does, and believes a packet whose header passes its CRC.

    `in` is samples of any shape. `out` is packets of samples: the last symbol of the header, and the payload. They have
    the fields of HomePlugPacketFramer, with `position` in place of `index`. Reports `samples`, `packets` and
    `truncated_packets`. It warns if it finds no packet, or if the input ends inside one.

    >>> payloads, headers = run_block(HomePlugFramer(mode="dbpsk"), b"plcflow")
    >>> signal = run_block(HomePlugModulator(gap="20 us"), run_block(HomePlugEncoder(), payloads, headers), headers)
    >>> [packet] = run_block(HomePlugPacketDetector(), -0.001 * signal)
    >>> packet.fields["mode"], packet.fields["length"], packet.fields["position"]
    ('dbpsk', 15, 1000)
    """

    _lookahead: ClassVar[int] = HEADER_SYMBOLS * SYMBOL
    _spare: ClassVar[int] = ADVANCE

    def configure(self, samples: Stream) -> Stream:
        if samples.sample_rate and abs(samples.sample_rate / SAMPLE_RATE - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"the modem takes 50 MHz, not {samples.sample_rate:.9g} Hz. Put a Resampler before it, "
                f"as receive.yaml does with --set sample_rate={samples.sample_rate:.9g}"
            )
        self._profile, self._header = self.profile, header_of(self.profile)
        self._prepare(self._header.preamble)
        typical = self.profile.fields(2, self.profile.capacities[2])
        return Stream(Samples, np.float32, (MAX_SYMBOLS + 1) * SYMBOL, SAMPLE_RATE).with_fields(**typical, position=0)

    def start(self) -> None:
        super().start()
        self._trellis = header_search()

    def read_header(self, samples: Array, carriers: Array) -> tuple[slice, Mapping[str, Any]] | None:
        header = self._header.read(samples, carriers, self._trellis)
        if not (header and self._profile.holds(*header)):
            return None
        fields = self._profile.fields(*header)
        return slice((HEADER_SYMBOLS - 1) * SYMBOL, (HEADER_SYMBOLS + fields["symbols"]) * SYMBOL), fields
