"""What a MAP equalizer assumes of the channel and the noise, and the parameters that can override it."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Block, Stream

from ...modulation.notes import MAPPED, OFDM

MAX_TAPS = 8


class IsiModel(NamedTuple):
    """y[t] = Σ taps[k] x[t-k] + n[t], where n is white, with variance `variances[i]` with probability `weights[i]`."""

    taps: tuple[complex, ...]
    weights: tuple[float, ...]
    variances: tuple[float, ...]  # E|n|²
    is_complex: bool

    @property
    def energy(self) -> float:
        return float(np.sum(np.abs(self.taps) ** 2))

    @property
    def noise_power(self) -> float:
        return float(np.dot(self.weights, self.variances))

    def with_noise_power(self, power: float) -> "IsiModel":
        """The same shape of noise at another level."""
        if not self.noise_power:
            return self._replace(weights=(1.0,), variances=(power,))
        return self._replace(variances=tuple(each / self.noise_power * power for each in self.variances))

    def assumed_by(self, metric: str) -> "IsiModel":
        """The noise that a branch metric takes this for."""
        return self if metric == "mixture" else self._replace(weights=(1.0,), variances=(self.noise_power,))


class IsiReceiver(Block):
    """A block that knows the channel and the noise before it, from the stream's description or its parameters."""

    metric: Literal["mixture", "gaussian"] = Field(
        "mixture", description="Weigh branches by the noise's Gaussian mixture, or by one Gaussian of the same power"
    )
    taps: list[complex] | None = Field(
        None, min_length=1, description=f"Up to {MAX_TAPS} symbol-spaced taps to assume, in place of the stream's"
    )
    epsilon: float | None = Field(
        None,
        ge=0,
        le=1,
        description="With k: the probability of an impulse to assume, in place of the stream's mixture",
    )
    k: float | None = Field(
        None, ge=1, le=1e12, description="With epsilon: an impulse's variance over the background's"
    )

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.epsilon is None) != (self.k is None):
            raise ValueError("give both epsilon and k, or neither")
        return self

    def relies_on(self, samples: Stream, *others: Stream | None) -> Literal["response", "mixture"] | None:
        return "mixture" if self.taps else "response"

    def model_for(self, samples: Stream) -> IsiModel:
        if ((mapped := MAPPED.of(samples)) and mapped.width != 1) or OFDM.was_on(samples):
            raise ValueError("its trellis is for BPSK on a single carrier, and the samples carry something else")
        model = IsiModel(self._taps_for(samples), *self._mixture_for(samples), samples.is_complex)
        is_coloured = any(noise.taps is not None and np.count_nonzero(noise.taps) > 1 for noise in samples.noise)
        if is_coloured or any(noise.profile is not None for noise in samples.noise):
            self.warn("the noise is coloured or varies with time, but the metric takes it to be white and steady")
        return model

    def _taps_for(self, samples: Stream) -> tuple[complex, ...]:
        if self.taps is None and samples.gains is not None:
            raise ValueError("the samples have gains that vary from item to item, so give taps")
        if self.taps is None and samples.response is not None and samples.precursors:
            raise ValueError(
                f"the channel has {samples.precursors} taps before time zero, and the trellis is causal. "
                f"Give the channel a length of at most {MAX_TAPS}, and a Fir no delay"
            )
        given = self.taps or (samples.response if samples.response is not None else [1])
        taps = np.trim_zeros(np.asarray(given, complex), "b")
        if not np.isfinite(taps).all() or not 1e-15 <= np.abs(taps).max(initial=0) <= 1e15:
            raise ValueError("the channel's largest tap must be between 1e-15 and 1e15 in size")
        if len(taps) > MAX_TAPS:
            raise ValueError(
                f"the channel has {len(taps)} taps, and the trellis takes at most {MAX_TAPS} "
                f"({1 << MAX_TAPS - 1} states). Shorten the channel, or give the taps to assume"
            )
        if taps.imag.any() and not samples.is_complex:
            raise ValueError("the taps are complex, but the samples are real")
        return tuple(taps.tolist())

    def _mixture_for(self, samples: Stream) -> tuple[tuple[float, ...], tuple[float, ...]]:
        weights, variances = samples.noise_mixture()
        if self.epsilon is not None and self.k is not None:
            weights, variances = np.array([1 - self.epsilon, self.epsilon]), np.array([1, self.k])
            variances = variances * (samples.noise_power or 1) / (weights @ variances)
        return tuple(weights[weights > 0].tolist()), tuple(variances[weights > 0].tolist())
