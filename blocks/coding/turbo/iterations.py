"""Iterative decoding of a turbo code's frames: the order of work, the early stop, and the choice of arithmetic."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import CERTAIN, RUN, Resolution
from ..bcjr.arithmetic import LOGARITHMS, MAX_FLOATS, MAX_PLAIN_INTEGERS, PROBABILITIES, Arithmetic
from ..bcjr.edges import scratch_rows, to_bits, to_integers
from ..convolutional.encoder import read_only
from ..selection import KNOWN
from .code import TurboCode
from .kernels import WINDOW, Settings, Shared, Side, integer_spread, kernels, stored

#: An extrinsic integer may grow to this many times the channel's largest.
_EXTRINSIC_ROOM = 4
#: A converged frame's least |LLR|, over the upper quartile of the channel's. At 1.5, frames stop on near codewords
#: that more iterations would leave, which doubles LTE's error floor.
_CONFIDENCE = 4.0
#: Extrinsic probabilities stop at 2**-60, which tells where they are contradicted. So a frame needs more overlap.
_MORE_OVERLAP = 2.0**30
_SAMPLED = 64  # LLRs of a frame, for that quartile


class Decoded(NamedTuple):
    bits: Array  # (frames, data bits)
    llrs: Array  # the same, or of length 0 if they were not asked for
    iterations: Array  # (frames,)
    converged: Array  # (frames,)


@cache
def _mover(lanes: int) -> Callable[[Array, Array, Array], None]:
    @simd.kernel
    def move(source: Array, rows: Array, target: Array) -> None:
        for i in range(len(rows)):
            simd.store(target, i * lanes, simd.load(source, rows[i] * lanes, lanes))

    return move


def _message_rows(code: TurboCode, count: int) -> tuple[Array, Array]:
    """For each decoder, the rows of the other's message that make its own, with `count` rows stored for a step."""
    width, symbols = code.constituent.width, code.constituent.symbols
    steps, is_swapped = np.divmod(code.reads[1, :, :1], width)
    values = np.arange(symbols - count, symbols)
    values = np.where(is_swapped, values >> 1 | (values & 1) << 1, values)
    second = (steps * count + values - (symbols - count)).ravel().astype(np.uint32)
    first = np.empty_like(second)
    first[second] = np.arange(len(second))
    return first, second


def _least_margins(llrs: Array) -> Array:
    """The size that each frame's decoded LLRs must pass. Bits that are known for certain do not raise it."""
    places = (np.arange(_SAMPLED) * (5**0.5 - 1) / 2 % 1 * llrs.shape[1]).astype(int)  # in step with no pattern
    sizes = np.abs(llrs[:, places])
    sizes[~(sizes < KNOWN)] = 0
    return np.asarray(_CONFIDENCE * np.sort(sizes, axis=1)[:, 3 * _SAMPLED // 4])


class _Group:
    """The memory and the iterations for as many frames as one arithmetic has lanes."""

    def __init__(self, code: TurboCode, arithmetic: Arithmetic, scale: float) -> None:
        constituent, lanes, dtype = code.constituent, arithmetic.lanes, arithmetic.dtype
        width, steps, states = constituent.width, code.places.shape[1], constituent.states
        self._kernels, self._move = kernels(arithmetic, constituent), _mover(lanes)
        self._least_overlap = arithmetic.least_overlap * (_MORE_OVERLAP if arithmetic is PROBABILITIES else 1)
        self._largest = 32767 if dtype is np.int16 else np.inf
        spread = integer_spread(constituent)
        limit = spread // (width + constituent.parities + _EXTRINSIC_ROOM)
        #: Iterations forgive more faint LLRs than one pass does. With a quarter faint, rounding adds 0.3% to the noise.
        self.resolution = Resolution(limit, 1.5, min(code.coded_bits, RUN) // 4, False)
        self._settings = Settings(code.data_bits // width, code.tail_biting, scale, _EXTRINSIC_ROOM * limit)
        self.channel = simd.empty((code.coded_bits + 1, lanes), dtype)
        self.channel[-1] = 0  # the LLR of every bit that is not sent
        self.llrs = simd.empty((code.data_bits, lanes), dtype)
        rows = [stored(arithmetic, 1 << bits) for bits in (width, constituent.parities, width)]
        self._sides = [Side(*(simd.empty((steps, count, lanes), dtype) for count in rows)) for _ in range(2)]
        self._places = [(each[:, :width].copy(), each[:, width:].copy()) for each in code.places]
        self._rows, self._natural = _message_rows(code, rows[0]), np.empty(code.data_bits, np.uint32)
        self._natural[code.reads[1].ravel()] = np.arange(code.data_bits)
        if dtype is np.int16:  # so unlikely that no path gains by starting there, yet far from overflow
            arithmetic = arithmetic._replace(impossible=-constituent.memory * spread)
        edges = np.array([arithmetic.at_edge(states, known) for known in (not code.tail_biting, code.tail_steps > 0)])
        windows = -(-steps // WINDOW)
        shapes = (windows + 1, states), (WINDOW, states), (steps, width), (width,), (width,), ()
        self._shared = Shared(edges, *(simd.empty((*shape, lanes), dtype) for shape in shapes))
        self._shared.llrs[:] = 0

    def run(self, wanted: Array, margins: Array, iterations: int, early_stop: bool) -> tuple[Array, Array, Array]:
        """Fill `llrs` from `channel`. For each wanted lane: its iterations, whether it converged, and was in range."""
        shared, sides, data_steps = self._shared, self._sides, self._settings.data_steps
        for side, (systematic, parity) in zip(sides, self._places, strict=True):
            self._kernels.weigh_systematic(self.channel, systematic, side.systematic)
            self._kernels.weigh_parity(self.channel, parity, side.parity)
            side.message[data_steps:] = side.systematic[data_steps:]
        sides[0].message[:] = sides[0].systematic
        active, used = wanted.copy(), np.zeros(len(wanted), np.int64)
        converged, held = np.zeros_like(wanted), wanted.copy()
        for iteration in range(iterations):
            judges = early_stop or iteration >= iterations - 2
            shared.active[:], shared.overlap[:] = active, self._least_overlap
            shared.margin[:] = 0 if not iteration else self._largest
            for which, side in enumerate(sides):
                if which or iteration:
                    self._move(sides[1 - which].message, self._rows[which], side.message)
                self._kernels.decode(side, shared, self._settings, judges and which == 1)
            used += active
            held &= ~active | (shared.overlap >= self._least_overlap)
            if early_stop or iteration == iterations - 1:
                converged |= active & (shared.margin.min(axis=0) > margins)
            active &= held & ~converged
            if not active.any():
                break
        self._move(shared.llrs, self._natural, self.llrs)
        return used, converged, held


class IterativeDecoder:
    """Each frame goes by the fast arithmetic if that can hold it, else by the slow one, and stops by itself."""

    def __init__(
        self, code: TurboCode, exact: bool, scale: float, iterations: int, early_stop: bool, soft: bool
    ) -> None:
        self._code, self._exact, self._scale, self._soft = code, exact, scale, soft
        self._iterations, self._early_stop = iterations, early_stop
        self._integers = scratch_rows(0 if exact else MAX_PLAIN_INTEGERS.lanes, code.coded_bits)
        self._groups: dict[Arithmetic, _Group] = {}

    def decode(self, llrs: Array) -> Decoded:
        """Take float32 LLRs, (frames, coded bits)."""
        decoded, held = self._decode(PROBABILITIES if self._exact else MAX_PLAIN_INTEGERS, llrs)
        if not held.all():
            again, _ = self._decode(LOGARITHMS if self._exact else MAX_FLOATS, read_only(llrs[~held]))
            for whole, part in zip(decoded, again._replace(llrs=again.llrs.clip(-CERTAIN, CERTAIN)), strict=True):
                whole[~held] = part
        return decoded

    def _decode(self, arithmetic: Arithmetic, llrs: Array) -> tuple[Decoded, Array]:
        if arithmetic not in self._groups:
            self._groups[arithmetic] = _Group(self._code, arithmetic, self._scale)
        group, frames, lanes, length = self._groups[arithmetic], len(llrs), arithmetic.lanes, self._code.data_bits
        bits, soft = np.empty((frames, length), np.uint8), np.empty((frames, length * self._soft), arithmetic.dtype)
        scales, outcomes = np.zeros(frames + lanes, np.float32), []
        margins = np.pad(_least_margins(llrs), (0, lanes))
        for first in range(0, frames, lanes):
            these = slice(first, first + lanes)
            if arithmetic is MAX_PLAIN_INTEGERS:
                to_integers(llrs[these], group.resolution, self._integers, group.channel, scales[these])
            else:
                simd.to_lanes(llrs, first, group.channel)
                scales[:frames] = 1
            wanted = scales[these] > 0
            iterations = self._iterations if wanted.any() else 0
            outcomes.append(group.run(wanted, margins[these] * scales[these], iterations, self._early_stop))
            to_bits(group.llrs, bits[these])
            if self._soft:
                simd.from_lanes(group.llrs, soft, first)
        used, converged, held = (np.concatenate(each)[:frames] for each in zip(*outcomes, strict=True))
        return Decoded(bits, soft / np.where(held, scales[:frames], 1)[:, None], used, converged), held
