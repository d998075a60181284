"""The bound that a simulated convolutional link is held against."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Fixed

from .base import ConvCodeBlock
from .code import ConvCode

__all__ = ["ConvTheory"]

#: The bound sums the paths up to this far beyond the free distance.
_BEYOND = 20


def wrong_bits_by_distance(code: ConvCode) -> Array:
    """For each distance, the data bits of all the paths that leave state 0 at one step, until they first return."""
    trellis, period = code.trellis, len(code.pattern)
    size = trellis.outputs_per_step * (trellis.memory + 1) + _BEYOND + 1  # no free distance is larger than one register
    spectrum = np.zeros(size)
    for first in range(period):
        paths = np.zeros((trellis.states, 2, size))  # by state and distance: how many, and their data bits
        paths[0, 0, 0], step = 1, first
        while paths.any():
            weights = trellis.outputs[:, :, code.pattern[step % period]].sum(axis=2, dtype=int)
            before, paths = paths, np.zeros_like(paths)
            for state, bit in np.ndindex(weights.shape):
                if (state or bit) and before[state].any():
                    count, bits = before[state, :, : size - weights[state, bit]]
                    paths[trellis.next_state[state, bit], :, weights[state, bit] :] += count, bits + bit * count
            spectrum += paths[0, 1]
            paths[0], step = 0, step + 1
    return spectrum[: int(spectrum.nonzero()[0][0]) + _BEYOND + 1] / period


class ConvTheory(ConvCodeBlock):
    """Report the union bound on the bit error rate of a convolutional code with BPSK, AWGN and soft Viterbi decoding.

        ber = Σ B(d) Q(√(2 d R Eb / N0)) over the distances d up to 20 beyond the free distance

    B(d) counts the wrong bits on the paths at distance d. The bound is close below a BER of about 1e-5. It has no
    ports, and reports `ber` and `free_distance`. Give it `like: encoder`. With `frame_bits`, the tail counts in R.

    Reference: Proakis, Digital Communications, the probability of error for soft-decision decoding.

    >>> bound = run_block(ConvTheory(generators=["171", "133"], ebn0_db=6))
    >>> bound["free_distance"], f"{bound['ber']:.1e}"
    (10, '5.6e-09')
    """

    ebn0_db: float = Field(ge=-200, le=200, description="Energy of an information bit over N0")

    def configure(self) -> None:
        code = self.code
        if code.is_catastrophic or code.silent_input:
            raise ValueError("this code can send endless ones as zeros, so it has no union bound")
        bits = self.frame_bits
        rate = bits / code.coded_bits(bits) if bits else len(code.pattern) / int(code.pattern.sum())
        spectrum, esn0 = wrong_bits_by_distance(code), rate * 10 ** (self.ebn0_db / 10)
        self._distance = int(spectrum.nonzero()[0][0])
        self._ber = min(0.5, sum(float(wrong) * math.erfc(math.sqrt(d * esn0)) / 2 for d, wrong in enumerate(spectrum)))

    def report(self) -> dict[str, Any]:
        return {"ber": Fixed(self._ber), "free_distance": Fixed(self._distance)}
