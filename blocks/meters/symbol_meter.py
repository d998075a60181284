"""Symbol error rate and measured signal-to-noise ratio, beside their closed forms."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from plcflow import Array, ErrorTally, Fixed, Samples, Stream, Total, simd

from ..dsp.periodic import Factors, floats, stretch
from ..modulation.constellation import Constellation
from ..modulation.mapper import _Modulated
from ..modulation.side_information import inverse

__all__ = ["SymbolMeter", "symbol_error_rate"]

_CONTINUOUS_FRAME = 4096  # as `max_frames` counts a continuous source
_LANES = 8
_FLOATS = 2 * _LANES


def symbol_error_rate(modulation: str, snr_db: ArrayLike) -> Any:
    """The symbol error rate of BPSK, QPSK or QAM in complex Gaussian noise, at one SNR or an array of them.

        SER = 1 - [1 - 2 (1 - 1 / √L) Q(√(3 SNR / (L - 1)))]²   for L points in a square; rectangles likewise

    Reference: Rabie and Alsusa, Performance analysis of adaptive hybrid nonlinear preprocessors, eq. 16.

    >>> round(float(symbol_error_rate("16qam", 15)), 4)
    0.0178
    """
    from scipy.special import erfc

    constellation = Constellation.named(modulation)
    if not constellation.axis_bits:
        raise ValueError(f"the closed form is for bpsk, qpsk and QAM, not {modulation}")
    crossing = erfc(constellation.min_distance / 2 * 10 ** (np.asarray(snr_db, float) / 20))
    real, imaginary = ((1 - 0.5**bits) * crossing for bits in constellation.axis_bits)
    return real + imaginary - real * imaginary


@simd.kernel(inline=True)
def _level(v: simd.Vector, per_step: float, top: float) -> simd.Vector:
    """Which of the levels 0 to `top` on one axis is nearest."""
    return simd.minimum(simd.maximum(simd.rint(v * per_step + top / 2), 0.0), top)


@simd.kernel
def _compare(y: Array, x: Array, per_step: float, tops: tuple[float, float], errors: Array, sums: Array) -> None:
    """For each frame of complex floats: its wrong decisions, and with e = y - x the sums of |x|², |e|² and e·x*."""
    length = y.size // errors.size
    for frame in range(errors.size):
        power = error = along = across = simd.splat(0.0, _LANES, np.float64)
        wrong, stop = 0, (frame + 1) * length
        for i in range(frame * length, stop, _FLOATS):
            got, sent = simd.load(y, i, _FLOATS, stop - i), simd.load(x, i, _FLOATS, stop - i)
            yr, yi, xr, xi = simd.even(got), simd.odd(got), simd.even(sent), simd.odd(sent)
            differs = _level(yr, per_step, tops[0]) != _level(xr, per_step, tops[0])
            wrong += simd.reduce_add(differs | (_level(yi, per_step, tops[1]) != _level(xi, per_step, tops[1])))
            er, ei = yr - xr, yi - xi
            power += simd.convert(xr * xr + xi * xi, np.float64)
            error += simd.convert(er * er + ei * ei, np.float64)
            along += simd.convert(er * xr + ei * xi, np.float64)
            across += simd.convert(ei * xr - er * xi, np.float64)
        errors[frame] = wrong
        sums[0] += simd.reduce_add(power)
        sums[1] += simd.reduce_add(error)
        sums[2] += simd.reduce_add(along)
        sums[3] += simd.reduce_add(across)


class SymbolMeter(_Modulated):
    """Count the symbols that are decided wrongly, and measure the signal-to-noise ratio.

        K = Σ y x* / Σ |x|²,   SNR = |K|² Σ |x|² / Σ |y - K x|²

    Each received symbol y is first divided by the gain that the stream describes, such as a channel's or a
    preprocessor's Ko, and then goes to the nearest point. Decisions never use the measured K.

    Ports: `in` is the received symbols, and `reference` the mapper's output x. A frame is the reference's, or 4096
    symbols of a continuous stream.

    Reports `symbols`, `symbol_errors`, `ser`, `ser_ci`, `frames`, `frame_errors`, `fer`, `fer_ci`, the measured
    `snr_db` (null without noise) and `gain`, which is |K| times the described gain. `theory_snr_db` and `theory_ser`
    are what the stream's description implies if its noise is Gaussian.

    >>> counts = run_block(SymbolMeter(modulation="bpsk"), [[1.5, -0.5, 0.5, -0.5]], [[1.0, 1.0, 1.0, -1.0]])
    >>> counts["ser"], counts["gain"], round(counts["snr_db"], 2)
    (0.25, 0.5, -3.01)
    """

    inputs = {"in": Samples, "reference": Samples}

    def relies_on(self, y: Stream, reference: Stream) -> Literal["symbols"]:
        return "symbols"

    def needs(self, y: Stream, reference: Stream) -> int | None:
        return reference.frame

    def configure(self, y: Stream, reference: Stream) -> None:
        self._constellation = constellation = self.constellation
        for port, stream in (("in", y), ("reference", reference)):
            if not stream.is_complex and not constellation.is_real:
                raise ValueError(f"{port} is real, but {self.modulation or 'the constellation'} is complex")
        if reference.noise or np.any(reference.item_gains() != 1):
            raise ValueError("reference has met a gain or noise. Connect it to the mapper's output")
        gains = y.item_gains()
        self._factors = Factors(inverse(gains), is_complex=True) if np.any(gains != 1) else None
        self._gain = math.sqrt(np.mean(np.abs(gains) ** 2))
        self._theory = self._closed_forms(y, gains)

    def _closed_forms(self, y: Stream, gains: Array) -> dict[str, Fixed]:
        noise = y.item_noise()
        period = math.lcm(len(noise), len(gains))
        strengths = np.abs(stretch(gains, 0, period)) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(strengths > 0, stretch(noise, 0, period) / strengths, np.inf)
            theory = {"theory_snr_db": Fixed(-10 * np.log10(ratios.mean()))}
            if self.modulation and self._constellation.axis_bits:
                snr_db = -10 * np.log10(ratios) - (0 if y.is_complex else 10 * math.log10(2))
                theory["theory_ser"] = Fixed(symbol_error_rate(self.modulation, snr_db).mean())
        return theory

    def start(self) -> None:
        self._tally, self._sums, self._items = ErrorTally("symbol"), np.zeros(4), 0
        self._open = np.empty((2, 0), np.complex64)  # the unfinished frame of a continuous stream

    def work(self, y: Array, x: Array) -> None:
        y = self._factors.times(y, self._items) if self._factors else y.astype(np.complex64, copy=False)
        x = x.astype(np.complex64, copy=False)
        self._items += y.size
        if y.ndim == 1:
            both = np.concatenate([self._open, [y, x]], axis=1)
            whole = both.shape[1] - both.shape[1] % _CONTINUOUS_FRAME
            y, x = both[:, :whole].reshape(2, -1, _CONTINUOUS_FRAME)
            self._open = both[:, whole:]
        self._count(y, x)

    def flush(self) -> None:
        self._count(self._open[:1], self._open[1:])

    def _count(self, y: Array, x: Array) -> None:
        if not y.size:
            return
        constellation, errors = self._constellation, np.empty(len(y), np.int64)
        real, imaginary = (2.0**bits - 1 for bits in constellation.axis_bits or (0, 0))
        _compare(floats(y), floats(x), 1 / constellation.min_distance, (real, imaginary), errors, self._sums)
        if not constellation.axis_bits:
            errors = np.count_nonzero(constellation.nearest(y) != constellation.nearest(x), axis=1)
        self._tally.add(errors, y.shape[1])

    def report(self) -> dict[str, Any]:
        return {"errors": self._tally, "sums": Total(self._sums), "gain": Fixed(self._gain), **self._theory}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        power, error, along, across = totals.pop("sums")
        if not power:
            return totals | {"gain": None, "snr_db": None}
        gain = math.hypot(1 + along / power, across / power)
        distortion = error - (along**2 + across**2) / power
        snr_db = 10 * math.log10(gain**2 * power / distortion) if gain and distortion > 0 else None
        return totals | {"gain": gain * totals["gain"], "snr_db": snr_db}
