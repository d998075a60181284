"""What both ends of the modem agree on: carriers, modes, and the sizes of blocks and packets."""

import functools
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Block

from ...coding.convolutional.code import ConvCode
from ...coding.interleavers import table_order

SAMPLE_RATE = 50e6
FFT_SIZE = 256
FIRST_BIN, LAST_BIN = 23, 106
AMATEUR_BINS = (36, 37, 52, 72, 73, 74, 92, 93)
LONG_BLOCK, SHORT_BLOCK, MAX_SYMBOLS = 40, 20, 160
_MIN_CARRIERS = 32  # with fewer, a short ROBO block holds no data
_ROW_SHIFT = 8
#: From one symbol to the next. With the 8 samples that fade out under the next symbol, the cyclic extension is 172.
SYMBOL = 420
HEADER_SYMBOLS = 4
#: Each transform ends this many samples early. That leaves room for echoes from 48 samples before the strongest path
#: to 108 after it, and for the clock's drift over a packet.
ADVANCE = 48

#: Of bins 23 to 106, in units of π/8.
_SYNCP_PHASES = (
    0, 0, 15, 15, 14, 13, 12, 11, 9, 7, 6, 3, 1, 15, 12, 9, 6, 3, 15, 12, 8, 4, 0, 11, 7, 2, 13, 8,
    3, 13, 7, 2, 11, 5, 15, 8, 1, 10, 3, 11, 4, 12, 4, 12, 3, 11, 2, 9, 0, 7, 13, 3, 10, 15, 5, 11,
    0, 5, 10, 15, 3, 8, 12, 0, 4, 7, 11, 14, 1, 4, 7, 9, 11, 14, 15, 1, 3, 4, 5, 6, 7, 7, 8, 8,
)  # fmt: skip

HALF_RATE = ConvCode(["171", "133"])


class Mode(NamedTuple):
    name: str
    bits: int  # on a carrier
    puncture: tuple[str, ...] | None
    copies: int
    parity_bytes: int  # in a Reed-Solomon word


#: In the order of their numbers in the header.
MODES = (
    Mode("robo", 1, None, 4, 8),
    Mode("dbpsk", 1, None, 1, 16),
    Mode("dqpsk12", 2, None, 1, 16),
    Mode("dqpsk34", 2, ("101", "110"), 1, 16),
)
MODE_NAMES = [mode.name for mode in MODES]
ModeName = Literal["robo", "dbpsk", "dqpsk12", "dqpsk34"]


class BlockFormat:
    """The 20 or 40 OFDM symbols that hold one convolutional codeword, made of equal Reed-Solomon words."""

    def __init__(self, mode: Mode, carriers: int, symbols: int) -> None:
        code = ConvCode(["171", "133"], puncture=mode.puncture)
        self.symbols, self.sent_bits = symbols, symbols * carriers * mode.bits
        distinct_bits = self.sent_bits // mode.copies
        room = (distinct_bits * len(code.pattern) // int(code.pattern.sum()) - code.tail_steps) // 8
        words = -(-room // 255)
        n, k = room // words, room // words - mode.parity_bytes
        self.data_bytes, coded_bits = words * k, code.coded_bits(8 * words * n)

        rows = carriers if mode.copies > 1 else 2 * carriers * mode.bits
        order = table_order(distinct_bits, rows, shift=_ROW_SHIFT * mode.bits).reshape(-1, carriers * mode.bits)
        places = np.ravel([np.roll(order, copy * carriers // mode.copies, axis=1) for copy in range(mode.copies)])
        places = np.where(places < coded_bits, places, -1)  # the coded bit in each place, or -1 for padding
        places.flags.writeable = False
        fields = {"rs_n": n, "rs_k": k, "puncture": mode.puncture, "coded_bits": coded_bits, "places": places}
        #: As a part of a packet, before and after coding.
        self.data_part, self.coded_part = ({"size": size, **fields} for size in (self.data_bytes, self.sent_bits))


class Profile:
    """The carriers that a tone mask leaves, and the packets that they can hold."""

    def __init__(self, mask: tuple[int, ...]) -> None:
        self.bins = tuple(each for each in range(FIRST_BIN, LAST_BIN + 1) if each not in mask)
        self.carriers = len(self.bins)
        if self.carriers < _MIN_CARRIERS:
            raise ValueError(f"the mask leaves {self.carriers} carriers, and the modem needs {_MIN_CARRIERS}")
        #: Of the preamble, in degrees.
        self.phases = tuple(22.5 * _SYNCP_PHASES[each - FIRST_BIN] for each in self.bins)
        self._formats = [
            [BlockFormat(mode, self.carriers, symbols) for symbols in (SHORT_BLOCK, LONG_BLOCK)] for mode in MODES
        ]
        #: The most payload bytes in a packet of each mode.
        self.capacities = [long.data_bytes * (MAX_SYMBOLS // LONG_BLOCK) for _, long in self._formats]
        self.fields = functools.lru_cache(maxsize=64)(self._fields)

    def holds(self, mode: int, length: int) -> bool:
        return 0 <= mode < len(MODES) and 0 < length <= self.capacities[mode]

    def _fields(self, mode: int, length: int) -> dict[str, Any]:
        """Those of a packet. It has long blocks, and at the end a short one if that is enough."""
        if not self.holds(mode, length):
            raise ValueError(f"no packet has mode {mode} and {length} bytes")
        short, long = self._formats[mode]
        blocks = [long if length - first > short.data_bytes else short for first in range(0, length, long.data_bytes)]
        return {
            "mode": MODES[mode].name,
            "length": length,
            "modulation": "dbpsk" if MODES[mode].bits == 1 else "dqpsk",
            "carriers": self.carriers,
            "bins": self.bins,
            "phases": self.phases,
            "symbols": sum(block.symbols for block in blocks),
            "padded_length": sum(block.data_bytes for block in blocks),
            "data_blocks": tuple(block.data_part for block in blocks),
            "coded_blocks": tuple(block.coded_part for block in blocks),
        }


_profile = functools.lru_cache(maxsize=16)(Profile)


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
