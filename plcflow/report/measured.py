"""What pilot runs measured, in words."""

from collections.abc import Mapping
from typing import Any


def measured_lines(flowgraph: Mapping[str, Any]) -> list[str]:
    """A sentence for each block that something was measured for, with the values at the first point that had it."""
    found: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for entry in flowgraph.get("measured", []):
        found.setdefault((entry["block"], entry["what"]), []).append(entry)
    lines = []
    for (block, what), (first, *others) in found.items():
        after = f" after {', '.join(first['after'])}" if first["after"] else ""
        point = ", ".join(f"{name} = {value}" for name, value in first["point"].items())
        at = f" (at {point})" if any(other["found"] != first["found"] for other in others) else ""
        lines.append(f"{block}, {what}{after}: {first['found']}{at}.")
    return lines
