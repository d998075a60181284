"""Estimate a value for each place in a period, such as each carrier's noise, from as few numbers as will do.

A model is a known shape times factors that repeat, perhaps averaged over neighbours. Each is fitted to one half of
the data and judged on the other. One factor on a known shape is far more exact than one for each place.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.stream import Array

_WIDTHS = (1, 5, 17, 65, 257)


@dataclass(frozen=True)
class Pooled:
    shape: int  # which of the shapes
    factors: Array  # for each place
    halves: Array  # (2, places): the same from each half of the data
    is_uniform: bool


def best_model(
    sums: Sequence[tuple[Array, Array, float]], periods: Sequence[int], loss: Callable[[Array, Array, Array], Array],
    margin: float,
) -> Pooled:  # fmt: skip
    """`sums` has, for each shape, the (2, places) numerators and denominators of its factors, and a constant loss.

    A model with many factors must win by `margin`, and a later shape by a tenth of that.
    """
    places = sums[0][0].shape[1]

    def models() -> Iterator[tuple[float, int, int, int]]:
        for shape, (top, bottom, constant) in enumerate(sums):
            for period in (1, *periods):
                above, below = _folded(top, period), _folded(bottom, period)
                for width in (width for width in _WIDTHS if width == 1 or 4 * width < period):
                    factors = _ratio(_smoothed(above, width), _smoothed(below, width))
                    cost = float(loss(factors[::-1], above, below).sum()) + constant
                    yield np.nan_to_num(cost, nan=np.inf) + margin * ((period > 1) + shape / 10), shape, period, width

    _, shape, period, width = min(models())
    above, below = (_smoothed(_folded(each, period), width) for each in sums[shape][:2])
    repeated = np.arange(places) % period
    whole = _ratio(above.sum(axis=0), below.sum(axis=0))
    return Pooled(shape, whole[repeated], _ratio(above, below)[:, repeated], period == 1)


def _folded(values: Array, period: int) -> Array:
    if rest := -values.shape[1] % period:
        values = np.concatenate([values, np.zeros((2, rest))], axis=1)
    return np.asarray(values.reshape(2, -1, period).sum(axis=1))


def _smoothed(values: Array, width: int) -> Array:
    """Sums over neighbours. Not by running sums, in which one large value would swamp the rest."""
    return values if width == 1 else np.array([np.convolve(half, np.ones(width), "same") for half in values])


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 1))
