"""A turbo code as it is sent: its constituent, interleaver, ends and puncturing."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from plcflow import Array, simd

from ..circulation import circulation
from ..convolutional.encoder import read_only
from .constituent import Constituent

MAX_BITS = 1 << 18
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


@simd.kernel
def _encode(bits: Array, reads: Array, places: Array, tables: tuple[Array, ...], out: Array) -> None:
    """The two encoders run side by side, which hides the wait for each next state."""
    next_state, outputs, homeward, starts = tables
    (_, data_steps, width), (_, steps, count) = reads.shape, places.shape
    symbols, word = np.empty((steps, 2), np.uint8), np.empty(out.shape[1] + 1, np.uint8)
    for frame in range(len(bits)):
        data = bits[frame]
        for which in range(2):
            for t in range(data_steps):
                symbols[t, which] = data[reads[which, t, 0]] << width - 1 & width | data[reads[which, t, width - 1]] & 1
        first = second = np.uint8(0)
        if len(starts):
            for t in range(data_steps):
                first, second = next_state[first, symbols[t, 0]], next_state[second, symbols[t, 1]]
            first, second = starts[first], starts[second]
        for t in range(steps):
            one, other = (symbols[t, 0], symbols[t, 1]) if t < data_steps else (homeward[first], homeward[second])
            symbols[t, 0], symbols[t, 1] = outputs[first, one], outputs[second, other]
            first, second = next_state[first, one], next_state[second, other]
        for which in range(2):
            for j in range(count):
                for t in range(steps):
                    word[places[which, t, j]] = symbols[t, which] >> count - 1 - j & 1
        for i in range(out.shape[1]):
            out[frame, i] = word[i]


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

        outputs = (np.arange(constituent.symbols) << parities | constituent.parity).astype(np.uint8)
        starts = circulation(constituent.next_state, steps) if tail_biting else np.empty(0, np.uint8)
        self._tables = constituent.next_state, outputs, constituent.homeward, starts

    def encode(self, bits: Array) -> Array:
        """The codewords (frames, coded bits) of data (frames, bits)."""
        out = np.empty((len(bits), self.coded_bits), np.uint8)
        _encode(read_only(bits), self.reads, self.places, self._tables, out)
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
