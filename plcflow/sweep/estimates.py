"""Estimates in the results: compared with the counts, widened where in doubt, and put in words."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.tallies import ErrorTally
from ..rare.bench import Layout
from ..rare.estimate import Estimate, Interval
from .intervals import frame_interval, item_interval

#: A count contradicts an estimate if it is less likely than this anywhere in the estimate's interval.
_UNLIKELY = 0.002
#: A ladder is read between its levels, and its own interval there is not kept, so this factor is allowed for both.
_SLACK = 1.5
#: A count of this many wrong frames is a better value than an estimate in doubt.
_TELLING = 10


def _contradicts(wrong: int, frames: int, interval: Interval) -> bool:
    from scipy.special import pdtr, pdtrc

    return bool(
        pdtr(wrong, frames * interval[0]) < _UNLIKELY or (wrong and pdtrc(wrong - 1, frames * interval[1]) < _UNLIKELY)
    )


def with_count(estimate: Estimate, counted: ErrorTally, floor: float) -> Estimate:
    """An estimate in doubt gets an interval that holds the count's, and no value below what was seen."""
    doubts = list(estimate.doubts)
    if estimate.fer and _contradicts(counted.frame_errors, counted.frames, estimate.fer_interval):
        seen = f"{counted.frame_errors} wrong frames in {counted.frames}"
        doubts.insert(0, f"its frame error rate of {estimate.fer:.1e} disagrees with the count of {seen}")
    if not doubts:
        return estimate
    share = estimate.rate / estimate.fer if estimate.fer else 0.0
    rate = max(estimate.rate, counted.errors / counted.items, floor * share)
    fer = max(estimate.fer, counted.frame_errors / counted.frames, floor)
    if counted.frame_errors >= _TELLING:
        rate, fer = counted.errors / counted.items, counted.frame_errors / counted.frames
    intervals = _held(item_interval(counted), rate), _held(frame_interval(counted), fer)
    return dataclasses.replace(
        estimate, rate=rate, rate_interval=intervals[0], fer=fer, fer_interval=intervals[1], doubts=doubts
    )


def _held(interval: Sequence[float], *values: float) -> Interval:
    return min(interval[0], *values), max(interval[1], *values)


def estimate_metrics(estimate: Estimate, layout: Layout) -> dict[str, Any]:
    """What takes the place of a tally's rates. Its counts stay as they were counted."""
    rate = f"{layout.unit[0]}er"
    return {
        rate: estimate.rate,
        f"{rate}_ci": list(estimate.rate_interval),
        "fer": estimate.fer,
        "fer_ci": list(estimate.fer_interval),
        "basis": "unreliable" if estimate.doubts else "estimated",
    }


def described(estimate: Estimate, layout: Layout, populations: int) -> str:
    """For the progress line."""
    rate = f"{layout.unit[0].upper()}ER {estimate.rate:.2e}" if estimate.rate else "no estimate"
    doubt = ", unreliable" if estimate.doubts else f" ±{estimate.precision:.0%}"
    return f"{rate} from {populations} populations{doubt * bool(estimate.rate)}"


def worded(estimate: Estimate, counter: str, at: str) -> list[str]:
    return [_warning(estimate.doubts, counter, at)] if estimate.doubts else []


def _warning(doubts: list[str], counter: str, at: str) -> str:
    where = f" at {at}" * bool(at)
    return f"{counter}: the estimate{where} is unreliable, so its interval is the count's: {'; '.join(doubts)}."


def compared_along(
    entries: list[dict[str, Any]], along: str, swept: Sequence[str]
) -> tuple[list[dict[str, Any]], list[str]]:
    """A ladder passes the counted points of its curve. Return the entries, marked where they differ, and warnings."""
    result, warnings = [], []
    for entry in entries:
        curve = [each for each in entries if all(each["params"][n] == entry["params"][n] for n in swept if n != along)]
        for counter, details in entry.get("rare", {}).items() if along in swept else ():
            doubt = None if details["doubts"] else _difference(details, counter, along, curve)
            if doubt:
                own = entry["metrics"][counter] | {"basis": "unreliable"}
                own |= {key: _widened(ends, own[key[:-3]]) for key, ends in details["counted"].items()}
                entry = entry | {
                    "metrics": entry["metrics"] | {counter: own},
                    "rare": entry["rare"] | {counter: details | {"doubts": [doubt]}},
                }
                warnings.append(_warning([doubt], counter, ", ".join(f"{n} = {entry['params'][n]}" for n in swept)))
        result.append(entry)
    return result, warnings


def _widened(counted: Any, value: Any) -> Any:
    return list(map(_widened, counted, value)) if isinstance(value, list) else list(_held(counted, value))


def _difference(details: dict[str, Any], counter: str, along: str, curve: list[dict[str, Any]]) -> str | None:
    if len(details["level_fer"]) < 2 or not min(details["level_fer"]):
        return None
    levels, rates = np.array(sorted(zip(details["levels"], details["level_fer"], strict=True))).T
    for other in curve:
        value, counts = other["params"][along], other["metrics"].get(counter, {})
        wrong, frames = (np.ravel(counts.get(key) or 0)[-1] for key in ("frame_errors", "frames"))
        if frames and isinstance(value, int | float) and levels[0] <= value <= levels[-1]:
            axis = np.log if levels[0] > 0 else np.asarray
            rate = math.exp(np.interp(axis(value), axis(levels), np.log(rates)))
            if _contradicts(wrong, frames, (rate / _SLACK, rate * _SLACK)):
                seen = f"{wrong} wrong frames in {frames}"
                return (
                    f"at {along} = {value:g} its ladder gives a frame error rate of {rate:.1e}, but the count is {seen}"
                )
    return None
