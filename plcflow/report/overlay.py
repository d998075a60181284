"""Plot stored results again, alone or several together."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError, Where, nearest
from .files import write_whole
from .folder import PLOT_FORMATS, drawn_plots
from .history import runs_in
from .plots import figure_of, rendered
from .series import names_in, plots_of, series_of
from .stored import read_results
from .table import Document


def overlay(
    paths: Sequence[Path], out: Path, x: str | None, y: Sequence[str] | None, labels: Sequence[str] | None
) -> list[Path]:
    """Draw the first run's plots, or else `y` against `x`, with every run on each. Return the files written."""
    paths = [run for path in paths for run in runs_in(path)]
    documents = [read_results(path) for path in paths]
    if labels and (len(labels) != len(paths) or len(set(labels)) < len(labels)):
        raise InputError(f"each of the {len(paths)} runs needs a label of its own.", Where("--label"))
    known = [name for document in documents for name in names_in(document)]
    for name in (name for name in (x, *(y or ())) if name and name not in known):
        raise InputError(f"these results hold no {name}.", Where(paths[0]), nearest(name, known))
    runs = dict(zip(labels or _labels(paths, documents), documents, strict=True))
    if x or y:
        listed = (
            [{"y": y}] if y else [plot.model_dump(exclude_defaults=True) for plot in plots_of(documents[0]).values()]
        )
        documents[0]["flowgraph"] = {"plots": [plot | {"x": x, "x_label": None} for plot in listed]}
    plots = [plot for plot in plots_of(documents[0]).values() if series_of(runs, plot)]
    for path, (label, document) in zip(paths, runs.items(), strict=False):
        if not any(series_of({label: document}, plot) for plot in plots):
            hint = "Name what to draw with --y, once for each block.metric."
            raise InputError("these results hold nothing that the plots show.", Where(path), hint)
    if (suffix := out.suffix.lower().removeprefix(".")) in PLOT_FORMATS:
        write_whole(out, rendered(figure_of(runs, plots[0]), [suffix])[suffix])
        return [out]
    files = dict(drawn_plots(runs, out, lone_points=True))
    for name, contents in files.items():
        write_whole(out / name, contents)
    return [out / name for name in files]


def _labels(paths: Sequence[Path], documents: Sequence[Document]) -> list[str]:
    """The first of these that tells the runs apart: their names, their folders' names, their paths."""
    folders = [Path(os.path.abspath(path.parent if path.name == "results.json" else path)).name for path in paths]
    choices = ([document["name"] for document in documents], folders, [str(path) for path in paths])
    numbered = [f"{index}: {path}" for index, path in enumerate(paths, 1)]
    return next((labels for labels in choices if len(set(labels)) == len(paths)), numbered)
