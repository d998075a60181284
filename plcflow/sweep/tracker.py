"""One point's progress: the batches sent out, and the committed prefix of those that came back."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError, PlcflowError, Where
from ..core.scheduler import Outcome, Reports
from ..spec.study import Point
from .batches import batch_sizes
from .crowding import crowding
from .executors import Task
from .job import Ran
from .ledger import Ledger
from .metrics import counters, merged, metrics, strict_json
from .stopping import shares


@dataclass(frozen=True)
class Committed:
    """It is replaced whole, so that Ctrl-C cannot catch it half updated."""

    batches: int = 0
    frames: int = 0
    seconds: float = 0.0
    reports: Reports = field(default_factory=dict)
    share: float = 0.0  # of the way to the nearest limit
    stopped_by: str | None = None
    note: str = ""  # how far a search or an estimate has got


class Tracker:
    def __init__(self, index: int, point: Point, ledger: Ledger, stop_where: Where | None) -> None:
        self.index, self.point, self._ledger, self._stop_where = index, point, ledger, stop_where
        self.committed = Committed()
        self.warnings = dict.fromkeys(ledger.begin())
        self.resumed_frames = 0
        self._sizes = enumerate(batch_sizes(point))
        self._sent_frames = self._sent_batches = 0
        self._returned: dict[int, tuple[int, Outcome | PlcflowError]] = {}
        self._unclaimed_seconds = 0.0
        self._is_all_sent = False
        self._frame_seconds = math.inf

    def resume(self) -> None:
        """Commit the stored batches, just as if they had run."""
        while not self.committed.stopped_by and (size := next(self._sizes, None)):
            stored = self._ledger.get(*size)
            if stored is None:
                self._sizes = itertools.chain([size], self._sizes)  # type: ignore[assignment]
                break
            self._commit(size[1], *stored)
        self.resumed_frames = self._sent_frames = self.committed.frames
        self._sent_batches = self.committed.batches
        self._ledger.add_up(self.committed.frames, self.committed.reports)

    def unused_batches(self) -> str:
        """After `resume`: why none of the stored batches served, if the stop rule is not the reason."""
        first = next(batch_sizes(self.point))
        if self.committed.batches or first == self.point.stop.max_frames or self._ledger.last_batch() < 1:
            return ""
        return "this processor, or this plcflow, cuts it into other batches than the stored ones"

    @property
    def is_open(self) -> bool:
        return not self.committed.stopped_by and not self._is_all_sent

    @property
    def is_timed(self) -> bool:
        """Whether it has a time limit and more to run, so that it needs the workers to itself."""
        return bool(self.point.stop.max_seconds) and self.is_open

    @property
    def wants_more(self) -> bool:
        """Whether the batches sent out will probably not be enough."""
        done = self.committed
        needed = done.frames / done.share if done.share else math.inf
        # Early estimates are rough, so do not run far ahead of what has come back.
        return self.is_open and self._sent_frames < needed and self._sent_batches < 4 + 4 * done.batches

    def next_task(self, seconds: float) -> Task | None:
        """The next batch, and those after it that are wanted and fit into this time."""
        batches: list[tuple[int, int]] = []
        while not batches or (self.wants_more and seconds > 0):
            size = next(self._sizes, None)
            if size is None:
                self._is_all_sent = True
                break
            batches.append(size)
            seconds -= size[1] * self._frame_seconds
            self._sent_frames, self._sent_batches = self._sent_frames + size[1], self._sent_batches + 1
        return Task(self.index, self.point.plan, batches, self._ledger.files_to_ship) if batches else None

    def receive(self, task: Task, ran: Ran, seconds: float, is_remote: bool) -> None:
        """Batches count in their order alone. One past the stop is ignored, even if it failed."""
        self.warnings |= dict.fromkeys(self._ledger.note(ran.reads, is_remote))
        for (batch, frames), returned in zip(task.batches, ran.outcomes, strict=False):
            self._returned[batch] = (frames, returned)
            if isinstance(returned, Outcome):
                self._frame_seconds = sum(spent for spent, _ in returned.profile.values()) / frames
        self._unclaimed_seconds += seconds
        while not self.committed.stopped_by and self.committed.batches in self._returned:
            batch = self.committed.batches
            frames, outcome = self._returned.pop(batch)
            if isinstance(outcome, PlcflowError):
                raise outcome
            seconds, self._unclaimed_seconds = self._unclaimed_seconds, 0.0
            self._commit(frames, outcome, seconds)
            self._ledger.put(batch, frames, seconds, outcome)
            self._ledger.add_up(self.committed.frames, self.committed.reports)

    def _commit(self, frames: int, outcome: Outcome, seconds: float) -> None:
        plan, before = self.point.plan, self.committed
        reports = merged(plan, before.reports, outcome.reports)
        frames, seconds = before.frames + frames, before.seconds + seconds
        if plan.runs_once or plan.written:
            reached = {"end" if plan.runs_once else "max_frames": 1.0}
        elif not (reached := self._shares(reports, frames, seconds)):
            hint = "Add an ErrorCounter, or give stop a max_frames or max_seconds."
            raise InputError("stop waits for errors, but no block counts them.", self._stop_where, hint)
        stopped_by = next((limit for limit, share in reached.items() if share >= 1), None)
        self.warnings |= dict.fromkeys(outcome.warnings)
        if stopped_by:
            self.warnings |= dict.fromkeys(crowding(reports, plan.graph.warmup_frames))
        self.committed = Committed(
            before.batches + 1, frames, seconds, reports, min(1.0, max(reached.values())), stopped_by
        )

    def _shares(self, reports: Reports, frames: int, seconds: float) -> dict[str, float]:
        return shares(self.point.stop, reports, frames, seconds, self.point.plan.redraws)

    @property
    def is_clean(self) -> bool:
        """Whether it reached its limit with no error at any counter."""
        tallies = list(counters(self.committed.reports))
        at_limit = self.committed.stopped_by in ("max_frames", "max_seconds")
        return at_limit and bool(tallies) and not any(tally.errors for tally in tallies)

    def entry(self) -> dict[str, Any]:
        """The point as results.json has it."""
        done = self.committed
        return point_entry(self.point.params, done.stopped_by or "interrupted") | {
            "seconds": round(done.seconds, 6),
            "frames": None if self.point.plan.runs_once else done.frames,
            "metrics": metrics(self.point.plan, done.reports),
        }


def point_entry(params: dict[str, Any], stopped_by: str) -> dict[str, Any]:
    shown = strict_json(params, infinite_as_text=True)
    return {"params": shown, "stopped_by": stopped_by, "seconds": 0.0, "frames": 0, "metrics": {}}
