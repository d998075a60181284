"""A resolved flowgraph as a diagram shows it: with the blocks of every point, and subgraphs open or as one box."""

import collections
from collections.abc import Collection, Mapping
from typing import Any

import networkx as nx

from ..core.errors import InputError, nearest


def _block(end: str) -> str:
    return end.rpartition(".")[0]


def with_every_block(flowgraph: Mapping[str, Any]) -> dict[str, Any]:
    """A block that only some points enable is wired in, and the edges that pass it by at the others are left out."""
    optional = set(flowgraph.get("optional_blocks", ()))
    edges = [*flowgraph["edges"], *flowgraph.get("other_edges", ())]
    flow = nx.DiGraph((_block(e["source"]), _block(e["target"])) for e in edges if _block(e["target"]) in optional)
    feeders = collections.defaultdict(set)
    for edge in edges:
        feeders[edge["target"]].add(_block(edge["source"]))

    def is_bypass(edge: Mapping[str, Any]) -> bool:
        source = _block(edge["source"])
        return source in flow and bool(nx.descendants(flow, source) & feeders[edge["target"]])

    return {**flowgraph, "edges": _ordered([edge for edge in edges if not is_bypass(edge)]), "other_edges": []}


def collapsed(flowgraph: Mapping[str, Any], expand: Collection[str] = ()) -> dict[str, Any]:
    """Each subgraph as one box, except for those in `expand` and the ones round them."""
    flowgraph = with_every_block(flowgraph)
    subgraphs = dict.fromkeys(outer for name in flowgraph["blocks"] for outer in _outers(name))
    for name in (name for name in expand if name not in subgraphs):
        raise InputError(f"there is no subgraph named {name}.", hint=nearest(name, subgraphs))
    opened = {outer for name in expand for outer in (*_outers(name), name)}
    box_of = {name: next((o for o in _outers(name) if o not in opened), name) for name in flowgraph["blocks"]}
    members = collections.defaultdict(list)
    for name, box in box_of.items():
        members[box].append(name)
    blocks = {
        box: flowgraph["blocks"].get(box)
        or {"type": f"{len(names)} block{'s' * (len(names) > 1)}", "blocks": [n[len(box) + 1 :] for n in names]}
        for box, names in members.items()
    }
    crossing: dict[tuple[str, str], Any] = {}
    for edge in flowgraph["edges"]:
        source, target = (box_of[_block(edge[side])] for side in ("source", "target"))
        if source != target or source in flowgraph["blocks"]:  # one output that feeds several blocks in a box, once
            crossing.setdefault((edge["source"], edge["target"] if target in flowgraph["blocks"] else target), edge)
    edges = [dict(edge) for edge in crossing.values()]
    for side, usual in (("source", "out"), ("target", "in")):
        _name_ports(edges, side, usual, box_of)
    optional = [box for box, names in members.items() if set(names) <= set(flowgraph.get("optional_blocks", ()))]
    boxes = [box for box in blocks if box not in flowgraph["blocks"]]
    return {**flowgraph, "blocks": blocks, "edges": _ordered(edges), "optional_blocks": optional, "boxes": boxes}


def _outers(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts))]


def _name_ports(edges: list[dict[str, Any]], side: str, usual: str, box_of: Mapping[str, str]) -> None:
    """A box's only port on a side needs no name. Others are named for the inner port, or else its block."""
    ends = collections.defaultdict(set)
    for edge in edges:
        ends[box_of[_block(edge[side])]].add(edge[side])
    for edge in edges:
        (name, _, port), box = edge[side].rpartition("."), box_of[_block(edge[side])]
        if box != name:
            inner = name[len(box) + 1 :].replace(".", " ")
            is_unique = sum(end.endswith(f".{port}") for end in ends[box]) == 1
            shown = usual if len(ends[box]) == 1 else port if is_unique else f"{inner} {port}".removesuffix(f" {usual}")
            edge[side] = f"{box}.{shown}"


def _ordered(edges: list[Any]) -> list[Any]:
    """Boxes, or the blocks of different points, can feed each other. An edge that would close a cycle runs back."""
    flow = nx.DiGraph((_block(edge["source"]), _block(edge["target"])) for edge in edges if not edge["feedback"])
    if nx.is_directed_acyclic_graph(flow):
        return edges
    flow.clear_edges()
    result = []
    for edge in edges:
        source, target = _block(edge["source"]), _block(edge["target"])
        runs_back = not edge["feedback"] and nx.has_path(flow, target, source)
        if not (runs_back or edge["feedback"]):
            flow.add_edge(source, target)
        result.append({**edge, "runs_back": True} if runs_back else edge)
    return result
