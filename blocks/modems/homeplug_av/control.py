"""The frame control: its fields, its CRC in both orders, and its symbol."""

import functools

import numpy as np

from plcflow import Array

from ...coding.turbo.iterations import IterativeDecoder
from .profile import interleaving
from .tables import CARRIERS
from .turbo import turbo_code

TYPES = ("beacon", "data", "acknowledgement", "rts_cts", "sound", "reverse_data")
_COMMON = {"type": (0, 3), "network": (4, 4)}
_STATIONS = {"source": (8, 8), "destination": (16, 8), "link": (24, 8)}
#: By the type: each field's first bit and its width.
_FIELDS = {
    "data": _STATIONS
    | {"key": (36, 4), "is_short": (56, 1), "symbols": (57, 2), "tone_map": (59, 5), "length": (64, 12)},
    "sound": _STATIONS | {"is_short": (33, 1), "length": (40, 12)},
    "acknowledgement": {"destination": (8, 8)},
}
_CHECKED_BYTES, _CODED_BITS, _POLYNOMIAL = 13, 256, 0x800063
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@functools.cache
def _remainders() -> list[int]:
    table = [byte << 16 for byte in range(256)]
    for _ in range(8):
        table = [each << 1 & 0xFFFFFF ^ _POLYNOMIAL * (each >> 23) for each in table]
    return table


def crc(data: bytes, order: str) -> bytes:
    """`lsb` takes the bits as they are sent, and `msb` takes each byte from its top bit."""
    if order == "lsb":
        return crc(data.translate(_REVERSED), "msb").translate(_REVERSED)
    register, table = 0xFFFFFF, _remainders()
    for byte in data:
        register = register << 8 & 0xFFFFFF ^ table[register >> 16 ^ byte]
    return (register ^ 0xFFFFFF).to_bytes(3)


@functools.lru_cache(maxsize=64)
def crc_order(control: bytes) -> str | None:
    """The order in which its CRC holds."""
    data, check = control[:_CHECKED_BYTES], control[_CHECKED_BYTES:]
    return next((order for order in ("lsb", "msb") if crc(data, order) == check), None)


def packed(kind: str, order: str, **values: int) -> bytes:
    """Values that this type has no field for are left out."""
    values["type"] = TYPES.index(kind)
    word = sum(values.get(name, 0) << first for name, (first, _) in (_COMMON | _FIELDS.get(kind, {})).items())
    data = word.to_bytes(_CHECKED_BYTES, "little")
    return data + crc(data, order)


def unpacked(control: bytes) -> tuple[str, dict[str, int]]:
    word = int.from_bytes(control, "little")
    kind = TYPES[word & 7] if word & 7 < len(TYPES) else f"reserved_{word & 7}"
    places = _COMMON | _FIELDS.get(kind, {})
    return kind, {name: word >> first & (1 << width) - 1 for name, (first, width) in places.items()}


@functools.cache
def _places() -> Array:
    """The coded bit on I and on Q of each carrier in turn."""
    return np.asarray(
        interleaving(16, "1/2")[np.add.outer(np.arange(CARRIERS), np.array([0, 128])).ravel() % _CODED_BITS]
    )


@functools.lru_cache(maxsize=64)
def points_of(control: bytes) -> Array:
    """Its carriers, of unit power and without their reference phases."""
    bits = np.unpackbits(np.frombuffer(control, np.uint8), bitorder="little")[None]
    bits.flags.writeable = False
    points = np.array([-(0.5**0.5), 0.5**0.5], np.float32)[turbo_code(16, "1/2").encode(bits)[0][_places()]]
    points.flags.writeable = False
    return np.asarray(points.view(np.complex64))


class ControlDecoder:
    def __init__(self) -> None:
        self._decoder = IterativeDecoder(turbo_code(16, "1/2"), False, 0.75, 8, True, False)

    def decode(self, matched: Array) -> bytes | None:
        """From each carrier times its gain's conjugate, over its noise. None unless the CRC holds."""
        llrs = -np.bincount(_places(), matched.view(np.float32))
        control = np.packbits(llrs[:128] < 0, bitorder="little").tobytes()
        if not crc_order(control):  # on most lines the copies alone are enough
            scaled = (llrs / (np.abs(llrs).mean() or 1)).astype(np.float32)[None]
            scaled.flags.writeable = False
            control = np.packbits(self._decoder.decode(scaled).bits[0], bitorder="little").tobytes()
        return control if crc_order(control) else None
