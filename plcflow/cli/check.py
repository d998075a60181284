"""`plcflow check`."""

import math
import sys

from .settings import GraphArgument, SetOption, settings_from


def check(graph: GraphArgument, assignments: SetOption = None) -> None:
    """Validate a flowgraph without running it, and print what each edge carries."""
    from ..api import load
    from ..report.measured import measured_lines
    from ..report.terminal import columns, printable

    flowgraph = load(graph, settings_from(assignments)).check()
    rows = [[e["source"], "=>" if e["feedback"] else "->", e["target"], e["description"]] for e in flowgraph["edges"]]
    print(columns(rows, left=4), end="\n\n")
    for line in measured_lines(flowgraph):
        print(printable(f"Measured for {line}"))
    for warning in flowgraph["warnings"]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    if "sweep" not in flowgraph:
        print(printable(f"{graph} is a valid subgraph. Its edges are checked where it is used."))
        return
    points = math.prod(map(len, flowgraph["sweep"].values()))
    limits = ", ".join(f"{key} {value}" for key, value in (flowgraph["stop"] or {}).items())
    ending = f"stop: {limits}" if limits else "each runs once, to its end"
    if find := flowgraph.get("find"):
        ending = f"each searches {find['param']}"
    elif rare := flowgraph.get("rare"):
        ending += f"; rare errors are estimated along {rare['along']}"
    size = f"{len(flowgraph['blocks'])} blocks, {points} point{'s' * (points > 1)}"
    print(printable(f"{graph} is valid: {size}; {ending}."))
