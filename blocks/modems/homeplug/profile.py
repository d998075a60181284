"""What both ends of the modem agree on: carriers, modes, and the sizes of blocks and packets."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Kind, Stream

from ...coding.convolutional.code import ConvCode
from ...coding.interleavers import table_order
from ...coding.reed_solomon.code import reed_solomon

SAMPLE_RATE = 50e6
FFT_SIZE = 256
FIRST_BIN, LAST_BIN = 23, 106
AMATEUR_BINS = (36, 37, 52, 72, 73, 74, 92, 93)
LONG_BLOCK, SHORT_BLOCK, MAX_SYMBOLS = 40, 20, 160
_MIN_CARRIERS = 32  # with fewer, a short ROBO block holds no data
_ROW_SHIFT = 8

HALF_RATE = ConvCode(["171", "133"])


class Mode(NamedTuple):
    name: str
    bits: int  # on a carrier
    code: ConvCode
    copies: int
    parity_bytes: int  # in a Reed-Solomon word


#: In the order of their numbers in the header.
MODES = (
    Mode("robo", 1, HALF_RATE, 4, 8),
    Mode("dbpsk", 1, HALF_RATE, 1, 16),
    Mode("dqpsk12", 2, HALF_RATE, 1, 16),
    Mode("dqpsk34", 2, ConvCode(["171", "133"], puncture=["101", "110"]), 1, 16),
)


class BlockFormat:
    """The 20 or 40 OFDM symbols that hold one convolutional codeword, made of equal Reed-Solomon words."""

    def __init__(self, mode: Mode, carriers: int, symbols: int) -> None:
        self.mode, self.symbols = mode, symbols
        self.sent_bits = symbols * carriers * mode.bits
        self.distinct_bits = self.sent_bits // mode.copies
        steps = self.distinct_bits * len(mode.code.pattern) // int(mode.code.pattern.sum())
        room = (steps - mode.code.tail_steps) // 8
        self.words = -(-room // 255)
        self.rs = reed_solomon(room // self.words, room // self.words - mode.parity_bytes)
        self.data_bytes = self.words * self.rs.k
        self.word_bits = 8 * self.words * self.rs.n
        self.coded_bits = mode.code.coded_bits(self.word_bits)

        rows = carriers if mode.copies > 1 else 2 * carriers * mode.bits
        order = table_order(self.distinct_bits, rows, shift=_ROW_SHIFT * mode.bits).reshape(-1, carriers * mode.bits)
        #: (copies, distinct bits): the coded bit in each place. Numbers from `coded_bits` up are padding.
        self.order = np.array(
            [np.roll(order, copy * carriers // mode.copies, axis=1).ravel() for copy in range(mode.copies)]
        )
        #: (copies, coded bits): the places of each coded bit.
        self.places = (self.order.argsort(axis=1) + self.distinct_bits * np.arange(mode.copies)[:, None])[
            :, : self.coded_bits
        ]


class Slot(NamedTuple):
    """One block of a packet, and where it lies in the packet's bytes and in its sent bits."""

    format: BlockFormat
    data: slice
    bits: slice


@dataclass(frozen=True)
class Packet:
    """The layout of a packet's payload."""

    mode: Mode
    length: int
    slots: tuple[Slot, ...]

    @functools.cached_property
    def symbols(self) -> int:
        return sum(slot.format.symbols for slot in self.slots)


class Profile:
    """The carriers that a tone mask leaves, and the packets that they can hold."""

    def __init__(self, mask: tuple[int, ...]) -> None:
        self.bins = np.setdiff1d(np.arange(FIRST_BIN, LAST_BIN + 1), mask).astype(np.intp)
        self.carriers = len(self.bins)
        if self.carriers < _MIN_CARRIERS:
            raise ValueError(f"the mask leaves {self.carriers} carriers, and the modem needs {_MIN_CARRIERS}")
        self._formats = [
            [BlockFormat(mode, self.carriers, symbols) for symbols in (SHORT_BLOCK, LONG_BLOCK)] for mode in MODES
        ]
        #: The most payload bytes in a packet of each mode.
        self.capacities = [long.data_bytes * (MAX_SYMBOLS // LONG_BLOCK) for _, long in self._formats]
        #: The frames that hold any packet's bytes, and its sent bits.
        self.byte_frame, self.bit_frame = max(self.capacities), 2 * MAX_SYMBOLS * self.carriers
        self.packet = functools.lru_cache(maxsize=64)(self._packet)

    def holds(self, mode: int, length: int) -> bool:
        return 0 <= mode < len(MODES) and 0 < length <= self.capacities[mode]

    def _packet(self, mode: int, length: int) -> Packet:
        """Long blocks, and at the end a short one if that is enough."""
        if not self.holds(mode, length):
            raise ValueError(f"no packet has mode {mode} and {length} bytes")
        short, long = self._formats[mode]
        slots = []
        for index, first in enumerate(range(0, length, long.data_bytes)):
            block, bit = long if length - first > short.data_bytes else short, index * long.sent_bits
            slots.append(Slot(block, slice(first, first + block.data_bytes), slice(bit, bit + block.sent_bits)))
        return Packet(MODES[mode], length, tuple(slots))

    def packets(self, headers: Array) -> Iterator[Packet]:
        return (self.packet(int(mode), int(length)) for mode, length, _ in headers.tolist())


_profile = functools.lru_cache(maxsize=16)(Profile)

#: A frame on a `header` port holds the mode's number, the payload's length in bytes, and the packet's first sample.
HEADER_FRAME = 3
Headers = Kind("packet headers", np.int64)


def header_stream(packets: Stream) -> Stream:
    return packets.resized(HEADER_FRAME).to(Headers)


class ModemBlock(Block):
    """A block that must know the tone mask."""

    mask: list[Annotated[int, Field(ge=FIRST_BIN, le=LAST_BIN)]] = Field(
        list(AMATEUR_BINS), description="Bins from 23 to 106 that stay silent; by default, the amateur radio bands"
    )

    @model_validator(mode="after")
    def _leaves_enough_carriers(self) -> Self:
        _ = self.profile
        return self

    @property
    def profile(self) -> Profile:
        return _profile(tuple(self.mask))

    def _packet_frames(self, packets: Stream, frame: int) -> tuple[int, int]:
        """For `needs`: the input must already have one frame for each packet."""
        if packets.frame != frame:
            raise ValueError(
                f"it takes a packet in each frame of {frame}, but in carries {packets}. "
                "Give all the modem's blocks the same mask"
            )
        return frame, HEADER_FRAME
