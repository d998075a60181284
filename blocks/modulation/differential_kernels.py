"""Bits to turns of the phase, and pairs of samples to LLRs."""

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

LANES = 8
_FLOATS = 2 * LANES
_MAX_WEIGHTED = 1e15  # its square, and sums of a few, fit float32


@simd.kernel
def turn(bits: Array, width: int, steps: Array, points: Array, references: Array, out: Array) -> None:
    """Each row of `out` is runs of carriers, and each carrier turns from run to run, starting at its reference.

    `steps` is indexed by a label with its first bit lowest.
    """
    carriers, mask, length = references.shape[1], len(points) - 1, out.shape[1]
    phases = np.empty(carriers, np.uint8)
    for row in range(len(out)):
        phases[:] = 0
        reference, target = references[row % len(references)], out[row]
        for first in range(0, length, carriers):
            for carrier in range(carriers):
                at = (row * length + first + carrier) * width
                label = simd.to_bits(simd.load(bits, at, 16, bits.size - at) != 0) & mask
                phases[carrier] += steps[np.uintp(label)]
                target[np.uintp(first + carrier)] = points[np.uintp(phases[carrier] & mask)] * reference[carrier]


@simd.kernel(inline=True)
def _log_bessel(square: Vector) -> Vector:
    """ln I0(x), from x², to 5e-7. Abramowitz and Stegun, 9.8.1 and 9.8.2."""
    x, is_small = simd.sqrt(square), square < 3.75**2
    s, t = simd.minimum(square * 3.75**-2, 1.0), 3.75 / simd.maximum(x, 3.75)
    small = simd.fma(simd.fma(simd.fma(s, 0.0045813, 0.0360768), s, 0.2659732), s, 1.2067492)
    small = simd.fma(simd.fma(simd.fma(small, s, 3.0899424), s, 3.5156229), s, 1.0)
    large = simd.fma(simd.fma(simd.fma(t, 0.00392377, -0.01647633), t, 0.02635537), t, -0.02057706)
    large = simd.fma(simd.fma(simd.fma(large, t, 0.00916281), t, -0.00157565), t, 0.00225319)
    large = simd.fma(simd.fma(large, t, 0.01328592), t, 0.39894228) * simd.sqrt(t * (1 / 3.75))
    return simd.select(is_small, 0.0, x) + simd.log(simd.select(is_small, small, large))


@simd.kernel(inline=True)
def _weighted(floats: Vector, weight: Vector) -> tuple[Vector, Vector]:
    real, imaginary = simd.even(floats) * weight, simd.odd(floats) * weight
    return (
        simd.maximum(simd.minimum(real, _MAX_WEIGHTED), -_MAX_WEIGHTED),
        simd.maximum(simd.minimum(imaginary, _MAX_WEIGHTED), -_MAX_WEIGHTED),
    )


@simd.kernel(inline=True)
def _total(metrics: Array, halves: Array, bit: int, value: int, exact: bool) -> Vector:
    """The logarithm of the summed likelihoods of the turns in which a bit has this value."""
    best = simd.load(metrics, halves[bit, value, 0] * LANES, LANES)
    for k in range(1, halves.shape[2]):
        best = simd.maximum(best, simd.load(metrics, halves[bit, value, k] * LANES, LANES))
    if exact and halves.shape[2] > 1:
        total = simd.splat(0, LANES, np.float32)
        for k in range(halves.shape[2]):
            total += simd.exp(simd.load(metrics, halves[bit, value, k] * LANES, LANES) - best)
        best += simd.log(total)
    return best


@simd.kernel(flush_denormals=True)
def turn_llrs(y: Array, weights: Array, lag: int, points: Array, halves: Array, exact: bool, out: Array) -> None:
    """The LLRs of the turn from each sample of a row of `y`, as floats, to the one `lag` later.

    The rows of `weights` repeat. `halves[bit, value]` lists the turns in which a bit has that value.
    """
    width, half, length = len(halves), len(points) // 2, y.shape[1] // 2 - lag
    metrics, found = np.empty(2 * half * LANES, np.float32), np.empty(width * LANES, np.float32)
    is_left_first = halves[0, 0].sum() == 1  # in DQPSK, whether a quarter turn to the left has a first bit of 0
    for row in range(len(y)):
        floats, own = y[row], weights[row % len(weights)]
        for i in range(0, length, LANES):
            count, later = min(LANES, length - i), i + lag
            a, b = _weighted(simd.load(floats, 2 * i, _FLOATS, 2 * count), simd.load(own, i, LANES, count))
            c, d = _weighted(simd.load(floats, 2 * later, _FLOATS, 2 * count), simd.load(own, later, LANES, count))
            both = (a * a + b * b) + (c * c + d * d) + (0.0 if exact else 4.0)
            along, across = 2.0 * (c * a + d * b), 2.0 * (d * a - c * b)
            if width <= 2 and not exact:  # the metrics then stay in registers, which is four times as fast
                stay, over = simd.sqrt(abs(both + along)), simd.sqrt(abs(both - along))
                if width == 1:
                    simd.store(out, (row, i), stay - over, count)
                    continue
                turned = across if is_left_first else -across
                near, far = simd.sqrt(abs(both + turned)), simd.sqrt(abs(both - turned))
                first = simd.maximum(stay, near) - simd.maximum(over, far)
                second = simd.maximum(stay, far) - simd.maximum(over, near)
                simd.store(out, (row, 2 * i), simd.interleave(first, second), 2 * count)
                continue
            for k in range(half):
                cross = along * points[k].real + across * points[k].imag
                near, far = abs(both + cross), abs(both - cross)
                simd.store(metrics, k * LANES, _log_bessel(near) if exact else simd.sqrt(near))
                simd.store(metrics, (k + half) * LANES, _log_bessel(far) if exact else simd.sqrt(far))
            for bit in range(width):
                llr = _total(metrics, halves, bit, 0, exact) - _total(metrics, halves, bit, 1, exact)
                simd.store(found, bit * LANES, llr)
            if width == 1:
                simd.store(out, (row, i), simd.load(found, 0, LANES), count)
            elif width == 2:
                pairs = simd.interleave(simd.load(found, 0, LANES), simd.load(found, LANES, LANES))
                simd.store(out, (row, 2 * i), pairs, 2 * count)
            else:
                for lane in range(count):
                    for bit in range(width):
                        out[row, (i + lane) * width + bit] = found[bit * LANES + lane]
