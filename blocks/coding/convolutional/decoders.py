"""The Viterbi decoder and its soft-output form."""

import numpy as np

from plcflow import Array, Bits, Llrs, Stream, Values

from .base import ConvDecoderBlock
from .kernels import frames_at_once
from .ring_search import RingSearch
from .search import ViterbiSearch, check_decodable

__all__ = ["SovaDecoder", "ViterbiDecoder"]


class _TrellisSearch(ConvDecoderBlock):
    inputs = {"in": Llrs}

    @property
    def lanes(self) -> int:
        return frames_at_once(np.int16)

    def data_stream(self, llrs: Stream) -> Stream:
        bits = super().data_stream(llrs)
        check_decodable(self.code, bits.frame or 0)
        return bits

    def start(self) -> None:
        soft = "reliability" in self.outputs and self.connected("reliability")
        ring = self._ring(bits := self.data_bits() or 0)
        self._search = RingSearch(ring, soft) if ring else ViterbiSearch(self.code, bits, soft)


class ViterbiDecoder(_TrellisSearch):
    """Find the most likely data bits of each frame of a convolutional code, from soft input.

        out = the data whose codeword c maximises the sum of (1 - 2 c[i]) * LLR[i]

    Give it `like: encoder`: it then takes the code, and cuts its input into that encoder's codewords. The search
    covers the whole frame, with no traceback window, and the scale of the LLRs does not matter. A frame is decoded
    with 16-bit integers when they resolve its LLRs, and with floats, at about half the speed, when its LLRs are
    very unequal or infinite. Frames are decoded side by side, so one alone takes as long as a vector full of them.
    A tail-biting frame is searched from every start state that could win, so it too is the most likely one.

    `in` is (frames, coded bits) and `out` is (frames, data bits), without the tail.

    Reference: Forney, The Viterbi algorithm.

    >>> run_block(ViterbiDecoder(generators=["7", "5"]), [[-4, -3, 1, 5, 2, 3, -2, -1, -4, -3]]).tolist()
    [[1, 0, 1]]
    """

    outputs = {"out": Bits}

    def configure(self, llrs: Stream) -> Stream:
        return self.data_stream(llrs)

    def work(self, llrs: Array) -> Array:
        return self._search.decode(llrs)[0]


class SovaDecoder(_TrellisSearch):
    """Decode as ViterbiDecoder does, and say how reliable each bit is.

    At each step the decoded path beats one rival, by a margin that is their log-likelihood ratio.

        reliability[k] = the least margin among the rivals whose bit k differs from out[k]

    Rivals are followed over the whole frame. Without termination, the survivors that end in other states are rivals
    too. A reliability is in the units of the input LLRs and is never negative; 1e30 stands for certainty. In a frame
    that is decoded with integers, the LLRs are first rounded, for K=7 at rate 1/2 to within 0.05% of the largest.
    In a tail-biting frame they are followed round the ring.

    `in` is (frames, coded bits); `out` and `reliability` are (frames, data bits).

    Reference: Hagenauer and Hoeher, A Viterbi algorithm with soft-decision outputs and its applications.

    >>> bits, reliability = run_block(SovaDecoder(generators=["7", "5"]), [[-4, -3, 1, 5, 2, 3, -2, -1, -4, -3]])
    >>> bits.tolist(), reliability.tolist()
    ([[1, 0, 1]], [[11.0, 7.0, 13.0]])
    """

    outputs = {"out": Bits, "reliability": Values}

    def configure(self, llrs: Stream) -> tuple[Stream, Stream]:
        bits = self.data_stream(llrs)
        return bits, bits.to(Values)

    def work(self, llrs: Array) -> tuple[Array, Array | None]:
        bits, reliabilities = self._search.decode(llrs)
        return bits, reliabilities if reliabilities.size else None
