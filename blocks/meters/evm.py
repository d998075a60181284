"""The error vector magnitude of each carrier."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Samples, Stream, Total

from ..basic.notes import CENTRE_FREQUENCY
from ..dsp.periodic import Factors
from ..modulation.ofdm.blocks import OfdmModulator
from ..modulation.side_information import inverse

__all__ = ["EvmMeter"]


class EvmMeter(Block):
    """Measure the RMS error vector magnitude of received symbols, on each carrier and over all.

        EVM = √(Σ |y / g - x|² / Σ |x|²)

    The gain g of each symbol is ideal knowledge, from the stream's description. To count the errors of an equalizer of
    your own, give `gain: 1`. A symbol at a null of the channel counts as 0.

    Make it `like` the OFDM modulator, which says which carrier each symbol is on. Or give `carrier_count`: symbol i of
    a frame is then on carrier i mod that. With neither, there is one carrier.

    Ports: `in` is the received symbols, and `reference` the symbols x that were sent.

    Reports `evm_percent` and `evm_db`. With several carriers it lists `carrier_evm_percent` and `carrier_evm_db`
    against `carrier`, which is the modulator's bin, and against `frequency_hz` if that is known.

    >>> found = run_block(EvmMeter(carrier_count=2), [[1.5, 1, -1.5, 1]], [[1.0, 1, -1, 1]])
    >>> found["carrier_evm_percent"], round(found["evm_db"], 2)
    ([50.0, 0.0], -9.03)
    """

    carrier_count: int | None = Field(None, ge=1, le=1 << 20, description="The carriers, in place of a modulator's")
    gain: complex | None = Field(None, description="What to divide each symbol by, in place of its described gain")

    inputs = {"in": Samples, "reference": Samples}

    @property
    def default_plots(self) -> list[dict[str, Any]]:  # type: ignore[override]
        axes = vars(self).get("_axes", {})
        return [{"x": list(axes)[-1], "y": "carrier_evm_db", "y_label": "EVM (dB)"}] if axes else []

    def relies_on(self, y: Stream, reference: Stream) -> Literal["symbols"] | None:
        return "symbols" if self.gain is None else None

    def needs(self, y: Stream, reference: Stream) -> int | None:
        return reference.frame

    def configure(self, y: Stream, reference: Stream) -> None:
        if reference.noise:
            raise ValueError("reference has met noise. Connect it to the symbols that were sent")
        if self.gain is not None and not 0 < abs(self.gain) < np.inf:
            raise ValueError("gain must be finite, and not 0")
        if self.gain is None:
            gains, own = y.item_gains(), reference.item_gains()
            period = int(np.lcm(len(gains), len(own)))
            factors = np.resize(inverse(gains), period) * np.resize(own, period)
        else:
            factors = np.array([1 / self.gain])
        self._factors = Factors(factors, is_complex=True) if np.any(factors != 1) else None
        self._lay_out(y, reference)

    def _lay_out(self, y: Stream, reference: Stream) -> None:
        self._count, self._runs_on = self.carrier_count or 1, reference.frame is None
        axes: dict[str, Array] = {"carrier": np.arange(self._count)}
        if self.like and not self.carrier_count:
            modulator = self.like if isinstance(self.like, OfdmModulator) else self.like.like
            if not isinstance(modulator, OfdmModulator):
                raise ValueError("it can only be like an OfdmModulator, or a block that is like one")
            grid, taken = modulator.grid, next(iter(modulator.input_streams), reference)
            self._count, self._runs_on = grid.carriers, self._runs_on or not modulator.pad_frames
            is_other = taken.frame != reference.frame and not self._runs_on
            if is_other or (taken.info_bits and reference.info_bits and taken.info_bits != reference.info_bits):
                cause = "reference is not what the modulator takes, so its symbols' carriers are unknown"
                raise ValueError(f"{cause}. Connect the modulator's input, or give carrier_count")
            axes = {"carrier": np.where(2 * grid.bins < grid.size, grid.bins, grid.bins - grid.size)}
            if rate := next((out.sample_rate for out in modulator.output_streams), modulator.sample_rate):
                centre = 0 if grid.real else CENTRE_FREQUENCY.of(y) or 0
                axes["frequency_hz"] = centre + axes["carrier"] * rate / grid.size
        self._order = np.argsort(axes["carrier"])
        self._axes = {name: values[self._order] for name, values in axes.items() if self._count > 1}

    def start(self) -> None:
        self._sums, self._items = np.zeros((2, self._count)), 0  # of |error|² and of |x|²

    def work(self, y: Array, x: Array) -> None:
        y = self._factors.times(y, self._items) if self._factors else y
        shape, first = ((1, -1), self._items) if self._runs_on else (x.shape, 0)
        for sums, values in zip(self._sums, (y - x, x), strict=True):
            sizes = np.abs(values).reshape(shape)
            by_place = np.einsum("ij,ij->j", sizes, sizes, dtype=np.float64)
            sums += np.bincount((first + np.arange(len(by_place))) % self._count, by_place, self._count)
        self._items += x.size

    def report(self) -> dict[str, Any]:
        return {"sums": Total(self._sums)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        errors, powers = totals["sums"][:, self._order]
        with np.errstate(divide="ignore", invalid="ignore"):
            whole, each = np.sqrt(errors[powers > 0].sum() / powers.sum()), np.sqrt(errors / powers)
            metrics = {"evm_percent": 100 * whole, "evm_db": 20 * np.log10(whole)}
            if self._axes:
                metrics |= self._axes | {"carrier_evm_percent": 100 * each, "carrier_evm_db": 20 * np.log10(each)}
        return metrics
