"""Upper bounds on a logarithmic plot: a bar at the bound, and under it an arrow that bears its curve's marker."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

_STEM: Any = 3  # matplotlib's TICKDOWN
#: From one marker to the next, in marker sizes.
_PITCH = 1.35


class Bound(NamedTuple):
    x: float
    y: float
    look: dict[str, Any]  # its curve's


def key() -> list[Line2D]:
    """For the legend."""
    size, grey = matplotlib.rcParams["lines.markersize"], dict[str, Any](color="#555", linestyle="none")
    outline = np.array([(-1, 2), (1, 2), (0, 2), (0, -0.4), (-1, -0.4), (0, -2), (1, -0.4), (0, -0.4), (0, 2)])
    return [Line2D([], [], marker=outline.tolist(), markersize=2 * size, markerfacecolor="none", **grey)]


def draw_bounds(axes: Axes, bounds: Sequence[Bound]) -> None:
    """Those that would hide each other stand side by side, as far as there is room, and then one under the other."""
    if not bounds:
        return
    size, decades = matplotlib.rcParams["lines.markersize"], abs(math.log10(np.divide(*axes.get_ylim())))
    crowds: list[list[Bound]] = []
    for bound in sorted(bounds, key=lambda bound: bound[:2]):
        if crowds and crowds[-1][-1].x == bound.x and math.log10(bound.y / crowds[-1][-1].y) < 0.1 * decades:
            crowds[-1].append(bound)
        else:
            crowds.append([bound])
    axes.update_datalim([bound[:2] for bound in bounds])
    axes.autoscale_view(scaley=False)
    places = {b.x: axes.transData.transform(b[:2])[0] * 72 / axes.figure.dpi for b in bounds}
    for crowd in crowds:
        gap = min((abs(at - places[crowd[0].x]) for x, at in places.items() if x != crowd[0].x), default=math.inf)
        abreast = int(max(1, min(len(crowd), 4, gap / (_PITCH * size))))
        for index, bound in enumerate(crowd):
            level, column = divmod(index, abreast)
            levels = len(crowd[column::abreast])
            _draw_one(axes, bound, (column - (abreast - 1) / 2) * _PITCH * size, level, levels)


def _draw_one(axes: Axes, bound: Bound, aside: float, level: int, levels: int) -> None:
    size, colour = matplotlib.rcParams["lines.markersize"], bound.look["color"]
    tip, own = (levels + 1) * _PITCH * size, "o" if bound.look["marker"] == "none" else bound.look["marker"]
    parts: list[tuple[float, dict[str, Any]]] = [
        (0, {"marker": "_", "markersize": 1.2 * size}),
        (0, {"marker": _STEM, "markersize": tip}),
        (tip, {"marker": "v", "markersize": 0.8 * size, "markerfacecolor": "white", "zorder": 2.1}),
        ((level + 0.9) * _PITCH * size, bound.look | {"marker": own, "markersize": 0.9 * size, "zorder": 2.1}),
    ]
    for down, look in parts:
        shift = ScaledTranslation(aside / 72, -down / 72, axes.figure.dpi_scale_trans)
        look = look | {"color": colour, "linestyle": "none", "transform": axes.transData + shift}
        axes.add_artist(Line2D([bound.x], [bound.y], **look))
