"""Nodal analysis: the voltages that a current into either of two ports gives, at many frequencies.

The nodes are eliminated one at a time, those with the fewest neighbours first, at all frequencies at once. That is an
LU factorisation whose pivots are chosen before the numbers are known. Where one turns out small, as on a lossless line
at resonance, that frequency is solved again by SuperLU, in a form that has no infinite terms.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from plcflow import Array

from .cables import Cable
from .impedances import TINY
from .network import Line

#: A node's admittance to the other conductor, in siemens, at these frequencies.
Shunts = Callable[[str, Array], Any]

#: A step that multiplies rounding errors by more than this is not trusted.
_MOST_GROWTH = 1e4
#: Ohms at each end of a line in the sparse form, so that even a lossless ring has just one solution.
_CONTACT = 1e-11
_VALUES_AT_ONCE, _UNKNOWNS_AT_ONCE = 1 << 23, 1 << 14


class _Waves:
    """The lines at some frequencies. What lines of one cable share is worked out once."""

    def __init__(self, frequencies: Array, shared: set[Cable]) -> None:
        self.frequencies, self._shared = frequencies, shared
        self._known: dict[Cable, tuple[Array, Array, Array]] = {}

    def terms(self, line: Line) -> tuple[Array, Array, Array]:
        """t = exp(-γ·length), (1 - t)·Z0 and (1 - t) / Z0. All are finite at any length and frequency, even zero."""
        if (known := self._known.get(line.cable)) is None:
            series, shunt = line.cable.per_metre(self.frequencies)
            known = series, shunt, np.sqrt(series * shunt)
            if line.cable in self._shared:
                self._known[line.cable] = known
        series, shunt, gamma = known
        angle = gamma * line.length
        through = np.exp(-angle)
        reach = (1 - through) / gamma
        if (is_short := np.abs(angle) < 1e-4).any():
            small = angle[is_short]
            reach[is_short] = line.length * (1 - small / 2 + small**2 / 6)
        return through, series * reach, shunt * reach


class Mesh:
    """Connected lines with two ports, which may be one node."""

    def __init__(self, lines: Sequence[Line], ports: tuple[str, str]) -> None:
        self._lines, self._ports = lines, ports
        steps = list(_elimination(nx.Graph((line.start, line.end) for line in lines), ports))
        self._order = [node for node, _ in steps]
        self._index = {node: index for index, node in enumerate(dict.fromkeys([*self._order, *ports]))}
        self._first_met: dict[str, list[Line]] = defaultdict(list)
        uses: dict[Cable, int] = defaultdict(int)
        for line in lines:
            self._first_met[min(line.start, line.end, key=self._index.__getitem__)].append(line)
            uses[line.cable] += 1
        self._shared = {cable for cable, count in uses.items() if count > 1}
        held = len(self._index) + 3 * len(self._shared) + sum(neighbours for _, neighbours in steps)
        self._at_once = min(4096, max(256, _VALUES_AT_ONCE // held))

    def voltages(self, frequencies: Array, shunts: Shunts, nodes: Sequence[str]) -> Array:
        """(2, nodes, frequencies): the volts at these nodes for an ampere into each port."""
        found = np.empty((2, len(nodes), len(frequencies)), complex)
        is_safe = np.empty(len(frequencies), bool)
        with np.errstate(all="ignore"):
            for start in range(0, len(frequencies), self._at_once):
                some = slice(start, start + self._at_once)
                found[..., some], is_safe[some] = self._eliminated(frequencies[some], shunts, nodes)
        doubtful = np.flatnonzero(~is_safe)
        found[..., doubtful] = self.pivoted(frequencies[doubtful], shunts, nodes)
        return found

    def _eliminated(self, frequencies: Array, shunts: Shunts, nodes: Sequence[str]) -> tuple[Array, Array]:
        """The voltages, and where they can be trusted."""
        waves, star = _Waves(frequencies, self._shared), _StarMesh(len(frequencies))
        shares: dict[str, dict[str, Array]] = {}
        looks_inside = not set(nodes) <= set(self._ports)
        for node in self._index:
            for line in self._first_met.get(node, ()):
                star.add_line(line.start, line.end, *waves.terms(line))
            star.shunts[node] += shunts(node, frequencies)
            if node not in self._ports:
                found = star.remove(node)
                shares |= {node: found} if looks_inside else {}
        volts = star.solved(*self._ports)
        for node, neighbours in reversed(shares.items()):
            volts[node] = np.asarray(sum(share * volts[other] for other, share in neighbours.items()))
        result = np.stack([volts[node] for node in nodes], axis=1)
        return result, (star.growth < _MOST_GROWTH) & np.isfinite(result).all(axis=(0, 1))

    def pivoted(self, frequencies: Array, shunts: Shunts, nodes: Sequence[str]) -> Array:
        """The same as `voltages`, by SuperLU alone. Many frequencies go into one block-diagonal matrix."""
        size = len(self._index) + 2 * len(self._lines)
        found = np.empty((2, len(nodes), len(frequencies)), complex)
        at_once = max(1, _UNKNOWNS_AT_ONCE // size)
        for start in range(0, len(frequencies), at_once):
            from scipy.sparse import csc_array
            from scipy.sparse.linalg import splu

            some = frequencies[start : start + at_once]
            with np.errstate(all="ignore"):
                rows, columns, values = zip(*self._entries(some, shunts), strict=True)
            offsets = size * np.arange(len(some))
            places = np.add.outer(rows, offsets).ravel(), np.add.outer(columns, offsets).ravel()
            entries = np.concatenate([np.broadcast_to(value, some.shape) for value in values])
            currents = np.zeros((size * len(some), 2), complex)
            for drive, port in enumerate(self._ports):
                currents[offsets + self._index[port], drive] = 1
            volts = splu(csc_array((entries, places))).solve(currents).reshape(len(some), size, 2)
            found[..., start : start + at_once] = volts[:, [self._index[node] for node in nodes]].T
        return found

    def _entries(self, frequencies: Array, shunts: Shunts) -> Iterator[tuple[int, int, Any]]:
        """The unknowns are the nodes' voltages, then the currents into each line at its ends a and b, with

        (1 + t)(Ia + Ib) = (1 - t)(Va + Vb) / Z0   and   (1 + t)(Va - Vb) = (1 - t)(Ia - Ib)·Z0
        """
        waves = _Waves(frequencies, self._shared)
        for node, index in self._index.items():
            yield index, index, shunts(node, frequencies)
        for line, even in zip(self._lines, itertools.count(len(self._index), 2)):
            (through, ohms, siemens), odd = waves.terms(line), even + 1
            for index, current, sign in ((self._index[line.start], even, 1), (self._index[line.end], odd, -1)):
                yield index, current, 1.0
                yield even, current, 1 + through + _CONTACT * siemens
                yield even, index, -siemens
                yield odd, index, sign * (1 + through)
                yield odd, current, -sign * (ohms + _CONTACT * (1 + through))


class _StarMesh:
    """Admittances between nodes, apart from those to the other conductor, so that no large terms cancel."""

    def __init__(self, frequencies: int) -> None:
        self.shunts: dict[str, Any] = defaultdict(complex)
        self.growth = np.zeros(frequencies)
        self._links: dict[str, dict[str, Any]] = defaultdict(dict)

    def _link(self, first: str, second: str, siemens: Array) -> None:
        if second in self._links[first]:
            siemens += self._links[first][second]
        self._links[first][second] = self._links[second][first] = siemens

    def _watch(self, factor: Array) -> Array:
        np.maximum(self.growth, np.abs(factor), out=self.growth)
        return factor

    def add_line(self, start: str, end: str, through: Array, ohms: Array, siemens: Array) -> None:
        """As its equivalent π circuit."""
        shunt = siemens * self._watch(1 / (1 + through))
        self.shunts[start] += shunt
        self.shunts[end] += shunt
        if start != end:
            self._link(start, end, 2 * through / (ohms * (1 + through) + TINY))

    def remove(self, node: str) -> dict[str, Array]:
        """Put a mesh in the place of the star at this node. Return each neighbour's share in the node's voltage."""
        shunt, links = self.shunts.pop(node), self._links.pop(node)
        ohms = 1 / sum(links.values(), shunt)
        shares = {other: self._watch(siemens * ohms) for other, siemens in links.items()}
        for other, share in shares.items():
            self.shunts[other] += share * shunt
            del self._links[other][node]
        for first, second in itertools.combinations(links, 2):
            self._link(first, second, shares[first] * links[second])
        return shares

    def solved(self, first: str, second: str) -> dict[str, Array]:
        """Once only the ports are left: the voltage of each, for an ampere into the first and into the second."""
        a, b = self.shunts[first], self.shunts[second]
        if first == second:
            return {first: np.array([1 / a, 1 / a])}
        link = self._links[first][second]
        determinant = a * b + link * (a + b)
        return {first: np.array([b + link, link]) / determinant, second: np.array([link, a + link]) / determinant}


def _elimination(graph: nx.Graph, kept: Sequence[str]) -> Iterator[tuple[str, int]]:
    """The nodes in the order of fewest neighbours, each with that number. It uses the graph up."""
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    turn = itertools.count()
    waiting = sorted((degree, next(turn), node) for node, degree in graph.degree)
    while waiting:
        degree, _, node = heapq.heappop(waiting)
        if node in graph and node not in kept and degree == len(graph[node]):
            neighbours = list(graph[node])
            graph.remove_node(node)
            graph.add_edges_from(itertools.combinations(neighbours, 2))
            for other in neighbours:  # newest first, so that a branch is finished while its arrays are in the cache
                heapq.heappush(waiting, (len(graph[other]), -next(turn), other))
            yield node, degree
