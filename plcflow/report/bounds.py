"""The upper bound on an error rate at a point with no errors, as tables and plots both show it."""

from typing import Any

from ..spec.plots import SNR_AXES

RATES = ("ber", "ser", "fer")


def tightened(document: dict[str, Any]) -> dict[str, Any]:
    """Less noise gives no more errors, so an upper limit at a lower SNR holds too, and is taken if it is smaller.

    The same document is returned if that changes nothing.
    """
    swept = document["swept"]
    axis = next((name for name in swept if name.rpartition(".")[2] in SNR_AXES), None)
    points = list(document["points"])
    levels = {index: point["params"].get(axis) for index, point in enumerate(points)}
    least: dict[Any, float] = {}
    for _, index in sorted((level, index) for index, level in levels.items() if type(level) in (int, float)):
        curve = repr([points[index]["params"].get(name) for name in swept if name != axis])
        for block, metrics in points[index]["metrics"].items():
            for rate in (rate for rate in RATES if _has_limit(metrics, rate)):
                low, high = metrics[f"{rate}_ci"]
                limit = least[curve, block, rate] = min(high, least.get((curve, block, rate), high))
                if not metrics[rate] and limit < high:
                    now = points[index]["metrics"]
                    points[index] = points[index] | {
                        "metrics": now | {block: now[block] | {f"{rate}_ci": [low, limit]}}
                    }
    is_same = all(new is old for new, old in zip(points, document["points"], strict=True))
    return document if is_same else document | {"points": points}


def _has_limit(metrics: dict[str, Any], rate: str) -> bool:
    ends = metrics.get(f"{rate}_ci")
    is_pair = isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)
    return is_pair and type(metrics.get(rate)) in (int, float)
