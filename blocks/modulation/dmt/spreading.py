"""Walsh-Hadamard spreading: from tones to carriers and back."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Noise, Samples, Stream, simd

from ...basic.notes import OCCUPIED
from ..side_information import inverse
from .kernels import LANES
from .loading import MAX_USERS, BitLoading, Spreading
from .mapping import per_symbol

__all__ = ["HadamardDespreader", "HadamardSpreader"]


class _Side(NamedTuple):
    """Where one side's items lie in the table of (codes or chips, subsets). Its last row is for unused carriers."""

    rows: Array
    columns: Array
    factors: Array
    hops: int  # symbol t moves its items to the rows XOR (t AND hops)


@simd.kernel
def _transform(x: Array, first: int, source: _Side, target: _Side, table: Array, out: Array) -> None:
    """Scale each symbol into the table, take the Hadamard transform down its columns, and scale it out again."""
    floats = table.view(np.float32)
    row = floats.shape[1]  # a whole number of vectors
    size = floats.size - row
    for symbol in range(len(x)):
        for at in range(0, floats.size, LANES):
            simd.store(floats, at, simd.splat(0, LANES, np.float32))
        hop = np.uint32((first + symbol) & source.hops)
        for i in range(x.shape[1]):
            table[source.rows[i] ^ hop, source.columns[i]] = x[symbol, i] * source.factors[i]
        half = row
        while half < size:
            for start in range(0, size, 2 * half):
                for at in range(start, start + half, LANES):
                    a, b = simd.load(floats, at, LANES), simd.load(floats, at + half, LANES)
                    simd.store(floats, at, a + b)
                    simd.store(floats, at + half, a - b)
            half *= 2
        hop = np.uint32((first + symbol) & target.hops)
        for i in range(out.shape[1]):
            out[symbol, i] = table[target.rows[i] ^ hop, target.columns[i]] * target.factors[i]


class _Hadamard(Block):
    loading: BitLoading | None = Field(None, description="The block that chooses the subsets and their codes")
    user: int = Field(0, ge=0, lt=MAX_USERS, description="Whose subsets, if the loading has several channels")
    spreading: Spreading | None = Field(None, description="In place of a loading: spread each run of so many items")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @model_validator(mode="after")
    def _has_subsets(self) -> Self:
        if (self.loading is None) == (self.spreading is None):
            raise ValueError("give either a loading or spreading")
        return self

    @property
    def redraws(self) -> bool:
        return bool(self.loading and self.loading.redraws)

    def _lay_out(self, stream: Stream) -> None:
        if self.loading:
            share, self._at_mask = self.loading.share(self.user), self.loading.amplitudes()
            self._carriers, powers = share.carriers, share.energies.mean(axis=0)
            rows, columns = np.nonzero(share.bits)
        else:
            length = self.spreading or 1
            count = stream.frame if stream.frame and stream.frame % length == 0 else length
            self._carriers, self._at_mask, powers = np.arange(count).reshape(-1, length).T, np.ones(count), 1.0
            columns, rows = np.divmod(np.arange(count), length)
        codes = len(self._carriers)
        scales, hops = np.full(len(rows), codes**-0.5, np.float32), codes - 1 if self.loading else 0
        self._tones = _Side(rows.astype(np.uint32), columns.astype(np.uint32), scales, hops)
        self._levels = np.zeros(len(self._at_mask))  # each carrier's RMS, as a share of the mask's
        self._levels[self._carriers] = np.sqrt(powers)

    def _chips_times(self, factors: Array) -> _Side:
        rows, columns = np.full(len(factors), len(self._carriers), np.uint32), np.zeros(len(factors), np.uint32)
        rows[self._carriers], columns[self._carriers] = np.indices(self._carriers.shape)
        return _Side(rows, columns, factors, 0)

    def start(self) -> None:
        codes, subsets = self._carriers.shape
        self._table = simd.empty((codes + 1, subsets + -subsets % (LANES // 2)), np.complex64)
        self._symbols = 0

    def _transformed(self, x: Array, source: _Side, target: _Side) -> Array:
        out = np.empty((len(x), len(target.rows)), np.complex64)
        _transform(x.astype(np.complex64, copy=False), self._symbols, source, target, self._table, out)
        self._symbols += len(x)
        return out


class HadamardSpreader(_Hadamard):
    """Spread each tone over the carriers of its subset with a Walsh-Hadamard code: linear precoding, or MC-CDMA.

        carriers of a subset = H·tones / √L,   H the Hadamard matrix of order L, in Sylvester's order

    With a loading, it also puts each subset on its own carriers, leaves the others empty, and scales to the mask. If
    the loading names a modulator, that then gives volts across 50 ohms. DMT needs it too, with L = 1. The outputs of
    several users can go through `Add` into one modulator.

    A loading's codes hop: in symbol t, tone i of a subset takes code i XOR (t mod L). Codes of unequal energy would
    otherwise make neighbouring carriers add in phase, and lift the spectrum above the mask.

    Ports: `in` is (symbols, tones in use), and `out` is complex, (symbols, carriers).

    Reference: Muhammad, Baudais, Hélard and Crussière, Coded adaptive linear precoded DMT over PLC channel, fig. 1.

    >>> run_block(HadamardSpreader(spreading=4), [[0.0, 2, 0, 0]]).real.tolist()
    [[1.0, -1.0, 1.0, -1.0]]
    """

    def needs(self, tones: Stream) -> int:
        self._lay_out(tones)
        return len(self._tones.rows)

    def configure(self, tones: Stream) -> Stream:
        gains, noise = per_symbol(tones)
        if noise.any() or np.any(gains != gains[0]):
            self.warn("the noise and the unequal gains on its input are left out of the description of its output")
        self._chips = self._chips_times(self._at_mask.astype(np.float32))
        out = tones.resized(len(self._at_mask)).to(Samples, np.complex64, power=tones.power)
        if self.loading:
            # The gains cover every user's carriers, so that they still hold for a sum of users.
            power = float(np.mean(np.abs(gains[0] * self._at_mask * self._levels) ** 2))
            out = out.replace(power=power, gains=self._at_mask * np.sqrt(self.loading.energies()))
            out = OCCUPIED.on(out, self._levels > 0)
        return out if gains[0] == 1 else out.replace(response=gains[:1])

    def work(self, tones: Array) -> Array:
        return self._transformed(tones, self._tones, self._chips)


class HadamardDespreader(_Hadamard):
    """Equalize each carrier by zero forcing, and undo the `HadamardSpreader` named in `like`.

        tones = H·(carriers / gains) / √L,   variance of each tone = the subset's mean of variance / |gain|²

    The gains are ideal knowledge, from the stream's description. A carrier at a null counts as 0, and what the tones
    lose by that is described as noise. For an estimate of the gains, put `OneTapEqualizer` before it.

    Ports: `in` is (symbols, carriers), and `out` is complex, (symbols, tones in use).

    >>> faded = described([[2.0, -0.5, 1, -4]], gains=np.array([2, 0.5, 1, 4]))
    >>> run_block(HadamardDespreader(spreading=4), faded).real.tolist()
    [[0.0, 2.0, 0.0, 0.0]]
    """

    def relies_on(self, carriers: Stream) -> Literal["gains"]:
        return "gains"

    def needs(self, carriers: Stream) -> int:
        self._lay_out(self.like.input_streams[0] if self.like and self.like.input_streams else carriers)
        return len(self._at_mask)

    def configure(self, carriers: Stream) -> Stream:
        gains, noise = per_symbol(carriers)
        factors = self._levels * inverse(gains * (self._levels > 0))
        self._chips = self._chips_times(factors.astype(np.complex64))
        if self.loading:
            share = self.loading.share(self.user)
            power, chip_powers = float(share.tones(share.energies).mean()), self._levels**2
        else:
            power = (carriers.power or 1) / (float(np.mean(np.abs(gains) ** 2)) or 1)
            chip_powers = np.full(len(gains), power)
        by_carrier = np.where(factors == 0, chip_powers, noise * np.abs(factors) ** 2)
        variances = by_carrier[self._carriers].mean(axis=0)[self._tones.columns]
        out = carriers.resized(len(variances)).to(Samples, np.complex64, power=power, symbol_items=1.0)
        if self.like and self.like.input_streams:  # a sum of users is described as its first one is
            out = out.replace(info_bits=self.like.input_streams[0].info_bits)
        level = float(variances.mean())
        return out.with_noise(Noise((level,), profile=variances / level)) if level else out

    def work(self, carriers: Array) -> Array:
        return self._transformed(carriers, self._chips, self._tones)
