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
    replay: Replay | None = None
    is_settled: bool = False


class Recall:
    """Counts of this plcflow and library blocks are believed. Any others must show that they repeat."""

    def __init__(
        self, checkpoint: Checkpoint, ledgers: Sequence[Ledger], swept: Sequence[str], code: str,
        point: Callable[[int], Point],
    ) -> None:  # fmt: skip
        self._checkpoint, self._ledgers, self._swept, self._code, self._point = checkpoint, ledgers, swept, code, point
        self._claims: list[_Claim] = []
        self._refuted: list[tuple[_Claim, Series]] = []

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
            self._claims.append(_Claim(index, ledger, self._ranked(ledger, found)))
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
                ledger.news = ledger.news or f"its counts from plcflow {series.checked_by} no longer hold"
            else:
                kept.append(series)
        return kept

    def _rank(self, series: Series) -> tuple[bool, int, bool]:
        length = sum(frames for _, frames in self._checkpoint.sizes(series))
        return series.refuted_by == self._code, -length, series.checked_by != self._code

    def _try(self, claims: list[_Claim], executor: Local) -> None:
        """Try the best candidate of each. Those with errors are judged first, since they speak for the others."""
        doubted = [c for c in claims if c.ledger.own_files or c.candidates[0].checked_by != self._code]
        if versions := {claim.candidates[0].checked_by for claim in doubted} - {self._code}:
            _log.info("Running some stored batches again, to check the counts of plcflow %s.", " and ".join(versions))
        for claim in claims:
            claim.replay = None
        self._replay(doubted, executor)
        for claim in sorted(claims, key=lambda claim: bool(claim.replay and not claim.replay.is_telling)):
            if objection := self._objection(claim):
                claim.ledger.news = claim.ledger.news or objection
                claim.candidates.pop(0)
            else:
                self._keep(claim)

    def _is_doubtful(self, claim: _Claim, reads: Reads) -> bool:
        """Whether something is known to have changed, so that the counts are kept only on good evidence."""
        series, files = claim.candidates[0], claim.ledger.own_files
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
            out[task] = (claim, trial)
            executor.submit(task)

        points: dict[_Claim, Point] = {}
        while True:
            while len(out) < executor.capacity() and (claim := next(waiting, None)):
                is_users = claim.ledger.own_files is not None
                trial = replay(self._checkpoint, claim.candidates[0], self._is_doubtful(claim, Reads()), is_users)
                points[claim] = self._point(claim.index)
                step(claim, trial, points[claim], None)
            if not out:
                return
            if done := executor.next_done():
                claim, trial = out.pop(done[0])
                step(claim, trial, points[claim], (list(_succeeded(done[1].outcomes)), done[1].reads))

    def _objection(self, claim: _Claim) -> str:
        series, replayed, files = claim.candidates[0], claim.replay, claim.ledger.own_files
        if replayed is None:
            return ""
        if files and (changed := files.changed_there(series.files, replayed.reads)):
            return _changed_files(changed)
        is_ours = series.checked_by == self._code
        whose = "its stored counts" if is_ours else f"its counts from plcflow {series.checked_by}"
        guess = ". Has a file that a block reads changed?" if is_ours else ""
        if replayed.difference:
            self._refuted.append((claim, series))
            return self._refute(claim, f"{whose} no longer hold: {replayed.difference}{guess}")
        is_doubtful = self._is_doubtful(claim, replayed.reads)
        if replayed.is_erratic and is_doubtful:
            return f"{whose} cannot be checked, since a block draws from another generator than self.rng"
        if replayed.is_telling:
            return ""
        if any(each.checked_by == series.checked_by and self._are_neighbours(claim, c) for c, each in self._refuted):
            return self._refute(claim, f"{whose} have no errors to compare, and others on its curve no longer hold")
        if is_doubtful and (is_ours or not any(self._speaks_for(claim, other) for other in self._claims)):
            return f"{whose} cannot be checked, since no point of its curve has errors to compare"
        return ""

    def _refute(self, claim: _Claim, objection: str) -> str:
        series = claim.candidates[0]
        series.refuted_by, series.params = self._code, claim.ledger.params
        self._checkpoint.label(series)
        return objection

    def _are_neighbours(self, claim: _Claim, other: _Claim) -> bool:
        """Whether they differ in one swept number, and in nothing else that is swept."""
        pairs = [(claim.ledger.params[name], other.ledger.params[name]) for name in self._swept]
        differing = [pair for pair in pairs if pair[0] != pair[1]]
        return len(differing) == 1 and all(type(value) in (int, float) for value in differing[0])

    def _speaks_for(self, claim: _Claim, other: _Claim) -> bool:
        if not other.is_settled or other.ledger.series.version != claim.candidates[0].version:
            return False
        had_errors = any(counter["frame_errors"] for counter in other.ledger.series.counts)
        return bool(had_errors or (other.replay and other.replay.has_errors)) and self._are_neighbours(claim, other)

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
                ledger.news = f"{_listed(changed)} changed"
            elif has_strangers:
                ledger.news = (
                    f"no counts from plcflow {first_release.VERSION} in the checkpoint are of this point, with these "
                    "parameters, blocks and files"
                )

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
