"""Branch weights from received samples, as the `weigh` kernel and the tables that ForwardBackward takes.

A step's rows are the likelihood of each content of the channel's register, with the newest symbol in the top bit,
and then the prior's two weights. Everything is for a channel of unit energy. A term of the noise's mixture is
exp(a - s |y - x|²). Each table has an entry for each of the first steps, and the last entry serves the rest.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, simd

from ...coding.bcjr.arithmetic import LOGARITHMS, Arithmetic
from ...coding.bcjr.recursions import Kernel
from ...dsp.quantise import CERTAIN, finite
from .model import IsiModel

# Beyond these, float32 could no longer tell one level's distance from another's.
_LEAST_VARIANCE, _LARGEST_SAMPLE = 1e-6, 1e6
# Products of factors lose up to s (Σ|taps|)² nepers of float32's 87, and may lose this many.
_MOST_LOST = 20


class _Entries(NamedTuple):
    taps: Array  # [entry, k]
    levels: Array  # [entry, row]
    offsets: Array  # [entry, term]: a
    slopes: Array  # [entry, term]: s


def _entries(model: IsiModel, memory: int) -> _Entries:
    """What was sent before the frame counts as noise."""
    whole = np.pad(model.taps, (0, memory + 1 - len(model.taps))) / model.energy**0.5
    taps = np.tril(np.tile(whole, (memory + 1, 1)))
    symbols = 1 - 2 * (np.arange(2 << memory) >> np.arange(memory, -1, -1)[:, None] & 1)
    unknown = np.sum(np.abs(whole - taps) ** 2, axis=1, keepdims=True)
    variances = np.clip(np.divide(model.variances, model.energy) + unknown, _LEAST_VARIANCE, CERTAIN)
    half = 1 if model.is_complex else 0.5
    return _Entries(taps, taps @ symbols, np.log(model.weights) - half * np.log(variances), half / variances)


def weigher(arithmetic: Arithmetic, model: IsiModel, memory: int) -> tuple[Kernel, tuple[Array, Array, Array]]:
    """The kernel, and the last three of its evidence. The first three are the samples, the prior and their scale."""
    taps, levels, offsets, slopes = _entries(model, memory)
    reach = np.abs(taps).sum(axis=1, keepdims=True)
    if arithmetic is LOGARITHMS or model.is_complex or (slopes * reach**2).max() > _MOST_LOST:
        kernel = _by_distances(arithmetic, levels.shape[1], model.is_complex)
        by_row = np.stack([np.abs(levels) ** 2, -2 * levels.real, -2 * levels.imag], axis=2)
        by_term = np.stack([offsets, -slopes], axis=2)
    else:
        kernel = _by_factors(arithmetic, memory + 1)
        by_row = np.exp(-slopes[:, :, None] * levels.real[:, None] ** 2)
        fixed = np.stack(np.broadcast_arrays(offsets, -slopes, reach, slopes * reach**2), axis=2)
        by_term = np.concatenate([fixed, 4 * slopes[:, :, None] * taps.real[:, None, ::-1]], axis=2)
    scratch = simd.empty((levels.shape[1], arithmetic.lanes), np.float32)
    return kernel, (np.array(by_row, np.float32, order="C"), np.array(by_term, np.float32, order="C"), scratch)


@simd.kernel(inline=True)
def _limited(y: simd.Vector) -> simd.Vector:
    return simd.minimum(simd.maximum(finite(y), -_LARGEST_SAMPLE), _LARGEST_SAMPLE)


@cache
def _by_distances(arithmetic: Arithmetic, branches: int, is_complex: bool) -> Kernel:
    lanes, plus, weights, from_log = arithmetic.lanes, arithmetic.plus, arithmetic.weights, arithmetic.from_log

    @simd.kernel(inline=True)
    def weigh(evidence: tuple[Any, ...], start: int, steps: int, gamma: Array) -> None:
        """Relative to the likeliest branch. `levels` has |x|², -2 Re x and -2 Im x, and `terms` has a and -s."""
        samples, prior, scale, levels, terms, distances = evidence
        spare = math.log(terms.shape[1])  # so that the sum of the terms is at most 1
        for t in range(steps):
            now, rows, entry = start + t, t * (branches + 2) * lanes, np.uintp(min(start + t, len(levels) - 1))
            real = imaginary = _limited(simd.load(samples, (now << is_complex) * lanes, lanes) * scale)
            energy = real * real
            if is_complex:
                imaginary = _limited(simd.load(samples, (2 * now + 1) * lanes, lanes) * scale)
                energy = simd.fma(imaginary, imaginary, energy)
            least = simd.splat(np.inf, lanes, np.float32)
            for b in range(branches):  # |y - x|² less |y|², which would drown it under an impulse
                distance = simd.fma(real, levels[entry, b, 1], levels[entry, b, 0])
                if is_complex:
                    distance = simd.fma(imaginary, levels[entry, b, 2], distance)
                simd.store(distances, b * lanes, distance)
                least = simd.minimum(least, distance)
            nearest, top = simd.maximum(energy + least, 0), simd.splat(-np.inf, lanes, np.float32)
            for c in range(terms.shape[1]):
                top = simd.maximum(top, simd.fma(nearest, terms[entry, c, 1], terms[entry, c, 0]))
            for c in range(terms.shape[1]):
                slope = terms[entry, c, 1]
                offset = simd.fma(nearest, slope, terms[entry, c, 0]) - (top + spare)
                for b in range(branches):
                    term = from_log(simd.fma(simd.load(distances, b * lanes, lanes) - least, slope, offset))
                    if c:
                        term = plus(simd.load(gamma, rows + b * lanes, lanes), term)
                    simd.store(gamma, rows + b * lanes, term)
            zero, one = weights(simd.load(prior, now * lanes, lanes))
            simd.store(gamma, rows + branches * lanes, zero)
            simd.store(gamma, rows + (branches + 1) * lanes, one)

    return weigh


@cache
def _by_factors(arithmetic: Arithmetic, taps: int) -> Kernel:
    """For real samples and probabilities: an exponential for each tap, in place of one for each branch.

    With x = Σ ±h and S = Σ|h|, a term is exp(a + s S² - s (|y| - S)²) · exp(-s x²) · Π (1 or exp(-4 s |y h|)), and
    the last factors are the weights of a bit whose LLR is 4 s y h.
    """
    lanes, weights, from_log = arithmetic.lanes, arithmetic.weights, arithmetic.from_log
    branches, quarter = 1 << taps, 1 << taps - 2

    @simd.kernel(inline=True)
    def weigh(evidence: tuple[Any, ...], start: int, steps: int, gamma: Array) -> None:
        """`constants` has exp(-s x²). `terms` has a, -s, S, s S², and 4 s h from the oldest tap to the newest."""
        samples, prior, scale, constants, terms, products = evidence
        spare = math.log(terms.shape[1])  # so that the sum of the terms is at most 1
        for t in range(steps):
            now, rows, entry = start + t, t * (branches + 2) * lanes, np.uintp(min(start + t, len(terms) - 1))
            y = _limited(simd.load(samples, now * lanes, lanes) * scale)
            beyond = abs(y) - terms[entry, 0, 2]
            outside, inside = simd.maximum(beyond, 0), simd.minimum(beyond, 0)
            outside, inside, top = outside * outside, inside * inside, simd.splat(-np.inf, lanes, np.float32)
            for c in range(terms.shape[1]):
                top = simd.maximum(top, simd.fma(outside, terms[entry, c, 1], terms[entry, c, 0]))
            for c in range(terms.shape[1]):
                bound = simd.fma(outside, terms[entry, c, 1], terms[entry, c, 0]) - (top + spare)
                simd.store(products, 0, from_log(bound + simd.fma(inside, terms[entry, c, 1], terms[entry, c, 3])))
                for k in range(taps - 2):
                    zero, one = weights(y * terms[entry, c, 4 + k])
                    for i in range(1 << k):
                        product = simd.load(products, i * lanes, lanes)
                        simd.store(products, i * lanes, product * zero)
                        simd.store(products, (i + (1 << k)) * lanes, product * one)
                older, newest = weights(y * terms[entry, c, 2 + taps]), weights(y * terms[entry, c, 3 + taps])
                pairs = older[0] * newest[0], older[1] * newest[0], older[0] * newest[1], older[1] * newest[1]
                for i in range(quarter):
                    product = simd.load(products, i * lanes, lanes)
                    for j in range(4):
                        b = j * quarter + i
                        others = simd.load(gamma, rows + b * lanes, lanes) if c else simd.splat(0, lanes, np.float32)
                        term = simd.fma(product * pairs[j], constants[entry, c, b], others)
                        simd.store(gamma, rows + b * lanes, term)
            zero, one = weights(simd.load(prior, now * lanes, lanes))
            simd.store(gamma, rows + branches * lanes, zero)
            simd.store(gamma, rows + (branches + 1) * lanes, one)

    return weigh
