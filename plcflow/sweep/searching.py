"""One point under `find`: it runs the batches that the searches ask for, round by round.

A round is fixed by the rounds before it, and its batches are committed in order, so the workers change nothing.
"""

import dataclasses
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError, PlcflowError, nearest
from ..core.scheduler import Outcome, Reports
from ..core.tallies import ErrorTally
from ..find.crossing import Crossing
from ..find.optimum import Optimum
from ..find.trials import Answer, Search, Steps, Trial, Wanted
from ..rare.bench import deciding_tally
from ..spec.located import place
from ..spec.study import Point, Study
from .batches import endless_sizes
from .crowding import crowding
from .executors import Task
from .fingerprint import Fingerprints
from .found import find_metrics, remarks_on
from .intervals import frame_interval, item_interval
from .job import Ran
from .ledger import Ledger
from .metrics import merged, metrics
from .tracker import Committed, point_entry

#: Unless `stop` limits the frames or the time, a search ends after this many items on the widest edge.
_MOST_ITEMS = 1 << 33
#: Without `within` or `stop.precision`, a search for the best error rate ends when those left are this close.
_LEVEL = 0.03
# A stored batch's number holds, from the top: the value's position, which search it is of, the batch's own number, and
# a digest of the graph at that value.
_BATCH_BITS = _DIGEST_BITS = 20


@dataclass(eq=False)
class Site:
    """The graph at one value of the parameter, and what its batches have given."""

    point: Point
    trial: Trial
    lane: int
    digest: int
    sizes: Iterator[int]
    reports: Reports = field(default_factory=dict)
    planned_frames: int = 0
    planned_batches: int = 0
    frame_seconds: float = math.inf


@dataclass(frozen=True)
class _Batch:
    site: Site
    stored_as: int
    frames: int


def replayed_task(study: Study, index: int, ledger: Ledger, stored: Outcome, sizes: list[tuple[int, int]]) -> Task:
    """The task that gives some stored batches of one value again."""
    base = study.point(index)
    point = study.searched(index, base, sizes[0][0] >> _DIGEST_BITS + _BATCH_BITS + 1)
    return Task(index, point.plan, [(_run_as(base, number), frames) for number, frames in sizes], ledger.files_to_ship)


def _run_as(point: Point, stored_as: int) -> int:
    """The number that seeds a batch. In a search for the best, every value has the same."""
    number = stored_as >> _DIGEST_BITS
    return number % (1 << _BATCH_BITS) if point.find and point.find.best else number


class Searching:
    """It stands in for a `Tracker`."""

    is_clean = False

    def __init__(self, study: Study, index: int, point: Point, ledger: Ledger, keys: Fingerprints | None) -> None:
        assert point.find
        assert point.scale
        self.index, self.point, self._study, self._ledger, self._keys = index, point, study, ledger, keys
        self.committed, self.resumed_frames = Committed(), 0
        self.warnings = dict.fromkeys(ledger.begin())
        find, stop = point.find, point.stop
        default = math.inf if stop.max_seconds else max(1, round(_MOST_ITEMS / point.plan.pace.width))
        self._budget = math.inf if point.plan.runs_once else stop.max_frames or default
        self._searches: list[Search] = []
        for metric in filter(None, (find.metric, find.versus)):
            common = (point.scale, find.param, metric, find.within)
            if find.equals is not None:
                self._searches.append(Crossing(*common, find.equals, self._budget))
            else:
                precision = stop.precision or (_LEVEL if find.is_rate and not find.within else None)
                self._searches.append(Optimum(*common, 1 if find.best == "min" else -1, precision))
        self._steps: dict[int, Steps] = {lane: search.steps() for lane, search in enumerate(self._searches)}
        self._sites: dict[Trial, Site] = {}
        self._round: deque[_Batch] = deque()  # not yet committed
        self._unsent: deque[_Batch] = deque()
        self._sent: dict[Task, list[_Batch]] = {}
        self._returned: dict[_Batch, tuple[Outcome | PlcflowError, float]] = {}  # with its time

    def resume(self) -> None:
        self._advance()
        self.resumed_frames = self.committed.frames

    def unused_batches(self) -> str:
        return ""

    @property
    def is_open(self) -> bool:
        return bool(self._unsent) and not self.committed.stopped_by

    wants_more = is_open

    @property
    def is_timed(self) -> bool:
        return bool(self.point.stop.max_seconds)

    def next_task(self, seconds: float) -> Task | None:
        batches = [self._unsent.popleft()]
        site = batches[0].site
        while self._unsent and self._unsent[0].site is site and (seconds := seconds - self._cost(batches[-1])) > 0:
            batches.append(self._unsent.popleft())
        sizes = [(_run_as(self.point, batch.stored_as), batch.frames) for batch in batches]
        task = Task(self.index, site.point.plan, sizes, self._ledger.files_to_ship)
        self._sent[task] = batches
        return task

    def _cost(self, batch: _Batch) -> float:
        return batch.frames * min(site.frame_seconds for site in self._sites.values())

    def receive(self, task: Task, ran: Ran, seconds: float, is_remote: bool) -> None:
        self.warnings |= dict.fromkeys(self._ledger.note(ran.reads, is_remote))
        for batch, outcome in zip(self._sent.pop(task), ran.outcomes, strict=False):
            self._returned[batch] = (outcome, share := seconds / len(ran.outcomes))
            if isinstance(outcome, Outcome):  # stored at once, since its turn may come only at the end of the round
                self._ledger.put(batch.stored_as, batch.frames, share, outcome)
                batch.site.frame_seconds = sum(spent for spent, _ in outcome.profile.values()) / batch.frames
        self._advance()

    def _advance(self) -> None:
        while not self.committed.stopped_by:
            if not self._round:
                self._plan_round()
            elif self._round[0] in self._returned:
                self._commit(self._round.popleft())
            else:
                return

    def _plan_round(self) -> None:
        self._read_sites()
        if any(site.planned_frames > site.trial.frames for site in self._sites.values()):
            return self._end("max_frames")  # it cut the last round short, and a search relies on what it asked for
        queues = []
        for lane, steps in list(self._steps.items()):
            wanted: Wanted | None = next(steps, None)
            if wanted is None:
                del self._steps[lane]
            queues += [self._batches(self._site(trial, lane), *least) for trial, least in (wanted or {}).items()]
        left = self._budget - self.committed.frames
        batches: list[_Batch] = []
        # In turns, so that a limit leaves every value with its share.
        for batch in filter(None, itertools.chain.from_iterable(itertools.zip_longest(*queues))):
            period = batch.site.point.plan.pace.period
            if frames := batch.frames if batch.frames <= left else int(left) // period * period:
                batches.append(dataclasses.replace(batch, frames=frames))
            if (left := left - batch.frames) < 0:
                break
        if not self._steps or (left <= 0 and not batches):
            self._end("max_frames" if self._steps else "find")
        self._round.extend(batches)
        for batch in sorted(batches, key=lambda each: each.stored_as) if not self.is_timed else batches:
            if stored := self._ledger.get(batch.stored_as, batch.frames):
                self._returned[batch] = stored
            else:
                self._unsent.append(batch)
        return None

    def _site(self, trial: Trial, lane: int) -> Site:
        if trial not in self._sites:
            point = self._study.searched(self.index, self.point, trial.position)
            digest = int(self._keys.of(point).key, 16) % (1 << _DIGEST_BITS) if self._keys else 0
            sizes = itertools.repeat(1) if point.plan.runs_once else endless_sizes(point)
            self._sites[trial] = Site(point, trial, lane, digest, sizes)
            self.warnings |= dict.fromkeys(point.plan.warnings())
        return self._sites[trial]

    def _batches(self, site: Site, frames: float, batches: int) -> Iterator[_Batch]:
        while site.planned_frames < frames or site.planned_batches < batches:
            if site.planned_batches and site.point.plan.runs_once:
                return
            number = ((site.trial.position << 1 | site.lane) << _BATCH_BITS) + site.planned_batches
            batch = _Batch(site, number << _DIGEST_BITS | site.digest, next(site.sizes))
            site.planned_frames, site.planned_batches = site.planned_frames + batch.frames, site.planned_batches + 1
            yield batch

    def _commit(self, batch: _Batch) -> None:
        (outcome, seconds), site, before = self._returned.pop(batch), batch.site, self.committed
        if isinstance(outcome, PlcflowError):
            raise outcome
        value = self._value(site, outcome.reports)
        site.reports = merged(site.point.plan, site.reports, outcome.reports)
        site.trial.sizes.append(batch.frames)
        site.trial.values.append(value)
        self.warnings |= dict.fromkeys(outcome.warnings)
        frames, seconds = before.frames + batch.frames, before.seconds + seconds
        timed = seconds / (self.point.stop.max_seconds or math.inf)
        share = min(1.0, max(timed, frames / self._budget, min(search.share for search in self._searches)))
        note = f"trying {self._searches[0].param} = {self._searches[0].scale.at(site.trial.position):.5g}"
        self.committed = Committed(before.batches + 1, frames, seconds, {}, share, None, note)
        if timed >= 1:
            self._end("max_seconds")

    def _tally(self, site: Site, reports: Reports) -> tuple[ErrorTally | None, bool]:
        """The tally behind the metric, if that is an error rate, and whether it is the rate of frames."""
        block, _, name = self._searches[site.lane].metric.rpartition(".")
        for tally in filter(None, map(deciding_tally, reports.get(block, {}).values())):
            if name.lower() in ("fer", f"{tally.unit[0]}er"):
                return tally, name.lower() == "fer"
        return None, False

    def _value(self, site: Site, reports: Reports) -> float:
        tally, is_frames = self._tally(site, reports)
        if tally:
            return tally.frame_errors / max(tally.frames, 1) if is_frames else tally.errors / max(tally.items, 1)
        metric = self._searches[site.lane].metric
        block, _, name = metric.rpartition(".")
        known = metrics(site.point.plan, {block: reports[block]})[block] if block in reports else {}
        value, where = known.get(name, known.get(name.lower())), place(self._study.document, "find", "metric")
        if name not in known and name.lower() not in known:
            raise InputError(f"find names {metric}, which its block does not report.", where, nearest(name, known))
        if type(value) not in (int, float):
            at = f"{self._searches[0].param} = {self._searches[0].scale.at(site.trial.position):g}"
            raise InputError(f"find needs one finite number, which {metric} is not at {at}.", where)
        if reports is site.reports and len(site.trial.values) > 1 and 0 != value == sum(site.trial.values):
            raise InputError(f"{metric} is a sum, which grows with the frames.", where, "Search on a rate or a mean.")
        return float(value)  # type: ignore[arg-type]

    def _read_sites(self) -> None:
        """Bring each trial up to date with its batches."""
        for trial, site in self._sites.items():
            if trial.frames != sum(trial.sizes):
                trial.value, trial.is_exact = self._value(site, site.reports), site.point.plan.runs_once
                tally, is_frames = self._tally(site, site.reports)
                if tally:
                    trial.errors, trial.items = (
                        (tally.frame_errors, tally.frames) if is_frames else (tally.errors, tally.items)
                    )
                    interval = (frame_interval if is_frames else item_interval)(tally, site.point.plan.redraws)
                    trial.failures, trial.rate_interval = (
                        tally.frame_errors,
                        (trial.value,) * 2 if trial.is_exact else interval,
                    )
                trial.frames = sum(trial.sizes)

    def _answers(self) -> list[Answer]:
        self._read_sites()
        return [search.answer() for search in self._searches]

    def _end(self, stopped_by: str) -> None:
        answers = self._answers()
        at = self._study.at(self.index)
        remarks = remarks_on(self._searches, answers, stopped_by)
        self.warnings |= dict.fromkeys(f"find{f' at {at}' * bool(at)}: {remark}" for remark in remarks)
        for site in (self._sites[answer.nearest] for answer in answers if answer.nearest):
            self.warnings |= dict.fromkeys(crowding(site.reports, site.point.plan.graph.warmup_frames))
        value = answers[0].value
        note = answers[0].outcome if value is None else f"{self._searches[0].param} = {value:.5g}"
        self.committed = dataclasses.replace(self.committed, share=1.0, stopped_by=stopped_by, note=note)

    def entry(self) -> dict[str, Any]:
        """The blocks' metrics are those of the value that was tried nearest to the answer."""
        answers, done = self._answers(), self.committed
        site = self._sites.get(answers[0].nearest)  # type: ignore[arg-type]
        own = metrics(site.point.plan, site.reports) if site else {}
        return point_entry((site.point if site else self.point).params, done.stopped_by or "interrupted") | {
            "seconds": round(done.seconds, 6),
            "frames": None if self.point.plan.runs_once else done.frames,
            "metrics": own | {"find": find_metrics(self._searches, answers)},
        }
