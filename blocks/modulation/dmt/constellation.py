"""The QAM constellations of ADSL, of 1 to 15 bits, on the grid of odd integers.

A label's two lowest bits are its point's coset: the points of one coset lie on a grid of step 4.
"""

from functools import cache

import numpy as np

from plcflow import Array

MAX_BITS = 15
COSET_STEP = 4

_SMALL = {0: [0j], 1: [1 + 1j, -1 - 1j], 3: [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, -3 + 1j, 1 + 3j, -1 - 3j, 3 - 1j]}
# The two top bits of X and of Y in a cross, by the label's five highest bits.
_TOP_X = np.array([0] * 8 + [3] * 8 + [1, 1, 2, 2] + [0] * 4 + [3] * 4 + [1, 1, 2, 2])
_TOP_Y = np.array(([0] * 4 + [3] * 4) * 2 + [0] * 4 + [1, 2] * 4 + [3] * 4)


def _coordinate(labels: Array, first: int, count: int, top: Array | None = None) -> Array:
    """Two's complement of (two top bits if given, `count` alternate label bits down to bit `first`, 1)."""
    value = np.ones_like(labels)
    for k in range(count):
        value |= (labels >> first + 2 * k & 1) << k + 1
    width = count + 1
    if top is not None:
        value, width = value | top << width, width + 2
    return np.asarray(value - (value >> width - 1 << width))


@cache
def points(bits: int) -> Array:
    """The point of each label: a square for even sizes, and a cross for odd ones from 5."""
    labels = np.arange(1 << bits)
    if bits in _SMALL:
        result = np.array(_SMALL[bits])
    elif bits % 2 == 0:
        result = _coordinate(labels, 1, bits // 2) + 1j * _coordinate(labels, 0, bits // 2)
    else:
        top, count = labels >> bits - 5, (bits - 3) // 2
        result = _coordinate(labels, 1, count, _TOP_X[top]) + 1j * _coordinate(labels, 0, count, _TOP_Y[top])
    result.flags.writeable = False
    return result


@cache
def mean_energy(bits: int) -> float:
    return float(np.mean(points(bits).real ** 2 + points(bits).imag ** 2))


@cache
def rectangles(bits: int, coset: int) -> tuple[tuple[complex, Array], ...]:
    """A coset as the union of its widest and its tallest rectangle: each one's lowest corner, and its labels by (x, y).

    BPSK has two cosets, so each stands in for one more.
    """
    labels = np.arange(coset % (1 << bits), 1 << bits, 4)
    members = points(bits)[labels]
    found = []
    for across in (members.imag, members.real):
        lines, lengths = np.unique(across, return_counts=True)
        inside = np.isin(across, lines[lengths == lengths.max()])
        corner = complex(members[inside].real.min(), members[inside].imag.min())
        steps = (members[inside] - corner) / COSET_STEP
        x, y = steps.real.astype(int), steps.imag.astype(int)
        grid = np.zeros((x.max() + 1, y.max() + 1), np.int32)
        grid[x, y] = labels[inside]
        found.append((corner, grid))
    return tuple(found)


@cache
def wrong_bits_at_neighbours(bits: int) -> tuple[float, float]:
    """The least distance between points, and the label bits that differ from all those neighbours, for a mean point."""
    label_at = {point: label for label, point in enumerate(points(bits).tolist())}
    steps = [2 + 2j, -2 - 2j] if bits == 1 else [2, -2, 2j, -2j]
    wrong = sum(
        (label ^ label_at.get(point + step, label)).bit_count() for point, label in label_at.items() for step in steps
    )
    return abs(steps[0]), wrong / len(label_at)
