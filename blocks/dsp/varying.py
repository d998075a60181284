"""A filter that changes periodically: it jumps or fades from one set of taps to another."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from plcflow import Array

from .convolver import Taps


@dataclass(frozen=True, eq=False)
class Schedule:
    """One period in stretches. Stretch i lasts from `edges[i]` to `edges[i + 1]`, which run from 0 to 1.

    During it the filter fades linearly from state `ends[i, 0]` to state `ends[i, 1]`.
    """

    edges: Array
    ends: Array

    @classmethod
    def still(cls) -> Self:
        return cls(np.array([0.0, 1.0]), np.zeros((1, 2), int))

    @property
    def weights(self) -> Array:
        """Each state's share of the period."""
        return np.bincount(self.ends.ravel(), np.repeat(np.diff(self.edges) / 2, 2))

    def mean(self, values: Sequence[Array] | Array) -> Array:
        """Over the period, of something that is linear in the taps, given for each state."""
        return np.asarray(sum(weight * value for weight, value in zip(self.weights, values, strict=True)))

    def mean_squares(self, values: Array) -> Array:
        """The mean of |value|² over each stretch."""
        first, last = values[self.ends[:, 0]], values[self.ends[:, 1]]
        return np.asarray((np.abs(first + last) ** 2 + np.abs(first - last) ** 2 / 3) / 4)

    def mean_square(self, values: Array) -> Array:
        """The mean of |value|² over the period."""
        return np.asarray(np.diff(self.edges) @ self.mean_squares(values))


class VaryingTaps(Taps):
    """One run of such a filter, for a Convolver. Output n has the taps of phase `start` + n·`pace`, in periods.

    The states have equally many taps. Each convolves whole steps from the stream's start, so buffers change nothing.
    """

    def __init__(self, states: Sequence[Taps], schedule: Schedule, start: float, pace: float) -> None:
        self.dtype, self.memory, self.step = states[0].dtype, states[0].memory, states[0].step
        self._states, self._schedule, self._start, self._pace = states, schedule, start, pace
        self._done = 0

    def convolve(self, x: Array, count: int, earlier: Array) -> Array:
        edges, ends = self._schedule.edges, self._schedule.ends
        phases = self._start + self._pace * np.arange(self._done, self._done + count)
        phases -= np.floor(phases)
        self._done += count
        stretches = np.searchsorted(edges[1:-1], phases, "right")
        y = np.empty(earlier.size + count, self.dtype)
        y[: earlier.size], out = earlier, y[earlier.size :]
        for low, high in itertools.pairwise([0, *(np.flatnonzero(np.diff(stretches)) + 1).tolist(), count]):
            stretch = stretches[low]
            first, last = ends[stretch]
            out[low:high] = self._outputs(first, x, low, high)
            if last != first:
                share = (phases[low:high] - edges[stretch]) / (edges[stretch + 1] - edges[stretch])
                change = self._outputs(last, x, low, high) - out[low:high]
                out[low:high] += share.astype(np.float32) * change
        return y

    def _outputs(self, state: int, x: Array, low: int, high: int) -> Array:
        before = low % self.step
        count = -(-(high - low + before) // self.step) * self.step
        return self._states[state].convolve(x[low - before :], count, x[:0])[before : before + high - low]
