"""An OFDM demodulator that cancels impulses with the help of its own soft decisions."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Mean, Samples, Stream, Values

from ...dsp.periodic import stretch
from ...modulation.mapper import _Modulated
from ...modulation.ofdm.blocks import OfdmDemodulator
from ...modulation.ofdm.pilot_layout import PILOTED
from .propagation import Canceller

__all__ = ["IterativeOfdmReceiver"]


class IterativeOfdmReceiver(OfdmDemodulator, _Modulated):
    """Demodulate OFDM, and cancel impulsive noise by estimating it from the receiver's own soft decisions.

    It takes the place of `OfdmDemodulator`. Each pass decides softly on every carrier, turns the decisions back into
    samples, and weighs each received sample by how likely it is, given what differs, to hold an impulse. This is
    expectation propagation, and its first step is the MMSE nonlinearity. A symbol stops when it is sure, or stuck.

    It sees neither the data nor where the impulses fell. It takes the channel and the noise's mixture from the
    stream's description, and treats that noise as white and independent from sample to sample.

    Ports: `in` is samples in whole symbols. `out` is the carriers, not equalized, as from `OfdmDemodulator`. It is
    described by the noise that is left when cancelling succeeds. `variance` is the receiver's own estimate of each
    item's noise, which is larger where it has not: connect it to a demapper's `variance`.

    Reports `mean_iterations`, the passes made on a symbol.

    >>> grid = {"fft_size": 64, "modulation": "qpsk"}
    >>> sent = np.random.default_rng(1).choice(Constellation.named("qpsk").points, (1, 64))
    >>> received = np.fft.ifft(sent, norm="ortho") + 8 * (np.arange(64) == 20)
    >>> noise = Noise((1e-4, 50.0), weights=(0.98, 0.02))
    >>> out, variance = run_block(IterativeOfdmReceiver(**grid), described(received, noise=noise))
    >>> bool(np.abs(out - sent).max() < 1e-3)
    True
    """

    iterations: int = Field(30, ge=0, le=1000, description="The most passes on one symbol")

    outputs = {"out": Samples, "variance": Values}

    def relies_on(self, samples: Stream) -> Literal["response"]:
        return "response"

    def configure(self, samples: Stream) -> tuple[Stream, Stream]:  # type: ignore[override]
        out = super().configure(samples)
        if not samples.power:
            raise ValueError("this stream does not give the signal's power, which the receiver needs")
        if not samples.noise:
            self.warn("its input describes no noise, so it has nothing to cancel")
        if before := self._sent(samples).items.assumed_after:
            self.warn(
                f"it takes every carrier for a point of the constellation, which after {', '.join(before)} is not "
                "known. It cannot allow for pilots, or for a change to the symbols other than a gain"
            )
        if PILOTED.of(samples):
            self.warn("it takes every carrier for a point of the constellation, and cannot allow for the pilots")
        grid = self._grid
        self._gains = out.item_gains().astype(np.complex64)
        self._on_carrier = 2 if grid.real else 1
        weights, variances = samples.noise_mixture()
        # The demodulator's account also has the symbols' interference, and the in-band share of coloured noise.
        variances = variances + max(0.0, out.noise_power / self._on_carrier - samples.noise_power)
        self._canceller = Canceller(grid, self.constellation, weights, variances, samples.power)
        if len(weights) > 1:
            out = out.replace(noise=()).with_noise(self._canceller.floor * self._on_carrier)
        return out, out.to(Values, np.float32)

    def start(self) -> None:
        self._items = self._symbols = self._passes = 0

    def work(self, samples: Array) -> tuple[Array, Array | None]:  # type: ignore[override]
        grid, frames, items = self._grid, len(samples), self._frame
        symbols = samples.reshape(-1, grid.length)
        body = symbols[:, grid.prefix :].copy()
        body[:, grid.size - self._advance :] = symbols[:, grid.prefix - self._advance : grid.prefix]
        gains = np.zeros((frames, len(symbols) // frames * grid.carriers), np.complex64)
        gains[:, :items] = stretch(self._gains, self._items, frames * items).reshape(frames, items)
        is_filler = np.tile(np.arange(gains.shape[1]) >= items, frames).reshape(-1, grid.carriers)
        carriers, variances, passes = self._canceller.run(
            body, gains.reshape(-1, grid.carriers), is_filler, self.iterations
        )
        self._items += frames * items
        self._symbols += len(symbols)
        self._passes += passes

        def framed(on_carriers: Array) -> Array:
            return on_carriers.reshape(-1) if self._runs_on else on_carriers.reshape(frames, -1)[:, :items]

        if not self.connected("variance"):
            return framed(carriers), None
        return framed(carriers), framed(np.repeat((variances * self._on_carrier).astype(np.float32), grid.carriers))

    def report(self) -> dict[str, Any]:
        return {"mean_iterations": Mean(self._passes, self._symbols)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        return totals
