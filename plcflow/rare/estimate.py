"""From independent populations to error rates, their 95% intervals, and the reasons to doubt them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .bench import Layout
from .ladder import Ladder
from .population import Population

#: The populations that an interval needs.
FEWEST = 8
#: The estimate must rest on as many counted failures as this, if they bore equal parts of it.
_FEWEST_LINEAGES = 12
#: The median population may be this far below the mean. Further, and the mean rests on luck.
_LOWEST_MEDIAN = 0.3
#: The most by which frames that fail only in weaker noise may raise the estimate.
_MOST_CORRECTION = 2.0
_REPEATING = 0.9
#: The expected numbers of counted failures of one kind at which there may be none, and at which they are too few.
_NONE, _FEW = 3, 10

Interval = tuple[float, float]


@dataclass
class Estimate:
    rate: float = 0.0  # of wrong bits or symbols
    rate_interval: Interval = (0.0, 1.0)
    fer: float = 0.0
    fer_interval: Interval = (0.0, 1.0)
    level_rates: list[float] = field(default_factory=list)  # of failure, at each level of the ladder
    doubts: list[str] = field(default_factory=list)
    spread: float = math.inf  # the part of `precision` that more populations would lessen
    #: Whether more populations could lift every doubt.
    may_improve: bool = True

    @property
    def precision(self) -> float:
        """The half-width of the interval on the rate of wrong items, over that rate."""
        return (self.rate_interval[1] - self.rate_interval[0]) / 2 / self.rate if self.rate else math.inf


def estimated(populations: Sequence[Population], ladder: Ladder, layout: Layout, iterative: str | None) -> Estimate:
    """`iterative` names a decoder that may have a floor."""
    from scipy.special import stdtrit

    count = len(populations)
    if not count:
        return Estimate(doubts=["the time ran out before a population was done"])
    # Of the frames that fail at a level, only a share also fail at the one before, and so could be found from there.
    back = np.sum([each.back for each in populations], axis=0).reshape(-1, 2)
    corrections = np.cumprod([1.0, *(np.maximum(back[:, 1], 1) / np.maximum(back[:, 0], 1))])
    wrong, lineages = (np.array([getattr(each, name) for each in populations]) for name in ("wrong", "lineages"))
    means, correction = wrong.mean(axis=0), float(corrections[-1])
    levels = (np.mean([each.rates for each in populations], axis=0) * corrections).tolist()
    if not means[0]:
        return Estimate(level_rates=levels, doubts=["every population died out on the way"])
    # Two measures of the variance: the spread of the populations, and that of the counted failures' descendants.
    spread = wrong.var(axis=0, ddof=1) if count > 1 else means**2
    within = np.maximum(lineages.mean(axis=0) - means**2 / (2 * ladder.chains), 0)
    errors = np.sqrt(np.maximum(spread, within) / count) / means
    reach = np.exp(np.minimum(-stdtrit(max(count - 1, 1), 0.025) * errors, 50))
    rates = means * correction / (layout.items, layout.frames)
    # The correction holds only as far as the chains have mixed, so the interval also allows for none, and for twice.
    lows, highs = rates / reach / math.sqrt(correction), rates * reach * correction
    if iterative:  # a kind of failure that was counted only a few times mostly dies out, and now and then takes over
        highs += rates * _unseen(ladder, count, _FEW) / levels[-1]
    highs = np.minimum(highs, 1)
    estimate = Estimate(rates[0], (lows[0], highs[0]), rates[1], (lows[1], highs[1]), levels)
    estimate.spread = max(float(reach[0] - 1 / reach[0]) / 2, 1e-9)
    if count < FEWEST:
        estimate.doubts.append(f"the time allowed only {count} of the {FEWEST} populations that an interval needs")
    elif (bearers := wrong[:, 1].sum() ** 2 / lineages[:, 1].sum()) < _FEWEST_LINEAGES:
        estimate.doubts.append(f"it descends from only about {bearers:.0f} of the counted failures")
    if count >= FEWEST and np.median(wrong[:, 1]) < _LOWEST_MEDIAN * means[1]:
        ends = np.array([wrong[:, 1].min(), wrong[:, 1].max()]) * correction / layout.frames
        estimate.doubts.append(f"the populations disagree, with frame error rates from {ends[0]:.1e} to {ends[1]:.1e}")
    lasting = list(_lasting_doubts(estimate, populations, ladder, layout, iterative, correction))
    estimate.doubts, estimate.may_improve = lasting + estimate.doubts, not lasting
    return estimate


def _lasting_doubts(
    estimate: Estimate, populations: Sequence[Population], ladder: Ladder, layout: Layout, iterative: str | None,
    correction: float,
) -> list[str]:  # fmt: skip
    doubts, failing = [], estimate.level_rates[-1]
    again, tried = np.sum([each.repeats for each in populations], axis=0)
    if again < _REPEATING * tried:
        doubts.append(
            f"only {again / tried:.0%} of its failed frames fail again among others, so frames are not independent"
        )
    if correction > _MOST_CORRECTION:
        doubts.append("many frames fail in weaker noise and not in stronger, so the ladder misses failures")
    if ladder.floor > failing * min(estimate.fer_interval[1] / estimate.fer, 3):
        doubts.append(
            f"it has missed a floor: rare impulses or other extreme draws alone fail at least {ladder.floor:.1e} of "
            "the frames. Try rare along their probability"
        )
    if iterative and (hidden := _unseen(ladder, len(populations), _NONE)) > failing:
        doubts.append(
            f"{iterative} may have an error floor, and one as high as a frame error rate of {hidden:.0e} could be "
            "missing from the counted failures"
        )
    return doubts


def _unseen(ladder: Ladder, populations: int, failures: int) -> float:
    """What becomes of a kind of failure of which this many were to be counted, if it falls as a Q function."""
    from scipy.special import ndtr, ndtri

    return float(
        ndtr(ndtri(min(failures / (ladder.seeds * populations), 0.5)) * 10 ** (min(ladder.offsets[0], 40) / 20))
    )
