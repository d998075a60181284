"""Scramblers: additive, and self-synchronising."""

import functools
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Bits, Block, Bytes, Llrs, Stream, simd

from ..basic.bits import BitOrder, item_bits, packed, unpacked
from ..basic.like import require_like
from .polynomials import powers_of

__all__ = ["Descrambler", "Scrambler"]

_LONGEST_STRIDE = 4096


def continued(history: Array, delays: tuple[int, ...], count: int) -> Array:
    """`history`, and `count` more bits of c[n] = the sum of c[n - delay].

    Squaring a binary polynomial doubles its delays, so ever longer runs follow from earlier ones at once.
    """
    bits = np.concatenate([history, np.zeros(count, np.uint8)])
    known = len(history)
    while known < len(bits):
        stride = 1 << (known // delays[-1]).bit_length() - 1
        run = bits[known : known + stride * delays[0]]
        for delay in delays:
            run ^= bits[known - stride * delay :][: len(run)]
        known += len(run)
    return bits


@functools.lru_cache(maxsize=32)
def _from_start(state: bytes, delays: tuple[int, ...], count: int) -> Array:
    return continued(np.frombuffer(state, np.uint8), delays, count)[len(state) :]


@simd.kernel
def _feed_back(rows: Array, delays: Array) -> None:
    for row in rows:
        for n in range(delays[-1], len(row)):
            for delay in delays:
                row[n] ^= row[np.uintp(n - delay)]


class Scrambler(Block):
    """Add a shift register's sequence to the data, so that long runs of one value are broken up.

        additive:             out[n] = in[n] + c[n],   c[n] = c[n-4] + c[n-7]   for x^7+x^4+1
        self-synchronising:   out[n] = in[n] + out[n-4] + out[n-7]

    Sums are modulo 2. Each frame starts from `state`, unless `restart` is false. A continuous stream starts once.
    An additive scrambler also takes LLRs, and turns their signs.

    `in` and `out` are bits, bytes or LLRs, framed or continuous.

    >>> run_block(Scrambler(polynomial="x^7+x^4+1"), [[0] * 12]).tolist()
    [[0, 0, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1]]
    """

    polynomial: str = Field(description="Such as x^7+x^4+1, where each power is a delay; of degree 64 at most")
    state: str | None = Field(
        None, description="The register at the start, newest bit first, such as 1011101; by default, all ones"
    )
    self_synchronising: bool = Field(False, description="Feed the register with the scrambled bits")
    restart: bool = Field(True, description="Start each frame from state. If false, the register runs on")
    bit_order: BitOrder = Field("msb", description="Which bit of a byte comes first: the most or least significant")

    inputs = {"in": Bits | Bytes | Llrs}
    outputs = {"out": Bits | Bytes | Llrs}
    _undoes: ClassVar[bool] = False

    @model_validator(mode="after")
    def _has_a_register(self) -> Self:
        lowest, *delays = powers_of(self.polynomial)
        if lowest:
            raise ValueError(f"the polynomial {self.polynomial} must have the term 1")
        state = "1" * delays[-1] if self.state is None else "".join(self.state.split())
        if len(state) != delays[-1] or set(state) - {"0", "1"}:
            raise ValueError(f"state is {delays[-1]} digits of 0 and 1 for this polynomial, not {self.state!r}")
        if "1" not in state and not self.self_synchronising:
            raise ValueError("a state of all zeros gives a sequence of zeros, which scrambles nothing")
        return self

    def configure(self, x: Stream) -> Stream:
        if self.self_synchronising and x.kind == Llrs:
            raise ValueError("a self-synchronising scrambler takes bits or bytes. Put it after the decoder")
        self._delays = powers_of(self.polynomial)[1:]
        state = "".join((self.state or "1" * self._delays[-1]).split())
        self._state = np.array([int(digit) for digit in reversed(state)], np.uint8)
        self._kind, self._width = x.kind, item_bits(x)
        self._restarts = self.restart and x.frame is not None
        if x.frame and self.restart and not self.self_synchronising:
            count = x.frame * self._width
            sequence = _from_start(self._state.tobytes(), self._delays, 1 << count.bit_length())
            self._pattern = self._as_items(sequence[:count])
        return x

    def start(self) -> None:
        self._history = self._state

    def work(self, x: Array) -> Array:
        if self.self_synchronising:
            bits = unpacked(x, self._width, self.bit_order) if self._kind == Bytes else x
            return self._as_items(self._filtered(bits.reshape(len(x) if self._restarts else 1, -1))).reshape(x.shape)
        pattern = self._pattern if self._restarts else self._next(x.size).reshape(x.shape)
        return np.asarray(x * pattern if self._kind == Llrs else x ^ pattern)

    def _as_items(self, bits: Array) -> Array:
        if self._kind == Llrs:
            return 1 - 2 * bits.astype(np.float32)
        return packed(bits, self._width, self.bit_order) if self._kind == Bytes else bits

    def _next(self, items: int) -> Array:
        bits = continued(self._history, self._delays, items * self._width)
        new, self._history = bits[len(self._history) :], bits[-_LONGEST_STRIDE * self._delays[-1] :]
        return self._as_items(new)

    def _filtered(self, bits: Array) -> Array:
        memory = self._delays[-1]
        line = np.concatenate([np.tile(self._history, (len(bits), 1)), bits], axis=1)
        if self._undoes:
            out = functools.reduce(np.bitwise_xor, (line[:, memory - delay : -delay] for delay in self._delays), bits)
        else:
            _feed_back(line, np.array(self._delays))
            out = line[:, memory:]
        if not self._restarts:
            self._history = line[0, -memory:].copy()
        return np.ascontiguousarray(out)


class Descrambler(Scrambler):
    """Undo a Scrambler. Name it in `like`, or give the same parameters.

    The self-synchronising kind recovers from any `state` within the register's length, and turns one wrong bit into
    as many as the polynomial has terms.

    `in` and `out` are bits, bytes or LLRs, framed or continuous.

    >>> run_block(Descrambler(polynomial="x^2+x+1"), described([[2.0, 3.0, -1.0]], kind=Llrs)).tolist()
    [[2.0, -3.0, 1.0]]
    """

    _undoes = True

    def needs(self, x: Stream) -> int | None:
        require_like(self, Scrambler)
        sent = self.like.input_streams if isinstance(self.like, Scrambler) and self.restart else ()
        if not sent:
            return x.frame
        # The frames may have been cut anew or packed on the way here, so it restarts where the scrambler did.
        frame, rest = divmod((sent[0].frame or 0) * item_bits(sent[0]), item_bits(x))
        if rest:
            raise ValueError(f"the scrambler restarts every {sent[0].frame} {sent[0].kind}, which is within a byte")
        return frame or None
