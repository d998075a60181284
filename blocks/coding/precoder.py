"""The rate-1 recursive precoder."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Stream, simd

from ..basic.notes import Note
from .convolutional.base import Polynomial
from .convolutional.encoder import parity
from .trellis import format_polynomial, parse_polynomial

__all__ = ["Precoder"]

_LANES = 16


@simd.kernel
def _divide(bits: Array, delays: int, group: Array, out: Array) -> None:
    """One frame in each lane. Bit k of `delays`, and of the register, goes with w[t-1-k]."""
    for first in range(0, len(bits), _LANES):
        simd.to_lanes(bits, first, group)
        register = simd.splat(0, _LANES, np.uint16)
        for t in range(len(group)):
            bit = simd.convert(simd.load(group, (t, 0), _LANES), np.uint16) ^ parity(register & delays)
            simd.store(group, (t, 0), simd.convert(bit, np.uint8))
            register = register << 1 | bit
        simd.from_lanes(group, out, first)


def denominator_taps(text: str) -> tuple[int, ...]:
    """The coefficients of 1, D, D^2, ... of a precoder's denominator, up to its highest power."""
    taps = parse_polynomial(text)
    if not taps[0]:
        raise ValueError(f"a precoder's denominator must have the term 1, and {text} does not")
    return tuple(np.trim_zeros(taps))


class Precoded(NamedTuple):
    """What an equalizer needs to undo a precoder."""

    denominator: str
    frame: int | None


PRECODED = Note[Precoded]("precoder")


class Precoder(Block):
    """Divide each frame of bits by a polynomial, so that an ISI channel after it acts as a recursive code.

        w[t] = u[t] + f1 w[t-1] + ... + fm w[t-m]  (mod 2),   denominator = 1 + f1 D + ... + fm D^m

    Each frame starts from zeros and has no tail. A denominator of 1 changes nothing. MapEqualizer finds the
    denominator and the frame length in the stream's description.

    `in` and `out` are (frames, bits).

    Reference: Xie and Li, Precoded turbo equalizer for power line communication systems, section III.

    >>> run_block(Precoder(denominator="1+D^2"), [[1, 0, 0, 1, 0, 0]]).tolist()
    [[1, 0, 1, 1, 1, 1]]
    """

    denominator: Polynomial = Field(description="A polynomial such as 1+D^3, of degree up to 16, or 1 for none")

    inputs = {"in": Bits}
    outputs = {"out": Bits}

    @property
    def lanes(self) -> int:
        return _LANES

    def configure(self, bits: Stream) -> Stream:
        if bits.frame is None:
            raise ValueError("its input is continuous, but it starts anew with each frame")
        taps = denominator_taps(self.denominator)
        self._delays = sum(tap << k for k, tap in enumerate(taps[1:]))
        return PRECODED.on(bits, Precoded(format_polynomial(taps), bits.frame))

    def work(self, bits: Array) -> Array:
        if not self._delays:
            return bits
        out = np.empty_like(bits)
        _divide(bits, self._delays, simd.empty((bits.shape[1], _LANES), np.uint8), out)
        return out
