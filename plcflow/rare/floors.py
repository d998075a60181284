"""Look for a floor that a ladder cannot see: failures from a few draws too rare to be among the counted frames.

Impulses of a fixed size are the usual cause. Frames are run at the point's own noise level with h values of one track
forced into a tail of probability q. If K of the track's w values then lie there, the frame has the weight
C(w, h) q^h / C(K, h), and the mean weight of the failures is the rate of those that have at least h such values.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.blame import is_foreign
from ..core.stream import Array
from .bench import Bench
from .population import Walker
from .tape import Head, Track

_FRAMES = 64
#: The fewest failures that show a floor.
_LEAST = 4
_FORCED = (1, 2, 3, 4, 6, 9, 13, 19, 28)
#: Where a block does not say what a hit is, these tails are tried.
_TAILS = (1e-4, 1e-6, 1e-8, 1e-11)
#: A user's block may draw where impulses fall and how large they are apart. These tails are tried for the second.
_SIZE_TAILS = (1e-2, 1e-4)


class _Tail(NamedTuple):
    track: Track
    probability: float
    side: int  # 1 or -1, or 0 for both

    def drawn(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        from scipy.special import ndtri

        sizes = -ndtri(self.probability / (1 if self.side else 2) * (1 - rng.random(shape)))
        return np.asarray(sizes * (self.side or rng.choice([-1, 1], shape)))

    def holds(self, values: Array) -> Array:
        from scipy.special import ndtri

        if self.side:
            return np.asarray(self.side * values > -ndtri(self.probability))
        return np.asarray(np.abs(values) > -ndtri(self.probability / 2))


def floor_of(bench: Bench, walker: Walker, least: float) -> float:
    """A rate of failure that the link is seen to have at least, or 0. One below `least` is not looked for."""
    floor, widths = 0.0, bench.layout.widths
    for name, heads in bench.run(1, bench.layout.fresh(1, walker.rng)).heads.items():
        noises = [head for head in heads if head.track in widths and head.track.kind == "normal"]
        for tails, forced in _trials(noises, widths, is_foreign(bench.plan.blocks[name])):
            width, probability = widths[tails[0].track], math.prod(tail.probability for tail in tails)
            for count in (count for count in forced if count <= width):
                if max(floor, least) < (ways := math.comb(width, count) * probability**count) < 0.1:
                    floor = max(floor, ways * _share(bench, walker, tails, count))
    return floor


def _trials(heads: list[Head], widths: dict[Track, int], is_own: bool) -> Iterator[tuple[list[_Tail], tuple[int, ...]]]:
    """The tails into which the same places of one or two tracks are forced, and the numbers of places."""
    for head in heads:
        if head.tail is not None:
            yield [_Tail(head.track, head.tail, 0)], _FORCED
            continue
        others = [other.track for other in heads if other is not head and widths[other.track] == widths[head.track]]
        for probability, side in itertools.product(_TAILS, (1, -1)):
            tail = _Tail(head.track, probability, side)
            yield [tail], _FORCED[: 6 if is_own else 1]
            for other, size in itertools.product(others[:3] if is_own else (), _SIZE_TAILS):
                yield [tail, _Tail(other, size, 0)], _FORCED[:1]


def _share(bench: Bench, walker: Walker, tails: list[_Tail], count: int) -> float:
    """The mean of 1 / C(K, h) over the failures, on the low side."""
    from scipy.special import comb

    rng, width = walker.rng, bench.layout.widths[tails[0].track]
    draws = bench.layout.fresh(_FRAMES, rng)
    places = np.array([rng.choice(width, count, replace=False) for _ in range(_FRAMES)])
    for tail in tails:
        np.put_along_axis(draws[tail.track], places, tail.drawn(places.shape, rng), axis=1)
    failed = walker.errors(bench, draws)[0] > 0
    if failed.sum() < _LEAST:
        return 0.0
    extreme = np.all([tail.holds(draws[tail.track][failed]) for tail in tails], axis=0).sum(axis=1)
    weights = 1 / comb(np.maximum(count, extreme), count)
    return max(0.0, float(weights.sum() - 1.5 * np.linalg.norm(weights)) / _FRAMES)
