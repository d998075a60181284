"""Choose the noise levels and the moves, by a pilot population that enters no estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..core.blame import is_foreign
from ..core.kinds import Bits, Bytes, Llrs
from ..core.plan import Plan
from .bench import Bench, IrregularError, Layout, feeding
from .floors import floor_of
from .levels import Levels
from .moves import FIRST_SIZES, Sizes, moved
from .population import Frames, Walker

#: The share of the frames that should survive a step.
_SURVIVING = 0.2
#: The rate of failure at the first level. An iterative decoder starts lower, where more of its floor shows.
_FIRST_RATE, _FIRST_RATE_ITERATIVE = 0.04, 0.005
_MOST_LEVELS = 48
_LOWEST_RATE = 1e-30
#: A population holds about this many random values, within these numbers of frames.
_VALUES, _FEWEST_CHAINS, _MOST_CHAINS = 1 << 19, 128, 256


@dataclass
class Ladder:
    """All of it is plain JSON, so that the checkpoint can keep it."""

    offsets: list[float] = field(default_factory=list)  # the levels, in dB above the point's own noise; the last is 0
    sizes: list[Sizes] = field(default_factory=list)  # of the moves, at each level after the first
    seeds: int = 0  # frames to count at the first level
    chains: int = 0
    floor: float = 0.0  # a rate of failure that a few extreme draws give by themselves
    frames: int = 0  # that the pilot ran
    sign: int = 1  # as in Levels
    failure: str = ""  # why there is no ladder


def iterative_block(plan: Plan, counter: str) -> str | None:
    """A block before the counter that decodes by iterating, or may. Such decoders have error floors."""
    for name in (name for name in plan.blocks if name in feeding(plan, counter)):
        block = plan.blocks[name]
        taken, given = (next((s for s in side if s), None) for side in (block.input_streams, block.output_streams))
        decodes = bool(taken and given and taken.kind == Llrs and given.kind in (Llrs, Bits, Bytes))
        is_unknown = is_foreign(block) and decodes and taken and given and taken.frame != given.frame
        if plan.stage_of[name].loop or is_unknown or any("iterations" in key for key in block.parameters):
            return name
    return None


class Pilot:
    def __init__(
        self, levels: Levels, layout: Layout, rng: np.random.Generator, check_time: Callable[[], None]
    ) -> None:
        self._levels, self._layout, self._walker = levels, layout, Walker(rng, check_time)
        fitting = _VALUES // sum(layout.widths.values()) // 64 * 64
        self._chains = min(max(fitting, _FEWEST_CHAINS), _MOST_CHAINS)

    def _bench(self, offset: float) -> Bench:
        plan = self._levels(offset)
        if plan is None:
            raise IrregularError(f"the flowgraph refuses {self._levels.name} = {self._levels.value(offset):g}")
        return Bench(plan, self._layout)

    def ladder(self) -> Ladder:
        walker, target, noisy = self._walker, self._bench(0.0), self._levels.noisy(self._layout)
        if noisy is None:
            return Ladder(failure=f"no value of {self._levels.name} near this one makes errors common")
        wanted = _FIRST_RATE_ITERATIVE if iterative_block(target.plan, self._layout.counter) else _FIRST_RATE
        offset, frames, rate, slope = self._first(noisy, wanted)
        ladder = Ladder([offset], [], math.ceil(self._chains / rate / 64) * 64, self._chains, sign=self._levels.sign)
        visited, sizes = [frames], dict(FIRST_SIZES)
        while offset:
            step, frames, share = self._step(offset, -math.log(_SURVIVING) / slope, visited)
            if not share:
                ladder.failure = "no failed frame survives even a small step towards this point"
            elif len(ladder.offsets) >= _MOST_LEVELS or rate < _LOWEST_RATE:
                ladder.failure = f"the frame error rate falls to about {rate:.0e} well before this point"
            if ladder.failure:
                break
            offset, rate = _rounded(offset - step), rate * share
            slope = max(-math.log(share) / step, slope / 3)
            bench, frames = self._bench(offset), frames.resampled(self._chains, walker.rng)
            sizes["peaks"] = self._peaks(bench, frames[:64])
            visited = walker.shaken(bench, frames, sizes, tunes=True)
            ladder.offsets.append(offset)
            ladder.sizes.append({move: float(f"{size:.4g}") for move, size in sizes.items()})
        ladder.floor = floor_of(target, walker, rate / 100)
        ladder.frames = walker.frames
        return ladder

    def _first(self, noisy: float, wanted: float) -> tuple[float, Frames, float, float]:
        """A level at which about the wanted share of frames fail, those frames, their share, and its slope per dB."""
        quiet, loud, count = 0.0, noisy, math.ceil(8 / wanted / 64) * 64
        offset = noisy
        for _ in range(12):
            middle = _rounded((quiet + loud) / 2)
            rate = float(np.mean(self._walker.counted(self._bench(middle), count, 0)[1][0] > 0))
            quiet, loud = (middle, loud) if rate < wanted else (quiet, middle)
            offset = middle if wanted / 2 < rate < 2 * wanted else loud
            if offset == middle and rate < 2 * wanted:
                break
        else:
            offset = offset if quiet else 0.0
        frames, errors = self._walker.counted(self._bench(offset), 8 * count, 2 * self._chains)
        if not len(frames):
            offset = noisy
            frames, errors = self._walker.counted(self._bench(offset), 8 * count, 2 * self._chains)
        return offset, frames, max(float(np.mean(errors[0] > 0)), wanted / 4), 3.0

    def _peaks(self, bench: Bench, frames: Frames) -> float:
        """The lowest bound at which half of these moves are kept."""
        low, high = 1.5, 9.5
        for _ in range(9):
            middle = (low + high) / 2
            draws = moved(frames.draws, self._layout, "peaks", {"peaks": middle}, self._walker.rng)
            is_kept = np.mean(self._walker.errors(bench, draws)[0] > 0) > 0.5
            low, high = (low, middle) if is_kept else (middle, high)
        return high

    def _step(self, offset: float, step: float, visited: list[Frames]) -> tuple[float, Frames, float]:
        """A step that about the right share survives, the survivors and their share."""
        for _ in range(8):
            step = offset if step > offset / 1.2 else max(_rounded(step), 1e-4)
            survivors, share = self._walker.still_failing(self._bench(_rounded(offset - step)), visited)
            if share > _SURVIVING / 2 and (share < 2 * _SURVIVING or step == offset):
                return step, survivors, share
            taken = step
            step *= min(math.log(_SURVIVING) / math.log(min(max(share, 0.002), 0.99)), 4)
        return taken, survivors, share


def _rounded(offset: float) -> float:
    return max(0.0, round(offset, 4))
