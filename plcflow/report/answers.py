"""How tables show what `find` found, and how tables and plots tell the estimates of `rare` from counts."""

import math
from collections.abc import Mapping
from typing import Any

from .words import Term, spaced, term

FOOTNOTES = {
    "estimated": "~ is an estimate. The frames and frame errors beside it are those that were counted first.",
    "unreliable": "? is an estimate that cannot be relied on, so its interval is the count's. The warnings say why.",
}


def marked(rate: float, basis: Any) -> str:
    """
    >>> marked(1e-12, "estimated"), marked(1e-12, "unreliable"), marked(0.25, None)
    ('~1.00e-12', '?1e-12', '2.50e-01')
    """
    return f"?{rate:.0e}" if basis == "unreliable" else f"{'~' * (basis == 'estimated')}{rate:.2e}"


def question(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The section `find`, or nothing."""
    find = document.get("flowgraph", {}).get("find")
    return find if isinstance(find, dict) else {}


def find_title(document: Mapping[str, Any]) -> str:
    find = question(document)
    if find.get("best"):
        return f"find: where {find.get('metric')} is {'lowest' if str(find['best']).lower() == 'min' else 'highest'}"
    return f"find: where {find.get('metric')} = {find.get('equals')}"


def find_cells(document: Mapping[str, Any], reports: list[dict[str, Any]]) -> list[dict[str, str]]:
    """For each point, the cells by their headings."""
    find = question(document)
    named = term(document, "find.value").sized_for(each.get("value") for each in reports)
    columns = [("value", named, named.heading, "as good within" if find.get("best") else "95% interval")]
    if find.get("versus"):
        columns.append(("versus", named, f"for {find['versus']}", "its interval"))
        columns.append(("gain_db", Term("gain", "dB"), "gain (dB)", "gain's interval"))
    rows = []
    for each in reports:
        row = {}
        for key, unit, heading, interval in columns if each else ():
            row[heading], row[interval] = _with_interval(each.get(key), each.get(f"{key}_ci"), unit.scale)
        outcomes = dict.fromkeys(each[key] for key in ("outcome", "versus_outcome") if key in each)
        rows.append(row | {"outcome": ", ".join(map(spaced, outcomes))} if each else row)
    return rows


def _with_interval(value: Any, ends: Any, scale: float) -> tuple[str, str]:
    """Both with the digits that the interval's width deserves."""
    if not ends:
        return "-", "-"
    numbers = [None if each is None else each / scale for each in (value, *ends)]
    width, size = (ends[1] - ends[0]) / scale, max(map(abs, ends)) / scale
    decimals = max(0, 1 - math.floor(math.log10(width / 2))) if width > 0 else 0
    if all(each is None or each == int(each) for each in numbers):
        form = ".0f"
    elif size < 1e-3 or not width:
        form = f".{max(1, decimals + math.floor(math.log10(size))) if width else 4}{'e' if width else 'g'}"
    else:
        form = f"z.{decimals}f"
    shown, low, high = ("-" if each is None else format(each, form) for each in numbers)
    return shown, f"{low} to {high}"
