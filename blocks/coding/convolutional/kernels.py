"""Viterbi and SOVA kernels, with one frame in each lane, for int16 and for float32 metrics.

Here a state has its newest bit lowest, so butterfly j joins states j and j + half to states 2j and 2j + 1. A state's
decision is 1 if its survivor comes from j + half. A decision word holds 16 states, the first in bit 0.

A branch costs the sum of |LLR| over the coded bits that contradict their LLR. So a path pays nothing for a huge LLR
that it agrees with, and float metrics keep their precision beside one.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import CERTAIN, finite
from .encoder import parity

WORD_STATES = 16
_WORD_BUTTERFLIES = WORD_STATES // 2


class Tables(NamedTuple):
    """A code as the kernels read it. Costs are named by their flat offsets in `Scratch.costs`."""

    memory: int
    outputs: int
    terminated: bool
    feedback: int  # bit k is the coefficient of D^k
    one: int  # 1, unknown to LLVM, which would turn a masked add of a constant into slower logic
    limit: int  # the largest quantised LLR
    pattern: Array  # (period * outputs,): whether each output is sent
    sums: Array  # (count * 2,): pairs of costs, whose sums are the further costs in turn
    branches: Array  # (butterflies * 4,): the costs into 2j from j and from j + half, then those into 2j + 1
    input_words: Array  # like decision words: the input bit of the branch into each state from j


class Scratch(NamedTuple):
    """Working memory. The last axis of each is the lanes."""

    llrs: Array  # (coded bits,)
    costs: Array  # one for the butterflies that pad a small trellis to a word; each output as 0 and as 1; the sums
    metrics: Array  # (2 * states * lanes,): this step's and the next's
    decisions: Array  # (steps, words)
    bits: Array  # (steps,)
    path: Array  # (steps,): the decoded path's register after each step. SOVA only, as are the margins
    margins: Array  # (steps,)


class Kernels(NamedTuple):
    viterbi: Callable[..., None]
    sova: Callable[..., None]


def frames_at_once(metric: Any) -> int:
    """The lanes: a cache line of metrics, or two registers if that is less. One narrow register leaves units idle."""
    return min(64 // np.dtype(metric).itemsize, 2 * simd.lanes(metric))


@cache
def kernels(is_float: bool, symmetric: bool) -> Kernels:
    """The decoders for float32 or for int16 metrics.

    In a `symmetric` trellis, as every good code has, the opposite branches of each butterfly cost the same.
    """
    metric, word = (np.float32, np.int32) if is_float else (np.int16, np.int16)
    lanes = frames_at_once(metric)
    no_rival = CERTAIN if is_float else 32767
    unreachable = 1e35 if is_float else 0
    averages = not is_float and simd.lanes(np.uint8) < 64  # AVX-512 has masked adds instead

    @simd.kernel(inline=True)
    def recorded(decisions: simd.Vector, upper_won: simd.Vector, bit: int) -> simd.Vector:
        """A word with its next decision, in one instruction. Averaging with all ones shifts a 1 in from the top."""
        if averages:
            ones = -simd.convert(upper_won, np.uint16)
            return simd.bitcast(simd.average(simd.bitcast(decisions, np.uint16), ones), word)
        return simd.select(upper_won, decisions + bit, decisions)

    @simd.kernel(inline=True)
    def branch_costs(tables: Tables, scratch: Scratch, phase: int, sent: int, floor: simd.Vector) -> tuple[int, int]:
        """Fill in one step's costs, less `floor`. Return the new places in the pattern and in the LLRs."""
        costs, at = scratch.costs, lanes
        for _ in range(tables.outputs):
            llr = simd.splat(0, lanes, metric)
            if tables.pattern[np.uintp(phase)]:
                llr = simd.load(scratch.llrs, sent, lanes)
                sent += lanes
            if is_float:
                llr = finite(llr)
            simd.store(costs, at, simd.maximum(-llr, 0) - floor)
            simd.store(costs, at + lanes, simd.maximum(llr, 0) - floor)
            floor = simd.splat(0, lanes, metric)
            at += 2 * lanes
            phase += 1
        for i in range(0, len(tables.sums), 2):
            first, second = tables.sums[np.uintp(i)], tables.sums[np.uintp(i + 1)]
            simd.store(costs, at, simd.load(costs, first, lanes) + simd.load(costs, second, lanes))
            at += lanes
        return phase if phase < len(tables.pattern) else 0, sent

    def forward_pass(measures_margins: bool) -> Callable[[Tables, Scratch], int]:
        @simd.kernel
        def forward(tables: Tables, scratch: Scratch) -> int:
            """Add, compare and select, and return the offset of the last metrics.

            It records either every decision, or the margin by which the decoded path won each of its own.
            """
            metrics, costs, branches = scratch.metrics, scratch.costs, tables.branches
            steps, words, _ = scratch.decisions.shape
            half, now, then = lanes << tables.memory - 1, 0, metrics.size // 2
            for at in range(0, then, lanes):
                simd.store(metrics, at, simd.splat(unreachable if at else 0, lanes, metric))
            simd.store(costs, 0, simd.splat(unreachable, lanes, metric))
            floor = simd.splat(0, lanes, metric)
            phase = sent = 0
            for step in range(steps):
                if not is_float and step < tables.memory:
                    # The upper states cannot be reached yet. Make them lose, by as little as will do.
                    for at in range(now, now + half, lanes):
                        simd.store(
                            metrics, at + half, simd.load(metrics, at, lanes) + tables.limit * tables.outputs + 1
                        )
                phase, sent = branch_costs(tables, scratch, phase, sent, floor)
                floor = even_floor = margin = simd.splat(unreachable, lanes, metric)
                ahead = simd.splat(0, lanes, word)
                if measures_margins:
                    ahead = simd.load(scratch.path, step * lanes, lanes) & (1 << tables.memory) - 1
                for w in range(words):
                    decisions = simd.splat(0, lanes, word)
                    for k in range(_WORD_BUTTERFLIES):
                        j = w * _WORD_BUTTERFLIES + k
                        lower = simd.load(metrics, now + j * lanes, lanes)
                        upper = simd.load(metrics, now + half + j * lanes, lanes)
                        straight = simd.load(costs, branches[np.uintp(4 * j)], lanes)
                        across = simd.load(costs, branches[np.uintp(4 * j + 1)], lanes)
                        a, b = lower + straight, upper + across
                        if not symmetric:
                            across = simd.load(costs, branches[np.uintp(4 * j + 2)], lanes)
                            straight = simd.load(costs, branches[np.uintp(4 * j + 3)], lanes)
                        c, d = lower + across, upper + straight
                        even, odd = simd.minimum(a, b), simd.minimum(c, d)
                        simd.store(metrics, then + 2 * j * lanes, even)
                        simd.store(metrics, then + (2 * j + 1) * lanes, odd)
                        if is_float:
                            even_floor, floor = simd.minimum(even_floor, even), simd.minimum(floor, odd)
                        if measures_margins:
                            margin = simd.select(ahead == 0, a - b, simd.select(ahead == 1, c - d, margin))
                            ahead -= 2
                        else:
                            decisions = recorded(decisions, a > b, tables.one << 2 * k)
                            decisions = recorded(decisions, c > d, tables.one << 2 * k + 1)
                    if not measures_margins:
                        simd.store(scratch.decisions, (step * words + w) * lanes, decisions)
                if measures_margins:
                    margin = abs(margin) if step >= tables.memory else simd.splat(no_rival, lanes, metric)
                    simd.store(scratch.margins, step * lanes, margin)
                now, then = then, now
                # Floats keep their precision near the best state. Integers only have to stay in range: within
                # memory + 1 steps' costs of state 0, which is how `limit` is chosen.
                floor = simd.minimum(floor, even_floor) if is_float else simd.load(metrics, now, lanes)
            return now

        return forward

    find_survivors, measure_margins = forward_pass(False), forward_pass(True)

    @simd.kernel
    def trace_back(tables: Tables, scratch: Scratch, last: int) -> simd.Vector:
        """Follow the best survivor back, fill in its bits and path, and return its metric."""
        steps, words, _ = scratch.decisions.shape
        state, best = simd.splat(0, lanes, word), simd.load(scratch.metrics, last, lanes)
        for end in range(1 if tables.terminated else 1 << min(tables.memory, steps)):
            other = simd.load(scratch.metrics, last + end * lanes, lanes)
            state, best = simd.select(other < best, end, state), simd.minimum(other, best)
        for step in range(steps - 1, -1, -1):
            decisions, ahead = simd.splat(0, lanes, word), state >> 4
            for at in range(step * words, (step + 1) * words):
                decisions |= simd.select(ahead == 0, simd.load(scratch.decisions, at * lanes, lanes), 0)
                ahead -= 1
            register = simd.select(decisions & 1 << (state & 15) == 0, state, state | 1 << tables.memory)
            bit = register & 1 if tables.feedback == 1 else parity(register & tables.feedback)
            simd.store(scratch.bits, step * lanes, simd.convert(bit, np.uint8))
            if len(scratch.path):
                simd.store(scratch.path, step * lanes, register)
            state = register >> 1
        return best

    @simd.kernel
    def spread_margins(tables: Tables, scratch: Scratch, last: int, best: simd.Vector) -> None:
        """Turn each step's margin into its bit's reliability, walking all the rival paths back at once.

        A rival is the survivor that the decoded path beat at some step. Going backwards, a state carries the least
        margin of the rivals that run through it, and a bit takes the least margin among the rivals that disagree.
        """
        steps, words, _ = scratch.decisions.shape
        rivals, half = scratch.metrics, 1 << tables.memory - 1
        now, then = last, rivals.size // 2 - last
        none = simd.splat(no_rival, lanes, metric)
        ends = 0 if tables.terminated else 1 << min(tables.memory, steps)
        for state in range(2 * half):
            behind = simd.load(rivals, now + state * lanes, lanes) - best if state < ends else none
            simd.store(rivals, now + state * lanes, behind)
        unused = (32 if is_float else 16) - min(2 * half, WORD_STATES)
        oldest_feeds_back = -(tables.feedback >> tables.memory & 1)
        for step in range(steps - 1, -1, -1):
            margin = simd.load(scratch.margins, step * lanes, lanes)
            bit = simd.convert(simd.load(scratch.bits, step * lanes, lanes), word)
            least = margin if oldest_feeds_back else none
            for w in range(words):
                decisions = simd.load(scratch.decisions, (step * words + w) * lanes, lanes)
                disagree = decisions & oldest_feeds_back ^ tables.input_words[w] ^ -bit
                decisions, disagree = decisions << unused, disagree << unused  # the last state is now the sign bit
                for j in range(min((w + 1) * _WORD_BUTTERFLIES, half) - 1, w * _WORD_BUTTERFLIES - 1, -1):
                    even = simd.load(rivals, now + 2 * j * lanes, lanes)
                    odd = simd.load(rivals, now + (2 * j + 1) * lanes, lanes)
                    odd_upper, even_upper = decisions < 0, decisions << 1 < 0
                    lower = simd.minimum(simd.select(even_upper, none, even), simd.select(odd_upper, none, odd))
                    upper = simd.minimum(simd.select(even_upper, even, none), simd.select(odd_upper, odd, none))
                    simd.store(rivals, then + j * lanes, lower)
                    simd.store(rivals, then + (j + half) * lanes, upper)
                    odd, even = simd.select(disagree < 0, odd, none), simd.select(disagree << 1 < 0, even, none)
                    least = simd.minimum(least, simd.minimum(even, odd))
                    decisions, disagree = decisions << 2, disagree << 2
            simd.store(scratch.margins, step * lanes, least)
            now, then = then, now
            # This step's own rival comes from the other predecessor of the decoded state.
            for lane in range(lanes):
                at = np.uintp(now + (scratch.path[np.uintp(step), lane] >> 1 ^ half) * lanes + lane)
                rivals[at] = min(rivals[at], margin[lane])

    @simd.kernel
    def viterbi(llrs: Array, tables: Tables, scratch: Scratch, bits: Array) -> None:
        for first in range(0, len(llrs), lanes):
            simd.to_lanes(llrs, first, scratch.llrs)
            trace_back(tables, scratch, find_survivors(tables, scratch))
            simd.from_lanes(scratch.bits, bits, first)

    @simd.kernel
    def sova(llrs: Array, tables: Tables, scratch: Scratch, bits: Array, reliabilities: Array) -> None:
        for first in range(0, len(llrs), lanes):
            simd.to_lanes(llrs, first, scratch.llrs)
            best = trace_back(tables, scratch, find_survivors(tables, scratch))
            spread_margins(tables, scratch, measure_margins(tables, scratch), best)
            simd.from_lanes(scratch.bits, bits, first)
            simd.from_lanes(scratch.margins, reliabilities, first)

    return Kernels(viterbi, sova)
