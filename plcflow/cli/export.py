"""`plcflow export`."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    path: Annotated[Path, typer.Argument(metavar="RESULTS", help="A results.json, or its folder.")],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="A .mat file. [default: results.mat, beside the results]"),
    ] = None,
) -> None:
    """Save a run's results as a .mat file, for MATLAB or Octave."""
    from ..core.errors import InputError, Where
    from ..report.results import Results
    from ..report.terminal import printable

    output = output or (path if path.is_dir() else path.parent) / "results.mat"
    if output.suffix.lower() != ".mat" or output.is_dir():
        hint = "A run's folder has results.csv and results.json already."
        raise InputError("results are exported to a file whose name ends in .mat.", Where(output), hint)
    Results.load(path).save(output)
    print(printable(f"Wrote {output}"))
