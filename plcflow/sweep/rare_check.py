"""Before anything runs: refuse a point that `rare` cannot treat, and find what its frames draw."""

from typing import Any

from ..core.errors import InputError
from ..core.scheduler import run_batch
from ..rare.bench import Layout, deciding_tally
from ..rare.independence import HINT, check_described, check_independent, check_repeats, layout_of, refusal
from ..rare.levels import Levels, check_levels
from ..spec.located import place
from ..spec.questions import in_decibels
from ..spec.study import Point, Study


def levels_of(study: Study, index: int, point: Point) -> Levels:
    assert point.rare
    name = point.rare.along
    block, _, parameter = name.rpartition(".")
    value = study.value_of(index, name) if not block else getattr(point.plan.blocks.get(block), parameter, None)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(
            f"rare.along names {name}, whose value is not a number.", place(study.document, "rare", "along")
        )
    return Levels(point.plan, name, value, in_decibels(name), lambda moved: study.moved(index, point, name, moved).plan)


class RareCheck:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._curves: set[str] = set()  # those whose noisy end has been checked

    def layouts(self, index: int, point: Point) -> list[Layout]:
        """One for each counter."""
        study, plan, where = self._study, point.plan, place(self._study.document, "rare")
        if plan.graph.warmup_frames:
            cause = (
                "rare cannot treat a flowgraph with warmup_frames: its blocks adapt, so its frames are not independent."
            )
            raise InputError(cause, place(study.document, "warmup_frames"), HINT)
        for name in (name for name, block in plan.blocks.items() if list(block.written_files())):
            raise refusal(plan, name, "it writes a file")
        for name in (name for name, block in plan.blocks.items() if block.finite or not block.outputs):
            check_described(plan, name)
        levels, reports = levels_of(study, index, point), run_batch(plan, 0, plan.pace.period).reports
        keys: dict[str, Any] = {name: [key for key in own if deciding_tally(own[key])] for name, own in reports.items()}
        layouts = []
        for name in filter(keys.get, keys):
            check_described(plan, name)
            check_repeats(plan, name, keys[name][0])
            layouts.append(layout_of(plan, name, keys[name][0]))
            check_independent(plan, layouts[-1])
        if not layouts:
            raise InputError("rare estimates error rates, but no block counts errors.", where, "Add an ErrorCounter.")
        curve = repr({key: value for key, value in study.grid[index].items() if key != levels.name})
        for layout in layouts if curve not in self._curves else ():
            check_levels(levels, layout, where)
        self._curves.add(curve)
        return layouts
