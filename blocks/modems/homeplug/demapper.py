"""Soft differential detection, with the signal and the noise measured on the packet itself."""

import numpy as np

from plcflow import Array, Llrs, Samples, Stream

from ...receivers.local_noise import neighbour_means
from .profile import MAX_SYMBOLS, Headers, ModemBlock

__all__ = ["HomePlugDemapper"]

_SPAN = 9  # carriers over which an impulse's noise is averaged
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal variable
_NOISE_ALONE = 1.3  # about the SNR that the amplitudes of pure noise seem to have
_BEST_SNR = 30.0  # more adds nothing, and would let an impulse that was missed outweigh many good bits


class HomePlugDemapper(ModemBlock):
    """Turn each carrier's changes of phase into LLRs, trusting it less wherever the noise is high.

        likelihood of a turn θ = I0(|u[s-1] + u[s] exp(-jθ)|),   u[s] = 2 a y[s] / σ²[s]

    The amplitude a of a carrier is its median over the packet, and its steady noise comes from the median deviation
    from that. Where the deviations of a symbol's neighbouring carriers are well above the steady noise, as under an
    impulse, σ² rises with them.

    `in` and `header` come from HomePlugDetector. `out` has a frame for each packet, in HomePlugEncoder's order.

    >>> carriers = np.ones((161, 76), complex)
    >>> carriers[2:, 0] = -1  # the first carrier turns over at the second payload symbol
    >>> llrs = run_block(HomePlugDemapper(), carriers.reshape(1, -1), [[1, 15, 0]])
    >>> np.flatnonzero(llrs < 0).tolist()
    [76]
    """

    inputs = {"in": Samples, "header": Headers}
    outputs = {"out": Llrs}

    def needs(self, carriers: Stream, header: Stream) -> tuple[int, int]:
        return self._packet_frames(carriers, (MAX_SYMBOLS + 1) * self.profile.carriers)

    def configure(self, carriers: Stream, header: Stream) -> Stream:
        return carriers.resized(self.profile.bit_frame).to(Llrs)

    def work(self, carriers: Array, headers: Array) -> Array:
        out = np.zeros((len(carriers), self.profile.bit_frame), np.float32)
        for row, frame, packet in zip(out, carriers, self.profile.packets(headers), strict=True):
            symbols = frame.reshape(MAX_SYMBOLS + 1, -1)[: packet.symbols + 1]
            llrs = _turn_llrs(symbols * _weights(np.abs(symbols)), packet.mode.bits)
            row[: llrs.size] = llrs.ravel()
        return out


def _median(values: Array) -> Array:
    """Over an odd number of symbols. A sort of contiguous rows is several times faster than np.median."""
    rows = values.T.copy()
    rows.sort(axis=1)
    return rows[:, len(values) // 2].copy()


def _weights(amplitudes: Array) -> Array:
    """2 a / σ² for each of the (symbols, carriers)."""
    level = _median(amplitudes)
    unit = max(float(level.max()), 1e-9 * float(amplitudes.max()), 1e-30)
    level /= unit
    # Only the half of the noise that lies along the signal changes its amplitude.
    deviations = 2 * (amplitudes / unit - level) ** 2
    steady = _median(deviations) / _MEDIAN_OF_SQUARE + level**2 / _BEST_SNR + 1e-12
    impulses = neighbour_means(deviations - 2 * steady, _SPAN).clip(min=0)
    signal = level * (1 - _NOISE_ALONE * steady / (level**2 + 1e-12)).clip(min=0.15)
    return np.asarray(2 * signal / (steady + impulses) / unit)


def _turn_llrs(weighted: Array, bits: int) -> Array:
    """With ln I0(x) taken as √(x² + 4) - 2, which is right for small x and has the right slope for large x."""
    power = weighted.real**2 + weighted.imag**2
    both, cross = power[1:] + power[:-1] + 4, 2 * weighted[1:] * weighted[:-1].conj()
    stay, half = np.sqrt(np.abs(both + cross.real)), np.sqrt(np.abs(both - cross.real))
    if bits == 1:
        return np.asarray(stay - half)
    left, right = np.sqrt(np.abs(both + cross.imag)), np.sqrt(np.abs(both - cross.imag))
    first = np.maximum(stay, left) - np.maximum(half, right)
    return np.stack([first, np.maximum(stay, right) - np.maximum(half, left)], axis=-1)
