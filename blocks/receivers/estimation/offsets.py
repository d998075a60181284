"""The turn that a carrier offset and a clock offset give each carrier from one OFDM symbol to the next.

Carrier k turns by a + b·x[k] radians a symbol, where x[k] is its frequency over the highest in use. An array of
`turns` is (frames, 2), with a and b.
"""

import math

import numpy as np

from plcflow import Array

#: The search's step, and the width of the bands that it takes as one, in radians over a whole frame.
_STEP = 1.0
#: The most points in the search for one frame.
_MAX_SEARCH = 1 << 23


class Search:
    """The turns, on a grid, under which each carrier's pilots add up most strongly, whatever its gain."""

    def __init__(self, pilots: Array, x: Array, most: tuple[float, float]) -> None:
        symbols = np.flatnonzero(pilots.any(axis=1))
        used = np.flatnonzero(np.count_nonzero(pilots, axis=0) > 1)
        self._used = used = used[np.argsort(x[used])]
        #: The symbols up to the last that has a pilot.
        self.span = span = int(symbols[-1]) + 1
        self._matched = pilots[:span, used].conj() / np.linalg.norm(pilots[:, used], axis=0)
        #: The symbols between two pilots of a carrier are a multiple of this, so turns repeat every 2π over it.
        self.spacing = int(np.gcd.reduce(np.concatenate([np.diff(np.flatnonzero(c)) for c in self._matched.T])))
        a, b = (np.linspace(-each, each, 2 * math.ceil(each * (span - 1) / _STEP) + 1) for each in most)
        self._grid = np.stack(np.meshgrid(a, b, indexing="ij"), axis=-1).reshape(-1, 2)
        band = np.floor(x[used] * most[1] * span / _STEP)
        self._starts = np.flatnonzero(np.diff(band, prepend=-np.inf))
        centres = np.add.reduceat(x[used], self._starts) / np.diff(self._starts, append=len(used))
        if len(b) * span * max(len(a), len(centres)) > _MAX_SEARCH:
            raise ValueError(f"pilots over {span} symbols make the search too large. Lower max_ppm or max_offset")
        lags = np.arange(1, span)
        self._by_clock = np.exp(-1j * lags[:, None, None] * centres[:, None] * b)  # (lags, bands, b)
        self._by_carrier = np.exp(-1j * np.outer(a, lags))

    def best(self, symbols: Array) -> Array:
        found = np.multiply(np.take(symbols[:, : self.span], self._used, axis=2), self._matched)
        # A carrier's own power limits its vote, so that no interferer can outvote the rest.
        powers = (np.abs(found) ** 2).sum(axis=1)
        scale = powers + powers.mean(axis=1, keepdims=True)
        spectra = np.abs(np.fft.fft(found, 2 * self.span, axis=1)) ** 2 / (scale[:, None] + 1e-300)
        lagged = np.fft.ifft(np.add.reduceat(spectra, self._starts, axis=2), axis=1)[:, 1 : self.span]
        scores = (self._by_carrier @ (lagged[:, :, None] @ self._by_clock)[:, :, 0]).real
        return np.asarray(self._grid[scores.reshape(len(symbols), -1).argmax(axis=1)])
