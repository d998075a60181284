"""A vector FFT of powers of two, for kernels to call between their own steps while the data is in the L1 cache.

It works in a flat array of four planes, each of `size` floats and one vector of zeros: the real and the imaginary
parts of one buffer, then those of another. A buffer is named by its offset. There is only a forward transform, since
the inverse is that of the conjugate, conjugated.
"""

import functools
import threading
from typing import cast

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

LANES = simd.lanes(np.float32)
_PAIRS = 2 * LANES
#: Four vectors on the widest CPU, so that every CPU takes the same path.
SMALLEST = 64
#: The first buffer. A plain 0 would make numba compile its callees once more, for that literal.
FIRST = cast(int, np.intp(0))


def _zipped(run: int) -> tuple[int, ...]:
    """The order that takes `run` lanes from each of four vectors in turn."""
    return tuple(i // run % 4 * LANES + i // (4 * run) * run + i % run for i in range(4 * LANES))


_BY_ONES, _BY_FOURS = _zipped(1), _zipped(4)


def is_supported(size: int) -> bool:
    return size >= SMALLEST and not size & (size - 1)


@functools.lru_cache(maxsize=16)
def twiddles(size: int) -> Array:
    """Three tables: for the first pass, for the second, and for `untangle`.

    The first two hold w, w² and w³ for each butterfly, as (vector, power, real or imaginary, lane).
    """
    index = np.arange(size // 4).reshape(-1, 1, LANES)
    angles = [(index - index % run) * np.array([[1], [2], [3]]) / size for run in (1, 4)]
    angles.append(np.arange(size).reshape(-1, 1, LANES) / (2 * size))
    turns = np.exp(-2j * np.pi * np.concatenate([each.reshape(-1, LANES) for each in angles]))
    table = simd.empty(2 * turns.size, np.float32)
    table[:] = np.stack([turns.real, turns.imag], axis=1).ravel()
    table.setflags(write=False)
    return table


def workspace(size: int) -> Array:
    """Each thread's own. No kernel keeps anything in it from one call to the next."""
    return _workspace(size, threading.get_ident())


@functools.lru_cache(maxsize=8)
def _workspace(size: int, thread: int) -> Array:
    work = simd.empty((4, size + LANES), np.float32)
    work[:, size:] = 0
    return work.reshape(-1)


@simd.kernel(inline=True)
def times(re: Vector, im: Vector, by_re: Vector, by_im: Vector) -> tuple[Vector, Vector]:
    return simd.fma(re, by_re, -(im * by_im)), simd.fma(re, by_im, im * by_re)


@simd.kernel(inline=True)
def _sums(work: Array, at: int, quarter: int) -> tuple[Vector, Vector, Vector, Vector]:
    a, b = simd.load(work, at, LANES), simd.load(work, at + quarter, LANES)
    c, d = simd.load(work, at + 2 * quarter, LANES), simd.load(work, at + 3 * quarter, LANES)
    return a + c, a - c, b + d, b - d


@simd.kernel(inline=True)
def _butterfly(work: Array, at: int, plane: int, quarter: int) -> tuple[Vector, ...]:
    """The 4-point transform of the vectors a quarter apart, as four pairs of real and imaginary parts."""
    a, b, c, d = _sums(work, at, quarter)
    e, f, g, h = _sums(work, at + plane, quarter)
    return a + c, e + g, b + h, f - d, a - c, e - g, b - h, f + d


@simd.kernel(inline=True)
def _store_zipped(work: Array, at: int, by_ones: bool, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    joined = simd.concat(simd.concat(a, b), simd.concat(c, d))
    if by_ones:
        simd.store(work, at, simd.shuffle(joined, _BY_ONES))
    else:
        simd.store(work, at, simd.shuffle(joined, _BY_FOURS))


@simd.kernel
def transform(work: Array, source: int, table: Array) -> int:
    """The unscaled DFT of one buffer, by Stockham's radix-4 passes between the two. Return the one that holds it.

    A pass writes runs of 1, 4, 16, ... items. While they are shorter than a vector, each lane has its own twiddles.
    """
    plane = work.size >> 2
    size, target = plane - LANES, 2 * plane - source
    quarter = size >> 2
    for first in range(2):
        for i in range(0, quarter, LANES):
            r0, i0, r1, i1, r2, i2, r3, i3 = _butterfly(work, source + i, plane, quarter)
            at = 6 * (first * quarter + i)
            r1, i1 = times(r1, i1, simd.load(table, at, LANES), simd.load(table, at + LANES, LANES))
            r2, i2 = times(r2, i2, simd.load(table, at + 2 * LANES, LANES), simd.load(table, at + 3 * LANES, LANES))
            r3, i3 = times(r3, i3, simd.load(table, at + 4 * LANES, LANES), simd.load(table, at + 5 * LANES, LANES))
            _store_zipped(work, target + 4 * i, first == 0, r0, r1, r2, r3)
            _store_zipped(work, target + plane + 4 * i, first == 0, i0, i1, i2, i3)
        source, target = target, source
    run = 16
    while run <= quarter:
        for i in range(0, quarter, LANES):
            r0, i0, r1, i1, r2, i2, r3, i3 = _butterfly(work, source + i, plane, quarter)
            start = i & -run
            if start:
                w = np.uintp(6 * start)
                r1, i1 = times(r1, i1, table[w], table[w + np.uintp(LANES)])
                r2, i2 = times(r2, i2, table[w + np.uintp(2 * LANES)], table[w + np.uintp(3 * LANES)])
                r3, i3 = times(r3, i3, table[w + np.uintp(4 * LANES)], table[w + np.uintp(5 * LANES)])
            _store_four(work, target + i + 3 * start, run, r0, r1, r2, r3)
            _store_four(work, target + i + 3 * start + plane, run, i0, i1, i2, i3)
        source, target, run = target, source, 4 * run
    if run < size:
        for part in (source, source + plane):
            for i in range(part, part + run, LANES):
                a, b = simd.load(work, i, LANES), simd.load(work, i + run, LANES)
                simd.store(work, i, a + b)
                simd.store(work, i + run, a - b)
    return source


@simd.kernel(inline=True)
def _store_four(work: Array, at: int, run: int, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    simd.store(work, at, a)
    simd.store(work, at + run, b)
    simd.store(work, at + 2 * run, c)
    simd.store(work, at + 3 * run, d)


@simd.kernel(inline=True)
def untangle(work: Array, source: int, table: Array) -> int:
    """From the DFT Z of x[2n] + j·x[2n + 1] to twice the DFT of the real x, in the other buffer, except for bin 0.

    On conjugates it also leads back, from a spectrum whose bin 0 is empty.
    """
    plane = work.size >> 2
    size, target = plane - LANES, 2 * plane - source
    for k in range(0, size, LANES):
        mirror, at = source + size - k - (LANES - 1), 3 * size + 2 * k
        a, b = simd.load(work, source + k, LANES), simd.load(work, source + plane + k, LANES)
        c, d = simd.reverse(simd.load(work, mirror, LANES)), simd.reverse(simd.load(work, mirror + plane, LANES))
        re, im = times(b + d, c - a, simd.load(table, at, LANES), simd.load(table, at + LANES, LANES))
        simd.store(work, target + k, a + c + re)
        simd.store(work, target + plane + k, b - d + im)
    return target


@simd.kernel(inline=True)
def split(pairs: Array, start: int, real_scale: float, imaginary_scale: float, work: Array) -> None:
    """Fill the first buffer from the complex numbers whose floats begin at `start`."""
    plane = work.size >> 2
    for i in range(0, plane - LANES, LANES):
        v = simd.load(pairs, start + 2 * i, _PAIRS)
        simd.store(work, i, simd.even(v) * real_scale)
        simd.store(work, plane + i, simd.odd(v) * imaginary_scale)


@simd.kernel(inline=True)
def join(work: Array, source: int, sign: float, pairs: Array, start: int) -> None:
    """Undo `split`, from either buffer. A `sign` of -1 conjugates."""
    plane = work.size >> 2
    for i in range(0, plane - LANES, LANES):
        re, im = simd.load(work, source + i, LANES), simd.load(work, source + plane + i, LANES)
        simd.store(pairs, start + 2 * i, simd.interleave(re, im * sign))


@simd.kernel(inline=True)
def copy(source: Array, start: int, count: int, target: Array, to: int) -> None:
    for i in range(0, count, LANES):
        simd.store(target, to + i, simd.load(source, start + i, LANES, count - i), count - i)
