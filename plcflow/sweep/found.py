"""What a search found, as metrics and as words."""

import math
from collections.abc import Sequence
from typing import Any

from ..find.trials import Answer, Search
from ..spec.questions import in_decibels
from .metrics import strict_json


def find_metrics(searches: Sequence[Search], answers: Sequence[Answer]) -> dict[str, Any]:
    search, answer = searches[0], answers[0]
    result: dict[str, Any] = {"value": answer.value, "value_ci": answer.interval, "outcome": answer.outcome}
    if len(answers) > 1:
        other = answers[1]
        gain, interval = _gain(search, answer, other)
        result |= {"versus": other.value, "versus_ci": other.interval, "versus_outcome": other.outcome}
        result |= {"gain_db": gain, "gain_db_ci": interval}
    tried = search.tried
    result |= {
        "tried": [search.scale.at(trial.position) for trial in tried],
        "seen": [trial.value for trial in tried],
        "seen_ci": [trial.interval for trial in tried],
    }
    return dict(strict_json(result))


def _gain(search: Search, first: Answer, second: Answer) -> tuple[float | None, tuple[float, float] | None]:
    """How many decibels less of the parameter the first needs, or for a noise level, how many more it bears.

    The two searches have their own noise, so their errors add as squares.
    """
    if first.value is None or second.value is None or not (first.interval and second.interval):
        return None, None
    numbers = [first.value, *first.interval, second.value, *second.interval]
    if not in_decibels(search.param):
        if min(numbers) <= 0:
            return None, None
        numbers = [10 * math.log10(number) for number in numbers]
    own, own_low, own_high, other, other_low, other_high = numbers
    gain = other - own
    low, high = (
        gain - math.hypot(other - other_low, own_high - own),
        gain + math.hypot(other_high - other, own - own_low),
    )
    ends = search.tried[0], search.tried[-1]
    is_harmful = bool(ends[0].rate_interval) and ends[0].value < ends[1].value
    return (-gain, (-high, -low)) if is_harmful else (gain, (low, high))


def remarks_on(searches: Sequence[Search], answers: Sequence[Answer], stopped_by: str) -> list[str]:
    remarks = []
    for search, answer in zip(searches, answers, strict=True):
        remarks += answer.remarks
        if answer.outcome == "unfinished" and answer.interval:
            low, high = answer.interval
            remarks.append(
                f"{stopped_by} ended the search on {search.metric} with {search.param} known only to lie between "
                f"{low:.5g} and {high:.5g}. Raise stop.{stopped_by}, or find.within."
            )
        elif answer.outcome in ("unfinished", "too rare") and remarks:
            remarks[-1] += f" Raise stop.{'max_seconds' if stopped_by == 'max_seconds' else 'max_frames'}."
            remarks[-1] += " A sweep with rare reaches further." * (answer.outcome == "too rare")
    return remarks
