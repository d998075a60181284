"""Random streams. Each gives one fixed sequence of values, however it is cut into calls."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._kernel import kernel
from ._layout import empty
from ._maths import log, reduced_sincos
from ._vector import bitcast, concat, convert, fma, high, load, low, sqrt, store

# Independent SFC64 generators, side by side. The number is fixed so that every CPU draws the same random bits.
_GENERATORS = 16
_NORMALS = 2 * _GENERATORS  # from one step of all the generators
_STEPS = 32  # generated at a time: few enough to stay in the L1 cache
_WORDS = _STEPS * _GENERATORS
_POOL = _STEPS * _NORMALS
_NO_SIGNAL = np.empty(0, np.float32)
_NO_SIGNAL.flags.writeable = False


@kernel
def _generate(state: NDArray[np.uint64], words: NDArray[np.uint64]) -> None:
    """Fill `words`, (steps, generators), by Doty-Humphrey's SFC64. The rows of `state` are a, b, c and the counter."""
    for first in range(0, _GENERATORS, 8):
        a, b, c = load(state, (0, first), 8), load(state, (1, first), 8), load(state, (2, first), 8)
        counter = load(state, (3, first), 8)
        for step in range(_STEPS):
            word = a + b + counter
            a, b, c = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word
            counter += 1
            store(words, step * _GENERATORS + first, word)
        store(state, (0, first), a)
        store(state, (1, first), b)
        store(state, (2, first), c)
        store(state, (3, first), counter)


@kernel
def _box_muller(
    words: NDArray[np.uint64], signal: NDArray[np.float32], sigma: float, out: NDArray[np.float32], start: int
) -> None:
    """Turn `words` into a pool's worth of signal + sigma * normals, from `start` on. An empty signal stands for zeros.

    Two normals come from each 64 random bits: 40 bits choose the radius and 23 the angle. The uniform is
    (k + 1/2) / 2**40. Floats keep their precision near zero, where the tail comes from, so the radius sqrt(-2 ln u)
    reaches 7.5, and takes over 700 distinct values beyond 6.5.
    """
    # Two short loops, because the CPU overlaps too few rounds of one long chain. The squared radii wait in `words`.
    for at in range(0, _WORDS, _GENERATORS):
        halves = bitcast(load(words, at, _GENERATORS), np.int32)
        fine = fma(convert(high(halves) & 0x1FF, np.float32), 2.0**-40, 2.0**-41)
        uniform = fma(convert(low(halves) & 0x7FFFFFFF, np.float32), 2.0**-31, fine)
        store(words, at, bitcast(-2.0 * log(uniform), np.uint64))
    for at in range(0, _WORDS, _GENERATORS):
        halves = bitcast(load(words, at, _GENERATORS), np.int32)
        angle = high(halves) & ~0x1FF  # 2**32 is a whole turn, so doubling it wraps to within a quarter turn of zero
        sine, cosine = reduced_sincos(convert(angle << 1, np.float32) * (math.pi / 2**32))
        half_turn = (angle ^ angle << 1) & -(2**31)
        radius = bitcast(bitcast(sqrt(bitcast(low(halves), np.float32)), np.int32) ^ half_turn, np.float32)
        noise = concat(radius * cosine, radius * sine) * sigma
        if signal.size:
            noise += load(signal, start + 2 * at, _NORMALS)
        store(out, start + 2 * at, noise)


@kernel
def _add_normals(
    state: NDArray[np.uint64],
    words: NDArray[np.uint64],
    pool: NDArray[np.float32],
    used: int,
    signal: NDArray[np.float32],
    sigma: float,
    out: NDArray[np.float32],
) -> int:
    """out = signal + sigma * normals, where an empty signal stands for zeros. Return how much of the pool is used."""
    done = 0
    while done < out.size:
        if used == _POOL:
            _generate(state, words)
            if out.size - done >= _POOL:
                _box_muller(words, signal, sigma, out, done)
                done += _POOL
                continue
            used -= _POOL  # a literal 0 would compile the callee a second time
            _box_muller(words, signal[:0], 1.0, pool, used)
        count = min(_POOL - used, out.size - done)
        for i in range(0, count, _NORMALS):
            noise = load(pool, used + i, _NORMALS, count - i) * sigma
            if signal.size:
                noise += load(signal, done + i, _NORMALS, count - i)
            store(out, done + i, noise, count - i)
        done += count
        used += count
    return used


@kernel
def _fill_uniform(state: NDArray[np.uint64], words: NDArray[np.uint64], used: int, out: NDArray[np.float64]) -> int:
    done = 0
    while done < out.size:
        if used == _WORDS:
            _generate(state, words)
            used = 0
        count = min(_WORDS - used, out.size - done)
        for i in range(0, count, _GENERATORS):
            one_to_two = bitcast(load(words, used + i, _GENERATORS, count - i) >> 12 | 0x3FF << 52, np.float64)
            store(out, done + i, one_to_two - (1 - 2.0**-53), count - i)
        done += count
        used += count
    return used


def _seeds(rng: np.random.Generator, shape: int | tuple[int, int]) -> NDArray[np.uint64]:
    return rng.integers(0, 2**64, shape, np.uint64)


class _Stream:
    def __new__(cls, rng: Any = None) -> Any:
        """Under `rare`, a block's generator plays back kept draws, and has streams of its own."""
        return rng._stream(cls.__name__) if hasattr(rng, "_stream") else super().__new__(cls)


class GaussianStream(_Stream):
    """Standard normal float32 values, with true tails to beyond 6.5 sigma, seeded from a numpy generator.

    >>> whole, parts = (GaussianStream(np.random.default_rng(1)) for _ in range(2))
    >>> np.array_equal(whole.draw(10), np.concatenate([parts.draw(3), parts.draw(7)]))
    True
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._state = _seeds(rng, (4, _GENERATORS))
        self._words = empty(_WORDS, np.uint64)
        self._pool = empty(_POOL, np.float32)
        self._used = _POOL

    def draw(self, n: int) -> NDArray[np.float32]:
        """The next `n` values."""
        out = np.empty(operator.index(n), np.float32)
        self._used = _add_normals(self._state, self._words, self._pool, self._used, _NO_SIGNAL, 1.0, out)
        return out

    def add(self, x: NDArray[Any], sigma: float) -> NDArray[Any]:
        """A new array: float32 or complex64 `x` plus noise of standard deviation `sigma` in each real dimension.

        It uses the same values as `draw`: one for each real item, and two for each complex one, real part first.
        """
        if x.dtype != np.float32 and x.dtype != np.complex64:
            raise TypeError(f"noise is added to float32 or complex64 samples, not {x.dtype}")
        out = np.empty(x.shape, x.dtype)
        signal = x.ravel().view(np.float32)
        signal.flags.writeable = False  # or numba would compile once for each kind of array
        flat = out.ravel().view(np.float32)
        self._used = _add_normals(self._state, self._words, self._pool, self._used, signal, float(sigma), flat)
        return out


class UniformStream(_Stream):
    """Uniform float64 values with 52 random bits, strictly between 0 and 1, seeded from a numpy generator."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._state = _seeds(rng, (4, _GENERATORS))
        self._words = empty(_WORDS, np.uint64)
        self._used = _WORDS

    def draw(self, n: int) -> NDArray[np.float64]:
        """The next `n` values."""
        out = np.empty(operator.index(n))
        self._used = _fill_uniform(self._state, self._words, self._used, out)
        return out


class BitStream(_Stream):
    """Fair bits as uint8 zeros and ones, seeded from a numpy generator."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._generator = np.random.SFC64(_seeds(rng, 4))
        self._last = np.zeros(1, np.uint64)
        self._used = 64  # bits of the last word

    def draw(self, n: int) -> NDArray[np.uint8]:
        """The next `n` bits."""
        if n < 0:
            raise ValueError(f"cannot draw {n} bits")
        start, stop = self._used, self._used + operator.index(n)
        if start == 64 and not n % 64:
            return np.unpackbits(self._generator.random_raw(n // 64).view(np.uint8))
        fresh = max(0, stop - 1) // 64
        words = np.concatenate([self._last, self._generator.random_raw(fresh)])
        self._last, self._used = words[-1:].copy(), stop - 64 * fresh
        return np.unpackbits(words.view(np.uint8))[start:stop]
