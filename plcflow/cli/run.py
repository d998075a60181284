"""`plcflow run`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from .settings import GraphArgument, SetOption, settings_from


def run(
    graph: GraphArgument,
    assignments: SetOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to run batches on. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the batches on this Dask cluster.")
    ] = None,
    buffer_size: Annotated[
        int | None, typer.Option(metavar="ITEMS", help="Items a block gets at once. It never changes the results.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. [default: results/<file stem>]")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Start over, and do not resume from the checkpoint.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print results.json alone on standard output.")] = False,
    profile: Annotated[bool, typer.Option("--profile", help="Show each block's time and throughput.")] = False,
) -> None:
    """Run a flowgraph, print its results, and write them with plots and a report."""
    from ..api import load
    from ..report.measured import measured_lines
    from ..report.table import profile_table, results_table
    from ..report.terminal import printable

    folder = out or Path("results", graph.stem)
    try:
        with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):  # a user's block may print
            results = load(graph, settings_from(assignments)).run(
                workers=workers, scheduler=scheduler, buffer_size=buffer_size, out=folder, fresh=fresh, profile=profile,
                progress=True,
            )  # fmt: skip
    except KeyboardInterrupt:
        print(
            printable(f"Interrupted. Any finished batches are in {folder}; the same command resumes."), file=sys.stderr
        )
        raise typer.Exit(130) from None
    print(results.to_json() if as_json else results_table(results.to_dict()))
    if profile:
        print(f"\n{profile_table(results.to_dict())}", file=sys.stderr if as_json else sys.stdout)
    sys.stdout.flush()
    for line in measured_lines(results.to_dict().get("flowgraph", {})):
        print(printable(f"Measured for {line}"), file=sys.stderr)
    for warning in results.warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    print(printable(f"Wrote {folder / 'report.html'} and the results beside it."), file=sys.stderr)
