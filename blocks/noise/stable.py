"""Symmetric alpha-stable noise, which has no variance."""

import functools
import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Samples, Stream, simd

from ..dsp.shaped import Pool
from .awgn import Awgn
from .level import MAX_VARIANCE, HeavyTailed

__all__ = ["AlphaStableNoise"]

#: No sample's variance is over this many times the signal's power, or the geometric variance if that is more.
_CEILING = 1e12
#: Samples below this share of both are described as one state.
_NEGLIGIBLE = 1e-4
_STATES, _STEPS = 32, 32
_AT_ONCE = 1 << 13


def _log_sine(half_turns: Array) -> Array:
    """ln sin(π t) for t in (0, 1). Folding first keeps float32's precision at both ends."""
    return np.asarray(np.log(np.sin((np.pi * np.minimum(half_turns, 1 - half_turns)).astype(np.float32))))


def _kanter(alpha: float, uniform: Array) -> tuple[Array, float]:
    """Kanter's form: ln A = first - second · ln W, for a standard exponential W.

    A is positive and stable with index α / 2, and scaled so that the mean of ln A is 0.
    """
    a, power = alpha / 2, 2 / alpha - 1
    first = _log_sine(a * uniform) - _log_sine(uniform) / a + power * _log_sine((1 - a) * uniform)
    return first - power * float(np.euler_gamma), power


@functools.lru_cache(maxsize=64)
def _states(alpha: float, lowest: float, highest: float) -> tuple[Array, Array]:
    """The weights and the means of min(A, e^highest), in ranges of ln A that widen towards the top."""
    # The tail comes from uniform values near 1, so the integral over them takes ever finer steps there.
    cuts = np.append(1 - np.geomspace(1, 1e-15, 1500), 1)
    first, power = _kanter(alpha, (cuts[1:] + cuts[:-1]) / 2)
    lowest = max(lowest, float(first[0]) - 3 * power - 1e-3)
    edges = lowest + (highest - lowest) * np.linspace(0, 1, _STATES * _STEPS + 1) ** 1.5
    above = -np.expm1(-np.exp(np.clip((first - edges[1:-1, None]) / power, -100, 100))) @ np.diff(cuts)
    shares = np.maximum(-np.diff(np.r_[1, above, 0]), 0).reshape(_STATES, _STEPS)
    values = np.exp((edges[1:] + edges[:-1]) / 2).reshape(_STATES, _STEPS)
    weights = shares.sum(axis=1)
    kept = weights > 1e-14
    return weights[kept] / weights[kept].sum(), (shares * values).sum(axis=1)[kept] / weights[kept]


class AlphaStableNoise(Block):
    """Add symmetric alpha-stable noise, whose tail falls as a power of the amplitude.

        E exp(j t n) = exp(-γ |t|^α),   geometric variance v = 2 γ^(2/α) C^(2/α - 1),   C = 1.781

    α = 1 is Cauchy noise, and α = 2 is Gaussian with variance v. Below 2 there is no variance, so the level is the
    dispersion γ, or a ratio that is defined as for `Awgn` with v in place of the variance. Complex noise is isotropic:
    each part has that characteristic function, the two share their impulses, and v is twice as large.

    Samples are independent. Each is Gaussian with a random variance, whose geometric mean is v. So that all stays
    finite, that variance stops 120 dB above the signal's power or v, whichever is more, and at 1e24.

    A preprocessor such as `Blanker` is told that mixture. Blocks that want one variance, such as `Demapper`, are told
    v, and so are Gaussian receivers that ignore the impulses. The block warns of that unless a preprocessor comes next.

    Ports: `in` and `out` are real or complex samples of any shape.

    Reference: Gonzalez, Paredes and Arce, Zero-order statistics; the geometric ratio is as recalled from it.

    >>> cauchy = run_block(AlphaStableNoise(alpha=1, dispersion=3), np.zeros((100, 1000)))
    >>> round(float(np.median(np.abs(cauchy))), 1)
    3.0
    """

    alpha: float = Field(ge=0.01, le=2, description="The exponent α; the smaller, the more impulsive")
    dispersion: float | None = Field(None, ge=0, description="Level: γ, which is the scale to the power α")
    geometric_snr_db: float | None = Field(
        None, ge=-200, allow_inf_nan=True, description="Level: the signal's power over v"
    )
    geometric_ebn0_db: float | None = Field(
        None, ge=-200, allow_inf_nan=True, description="Level: Eb over the N0 of white noise of variance v"
    )

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        given = [name for name, value in self.parameters.items() if name != "alpha" and value is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give exactly one of dispersion, geometric_snr_db and geometric_ebn0_db{found}")
        return self

    def relies_on(self, stream: Stream) -> Literal["power", "energy"]:
        # Even with a dispersion: after this noise, no pilot run could measure the power for a later block.
        return "power" if self.geometric_ebn0_db is None else "energy"

    def _log_variance(self, stream: Stream) -> float:
        """Of v, which a small α can put beyond a float's range."""
        if self.dispersion:
            spread = 2 / self.alpha * math.log(self.dispersion) + (2 / self.alpha - 1) * float(np.euler_gamma)
            return math.log(4 if stream.is_complex else 2) + spread
        if self.dispersion == 0 or math.inf in (self.geometric_snr_db, self.geometric_ebn0_db):
            return -math.inf
        if not stream.power:
            raise ValueError(
                "the signal's power is unknown or zero here, so no ratio can set the noise; give dispersion"
            )
        if self.geometric_ebn0_db is not None and not stream.info_bits:
            raise ValueError("geometric_ebn0_db needs a known number of bits; give geometric_snr_db or dispersion")
        ratios = {"snr_db": self.geometric_snr_db, "ebn0_db": self.geometric_ebn0_db}
        variance = Awgn.model_validate(ratios).variance_for(stream)
        return math.log(variance) if variance else -math.inf

    def configure(self, stream: Stream) -> Stream:
        self._level = level = self._log_variance(stream)
        if level == -math.inf:
            return stream.with_noise(0.0)
        if not -600 < level <= math.log(MAX_VARIANCE / 100):
            raise ValueError(
                f"that level is a geometric variance of 1e{level / math.log(10):.0f}, which is outside 1e-260 to "
                f"{MAX_VARIANCE / 100:g}. At a small alpha, geometric_snr_db is easier to set than dispersion"
            )
        if self.alpha == 2:
            return stream.with_noise(math.exp(level))
        signal = math.log(stream.power or 1)
        self._ceiling = min(max(signal, level) + math.log(_CEILING), math.log(MAX_VARIANCE))
        lowest = min(signal, level) + math.log(_NEGLIGIBLE)
        weights, ratios = _states(self.alpha, round(lowest - level, 9), round(self._ceiling - level, 9))
        variances = tuple((ratios * math.exp(level)).tolist())
        out = stream.with_noise(HeavyTailed(variances, tuple(weights.tolist()), geometric=math.exp(level)))
        if not all(_is_preprocessor(reader, out) for reader in self.read_by("out")):
            self.warn(
                "alpha-stable noise has no variance. Later blocks are told its geometric variance, which leaves out "
                "the impulses, so LLRs are too sure, closed forms fail and measured powers do not settle. MapEqualizer "
                "is misled unless given epsilon and k. A preprocessor such as Blanker, put next, is told all of it."
            )
        elif stream.assumed_after and self.read_by("out"):
            self.warn(
                f"after {', '.join(stream.assumed_after)}, the next block is tuned by a pilot run, which fits so heavy "
                "a tail poorly. Its closed forms and its best threshold may be wrong; give it a threshold."
            )
        return out

    def start(self) -> None:
        normals, uniforms = simd.GaussianStream(self.rng), simd.UniformStream(self.rng)
        dtype = self.input_streams[0].dtype
        width = dtype.itemsize // 4

        def make() -> Array:
            noise = normals.draw(width * _AT_ONCE).view(dtype)
            if self.alpha == 2 or self._level == -math.inf:
                return np.asarray(noise * np.float32(math.sqrt(math.exp(self._level) / width)))
            first, power = _kanter(self.alpha, uniforms.draw(_AT_ONCE))
            exponential = (-np.log(uniforms.draw(_AT_ONCE))).astype(np.float32)
            logs = np.minimum(first - power * np.log(exponential) + self._level, self._ceiling)
            return np.asarray(noise * np.exp((logs - math.log(width)) / 2))

        self._noise = Pool(make)

    def work(self, x: Array) -> Array:
        return self._noise.added_to(x)


def _is_preprocessor(reader: Block, stream: Stream) -> bool:
    """Whether a block takes these samples alone, reads the mixture in them, and gives samples."""
    is_simple = len(reader.inputs) == 1 and reader.outputs.get("out") == Samples
    return is_simple and reader.relies_on(stream) == "mixture"
