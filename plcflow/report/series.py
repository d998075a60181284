"""What each plot shows, as plain numbers. Nothing here needs matplotlib."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..core.errors import nearest
from ..core.stream import Array
from ..spec.expressions import canonical
from ..spec.grid import main_axis
from ..spec.plots import Curve, Picture, Plot
from .answers import question
from .bounds import RATES, tightened
from .table import Document
from .words import Term, setting, spaced, term

#: The styles that draw how y is distributed, each with what its heights are.
DISTRIBUTIONS = {"cdf": "Share at or below", "ccdf": "Share above"}
_MOST_DEFAULT_PLOTS = 6


@dataclass(frozen=True)
class Series:
    """One curve. A missing value is NaN."""

    label: str  # which of the plot's curves it is,
    group: str  # and for which run and which values of the other swept parameters
    style: str
    x: Array  # numbers, or text
    y: Array
    interval: Array | None  # (2, points)
    picture: Picture | None = None  # whose corners are x and y
    is_reference: bool = False  # from a user's file, and not from a run
    bases: tuple[Any, ...] = ()  # of an error rate under `rare`: whether each point is estimated, or unreliable


def value_at(point: Mapping[str, Any], name: str) -> Any:
    """A parameter or a `block.metric`, or None."""
    block, _, metric = name.rpartition(".")
    metrics = point["metrics"].get(block, {})
    return point["params"].get(name, metrics.get(metric, metrics.get(metric.lower())))


def names_in(document: Document) -> list[str]:
    """Every parameter and `block.metric` of any point."""
    names = (
        name
        for point in document["points"]
        for name in (*point["params"], *(f"{b}.{m}" for b, metrics in point["metrics"].items() for m in metrics))
    )
    return list(dict.fromkeys(names))


def unreported(document: Document, plot: Plot) -> dict[str, str]:
    """The metrics that a plot names and their block never gave, each with a hint. A disabled block is passed over."""
    known, blocks = names_in(document), document.get("flowgraph", {}).get("blocks", {})
    named = [name for curve in plot.all_curves() for name in (curve.x, curve.y) if name and name not in known]
    named = [name for name in named if all(value_at(point, name) is None for point in document["points"])]
    return {
        name: nearest(metric, [each.rpartition(".")[2] for each in known if each.rpartition(".")[0] == block])
        for name in named
        for block, _, metric in [name.rpartition(".")]
        if block in blocks
    }


def plots_of(document: Document) -> dict[str, Plot]:
    """The flowgraph's plots or else the obvious ones, then those of its probes, by the names of their files."""
    flowgraph = document.get("flowgraph", {})
    listed = flowgraph.get("plots")
    plots = [Plot.model_validate(plot) for plot in (_obvious(document) if listed is None else listed)]
    # A block's picture of itself is shown beside any plots of its metrics.
    # Its own plots also stand beside those that merely follow its numbers along the sweep.
    chosen = [plot for plot in plots if listed or is_logarithmic(plot)]
    shown = {key for plot in chosen for key in _subjects(plot)}
    own = [Plot.model_validate(plot) for plot in flowgraph.get("default_plots", []) if listed != []]
    for plot in (plot for plot in own if not plot.title and plot.all_curves()[0].style != "picture"):
        plot.title = f"{document['name']}: {min(_blocks(plot))}"
    result: dict[str, Plot] = {}
    for plot in [*plots, *(plot for plot in own if not _subjects(plot) & shown)]:
        first = plot.all_curves()[0].y
        stem = first.rpartition(".")[2] if len(_blocks(plot)) > 1 or first.rpartition(".")[2] in RATES else first
        stem = plot.name or "".join(c if c.isalnum() and c.isascii() else "_" for c in stem)[:80] or "plot"
        taken = {name.casefold() for name in result}
        names = (stem, *(f"{stem}_{count}" for count in range(2, len(taken) + 3)))
        result[next(name for name in names if name.casefold() not in taken)] = plot
    return result


def _blocks(plot: Plot) -> set[str]:
    return {curve.y.rpartition(".")[0] for curve in plot.all_curves()}


def _subjects(plot: Plot) -> set[tuple[str, bool]]:
    return {(curve.y.rpartition(".")[0], curve.style == "picture") for curve in plot.all_curves()}


def _obvious(document: Document) -> list[dict[str, Any]]:
    """The error rates, or if there are none each number that changes along the sweep."""
    points = [point for point in document["points"] if point["metrics"] and not question(document)]
    metrics = [name for name in names_in(document) if name not in document["points"][0]["params"]] if points else []
    values = {name: [v for point in points if type(v := value_at(point, name)) in (int, float)] for name in metrics}
    rates = [[name for name in metrics if name.endswith(f".{rate}") and values[name]] for rate in RATES]
    varying = [[name] for name in metrics if len(set(values[name])) > 1][:_MOST_DEFAULT_PLOTS]
    return [{"y": names} for names in (rates if any(rates) else varying) if names]


def x_name(runs: Mapping[str, Document], curve: Curve) -> str | None:
    """What a curve runs along: by default the swept parameter with the most values, or an array's index."""
    points = [point for document in runs.values() for point in document["points"]]
    if curve.x or any(isinstance(value_at(point, curve.y), list) for point in points):
        return curve.x
    names = [name for document in runs.values() for name in document["swept"]]
    if not names and points:  # runs of one point each
        names = [name for name in points[0]["params"] if len({str(value_at(p, name)) for p in points}) > 1]
    return main_axis({name: [value_at(point, name) for point in points] for name in names})


def is_logarithmic(plot: Plot) -> bool:
    """Whether the y axis, or a heat map's colours, are."""
    curves = plot.all_curves()
    has_rates = any(curve.y.rpartition(".")[2].lower() in RATES for curve in curves)
    return (
        plot.y_scale == "log" if plot.y_scale else curves[0].style == "ccdf" or (has_rates and curves[0].style != "cdf")
    )


def series_of(runs: Mapping[str, Document], plot: Plot) -> list[Series]:
    """The curves of a plot, for each run by its label. Those with nothing to draw are left out."""
    curves = plot.all_curves()
    blocks, metrics = zip(*(curve.y.rpartition(".")[::2] for curve in curves), strict=True)
    result: list[Series] = []
    runs = {run: tightened(document) for run, document in runs.items()}
    for curve, block, metric in zip(curves, blocks, metrics, strict=True):
        named = term({}, metric).words if len({term({}, each).words for each in metrics}) > 1 else spaced(metric)
        parts = [spaced(block)] * (len(set(blocks)) > 1 or len(set(metrics)) == 1) + [named] * (len(set(metrics)) > 1)
        plain = ", ".join(parts)
        label, along = curve.label or (plain if len(curves) > 1 else ""), x_name(runs, curve)
        for run, document in runs.items():
            if curve.style == "picture":
                result += _picture(document, curve)
                continue
            for group, x, y, intervals, bases in _groups(document, curve, along):
                values = _numbers(y)
                if len(x) == len(y) and any(each is not None for each in x) and np.isfinite(values).any():
                    name = ", ".join(part for part in (run if len(runs) > 1 else document.get("label"), group) if part)
                    each = Series(label, name, curve.style or "line", _positions(x), values, _ends(intervals, y))
                    is_rate = metric.lower() in RATES
                    result.append(
                        _distribution(each) if curve.style in DISTRIBUTIONS else replace(each, bases=bases * is_rate)
                    )
    return result


def _distribution(series: Series) -> Series:
    """The values from the lowest up, and the share of them that is no higher than each, or that is higher."""
    values = np.sort(series.y[np.isfinite(series.y)])
    shares = np.arange(len(values) + 1) / len(values)
    return replace(
        series, x=np.append(values[0], values), y=shares[:: 1 if series.style == "cdf" else -1], interval=None
    )


def _picture(document: Document, curve: Curve) -> list[Series]:
    """That of the first point, with the values of the swept parameters if another point's differs."""
    points = _chosen(document, curve)
    try:
        picture = Picture.model_validate(value_at(points[0], curve.y))
    except (IndexError, ValidationError):
        return []
    corners = [(point.x, point.y) for point in picture.points]
    corners += [corner for line in picture.lines for corner in zip(line.x, line.y, strict=True)]
    if not corners or np.abs(corners).max() > 1e9:
        return []
    differs = not all(_same(point, points[0], curve.y) for point in points)
    group = ", ".join(setting(document, name, value_at(points[0], name)) for name in document["swept"] if differs)
    x, y = np.array(corners * 2).T
    return [Series("", group, "picture", x, y, None, picture)]


def _chosen(document: Document, curve: Curve) -> list[Any]:
    return [
        point
        for point in document["points"]
        if point["metrics"]
        and all(canonical(value_at(point, name)) == canonical(value) for name, value in curve.where.items())
    ]


def _groups(
    document: Document, curve: Curve, along: str | None
) -> Iterator[tuple[str, list[Any], list[Any], Any, Any]]:
    """A label, x, y, the intervals and the bases, for each value of the other swept parameters."""
    points, basis = _chosen(document, curve), f"{curve.y.rpartition('.')[0]}.basis"
    swept = [name for name in document["swept"] if name not in curve.where]
    said = {name: _settings(document, points, name) for name in swept}

    def group_of(point: Mapping[str, Any], names: Sequence[str]) -> str:
        return ", ".join(said[name][repr(value_at(point, name))] for name in names)

    arrays = [point for point in points if isinstance(value_at(point, curve.y), list)]
    for name in list(swept) if arrays else ():  # a parameter that changes nothing gives no curves of its own
        firsts = [point for point in arrays if value_at(point, name) == value_at(arrays[0], name)]
        if all(any(_same(point, first, along, curve.y) for first in firsts) for point in arrays):
            arrays, swept = firsts, [other for other in swept if other != name]
    for point in arrays:
        y = value_at(point, curve.y)
        x = value_at(point, along) if along else list(range(len(y)))
        x, bases = x if isinstance(x, list) else [x] * len(y), (*[None] * len(y), value_at(point, basis))[1:]
        yield group_of(point, swept), x, y, value_at(point, f"{curve.y}_ci"), bases  # the last pass is estimated
    if arrays:
        return
    # Against a metric or a derived parameter, the curve follows the swept parameter that moves it most.
    # A number comes before a word, such as a mode that has its own range of x.
    moves = {name: _moves(points, name, swept, along) for name in swept}
    numbers = {
        name: values
        for name, values in moves.items()
        if len(set(map(repr, values))) > 1 and type(value_at(points[0], name)) in (int, float)
    }
    followed = along if along in swept else main_axis(numbers or moves)
    groups: dict[str, list[Any]] = {}
    for point in points:
        groups.setdefault(group_of(point, [name for name in swept if name != followed]), []).append(point)
    for group, members in groups.items():
        x = [value_at(point, along) if along else "" for point in members]
        if along in swept and all(type(value) in (int, float) for value in x):
            members, x = [point for _, point in sorted(zip(x, members, strict=True), key=lambda p: p[0])], sorted(x)
        y, intervals, said_of = ([value_at(p, name) for p in members] for name in (curve.y, f"{curve.y}_ci", basis))
        yield group, x, y, intervals, tuple(said_of)


def _same(first: Mapping[str, Any], second: Mapping[str, Any], *names: str | None) -> bool:
    return all(value_at(first, name) == value_at(second, name) for name in names if name)


def _moves(points: Sequence[Mapping[str, Any]], moved: str, swept: Sequence[str], along: str | None) -> list[Any]:
    """The values that `along` takes while only this parameter changes."""
    line = [p for p in points if all(_same(p, points[0], name) for name in swept if name != moved)]
    return [value_at(point, along or moved) for point in line]


def _settings(document: Document, points: Sequence[Mapping[str, Any]], name: str) -> dict[str, str]:
    """Each value of a swept parameter as a legend has it, by its repr. A word speaks for itself."""
    values = {repr(value): value for point in points for value in [value_at(point, name)]}
    numbers = sorted(value for value in values.values() if type(value) in (int, float))
    neighbours = {value: numbers[max(0, index - 1) : index + 2] for index, value in enumerate(numbers)}
    return {
        key: value
        if isinstance(value, str) and len(value) > 2 and value not in ("inf", "-inf")
        else setting(document, name, value, neighbours[value] if type(value) in (int, float) else ())
        for key, value in values.items()
    }


def _numbers(values: Sequence[Any]) -> Array:
    return np.array([v if isinstance(v, int | float) and abs(v) < 1e300 else np.nan for v in values], float)


def _positions(values: Sequence[Any]) -> Array:
    is_numeric = all(type(value) in (int, float) or value is None for value in values)
    return _numbers(values) if is_numeric else np.array(Term("").settings(values), object)


def _ends(intervals: Any, y: Sequence[Any]) -> Array | None:
    if not isinstance(intervals, list) or len(intervals) != len(y) or not any(intervals):
        return None
    return np.array(
        [_numbers(pair if isinstance(pair, list) and len(pair) == 2 else [None] * 2) for pair in intervals]
    ).T
