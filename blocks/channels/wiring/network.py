"""What a network is made of: cables between named nodes, and appliances at the nodes."""

import math
from dataclasses import dataclass, field

import networkx as nx

from plcflow import Where

from .cables import Cable
from .impedances import Between, Impedance, Source

#: [Hz, dBm/Hz] points, with straight lines between them.
Spectrum = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Line:
    start: str
    end: str
    length: float
    cable: Cable
    where: Where | None = None


@dataclass(frozen=True)
class Load:
    """An appliance at one moment. `noise` is what it would deliver to 50 ohms."""

    impedance: Impedance
    noise: Spectrum | None = None


@dataclass(frozen=True)
class Switch:
    """The load that takes over from `start` to `end`. Phases are in half cycles of the mains, and wrap at 1."""

    load: Load
    start: float
    end: float


@dataclass(frozen=True)
class Swing:
    """The impedance goes to `peak` and back as |sin π(phase + lead)|."""

    peak: Impedance
    lead: float


@dataclass(frozen=True)
class Appliance:
    node: str
    load: Load
    change: Switch | Swing | None = None
    name: str = ""

    @property
    def is_noisy(self) -> bool:
        return bool(self.load.noise or (isinstance(self.change, Switch) and self.change.load.noise))

    @property
    def corners(self) -> tuple[float, ...]:
        """The phases at which it jumps or turns back."""
        if isinstance(self.change, Switch):
            return self.change.start % 1, self.change.end % 1
        return (-self.change.lead % 1, (0.5 - self.change.lead) % 1) if self.change else ()

    def at(self, phase: float, beside: float) -> Load:
        """The load at this phase. At a jump, it is that on the side where `beside` lies."""
        match self.change:
            case Switch(other, start, end) if round(beside - start, 12) % 1 < round(end - start, 12):
                return other
            case Swing(peak, lead):
                share = round(abs(math.sin(math.pi * (phase + lead))), 12)  # so that the way down is the way up
                return Load(Between(self.load.impedance, peak, share), self.load.noise)
        return self.load


@dataclass(frozen=True)
class Network:
    lines: tuple[Line, ...]
    appliances: tuple[Appliance, ...] = ()
    sources: tuple[Source, ...] = ()
    name: str = field(default="", compare=False)

    @property
    def nodes(self) -> list[str]:
        """In the order in which the cables name them."""
        return list(dict.fromkeys(node for line in self.lines for node in (line.start, line.end)))

    def place_of(self, node: str) -> Where | None:
        return next(line.where for line in self.lines if node in (line.start, line.end))

    def graph(self) -> nx.MultiGraph:
        """Each edge has its `line` and its `delay`."""
        graph = nx.MultiGraph()
        for line in self.lines:
            graph.add_edge(line.start, line.end, line=line, delay=line.length * line.cable.delay)
        return graph

    def around(self, node: str) -> "Network":
        """The part that cables join to this node."""
        joined = nx.node_connected_component(self.graph(), node)
        lines = tuple(line for line in self.lines if line.start in joined)
        return Network(lines, tuple(each for each in self.appliances if each.node in joined), self.sources, self.name)
