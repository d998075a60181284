"""Impedances against frequency. Each is a value that can be compared and hashed, and none is ever infinite."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from plcflow import Array, Where

#: The ohms of a short, and the siemens of an open.
TINY = 1e-15


def inverse(values: Array) -> Array:
    """Ohms to siemens or back. No real part is negative, so nothing is divided by zero."""
    return np.asarray(1 / (values + TINY))


class Impedance(Protocol):
    def ohms(self, frequencies: Array) -> Array: ...


@dataclass(frozen=True)
class Resistor:
    resistance: float

    def ohms(self, frequencies: Array) -> Array:
        return np.full(frequencies.shape, self.resistance, complex)


OPEN, SHORT = Resistor(1 / TINY), Resistor(0.0)


@dataclass(frozen=True)
class Inductor:
    inductance: float

    def ohms(self, frequencies: Array) -> Array:
        return frequencies * (2j * np.pi * self.inductance)


@dataclass(frozen=True)
class Capacitor:
    capacitance: float

    def ohms(self, frequencies: Array) -> Array:
        return inverse(frequencies * (2j * np.pi * self.capacitance))


@dataclass(frozen=True)
class Series:
    parts: tuple[Impedance, ...]

    def ohms(self, frequencies: Array) -> Array:
        return np.asarray(sum(part.ohms(frequencies) for part in self.parts))


@dataclass(frozen=True)
class Parallel:
    parts: tuple[Impedance, ...]

    def ohms(self, frequencies: Array) -> Array:
        return inverse(np.asarray(sum(inverse(part.ohms(frequencies)) for part in self.parts)))


def resonant(resistance: float, quality: float, frequency: float) -> Parallel:
    """Z = R / (1 + jQ(f / f0 - f0 / f))."""
    omega, reactance = 2 * np.pi * frequency, resistance / quality
    return Parallel((Resistor(resistance), Inductor(reactance / omega), Capacitor(1 / (reactance * omega))))


@dataclass(frozen=True)
class Between:
    """`share` of the way from one impedance to another."""

    first: Impedance
    second: Impedance
    share: float

    def ohms(self, frequencies: Array) -> Array:
        return (1 - self.share) * self.first.ohms(frequencies) + self.share * self.second.ohms(frequencies)


class Measured:
    """The curve through measured points, in log |Z| and phase against log f, which is exact for an L or a C.

    Beyond the ends the size stays level. Below them the phase goes to zero at 0 Hz, or it would ring for ever.
    """

    def __init__(self, frequencies: Array, ohms: Array) -> None:
        from scipy.interpolate import PchipInterpolator

        self.low, self.high = float(frequencies[0]), float(frequencies[-1])
        # A point at 0 Hz has no logarithm, so it stands for one well below the next.
        self._lowest = self.low or float(frequencies[1]) * 1e-3
        sizes = np.log(np.clip(np.abs(ohms), TINY, 1 / TINY))
        with np.errstate(all="ignore"):
            self._curve = PchipInterpolator(
                np.log(np.maximum(frequencies, self._lowest)), np.column_stack([sizes, np.angle(ohms)])
            )

    def ohms(self, frequencies: Array) -> Array:
        size, phase = self._curve(np.log(np.clip(frequencies, self._lowest, self.high))).T
        return np.asarray(np.exp(size + 1j * phase * np.minimum(frequencies / self._lowest, 1)))


@dataclass(frozen=True)
class Source:
    """A file that an impedance comes from, the band in which it may be used, and where the network names it."""

    path: Path
    low: float
    high: float
    where: Where | None
