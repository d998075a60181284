"""Band-limited interpolation by a ratio of whole numbers."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import DTypeLike

from plcflow import Array, simd

_MAX_RATIO, _MAX_TERM = 1000, 1 << 14
_LANES = 32
# A Kaiser window over 64 samples each way is flat to 0.9 of the Nyquist frequency, and 90 dB down from there on.
_REACH, _BETA, _CUTOFF = 64, 9.7, 0.95


@simd.kernel
def _interpolate(x: Array, table: Array, phase: int, down: int, out: Array) -> None:
    up, width = table.shape
    whole, part, start = down // up, down % up, 0
    for m in range(out.size):
        total = simd.splat(0.0, _LANES, np.float32)
        for j in range(0, width, _LANES):
            total = simd.fma(simd.load(x, start + j, _LANES), simd.load(table, phase * width + j, _LANES), total)
        out[m] = simd.reduce_add(total)
        start, phase = start + whole, phase + part
        if phase >= up:
            start, phase = start + 1, phase - up


class Polyphase:
    """Output m is the input at time m·down / up. It holds no state, so any stretch of outputs can be asked for.

    `pulse` is the filter as a function of time, out to `reach` each way, both in samples of the lower rate. Its area
    is 1. By default it is a sinc in a Kaiser window.
    """

    def __init__(self, ratio: Fraction, pulse: Callable[[Array], Array] | None = None, reach: int = _REACH) -> None:
        self.ratio, self.up, self.down = ratio, ratio.numerator, ratio.denominator
        slower = max(1.0, self.down / self.up)
        self.reach = math.ceil(2 * reach * slower / _LANES) * _LANES // 2
        times = (np.arange(self.up)[:, None] / self.up + self.reach - 1 - np.arange(2 * self.reach)) / slower
        if pulse:
            table = pulse(times) * (np.abs(times) < reach) / slower
        else:
            window = np.i0(_BETA * np.sqrt(np.maximum(0, 1 - (times / _REACH) ** 2))) * (np.abs(times) < _REACH)
            table = np.sinc(_CUTOFF * times) * window
            table /= table.sum(axis=1, keepdims=True)
        self._table = table.astype(np.float32)  # (phases, taps)

    def span(self, first: int, count: int) -> range:
        """The inputs that `count` outputs from number `first` on depend on."""
        last = (first + count - 1) * self.down // self.up
        return range(first * self.down // self.up - self.reach + 1, last + self.reach + 1)

    def outputs(self, x: Array, first: int, count: int) -> Array:
        """Those outputs, where `x` starts with their span."""
        if len(x) < len(self.span(first, count)):
            raise IndexError("the inputs end before the span does")
        planes = np.empty((2 if np.iscomplexobj(x) else 1, count), np.float32)
        for plane, part in zip(planes, (np.real, np.imag), strict=False):
            _interpolate(np.array(part(x), np.float32), self._table, first * self.down % self.up, self.down, plane)
        return planes[0] if len(planes) == 1 else planes.T.copy().view(np.complex64)[:, 0]

    def response(self, taps: Array, precursors: int) -> tuple[Array, int]:
        """The taps, and the index of time zero, of a filter with the same gain in the band that both rates share."""
        first = math.floor((-precursors - self.reach) * self.ratio)
        count = math.ceil((len(taps) - precursors + self.reach) * self.ratio) - first
        span = self.span(first, count)
        padded = np.pad(taps, (-precursors - span.start, span.stop + precursors - len(taps)))
        size = float(np.abs(taps).max()) or 1.0
        return self.outputs(padded / size, first, count) * np.float64(size / self.ratio), -first


_designed = functools.lru_cache(maxsize=4)(Polyphase)


def polyphase_for(old_rate: float, new_rate: float, tolerance: float = 1e-6) -> Polyphase | None:
    """The filter between two rates, or None if they are the same."""
    ratio = ratio_of(old_rate, new_rate, tolerance)
    return None if ratio == 1 else _designed(ratio)


def ratio_of(old_rate: float, new_rate: float, tolerance: float = 1e-6) -> Fraction:
    """The new rate over the old, in whole numbers small enough for a filter."""
    wanted = new_rate / old_rate
    if not 1 / _MAX_RATIO <= wanted <= _MAX_RATIO:
        raise ValueError(f"{old_rate:.9g} and {new_rate:.9g} samples a second are more than {_MAX_RATIO} times apart")
    ratio = Fraction(min(wanted, 1 / wanted)).limit_denominator(_MAX_TERM) ** (1 if wanted < 1 else -1)
    if not math.isclose(ratio, wanted, rel_tol=tolerance):
        raise ValueError(
            f"the ratio of {new_rate:.12g} to {old_rate:.12g} samples a second needs whole numbers above {_MAX_TERM}. "
            f"The nearest rate that does not is {float(old_rate * ratio):.12g}"
        )
    return ratio


class Interpolator:
    """Runs a Polyphase along a stream that starts from silence."""

    def __init__(self, polyphase: Polyphase, dtype: DTypeLike) -> None:
        self._filter, self.taken, self.given = polyphase, 0, 0
        self._held = np.zeros(polyphase.reach - 1, dtype)  # the inputs from the start of the next output's span on

    def push(self, x: Array) -> Array:
        """The outputs that these further inputs complete."""
        self.taken += len(x)
        return self._advance(x, math.ceil((self.taken - self._filter.reach) * self._filter.ratio))

    def flush(self, end: int) -> Array:
        """The outputs before number `end`, which lies no later than the end of the inputs."""
        return self._advance(np.zeros(self._filter.reach, self._held.dtype), end)

    def _advance(self, x: Array, end: int) -> Array:
        self._held = np.concatenate([self._held, x])
        if end <= self.given:
            return self._held[:0]
        y = self._filter.outputs(self._held, self.given, end - self.given)
        self._held = self._held[self._filter.span(end, 1).start - self._filter.span(self.given, 1).start :]
        self.given = end
        return y
