"""The rate that a code could reach on a demapper's LLRs."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Llrs, Samples, Stream, Total

from ...basic.notes import SYMBOL_BITS

__all__ = ["RateMeter"]

# A bin is 1/8 of an octave of |LLR|, from 2^-20 to 2^20, and stands for the mean of the LLRs in it.
_FIRST, _SIDE = (127 - 20) << 3, 40 << 3


class RateMeter(Block):
    """Measure the rate that an ideal binary code could reach on these LLRs: the generalised mutual information.

        information = max over s > 0 of  1 - E log2(1 + exp(-s·L)),   L the LLR, signed to be positive when right

    Unlike `CapacityMeter` it reads the samples, so it counts the constellation, the true noise, and whatever the
    receiver gets wrong. Exact LLRs have s = 1, and give the capacity of bit-interleaved coded modulation. Bits must be
    equally often 0 and 1.

    Ports: `in` is the LLRs, and `reference` the bits that went into the mapper.

    Reports `information` in bits for each bit, which is the highest code rate, and the best `scale` s. Below 1, the
    LLRs are too sure of themselves. `unscaled_information` is for s = 1, and may be negative. Given a sample rate it
    reports `rate` in bit/s, and if it is `like` the mapper, `bits_per_symbol`.

    >>> found = run_block(RateMeter(), [[5, 5, 5, -5]], [[0, 0, 0, 0]])  # 1 - H(1/4), at a scale of ln(3) / 5
    >>> round(found["information"], 4), round(found["scale"], 4)
    (0.1887, 0.2197)
    """

    symbol_bits: float | None = Field(None, gt=0, le=1e6, description="Bits in a symbol, in place of like's")

    inputs = {"in": Llrs, "reference": Bits}
    metric_units = {"rate": "bit/s"}

    def needs(self, llrs: Stream, reference: Stream) -> int | None:
        return reference.frame

    def configure(self, llrs: Stream, reference: Stream) -> None:
        if llrs.info_bits and reference.info_bits and abs(llrs.info_bits / reference.info_bits - 1) > 1e-3:
            self.warn(f"its input has {reference.info_bits / llrs.info_bits:.4g} LLRs for each bit of the reference")
        self._width = self.symbol_bits
        if self.like and not self._width:
            ports = [stream for stream in (*self.like.input_streams[:1], *self.like.output_streams[:1]) if stream]
            carried = {stream.kind == Samples: stream.info_bits for stream in ports if stream.info_bits}
            is_on_packets = not ports and hasattr(self.like, "constellation")  # each of which may have its own
            self._width = (
                carried[True] / carried[False] if len(carried) == 2 else is_on_packets and SYMBOL_BITS.of(llrs)
            )
            if not self._width:
                raise ValueError(
                    "it can only be like a mapper or a demapper of this flowgraph, and on packets only after a "
                    "Demapper. Or give symbol_bits"
                )

    def start(self) -> None:
        self._counts, self._sums = np.zeros(2 * _SIDE, np.int64), np.zeros(2 * _SIDE)

    def work(self, llrs: Array, bits: Array) -> None:
        signed = np.clip(np.where(bits, -llrs, llrs).reshape(-1), -1e30, 1e30)
        bins = np.clip((np.abs(signed).view(np.int32) >> 20) - _FIRST, 0, _SIDE - 1) + _SIDE * (signed < 0)
        self._counts += np.bincount(bins, minlength=2 * _SIDE)
        self._sums += np.bincount(bins, signed, 2 * _SIDE)

    def report(self) -> dict[str, Any]:
        bits = int(self._counts.sum())
        spent = [bits / each if each else 0.0 for each in (self._width, self.input_streams[0].sample_rate)]
        return {"counts": self._counts, "sums": Total(self._sums), "symbols_and_seconds": Total(np.array(spent))}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        counts, seen = totals["counts"], totals["counts"] > 0
        if not seen.any():
            return {}
        llrs, shares = totals["sums"][seen] / counts[seen], counts[seen] / counts.sum()
        scale = _best_scale(llrs, shares)
        information = max(0.0, _information(scale * llrs, shares))
        metrics = {
            "information": information,
            "unscaled_information": _information(llrs, shares),
            "scale": scale if information > 1e-9 and llrs.min() < 0 else None,  # with no error, larger is better
        }
        for name, spent in zip(("bits_per_symbol", "rate"), totals["symbols_and_seconds"], strict=True):
            if spent:
                metrics[name] = float(information * counts.sum() / spent)
        return metrics


def _information(llrs: Array, shares: Array) -> float:
    return float(1 - shares @ np.logaddexp(0, -llrs) / math.log(2))


def _best_scale(llrs: Array, shares: Array) -> float:
    """The information is concave in the scale, so bisect on the sign of its slope."""
    octaves = 0.0
    for step in 64 / 2 ** np.arange(40):
        slope = shares @ (llrs * np.exp(-np.logaddexp(0, 2**octaves * llrs)))
        octaves += step if slope >= 0 else -step
    return float(2**octaves)
