"""Noise from a recording."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from plcflow import Array, Noise, Samples, Stream, Total

from ..basic.notes import CENTRE_FREQUENCY
from ..dsp.mixture_fit import Powers, power_histogram
from ..dsp.polyphase import Polyphase, polyphase_for
from ..io.formats import RecordingReader
from ..io.frequency_sweep import hertz_text
from ..io.recording import Recording
from ..io.survey import Survey, pieces_of
from .awgn import NoiseLevel

__all__ = ["RecordedNoise"]

#: The level is measured on this many samples at most. Rare impulses can hold most of the power, so they are many.
_MOST_MEASURED = 1 << 26
_MOST_READ = 1 << 20


@dataclass(frozen=True)
class _Loop:
    """A recording at the stream's rate, whose end is joined to its start."""

    recording: Recording
    polyphase: Polyphase | None
    shift: float = 0.0  # in cycles per recorded sample

    @property
    def length(self) -> int:
        return math.ceil(self.recording.length * (self.polyphase.ratio if self.polyphase else 1))

    def samples(self, start: int, count: int) -> Array:
        if not self.polyphase:
            return self._recorded(start, count)
        parts, step = [], math.ceil(_MOST_READ * self.polyphase.ratio)
        for first in range(start, start + count, step):
            taken = min(step, start + count - first)
            span = self.polyphase.span(first, taken)
            parts.append(self.polyphase.outputs(self._recorded(span.start, len(span)), first, taken))
        return np.concatenate(parts)

    def _recorded(self, start: int, count: int) -> Array:
        length = self.recording.length
        first, start, once = start, start % length, min(count, length)
        samples = self.recording.samples(start, min(once, length - start))
        if len(samples) < once:
            samples = np.concatenate([samples, self.recording.samples(0, once - len(samples))])
        samples = samples if once == count else np.tile(samples, -(-count // once))[:count]
        if self.shift:
            samples = (samples * np.exp(2j * np.pi * self.shift * np.arange(first, first + count))).astype(np.complex64)
        return samples


@functools.lru_cache(maxsize=4)
def _described(loop: _Loop) -> Noise:
    """The recording's power, its colour, and the two-state mixture that fits it."""
    survey, histogram = Survey(), power_histogram(np.empty(0))
    for piece in pieces_of(loop.samples, loop.length, _MOST_MEASURED):
        survey.add(piece)
        histogram += power_histogram(piece)
    if not histogram[1].any():
        return Noise((0.0,))
    weights, variances = Powers(histogram, loop.recording.is_complex).bernoulli_gaussian().states
    taps: Array | None = None
    if survey.spectrum is not None:
        taps = np.fft.fftshift(np.fft.ifft(np.sqrt(survey.spectrum)))
        taps = taps if loop.recording.is_complex else taps.real
    return Noise(tuple(variances.tolist()), tuple(weights.tolist()), taps)


class RecordedNoise(NoiseLevel, RecordingReader):
    """Add noise from a recording, in any format that `FileSource` reads.

    Each batch starts at a random place in the recording, and goes round from its end to its start. A recording at
    another rate than the stream's is resampled, as `Resampler` would. It is real or complex, like the stream.
    If both have a centre frequency, the stream gets the part of the recording that lies in its own band.

    By default the noise is as strong as it was recorded. Or set its level as for `Awgn`, against its whole power.
    Later blocks are told its power, its spectrum and the Bernoulli-Gaussian mixture that fits it, but not when its
    impulses come.

    Ports: `in` and `out` are samples, framed or continuous.
    Reports `replays`, how many times over the recording was used. Once that is well above 1, more frames meet no new
    noise, and the error rate is less certain than its interval says.

    >>> np.array([3, -3], np.float32).tofile("noise.f32")
    >>> np.abs(run_block(RecordedNoise(path="noise.f32", variance=4), np.zeros(5))).tolist()
    [2.0, 2.0, 2.0, 2.0, 2.0]
    """

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @property
    def _levels(self) -> list[str]:
        return [name for name in ("ebn0_db", "esn0_db", "snr_db", "variance") if getattr(self, name) is not None]

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        if len(self._levels) > 1:
            raise ValueError(f"give one level at most, not {' and '.join(self._levels)}")
        return self

    def configure(self, x: Stream) -> Stream:
        if self._format == "bytes":
            raise ValueError(f"the name {self.path.name} does not say what it holds. Give format, such as f32 or cf32")
        recording = self._open()
        if not recording.length:
            raise ValueError(f"{self.path.name} holds no samples")
        if recording.is_complex != x.is_complex:
            found, wanted = ("real", "complex") if x.is_complex else ("complex", "real")
            raise ValueError(
                f"{self.path.name} is {found}, but the stream is {wanted}. "
                f"Simulate a {found} signal, as OfdmModulator does with `real: {str(x.is_complex).lower()}`"
            )
        rate = self.sample_rate or recording.sample_rate
        if x.sample_rate and not rate:
            self.warn(f"{self.path.name} has no sample rate, so it is taken to have the stream's. Give sample_rate.")
        polyphase = polyphase_for(rate, x.sample_rate) if rate and x.sample_rate else None
        self._loop = _Loop(recording, polyphase, self._shift(recording, rate or x.sample_rate, x))
        noise, scale = _described(self._loop), 1.0
        if self._levels:
            if noise.power < 1e-40:
                raise ValueError(f"{self.path.name} is silent, so it cannot be brought to a level")
            scale = self.variance_for(x) / noise.power
        self._gain = np.float32(math.sqrt(scale))
        variances = tuple(scale * each for each in noise.variances)
        return x.with_noise(Noise(variances, noise.weights, noise.taps, is_bursty=len(variances) > 1))

    def _shift(self, recording: Recording, rate: float | None, x: Stream) -> float:
        """What moves the recording's centre frequency to its place in the stream."""
        recorded, wanted = self._centre_of(recording), CENTRE_FREQUENCY.of(x)
        if recorded is None or wanted is None or recorded == wanted:
            return 0.0
        if rate and x.sample_rate and abs(recorded - wanted) + x.sample_rate / 2 <= rate / 2 * (1 + 1e-9):
            return float(recorded - wanted) / rate
        self.warn(
            f"{self.path.name} was recorded around {hertz_text(recorded)}, and does not cover the stream's band around "
            f"{hertz_text(wanted)}. It is added unshifted; if you mean that, give it that centre_frequency."
        )
        return 0.0

    def start(self) -> None:
        self._first = int(self.rng.integers(self._loop.length))
        self._used = 0

    def work(self, x: Array) -> Array:
        noise = self._loop.samples(self._first + self._used, x.size)
        self._used += x.size
        if self._used > self._loop.length:
            self.warn(f"{self.path.name} is shorter than the run, so its noise repeats. replays says how often.")
        return np.asarray(x + (noise * self._gain).reshape(x.shape))

    def report(self) -> dict[str, Any]:
        return {"replays": Total(self._used / self._loop.length)}
