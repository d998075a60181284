"""A network between two modems, and what passes between them at one moment of the mains cycle."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from plcflow import Array

from ...modulation.dmt.line import density
from .impedances import inverse
from .network import Load, Network
from .nodal import Mesh

#: An appliance's noise is stated as the power that it delivers to this resistance.
_NOISE_METER_OHMS = 50.0


@dataclass(frozen=True)
class Circuit:
    """The network is connected. The transmitter comes first in each pair."""

    network: Network
    ports: tuple[str, str]
    ohms: tuple[float, float] = (50.0, 50.0)

    def __hash__(self) -> int:
        return hash((len(self.network.lines), self.ports, self.ohms))  # quick, since every moment hashes it

    @functools.cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.network.lines, self.ports)

    @functools.cached_property
    def first_arrival(self) -> float:
        return float(nx.shortest_path_length(self.network.graph(), *self.ports, weight="delay"))

    def at(self, phase: float, beside: float | None = None) -> "Moment":
        """At this phase, in half cycles of the mains. `beside` chooses the side of a jump; by default the later."""
        side = phase if beside is None else beside
        return Moment(self, tuple(appliance.at(phase, side) for appliance in self.network.appliances))


@dataclass(frozen=True)
class Moment:
    """A circuit with one load for each appliance. Calling it gives S21. Frequencies are in Hz, in a row, from 0 up."""

    circuit: Circuit
    loads: tuple[Load, ...]

    def _plugged(self) -> list[tuple[str, Load]]:
        return [(each.node, load) for each, load in zip(self.circuit.network.appliances, self.loads, strict=True)]

    def _voltages(self, frequencies: Array, nodes: Sequence[str]) -> Array:
        plugged: dict[str, list[Load]] = defaultdict(list)
        for node, load in self._plugged():
            plugged[node].append(load)
        modems = list(zip(self.circuit.ports, self.circuit.ohms, strict=True))

        def shunts(node: str, some: Array) -> Any:
            siemens = sum(1 / ohms for port, ohms in modems if port == node)
            return sum((inverse(load.impedance.ohms(some)) for load in plugged.get(node, ())), siemens)

        return self.circuit.mesh.voltages(frequencies, shunts, nodes)

    def __call__(self, frequencies: Array) -> Array:
        return self.scattering(frequencies)[:, 1, 0]

    def scattering(self, frequencies: Array) -> Array:
        """(frequencies, 2, 2), each port referred to its modem's resistance."""
        roots = np.sqrt(self.circuit.ohms)
        return np.asarray(2 * self._voltages(frequencies, self.circuit.ports).T / np.outer(roots, roots) - np.eye(2))

    def input_impedance(self, frequencies: Array) -> Array:
        """What the transmitter sees, with the receiver plugged in."""
        with_modem = self._voltages(frequencies, self.circuit.ports[:1])[0, 0]
        return inverse(1 / with_modem - 1 / self.circuit.ohms[0])

    def noise(self, frequencies: Array) -> Array:
        """The mW/Hz that the appliances deliver to the receiver."""
        noisy = [(node, load) for node, load in self._plugged() if load.noise]
        total = np.zeros(len(frequencies))
        at_once = max(256, (1 << 20) // max(1, len(noisy)))
        for start in range(0, len(frequencies) if noisy else 0, at_once):
            some = frequencies[start : start + at_once]
            # By reciprocity, a current at the receiver gives each node the voltage that one there gives the receiver.
            for (_, load), ohms in zip(noisy, self._voltages(some, [node for node, _ in noisy])[1], strict=True):
                current = (inverse(load.impedance.ohms(some)) + 1 / _NOISE_METER_OHMS) * math.sqrt(_NOISE_METER_OHMS)
                total[start : start + at_once] += density(load.noise or (), some) * np.abs(current * ohms) ** 2
        return total / self.circuit.ohms[1]
