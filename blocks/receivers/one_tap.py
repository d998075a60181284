"""The equalizer for carriers: one complex gain for each item."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Noise, Samples, Stream, Values

from ..dsp.periodic import Factors, divide, floats, stretch
from ..modulation.side_information import (
    NO_INFORMATION,
    VARIANCE_ESTIMATED,
    AssumedGain,
    inverse,
    part_length,
    per_item,
)

__all__ = ["OneTapEqualizer"]


class OneTapEqualizer(Block):
    """Undo the gain g on each item, such as a carrier's after `OfdmDemodulator`.

        zf: y / g        mmse: y·conj(g) / (|g|² + variance / P),   for symbols sent with power P

    The noise left on each item, and the bias of `mmse`, go into the description, so `Demapper` gives the same, correct
    LLRs after either method. At a null the output and its LLRs are 0.

    By default g and the variance are ideal knowledge, read from the stream's description. The parameters `gains` and
    `variance` replace them with fixed values, and the input `gains` with an estimate that changes. A description
    cannot follow such an estimate, so connect the output `variance` to the demapper's input of that name. A
    `ChannelEstimator` has a `variance` of its own for the demapper; with that, this block is told nothing.

    Ports: `in` and `out` are samples. The optional input `gains` has one value for each item, or for each equal part
    of a frame. The output `variance` is the noise variance on each item of `out`.

    >>> faded = described([2.0, 0.5, 0.0], gains=np.array([2.0, -0.5, 0.0]), noise=1.0)
    >>> out, variance = run_block(OneTapEqualizer(), faded)
    >>> out.tolist(), variance[:2].tolist()
    ([1.0, -1.0, 0.0], [0.25, 4.0])
    """

    method: Literal["zf", "mmse"] = Field("zf", description="Zero forcing, or the least mean square error")
    gains: Annotated[list[AssumedGain], Field(min_length=1)] | None = Field(
        None, description="Gains to assume in place of the stream's, repeating from its first item"
    )
    variance: float | None = Field(None, ge=0, description="Noise variance E|n|² to assume, in place of the stream's")

    inputs = {"in": Samples, "gains": (Samples | Values).optional}
    outputs = {"out": Samples, "variance": Values}

    def relies_on(self, samples: Stream, estimates: Stream | None) -> Literal["gains"] | None:
        if estimates and VARIANCE_ESTIMATED.of(estimates):
            return None
        return None if (self.gains or estimates) and self.variance is not None else "gains"

    def needs(self, samples: Stream, estimates: Stream | None) -> tuple[int | None, int | None]:
        return samples.frame, part_length(samples, samples.frame, estimates, "gains")

    def configure(self, samples: Stream, estimates: Stream | None) -> tuple[Stream, Stream]:
        if estimates and (self.gains or self.method != "zf"):
            raise ValueError("the gains input works with method zf, and without the gains parameter")
        if estimates and VARIANCE_ESTIMATED.of(estimates):
            if self.connected("variance") and self.variance is None:
                raise ValueError("its gains come with an estimate of the variance, so connect that in place of its own")
            samples = samples.to(Samples, samples.dtype)
        elif estimates and not self.connected("variance"):
            self.warn("its output is described from ideal knowledge; connect its variance output to the demapper")
        if samples.response is not None and np.count_nonzero(samples.response) > 1:
            raise ValueError("its input has passed a filter, which one tap cannot undo; put OfdmDemodulator before it")
        if self.gains and samples.frame and samples.frame % len(self.gains) and len(self.gains) % samples.frame:
            self.warn(f"its {len(self.gains)} gains do not fit frames of {samples.frame}, and run on across them")
        described = samples.item_gains()
        gains = np.array(self.gains) if self.gains else described
        noise = samples.item_noise() if self.variance is None else np.array([self.variance])
        period = int(np.lcm(len(gains), len(noise)))
        gains, self._noise = stretch(gains if gains.imag.any() else gains.real, 0, period), stretch(noise, 0, period)

        strength = float(np.mean(np.abs(described) ** 2))
        sent_power = samples.power / strength if samples.power and strength else 1.0
        factors = inverse(gains)
        left = (factors != 0) * 1.0
        if self.method == "mmse":
            left /= 1 + self._noise * np.abs(factors) ** 2 / sent_power
            factors = factors * left
        self._factors = Factors(factors, samples.is_complex or bool(estimates and estimates.is_complex))
        self._variances = _after(self._noise, np.abs(factors) ** 2)

        profile = self._noise * np.abs(factors) ** 2
        out = samples.to(Samples, self._factors.dtype, power=sent_power * float(np.mean(left**2)))
        out = out.replace(gains=None if np.all(left == 1) else left)
        if self.gains or estimates or self.variance is not None:  # no measurement may make up for what the user states
            out = out.replace(assumed_after=())
        if samples.noise or self.variance is not None:
            out = out.with_noise(Noise((float(profile.mean()),), profile=profile / (profile.mean() or 1)))
        return out, samples.to(Values, np.float32)

    def start(self) -> None:
        self._items = 0

    def work(self, samples: Array, estimates: Array | None) -> tuple[Array, Array | None]:
        first, self._items = self._items, self._items + samples.size
        if estimates is None:
            wanted = self.connected("variance")
            variances = stretch(self._variances, first, samples.size).reshape(samples.shape) if wanted else None
            return self._factors.times(samples, first), variances
        out, boosts = np.empty(samples.shape, np.complex64), np.empty(samples.size, np.float32)
        x, gains = (each.astype(np.complex64, copy=False) for each in (samples, per_item(estimates, samples.size)))
        divide(floats(x), floats(gains), out.reshape(-1).view(np.float32), boosts)
        noise = self._noise if len(self._noise) == 1 else stretch(self._noise, first, samples.size)
        return out if self._factors.dtype.kind == "c" else out.real, _after(noise, boosts).reshape(samples.shape)


def _after(noise: Array, boosts: Array) -> Array:
    """The variance of this noise once its power is multiplied by `boosts`, which are 0 at the nulls."""
    variances = np.minimum(noise * boosts, NO_INFORMATION).astype(np.float32)
    variances[boosts == 0] = NO_INFORMATION
    return np.asarray(variances)
