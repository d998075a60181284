"""The sums that a regression of received items on sent ones needs, for each place in a period."""

import numpy as np

from ..core.stream import Array


class Sums:
    """For each place in the period, and for even and odd periods apart: Σ|x|², Σy·x*, Σ|y|² and Σy²."""

    def __init__(self, period: int) -> None:
        self.rows = np.zeros((2, 1))
        self.xx, self.yy = np.zeros((2, 2, period))
        self.yx, self.squares = np.zeros((2, 2, period), complex)
        self.is_flat = False  # real symbols in complex samples: only the noise along them matters

    def add(self, x: Array, y: Array) -> None:
        """Both are (periods, places)."""
        self.is_flat = np.iscomplexobj(y) and not (np.iscomplexobj(x) and x.imag.any())
        step = 2 * max(1, (1 << 13) // x.shape[1])  # pieces that stay in the cache
        for start in range(0, len(x), step):
            for half in (0, 1):
                sent, got = (each[start + half : start + step : 2].astype(complex) for each in (x, y))
                self.rows[half] += len(sent)
                self.xx[half] += _energies(sent)
                self.yy[half] += _energies(got)
                self.yx[half] += np.einsum("ij,ij->j", got, sent.conj())
                if self.is_flat:
                    self.squares[half] += np.einsum("ij,ij->j", got, got)

    def gains(self) -> Array:
        return np.asarray(self.yx.sum(axis=0) / np.maximum(self.xx.sum(axis=0), 1e-300))

    def rest(self) -> tuple[Array, Array]:
        """The energy that no gain accounts for, and the items that it is spread over."""
        xx, items = np.maximum(self.xx, 1e-300), (self.rows - 1) * (self.xx > 0)
        return np.maximum(self.yy - np.abs(self.yx) ** 2 / xx, 0) * (items > 0), items

    def rest_along(self, gains: Array) -> Array:
        """Twice the part of that energy that lies along real symbols. For circular noise it is the same."""
        turn = np.exp(-2j * np.angle(gains))
        extra = ((self.squares - self.yx**2 / np.maximum(self.xx, 1e-300)) * turn).real
        rest, items = self.rest()
        return np.asarray(np.maximum(rest + extra, 0) * (items > 0))

    def explained(self) -> float:
        """The share of y's power that is a steady gain times x, where anything was sent."""
        (rest, items), sent = self.rest(), self.xx > 0
        total = float(self.yy[sent].sum())
        return 1 - float((rest * self.rows / np.maximum(items, 1))[sent].sum()) / total if total else 0.0

    def typically_explained(self) -> float:
        """The same, or the median over places if that is more: an equalizer lets a few weak carriers swamp the rest."""
        (rest, items), total = self.rest(), self.yy.sum(axis=0)
        shares = 1 - (rest * self.rows / np.maximum(items, 1)).sum(axis=0) / np.maximum(total, 1e-300)
        shares = shares[(total > 0) & self.xx.any(axis=0)]
        return max(self.explained(), float(np.median(shares)) if len(shares) else 0.0)


def _energies(rows: Array) -> Array:
    parts = rows.view(np.float64)
    return np.asarray(np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1))
