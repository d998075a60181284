"""Expectation propagation between impulsive noise in time and a constellation on the carriers.

Each side gets a Gaussian belief about the noiseless samples, of one variance per symbol. It applies what it knows,
and passes on only what it has added: its posterior with the incoming belief divided out again.
"""

import functools

import numpy as np

from plcflow import Array, simd

from ...modulation.constellation import Constellation
from ...modulation.ofdm.grid import OfdmGrid
from .kernels import LANES, LAYOUTS, Kernel

#: The weight that the last belief keeps, the first and empty one included. With less, dense constellations beside a
#: band of empty carriers oscillate, since the errors of neighbouring samples are then not independent.
_DAMPING = 0.5
#: Neither side may claim to have learnt less than this share, which keeps every variance positive and finite.
_LEAST_LEARNT = 0.05
#: A symbol is settled when the variance left in its decisions is this far below the background noise.
_SETTLED = 1e-3
#: Less noise than this, relative to the signal, is lost in the rounding of float32.
_LEAST_NOISE = 1e-9
#: A symbol is stuck when a pass changes the noise that is left to cancel by less than this share.
_STUCK = 2e-4

_FLOATS = 2 * LANES


@functools.cache
def _weigh_samples(width: int) -> Kernel:
    powers, times = LAYOUTS[width]
    floats = width * LANES

    @simd.kernel
    def kernel(received: Array, noise: Array, belief: Array, variance: Array, estimate: Array, spread: Array) -> None:
        """Given a belief and its variance in each row, write the extrinsic estimate and its variance (`spread`).

        The rows of `noise` are the states' log weights and variances. Samples are floats, `width` to an item.
        """
        length, states = received.shape[1], noise.shape[1]
        table = np.empty((3, states), np.float32)
        for row in range(len(received)):
            v = variance[row]
            for j in range(states):
                total = v + noise[1, j]
                table[0, j] = noise[0, j] - width / 2 * np.log(total)
                table[1, j], table[2, j] = width / 2 / total, v / total
            trusts = doubts = simd.splat(0.0, LANES, np.float32)
            for i in range(0, length, floats):
                left = length - i
                residual = simd.load(received, (row, i), floats, left) - simd.load(belief, (row, i), floats, left)
                power = powers(residual)
                top = table[0, 0] - table[1, 0] * power
                for j in range(1, states):
                    top = simd.maximum(top, table[0, j] - table[1, j] * power)
                norm = first = second = simd.splat(0.0, LANES, np.float32)
                for j in range(states):
                    likelihood = simd.exp(table[0, j] - table[1, j] * power - top)
                    norm += likelihood
                    first += likelihood * table[2, j]
                    second += likelihood * (table[2, j] * table[2, j])
                share = simd.select(simd.iota(LANES, np.int32) < left // width, 1 / norm, 0.0)
                trust = first * share
                simd.store(estimate, (row, i), times(residual, trust), left)
                trusts += trust
                doubts += power * (second * share - trust * trust)
            # The posterior variance is v (1 - learnt). Written so, nothing cancels when v is far below the noise.
            trust_sum = simd.reduce_add(trusts)
            learnt = max(trust_sum - simd.reduce_add(doubts) / v, _LEAST_LEARNT * trust_sum, 1e-30) * width / length
            spread[row] = v * max(1 - learnt, 1e-7) / learnt
            for i in range(0, length, floats):
                step = simd.load(estimate, (row, i), floats, length - i) * (1 / learnt)
                simd.store(estimate, (row, i), simd.load(belief, (row, i), floats, length - i) + step, length - i)

    return kernel


@simd.kernel
def _decide_softly(y: Array, gains: Array, points: Array, ends: Array, variance: Array, doubt: Array) -> None:
    """Replace each carrier y = H x + n, as floats, by H E[x | y], and sum |H|² Var[x | y] over its row in `doubt`.

    x is the sum of one point from each group, so QAM is two short groups, one on each axis. `ends` cuts `points`.
    """
    length = y.shape[1]
    for row in range(len(y)):
        precision, total = 1 / variance[row], 0.0
        for i in range(0, length, _FLOATS):
            got = simd.load(y, (row, i), _FLOATS, length - i)
            h = simd.load(gains, (row, i), _FLOATS, length - i)
            yr, yi, hr, hi = simd.even(got), simd.odd(got), simd.even(h), simd.odd(h)
            strength = hr * hr + hi * hi
            ur, ui = (yr * hr + yi * hi) * (2 * precision), (yi * hr - yr * hi) * (2 * precision)
            cost = strength * precision
            zero = mean_r = mean_i = spread = simd.splat(0.0, LANES, np.float32)
            for group in range(ends.size - 1):
                top, best_r, best_i = zero - np.inf, zero, zero
                for k in range(ends[group], ends[group + 1]):
                    metric = ur * points[k, 0] + ui * points[k, 1] - cost * points[k, 2]
                    best_r = simd.select(metric > top, points[k, 0], best_r)
                    best_i = simd.select(metric > top, points[k, 1], best_i)
                    top = simd.maximum(top, metric)
                norm = off_r = off_i = square = zero  # about the best point, so that a tiny variance keeps its digits
                for k in range(ends[group], ends[group + 1]):
                    weight = simd.exp(ur * points[k, 0] + ui * points[k, 1] - cost * points[k, 2] - top)
                    dr, di = points[k, 0] - best_r, points[k, 1] - best_i
                    norm += weight
                    off_r += weight * dr
                    off_i += weight * di
                    square += weight * (dr * dr + di * di)
                share = 1 / norm
                off_r, off_i = off_r * share, off_i * share
                mean_r, mean_i = mean_r + best_r + off_r, mean_i + best_i + off_i
                spread += square * share - off_r * off_r - off_i * off_i
            simd.store(y, (row, i), simd.interleave(mean_r * hr - mean_i * hi, mean_r * hi + mean_i * hr), length - i)
            total += simd.reduce_add(spread * strength)
        doubt[row] = max(total, 0.0)


@simd.kernel
def _blend(first: Array, second: Array, shares: Array) -> None:
    """Move each row of `first` by its share of the way to `second`."""
    length = first.shape[1]
    for row in range(len(first)):
        for i in range(0, length, _FLOATS):
            own = simd.load(first, (row, i), _FLOATS, length - i)
            other = simd.load(second, (row, i), _FLOATS, length - i)
            simd.store(first, (row, i), own + (other - own) * shares[row], length - i)


def _groups(constellation: Constellation) -> tuple[Array, Array]:
    """Rows of real part, imaginary part and |x|², and where each group of them starts and ends."""
    points = constellation.points
    groups = [np.unique(points.real), 1j * np.unique(points.imag)] if constellation.axis_bits else [points]
    joined = np.concatenate(groups)
    table = np.column_stack([joined.real, joined.imag, np.abs(joined) ** 2]).astype(np.float32)
    return table, np.cumsum([0, *map(len, groups)])


class Canceller:
    """The loop, on symbols without a prefix. The noise has variance `variances[j]` with probability `weights[j]`."""

    def __init__(
        self, grid: OfdmGrid, constellation: Constellation, weights: Array, variances: Array, power: float
    ) -> None:
        self._grid = OfdmGrid(grid.size, grid.bins, 0, grid.real)
        self._points, self._ends = _groups(constellation)
        variances = np.maximum(variances, _LEAST_NOISE * power)
        self._noise = np.array([np.log(weights), variances])
        self._power = power
        #: The noise left on a carrier when every decision is right and every impulse is found.
        self.floor = float(1 / (weights @ (1 / variances)))

    def run(self, received: Array, gains: Array, is_filler: Array, passes: int) -> tuple[Array, Array, int]:
        """For (symbols, size) samples: the carriers without the impulses, the noise left on a sample, and the passes.

        `gains` and `is_filler` are (symbols, carriers). A filler holds no constellation point, and so teaches nothing.
        """
        cleaned, spreads = np.empty_like(received), np.empty(len(received))
        active, made = np.arange(len(received)), 0
        belief, variance = np.zeros_like(received), np.full(len(received), self._power)
        going, spread = np.ones(len(received), bool), np.full(len(received), np.inf)
        for done in range(passes + 1):
            before = spread
            estimate, spread = self._from_time(received, belief, variance)
            going &= (np.abs(spread - before) >= _STUCK * (spread - self.floor)) & (done < passes)
            if not going.all():
                cleaned[active[~going]], spreads[active[~going]] = estimate[~going], spread[~going]
                if not going.any():
                    break
                arrays = (active, received, gains, is_filler, belief, variance, estimate, spread)
                active, received, gains, is_filler, belief, variance, estimate, spread = (a[going] for a in arrays)
            made += len(active)
            fresh, fresh_variance, going = self._from_carriers(estimate, spread, gains, is_filler)
            old = np.where(going, _DAMPING, 0.0)
            _blend(fresh.view(np.float32), belief.view(np.float32), old)
            belief, variance = fresh, fresh_variance + old * (variance - fresh_variance)
        return self._grid.demodulate(cleaned), spreads, made

    def _from_time(self, received: Array, belief: Array, variance: Array) -> tuple[Array, Array]:
        estimate, spread = np.empty_like(received), np.empty(len(received))
        samples, prior, out = received.view(np.float32), belief.view(np.float32), estimate.view(np.float32)
        _weigh_samples(received.itemsize // 4)(samples, self._noise, prior, variance, out, spread)
        return estimate, spread

    def _from_carriers(
        self, estimate: Array, spread: Array, gains: Array, is_filler: Array
    ) -> tuple[Array, Array, Array]:
        """The extrinsic belief, its variance, and whether each symbol's decisions are still in doubt."""
        grid, settled = self._grid, _SETTLED * self.floor
        carriers = np.ascontiguousarray(grid.demodulate(estimate))
        on_carrier, doubt = spread * (2 if grid.real else 1), np.empty(len(spread))
        fillers = carriers[is_filler]
        _decide_softly(carriers.view(np.float32), gains.view(np.float32), self._points, self._ends, on_carrier, doubt)
        in_doubt = doubt > settled * grid.size
        if fillers.size:
            carriers[is_filler] = fillers
            doubt += on_carrier * np.count_nonzero(is_filler, axis=1)
        kept = np.minimum(doubt / grid.size / spread, 1 - _LEAST_LEARNT)
        belief = np.ascontiguousarray(grid.modulate(carriers))
        _blend(belief.view(np.float32), estimate.view(np.float32), -kept / (1 - kept))
        return belief, np.maximum(spread * kept / (1 - kept), settled), in_doubt
