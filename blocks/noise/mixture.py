"""Noise in which each sample draws its variance from a list: background and impulses in one block."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from plcflow import Array, Flags, Noise, Stream, simd

from ..dsp.mixture_fit import class_a_states
from .awgn import NoiseLevel
from .bernoulli import IndependentHits
from .events import EventNoise

__all__ = ["GaussianMixtureNoise", "MarkovMiddletonNoise", "MiddletonClassANoise"]


class _Mixture(NoiseLevel, EventNoise):
    """The quietest state's noise goes on every sample, and the others' excess on the samples that they hit."""

    def _states(self) -> tuple[Array, Array]:
        """The weights, and the variances on any scale, quietest first."""
        raise NotImplementedError

    @property
    def _is_bursty(self) -> bool:
        return False

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        weights, variances = self._states()
        variances = variances * (self.variance_for(stream) / (weights @ variances))
        width = 2 if stream.is_complex else 1
        self._sigma = math.sqrt(variances[0] / width)
        self._hit_states = weights[1:], np.sqrt((variances[1:] - variances[0]) / width)
        noise = Noise(tuple(variances.tolist()), tuple(weights.tolist()), is_bursty=self._is_bursty)
        return stream.with_noise(noise), stream.to(Flags)

    def start(self) -> None:
        super().start()
        self._quiet = simd.GaussianStream(self.rng)

    def _background(self, x: Array) -> Array:
        return self._quiet.add(x, self._sigma)


class GaussianMixtureNoise(_Mixture, IndependentHits):
    """Add two-term Gaussian mixture noise: a background that is k times stronger on a share epsilon of the samples.

        n ~ (1 - ε) N(0, σ²) + ε N(0, k σ²),   total variance = (1 - ε + ε k) σ²

    The level is set as for `Awgn`, against the total variance. On a real stream of unit power, `esn0_db` is thus
    1 / (2 total variance).

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples of the strong term.

    Reference: Xie and Li, Precoded turbo equalizer for power line communication systems, eq. 7.

    >>> out, hits = run_block(GaussianMixtureNoise(epsilon=0.1, k=11, variance=2), np.zeros((100, 1000)))
    >>> round(float(out[~hits].var())), round(float(out[hits].var()))
    (1, 11)
    """

    epsilon: float = Field(ge=0, le=1, description="Probability that a sample is hit")
    k: float = Field(ge=1, le=1e12, description="The variance of a sample that is hit, over that of the others")

    def _states(self) -> tuple[Array, Array]:
        return np.array([1 - self.epsilon, self.epsilon]), np.array([1, self.k])


class MiddletonClassANoise(_Mixture, IndependentHits):
    """Add Middleton class A noise: each sample meets a Poisson number of impulses, over a Gaussian background.

        m ~ Poisson(A),   n ~ N(0, σ² (m / A + Γ) / (1 + Γ))

    The level is set as for `Awgn`, against the total variance σ². Samples are independent.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples with m > 0.

    Reference: Middleton, Canonical and quasi-canonical probability models of class A interference.

    >>> noise = MiddletonClassANoise(impulsive_index=0.1, gamma=0.01, variance=1)
    >>> out, hits = run_block(noise, np.zeros((100, 2000), complex))
    >>> round(float(out.var()), 1), round(float(hits.mean()), 1), round(float(out[~hits].var()), 3)
    (1.0, 0.1, 0.01)
    """

    impulsive_index: float = Field(ge=1e-9, le=100, description="A, the mean number of impulses on a sample")
    gamma: float = Field(ge=0, le=1e9, description="Γ, the background's power over the impulses' mean power")

    def _states(self) -> tuple[Array, Array]:
        return class_a_states(self.impulsive_index, self.gamma)


class MarkovMiddletonNoise(_Mixture):
    """Add class A noise whose state lasts, so that impulses come in bursts.

        p[m] ∝ A^m / m!,   variance[m] ∝ m / A + Γ,   m = 0 ... states - 1

    Each sample keeps the last one's state with probability x, and otherwise draws one afresh from p. So state m has
    the share p[m] of the samples, and lasts 1 / ((1 - x) (1 - p[m])) samples on average. The level is set as for
    `Awgn`, against the mean variance of the states that are kept.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples with m > 0.

    Reference: Ndo, Labeau and Kassouf, A Markov-Middleton model for bursty impulsive noise, as recalled.

    >>> noise = MarkovMiddletonNoise(impulsive_index=0.1, gamma=0.01, stay=0.9, variance=1)
    >>> hits = run_block(noise, np.zeros((500, 1000)))[1].ravel()
    >>> round(float(hits.mean()), 1), round(float(hits.sum() / np.sum(hits[1:] > hits[:-1])))
    (0.1, 11)
    """

    impulsive_index: float = Field(ge=1e-9, le=100, description="A, the mean number of impulses on a sample")
    gamma: float = Field(ge=0, le=1e9, description="Γ, the background's power over the impulses' mean power")
    stay: float = Field(ge=0, lt=1, description="x, the probability that a sample keeps the state without a new draw")
    states: int = Field(4, ge=2, le=256, description="How many states of class A are kept")

    @property
    def _is_bursty(self) -> bool:
        return self.stay > 0

    def _states(self) -> tuple[Array, Array]:
        m = np.arange(self.states)
        weights = np.exp(m * math.log(self.impulsive_index) - np.cumsum(np.log(np.maximum(m, 1))))
        return weights / weights.sum(), m / self.impulsive_index + self.gamma

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        lost = 1 - math.exp(-self.impulsive_index) / self._states()[0][0]
        if lost > 0.05:
            self.warn(f"{self.states} states leave out {lost:.0%} of class A's samples at this index. Raise states")
        return super().configure(stream)

    def _events(self, rng: np.random.Generator) -> Iterator[Array]:
        """An event lasts from a draw that gave m > 0 to the next draw, which may start another at once."""
        weights, sigmas = self._hit_states
        loud, count, last = min(1.0, float(weights.sum())), 1024, 0.0

        def waits(p: float) -> Array:
            scale = 0.0 if p == 1 else -1 / math.log1p(-p)
            return np.floor(rng.standard_exponential(count) * scale) + 1

        while True:
            gaps = waits((1 - self.stay) * loud) * (rng.random(count) >= loud)
            edges = last + np.cumsum(np.column_stack([gaps, waits(1 - self.stay)]))
            last = edges[-1]
            yield np.array([edges[::2], edges[1::2], rng.choice(sigmas, count, p=weights / weights.sum())])
