"""What `find` and `rare` add to a sweep. Their code is loaded only for a flowgraph that has them."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, TypeAlias

from ..spec.located import place
from ..spec.study import Point, Study
from .fingerprint import Fingerprints
from .ledger import Ledger
from .resolved import block_entries
from .tracker import Tracker

if TYPE_CHECKING:
    from ..rare.bench import Layout
    from .estimating import Estimating
    from .rare_check import RareCheck
    from .searching import Searching

AnyTracker: TypeAlias = "Tracker | Searching | Estimating"


class Questions:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._keys: Fingerprints | None = None
        self._layouts: list[list[Layout]] = []
        #: Under `rare`, each point has a second ledger, for its populations.
        self.ledgers: list[Ledger] = []

    @functools.cached_property
    def _rare_check(self) -> "RareCheck":
        from .rare_check import RareCheck

        return RareCheck(self._study)

    def checked(self, index: int, point: Point, ledger: Ledger, keys: Fingerprints | None) -> list[Point]:
        """Check a point, and set up its ledgers. Return it, and under `find` the far end of its range too."""
        study, identity, self._keys = self._study, ledger.identity, keys
        if point.rare:
            from . import estimating

            self._layouts.append(layouts := self._rare_check.layouts(index, point))
            own = identity and identity.with_part("rare", [point.rare.along, [each.counter for each in layouts]])
            self.ledgers.append(second := Ledger(ledger.params, own, own_files=ledger.own_files))
            second.replayed_task = functools.partial(estimating.replayed_task, study, index, layouts, second)
        if not (point.find and point.scale):
            return [point]
        from . import searching

        asked = [point.find.param, dataclasses.astuple(point.scale), bool(point.find.best)]
        ledger.identity, ledger.first_release_keys = identity and identity.with_part("find", asked), []
        ledger.replayed_task = functools.partial(searching.replayed_task, study, index, ledger)
        return [point, study.searched(index, point, point.scale.steps)]

    def tracker(self, index: int, point: Point, ledger: Ledger) -> AnyTracker:
        study = self._study
        if point.find:
            from .searching import Searching

            return Searching(study, index, point, ledger, self._keys)
        if point.rare:
            from .estimating import Estimating

            self.ledgers[index].describe(f"{study.name}: populations", study.seed, block_entries(point.plan.graph))
            return Estimating(study, index, point, self._layouts[index], (ledger, self.ledgers[index]))
        return Tracker(index, point, ledger, place(study.document, "stop"))

    def news(self, index: int) -> str:
        """Why a point's stored populations are not used, where its counts are."""
        news = self.ledgers[index].news if self.ledgers else ""
        return "" if news.endswith("changed") or "in the checkpoint" in news else news.replace("counts", "populations")

    def compared(self, entries: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], list[str]]:
        """The entries, with each estimate compared with the counts on its curve, and the warnings from that."""
        if not self._study.along:
            return entries, []
        from .estimates import compared_along

        return compared_along(entries, self._study.along, list(self._study.sweep))
