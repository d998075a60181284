"""Plot stored results again, alone or several together."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError, Where, nearest
from .files import write_whole
from .folder import PLOT_FORMATS, drawn_plots
from .history import runs_in
from .plots import figure_of
from .references import Reference, is_reference, placed
from .series import names_in, plots_of, series_of
from .stored import read_results
from .style import rendered
from .table import Document


def overlay(
    given: Sequence[Path], out: Path, x: str | None, y: Sequence[str] | None, labels: Sequence[str] | None,
    style: str | None = None,
) -> list[Path]:  # fmt: skip
    """Draw the first run's plots, or else `y` against `x`, with every run and file on them. Return what it wrote."""
    given = [run for path in given for run in runs_in(path)]
    paths = [path for path in given if not is_reference(path)]
    if not paths:
        hint = "Give a run's folder too, as in `plcflow plot results/link paper.csv`."
        raise InputError("a file's curves are drawn on a run's plots, but no run is given.", Where(given[0]), hint)
    documents = [read_results(path) for path in paths]
    if labels and (len(labels) != len(given) or len(set(labels)) < len(labels)):
        what = "runs" if paths == given else "runs and files"
        raise InputError(f"each of the {len(given)} {what} needs a label of its own.", Where("--label"))
    named = list(itertools.zip_longest(given, labels or ()))
    references = [Reference.read(path, label) for path, label in named if is_reference(path)]
    labels = [label for path, label in named if label is not None and not is_reference(path)]
    known = [name for document in documents for name in names_in(document)]
    for name in (name for name in (x, *(y or ())) if name and name not in known):
        raise InputError(f"these results hold no {name}.", Where(paths[0]), nearest(name, known))
    runs = dict(zip(labels or _labels(paths, documents), documents, strict=True))
    if x or y:
        listed = (
            [{"y": y}] if y else [plot.model_dump(exclude_defaults=True) for plot in plots_of(documents[0]).values()]
        )
        kept = {"units": documents[0].get("flowgraph", {}).get("units")}
        documents[0]["flowgraph"] = kept | {"plots": [plot | {"x": x, "x_label": None} for plot in listed]}
    plots = {name: plot for name, plot in plots_of(documents[0]).items() if series_of(runs, plot)}
    for path, (label, document) in zip(paths, runs.items(), strict=False):
        if not any(series_of({label: document}, plot) for plot in plots.values()):
            hint = "Name what to draw with --y, once for each block.metric."
            raise InputError("these results hold nothing that the plots show.", Where(path), hint)
    if references and labels and len(runs) == 1:
        documents[0]["label"] = labels[0]
    curves = placed(references, runs, plots)
    if (suffix := out.suffix.lower().removeprefix(".")) in PLOT_FORMATS:
        name = next(name for name in plots if name in curves or not curves)
        if len(references) > 1:  # each must show, or say why not
            curves = placed(references, runs, {name: plots[name]})
        write_whole(out, rendered(figure_of(runs, plots[name], None, style, curves.get(name, ())), [suffix])[suffix])
        return [out]
    files = dict(drawn_plots(runs, out, True, style, curves))
    for name, contents in files.items():
        write_whole(out / name, contents)
    return [out / name for name in files]


def _labels(paths: Sequence[Path], documents: Sequence[Document]) -> list[str]:
    """The first of these that tells the runs apart: their names, their folders' names, their paths."""
    folders = [Path(os.path.abspath(path.parent if path.name == "results.json" else path)).name for path in paths]
    choices = ([document["name"] for document in documents], folders, [str(path) for path in paths])
    numbered = [f"{index}: {path}" for index, path in enumerate(paths, 1)]
    return next((labels for labels in choices if len(set(labels)) == len(paths)), numbered)
