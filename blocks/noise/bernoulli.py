"""Impulses that hit each sample independently."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from plcflow import Array, Flags, Noise, Stream

from .events import EventNoise
from .level import Interference

__all__ = ["BernoulliGaussianNoise"]

_MAX_CHUNK = 1 << 13


def independent_hits(rng: np.random.Generator, weights: Array, sigmas: Array) -> Iterator[Array]:
    """Events of one sample. Each sample has the standard deviation sigmas[i] with probability weights[i], or none."""
    p = min(1.0, float(np.sum(weights)))
    while p < 1e-100:
        yield np.full((3, 1), np.inf)
    scale = 0.0 if p == 1 else -1 / math.log1p(-p)
    bounds = np.cumsum(weights)[:-1] / p
    last, count = -1.0, 256
    while True:
        events = np.empty((3, count))
        events[0] = last + np.cumsum(np.floor(rng.standard_exponential(count) * scale) + 1)  # geometric gaps
        events[1] = events[0] + 1
        events[2] = sigmas[bounds.searchsorted(rng.random(count))] if len(bounds) else sigmas[0]
        last, count = events[0, -1], min(2 * count, _MAX_CHUNK)
        yield events


class IndependentHits(EventNoise):
    """Impulses of one sample. `configure` sets `_hit_states` to the weights and deviations of `independent_hits`."""

    if TYPE_CHECKING:
        _hit_states: tuple[Array, Array]

    def _events(self, rng: np.random.Generator) -> Iterator[Array]:
        return independent_hits(rng, *self._hit_states)

    def start(self) -> None:
        # Under `rare` the generator plays back kept draws. Each sample then has its own, so that frames share none.
        self._played = getattr(self.rng, "_impulses", None)
        if not self._played:
            super().start()

    def work(self, x: Array) -> tuple[Array, Array | None]:
        if not self._played:
            return super().work(x)
        hit, impulses = self._played(*self._hit_states, x)
        out, hits = self._background(x), np.zeros(x.size, np.bool_)
        out = x.copy() if out is x else out
        out.reshape(-1)[hit] += impulses
        hits[hit] = True
        return out, hits.reshape(x.shape)


class BernoulliGaussianNoise(Interference, IndependentHits):
    """Add a Gaussian impulse to each sample with probability p.

        n = b g,   P(b = 1) = p,   E|g|² = σi²

    The level is σi², the variance of an impulse when one occurs, without the factor p. The block adds no background
    noise: put `Awgn` before it.

    Ports: `in` and `out` are real or complex samples of any shape; `hits` flags the samples with an impulse.

    Reference: Ghosh, Analysis of the effect of impulse noise on multicarrier and single carrier QAM systems.

    >>> out, hits = run_block(BernoulliGaussianNoise(p=0.1, sinr_db=-10), np.zeros((100, 1000), complex))
    >>> round(float(hits.mean()), 2), round(float(out[hits].var())), bool(out[~hits].any())
    (0.1, 10, False)
    """

    p: float = Field(ge=0, le=1, description="Probability that a sample is hit")

    def configure(self, stream: Stream) -> tuple[Stream, Stream]:
        level = self._level(stream)
        self._hit_states = np.array([self.p]), np.array([math.sqrt(level / (2 if stream.is_complex else 1))])
        return stream.with_noise(Noise((0.0, level), (1 - self.p, self.p))), stream.to(Flags)
