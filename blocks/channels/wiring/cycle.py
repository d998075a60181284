"""Half a mains cycle as a row of moments, with a cross-fade from each to the next."""

import functools
import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from plcflow import Array

from ...dsp.varying import Schedule
from .circuit import Circuit, Moment
from .network import Swing

#: Half way between two moments, their mean is within this share of the truth...
TOLERANCE = 0.01
#: ...at these frequencies, against the RMS level at the nearest few, down to 80 dB below the peak.
_TRIED = np.concatenate([np.geomspace(1e4, 2e6, 64, endpoint=False), np.linspace(2e6, 1e8, 320)])
_NEAREST, _FLOOR = 16, 1e-4
MOST_STRETCHES = 512


@dataclass(frozen=True, eq=False)
class Cycle:
    moments: list[Moment]
    schedule: Schedule
    is_accurate: bool = True

    @property
    def varies(self) -> bool:
        return len(self.moments) > 1


@functools.lru_cache(maxsize=16)
def cycle_of(circuit: Circuit, frozen: float | None) -> Cycle:
    """`frozen` is a phase, in half cycles, at which the mains stands still."""
    if frozen is not None:
        return Cycle([circuit.at(frozen)], Schedule.still())
    appliances = circuit.network.appliances
    corners = sorted({0.0, 1.0, *(round(phase, 9) for each in appliances for phase in each.corners)})
    swings = any(isinstance(each.change, Swing) for each in appliances)
    sampled = functools.cache(_sampled)
    waiting, is_accurate = deque(itertools.pairwise(corners)), True
    stretches: list[tuple[float, Moment, Moment]] = []
    while waiting:
        start, end = waiting.popleft()
        middle = (start + end) / 2
        first, between, last = (circuit.at(phase, middle) for phase in (start, middle, end))
        if swings and not _is_straight(sampled(first), sampled(between), sampled(last)):
            if len(stretches) + len(waiting) + 1 < MOST_STRETCHES:
                waiting += [(start, middle), (middle, end)]
                continue
            is_accurate = False
        stretches.append((start, first, last))
    stretches.sort(key=lambda stretch: stretch[0])
    moments = list(dict.fromkeys(moment for _, first, last in stretches for moment in (first, last)))
    numbers = {moment: number for number, moment in enumerate(moments)}
    edges = np.array([*(start for start, _, _ in stretches), 1.0])
    ends = np.array([(numbers[first], numbers[last]) for _, first, last in stretches])
    return Cycle(moments, Schedule(edges, ends), is_accurate)


def _sampled(moment: Moment) -> Array:
    """The gain and the noise's amplitude, in groups of neighbouring frequencies."""
    return np.reshape([moment(_TRIED), np.sqrt(moment.noise(_TRIED))], (2, -1, _NEAREST))


def _is_straight(first: Array, between: Array, last: Array) -> bool:
    level = np.sqrt(np.mean(np.abs(between) ** 2, axis=2, keepdims=True))
    allowed = TOLERANCE * np.maximum(level, _FLOOR * level.max(axis=1, keepdims=True))
    return bool(np.all(np.abs((first + last) / 2 - between) <= allowed))
