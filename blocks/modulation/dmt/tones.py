"""A symbol's tones with their sizes and energies, and how data bits go onto them, with or without Wei's code."""

import numpy as np
from numpy.typing import ArrayLike

from plcflow import Array, simd

from ..side_information import inverse
from . import kernels
from .constellation import COSET_STEP, MAX_BITS, mean_energy, points, rectangles
from .kernels import LANES, STATES, Layout, Scratch


def _heads(tones: int) -> Array:
    """The width and shift of each pair's data bits among (u3 u2 u1)."""
    heads = np.tile([3, 0], (-(-tones // 2), 1))
    heads[-2:] = 1, 2  # u1 and u2 lead back to state zero
    if tones % 2:
        heads[0] = (1, 1) if len(heads) > 2 else (0, 0)  # the empty tone's coset is zero, so u1 = u3 = 0
    return heads


def data_bits(sizes: Array, trellis: bool) -> int:
    """The data bits that tones of these sizes carry. The trellis code takes one bit a pair, and four to terminate."""
    return int(np.sum(sizes - 2) + _heads(len(sizes))[:, 0].sum() if trellis else np.sum(sizes))


def _constellations(sizes: set[int]) -> tuple[Array, ...]:
    """The last four tables of a Layout."""
    first_point, bounds = np.zeros(MAX_BITS + 1, np.int64), np.zeros((MAX_BITS + 1, 4, 2, 5), np.float32)
    all_points: list[Array] = []
    labels: list[Array] = []
    for size in sizes:
        first_point[size] = sum(map(len, all_points))
        all_points.append(points(size))
        for coset in range(4):
            for which, (corner, grid) in enumerate(rectangles(size, coset)):
                start, at = sum(map(len, labels)), corner / COSET_STEP
                bounds[size, coset, which] = at.real, at.imag, grid.shape[0] - 1, grid.shape[1] - 1, start
                labels.append(grid.ravel())
    joined = np.concatenate(all_points)
    return np.array([joined.real, joined.imag], np.float32), first_point, bounds, np.concatenate(labels)


class Tones:
    """Maps symbols of data bits to points and back."""

    def __init__(self, sizes: ArrayLike, energies: ArrayLike, trellis: bool) -> None:
        size = np.asarray(sizes, np.int64)
        least = 2 if trellis else 1
        if size.ndim != 1 or not len(size) or size.min() < least or size.max() > MAX_BITS:
            raise ValueError(f"each tone takes {least} to {MAX_BITS} bits{' in the trellis code' if trellis else ''}")
        self.count, self.bits = len(size), data_bits(size, trellis)
        if not self.bits:
            raise ValueError("one tone of 2 bits leaves the trellis code no room for data")
        self.words = -(-self.bits // 32)
        self._amplitudes = np.sqrt(np.asarray(energies, float) / np.array([mean_energy(b) for b in size.tolist()]))

        empty = self.count % 2 if trellis else 0
        tone, size = np.pad(np.arange(self.count), (empty, 0)), np.pad(size, (empty, 0))
        if trellis:
            heads = _heads(self.count)
            widths = np.column_stack([heads[:, 0], np.maximum(size - 2, 0).reshape(-1, 2)])
            starts = (np.cumsum(widths) - widths.ravel()).reshape(-1, 3)
            offset, head = starts[:, 1:].flatten(), np.column_stack([starts[:, 0], heads])
        else:
            offset, head = np.cumsum(size) - size, np.empty((0, 3), np.int64)
        amplitude = self._amplitudes[tone].astype(np.float32)
        self._layout = Layout(tone, size, offset, head, amplitude, *_constellations(set(size.tolist())))

    def scratch(self) -> Scratch:
        slots, pairs = len(self._layout.size), len(self._layout.head)
        return Scratch(
            words=simd.empty((self.words + 2, LANES), np.int32),
            floats=simd.empty((2 * self.count, LANES), np.float32),
            labels=simd.empty((slots, LANES), np.int32),
            costs=simd.empty((slots, 4, LANES), np.float32),
            nearest=simd.empty((slots, 4, LANES), np.int32),
            subsets=simd.empty((8, LANES), np.float32),
            metrics=simd.empty((2, STATES, LANES), np.float32),
            decisions=simd.empty((pairs, 2, LANES), np.int32),
        )

    def scales(self, gains: ArrayLike = 1.0, noise: ArrayLike = 0.0) -> Array:
        """What `demodulate` needs to know of each tone's gain and noise variance."""
        step = np.asarray(gains) * self._amplitudes * COSET_STEP
        variances = np.broadcast_to(noise, self.count)
        weights = np.abs(step) ** 2 / variances if variances.all() else (step != 0) * 1.0
        factors = inverse(step).astype(complex)
        columns = [factors.real, factors.imag, weights / (weights.max() or 1)]
        return np.ascontiguousarray(np.array(columns, np.float32).T[self._layout.tone])

    def pack(self, bits: Array) -> Array:
        """(symbols, bits) as (symbols, words), first bit lowest."""
        packed = np.zeros((len(bits), 4 * self.words), np.uint8)
        packed[:, : -(-self.bits // 8)] = np.packbits(bits, axis=1, bitorder="little")
        return packed.view(np.int32)

    def unpack(self, words: Array) -> Array:
        return np.unpackbits(words.view(np.uint8), axis=1, count=self.bits, bitorder="little")

    def modulate(self, words: Array, scratch: Scratch) -> Array:
        sent = np.empty((len(words), self.count), np.complex64)
        kernels.modulate(words, self._layout, scratch, sent.view(np.float32))
        return sent

    def demodulate(self, received: Array, scales: Array, scratch: Scratch) -> Array:
        """The data words of the most likely points."""
        floats = received.astype(np.complex64, copy=False).view(np.float32)
        floats.setflags(write=False)
        words = np.empty((len(received), self.words), np.int32)
        kernels.demodulate(floats, self._layout, scales, scratch, words)
        return words
