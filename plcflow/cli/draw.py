"""`plcflow draw`."""

from pathlib import Path
from typing import Annotated

import typer

from .settings import GraphArgument, SetOption, settings_from


def draw(
    graph: GraphArgument,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="An .svg, .png or .pdf. [default: <file stem>.svg]"),
    ] = None,
    assignments: SetOption = None,
    collapse: Annotated[bool, typer.Option("--collapse", help="Draw each subgraph as one box.")] = False,
    expand: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw each subgraph as one box, except this one. It may repeat."),
    ] = None,
) -> None:
    """Draw a flowgraph's block diagram."""
    from ..api import load
    from ..report.terminal import printable

    path = output or Path(f"{graph.stem}.svg")
    load(graph, settings_from(assignments)).draw(path, collapse=collapse, expand=expand or ())
    print(printable(f"Wrote {path}"))
