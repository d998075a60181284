"""Chosen bins of the transforms of stretches of a real signal, whose size is a power of two or three times one."""

import numpy as np

from plcflow import Array, simd

from . import fft

_LANES = fft.LANES
_SINE = np.float32(0.75**0.5)


@simd.kernel(inline=True)
def _fold(samples: Array, start: int, weights: Array, line: Array) -> None:
    size = len(line)
    for i in range(0, size, _LANES):
        simd.store(line, i, simd.load(samples, start + i, _LANES) * simd.load(weights, i, _LANES))
    for i in range(size, len(weights), _LANES):
        count = len(weights) - i
        more = simd.load(samples, start + i, _LANES, count) * simd.load(weights, i, _LANES, count)
        simd.store(line, i - size, simd.load(line, i - size, _LANES) + more)


@simd.kernel(inline=True)
def _thirds(line: Array, turns: Array, work: Array) -> None:
    """One pass of radix 3. The first third of `line` then leads to the bins 3m, and `work` to the bins 3m + 1."""
    third, plane = len(line) // 3, work.size >> 2
    for i in range(0, third, _LANES):
        a, b, c = simd.load(line, i, _LANES), simd.load(line, third + i, _LANES), simd.load(line, 2 * third + i, _LANES)
        simd.store(line, i, a + b + c)
        by_re, by_im = simd.load(turns, i, _LANES), simd.load(turns, third + i, _LANES)
        re, im = fft.times(a - (b + c) * 0.5, (c - b) * _SINE, by_re, by_im)
        simd.store(work, i, re)
        simd.store(work, plane + i, im)


@simd.kernel
def _transform(
    samples: Array, starts: Array, weights: Array, size: int, plan: tuple[Array, ...], places: Array, out: Array
) -> None:
    turns, signs, half_table, half_work, third_table, third_work = plan
    line, half, third = np.empty(size, np.float32), (half_work.size >> 2) - _LANES, len(turns) // 2
    spectrum = np.empty(2 * (half + third), np.float32)
    pairs = spectrum.view(np.uint64)
    for row in range(len(starts)):
        _fold(samples, starts[row], weights, line)
        if third:
            _thirds(line, turns, third_work)
            fft.join(third_work, fft.transform(third_work, fft.FIRST, third_table), 1.0, spectrum, 2 * half)
        fft.split(line, 0, 0.5, 0.5, half_work)
        found = fft.untangle(half_work, fft.transform(half_work, fft.FIRST, half_table), half_table)
        fft.join(half_work, found, 1.0, spectrum, 0)
        target = out[row]
        for i in range(len(places)):
            target[i] = pairs[places[i]] ^ signs[i]


class RealBins:
    """The unscaled DFT at `bins`, which lie strictly between 0 and size / 2."""

    def __init__(self, size: int, bins: Array) -> None:
        third = 0 if size % 3 else size // 3
        self.size, self._half = size, (third or size) // 2
        if not fft.is_supported(self._half) or not 0 < bins.min() <= bins.max() < size / 2:
            raise ValueError(f"there is no vector transform of {size} points with these bins")
        turns = np.exp(-2j * np.pi / size * np.arange(third))
        self._turns = np.concatenate([turns.real, turns.imag]).astype(np.float32)
        whole, rest = np.divmod(bins, 3 if third else 1)
        places = np.choose(rest, [whole, self._half + whole, self._half + third - 1 - whole])
        self._places = places.astype(np.uint32)
        conjugate = np.array([0, -0.0], np.float32).view(np.uint64)
        self._signs = np.where(rest == 2, conjugate, np.uint64(0))

    def __call__(self, samples: Array, starts: Array, weights: Array) -> Array:
        """(starts, bins) of float32 samples times `weights`. Any weights past the size wrap round, as a taper's do."""
        if len(weights) < self.size or starts.min() < 0 or starts.max() + len(weights) > len(samples):
            raise IndexError("a window lies outside the samples")
        out, half = np.empty((len(starts), len(self._places)), np.complex64), self._half
        tables = fft.twiddles(half), fft.workspace(half), fft.twiddles(2 * half), fft.workspace(2 * half)
        samples = samples.view()
        samples.flags.writeable = False  # so that it is compiled once
        plan = (self._turns, self._signs, *tables)
        _transform(samples, starts, weights, self.size, plan, self._places, out.view(np.uint64))
        return out
