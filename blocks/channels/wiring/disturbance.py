"""What the receiver gets beside the mean response: the appliances' noise, and the channel's own variation."""

import functools

import numpy as np

from plcflow import Array, Noise, Stream, simd

from ...dsp.convolver import Convolver, Taps
from ...dsp.shaped import Pool, shaping_taps
from ...dsp.varying import Schedule
from ...modulation.notes import OFDM
from .cycle import Cycle

#: The noise's spectrum is within this of the truth, in notches down to `_DEPTH` of the level around them...
TOLERANCE_DB = 0.25
#: ...over this share of the band. The rest is near a step or a cusp, as at 0 Hz.
_DEPTH, _COVERED = 0.1, 0.99
_LENGTHS = tuple(1 << power for power in range(7, 16))
_DESCRIBED_STATES = 8


@functools.lru_cache(maxsize=16)
def noise_taps(cycle: Cycle, rate: float, centre: float | None) -> tuple[Array, bool]:
    """For each moment, the taps that give white noise of 1 mW/Hz the appliances' spectrum; and whether they do."""
    from scipy.ndimage import uniform_filter1d

    for length in _LENGTHS:
        cycles = np.fft.fftfreq(4 * length)
        hertz, place = np.unique(np.abs((centre or 0) + rate * cycles), return_inverse=True)
        taps, is_accurate = [], True
        for moment in cycle.moments:
            wanted = moment.noise(hertz)[place]
            taps.append(shaping_taps(wanted[::4], centre is not None))
            error = np.abs(np.abs(np.fft.fft(taps[-1], 4 * length)) ** 2 - wanted)
            level = np.maximum(wanted, _DEPTH * uniform_filter1d(wanted, length // 16, mode="wrap"))
            allowed = (10 ** (TOLERANCE_DB / 10) - 1) * np.maximum(level, 1e-10 * wanted.max())
            is_accurate &= bool(np.mean(error <= allowed) >= _COVERED)
            if not is_accurate and length != _LENGTHS[-1]:
                break
        if is_accurate:
            break
    return np.array(taps), is_accurate


def described_noise(taps: Array, schedule: Schedule) -> Noise:
    """Unit white noise through these taps: its mean spectrum, and its levels through the cycle as a mixture."""
    spectra = np.fft.fft(taps, 2 * taps.shape[1])
    shape = taps[0] if len(taps) == 1 else shaping_taps(schedule.mean_square(spectra), np.iscomplexobj(taps))
    variances, shares = schedule.mean_squares(spectra).mean(axis=1), np.diff(schedule.edges)
    top = variances.max()
    state = np.digitize(variances, np.geomspace(max(variances.min(), 1e-9 * top), top, _DESCRIBED_STATES + 1)[1:-1])
    weights, sums = np.bincount(state, shares), np.bincount(state, shares * variances)
    kept = weights > 0
    levels, weights = (sums[kept] / weights[kept]).tolist(), weights[kept].tolist()
    return Noise(tuple(levels), tuple(weights), _of_unit_energy(shape), is_bursty=len(levels) > 1)


def described_variation(taps: Array, schedule: Schedule, samples: Stream) -> tuple[Noise, float]:
    """What the taps' departures from their mean make of the input, as noise; and their power gain for its signal.

    Over a whole cycle that is uncorrelated with what the mean taps give, so the two powers add.
    """
    points = max(1024, 4 * taps.shape[1]) if samples.spectrum is None else len(samples.spectrum)
    departures = np.pad(taps - schedule.mean(taps), ((0, 0), (0, -taps.shape[1] % points)))
    gains = schedule.mean_square(np.fft.fft(departures.reshape(len(taps), -1, points).sum(axis=1)))
    shape = np.ones(points) if samples.spectrum is None or not samples.spectrum.any() else samples.spectrum
    signal = gains * shape / shape.mean()
    total = (samples.power or 0) * signal + gains * sum(noise.spectrum(points) for noise in samples.noise)
    colour = (_on_carriers if OFDM.of(samples) else shaping_taps)(total, samples.is_complex)
    return Noise((float(total.mean()),), taps=_of_unit_energy(colour) if total.any() else None), float(signal.mean())


def _on_carriers(density: Array, is_complex: bool) -> Array:
    """Taps that pass the carriers' own frequencies alone. What a slow change does to one does not leak to the next."""
    period = np.fft.fftshift(np.fft.ifft(np.sqrt(density)))
    count = max(2, min(16, (1 << 20) // len(period))) * len(period)
    return np.asarray(np.resize(period if is_complex else period.real, count) * np.sin(np.linspace(0, np.pi, count)))


def _of_unit_energy(taps: Array) -> Array:
    return np.asarray(taps / np.linalg.norm(taps))


def noise_through(taps: Taps, rng: np.random.Generator) -> Pool:
    """White Gaussian noise of unit variance through the taps, steady from its first sample."""
    normals, convolver = simd.GaussianStream(rng), Convolver(taps, taps.memory, None)
    width = taps.dtype.itemsize // 4
    count = width * max(1 << 14, 2 * (taps.memory + taps.step))

    def make() -> Array:
        return np.asarray(convolver.push((normals.draw(count) * np.float32(width**-0.5)).view(taps.dtype)))

    return Pool(make)
