"""All that is HomePlug AV's own in its transmitter."""

import zlib
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Bits, Block, Hertz, InputFile, Packet, RunError, Samples, Stream

from ...basic.framing import OVERHEAD, Framer
from . import control
from .constellations import mapped
from .profile import (
    BLOCK_OVERHEAD,
    LENGTH_UNIT,
    MAX_LENGTH,
    ROBO,
    ROBO_BY_NAME,
    TICK,
    Guard,
    Layout,
    ModeName,
    ResponseGap,
    layout_of,
    read_tone_map,
    ticks,
)
from .tables import BINS, CARRIER_TURNS, CARRIERS
from .waveform import RATES, waveform_at

__all__ = ["HomePlugAvFramer", "HomePlugAvMapper", "HomePlugAvModulator"]

#: The flag in a block's header that tells data from padding.
VALID = 1 << 25
_NO_KEY = 15
_USUAL_LENGTH = 1954  # 2.5 ms


def typical_layout(packets: Stream, sender: str) -> Layout:
    layout = (packets.fields or {}).get("layout")
    if not isinstance(layout, Layout):
        raise ValueError(f"its packets lack the fields that a {sender} gives them")
    return layout


def _block(header: int, body: bytes, size: int) -> bytes:
    checked = (header.to_bytes(4, "little") + body).ljust(size - 4, b"\0")
    return checked + zlib.crc32(checked).to_bytes(4, "little")


class HomePlugAvFramer(Framer):
    """Cut bytes into the blocks of HomePlug AV, gather those into frames, and write each frame's control.

    A block has the standard's header and CRC-32. Its body is one of Framer's payloads, so it holds 16 bytes of data
    fewer than its size. Blocks that are marked as not valid use up any room in a frame's last symbol.

    `in` is any number of bytes, and `out` is a packet for each frame. Its fields are `index`, `type`, `control` (the 16
    bytes), `mode`, `blocks`, `block_bytes`, `rate`, `guard`, `symbols` and `coded_bits`, with the tables
    `interleaving` and `copying` for RateMatcher. Reports `packets`, the frames.

    >>> [frame] = run_block(HomePlugAvFramer(mode="mini_robo"), b"plcflow")
    >>> frame.fields["symbols"], frame.fields["control"].hex()
    (6, '51010201f000001755010000003600ef')
    """

    mode: ModeName | None = Field(None, description="Standard, High-speed or Mini-ROBO; by default the first")
    tone_map: InputFile | None = Field(None, description="Or the file of a negotiated tone map")
    block_bytes: Literal[136, 520] | None = Field(None, description="With a tone map, a block's size; by default 520")
    packet_bytes: int | None = Field(None, ge=1, description="Data bytes in a block; by default, all that it holds")
    blocks: int | None = Field(None, ge=1, le=1024, description="Blocks in a frame; by default, all that fit in 2.5 ms")
    guard: Guard | None = Field(None, description="5.56, 7.56 or 47.12 us, in place of the mode's own")
    soundings: int = Field(0, ge=0, le=100, description="Sounding frames to send before the data")
    whole_blocks: bool = Field(
        False, description="The input is blocks with their headers and CRCs, to send as they are"
    )
    source: int = Field(1, ge=0, le=255, description="The sending station")
    destination: int = Field(2, ge=0, le=255, description="The receiving station")
    link: int = Field(1, ge=0, le=255, description="The link's number")
    network: int = Field(5, ge=0, le=15, description="The short network number")
    response_gap: ResponseGap = Field(140e-6, description="The wait for an answer, which the frame's length includes")
    crc_order: Literal["lsb", "msb"] = Field(
        "lsb", description="The bit of each byte that the control's CRC takes first"
    )

    @model_validator(mode="after")
    def _has_one_mode(self) -> Self:
        if self.mode and self.tone_map:
            raise ValueError("give either mode or tone_map")
        return self

    def configure(self, data: Stream) -> Stream:
        mode = read_tone_map(self.tone_map) if self.tone_map else ROBO_BY_NAME[self.mode or "std_robo"]
        size = self.block_bytes or mode.block_bytes or 520
        if size != (mode.block_bytes or size):
            raise ValueError(f"{mode.name} has blocks of {mode.block_bytes} bytes, not {size}")
        self._layout = layout = layout_of(mode, size, ticks(self.guard) if self.guard else mode.guard)
        most = size if self.whole_blocks else size - BLOCK_OVERHEAD - OVERHEAD
        self._size = self.packet_bytes or most
        if self._size > most or (self.whole_blocks and self._size < most):
            raise ValueError(f"packet_bytes is {self._size}, but a block of {size} bytes holds {most}")
        usual, limit = (
            layout.blocks(int(layout.symbols_in(length, self.response_gap))) for length in (_USUAL_LENGTH, MAX_LENGTH)
        )
        self._blocks = self.blocks or max(usual, 1)
        if self._blocks > limit:
            longest = MAX_LENGTH * LENGTH_UNIT * TICK
            raise ValueError(f"the longest frame, of {longest * 1e3:.2f} ms, holds {limit} blocks, not {self._blocks}")
        typical = self._frame([bytes(size)] * self._blocks, 0)
        return data.replace(frame=self._blocks * self._size).resized(len(typical.data)).with_fields(**typical.fields)

    def _frame(self, blocks: list[bytes], index: int, kind: str = "data") -> Packet:
        layout = self._layout
        if kind == "sound":
            layout = layout_of(ROBO[0], 520, ticks(self.guard) if self.guard else layout.guard)
        fields = layout.fields(layout.blocks(layout.symbols(len(blocks))))
        padding = _block(0, b"", layout.block_bytes) * (fields["blocks"] - len(blocks))
        header = control.packed(
            kind,
            self.crc_order,
            **{name: getattr(self, name) for name in ("source", "destination", "link", "network")},
            key=_NO_KEY,
            is_short=layout.block_bytes == 136,
            symbols=min(fields["symbols"], 3),
            tone_map=layout.mode.number,
            length=layout.length(fields["symbols"], self.response_gap),
        )
        return Packet(b"".join(blocks) + padding, **fields, type=kind, control=header, index=index)

    def start(self) -> None:
        super().start()
        self._waiting: list[bytes] = []
        self._frames = 0

    def _framed(self, piece: bytes, flag: int) -> Packet:
        if self.whole_blocks:
            if len(piece) != self._size:
                raise RunError(f"the input ends with {len(piece)} bytes, which are no whole block of {self._size}.")
            return Packet(piece)
        header = self._packets & 0xFFFF | VALID
        return Packet(_block(header, super()._framed(piece, flag).data.tobytes(), self._layout.block_bytes))

    def _gathered(self, blocks: list[Packet], least: int) -> list[Packet]:
        frames = [self._frame([bytes(520)], index, "sound") for index in range(self._frames, self.soundings)]
        self._waiting += [block.data.tobytes() for block in blocks]
        while len(self._waiting) >= least:
            frames.append(self._frame(self._waiting[: self._blocks], self._frames + len(frames)))
            del self._waiting[: self._blocks]
        self._frames += len(frames)
        return frames

    def work(self, data: Array) -> list[Packet]:
        return self._gathered(super().work(data), self._blocks)

    def flush(self) -> list[Packet]:
        return self._gathered(super().flush(), 1)

    def report(self) -> dict[str, int]:
        return {"packets": self._frames}


class HomePlugAvMapper(Block):
    """Deal a HomePlug AV frame's coded bits to its 917 carriers, each with the constellation that the mode gives it.

    Each point is turned by its carrier's reference phase. Filler goes on the carriers that hold no data, and completes
    the last symbol.

    `in` is packets of bits with a HomePlugAvFramer's fields. `out` is packets of whole symbols, of unit power.

    >>> [frame] = run_block([HomePlugAvFramer(mode="hs_robo"), UnpackBits(), HomePlugAvMapper()], b"plcflow")
    >>> len(frame.data) // 917  # uncoded, 4160 bits at 1832 a symbol
    3
    """

    inputs = {"in": Bits.packets}
    outputs = {"out": Samples.packets}

    def configure(self, bits: Stream) -> Stream:
        symbols = -(-(bits.frame or 1) // typical_layout(bits, "HomePlugAvFramer").symbol_bits)
        return bits.to(Samples, np.complex64).resized(symbols * CARRIERS).replace(symbol_items=1.0, power=1.0)

    def work(self, packets: list[Packet]) -> list[Packet]:
        return [packet.replace(mapped(packet.data, packet.fields["layout"].bits).ravel()) for packet in packets]


class HomePlugAvModulator(Block):
    """Make the real signal of a HomePlug AV frame: the preamble, the frame control's symbol and the payload's.

    The first two payload symbols have a guard of 7.56 µs, and the rest that of the mode. All parts are windowed, and
    overlap by 4.96 µs. The RMS level is 0.43. The preamble and the frame control count in Eb.

    `in` is a HomePlugAvMapper's packets, whose field `control` is sent. `out` is packets of samples.

    >>> chain = [HomePlugAvFramer(mode="hs_robo"), UnpackBits(), HomePlugAvMapper(), HomePlugAvModulator()]
    >>> round(float(run_block(chain, b"plcflow")[0].data.std()), 1)
    0.4
    """

    sample_rate: Hertz = Field(75e6, description="75 MHz, as in the standard, or 100 MHz")

    inputs = {"in": Samples.packets}
    outputs = {"out": Samples.packets}

    @model_validator(mode="after")
    def _has_a_whole_transform(self) -> Self:
        if self.sample_rate not in RATES:
            raise ValueError(f"sample_rate is 75 or 100 MHz, not {self.sample_rate:.9g} Hz. A Resampler gives others")
        return self

    def configure(self, carriers: Stream) -> Stream:
        shape: Any = (carriers.frame or 1) // CARRIERS, typical_layout(carriers, "HomePlugAvFramer").guard
        waveform = waveform_at(self.sample_rate)
        spectrum = np.zeros(waveform.size)
        spectrum[BINS] = spectrum[-BINS] = 1
        out = carriers.resized(waveform.samples(*shape))
        return out.replace(
            dtype=np.float32, sample_rate=self.sample_rate, power=waveform.power(*shape), spectrum=spectrum
        )

    def work(self, packets: list[Packet]) -> list[Packet]:
        frames = []
        for packet in packets:
            header, payload = control.points_of(packet.fields["control"]), packet.data.reshape(-1, CARRIERS)
            line = waveform_at(self.sample_rate).frame(header * CARRIER_TURNS, payload, packet.fields["layout"].guard)
            frames.append(packet.replace(line))
        return frames
