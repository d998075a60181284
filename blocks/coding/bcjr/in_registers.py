"""The forward-backward algorithm for a small rate-1/2 code whose states all fit in vector registers.

One wide vector holds every state of every lane, and the trellis is a constant shuffle of it, which costs nothing.
The kernel is compiled for each code. It gives the LLRs of the data bits alone, about twice as fast as the
tables of `recursions` do.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from ..convolutional.code import ConvCode
from .arithmetic import MAX_INTEGERS, MAX_PLAIN_INTEGERS, Arithmetic
from .wide import advancer, picking, summer

# Running forward a second time, over windows that stay in the L1 cache, is faster than storing a frame's weights.
_WINDOW = 32


def fits_in_registers(code: ConvCode) -> bool:
    return code.trellis.outputs_per_step == 2 and 4 <= code.trellis.states <= 8


def _visitor(arithmetic: Arithmetic, code: ConvCode) -> Callable[..., None]:
    dtype, lanes, _, _, _, times, plus, _, scale_for, scaled, llr, weights, *_ = arithmetic
    trellis = code.trellis
    width, height, total = trellis.states * lanes, 4 * lanes, summer(plus, trellis.states)

    order, label = partial(picking, lanes), trellis.outputs @ (2, 1)
    advanced = advancer(arithmetic, trellis.next_state, label)
    next_0, next_1 = map(order, trellis.next_state.T)
    leaving_0, leaving_1 = map(order, label.T)
    to_all = order([0] * trellis.states)

    # Integer weights are cheaper to work out again than to store, and have the range to be scaled less often.
    is_float, is_inside = dtype is np.float32, arithmetic is MAX_PLAIN_INTEGERS

    @simd.kernel(inline=True)
    def weigh(group: Array, places: Array, step: int) -> Vector:
        """The weights of the coded bits 00, 01, 10 and 11."""
        zero_0, one_0 = weights(simd.load(group, places[np.uintp(step), 0] * lanes, lanes))
        zero_1, one_1 = weights(simd.load(group, places[np.uintp(step), 1] * lanes, lanes))
        after_zero = simd.concat(times(zero_0, zero_1), times(zero_0, one_1))
        return simd.concat(after_zero, simd.concat(times(one_0, zero_1), times(one_0, one_1)))

    @simd.kernel(inline=True)
    def rescaled(after: Vector, before: Vector, t: int) -> Vector:
        if is_inside:  # no state is impossible, so the first serves as well as the best
            return scaled(after, simd.shuffle(after, to_all)) if t & 3 == 3 else after
        return scaled(after, simd.shuffle(scale_for(total(before)), to_all)) if is_float or t & 1 else after

    @simd.kernel(inline=True)
    def visit(number: int, is_back: bool, arrays: tuple[Array, ...]) -> None:
        """Run forward over one window and, on the way back, backward too."""
        group, places, checkpoints, alphas, gammas, betas, llrs, overlap = arrays
        start = number * _WINDOW
        count = min(_WINDOW, len(places) - start)
        for t in range(count if is_float else 0):
            simd.store(gammas, t * height, weigh(group, places, start + t))
        alpha = simd.load(checkpoints, number * width, width)
        for t in range(count):
            if is_back:
                simd.store(alphas, t * width, alpha)
            gamma = simd.load(gammas, t * height, height) if is_float else weigh(group, places, start + t)
            alpha = rescaled(advanced(alpha, gamma), alpha, t)
        simd.store(checkpoints, (number + 1) * width, alpha)
        if not is_back:
            return
        beta, least = simd.load(betas, 0, width), simd.load(overlap, 0, lanes)
        for t in range(count - 1, -1, -1):
            gamma = simd.load(gammas, t * height, height) if is_float else weigh(group, places, start + t)
            alpha = simd.load(alphas, t * width, width)
            by_zero = times(simd.shuffle(gamma, leaving_0), simd.shuffle(beta, next_0))
            by_one = times(simd.shuffle(gamma, leaving_1), simd.shuffle(beta, next_1))
            zero, one = total(times(alpha, by_zero)), total(times(alpha, by_one))
            if is_float:
                simd.store(gammas, t * height, simd.concat(zero, one))
            else:
                simd.store(llrs, (start + t) * lanes, llr(zero, one))
            beta = rescaled(plus(by_zero, by_one), beta, t)  # last, so that few registers are live across its branch
        for t in range(count * is_float):  # apart, or its latency would add to the recursion's
            zero, one = simd.load(gammas, t * height, lanes), simd.load(gammas, t * height + lanes, lanes)
            simd.store(llrs, (start + t) * lanes, llr(zero, one))
            least = simd.minimum(least, simd.maximum(zero, one))
        simd.store(betas, 0, beta)
        simd.store(overlap, 0, least)

    @simd.kernel
    def take_turns(first: int, stop: int, windows: int, arrays: tuple[Array, ...]) -> None:
        """The turns go out through the windows, and back. A call for each would count references to every array."""
        for turn in range(first, stop):
            visit(min(turn, 2 * windows - 2 - turn), turn >= windows - 1, arrays)

    return take_turns


@lru_cache(maxsize=64)
def _kernel(arithmetic: Arithmetic, code: ConvCode) -> Callable[..., None]:
    near_end = _visitor(arithmetic, code)
    # Away from the ends no state is impossible, so no sum can overflow, and plain sums are faster than saturating ones.
    inside = _visitor(MAX_PLAIN_INTEGERS, code) if arithmetic is MAX_INTEGERS else near_end

    @simd.kernel(flush_denormals=arithmetic.dtype is np.float32)
    def decode(arrays: tuple[Array, ...], windows: int) -> None:
        turns = 2 * windows - 1
        if windows < 4:
            near_end(0, turns, windows, arrays)
            return
        near_end(0, 1, windows, arrays)
        inside(1, windows - 2, windows, arrays)
        near_end(windows - 2, windows + 1, windows, arrays)  # two windows: the last may be shorter than the memory
        inside(windows + 1, turns - 1, windows, arrays)
        near_end(turns - 1, turns, windows, arrays)

    return decode


class InRegisters:
    """Like ForwardBackward, for the LLRs in `group`. Those of a step are in the rows `places[step]`."""

    def __init__(self, arithmetic: Arithmetic, code: ConvCode, group: Array, places: Array) -> None:
        lanes, dtype, states = arithmetic.lanes, arithmetic.dtype, code.trellis.states
        self._arithmetic, self._kernel = arithmetic, _kernel(arithmetic, code)
        checkpoints = simd.empty((-(-len(places) // _WINDOW) + 1, states, lanes), dtype)
        checkpoints[0] = arithmetic.at_edge(states, in_zero=True)
        window = [simd.empty((_WINDOW, rows, lanes), dtype) for rows in (states, 4)]
        self.llrs, self.further = simd.empty((len(places), lanes), dtype), simd.empty((0, lanes), dtype)
        self._last, self._beta = arithmetic.at_edge(states, code.terminated), simd.empty((states, lanes), dtype)
        self._arrays = (group, places, checkpoints, *window, self._beta, self.llrs)
        self._windows = len(checkpoints) - 1

    def run(self) -> Array:
        self._beta[:] = self._last
        overlap = np.full(self._arithmetic.lanes, self._arithmetic.least_overlap, self._arithmetic.dtype)
        self._kernel((*self._arrays, overlap), self._windows)
        return overlap >= self._arithmetic.least_overlap
