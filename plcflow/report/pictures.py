"""The plots that have no curves: a heat map, and a block's picture of itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from ..core.stream import Array
from .axes import room
from .series import Series
from .terminal import printable
from .words import number

_MOST_NUMBERED, _MOST_TICKS, _MOST_KINDS = 16, 24, 12
#: Inches for one unit of a picture, across and down, and the most that the whole may take.
_UNIT, _LARGEST = (1.0, 0.62), (18.0, 18.0)
_MARGINS = ((0.45, 0.95), (0.5, 0.6))
_MARKERS = "^vsDP*X"
_DASHES = ("-", "--", "-.", ":")


def _short(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _columns(series: Sequence[Series]) -> list[Any]:
    values = list(dict.fromkeys(x for each in series for x in each.x.tolist() if x == x))
    return sorted(values) if all(isinstance(x, float) for x in values) else values


def heat_map_size(series: Sequence[Series]) -> tuple[float, float]:
    columns, rows = len(_columns(series)), len(series)
    return float(np.clip(3 + 0.55 * columns, 5.5, 9.5)), float(np.clip(1.8 + 0.42 * rows, 3.2, 8))


def draw_heat_map(
    axes: Axes, series: Sequence[Series], rows: Sequence[str], is_log: bool, ends: tuple[float, float] | None,
    scales: tuple[float, float],
) -> Colorbar:  # fmt: skip
    """A cell with no value stays blank, and a small map has each value in its cell. x and y are shown over `scales`."""
    columns = {x: index for index, x in enumerate(_columns(series))}
    cells = np.full((len(series), len(columns)), np.nan)
    for row, each in zip(cells, series, strict=True):
        for x, y in zip(each.x.tolist(), each.y, strict=True):
            if x in columns:
                row[columns[x]] = y / scales[1]
    is_log = is_log and bool(np.any(cells > 0))
    norm = (LogNorm if is_log else Normalize)(*(sorted(end / scales[1] for end in ends) if ends else ()))
    axes.grid(False)
    image = axes.pcolormesh(
        np.arange(len(columns) + 1) - 0.5, np.arange(len(series) + 1) - 0.5, cells, norm=norm, cmap="viridis"
    )
    axes.yaxis.set_inverted(True)
    across = [_figure(x / scales[0]) if isinstance(x, float) else x for x in columns]
    for axis, names in ((axes.xaxis, across), (axes.yaxis, rows)):
        every = -(-len(names) // _MOST_TICKS)
        is_crowded = axis is axes.xaxis and sum(map(len, names[::every])) > room(axes, 44)
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axis.set_ticks(range(0, len(names), every), [_short(n, 30) for n in names[::every]], parse_math=False, **slant)
    for row, column in np.argwhere(np.isfinite(cells)) if max(cells.shape) <= _MOST_NUMBERED else ():
        shade = np.ma.filled(norm(np.array([cells[row, column]])), 1.0)[0]
        colour = "black" if shade > 0.55 else "white"
        text = _figure(cells[row, column], 3)
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
    is_large = not is_log and np.nanmax(np.abs(cells)) >= 1e5
    return axes.figure.colorbar(image, ax=axes, format=EngFormatter() if is_large else None)


def _figure(value: float, digits: int = 6) -> str:
    rounded = float(f"{value:.{digits}g}")
    return str(EngFormatter(sep="")(rounded)) if 1e4 <= abs(rounded) < 1e15 else number(rounded)


def _spans(series: Series) -> Array:
    return np.array([np.ptp(series.x) + sum(_MARGINS[0]), np.ptp(series.y) + sum(_MARGINS[1])])


def _shrinkage(series: Series) -> float:
    return float(min(1, *(_LARGEST / (_spans(series) * _UNIT))))


def picture_size(series: Series) -> tuple[float, float]:
    width, height = _spans(series) * _UNIT * _shrinkage(series)
    return max(float(width) + 0.2, 5.0), float(height) + 1.1


def draw_picture(axes: Axes, series: Series, colours: Sequence[Any], zoom: float) -> None:
    """A line's label stands at its middle stretch, and a point's label and note to its right, above and below."""
    picture, scale = series.picture, zoom * _shrinkage(series)
    assert picture
    legend: dict[str, Line2D] = {}

    def write(text: str, x: float, y: float, shift: tuple[float, float], size: float, **look: Any) -> None:
        if text and scale > 0.35:  # smaller than this, nothing could be read
            look |= {"xytext": (shift[0] * scale, shift[1] * scale), "textcoords": "offset points"}
            look["bbox"] = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.4}
            axes.annotate(_short(text, 16), (x, y), fontsize=size * scale, parse_math=False, **look)

    for index, kind in enumerate(dict.fromkeys(line.kind for line in picture.lines)):
        lines = [line for line in picture.lines if line.kind == kind]
        look: dict[str, Any] = {"color": ("#444444", "#9aa3ad")[index % 2], "linestyle": _DASHES[index // 2 % 4]}
        look["linewidth"] = (2.0, 1.4)[index % 2] * max(scale, 0.5)
        axes.add_collection(LineCollection([np.column_stack([line.x, line.y]) for line in lines], **look))
        legend[kind] = Line2D([], [], **look)
        for line in lines:
            middle = (len(line.x) - 1) // 2
            (left, right), (top, bottom) = line.x[middle : middle + 2], line.y[middle : middle + 2]
            side: dict[str, Any] = {"ha": "right", "va": "center"} if left == right else {"ha": "center", "va": "top"}
            x, y = (left, bottom + np.sign(top - bottom) * min(0.5, abs(top - bottom) / 2))
            if left != right:
                x, y = (left + right) / 2, (top + bottom) / 2
            write(line.label, x, y, (-3, 0) if left == right else (0, -3), 7, color="#5a6270", **side)
    kinds = list(dict.fromkeys(point.kind for point in picture.points if point.kind))
    taken: dict[tuple[float, float], int] = {}
    for point in picture.points:
        index = kinds.index(point.kind) if point.kind else -1
        look = {"marker": _MARKERS[index % len(_MARKERS)], "color": colours[index % len(colours)], "markersize": 9}
        look = (look if point.kind else {"marker": "o", "color": "#444444", "markersize": 4}) | {"linestyle": "none"}
        legend[point.kind] = Line2D([], [], **look)
        look["markersize"] = (9 if point.kind else 4) * max(scale, 0.5)
        crowd = taken[point.x, point.y] = taken.get((point.x, point.y), -1) + 1  # those at one place stand in a row
        axes.plot([point.x - 0.15 * crowd], [point.y], markeredgecolor="white", markeredgewidth=0.5, **look)
        write(point.label, point.x, point.y, (5, 4), 8.5)
        write(point.note, point.x, point.y, (5, -20), 7.5, color=colours[1 % len(colours)], style="italic")
    axes.set_xlim(series.x.min() - _MARGINS[0][0], series.x.max() + _MARGINS[0][1])
    axes.set_ylim(series.y.min() - _MARGINS[1][0], series.y.max() + _MARGINS[1][1])
    axes.set_axis_off()
    if names := [kind for kind in legend if kind][:_MOST_KINDS]:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
        columns = max(3, int(zoom * picture_size(series)[0] / 1.4))
        drawn = axes.legend([legend[name] for name in names], ["-"] * len(names), ncols=columns, **place)
        for text, name in zip(drawn.get_texts(), names, strict=True):
            text.set(text=_short(name, 24), parse_math=False)
