"""The likeliest codeword of a tail-biting code, without a search from every start state.

The best path that ends in a state, from wherever it starts, bounds the cost of that state's codewords. So states are
searched in the order of their bounds, until no other can win.
"""

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import CERTAIN, finite
from .encoder import encode_ring, read_only
from .ring import Ring, Unrolled
from .search import ViterbiSearch

_LANES = simd.lanes(np.float32)
_STATES_AT_ONCE = 8  # of each frame, after its first


@simd.kernel
def _least_costs(llrs: Array, tables: tuple[Array, ...], scratch: tuple[Array, ...], out: Array) -> None:
    """A path costs the sum of the |LLR|s that it contradicts. `entering[state]` is two sources, each with its label."""
    places, signs, entering = tables
    group, costs, now, then = scratch
    for first in range(0, len(llrs), _LANES):
        simd.to_lanes(llrs, first, group[:-1])
        now[:] = 0
        for step in range(len(places)):
            for label in range(len(signs)):
                cost = simd.splat(0, _LANES, np.float32)
                for j in range(signs.shape[1]):
                    llr = finite(simd.load(group, places[step, j] * _LANES, _LANES))
                    cost += simd.maximum(llr * signs[label, j], 0)
                simd.store(costs, label * _LANES, cost)
            for state in range(len(entering)):
                one = simd.load(now, entering[state, 0], _LANES) + simd.load(costs, entering[state, 1], _LANES)
                other = simd.load(now, entering[state, 2], _LANES) + simd.load(costs, entering[state, 3], _LANES)
                simd.store(then, state * _LANES, simd.minimum(one, other))
            now, then = then, now
        simd.from_lanes(now, out, first)


class RingSearch:
    """Like ViterbiSearch. Reliabilities come from the unrolled ring, and are 0 where its best path has another bit."""

    def __init__(self, ring: Ring, soft: bool) -> None:
        trellis, self._ring = ring.open.trellis, ring
        self._search = ViterbiSearch(ring.terminated, ring.bits - trellis.memory, soft=False)
        self._unrolled = Unrolled(ring)
        self._soft_search = ViterbiSearch(ring.unpunctured, self._unrolled.steps, soft=True) if soft else None
        nothing = np.empty((trellis.states, 0), np.uint8)
        self._offsets = encode_ring(ring, ring.completed(nothing, np.arange(trellis.states)))
        outputs = trellis.outputs[trellis.previous_state, trellis.previous_input].reshape(2 * trellis.states, -1)
        words, labels = np.unique(outputs, axis=0, return_inverse=True)
        entering = np.dstack([trellis.previous_state, labels.reshape(-1, 2)]).reshape(-1, 4).astype(np.uint32) * _LANES
        self._tables = ring.open.places(ring.bits), 2 * words.astype(np.float32) - 1, entering
        rows = self._offsets.shape[1] + 1, len(words), trellis.states, trellis.states
        self._scratch = tuple(simd.empty((count, _LANES), np.float32) for count in rows)
        self._scratch[0][-1] = 0  # the LLR of every bit that is not sent

    def decode(self, llrs: Array) -> tuple[Array, Array]:
        bits = self._likeliest(read_only(llrs))
        if self._soft_search is None:
            return bits, np.empty((len(bits), 0), np.float32)
        decided, margins = (each[:, self._unrolled.data] for each in self._soft_search.decode(self._unrolled.of(llrs)))
        return bits, margins * (decided == bits)

    def _likeliest(self, llrs: Array) -> Array:
        bounds = np.empty((len(llrs), len(self._offsets)), np.float32)
        _least_costs(llrs, self._tables, self._scratch, bounds)
        order = np.argsort(bounds, axis=1, kind="stable")
        bounds = np.take_along_axis(bounds, order, axis=1)
        bits, least = self._from_states(llrs, order[:, 0])
        for first in range(1, order.shape[1], _STATES_AT_ONCE):
            frames, ranks = np.nonzero(bounds[:, first : first + _STATES_AT_ONCE] < least[:, None])
            if not len(frames):
                break
            found, costs = self._from_states(llrs[frames], order[frames, first + ranks])
            best = np.lexsort((costs, frames))[np.unique(frames, return_index=True)[1]]
            best = best[costs[best] < least[frames[best]]]
            bits[frames[best]], least[frames[best]] = found[best], costs[best]
        return bits

    def _from_states(self, llrs: Array, starts: Array) -> tuple[Array, Array]:
        """The best data that starts in each frame's state, and its cost."""
        first_bits, _ = self._search.decode(llrs * (1 - 2 * self._offsets[starts].view(np.int8)))
        bits = self._ring.completed(first_bits, starts)
        against = llrs * (2 * encode_ring(self._ring, bits).view(np.int8) - 1)
        return bits, against.clip(0, CERTAIN).sum(axis=1)
