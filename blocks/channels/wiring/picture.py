"""A network as a picture for the report: a tree that grows to the right and down, with arcs that close the rings."""

import itertools
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from .circuit import Circuit
from .network import Appliance, Line

MOST_DRAWN_NODES = 300

_KINDS = ("transmitter", "receiver", "load", "noisy load", "varying load", "")

_Place = tuple[int, int]  # column and row


def picture_of(circuit: Circuit) -> dict[str, Any] | None:
    """In the form that a plot of style `picture` draws, or None for a network too large to show."""
    network = circuit.network
    nodes, graph = network.nodes, network.graph()
    if len(nodes) > MOST_DRAWN_NODES:
        return None
    # Cables join the tree in the order in which they are written, so the one that closes a ring is drawn as doing so.
    tree, joined, closing = nx.Graph(), nx.utils.UnionFind(), []
    tree.add_nodes_from(graph)
    for line in network.lines:
        if joined[line.start] == joined[line.end]:
            closing.append(line)
        else:
            joined.union(line.start, line.end)
            tree.add_edge(line.start, line.end, line=line)
    branches = nx.bfs_tree(tree, nodes[0])
    places = _laid_out(branches, nodes[0], {node for line in closing for node in (line.start, line.end)})
    lines = [_drawn(tree[a][b]["line"], _elbow(places[a], places[b])) for a, b in branches.edges]
    lines += [_drawn(line, _arc(places[line.start], places[line.end], index)) for index, line in enumerate(closing)]
    plugged: dict[str, list[Appliance]] = defaultdict(list)
    for appliance in network.appliances:
        plugged[appliance.node].append(appliance)
    points = [
        {"x": places[node][0], "y": -places[node][1], "kind": kind, "label": "" if index else node, "note": note}
        for node in nodes
        for index, (kind, note) in enumerate(_marks(node, circuit.ports, plugged[node]))
    ]
    points.sort(key=lambda point: _KINDS.index(str(point["kind"])))  # so that a kind looks the same in each picture
    return {"title": network.name, "lines": lines, "points": points}


def _marks(node: str, ports: tuple[str, str], appliances: list[Appliance]) -> list[tuple[str, str]]:
    """Each kind of mark that a node gets, with a note for the first."""
    applies = (
        *(port == node for port in ports),
        any(not each.is_noisy and not each.change for each in appliances),
        any(each.is_noisy for each in appliances),
        any(each.change for each in appliances),
    )
    kinds = list(itertools.compress(_KINDS, applies))
    names = ", ".join(each.name for each in appliances if each.name)
    return [(kind, "" if index else names) for index, kind in enumerate(kinds or [""])]


def _laid_out(branches: nx.DiGraph, root: str, in_rings: set[str]) -> dict[str, _Place]:
    """The longest way on from a node stays in its row. Its other branches hang below, those of a ring the nearest."""
    reach: dict[str, int] = {}
    for node in nx.dfs_postorder_nodes(branches, root):
        reach[node] = 1 + max((reach[child] for child in branches[node]), default=0)
        in_rings |= {node} if in_rings.intersection(branches[node]) else set()
    places: dict[str, _Place] = {}
    free: dict[int, int] = defaultdict(int)  # each column's first empty row
    waiting = [(root, 0, 0)]  # a node, its column, and the column that it hangs from
    while waiting:
        node, column, hook = waiting.pop()
        columns = range(hook, column + reach[node])
        row = max(free[each] for each in columns)
        free.update(dict.fromkeys(columns, row + 1))
        for at in range(column, columns.stop):
            places[node] = at, row
            node, *others = sorted(branches[node], key=reach.__getitem__, reverse=True) or [node]
            others.sort(key=lambda other: other not in in_rings)
            # The last to hang lies straight below, and those above it one column on.
            waiting += [(other, at + (index > 0), at) for index, other in enumerate(reversed(others))]
    return places


def _elbow(parent: _Place, child: _Place) -> Any:
    return list(dict.fromkeys([parent, (parent[0], child[1]), child]))


def _arc(start: _Place, end: _Place, index: int) -> Any:
    """A curve that bows downwards, each of a few a little further than the last, so that twins stay apart."""
    first, last = sorted((complex(*start), complex(*end)), key=lambda point: (point.real, -point.imag))
    along = np.linspace(0, 1, 26)
    if first == last:
        curve = first + (0.2 + 0.2j) * (1 - np.exp(2j * np.pi * along))
    else:
        bow = (0.45 + 0.15 * (index % 3)) * 1j * (last - first) / abs(last - first)
        curve = first + (last - first) * along + bow * np.sin(np.pi * along) ** 0.7
    return list(zip(curve.real.round(3).tolist(), curve.imag.round(3).tolist(), strict=True))


def _drawn(line: Line, course: Any) -> dict[str, Any]:
    return {
        "x": [column for column, _ in course],
        "y": [-row for _, row in course],
        "label": f"{float(f'{line.length:.3g}'):g} m",
        "kind": line.cable.name,
    }
