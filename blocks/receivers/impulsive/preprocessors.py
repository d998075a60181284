"""Memoryless nonlinearities that go before an OFDM demodulator."""

import dataclasses
import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Fixed, Flags, Mean, Samples, Stream

from ...dsp.periodic import floats
from . import kernels
from .analysis import PreprocessorAnalysis, PreprocessorFigures
from .blind import MixtureEstimator
from .description import analysis_of, closed_form_holds, linearised

__all__ = ["AdaptiveHybridPreprocessor", "Blanker", "Clipper", "HybridPreprocessor", "MmsePreprocessor"]


class _Preprocessor(Block):
    """It tunes its nonlinearity once from the stream's description, or blindly for each window."""

    noise: Literal["stream", "blind"] = Field(
        "stream", description="Take the noise from the stream's description, or estimate it from the samples"
    )
    window: int = Field(
        1 << 16, ge=256, le=1 << 24, description="Blind: the samples that are held back for each new estimate"
    )

    inputs = {"in": Samples}

    def _tuned(self, analysis: PreprocessorAnalysis) -> PreprocessorFigures:
        raise NotImplementedError

    def _apply(self, x: Array, analysis: PreprocessorAnalysis | None, figures: Any, scale: float) -> tuple[Any, ...]:
        raise NotImplementedError

    @property
    def _needs_statistics(self) -> bool:
        return True

    def relies_on(self, stream: Stream) -> Literal["mixture"] | None:
        return "mixture" if self.noise == "stream" else None

    def configure(self, stream: Stream) -> tuple[Stream, ...]:
        self._analysis = analysis_of(stream)
        self._figures = self._analysis and self._tuned(self._analysis)
        if self.noise == "stream" and self._needs_statistics:
            if not self._figures:
                raise ValueError("this stream does not give the signal's power. Set noise: blind")
            if not stream.noise:
                self.warn("its input describes no noise, so it changes nothing. For a recording, set noise: blind")
        out = stream
        if self._figures:
            out = linearised(stream, self._figures.ko if self.noise == "stream" else 1.0, self._figures.snr_db)
        if not (self._analysis and self._figures and closed_form_holds(stream, self._analysis, self._figures)):
            out = out.assumed()
        return (out, stream.to(Flags))[: len(self.outputs)]

    def start(self) -> None:
        self._estimator = MixtureEstimator(self.input_streams[0].is_complex)
        self._held: list[Array] = []
        self._held_items = self._estimated_items = 0
        self._estimates = np.zeros(3)

    def work(self, x: Array) -> tuple[Any, ...] | None:
        if self.noise == "stream":
            return self._apply(x, self._analysis, self._figures, 1.0)
        self._held.append(x)
        self._held_items += x.size
        rows = math.ceil(self.window / (self.input_streams[0].frame or 1))
        if self._held_items < self.window:
            return None
        held = np.concatenate(self._held)
        whole = len(held) - len(held) % rows
        self._held, self._held_items = [held[whole:]], held[whole:].size
        windows = [self._blindly(held[first : first + rows]) for first in range(0, whole, rows)]
        return tuple(None if parts[0] is None else np.concatenate(parts) for parts in zip(*windows, strict=True))

    def flush(self) -> tuple[Any, ...] | None:
        return self._blindly(np.concatenate(self._held)) if self._held_items else None

    def _blindly(self, window: Array) -> tuple[Any, ...]:
        analysis = self._estimator.update(window)
        figures = self._tuned(analysis)
        p = analysis.weights[1]
        self._estimates += window.size * np.array([p, p * analysis.variances[1], analysis.signal_power])
        self._estimated_items += window.size
        return self._apply(window, analysis, figures, 1 / max(figures.ko, 1e-6))

    def report(self) -> dict[str, Any]:
        figures = dataclasses.asdict(self._figures) if self._figures else {}
        results: dict[str, Any] = {name: Fixed(value) for name, value in figures.items() if value is not None}
        if self.noise == "blind":
            hits, hit_energy, quiet_energy = self._estimates
            results["estimated_p"] = Mean(hits, self._estimated_items)
            results["estimated_impulse_power"] = Mean(hit_energy, hits)
            results["estimated_quiet_power"] = Mean(quiet_energy, self._estimated_items)
        return results


class _Thresholds(_Preprocessor):
    threshold: float | None = Field(
        None, ge=1e-15, le=1e15, description="The amplitude T; by default, the one with the best output SNR"
    )

    outputs = {"out": Samples, "flagged": Flags}

    @property
    def _alpha(self) -> float | None:
        raise NotImplementedError

    @property
    def _needs_statistics(self) -> bool:
        return self.threshold is None or self._alpha is None

    def _tuned(self, analysis: PreprocessorAnalysis) -> PreprocessorFigures:
        return analysis.optimum(self.threshold, self._alpha)

    def _apply(self, x: Array, analysis: PreprocessorAnalysis | None, figures: Any, scale: float) -> tuple[Any, ...]:
        threshold, alpha = (figures.threshold, figures.alpha) if figures else (self.threshold, self._alpha)
        assert threshold is not None
        assert alpha is not None
        out = np.empty_like(x)
        kernels.clip_and_blank(x.itemsize // 4)(x, threshold, alpha * threshold, scale, out)
        return out, np.abs(x) > threshold if self.connected("flagged") else None


class Clipper(_Thresholds):
    """Limit each sample's amplitude to a threshold, and keep its phase.

        y = r if |r| <= T, else T r / |r|

    All four threshold preprocessors work alike. Without a `threshold`, they take the one with the best output SNR for
    a Gaussian signal, such as OFDM, in the noise that the stream describes. The output is described as the signal
    times Ko plus noise, so an equalizer or demapper after it undoes Ko. With `noise: blind` they fit a two-state
    mixture to each `window` of samples instead, and divide by their own estimate of Ko, which no later block knows.

    Ports: `in` and `out` are real or complex samples of any shape; `flagged` marks the samples above T.

    Reports the closed forms for the described noise: `threshold`, `alpha`, `ko`, `eout`, `snr_db`, `pm` and `pi`, where
    an infinite value is null. Blind, it adds `estimated_p`, `estimated_impulse_power` and `estimated_quiet_power`.

    Reference: Rabie and Alsusa, Performance analysis of adaptive hybrid nonlinear preprocessors, eq. 6.

    >>> out, flagged = run_block(Clipper(threshold=2), [1, 3, -5])
    >>> out.tolist(), flagged.tolist()
    ([1.0, 2.0, -2.0], [False, True, True])
    """

    @property
    def _alpha(self) -> float:
        return math.inf


class Blanker(_Thresholds):
    """Zero each sample whose amplitude exceeds a threshold.

        y = r if |r| <= T, else 0

    Its tuning, ports and reports are those of `Clipper`.

    Reference: Rabie and Alsusa, Performance analysis of adaptive hybrid nonlinear preprocessors, eq. 7.

    >>> run_block(Blanker(threshold=2), [1, 3, -1])[0].tolist()
    [1.0, 0.0, -1.0]
    """

    @property
    def _alpha(self) -> float:
        return 1.0


class HybridPreprocessor(_Thresholds):
    """Clip the samples above a threshold, and blank those above a fixed multiple of it.

        y = r if |r| <= T;   T r / |r| if |r| <= αT;   else 0

    Its tuning, ports and reports are those of `Clipper`.

    Reference: Rabie and Alsusa, Performance analysis of adaptive hybrid nonlinear preprocessors, eq. 8.

    >>> run_block(HybridPreprocessor(threshold=2), [1, -2.5, 3])[0].tolist()
    [1.0, -2.0, 0.0]
    """

    alpha: float = Field(1.4, ge=1, allow_inf_nan=True, description="The blanking threshold over the clipping one")

    @property
    def _alpha(self) -> float:
        return self.alpha


class AdaptiveHybridPreprocessor(_Thresholds):
    """Clip and blank, with both the threshold and the ratio α chosen for the best output SNR.

        y = r if |r| <= T;   T r / |r| if |r| <= αT;   else 0

    Its tuning, ports and reports are those of `Clipper`.

    Reference: Rabie and Alsusa, Performance analysis of adaptive hybrid nonlinear preprocessors, eqs. 9 and 13.

    >>> chain = [Awgn(snr_db=25), BernoulliGaussianNoise(p=0.1, sinr_db=-10), AdaptiveHybridPreprocessor()]
    >>> metrics = trace_block(chain, np.zeros(16, complex)).metrics
    >>> [round(metrics[name], 2) for name in ("threshold", "alpha", "snr_db")]
    [1.46, 1.75, 6.47]
    """

    alpha: float | None = Field(
        None, ge=1, allow_inf_nan=True, description="The blanking threshold over the clipping one; the best by default"
    )

    @property
    def _alpha(self) -> float | None:
        return self.alpha


class MmsePreprocessor(_Preprocessor):
    """Replace each sample by the mean of the signal given that sample: the best that any memoryless device can do.

        y = r Σ P(state | r) P / (P + variance of that state)

    The signal is taken to be Gaussian, of power P, as OFDM is. The states are those of the noise that the stream
    describes, or with `noise: blind` the two that fit each `window`; see `Clipper` for that, and for the gain Ko.

    Ports: `in` and `out` are real or complex samples of any shape.

    Reports `ko`, `eout` and `snr_db` for the described noise, and when blind the same estimates as `Clipper`.

    >>> noise = Noise((0.01, 100.0), weights=(0.99, 0.01))
    >>> run_block(MmsePreprocessor(), described([1.0, 3.5, 20.0], noise=noise)).astype(float).round(1).tolist()
    [1.0, 2.5, 0.2]
    """

    outputs = {"out": Samples}

    def _tuned(self, analysis: PreprocessorAnalysis) -> PreprocessorFigures:
        return analysis.mmse()

    def _apply(self, x: Array, analysis: PreprocessorAnalysis | None, figures: Any, scale: float) -> tuple[Any, ...]:
        assert analysis
        powers = analysis.signal_power + analysis.variances
        states = kernels.state_table(analysis.weights, powers, analysis.is_complex)
        gains = (scale * analysis.signal_power / powers).astype(np.float32)
        out = np.empty_like(x)
        kernels.mmse(x.itemsize // 4)(floats(x), states, gains, out.reshape(-1).view(np.float32))
        return (out,)
