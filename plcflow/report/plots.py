"""Draw plots with matplotlib. Users' text is never read as TeX, and pyplot's global state is left alone."""

import contextlib
import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from ..core.stream import Array
from ..spec.plots import SNR_AXES, Plot
from . import theory
from .pictures import draw_heat_map, draw_picture, heat_map_size, picture_size
from .series import RATES, Series, series_of, x_name
from .table import Document
from .terminal import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes repeat what they say.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DPX*<>ph"
_DASHES = ("-", "--", "-.", ":")
_MOST_MARKERS, _MOST_ENTRIES, _MOST_PANELS, _MOST_SERIES = 40, 24, 12, 200
_STYLE: Any = {
    "font.size": 10, "axes.titlesize": 11, "legend.fontsize": 9, "axes.grid": True, "axes.axisbelow": True,
    "grid.color": "#d9d9d9", "grid.linewidth": 0.6, "text.usetex": False, "svg.fonttype": "none",
    "svg.hashsalt": "plcflow", "pdf.fonttype": 42,
}  # fmt: skip
_NAMES = {
    "ebn0_db": "Eb/N0 (dB)", "esn0_db": "Es/N0 (dB)", "snr_db": "SNR (dB)", "sinr_db": "SINR (dB)",
    "ber": "Bit error rate", "ser": "Symbol error rate", "fer": "Frame error rate",
}  # fmt: skip
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNITS = {"_dbm_hz": "dBm/Hz", "_db": "dB", "_hz": "Hz", "_khz": "kHz", "_mhz": "MHz", "_ms": "ms", "_us": "µs"}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        return rendered(self, ["png"], dpi=100)["png"]


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|constrained_layout|Data has no")
        yield


def rendered(figure: Figure, formats: Sequence[str], dpi: float = 160) -> dict[str, bytes]:
    """The bytes of a file in each format. They hold no date, so the same results give the same files."""
    files = {}
    with styled():
        for suffix in formats:
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=dpi, metadata=undated)
            files[suffix] = buffer.getvalue()
            figure.set_layout_engine("none")  # the first format's layout serves them all
    return files


def figure_of(runs: Mapping[str, Document], plot: Plot, axes: Axes | None = None) -> Any:
    """The plot of one or more runs, by their labels, on a new figure or on these axes."""
    series = series_of(runs, plot)[:_MOST_SERIES]
    along = x_name(runs, plot.all_curves()[0]) or ""
    title = plot.title or (next(iter(runs.values()))["name"] if len(runs) == 1 else "")
    with styled():
        if series and series[0].picture:
            return _picture(series[0], plot.title, axes)
        if series and series[0].style == "heatmap":
            return _heat_map(runs, series, plot, title, axes)
        if axes is None and plot.square and len(series) > 1:
            return _panels(series[:_MOST_PANELS], plot, along, title)
        is_new = axes is None
        axes = axes or _Figure((5, 5) if plot.square else (6.6, 4.6), layout="constrained").subplots()
        _draw(axes, series, plot, along, is_new)
        axes.set_title(_text(title, 68), parse_math=False)
        return axes.figure


def _picture(series: Series, title: str | None, axes: Axes | None) -> Any:
    assert series.picture
    axes = axes or _Figure(picture_size(series), layout="constrained").subplots()
    draw_picture(axes, series, COLOURS)
    parts = (title or series.picture.title, series.group and f"at {series.group}")
    axes.set_title(_text(", ".join(part for part in parts if part), 80), parse_math=False)
    return axes.figure


def _heat_map(runs: Mapping[str, Document], series: Sequence[Series], plot: Plot, title: str, axes: Axes | None) -> Any:
    """A row for each curve that the plot would otherwise have."""
    curve = plot.all_curves()[0]
    along = x_name(runs, curve) or ""
    others = [name for name in next(iter(runs.values()))["swept"] if name != along and name not in curve.where]
    rows = [_name(each) for each in series]
    if len(others) == 1:
        rows = [row.removeprefix(f"{others[0]} = ") for row in rows]
    axes = axes or _Figure(heat_map_size(series), layout="constrained").subplots()
    metric = curve.y.rpartition(".")[2].lower()
    is_log = (plot.y_scale or ("log" if metric in RATES else "linear")) == "log"
    bar = draw_heat_map(axes, series, rows, is_log, plot.y_range)
    bar.set_label(_text(plot.y_label or _axis_name(metric), 50), parse_math=False)
    axes.set_xlabel(_text(plot.x_label or _axis_name(along), 70), parse_math=False)
    axes.set_ylabel(_text(", ".join(map(_axis_name, others)), 50), parse_math=False)
    axes.set_title(_text(title, 68), parse_math=False)
    return axes.figure


def _panels(series: Sequence[Series], plot: Plot, along: str, title: str) -> Figure:
    columns = min(len(series), 2 if len(series) == 4 else 3 if len(series) < 7 or len(series) == 9 else 4)
    rows = math.ceil(len(series) / columns)
    figure = _Figure((3 * columns + 0.3, 3 * rows + 0.5), layout="constrained")
    for index, each in enumerate(series):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw(axes, [each], plot, along, False)
        axes.set_title(_text(_name(each), 32), fontsize=10, parse_math=False)
    figure.suptitle(_text(title, 30 * columns), parse_math=False)
    return figure


def _draw(axes: Axes, series: Sequence[Series], plot: Plot, along: str, may_widen: bool) -> None:
    metrics = {curve.y.rpartition(".")[2].lower() for curve in plot.all_curves()}
    is_cdf = plot.all_curves()[0].style == "cdf"
    is_log = (plot.y_scale or ("log" if metrics & set(RATES) and not is_cdf else "linear")) == "log"
    is_named = any(each.x.dtype == object for each in series)
    ticks = list(dict.fromkeys(str(name) for each in series for name in each.x)) if is_named else []
    entries: dict[str, list[Any]] = {}
    heights = [np.empty(0)]
    has_bounds = False
    for each, look in zip(series, _looks(series), strict=True):
        x = np.array([ticks.index(str(name)) for name in each.x]) if is_named else each.x
        y = np.where(each.y > 0, each.y, np.nan) if is_log else each.y
        shade = {"color": look["color"], "alpha": 0.18, "linewidth": 0}
        drawn = axes.fill(x, y, **shade) if each.style == "fill" else axes.plot(x, y, **look)
        entries.setdefault(_name(each), []).extend(drawn)
        heights.append(y)
        if each.interval is not None:
            low, high = each.interval
            spread = np.maximum([y - low, high - y], 0)
            axes.errorbar(x, y, spread, fmt="none", ecolor=look["color"], elinewidth=0.9, capsize=2, capthick=0.9)
            if is_log and (clean := each.y == 0).any():
                # Less noise gives no more errors, so the limit at a lower SNR holds here too.
                if along in SNR_AXES and not is_named and np.all(np.diff(x) > 0):
                    high = np.fmin.accumulate(high)
                axes.plot(x[clean], high[clean], "v", color=look["color"], markerfacecolor="none")
                heights.append(high[clean])
                has_bounds = True
    if has_bounds:
        entries["no errors: upper bound"] = [Line2D([], [], ls="none", marker="v", color="#555", mfc="none")]
    if is_named:
        is_crowded = len(ticks) * max(map(len, ticks)) > 60
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks(range(len(ticks)), [_text(name, 24) for name in ticks], parse_math=False, **slant)
    elif series:
        x = np.concatenate([each.x for each in series])
        _scale_x(axes, plot, x[np.isfinite(x)])
        entries |= _theory(axes, plot, along, "ser" in metrics)
    _scale_y(axes, plot, is_log, np.concatenate(heights))
    measured = " and ".join(map(_axis_name, sorted(metrics)[:3]))
    across, up = (measured, "Share at or below") if is_cdf else (_axis_name(along), measured)
    axes.set_xlabel(_text(plot.x_label or across, 70), parse_math=False)
    axes.set_ylabel(_text(plot.y_label or up, 50), parse_math=False)
    if plot.square:
        axes.set_aspect("equal", adjustable="box" if plot.x_range and plot.y_range else "datalim")
    if len(series) == 1:
        entries = {name: lines for name, lines in entries.items() if name and not plot.square}
    _legend(axes, entries, may_widen)


def _looks(series: Sequence[Series]) -> Iterator[dict[str, Any]]:
    """Where curves share their groups, the curves differ in colour and the groups in dashes. Else all in colour."""
    labels, groups = (list(dict.fromkeys(getattr(each, part) for each in series)) for part in ("label", "group"))
    pairs = list(dict.fromkeys((each.label, each.group) for each in series))
    is_grid = len(labels) > 1 and all((label, group) in pairs for label in labels[:2] for group in groups[:1])
    with_points = {each.label for each in series if each.style == "scatter"}
    for each in series:
        label, group = labels.index(each.label), groups.index(each.group)
        first, second = (label, group) if is_grid else (pairs.index((each.label, each.group)), 0)
        count = len(labels if is_grid else pairs)
        is_graded = count > len(COLOURS) and len(labels) == 1
        is_dense = len(each.y) > _MOST_MARKERS
        look: dict[str, Any] = {
            "color": matplotlib.colormaps["viridis"](0.9 * first / count)
            if is_graded
            else COLOURS[first % len(COLOURS)],
            "linestyle": _DASHES[(second + (0 if is_graded else first // len(COLOURS))) % len(_DASHES)],
            "linewidth": 1.1 if is_dense else 1.4,
            "marker": _MARKERS[first % len(_MARKERS)],
            "markersize": 4.5,
        }
        if second % 2:
            look["markerfacecolor"] = "white"
        if each.style == "scatter":
            look["linestyle"] = "none"
            if is_dense:  # smaller, so that a line among them shows
                look |= {"markersize": 2.5, "zorder": 1.9}
            if len(each.y) > 10 * _MOST_MARKERS:
                look |= {"marker": "o", "markersize": 1.8, "markeredgewidth": 0, "alpha": 0.6, "rasterized": True}
                look.pop("markerfacecolor", None)
        elif each.style in ("steps", "cdf"):
            look |= {"drawstyle": "steps-mid" if each.style == "steps" else "steps-post", "marker": "none"}
        elif (is_dense or each.label in with_points) and len(each.y) > 1:
            look["marker"] = "none"
        yield look


def _scale_x(axes: Axes, plot: Plot, x: Array) -> None:
    values = np.unique(x)
    is_wide = 2 < len(values) <= _MOST_MARKERS and values[0] > 0 and values[-1] >= 50 * values[0]
    if (plot.x_scale or ("log" if is_wide and np.median(values) < values[-1] / 4 else "linear")) == "log":
        axes.set_xscale("log")
    elif len(values) and not 1e-4 <= (max(-values[0], values[-1]) or 1) < 1e5:
        axes.xaxis.set_major_formatter(EngFormatter())
    elif len(values) > 1 and not (values % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if plot.x_range:
        axes.set_xlim(plot.x_range)


def _scale_y(axes: Axes, plot: Plot, is_log: bool, heights: Array) -> None:
    heights = heights[np.isfinite(heights)]
    if is_log:
        # The measured values set the range: a closed form or a wide error bar may run off it.
        low, high = (max(heights.min(), 1e-200), max(heights.max(), 1e-200)) if len(heights) else (0.01, 0.5)
        axes.set_ylim(10.0 ** math.floor(math.log10(low / 1.5)), max(high * 1.3, 10.0 ** math.ceil(math.log10(high))))
        axes.set_yscale("log")
        axes.grid(which="minor", axis="y", color="#efefef")
    elif len(heights) and np.abs(heights).max() >= 1e6:
        axes.yaxis.set_major_formatter(EngFormatter())
    if plot.y_range:
        axes.set_ylim(plot.y_range)
    if is_log and max(axes.get_ylim()) >= 10 * min(axes.get_ylim()):  # plain text draws far faster than formulas
        axes.yaxis.set_major_formatter(lambda y, _: f"10{str(round(math.log10(y))).translate(_SUPERSCRIPTS)}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def _theory(axes: Axes, plot: Plot, along: str, of_symbols: bool) -> dict[str, list[Any]]:
    modulations = [plot.theory] if isinstance(plot.theory, str) else plot.theory
    if not modulations or along not in SNR_AXES:
        return {}
    axes.set_xlim(ends := axes.get_xlim())
    x = np.linspace(max(min(ends), -100), min(max(ends), 100), 200)
    return {
        f"uncoded {name.upper()}, theory": axes.plot(
            x, theory.error_rate(name, along, x, of_symbols), color="#555", ls=_DASHES[(index + 1) % 4], lw=1, zorder=1
        )
        for index, name in enumerate(modulations)
    }


def _legend(axes: Axes, entries: dict[str, list[Any]], may_widen: bool) -> None:
    if "" in entries:
        entries = {name or "simulated": lines for name, lines in entries.items()}
    if not entries:
        return
    names = list(entries)[:_MOST_ENTRIES]
    shown = [_text(name, 40) for name in names]
    place: dict[str, Any] = {"loc": "best", "framealpha": 0.9}
    if may_widen and len(names) > 5 and isinstance(axes.figure, Figure):
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
        axes.figure.set_figwidth(6.6 + 0.07 * min(40, max(map(len, shown))))
    # The texts are set afterwards, since matplotlib leaves out a label that starts with an underscore.
    legend = axes.legend([tuple(entries[name]) for name in names], ["-"] * len(names), handlelength=2.6, **place)
    for text, name in zip(legend.get_texts(), shown, strict=True):
        text.set(text=name, parse_math=False)


def _name(series: Series) -> str:
    return ", ".join(part for part in (series.label, series.group) if part)


def _axis_name(reference: str) -> str:
    name = reference.rpartition(".")[2]
    unit = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    return _NAMES.get(name) or name.removesuffix(unit).replace("_", " ") + (f" ({_UNITS[unit]})" if unit else "")


def _text(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder="…")
