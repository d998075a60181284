"""What every turbo encoder and decoder does, however its code is given."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Flags, Llrs, Mean, Stream, simd

from .code import ENCODER_LANES, TurboCode
from .iterations import IterativeDecoder


class TurboCodeBlock(Block):
    def _code_for(self, x: Stream) -> TurboCode:
        """The code, given the block's input."""
        raise NotImplementedError


class TurboEncoding(TurboCodeBlock):
    inputs = {"in": Bits}
    outputs = {"out": Bits}

    @property
    def lanes(self) -> int:
        return ENCODER_LANES

    def needs(self, bits: Stream) -> int:
        self._code = self._code_for(bits)
        return self._code.data_bits

    def configure(self, bits: Stream) -> Stream:
        return bits.resized(self._code.coded_bits)

    def work(self, bits: Array) -> Array:
        return self._code.encode(bits)


class TurboDecoding(TurboCodeBlock):
    algorithm: Literal["map", "max-log"] = Field("max-log", description="Sum over all paths, or take the likeliest")
    iterations: int = Field(8, ge=1, le=1000, description="The most iterations, each through both constituents")
    scale: float = Field(0.75, ge=0.01, le=1, description="For max-log, the factor on extrinsic LLRs")
    early_stop: bool = Field(True, description="Stop each frame once it has converged")

    inputs = {"in": Llrs}
    outputs = {"out": Bits, "llrs": Llrs, "converged": Flags}

    @property
    def lanes(self) -> int:
        return simd.lanes(np.float32 if self.algorithm == "map" else np.int16)

    def needs(self, llrs: Stream) -> int:
        self._code = self._code_for(llrs)
        return self._code.coded_bits

    def configure(self, llrs: Stream) -> tuple[Stream, ...]:
        bits = llrs.resized(self._code.data_bits).to(Bits)
        return bits, bits.to(Llrs), bits.resized(1).to(Flags)

    def start(self) -> None:
        exact = self.algorithm == "map"
        self._decoder = IterativeDecoder(
            self._code, exact, 1.0 if exact else self.scale, self.iterations, self.early_stop, self.connected("llrs")
        )
        self._frames = self._iterations = self._unconverged = 0

    def work(self, llrs: Array) -> tuple[Array | None, ...]:
        bits, soft, iterations, converged = self._decoder.decode(llrs)
        self._frames += len(llrs)
        self._iterations += int(iterations.sum())
        self._unconverged += int(np.count_nonzero(~converged))
        return bits, soft if soft.size else None, converged[:, None]

    def report(self) -> dict[str, Any]:
        return {
            "frames": self._frames,
            "unconverged_frames": self._unconverged,
            "mean_iterations": Mean(self._iterations, self._frames),
        }
