"""Draw plots with matplotlib. Users' text is never read as TeX, and pyplot's global state is left alone."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..core.stream import Array
from ..spec.plots import SNR_AXES, Plot
from . import arrows, theory
from .axes import MOST_MARKERS, add_legend, axis_label, prefixed, room, scale_x, scale_y, wrapped
from .pictures import draw_heat_map, draw_picture, heat_map_size, picture_size
from .series import DISTRIBUTIONS, Series, is_logarithmic, series_of, x_name
from .style import StyledFigure, colours, fitted, settings_for, styled
from .table import Document
from .words import Term, term

_MARKERS = "os^DPX*<>ph"
_DASHES = ("-", "--", "-.", ":")
_FILLS = ("full", "full", "left", "bottom")
_MOST_PANELS, _MOST_SERIES = 12, 200


@dataclass(frozen=True)
class _Axes:
    """What a plot's axes stand for."""

    along: str
    x: Term
    y: list[Term]


def figure_of(
    runs: Mapping[str, Document], plot: Plot, axes: Axes | None = None, style: str | os.PathLike[str] | None = None,
    references: Sequence[Series] = (),
) -> Any:  # fmt: skip
    """The plot of one or more runs, by their labels, on a new figure or on these axes. `references` are from files."""
    series = series_of(runs, plot)[:_MOST_SERIES]
    document, along = next(iter(runs.values())), x_name(runs, plot.all_curves()[0]) or ""
    named = _Axes(along, term(document, along), [term(document, _lowered(c.y)) for c in plot.all_curves()])
    title = plot.title or (document["name"] if len(runs) == 1 else "")
    title = "" if str(style).lower() == "ieee" else title  # a paper has a caption
    with styled(settings := settings_for(style)):
        if series and series[0].picture:
            figure = _picture(series[0], plot.title, axes)
        elif series and series[0].style == "heatmap":
            figure = _heat_map(document, series, plot, named, title, axes)
        elif axes is None and plot.square and len(series) > 1:
            figure = _panels(series[:_MOST_PANELS], plot, named, title)
        else:
            drawn = axes or StyledFigure(fitted((5, 5)) if plot.square else None, layout="constrained").subplots()
            _draw(drawn, [*series, *references], plot, named, may_grow=axes is None)
            drawn.set_title(wrapped(title, room(drawn, 68)), parse_math=False)
            figure = drawn.figure
    if axes is None:
        figure.settings = settings
    return figure


def _lowered(name: str) -> str:
    block, dot, metric = name.rpartition(".")
    return block + dot + metric.lower()


def _picture(series: Series, title: str | None, axes: Axes | None) -> Any:
    assert series.picture
    size = picture_size(series)
    axes = axes or StyledFigure(fitted(size), layout="constrained").subplots()
    draw_picture(axes, series, colours(), min(1, fitted(size)[0] / size[0]))
    parts = (title or series.picture.title, series.group and f"at {series.group}")
    axes.set_title(wrapped(", ".join(part for part in parts if part), room(axes, 80)), parse_math=False)
    return axes.figure


def _heat_map(
    document: Document, series: Sequence[Series], plot: Plot, named: _Axes, title: str, axes: Axes | None
) -> Any:
    """A row for each curve that the plot would otherwise have."""
    curve = plot.all_curves()[0]
    others = [name for name in document["swept"] if name != named.along and name not in curve.where]
    words = [term(document, name, in_full=True).words for name in others]
    rows = [_name(each) for each in series]
    if len(others) == 1:
        rows = [row.removeprefix(f"{words[0]} = ").removeprefix(f"{words[0]}: ") for row in rows]
    axes = axes or StyledFigure(fitted(heat_map_size(series)), layout="constrained").subplots()
    values = np.concatenate([each.y for each in series])
    is_log = is_logarithmic(plot)
    shown = named.y[0] if plot.y_label or is_log else named.y[0].sized_for(values.tolist())
    across = named.x if plot.x_label else named.x.sized_for(series[0].x.tolist())
    bar = draw_heat_map(axes, series, rows, is_log, plot.y_range, (across.scale, shown.scale))
    bar.set_label(wrapped(plot.y_label or axis_label([shown]), 50), parse_math=False)
    axes.set_xlabel(wrapped(plot.x_label or axis_label([across]), 70), parse_math=False)
    axes.set_ylabel(wrapped(", ".join(words), 50), parse_math=False)
    axes.set_title(wrapped(title, room(axes, 68)), parse_math=False)
    return axes.figure


def _panels(series: Sequence[Series], plot: Plot, named: _Axes, title: str) -> Figure:
    columns = min(len(series), 2 if len(series) == 4 else 3 if len(series) < 7 or len(series) == 9 else 4)
    columns = min(columns, max(1, int(fitted((3 * columns, 3))[0] / 1.7)))
    rows = math.ceil(len(series) / columns)
    width = fitted((3 * columns + 0.3, 3))[0]
    figure = StyledFigure((width, (width - 0.3) / columns * rows + 0.5), layout="constrained")
    for index, each in enumerate(series):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw(axes, [each], plot, named, False)
        axes.set_title(wrapped(_name(each), 32), fontsize="medium", parse_math=False)
    figure.suptitle(wrapped(title, 30 * columns), parse_math=False)
    return figure


def _draw(axes: Axes, series: Sequence[Series], plot: Plot, named: _Axes, may_grow: bool) -> None:
    is_log = is_logarithmic(plot)
    is_named = any(each.x.dtype == object for each in series)
    ticks = list(dict.fromkeys(str(name) for each in series for name in each.x)) if is_named else []
    entries: dict[str, list[Any]] = {}
    heights, bounds = [np.empty(0)], []
    keys: dict[str, list[Any]] = {}
    for each, look in zip(series, _looks(series), strict=True):
        x = np.array([ticks.index(str(name)) for name in each.x]) if is_named else each.x
        y = np.where(each.y > 0, each.y, np.nan) if is_log else each.y
        keys |= _mark_estimates(axes, x, y, each.bases, look)
        heights.append(y)
        is_sound = np.array([basis != "unreliable" for basis in each.bases] or True)
        shade = {"color": look["color"], "alpha": 0.18, "linewidth": 0}
        drawn = (
            axes.fill(x, y, **shade) if each.style == "fill" else axes.plot(x, np.where(is_sound, y, np.nan), **look)
        )
        entries.setdefault(_name(each), []).extend(drawn)
        if each.interval is not None:
            low, high = each.interval
            spread, thin = np.maximum([y - low, high - y], 0), 0.65 * matplotlib.rcParams["lines.linewidth"]
            axes.errorbar(x, y, spread, fmt="none", ecolor=look["color"], elinewidth=thin, capsize=2, capthick=thin)
            if is_log and (clean := (each.y == 0) & (high > 0)).any():
                bounds += [arrows.Bound(at, limit, look) for at, limit in zip(x[clean], high[clean], strict=True)]
                heights += [high[clean], high[clean] / 2]
            heights.append(high[~np.broadcast_to(is_sound, high.shape)])

    entries |= keys
    if bounds:
        entries["no errors: upper bound"] = arrows.key()
    across = np.empty(0)
    if is_named:
        is_crowded = len(ticks) * max(map(len, ticks)) > room(axes, 60)
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks(range(len(ticks)), [wrapped(name, 24) for name in ticks], parse_math=False, **slant)
    elif series:
        across = np.concatenate([each.x[np.isfinite(each.x)] for each in series])
        scale_x(axes, plot, across)
    up = np.concatenate(heights)
    scale_y(axes, plot, is_log, up[np.isfinite(up)])
    arrows.draw_bounds(axes, bounds)
    entries |= {} if is_named or not series else _theory(axes, plot, named.along, Term("SER") in named.y)
    _label(axes, plot, named, across, up[np.isfinite(up)])
    if plot.square:
        axes.set_aspect("equal", adjustable="box" if plot.x_range and plot.y_range else "datalim")
    if len(series) == 1:
        entries = {name: lines for name, lines in entries.items() if name and not plot.square}
    add_legend(axes, entries, may_grow)


def _mark_estimates(axes: Axes, x: Array, y: Array, bases: Sequence[Any], look: dict[str, Any]) -> dict[str, list[Any]]:
    """A ring around each estimate, and a question mark in place of an unreliable one. Return the legend's keys."""
    size, keys = matplotlib.rcParams["lines.markersize"], {}
    for basis, marker, name in (("estimated", "o", "estimated, not counted"), ("unreliable", "$?$", "unreliable")):
        chosen = np.flatnonzero([each == basis for each in bases])
        if np.isfinite(y[chosen]).any():
            ring = {"marker": marker, "markersize": 2.1 * size, "markeredgewidth": 0.7, "linestyle": "none"}
            ring |= {"markerfacecolor": "none"} if basis == "estimated" else {}
            axes.plot(x[chosen], y[chosen], color=look["color"], **ring)
            keys[name] = [Line2D([], [], color="#555", **ring)]
    return keys


def _label(axes: Axes, plot: Plot, named: _Axes, across: Array, up: Array) -> None:
    x, y = [named.x], sorted(named.y, key=lambda each: each.words)
    if share := DISTRIBUTIONS.get(plot.all_curves()[0].style or ""):
        x, y = y, [Term(share)]
    x_label = plot.x_label or axis_label(prefixed(axes.xaxis, x, across))
    axes.set_xlabel(wrapped(x_label, room(axes, 70)), parse_math=False)
    axes.set_ylabel(wrapped(plot.y_label or axis_label(prefixed(axes.yaxis, y, up)), 50), parse_math=False)


def _looks(series: Sequence[Series]) -> Iterator[dict[str, Any]]:
    """Where curves share their groups, the curves differ in colour and the groups in dashes. Else all in colour."""
    palette, width, size = colours(), matplotlib.rcParams["lines.linewidth"], matplotlib.rcParams["lines.markersize"]
    own = [each for each in series if not each.is_reference]
    labels, groups = (list(dict.fromkeys(getattr(each, part) for each in own)) for part in ("label", "group"))
    pairs = list(dict.fromkeys((each.label, each.group) for each in own))
    is_grid = len(labels) > 1 and all((label, group) in pairs for label in labels[:2] for group in groups[:1])
    with_points = {each.label for each in own if each.style == "scatter"}
    count = len(labels if is_grid else pairs)
    for each in own:
        label, group = labels.index(each.label), groups.index(each.group)
        first, second = (label, group) if is_grid else (pairs.index((each.label, each.group)), 0)
        is_graded = count > len(palette) and len(labels) == 1
        is_dense = len(each.y) > MOST_MARKERS
        graded = matplotlib.colormaps["viridis"](0.9 * first / count)
        look: dict[str, Any] = {
            "color": graded if is_graded else palette[first % len(palette)],
            "linestyle": _DASHES[(second + (0 if is_graded else first // len(palette))) % len(_DASHES)],
            "linewidth": 0.8 * width if is_dense else width,
            "marker": _MARKERS[first % len(_MARKERS)],
            "fillstyle": _FILLS[second % len(_FILLS)],
            "markerfacecoloralt": "white",
        }
        if second % len(_FILLS) == 1:
            look["markerfacecolor"] = "white"
        if each.style == "scatter":
            look["linestyle"] = "none"
            if is_dense:  # smaller, so that a line among them shows
                look |= {"markersize": 0.55 * size, "zorder": 1.9}
            if len(each.y) > 10 * MOST_MARKERS:
                look |= {"marker": "o", "markersize": 0.4 * size, "markeredgewidth": 0, "alpha": 0.6}
                look |= {"rasterized": True, "fillstyle": "full", "markerfacecolor": look["color"]}
        elif each.style in ("steps", *DISTRIBUTIONS):
            look |= {"drawstyle": "steps-mid" if each.style == "steps" else "steps-post", "marker": "none"}
        elif (is_dense or each.label in with_points) and len(each.y) > 1:
            look["marker"] = "none"
        yield look
    for index, each in enumerate(each for each in series if each.is_reference):
        is_dense = len(each.y) > MOST_MARKERS and each.style != "scatter"
        yield {
            "color": ("#222222", "#777777")[index // 4 % 2],
            "linestyle": "none" if each.style == "scatter" else (":", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))[index % 4],
            "linewidth": 0.8 * width,
            "marker": "none" if is_dense else "x+1234"[index % 6],
            "markersize": 1.2 * size,
        }


def _theory(axes: Axes, plot: Plot, along: str, of_symbols: bool) -> dict[str, list[Any]]:
    modulations = [plot.theory] if isinstance(plot.theory, str) else plot.theory
    if not modulations or along not in SNR_AXES:
        return {}
    axes.set_xlim(ends := axes.get_xlim())
    x = np.linspace(max(min(ends), -100), min(max(ends), 100), 200)
    look = {"color": "#555", "linewidth": 0.7 * matplotlib.rcParams["lines.linewidth"], "zorder": 1}
    return {
        f"uncoded {name.upper()}, theory": axes.plot(
            x, theory.error_rate(name, along, x, of_symbols), linestyle=_DASHES[(index + 1) % 4], **look
        )
        for index, name in enumerate(modulations)
    }


def _name(series: Series) -> str:
    return ", ".join(part for part in (series.label, series.group) if part)
