"""From bits to the carriers of a tone map."""

import functools

import numpy as np

from plcflow import Array

from .profile import SIZES
from .tables import CARRIER_TURNS, CARRIERS

_WIDEST_AXIS = 32


def _axis(bits: int) -> Array:
    """The level of each label, whose earliest bit is the lowest. The last is the sign, and the rest a Gray code."""
    if not bits:
        return np.zeros(1)
    steps = np.arange(1 << bits - 1)
    sizes = 2.0 * np.argsort(steps ^ steps >> 1) + 1
    return np.concatenate([-sizes, sizes])


def _levels() -> Array:
    table = np.zeros((max(SIZES) + 1, 2, _WIDEST_AXIS), np.float32)
    for size in SIZES[1:]:
        axes = _axis(size - size // 2), _axis(size // 2) * (1.29 if size == 3 else 1)
        for row, axis in zip(table[size], axes, strict=True):
            row[: len(axis)] = axis / np.sqrt(sum(np.mean(each**2) for each in axes))
    table.flags.writeable = False
    return table


#: (bits on the carrier, I or Q, label). I has the earlier and larger half of the bits.
LEVELS = _levels()


@functools.cache
def _filler() -> Array:
    """One period of the register that fills what holds no data."""
    states = [1023]
    while len(states) < 1023:
        states.append(states[-1] << 1 & 1023 | (states[-1] >> 2 ^ states[-1] >> 9) & 1)
    return np.array(states)


def mapped(bits: Array, sizes: Array) -> Array:
    """(symbols, carriers) with their reference phases, given the bits that each carrier holds."""
    symbols = -(-len(bits) // int(sizes.sum()))
    widths = np.tile(sizes.astype(np.intp), symbols)
    firsts = np.minimum(np.cumsum(widths) - widths, len(bits))
    held = np.minimum(widths, len(bits) - firsts)
    data = np.append(np.packbits(bits, bitorder="little"), [0, 0, 0])
    words = data[:-2] | data[1:-1] << 8 | data[2:] << 16
    labels = words[firsts >> 3] >> (firsts & 7) & (1 << held) - 1
    is_idle = widths == 0
    widths[is_idle] = 1
    drawing = np.flatnonzero(held < widths)
    labels[drawing] |= np.resize(_filler(), len(drawing)) << held[drawing] & (1 << widths[drawing]) - 1
    on_i = widths - widths // 2
    points = LEVELS[widths, 0, labels & (1 << on_i) - 1] + 1j * LEVELS[widths, 1, labels >> on_i]
    return np.asarray(points.reshape(symbols, CARRIERS) * np.where(sizes, CARRIER_TURNS, 1), np.complex64)
