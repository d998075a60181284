"""Passes over a packet's (symbols, carriers) that weigh each by its noise, which bursts raise patch by patch."""

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from ...dsp.fft import times
from .bursts import to_factors

#: Carriers that share a burst's level.
PATCH = 32
_PAIRS = 2 * PATCH


@simd.kernel(inline=True)
def _complex(floats: Array, first: int, count: int) -> tuple[Vector, Vector]:
    pairs = simd.load(floats, 2 * first, _PAIRS, 2 * count)
    return simd.even(pairs), simd.odd(pairs)


@simd.kernel(inline=True)
def _add(sums: Array, first: int, values: Vector, count: int) -> None:
    simd.store(sums, first, simd.load(sums, first, PATCH, count) + values, count)


@simd.kernel
def _misfits(y: Array, gains: Array, means: Array, spreads: Array, noise: Array, out: Array, levels: Array) -> None:
    carriers = len(noise)
    for patch in range(levels.shape[1]):
        k = min(patch * PATCH, carriers - PATCH)
        (g_re, g_im), scale = _complex(gains, k, PATCH), 1 / simd.load(noise, k, PATCH)
        scale = scale / max(simd.reduce_add(simd.select(scale > 0, simd.splat(1, PATCH, np.float32), 0)), np.float32(1))
        for row in range(len(levels)):
            at = row * carriers + k
            re, im = _complex(y, at, PATCH)
            if len(means):
                m_re, m_im = _complex(means, at, PATCH)
                m_re, m_im = times(m_re, m_im, g_re, g_im)
                re, im = re - m_re, im - m_im
                rest = re * re + im * im + (g_re * g_re + g_im * g_im) * simd.load(spreads, at, PATCH)
                simd.store(out, at, rest)
            else:
                rest = re * re + im * im
            levels[row, patch] = simd.reduce_add(rest * scale)


@simd.kernel
def _match(y: Array, gains: Array, noise: Array, unit: Array, factors: Array, matched: Array, trust: Array) -> None:
    carriers = len(noise)
    for row in range(len(factors)):
        for k in range(0, carriers, PATCH):
            at, count, more = row * carriers + k, carriers - k, np.float32(factors[row, k // PATCH] - 1)
            weight = 1 / (simd.load(noise, k, PATCH, count) + simd.load(unit, k, PATCH, count) * more + 1e-30)
            (re, im), (g_re, g_im) = _complex(y, at, count), _complex(gains, k, count)
            re, im = times(re, im, g_re * weight, -g_im * weight)
            simd.store(matched, 2 * at, simd.interleave(re, im), 2 * count)
            simd.store(trust, at, weight, count)


@simd.kernel
def _sum_up(y: Array, means: Array, spreads: Array, rest: Array, factors: Array, sums: Array) -> None:
    carriers = sums.shape[1]
    for row in range(len(factors)):
        for k in range(0, carriers, PATCH):
            at, count, weight = row * carriers + k, carriers - k, np.float32(1 / factors[row, k // PATCH])
            (re, im), (m_re, m_im) = _complex(y, at, count), _complex(means, at, count)
            re, im = times(re, im, m_re, -m_im)
            _add(sums, k, re * weight, count)
            _add(sums, carriers + k, im * weight, count)
            power = m_re * m_re + m_im * m_im + simd.load(spreads, at, PATCH, count)
            _add(sums, 2 * carriers + k, power * weight, count)
            _add(sums, 3 * carriers + k, simd.load(rest, at, PATCH, count) * weight, count)


def _floats(values: Array) -> Array:
    return values.astype(np.complex64 if values.dtype.kind == "c" else np.float32, copy=False).ravel().view(np.float32)


def _levels(symbols: Array) -> Array:
    return np.empty((len(symbols), -(-symbols.shape[1] // PATCH)))


def matched(symbols: Array, gains: Array, noise: Array, factors: Array | None = None) -> tuple[Array, Array]:
    """Each symbol times its gain's conjugate over its noise, and one over that noise.

    Without the `factors` of bursts, the noise is raised where points of unit power do not explain the power that came.
    """
    y, out, trust = _floats(symbols), np.empty_like(symbols), np.empty(symbols.shape, np.float32)
    unit = noise = _floats(noise)
    if factors is None:
        unit, factors = _floats(noise + np.abs(gains) ** 2), _levels(symbols)
        _misfits(y, _floats(gains), y[:0], y[:0], unit, y[:0], factors)
        to_factors(factors, PATCH, False)
    _match(y, _floats(gains), noise, unit, factors, _floats(out), _floats(trust))
    return out, trust


def soft_sums(symbols: Array, gains: Array, noise: Array, means: Array, spreads: Array) -> tuple[Array, ...]:
    """What expectation-maximisation needs, given the mean and the variance of each point that was sent.

    That is the factors of bursts; and on each carrier, with those divided out, the sums of the symbols times the
    points' conjugates, of the points' power, and of the noise's. A carrier with infinite `noise` reveals no burst.
    """
    y, factors, sums = _floats(symbols), _levels(symbols), np.zeros((4, symbols.shape[1]), np.float32)
    means, spreads, rest = _floats(means), _floats(spreads), np.empty(symbols.size, np.float32)
    _misfits(y, _floats(gains), means, spreads, _floats(noise), rest, factors)
    to_factors(factors, PATCH, len(symbols) > 2)
    _sum_up(y, means, spreads, rest, factors, sums)
    return factors, sums[0] + 1j * sums[1], sums[2], sums[3]
