"""A run's results."""

import os
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core.errors import InputError, nearest
from ..core.stream import Array
from . import table
from .folder import as_json, save_results
from .series import names_in, plots_of, value_at
from .sharing import without_folders
from .stored import read_results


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
        return as_json(self.to_dict())

    def plot(self, name: str | None = None, axes: Any = None) -> Any:
        """Draw the plot of this name, or the first, on these matplotlib axes or on new ones. Return the figure."""
        from .plots import figure_of

        plots = plots_of(self._document)
        if not plots or (name is not None and name not in plots):
            raise InputError(f"there is no plot{f' named {name}' if name else ''}.", hint=nearest(name, plots))
        return figure_of({self.name: self._document}, plots[name or next(iter(plots))], axes)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, results.csv, the plots and report.html. Different earlier ones move to history/."""
        save_results(Path(folder), self._document)

    def __repr__(self) -> str:
        return table.results_table(self._document)

    def _repr_html_(self) -> str:
        from .page import tables_html

        return tables_html(self.to_dict())
