"""One point under `rare`: it is counted for as long as that can succeed, and then estimated by populations."""

import dataclasses
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError, PlcflowError
from ..core.scheduler import Outcome, Reports
from ..core.seeds import generator
from ..core.tallies import ErrorTally
from ..rare.bench import IrregularError, Layout, deciding_tally
from ..rare.descent import Descent
from ..rare.estimate import FEWEST, Estimate, estimated
from ..rare.ladder import Ladder, Pilot, iterative_block
from ..rare.levels import Levels
from ..rare.population import Population
from ..spec.located import place
from ..spec.study import Point, Study
from .estimates import described, estimate_metrics, with_count, worded
from .executors import Task
from .job import Ran
from .ledger import Ledger
from .metrics import metrics
from .rare_check import levels_of
from .tracker import Committed, Tracker

#: Unless `max_frames` says otherwise, counting must be able to end within this many frames, and items.
_COUNTED_FRAMES, _COUNTED_ITEMS = 1_000_000, 1 << 31
#: Counting is given up if it would not find this many wrong frames, or those that `stop` asks for if they are fewer.
_COUNTABLE = 100
_PRECISION = 0.2
#: Without `max_seconds`, the most populations. An estimate that stays in doubt gets fewer.
_MOST, _MOST_IN_DOUBT = 10_000, 64
_POPULATION_BITS = 20


class _Counting(Tracker):
    rare: Sequence[str] = ()  # the counters that it has given up on

    def _hopeless(self, reports: Reports, frames: int, seconds: float) -> list[str]:
        """The counters that counting cannot serve. None, while it is worth going on for any other."""
        stop = self.point.stop
        allowed = stop.max_frames or min(_COUNTED_FRAMES, _COUNTED_ITEMS / self.point.plan.pace.width)
        if stop.max_seconds and seconds > stop.max_seconds / 4 and self.committed.batches > 3:
            allowed = min(allowed, frames * stop.max_seconds / seconds)
        rare = []
        for name, tally in _tallies(reports).items():
            burst = tally.errors / tally.frame_errors if tally.errors else 1.0
            limits = (
                stop.frame_errors,
                stop.bit_errors and stop.bit_errors / burst,
                stop.precision and 4 / stop.precision**2,
            )
            needed, found = min(_COUNTABLE, *filter(None, limits), math.inf), tally.frame_errors
            if (found + 3 + 2 * math.sqrt(found)) * max(allowed / frames, 1) < needed or (
                not found and frames >= allowed
            ):
                rare += [name] * (found < tally.frames / 100)
            elif found < needed and frames < allowed:
                return []
        return rare

    def _shares(self, reports: Reports, frames: int, seconds: float) -> dict[str, float]:
        shares = super()._shares(reports, frames, seconds)
        self.rare = self._hopeless(reports, frames, seconds)
        return {"rare": 1.0} | shares if self.rare else shares


def _tallies(reports: Reports) -> dict[str, ErrorTally]:
    found = {name: next(filter(None, map(deciding_tally, own.values())), None) for name, own in reports.items()}
    return {name: tally for name, tally in found.items() if tally}


class _OutOfTimeError(Exception):
    pass


@dataclass(eq=False)
class _Line:
    """The populations of one counter."""

    layout: Layout
    levels: Levels
    first: int  # the number under which its first population is stored
    iterative: str | None
    ladder: Ladder | None = None
    descent: Descent | None = None
    populations: list[Population] = field(default_factory=list)
    estimate: Estimate = field(default_factory=lambda: Estimate(doubts=["the run ended before a population was done"]))
    sent: int = 0
    returned: dict[int, Outcome | PlcflowError] = field(default_factory=dict)
    share: float = 0.0


def _descent(point: Point, levels: Levels, layout: Layout, ladder: Ladder) -> Descent:
    levels.sign = ladder.sign
    plans = [levels(offset) for offset in ladder.offsets[:-1]]
    if not all(plans):
        raise InputError(
            f"the stored populations need values of {levels.name} that are now refused.", hint="Use --fresh."
        )
    plan = point.plan
    return Descent(plan.graph, plan.seed, plan.point, [each.graph for each in plans if each], layout, ladder)


def replayed_task(
    study: Study, index: int, layouts: list[Layout], ledger: Ledger, stored: Outcome, sizes: list[tuple[int, int]]
) -> Task:
    """The task that gives some stored populations of one counter again."""
    point, layout = study.point(index), layouts[sizes[0][0] >> _POPULATION_BITS]
    ladder = Ladder(**stored.reports[layout.counter]["ladder"]._value())
    return Task(index, _descent(point, levels_of(study, index, point), layout, ladder), sizes, ledger.files_to_ship)


class Estimating:
    """It stands in for a `Tracker`. `ledgers` are those of the counts and of the populations."""

    def __init__(
        self, study: Study, index: int, point: Point, layouts: list[Layout], ledgers: tuple[Ledger, Ledger]
    ) -> None:
        self.index, self.point, self._study, self._layouts, self._ledger = index, point, study, layouts, ledgers[1]
        self._counting = _Counting(index, point, ledgers[0], place(study.document, "stop"))
        self.committed, self.resumed_frames, self.warnings = Committed(), 0, self._counting.warnings
        self.warnings |= dict.fromkeys(self._ledger.begin())
        stop = point.stop
        is_timed_only = stop.max_seconds and not (stop.frame_errors or stop.bit_errors)
        self._precision = stop.precision or (0.0 if is_timed_only else _PRECISION)
        self._lines: list[_Line] = []
        self._unclaimed_seconds = self._piloting = 0.0

    def resume(self) -> None:
        self._counting.resume()
        self._follow_counting()
        self.resumed_frames = 0 if self._piloting else self.committed.frames

    def unused_batches(self) -> str:
        return self._counting.unused_batches()

    @property
    def is_clean(self) -> bool:
        return self._counting.is_clean

    @property
    def is_open(self) -> bool:
        return not self.committed.stopped_by if self._lines else self._counting.is_open

    @property
    def is_timed(self) -> bool:
        return bool(self.point.stop.max_seconds)

    @property
    def wants_more(self) -> bool:
        return self.is_open and (any(map(self._lacks, self._lines)) if self._lines else self._counting.wants_more)

    def _lacks(self, line: _Line) -> bool:
        done = len(line.populations)
        return line.share < 1 and line.sent < max(FEWEST, min(done / (line.share or 1e-9), 4 * done))

    def next_task(self, seconds: float) -> Task | None:
        if not self._lines:
            return self._counting.next_task(seconds)
        line = min(
            (line for line in self._lines if line.share < 1), key=lambda each: (not self._lacks(each), each.sent)
        )
        assert line.ladder
        line.descent = line.descent or _descent(self.point, line.levels, line.layout, line.ladder)
        line.sent += 1
        return Task(self.index, line.descent, [(line.first + line.sent - 1, 1)], self._ledger.files_to_ship)

    def receive(self, task: Task, ran: Ran, seconds: float, is_remote: bool) -> None:
        line = next((line for line in self._lines if line.descent is task.plan), None)
        if not self._lines:
            self._counting.receive(task, ran, seconds, is_remote)
            return self._follow_counting()
        self._unclaimed_seconds += seconds
        if line:
            self.warnings |= dict.fromkeys(self._ledger.note(ran.reads, is_remote))
            line.returned[task.batches[0][0] - line.first] = ran.outcomes[0]
        while line and line.share < 1 and not self.committed.stopped_by and len(line.populations) in line.returned:
            number = len(line.populations)
            if isinstance(outcome := line.returned.pop(number), PlcflowError):
                raise outcome
            seconds, self._unclaimed_seconds = self._unclaimed_seconds, 0.0
            self._ledger.put(line.first + number, 1, seconds, outcome)
            self._commit(line, outcome, seconds)
        return None

    def _follow_counting(self) -> None:
        counted = self._counting.committed
        if counted.stopped_by != "rare":
            self.committed = counted
            return
        self.committed = dataclasses.replace(counted, share=0.0, stopped_by=None, note="choosing the noise levels")
        rare = self._counting.rare
        for number, layout in enumerate(self._layouts):
            if layout.counter in rare:
                levels, iterative = (
                    levels_of(self._study, self.index, self.point),
                    iterative_block(self.point.plan, layout.counter),
                )
                self._lines.append(_Line(layout, levels, number << _POPULATION_BITS, iterative))
        while (line := self._next_stored()) and not self.committed.stopped_by:
            self._commit(line, *self._ledger.get(line.first + line.sent, 1))  # type: ignore[misc]
            line.sent += 1
        for line in (line for line in self._lines if not line.ladder and not self.committed.stopped_by):
            self._run_pilot(line)
        self._end_if_done()

    def _next_stored(self) -> _Line | None:
        stored = [line for line in self._lines if line.share < 1 and self._ledger.get(line.first + line.sent, 1)]
        return min(stored, key=lambda line: line.sent, default=None)

    def _run_pilot(self, line: _Line) -> None:
        """It plans the graph at each level that it tries, so it runs here. Its time counts with the next batch's."""
        plan, begun = self.point.plan, time.monotonic()
        left = (self.point.stop.max_seconds or math.inf) - self.committed.seconds - self._piloting

        def check_time() -> None:
            if time.monotonic() - begun > left:
                raise _OutOfTimeError

        rng = generator((plan.seed, plan.point, "ladder", line.layout.counter))
        try:
            ladder = Pilot(line.levels, line.layout, rng, check_time).ladder()
        except _OutOfTimeError:
            ladder = Ladder(failure="the time ran out while its noise levels were being chosen")
        except IrregularError as error:
            ladder = Ladder(failure=str(error))
        self._piloting += time.monotonic() - begun
        if ladder.failure:
            line.estimate, line.share = Estimate(doubts=[ladder.failure]), 1.0
        else:
            line.ladder = ladder

    def _commit(self, line: _Line, outcome: Outcome, seconds: float) -> None:
        results, before = (
            {key: tally._value() for key, tally in outcome.reports[line.layout.counter].items()},
            self.committed,
        )
        line.ladder, frames = Ladder(**results["ladder"]), 0
        line.levels.sign = line.ladder.sign
        if "trouble" in results:
            line.estimate, line.share = Estimate(doubts=[results["trouble"]]), 1.0
        else:
            line.populations.append(Population(**results["population"]))
            line.estimate = estimate = estimated(line.populations, line.ladder, line.layout, line.iterative)
            count = len(line.populations)
            frames = line.populations[-1].frames + line.ladder.frames * (count == 1)
            if not estimate.may_improve:
                line.share = count / FEWEST
            elif estimate.doubts:
                line.share = count / (_MOST if self.is_timed else _MOST_IN_DOUBT)
            else:
                line.share = max((self._precision / estimate.spread) ** 2, count / _MOST)
        seconds += before.seconds
        share = max(min(line.share for line in self._lines), seconds / (self.point.stop.max_seconds or math.inf))
        note = described(line.estimate, line.layout, len(line.populations))
        self.committed = Committed(
            before.batches + 1, before.frames + frames, seconds, before.reports, min(share, 1.0), None, note
        )
        self._end_if_done()

    def _end_if_done(self) -> None:
        done = self.committed
        if not done.stopped_by and (done.share >= 1 or all(line.share >= 1 for line in self._lines)):
            at = self._study.at(self.index)
            for line in self._lines:
                self.warnings |= dict.fromkeys(worded(self._estimate(line), line.layout.counter, at))
            note = described(self._estimate(self._lines[0]), self._lines[0].layout, len(self._lines[0].populations))
            seconds = max(done.seconds, self._piloting)
            self.committed = dataclasses.replace(done, seconds=seconds, share=1.0, stopped_by="rare", note=note)

    def _estimate(self, line: _Line) -> Estimate:
        floor = line.ladder.floor / line.layout.frames if line.ladder else 0.0
        return with_count(line.estimate, _tallies(self.committed.reports)[line.layout.counter], floor)

    def entry(self) -> dict[str, Any]:
        entry, done = self._counting.entry(), self.committed
        tallies = _tallies(done.reports)
        changed = [
            (tallies[line.layout.counter], estimate_metrics(self._estimate(line), line.layout)) for line in self._lines
        ]
        changed += [(tally, {"basis": "counted"}) for tally in tallies.values()]
        if not self._lines:
            return entry | {"metrics": metrics(self.point.plan, done.reports, changed)}
        details = {
            line.layout.counter: {
                "populations": len(line.populations),
                "levels": [line.levels.value(offset) for offset in line.ladder.offsets] if line.ladder else [],
                "level_fer": line.estimate.level_rates if line.layout.frames == 1 else [],
                "counted": {
                    key: value for key, value in entry["metrics"][line.layout.counter].items() if key.endswith("er_ci")
                },
                "doubts": self._estimate(line).doubts,
            }
            for line in self._lines
        }
        return entry | {
            "stopped_by": done.stopped_by or "interrupted",
            "seconds": round(done.seconds, 6),
            "frames": done.frames,
            "metrics": metrics(self.point.plan, done.reports, changed),
            "rare": details,
        }
