"""What a search knows of the values that it has tried."""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field

from ..spec.questions import Scale

NORMAL = 1.959963984540054


@dataclass(eq=False)
class Trial:
    """The metric at one value of the parameter."""

    position: int  # on the scale
    frames: int = 0  # from the source
    sizes: list[int] = field(default_factory=list)  # the frames of each batch,
    values: list[float] = field(default_factory=list)  # and its own metric
    value: float = math.nan
    is_exact: bool = False  # whether more frames would change nothing, as when the graph runs once
    # For an error rate:
    errors: int = 0
    items: int = 0
    failures: int = 0  # wrong frames
    rate_interval: tuple[float, float] | None = None

    @property
    def spread(self) -> float:
        """The variance of the metric over one frame, from the batches."""
        return spread_of(self.sizes, self.values)

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%."""
        if self.rate_interval:
            return self.rate_interval
        reach = 0.0 if self.is_exact else student(len(self.sizes) - 1, 0.025) * math.sqrt(self.spread / self.frames)
        return self.value - reach, self.value + reach


def spread_of(sizes: list[int], values: list[float]) -> float:
    if len(sizes) < 2:
        return math.inf
    if min(values) == max(values):
        return 0.0
    mean = sum(size * value for size, value in zip(sizes, values, strict=True)) / sum(sizes)
    return sum(size * (value - mean) ** 2 for size, value in zip(sizes, values, strict=True)) / (len(sizes) - 1)


def student(freedom: int, tail: float) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(freedom, tail)) if freedom > 0 else math.inf


@dataclass
class Answer:
    outcome: str  # "found", or why not
    value: float | None = None
    interval: tuple[float, float] | None = None
    nearest: Trial | None = None
    remarks: list[str] = field(default_factory=list)  # what the user must be told


#: For some trials, the frames and the batches that each must have at least.
Wanted = dict[Trial, tuple[float, int]]
Steps = Generator[Wanted, None, None]


class Search:
    """`steps` asks for frames until the answer is good enough. `answer` may be called at any time."""

    def __init__(self, scale: Scale, param: str, metric: str, within: float | None) -> None:
        self.scale, self.param, self.metric, self._within = scale, param, metric, within
        self._trials: dict[int, Trial] = {}
        #: How much of its work is done, roughly.
        self.share = 0.0

    def trial(self, position: float) -> Trial:
        at = min(max(round(position), 0), self.scale.steps)
        return self._trials.setdefault(at, Trial(at))

    @property
    def tried(self) -> list[Trial]:
        """From the low end of the range to the high."""
        return [trial for _, trial in sorted(self._trials.items()) if trial.frames]

    def grid(self, parts: int) -> list[Trial]:
        return list(dict.fromkeys(self.trial(self.scale.steps * part / parts) for part in range(parts + 1)))

    def tolerance(self, position: float, default: float) -> float:
        """`within`, in steps of the scale. Without one, it is this share of the range."""
        scale = self.scale
        step = scale.at(position + 1) - scale.at(position) or (scale.high - scale.low) / scale.steps
        return max(0.5, default * scale.steps if self._within is None else self._within / step)

    def shown(self, trials: Iterable[Trial]) -> str:
        def one(trial: Trial) -> str:
            low, high = trial.interval
            value = f"{trial.value:.3g}" + f" ({low:.3g} to {high:.3g})" * (low < high < math.inf)
            value = f"below {high:.2g}" if trial.rate_interval and not trial.errors else value
            return f"{value} at {self.param} = {self.scale.at(trial.position):.5g}"

        return " and ".join(map(one, dict.fromkeys(trials)))

    def steps(self) -> Steps:
        raise NotImplementedError

    def answer(self) -> Answer:
        raise NotImplementedError
