"""The constants of G3-PLC, and the rules that need no tone mask."""

import math
from typing import Literal, NamedTuple

import numpy as np

from plcflow import Array

from ...coding.convolutional.code import ConvCode
from ...coding.scrambler import continued

FFT_SIZE = 256
#: From one symbol to the next. The standard's prefix is 30 samples, and a symbol's last 8 lie under the next one. Here
#: that is a prefix of 22 and a joint of 8, with each carrier delayed by the 8 samples.
SYMBOL, OVERLAP = 278, 8
#: Eight P, and M until the header starts.
REPEATS, INVERTED = 8, 376
#: Of the preamble, and of the two symbols that lead a coherent payload, over all other symbols.
BOOST_DB = 3.0
CODE = ConvCode(["171", "133"])
MAX_WORD, TAIL_BITS = 255, 6
HEADER_COPIES = 6
PILOT_SPACING, PILOT_SHIFT = 12, 2

SEQUENCE = continued(np.ones(7, np.uint8), (4, 7), 127)[-127:]


class Band(NamedTuple):
    name: str
    sample_rate: float
    first_bin: int
    phases: tuple[int, ...]  # of the preamble, in units of π/8
    group: int  # carriers for each bit of the tone map
    pilot_offset: int
    symbol_unit: int  # a payload is a multiple of so many symbols
    most_symbols: int
    most_words: int
    is_header_coherent: bool
    header: tuple[tuple[str, int], ...]  # its fields and their widths
    crc_polynomial: int  # with its top term
    crc_order: tuple[int, ...]  # the bits of the CRC as they are sent

    @property
    def bins(self) -> range:
        return range(self.first_bin, self.first_bin + len(self.phases))

    @property
    def all_tones(self) -> int:
        return (1 << len(self.phases) // self.group) - 1

    @property
    def header_bits(self) -> int:
        return sum(width for _, width in self.header) + len(self.crc_order)


BandName = Literal["cenelec-a", "fcc"]
BANDS = {
    "cenelec-a": Band(
        name="CENELEC-A",
        sample_rate=400e3,
        first_bin=23,
        phases=(
            2, 1, 0, 15, 14, 12, 10, 7, 3, 15, 11, 6, 1, 11, 5, 14, 7, 15,
            7, 15, 6, 13, 2, 8, 13, 2, 6, 10, 13, 0, 2, 3, 5, 6, 7, 7,
        ),
        group=6,
        pilot_offset=6,
        symbol_unit=4,
        most_symbols=252,
        most_words=1,
        is_header_coherent=False,
        header=(("phase_counter", 8), ("modulation", 2), ("length", 6), ("tones_0", 8), ("coherent", 1), ("type", 3)),
        crc_polynomial=0x25,
        crc_order=(3, 2, 1, 0, 4),
    ),
    "fcc": Band(
        name="FCC",
        sample_rate=1.2e6,
        first_bin=33,
        phases=(
            2, 1, 1, 0, 0, 15, 14, 12, 11, 9, 7, 4, 1, 15, 12, 9, 5, 1, 14, 10, 5, 0, 12, 6,
            1, 12, 6, 0, 10, 3, 13, 6, 15, 7, 0, 8, 0, 8, 15, 6, 14, 4, 11, 2, 8, 14, 3, 9,
            15, 3, 8, 13, 1, 5, 9, 13, 1, 4, 7, 10, 13, 15, 1, 3, 4, 5, 7, 7, 8, 9, 10, 10,
        ),
        group=3,
        pilot_offset=36,
        symbol_unit=1,
        most_symbols=511,
        most_words=2,
        is_header_coherent=True,
        header=(
            ("phase_counter", 8), ("modulation", 3), ("coherent", 1), ("type", 3), ("length", 9),
            ("tones_0", 8), ("tones_1", 8), ("tones_2", 8), ("zeros", 3), ("one_word", 1), ("zeros", 6),
        ),
        crc_polynomial=0x107,
        crc_order=(7, 6, 5, 4, 3, 2, 1, 0),
    ),
}  # fmt: skip


class Mode(NamedTuple):
    number: int  # in the header
    is_coherent: bool
    bits: int  # on a carrier
    copies: int = 1
    parity_bytes: int = 16


ModeName = Literal["robust", "dbpsk", "dqpsk", "d8psk", "coherent-robust", "bpsk", "qpsk", "8psk"]
MODES = {
    "robust": Mode(0, False, 1, copies=4, parity_bytes=8),
    "dbpsk": Mode(1, False, 1),
    "dqpsk": Mode(2, False, 2),
    "d8psk": Mode(3, False, 3),
    "coherent-robust": Mode(0, True, 1, copies=4, parity_bytes=8),
    "bpsk": Mode(1, True, 1),
    "qpsk": Mode(2, True, 2),
    "8psk": Mode(3, True, 3),
}


def interleaver_steps(m: int, n: int) -> tuple[int, int, int, int]:
    """mi, mj, ni and nj, for m columns and n rows."""
    (mi, mj), (nj, ni) = (
        [*(step for step in range(3, size) if math.gcd(step, size) == 1), 1, 1][:2] for size in (m, n)
    )
    return (mi, mj, ni, nj) if (mi + ni % n * mj) % m else (mi, mj, nj, ni)


def interleaved(m: int, n: int, coded_bits: int, copies: int) -> Array:
    """The coded bit in each place of m columns and n rows, or -1 for padding."""
    mi, mj, ni, nj = interleaver_steps(m, n)
    j, i = np.divmod(np.arange(m * n), m)
    rows = (j * nj + i * ni) % n
    places = np.argsort((i * mi + rows * mj) % m + rows * m) // copies
    return np.where(places < coded_bits, places, -1)


def sequence_turns(first: Array, bits: int) -> Array:
    """The turns of the phase that so many bits of the sequence give, from each of these positions."""
    label = sum(SEQUENCE[(first + bit) % len(SEQUENCE)].astype(int) << bit for bit in range(bits))
    return np.asarray(np.exp(2j * np.pi * (label ^ label >> 1 ^ label >> 2) / (1 << bits)))
