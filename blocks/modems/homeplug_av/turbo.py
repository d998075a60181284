"""The duo-binary turbo code of HomePlug AV and Green PHY."""

import functools
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from plcflow import Array, Stream

from ...basic.like import require_like
from ...coding.turbo.base import TurboCodeBlock, TurboDecoding, TurboEncoding
from ...coding.turbo.code import TurboCode
from ...coding.turbo.constituent import from_equations

__all__ = ["HomePlugAvTurboDecoder", "HomePlugAvTurboEncoder"]

_NEXT_STATE, _PARITY = ("s3", "s1+u1+u2", "s2+s3+u1"), ("u1+u2+s3",)
#: By the block's bytes.
_SEEDS = {
    16: (
        54, 23, 61, 12, 35, 2, 40, 25,
    ),
    136: (
        369, 235, 338, 436, 169, 200, 397, 59, 298, 20, 265, 429, 294, 466, 16, 48, 525, 461, 187, 86, 216, 387, 41,
        142, 247, 314, 79, 486, 512, 103, 476, 345, 4, 105,
    ),
    520: (
        1558, 1239, 315, 1114, 437, 956, 871, 790, 833, 1152, 147, 506, 589, 388, 1584, 265, 981, 220, 1183, 102,
        1258, 1019, 1296, 737, 694, 1495, 612, 453, 1049, 1450, 531, 47, 1368, 645, 166, 322, 1323, 1404, 0, 881,
    ),
}  # fmt: skip
#: The pairs whose two parity bits are sent.
_KEPT = {"1/2": "1", "16/21": "1001001001001000"}


def turbo_order(block_bytes: int) -> Array:
    """The pair that the second encoder reads at each step."""
    seeds, step = np.array(_SEEDS[block_bytes]), np.arange(4 * block_bytes)
    return np.asarray((seeds[step % len(seeds)] - step // len(seeds) * len(seeds)) % len(step))


@functools.cache
def turbo_code(block_bytes: int, rate: str) -> TurboCode:
    rows = ["1" * len(_KEPT[rate])] * 2 + [_KEPT[rate]] * 2
    constituent, order = from_equations(_NEXT_STATE, _PARITY), turbo_order(block_bytes)
    return TurboCode(constituent, order, "even", tail_biting=True, puncture=rows, systematic_first=True)


def _as_fraction(rate: Any) -> Any:
    """An expression in a flowgraph gives the quotient."""
    return {1 / 2: "1/2", 16 / 21: "16/21"}.get(rate, rate) if isinstance(rate, float) else rate


Rate = Annotated[Literal["1/2", "16/21"], BeforeValidator(_as_fraction)]


class _AvTurboCode(TurboCodeBlock):
    block_bytes: Literal[16, 136, 520] = Field(520, description="Data bytes in a block; 16 is the frame control")
    rate: Rate = Field("1/2", description="The code's rate")

    @model_validator(mode="after")
    def _is_in_the_standard(self) -> Self:
        if self.block_bytes == 16 and self.rate != "1/2":
            raise ValueError("the frame control's block of 16 bytes has only the rate 1/2")
        return self

    def _code_for(self, x: Stream) -> TurboCode:
        require_like(self, _AvTurboCode)
        return turbo_code(self.block_bytes, self.rate)


class HomePlugAvTurboEncoder(TurboEncoding, _AvTurboCode):
    """TurboEncoder with the code of HomePlug AV and Green PHY: duo-binary, of 8 states, and tail-biting.

    `in` is (frames, 8 · block_bytes), with each byte's lowest bit first. `out` is those bits, followed by the parity
    bits of the two encoders in turn. The channel interleaver is no part of it.

    >>> data = np.frombuffer(bytes.fromhex("51010201f0000006420300000092c973"), np.uint8)
    >>> sent = run_block(HomePlugAvTurboEncoder(block_bytes=16), [np.unpackbits(data, bitorder="little")])
    >>> np.packbits(sent[0, 128:], bitorder="little").tobytes().hex()
    '226a3c6e10c367b5cf8a00a2204b5450'
    """


class HomePlugAvTurboDecoder(TurboDecoding, _AvTurboCode):
    """TurboDecoder for the blocks of a HomePlugAvTurboEncoder.

    `in` is (frames, coded bits). `out` and `llrs` are (frames, 8 · block_bytes), and `converged` is (frames, 1).
    Reports `frames`, `unconverged_frames` and `mean_iterations`.

    >>> llrs = 2.0 - 4.0 * run_block(HomePlugAvTurboEncoder(block_bytes=16), [[1, 0] * 64])
    >>> llrs[0, :3] *= -1
    >>> run_block(HomePlugAvTurboDecoder(block_bytes=16), llrs)[0][0, :6].tolist()
    [1, 0, 1, 0, 1, 0]
    """
