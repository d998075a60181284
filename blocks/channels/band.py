"""The band that a signal takes on the line, and how channels report on it."""

import numpy as np

from plcflow import Array

#: The share of a signal's power that may lie beyond each end of its band, if its spectrum has no sharp ends.
_SKIRT = 0.005


def band_of_signal(spectrum: Array | None, rate: float, centre: float | None) -> tuple[float, float]:
    """The lowest and highest frequencies on the line that a signal takes."""
    if spectrum is None or not spectrum.any():
        return max(0, (centre or 0) - rate / 2), (centre or 0) + rate / 2
    hertz = np.abs(np.fft.fftfreq(len(spectrum)) * rate + (centre or 0))
    order = np.argsort(hertz)
    shares, skirt = np.cumsum(spectrum[order]) / spectrum.sum(), _SKIRT if spectrum.all() else 1e-9
    low, high = hertz[order[np.searchsorted(shares, [skirt, 1 - skirt])]]
    return float(low), float(high)


def decibels(gains: Array) -> Array:
    return np.asarray(20 * np.log10(np.maximum(np.abs(gains), 1e-15))).round(3)
