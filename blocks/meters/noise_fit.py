"""Noise models from a recording."""

import math
from typing import Any

import numpy as np

from plcflow import Array, Block, Peak, Samples, Stream, Total

from ..dsp.mixture_fit import Powers, power_histogram

__all__ = ["NoiseFit"]

_PIECE = 1 << 16  # samples are counted in pieces of this size, so that rounding does not depend on the buffers


class NoiseFit(Block):
    """Fit Bernoulli-Gaussian and Middleton class A noise to samples, by maximum likelihood.

        Bernoulli-Gaussian:  (1 - p) N(0, σb²) + p N(0, σb² + σi²)
        class A:             Σ Poisson(m; A) N(0, σ² (m / A + Γ) / (1 + Γ))

    Both keep the measured power σ². The fit is to the amplitudes alone: it sees neither bursts nor colour. A constant
    offset, as an oscilloscope has, is estimated from the first 65536 samples and left out.

    Input `in`: real or complex samples of noise alone, of any length.
    Reports `samples` and `variance`, σ². For `Awgn` and `BernoulliGaussianNoise`: `background_variance`, `p`,
    `impulse_variance` and `inr_db`. For `MiddletonClassANoise`: `impulsive_index` and `gamma`. `model` names the
    likelier, or is `gaussian` if the samples show no impulses. The share of samples whose |x|² reaches each
    `level_db` is `exceedance`, beside `bernoulli_gaussian_exceedance` and `class_a_exceedance`.

    >>> rng = np.random.default_rng(1)
    >>> fit = run_block(NoiseFit(), rng.normal(0, np.where(rng.random(10_000) < 0.1, 10, 1)))
    >>> round(fit["p"], 1), round(fit["inr_db"])
    (0.1, 20)
    """

    inputs = {"in": Samples}
    default_plots = (
        {
            "title": "How often the noise exceeds a level",
            "x": "level_db",
            "curves": [
                {"y": "exceedance", "label": "measured", "style": "scatter"},
                {"y": "bernoulli_gaussian_exceedance", "label": "Bernoulli-Gaussian"},
                {"y": "class_a_exceedance", "label": "class A"},
            ],
            "x_label": "Level, 10 log |x|² (dB)",
            "y_label": "Share of samples above it",
            "y_scale": "log",
        },
    )

    def needs(self, x: Stream) -> None:
        return None

    def start(self) -> None:
        self._held = np.empty(_PIECE, self.input_streams[0].dtype)
        self._size = 0
        self._histogram = power_histogram(self._held[:0])
        self._offset: Array | None = None
        self._step = 0.0

    def work(self, x: Array) -> None:
        while len(x):
            taken = min(len(x), _PIECE - self._size)
            self._held[self._size : self._size + taken] = x[:taken]
            self._size, x = self._size + taken, x[taken:]
            if self._size == _PIECE:
                self.flush()

    def flush(self) -> None:
        piece, self._size = self._held[: self._size], 0
        if len(piece):
            self._offset = self._calibrate(piece) if self._offset is None else self._offset
            self._histogram += power_histogram(piece - self._offset)

    def _calibrate(self, piece: Array) -> Array:
        """Find the converter's step, and return the offset: a mean in which impulses are clipped."""
        parts = piece.view(np.float32).reshape(len(piece), -1).astype(np.float64)
        gaps = np.diff(np.unique(parts[:, 0]))
        is_quantised = 2 <= len(gaps) < len(piece) / 4 and np.mean(gaps < 1.1 * gaps.min()) > 0.2
        self._step = float(gaps.min()) if is_quantised else 0.0
        middle = np.median(parts, axis=0)
        spread = float(np.quantile(np.abs(parts - middle), 0.6))
        if spread < self._step / 2:
            self.warn("the background is below the converter's step, so its variance is only an upper bound.")
        offset = np.clip(parts, middle - 4 * spread, middle + 4 * spread).mean(axis=0)
        return np.asarray(offset.astype(np.float32).view(piece.dtype))

    def report(self) -> dict[str, Any]:
        return {"histogram": Total(self._histogram), "step": Peak(self._step)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        histogram, is_complex = totals["histogram"], self.input_streams[0].is_complex
        if not histogram[1].any():
            return {"samples": int(histogram[0].sum()), "variance": 0.0, "model": "none"}
        powers = Powers(histogram, is_complex, totals["step"] ** 2 / 3 * (1 + is_complex))
        two, many = powers.bernoulli_gaussian(), powers.class_a()
        background = two.background * powers.power
        impulse = (powers.power - background) / two.rate if two.rate else 0.0
        likelier = "class-a" if many.log_likelihood > two.log_likelihood else "bernoulli-gaussian"
        levels, shares = powers.exceedance()
        curves = {"bernoulli_gaussian_exceedance": two, "class_a_exceedance": many}
        modelled = {name: powers.model_exceedance(fit, levels) for name, fit in curves.items()}
        return {
            "samples": powers.samples,
            "variance": powers.power,
            "model": likelier if two.rate or many.rate else "gaussian",
            "background_variance": background,
            "p": two.rate,
            "impulse_variance": impulse,
            "inr_db": 10 * math.log10(impulse / background) if impulse else None,
            "impulsive_index": many.rate,
            "gamma": many.background / (1 - many.background) if many.rate else None,
            "level_db": 10 * np.log10(levels),
            "exceedance": shares,
            # Far below one sample's share a curve would only stretch the plot.
            **{name: np.where(curve * powers.samples < 0.1, np.nan, curve) for name, curve in modelled.items()},
        }
