"""Find where a metric equals a target: bisect on few frames, then spend the rest at the crossing.

Bisection only steers. The interval comes from a fit to three values close together, or else from two values that lie
firmly on either side.
"""

import itertools
import math

from ..spec.questions import Scale
from .fit import Fit, fitted
from .trials import NORMAL, Answer, Search, Steps, Trial, Wanted

#: By default the interval's half-width is this share of the range.
_WITHIN = 1 / 200
#: A value is near the crossing if its error rate is within this of the target, as a natural logarithm.
_NEAR = 1.5
#: The flanks lie this many standard errors of the metric from the centre, and for an error rate at most `_FLANK`.
_FLANK_ERRORS, _FLANK = 14, 0.9
#: Each flank gets this many frames for each one at the centre.
_FLANK_SHARE = 0.16
#: The least batches from which the spread of a metric is told, and wrong frames on which an interval rests.
_BATCHES, _FAILURES = 4, 30


class Crossing(Search):
    def __init__(
        self, scale: Scale, param: str, metric: str, within: float | None, target: float, budget: float
    ) -> None:
        """It will get no more than `budget` frames."""
        super().__init__(scale, param, metric, within)
        self._target, self._budget = target, budget
        self._window: tuple[float, float] | None = None  # the centre and the reach of the fit

    def steps(self) -> Steps:
        yield dict.fromkeys(self.grid(1), (1, 1))
        while not self._is_hopeless():
            pair = self._bracket()
            if pair is None and (untried := [trial for trial in self.grid(8) if not trial.frames]):
                wanted = dict.fromkeys(untried, (1.0, 1))
            elif pair is None:
                if not (wanted := self._to_rule_out()):
                    return
            elif self._is_pinned():
                return
            elif not (wanted := self._to_steer(*pair)):
                if self._is_near(*pair):
                    yield from self._refined(*pair)
                    if self._window:
                        return
                    continue
                wanted = self._to_narrow(*pair)
            yield wanted

    # What the trials say

    def _is_above(self, trial: Trial) -> bool:
        return trial.value > self._target

    def _is_firm(self, trial: Trial) -> bool:
        """Whether it is on its side of the target by about three standard errors."""
        low, high = trial.interval
        if trial.rate_interval and trial.errors:
            low, high = (trial.value * (end / trial.value) ** 1.5 for end in (low, high))
        elif not trial.rate_interval:
            if len(trial.sizes) < _BATCHES and not trial.is_exact:
                return False
            low, high = (trial.value + 1.5 * (end - trial.value) for end in (low, high))
        return low > self._target or high <= self._target

    def _pairs(self, trials: list[Trial]) -> list[tuple[Trial, Trial]]:
        """Neighbours on either side of the target, each with the one above it first."""
        pairs = [pair for pair in itertools.pairwise(trials) if self._is_above(pair[0]) != self._is_above(pair[1])]
        return [pair if self._is_above(pair[0]) else pair[::-1] for pair in pairs]

    def _bracket(self) -> tuple[Trial, Trial] | None:
        """Of several, the first. Values with no errors say little, so those between two with errors are passed over."""
        pairs = self._pairs(self.tried)
        return pairs[0] if pairs else None

    def _firm_bracket(self) -> tuple[Trial, Trial] | None:
        return next(iter(self._pairs([trial for trial in self.tried if self._is_firm(trial)])), None)

    def _is_pinned(self) -> bool:
        pair = self._firm_bracket()
        return bool(pair and _apart(*pair) <= max(1, self.tolerance(pair[0].position, _WITHIN)))

    def _is_near(self, above: Trial, below: Trial) -> bool:
        if self.scale.steps <= 64 or above.is_exact or _apart(above, below) < 2:
            return False
        if above.rate_interval:
            return above.value < self._target * math.exp(_NEAR) and below.value > self._target * math.exp(-_NEAR)
        return not (self._is_firm(above) and self._is_firm(below))

    def _frames_for_failures(self, like: Trial, failures: float) -> float:
        """At the target, if wrong frames there have as many errors as this trial's."""
        return failures * like.errors / like.failures / (self._target * like.items / like.frames)

    def _is_hopeless(self) -> bool:
        """Whether the target is an error rate that the budget could not count, and a fair part of that is spent."""
        seen = [trial for trial in self.tried if trial.failures]
        if not seen or sum(trial.frames for trial in self.tried) < self._budget / 16:
            return False
        return self._frames_for_failures(min(seen, key=lambda trial: trial.value), 1) > self._budget

    # What to run next

    def _to_steer(self, above: Trial, below: Trial) -> Wanted:
        """Frames enough to believe both sides for now. Far from the crossing, that is few."""
        if not above.rate_interval:
            return {each: (1, _BATCHES) for each in (above, below) if len(each.sizes) < _BATCHES and not each.is_exact}
        if above.is_exact:
            return {}
        if above.failures < 5 and above.interval[0] < self._target * math.exp(_NEAR):
            return _doubled([above])
        enough = min(self._frames_for_failures(above, 5), 30 * above.frames / above.failures)
        return {below: (min(enough, 4 * below.frames), 1)} if below.frames < enough and below.failures < 5 else {}

    def _to_narrow(self, above: Trial, below: Trial) -> Wanted:
        if _apart(above, below) > max(1, self.tolerance(above.position, _WITHIN) / 4):
            return {self.trial((above.position + below.position) / 2): (1, 1)}
        return _doubled([trial for trial in (above, below) if not self._is_firm(trial)] or [above, below])

    def _to_rule_out(self) -> Wanted:
        """All lie on one side. Make sure of that, and of the nearest values."""
        tried = self.tried
        ends = (tried[0], tried[-1])
        doubted = [each for each in tried if not self._is_firm(each) and (each in ends or each.value)]
        if not doubted and tried[0].rate_interval and self._is_above(tried[0]):
            doubted = [each for each in self._nearest_two() if each.failures < _FAILURES and not each.is_exact]
        return _doubled(doubted)

    def _nearest_two(self) -> tuple[Trial, Trial]:
        """The one nearest to the target, and the next that lies a fair way from it."""
        tried = self.tried
        nearest = min(tried, key=lambda trial: abs(trial.value - self._target))
        ends = [end for end in (tried[0], tried[-1]) if end.interval[0] <= nearest.interval[1]]
        if nearest.rate_interval and self._is_above(nearest) and len(ends) == 1:
            nearest = ends[0]
        others = [trial for trial in tried if _apart(trial, nearest) >= self.scale.steps // 8 and trial is not nearest]
        return nearest, min(others, key=lambda trial: _apart(trial, nearest), default=nearest)

    def _refined(self, above: Trial, below: Trial) -> Steps:
        """Rounds of three values. It leaves `_window` set if it ends with the answer."""
        is_rate, steps = above.rate_interval is not None, self.scale.steps
        centre, reach = self._interpolated(above, below), float(_apart(above, below))
        frames = self._frames_for_failures(above, 16) if is_rate else float(max(above.frames, below.frames))
        if is_rate:
            lowest = min((t for t in self.tried if t.value > 4 * self._target), key=lambda t: t.value, default=None)
            reach = abs(lowest.position - centre) * _FLANK / math.log(lowest.value / self._target) if lowest else reach
        while True:
            reach = min(max(reach, 1.0), steps / 2)
            middle = self._placed(centre, min(reach / 8, self.tolerance(centre, _WITHIN) / 2))
            sides = (-1, 1) if reach <= 2 * min(centre, steps - centre) else (1, 2) if centre < reach else (-1, -2)
            flanks = [self._placed(middle.position + side * reach, reach / 3) for side in sides]
            batches = 1 if is_rate else _BATCHES
            wanted: Wanted = dict.fromkeys(flanks, (frames * _FLANK_SHARE, batches))
            lent = sum(t.frames for t in self.tried if t is not middle and _apart(t, middle) < reach / 3)
            yield wanted | {middle: (max(frames - lent, 1), batches)}
            self._window = (middle.position, 1.0 * max(reach, *(_apart(flank, middle) for flank in flanks)))
            fit = self._fit()
            if self._is_settled(fit) or self._is_pinned():
                return
            if self._bracket() is None or self._is_hopeless():
                self._window = None
                return
            centre, reach, frames = self._next_round(fit, middle.position, reach, frames, is_rate)

    def _placed(self, position: float, slack: float) -> Trial:
        """A trial there, or one close by that has frames already."""
        close = [trial for trial in self.tried if abs(trial.position - position) <= slack]
        return max(close, key=lambda trial: trial.frames) if close else self.trial(position)

    def _next_round(
        self, fit: Fit | None, centre: float, reach: float, frames: float, is_rate: bool
    ) -> tuple[float, float, float]:
        if fit is None:
            pair = self._bracket()
            return self._interpolated(*pair) if pair else centre, reach, 2 * frames
        if abs(fit.slope) < 2 * fit.slope_error:
            is_flat = not is_rate or (abs(fit.slope) + fit.slope_error) * reach < _FLANK
            return centre, reach * (2 if is_flat else 1), frames * (1.3 if is_flat else 2)
        root = fit.root
        if root is None:  # further off than the fit reaches
            pair = self._bracket()
            root = self._interpolated(*pair) if pair else centre
        needed = self.tolerance(centre, _WITHIN) * abs(fit.slope) / NORMAL
        self.share = min(0.99, (needed / fit.error) ** 2)
        # The slope is itself rough, so come up to the needed frames from below.
        growth = (fit.error / needed) ** 2
        growth = min(growth / 2, 4) if growth > 3 else growth * 1.04
        if fit.interval and growth < 1.1:
            growth = min(2, ((fit.interval[1] - fit.interval[0]) / 2 / self.tolerance(centre, _WITHIN)) ** 2)
        growth = max(growth, 1.1)
        flank = _FLANK_ERRORS * fit.error / math.sqrt(growth)
        wanted = (min(flank, _FLANK) if is_rate else flank) / abs(fit.slope)
        return min(max(root, 0), self.scale.steps), min(max(wanted, reach / 3), 2 * reach), frames * growth

    def _inside(self) -> list[Trial]:
        centre, reach = self._window or (0, -1)
        return [trial for trial in self.tried if abs(trial.position - centre) <= 1.3 * reach]

    def _fit(self) -> Fit | None:
        inside = self._inside()
        return fitted(inside, *self._window, self._target) if self._window and inside else None

    def _is_believed(self, fit: Fit | None) -> bool:
        """Whether its root has frames close by, so that the interval does not rest on the curve's shape."""
        if not (fit and fit.interval and fit.root is not None and self._window):
            return False
        inside, width = self._inside(), fit.interval[1] - fit.interval[0]
        has_errors = not inside[0].rate_interval or sum(trial.failures for trial in inside) >= _FAILURES
        return has_errors and abs(fit.root - self._window[0]) <= max(width, 1) and 0 <= fit.root <= self.scale.steps

    def _is_settled(self, fit: Fit | None) -> bool:
        if not (fit and fit.interval and self._is_believed(fit)):
            return False
        return fit.interval[1] - fit.interval[0] <= 2 * self.tolerance(fit.root or 0, _WITHIN)

    def _interpolated(self, above: Trial, below: Trial) -> float:
        high, low, target = above.value, below.value, self._target
        if above.rate_interval or (min(low, target) > 0 and high > 10 * low):
            if not low:
                return (above.position + below.position) / 2
            high, low, target = map(math.log, (high, low, target))
        return above.position + (below.position - above.position) * (high - target) / (high - low)

    # The answer

    def answer(self) -> Answer:
        tried, at, fit, pair = self.tried, self.scale.at, self._fit(), self._firm_bracket()
        if not tried:
            return Answer("unfinished")
        remarks = []
        if len(crossings := self._pairs([trial for trial in tried if self._is_firm(trial)])) > 1:
            remarks.append(f"{self.metric} crosses {self._target:g} at least {len(crossings)} times; this is one.")
        if not self._is_pinned() and fit and fit.interval and fit.root is not None and self._is_believed(fit):
            root, ends = fit.root, fit.interval
            outcome = "found" if self._is_settled(fit) else "unfinished"
        elif pair:
            ends = (min(each.position for each in pair), max(each.position for each in pair))
            inner = self._pairs([trial for trial in tried if ends[0] <= trial.position <= ends[1]])[0]
            root, outcome = self._interpolated(*inner), "found" if self._is_pinned() else "unfinished"
            if self.scale.is_whole and outcome == "found":
                root = pair[bool(pair[0].rate_interval)].position
        else:
            return self._without_crossing()
        close = [trial for trial in tried if ends[0] <= trial.position <= ends[1]]
        nearest = max(close, key=lambda trial: trial.frames) if close and not self._is_pinned() else None
        nearest = nearest or min(tried, key=lambda trial: abs(trial.position - root))
        return Answer(outcome, at(root), (at(ends[0]), at(ends[1])), nearest, remarks)

    def _without_crossing(self) -> Answer:
        tried, sought = self.tried, f"{self.metric} = {self._target:g}"
        if self._bracket() or len(tried) < 2 or self._to_rule_out():
            seen = [trial for trial in tried if self._is_above(trial)] or tried
            nearest = min(seen, key=lambda trial: abs(trial.value - self._target))
            is_rare = nearest.rate_interval and sum(t.failures for t in tried if not self._is_above(t)) < _FAILURES
            cause = f"{sought} is too rare to count in the frames allowed" if is_rare else f"{sought} was not reached"
            remark = f"{cause}. The nearest is {self.shown([nearest])}."
            return Answer("too rare" if is_rare else "unfinished", nearest=nearest, remarks=[remark])
        nearest, beside = self._nearest_two()
        span = f"for {self.param} from {self.scale.low:g} to {self.scale.high:g}"
        if nearest.rate_interval and self._is_above(nearest) and self._levels_off(nearest, beside):
            remark = f"{sought} lies under an error floor {span}: it levels off, with {self.shown([beside, nearest])}."
            return Answer("floor", nearest=nearest, remarks=[remark])
        side = "above" if self._is_above(nearest) else "below"
        values = self.shown([tried[0], nearest, tried[-1]])
        return Answer(
            "not crossed", nearest=nearest, remarks=[f"{sought} is not crossed {span}. It stays {side}, with {values}."]
        )

    def _levels_off(self, lowest: Trial, beside: Trial) -> bool:
        """Whether an error rate has all but stopped falling, where it fell steeply before."""

        def fall(first: Trial, second: Trial) -> float:
            return abs(math.log(first.value / second.value)) / _apart(first, second)

        if lowest is beside or not 0.5 < lowest.value / beside.value < 2:
            return False
        higher = [trial for trial in self.tried if trial.interval[0] > 3 * lowest.value]
        return any(fall(trial, lowest) > 2 * fall(beside, lowest) for trial in higher)


def _apart(first: Trial, second: Trial) -> int:
    return abs(first.position - second.position)


def _doubled(trials: list[Trial]) -> Wanted:
    return {trial: (2 * trial.frames, 1) for trial in trials}
