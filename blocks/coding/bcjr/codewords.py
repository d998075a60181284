"""Soft decoding of a convolutional code's frames: branch weights from LLRs, and the choice of arithmetic."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import CERTAIN, RUN, Resolution
from ..convolutional.code import ConvCode
from ..convolutional.ring import Ring, Unrolled
from .arithmetic import LOGARITHMS, MAX_FLOATS, MAX_INTEGERS, PROBABILITIES, Arithmetic
from .edges import scratch_rows, to_bits, to_integers
from .forward_backward import Branches, ForwardBackward, check_size
from .in_registers import InRegisters, fits_in_registers


class Decoded(NamedTuple):
    """Each is (frames, length), and its length is 0 if it was not asked for."""

    bits: Array
    llrs: Array
    extrinsic: Array


@cache
def _weigher(arithmetic: Arithmetic, outputs: int, rows: int) -> Callable[..., None]:
    dtype, lanes, certain, times, weights = (
        getattr(arithmetic, name) for name in ("dtype", "lanes", "certain", "times", "weights")
    )

    @simd.kernel(inline=True)
    def weigh(evidence: tuple[Array, ...], start: int, steps: int, gamma: Array) -> None:
        """Each row is a product of one factor for each coded bit. `factors` is scratch: two for each, and a 1."""
        llrs, places, picks, factors = evidence
        simd.store(factors, 2 * outputs * lanes, simd.splat(certain, lanes, dtype))
        for t in range(steps):
            for j in range(outputs):
                zero, one = weights(simd.load(llrs, places[np.uintp(start + t), j] * lanes, lanes))
                simd.store(factors, 2 * j * lanes, zero)
                simd.store(factors, (2 * j + 1) * lanes, one)
            for row in range(rows):
                weight = simd.load(factors, picks[row, 0], lanes)
                for j in range(1, outputs):
                    weight = times(weight, simd.load(factors, picks[row, j], lanes))
                simd.store(gamma, (t * rows + row) * lanes, weight)

    return weigh


@lru_cache(maxsize=64)
def _branches(code: ConvCode, extrinsic: bool) -> tuple[Branches, Array]:
    """The code's branches, and for each row the factor that each coded bit gives it."""
    trellis = code.trellis
    n, bits, next_state = trellis.outputs_per_step, trellis.outputs, trellis.next_state
    if not trellis.memory:  # remember one bit, to no effect, so that there is a butterfly
        bits, next_state = np.tile(bits, (2, 1, 1)), np.array([[0, 1], [0, 1]])
    whole = 2 * np.arange(n) + bits
    left_out = range(n if extrinsic else 0)
    products = np.stack([whole, *(np.where(np.arange(n) == j, 2 * n, whole) for j in left_out)])
    picks, rows = np.unique(products.reshape(-1, n), axis=0, return_inverse=True)
    rows = rows.reshape(products.shape[:-1])
    further_bits = np.moveaxis(bits, 2, 0)[: len(left_out)]
    return Branches(next_state, rows[0], len(picks), False, code.tail_steps > 0, further_bits, rows[1:]), picks


_places = lru_cache(maxsize=8)(ConvCode.places)


def check_decodable(code: ConvCode, data_bits: int, extrinsic: bool) -> None:
    """Refuse frames that would exhaust memory."""
    steps = data_bits + code.tail_steps
    check_size(_branches(code, extrinsic)[0], steps, steps + code.coded_bits(data_bits) * (1 + extrinsic))


class SoftDecoder:
    """Decodes frames of one length. Each goes by the fast arithmetic if that can hold it, else by the slow one."""

    def __init__(self, code: ConvCode, data_bits: int, exact: bool, llrs: bool, extrinsic: bool) -> None:
        check_decodable(code, data_bits, extrinsic)
        self._code, self._exact, self._places = code, exact, _places(code, data_bits)
        self._branches, self._picks = _branches(code, extrinsic)
        self._coded_bits = code.coded_bits(data_bits)
        self._lengths = (data_bits, data_bits * llrs, self._coded_bits * extrinsic)
        # The best path with a given bit differs from the best of all in at most 2 * memory + 1 steps. Between scalings
        # alpha and beta drift by 4 steps' worth, and an impossible path, which must stay below them all, by 5.
        limit = 32767 // (code.trellis.outputs_per_step * (2 * code.trellis.memory + 10))
        # Laxer than the Viterbi decoder's rule, which at these coarser steps would reject most noisy frames.
        self._resolution = Resolution(limit, 1.5, min(self._coded_bits, RUN) // 8, False)
        self._integers = scratch_rows(0 if exact else MAX_INTEGERS.widened().lanes, self._coded_bits)
        self._engines: dict[Arithmetic, tuple[ForwardBackward | InRegisters, Array]] = {}

    def decode(self, llrs: Array) -> Decoded:
        """Take float32 LLRs, (frames, coded bits)."""
        if llrs.shape[1:] != (self._coded_bits,):
            raise ValueError(f"LLRs of shape {llrs.shape} are not codewords of {self._coded_bits} bits")
        decoded, held = self._decode(PROBABILITIES if self._exact else MAX_INTEGERS, llrs)
        if not held.all():
            again, _ = self._decode(LOGARITHMS if self._exact else MAX_FLOATS, llrs[~held])
            decoded.bits[~held] = again.bits
            for whole, part in zip(decoded[1:], again[1:], strict=True):
                whole[~held] = np.clip(part, -CERTAIN, CERTAIN)
        return decoded

    def _decode(self, arithmetic: Arithmetic, llrs: Array) -> tuple[Decoded, Array]:
        if arithmetic not in self._engines:
            self._engines[arithmetic] = self._engine(arithmetic)
        engine, group = self._engines[arithmetic]
        (data_bits, *lengths), frames, lanes = self._lengths, len(llrs), group.shape[1]
        held, scales = np.empty(frames, np.bool_), np.ones(frames, np.float32)
        soft = [np.empty((frames, length), group.dtype) for length in lengths]
        bits = np.empty((frames, data_bits), np.uint8)
        for first in range(0, frames, lanes):
            these = slice(first, first + lanes)
            if arithmetic is MAX_INTEGERS:
                to_integers(llrs[these], self._resolution, self._integers, group, scales[these])
            else:
                simd.to_lanes(llrs, first, group)
            held[these] = engine.run()[: frames - first]
            to_bits(engine.llrs, bits[these])
            for source, target in zip((engine.llrs, engine.further), soft, strict=True):
                if target.size:
                    simd.from_lanes(source, target, first)
        if arithmetic is MAX_INTEGERS:
            held &= scales > 0
            soft = [each / np.where(held, scales, 1)[:, None] if each.size else each for each in soft]
        return Decoded(bits, *soft), held

    def _engine(self, arithmetic: Arithmetic) -> tuple[ForwardBackward | InRegisters, Array]:
        is_fast = arithmetic in (PROBABILITIES, MAX_INTEGERS)
        in_registers = is_fast and fits_in_registers(self._code) and not len(self._branches.further_bits)
        if is_fast and not in_registers:
            arithmetic = arithmetic.widened()
        lanes, dtype, outputs = arithmetic.lanes, arithmetic.dtype, self._places.shape[1]
        group = simd.empty((self._coded_bits + 1, lanes), dtype)
        group[-1] = 0  # the LLR of every bit that is not sent
        if in_registers:
            return InRegisters(arithmetic, self._code, group, self._places), group
        factors = simd.empty((2 * outputs + 1, lanes), dtype)
        evidence = group, self._places, self._picks * lanes, factors
        weigh = _weigher(arithmetic, outputs, len(self._picks))
        return ForwardBackward(arithmetic, self._branches, self._places, weigh, evidence), group


class RingDecoder:
    """Like SoftDecoder, for a tail-biting code. Both recursions run round the ring before they are used."""

    def __init__(self, ring: Ring, exact: bool, llrs: bool, extrinsic: bool) -> None:
        self._unrolled = Unrolled(ring)
        self._decoder = SoftDecoder(ring.unpunctured, self._unrolled.steps, exact, llrs, extrinsic)

    def decode(self, llrs: Array) -> Decoded:
        bits, soft, extrinsic = self._decoder.decode(self._unrolled.of(llrs))
        data, coded = self._unrolled.data, self._unrolled.coded
        return Decoded(bits[:, data], soft[:, data], extrinsic.take(coded, axis=1) if extrinsic.size else extrinsic)
