"""The ratio of peak to average power."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, First, Mean, Peak, Samples, Stream

from ..modulation.notes import OFDM

__all__ = ["PaprMeter"]

_LEVELS_DB = np.arange(-400, 1601) / 20
_LISTED, _MOST_POINTS, _PIECE = 1000, 1 << 24, 1 << 18
#: The level at a probability is given once this many symbols are expected above it.
_ENOUGH = 10


class PaprMeter(Block):
    """Measure each symbol's ratio of peak to average power, and plot the share of symbols above each level.

        PAPR = max |x|² / mean |x|²,   over one symbol

    After `OfdmModulator` a symbol is an OFDM symbol without its prefix. Otherwise it is a frame, or `window` samples.
    The samples miss the peaks between them: `oversampling: 4` finds nearly all, by interpolating each symbol as one
    period of a signal within half the sample rate. A symbol of zeros is not counted, nor is a last part of one.

    Ports: `in` is samples, real or complex.

    Reports `symbols`, `mean_papr_db`, which is the mean of the decibels, and `max_papr_db`. `papr_db` is the level that
    the share `probability` of the symbols exceed; it is null until ten are expected to. `ccdf` is the share above each
    `level_db`, in steps of 0.05 dB, and `values_db` lists the first 1000 symbols.

    >>> round(run_block(PaprMeter(), [[2.0, 0, 0, 0]])["max_papr_db"], 2)
    6.02
    """

    window: int | None = Field(None, ge=1, le=1 << 22, description="Samples in a symbol, in place of the stream's")
    oversampling: int = Field(1, ge=1, le=64, description="Points for each sample, among which to find the peak")
    average: Literal["symbol", "stream"] = Field(
        "symbol", description="The power to divide by: each symbol's own, or the mean of signal and noise"
    )
    probability: float = Field(1e-3, gt=0, lt=1, description="The share of symbols above papr_db")
    tail: Literal["error", "pad", "drop"] = Field("drop", description="What to do with a last part of a symbol")

    inputs = {"in": Samples}
    default_plots = [
        {"x": "level_db", "y": "ccdf", "x_label": "PAPR (dB)", "y_label": "Share of symbols above", "y_scale": "log"}
    ]

    def relies_on(self, samples: Stream) -> Literal["mixture"] | None:
        return "mixture" if self.average == "stream" else None

    def needs(self, samples: Stream) -> int:
        self._prefix = 0
        if not self.window and (ofdm := OFDM.of(samples)):
            grid = ofdm.grid
            if samples.frame != -(-(ofdm.items.frame or 1) // grid.carriers) * grid.length:
                raise ValueError("its frames are no longer the modulator's, so give the samples in a symbol as window")
            self._prefix = grid.prefix
            return grid.length
        if not (length := self.window or samples.frame):
            raise ValueError("its input is continuous, so give the samples in a symbol as window")
        return length

    def configure(self, samples: Stream) -> None:
        self._points = ((samples.frame or 1) - self._prefix) * self.oversampling
        if self._points > _MOST_POINTS:
            raise ValueError(f"a symbol would have {self._points} points; the limit is {_MOST_POINTS}. Give a window")
        self._power = (samples.power or 0) + samples.noise_power
        if self.average == "stream" and not self._power:
            raise ValueError("its input's power is zero or unknown, so use average: symbol")

    def start(self) -> None:
        self._counts = np.zeros(len(_LEVELS_DB) + 1, np.int64)  # of symbols above exactly so many levels
        self._first, self._sum, self._largest = np.empty(0), 0.0, -np.inf

    def work(self, samples: Array) -> None:
        rows = max(1, _PIECE // self._points)
        for start in range(0, len(samples), rows):
            found = self._papr_db(samples[start : start + rows, self._prefix :])
            self._counts += np.bincount(np.searchsorted(_LEVELS_DB, found), minlength=len(self._counts))
            self._first = np.append(self._first, found[: _LISTED - len(self._first)])
            self._sum, self._largest = self._sum + found.sum(), found.max(initial=self._largest)

    def _papr_db(self, symbols: Array) -> Array:
        sizes = np.abs(symbols)
        mean = np.einsum("ij,ij->i", sizes, sizes, dtype=np.float64) / sizes.shape[1]
        if self.oversampling > 1:
            sizes = np.abs(_interpolated(symbols, self._points))
        peak = sizes.max(axis=1).astype(np.float64)[mean > 0] ** 2
        return np.asarray(10 * np.log10(peak / (mean[mean > 0] if self.average == "symbol" else self._power)))

    def report(self) -> dict[str, Any]:
        symbols = int(self._counts.sum())
        return {
            "symbols": symbols,
            "mean_papr_db": Mean(self._sum, symbols),
            "max_papr_db": Peak(self._largest),
            "counts": self._counts,
            "values_db": First(self._first, _LISTED),
        }

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        counts, symbols = totals.pop("counts"), totals["symbols"]
        if not symbols:
            return totals
        ccdf = 1 - np.cumsum(counts[:-1]) / symbols
        is_known = symbols * self.probability >= _ENOUGH and ccdf[0] > self.probability >= ccdf[-1]
        above = int(np.count_nonzero(ccdf > self.probability))
        pair = [above, above - 1]
        level = np.interp(self.probability, ccdf[pair], _LEVELS_DB[pair]) if is_known else None
        shown = slice(max(0, np.count_nonzero(ccdf == 1) - 1), np.count_nonzero(ccdf) + 1)
        curve = {"level_db": _LEVELS_DB[shown], "ccdf": ccdf[shown]}
        return totals | {"papr_db": level, "probability": self.probability} | curve


def _interpolated(symbols: Array, points: int) -> Array:
    """Each row at more points. Of a complex one, the bin at half the sample rate counts as a negative frequency."""
    length = symbols.shape[1]
    if not np.iscomplexobj(symbols):
        spectrum = np.fft.rfft(symbols, norm="forward")
        spectrum[:, -1] *= 1 if length % 2 else 0.5
        return np.fft.irfft(spectrum, points, norm="forward")
    # Moving the whole band up turns each point's phase, and leaves its size.
    return np.fft.ifft(np.fft.fftshift(np.fft.fft(symbols, norm="forward"), axes=1), points, norm="forward")
