"""Gaussian noise that comes in bursts of a given length in time."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Flags, Noise, Seconds, Stream

from .events import EventNoise, busy_share, poisson_starts
from .level import Interference, sample_rate_of

__all__ = ["GaussianBurstNoise", "MarkovBurstNoise"]

_Stays = Annotated[tuple[Annotated[float, Field(ge=0, lt=1)], ...], Field(max_length=64)]
_Entries = Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], Field(max_length=64)]


class _GatedNoise(Interference, EventNoise):
    """White Gaussian noise that is switched on for a share of the time."""

    def _described(self, stream: Stream, share: float) -> tuple[Stream, Stream]:
        level = self._level(stream)
        self._sigma = math.sqrt(level / (2 if stream.is_complex else 1))
        return stream.with_noise(Noise((0.0, level), (1 - share, share), is_bursty=True)), stream.to(Flags)


class GaussianBurstNoise(_GatedNoise):
    """Add bursts of white Gaussian noise that start at random times and last a uniformly random time.

    The time from one start to the next is exponential. Bursts that overlap merge, and keep their level. So the share
    of samples hit is 1 - exp(-D / interval) for a mean duration D, and that of packets of length T is
    1 - exp(-(D + T) / interval). The input needs a sample rate.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples in a burst.

    Reference: Andreadou and Tonello, On the mitigation of impulsive noise in power-line communications with LT codes.

    >>> bursts = GaussianBurstNoise(interval="1 ms", min_duration="50 us", max_duration="50 us", sinr_db=-10)
    >>> out, hits = run_block(bursts, described(np.zeros((100, 5000)), sample_rate=1e6))
    >>> round(float(hits.mean()), 2), round(float(out[hits].var())), bool(out[~hits].any())
    (0.05, 10, False)
    """

    interval: Seconds = Field(15e-3, gt=0, le=1e9, description="Mean time from the start of a burst to the next")
    min_duration: Seconds = Field(10e-6, ge=0, description="The shortest burst")
    max_duration: Seconds = Field(1e-3, gt=0, description="The longest burst")

    @model_validator(mode="after")
    def _durations_are_in_order(self) -> Self:
        if self.min_duration > self.max_duration:
            raise ValueError(f"min_duration ({self.min_duration:g} s) is above max_duration ({self.max_duration:g} s)")
        return self

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        self._rate = sample_rate_of(stream)
        mean_duration = (self.min_duration + self.max_duration) / 2
        return self._described(stream, busy_share(self.interval, mean_duration, self._rate))

    def _events(self, rng: np.random.Generator) -> Iterator[Array]:
        shortest, longest = self.min_duration * self._rate, self.max_duration * self._rate
        for starts in poisson_starts(rng, self.interval * self._rate, longest):
            stops = starts + rng.uniform(shortest, longest, len(starts))
            yield np.array([starts, stops, np.full(len(starts), self._sigma)])


class MarkovBurstNoise(_GatedNoise):
    """Add bursts of white Gaussian noise timed by a partitioned Markov chain.

    The chain has quiet states and impulse states. At each step it stays where it is with that state's `stay`
    probability, or else enters a state of the other group, chosen by the `entry` probabilities. Gaps and widths are
    thus mixtures of geometric distributions. The defaults, which are recalled and not checked against the paper, give a
    mean gap of 1.59 s and a mean width of 177 µs. The input needs a sample rate.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples in a burst.

    Reference: Zimmermann and Dostert, Analysis and modeling of impulsive noise in broad-band powerline communications.

    >>> chain = MarkovBurstNoise(quiet_stay=[0.9], quiet_entry=[1], impulse_stay=[0.6], impulse_entry=[1], sinr_db=0)
    >>> out, hits = run_block(chain, described(np.zeros((100, 5000)), sample_rate=50e3))
    >>> round(float(hits.mean()), 2)
    0.2
    """

    step: Seconds = Field(80e-6, gt=0, le=1e3, description="The time that one step of the chain lasts")
    quiet_stay: _Stays = Field(
        (0.9999775, 0.8173416, 0.9992129, 0.9900302, 0.7202658),
        description="For each quiet state, the probability of staying in it for another step",
    )
    quiet_entry: _Entries = Field(
        (0.4432897, 0.0466043, 0.0908189, 0.1135221, 0.3057651),
        description="For each quiet state, the probability of entering it when an impulse ends",
    )
    impulse_stay: _Stays = Field(
        (0.8844900, 0.3991290), description="For each impulse state, the probability of staying in it for another step"
    )
    impulse_entry: _Entries = Field(
        (0.0787479, 0.9212521), description="For each impulse state, the probability of entering it when a gap ends"
    )

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        for group in ("quiet", "impulse"):
            stay, entry = getattr(self, f"{group}_stay"), getattr(self, f"{group}_entry")
            if len(stay) != len(entry):
                raise ValueError(f"{group}_stay has {len(stay)} states, but {group}_entry has {len(entry)}")
            if abs(sum(entry) - 1) > 1e-3:
                raise ValueError(f"{group}_entry must add up to 1, not {sum(entry):g}")
        return self

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        rate = sample_rate_of(stream)
        self._step = self.step * rate
        if self._step < 1 - 1e-9:
            raise ValueError(f"the step of {self.step:g} s is shorter than one sample at {rate:g} Hz")
        self._leave = [1 - np.array(stay) for stay in (self.quiet_stay, self.impulse_stay)]
        self._entry = [np.divide(entry, sum(entry)) for entry in (self.quiet_entry, self.impulse_entry)]
        dwell = np.concatenate(self._entry) / np.concatenate(self._leave)
        self._stationary = dwell / dwell.sum()
        return self._described(stream, float(self._stationary[len(self.quiet_stay) :].sum()))

    def _events(self, rng: np.random.Generator) -> Iterator[Array]:
        def stays() -> Array:
            """(bursts, 2): the steps in each gap, and in the burst after it."""
            groups = zip(self._leave, self._entry, strict=True)
            return np.column_stack([rng.geometric(rng.choice(leave, 128, p=entry)) for leave, entry in groups])

        # A geometric stay has no memory, so what remains of the first is distributed like a whole one.
        state = rng.choice(len(self._stationary), p=self._stationary)
        steps, remaining = stays(), rng.geometric(np.concatenate(self._leave)[state])
        steps[0] = (remaining, steps[0, 1]) if state < len(self.quiet_stay) else (0, remaining)
        last = -rng.random()
        while True:
            edges = last + np.cumsum(steps, dtype=np.float64)
            yield np.array([edges[::2] * self._step, edges[1::2] * self._step, np.full(len(steps), self._sigma)])
            steps, last = stays(), edges[-1]
