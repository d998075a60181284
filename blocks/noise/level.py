"""What the sources of impulses and interference share: how their level is set, and what they need of a stream."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from plcflow import Block, Noise, Stream

from ..basic.notes import CENTRE_FREQUENCY

#: The largest variance. Its samples, and their squares, stay far inside float32.
MAX_VARIANCE = 1e24


@dataclass(frozen=True, eq=False)
class HeavyTailed(Noise):
    """A mixture whose mean variance says only where its tail was cut. The geometric mean stands in for it."""

    geometric: float = 0.0

    @property
    def power(self) -> float:
        return self.geometric * self.scale


class Interference(Block):
    """A source whose level is its power while it is on: against the signal, against the background, or absolute."""

    sinr_db: float | None = Field(
        None, ge=-200, allow_inf_nan=True, description="Level: the signal's power over this noise's while it is on"
    )
    inr_db: float | None = Field(
        None, ge=-400, le=200, description="Level: this noise's power while it is on, over the background met so far"
    )
    variance: float | None = Field(None, ge=0, le=MAX_VARIANCE, description="Level: E|n|² while this noise is on")

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        given = [name for name in ("sinr_db", "inr_db", "variance") if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(
                f"give one of sinr_db, inr_db and variance{', not ' if given else ''}{' and '.join(given)}"
            )
        return self

    def relies_on(self, stream: Stream) -> Literal["power", "background"] | None:
        if self.inr_db is not None:
            return "background"
        return None if self.sinr_db in (None, math.inf) else "power"

    def _level(self, stream: Stream) -> float:
        """E|n|² while the noise is on."""
        level = self.variance or 0.0
        if self.sinr_db is not None:
            if not stream.power:
                raise ValueError("sinr_db needs the signal's power, which this stream does not give. Set variance")
            level = stream.power * 10 ** (-self.sinr_db / 10)
        if self.inr_db is not None:
            if not any(min(noise.variances) or len(noise.variances) == 1 for noise in stream.noise):
                raise ValueError("inr_db is relative to the background noise, and there is none yet. Put Awgn first")
            steady = tuple(Noise((n.power,)) if isinstance(n, HeavyTailed) else n for n in stream.noise)
            level = float(stream.replace(noise=steady).noise_mixture()[1][0]) * 10 ** (self.inr_db / 10)
        if level > MAX_VARIANCE:
            raise ValueError(f"that level is a variance of {level:.3g}, and the most is {MAX_VARIANCE:g}")
        return level


def sample_rate_of(stream: Stream) -> float:
    """The stream's sample rate, for a model that is defined in seconds or hertz."""
    if not stream.sample_rate:
        raise ValueError(
            "this noise is defined in seconds and hertz, but its input has no sample rate. "
            "Set sample_rate on the modulator or the source"
        )
    return stream.sample_rate


def centre_of(stream: Stream, centre_frequency: float | None) -> float:
    """The frequency on the line that the stream's 0 Hz stands for."""
    if stream.is_complex:
        centre = CENTRE_FREQUENCY.of(stream) if centre_frequency is None else centre_frequency
        return sample_rate_of(stream) / 2 if centre is None else float(centre)
    if centre_frequency:
        raise ValueError("centre_frequency is for complex baseband, and this stream is real")
    return 0.0


def band_of(stream: Stream, centre_frequency: float | None) -> tuple[float, float]:
    """The lowest and highest frequencies on the line that the stream carries."""
    centre, half = centre_of(stream, centre_frequency), sample_rate_of(stream) / 2
    return max(0.0, centre - half), centre + half
