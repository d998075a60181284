"""Results that combine over batches. A block's `report` returns them by name."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .stream import Array


class Tally:
    """How one result combines over batches: `Total`, `Mean`, `Peak`, `Fixed`, `First` or `ErrorTally`.

    Unwrapped, integers and arrays of them are a `Total`, floats and arrays of them a `Mean` that weights each batch
    by its frames, and anything else is `Fixed`.
    """

    def _merged(self, later: Self) -> Self:
        raise NotImplementedError

    def _value(self) -> Any:
        raise NotImplementedError


@dataclass
class _Single(Tally):
    value: Any

    def _value(self) -> Any:
        return self.value


class Total(_Single):
    """A number or an array that adds up."""

    def _merged(self, later: Self) -> Self:
        return type(self)(np.add(self.value, later.value))


class Peak(_Single):
    """A number or an array whose largest value is kept."""

    def _merged(self, later: Self) -> Self:
        return type(self)(np.maximum(self.value, later.value))


class Fixed(_Single):
    """A value that no batch changes, such as a closed form or an axis. The first batch's is kept."""

    def _merged(self, later: Self) -> Self:
        return self


@dataclass
class Mean(Tally):
    """The sum of `total` over the sum of `count`, or None if nothing was counted."""

    total: Any
    count: float

    def _merged(self, later: Self) -> Self:
        return type(self)(np.add(self.total, later.total), self.count + later.count)

    def _value(self) -> Any:
        return np.divide(self.total, self.count) if self.count else None


@dataclass
class First(Tally):
    """The first `limit` entries of an array that each batch extends."""

    values: Any
    limit: int

    def _merged(self, later: Self) -> Self:
        if len(self.values) >= self.limit or not len(later.values):
            return self
        joined = np.concatenate([self.values, later.values]) if len(self.values) else later.values
        return type(self)(joined[: self.limit], self.limit)

    def _value(self) -> Any:
        return np.asarray(self.values)[: self.limit]


#: Frames are also counted in groups of these sizes, and by whole batches, to see errors that come in runs.
GROUP_SIZES = (1, 4, 16, 64, 256, 1024, 4096)


@dataclass
class ErrorTally(Tally):
    """Errors counted frame by frame. It gives the rates, their intervals, and the counts that `stop` reads.

    Make one in `start`, `add` to it in `work` and return it from `report`, under any name. It becomes the metrics
    `bits`, `bit_errors`, `ber` and `ber_ci` (`symbols`, `symbol_errors`, `ser` and `ser_ci` for symbols), and `frames`,
    `frame_errors`, `fer` and `fer_ci`. A list of them becomes a list for each metric.
    """

    unit: Literal["bit", "symbol"] = "bit"
    stops: bool = True  # whether the stop rule waits for this tally
    items: int = 0
    errors: int = 0
    frames: int = 0
    frame_errors: int = 0
    # (group size and then whole batches, item errors or frame errors, [groups, Σe², Σe·n, Σn²]) for e errors in n
    _moments: Array = field(default_factory=lambda: np.zeros((len(GROUP_SIZES) + 1, 2, 4)), repr=False)
    _pending: list[Array] = field(default_factory=list, repr=False)  # (2, frames): errors and items
    # For the first 1, 4, 16, ... frames of each batch: the log of the evidence that they have more than their share of
    # the errors, and the errors beyond that share.
    _early: Array = field(default_factory=lambda: np.zeros((len(GROUP_SIZES), 2)), repr=False)

    def add(self, errors: ArrayLike, items: ArrayLike) -> None:
        """Count some frames: the errors in each, and the items in each (one number if all are alike)."""
        counts = np.empty((2, np.size(errors)), np.int64)
        counts[0], counts[1] = errors, items
        self._pending.append(counts)
        before = self.frames
        self.frames += counts.shape[1]
        if self.frames // GROUP_SIZES[-1] > before // GROUP_SIZES[-1]:
            self._fold(keep=self.frames % GROUP_SIZES[-1])

    def _fold(self, keep: int) -> None:
        """Move all but the last `keep` pending frames into the sums."""
        pending = np.concatenate(self._pending, axis=1)
        errors, items = pending[:, : pending.shape[1] - keep]
        self._pending = [pending[:, len(errors) :]] if keep else []
        if not self.items:
            self._early = _early(errors[: GROUP_SIZES[-1]], items[: GROUP_SIZES[-1]])
        self.items += int(items.sum())
        self.errors += int(errors.sum())
        self.frame_errors += int(np.count_nonzero(errors))
        for start in range(0, len(errors), GROUP_SIZES[-1]):  # in fixed pieces, so that rounding ignores buffers
            e, n = errors[start : start + GROUP_SIZES[-1]], items[start : start + GROUP_SIZES[-1]]
            groups = np.array([e, e > 0, n, np.ones(len(e))], float)
            for level in range(len(GROUP_SIZES)):
                self._moments[level] += _moments(groups)
                groups = np.add.reduceat(groups, np.arange(0, groups.shape[1], 4), axis=1)

    def _closed(self) -> Self:
        """End the batch."""
        if self._pending:
            self._fold(keep=0)
        if self.frames:
            whole = [[self.errors], [self.frame_errors], [self.items], [self.frames]]
            self._moments[-1] = _moments(np.array(whole, float))
        return self

    def _merged(self, later: Self) -> Self:
        counts = [getattr(self, name) + getattr(later, name) for name in ("items", "errors", "frames", "frame_errors")]
        sums: tuple[Any, ...] = (self._moments + later._moments, [], self._early + later._early)
        return type(self)(self.unit, self.stops, *counts, *sums)

    def _value(self) -> Any:
        return self


def _early(errors: Array, items: Array) -> Array:
    """If no frame is special, the first frames' share of the errors over their share of the items has a mean of 1.

    That holds however the errors bunch. So the product of (1 + that ratio) / 2 over batches exceeds any K with a
    probability of at most 1 / K.
    """
    early, starts = np.zeros((len(GROUP_SIZES), 2)), [0, *(size for size in GROUP_SIZES if 2 * size <= len(errors))]
    if len(starts) > 1:
        wrong, seen = (list(accumulate(np.add.reduceat(each, starts).tolist())) for each in (errors, items))
        for row in range(len(starts) - 1) if wrong[-1] and seen[0] else ():
            expected = seen[row] * wrong[-1] / seen[-1]
            early[row] = math.log((1 + wrong[row] / expected) / 2), wrong[row] - expected
    return early


def _moments(groups: Array) -> Array:
    """Rows of item errors, frame errors, items and frames give one row of `ErrorTally._moments`."""
    products = (groups @ groups.T).tolist()
    return np.array([[groups.shape[1], products[e][e], products[e][e + 2], products[e + 2][e + 2]] for e in (0, 1)])


@dataclass
class Tallies(Tally):
    """A list of tallies that combine one by one."""

    parts: list[Tally]

    def _merged(self, later: Self) -> Self:
        return type(self)([a._merged(b) for a, b in zip(self.parts, later.parts, strict=True)])

    def _value(self) -> Any:
        return [part._value() for part in self.parts]


def as_tally(value: Any, frames: int) -> Tally:
    """What a reported value means, for a batch of this many frames."""
    if isinstance(value, ErrorTally):
        return value._closed()
    if isinstance(value, Tally):
        return value
    if isinstance(value, list | tuple) and any(isinstance(part, Tally) for part in value):
        return Tallies([as_tally(part, frames) for part in value])
    if isinstance(value, int | float | complex | np.number | np.ndarray) and not isinstance(value, bool):
        kind = np.asarray(value).dtype.kind
        if kind in "iu":
            return Total(np.asarray(value, np.int64)[()])
        if kind in "fc":
            weight = max(frames, 1)
            return Mean(np.asarray(value, np.complex128 if kind == "c" else np.float64) * weight, weight)
    return Fixed(value)
