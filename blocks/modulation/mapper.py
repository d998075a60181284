"""Bits to constellation symbols, and received symbols to LLRs."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Bits, Block, Llrs, Samples, Stream, Values

from ..basic.notes import SYMBOL_BITS
from ..dsp.periodic import LANES, Factors, floats, repeating, stretch
from . import mapper_kernels as kernels
from .constellation import MAX_POINTS, Constellation, Modulation
from .notes import MAPPED, Mapped
from .side_information import AssumedGain, inverse, part_length, per_item

__all__ = ["Demapper", "Mapper"]

#: No symbol is trusted beyond this signal-to-noise ratio, which keeps the LLRs of a noiseless link finite.
_MAX_SNR = 1e9


class _Modulated(Block):
    modulation: Modulation | None = Field(None, description="A constellation with Gray labels and unit mean power")
    points: list[complex] | None = Field(
        None, max_length=MAX_POINTS, description="Or your own points in label order, scaled to unit mean power here"
    )

    @model_validator(mode="after")
    def _has_one_constellation(self) -> Self:
        if (self.modulation is None) == (self.points is None):
            raise ValueError("give either modulation, such as bpsk or 16qam, or your own points")
        _ = self.constellation
        return self

    @property
    def constellation(self) -> Constellation:
        return Constellation.named(self.modulation) if self.modulation else Constellation(self.points or ())


class Mapper(_Modulated):
    """Map bits to constellation symbols of unit mean power. BPSK is real, and sends 0 as +1.

    See `Constellation` for the labels. A frame that does not fill whole symbols is padded with zero bits, which count
    in Eb and which the demapper strips.

    Ports: `in` is bits, (frames, n) or continuous. `out` is samples, (frames, ceil(n / bits a symbol)) or continuous.

    >>> run_block(Mapper(modulation="bpsk"), [0, 1, 1]).tolist()
    [1.0, -1.0, -1.0]
    >>> (run_block(Mapper(modulation="16qam"), [[0, 0, 1, 1, 1, 0]]) * 10**0.5).round().tolist()
    [[(3-1j), (-3+3j)]]
    """

    inputs = {"in": Bits}
    outputs = {"out": Samples}

    def needs(self, bits: Stream) -> int | None:
        self._is_continuous = bits.frame is None
        width = self.constellation.bits
        return bits.frame or (width if width > 1 else None)

    def configure(self, bits: Stream) -> Stream:
        constellation = self.constellation
        self._width = width = constellation.bits
        self._padding = -(bits.frame or 1) % width
        symbols = bits.to(Samples, constellation.points.dtype).resized(-(-(bits.frame or 1) // width))
        symbols = symbols.replace(symbol_items=1.0)
        self._has_signs = bool(constellation.axis_bits) and width <= 2
        self._points = constellation.points.reshape((2,) * width).T.ravel().astype(symbols.dtype)
        if self._is_continuous:
            return MAPPED.on(symbols.replace(frame=None), None)
        return MAPPED.on(symbols, Mapped(width, bits.frame or 1))

    def work(self, bits: Array) -> Array:
        if self._padding:
            padded = np.zeros((len(bits), bits.shape[1] + self._padding), np.uint8)
            padded[:, : bits.shape[1]] = bits
            padded.setflags(write=False)
            bits = padded
        out = np.empty(bits.size // self._width, self._points.dtype)
        if self._has_signs:
            kernels.map_signs(bits.reshape(-1), float(self._points[0].real), out.view(np.float32))
        else:
            kernels.map_labels(bits.reshape(-1), self._width, self._points, out)
        return out if self._is_continuous else out.reshape(len(bits), -1)


class Demapper(_Modulated):
    """Turn received symbols y = g·x + n into LLRs, which are positive for 0.

        LLR = ln Σ exp(-|y - g·x|² / N0) over the points x whose bit is 0, less the same for 1

    N0 is the noise variance of a complex stream, and twice that of a real one. `max-log` keeps the largest term of
    each sum. By default g and the variance are ideal knowledge, read from the stream's description, item by item where
    they vary; impulsive noise counts as Gaussian noise of the same power. LLRs are always finite, and 0 where g is 0.

    Ports: `in` is samples, and `out` the LLRs in the mapper's frames. The optional input `variance` replaces the noise
    variance: one value for each item, or for each equal part of a frame, such as an OFDM symbol.

    >>> run_block(Demapper(modulation="bpsk"), described([1.0, -0.25], noise=0.5)).tolist()
    [4.0, -1.0]
    """

    algorithm: Literal["exact", "max-log"] = Field("exact", description="Sum over all points, or take the nearest")
    variance: float | None = Field(None, ge=0, description="Noise variance E|n|² to assume, in place of the stream's")
    gain: AssumedGain | None = Field(None, description="Gain g to assume, in place of the stream's")

    inputs = {"in": Samples, "variance": Values.optional}
    outputs = {"out": Llrs}

    def _mapped_bits(self, symbols: Stream) -> int | None:
        """The mapper's frame, if it has to be restored: it was padded, or the stream has lost its frames."""
        mapped, width = MAPPED.of(symbols), self.constellation.bits
        if mapped and mapped.width == width and (mapped.bits % width or symbols.frame is None):
            return mapped.bits
        return None

    def relies_on(self, symbols: Stream, variance: Stream | None) -> Literal["symbols"] | None:
        return "symbols" if self.gain is None or (self.variance is None and not variance) else None

    def needs(self, symbols: Stream, variance: Stream | None) -> tuple[int | None, int | None]:
        self._frame_bits = self._mapped_bits(symbols)
        frame = -(-self._frame_bits // self.constellation.bits) if self._frame_bits else symbols.frame
        return frame, part_length(symbols, frame, variance, "variance")

    def configure(self, symbols: Stream, variance: Stream | None) -> Stream:
        self._constellation = constellation = self.constellation
        if variance and (variance.is_complex or self.variance is not None):
            raise ValueError("the variance input takes real values, and cannot be used with the variance parameter")
        if not symbols.is_complex and not constellation.is_real:
            raise ValueError(f"the samples are real, but {self.modulation or 'the constellation'} is complex")
        gains = symbols.item_gains() if self.gain is None else np.array([self.gain])
        if not symbols.is_complex and gains.imag.any():
            raise ValueError("the samples are real, so their gain cannot be complex")
        factors = inverse(gains if gains.imag.any() else gains.real)
        used = factors[factors != 0]
        is_uniform = constellation.axis_bits and not factors.imag.any() and np.all(used == used[:1])
        self._factors = None if is_uniform else Factors(factors, symbols.is_complex or not constellation.axis_bits)
        self._is_complex = symbols.is_complex or not constellation.axis_bits

        # The kernels for grids work in units in which the levels are ±1, ±3, ...
        unit = constellation.min_distance / 2 if constellation.axis_bits else 1.0
        self._scale = (float(used[0].real) if is_uniform and used.size else 1.0) / unit
        self._most = _MAX_SNR * unit**2
        strengths = np.abs(gains) ** 2 * (factors != 0) * unit**2 / (1 if symbols.is_complex else 2)
        if variance:
            self._strengths = repeating(np.minimum(strengths, 1e38))
        else:
            noise = self._noise_of(symbols)
            period = int(np.lcm(len(noise), len(gains)))
            strengths, noise = stretch(strengths, 0, period), stretch(noise, 0, period)
            weights = strengths / np.maximum(noise, strengths / self._most + 1e-300)
            self._weights = repeating(np.repeat(weights, 1 + self._is_complex))

        llrs = SYMBOL_BITS.on(MAPPED.on(symbols.to(Llrs), None), constellation.bits)
        if symbols.frame is None:
            return llrs.stretched(constellation.bits)
        return llrs.resized(self._frame_bits or symbols.frame * constellation.bits)

    def _noise_of(self, symbols: Stream) -> Array:
        if self.variance is not None:
            return np.array([self.variance])
        if not symbols.noise:
            self.warn("no noise is described on its input, so its LLRs are those of a noiseless link; set variance")
        if symbols.response is None or len(symbols.response) == 1:
            return symbols.item_noise()
        energies = np.abs(symbols.response) ** 2
        share = 1 - energies[symbols.precursors] / energies.sum() if energies.any() else 0.0
        if share > 1e-3:
            self.warn(f"{share:.1%} of its input's power is intersymbol interference, which it treats as noise")
        return np.asarray(symbols.item_noise() + share * (symbols.power or 0.0))

    def start(self) -> None:
        self._items = 0

    def work(self, symbols: Array, variance: Array | None) -> Array:
        first, self._items = self._items, self._items + symbols.size
        if variance is None:
            weights, start = self._weights, first * (1 + self._is_complex)
        else:
            if not variance.min() >= 0:
                raise ValueError(f"a noise variance cannot be {variance.min()}")
            variances = floats(per_item(variance.astype(np.float32, copy=False), symbols.size))
            weights, start = np.zeros(symbols.size * (1 + self._is_complex) + 2 * LANES, np.float32), 0
            kernels.weights_of(variances, self._strengths, first, self._most, self._is_complex, weights)
        y = floats(self._factors.times(symbols, first) if self._factors else symbols)
        llrs = np.empty(symbols.size * self._constellation.bits, np.float32)
        self._demap(y, weights, start, llrs)
        return llrs if symbols.ndim == 1 else llrs.reshape(len(symbols), -1)[:, : self._frame_bits]

    def _demap(self, y: Array, weights: Array, start: int, out: Array) -> None:
        axis_bits, width, exact = self._constellation.axis_bits, self._constellation.bits, self.algorithm == "exact"
        if not axis_bits:
            kernels.point_llrs(y, self._constellation.points.astype(np.complex64), weights, start, exact, width, out)
        elif width <= 2:
            kernels.two_level_llrs(y, self._scale, weights, start, width == 1 and self._is_complex, out)
        elif width == 4:
            kernels.four_level_llrs(y, self._scale, weights, start, exact, out)
        else:
            kernels.grid_llrs(y, self._scale, weights, start, exact, axis_bits[0], width, out)
