"""The parts of a packet in time: preamble, header and payload symbols."""

import binascii
import functools

import numpy as np

from plcflow import Array

from ...coding.convolutional.encoder import encode
from ...dsp.windows import cross_faded, fade_in
from ...modulation.ofdm.grid import OfdmGrid
from .profile import FFT_SIZE, FIRST_BIN, HALF_RATE, Profile

ROLL_OFF = 8
#: From one symbol to the next. With the samples that fade out under the next symbol, the cyclic extension is 172.
SYMBOL = 420
SYNCP_SAMPLES, PREAMBLE_SAMPLES = 6 * FFT_SIZE, 7 * FFT_SIZE + FFT_SIZE // 2
HEADER_SYMBOLS = 4
HEADER_BITS = 32
_LENGTH_BITS = 14

#: Of bins 23 to 106, in units of π/8.
_SYNCP_PHASES = (
    0, 0, 15, 15, 14, 13, 12, 11, 9, 7, 6, 3, 1, 15, 12, 9, 6, 3, 15, 12, 8, 4, 0, 11, 7, 2, 13, 8,
    3, 13, 7, 2, 11, 5, 15, 8, 1, 10, 3, 11, 4, 12, 4, 12, 3, 11, 2, 9, 0, 7, 13, 3, 10, 15, 5, 11,
    0, 5, 10, 15, 3, 8, 12, 0, 4, 7, 11, 14, 1, 4, 7, 9, 11, 14, 15, 1, 3, 4, 5, 6, 7, 7, 8, 8,
)  # fmt: skip
_QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)
_FADE_IN = fade_in(ROLL_OFF)


def packet_samples(symbols: int) -> int:
    """The length of a packet with this many payload symbols, before its last roll-off."""
    return PREAMBLE_SAMPLES + (HEADER_SYMBOLS + symbols) * SYMBOL


def header_bytes(mode: int, length: int) -> bytes:
    """Two bits of mode and fourteen of length, and their CRC-16."""
    fields = (mode << _LENGTH_BITS | length).to_bytes(2)
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)


def read_header(received: bytes) -> tuple[int, int] | None:
    """The mode and the length, unless the CRC fails."""
    fields = divmod(int.from_bytes(received[:2]), 1 << _LENGTH_BITS)
    return fields if header_bytes(*fields) == received else None


class Waveform:
    """The signal of a packet on the carriers of a profile."""

    def __init__(self, profile: Profile) -> None:
        self.grid = OfdmGrid(FFT_SIZE, profile.bins, SYMBOL - FFT_SIZE, real=True)
        self.bare_grid = OfdmGrid(FFT_SIZE, profile.bins, 0, real=True)
        self.syncp = np.exp(1j * np.pi / 8 * np.take(_SYNCP_PHASES, profile.bins - FIRST_BIN)).astype(np.complex64)
        self._preamble = np.resize(self.bare_grid.modulate(self.syncp[None]), PREAMBLE_SAMPLES + ROLL_OFF)
        self._preamble[SYNCP_SAMPLES:] *= -1
        places = np.arange(HEADER_SYMBOLS * profile.carriers).reshape(HEADER_SYMBOLS, -1)
        order = places % HALF_RATE.coded_bits(HEADER_BITS)
        #: (symbols, carriers): the header's coded bit in each place. Its copies lie a quarter of the band apart.
        self.header_order = np.array([np.roll(row, i * len(row) // HEADER_SYMBOLS) for i, row in enumerate(order)])
        self._header = functools.lru_cache(maxsize=8)(self._header_carriers)

    def _header_carriers(self, mode: int, length: int) -> Array:
        coded = encode(HALF_RATE, np.unpackbits(np.frombuffer(header_bytes(mode, length), np.uint8))[None])[0]
        return np.asarray(np.where(coded[self.header_order], -self.syncp, self.syncp))

    def packet(self, mode: int, length: int, turns: Array) -> Array:
        """The samples of a packet whose payload turns each carrier by these (symbols, carriers) quarter turns."""
        header = self._header(mode, length)
        phases = np.cumsum(turns, axis=0, dtype=np.uint8) & 3
        symbols = self.grid.modulate(np.concatenate([header, _QUARTER_TURNS.take(phases) * header[-1]]))
        out = np.concatenate([self._preamble[:PREAMBLE_SAMPLES], symbols.ravel(), np.zeros(ROLL_OFF, np.float32)])
        out[:ROLL_OFF] *= _FADE_IN
        joints = PREAMBLE_SAMPLES + SYMBOL * np.arange(len(symbols) + 1)[:, None] + np.arange(ROLL_OFF)
        suffixes = np.vstack([self._preamble[PREAMBLE_SAMPLES:], symbols[:, self.grid.prefix :][:, :ROLL_OFF]])
        out[joints] = cross_faded(out[joints], suffixes, _FADE_IN)
        return out


waveform = functools.lru_cache(maxsize=16)(Waveform)
