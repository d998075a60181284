"""The channel and the noise of an OFDM link, from its pilots."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Mean, Samples, Stream, Values

from ...modulation.notes import CLEAR_DELAYS
from ...modulation.ofdm.pilots import PilotReader
from ...modulation.side_information import NO_INFORMATION, VARIANCE_ESTIMATED
from .channel_fit import ChannelFit, Estimate

__all__ = ["ChannelEstimator"]

_Delay = Annotated[int, Field(ge=-(1 << 20), le=1 << 20)]
#: It warns if more of the channel's power than this is hidden from the pilots.
_MOST_BLIND = 0.02


class ChannelReader(PilotReader):
    """A block that fits a channel to the pilots."""

    delays: tuple[_Delay, _Delay] | None = Field(
        None, description="The channel's first and last possible delay in samples; by default all that the prefix holds"
    )

    @model_validator(mode="after")
    def _delays_are_a_range(self) -> Self:
        if self.delays and not 0 <= self.delays[1] - self.delays[0] < self.fft_size:
            raise ValueError(f"delays is [first, last], less than {self.fft_size} apart, and not {list(self.delays)}")
        return self

    def _delays_for(self, frames: Stream) -> range:
        if self.delays:
            return range(self.delays[0], self.delays[1] + 1)
        return (CLEAR_DELAYS.of(frames) or range(self.prefix - self.roll_off + 1))[: self.fft_size]

    def _fit_for(
        self, pilots: Array, frames: Stream, needs_noise: bool = True, variance: float | None = None
    ) -> ChannelFit:
        fit = ChannelFit(self._layout.grid, pilots, self._delays_for(frames), variance)
        if needs_noise and variance is None and not fit.shows_noise():
            others = ", narrower delays or variance" if "variance" in self.parameters else " or narrower delays"
            raise ValueError(
                f"{np.count_nonzero(pilots)} pilots are too few to tell the noise from a channel of {len(fit.delays)} "
                f"delays. Give more pilots, longer frames{others}"
            )
        return fit

    def _warn_if_sparse(self, fit: ChannelFit) -> None:
        if (share := fit.blind_share()) > _MOST_BLIND:
            self.warn(
                f"its pilots lie too far apart for a channel of {len(fit.delays)} delays, and miss {share:.0%} of its "
                "power. Give more pilots, or narrower delays"
            )


class ChannelEstimator(ChannelReader):
    """Estimate each carrier's gain and noise from the pilots of the PilotInserter that it is `like`, and take them out.

        ls:      g = Σ y·conj(p) / Σ |p|² over a carrier's pilots p, and straight lines between such carriers
        lmmse:   g = R·(R + N)⁻¹ times those, where N is their noise, and R the covariance of equal taps at all `delays`

    It is told nothing, and takes each frame alone. The channel's power and the noise come from the pilots too.
    Neighbouring carriers share an estimate of the noise unless their pilots show a difference, so coloured noise and
    narrowband interference are followed, and `lmmse` trusts the pilots in them less.

    Ports: `in` is complex, (frames, symbols · carriers). `out` is the data, (frames, n), and the other outputs have a
    value for each of its items. `gains` is for OneTapEqualizer's input of that name. `variance` is for Demapper's: the
    noise and the estimate's own error, over |g|². `noise` is the noise alone.
    Reports `snr_db`, the mean of |g|² over the mean noise.

    Reference: Edfors et al., OFDM channel estimation by singular value decomposition.

    >>> estimator = ChannelEstimator(fft_size=8, prefix=1, block_symbols=2, pilot_values=[1], method="ls")
    >>> data, gains, variance, noise = run_block(estimator, [[2.5 + 0j] * 8 + [1.5] * 8 + [-2] * 8])
    >>> [each[0, 0].item() for each in (data, gains, noise, variance)]
    [(-2+0j), (2+0j), 0.5, 0.1875]
    """

    method: Literal["ls", "lmmse"] = Field("lmmse", description="Least squares, or the least mean square error")
    window: int | None = Field(
        None, ge=1, description="Symbols that share an estimate, for a channel that changes; by default the whole frame"
    )
    variance: float | None = Field(None, ge=0, le=1e30, description="Noise variance E|n|² to assume on each carrier")

    outputs = {"out": Samples, "gains": Samples, "variance": Values, "noise": Values}

    def configure(self, frames: Stream) -> tuple[Stream, Stream, Stream, Stream]:
        data, layout = self._data_of(frames), self._layout
        if self._sent and self._sent.is_loaded:
            self.warn("the data had uneven gains before the pilots went in, which its gains do not include")
        if self.connected("out") and not self.connected("gains"):
            self.warn("its gains go nowhere, so later blocks have ideal knowledge. Connect them to an equalizer's")
        self._wants_noise = self.method == "lmmse" or self.connected("variance") or self.connected("noise")
        window = min(self.window or layout.symbols, layout.symbols)
        symbol, carrier = np.divmod(layout.data, layout.grid.carriers)
        used, part = np.unique(symbol // window, return_inverse=True)
        self._sources = part * layout.grid.carriers + carrier
        self._parts: list[tuple[slice, ChannelFit]] = []
        fits: dict[bytes, ChannelFit] = {}
        for first in (used * window).tolist():
            rows = slice(first, first + window)
            if not layout.pilots[rows].any():
                raise ValueError(f"the window of {window} symbols from symbol {first} on has no pilots")
            if (key := layout.pilots[rows].tobytes()) not in fits:
                fits[key] = self._fit_for(layout.pilots[rows], frames, self._wants_noise, self.variance)
                if self.method == "lmmse":
                    self._warn_if_sparse(fits[key])
            self._parts.append((rows, fits[key]))
        gains = VARIANCE_ESTIMATED.on(data.to(Samples, np.complex64, power=None), self.connected("variance"))
        return data, gains, data.to(Values, np.float32), data.to(Values, np.float32)

    def start(self) -> None:
        self._signal = self._noise = 0.0

    def work(self, frames: Array) -> tuple[Array, Array, Array | None, Array | None]:
        symbols = frames.reshape(len(frames), self._layout.symbols, -1)
        found = [self._estimate(fit, symbols[:, rows]) for rows, fit in self._parts]
        gains, errors, noise = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
        powers = gains.real**2 + gains.imag**2
        self._signal, self._noise = self._signal + float(powers.sum()), self._noise + float(noise.sum())
        variance = np.where(powers > 1e-30, (noise + errors) / np.maximum(powers, 1e-30), NO_INFORMATION)

        def on_data(port: str, values: Array) -> Array | None:
            limited = np.minimum(values, NO_INFORMATION).astype(np.float32)
            return self._data_in(limited, self._sources) if self.connected(port) else None

        gains = self._data_in(gains.astype(np.complex64), self._sources)
        return self._data_in(frames), gains, on_data("variance", variance), on_data("noise", noise)

    def _estimate(self, fit: ChannelFit, symbols: Array) -> Estimate:
        return fit.lmmse(symbols) if self.method == "lmmse" else fit.least_squares(symbols, self._wants_noise)

    def report(self) -> dict[str, Any] | None:
        return {"snr": Mean(self._signal, self._noise)} if self._wants_noise else None

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        return {"snr_db": float(10 * np.log10(totals["snr"])) if totals["snr"] else None} if totals else {}
