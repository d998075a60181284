"""Shannon's capacity of the line so far."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, First, Samples, Stream

__all__ = ["CapacityMeter"]

_WHITE_POINTS, _LISTED_BATCHES = 1024, 10_000


class CapacityMeter(Block):
    """Report the bits a second that the signal's spectrum could carry through the channels and noise before it.

        C = ∫ log2(1 + S(f) / N(f)) df

    Put it after the noise. It reads the description of `in`, and not its samples, so unlike `BitLoading` it follows a
    channel that is drawn anew for each batch. The spectrum that was sent is kept, with no water-filling. All noise
    counts as Gaussian of its mean power, so with impulses or a varying channel the true capacity is higher.

    Ports: `in` is samples with a sample rate.
    Reports the mean `capacity` in bit/s, and `capacities`, which lists that of the first 10,000 batches.

    >>> round(run_block(CapacityMeter(), described(np.ones(8), sample_rate=2e6, noise=1 / 15))["capacity"])
    4000000
    """

    gap_db: float = Field(0.0, ge=-100, le=100, description="Taken off each SNR, for a code short of the limit")

    inputs = {"in": Samples}
    metric_units = {"capacity": "bit/s", "capacities": "bit/s"}

    def relies_on(self, samples: Stream) -> Literal["power"]:
        return "power"

    def configure(self, samples: Stream) -> None:
        if samples.assumed_after:
            blocks = " and ".join(samples.assumed_after)
            self.warn(f"after {blocks} the signal's power is measured, but the noise and both spectra are only assumed")
        if not samples.sample_rate or samples.power is None:
            raise ValueError("its input needs a sample rate and a known power")
        if not samples.noise_power:
            raise ValueError("its input has met no noise, so the capacity has no limit. Put it after the noise")
        if samples.gains is not None or any(noise.profile is not None for noise in samples.noise):
            raise ValueError("its input has a gain or a noise for each item. Put it before the demodulator")
        shape = np.ones(_WHITE_POINTS) if samples.spectrum is None else samples.spectrum
        signal = samples.power * shape / (shape.mean() or 1)
        noise = sum(each.spectrum(len(shape)) for each in samples.noise) * 10 ** (self.gap_db / 10)
        bits = float(np.mean(np.log2(1 + signal / noise)))
        self._capacity = bits * samples.sample_rate / (1 if samples.is_complex else 2)

    def work(self, samples: Array) -> None:
        pass

    def report(self) -> dict[str, Any]:
        return {"capacity": self._capacity, "capacities": First(np.array([self._capacity]), _LISTED_BATCHES)}
