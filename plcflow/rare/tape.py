"""Stand-ins for a block's generator. They play back draws that are kept frame by frame, and so can be changed.

Each place in a block's code that draws has a track. Everything but fair bits is made from standard normal values, so
one kind of move shakes any noise.
"""

import functools
import itertools
import math
import sys
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from ..core.stream import Array

Kind = Literal["normal", "bits", "words"]
DTYPES: dict[Kind, Any] = {"normal": np.float32, "bits": np.uint8, "words": np.uint64}


class Track(NamedTuple):
    seed_name: str  # blocks that share a seed through `like` share their tracks
    number: int  # in the order of the block's first draws
    kind: Kind


#: For each track, a row of values for each frame.
Draws = dict[Track, Array]


def fresh(kind: Kind, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    from ..simd import BitStream, GaussianStream

    if kind == "words":
        return np.asarray(rng.bit_generator.random_raw(shape))
    return (GaussianStream if kind == "normal" else BitStream)(rng).draw(math.prod(shape)).reshape(shape)


def rows(draws: Draws, chosen: Any) -> Draws:
    return {track: values[chosen] for track, values in draws.items()}


def joined(parts: list[Draws]) -> Draws:
    return {track: np.concatenate([part[track] for part in parts]) for track in parts[0]}


class Head:
    """It reads one track in order. Past the track's end it gives new values, which `used` then shows."""

    def __init__(self, track: Track, values: Array | None, spare: np.random.Generator) -> None:
        self.track, self.used, self._spare = track, 0, spare
        self.values = np.empty(0, DTYPES[track.kind]) if values is None else values.reshape(-1)
        self.tail: float | None = None  # for impulses, the probability of a value so large that it is a hit

    def view(self, n: int) -> Array:
        self.used += n
        if self.used > len(self.values):
            return fresh(self.track.kind, (n,), self._spare)
        return self.values[self.used - n : self.used]

    def draw(self, n: int) -> Array:
        return self.view(n).copy()

    def add(self, x: Array, sigma: float) -> Array:
        """As `GaussianStream.add`."""
        out = (self.view(x.nbytes // 4) * np.float32(sigma)).view(x.dtype).reshape(x.shape)
        out += x
        return out


class _Uniforms:
    def __init__(self, head: Head) -> None:
        self._head = head

    def draw(self, n: int) -> Array:
        from scipy.special import ndtr

        return np.asarray(np.clip(ndtr(self._head.view(n).astype(float)), 2.0**-1000, 1 - 2.0**-53))


@functools.lru_cache(64)
def _quantiles(weights: tuple[float, ...], sigmas: tuple[float, ...], is_complex: bool) -> tuple[Array, Array]:
    """Sizes of a standard normal value, and the amplitudes of the impulses that are exceeded as often."""
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    if not any(weights):
        return np.array([np.inf]), np.zeros(1)
    deviations = np.maximum(sigmas, 1e-30)
    amplitudes = np.append(
        0, np.geomspace(max(deviations.min(), 1e-6 * deviations.max()) / 100, 40 * deviations.max(), 4000)
    )
    ratios = amplitudes[:, None] / deviations
    tails = -(ratios**2) / 2 if is_complex else log_ndtr(-ratios) + math.log(2)
    beyond = np.minimum(logsumexp(tails, axis=1, b=np.array(weights)), 0)
    return np.sqrt(-2 * beyond) if is_complex else -ndtri_exp(beyond - math.log(2)), amplitudes


class UnsupportedDrawError(Exception):
    """Its text names the kind of draw."""


class Tape:
    """What a block gets as `self.rng`. It has the usual methods of numpy's Generator."""

    def __init__(self, seed_name: str, draws: Mapping[Track, Array], frames: int, spare: np.random.Generator) -> None:
        self.heads: list[Head] = []
        self._frames = frames
        self._seed_name, self._draws, self._spare = seed_name, draws, spare
        self._sites: dict[Any, Head] = {}

    def _new(self, kind: Kind) -> Head:
        track = Track(self._seed_name, len(self.heads), kind)
        self.heads.append(Head(track, self._draws.get(track), self._spare))
        return self.heads[-1]

    def _head(self, kind: Kind) -> Head:
        """The one of the place that called. Two draws from one track would interleave as the buffers fall."""
        frame: Any = sys._getframe(1)
        site = []
        while frame and not frame.f_globals.get("__name__", "").startswith("plcflow.core."):
            # Not f_lasti itself, which moves once Python has specialised the call.
            site.append((frame.f_code, next(itertools.islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))))
            frame = frame.f_back
        key = tuple(site)
        if key not in self._sites:
            self._sites[key] = self._new(kind)
        return self._sites[key]

    # For plcflow.simd and the library's noises

    def _stream(self, name: str) -> Any:
        head = self._new("bits" if name == "BitStream" else "normal")
        return _Uniforms(head) if name == "UniformStream" else head

    def _filtered(self, taps: Array, is_complex: bool) -> Head:
        """White values through a filter. Each frame has a past of its own, so its noise has the law that it would
        have in a stream, and it shares none with the frame before."""
        from scipy.signal import fftconvolve

        head, dtype = self._new("normal"), np.complex64 if is_complex else np.float32
        past = self._new("normal").view(self._frames * (len(taps) - 1) * (1 + is_complex))
        if len(head.values):
            white = np.hstack([part.reshape(self._frames, -1) for part in (past, head.values)]).view(dtype)
            shaped = fftconvolve(white, taps.astype(dtype)[None], "valid", axes=1)
            head.values = np.ascontiguousarray(shaped, dtype).reshape(-1).view(np.float32)
        return head

    def _impulses(self, weights: Array, sigmas: Array, x: Array) -> tuple[Array, Array]:
        """Which samples of `x` are hit, and by what: with probability weights[i], a Gaussian of deviation sigmas[i].

        A sample's impulse grows with the size of its own normal value, through the quantiles of the two laws. So a
        harmful impulse is just a large value, as harmful Gaussian noise is, and the same moves serve both.
        """
        from scipy.special import ndtr

        head, is_complex = self._head("normal"), x.dtype.kind == "c"
        values = head.view(x.nbytes // 4).view(x.dtype)
        sizes, amplitudes = _quantiles(tuple(weights), tuple(sigmas), is_complex)
        head.tail = 2 * float(ndtr(-sizes[0]))
        own = np.abs(values)
        hit = np.flatnonzero(own > np.float32(sizes[0]))
        return hit, values[hit] * (np.interp(own[hit], sizes, amplitudes) / own[hit]).astype(np.float32)

    # numpy's Generator

    def _normals(self, size: Any, *parameters: Any) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, parameters)) if size is None else np.broadcast_shapes(size)
        return self._head("normal").view(math.prod(shape)).reshape(shape).astype(float)

    def standard_normal(self, size: Any = None, dtype: Any = float) -> Any:
        return self._normals(size).astype(dtype, copy=False)[()]

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * self._normals(size, loc, scale)

    def _uniforms(self, size: Any, *parameters: Any) -> Any:
        from scipy.special import ndtr

        return np.minimum(ndtr(self._normals(size, *parameters)), 1 - 2.0**-53)

    def random(self, size: Any = None, dtype: Any = float) -> Any:
        return np.minimum(self._uniforms(size).astype(dtype), 1 - np.finfo(dtype).epsneg)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self._uniforms(size, low, high)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        from scipy.special import log_ndtr

        return -log_ndtr(-self._normals(size, scale)) * scale

    def standard_exponential(self, size: Any = None, dtype: Any = float) -> Any:
        return self.exponential(1.0, size).astype(dtype)

    def rayleigh(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.sqrt(self.exponential(2 * np.square(scale), size))

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        from scipy.special import log_ndtr

        z = self._normals(size, loc, scale)
        return loc - np.sign(z) * (log_ndtr(-np.abs(z)) + math.log(2)) * scale

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        from scipy.stats import binom

        u = self._uniforms(size, n, p)
        return np.maximum(u > 1 - np.asarray(p) if np.all(np.equal(n, 1)) else binom.ppf(u, n, p), 0).astype(np.int64)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: bool = False
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        count = np.asarray(high, float) - low + endpoint
        if np.max(count) > 2**20:  # such as the seed of another generator
            raise UnsupportedDrawError("integers from over a million values")
        return (low + np.floor(count * self._uniforms(size, count))).astype(dtype)

    def choice(self, a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Any:
        if not replace:
            raise UnsupportedDrawError("choice without replacement")
        items = np.arange(a) if np.ndim(a) == 0 else np.asarray(a)
        bounds = np.cumsum(np.full(len(items), 1 / len(items)) if p is None else p)[:-1]
        return items[bounds.searchsorted(self._uniforms(size), side="right")]

    def random_raw(self, size: Any = None) -> Any:
        shape = np.broadcast_shapes(() if size is None else size)
        return self._head("words").draw(math.prod(shape)).reshape(shape)[()]

    @property
    def bit_generator(self) -> Self:
        return self

    def spawn(self, count: int) -> list[Self]:
        return [self] * count

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise UnsupportedDrawError(name)
