"""The encoder and decoder of any turbo code."""

import bisect
from typing import Annotated, Self

from pydantic import Field, model_validator

from plcflow import Array, Stream

from ...basic.like import require_like
from ..convolutional.base import Polynomial, PunctureRow
from ..tables import GivenTable, check_permutation
from .base import TurboCodeBlock, TurboDecoding, TurboEncoding
from .code import MAX_BITS, Swap, TurboCode, qpp_order, sent_pattern
from .constituent import Constituent, from_equations, from_polynomials

__all__ = ["TurboDecoder", "TurboEncoder"]


class _AnyTurboCode(GivenTable, TurboCodeBlock):
    generators: list[Polynomial] | None = Field(
        None, description="A polynomial for each parity bit of a binary constituent; by default, LTE's 15 over 13"
    )
    feedback: Polynomial | None = Field(None, description="Its feedback polynomial")
    next_state: list[str] | None = Field(
        None, description="Or the next s1, s2, ... as sums of those and of the inputs u1 and u2, such as s1+u1+u2"
    )
    parity: list[str] | None = Field(None, description="With next_state, a sum for each parity bit")
    qpp: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = Field(
        None, description="[f1, f2], for the interleaver f1 i + f2 i². Without it or a table, the interleaver is random"
    )
    swap: Swap = Field("none", description="The steps at which the second encoder exchanges the bits of its pair")
    terminated: bool = Field(True, description="End each frame with tails that return both encoders to zero")
    tail_biting: bool = Field(False, description="Start each encoder in the state that it ends in, and send no tails")
    puncture: list[PunctureRow] | None = Field(
        None, description="A row of 0 and 1 for each output of a step, such as [11, 10, 01]; 1 is sent"
    )
    systematic_first: bool = Field(False, description="Send all the data and then the parity, not step by step")
    frame_bits: int | None = Field(
        None, ge=1, le=MAX_BITS, description="Data bits in a frame. By default the encoder keeps its input's frames"
    )

    @model_validator(mode="after")
    def _has_one_table(self) -> Self:
        if sum(each is not None for each in (self.qpp, self.table, self.file)) > 1:
            raise ValueError("give one of qpp, table and file for the interleaver")
        self._sent()
        return self

    def _constituent(self) -> Constituent:
        given = [each is not None for each in (self.generators, self.feedback, self.next_state, self.parity)]
        if given == [False, False, True, True]:
            return from_equations(tuple(self.next_state or ()), tuple(self.parity or ()))
        if given == [True, True, False, False]:
            return from_polynomials(tuple(self.generators or ()), str(self.feedback))
        if any(given):
            raise ValueError("give the constituent as generators with feedback, or as next_state with parity")
        return from_polynomials(("15",), "13")

    def _sent(self) -> Array:
        constituent = self._constituent()
        return sent_pattern(self.puncture, constituent.width + 2 * constituent.parities)

    def _frame_of(self, x: Stream) -> int | None:
        """The data bits in a frame, where neither a parameter nor the table says."""
        return x.frame

    def _code_for(self, x: Stream) -> TurboCode:
        constituent = self._constituent()
        table = self._read_table() if self.table or self.file else None
        bits = self.frame_bits or (self._frame_of(x) if table is None else constituent.width * len(table))
        if bits is None:
            raise ValueError("its input is continuous, so give it frame_bits")
        steps, odd = divmod(bits, constituent.width)
        if odd or bits > MAX_BITS:
            raise ValueError(f"a frame holds {'whole pairs of' if odd else f'at most {MAX_BITS}'} bits, not {bits}")
        if table is None:
            table = qpp_order(steps, *self.qpp) if self.qpp else self.rng.permutation(steps)
        elif len(table) != steps:
            raise ValueError(f"a frame of {bits} bits has {steps} steps, but the table has {len(table)} entries")
        check_permutation(table, self.counts_from)
        return TurboCode(
            constituent, table, self.swap, self.tail_biting, self.terminated, self.puncture, self.systematic_first
        )


class TurboEncoder(TurboEncoding, _AnyTurboCode):
    """Encode each frame twice with one recursive code: as it is, and through an interleaver.

    A binary constituent is given as for ConvEncoder. A duo-binary one takes a pair of bits a step, u1 and then u2, and
    is given by its equations. It has 4, 8 or 16 states. The interleaver, a `qpp`, a `table`, a `file` or else random,
    names the bit or pair that the second encoder reads at each step.

    Each step sends its data, the first encoder's parity and the second's. The first encoder's tail follows, and then
    the second's, each as input and parity step by step. Tails are not punctured, and Eb/N0 counts them.

    `in` is (frames, bits) and `out` is (frames, coded bits).

    Reference: Berrou, Glavieux and Thitimajshima, Near Shannon limit error-correcting coding and decoding.

    >>> run_block(TurboEncoder(table=[1, 2, 0], terminated=False), [[1, 0, 0]]).tolist()
    [[1, 1, 0, 0, 1, 0, 0, 1, 1]]
    """


class TurboDecoder(TurboDecoding, _AnyTurboCode):
    """Decode a turbo code: two BCJR decoders take turns, and each tells the other what it has learnt.

    Give it `like: encoder`. `map` is exact, and needs true LLRs. `max-log` is several times as fast, does not depend on
    the scale of the LLRs, and loses about 0.1 dB. A frame has converged when an iteration changes no decision, and its
    least |LLR| is over 4 times the upper quartile of the channel's.

    `in` is (frames, coded bits). `out` and `llrs` are (frames, data bits), and `converged` is (frames, 1). Reports
    `frames`, `unconverged_frames` and `mean_iterations`.

    >>> llrs = 2.0 - 4.0 * run_block(TurboEncoder(qpp=[3, 2]), [[1, 0, 1, 1, 0, 0, 0, 1]])
    >>> llrs[0, :2] *= -1
    >>> run_block(TurboDecoder(qpp=[3, 2]), llrs)[0].tolist()
    [[1, 0, 1, 1, 0, 0, 0, 1]]
    """

    def _frame_of(self, x: Stream) -> int | None:
        require_like(self, TurboEncoder, always=isinstance(self.like, TurboCodeBlock))
        liked = self.like.input_streams if isinstance(self.like, TurboEncoder) else ()
        if liked or x.frame is None:
            return liked[0].frame if liked else None
        constituent, sent = self._constituent(), self._sent().sum(axis=1)
        has_tails = self.terminated and not self.tail_biting
        tails = 2 * has_tails * constituent.tail_steps * (constituent.width + constituent.parities)

        def coded_bits(steps: int) -> int:
            return int(steps // len(sent) * sent.sum() + sent[: steps % len(sent)].sum()) + tails

        steps = bisect.bisect_left(range(x.frame + 1), x.frame, 1, key=coded_bits)
        if coded_bits(steps) != x.frame or coded_bits(steps + 1) == x.frame:
            raise ValueError(
                f"no single frame length gives {x.frame} coded bits. Give frame_bits, or like: the encoder"
            )
        return steps * constituent.width

    def _code_for(self, x: Stream) -> TurboCode:
        if not (self.qpp or self.table or self.file or isinstance(self.like, TurboEncoder)):
            raise ValueError("a random interleaver needs the encoder's seed, so name the TurboEncoder in like")
        return super()._code_for(x)
