"""Mapping and detection of a whole symbol of tones, with one symbol in each lane.

A slot is a tone, or the empty tone that pads an odd number of them for the trellis code. Wei's code, with + as XOR:

    u0 = S0     S0' = S1 + S3 + u1     S1' = S2 + u2     S2' = S0     S3' = S1
    v0 = u3     v1 = u1 + u3           w0 = u2 + u3      w1 = u0 + u1 + u2 + u3

A state holds S0 in bit 0. (u2 u1 u0) is the 4-D subset, and (v1 v0) and (w1 w0) are the cosets of a pair of tones.
"""

from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, simd

LANES = simd.lanes(np.float32)
STATES = 16
#: Inputs are clipped to this many coset steps, which keeps float32 distances meaningful.
_REACH = 1e4
_UNREACHABLE = 1e30


class Layout(NamedTuple):
    """What each slot carries."""

    tone: Array  # its place in the symbol. The empty slot borrows that of the next
    size: Array  # its label's bits
    offset: Array  # the first of the data bits that go straight into its label, above the coset if there is a code
    head: Array  # (pairs, 3): offset, width and shift of the data bits among (u3 u2 u1). No pairs if there is no code
    amplitude: Array  # from the integer grid to the output
    points: Array  # (2, labels): x and y of every size in use
    first_point: Array  # by size
    rectangles: Array  # (sizes, cosets, 2, 5): corner x, y and last step x, y, in coset steps, and start in `labels`
    labels: Array


class Scratch(NamedTuple):
    """Working memory. The last axis of each is the lanes."""

    words: Array  # (words + 2,): the data, first bit lowest
    floats: Array  # (2 tones,)
    labels: Array  # (slots,)
    costs: Array  # (slots, cosets)
    nearest: Array  # (slots, cosets): where the coset's nearest point is in `Layout.labels`
    subsets: Array  # (8,): this pair's cost of each 4-D subset
    metrics: Array  # (2, states)
    decisions: Array  # (pairs, 2): two bits (S3 S2) for each state, and u3 for each subset


@simd.kernel(inline=True)
def _read(words: Array, offset: int, width: int) -> simd.Vector:
    low = simd.bitcast(simd.load(words, (offset >> 5, 0), LANES), np.uint32) >> (offset & 31)
    high = simd.load(words, ((offset >> 5) + 1, 0), LANES) << 1 << (~offset & 31)
    return (simd.bitcast(low, np.int32) | high) & (1 << width) - 1


@simd.kernel(inline=True)
def _write(words: Array, offset: int, value: simd.Vector) -> None:
    first, second = (offset >> 5, 0), ((offset >> 5) + 1, 0)
    simd.store(words, first, simd.load(words, first, LANES) | value << (offset & 31))
    simd.store(words, second, value >> 1 >> (~offset & 31))


@simd.kernel(inline=True)
def _cosets(u0: Any, u1: Any, u2: Any) -> tuple[Any, Any]:
    """The pair's cosets for u3 = 0. With u3 = 1, both are inverted."""
    return u1 << 1, (u0 ^ u1 ^ u2) << 1 | u2


@simd.kernel
def _encode(layout: Layout, scratch: Scratch) -> None:
    state = simd.splat(0, LANES, np.int32)
    pairs = len(layout.head)
    for pair in range(pairs):
        u = _read(scratch.words, layout.head[pair, 0], layout.head[pair, 1]) << layout.head[pair, 2]
        to_zero = (state >> 1 ^ state >> 3) & 1 | state >> 1 & 2
        if pair >= pairs - 2:
            u |= to_zero
        v, w = _cosets(state & 1, u & 1, u >> 1 & 1)
        for slot, coset in ((2 * pair, v), (2 * pair + 1, w)):
            upper = _read(scratch.words, layout.offset[slot], max(0, layout.size[slot] - 2))
            simd.store(scratch.labels, (slot, 0), upper << 2 | coset ^ (u >> 2) * 3)
        state = (u ^ to_zero) & 3 | (state & 3) << 2


@simd.kernel
def modulate(words: Array, layout: Layout, scratch: Scratch, floats: Array) -> None:
    for first in range(0, len(words), LANES):
        simd.to_lanes(words, first, scratch.words)
        if len(layout.head):
            _encode(layout, scratch)
        for slot in range(len(layout.size)):
            if len(layout.head):
                label = simd.load(scratch.labels, (slot, 0), LANES)
            else:
                label = _read(scratch.words, layout.offset[slot], layout.size[slot])
            label += layout.first_point[layout.size[slot]]
            for axis in range(2):
                point = simd.gather(layout.points, label + axis * layout.points.shape[1])
                simd.store(scratch.floats, (2 * layout.tone[slot] + axis, 0), point * layout.amplitude[slot])
        simd.from_lanes(scratch.floats, floats, first)


@simd.kernel(inline=True)
def _in_rectangle(x: simd.Vector, y: simd.Vector, rectangle: Array) -> tuple[simd.Vector, simd.Vector]:
    """The squared distance to a rectangle's nearest point, and where that point's label is."""
    x, y = x - rectangle[0], y - rectangle[1]
    column = simd.minimum(simd.maximum(simd.rint(x), 0), rectangle[2])
    row = simd.minimum(simd.maximum(simd.rint(y), 0), rectangle[3])
    x, y = x - column, y - row
    return x * x + y * y, column * (rectangle[3] + 1) + row + rectangle[4]


@simd.kernel
def _find_nearest(layout: Layout, scales: Array, scratch: Scratch) -> None:
    """Each coset's nearest point and its cost. A row of `scales` is a complex factor onto the grid, and a weight."""
    for slot in range(len(layout.size)):
        size, row = np.uintp(layout.size[slot]), 2 * layout.tone[slot]
        real, imag = simd.load(scratch.floats, (row, 0), LANES), simd.load(scratch.floats, (row + 1, 0), LANES)
        x = simd.minimum(simd.maximum(real * scales[slot, 0] - imag * scales[slot, 1], -_REACH), _REACH)
        y = simd.minimum(simd.maximum(real * scales[slot, 1] + imag * scales[slot, 0], -_REACH), _REACH)
        for coset in range(4):
            cost, nearest = _in_rectangle(x, y, layout.rectangles[size, coset, 0])
            if size & 1:
                other_cost, other = _in_rectangle(x, y, layout.rectangles[size, coset, 1])
                cost, nearest = simd.minimum(cost, other_cost), simd.select(other_cost < cost, other, nearest)
            simd.store(scratch.costs, (slot, coset, 0), cost * scales[slot, 2])
            simd.store(scratch.nearest, (slot, coset, 0), simd.convert(nearest, np.int32))
    if not layout.size[0]:
        for coset in range(4):
            simd.store(scratch.costs, (0, coset, 0), simd.splat(_UNREACHABLE if coset else 0, LANES, np.float32))


@simd.kernel(inline=True)
def _label(layout: Layout, scratch: Scratch, slot: int, coset: simd.Vector) -> simd.Vector:
    nearest = simd.load(scratch.nearest, (slot, 0, 0), LANES)
    for other in range(1, 4):
        nearest = simd.select(coset == other, simd.load(scratch.nearest, (slot, other, 0), LANES), nearest)
    return simd.gather(layout.labels, nearest)


@simd.kernel(inline=True)
def _branch(state: Any, oldest: Any) -> tuple[Any, Any]:
    """The state before this one, if its (S3 S2) were `oldest`, and the subset between them."""
    u1, u2 = (state ^ state >> 3 ^ oldest >> 1) & 1, (state >> 1 ^ oldest) & 1
    return state >> 2 | oldest << 2, state >> 2 & 1 | u1 << 1 | u2 << 2


@simd.kernel
def _find_survivors(scratch: Scratch) -> None:
    costs, subsets, metrics = scratch.costs, scratch.subsets, scratch.metrics
    for state in range(STATES):
        simd.store(metrics, (0, state, 0), simd.splat(_UNREACHABLE if state else 0, LANES, np.float32))
    floor = simd.splat(0, LANES, np.float32)
    for pair in range(len(scratch.decisions)):
        at_v, at_w, now = 8 * pair * LANES, (8 * pair + 4) * LANES, (pair & 1) * STATES
        word = simd.splat(0, LANES, np.int32)
        for subset in range(8):
            v, w = _cosets(subset & 1, subset >> 1 & 1, subset >> 2)
            plain = simd.load(costs, at_v + v * LANES, LANES) + simd.load(costs, at_w + w * LANES, LANES)
            other = simd.load(costs, at_v + (v ^ 3) * LANES, LANES) + simd.load(costs, at_w + (w ^ 3) * LANES, LANES)
            simd.store(subsets, subset * LANES, simd.minimum(plain, other) - floor)
            word |= simd.convert(other < plain, np.int32) << subset
        simd.store(scratch.decisions, (pair, 1, 0), word)
        word, floor = simd.splat(0, LANES, np.int32), simd.splat(_UNREACHABLE, LANES, np.float32)
        for state in range(STATES):
            best, choice = simd.splat(np.inf, LANES, np.float32), simd.splat(0, LANES, np.int32)
            for oldest in range(4):
                before, subset = _branch(state, oldest)
                metric = simd.load(metrics, (now + before) * LANES, LANES) + simd.load(subsets, subset * LANES, LANES)
                best, choice = simd.minimum(metric, best), simd.select(metric < best, oldest, choice)
            simd.store(metrics, (STATES - now + state) * LANES, best)
            word, floor = word | choice << 2 * state, simd.minimum(floor, best)
        simd.store(scratch.decisions, (pair, 0, 0), word)


@simd.kernel
def _decode(layout: Layout, scratch: Scratch) -> None:
    _find_survivors(scratch)
    state = simd.splat(0, LANES, np.int32)
    for pair in range(len(layout.head) - 1, -1, -1):
        state, subset = _branch(state, simd.load(scratch.decisions, (pair, 0, 0), LANES) >> state + state & 3)
        u3 = simd.load(scratch.decisions, (pair, 1, 0), LANES) >> subset & 1
        simd.store(scratch.decisions, (pair, 0, 0), u3 << 3 | subset)
    for pair in range(len(layout.head)):
        u = simd.load(scratch.decisions, (pair, 0, 0), LANES)
        _write(scratch.words, layout.head[pair, 0], u >> 1 + layout.head[pair, 2] & (1 << layout.head[pair, 1]) - 1)
        v, w = _cosets(u & 1, u >> 1 & 1, u >> 2 & 1)
        for slot, coset in ((2 * pair, v), (2 * pair + 1, w)):
            _write(scratch.words, layout.offset[slot], _label(layout, scratch, slot, coset ^ (u >> 3) * 3) >> 2)


@simd.kernel
def _slice(layout: Layout, scratch: Scratch) -> None:
    for slot in range(len(layout.size)):
        best, choice = simd.load(scratch.costs, (slot, 0, 0), LANES), simd.splat(0, LANES, np.int32)
        for coset in range(1, 4):
            cost = simd.load(scratch.costs, (slot, coset, 0), LANES)
            best, choice = simd.minimum(cost, best), simd.select(cost < best, coset, choice)
        _write(scratch.words, layout.offset[slot], _label(layout, scratch, slot, choice))


@simd.kernel
def demodulate(floats: Array, layout: Layout, scales: Array, scratch: Scratch, words: Array) -> None:
    for first in range(0, len(floats), LANES):
        simd.to_lanes(floats, first, scratch.floats)
        _find_nearest(layout, scales, scratch)
        for row in range(len(scratch.words)):
            simd.store(scratch.words, (row, 0), simd.splat(0, LANES, np.int32))
        if len(layout.head):
            _decode(layout, scratch)
        else:
            _slice(layout, scratch)
        simd.from_lanes(scratch.words, words, first)
