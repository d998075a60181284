"""The layout of an OFDM symbol: its transform on plain arrays, and what a channel and noise do to each carrier."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from plcflow import Array, Noise

from ...dsp import fft
from ...dsp.periodic import floats
from . import kernels


class OfdmGrid:
    """A transform of `size` points that carries items on `bins`, in that order, behind a cyclic prefix.

    It is orthonormal: the `size` samples of a symbol's body have the energy of its items, real or complex.
    """

    def __init__(self, size: int, bins: ArrayLike, prefix: int = 0, real: bool = False) -> None:
        given = np.asarray(bins, np.int64)
        lowest, highest = (1, (size - 1) // 2) if real else (-(size // 2), size - 1)
        if not 0 <= prefix <= size:
            raise ValueError(f"the prefix takes 0 to {size} samples, the length of the symbol it copies, not {prefix}")
        if not given.size:
            raise ValueError("no carrier is left in use")
        for outside in given[(given < lowest) | (given > highest)][:1]:
            kind = "real" if real else "complex"
            raise ValueError(f"a {kind} transform of {size} has carriers {lowest} to {highest}, but not {outside}")
        self.size, self.prefix, self.real = size, prefix, real
        self.bins: Array = given % size
        for twice in np.flatnonzero(np.bincount(self.bins) > 1)[:1]:
            raise ValueError(f"carrier {twice} is used twice")
        #: The items in a symbol, and its samples with the prefix.
        self.carriers, self.length = len(given), size + prefix
        self.dtype = np.dtype(np.float32 if real else np.complex64)
        self._points = size // 2 if real and not size % 2 else size  # of the complex transform
        starts = np.flatnonzero(np.diff(self.bins, prepend=-2) != 1)
        self._runs = 2 * np.column_stack([starts, self.bins[starts], np.diff(starts, append=self.carriers)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OfdmGrid) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[int, int, bool, bytes]:
        return self.size, self.prefix, self.real, self.bins.tobytes()

    def modulate(self, items: Array) -> Array:
        """(symbols, carriers) to (symbols, prefix + size)."""
        out: Array = np.empty((len(items), self.length), self.dtype)
        if fft.is_supported(self._points):
            given, prefix = _as_floats(items, self.carriers, np.complex64), self.prefix * out.itemsize // 4
            kernels.modulate(given, self._runs, self.real, prefix, *self._tables(), out.reshape(-1).view(np.float32))
            return out
        spectrum = np.zeros((len(items), self.size // 2 + 1 if self.real else self.size), np.complex64)
        spectrum[:, self.bins] = items * np.float32(0.5**0.5) if self.real else items
        (np.fft.irfft if self.real else np.fft.ifft)(spectrum, self.size, norm="ortho", out=out[:, self.prefix :])
        out[:, : self.prefix] = out[:, self.size :]
        return out

    def demodulate(self, samples: Array, advance: int = 0) -> Array:
        """(symbols, prefix + size) to (symbols, carriers).

        The window starts `advance` samples before the end of the prefix. That turns no carrier's phase.
        """
        if not 0 <= advance <= self.prefix:
            raise ValueError(f"the window can advance by 0 to {self.prefix} samples, not {advance}")
        if fft.is_supported(self._points):
            out, each = np.empty((len(samples), self.carriers), np.complex64), self.dtype.itemsize // 4
            given, found = _as_floats(samples, self.length, self.dtype), out.reshape(-1).view(np.float32)
            kernels.demodulate(given, self._runs, self.real, self.prefix * each, advance * each, *self._tables(), found)
            return out
        body = samples[:, self.prefix :].astype(self.dtype)
        body[:, self.size - advance :] = samples[:, self.prefix - advance : self.prefix]
        items = np.take((np.fft.rfft if self.real else np.fft.fft)(body, norm="ortho"), self.bins, axis=1)
        return items * np.float32(2**0.5) if self.real else items

    def _tables(self) -> tuple[Array, Array]:
        return fft.twiddles(self._points), fft.workspace(self._points)

    def spectrum(self, powers: ArrayLike) -> Array:
        """The power on each of the `size` bins, given that on each carrier. A real signal has a mirror image."""
        on_bins = np.zeros(self.size)
        on_bins[self.bins] = powers
        if self.real:
            on_bins[-self.bins] = powers
        return on_bins

    def noise_on_carriers(self, noise: Noise) -> Array:
        """The variance that each carrier gets from this noise, with what the window leaks from other frequencies."""
        return noise.spectrum(self.size)[self.bins] * (2 if self.real else 1)

    def gains_and_interference(self, taps: Array, delays: Array, clear: range, powers: Array) -> tuple[Array, Array]:
        """Each carrier's gain, and the power that other carriers and symbols leak into it.

        A tap whose delay is e samples outside the `clear` range brings e samples of a neighbouring symbol into the
        window, in place of the symbol's own. With T the transform of those taps over e, carrier l then leaks into
        carrier k by |T(l) - T(k)| / (2·size·sin(π(l - k) / size)), once from each of the two symbols.
        """
        size, sent = self.size, self.spectrum(powers)
        gains, leaked = _transform(taps, delays, size), np.zeros(size)
        coupling = np.fft.fft(np.append(0, (2 * size * np.sin(np.pi * np.arange(1, size) / size)) ** -2.0))

        def spread(values: Array) -> Array:
            return np.fft.ifft(np.fft.fft(values) * coupling)

        for edge, direction in ((clear.start, -1), (clear.stop - 1, 1)):
            excess = (delays - edge) * direction
            near, far = (excess > 0) & (excess < size), excess >= size
            if near.any():
                tail = _transform(taps[near], delays[near] - edge, size)
                lost = _transform(taps[near] * excess[near] / size, delays[near], size)
                others = spread(sent * np.abs(tail) ** 2) - 2 * tail.conj() * spread(sent * tail)
                leaked += 2 * np.maximum(others.real + np.abs(tail) ** 2 * spread(sent).real, 0)
                leaked += sent * np.abs(lost) ** 2
                gains -= lost
            gains -= _transform(taps[far], delays[far], size)
            leaked += sent * np.sum(np.abs(taps[far]) ** 2)
        return gains[self.bins], leaked[self.bins]


def best_advance(taps: Array, delays: Array, guard: int) -> int:
    """The least advance of the window, from 0 to `guard`, that lets the least energy in from neighbouring symbols."""
    energy = np.abs(taps) ** 2
    before, after = np.append(0, np.cumsum(energy)), np.append(np.cumsum(energy[::-1])[::-1], 0)
    advances = np.arange(guard)
    gained, lost = before[np.searchsorted(delays, -advances)], after[np.searchsorted(delays, guard - advances)]
    return int(np.count_nonzero(gained > lost))


def _as_floats(rows: Array, length: int, dtype: DTypeLike) -> Array:
    if rows.shape[1:] != (length,):
        raise ValueError(f"symbols must have the shape (count, {length}), not {rows.shape}")
    return floats(np.ascontiguousarray(rows, dtype))


def _transform(taps: Array, delays: Array, size: int) -> Array:
    folded = np.zeros(size, np.complex128)
    np.add.at(folded, delays % size, taps)
    return np.fft.fft(folded)
