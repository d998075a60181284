"""The LDPC encoder and decoder."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator

from plcflow import Array, Bits, Block, Flags, InputFile, Llrs, Mean, Stream, Values

from . import encoding
from .arithmetic import Arithmetic
from .code import BuiltIn, LdpcCode
from .decoding import BeliefPropagation
from .min_sum import min_sum
from .quantise import Levels, byte_levels, float_levels
from .sum_product import sum_product

__all__ = ["LdpcDecoder", "LdpcEncoder"]

_NAMES = "array-1552-776, array-1580-790, or wimax-576-288 to wimax-2304-1152 in steps of 96 bits"
#: After more than this, saturated bytes can drive a frame to a wrong codeword, which no second try would notice.
_BYTE_ITERATIONS = 10


class _LdpcBlock(Block):
    matrix: BuiltIn | InputFile | dict[str, Any] | list[list[int]] = Field(
        description=f"The parity checks: an alist or .qc file; {_NAMES}; an array code {{q, m, j}}; "
        "circulants {shifts, size}; or rows of zeros and ones"
    )

    @field_validator("matrix", mode="wrap")
    @classmethod
    def _in_one_of_its_forms(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(value)
        except ValidationError as error:
            if isinstance(value, str | Path):
                cause = next(each["ctx"]["error"] for each in error.errors() if each["type"] == "value_error")
                raise ValueError(f"{str(cause).rstrip('?')}. The built-in matrices are {_NAMES}") from None
            raise ValueError("it takes a file, a built-in name, {q, m, j}, {shifts, size} or rows of bits") from None

    def _load_code(self) -> None:
        self.code = LdpcCode(self.matrix)
        self._sent = self.code.sent_positions
        self._is_punctured = len(self._sent) < self.code.n


class LdpcEncoder(_LdpcBlock):
    """Encode frames of k bits systematically with a low-density parity-check code.

        H c = 0 (mod 2)

    Any matrix will do, dependent rows included: k is n less its rank. The data bits come first, unless the first
    columns of H are sparser than the last, as in array codes; then they come last. Where the parity columns are
    dependent, the nearest other columns stand in. `LdpcCode(matrix).data_positions` lists the places.

    Ports: `in` (frames, k) bits; `out` (frames, n) bits, less those that a .qc file punctures. Eb/N0 counts only the
    bits that are sent.

    Reference: Richardson and Urbanke, "Efficient encoding of low-density parity-check codes".

    >>> hamming = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    >>> run_block(LdpcEncoder(matrix=hamming), [1, 0, 1, 1]).tolist()
    [[1, 0, 1, 1, 0, 1, 0]]
    """

    inputs = {"in": Bits}
    outputs = {"out": Bits}

    @property
    def lanes(self) -> int:
        return encoding.LANES

    def needs(self, bits: Stream) -> int:
        self._load_code()
        k = self.code.k
        if bits.frame and bits.frame % k and k % bits.frame:
            self.warn(f"its codewords carry {k} bits, so frames of {bits.frame} straddle them")
        return k

    def configure(self, bits: Stream) -> Stream:
        return bits.resized(len(self._sent))

    def work(self, bits: Array) -> Array:
        words = self.code.encode(bits)
        return words.take(self._sent, axis=1) if self._is_punctured else words


class LdpcDecoder(_LdpcBlock):
    """Decode a low-density parity-check code by belief propagation.

    A check sends each of its bits a message made from what its other bits told it, L_i:

        sum-product   2 atanh(∏ tanh(L_i / 2))
        min-sum       scale · ∏ sign(L_i) · min |L_i|

    Flooding updates every check from the last iteration's beliefs. The layered schedule takes the checks in order,
    each from the latest beliefs, and needs about half the iterations. Sum-product needs true LLRs; min-sum takes them
    on any scale. Infinite LLRs (known bits) and zeros (erased or punctured bits) are fine.

    Both run on float32. Layered min-sum first tries a frame on 8 bits, for up to 10 iterations, and starts again on
    floats if that does not end in a codeword. Each is within 0.05 dB of float64.

    Ports: `in` (frames, n) LLRs, less those that a .qc file punctures; `out` (frames, k) data bits. With one item a
    frame: `syndrome_weight`, the number of checks that the decided word fails; `iterations`, the number run, at least
    1; `failed`, whether any check fails.

    Reports `mean_iterations` and `failure_rate`, the share of frames that end with a failed check.

    Reference: Gallager, "Low-density parity-check codes".

    >>> hamming = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    >>> bits, weight, iterations, failed = run_block(LdpcDecoder(matrix=hamming), [-4.0, -1, -3, -5, 2, -4, 3])
    >>> bits.tolist(), weight.item(), iterations.item(), failed.item()
    ([[1, 0, 1, 1]], 0, 1, False)
    """

    algorithm: Literal["sum-product", "min-sum"] = Field("sum-product", description="The rule at the checks")
    schedule: Literal["flooding", "layered"] = Field("flooding", description="The order of the updates")
    iterations: int = Field(50, ge=1, le=100_000, description="The most iterations for a frame")
    scale: float = Field(0.75, ge=0.01, le=1, description="What min-sum multiplies its messages by")
    early_stop: bool = Field(True, description="Whether a frame stops as soon as it satisfies every check")

    inputs = {"in": Llrs}
    outputs = {"out": Bits, "syndrome_weight": Values, "iterations": Values, "failed": Flags}

    @property
    def lanes(self) -> int:
        # Lanes that stop early take new frames, and second tries share a pass, so there must be frames waiting.
        arithmetic, _ = self._tries[0]
        return arithmetic.lanes * (8 if self.early_stop or len(self._tries) > 1 else 1)

    @property
    def _tries(self) -> list[tuple[Arithmetic, Levels | None]]:
        """The arithmetics that a frame goes through until one decodes it, with their settings."""
        layered, code = self.schedule == "layered", self.code
        if self.algorithm == "sum-product":
            return [(sum_product(layered), None)]
        exact = min_sum(False, layered), float_levels(self.scale)
        if layered and (self.early_stop or self.iterations <= _BYTE_ITERATIONS):
            return [(min_sum(True, layered), byte_levels(self.scale, code.k / code.n)), exact]
        return [exact]

    def needs(self, llrs: Stream) -> int:
        self._load_code()
        return len(self._sent)

    def configure(self, llrs: Stream) -> tuple[Stream, ...]:
        if self._is_punctured and (lost := _never_recovered(self.code)):
            self.warn(
                f"{lost} punctured bits are in no check without another of them, so belief propagation never learns "
                "them. Check the puncturing pattern: 1 is sent and 0 is not"
            )
        each_frame = llrs.resized(1)
        count = each_frame.to(Values, np.int32)
        return llrs.to(Bits).resized(self.code.k), count, count, each_frame.to(Flags)

    def start(self) -> None:
        self._decoders = [BeliefPropagation(self.code, *each) for each in self._tries]
        self._frames = self._failures = self._iterations = 0

    def work(self, llrs: Array) -> tuple[Array, ...]:
        if self._is_punctured:
            received, llrs = llrs, np.zeros((len(llrs), self.code.n), llrs.dtype)
            llrs[:, self._sent] = received
            llrs.flags.writeable = False
        first, *others = self._decoders
        most = min(self.iterations, _BYTE_ITERATIONS) if others else self.iterations
        bits, weights, iterations = first.decode(llrs, most, self.early_stop)
        for decoder in others:
            again = np.flatnonzero((iterations == 0) | (weights > 0))
            if again.size:
                frames = llrs[again] if again.size < len(llrs) else llrs
                frames.flags.writeable = False  # or the kernel would be compiled once for each kind of array
                bits[again], weights[again], iterations[again] = decoder.decode(
                    frames, self.iterations, self.early_stop
                )
        self._frames += len(llrs)
        self._failures += int(np.count_nonzero(weights))
        self._iterations += int(iterations.sum())
        return bits, weights[:, None], iterations[:, None], weights[:, None] > 0

    def report(self) -> dict[str, Mean]:
        return {
            "mean_iterations": Mean(self._iterations, self._frames),
            "failure_rate": Mean(self._failures, self._frames),
        }


def _never_recovered(code: LdpcCode) -> int:
    """How many punctured bits stay unknown even without noise: the largest stopping set among them."""
    checks = code.parity_checks.astype(np.int32)
    unknown = np.ones(code.n, bool)
    unknown[code.sent_positions] = False
    while (solved := unknown & (checks.T @ (checks @ unknown == 1) > 0)).any():
        unknown &= ~solved
    return int(unknown.sum())
