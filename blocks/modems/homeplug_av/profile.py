"""What both ends agree on: the modes and tone maps, and how each lays its blocks on symbols."""

import functools
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from plcflow import Array, Seconds, YamlEntry

from .tables import CARRIERS
from .turbo import Rate

#: Times count ticks of 40 ns, which are 3 samples at 75 MS/s and 4 at 100 MS/s.
TICK = 40e-9
BODY, ROLL_OFF, CONTROL_GUARD = 1024, 124, 458
SHORT_GUARD, MEDIUM_GUARD, LONG_GUARD = GUARDS = (139, 189, 1178)
#: The frame control's length counts units of 1.28 µs in twelve bits.
LENGTH_UNIT, MAX_LENGTH = 32, 4095
#: The bits that a carrier can hold.
SIZES = (0, 1, 2, 3, 4, 6, 8, 10)
#: A block's header and CRC.
BLOCK_OVERHEAD = 8
#: By the block's bytes and the rate: the first parity row, and the step between rows.
_ROW_ORDER = {
    (16, "1/2"): (16, 4),
    (136, "1/2"): (136, 16),
    (520, "1/2"): (520, 16),
    (136, "16/21"): (40, 8),
    (520, "16/21"): (170, 16),
}
#: The turn in which rows of information and of parity are sent.
_MERGING = {"1/2": "IP", "16/21": "IIIP" * 5 + "I"}


def ticks(seconds: float) -> int:
    return round(seconds / TICK)


def _named_guard(given: Any) -> Any:
    names = {name: guard * TICK for name, guard in zip(("short", "medium", "long"), GUARDS, strict=True)}
    return names.get(given.strip().casefold(), given) if isinstance(given, str) else given


def _known_guard(seconds: float) -> float:
    if not 0 < seconds < 1e-3 or ticks(seconds) not in GUARDS:
        raise ValueError("the guard is 5.56 us, 7.56 us or 47.12 us")
    return seconds


Guard = Annotated[Seconds, BeforeValidator(_named_guard), AfterValidator(_known_guard)]
ResponseGap = Annotated[Seconds, Field(ge=0, le=1e-3)]
ModeName = Annotated[
    Literal["std_robo", "hs_robo", "mini_robo"],
    BeforeValidator(lambda name: re.sub(r"[\s-]", "_", name.casefold()) if isinstance(name, str) else name),
]


class Mode(NamedTuple):
    """A ROBO mode or a negotiated tone map."""

    name: str
    number: int  # the tone map index
    bits: bytes  # on each carrier
    rate: str
    guard: int
    copies: int = 1
    block_bytes: int | None = None  # a tone map takes either size


def _robo(name: str, number: int, copies: int, block_bytes: int, guard: int) -> Mode:
    bits = bytes([2] * (CARRIERS - CARRIERS % copies)).ljust(CARRIERS, b"\0")
    return Mode(name, number, bits, "1/2", guard, copies, block_bytes)


ROBO = (
    _robo("std_robo", 0, 4, 520, SHORT_GUARD),
    _robo("hs_robo", 1, 2, 520, SHORT_GUARD),
    _robo("mini_robo", 2, 5, 136, MEDIUM_GUARD),
)
ROBO_BY_NAME = {mode.name: mode for mode in ROBO}


def tone_map(index: int, bits: Any, rate: str, guard: int) -> Mode:
    return Mode(f"tone_map_{index}", index, np.broadcast_to(bits, CARRIERS).astype(np.uint8).tobytes(), rate, guard)


def read_tone_map(path: Path) -> Mode:
    whole = YamlEntry.read(path)
    given = whole.mapping("index", "rate", "guard", "bits")
    for key in ("bits", "rate"):
        if key not in given:
            raise whole.fault(f"a tone map needs {key}.", "Such as `bits: 4` and `rate: 1/2`.")
    bits = [entry.parsed(int) for entry in given["bits"].items()]
    if len(bits) not in (1, CARRIERS):
        raise given["bits"].fault(f"bits is one number, or one for each of {CARRIERS} carriers, not {len(bits)}.")
    for entry, size in zip(given["bits"].items(), bits, strict=True):
        if size not in SIZES:
            raise entry.fault(f"a carrier holds 0, 1, 2, 3, 4, 6, 8 or 10 bits, not {size}.")
    if not any(bits):
        raise given["bits"].fault("no carrier holds any bits.")
    index = given["index"].parsed(Annotated[int, Field(ge=4, le=31)]) if "index" in given else 4
    guard = ticks(given["guard"].parsed(Guard)) if "guard" in given else SHORT_GUARD
    return tone_map(index, bits, given["rate"].parsed(Rate), guard)


def tone_map_text(mode: Mode) -> str:
    rows = (", ".join(map(str, mode.bits[first : first + 30])) for first in range(0, CARRIERS, 30))
    listed = ",\n  ".join(rows)
    return f"index: {mode.number}\nrate: {mode.rate}\nguard: {mode.guard * TICK * 1e6:.2f} us\nbits: [\n  {listed}]\n"


@functools.cache
def interleaving(block_bytes: int, rate: str) -> Array:
    """For each bit that is sent, its place in the turbo encoder's output."""
    (offset, step), rows = _ROW_ORDER[block_bytes, rate], 2 * block_bytes
    parity_rows = rows if rate == "1/2" else rows * 5 // 16
    information = np.argsort(np.arange(rows) % step, kind="stable")
    parity = (offset + (information if rate == "1/2" else step * np.arange(parity_rows))) % parity_rows
    is_parity = np.resize([each == "P" for each in _MERGING[rate]], rows + parity_rows)
    columns = (np.arange(len(is_parity))[:, None] // 2 + np.arange(4)) % 4
    places = np.empty_like(columns)
    places[~is_parity] = information[:, None] + rows * columns[~is_parity]
    places[is_parity] = 4 * rows + parity[:, None] + parity_rows * columns[is_parity]
    return _fixed(places.ravel())


@functools.cache
def copying(coded_bits: int, copies: int) -> Array:
    """For each bit that is sent, its place in the interleaved block. ROBO's copies fall on different carriers."""
    if copies == 1:
        return _fixed(np.arange(coded_bits))
    segment = 2 * (CARRIERS // copies)
    segments = -(-coded_bits // segment)
    padded, rest = np.arange(segments * segment) % coded_bits, segments % copies
    shifts = range(copies) if not rest else (0, 0, 1, 1) if (copies, rest) == (4, 2) else [0] * copies
    return _fixed(np.concatenate([np.roll(padded, shift * segment) for shift in shifts]))


def _fixed(table: Array) -> Array:
    table.flags.writeable = False
    return table


def payload_ticks(symbols: int, guard: int) -> int:
    """The first two symbols have the medium guard in every mode."""
    return symbols * (BODY + guard) + min(symbols, 2) * (MEDIUM_GUARD - guard)


class Layout:
    """A mode with a size of block and a guard."""

    def __init__(self, mode: Mode, block_bytes: int, guard: int) -> None:
        self.mode, self.block_bytes, self.guard = mode, block_bytes, guard
        self.bits = np.frombuffer(mode.bits, np.uint8)
        order = interleaving(block_bytes, mode.rate)
        self.copying = copying(len(order), mode.copies)
        self.symbol_bits, self.sent_bits = int(self.bits.sum()), len(self.copying)
        self._fields = {
            "mode": mode.name,
            "block_bytes": block_bytes,
            "rate": mode.rate,
            "guard": guard * TICK,
            "coded_bits": len(order),
            "interleaving": order,
            "copying": self.copying,
            "layout": self,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return layout_of, (self.mode, self.block_bytes, self.guard)

    def __repr__(self) -> str:
        return f"Layout({self.mode.name}, {self.block_bytes} bytes, guard {self.guard * TICK * 1e6:.2f} us)"

    def symbols(self, blocks: int) -> int:
        return -(-blocks * self.sent_bits // self.symbol_bits)

    def blocks(self, symbols: int) -> int:
        return symbols * self.symbol_bits // self.sent_bits

    def length(self, symbols: int, response_gap: float) -> int:
        """What the frame control says of this many symbols."""
        return math.ceil((payload_ticks(symbols, self.guard) + ROLL_OFF + ticks(response_gap)) / LENGTH_UNIT)

    def symbols_in(self, length: float, response_gap: float) -> float:
        rest = length * LENGTH_UNIT - ROLL_OFF - ticks(response_gap) - 2 * (BODY + MEDIUM_GUARD)
        return 2 + rest / (BODY + (self.guard if rest > 0 else MEDIUM_GUARD))

    def fields(self, blocks: int) -> dict[str, Any]:
        return self._fields | {"blocks": blocks, "symbols": self.symbols(blocks)}


layout_of = functools.lru_cache(maxsize=256)(Layout)
