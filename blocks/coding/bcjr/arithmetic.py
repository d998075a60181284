"""The number systems in which the forward-backward recursions run. A weight stands for a probability.

Each algorithm has a fast one, and a slower one with unlimited range for the frames that the fast one cannot hold:

    MAP        PROBABILITIES, then LOGARITHMS
    max-log    MAX_INTEGERS, then MAX_FLOATS
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, simd
from plcflow.simd import Vector

from ...dsp.quantise import finite

# State probabilities are scaled to this sum, so that the product of two spans most of float32's range.
_SUM = 2.0**56
# Every state gets this much more at each step. So no sum is ever zero, and underflow loses less than was added.
# It is as if a path could jump to any state at a cost of e**-80, and so LLRs saturate at about 80.
_FLOOR = _SUM * 2.0**-115
# If the forward and backward probabilities overlap by this much at every step, such jumps have a negligible share
# (e**-35 a step) of the posterior. If not, the evidence is too contradictory for float32 probabilities.
_LEAST_OVERLAP = _SUM * _SUM * 2.0**-65


class Arithmetic(NamedTuple):
    """Constants, and inline kernels on vectors of weights."""

    dtype: Any
    lanes: int
    impossible: float
    certain: float
    whole: float  # the sum of the states' weights at either end of a frame
    times: Callable[[Vector, Vector], Vector]
    plus: Callable[[Vector, Vector], Vector]
    times_plus: Callable[[Vector, Vector, Vector], Vector]
    scale_for: Callable[[Vector], Vector]  # of the sum of the states' weights
    scaled: Callable[[Vector, Vector], Vector]
    llr: Callable[[Vector, Vector], Vector]  # of the weights of 0 and of 1
    weights: Callable[[Vector], tuple[Vector, Vector]]  # of 0 and of 1, for an LLR
    from_log: Callable[[Vector], Vector]
    least_overlap: float  # the sum of alpha * gamma * beta below which a frame is out of range

    def at_edge(self, states: int, in_zero: bool) -> Array:
        """(states, lanes): the weights at an end of a frame, where the state is zero or else unknown."""
        weights = np.full((states, self.lanes), self.impossible if in_zero else self.whole / states, self.dtype)
        if in_zero:
            weights[0] = self.whole
        return weights

    def widened(self) -> "Arithmetic":
        """With two registers to a vector, which share the cost of reading a table."""
        return self._replace(lanes=2 * self.lanes)


@simd.kernel(inline=True)
def _product(a: Vector, b: Vector) -> Vector:
    return a * b


@simd.kernel(inline=True)
def _sum(a: Vector, b: Vector) -> Vector:
    return a + b


@simd.kernel(inline=True)
def _product_sum(a: Vector, b: Vector, c: Vector) -> Vector:
    return simd.fma(a, b, c)


@simd.kernel(inline=True)
def _inverse(total: Vector) -> Vector:
    return _SUM / total


@simd.kernel(inline=True)
def _scaled_above_floor(x: Vector, scale: Vector) -> Vector:
    return simd.fma(x, scale, _FLOOR)


@simd.kernel(inline=True)
def _log_ratio(zero: Vector, one: Vector) -> Vector:
    return simd.log(abs(zero / one))  # finite even for 0 / 0, which only a frame that is done again can give


@simd.kernel(inline=True)
def _exp(x: Vector) -> Vector:
    """e**x to a relative 2e-5 for x <= 88, and 0 below -88, in two thirds of the instructions of simd.exp."""
    bits = simd.convert(simd.maximum(simd.fma(x, 2**23 / math.log(2), 127 << 23), 0), np.int32)
    m = simd.bitcast(bits & 0x007FFFFF | 0x3F800000, np.float32)  # 1 + the fraction of x / ln 2
    series = simd.fma(simd.fma(simd.fma(m, 0.013533109, -0.0021183589), m, 0.16659727), m, 0.3120323)
    return simd.fma(series, m, 0.50995826) * simd.bitcast(bits & 0x7F800000, np.float32)


@simd.kernel(inline=True)
def _probabilities(llr: Vector) -> tuple[Vector, Vector]:
    other = _exp(-abs(llr))
    return simd.select(llr < 0, other, 1.0), simd.select(llr > 0, other, 1.0)


@simd.kernel(inline=True)
def _larger(a: Vector, b: Vector) -> Vector:
    return simd.maximum(a, b)


@simd.kernel(inline=True)
def _log_sum(a: Vector, b: Vector) -> Vector:
    return simd.maximum(a, b) + simd.log(1.0 + simd.exp(-abs(a - b)))


@simd.kernel(inline=True)
def _sum_log_sum(a: Vector, b: Vector, c: Vector) -> Vector:
    return _log_sum(a + b, c)


@simd.kernel(inline=True)
def _sum_larger(a: Vector, b: Vector, c: Vector) -> Vector:
    return simd.maximum(a + b, c)


@simd.kernel(inline=True)
def _same(x: Vector) -> Vector:
    return x


@simd.kernel(inline=True)
def _difference(a: Vector, b: Vector) -> Vector:
    return a - b


@simd.kernel(inline=True)
def _log_weights(llr: Vector) -> tuple[Vector, Vector]:
    """A path pays nothing for a huge LLR that it agrees with, so it keeps its precision."""
    llr = finite(llr)
    return simd.minimum(llr, 0), simd.minimum(-llr, 0)


@simd.kernel(inline=True)
def _saturating_sum(a: Vector, b: Vector) -> Vector:
    return simd.add_sat(a, b)


@simd.kernel(inline=True)
def _saturating_difference(a: Vector, b: Vector) -> Vector:
    return simd.sub_sat(a, b)


@simd.kernel(inline=True)
def _saturating_sum_larger(a: Vector, b: Vector, c: Vector) -> Vector:
    return simd.maximum(simd.add_sat(a, b), c)


@simd.kernel(inline=True)
def _integer_weights(llr: Vector) -> tuple[Vector, Vector]:
    """A constant weight for 0 lets the compiler drop a quarter of the sums."""
    return simd.splat(0, llr.lanes, np.int16), -llr


PROBABILITIES = Arithmetic(
    dtype=np.float32,
    lanes=simd.lanes(np.float32),
    impossible=0.0,
    certain=1.0,
    whole=_SUM,
    times=_product,
    plus=_sum,
    times_plus=_product_sum,
    scale_for=_inverse,
    scaled=_scaled_above_floor,
    llr=_log_ratio,
    weights=_probabilities,
    from_log=_exp,
    least_overlap=_LEAST_OVERLAP,
)
LOGARITHMS = Arithmetic(
    dtype=np.float32,
    lanes=simd.lanes(np.float32),
    impossible=-1e36,  # far below any sum of finite LLRs, and three of them add up without overflow
    certain=0.0,
    whole=0.0,
    times=_sum,
    plus=_log_sum,
    times_plus=_sum_log_sum,
    scale_for=_same,
    scaled=_difference,
    llr=_difference,
    weights=_log_weights,
    from_log=_same,
    least_overlap=-np.inf,
)
MAX_FLOATS = LOGARITHMS._replace(plus=_larger, times_plus=_sum_larger)
MAX_INTEGERS = MAX_FLOATS._replace(
    dtype=np.int16,
    lanes=simd.lanes(np.int16),
    impossible=-32768,
    certain=0,
    whole=0,
    times=_saturating_sum,
    times_plus=_saturating_sum_larger,
    scaled=_saturating_difference,
    llr=_saturating_difference,
    weights=_integer_weights,
    least_overlap=-32768,
)
MAX_PLAIN_INTEGERS = MAX_INTEGERS._replace(times=_sum, times_plus=_sum_larger, scaled=_difference, llr=_difference)
