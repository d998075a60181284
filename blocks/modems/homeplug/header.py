"""The modem's preamble and header."""

import binascii
import functools

import numpy as np

from plcflow import Array

from ...coding.convolutional.encoder import encode
from ...coding.convolutional.search import ViterbiSearch
from ...modulation.ofdm.grid import OfdmGrid
from ...modulation.preamble import Preamble
from ...receivers.synchronisation.search import phases_of, power_of
from .profile import ADVANCE, FFT_SIZE, HALF_RATE, HEADER_SYMBOLS, SYMBOL, Profile

_HEADER_BITS, _LENGTH_BITS = 32, 14


def _bytes(mode: int, length: int) -> bytes:
    """Two bits of mode and fourteen of length, and their CRC-16."""
    fields = (mode << _LENGTH_BITS | length).to_bytes(2)
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)


class Header:
    """Four symbols of coherent BPSK against the preamble, on the carriers of a profile."""

    def __init__(self, profile: Profile) -> None:
        self.grid = OfdmGrid(FFT_SIZE, profile.bins, SYMBOL - FFT_SIZE, real=True)
        self._syncp = np.exp(1j * np.radians(profile.phases)).astype(np.complex64)
        self.preamble = Preamble(OfdmGrid(FFT_SIZE, profile.bins, 0, real=True), self._syncp, 6, FFT_SIZE * 3 // 2)
        places = np.arange(HEADER_SYMBOLS * profile.carriers).reshape(HEADER_SYMBOLS, -1)
        order = places % HALF_RATE.coded_bits(_HEADER_BITS)
        # (symbols, carriers): the coded bit in each place. Its copies lie a quarter of the band apart.
        self._order = np.array([np.roll(row, i * len(row) // HEADER_SYMBOLS) for i, row in enumerate(order)])

    def carriers(self, mode: int, length: int) -> Array:
        coded = encode(HALF_RATE, np.unpackbits(np.frombuffer(_bytes(mode, length), np.uint8))[None])[0]
        return np.asarray(np.where(coded[self._order], -self._syncp, self._syncp))

    def read(self, samples: Array, reference: Array, search: ViterbiSearch) -> tuple[int, int] | None:
        """The mode and the length, unless the CRC fails."""
        phases = phases_of(self.grid.demodulate(samples.reshape(HEADER_SYMBOLS, SYMBOL), ADVANCE))
        # The weight is the concentration of the von Mises distribution that has the reference's length as its mean.
        steadiness = np.minimum(power_of(reference), 0.8)
        soft = (phases * reference.conj()).real * (2 - steadiness) / (1 - steadiness)
        llrs = np.bincount(self._order.ravel(), soft.ravel()).astype(np.float32)
        received = np.packbits(search.decode(llrs[None])[0]).tobytes()
        fields = divmod(int.from_bytes(received[:2]), 1 << _LENGTH_BITS)
        return fields if _bytes(*fields) == received else None


header_of = functools.lru_cache(maxsize=16)(Header)


def header_search() -> ViterbiSearch:
    return ViterbiSearch(HALF_RATE, _HEADER_BITS, soft=False)
