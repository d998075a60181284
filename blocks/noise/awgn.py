"""Additive white Gaussian noise."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from plcflow import Array, Block, Samples, Stream, simd

__all__ = ["Awgn"]

_Ratio = Annotated[float, Field(ge=-200, allow_inf_nan=True)]
_MAX_VARIANCE = 1e30  # its samples, and their squares, still fit float32


class NoiseLevel(Block):
    """The four ways to set a noise level, for the blocks that add noise."""

    ebn0_db: _Ratio | None = Field(None, description="Energy of an information bit over N0")
    esn0_db: _Ratio | None = Field(None, description="Energy of a constellation symbol over N0")
    snr_db: _Ratio | None = Field(None, description="Signal power over noise power, in the whole sampled band")
    variance: float | None = Field(None, ge=0, le=_MAX_VARIANCE, description="Mean |n|² of a sample, real or complex")

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        given = [name for name in ("ebn0_db", "esn0_db", "snr_db", "variance") if getattr(self, name) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give exactly one of ebn0_db, esn0_db, snr_db and variance{found}")
        return self

    def relies_on(self, samples: Stream) -> Literal["power", "energy"] | None:
        if any(level not in (None, math.inf) for level in (self.ebn0_db, self.esn0_db)):
            return "energy"
        return None if self.snr_db in (None, math.inf) else "power"

    def variance_for(self, samples: Stream) -> float:
        """The mean |n|² of a sample that gives this level on this stream."""
        variance = self._variance_for(samples)
        if variance > _MAX_VARIANCE:
            raise ValueError(f"the noise variance would be {variance:.3g}, which is too large for float32 samples")
        return variance

    def _variance_for(self, samples: Stream) -> float:
        if self.variance is not None:
            return self.variance
        ratio_db = next(level for level in (self.ebn0_db, self.esn0_db, self.snr_db) if level is not None)
        if ratio_db == math.inf:
            return 0.0
        if not samples.power:
            state = "unknown" if samples.power is None else "zero"
            raise ValueError(f"the signal's power is {state} here, so no ratio can set the noise; give variance")
        level = samples.power * math.pow(10, -ratio_db / 10)
        if self.snr_db is not None:
            return level
        if self.esn0_db is not None:
            n0 = level * samples.duty * samples.symbol_items
        elif samples.info_bits:
            n0 = level * samples.duty / samples.info_bits
        else:
            raise ValueError("ebn0_db needs a stream that carries a known number of bits; give snr_db or variance")
        return n0 if samples.is_complex else n0 / 2


class Awgn(NoiseLevel):
    """Add white Gaussian noise, real to a real stream and circular to a complex one.

        variance = N0 / 2 (real) or N0 (complex),   Eb = P / (information bits a sample),   SNR = P / variance

    P is the signal's mean power at this block's input, so after any channel. Eb counts every overhead before it:
    tails, parity, padding and prefix. Es is the energy spent on one constellation symbol, its share of an OFDM
    prefix included. A ratio of `.inf` adds no noise.

    Ports: `in` and `out` are samples, framed or continuous.

    >>> trace_block(Awgn(ebn0_db=10), described(np.ones(8), info_bits=0.5)).streams["out"].noise_power
    0.1
    """

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, samples: Stream) -> Stream:
        variance = self.variance_for(samples)
        self._sigma = math.sqrt(variance / 2 if samples.is_complex else variance)
        return samples.with_noise(variance)

    def start(self) -> None:
        self._normals = simd.GaussianStream(self.rng)

    def work(self, samples: Array) -> Array:
        return self._normals.add(samples, self._sigma) if self._sigma else samples
