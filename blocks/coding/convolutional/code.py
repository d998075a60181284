"""A convolutional code as it is sent: its trellis, its tail and its puncturing."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..trellis import Trellis, parse_polynomials

MAX_CONSTRAINT_LENGTH = 9
MAX_GENERATORS = 16


class ConvCode:
    """A rate-1/n code on frames. A frame is sent step by step, each step in the order of the generators.

    `puncture` has a row of 0 and 1 for each generator. It starts anew with each frame and covers the tail too.

    >>> code = ConvCode(["171", "133"], puncture=["101", "110"])
    >>> code.coded_bits(24), code.data_bits(40)
    (40, 24)
    """

    def __init__(
        self,
        generators: Sequence[str],
        feedback: str | None = None,
        terminated: bool = True,
        puncture: Sequence[str] | None = None,
    ) -> None:
        if not 1 <= len(generators) <= MAX_GENERATORS:
            raise ValueError(f"a code has 1 to {MAX_GENERATORS} generators, not {len(generators)}")
        self.trellis = Trellis.convolutional(generators, feedback)
        if self.trellis.memory >= MAX_CONSTRAINT_LENGTH:
            raise ValueError(
                f"these polynomials have constraint length {self.trellis.memory + 1}, "
                f"and the most is {MAX_CONSTRAINT_LENGTH}"
            )
        self.terminated = terminated
        self.tail_steps = self.trellis.memory if terminated else 0
        #: The generators and then the feedback, as integers whose bit k is the coefficient of D^k.
        taps = parse_polynomials([*generators, feedback or "D^0"])
        self.taps: NDArray[np.int64] = taps.astype(np.int64) @ (1 << np.arange(taps.shape[1]))
        #: (period, generators): whether each output is sent.
        self.pattern = _pattern(puncture, len(generators))
        self._sent_before = np.concatenate([[0], np.cumsum(self.pattern.sum(axis=1))])

    def coded_bits(self, data_bits: int) -> int:
        """The length of the codeword of a frame."""
        periods, phase = divmod(data_bits + self.tail_steps, len(self.pattern))
        return int(periods * self._sent_before[-1] + self._sent_before[phase])

    def data_bits(self, coded_bits: int) -> int:
        """The length of the frame that has a codeword of this length."""
        periods, rest = divmod(coded_bits, int(self._sent_before[-1]))
        bits = periods * len(self.pattern) + int(np.searchsorted(self._sent_before, rest)) - self.tail_steps
        if bits < 1 or self.coded_bits(bits) != coded_bits:
            near = " or ".join(str(self.coded_bits(each)) for each in (max(bits, 2) - 1, max(bits, 2)))
            raise ValueError(f"no codeword of this code has {coded_bits} bits; the nearest have {near}")
        return bits

    def sent(self, data_bits: int) -> NDArray[np.bool_]:
        """(steps, generators): which of the trellis's outputs make up the codeword of a frame."""
        return np.resize(self.pattern, (data_bits + self.tail_steps, self.pattern.shape[1]))

    def places(self, data_bits: int) -> NDArray[np.int64]:
        """Where each of those outputs is in the codeword. Those that are not sent share the place after its end."""
        sent = self.sent(data_bits)
        return np.where(sent, np.cumsum(sent).reshape(sent.shape) - 1, sent.sum())

    @cached_property
    def is_catastrophic(self) -> bool:
        """Whether, before puncturing, a few wrong coded bits can cause endless wrong data bits."""
        common = 0
        for generator in self.taps[:-1].tolist():
            common = _common_factor(common, generator)
        return _common_factor(common, int(self.taps[-1])) != common // (common & -common)

    @cached_property
    def silent_input(self) -> str | None:
        """Data bits, not all 0, that can repeat for ever while only zeros are sent. Puncturing may allow that."""
        import networkx as nx

        trellis, period = self.trellis, len(self.pattern)
        silent = nx.DiGraph()  # of (step in the pattern, state)
        for step, sent in enumerate(self.pattern):
            for state, bit in np.argwhere(~trellis.outputs[:, :, sent].any(axis=2)).tolist():
                if state or bit:
                    silent.add_edge((step, state), ((step + 1) % period, int(trellis.next_state[state, bit])), bit=bit)
        for nodes in nx.strongly_connected_components(silent):
            part = silent.subgraph(nodes)
            for start, end in sorted((start, end) for start, end, bit in part.edges(data="bit") if bit)[:1]:
                cycle = [start, *nx.shortest_path(part, end, start)]
                bits = [str(part.edges[edge]["bit"]) for edge in itertools.pairwise(cycle)]
                turn = -start[0] % period  # so that it starts with the pattern
                return "".join(bits[turn:] + bits[:turn])
        return None


def _common_factor(a: int, b: int) -> int:
    """The greatest common divisor of two polynomials over GF(2)."""
    while a and b:
        a, b = max(a, b), min(a, b)
        a ^= b << a.bit_length() - b.bit_length()
    return a | b


def _pattern(rows: Sequence[str] | None, generators: int) -> NDArray[np.bool_]:
    if rows is None:
        return np.ones((1, generators), bool)
    for row in rows:
        if not row or set(row) - {"0", "1"}:
            raise ValueError(f"a row of puncture is made of 0 and 1, such as 101, not {row!r}")
    if len(rows) != generators or len(set(map(len, rows))) != 1:
        raise ValueError(f"puncture needs {generators} rows of equal length, one for each generator, not {list(rows)}")
    pattern = np.array([[digit == "1" for digit in step] for step in zip(*rows, strict=True)])
    if not pattern.any(axis=1).all():
        raise ValueError(
            f"puncture {list(rows)} sends nothing at step {pattern.any(axis=1).argmin() + 1} of its period"
        )
    return pattern
