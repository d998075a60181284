"""Random houses. `RandomWiringChannel` states the model."""

from dataclasses import replace

import numpy as np

from .cables import NAMED
from .impedances import Inductor, Resistor, Series, resonant
from .network import Appliance, Line, Load, Network, Swing, Switch

_TRUNK, _DROP = (replace(NAMED[name], name=name) for name in ("indoor-2.5", "indoor-1.5"))
_FIRST_METRES, _NEXT_METRES, _DROP_METRES = (3, 15), (1, 6), (0.5, 3)
_SUPPLY = Appliance("panel", Load(Series((Resistor(1.0), Inductor(20e-6)))), name="supply")
_SWING_FLOOR = Resistor(50.0)


def random_house(
    rng: np.random.Generator, circuits: int, sockets: int, loaded: float, varying: float
) -> tuple[Network, tuple[str, str]]:
    """A house, and two different sockets in it. The shares `loaded` and `varying` change none of the other draws."""
    lines, appliances, names = [], [_SUPPLY], []
    for circuit in range(1, circuits + 1):
        before = "panel"
        for place in range(1, sockets + 1):
            box, socket = f"j{circuit}.{place}", f"s{circuit}.{place}"
            lines.append(Line(before, box, rng.uniform(*(_FIRST_METRES if place == 1 else _NEXT_METRES)), _TRUNK))
            lines.append(Line(box, socket, rng.uniform(*_DROP_METRES), _DROP))
            appliance = _appliance(rng, socket, varying)
            appliances += [appliance] if rng.random() < loaded else []
            names.append(socket)
            before = box
    first, second = rng.choice(len(names), 2, replace=False)
    return Network(tuple(lines), tuple(appliances), name="A random house"), (names[first], names[second])


def _appliance(rng: np.random.Generator, socket: str, varying: float) -> Appliance:
    resistance, quality, frequency = rng.uniform((200, 5, 2e6), (1800, 25, 28e6)).tolist()
    varies, swings, phase, lasts = rng.random(4).tolist()
    impedance = resonant(resistance, quality, frequency)
    if varies >= varying:
        return Appliance(socket, Load(impedance))
    if swings < 0.5:
        return Appliance(socket, Load(_SWING_FLOOR), Swing(Series((_SWING_FLOOR, impedance)), phase))
    halved = Load(resonant(resistance / 2, quality, frequency))
    return Appliance(socket, Load(impedance), Switch(halved, phase, phase + lasts / 2))
