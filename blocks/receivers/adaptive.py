"""Equalizers for a single carrier that learn their taps from the signal."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Mean, Samples, Stream, Values, simd

from ..modulation.mapper import _Modulated

__all__ = ["DecisionFeedbackEqualizer", "LmsEqualizer"]

_MAX_TAPS = 4096
#: The symbols that the running means remember.
_MEMORY = 1000
#: The least part of a symbol that the output is taken to hold, and the least variance.
_LEAST_BIAS, _LEAST_VARIANCE = 0.05, 1e-9


@simd.kernel
def _adapt(
    x: Array, known: Array, points: Array, step: float, forward: Array, back: Array, past: Array, means: Array,
    out: Array, variances: Array,
) -> float:  # fmt: skip
    """Output i comes from x[i : i + taps]. The first outputs train on `known`. Return the squared errors after them.

    `past` is the last decisions, newest first. `means` is the count, and running means of the input's power, the
    symbols' power, the output's part along them, and the unbiased output's squared error.
    """
    errors = 0.0
    for i in range(out.size):
        y, energy, fed = 0j, 0.0, 0.0
        for k in range(forward.size):
            y += forward[k] * x[i + k]
            energy += x[i + k].real ** 2 + x[i + k].imag ** 2
        for k in range(back.size):
            y += back[k] * past[k]
            fed += past[k].real ** 2 + past[k].imag ** 2
        unbiased = y / max(means[3] / (means[2] + 1e-30), _LEAST_BIAS) if means[0] >= _MEMORY / 10 else y
        out[i], variances[i] = unbiased, max(means[4], _LEAST_VARIANCE) if means[0] else 1.0
        if i < known.size:
            symbol = known[i] + 0j
        else:
            symbol, least = points[0], np.inf
            for point in points:
                distance = (unbiased - point).real ** 2 + (unbiased - point).imag ** 2
                if distance < least:
                    symbol, least = point, distance
            errors += (symbol - y).real ** 2 + (symbol - y).imag ** 2

        # At first the means weigh later symbols more, so that they soon forget the untrained taps.
        means[0] += 1
        share = max(4 / (means[0] + 3), 1 / _MEMORY)
        means[1] += share * (energy / forward.size - means[1])
        means[2] += share * (symbol.real**2 + symbol.imag**2 - means[2])
        means[3] += share * ((y * symbol.conjugate()).real - means[3])
        means[4] += share * ((unbiased - symbol).real ** 2 + (unbiased - symbol).imag ** 2 - means[4])

        # The input counts in units of its own power, so its level changes nothing.
        scale = 1 / (means[1] + 1e-60)
        push = step * (symbol - y) / max(energy * scale + fed, forward.size + back.size)
        for k in range(forward.size):
            forward[k] += push * scale * x[i + k].conjugate()
        for k in range(back.size - 1, -1, -1):
            back[k] += push * past[k].conjugate()
            past[k] = past[k - 1] if k else symbol
    return errors


class LmsEqualizer(_Modulated):
    """Undo a single carrier's intersymbol interference with a filter that adapts by least mean squares.

        y[n] = Σ w[k]·x[n + delay - k],   w += step · (d[n] - y[n]) · conj(x) / (taps · power of x)

    It is told nothing of the channel or the noise. The taps start at 0. For the first `training` symbols d is the
    symbol that was sent, and after them the nearest point of the constellation, which `like: mapper` gives. The error
    settles at 1 + step / 2 times the Wiener filter's, in some taps / step symbols, or far more where the channel has
    deep notches. Each batch trains anew, so let `warmup_frames` cover the training.

    Ports: `in` is samples, one a symbol. `reference` is the symbols that were sent, of which it reads only those that
    it trains on. `out` is y without its bias, in step with them. `variance` is for Demapper's input of that name: the
    running mean of the error's square. Reports `mse_db`, the mean of |d - y|² after the training.

    >>> sent = np.sign(np.random.default_rng(1).normal(size=(30, 100)))
    >>> equalizer = LmsEqualizer(modulation="bpsk", taps=9, step=0.2, training=1000)
    >>> out, variance = run_block([Fir(taps=[1, 0.5]), equalizer], sent, sent)
    >>> bool(np.abs(out - sent)[10:-1].max() < 0.15)
    True
    """

    taps: int = Field(ge=1, le=_MAX_TAPS, description="Taps of the filter on the samples")
    delay: int | None = Field(None, ge=0, description="Taps on later samples than the symbol's own; by default half")
    step: float = Field(0.02, gt=0, le=1, description="The share of each error that an update removes")
    training: int = Field(ge=1, description="Known symbols at the start, before it goes by its own decisions")
    each_frame: bool = Field(False, description="Start anew and train in every frame, as a packet receiver does")

    inputs = {"in": Samples, "reference": Samples}
    outputs = {"out": Samples, "variance": Values}

    @model_validator(mode="after")
    def _has_its_own_sample(self) -> Self:
        if (self.delay or 0) >= self.taps:
            raise ValueError(f"delay counts taps, so it must be below {self.taps}, not {self.delay}")
        return self

    def _shape(self) -> tuple[int, int]:
        """The delay, and the taps on decisions."""
        return self.taps // 2 if self.delay is None else self.delay, 0

    def needs(self, x: Stream, reference: Stream) -> int | None:
        frame = x.frame or reference.frame
        if self.each_frame and self.training >= (frame or 0):
            found = f"frames of {frame}" if frame else "no frames"
            raise ValueError(f"each_frame needs frames longer than the training of {self.training}, and it has {found}")
        return frame

    def configure(self, x: Stream, reference: Stream) -> tuple[Stream, Stream]:
        if not x.is_complex and not self.constellation.is_real:
            raise ValueError(f"the samples are real, but {self.modulation or 'the constellation'} is complex")
        if x.info_bits and reference.info_bits and not math.isclose(x.info_bits, reference.info_bits, rel_tol=1e-3):
            raise ValueError(f"it takes one sample a symbol, and in has {reference.info_bits / x.info_bits:.4g}")
        self._points = self.constellation.points.astype(complex)
        out = x.to(Samples, x.dtype, assumed_after=())
        return out if self.connected("variance") else out.assumed(), x.to(Values, np.float32)

    def start(self) -> None:
        self._errors, self._decided = 0.0, 0
        self._restart()

    def _restart(self) -> None:
        delay, feedback = self._shape()
        self._state = (
            np.zeros(self.taps, complex),
            np.zeros(feedback, complex),
            np.zeros(feedback, complex),
            np.zeros(5),
        )
        self._held, self._known = np.zeros(self.taps - 1 - delay, complex), np.zeros(0, complex)
        self._to_train = self.training

    def work(self, x: Array, reference: Array) -> tuple[Array, Array] | None:
        if not self.each_frame:
            return self._equalized(x, reference)
        found = []
        for frame, known in zip(x, reference, strict=True):
            self._restart()
            found.append(self._equalized(np.pad(frame, (0, self._shape()[0])), known))
        out, variances = (np.concatenate(parts) for parts in zip(*filter(None, found), strict=True))
        return out, variances

    def flush(self) -> tuple[Array, Array] | None:
        return None if self.each_frame else self._equalized(np.zeros(self._shape()[0]), np.zeros(0))

    def _equalized(self, x: Array, reference: Array) -> tuple[Array, Array] | None:
        """The whole frames that these further samples complete."""
        stream, fresh = self.output_streams[0], reference.reshape(-1)[: self._to_train]
        held, known = np.concatenate([self._held, x.reshape(-1)]), np.concatenate([self._known, fresh])
        count = max(0, len(held) - self.taps + 1)
        count -= count % (stream.frame or 1)
        self._held, self._known, self._to_train = held[count:], known[count:], self._to_train - len(fresh)
        if not count:
            return None
        out, variances = np.empty(count, np.complex64), np.empty(count, np.float32)
        self._errors += _adapt(held, known, self._points, self.step, *self._state, out, variances)
        self._decided += max(0, count - len(known))
        shape = (-1, stream.frame) if stream.frame else (-1,)
        return (out if stream.is_complex else out.real).reshape(shape), variances.reshape(shape)

    def report(self) -> dict[str, Any]:
        if not self._decided:
            self.warn("a batch ended within the training, so it was told every symbol. Raise batch_frames")
        return {"mse": Mean(self._errors, self._decided)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        return {"mse_db": 10 * math.log10(totals["mse"]) if totals["mse"] else None}


class DecisionFeedbackEqualizer(LmsEqualizer):
    """An `LmsEqualizer` that also subtracts the echoes of the symbols that it has decided.

        y[n] = Σ w[k]·x[n + delay - k] + Σ b[k]·d[n - k],   for k from 1 to `feedback` in the second sum

    Both filters adapt together. It raises the noise less than a linear equalizer does where the channel has notches.
    After the training it feeds back its own decisions, so one error can cause more.

    Ports and results are those of `LmsEqualizer`.

    >>> sent = np.sign(np.random.default_rng(1).normal(size=(30, 100)))
    >>> equalizer = DecisionFeedbackEqualizer(modulation="bpsk", taps=1, feedback=1, step=0.2, training=1000)
    >>> out, variance = run_block([Fir(taps=[1, 1]), equalizer], sent, sent)
    >>> bool(np.abs(out - sent)[10:].max() < 0.01)
    True
    """

    delay: int | None = Field(
        None, ge=0, description="Taps on later samples than the symbol's own; by default all but that one"
    )
    feedback: int = Field(ge=1, le=_MAX_TAPS, description="Taps on past decisions")

    def _shape(self) -> tuple[int, int]:
        return self.taps - 1 if self.delay is None else self.delay, self.feedback
