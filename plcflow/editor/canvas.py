"""Where the page draws each block, port and edge. The layout is that of the report and of `plcflow draw`."""

import re
from collections.abc import Callable
from typing import Any

import networkx as nx

from ..core.graph import End
from ..report.diagram import _KINDS, _OTHER_KIND, _room, _short, _width
from ..report.layout import PORT_PITCH, Layout, Slot
from .text.outline import Link, Outline

Shape = dict[str, Any]

COLOURS = _KINDS | {"": _OTHER_KIND}

_SIDES = ("inputs", "outputs")
_BORDER, _MOST_FOLDINGS, _MOST_REFOLDED = 32, 7, 100
_FOLD_COST = 0.92


def drawn(outline: Outline, room: tuple[float, float]) -> dict[str, list[Shape]]:
    """Folded to suit a pane of this size. An edge that names no block is left out, and one on a cycle leads back."""
    names = [name for name in outline.blocks if name.strip()]
    names += [f"{side}.{port}" for side in _SIDES for port in outline.tree.entries(side)]
    links = {e.name: e for e in outline.links if e.source.block in names and e.target.block in names}
    links = {name: link for name, link in links.items() if "." not in link.source.port + link.target.port}
    if not names:
        return {"blocks": [], "edges": []}
    used: dict[tuple[str, str], dict[str, None]] = {(name, side): {} for name in names for side in _SIDES}
    for link in links.values():
        used[link.target.block, "inputs"][link.target.port] = used[link.source.block, "outputs"][link.source.port] = (
            None
        )
    free = {key: [port for port in _declared(outline, *key) if port not in ports] for key, ports in used.items()}
    sizes = {name: _size(outline, name, [(len(used[name, s]), len(free[name, s])) for s in _SIDES]) for name in names}
    needed = {name: dict.fromkeys(_needed(outline, name, free[name, "inputs"])) for name in names}
    margins = {name: (_room(used[name, "inputs"] | needed[name]), _room(used[name, "outputs"])) for name in names}
    back = _leading_back(list(links.values()))
    ends = [{"source": str(e.source), "target": str(e.target), "feedback": e in back} for e in links.values()]
    layout = _best_folded(lambda width: Layout(sizes, margins, ends, band_width=width), room)
    edges = [_edge(outline, link, path) for link, path in zip(links.values(), layout.paths(), strict=True)]
    for index, (link, edge) in enumerate(zip(links.values(), edges, strict=True)):
        edge["direction"] = layout.blocks[link.target.block].direction
        if link.section == "loops":
            passes = outline.resolved(*link.keys[:2], "iterations")
            edge["label"] = {"text": _short(f"{passes or '?'} passes"), "at": layout.label_of_loop(index)}
    flow = outline.flow(feedback=True)
    looped = {name for part in nx.strongly_connected_components(flow) for name in part if len(part) > 1}
    blocks = [
        _block(outline, name, slot, [free[name, side] for side in _SIDES]) | {"is_looped": name in looped}
        for name, slot in layout.blocks.items()
    ]
    return {"blocks": blocks, "edges": edges}


def _best_folded(folded: Callable[[float], Layout], room: tuple[float, float]) -> Layout:
    """The one that shows largest. A fold makes it harder to read, and must gain something."""
    tried: list[tuple[float, Layout]] = []
    for step in range(_MOST_FOLDINGS):
        layout = folded((room[0] - _BORDER) * 1.25**step)
        slots = layout.blocks.values()
        points = [(s.x + side * s.width / 2, s.y + side * s.height / 2) for s in slots for side in (-1, 1)]
        xs, ys = zip(*points, *(point for path in layout.paths() for point in path[::3]), strict=True)
        across, down = ((side - _BORDER) / (max(at) - min(at)) for side, at in zip(room, (xs, ys), strict=True))
        folds = max(slot.band for slot in slots)
        tried.append((min(across, down, 1) * _FOLD_COST**folds, layout))
        if not folds or across < max(score for score, _ in tried) or len(slots) > _MOST_REFOLDED:
            break
    return max(tried, key=lambda each: each[0])[1]


def _declared(outline: Outline, name: str, side: str) -> list[str]:
    """A subgraph's own port, and a block of unknown type, have the usual ones."""
    if outline.declared.get(name):
        return list(outline.ports(name, side))
    return [] if name not in outline.blocks and name.startswith(side) else [outline.first(name, side)]


def _needed(outline: Outline, name: str, free: list[str]) -> list[str]:
    ports = outline.ports(name, "inputs") if outline.is_enabled(name) else {}
    return [port for port in free if port in ports and not ports[port]["is_optional"]]


def _captions(outline: Outline, name: str) -> tuple[str, str]:
    if name in outline.blocks:
        kind = outline.blocks[name]
        return _short(name), _short(re.split(r"[:/\\]", kind)[-1] or "no type")
    side, _, port = name.partition(".")
    return _short(port), side.removesuffix("s")


def _size(outline: Outline, name: str, counts: list[tuple[int, int]]) -> tuple[float, float]:
    """Free ports stand below and above the used ones, which stay in the middle."""
    title, kind = _captions(outline, name)
    rows = max(used + 2 * ((free + 1) // 2) if used else free for used, free in counts)
    return max(64, _width(title, 12, True) + 18, _width(kind, 10) + 18), max(42, PORT_PITCH * rows + 2)


def _block(outline: Outline, name: str, slot: Slot, free: list[list[str]]) -> Shape:
    title, caption = _captions(outline, name)
    shape: Shape = {"name": name, "title": title, "caption": caption, "is_terminal": name not in outline.blocks}
    shape |= {key: getattr(slot, key) for key in ("x", "y", "width", "height", "direction")}
    for side, heights, at, unused in zip(
        _SIDES, (slot.inlets, slot.outlets), (slot.inlet, slot.outlet), free, strict=True
    ):
        count = len(heights)
        for index, port in enumerate(unused):
            beside = (-1) ** index * ((count + 1) / 2 + index // 2) * slot.direction
            heights[port] = PORT_PITCH * (beside if count else (index - (len(unused) - 1) / 2) * slot.direction)
        declared = outline.ports(name, side)
        shape[side] = [
            {
                "name": port,
                "label": "" if port in ("in", "out") else _short(port),
                "at": at(port),
                "kinds": declared.get(port, {}).get("kinds", [])
                if side == "inputs"
                else outline.kinds(End(name, port)),
                "is_free": port in unused,
                "is_needed": side == "inputs" and port in _needed(outline, name, unused),
            }
            for port in heights
        ]
    return shape


def _edge(outline: Outline, link: Link, path: list[tuple[float, float]]) -> Shape:
    start, *rest = (f"{x:.1f},{y:.1f}" for x, y in path)
    taken = outline.ports(link.target.block, "inputs").get(link.target.port, {}).get("kinds", [])
    return {
        "name": link.name,
        "source": link.source,
        "target": link.target,
        "keys": link.keys,
        "lines": outline.tree.lines(*link.keys),
        "kinds": outline.kinds(link.source) or taken,
        "taken": taken,
        "path": f"M{start}C{' '.join(rest)}",
        "end": path[-1],
        "is_feedback": link.section == "loops",
    }


def _leading_back(links: list[Link]) -> set[Link]:
    back = {link for link in links if link.section == "loops"}
    flow = nx.DiGraph((link.source.block, link.target.block) for link in links if link not in back)
    if nx.is_directed_acyclic_graph(flow):
        return back
    flow.clear_edges()
    for link in (link for link in links if link.section != "loops"):
        if nx.has_path(flow, link.target.block, link.source.block):
            back.add(link)
        else:
            flow.add_edge(link.source.block, link.target.block)
    return back
