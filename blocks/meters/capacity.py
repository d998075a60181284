"""Shannon's capacity of the line so far."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, First, Samples, Stream

__all__ = ["CapacityMeter"]

_WHITE_POINTS, _LISTED_BATCHES = 1024, 10_000


class CapacityMeter(Block):
    """Report the bits a second that the signal's spectrum could carry through the channels and noise before it.

        C = ∫ log2(1 + S(f) / N(f)) df

    Put it after the noise, or after a demodulator, where it counts the prefix and the echoes that outlast it. It reads
    the description of `in`, and not its samples, and follows a channel that is drawn anew for each batch. All noise
    counts as Gaussian of its mean power, so with impulses or a varying channel the true capacity is higher.
    `RateMeter` measures what a given constellation and receiver achieve.

    The spectrum that was sent is kept, as under a mask. `water_filling` instead shares the same power in the best way
    over the same band. It takes every filter and gain so far for part of the channel.

    Ports: `in` is samples.
    Reports the mean `capacity` in bit/s, and `capacities`, which lists that of the first 10,000 batches. If the stream
    has no sample rate, it reports `bits_per_sample` instead.

    >>> round(run_block(CapacityMeter(), described(np.ones(8), sample_rate=2e6, noise=1 / 15))["capacity"])
    4000000
    """

    gap_db: float = Field(0.0, ge=-100, le=100, description="Taken off each SNR, for a code short of the limit")
    max_bits: float | None = Field(None, gt=0, le=64, description="The most bit/s that each hertz may carry")
    water_filling: bool = Field(False, description="Share the transmit power in the best way")

    inputs = {"in": Samples}
    metric_units = {"capacity": "bit/s", "capacities": "bit/s"}

    def relies_on(self, samples: Stream) -> Literal["gains", "power"]:
        return "gains" if _varies_by_item(samples) else "power"

    def configure(self, samples: Stream) -> None:
        if samples.assumed_after and not _varies_by_item(samples):
            blocks = " and ".join(samples.assumed_after)
            self.warn(f"after {blocks} the signal's power is measured, but the noise and both spectra are only assumed")
        if samples.power is None:
            raise ValueError("its input needs a known power")
        if not samples.noise_power:
            raise ValueError("its input has met no noise, so the capacity has no limit. Put it after the noise")
        signal, gain, noise = _by_item(samples) if _varies_by_item(samples) else _by_frequency(samples)
        signal = samples.power * signal / (signal.mean() or 1)
        live = (signal > 0) & (gain > 0)
        if not noise[live].all():
            raise ValueError("some of its signal has met no noise, so the capacity has no limit")
        snr = signal[live] / noise[live] / 10 ** (self.gap_db / 10)
        most = 2.0 ** (self.max_bits or np.inf) - 1
        if self.water_filling and live.any():
            snr = _water_filled(snr, signal[live] / gain[live], most)
        self._bits = float(np.log2(1 + np.minimum(snr, most)).sum()) / len(signal) / (1 if samples.is_complex else 2)

    def work(self, samples: Array) -> None:
        pass

    def report(self) -> dict[str, Any]:
        if not (rate := self.input_streams[0].sample_rate):
            return {"bits_per_sample": self._bits}
        return {"capacity": self._bits * rate, "capacities": First(np.array([self._bits * rate]), _LISTED_BATCHES)}


def _varies_by_item(samples: Stream) -> bool:
    return samples.gains is not None or any(noise.profile is not None for noise in samples.noise)


def _by_frequency(samples: Stream) -> tuple[Array, Array, Array]:
    """The shape of the signal's spectrum, the power gain, and the noise."""
    shape = np.ones(_WHITE_POINTS) if samples.spectrum is None else samples.spectrum
    noise = np.sum([each.spectrum(len(shape)) for each in samples.noise], axis=0)
    return shape, np.abs(samples.frequency_response(len(shape))) ** 2, noise


def _by_item(samples: Stream) -> tuple[Array, Array, Array]:
    """The same for each item of a period, such as each carrier."""
    if any(taps is not None and len(taps) > 1 for taps in (samples.response, *(each.taps for each in samples.noise))):
        raise ValueError("its input has met both a filter and a gain or a noise for each item. Put it between them")
    gain, noise = np.abs(samples.item_gains()) ** 2, samples.item_noise()
    period = math.lcm(len(gain), len(noise))
    return np.resize(gain, period), np.resize(gain, period), np.resize(noise, period)


def _water_filled(snr: Array, sent: Array, most: float) -> Array:
    """Each SNR when the power that was sent is shared out again, with none above the most that is of use."""
    floors = sent / snr
    low, high = 0.0, floors.min() + sent.sum() if math.isinf(most) else floors.max() * (1 + most)
    for _ in range(200):
        level = (low + high) / 2
        low, high = (level, high) if np.clip(level - floors, 0, floors * most).sum() < sent.sum() else (low, level)
    return np.asarray(np.maximum(level / floors - 1, 0))
