"""The header: its bits, its carriers, and how it is read."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from plcflow import Array

from ...coding.convolutional.encoder import encode
from ...coding.convolutional.search import ViterbiSearch
from .profile import Format, Profile
from .tables import CODE, HEADER_COPIES, MODES, Band, interleaved

_MODE_NAMES = {(mode.number, mode.is_coherent): name for name, mode in MODES.items()}


def crc(bits: list[int], polynomial: int) -> int:
    """It starts at all ones, and is inverted."""
    top = 1 << polynomial.bit_length() - 2
    register = ones = 2 * top - 1
    for bit in bits:
        register = (register << 1 ^ polynomial * (bit ^ (register >= top))) & ones
    return register ^ ones


def bits_of(band: Band, values: Mapping[str, int]) -> list[int]:
    bits = [values.get(name, 0) >> bit & 1 for name, width in band.header for bit in reversed(range(width))]
    check = crc(bits, band.crc_polynomial)
    return bits + [check >> bit & 1 for bit in band.crc_order]


def values_in(band: Band, bits: list[int]) -> dict[str, int] | None:
    """The fields, unless the CRC fails. Reserved bits are not checked."""
    end = len(bits) - len(band.crc_order)
    check, text, values = crc(bits[:end], band.crc_polynomial), "".join(map(str, bits)), {}
    if bits[end:] != [check >> bit & 1 for bit in band.crc_order]:
        return None
    for name, width in band.header:
        values[name], text = int(text[:width], 2), text[width:]
    return values


def values_for(band: Band, given: Format) -> dict[str, int]:
    mode = MODES[given.mode]
    return {
        "modulation": mode.number,
        "coherent": mode.is_coherent,
        "length": given.symbols // band.symbol_unit,
        "one_word": given.words == 1,
        **{f"tones_{byte}": given.tone_map >> 8 * byte & 0xFF for byte in range(3)},
    }


def format_in(band: Band, values: Mapping[str, int]) -> Format | None:
    mode = _MODE_NAMES.get((values["modulation"], bool(values["coherent"])))
    tone_map = sum(values.get(f"tones_{byte}", 0) << 8 * byte for byte in range(3))
    return Format(mode, tone_map, values["length"] * band.symbol_unit, 2 - values.get("one_word", 1)) if mode else None


class Header:
    """BPSK on all the carriers of a profile, turning from P."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._band = profile, profile.band
        self._coded_bits = CODE.coded_bits(self._band.header_bits)
        self._places = interleaved(profile.carriers, profile.header_symbols, self._coded_bits, HEADER_COPIES)
        #: Noise matches the best of 2ⁿ headers by up to √(2 n ln 2) deviations.
        self._least_match = math.sqrt(2 * math.log(2) * self._band.header_bits) + 0.5
        self._signs = functools.lru_cache(maxsize=256)(self._signs_for)

    def _signs_for(self, bits: tuple[int, ...]) -> Array:
        """Of each place's turn."""
        coded = np.append(encode(CODE, np.array([bits], np.uint8))[0], 0)
        return np.asarray(1 - 2 * coded[self._places].astype(np.float32))

    def carriers(self, bits: list[int]) -> Array:
        signs = self._signs(tuple(bits)).reshape(-1, self._profile.carriers)
        return np.asarray((signs if self._band.is_header_coherent else signs.cumprod(axis=0)) * self._profile.reference)

    def soft_turns(self, symbols: Array, gains: Array, powers: Array) -> Array:
        """The LLR of each place's turn, given the channel's gains and the power received around each place."""
        noise = np.maximum(powers - np.abs(gains) ** 2, 0.3 * powers)
        soft = np.tanh(2 * (symbols * (gains * self._profile.reference).conj()).real / noise)
        if not self._band.is_header_coherent:
            soft[1:] = soft[1:] * soft[:-1]
        return np.asarray(2 * np.arctanh(0.96 * soft.ravel()))

    def read(self, turns: Array, search: ViterbiSearch) -> tuple[list[int], dict[str, int]] | None:
        """The bits and the fields. They must fit better than any would fit noise, since a CRC of 5 bits is weak."""
        llrs = np.bincount(self._places + 1, turns)
        least = self._least_match * math.sqrt(turns @ turns)
        if np.abs(llrs).sum() <= least:
            return None
        bits = search.decode(llrs[None, 1:])[0][0].tolist()
        values = values_in(self._band, bits)
        return (bits, values) if values and self._signs(tuple(bits)) @ turns > least else None


header_of = functools.lru_cache(maxsize=16)(Header)
