"""Between bits, bytes and LLRs."""

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Llrs, Stream

from .notes import BYTE_WIDTH

__all__ = ["HardDecision", "PackBits", "UnpackBits"]


class TakesSymbols:
    """A block whose input has symbols of its own width in each byte, as a code over a small field has."""

    def _symbol_width(self, packed_before: int | None) -> int | None:
        """The width for a PackBits that feeds it, given that of an earlier one. None leaves it at 8."""
        raise NotImplementedError


class PackBits(Block):
    """Pack bits into bytes, most significant first: eight into each, or `width` into its lowest places.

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

    inputs = {"in": Bits}
    outputs = {"out": Bytes}

    def needs(self, bits: Stream) -> int:
        readers = [block for block in self.read_by("out") if isinstance(block, TakesSymbols)]
        wanted = (block._symbol_width(byte_width(bits)) for block in readers)
        self._width = width = self.width or next(filter(None, wanted), 8)
        self._frame = bits.frame // width if bits.frame and bits.frame % width == 0 else None
        return width * (self._frame or 1)

    def configure(self, bits: Stream) -> Stream:
        packed = bits.stretched(1 / self._width).to(Bytes, frame=self._frame)
        return BYTE_WIDTH.on(packed, self._width) if self._width < 8 or byte_width(bits) else packed

    def work(self, bits: Array) -> Array:
        if self._width == 8:
            packed: Array = np.packbits(bits)
        else:
            packed = np.packbits(bits.reshape(-1, self._width), axis=1).ravel() >> 8 - self._width
        return packed.reshape(-1, self._frame) if self._frame else packed


class UnpackBits(Block):
    """Unpack each byte into its eight bits, or its lowest `width`, most significant first.

    Input `in`: bytes, (frames, n) or continuous. Output `out`: bits, (frames, width · n) or continuous.

    >>> run_block(UnpackBits(), [130]).tolist()
    [1, 0, 0, 0, 0, 0, 1, 0]
    >>> run_block(UnpackBits(width=3), [5, 1]).tolist()
    [1, 0, 1, 0, 0, 1]
    """

    width: int | None = Field(None, ge=1, le=8, description="Bits in each byte; by default as they were packed, or 8")

    inputs = {"in": Bytes}
    outputs = {"out": Bits}

    def configure(self, data: Stream) -> Stream:
        self._width = width = self.width or byte_width(data) or 8
        return data.stretched(width).to(Bits, frame=data.frame and width * data.frame)

    def work(self, data: Array) -> Array:
        bits = np.unpackbits(data)
        if self._width < 8:
            bits = bits.reshape(-1, 8)[:, 8 - self._width :]
        return bits.reshape(*data.shape[:-1], -1)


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
