"""The flowgraph as results.json records it: flat, with every parameter of every block."""

from typing import Any

from pydantic import BaseModel

from ..core.block import Block
from ..core.graph import Graph
from ..core.written import plain
from ..pilot.plan import MeasuredPlan
from ..spec.study import Point, Study
from .metrics import strict_json


class Resolved:
    """Add each point. A value that differs between points is shown as it was written, or else as "swept"."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.flowgraph: dict[str, Any] = {}

    def add(self, point: Point) -> None:
        study, plan = self._study, point.plan
        blocks = block_entries(plan.graph)
        if not self.flowgraph:
            self.flowgraph = {
                "name": study.name,
                "params": _shown({name: value for name, value in point.params.items() if name not in study.sweep}),
                "blocks": blocks,
                **wiring(plan.graph, plan),
                "sweep": _shown(study.sweep),
                "stop": None if plan.runs_once else point.stop.model_dump(exclude_defaults=True),
                **({"find": _shown(study.document["find"])} if point.find else {}),
                **({"rare": point.rare.model_dump()} if point.rare else {}),
                "batch_frames": point.batch_frames,
                **({"warmup_frames": plan.graph.warmup_frames} if plan.graph.warmup_frames else {}),
                "plots": None if study.plots is None else [p.model_dump(exclude_defaults=True) for p in study.plots],
                "default_plots": [_qualified(name, p) for name, b in plan.blocks.items() for p in b.default_plots],
            }
            self.flowgraph["default_plots"] += _find_plots(study, point)
        swept = _shown({name: point.params[name] for name in filter(None, (*study.sweep, study.searched_name))})
        for each in plan.measured():
            self.flowgraph.setdefault("measured", []).append({"point": swept, **each})
        for name, entry in blocks.items():
            known = self.flowgraph["blocks"].setdefault(name, entry)
            for key in [key for key in entry if known.get(key) != entry[key]]:
                known[key] = _shown(study.varying(name).get(key, "swept"))
        params = self.flowgraph["params"]
        params |= {name: "swept" for name, value in _shown(point.params).items() if params.get(name, value) != value}


def _find_plots(study: Study, point: Point) -> list[dict[str, Any]]:
    if not point.find or not point.scale:
        return []
    scale = "log" if point.scale.is_log else "linear"
    tried = {"name": "tried", "x": "find.tried", "y": "find.seen", "style": "scatter", "x_scale": scale}
    tried["y_scale"] = "log" if point.find.is_rate else "linear"
    found = [{"y": "find.value", "label": point.find.metric}]
    found += [{"y": "find.versus", "label": point.find.versus}] if point.find.versus else []
    return [{"name": "find", "curves": found, "y_scale": scale}] * bool(study.sweep) + [tried]


def block_entries(graph: Graph) -> dict[str, dict[str, Any]]:
    def value(item: Any) -> Any:
        if isinstance(item, Block):
            return graph.name_of(item) or {"type": type(item).__name__, **value(item.parameters)}
        if isinstance(item, BaseModel | dict):
            return {key: value(part) for key, part in dict(item).items()}
        return [value(part) for part in item] if isinstance(item, list | tuple) else item

    entries = {}
    for name, block in graph.blocks.items():
        shared = {"like": graph.name_of(block.like), "tail": None if block.tail == "error" else block.tail}
        shared = {key: item for key, item in shared.items() if item}
        entries[name] = _shown({"type": type(block).__name__, **shared, **value(block.parameters)})
    return entries


def wiring(graph: Graph, plan: MeasuredPlan | None) -> dict[str, Any]:
    edges = graph.edges.values()
    return {
        "connections": [f"{edge.source} -> {edge.target}" for edge in edges if not edge.is_feedback],
        "loops": [
            {
                "feedback": [f"{edge.source} -> {edge.target}" for edge in loop.feedback],
                "iterations": loop.iterations,
                "until": loop.until and str(loop.until),
            }
            for loop in graph.loops
        ],
        "edges": [
            {
                "source": str(edge.source),
                "target": str(edge.target),
                "kind": plan.streams[edge.source].kind.name if plan else "",
                "feedback": edge.is_feedback,
                "description": str(plan.told(edge)) if plan else "",
            }
            for edge in edges
        ],
    }


def _shown(value: Any) -> Any:
    return strict_json(plain(value), infinite_as_text=True)


def _qualified(block: str, plot: Any) -> Any:
    """A block's own plot, with the block's name before each metric."""
    if isinstance(plot, str):
        return f"{block}.{plot}"
    if isinstance(plot, list | tuple):
        return [_qualified(block, part) for part in plot]
    return {key: _qualified(block, part) if key in ("x", "y", "curves") else part for key, part in plot.items()}
