"""Run every point of a study. This is the coordinator: it hands out batches and commits what comes back."""

import contextlib
import dataclasses
import functools
import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import InputError, PlcflowError
from ..core.reading import Reads, watching
from ..core.scheduler import Outcome
from ..core.tallies import ErrorTally
from ..spec.grid import main_axis
from ..spec.located import place
from ..spec.models import Stop
from ..spec.study import Point, Study
from .checkpoint import Checkpoint
from .cluster import Cluster
from .codebase import own_code
from .executors import Local, Pool, Task
from .fingerprint import Fingerprints
from .first_release import FirstReleaseKeys
from .job import Ran
from .ledger import Ledger
from .metrics import counters
from .own_files import OwnFiles, sources_of
from .questions import AnyTracker, Questions
from .recall import Recall
from .resolved import Resolved, block_entries
from .tracker import Tracker, point_entry

_log = logging.getLogger("plcflow")

#: Checking keeps this many points ready to run. Later ones are built again, so that memory does not grow with them.
_KEPT_POINTS = 32


@dataclass(frozen=True)
class Status:
    """Where a point has got to."""

    point: int
    points: int
    params: dict[str, Any]  # the swept ones
    frames: int
    seconds: float
    counters: list[tuple[str, ErrorTally]]  # with their blocks' names
    share: float
    stopped_by: str | None
    is_resumed: bool
    note: str = ""  # how far a search or an estimate has got


class Sweep:
    """Making one checks every point. However a run ends, `entries` gives the counts so far. Close it after."""

    def __init__(self, study: Study, keyed: bool = False, home: Path | None = None) -> None:
        """`keyed` if it is to have a checkpoint. `home` is the flowgraph's folder."""
        self.study, self._home = study, home or Path.cwd()
        self.resolved = Resolved(study)
        self.warnings: dict[str, None] = {}
        self.profile: dict[str, list[float]] = {}
        self._points: dict[int, Point] = {}
        self._params: list[dict[str, Any]] = []
        self._ledgers: list[Ledger] = []
        self._checkpoint: Checkpoint | None = None
        self._entries: dict[int, dict[str, Any]] = {}
        self._active: dict[int, AnyTracker] = {}
        self._questions = Questions(study)
        self._started = 0
        self._has_hinted = False
        self.has_run_batches = False
        self._keys = (Fingerprints(), FirstReleaseKeys()) if keyed else None
        writers = dict[Path, int]()
        for index in range(len(study.grid)):
            with watching() as watch:
                point = study.point(index)
                sources = sources_of(point.plan)
            if index < _KEPT_POINTS:
                self._points[index] = point
            self._params.append(point.params)
            self._ledgers.append(self._ledger(point, watch.reads(sources) if sources else None))
            for each in self._questions.checked(index, point, self._ledgers[-1], self._keys and self._keys[0]):
                self.resolved.add(each)
            self.warnings |= dict.fromkeys(point.plan.warnings())
            for path in point.plan.written:
                if writers.setdefault(path, index) != index:
                    hint = "Put the swept parameter in its name, as in `path: 'out-${snr_db}.bin'`."
                    raise InputError(
                        f"two points of the sweep would write {path}.", place(study.document, "sweep"), hint
                    )
        study.check_plots(self._points[0].plan)

    def _ledger(self, point: Point, reads: Reads | None) -> Ledger:
        ledger = Ledger(point_entry(point.params, "")["params"])
        if reads is not None:
            spared = {os.path.abspath(self._home / Path(self.study.origin.file).name)} if self.study.origin else set()
            ledger.own_files = OwnFiles(point.plan, self._home, reads, spared)
        if self._keys and not point.plan.written:  # a graph that writes files must run again each time
            ledger.identity, ledger.first_release_keys = self._keys[0].of(point), self._keys[1].keys(point)
        return ledger

    def _point(self, index: int) -> Point:
        return self._points.get(index) or self.study.point(index)

    def run(
        self, folder: Path | None, fresh: bool, workers: int | None, scheduler: str | None, buffer_size: int | None,
        progress: Callable[[Status], None],
    ) -> None:  # fmt: skip
        self._progress, code = progress, own_code() if folder or scheduler or workers != 1 else ""
        executor = _executor(workers, scheduler, buffer_size, code)  # first, so that --fresh loses nothing to a bad one
        with contextlib.closing(executor):
            if folder:
                self._checkpoint = Checkpoint(folder, may_set_aside=fresh)
                ledgers, count = [*self._ledgers, *self._questions.ledgers], len(self._ledgers)
                recall = Recall(
                    self._checkpoint, ledgers, list(self.study.sweep), code, lambda i: self._point(i % count)
                )
                recall.run(executor, fresh)
            try:
                self._coordinate(executor)
            finally:
                if self._checkpoint:
                    self._checkpoint.flush(wait=False)

    def close(self) -> None:
        """This waits for any program that has the checkpoint locked, so save the results first."""
        if self._checkpoint:
            self._checkpoint.close()

    def _coordinate(self, executor: Local) -> None:
        in_hand, clock = 0, time.monotonic()
        while True:
            while in_hand < executor.capacity() and (task := self._next_task(executor.task_seconds())):
                executor.submit(task)
                in_hand += 1
            if not self._active:
                return
            done = executor.next_done()
            if self._checkpoint:
                self._checkpoint.flush_if_due()
            if done:
                in_hand -= 1
                before, clock = clock, time.monotonic()
                self._receive(*done, clock - before, executor.is_remote)

    def _next_task(self, seconds: float) -> Task | None:
        """A batch of the first point that needs one, or else of the next point, or else one that may be needed."""
        while True:
            tracker = next((each for each in self._active.values() if each.wants_more), None)
            if tracker is None and self._may_start() and self._start_next():
                continue
            tracker = tracker or next((each for each in self._active.values() if each.is_open), None)
            if tracker is None:
                return None
            if task := tracker.next_task(seconds):
                return task

    def _may_start(self) -> bool:
        """Points that are timed do not share the workers."""
        return not any(tracker.is_timed for tracker in self._active.values())

    def _start_next(self) -> bool:
        index = self._started
        if index == len(self._params):
            return False
        self._started += 1
        if index not in self._entries:
            point, ledger = self._point(index), self._ledgers[index]
            ledger.describe(self.study.name, self.study.seed, block_entries(point.plan.graph))
            self._active[index] = tracker = self._questions.tracker(index, point, ledger)
            tracker.resume()
            if news := ledger.news or self._questions.news(index) or tracker.unused_batches():
                at = ", ".join(f"{name}={self._params[index][name]}" for name in self.study.sweep)
                _log.warning("Point %d%s starts anew: %s", index + 1, f" ({at})" * bool(at), _sentence(news))
            if tracker.committed.batches:
                self._advance(tracker)
        return True

    def _receive(self, task: Task, ran: Ran, seconds: float, is_remote: bool) -> None:
        for (batch, _), outcome in zip(task.batches, ran.outcomes, strict=False):
            for name, (spent, items) in outcome.profile.items() if isinstance(outcome, Outcome) else ():
                totals = self.profile.setdefault(name, [0.0, 0, 0.0])
                if batch or task.plan.runs_once or task.plan.written:
                    totals[:2] = totals[0] + spent, totals[1] + items
                else:  # a point's first batch loads or compiles the kernels
                    totals[2] += spent
        if tracker := self._active.get(task.point):
            self.has_run_batches |= isinstance(ran.outcomes[0], Outcome)
            tracker.receive(task, ran, seconds, is_remote)
            self._advance(tracker)

    def _advance(self, tracker: AnyTracker) -> None:
        done, index = tracker.committed, tracker.index
        if done.stopped_by or index == next(iter(self._active)):
            counts = [(name, tally) for name, own in done.reports.items() for tally in counters({name: own})]
            swept = {name: self._params[index][name] for name in self.study.sweep}
            resumed = done.frames == tracker.resumed_frames > 0
            status = Status(
                index, len(self._params), swept, done.frames, done.seconds, counts, done.share, done.stopped_by,
                resumed, done.note,
            )  # fmt: skip
            self._progress(status)
        if done.stopped_by:
            self._entries[index] = tracker.entry()
            self.warnings |= tracker.warnings
            if index == 0 and len(self._params) > 1:
                self._mention_unreported(self._entries[index]["metrics"])
            del self._active[index]
            if tracker.is_clean:
                self._skip_beyond(tracker)

    def _mention_unreported(self, metrics: dict[str, dict[str, Any]]) -> None:
        """A misspelt metric shows after the first point, and not after the whole night."""
        for plot in self.study.plots or []:
            named = [curve.y.rpartition(".") for curve in plot.all_curves() if not curve.where]
            if named and all(
                block in metrics and metric.lower() not in map(str.lower, metrics[block]) for block, _, metric in named
            ):
                _log.info("A plot names %r, which the first point did not report.", "".join(named[0]))

    def _skip_beyond(self, clean: AnyTracker) -> None:
        """A curve runs along the first plot's x if that is swept, else along the main axis."""
        grid, sweep = self.study.grid, self.study.sweep
        axis = next((plot.x for plot in self.study.plots or [] if plot.x in sweep), None) or main_axis(sweep)
        others = [name for name in sweep if name != axis]
        beyond = [
            index
            for index in range(clean.index + 1, len(grid))
            if all(grid[index][name] is grid[clean.index][name] for name in others)
        ]
        if clean.point.stop.skip_after_clean:
            for index in beyond:  # even if it has run ahead, so that the results do not depend on the workers
                self._entries[index] = point_entry(self._params[index], "skipped")
                self._active.pop(index, None)
        elif beyond and not self._has_hinted:
            self._has_hinted = True
            _log.info(
                "That point had no errors. To skip the points beyond such a one: --set stop.skip_after_clean=true"
            )

    def entries(self) -> list[dict[str, Any]]:
        """The points as results.json has them. Those that an interrupted run did not reach are left out."""
        return self._compared()[0]

    def _compared(self) -> tuple[list[dict[str, Any]], list[str]]:
        partial: dict[int, dict[str, Any]] = {}
        for index, tracker in self._active.items():
            with contextlib.suppress(PlcflowError):  # its summarize may be what ended the run
                partial |= {index: tracker.entry()} if tracker.committed.batches else {}
        return self._questions.compared([entry for _, entry in sorted((partial | self._entries).items())])

    def all_warnings(self) -> list[str]:
        """With those of the points that have not ended."""
        unended = {text: None for tracker in self._active.values() for text in tracker.warnings}
        return [*(self.warnings | unended), *(self._compared()[1] if self.study.along else ())]

    def earlier_entry(self, params: dict[str, Any], frames: int) -> dict[str, Any] | None:
        """What the stored batches of a point give, if it stops at this many frames."""
        index = self._indices.get(repr(params))
        if index is None or self.study.searched_name or not self._ledgers[index].checkpoint:
            return None
        with contextlib.suppress(PlcflowError):
            point = dataclasses.replace(self._point(index), stop=Stop.model_validate({"max_frames": frames}))
            tracker = Tracker(index, point, self._ledgers[index], None)
            tracker.resume()
            return tracker.entry() if tracker.committed.stopped_by else None
        return None

    @functools.cached_property
    def _indices(self) -> dict[str, int]:
        return {repr(ledger.params): index for index, ledger in enumerate(self._ledgers)}

    @property
    def is_complete(self) -> bool:
        return len(self._entries) == len(self._params)


def _executor(workers: int | None, scheduler: str | None, buffer_size: int | None, code: str) -> Local:
    if scheduler:
        return Cluster(buffer_size, code, scheduler)
    return Local(buffer_size) if workers == 1 else Pool(buffer_size, code, workers)


def _sentence(text: str) -> str:
    return text if text.endswith("?") else f"{text}."
