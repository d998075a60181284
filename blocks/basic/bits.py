"""Between bits, bytes and LLRs."""

from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Llrs, Stream

from .notes import BYTE_WIDTH

__all__ = ["HardDecision", "LlrLimiter", "PackBits", "UnpackBits"]

BitOrder = Literal["msb", "lsb"]


def packed(bits: Array, width: int = 8, order: BitOrder = "msb") -> Array:
    """Each `width` bits in the lowest places of a byte, as a flat array."""
    if width == 8:
        return np.packbits(bits, bitorder="big" if order == "msb" else "little")
    if order == "lsb":
        return np.packbits(bits.reshape(-1, width), axis=1, bitorder="little").ravel()
    return np.packbits(bits.reshape(-1, width), axis=1).ravel() >> 8 - width


def unpacked(data: Array, width: int = 8, order: BitOrder = "msb") -> Array:
    """The lowest `width` bits of each byte, side by side along the last axis."""
    bits = np.unpackbits(data, bitorder="big" if order == "msb" else "little")
    if width < 8:
        bits = bits.reshape(-1, 8)[:, 8 - width :] if order == "msb" else bits.reshape(-1, 8)[:, :width]
    return bits.reshape(*data.shape[:-1], -1)


class TakesSymbols:
    """A block whose input has symbols of its own width in each byte, as a code over a small field has."""

    def _symbol_width(self, packed_before: int | None) -> int | None:
        """The width for a PackBits that feeds it, given that of an earlier one. None leaves it at 8."""
        raise NotImplementedError


class PackBits(Block):
    """Pack bits into bytes, by default most significant first: eight into each, or `width` into its lowest places.

    Input `in`: bits, (frames, width · n). Output `out`: bytes, (frames, n). If the input is continuous, or its frames
    are not whole bytes, the output is continuous.

    >>> run_block(PackBits(), [1, 0, 0, 0, 0, 0, 1, 0]).tolist()
    [130]
    >>> run_block(PackBits(width=4), [1, 0, 0, 0, 0, 0, 1, 0]).tolist()
    [8, 2]
    """

    width: int | None = Field(
        None, ge=1, le=8, description="Bits in each byte; by default 8, or m if it feeds a Reed-Solomon block"
    )
    bit_order: BitOrder = Field("msb", description="Which bit of a byte comes first: the most or least significant")

    inputs = {"in": Bits}
    outputs = {"out": Bytes}

    def needs(self, bits: Stream) -> int:
        readers = [block for block in self.read_by("out") if isinstance(block, TakesSymbols)]
        wanted = (block._symbol_width(byte_width(bits)) for block in readers)
        self._width = width = self.width or next(filter(None, wanted), 8)
        self._frame = bits.frame // width if bits.frame and bits.frame % width == 0 else None
        return width * (self._frame or 1)

    def configure(self, bits: Stream) -> Stream:
        data = bits.stretched(1 / self._width).to(Bytes, frame=self._frame)
        return BYTE_WIDTH.on(data, self._width) if self._width < 8 or byte_width(bits) else data

    def work(self, bits: Array) -> Array:
        data = packed(bits, self._width, self.bit_order)
        return data.reshape(-1, self._frame) if self._frame else data


class UnpackBits(Block):
    """Unpack each byte into its eight bits, or its lowest `width`, by default most significant first.

    Input `in`: bytes, (frames, n) or continuous. Output `out`: bits, (frames, width · n) or continuous.

    >>> run_block(UnpackBits(), [130]).tolist()
    [1, 0, 0, 0, 0, 0, 1, 0]
    >>> run_block(UnpackBits(width=3), [5, 1]).tolist()
    [1, 0, 1, 0, 0, 1]
    """

    width: int | None = Field(None, ge=1, le=8, description="Bits in each byte; by default as they were packed, or 8")
    bit_order: BitOrder = Field("msb", description="Which bit of a byte comes first: the most or least significant")

    inputs = {"in": Bytes}
    outputs = {"out": Bits}

    def configure(self, data: Stream) -> Stream:
        self._width = width = self.width or byte_width(data) or 8
        return data.stretched(width).to(Bits, frame=data.frame and width * data.frame)

    def work(self, data: Array) -> Array:
        return unpacked(data, self._width, self.bit_order)


def byte_width(data: Stream) -> int | None:
    """The bits in each byte that the last PackBits made, if any has made them with fewer than eight."""
    return BYTE_WIDTH.of(data)


def item_bits(data: Stream) -> int:
    """The bits in each item of a stream of bits or bytes."""
    return (byte_width(data) or 8) if data.kind == Bytes else 1


class HardDecision(Block):
    """Decide each bit by the sign of its LLR.

        bit = 1 if LLR < 0, else 0

    Input `in`: LLRs. Output `out`: bits, of the same shape.

    >>> run_block(HardDecision(), [2.5, -0.1, 0.0]).tolist()
    [0, 1, 0]
    """

    inputs = {"in": Llrs}
    outputs = {"out": Bits}

    def work(self, llrs: Array) -> Array:
        return (llrs < 0).view(np.uint8)


class LlrLimiter(Block):
    """Limit the size of each LLR, so that no single sample can outweigh many.

        out = min(max(LLR, -limit), limit)

    A demapper that takes the noise as Gaussian gives huge, wrong LLRs under an impulse. A limit bounds their harm.

    Input `in` and output `out`: LLRs, of the same shape.

    >>> run_block(LlrLimiter(limit=4), [2.5, -90.0, 7.0]).tolist()
    [2.5, -4.0, 4.0]
    """

    limit: float = Field(gt=0, allow_inf_nan=True, description="The largest |LLR| that passes; .inf limits nothing")

    inputs = {"in": Llrs}
    outputs = {"out": Llrs}

    def work(self, llrs: Array) -> Array:
        limit = np.float32(self.limit if self.limit < 3e38 else np.inf)
        return np.asarray(llrs.clip(-limit, limit))
