"""From reliabilities to erasures."""

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Flags, Mean, Stream, Values

__all__ = ["ByteReliability", "ErasureMarker", "MarkErasures"]


class ByteReliability(Block):
    """Give each byte the reliability of its least reliable bit.

    `in` is (frames, 8 n), as from SovaDecoder's `reliability`, and `out` is (frames, n), beside PackBits' bytes. If the
    input is continuous, or its frames are not whole bytes, the output is continuous.

    Reference: Rouissi et al., Improved HomePlug 1.0 FEC with SOVA algorithm and erasure decoding, section 3.3.

    >>> run_block(ByteReliability(), [[9, 8, 7, 2, 9, 9, 9, 9, 5, 5, 5, 5, 5, 5, 5, 4]]).tolist()
    [[2.0, 4.0]]
    """

    inputs = {"in": Values}
    outputs = {"out": Values}

    def needs(self, bits: Stream) -> int:
        self._frame = bits.frame // 8 if bits.frame and bits.frame % 8 == 0 else None
        return 8 * (self._frame or 1)

    def configure(self, bits: Stream) -> Stream:
        require_real(bits)
        return bits.stretched(1 / 8).replace(frame=self._frame)

    def work(self, bits: Array) -> Array:
        least = least_of_bytes(bits)
        return least.reshape(-1, self._frame) if self._frame else least


class MarkErasures(Block):
    """Flag the least reliable items of each word, for RsDecoder's `erasures`.

    `in` is (words, n) reliabilities and `out` is (words, n) flags, exactly `count` in each word. Of equal
    reliabilities the earliest are flagged. `like: decoder` takes n from a Reed-Solomon block.

    Reference: Rouissi et al., Improved HomePlug 1.0 FEC with SOVA algorithm and erasure decoding, section 3.3.

    >>> run_block(MarkErasures(count=2), [[5, 1, 3, 3]]).tolist()
    [[False, True, True, False]]
    """

    count: int = Field(8, ge=0, description="Items to flag in each word")
    n: int | None = Field(None, ge=1, le=1 << 26, description="Items in a word; by default, the input's frame")

    inputs = {"in": Values}
    outputs = {"out": Flags}

    def needs(self, reliability: Stream) -> int:
        n = self.n or reliability.frame
        if n is None:
            raise ValueError("the input is continuous, so give n, or name the decoder in like")
        if self.count > n:
            raise ValueError(f"count is {self.count}, but a word has only {n} items")
        return n

    def configure(self, reliability: Stream) -> Stream:
        require_real(reliability)
        return reliability.to(Flags)

    def work(self, reliability: Array) -> Array:
        return _ranked(reliability, slice(self.count))


class ErasureMarker(Block):
    """Flag the L packets of highest syndrome weight in each block, whatever those weights are.

    Among equal weights, the later packets go first.

    Ports: `in` (blocks, packets) values, such as an LdpcDecoder's `syndrome_weight`; `out`, flags of the same shape.

    Reports `overflow_rate`, the share of blocks in which more than L packets have a weight above zero.

    Reference: Andreadou and Tonello, "On the mitigation of impulsive noise in power-line communications with LT codes",
    section V-A.

    >>> run_block(ErasureMarker(packets=5, erase=2), [0, 310, 2, 0, 48]).tolist()
    [[False, True, False, False, True]]
    """

    packets: int = Field(ge=1, le=1 << 20, description="R, the packets (codewords) in a block")
    erase: int = Field(ge=0, description="L, how many of them to flag")

    inputs = {"in": Values}
    outputs = {"out": Flags}

    def needs(self, weights: Stream) -> int:
        return self.packets

    def configure(self, weights: Stream) -> Stream:
        if self.erase > self.packets:
            raise ValueError(f"erase = {self.erase} is more than the {self.packets} packets of a block")
        if weights.is_complex:
            raise ValueError("weights are real numbers, but these are complex")
        return weights.to(Flags)

    def start(self) -> None:
        self._blocks = self._overflows = 0

    def work(self, weights: Array) -> Array:
        self._blocks += len(weights)
        self._overflows += int(np.count_nonzero((weights > 0).sum(axis=1) > self.erase))
        return _ranked(weights, slice(self.packets - self.erase, None))

    def report(self) -> dict[str, Mean]:
        return {"overflow_rate": Mean(self._overflows, self._blocks)}


def _ranked(values: Array, ranks: slice) -> Array:
    """Flag the items that take these places when each row is sorted upwards, the earlier of equal ones first."""
    flags = np.zeros(values.shape, np.bool_)
    np.put_along_axis(flags, np.argsort(values, axis=1, kind="stable")[:, ranks], True, axis=1)
    return flags


def least_of_bytes(bits: Array) -> Array:
    """The least of each eight values, as one row."""
    least = bits.ravel()
    for _ in range(3):  # several times faster than a minimum along an axis of eight
        least = np.minimum(least[::2], least[1::2])
    return least


def require_real(reliability: Stream) -> None:
    if reliability.is_complex:
        raise ValueError("reliabilities are real numbers, and these are complex")
