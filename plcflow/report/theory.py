"""Closed-form error rates of uncoded, Gray-labelled modulations in white Gaussian noise."""

import numpy as np

from ..core.stream import Array

_BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12}
_DIFFERENTIAL_BITS = {"dbpsk": 1, "dqpsk": 2, "d8psk": 3, "d16psk": 4}


def error_rate(modulation: str, axis: str, values_db: Array, of_symbols: bool) -> Array:
    """The bit or symbol error rate against `ebn0_db`, `esn0_db` or `snr_db`.

    >>> f"{error_rate('bpsk', 'ebn0_db', np.array([9.6]), False)[0]:.1e}"
    '9.7e-06'
    """
    if bits := _DIFFERENTIAL_BITS.get(modulation):
        return _differential(bits, 10 ** (values_db / 10) * (bits if axis == "ebn0_db" else 1), of_symbols)
    bits = _BITS[modulation]
    esn0 = 10 ** (values_db / 10) * (bits if axis == "ebn0_db" else 0.5 if (axis, bits) == ("snr_db", 1) else 1)
    if modulation == "8psk":
        return _psk8(esn0, of_symbols)
    axes = min(bits, 2)
    wrong_level, wrong_bits = _pam(bits // axes, esn0 / axes)
    if of_symbols:
        return wrong_level if axes == 1 else wrong_level * (2 - wrong_level)
    return wrong_bits


def _pam(bits: int, esn0: Array) -> tuple[Array, Array]:
    """One axis. Crossing each further boundary changes the count of wrong bits by one, up or down."""
    from scipy.special import ndtr

    levels = np.arange(1 << bits)
    gray = levels ^ (levels >> 1)
    half_gap = np.sqrt(6 * esn0 / (len(levels) ** 2 - 1))  # in standard deviations
    wrong = np.zeros_like(esn0)
    for sent in levels:
        steps = np.diff(np.bitwise_count(gray[sent:] ^ gray[sent]).astype(int))
        wrong += 2 * steps @ ndtr(-np.outer(2 * np.arange(len(steps)) + 1, half_gap))
    return 2 * (1 - 1 / len(levels)) * ndtr(-half_gap), wrong / (bits * len(levels))


def _psk8(esn0: Array, of_symbols: bool) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def beyond(angle: float) -> Array:
        """The chance that the phase is off by more than this, either way, by Craig's integral."""
        phases = (nodes + 1) / 2 * (np.pi - angle)
        terms = np.exp(-np.outer(esn0, (np.sin(angle) / np.sin(phases)) ** 2))
        return np.asarray(terms @ weights * (np.pi - angle) / (2 * np.pi))

    # On average 1, 2, 2 and 2 bits are wrong at 1, 2, 3 and 4 sectors away.
    return beyond(np.pi / 8) if of_symbols else (beyond(np.pi / 8) + beyond(3 * np.pi / 8)) / 3


def _differential(bits: int, esn0: Array, of_symbols: bool) -> Array:
    """Detection from two symbols. Like `_pam`, it adds what crossing each boundary does to the count of wrong bits."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    size = 1 << bits

    def beyond(angle: float) -> Array:
        """The chance that the turn is off by more than this, either way, by Pawula's integral."""
        phases = (nodes + 1) / 2 * (np.pi - angle)
        terms = np.exp(-np.outer(esn0, np.sin(angle) ** 2 / (1 + np.cos(angle) * np.cos(phases))))
        return np.asarray(terms @ weights * (np.pi - angle) / (2 * np.pi))

    gray = np.arange(size) ^ np.arange(size) >> 1
    steps = np.diff([np.bitwise_count(gray ^ np.roll(gray, away)).mean() for away in range(size // 2 + 1)])
    crossed = np.array([beyond((2 * boundary + 1) * np.pi / size) for boundary in range(size // 2)])
    return np.asarray(crossed[0] if of_symbols else steps @ crossed / bits)
