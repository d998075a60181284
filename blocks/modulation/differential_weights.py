"""How far to trust each sample of constant-amplitude carriers, judged from their amplitudes alone."""

import numpy as np

from plcflow import Array, simd

_LANES = 8
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal variable
_NOISE_ALONE = 1.3  # about the SNR that the amplitudes of pure noise seem to have


@simd.kernel(inline=True)
def _deviation(amplitude: simd.Vector, level: simd.Vector) -> simd.Vector:
    """Only the half of the noise that lies along the signal changes its amplitude."""
    return 2.0 * (amplitude - level) * (amplitude - level)


@simd.kernel
def _levels(ranked: Array, best_snr: float, levels: Array, noises: Array, units: Array) -> None:
    """From each carrier's sorted amplitudes, (frames, carriers, symbols): its level and its steady noise.

    Both are in a frame's own unit, which keeps their squares within float32.
    """
    frames, carriers, symbols = ranked.shape
    middle = symbols // 2
    for frame in range(frames):
        unit = 1e-30
        for row in ranked[frame]:
            unit = max(unit, row[middle], 1e-9 * row[-1])
        units[frame] = unit
        for carrier in range(carriers):
            row = ranked[frame, carrier]
            # The median distance from the middle is the least reach of middle + 1 neighbours in rank.
            reach = np.float32(np.inf)
            for low in range(symbols - middle):
                reach = min(reach, max(row[middle] - row[low], row[np.uintp(low + middle)] - row[middle]))
            level = row[middle] / unit
            levels[frame, carrier] = level
            noises[frame, carrier] = 2 * (reach / unit) ** 2 / _MEDIAN_OF_SQUARE + level**2 / best_snr + 1e-12


@simd.kernel(flush_denormals=True)
def _weigh(amplitudes: Array, levels: Array, noises: Array, units: Array, reach: int) -> None:
    """Turn (frames, symbols, carriers) amplitudes into their weights."""
    frames, symbols, carriers = amplitudes.shape
    excess = np.zeros(carriers + 2 * reach + _LANES, np.float32)
    shares, signals = np.zeros(carriers + _LANES, np.float32), np.zeros(carriers + _LANES, np.float32)
    for i in range(carriers):
        shares[i] = 1 / (min(i, reach) + min(carriers - 1 - i, reach) + 1)
    for frame in range(frames):
        scale = 1 / units[frame]
        for i in range(carriers):
            level = levels[frame, i]
            signals[i] = 2 * scale * level * max(1 - _NOISE_ALONE * noises[frame, i] / (level**2 + 1e-12), 0.15)
        for symbol in range(symbols):
            for i in range(0, carriers, _LANES):
                count = carriers - i
                amplitude = simd.load(amplitudes, (frame, symbol, i), _LANES, count) * scale
                deviation = _deviation(amplitude, simd.load(levels, (frame, i), _LANES, count))
                simd.store(excess, reach + i, deviation - 2.0 * simd.load(noises, (frame, i), _LANES, count))
            for i in range(0, carriers, _LANES):
                total = simd.load(excess, i, _LANES)
                for offset in range(1, 2 * reach + 1):
                    total += simd.load(excess, i + offset, _LANES)
                impulse = simd.maximum(total * simd.load(shares, i, _LANES), 0.0)
                noise = simd.load(noises, (frame, i), _LANES, carriers - i) + impulse
                simd.store(amplitudes, (frame, symbol, i), simd.load(signals, i, _LANES) / noise, carriers - i)


def estimated_weights(symbols: Array, span: int, best_snr: float) -> Array:
    """2 a / σ² for each of the complex (frames, symbols, carriers)."""
    frames, _, carriers = symbols.shape
    amplitudes = np.abs(symbols)
    ranked = amplitudes.transpose(0, 2, 1).copy()
    ranked.sort(axis=2)  # of contiguous rows, which is several times faster than np.median
    levels, noises = np.empty((2, frames, carriers), np.float32)
    units = np.empty(frames)
    _levels(ranked, best_snr, levels, noises, units)
    _weigh(amplitudes, levels, noises, units, min(span // 2, carriers))
    return amplitudes
