"""What pilot runs measured, in words."""

from collections.abc import Mapping
from typing import Any

from .words import setting


def measured_rows(flowgraph: Mapping[str, Any]) -> list[list[str]]:
    """For which block, what, after which blocks, and the values at the first point that had them."""
    found: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for entry in flowgraph.get("measured", []):
        found.setdefault((entry["block"], entry["what"]), []).append(entry)
    rows = []
    for (block, what), (first, *others) in found.items():
        point = ", ".join(setting({"flowgraph": flowgraph}, name, value) for name, value in first["point"].items())
        at = f" (at {point})" if any(other["found"] != first["found"] for other in others) else ""
        rows.append([block, what, ", ".join(first["after"]), f"{first['found']}{at}"])
    return rows


def measured_lines(flowgraph: Mapping[str, Any]) -> list[str]:
    """A sentence for each block that something was measured for."""
    rows = measured_rows(flowgraph)
    return [f"{block}, {what}{after and f' after {after}'}: {found}." for block, what, after, found in rows]
