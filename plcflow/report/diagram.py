"""The block diagram. SVG is written directly, so a run need not load matplotlib; PNG and PDF draw the same shapes."""

import html
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import InputError, Where
from .files import write_whole
from .layout import PORT_PITCH, Layout, Point, Slot
from .terminal import printable
from .views import with_every_block
from .words import number

_KINDS = {"bits": "#222222", "bytes": "#CC79A7", "samples": "#0072B2", "LLRs": "#D55E00", "flags": "#009E73"}
_OTHER_KIND, _FAINT = "#8a8a8a", "#5a6270"
_FILLS = ("#f4f6f9", "#e3f0fa", "#fdf1dc", "#e2f4ec", "#f8e8f1")
_MARGIN, _LONGEST = 14.0, 36


@dataclass(frozen=True)
class _Shape:
    points: Sequence[Point]  # a start, and three points for each Bézier curve
    stroke: str
    fill: str = "none"
    is_dashed: bool = False
    tip: str = ""


@dataclass(frozen=True)
class _Label:
    at: Point  # on the baseline
    text: str
    size: float
    colour: str = _FAINT
    anchor: str = "middle"
    is_bold: bool = False


class _Drawing:
    def __init__(self, flowgraph: Mapping[str, Any]) -> None:
        flowgraph = with_every_block(flowgraph)
        blocks, edges = flowgraph["blocks"], flowgraph["edges"]
        optional, boxes = flowgraph.get("optional_blocks", ()), flowgraph.get("boxes", ())
        ports = {side: {name: dict[str, None]() for name in blocks} for side in ("target", "source")}
        for edge, side in itertools.product(edges, ports):
            name, _, port = edge[side].rpartition(".")
            ports[side][name][port] = None
        lines = {name: _lines(name, entry["type"]) for name, entry in blocks.items()}
        sizes = {
            name: (
                max(64, *(_width(line.text, line.size, line.is_bold) + 18 for line in lines[name])),
                max(14 * len(lines[name]) + 14, *(PORT_PITCH * len(side[name]) + 10 for side in ports.values())),
            )
            for name in blocks
        }
        margins = {name: (_room(ports["target"][name]), _room(ports["source"][name])) for name in blocks}
        layout = Layout(
            sizes, margins, [{**edge, "feedback": edge["feedback"] or "runs_back" in edge} for edge in edges]
        )
        self.shapes: list[_Shape] = []
        self.labels: list[_Label] = []
        passes = {edge: loop["iterations"] for loop in flowgraph["loops"] for edge in loop["feedback"]}
        for index, (edge, path) in enumerate(zip(edges, layout.paths(), strict=True)):
            self._edge(edge, path, layout.blocks[edge["target"].rpartition(".")[0]].direction)
            if count := passes.get(f"{edge['source']} -> {edge['target']}"):
                x, y = layout.label_of_loop(index)
                self.labels.append(_Label((x, y - 4), f"{count} passes", 9))
        subgraphs = list(dict.fromkeys(["", *(name if name in boxes else name.rpartition(".")[0] for name in blocks)]))
        for name, slot in layout.blocks.items():
            index = subgraphs.index(name if name in boxes else name.rpartition(".")[0])
            tip = "\n".join([name, *(f"{key}: {_setting(value)}" for key, value in blocks[name].items())])
            fill = _FILLS[index and 1 + (index - 1) % (len(_FILLS) - 1)]
            self._block(slot, lines[name], fill, tip, is_optional=name in optional, is_box=name in boxes)
        self._key(list(dict.fromkeys(edge["kind"] for edge in edges if edge["kind"])), bool(optional))

    def _edge(self, edge: Mapping[str, Any], path: list[Point], direction: int) -> None:
        colour, name = _KINDS.get(edge["kind"], _OTHER_KIND), f"{edge['source']} -> {edge['target']}"
        self.shapes.append(_Shape(path, colour, is_dashed=edge["feedback"], tip=f"{name}\n{edge['description']}"))
        x, y = path[-1]
        head = [(x - direction, y), (x - 7 * direction, y - 3), (x - 7 * direction, y + 3), (x - direction, y)]
        self.shapes.append(_Shape(_straight(head), colour, colour))

    def _block(self, slot: Slot, lines: Sequence[_Label], fill: str, tip: str, is_optional: bool, is_box: bool) -> None:
        left, right, top, bottom = (
            c + s * d / 2 for c, d in ((slot.x, slot.width), (slot.y, slot.height)) for s in (-1, 1)
        )
        corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        self.shapes.append(_Shape(_straight(corners), _FAINT, fill, is_optional, tip))
        for x in (left + 4, right - 4) if is_box else ():
            self.shapes.append(_Shape(_straight([(x, top), (x, bottom)]), _FAINT))
        for index, line in enumerate(lines):
            at = (slot.x, slot.y + 14 * (index - len(lines) / 2) + 11)
            self.labels.append(_Label(at, line.text, line.size, line.colour, is_bold=line.is_bold))
        for ports, end, side in (
            (slot.inlets, slot.inlet, -slot.direction),
            (slot.outlets, slot.outlet, slot.direction),
        ):
            for port in ports.keys() - {"in", "out"}:
                at = (end(port)[0] + 4 * side, end(port)[1] - 4.5)
                self.labels.append(_Label(at, _short(port), 9, anchor="start" if side > 0 else "end"))

    def _key(self, kinds: Sequence[str], has_optional: bool) -> None:
        x, _, _, y = self.bounds()
        x, y = x + _MARGIN, y + 8
        for kind in kinds:
            self.shapes.append(_Shape(_straight([(x, y), (x + 20, y)]), _KINDS.get(kind, _OTHER_KIND)))
            self.labels.append(_Label((x + 25, y + 3.5), _short(kind), 10, anchor="start"))
            x += 42 + _width(_short(kind), 10)
        if has_optional:
            corners = [(x, y - 6), (x + 20, y - 6), (x + 20, y + 6), (x, y + 6), (x, y - 6)]
            self.shapes.append(_Shape(_straight(corners), _FAINT, is_dashed=True))
            self.labels.append(_Label((x + 25, y + 3.5), "only at some points of the sweep", 10, anchor="start"))

    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        points = [point for shape in self.shapes for point in shape.points]
        points += [(e.at[0] + _width(e.text, e.size), e.at[1]) for e in self.labels if e.anchor == "start"]
        xs, ys = zip(*points, strict=True)
        return min(xs) - _MARGIN, min(ys) - _MARGIN, max(xs) + _MARGIN, max(ys) + _MARGIN


def _lines(name: str, kind: str) -> list[_Label]:
    subgraph, _, own = name.rpartition(".")
    lines = [_Label((0, 0), _short(own), 12, "#111111", is_bold=True), _Label((0, 0), _short(kind), 10)]
    return [_Label((0, 0), _short(subgraph), 9), *lines] if subgraph else lines


def _setting(value: Any) -> str:
    """A file goes by its name alone, so that a published diagram does not give away its author's folders."""
    return number(Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value)[:100]


def _short(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def _width(text: str, size: float, is_bold: bool = False) -> float:
    """Enough for DejaVu Sans, the widest of the fonts named."""
    ems = sum(0.34 if c in "iljtfr.I " else 1.0 if c in "mwMW" or c > "\u2e7f" else 0.64 for c in text)
    return ems * size * (1.13 if is_bold else 1)


def _room(ports: Mapping[str, None]) -> float:
    return max((_width(_short(port), 9) - 6 for port in ports.keys() - {"in", "out"}), default=0)


def _straight(corners: Sequence[Point]) -> list[Point]:
    return [corners[0], *(point for start, end in itertools.pairwise(corners) for point in (start, end, end))]


def diagram_svg(flowgraph: Mapping[str, Any]) -> str:
    """The diagram of a resolved flowgraph. Hovering shows a block's parameters and an edge's description."""
    drawing = _Drawing(flowgraph)
    left, top, right, bottom = (round(side) for side in drawing.bounds())
    size = f'width="{right - left}" height="{bottom - top}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{left} {top} {right - left} {bottom - top}" '
        'font-family="DejaVu Sans, Verdana, Arial, sans-serif" stroke-width="1.3" stroke-linejoin="round" role="img">',
        f'<rect x="{left}" y="{top}" {size} fill="#ffffff"/>',
    ]
    for shape in drawing.shapes:
        start, *rest = (f"{x:.1f},{y:.1f}" for x, y in shape.points)
        dashes = ' stroke-dasharray="5 3"' * shape.is_dashed
        tip = f"<title>{html.escape(printable(shape.tip, lines=True))}</title>" if shape.tip else ""
        path = f"M{start}C{' '.join(rest)}"
        parts.append(f'<path d="{path}" stroke="{shape.stroke}" fill="{shape.fill}"{dashes}>{tip}</path>')
    for label in sorted(drawing.labels, key=lambda label: label.at):
        look = f'font-size="{label.size:g}" fill="{label.colour}" text-anchor="{label.anchor}"'
        look += ' font-weight="bold"' * label.is_bold
        parts.append(f'<text x="{label.at[0]:.1f}" y="{label.at[1]:.1f}" {look}>{html.escape(label.text)}</text>')
    return "\n".join([*parts, "</svg>\n"])


def _picture(flowgraph: Mapping[str, Any], suffix: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    from .style import rendered

    drawing = _Drawing(flowgraph)
    left, top, right, bottom = drawing.bounds()
    figure = Figure(((right - left) / 72, (bottom - top) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    for shape in drawing.shapes:
        outline = Outline(shape.points, [Outline.MOVETO] + [Outline.CURVE4] * (len(shape.points) - 1))
        dashes = "--" if shape.is_dashed else "-"
        axes.add_artist(PathPatch(outline, ec=shape.stroke, fc=shape.fill, ls=dashes, lw=1.3, joinstyle="round"))
    for label in drawing.labels:
        anchor = {"start": "left", "middle": "center", "end": "right"}[label.anchor]
        weight = "bold" if label.is_bold else "normal"
        axes.text(
            *label.at, label.text, size=label.size, color=label.colour, ha=anchor, weight=weight, parse_math=False
        )
    return rendered(figure, [suffix], dpi=min(120, 72 * 16_000 / max(right - left, bottom - top)))[suffix]


def save_diagram(flowgraph: Mapping[str, Any], path: Path) -> None:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("svg", "png", "pdf"):
        raise InputError("a diagram's name ends in .svg, .png or .pdf.", Where(path))
    write_whole(path, diagram_svg(flowgraph) if suffix == "svg" else _picture(flowgraph, suffix))
