"""`plcflow plot`."""

import os
from pathlib import Path
from typing import Annotated

import typer


def plot(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULTS...",
            help="Each a results.json, its folder or a history/; or a .csv or .mat file of curves to draw beside them. "
            "paper.csv:snr,ber names its columns, x first.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--out",
            metavar="PATH",
            help="A folder for all the plots, or an .svg, .png or .pdf for the first. "
            "[default: beside one run; results/overlay for several]",
        ),
    ] = None,
    x: Annotated[str | None, typer.Option("--x", metavar="NAME", help="Plot against this parameter or metric.")] = None,
    y: Annotated[
        list[str] | None, typer.Option("--y", metavar="NAME", help="Plot this block.metric instead. It may repeat.")
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option("--label", metavar="TEXT", help="A name in the legend, once for each run and file."),
    ] = None,
    style: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="ieee, which fits one column of a paper; or a matplotlib style or its file."),
    ] = None,
) -> None:
    """Draw a run's plots again, or overlay several runs and curves from files."""
    from ..report.history import runs_in
    from ..report.overlay import overlay
    from ..report.terminal import printable

    beside = paths[0] if os.path.isdir(paths[0]) else paths[0].parent
    for path in overlay(
        paths, out or (beside if runs_in(paths[0]) == paths else Path("results", "overlay")), x, y, labels, style
    ):
        print(printable(f"Wrote {path}"))
