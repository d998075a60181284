"""Find each point's stored counts, and keep them only where they still hold."""

import json
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..core.errors import PlcflowError
from ..core.reading import Reads
from ..core.scheduler import Outcome
from ..spec.study import Point
from . import first_release
from .checkpoint import Checkpoint, Series
from .executors import Local, Task
from .ledger import Ledger
from .replay import Replay, Size, Trial, replay

_log = logging.getLogger("plcflow")

_MOST_NAMED = 3


@dataclass(eq=False)
class _Claim:
    """A point, and the stored series that may still be its own, the best first."""

    index: int
    ledger: Ledger
    candidates: list[Series]
    curves: list[str]  # those that it lies on: along each swept number, with the other swept values fixed
    replay: Replay | None = None
    is_settled: bool = False

    def on_curves(self, version: str) -> set[tuple[str, str]]:
        return {(curve, version) for curve in self.curves}


class Recall:
    """Counts of this plcflow and library blocks are believed. Any others must show that they repeat."""

    def __init__(
        self, checkpoint: Checkpoint, ledgers: Sequence[Ledger], swept: Sequence[str], code: str,
        point: Callable[[int], Point],
    ) -> None:  # fmt: skip
        self._checkpoint, self._ledgers, self._swept, self._code, self._point = checkpoint, ledgers, swept, code, point
        self._claims: list[_Claim] = []
        # The curves, each with the version of its counts, on which a point was found to hold, and found not to.
        self._upheld: set[tuple[str, str]] = set()
        self._refuted: set[tuple[str, str]] = set()

    def run(self, executor: Local, fresh: bool) -> None:
        """Give each ledger its series: a stored one, or a new one and the reason."""
        checkpoint = self._checkpoint
        stored = [(index, each, each.identity) for index, each in enumerate(self._ledgers) if each.identity]
        old_keys = [key for _, ledger, _ in stored for key in ledger.first_release_keys]
        if fresh:
            checkpoint.remove([identity.key for _, _, identity in stored], old_keys)
        unlabelled = checkpoint.unlabelled()
        for index, ledger, identity in stored:
            ledger.checkpoint = checkpoint
            ledger.series = Series(uuid.uuid4().hex, identity.key, self._code, self._code, parts=identity.parts)
            found = checkpoint.series(identity.key) + [
                Series(key, identity.key, first_release.VERSION, first_release.VERSION, parts=identity.parts)
                for key in ledger.first_release_keys
                if key in unlabelled
            ]
            self._claims.append(_Claim(index, ledger, self._ranked(ledger, found), self._curves(ledger.params)))
        while unsettled := [claim for claim in self._claims if claim.candidates and not claim.is_settled]:
            self._try(unsettled, executor)
        for claim in self._claims:
            if claim.is_settled and claim.replay:
                claim.ledger.begin()
                claim.ledger.note(claim.replay.reads, executor.is_remote)
        if not fresh:
            self._explain(bool(unlabelled - set(old_keys)))
        checkpoint.flush()

    def _ranked(self, ledger: Ledger, found: list[Series]) -> list[Series]:
        kept = []
        for series in sorted(found, key=self._rank) if len(found) > 1 else found:
            changed = ledger.own_files.changed_here(series.files) if ledger.own_files else []
            if changed:
                ledger.news = ledger.news or _changed_files(changed)
            elif series.refuted_by == self._code != series.checked_by:
                ledger.news = ledger.news or f"{self._whose(series)} no longer hold"
            else:
                kept.append(series)
        return kept

    def _rank(self, series: Series) -> tuple[bool, int, bool]:
        length = sum(frames for _, frames in self._checkpoint.sizes(series))
        return series.refuted_by == self._code, -length, series.checked_by != self._code

    def _try(self, claims: list[_Claim], executor: Local) -> None:
        """Try the best candidate of each. A point with many errors speaks for those on its curve that have few."""
        doubted = [c for c in claims if c.ledger.own_files or c.candidates[0].checked_by != self._code]
        if versions := sorted({claim.candidates[0].checked_by for claim in doubted} - {self._code}):
            _log.info("Running some stored batches again, to check the counts of plcflow %s.", " and ".join(versions))
        for claim in claims:
            claim.replay = None
        self._replay(doubted, executor)
        while claims:
            unclear = []
            for claim in claims:
                if (objection := self._objection(claim)) is None:
                    unclear.append(claim)
                else:
                    self._decide(claim, objection)
            if not (further := self._worth_more(unclear)):
                for claim in unclear:
                    self._decide(claim, self._objection_from_curve(claim))
                return
            self._replay(further, executor)
            claims = unclear

    def _worth_more(self, unclear: list[_Claim]) -> list[_Claim]:
        """Those whose curve cannot speak for them. One on each curve may be enough: that with the most errors."""
        chosen, covered = [], set[str]()
        rates = {claim: claim.replay.rate for claim in unclear if claim.replay and claim.replay.rate}
        for claim in sorted(rates, key=lambda claim: -rates[claim]):
            if self._is_on_refuted_curve(claim) or not (self._is_vouched_for(claim) or covered & set(claim.curves)):
                chosen.append(claim)
                covered.update(claim.curves)
        return chosen

    def _is_doubtful(self, claim: _Claim) -> bool:
        """Whether something is known to have changed, so that the counts are kept only on good evidence."""
        series, files = claim.candidates[0], claim.ledger.own_files
        reads = claim.replay.reads if claim.replay else Reads()
        has_new_files = bool(files and files.has_new(series.files, files.at_start | reads))
        return series.checked_by != self._code or series.refuted_by == self._code or has_new_files

    def _replay(self, claims: list[_Claim], executor: Local) -> None:
        waiting, out = iter(claims), dict[Task, tuple[_Claim, Trial]]()

        def step(claim: _Claim, trial: Trial, point: Point, answer: tuple[list[Outcome], Reads] | None) -> None:
            try:
                batches: list[Size] = trial.send(answer) if answer else next(trial)
            except StopIteration as end:
                claim.replay = end.value
                del points[claim]
                return
            task = Task(claim.index, point.plan, batches, claim.ledger.files_to_ship)
            if claim.ledger.replayed_task and (stored := self._checkpoint.get(claim.candidates[0], *batches[0])):
                task = claim.ledger.replayed_task(stored[0], batches)
            out[task] = (claim, trial)
            executor.submit(task)

        points: dict[_Claim, Point] = {}
        while True:
            while len(out) < executor.capacity() and (claim := next(waiting, None)):
                is_users = claim.ledger.own_files is not None
                trial = replay(self._checkpoint, claim.candidates[0], self._is_doubtful(claim), is_users, claim.replay)
                points[claim] = self._point(claim.index)
                step(claim, trial, points[claim], None)
            if not out:
                return
            if done := executor.next_done():
                claim, trial = out.pop(done[0])
                step(claim, trial, points[claim], (list(_succeeded(done[1].outcomes)), done[1].reads))

    def _objection(self, claim: _Claim) -> str | None:
        """Why its own batches show that the counts cannot be kept. Nothing if they can, and None if that is unclear."""
        series, replayed, files = claim.candidates[0], claim.replay, claim.ledger.own_files
        if replayed is None:
            return ""
        if files and (changed := files.changed_there(series.files, replayed.reads)):
            return _changed_files(changed)
        if replayed.difference:
            self._refuted |= claim.on_curves(series.checked_by)
            guess = ". Has a file that a block reads changed?" if series.checked_by == self._code else ""
            return self._refute(claim, f"no longer hold: {replayed.difference}{guess}")
        if replayed.is_erratic and self._is_doubtful(claim):
            return f"{self._whose(series)} cannot be checked, since a block draws from another generator than self.rng"
        return "" if replayed.is_telling else None

    def _objection_from_curve(self, claim: _Claim) -> str:
        if self._is_on_refuted_curve(claim):
            return self._refute(claim, "have no errors to compare, and others on its curve no longer hold")
        if self._is_vouched_for(claim):
            return ""
        return f"{self._whose(claim.candidates[0])} cannot be checked, since no point of its curve has errors"

    def _is_on_refuted_curve(self, claim: _Claim) -> bool:
        return bool(claim.on_curves(claim.candidates[0].checked_by) & self._refuted)

    def _is_vouched_for(self, claim: _Claim) -> bool:
        series = claim.candidates[0]
        if series.checked_by == self._code:
            return not self._is_doubtful(claim)
        return bool(claim.on_curves(series.version) & self._upheld)

    def _whose(self, series: Series) -> str:
        return (
            "its stored counts" if series.checked_by == self._code else f"its counts from plcflow {series.checked_by}"
        )

    def _refute(self, claim: _Claim, objection: str) -> str:
        series = claim.candidates[0]
        series.refuted_by, series.params = self._code, claim.ledger.params
        self._checkpoint.label(series)
        return f"{self._whose(series)} {objection}"

    def _decide(self, claim: _Claim, objection: str) -> None:
        if objection:
            claim.ledger.news = claim.ledger.news or objection
            claim.candidates.pop(0)
            return
        series, replayed = claim.candidates[0], claim.replay
        if series.checked_by == self._code:  # it was checked before
            speaks = any(counter["frame_errors"] for counter in series.counts)
        else:
            speaks = bool(replayed and replayed.is_telling and replayed.rate)
        self._upheld |= claim.on_curves(series.version) if speaks else set()
        self._keep(claim)

    def _keep(self, claim: _Claim) -> None:
        ledger, series, replayed = claim.ledger, claim.candidates[0], claim.replay
        if series.checked_by == first_release.VERSION:  # it could not read our batches, so it keeps its own
            series.params = ledger.params
            series = self._checkpoint.copy(series, uuid.uuid4().hex)
        ledger.series, ledger.news, claim.is_settled = series, "", True
        if replayed and replayed.is_erratic:
            _log.warning(
                "The stored counts of point %d do not repeat, so they were checked only roughly. "
                "Does a block draw from another generator than self.rng?", claim.index + 1
            )  # fmt: skip
        if replayed and (series.checked_by != self._code or series.refuted_by):
            series.checked_by, series.refuted_by, series.params = self._code, "", ledger.params
            for size, (outcome, seconds) in replayed.outcomes.items():  # with any warnings that are new
                ledger.put(*size, seconds, outcome)

    def _explain(self, has_strangers: bool) -> None:
        """For a point with no series of its own, name what sets it apart from the most like it."""
        new = [claim.ledger for claim in self._claims if not claim.is_settled and not claim.ledger.news]
        by_place: dict[str, list[Series]] = {}
        for series in self._checkpoint.series() if new else ():
            by_place.setdefault(self._place(series.params), []).append(series)
        for ledger in new:
            own = ledger.series.parts
            differences = [
                [name for name in own | other.parts if own.get(name) != other.parts.get(name)]
                for other in reversed(by_place.get(self._place(ledger.params), []))
            ]
            if changed := min(differences, key=len, default=None):
                ledger.news = f"{_listed([name for name in changed if not name.endswith('.like')] or changed)} changed"
            elif has_strangers:
                ledger.news = (
                    f"no counts from plcflow {first_release.VERSION} in the checkpoint are of this point, with these "
                    "parameters, blocks and files"
                )

    def _curves(self, params: dict[str, object]) -> list[str]:
        numbers = [name for name in self._swept if type(params[name]) in (int, float)]
        return [self._place(params | {name: None}) for name in numbers]

    def _place(self, params: dict[str, object]) -> str:
        values = [params.get(name) for name in self._swept]
        return json.dumps([float(value) if type(value) is int else value for value in values])


def _succeeded(outcomes: Sequence[Outcome | PlcflowError]) -> Iterator[Outcome]:
    for outcome in outcomes:
        if isinstance(outcome, PlcflowError):
            raise outcome
        yield outcome


def _changed_files(names: list[str]) -> str:
    return f"{_listed(names)}, which a block reads, changed"


def _listed(names: list[str]) -> str:
    shown = names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]
