"""Trellis steps on wide vectors, which hold one part for each state or branch, and in each part a frame to a lane."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from .arithmetic import Arithmetic

Binary = Callable[[Vector, Vector], Vector]


def picking(lanes: int, parts: Iterable[int]) -> tuple[int, ...]:
    """The shuffle that picks these parts."""
    return tuple(int(part) * lanes + lane for part in parts for lane in range(lanes))


@cache
def summer(plus: Binary, parts: int) -> Callable[[Vector], Vector]:
    """The kernel that sums a wide vector over its 2, 4, 8, ... parts."""
    rest = summer(plus, parts // 2) if parts > 2 else None

    @simd.kernel(inline=True)
    def of_two(x: Vector) -> Vector:
        return plus(simd.low(x), simd.high(x))

    @simd.kernel(inline=True)
    def of_more(x: Vector) -> Vector:
        return rest(plus(simd.low(x), simd.high(x)))  # type: ignore[misc]

    return of_more if rest else of_two


def advancer(arithmetic: Arithmetic, next_state: Array, label: Array) -> Binary:
    """The kernel that takes alpha a step on, where the branch [state, input] has part `label` of gamma.

    As many branches enter each state as leave it: two or four.
    """
    times, plus, times_plus = arithmetic.times, arithmetic.plus, arithmetic.times_plus
    inputs = next_state.shape[1]
    entering = np.argsort(next_state, axis=None, kind="stable").reshape(-1, inputs).T

    def by_two(branches: Array) -> Binary:
        source_0, source_1 = (picking(arithmetic.lanes, each // inputs) for each in branches)
        label_0, label_1 = (picking(arithmetic.lanes, label.ravel()[each]) for each in branches)

        @simd.kernel(inline=True)
        def advanced(alpha: Vector, gamma: Vector) -> Vector:
            second = times(simd.shuffle(alpha, source_1), simd.shuffle(gamma, label_1))
            return times_plus(simd.shuffle(alpha, source_0), simd.shuffle(gamma, label_0), second)

        return advanced

    if inputs == 2:
        return by_two(entering)
    first, second = by_two(entering[:2]), by_two(entering[2:])

    @simd.kernel(inline=True)
    def by_four(alpha: Vector, gamma: Vector) -> Vector:
        return plus(first(alpha, gamma), second(alpha, gamma))

    return by_four
