"""A turbo code as it is sent: its constituent, interleaver, ends and puncturing."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from plcflow import Array, simd

from ..circulation import circulation
from ..convolutional.encoder import read_only
from .constituent import Constituent

MAX_BITS = 1 << 18
ENCODER_LANES = 32
Swap = Literal["none", "even", "odd"]


def qpp_order(size: int, f1: int, f2: int) -> Array:
    """(f1 i + f2 i²) mod size.

    >>> qpp_order(8, 3, 2).tolist()
    [0, 5, 6, 3, 4, 1, 2, 7]
    """
    i = np.arange(size)
    order = (f1 % size + f2 % size * i) % size * i % size
    if np.bincount(order, minlength=size).min() == 0:
        raise ValueError(f"the qpp of f1 = {f1} and f2 = {f2} is no permutation of {size} items")
    return np.asarray(order)


@simd.kernel(inline=True)
def _looked_up(table: Array, states: simd.Vector) -> simd.Vector:
    found = states
    for state in range(len(table)):
        found = simd.select(states == state, table[state], found)
    return found


@simd.kernel
def _encode(
    bits: Array, reads: Array, places: Array, tables: tuple[Array, ...], data: Array, word: Array, out: Array
) -> None:
    """One frame in each lane. `data` and `word` are scratch, (length, lanes).

    A step is linear: each bit of the state and the symbol adds its `effects` entry to the next state and the outputs.
    """
    effects, homeward, starts = tables
    (_, data_steps, width), (_, steps, count) = reads.shape, places.shape
    nothing = simd.splat(0, ENCODER_LANES, np.uint16)
    for first in range(0, len(bits), ENCODER_LANES):
        simd.to_lanes(bits, first, data)
        for which in range(2):
            state = nothing
            for is_sent in range(0 if len(starts) else 1, 2):  # a ring is first run from zero, to find its start
                state = _looked_up(starts, state)
                for t in range(steps):
                    register, result = state, nothing
                    if t < data_steps:
                        for j in range(width):
                            bit = simd.load(data, reads[which, t, j] * ENCODER_LANES, ENCODER_LANES)
                            register = register << 1 | simd.convert(bit, np.uint16) & 1
                    else:
                        register = register << width | _looked_up(homeward, state)
                    for k in range(len(effects)):
                        result ^= simd.select(register & 1 << k != 0, effects[k], nothing)
                    for j in range(count * is_sent):
                        sent = simd.convert(result >> count - 1 - j & 1, np.uint8)
                        simd.store(word, places[which, t, j] * ENCODER_LANES, sent)
                    state = result >> count
        simd.from_lanes(word, out, first)


class TurboCode:
    """Two like encoders. The second reads, at step t, the symbol that the first reads at step order[t].

    Attributes:
        reads[encoder, step, bit]: the data bits of each symbol
        places[encoder, step, output]: where its systematic and parity bits are in the codeword, tail steps included.
            Those that are not sent share the place after its end
    """

    def __init__(
        self,
        constituent: Constituent,
        order: Array,
        swap: Swap = "none",
        tail_biting: bool = False,
        terminated: bool = True,
        puncture: Sequence[str] | None = None,
        systematic_first: bool = False,
    ) -> None:
        width, parities, steps = constituent.width, constituent.parities, len(order)
        if swap != "none" and width == 1:
            raise ValueError("swap exchanges the two bits of a pair, and this code takes one bit a step")
        self.constituent, self.data_bits, self.tail_biting = constituent, width * steps, tail_biting
        self.tail_steps = constituent.tail_steps if terminated and not tail_biting else 0
        natural = np.arange(self.data_bits).reshape(steps, width)
        is_swapped = np.arange(steps) % 2 == {"even": 0, "odd": 1, "none": -1}[swap]
        self.reads: Array = np.stack([natural, natural[order] ^ is_swapped[:, None]]).astype(np.uint32)

        pattern = sent_pattern(puncture, width + 2 * parities)
        sent = pattern[np.arange(steps) % len(pattern)]
        rank = np.arange(sent.size).reshape(sent.shape)
        rank[:, width:] += sent.size * systematic_first
        body, tail = int(sent.sum()), 2 * self.tail_steps * (width + parities)
        self.coded_bits = body + tail
        places = np.full(sent.shape, self.coded_bits)
        places[sent] = rank[sent].argsort(kind="stable").argsort(kind="stable")
        systematic = places[:, :width].ravel()[self.reads]
        parity = places[:, width:].reshape(steps, 2, parities).transpose(1, 0, 2)
        tails = body + np.arange(tail).reshape(2, self.tail_steps, width + parities)
        self.places: Array = np.hstack([np.dstack([systematic, parity]), tails]).astype(np.uint32, order="C")
        if self.coded_bits < self.data_bits:
            raise ValueError(f"this puncturing sends {self.coded_bits} bits for {self.data_bits} bits of data")

        results = (constituent.next_state.astype(int) << width | np.arange(constituent.symbols)) << parities
        effects = (results | constituent.parity).ravel()[1 << np.arange(constituent.memory + width)].astype(np.uint16)
        starts = circulation(constituent.next_state, steps) if tail_biting else np.empty(0, np.uint8)
        self._tables = effects, constituent.homeward, starts

    def encode(self, bits: Array) -> Array:
        """The codewords (frames, coded bits) of data (frames, bits)."""
        out = np.empty((len(bits), self.coded_bits), np.uint8)
        data, word = (np.empty((rows, ENCODER_LANES), np.uint8) for rows in (self.data_bits, self.coded_bits + 1))
        _encode(read_only(bits), self.reads, self.places, self._tables, data, word, out)
        return out


def sent_pattern(rows: Sequence[str] | None, outputs: int) -> Array:
    """(period, outputs): whether each is sent."""
    if rows is None:
        return np.ones((1, outputs), bool)
    if len(rows) != outputs or len(set(map(len, rows))) != 1 or not rows[0] or set("".join(rows)) - {"0", "1"}:
        raise ValueError(
            f"puncture needs {outputs} rows of 0 and 1, of equal length: one for each systematic bit of a step, then "
            f"for each parity bit of the first encoder and of the second. It has {list(rows)}"
        )
    return np.array([[digit == "1" for digit in row] for row in rows]).T
