"""A run's results."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core.errors import InputError, nearest
from ..core.stream import Array
from . import table
from .files import write_whole
from .folder import as_json, save_results
from .matlab import results_mat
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

    def plot(
        self, name: str | None = None, axes: Any = None, *, style: str | os.PathLike[str] | None = None,
        overlay: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    ) -> Any:  # fmt: skip
        """Draw the plot of this name, or the first, on these matplotlib axes or on new ones. Return the figure.

        `style` is `"ieee"`, or a matplotlib style. `overlay` names CSV or MAT files whose curves are drawn too.
        """
        from .plots import figure_of
        from .references import Reference, placed

        plots, runs = plots_of(self._document), {self.name: self._document}
        if not plots or (name is not None and name not in plots):
            raise InputError(f"there is no plot{f' named {name}' if name else ''}.", hint=nearest(name, plots))
        name = name or next(iter(plots))
        references = [
            Reference.read(each) for each in ([overlay] if isinstance(overlay, str | os.PathLike) else overlay)
        ]
        return figure_of(runs, plots[name], axes, style, placed(references, runs, {name: plots[name]}).get(name, ()))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, results.csv, the plots and report.html. Different earlier ones move to history/.

        A name that ends in .mat is not a folder's: it gets the results as one file for MATLAB.
        """
        if Path(folder).suffix.lower() == ".mat" and not os.path.isdir(folder):
            write_whole(Path(folder), results_mat(self.to_dict()))
        else:
            save_results(Path(folder), self._document)

    def __repr__(self) -> str:
        return table.results_table(self._document)

    def _repr_html_(self) -> str:
        from .page import tables_html

        return tables_html(self.to_dict())
