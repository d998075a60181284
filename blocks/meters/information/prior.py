"""The stand-in for the other half of an iterative receiver."""

from typing import Annotated

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Llrs, Stream, Values, simd

from ...basic.notes import Note
from .estimates import gaussian_llrs, sigma_for

__all__ = ["AprioriLlrs"]

_Information = Annotated[float, Field(ge=0, le=1)]

#: The mutual information that each value of the output `level` stands for. Users' blocks use its key too.
INFORMATION_LEVELS = Note[tuple[float, ...]]("information_levels")


class AprioriLlrs(Block):
    """Make Gaussian LLRs that hold a set amount of information about each bit.

        L = ±σ²/2 + N(0, σ²),   with σ such that I(bit; L) = J(σ) = information

    With a list, the frames take its values in turn, so that one point of a sweep gives a whole transfer curve.

    `in` is (frames, bits) and `out` is their LLRs. `level` is (frames, 1): each frame's place in the list, for
    ExitChart.

    Reference: ten Brink's EXIT chart, as Xie and Li give it in eq. 13 of Precoded turbo equalizer for power line
    communication systems.

    >>> llrs, level = run_block(AprioriLlrs(information=0.486), np.zeros((100, 1000), int))
    >>> round(float(llrs.mean()), 1), round(float(llrs.std()), 1)
    (2.0, 2.0)
    """

    information: _Information | Annotated[list[_Information], Field(min_length=1, max_length=1001)] = Field(
        description="Mutual information between a bit and its LLR, from 0 to 1, or a list of such levels"
    )

    inputs = {"in": Bits}
    outputs = {"out": Llrs, "level": Values}

    def configure(self, bits: Stream) -> tuple[Stream, Stream]:
        if bits.frame is None:
            raise ValueError("its input is continuous, but it sets the information frame by frame")
        levels = np.atleast_1d(self.information).tolist()
        self._sigmas = sigma_for(levels)
        return bits.to(Llrs), INFORMATION_LEVELS.on(bits.resized(1).to(Values, np.int64), tuple(levels))

    def start(self) -> None:
        self._next = int(self.rng.integers(len(self._sigmas)))  # so that short batches favour no level
        self._normals = simd.GaussianStream(self.rng)

    def work(self, bits: Array) -> tuple[Array, Array]:
        level = (self._next + np.arange(len(bits))) % len(self._sigmas)
        self._next += len(bits)
        return gaussian_llrs(bits, self._sigmas[level], self._normals.draw(bits.size).reshape(bits.shape)), level
