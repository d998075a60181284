"""The source of most simulations."""

from pydantic import Field

from plcflow import Array, Bits, Block, Hertz, Stream, simd

__all__ = ["RandomBits"]


class RandomBits(Block):
    """An endless source of fair, independent bits.

    Output `out`: bits, (frames, frame_bits). Each counts as one information bit in Eb/N0.

    >>> run_block(RandomBits(frame_bits=100), frames=3).shape
    (3, 100)
    """

    frame_bits: int = Field(1024, ge=1, le=1 << 26, description="Bits in a frame")
    bit_rate: Hertz | None = Field(None, gt=0, le=1e12, description="Bits a second, from which later rates follow")

    outputs = {"out": Bits}

    def configure(self) -> Stream:
        return Stream(Bits, frame=self.frame_bits, sample_rate=self.bit_rate, info_bits=1.0)

    def start(self) -> None:
        self._bits = simd.BitStream(self.rng)

    def work(self, count: int) -> Array:
        return self._bits.draw(count * self.frame_bits).reshape(count, self.frame_bits)
