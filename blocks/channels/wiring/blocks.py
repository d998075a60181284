"""The channels: wiring from a file, and random houses."""

import difflib
import functools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import networkx as nx
import numpy as np
from pydantic import Field, field_validator, model_validator

from plcflow import First, InputError, InputFile, Stream, YamlEntry

from .base import Wired
from .circuit import Circuit
from .houses import random_house
from .network import Network
from .reading import MAX_CHANGING, read_network

__all__ = ["RandomWiringChannel", "WiringChannel"]

_LISTED_DRAWS = 10_000


class WiringChannel(Wired):
    """The channel between two nodes of a network of cables and appliances, with the noise that the appliances make.

        H(f) = S21(f) = 2·√(Rt / Rr)·Vr / Vs,   for a source Vs behind Rt, and the voltage Vr across Rr

    The cables are transmission lines of two conductors, in any network, rings included. A node without a load is open.
    The wiring page of the manual describes the `network` file, and `Channel` says how the response becomes taps.

    Loads that switch or swing with the mains make the channel vary in each half cycle. Later blocks are then told the
    mean response, and the rest as noise. `frozen_degrees` holds the mains still. The appliances' noise is in volts
    across 50 ohms, unless `unit_dbm_hz` is given, and `normalize` scales it with the signal.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous.
    Reports the RMS `delay_spread` in seconds, `delay_spread_samples`, the signal's `gain_db`, the
    `median_impedance_ohms` that the transmitter sees, and a `picture` of the network. At 400 `frequencies` in the
    signal's band it reports `response_db`, `impedance_ohms`, `impedance_degrees` and any `noise_dbm_hz`, all before
    `normalize`. A channel that varies adds `lowest_db` and `highest_db`, and `variation_db`: the power of the signal's
    varying part over that of its steady part.

    >>> _ = open("house.yaml", "w").write('''
    ... cables: [{from: a, to: b, length: 40 m, cable: {l: 250 nH/m, c: 100 pF/m}}]   # of 50 ohms
    ... loads: {b: 50}''')
    >>> line = WiringChannel(network="house.yaml", transmitter="a", receiver="b", sample_rate=50e6)
    >>> (run_block(line, [3, 0, 0]).round(4) + 0).tolist()
    [2.0, 0.0, 0.0]
    >>> float(line.input_impedance(2.5e6).real.round(6))   # half a wave, so it sees the load beside the receiver
    25.0
    """

    network: InputFile = Field(description="A YAML file of cables and loads")
    transmitter: str = Field(description="The node of the modem that sends")
    receiver: str = Field(description="The node of the modem that receives; it may be the same")
    params: dict[str, bool | float | str] = Field({}, description="Values for the network file's own params")

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        _ = self._circuit  # now, so that a fault is this block's and not that of a loading that names it

    @field_validator("transmitter", "receiver", mode="before")
    @classmethod
    def _may_be_a_number(cls, node: Any) -> Any:
        return getattr(node, "text", str(node)) if isinstance(node, int) and not isinstance(node, bool) else node

    @functools.cached_property
    def _whole(self) -> Network:
        return read_network(self.network, self.params)

    @functools.cached_property
    def _circuit(self) -> Circuit:
        whole = self._whole
        first, second = (
            YamlEntry(node).one_of(whole.nodes, f"node in {self.network.name}")
            for node in (self.transmitter, self.receiver)
        )
        if not nx.has_path(whole.graph(), first, second):
            cause = f"no cables join the transmitter at {first} to the receiver at {second}."
            raise InputError(cause, whole.place_of(second), _likely_slip(whole, first))
        return Circuit(whole.around(first), (first, second), self._ohms)

    @property
    def _cautions(self) -> list[str]:
        joined = set(self._circuit.network.nodes)
        apart = [node for node in self._whole.nodes if node not in joined]
        if not apart:
            return super()._cautions
        names = ", ".join(apart[:5]) + (f" and {len(apart) - 5} more" if len(apart) > 5 else "")
        place = self._whole.place_of(apart[0])
        found = (
            f"{self.network.name}:{place and place.line}: no cables join {names} to the modems, so they are left out"
        )
        return [f"{found}. {_likely_slip(self._whole, self._circuit.ports[0])}".strip(), *super()._cautions]

    def data_files(self) -> Iterable[Path]:
        return [self.network, *dict.fromkeys(source.path for source in self._whole.sources)]


def _likely_slip(network: Network, node: str) -> str:
    """A hint, if a name in the part around this node is nearly one outside it."""
    joined = network.around(node).nodes
    outside = sorted(set(network.nodes) - set(joined))[:20]
    pairs = [(name, near) for name in outside for near in difflib.get_close_matches(name, joined, 1, 0.85)]
    return f"Are {pairs[0][0]} and {pairs[0][1]} one node?" if pairs else ""


class RandomWiringChannel(Wired):
    """The channel between two random sockets of a random house, worked out as `WiringChannel` does.

    A panel feeds `circuits` chains of `sockets` junction boxes each, by `indoor-2.5` cable. The first box is 3 to 15 m
    away, and each further one 1 to 6 m. A socket hangs from each box on 0.5 to 3 m of `indoor-1.5`. The supply is
    1 ohm and 20 µH at the panel. The share `loaded` of the sockets hold an appliance, with

        Z = R / (1 + jQ(f / f0 - f0 / f)),   R from 200 to 1800 ohms, Q from 5 to 25, f0 from 2 to 28 MHz

    Of the share `varying` of those, half switch to Z / 2 for up to half of the time, and half swing from 50 ohms to
    50 + Z. Every draw is uniform. The appliances are meant for 1 to 30 MHz. The layout is our own, and is not fitted
    to measured houses.

    Each batch of frames meets a new house, which later blocks follow; `batch_frames` sets how many frames that is.
    `draw` pins one instead, the same for any seed, point and block name.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous.
    Reports what `WiringChannel` does: the numbers as means over the draws, and the curves and the picture for the
    first. `gains_db` and `delay_spreads` list the first 10,000 draws.

    Reference: the loads are those of Cañete et al., A channel model proposal for indoor power line communications.

    >>> trace = trace_block(RandomWiringChannel(draw=1, sample_rate=60e6), np.ones(8))
    >>> -70 < trace.metrics["gain_db"] < -10, 20e-9 < trace.metrics["delay_spread"] < 1e-6
    (True, True)
    """

    draw: int | None = Field(None, ge=0, description="The number of one house to keep; by default each batch draws")
    circuits: int = Field(5, ge=1, le=50, description="Chains of sockets that leave the panel")
    sockets: int = Field(4, ge=1, le=50, description="Sockets on each circuit")
    loaded: float = Field(0.5, ge=0, le=1, description="The chance that a socket holds an appliance")
    varying: float = Field(0.0, ge=0, le=1, description="The chance that an appliance switches or swings")

    @model_validator(mode="after")
    def _has_two_sockets(self) -> Self:
        if self.circuits * self.sockets < 2:
            raise ValueError("a house needs at least two sockets")
        if (changing := self.circuits * self.sockets * self.loaded * self.varying) > MAX_CHANGING:
            raise ValueError(f"about {changing:.0f} loads would switch or swing; the limit is {MAX_CHANGING}")
        return self

    @property
    def redraws(self) -> bool:
        return self.draw is None

    @property
    def _has_changing_loads(self) -> bool:
        return bool(self.loaded and self.varying)

    def _drawn(self, rng: np.random.Generator) -> Circuit:
        return Circuit(*random_house(rng, self.circuits, self.sockets, self.loaded, self.varying), self._ohms)

    @functools.cached_property
    def _circuit(self) -> Circuit:
        if self.draw is None:
            raise ValueError("a random house has no one response until draw pins it")
        return self._drawn(np.random.default_rng(self.draw))

    def configure(self, samples: Stream) -> Stream:
        if self.draw is None:
            self._circuit = self._drawn(self.rng)
        out = super().configure(samples)
        if self.loaded and self._results["frequencies"].value.max() < 1e6:
            self.warn("its appliances are a model for 1 to 30 MHz, and at this signal's frequencies are nearly shorts")
        return out

    def report(self) -> dict[str, Any]:
        found = super().report()
        gain_db = 10 * math.log10(found["power_gain"]) if found["power_gain"] else -math.inf
        listed = {"gains_db": gain_db, "delay_spreads": found["delay_spread"]}
        return found | {name: First(np.array([value]), _LISTED_DRAWS) for name, value in listed.items()}
