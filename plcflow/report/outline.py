"""What the figures need to know of a flowgraph beyond its first point: units, and blocks that come and go."""

from typing import Any

from ..core.graph import Graph
from ..core.parameters import accepted_by
from ..spec.study import Point, Study
from ..sweep.resolved import wiring
from .words import PREFIXES


class OutlinedStudy(Study):
    """It takes note of each point that is built."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._units: dict[str, str] = {}
        self._wirings: dict[frozenset[Any], list[dict[str, Any]]] = {}
        self._block_sets: set[frozenset[str]] = set()
        super().__init__(*arguments, **options)

    def point(self, *arguments: Any, **options: Any) -> Point:
        point = super().point(*arguments, **options)
        graph = point.plan.graph
        shape = frozenset([*graph.blocks, *((edge.source, edge.target) for edge in graph.edges.values())])
        if shape not in self._wirings:
            self._wirings[shape] = wiring(graph, point.plan)["edges"]
            self._block_sets.add(frozenset(graph.blocks))
            self._units |= self._parameter_units(graph)
            for name, block in graph.blocks.items():
                self._units |= {f"{name}.{metric}": str(unit) for metric, unit in block.metric_units.items()}
        return point

    def _parameter_units(self, graph: Graph) -> dict[str, str]:
        """A parameter has the unit that it was written with, or that of the block's parameter which it is given to."""
        units = {}
        for name, block in graph.blocks.items():
            entry = self.document["blocks"].get(name, {})
            for key, accepted in accepted_by(type(block)).items():
                given = entry.get(key)
                names = [f"{name}.{key}", given[1:] if isinstance(given, str) and given.startswith("$") else ""]
                for each in (each for each in names if each in self.sweep and accepted.unit):
                    symbol, power = accepted.unit or ("", 0)
                    symbol = "bit/s" if key.endswith("bit_rate") else symbol  # which is declared in hertz
                    units[each] = symbol if symbol == "%" else PREFIXES[power] + symbol
        for name, values in self.sweep.items():
            written = {getattr(value, "unit", "") for value in values} - {"", "%"}
            units |= {name: written.pop()} if len(written) == 1 else {}
        return units

    def outline(self) -> dict[str, Any]:
        """Further keys of the resolved flowgraph. Those with nothing to say are left out."""
        listed = [{(edge["source"], edge["target"]): edge for edge in each} for each in self._wirings.values()]
        edges = {ends: edge for each in listed[:0:-1] for ends, edge in each.items() if ends not in listed[0]}
        everywhere = frozenset.intersection(*self._block_sets) if self._block_sets else frozenset()
        keys = {
            "units": self._units,
            "optional_blocks": sorted(frozenset().union(*self._block_sets) - everywhere),
            "other_edges": list(edges.values()),
        }
        return {key: value for key, value in keys.items() if value}
