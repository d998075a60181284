"""Stationary noise with a given spectrum."""

from collections.abc import Callable

import numpy as np

from plcflow import Array, simd


class Pool:
    """Samples that are made in blocks of a fixed size, whatever the buffers, and handed out in any amounts."""

    def __init__(self, make: Callable[[], Array]) -> None:
        self._make = make
        self._left = make()

    def added_to(self, x: Array) -> Array:
        """A new array: `x` plus the next samples."""
        out = np.empty_like(x)
        signal, flat, done = x.reshape(-1), out.reshape(-1), 0
        while done < flat.size:
            if not self._left.size:
                self._left = self._make()
            count = min(self._left.size, flat.size - done)
            np.add(signal[done : done + count], self._left[:count], out=flat[done : done + count])
            self._left, done = self._left[count:], done + count
        return out


def shaping_taps(density: Array, is_complex: bool) -> Array:
    """A linear-phase filter whose |H|² is `density` at k / len cycles per sample, with as many taps."""
    length = len(density)
    taps: Array = np.fft.fftshift(np.fft.ifft(np.sqrt(density)))
    edge = np.minimum(np.arange(length), length - np.arange(length))
    taps *= np.sin(np.pi / 2 * np.minimum(1, edge / (length / 4))) ** 2  # flat in the middle half, to limit leakage
    taps = taps if is_complex else taps.real.copy()
    taps.flags.writeable = False
    return taps


def filtered_noise(taps: Array, variance: float, rng: np.random.Generator) -> Pool:
    """White Gaussian noise of this variance through the taps, by overlap-save. It is complex if they are."""
    from scipy import fft

    is_complex = np.iscomplexobj(taps)
    width, dtype = (2, np.complex64) if is_complex else (1, np.float32)
    forward, inverse = (fft.fft, fft.ifft) if is_complex else (fft.rfft, fft.irfft)
    overlap, size = len(taps), max(4 * len(taps), 1 << 14)
    response = (forward(taps, size) * np.sqrt(variance / width)).astype(np.complex64)
    normals = simd.GaussianStream(rng)
    white = np.empty(size, dtype)
    white[-overlap:] = normals.draw(width * overlap).view(dtype)  # so the filter starts in its steady state

    def make() -> Array:
        white[:overlap] = white[-overlap:]
        white[overlap:] = normals.draw(width * (size - overlap)).view(dtype)
        return np.asarray(inverse(forward(white) * response)[overlap:])

    return Pool(make)
