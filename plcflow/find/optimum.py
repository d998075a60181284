"""Find where a metric is best: a race between values that all run on the same noise.

A value drops out once its batches are worse than the leader's own by three standard errors of their differences. If
the metric has one optimum, it then lies between the nearest values that have dropped out.
"""

import math

from ..spec.questions import Scale
from .trials import Answer, Search, Steps, Trial, spread_of, student

#: By default the range's half-width is this share of the whole.
_WITHIN = 1 / 50
_FIRST_PARTS, _PARTS, _FIRST_BATCHES = 16, 8, 8
_TAIL = 0.0025


class Optimum(Search):
    def __init__(
        self, scale: Scale, param: str, metric: str, within: float | None, sign: int, precision: float | None
    ) -> None:
        """`sign` is 1 for the lowest and -1 for the highest. `precision` ends it once the rest are that close."""
        super().__init__(scale, param, metric, within)
        self._sign, self._precision = sign, precision
        self._dropped: set[Trial] = set()

    def steps(self) -> Steps:
        frames, step = 1.0, self.scale.steps / _FIRST_PARTS
        racing = self.grid(_FIRST_PARTS)
        while True:
            yield dict.fromkeys(racing, (frames, _FIRST_BATCHES))
            leader = self._leader()
            self._dropped |= {trial for trial in racing if self._behind(trial, leader)[0] > 0}
            low, high = self._range()
            tolerance = self.tolerance(leader.position, _WITHIN)
            self.share = min(0.99, (2 * tolerance / max(high - low, 1)) ** 4)
            racing = [trial for trial in self.tried if trial not in self._dropped]
            if self._is_narrow():
                return
            if high - low <= step * _PARTS / 2 and step > max(1, tolerance / 2):
                step /= 2
                places = range(math.floor(low / step) + 1, math.ceil(high / step))
                racing = list(dict.fromkeys(self.trial(step * place) for place in places))
                racing, frames = [trial for trial in racing if trial not in self._dropped], leader.frames
                racing += [leader] * (leader not in racing)
            elif self._is_level(racing, leader):
                return
            else:
                frames = 2 * leader.frames

    def _leader(self) -> Trial:
        """Of equals, the middle one."""
        racing = [trial for trial in self.tried if trial not in self._dropped]
        longest = max(len(trial.sizes) for trial in racing)
        racing = [trial for trial in racing if len(trial.sizes) >= longest / 2]
        shared = min(len(trial.sizes) for trial in racing)
        scores = [self._sign * _mean(trial.sizes[:shared], trial.values[:shared]) for trial in racing]
        best = [trial for trial, score in zip(racing, scores, strict=True) if score == min(scores)]
        return best[len(best) // 2]

    def _behind(self, trial: Trial, leader: Trial) -> tuple[float, float]:
        """The least and the most by which a value may be worse than the leader."""
        gaps = [self._sign * (own - best) for own, best in zip(trial.values, leader.values, strict=False)]
        sizes = leader.sizes[: len(gaps)]
        error = 0.0 if trial.is_exact else math.sqrt(spread_of(sizes, gaps) / sum(sizes))
        reach = error and error * student(len(gaps) - 1, _TAIL)
        return _mean(sizes, gaps) - reach, _mean(sizes, gaps) + reach

    def _range(self) -> tuple[int, int]:
        """From the last value that has dropped out before the others, to the first after them."""
        racing = [trial.position for trial in self.tried if trial not in self._dropped]
        low = max((trial.position for trial in self._dropped if trial.position < racing[0]), default=0)
        high = min((trial.position for trial in self._dropped if trial.position > racing[-1]), default=self.scale.steps)
        return low, high

    def _is_narrow(self) -> bool:
        low, high = self._range()
        return high - low <= max(2, 2 * self.tolerance(self._leader().position, _WITHIN))

    def _is_level(self, racing: list[Trial], leader: Trial) -> bool:
        """Whether those that are left differ too little to matter, or never will."""
        most = max(self._behind(trial, leader)[1] for trial in racing)
        if leader.rate_interval and not leader.is_exact and leader.failures < 100:
            return False
        return len(racing) > 1 and most <= (self._precision or 0) * abs(leader.value)

    def answer(self) -> Answer:
        if not self.tried:
            return Answer("unfinished")
        leader, (low, high), at = self._leader(), self._range(), self.scale.at
        racing = [trial for trial in self.tried if trial not in self._dropped]
        if self.scale.is_whole and self.scale.steps == self.scale.high - self.scale.low:
            low, high = (end + (self.trial(end) in self._dropped) * side for end, side in ((low, 1), (high, -1)))
        is_done = self._is_narrow() or (
            (len(leader.sizes) >= _FIRST_BATCHES or leader.is_exact) and self._is_level(racing, leader)
        )
        answer = Answer("found" if is_done else "unfinished", at(leader.position), (at(low), at(high)), leader)
        if leader.rate_interval and not leader.errors and self._sign > 0:
            answer.outcome, answer.value = "too rare", None
            answer.remarks.append(f"the best values cannot be told apart, as {self.metric} is {self.shown([leader])}.")
        elif not self._dropped and is_done:
            answer.outcome, answer.value = "flat", None
            answer.remarks.append(f"{self.param} makes no difference to {self.metric} in this range.")
        elif is_done and (racing[0].position == 0 or racing[-1].position == self.scale.steps):
            answer.remarks.append(f"the best {self.param} may lie beyond the range, whose end is among the best.")
        return answer


def _mean(sizes: list[int], values: list[float]) -> float:
    return sum(size * value for size, value in zip(sizes, values, strict=True)) / sum(sizes)
