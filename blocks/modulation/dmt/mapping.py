"""Bits onto loaded tones and back, with or without Wei's trellis code."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Bits, Block, Samples, Stream

from .constellation import MAX_BITS
from .kernels import LANES
from .loading import MAX_CARRIERS, MAX_USERS, BitLoading
from .tones import Tones

__all__ = ["LoadedDemapper", "LoadedMapper", "WeiDecoder", "WeiEncoder"]

_Size = Annotated[int, Field(ge=1, le=MAX_BITS)]
#: A receiver warns if a tone's SNR is this far below what it was loaded for.
_SHORTFALL_DB = 0.1


class _Loaded(Block):
    loading: BitLoading | None = Field(None, description="The block that chooses each tone's bits and energy")
    user: int = Field(0, ge=0, lt=MAX_USERS, description="Whose tones, if the loading has several channels")
    bits: _Size | Annotated[list[_Size], Field(min_length=1, max_length=MAX_CARRIERS)] | None = Field(
        None, description="In place of a loading: the size of every tone, or of each, all with unit energy"
    )
    tones: int | None = Field(None, ge=1, le=MAX_CARRIERS, description="How many tones, if bits is one number")

    trellis: ClassVar[bool] = False

    @model_validator(mode="after")
    def _has_one_loading(self) -> Self:
        if (self.loading is None) == (self.bits is None) or isinstance(self.bits, int) == (self.tones is None):
            raise ValueError("give either a loading, or a list of bits, or bits and tones")
        if self.loading and self.loading.trellis != self.trellis:
            blocks = "WeiEncoder and WeiDecoder" if self.loading.trellis else "LoadedMapper and LoadedDemapper"
            raise ValueError(f"its loading has trellis: {str(self.loading.trellis).lower()}, which is for {blocks}")
        return self

    @property
    def lanes(self) -> int:
        return LANES

    @property
    def redraws(self) -> bool:
        return bool(self.loading and self.loading.redraws)

    def _lay_out(self) -> Tones:
        if self.loading:
            share = self.loading.share(self.user)
            sizes, self._energies = share.tones(share.bits), share.tones(share.energies)
        else:
            sizes = np.tile(self.bits or 0, self.tones or 1)
            self._energies = np.ones(len(sizes))
        self._tones = Tones(sizes, self._energies, self.trellis)
        return self._tones

    def start(self) -> None:
        self._scratch = self._tones.scratch()


class LoadedMapper(_Loaded):
    """Map bits to QAM points, with its own size, from 1 to 15 bits, and its own energy on each tone.

    Even sizes are squares, and odd ones from 5 are crosses, labelled as in ADSL. A tone takes its label's lowest bit
    first. Energies are shares of the loading's mask; `HadamardSpreader` puts the tones on their carriers, in volts.

    Ports: `in` is bits, cut to (symbols, bits in a symbol). `out` is complex, (symbols, tones in use). Give it
    `tail: pad` if the data does not end with a symbol.

    >>> (run_block(LoadedMapper(bits=[2, 4]), [1, 0, 0, 1, 1, 0]) * [2**0.5, 10**0.5]).round().tolist()
    [[(1-1j), (3-3j)]]
    """

    inputs = {"in": Bits}
    outputs = {"out": Samples}

    def needs(self, bits: Stream) -> int:
        return self._lay_out().bits

    def configure(self, bits: Stream) -> Stream:
        return bits.resized(self._tones.count).to(Samples, np.complex64, power=float(self._energies.mean()))

    def work(self, bits: Array) -> Array:
        return self._tones.modulate(self._tones.pack(bits), self._scratch)


class WeiEncoder(LoadedMapper):
    """Encode bits across the tones of each symbol with Wei's 4-D 16-state trellis code, and map them to QAM points.

        u0 = S0     S0' = S1 + S3 + u1     S1' = S2 + u2     S2' = S0     S3' = S1       (+ is XOR)
        v0 = u3     v1 = u1 + u3           w0 = u2 + u3      w1 = u0 + u1 + u2 + u3

    A pair of tones of x and y bits takes x + y - 1 data bits: u1, u2, u3, and then the upper bits of each label.
    (v1 v0) and (w1 w0) are the labels' two lowest bits. Each symbol starts and ends in state zero, which costs four
    bits, and an odd number of tones gets an empty one in front. The free squared distance is 4 times the grid's.

    The constellations, of 2 to 15 bits, and the ports are those of `LoadedMapper`.

    Reference: Wei's code in the form that ADSL uses; Muhammad et al., section II-B.

    >>> run_block(WeiEncoder(bits=6, tones=8), np.zeros(8 * 6 - 4 - 4, int)).shape
    (1, 8)
    """

    trellis = True


class LoadedDemapper(_Loaded):
    """Decide the nearest point on each tone of the `LoadedMapper` named in `like`, and give its bits.

    Each tone's gain and noise are ideal knowledge, from the stream's description. It warns if they give a tone less
    SNR than it was loaded for.

    Ports: `in` is complex, (symbols, tones in use). `out` is bits, (symbols, bits in a symbol).

    >>> run_block(LoadedDemapper(bits=[2, 4]), [0.6 - 0.9j, 1.1 - 0.8j]).tolist()
    [[1, 0, 0, 1, 1, 0]]
    """

    inputs = {"in": Samples}
    outputs = {"out": Bits}

    def relies_on(self, points: Stream) -> Literal["symbols"]:
        return "symbols"

    def needs(self, points: Stream) -> int:
        return self._lay_out().count

    def configure(self, points: Stream) -> Stream:
        gains, noise = per_symbol(points)
        self._scales = self._tones.scales(gains, noise)
        if self.loading:
            share = self.loading.share(self.user)
            wanted, signal = share.tones(share.snr) * noise, np.abs(gains) ** 2 * self._energies
            shortfall_db = 10 * math.log10(np.max(wanted / (signal + 1e-100)) + 1e-100)
            if shortfall_db > _SHORTFALL_DB:
                size = "" if self.redraws else f"{shortfall_db:.1f} dB "  # one warning serves all draws
                cause = f"a tone has {size}less SNR than it was loaded for"
                self.warn(f"{cause}. Does the loading name this link's modulator, its channel and every noise?")
        return points.resized(self._tones.bits).to(Bits)

    def work(self, points: Array) -> Array:
        return self._tones.unpack(self._tones.demodulate(points, self._scales, self._scratch))


class WeiDecoder(LoadedDemapper):
    """Decode the `WeiEncoder` named in `like`, by the Viterbi algorithm.

        the code sequence with the least Σ |y - gain·x|² / variance, over the tones of a symbol

    It is exact maximum likelihood in independent Gaussian noise, at the corners of the crosses too. The ports, and
    what it knows of the channel, are those of `LoadedDemapper`.

    >>> encoder, data = WeiEncoder(bits=5, tones=20), np.arange(86) % 3 % 2
    >>> sent = run_block(encoder, data)
    >>> sent[0, 7] += 0.3  # past the midpoint to the next point
    >>> bool(np.all(run_block(WeiDecoder(like=encoder), sent) == data))
    True
    """

    trellis = True


def per_symbol(stream: Stream) -> tuple[Array, Array]:
    """The gain and the noise variance of each item in a frame."""
    if stream.response is not None and np.count_nonzero(stream.response) > 1:
        raise ValueError("its input has passed a filter, which one tap cannot undo; put OfdmDemodulator before it")
    frame, gains, noise = stream.frame or 1, stream.item_gains(), stream.item_noise()
    if frame % len(gains) or frame % len(noise):
        period = math.lcm(len(gains), len(noise))
        raise ValueError(f"a symbol has {frame} items here, but the gains and noise of its input repeat every {period}")
    return np.resize(gains, frame), np.resize(noise, frame)
