"""A cable's series impedance and shunt admittance for each metre: from its constants, its geometry or its name."""

import math
from dataclasses import dataclass

import numpy as np

from plcflow import Array

_MU0, _EPSILON0 = 4e-7 * math.pi, 8.8541878128e-12
#: Resistivities in ohm metres, at 20 °C.
METALS = {"copper": 1.72e-8, "aluminium": 2.82e-8, "aluminum": 2.82e-8}


@dataclass(frozen=True)
class Cable:
    """Two conductors. For each metre, R = resistance + skin·√f and G = conductance + 2πf·C·loss_tangent."""

    resistance: float
    inductance: float
    conductance: float
    capacitance: float
    skin: float = 0.0
    loss_tangent: float = 0.0
    #: Round wires pass smoothly from `resistance` to the skin effect, and have the inductance that goes with it.
    is_round: bool = False
    name: str = ""

    def per_metre(self, frequencies: Array) -> tuple[Array, Array]:
        """R + jωL and G + jωC."""
        omega = 2 * np.pi * frequencies
        if self.is_round:
            inside = np.sqrt(self.resistance**2 + 2j * self.skin**2 * frequencies)
        else:
            inside = self.resistance + self.skin * np.sqrt(frequencies)
        shunt = self.conductance + omega * (self.capacitance * (self.loss_tangent + 1j))
        return inside + omega * (1j * self.inductance), shunt

    @property
    def delay(self) -> float:
        """The seconds that a wave's front takes for a metre."""
        return math.sqrt(self.inductance * self.capacitance)


def twin(radius: float, spacing: float, permittivity: float, loss_tangent: float, resistivity: float) -> Cable:
    """Two round wires in one insulator, with `spacing` between their centres."""
    apart = spacing / (2 * radius)
    proximity = apart / math.sqrt(apart**2 - 1)  # the current crowds onto the sides that face each other
    return Cable(
        resistance=2 * resistivity / (math.pi * radius**2),
        inductance=_MU0 / math.pi * math.acosh(apart),
        conductance=0.0,
        capacitance=math.pi * _EPSILON0 * permittivity / math.acosh(apart),
        skin=proximity * math.sqrt(_MU0 * resistivity / math.pi) / radius,
        loss_tangent=loss_tangent,
        is_round=True,
    )


def sector(radius: float, gap: float, permittivity: float, loss_tangent: float, resistivity: float) -> Cable:
    """Sector-shaped conductors, whose flat sides face each other across `gap` like the plates of a strip line."""
    return Cable(
        resistance=0.0,
        inductance=_MU0 * gap / (2 * radius),
        conductance=0.0,
        capacitance=2 * _EPSILON0 * permittivity * radius / gap,
        skin=math.sqrt(math.pi * _MU0 * resistivity) / radius,
        loss_tangent=loss_tangent,
    )


def _indoor(picofarads: float, microhenries: float, r0: float, g0: float) -> Cable:
    """As Cañete et al. give them: R = r0·1e-5·√f and G = 5·g0·1e-14·2πf."""
    return Cable(0.0, microhenries * 1e-6, 0.0, picofarads * 1e-12, r0 * 1e-5, 5e-14 * g0 / (picofarads * 1e-12))


#: docs/wiring.md says where each comes from.
NAMED = {
    "NAYY150SE": sector(13.82e-3, 3.6e-3, 4, 0.01, METALS["aluminium"]),
    "NAYY50SE": sector(7.98e-3, 2.8e-3, 4, 0.01, METALS["aluminium"]),
    "overhead-mv": Cable(0.03, 1.9e-6, 1.5e-6, 8e-12),
    "indoor-1.5": _indoor(15, 1.08, 12, 30.9),
    "indoor-2.5": _indoor(17.5, 0.96, 9.34, 34.7),
    "indoor-4": _indoor(20, 0.87, 7.55, 38.4),
    "indoor-6": _indoor(25, 0.78, 6.25, 42.5),
    "indoor-10": _indoor(33, 0.68, 4.98, 49.3),
}
