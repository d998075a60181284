"""The BCJR decoder."""

from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Flags, Llrs, Stream, simd

from ..convolutional.base import ConvDecoderBlock
from .codewords import RingDecoder, SoftDecoder, check_decodable

__all__ = ["BcjrDecoder"]


class BcjrDecoder(ConvDecoderBlock):
    """Decode a convolutional code bit by bit with the forward-backward algorithm, with soft output.

        LLR(bit) = ln Σ P(codeword) over the codewords where the bit is 0, less the same for 1

    `map` is exact, and `max-log` keeps the largest term of each sum. Give it `like: encoder`, as for ViterbiDecoder.
    For a tail-biting code both recursions first run round the ring, which is close to exact unless it is very short.

    `map` works on float32 probabilities, so its LLRs level off at about ±80, and `max-log` on 16-bit integers, in
    steps of about a thousandth of the frame's largest LLR. A frame that these cannot hold, because its LLRs are huge
    and contradict each other or are very unequal, is found and done again with float32 logarithms. Infinite LLRs are
    allowed, and the output is always finite.

    `in` is (frames, coded bits). Outputs that nothing reads cost no time:

    - `out`, (frames, data bits): the decisions, without the tail.
    - `llrs`, (frames, data bits): their LLRs.
    - `extrinsic`, (frames, coded bits): what the rest of the frame says of each coded bit, without its own input.
    - `converged`, (frames, 1): whether every |LLR| of the data is at least `confidence`, for a loop's `until`.

    Reference: Bahl, Cocke, Jelinek and Raviv, Optimal decoding of linear codes for minimizing symbol error rate.

    >>> decoder = BcjrDecoder(generators=["7", "5"], algorithm="max-log")
    >>> bits, llrs, extrinsic, converged = run_block(decoder, [[-4, -3, 1, 5, 2, 3, -2, -1, -4, -3]])
    >>> bits.tolist(), llrs.tolist(), converged.tolist()
    ([[1, 0, 1]], [[-11.0, 7.0, -13.0]], [[False]])
    """

    algorithm: Literal["map", "max-log"] = Field("map", description="Sum over all codewords, or take the likeliest")
    confidence: float = Field(16.0, ge=0, le=60, description="The least |LLR| of a frame that counts as converged")

    inputs = {"in": Llrs}
    outputs = {"out": Bits, "llrs": Llrs, "extrinsic": Llrs, "converged": Flags}

    @property
    def lanes(self) -> int:
        return 2 * simd.lanes(np.float32 if self.algorithm == "map" else np.int16)

    def configure(self, llrs: Stream) -> tuple[Stream, ...]:
        bits = self.data_stream(llrs)
        check_decodable(self.code, bits.frame or 0, self.connected("extrinsic"))
        return bits, bits.to(Llrs), llrs.to(Llrs), bits.resized(1).to(Flags)

    def start(self) -> None:
        soft = self.connected("llrs") or self.connected("converged")
        exact, extrinsic = self.algorithm == "map", self.connected("extrinsic")
        bits, wanted = self.data_bits() or 0, (exact, soft, extrinsic)
        ring = self._ring(bits)
        self._decoder = RingDecoder(ring, *wanted) if ring else SoftDecoder(self.code, bits, *wanted)

    def work(self, llrs: Array) -> tuple[Array | None, ...]:
        bits, soft, extrinsic = self._decoder.decode(llrs)
        converged = np.abs(soft).min(axis=1, keepdims=True) >= self.confidence if self.connected("converged") else None
        return bits, soft if soft.size else None, extrinsic if extrinsic.size else None, converged
