"""The description that each edge gets before anything runs."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .kinds import Kind, Samples

Array = NDArray[Any]

MAX_FRAME = 1 << 26
#: In `assumed_after`, the block that is being configured, which does not know its own name.
THIS_BLOCK = "this block"


def response_on_grid(taps: Array, points: int) -> Array:
    """The frequency response of `taps` at k / points cycles per sample, however many taps there are."""
    folded = np.pad(taps, (0, -len(taps) % points)).reshape(-1, points).sum(axis=0)
    return np.fft.fft(folded.astype(np.complex128))


def _combined(operation: np.ufunc, first: Array, second: Array) -> Array:
    """The sum or product of two periodic sequences, over their common period."""
    period = int(np.lcm(len(first), len(second)))
    if period > MAX_FRAME:
        raise ValueError(f"gains that repeat every {len(first)} and every {len(second)} items cannot be combined")
    return np.asarray(operation(np.tile(first, period // len(first)), np.tile(second, period // len(second))))


def _product(first: Array | None, second: Array) -> Array:
    return second if first is None else _combined(np.multiply, first, second)


@dataclass(frozen=True, eq=False)
class Noise:
    """One independent source of additive noise: a zero-mean Gaussian mixture, perhaps filtered or scaled since.

    A variance is E|n|² per item, for real and complex noise alike.

    >>> round(Noise((0.0, 10.0), weights=(0.9, 0.1)).power, 6)
    1.0
    """

    variances: tuple[float, ...]
    weights: tuple[float, ...] = (1.0,)
    taps: Array | None = None  # the filter that colours it
    profile: Array | None = None  # item i has profile[i % len(profile)] times the variance
    is_bursty: bool = False  # whether a state lasts for many items, and is not drawn anew for each

    @property
    def scale(self) -> float:
        """What the filter and the profile multiply the mean variance by."""
        filtered = 1.0 if self.taps is None else float(np.sum(np.abs(self.taps) ** 2))
        return filtered * (1.0 if self.profile is None else float(np.mean(self.profile)))

    @property
    def power(self) -> float:
        """The mean variance."""
        return float(np.dot(self.weights, self.variances)) * self.scale

    def spectrum(self, points: int) -> Array:
        """The mean variance that each bin of a unitary DFT of this size sees, with what leaks in from the others."""
        if self.taps is None or not self.scale or len(self.taps) == 1:
            return np.full(points, self.power)
        lags = min(points, len(self.taps))
        density = np.abs(response_on_grid(self.taps, 1 << (len(self.taps) + lags).bit_length())) ** 2
        correlation = np.fft.ifft(density)[:lags] / density.mean() * (1 - np.arange(lags) / points)
        shape = np.maximum(2 * response_on_grid(correlation, points).real - 1, 0)
        return np.asarray(self.power * shape)


@dataclass(frozen=True, eq=False)
class Stream:
    """What an edge carries. Blocks derive their outputs' descriptions from their inputs' in `configure`.

    Per-item arrays (`gains`, `Noise.profile`) repeat along the stream from its first item, whatever the frames.

    >>> from plcflow import Bits
    >>> Stream(Bits, frame=100, info_bits=1.0).resized(200).info_bits
    0.5
    """

    kind: Kind
    dtype: Any = None  # a numpy dtype; the kind's nearest one is taken, and its first by default
    frame: int | None = None  # items in a frame; None for a continuous stream
    sample_rate: float | None = None  # items a second
    info_bits: float | None = None  # information bits an item, with every overhead so far counted
    power: float | None = None  # nominal mean |x|² of the signal here: after the channel so far, without noise
    spectrum: Array | None = None  # the signal's relative power at k / len cycles per sample; None for white
    response: Array | None = None  # the impulse response met since the transmitter; None for none
    precursors: int = 0  # how many taps of the response come before time zero
    gains: Array | None = None  # a further gain on each item, such as on each carrier after a DFT
    noise: tuple[Noise, ...] = ()
    passes: int = 1  # on an `each_pass` input, the number of loop passes that lie side by side in a frame
    notes: Mapping[str, Any] = field(default_factory=dict)  # anything else that one block tells a later one
    symbol_items: float = 1.0  # samples for each constellation symbol, which Es counts
    senders: tuple[str, ...] = ()  # the outputs, such as a mapper's, whose signals this carries
    assumed_after: tuple[str, ...] = ()  # the blocks since which signal and noise are assumed; empty if derived
    fields: Mapping[str, Any] | None = None  # of a typical packet, whose length is `frame`; None without packets
    parts: tuple[tuple[int, "Stream"], ...] = ()  # after a split: how many of which parts the typical packet became
    duty: float = 1.0  # the share of the time with a signal. `power` is that while it is on

    def __post_init__(self) -> None:
        if not isinstance(self.kind, Kind):
            raise TypeError(f"a stream has one kind, such as Bits or Samples, not {self.kind!r}")
        object.__setattr__(self, "dtype", _nearest_dtype(self.kind, self.dtype))
        if self.frame is not None:
            if not 1 <= self.frame <= MAX_FRAME or self.frame != int(self.frame):
                raise ValueError(f"a frame holds a whole number of items from 1 to {MAX_FRAME}, not {self.frame}")
            object.__setattr__(self, "frame", int(self.frame))

    @property
    def is_complex(self) -> bool:
        return bool(self.dtype.kind == "c")

    def replace(self, **changes: Any) -> "Stream":
        """A copy with these fields changed."""
        return dataclasses.replace(self, **changes)

    def to(self, kind: Kind, dtype: DTypeLike | None = None, **changes: Any) -> "Stream":
        """The same frames and rates as another kind. What is known of the signal and its noise is left behind."""
        kept = Stream(kind, dtype, self.frame, self.sample_rate, self.info_bits, notes=self.notes)
        if self.fields is not None:
            kept = kept.replace(fields=self.fields, parts=self.parts)
        if kind == self.kind == Samples:
            kept = kept.replace(symbol_items=self.symbol_items, assumed_after=self.assumed_after, duty=self.duty)
        return kept.replace(**{"power": 1.0 if kind == Samples else None, **changes})

    def resized(self, frame: int) -> "Stream":
        """Each frame becomes one of this length, with the same information and duration."""
        return self.stretched(frame / (self.frame or 1)).replace(frame=frame)

    def stretched(self, ratio: float) -> "Stream":
        """Each item becomes `ratio` items, with the same information and duration. The frame length stays."""
        return self.replace(
            sample_rate=None if self.sample_rate is None else self.sample_rate * ratio,
            info_bits=None if self.info_bits is None else self.info_bits / ratio,
            symbol_items=self.symbol_items * ratio if self.kind == Samples else 1.0,
        )

    def assumed(self) -> "Stream":
        """The same, marked as a guess at the signal and the noise. A pilot run checks it for the blocks that use it."""
        return self.replace(assumed_after=(*self.assumed_after, THIS_BLOCK))

    def noted(self, **notes: Any) -> "Stream":
        """A copy with these notes added."""
        return self.replace(notes={**self.notes, **notes})

    def with_fields(self, **fields: Any) -> "Stream":
        """As packets, with these fields added. Their values are those of a typical packet."""
        return self.replace(fields={**(self.fields or {}), **fields})

    def with_noise(self, noise: Noise | float) -> "Stream":
        """After this noise is added. A number is the variance of white Gaussian noise."""
        return self.replace(noise=(*self.noise, noise if isinstance(noise, Noise) else Noise((float(noise),))))

    def scaled(self, gain: ArrayLike) -> "Stream":
        """After signal and noise are multiplied by a number, or item by item by an array that repeats."""
        gains = np.atleast_1d(gain)
        if len(gains) == 1:
            return self.filtered(gains)
        before = np.abs(_product(self.gains, np.ones(len(gains)))) ** 2
        after = _product(self.gains, gains)
        ratio = float(np.mean(np.abs(after) ** 2) / np.mean(before)) if before.any() else 0.0
        return self.replace(
            dtype=np.complex64 if np.iscomplexobj(gains) else self.dtype,
            power=None if self.power is None else self.power * ratio,
            gains=after,
            noise=tuple(dataclasses.replace(n, profile=_product(n.profile, np.abs(gains) ** 2)) for n in self.noise),
        )

    def filtered(self, taps: ArrayLike, precursors: int = 0) -> "Stream":
        """After signal and noise pass through this impulse response, whose time zero is at `taps[precursors]`."""
        h = np.atleast_1d(taps) * 1.0

        def through(before: Array | None) -> Array:
            return h if before is None else np.convolve(before, h)

        if len(h) == 1:
            spectrum, ratio = self.spectrum, float(abs(h[0]) ** 2)
        else:
            shape = np.ones(max(1024, 4 * len(h))) if self.spectrum is None else self.spectrum
            spectrum = shape * np.abs(response_on_grid(h, len(shape))) ** 2
            ratio = float(spectrum.sum() / shape.sum()) if shape.any() else 0.0
        return self.replace(
            dtype=np.complex64 if np.iscomplexobj(h) else self.dtype,
            power=None if self.power is None else self.power * ratio,
            spectrum=spectrum,
            response=through(self.response),
            precursors=precursors + (0 if self.response is None else self.precursors),
            noise=tuple(dataclasses.replace(noise, taps=through(noise.taps)) for noise in self.noise),
        )

    def frequency_response(self, points: int) -> Array:
        """The channel met so far, at k / points cycles per sample."""
        if self.response is None:
            return np.ones(points, np.complex128)
        early = np.exp(2j * np.pi * (np.arange(points) * self.precursors % points) / points)
        return np.asarray(response_on_grid(self.response, points) * early)

    def item_gains(self) -> Array:
        """One period of the gain on each item: `gains` times the response's tap at time zero."""
        tap = np.ones(1) if self.response is None else self.response[self.precursors :][:1]
        return _product(self.gains, tap)

    def item_noise(self) -> Array:
        """One period of the mean noise variance on each item, impulses included."""
        total = np.zeros(1)
        for noise in self.noise:
            level = dataclasses.replace(noise, profile=None).power
            total = _combined(np.add, total, level * (np.ones(1) if noise.profile is None else noise.profile))
        return total

    @property
    def noise_power(self) -> float:
        """The mean variance of all the noise met so far, impulses included."""
        return float(sum(noise.power for noise in self.noise))

    def noise_mixture(self) -> tuple[Array, Array]:
        """The weights and variances of all the noise as one Gaussian mixture, quietest state first."""
        weights, variances = np.ones(1), np.zeros(1)
        for noise in self.noise:
            weights = np.outer(weights, noise.weights).ravel()
            variances = np.add.outer(variances, np.multiply(noise.variances, noise.scale)).ravel()
        distinct, state = np.unique(variances[weights > 0], return_inverse=True)
        return np.bincount(state, weights[weights > 0]), distinct

    def __str__(self) -> str:
        parts = [
            f"complex {self.kind}" if self.is_complex else f"real {self.kind}" if self.kind == Samples else self.kind,
            "continuous"
            if self.frame is None
            else f"{'frames' if self.fields is None else 'packets, typically'} of {self.frame}",
            self.fields and f"fields {' '.join([*self.fields][:6])}{' and more' * (len(self.fields) > 6)}",
            self.sample_rate and f"{self.sample_rate:.6g} a second",
            self.info_bits and f"{self.info_bits:.4g} information bits each",
            self.power is not None and f"power {self.power:.4g}",
            self.response is not None and f"response of {len(self.response)} taps",
            self.noise and f"noise {self.noise_power:.4g}",
            self.assumed_after and f"assumed after {' and '.join(self.assumed_after)}",
        ]
        return ", ".join(str(part) for part in parts if part)


def _nearest_dtype(kind: Kind, wanted: DTypeLike | None) -> np.dtype[Any]:
    if wanted is None:
        return kind.dtypes[0]
    dtype = np.dtype(wanted)
    for candidate in (*(d for d in kind.dtypes if d == dtype), *(d for d in kind.dtypes if d.kind == dtype.kind)):
        return candidate
    raise ValueError(f"{kind} cannot be {dtype}; they are {' or '.join(map(str, kind.dtypes))}")


def same(first: Any, second: Any) -> bool:
    """Whether two descriptions, or any two parts of them, say the same."""
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, Stream | Noise):
        return same(vars(first), vars(second))
    if isinstance(first, Mapping):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(same, first, second))
    try:
        return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
    except ValueError:  # a note that compares arrays of its own
        return False
