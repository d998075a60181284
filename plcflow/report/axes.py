"""The frame round a plot's curves: its scales, its labels and its legend."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from ..core.stream import Array
from ..spec.plots import Plot
from .style import SIZE, has_own_size
from .terminal import printable
from .words import SUPERSCRIPTS, Term

MOST_MARKERS = 40
_MOST_ENTRIES = 24
_RATES = {"BER": "Bit error rate", "SER": "Symbol error rate", "FER": "Frame error rate"}


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder="…")


def room(axes: Axes, characters: int) -> int:
    """The characters that fit across this figure, if so many fit across the usual one."""
    return round(characters * min(1, axes.figure.bbox.width / axes.figure.dpi / SIZE[0] * 11 / _size("font.size")))


def _size(key: Any) -> float:
    return float(FontProperties(size=matplotlib.rcParams[key]).get_size_in_points())


def axis_label(terms: Sequence[Term]) -> str:
    """
    >>> axis_label([Term("BER"), Term("FER")]), axis_label([Term("capacity", "bit/s"), Term("rate", "bit/s")])
    ('Bit error rate and frame error rate', 'Capacity and rate (bit/s)')
    """
    terms = list(dict.fromkeys(terms))[:3]
    unit = terms[0].unit if len({each.unit for each in terms}) == 1 else ""
    words = [_RATES.get(each.words) or (each.words if unit else each.heading) for each in terms]
    text = " and ".join([*words[:1], *(w.lower() if w in _RATES.values() else w for w in words[1:])])
    return f"{text[0].upper() if len(text) > 2 else text[0]}{text[1:]} ({unit})" if unit and text else text


def prefixed(axis: Axis, terms: Sequence[Term], values: Array) -> list[Term]:
    """Count a linear axis in the multiple of its unit that suits these values. The data stay as they are."""
    if len({each.unit for each in terms}) != 1 or axis.get_scale() != "linear" or not len(values):
        return list(terms)
    sized = [each.sized_for([float(np.abs(values).max())]) for each in terms]
    if (scale := sized[0].scale) != 1:
        axis.set_major_formatter(lambda value, _: f"{round(value / scale, 9):z.10g}".replace("-", "−"))
    return sized


def scale_x(axes: Axes, plot: Plot, x: Array) -> None:
    values = np.unique(x)
    is_wide = 2 < len(values) <= MOST_MARKERS and values[0] > 0 and values[-1] >= 50 * values[0]
    if (plot.x_scale or ("log" if is_wide and np.median(values) < values[-1] / 4 else "linear")) == "log":
        axes.set_xscale("log")
    elif len(values) and not 1e-4 <= (max(-values[0], values[-1]) or 1) < 1e5:
        axes.xaxis.set_major_formatter(EngFormatter())
    elif len(values) > 1 and not (values % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if plot.x_range:
        axes.set_xlim(plot.x_range)


def scale_y(axes: Axes, plot: Plot, is_log: bool, heights: Array) -> None:
    if is_log:
        # The measured values set the range: a closed form or a wide error bar may run off it.
        low, high = (max(heights.min(), 1e-200), max(heights.max(), 1e-200)) if len(heights) else (0.01, 0.5)
        top = 1.0 if high == 1 and plot.all_curves()[0].style == "ccdf" else high * 1.3
        axes.set_ylim(10.0 ** math.floor(math.log10(low / 1.5)), max(top, 10.0 ** math.ceil(math.log10(high))))
        axes.set_yscale("log")
        if matplotlib.rcParams["axes.grid"]:
            axes.grid(which="minor", axis="y", alpha=0.4 * matplotlib.rcParams["grid.alpha"])
    elif len(heights) and np.abs(heights).max() >= 1e6:
        axes.yaxis.set_major_formatter(EngFormatter())
    if plot.y_range:
        axes.set_ylim(plot.y_range)
    if is_log and max(axes.get_ylim()) >= 10 * min(axes.get_ylim()):
        axes.yaxis.set_minor_formatter(NullFormatter())
        if matplotlib.rcParams["font.family"] == ["sans-serif"]:  # plain text draws far faster than formulas
            axes.yaxis.set_major_formatter(lambda y, _: f"10{str(round(math.log10(y))).translate(SUPERSCRIPTS)}")


def add_legend(axes: Axes, entries: Mapping[str, list[Any]], may_grow: bool) -> None:
    """A long one stands beside the plot, or under it if the figure's width is fixed."""
    entries = {name or "simulated": lines for name, lines in entries.items()}
    if not entries:
        return
    names = list(entries)[:_MOST_ENTRIES]
    shown = [wrapped(name, 40) for name in names]
    figure, size = axes.figure, _size("legend.fontsize")
    legend_of: Any = axes.legend
    place: dict[str, Any] = {}
    longest = min(40, max(map(len, shown)))
    if may_grow and isinstance(figure, Figure) and has_own_size():
        entry_width = (0.5 * longest + 3.5) * size / 72
        if len(names) * 1.5 * size / 72 * entry_width > 0.14 * figure.get_figwidth() * figure.get_figheight():
            columns = max(1, min(len(names), int(figure.get_figwidth() / entry_width)))
            lines = sum(text.count("\n") + 1 for text in shown)
            figure.set_figheight(figure.get_figheight() + math.ceil(lines / columns) * 1.3 * size / 72)
            legend_of, place = figure.legend, {"loc": "outside lower center", "ncols": columns, "frameon": False}
    elif may_grow and isinstance(figure, Figure) and len(names) > 5 and matplotlib.rcParams["legend.loc"] == "best":
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
        figure.set_figwidth(SIZE[0] + 0.0082 * size * longest)
    # The texts are set afterwards, since matplotlib leaves out a label that starts with an underscore.
    legend = legend_of([tuple(entries[name]) for name in names], ["-"] * len(names), **place)
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set(text=name, parse_math=False)
