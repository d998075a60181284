"""Estimate a value for each place in a period, such as each carrier's noise, from as few numbers as will do.

A model is a known shape times factors that repeat, perhaps averaged over neighbours. Each is fitted to one half of
the data and judged on the other. One factor on a known shape is far more exact than one for each place.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.stream import Array

_WIDTHS = (1, 5, 17, 65, 257)
#: The product of two halves' deviations, in standard deviations, that chance gives about one place in a million.
_EXCEPTIONAL = 12.0


@dataclass(frozen=True)
class Pooled:
    shape: int  # which of the shapes
    factors: Array  # for each place
    halves: Array  # (2, places): the same from each half of the data
    is_uniform: bool
    is_rough: bool  # the data show more detail than it has, or may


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
                    yield (
                        (math.inf if math.isnan(cost) else cost) + margin * ((period > 1) + shape / 10),
                        shape,
                        period,
                        width,
                    )

    _, shape, period, width = min(models())
    above, below = (_smoothed(_folded(each, period), width) for each in sums[shape][:2])
    repeated = np.arange(places) % period
    whole = _ratio(above.sum(axis=0), below.sum(axis=0))
    factors, halves = whole[repeated], _ratio(above, below)[:, repeated]
    top, bottom, _ = sums[shape]
    options = [found for each in periods if (found := _with_exceptions(top, bottom, halves, each))]
    if options:
        is_odd, judged, own = min(options, key=lambda found: float(loss(found[1][::-1], top, bottom).sum()))
        if loss(judged[::-1], top, bottom).sum() < loss(halves[::-1], top, bottom).sum():
            return Pooled(shape, np.where(is_odd, own, factors), halves, False, True)
    is_lacking = any(_lacks(top, bottom, factors, each, margin) for each in periods)
    return Pooled(shape, factors, halves, period == 1, width > 1 or is_lacking)


def _with_exceptions(top: Array, bottom: Array, halves: Array, period: int) -> tuple[Array, Array, Array] | None:
    """A few places may be far from a model that suits the rest, as carriers at a band's edge are.

    If both halves of the data agree on any, it gives which they are, each half's factors with theirs, and their own.
    """
    above, below, expected = (_folded(each, period) for each in (top, bottom, bottom * halves.mean(axis=0)))
    scores, chance = _scores(above, below, expected)
    repeated = np.arange(top.shape[1]) % period
    is_odd = ((scores[0] * scores[1].conj()).real > _EXCEPTIONAL * chance)[repeated]
    if not is_odd.any():
        return None
    own = _ratio(above.sum(axis=0), below.sum(axis=0))[repeated]
    return is_odd, np.where(is_odd, _ratio(above, below)[:, repeated], halves), own


def _lacks(top: Array, bottom: Array, factors: Array, period: int, margin: float) -> bool:
    """Whether both halves of the data show the same detail with this period, which the model does not have."""
    scores, chance = _scores(*(_folded(each, period) for each in (top, bottom, bottom * factors)))
    return bool((scores[0] * scores[1].conj()).real.sum() > max(3 * chance * math.sqrt(period), margin / 2))


def _scores(top: Array, bottom: Array, expected: Array) -> tuple[Array, float]:
    """Each half's deviations from a model, scaled to a variance of about 1; and the variance that chance gives them."""
    scale = 1.0 if np.iscomplexobj(top) else _ratio(expected, bottom) + 1e-300  # a variance spreads with its size
    scores = (top - expected) / scale / np.sqrt(np.maximum(bottom, 1e-300))
    return scores, max(float(np.mean(np.abs(scores[0] - scores[1]) ** 2)) / 2, 1.0)


def _folded(values: Array, period: int) -> Array:
    if rest := -values.shape[1] % period:
        values = np.concatenate([values, np.zeros((2, rest))], axis=1)
    return np.asarray(values.reshape(2, -1, period).sum(axis=1))


def _smoothed(values: Array, width: int) -> Array:
    """Sums over neighbours. Not by running sums, in which one large value would swamp the rest."""
    return values if width == 1 else np.array([np.convolve(half, np.ones(width), "same") for half in values])


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(np.divide(top, bottom, out=np.ones_like(top), where=bottom > 0))
