"""A complex tone whose samples come from their own numbers, so that neither rounding nor the buffers can add up."""

import numpy as np

from plcflow import Array

_STRETCH = 256


def tone(cycles: float, numbers: Array) -> Array:
    """exp(j2π·cycles·n) for these n."""
    return np.asarray(np.exp(2j * np.pi * (cycles * numbers % 1)))


class Oscillator:
    """Multiplies a stream by amplitude·exp(j2π·cycles·n), with n = 0 at its first sample."""

    def __init__(self, cycles: float, amplitude: float = 1.0) -> None:
        self._cycles, self._count = cycles, 0
        self._fine = amplitude * tone(cycles, np.arange(_STRETCH))

    def mixed(self, x: Array) -> Array:
        first, skipped = divmod(self._count, _STRETCH)
        self._count += x.size
        coarse = tone(self._cycles, np.arange(first, -(-self._count // _STRETCH)) * _STRETCH)
        wave = np.outer(coarse, self._fine).reshape(-1)[skipped : skipped + x.size]
        return np.asarray((wave.reshape(x.shape) * x).astype(np.complex64))
