"""A decoder for a Reed-Solomon code outside a convolutional code."""

import functools

import numpy as np
from pydantic import Field

from plcflow import Array, Bytes, Flags, Llrs, Stream

from .convolutional.base import ConvDecoderBlock
from .convolutional.kernels import frames_at_once
from .convolutional.search import ViterbiSearch, check_decodable
from .reed_solomon.blocks import RsCodeBlock
from .reliability import least_of_bytes

__all__ = ["ConcatenatedDecoder"]


class ConcatenatedDecoder(ConvDecoderBlock, RsCodeBlock):
    """Decode a convolutional codeword that holds Reed-Solomon words, and try harder only where a word fails.

    It gives what SovaDecoder, ByteReliability and RsTrialDecoder give in a row, at nearly the speed of ViterbiDecoder
    and RsDecoder: those come first, and a frame is decoded again with soft output only if one of its words fails.

    `in` is (frames, coded bits), `out` is (frames, words · k) and `failed` is (frames, words). Reports `words`,
    `rescued_words` (by the erasure trials) and `failed_words`.

    >>> code = {"generators": ["7", "5"]}
    >>> sent = run_block([RsEncoder(n=6, k=2), UnpackBits(), ConvEncoder(**code)], [[7, 9]])
    >>> run_block(ConcatenatedDecoder(n=6, k=2, **code), 1.0 - 2.0 * sent)[0].tolist()
    [[7, 9]]
    """

    risk: float = Field(1e-3, gt=0, le=1, description="The limit on the chance that one erasure trial is fooled")

    inputs = {"in": Llrs}
    outputs = {"out": Bytes, "failed": Flags}

    @property
    def lanes(self) -> int:
        return frames_at_once(np.int16)

    def configure(self, llrs: Stream) -> tuple[Stream, Stream]:
        bits = self.data_stream(llrs)
        self._bits = bits.frame or 0
        check_decodable(self.code, self._bits)
        self._words, rest = divmod(self._bits, 8 * self.n)
        if rest or self.m != 8:
            raise ValueError(f"a frame's {self._bits} data bits must be whole words of {self.n} bytes, with m = 8")
        return bits.resized(self._words * self.k).to(Bytes), bits.resized(self._words).to(Flags)

    def start(self) -> None:
        self._search = functools.cache(functools.partial(ViterbiSearch, self.code, self._bits))
        self._counts = {"words": 0, "rescued_words": 0, "failed_words": 0}

    def work(self, llrs: Array) -> tuple[Array, Array]:
        outer = self._code()
        words = np.packbits(self._search(False).decode(llrs)[0]).reshape(-1, self.n)
        data, status = outer.decode(words)
        failed = status < 0
        if failed.any():
            again = failed.reshape(len(llrs), -1).any(axis=1)
            least = least_of_bytes(self._search(True).decode(llrs[again])[1]).reshape(-1, self.n)
            rows = np.repeat(again, self._words)
            data[rows], outcome = outer.decode_by_trials(words[rows], least, self.risk)
            self._counts["rescued_words"] += int(np.count_nonzero(failed[rows] & (outcome >= 0)))
            failed[rows] = outcome < 0
        self._counts["words"] += len(words)
        self._counts["failed_words"] += int(np.count_nonzero(failed))
        return data.reshape(len(llrs), -1), failed.reshape(len(llrs), -1)

    def report(self) -> dict[str, int]:
        return self._counts
