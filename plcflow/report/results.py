"""A run's results."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core.errors import InputError, nearest
from ..core.stream import Array
from . import table
from .files import write_whole
from .series import names_in, plots_of, series_of, value_at
from .sharing import without_folders
from .stored import read_results

PLOT_FORMATS = ("png", "svg", "pdf")


class Results:
    """What `Flowgraph.run` returns and results.json holds. `results["errors.ber"]` is an array over the points."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a results.json, or the folder that holds one."""
        return cls(read_results(path))

    @property
    def name(self) -> str:
        return str(self._document["name"])

    @property
    def seed(self) -> int:
        return int(self._document["seed"])

    @property
    def warnings(self) -> list[str]:
        return list(self._document.get("warnings", []))

    @property
    def points(self) -> list[dict[str, Any]]:
        """A dict for each point, with `params`, `stopped_by`, `seconds`, `frames` and `metrics`."""
        return list(self._document["points"])

    def __getitem__(self, name: str) -> Array:
        """A parameter or a `block.metric`, with a row for each point. NaN stands where a point has none."""
        known = names_in(self._document)
        if name not in known:
            raise KeyError(f"the results hold no {name}. {nearest(name, known)}".strip())
        values = [value_at(point, name) for point in self.points]
        try:
            blank = np.full(np.shape(next((value for value in values if value is not None), 0)), np.nan)
            array = np.array([blank if value is None else value for value in values])
            return array.astype(float) if array.dtype == object else array
        except (ValueError, TypeError):  # rows of unequal length
            return np.fromiter(values, object, len(values))

    def records(self) -> list[dict[str, Any]]:
        """A flat dict for each point, as `pandas.DataFrame` takes."""
        return table.records(self._document)

    def to_dict(self) -> dict[str, Any]:
        """All of results.json, which names files without their folders."""
        return without_folders(self._document)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)

    def plot(self, name: str | None = None, axes: Any = None) -> Any:
        """Draw the plot of this name, or the first, on these matplotlib axes or on new ones. Return the figure."""
        from .plots import figure_of

        plots = plots_of(self._document)
        if not plots or (name is not None and name not in plots):
            raise InputError(f"there is no plot{f' named {name}' if name else ''}.", hint=nearest(name, plots))
        return figure_of({self.name: self._document}, plots[name or next(iter(plots))], axes)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, results.csv, the plots and report.html."""
        from .page import report_html

        document = self.to_dict()
        write_whole(Path(folder, "results.json"), self.to_json() + "\n")
        write_whole(Path(folder, "results.csv"), table.as_csv(document))
        plots = save_plots({self.name: document}, Path(folder), lone_points=False)
        write_whole(Path(folder, "report.html"), report_html(document, plots))

    def __repr__(self) -> str:
        return table.results_table(self._document)

    def _repr_html_(self) -> str:
        from .page import tables_html

        return tables_html(self._document)


def save_plots(runs: Mapping[str, table.Document], folder: Path, lone_points: bool) -> dict[str, bytes]:
    """Write the first run's plots, with every run on each, and return their SVG by name.

    A plot of lone points says no more than the table and takes longer than a short run, so unless `lone_points` asks
    for it, it is drawn only to replace an earlier one.
    """
    drawn = {}
    for name, plot in plots_of(next(iter(runs.values()))).items():
        series = series_of(runs, plot)
        is_wanted = lone_points or any(len(each.y) > 1 for each in series)
        if (series and is_wanted) or (folder / f"{name}.png").exists():
            from .plots import figure_of, rendered

            files = rendered(figure_of(runs, plot), PLOT_FORMATS)
            for suffix, contents in files.items():
                write_whole(folder / f"{name}.{suffix}", contents)
            drawn[name] = files["svg"]
    return drawn
