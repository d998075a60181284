"""A tail-biting convolutional code on frames of one length, in terms of the codes that start in state zero."""

from functools import cached_property

import numpy as np

from plcflow import Array

from ..circulation import circulation
from .code import ConvCode

MAX_BITS = 1 << 16
_LEAD_PER_MEMORY = 12  # steps, before a recursion that starts from nothing is used


class Ring:
    """The code is linear, so a codeword is that of the `open` code plus the response of its start state to zeros.

    Those that start in one state are thus the codewords of the `terminated` code, plus any one of themselves.
    """

    def __init__(
        self, generators: tuple[str, ...], feedback: str | None, puncture: tuple[str, ...] | None, bits: int
    ) -> None:
        self.open, self.terminated = (ConvCode(generators, feedback, ends, puncture) for ends in (False, True))
        self.unpunctured, self.bits = ConvCode(generators, feedback, False), bits
        trellis = self.open.trellis
        if not trellis.memory < bits <= MAX_BITS:
            raise ValueError(
                f"a tail-biting frame of this code has {trellis.memory + 1} to {MAX_BITS} bits, not {bits}"
            )
        starts = circulation(trellis.next_state, bits)
        coasting = np.empty((bits, trellis.states), np.uint8)
        coasting[0] = np.arange(trellis.states)
        for step in range(1, bits):
            coasting[step] = trellis.next_state[coasting[step - 1], 0]
        self._start_of_bit = starts[coasting[::-1, trellis.next_state[0, 1]]]
        #: (states, coded bits)
        self.responses: Array = np.ascontiguousarray(trellis.outputs[coasting.T, 0][:, self.open.sent(bits)], np.uint8)

    def starts(self, bits: Array) -> Array:
        """The state in which each frame of data starts and ends."""
        return np.asarray(np.bitwise_xor.reduce((bits & 1) * self._start_of_bit, axis=1))

    def completed(self, first_bits: Array, starts: Array) -> Array:
        """The frames that begin so, with the last `memory` bits that make them start in these states."""
        bits = np.zeros((len(starts), self.bits), np.uint8)
        bits[:, : first_bits.shape[1]] = first_bits
        bits[:, -self.open.trellis.memory :] = self._endings[self.starts(bits) ^ starts]
        return bits

    @cached_property
    def _endings(self) -> Array:
        memory = self.open.trellis.memory
        endings = (np.arange(1 << memory)[:, None] >> np.arange(memory) & 1).astype(np.uint8)
        return endings[np.argsort(np.bitwise_xor.reduce(endings * self._start_of_bit[-memory:], axis=1))]


class Unrolled:
    """A ring's frames as longer ones of its `unpunctured` code, which run on round the ring at both ends.

    Attributes:
        steps: of such a frame
        data, coded: where the ring's data bits and coded bits are in it
    """

    def __init__(self, ring: Ring) -> None:
        memory, sent, places = ring.open.trellis.memory, ring.open.sent(ring.bits), ring.open.places(ring.bits)
        lead = _LEAD_PER_MEMORY * memory
        # After `memory` steps of which nothing is known, every state is as likely.
        unknown = np.full((memory, sent.shape[1]), sent.sum())
        self._places = np.vstack([unknown, places[np.arange(-lead, ring.bits + lead) % ring.bits]]).ravel()
        self.steps, self.data = memory + ring.bits + 2 * lead, slice(memory + lead, -lead or None)
        self.coded = np.flatnonzero(sent) + self.data.start * sent.shape[1]

    def of(self, llrs: Array) -> Array:
        longer = np.pad(llrs, [(0, 0), (0, 1)]).take(self._places, axis=1)
        longer.setflags(write=False)  # as a block's input is, so the kernels are the same
        return longer
