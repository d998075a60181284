"""The recursive systematic code of which a turbo code has two."""

import functools
import re
from collections.abc import Sequence

import numpy as np

from plcflow import Array

from ..circulation import coasted
from ..trellis import Trellis

MEMORIES = range(2, 5)
MAX_PARITIES = 3


class Constituent:
    """A linear trellis that takes `width` bits a step, one or two, and gives `parities` bits.

    `next_state` and `parity` are indexed by [state, symbol]. A symbol's first bit is its highest, as is a parity's.
    """

    def __init__(self, next_state: Array, parity_bits: Array) -> None:
        self.states, self.symbols, self.parities = (int(size) for size in parity_bits.shape)
        self.memory, self.width = self.states.bit_length() - 1, self.symbols.bit_length() - 1
        self.next_state: Array = next_state.astype(np.uint8)
        self.parity: Array = (parity_bits @ (1 << np.arange(self.parities)[::-1])).astype(np.uint8)
        reached = np.zeros(1, int)
        for _ in range(self.memory):
            reached = np.unique(next_state[reached])
        if len(reached) < self.states:
            raise ValueError(f"the input reaches only {len(reached)} of the register's {self.states} states")
        if not coasted(next_state, self.memory).any():
            raise ValueError("a turbo code needs a recursive constituent, and this one has no feedback")
        distance = np.where(np.arange(self.states) == 0, 0, self.states)
        for _ in range(self.memory):
            distance = np.minimum(distance, distance[next_state].min(axis=1) + 1)
        #: The symbol that leads each state towards zero, and the steps after which all have arrived.
        self.homeward: Array = distance[next_state].argmin(axis=1).astype(np.uint8)
        self.tail_steps = int(distance.max())


def _check_size(memory: int, parities: int) -> None:
    if memory not in MEMORIES:
        raise ValueError(f"a constituent has {MEMORIES[0]} to {MEMORIES[-1]} bits of memory, not {memory}")
    if not 1 <= parities <= MAX_PARITIES:
        raise ValueError(f"a constituent gives 1 to {MAX_PARITIES} parity bits a step, not {parities}")


@functools.lru_cache(maxsize=32)
def from_polynomials(generators: tuple[str, ...], feedback: str) -> Constituent:
    """A binary code. A generator equal to the feedback is the systematic bit, which is there anyway."""
    trellis = Trellis.convolutional(generators, feedback)
    is_parity = (trellis.outputs != np.arange(2)[:, None]).any(axis=(0, 1))
    _check_size(trellis.memory, int(is_parity.sum()))
    return Constituent(trellis.next_state, trellis.outputs[:, :, is_parity])


@functools.lru_cache(maxsize=32)
def from_equations(register: tuple[str, ...], parity: tuple[str, ...]) -> Constituent:
    """Sums such as s1+u1+u2, for the next value of s1, s2, ... and for each parity bit.

    >>> from_equations(("u1+s1+s2", "s1"), ("u1+s1",)).next_state.tolist()
    [[0, 2], [2, 0], [3, 1], [1, 3]]
    """
    memory = len(register)
    _check_size(memory, len(parity))
    width = 2 if any("u2" in equation.lower() for equation in register + parity) else 1
    state, symbol = np.indices((1 << memory, 1 << width))
    values = {f"s{i + 1}": state >> memory - 1 - i & 1 for i in range(memory)}
    values |= {f"u{i + 1}": symbol >> width - 1 - i & 1 for i in range(width)}

    def evaluated(equations: Sequence[str]) -> Array:
        sums = []
        for equation in equations:
            terms = [term.strip() for term in re.split("[+^⊕]", equation.lower())]
            if not values.keys() >= set(terms) or len(set(terms)) < len(terms):
                raise ValueError(f"{equation!r} is not a sum of different terms among {', '.join(values)}")
            sums.append(sum(values[term] for term in terms) & 1)
        return np.stack(sums, axis=-1)

    return Constituent(evaluated(register) @ (1 << np.arange(memory)[::-1]), evaluated(parity))
