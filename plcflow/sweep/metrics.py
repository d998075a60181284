"""From the batches' reports to the metrics in results.json."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from ..core.blame import blame
from ..core.block import Block
from ..core.plan import Plan
from ..core.scheduler import Reports
from ..core.tallies import ErrorTally, Tallies, as_tally
from .intervals import frame_interval, item_interval

_COLLECT = "To collect values, report First(array, limit)"
_RATE_NAMES = {"bit": "ber", "symbol": "ser"}

#: Some tallies, each with the metrics that take the place of its own.
Estimates = Sequence[tuple[ErrorTally, dict[str, Any]]]


def merged(plan: Plan, total: Reports, later: Reports) -> Reports:
    """The reports so far, with one more batch."""
    result = {name: dict(tallies) for name, tallies in total.items()}
    for name, tallies in (later | _reports_on(plan, later)).items():
        own = result.setdefault(name, {})
        for key, tally in tallies.items():
            try:
                own[key] = own[key]._merged(tally) if key in own else tally
            except (ValueError, TypeError, AttributeError) as error:
                cause = ValueError(f"its result {key} changes its type or shape from batch to batch. {_COLLECT}")
                raise blame(cause, name, plan.blocks[name], plan.graph.places[name]) from error
    return result


def _reports_on(plan: Plan, batch: Reports) -> Reports:
    """The reports of the blocks that look at others' metrics for one batch."""

    def metrics_of(block: Block) -> dict[str, Any] | None:
        name = plan.graph.name_of(block)
        return None if name is None else metrics(plan, {name: batch[name]})[name] if name in batch else {}

    result = {}
    for name, block in plan.graph.blocks.items():
        try:
            if report := block.report_on(metrics_of):
                result[name] = batch.get(name, {}) | {str(key): as_tally(value, 1) for key, value in report.items()}
        except Exception as error:
            raise blame(error, name, block, plan.graph.places[name], loading=True) from error
    return result


def counters(reports: Reports) -> Iterator[ErrorTally]:
    """The error tallies that the stop rule waits for."""
    for tallies in reports.values():
        for tally in tallies.values():
            for part in tally.parts if isinstance(tally, Tallies) else [tally]:
                if isinstance(part, ErrorTally) and part.stops:
                    yield part


def metrics(plan: Plan, reports: Reports, estimates: Estimates = ()) -> dict[str, dict[str, Any]]:
    """Each reporting block's named results, as strict JSON values."""
    result = {}
    for name, tallies in reports.items():
        totals: dict[str, Any] = {}
        for key, tally in tallies.items():
            for metric, value in _expanded(key, tally._value(), plan.redraws, estimates).items():
                totals.setdefault(metric, value)  # of two error tallies, the first gives the frame counts
        block = plan.blocks[name]
        try:
            result[name] = strict_json(dict(block.summarize(totals)))
        except Exception as error:
            raise blame(error, name, block, plan.graph.places[name]) from error
    return result


def _expanded(key: str, value: Any, by_batch: bool, estimates: Estimates) -> dict[str, Any]:
    def rates(tally: ErrorTally) -> dict[str, Any]:
        return _rates(tally, by_batch) | next((changed for other, changed in estimates if other is tally), {})

    if isinstance(value, ErrorTally):
        return rates(value)
    if isinstance(value, list) and value and all(isinstance(part, ErrorTally) for part in value):
        rows = [rates(part) for part in value]
        basis = {name: row[name] for row in rows for name in row if name == "basis"}
        return {metric: [row[metric] for row in rows] for metric in rows[0] if metric not in basis} | basis
    return {key: value}


def _rates(tally: ErrorTally, by_batch: bool) -> dict[str, Any]:
    rate = _RATE_NAMES[tally.unit]
    return {
        f"{tally.unit}s": tally.items,
        f"{tally.unit}_errors": tally.errors,
        rate: tally.errors / tally.items if tally.items else 0.0,
        f"{rate}_ci": list(item_interval(tally, by_batch)),
        "frames": tally.frames,
        "frame_errors": tally.frame_errors,
        "fer": tally.frame_errors / tally.frames if tally.frames else 0.0,
        "fer_ci": list(frame_interval(tally, by_batch)),
    }


def strict_json(value: Any, infinite_as_text: bool = False) -> Any:
    """Built-in types alone. A number that is not finite becomes None, and a complex one [real, imaginary]."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict_json(item, infinite_as_text) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item, infinite_as_text) for item in value]
    if isinstance(value, complex):
        return strict_json([value.real, value.imag], infinite_as_text)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(float(value)) if infinite_as_text else None
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return int(value)
    return value.as_posix() if isinstance(value, PurePath) else str(value)
