"""Curves from a user's own CSV or MAT file, such as a paper's, and which plot each belongs on."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, Where, nearest
from ..core.stream import Array
from ..spec.plots import Plot
from ..spec.registry import offered
from .series import DISTRIBUTIONS, Series, is_logarithmic, series_of, x_name
from .table import Document
from .words import PREFIXES, Term, term

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".mat")
_MOST_CURVES = 24
# What a heading may call the quantities that are easily taken for each other.
_LEVELS = {"Eb/N0": r"eb\W*n[0o]", "Es/N0": r"es\W*n[0o]", "SNR": r"snr|s/n\b", "SINR": "sinr"}
_RATES = {
    "BER": r"ber\b|bit error|pb\b",
    "SER": r"ser\b|symbol error",
    "FER": r"(f|bl|p|w)er\b|(frame|block|packet) error",
}
_NOT_A_RATE = r"\bci\b|\b(errors|count)$"
_SIZES = {prefix: 10.0**power for power, prefix in PREFIXES.items()} | {"u": 1e-6, "μ": 1e-6, "K": 1e3}
_UNIT = re.compile(rf"({'|'.join(_SIZES)})(Hz|s|V|W|m|bit/s|bps|b/s)")


def is_reference(path: str | os.PathLike[str]) -> bool:
    file = _split(path)[0]
    return file.suffix.lower() in _SUFFIXES and not file.is_dir()


def _split(given: str | os.PathLike[str]) -> tuple[Path, list[str]]:
    """A file, and the columns that are named after it, as in `paper.csv:snr,ber`."""
    text = os.fspath(given)
    match = re.fullmatch(rf"(.*?(?:{'|'.join(map(re.escape, _SUFFIXES))})):(.+)", text, re.IGNORECASE)
    if not match or os.path.exists(text):
        return Path(text), []
    return Path(match[1]), [name.strip() for name in re.split(r",(?![^()]*\))", match[2])]


def _plain(heading: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?<=[A-Z]{3})(?=[a-z\d])|[_.]", " ", heading).lower().split())


def _quantity(heading: str, known: Mapping[str, str]) -> str | None:
    return next((name for name, pattern in known.items() if re.search(rf"\b(?:{pattern})", _plain(heading))), None)


def _is_named(heading: str, wanted: Term) -> bool:
    for known in (_LEVELS, _RATES):
        if wanted.words in known:
            return _quantity(heading, known) == wanted.words and not re.search(_NOT_A_RATE, _plain(heading))
    return bool(wanted.words) and bool(re.search(rf"\b{re.escape(wanted.words.lower())}\b", _plain(heading)))


@dataclass(frozen=True)
class Reference:
    path: Path
    columns: dict[str, Array]
    chosen: list[str]  # by the user: x, and then each y
    label: str | None

    @classmethod
    def read(cls, given: str | os.PathLike[str], label: str | None = None) -> "Reference":
        path, names = _split(given)
        columns = offered("read_columns")(path)
        if len(columns) < 2:
            raise InputError("a curve needs two columns of numbers, x and y, but there is one.", Where(path))
        by_name = {str(index): name for index, name in enumerate(columns, 1)} | {n.casefold(): n for n in columns}
        by_name |= {name: name for name in columns}
        for name in (name for name in names if name not in by_name and name.casefold() not in by_name):
            raise InputError(f"there is no column named {name}.", Where(path), nearest(name, columns))
        if len(names) == 1:
            raise InputError("name the column for x, and then at least one for y.", Where(path))
        return cls(path, columns, [by_name.get(name) or by_name[name.casefold()] for name in names], label)

    def fault(self, cause: str) -> InputError:
        listed = ", ".join(f"{index} is {name[:30]}" for index, name in enumerate(list(self.columns)[:12], 1))
        hint = f"Name the columns, x first, by heading or by number, as in {self.path.name}:1,2. Here {listed}."
        return InputError(cause, Where(self.path), hint)

    def named_y(self, y: Sequence[Term]) -> list[str]:
        """The columns whose headings say that they hold what a plot shows."""
        return [name for name in self.chosen[1:] or self.columns if any(_is_named(name, each) for each in y)]

    def curves(self, x: Term, y: Sequence[Term], is_log: bool) -> list[Series]:
        across = self.chosen[:1] or self._x_columns(x)
        names = self.chosen[1:] or [name for name in self.named_y(y) if name not in across] or self._unnamed(across, y)
        if len(names) > _MOST_CURVES:
            raise self.fault(f"this file has {len(names)} curves, and the limit is {_MOST_CURVES}.")
        order, result = list(self.columns), []
        for name in names:
            mate = next((each for each in reversed(across) if order.index(each) < order.index(name)), across[0])
            xs, ys = self._in_unit(mate, x), self._in_unit(name, y[0])
            if len(xs) != len(ys):
                raise self.fault(f"{mate} has {len(xs)} values, but {name} has {len(ys)}.")
            xs, ys = (values[np.isfinite(xs) & np.isfinite(ys)] for values in (xs, ys))
            self._check(name, ys, y, is_log)
            is_function, rising = len(np.unique(xs)) == len(xs), np.argsort(xs, kind="stable")
            label = ", ".join([self.label or self.path.stem, *[name] * (len(names) > 1)])
            style = "line" if is_function else "scatter"
            result.append(Series(label, "", style, xs[rising], ys[rising], None, is_reference=True))
        return result

    def _x_columns(self, x: Term) -> list[str]:
        """One, or one before each y."""
        named = [name for name in self.columns if _is_named(name, x) or re.search(r"(^|, )x$", name, re.IGNORECASE)]
        if named and (len(named) == 1 or named == list(self.columns)[::2]):
            return named
        first = named[0] if named else next(iter(self.columns))
        if self.path.suffix.lower() == ".mat" and not first.endswith(("(:,1)", "(1,:)")):  # its variables have no order
            rising = [name for name in named or self.columns if np.all(np.diff(self.columns[name]) > 0)]
            if len(rising) != 1:
                raise self.fault(f"it is not clear which variable holds {x.words or 'x'}.")
            first = rising[0]
        other = _quantity(first, _LEVELS) or _quantity(first, _RATES)
        if other and other != x.words:
            raise self.fault(f"its curves are against {first}, but the plot is against {x.words or 'something else'}.")
        return [first]

    def _unnamed(self, across: Sequence[str], y: Sequence[Term]) -> list[str]:
        """With no heading to go by, every other column, unless it says that it is something else."""
        lengths = {len(self.columns[name]) for name in across}
        names = [name for name, values in self.columns.items() if name not in across and len(values) in lengths]
        names = [name for name in names if not (_quantity(name, _RATES) or _quantity(name, _LEVELS))]
        if not names:
            raise self.fault(f"no column holds {y[0].words}.")
        return names

    def _in_unit(self, name: str, wanted: Term) -> Array:
        """A column's values, from the unit that its heading ends in to the plot's."""
        stated = re.search(r"(?:[(\[]| / | in |, )\s*([^\s()\[\]]+)\s*[)\]]?$|(%)$", name)
        unit = (stated[1] or stated[2]) if stated else term({}, name.replace(" ", "_")).unit
        values, theirs, ours = self.columns[name], _UNIT.fullmatch(unit), _UNIT.fullmatch(wanted.unit)
        if theirs and ours and theirs[2].replace("bps", "b/s").replace("b/s", "bit/s") == ours[2]:
            return np.asarray(values * (_SIZES[theirs[1]] / _SIZES[ours[1]]))
        if unit == "%" and not wanted.unit:
            return values / 100
        is_other = (theirs and wanted.unit) or (unit.lower() in ("linear", "lin") and wanted.unit.startswith("dB"))
        if is_other and unit != wanted.unit:
            raise InputError(f"{name} is not in {wanted.unit}, as the plot's axis is.", Where(self.path))
        return values

    def _check(self, name: str, values: Array, y: Sequence[Term], is_log: bool) -> None:
        if not len(values):
            raise self.fault(f"{name} has no values.")
        if all(each.words in _RATES for each in y) and not 0 <= values.min() <= values.max() <= 1:
            raise self.fault(f"{name} runs from {values.min():g} to {values.max():g}, so it is no error rate.")
        if is_log and not (values > 0).any():
            raise self.fault(f"{name} has no value above 0, as a logarithmic axis needs.")


def placed(
    references: Sequence[Reference], runs: Mapping[str, Document], plots: Mapping[str, Plot]
) -> dict[str, list[Series]]:
    """The curves for each plot, by its name. A file goes on the plots that its headings name, or else on the first."""
    document, result = next(iter(runs.values())), dict[str, list[Series]]()
    axes: dict[str, Any] = {}
    for name, plot in plots.items() if references else ():
        curves, series = plot.all_curves(), series_of(runs, plot)
        x, y = term(document, x_name(runs, curves[0]) or ""), [term(document, curve.y) for curve in curves]
        x, y = (y[0], [Term("share")]) if curves[0].style in DISTRIBUTIONS else (x, y)
        is_flat = curves[0].style not in ("heatmap", "picture") and not (plot.square and len(series) > 1)
        if series and is_flat and all(each.x.dtype != object for each in series):
            axes[name] = (x, y, is_logarithmic(plot))
    for reference in references:
        if not axes:
            raise InputError("there is no plot of curves against numbers to draw this on.", Where(reference.path))
        names = [name for name, (_, y, _) in axes.items() if reference.named_y(y)] or list(axes)[:1]
        faults = []
        for name in names:
            own = reference.named_y(axes[name][1]) if len(names) > 1 and reference.chosen else []
            narrowed = replace(reference, chosen=[reference.chosen[0], *own]) if own else reference
            try:
                result[name] = [*result.get(name, ()), *narrowed.curves(*axes[name])]
            except InputError as fault:  # this plot may be against something else
                faults.append(fault)
        if len(faults) == len(names):
            raise faults[0]
    return result
