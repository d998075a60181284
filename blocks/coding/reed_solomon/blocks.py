"""The Reed-Solomon encoder and decoders."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Bytes, Flags, Stream, Values

from ...basic.bits import TakesSymbols, byte_width
from ...basic.like import require_like
from .code import ReedSolomon, reed_solomon

__all__ = ["RsDecoder", "RsEncoder", "RsTrialDecoder"]


class RsCodeBlock(Block):
    """A block that is given a Reed-Solomon code."""

    n: int = Field(255, ge=2, description="Symbols in a codeword, at most 2^m - 1. Fewer shorten the code")
    k: int = Field(239, ge=1, description="Data symbols in a codeword")
    m: int = Field(8, ge=2, le=8, description="Bits in a symbol. Each symbol takes one byte")
    polynomial: int | None = Field(
        None, gt=0, description="The field's primitive polynomial, with its x^m term. By default 0x11D for m = 8"
    )
    first_root: int = Field(1, ge=0, le=255, description="The generator's roots are α^first_root and the next powers")

    @model_validator(mode="after")
    def _is_a_code(self) -> Self:
        self._code()
        return self

    def _code(self) -> ReedSolomon:
        return reed_solomon(self.n, self.k, self.m, self.polynomial, self.first_root)


class RsEncoder(RsCodeBlock, TakesSymbols):
    """Append n - k Reed-Solomon parity symbols to each k bytes.

        c(x) = d(x) x^(n-k) + (d(x) x^(n-k) mod g(x)),   g(x) = Π (x - α^(first_root + i)) for i < n - k

    `in` is (words, k) and `out` is (words, n), highest power first. With m below 8, a byte of 2^m or more is an error,
    and a PackBits just before it packs m bits into each.

    Reference: Lin and Costello, Error Control Coding, chapter 7.

    >>> run_block(RsEncoder(n=7, k=3, m=3), [1, 2, 3]).tolist()
    [[1, 2, 3, 0, 0, 1, 3]]
    """

    inputs = {"in": Bytes}
    outputs = {"out": Bytes}

    def _symbol_width(self, packed_before: int | None) -> int:
        return self.m

    def needs(self, data: Stream) -> int:
        return self.k

    def configure(self, data: Stream) -> Stream:
        if (width := byte_width(data)) not in (None, self.m):
            raise ValueError(f"its symbols have {self.m} bits, but its input was packed with {width}. Set m, or width")
        return data.resized(self.n)

    def work(self, data: Array) -> Array:
        return self._code().encode(data)


class _RsDecoding(RsCodeBlock, TakesSymbols):
    outputs = {"out": Bytes, "status": Values, "failed": Flags}

    def _symbol_width(self, packed_before: int | None) -> int | None:
        return packed_before and self.m

    def needs(self, words: Stream, beside: Stream | None) -> int:
        require_like(self, RsEncoder)
        return self.n

    def configure(self, words: Stream, beside: Stream | None) -> tuple[Stream, ...]:
        return words.resized(self.k), words.resized(1).to(Values, np.int32), words.resized(1).to(Flags)

    def start(self) -> None:
        self._words = self._failures = self._corrected = 0

    def _counted(self, data: Array, status: Array) -> tuple[Array, ...]:
        failed = status < 0
        failures = int(np.count_nonzero(failed))
        self._words += len(status)
        self._failures += failures
        self._corrected += int(status.sum()) + failures
        return data, status[:, None], failed[:, None]

    def report(self) -> dict[str, int]:
        return {"words": self._words, "failures": self._failures, "corrected_symbols": self._corrected}


class RsDecoder(_RsDecoding):
    """Correct errors and erasures in Reed-Solomon words, by Berlekamp-Massey and Forney.

        A word is corrected whenever 2 errors + erasures <= n - k.

    `in` is (words, n). The optional `erasures` is (words, n), true where a byte is not to be trusted. `out` is
    (words, k). `status` is (words, 1): the number of symbols changed, or -1 for a failure, which `failed` flags too.
    A failed word passes through unchanged. More than n - k erasures is a failure, and so is an error located in the
    shortened part.

    Reports `words`, `failures` and `corrected_symbols`. Beyond its bound a decoder may also reach a wrong codeword,
    which an `ErrorCounter` that is given `failed` counts apart, as `miscorrections`.

    Reference: Lin and Costello, Error Control Coding, chapter 7.

    >>> data, status, failed = run_block(RsDecoder(n=7, k=3, m=3), [7, 2, 3, 0, 0, 1, 5])
    >>> data.tolist(), status.tolist()
    ([[1, 2, 3]], [[2]])
    >>> run_block(RsDecoder(n=7, k=3, m=3), [0, 0, 0, 5, 0, 1, 3], np.arange(7) < 4)[0].tolist()
    [[1, 2, 3]]
    """

    errors_first: bool = Field(False, description="Use the erasures only for words that fail without them")

    inputs = {"in": Bytes, "erasures": Flags.optional}

    def work(self, words: Array, erasures: Array | None) -> tuple[Array, ...]:
        return self._counted(*self._code().decode(words, erasures, self.errors_first))


class RsTrialDecoder(_RsDecoding):
    """Decode Reed-Solomon words by successive trials, erasing one more unreliable byte each time.

    The first trial has no erasures and is always believed. A later one, with s erasures and e further errors that all
    lie among the d least reliable bytes, is believed only if a random word would seldom do as well:

        C(d - s, e) / 2^(m (n - k - s - e)) <= risk

    `in` and `reliability` are (words, n); only the order of a word's reliabilities matters. The outputs and metrics are
    those of `RsDecoder`.

    Reference: Forney, Generalized minimum distance decoding. The guard is ours.

    >>> word = run_block(RsEncoder(n=20, k=12), np.arange(12))
    >>> word[0, :6] = 99  # two more errors than RsDecoder corrects
    >>> data, status, failed = run_block(RsTrialDecoder(n=20, k=12), word, np.arange(20.0))
    >>> data.tolist(), status.tolist()
    ([[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]], [[6]])
    """

    risk: float = Field(1e-3, gt=0, le=1, description="The guard's limit on the chance that one trial is fooled")

    inputs = {"in": Bytes, "reliability": Values}

    def work(self, words: Array, reliability: Array) -> tuple[Array, ...]:
        return self._counted(*self._code().decode_by_trials(words, reliability, self.risk))
