"""One constituent's forward-backward pass, compiled for each code and arithmetic, with one frame in each lane.

A message has a weight for each value of a step's symbol: the channel's, times the other decoder's extrinsic weight.
Integer weights are relative to that of the value 0, which is not stored.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from ...dsp.quantise import CERTAIN
from ..bcjr.arithmetic import MAX_FLOATS, PROBABILITIES, Arithmetic
from ..bcjr.wide import advancer, picking, summer
from .constituent import Constituent

WINDOW = 32  # steps whose alpha is held at once, as in the BCJR decoder
_LEAD = 64  # steps that a tail-biting recursion runs before it is used
_LEAST_EXTRINSIC = 2.0**-60  # as a probability


class Side(NamedTuple):
    """What one constituent's decoder reads and writes. The last axis of each is the lanes."""

    systematic: Array  # (steps, stored symbols)
    parity: Array  # (steps, stored values of the parity bits)
    message: Array  # (steps, stored symbols): it comes in, and the answer takes its place


class Shared(NamedTuple):
    """What both decoders use in turn."""

    edges: Array  # (2, states): alpha at the start and beta at the end, unless the code bites its tail
    checkpoints: Array  # (windows, states)
    alphas: Array  # (WINDOW, states)
    llrs: Array  # (steps, bits of a symbol): written in the lanes that are `active`
    active: Array  # (bits of a symbol,), as is the margin
    margin: Array  # the least of their sizes, or 0 if one has changed its sign
    overlap: Array  # the least sum of alpha * gamma * beta


class Settings(NamedTuple):
    data_steps: int
    tail_biting: bool
    scale: float  # of extrinsic logarithms
    widest: int  # spread of extrinsic integers


class Kernels(NamedTuple):
    weigh_systematic: Callable[..., None]
    weigh_parity: Callable[..., None]
    decode: Callable[..., None]


def stored(arithmetic: Arithmetic, values: int) -> int:
    return values - (arithmetic.dtype is np.int16)


def integer_spread(constituent: Constituent) -> int:
    """How far apart a step's branch weights may lie, so that no sum leaves int16.

    Alpha and beta each span 2 * memory steps' worth at most, near a known end, and drift by 3 between scalings.
    """
    return 32767 // (4 * constituent.memory + 7)


@lru_cache(maxsize=32)
def _weigher(arithmetic: Arithmetic, bits: int) -> Callable[..., None]:
    lanes, times, weights = arithmetic.lanes, arithmetic.times, arithmetic.weights
    first = (1 << bits) - stored(arithmetic, 1 << bits)

    @simd.kernel
    def weigh(group: Array, places: Array, out: Array) -> None:
        """The weight of each value of some bits, whose LLRs at a step are in the rows `places[step]`."""
        for t in range(len(out)):
            for value in range(first, 1 << bits):
                zero, one = weights(simd.load(group, places[t, 0] * lanes, lanes))
                weight = one if value >> bits - 1 else zero
                for bit in range(1, bits):
                    zero, one = weights(simd.load(group, places[t, bit] * lanes, lanes))
                    weight = times(weight, one if value >> bits - 1 - bit & 1 else zero)
                simd.store(out, (t, value - first, 0), weight)

    return weigh


def _reader(arithmetic: Arithmetic, values: int) -> Callable[[Array, int], Vector]:
    lanes, size = arithmetic.lanes, stored(arithmetic, values) * arithmetic.lanes
    zero_first = picking(lanes, [values - 1, *range(values - 1)])

    @simd.kernel(inline=True)
    def whole(array: Array, step: int) -> Vector:
        return simd.load(array, step * size, size)

    @simd.kernel(inline=True)
    def relative(array: Array, step: int) -> Vector:
        both = simd.concat(simd.load(array, step * size, size), simd.splat(0, size, np.int16))
        return simd.shuffle(both, zero_first)

    return whole if size == values * lanes else relative


def _retreater(arithmetic: Arithmetic, constituent: Constituent, first: int, count: int) -> Callable[..., Any]:
    """The kernel that gives, over `count` values of the symbol, their extrinsic weights and the beta a step back."""
    times, plus, times_plus = arithmetic.times, arithmetic.plus, arithmetic.times_plus
    total, order, pair = summer(plus, constituent.states), partial(picking, arithmetic.lanes), slice(first, first + 2)
    next_0, next_1 = map(order, constituent.next_state.T[pair])
    parity_0, parity_1 = map(order, constituent.parity.T[pair])
    value_0, value_1 = (order([value] * constituent.states) for value in (first, first + 1))

    @simd.kernel(inline=True)
    def by_two(alpha: Vector, beta: Vector, message: Vector, parity: Vector) -> tuple[Vector, Vector]:
        by_0 = times(simd.shuffle(parity, parity_0), simd.shuffle(beta, next_0))
        by_1 = times(simd.shuffle(parity, parity_1), simd.shuffle(beta, next_1))
        extrinsic = simd.concat(total(times(alpha, by_0)), total(times(alpha, by_1)))
        return extrinsic, times_plus(by_0, simd.shuffle(message, value_0), times(by_1, simd.shuffle(message, value_1)))

    if count == 2:
        return by_two
    others = _retreater(arithmetic, constituent, first + 2, 2)

    @simd.kernel(inline=True)
    def by_four(alpha: Vector, beta: Vector, message: Vector, parity: Vector) -> tuple[Vector, Vector]:
        lower, back = by_two(alpha, beta, message, parity)
        upper, further = others(alpha, beta, message, parity)
        return simd.concat(lower, upper), plus(back, further)

    return by_four


def _answerer(arithmetic: Arithmetic, symbols: int) -> Callable[..., Vector]:
    """The kernel that makes the stored message from the channel's weights, the extrinsic ones and their largest."""
    times, lanes = arithmetic.times, arithmetic.lanes
    rest, zeroth = picking(lanes, range(1, symbols)), picking(lanes, [0] * (symbols - 1))

    @simd.kernel(inline=True)
    def of_probabilities(channel: Vector, extrinsic: Vector, best: Vector, settings: Settings) -> Vector:
        return times(channel, simd.maximum(extrinsic * (1.0 / best), _LEAST_EXTRINSIC))

    @simd.kernel(inline=True)
    def of_logarithms(channel: Vector, extrinsic: Vector, best: Vector, settings: Settings) -> Vector:
        return times(channel, simd.maximum((extrinsic - best) * settings.scale, -CERTAIN))

    @simd.kernel(inline=True)
    def of_integers(channel: Vector, extrinsic: Vector, best: Vector, settings: Settings) -> Vector:
        behind, factor = simd.bitcast(best - extrinsic, np.uint16), np.uint16(settings.scale * 32768)
        scaled = simd.convert(simd.convert(behind + behind, np.uint32) * factor >> 16, np.int16)
        weights = channel - simd.minimum(scaled, settings.widest)
        return simd.shuffle(weights, rest) - simd.shuffle(weights, zeroth)

    if arithmetic.dtype is np.int16:
        return of_integers
    return of_probabilities if arithmetic is PROBABILITIES else of_logarithms


def _judge(arithmetic: Arithmetic, symbols: int) -> Callable[..., None]:
    """The kernel that writes a step's LLRs, and notes their margin."""
    lanes, plus, llr = arithmetic.lanes, arithmetic.plus, arithmetic.llr
    size = (symbols.bit_length() - 1) * lanes
    # For a pair, the two values in which each bit is 0, and the two in which it is 1.
    zero_a, zero_b, one_a, one_b = (picking(lanes, parts) for parts in ([0, 0], [1, 2], [2, 1], [3, 3]))

    @simd.kernel(inline=True)
    def of_bit(both: Vector) -> Vector:
        return llr(simd.low(both), simd.high(both))

    @simd.kernel(inline=True)
    def of_pair(all_four: Vector) -> Vector:
        zero = plus(simd.shuffle(all_four, zero_a), simd.shuffle(all_four, zero_b))
        return llr(zero, plus(simd.shuffle(all_four, one_a), simd.shuffle(all_four, one_b)))

    llrs_of = of_bit if symbols == 2 else of_pair

    @simd.kernel(inline=True)
    def judge(weights: Vector, step: int, shared: Shared) -> None:
        now, before = llrs_of(weights), simd.load(shared.llrs, step * size, size)
        simd.store(shared.llrs, step * size, simd.select(simd.load(shared.active, 0, size) != 0, now, before))
        margin = simd.select((now < 0) == (before < 0), abs(now), 0)
        simd.store(shared.margin, 0, simd.minimum(simd.load(shared.margin, 0, size), margin))

    return judge


@lru_cache(maxsize=32)
def kernels(arithmetic: Arithmetic, constituent: Constituent) -> Kernels:
    dtype, lanes, _, _, _, times, plus, _, scale_for, scaled, *_ = arithmetic
    states, symbols, values = constituent.states, constituent.symbols, 1 << constituent.parities
    width, size, is_float = states * lanes, stored(arithmetic, symbols) * lanes, dtype is np.float32
    has_range, order, all_symbols = arithmetic is not PROBABILITIES, partial(picking, lanes), symbols * lanes
    by_symbol, by_parity = map(order, np.indices((symbols, values)).reshape(2, -1))
    to_states, to_symbols = order([0] * states), order([0] * symbols)
    advanced = advancer(arithmetic, constituent.next_state, np.arange(symbols) * values + constituent.parity)
    retreated = _retreater(arithmetic, constituent, 0, symbols)
    read_symbol, read_parity = _reader(arithmetic, symbols), _reader(arithmetic, values)
    answer, judge = _answerer(arithmetic, symbols), _judge(arithmetic, symbols)
    total, largest = summer(plus, states), summer(MAX_FLOATS.plus, symbols)

    @simd.kernel(inline=True)
    def rescaled(after: Vector, before: Vector, step: int) -> Vector:
        if is_float:
            return scaled(after, simd.shuffle(scale_for(total(before)), to_states))
        return scaled(after, simd.shuffle(after, to_states)) if step & 3 == 3 else after

    @simd.kernel(inline=True)
    def forward(alpha: Vector, side: Side, step: int, count: int) -> Vector:
        message, parity = read_symbol(side.message, step), read_parity(side.parity, step)
        gamma = times(simd.shuffle(message, by_symbol), simd.shuffle(parity, by_parity))
        return rescaled(advanced(alpha, gamma), alpha, count)

    @simd.kernel(flush_denormals=is_float)
    def decode(side: Side, shared: Shared, settings: Settings, judges: bool) -> None:
        """Go out through the frame, and then back window by window, running forward again within each."""
        steps = len(side.message)
        alpha, beta = simd.load(shared.edges, 0, width), simd.load(shared.edges, width, width)
        for count in range(_LEAD * settings.tail_biting):
            alpha = forward(alpha, side, (count - _LEAD) % steps, count)
            step = (_LEAD - 1 - count) % steps
            _, back = retreated(alpha, beta, read_symbol(side.message, step), read_parity(side.parity, step))
            beta = rescaled(back, beta, count)
        simd.store(shared.checkpoints, shared.checkpoints.size - width, beta)
        last = (steps - 1) // WINDOW * WINDOW
        for start in range(0, last + 1, WINDOW):
            simd.store(shared.checkpoints, start // WINDOW * width, alpha)
            for step in range(start, min(start + WINDOW, last)):
                alpha = forward(alpha, side, step, step)
        for start in range(last, -1, -WINDOW):
            stop = min(start + WINDOW, steps)
            alpha = simd.load(shared.checkpoints, start // WINDOW * width, width)
            for step in range(start, stop):
                simd.store(shared.alphas, (step - start) * width, alpha)
                alpha = forward(alpha, side, step, step)
            beta = simd.load(shared.checkpoints, shared.checkpoints.size - width, width)
            for step in range(stop - 1, start - 1, -1):
                alpha = simd.load(shared.alphas, (step - start) * width, width)
                extrinsic, back = retreated(
                    alpha, beta, read_symbol(side.message, step), read_parity(side.parity, step)
                )
                simd.store(shared.alphas, (step - start) * width, extrinsic)
                beta = rescaled(back, beta, step - 1)
            simd.store(shared.checkpoints, shared.checkpoints.size - width, beta)
            for step in range(start, min(stop, settings.data_steps)):  # apart, to leave the registers to the recursion
                extrinsic = simd.load(shared.alphas, (step - start) * width, all_symbols)
                message, best = read_symbol(side.message, step), simd.shuffle(largest(extrinsic), to_symbols)
                if not has_range:
                    overlap = largest(times(message, extrinsic))
                    simd.store(shared.overlap, 0, simd.minimum(simd.load(shared.overlap, 0, lanes), overlap))
                if judges:
                    judge(times(message, extrinsic), step, shared)
                simd.store(
                    side.message, step * size, answer(read_symbol(side.systematic, step), extrinsic, best, settings)
                )

    return Kernels(_weigher(arithmetic, constituent.width), _weigher(arithmetic, constituent.parities), decode)
