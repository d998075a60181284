"""Write a run's folder: results.json, and the table, the plots and the report that are made from it."""

import contextlib
import json
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..core.errors import InputError, RunError
from .files import sole_writer, write_whole
from .history import EarlierEntry, archive, extends
from .series import Series, plots_of, series_of
from .sharing import without_folders
from .stored import read_results
from .table import Document, as_csv

PLOT_FORMATS = ("png", "svg", "pdf")

_log = logging.getLogger("plcflow")


def as_json(document: Document) -> str:
    return json.dumps(document, indent=1, allow_nan=False)


def save_results(folder: Path, document: Document, earlier_entry: EarlierEntry | None = None) -> None:
    """A file that cannot be written costs no other."""
    shared = without_folders(document)
    with sole_writer(folder):
        if os.path.isfile(folder / "results.json"):
            _make_way(folder, document, shared, earlier_entry)
        write_whole(folder / "results.json", as_json(shared) + "\n")
        failures = [error for file in _derived(folder, shared) if (error := _write_or_put_beside(folder, *file))]
    if failures:
        raise failures[0]


def _make_way(folder: Path, new: Document, shared: Document, earlier_entry: EarlierEntry | None) -> None:
    try:
        old = read_results(folder)
    except InputError:  # damaged, or of a later plcflow
        old = None
    if old and extends(new, old, earlier_entry):
        return
    plots = {*plots_of(shared), *(plots_of(old) if old else ())}
    names = ["results.csv", "report.html", *(f"{name}.{suffix}" for name in plots for suffix in PLOT_FORMATS)]
    names += [_beside(name) for name in names]
    kept = archive(folder, names)
    for name in names:
        with contextlib.suppress(OSError):
            (folder / name).unlink()
    _log.info("The earlier results differ, and are now in %s.", kept)


def _derived(folder: Path, document: Document) -> Iterator[tuple[str, bytes | str]]:
    from .page import report_html

    yield "results.csv", as_csv(document)
    pictures = {}
    for name, contents in drawn_plots({document["name"]: document}, folder, lone_points=False):
        yield name, contents
        if name.endswith(".svg"):
            pictures[name.removesuffix(".svg")] = contents
    yield "report.html", report_html(document, pictures)


def _write_or_put_beside(folder: Path, name: str, contents: bytes | str) -> RunError | None:
    """Windows cannot replace a file that Excel or a viewer has open."""
    path, other = folder / name, folder / _beside(name)
    try:
        write_whole(path, contents)
    except RunError as error:
        try:
            write_whole(other, contents)
        except RunError:
            return error
        _log.warning("%s is out of date: it cannot be replaced. Is it open? The new one is %s.", path, other.name)
    else:
        with contextlib.suppress(OSError):
            other.unlink()
    return None


def _beside(name: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return f"{stem}.new.{suffix}"


def drawn_plots(
    runs: Mapping[str, Document], folder: Path, lone_points: bool, style: str | None = None,
    references: Mapping[str, Sequence[Series]] | None = None,
) -> Iterator[tuple[str, bytes]]:  # fmt: skip
    """The name and the contents of each file of the first run's plots, with every run on each.

    A plot of lone points says no more than the table and takes longer than a short run, so unless `lone_points` asks
    for it, it is drawn only to replace an earlier one in the folder.
    """
    for name, plot in plots_of(next(iter(runs.values()))).items():
        series = series_of(runs, plot)
        is_wanted = lone_points or any(len(each.y) > 1 for each in series)
        if (series and is_wanted) or (folder / f"{name}.png").exists():
            from .plots import figure_of
            from .style import rendered

            figure = figure_of(runs, plot, None, style, (references or {}).get(name, ()))
            for suffix, contents in rendered(figure, PLOT_FORMATS).items():
                yield f"{name}.{suffix}", contents
