"""What both ends of the modem agree on: the carriers that a mask leaves, and where a payload's bits go on them."""

import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block

from .tables import (
    BANDS,
    BOOST_DB,
    CODE,
    FFT_SIZE,
    HEADER_COPIES,
    MAX_WORD,
    MODES,
    OVERLAP,
    PILOT_SHIFT,
    PILOT_SPACING,
    TAIL_BITS,
    BandName,
    interleaved,
    sequence_turns,
)

_FEWEST_CARRIERS = 12  # with fewer, the preamble cannot be told from noise
_MODULATIONS = {1: "dbpsk", 2: "dqpsk", 3: "d8psk"}


class Format(NamedTuple):
    """All that a header says of its payload."""

    mode: str
    tone_map: int
    symbols: int
    words: int


class Layout(NamedTuple):
    fields: dict[str, Any]
    #: (symbols, carriers), with a coherent payload's two leading symbols. Each is a turn from the reference symbol.
    pilots: Array  # 0 where there is none
    turns: Array  # of the pilots and of the carriers that the tone map leaves out; 1 for data


class Profile:
    """A band, less its masked carriers."""

    def __init__(self, band: str, mask: tuple[int, ...]) -> None:
        self.band = own = BANDS[band]
        for outside in (each for each in mask if each not in own.bins):
            raise ValueError(f"mask has carrier {outside}, but {own.name} has carriers {own.bins[0]} to {own.bins[-1]}")
        self._is_on = ~np.isin(own.bins, mask)
        self.bins = tuple(np.array(own.bins)[self._is_on].tolist())
        self.carriers = len(self.bins)
        if self.carriers < _FEWEST_CARRIERS:
            raise ValueError(f"the mask leaves {self.carriers} carriers, and the modem needs {_FEWEST_CARRIERS}")
        #: Of the preamble, in degrees.
        self.phases = tuple((22.5 * np.array(own.phases)[self._is_on]).tolist())
        self.syncp = np.exp(1j * np.radians(self.phases)).astype(np.complex64)
        #: P as a symbol with a prefix.
        self.reference = (self.syncp * np.exp(-2j * np.pi * OVERLAP / FFT_SIZE * np.array(self.bins))).astype("c8")
        self.header_symbols = -(-HEADER_COPIES * CODE.coded_bits(own.header_bits) // self.carriers)
        self.layout = functools.lru_cache(maxsize=64)(self._layout)

    def _is_active(self, tone_map: int) -> Array:
        """For each carrier of the band."""
        return np.asarray(self._is_on & (tone_map >> np.arange(len(self._is_on)) // self.band.group & 1 > 0))

    def data_carriers(self, mode: str, tone_map: int) -> int:
        active = int(self._is_active(tone_map).sum())
        return active - MODES[mode].is_coherent * -(-active // PILOT_SPACING)

    def symbols_for(self, mode: str, tone_map: int, data_bytes: int) -> int:
        """Of one Reed-Solomon word."""
        own, unit = MODES[mode], self.band.symbol_unit
        bits = own.copies * CODE.coded_bits(8 * (data_bytes + own.parity_bytes))
        return unit * -(-bits // (unit * own.bits * self.data_carriers(mode, tone_map)))

    def room(self, mode: str, tone_map: int, symbols: int) -> int:
        """The bytes that so many symbols hold, parity included, which may be more than a word can have."""
        own = MODES[mode]
        return (symbols * self.data_carriers(mode, tone_map) * own.bits // (2 * own.copies) - TAIL_BITS) // 8

    def capacity(self, mode: str, tone_map: int, words: int) -> int:
        """The most bytes in a payload of so many words."""
        room = self.room(mode, tone_map, self.band.most_symbols // words)
        return words * (min(room, MAX_WORD) - MODES[mode].parity_bytes)

    def format_for(self, mode: str, tone_map: int, length: int) -> Format:
        words = 1 if length <= self.capacity(mode, tone_map, 1) else self.band.most_words
        return Format(mode, tone_map, words * self.symbols_for(mode, tone_map, -(-length // words)), words)

    def holds(self, given: Format) -> bool:
        """Whether a transmitter could choose it: each word has some data, and no symbols to spare."""
        mode, tone_map, symbols, words = given
        band = self.band
        if symbols % (words * band.symbol_unit) or symbols > band.most_symbols:
            return False
        if words > band.most_words or tone_map > band.all_tones:
            return False
        each, parity = symbols // words, MODES[mode].parity_bytes
        return self.room(mode, tone_map, each) > parity and each <= self.symbols_for(mode, tone_map, MAX_WORD - parity)

    def _layout(self, given: Format) -> Layout:
        mode, symbols, words = MODES[given.mode], given.symbols, given.words
        is_active = self._is_active(given.tone_map)
        is_pilot, active = np.zeros((symbols, len(is_active)), bool), np.flatnonzero(is_active)
        if mode.is_coherent:
            rows = np.arange(symbols)[:, None]
            comb = self.band.pilot_offset + np.arange(0, len(active), PILOT_SPACING) + PILOT_SHIFT * rows
            is_pilot[rows, active[comb % len(active)]] = True

        steps = np.where(is_pilot, 2, mode.bits * ~is_active)
        first = steps.cumsum().reshape(steps.shape) - steps + self.header_symbols * (len(is_active) - self.carriers)
        pilots = np.where(is_pilot, sequence_turns(first, 2), 0)[:, self._is_on]
        turns = np.where(pilots, pilots, np.where(is_active, 1, sequence_turns(first, mode.bits))[:, self._is_on])
        if mode.is_coherent:
            leading = 10 ** (BOOST_DB / 20) * np.outer([-1, 1], np.ones(self.carriers))
            pilots, turns = np.concatenate([leading, pilots]), np.concatenate([leading, turns])
        else:
            turns = turns.cumprod(axis=0)
        power = (self.header_symbols + (np.abs(turns) ** 2).mean(axis=1).sum()) / (self.header_symbols + len(turns))

        n = min(self.room(given.mode, given.tone_map, symbols // words), MAX_WORD)
        k, coded_bits = n - mode.parity_bytes, CODE.coded_bits(8 * n)
        columns = self.data_carriers(given.mode, given.tone_map)
        order = interleaved(columns, symbols // words * mode.bits, coded_bits, mode.copies)
        parts: list[dict[str, Any]] = []
        for is_data in np.split((is_active & ~is_pilot)[:, self._is_on], words):
            places = np.full(is_data.size * mode.bits, -1)
            places[np.repeat(is_data, mode.bits)] = order
            places.flags.writeable = False
            parts.append({"rs_n": n, "rs_k": k, "coded_bits": coded_bits, "places": places})
        fields = {
            **given._asdict(),
            "coherent": mode.is_coherent,
            "modulation": _MODULATIONS[mode.bits],
            "along": "reference" if mode.is_coherent else "time",
            "sample_rate": self.band.sample_rate,
            "carriers": self.carriers,
            "bins": self.bins,
            "phases": self.phases,
            "boost_db": BOOST_DB - 10 * math.log10(power),
            "padded_length": words * k,
            "data_blocks": tuple({"size": k, **part} for part in parts),
            "coded_blocks": tuple({"size": len(part["places"]), **part} for part in parts),
        }
        return Layout(fields, pilots.astype(np.complex64), turns.astype(np.complex64))


_profile = functools.lru_cache(maxsize=16)(Profile)


class ModemBlock(Block):
    """A block that must know the band and the tone mask."""

    band: BandName = Field("cenelec-a", description="36 carriers at 400 kHz, or 72 at 1.2 MHz")
    mask: list[int] = Field([], description="Carriers that stay silent: from 23 to 58, or in FCC from 33 to 104")

    @model_validator(mode="after")
    def _leaves_enough_carriers(self) -> Self:
        _ = self.profile
        return self

    @property
    def profile(self) -> Profile:
        return _profile(self.band, tuple(self.mask))
