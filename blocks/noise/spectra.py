"""Filters that give white noise a wanted spectrum."""

from collections.abc import Callable

import numpy as np

from plcflow import Array

from ..dsp.shaped import shaping_taps

TOLERANCE_DB = 0.25
#: A spectrum is followed this far below its peak. Much lower, the rounding of float32 transforms would fill it in.
DEPTH_DB = 100.0
_MAX_TAPS = 1 << 15


def taps_following(wanted_db: Callable[[Array], Array], is_complex: bool, least: float = 0) -> tuple[Array, float]:
    """The shortest filter whose gain in dB follows a function of cycles per sample, and its worst error in dB.

    It has at least `least` taps, so that no detail of the spectrum falls between the points that are compared.
    """
    length = 64
    while length < min(least, _MAX_TAPS):
        length *= 2
    while True:
        cycles = np.fft.fftfreq(4 * length)
        wanted = wanted_db(cycles)
        taps = shaping_taps(10 ** (wanted[::4] / 10), is_complex)
        error = np.abs(20 * np.log10(np.abs(np.fft.fft(taps, 4 * length)) + 1e-300) - wanted)
        # A complex band's two edges meet in a step, which no filter follows.
        worst = float(error[np.abs(cycles) < 0.49].max() if is_complex else error.max())
        if worst <= TOLERANCE_DB or length == _MAX_TAPS:
            return taps, worst
        length *= 2


def unit_filter(density: Array, is_complex: bool) -> Array:
    """For a description: taps of unit energy that have this spectrum at k / len cycles per sample."""
    taps = np.fft.fftshift(np.fft.ifft(np.sqrt(density / density.mean())))
    return np.asarray(taps if is_complex else taps.real)


def floored(density_db: Array) -> Array:
    return np.asarray(np.maximum(density_db, density_db.max() - DEPTH_DB))


def too_steep(error_db: float) -> str:
    return f"the spectrum is too steep for this sample rate, and is off by up to {error_db:.1f} dB"
