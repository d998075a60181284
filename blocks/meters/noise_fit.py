"""Noise models from a recording."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Fixed, Hertz, OutputFile, Peak, RunError, Samples, Stream, Total

from ..dsp.mixture_fit import Powers, power_histogram
from ..io.draft import check_writable, write_whole
from ..noise.level import centre_of
from .mains_cycle import FEWEST_CYCLES, MOST_REGIONS, find_cycle
from .region_fit import fitted_regions, sharpened

__all__ = ["NoiseFit"]

_PIECE = 1 << 16  # samples are counted in pieces of this size, so that rounding does not depend on the buffers
#: The cycle is fitted to the start of a recording: at most this many samples, and this many half-cycles.
_MOST_KEPT, _MOST_CYCLES = 1 << 25, 1000
_SHORTEST_CYCLE, _OHMS = 128, 50.0
_LEVELS = ("ebn0_db", "esn0_db", "snr_db", "variance")


def _subgraph(parameters: dict[str, Any], variance: float) -> str:
    """The text of a flowgraph that is used as a noise block."""
    lines = [
        f"# Noise that NoiseFit learnt from a recording, whose variance was {variance:.6g}.",
        "# Name this file as a block's type, and give it one level, as for Awgn.",
        f"params: {{{', '.join(f'{name}: null' for name in _LEVELS)}}}",
        "inputs: {in: noise}",
        "outputs: {out: noise.out, hits: noise.hits}",
        "blocks:",
        "  noise:",
        "    type: CyclostationaryNoise",
        *(f"    {name}: ${name}" for name in _LEVELS),
        *(f"    {name}: {value}" for name, value in parameters.items() if name not in ("phase_degrees", "spectra_db")),
        "    spectra_db:",
        *(f"      - {spectrum}" for spectrum in parameters["spectra_db"]),
    ]
    return "\n".join(lines) + "\n"


class NoiseFit(Block):
    """Fit Bernoulli-Gaussian, Middleton class A and cyclostationary noise to samples.

        Bernoulli-Gaussian:  (1 - p) N(0, σb²) + p N(0, σb² + σi²)
        class A:             Σ Poisson(m; A) N(0, σ² (m / A + Γ) / (1 + Γ))

    Both keep the measured power σ². They are fitted by maximum likelihood to the amplitudes alone, and see neither
    bursts nor colour. A constant offset, as an oscilloscope has, is estimated from the first 65536 samples and
    left out.

    With a sample rate it also looks for the mains in the noise, follows its drift, cuts the half-cycle into regions
    and estimates the spectrum of each. That takes at least 8 half-cycles, of at least 128 samples. It uses the first
    1000 of them, or the first 2^25 samples, of the first batch.

    Input `in`: real or complex samples of noise alone, of any length.
    Reports `samples` and `variance`, σ². For `Awgn` and `BernoulliGaussianNoise`: `background_variance`, `p`,
    `impulse_variance` and `inr_db`. For `MiddletonClassANoise`: `impulsive_index` and `gamma`. `model` names the
    likelier, or is `gaussian` if the samples show no impulses. The share of samples whose |x|² reaches each
    `level_db` is `exceedance`, beside `bernoulli_gaussian_exceedance` and `class_a_exceedance`.

    For `CyclostationaryNoise` it reports `mains_frequency`, `shares`, `levels_db`, `frequencies` and `spectra_db`, with
    the quietest region first, and `phase_degrees`, which puts the regions where the recording has them. `regions` is
    their number. `cycle` is `found`, `none` if the noise does not follow the mains, which gives one region, or else
    says why no fit was made. `region_1_dbm_hz` and so on are the regions' densities, if the samples are volts across
    50 ohms. `path` saves the model as a file that is used as a block.

    >>> rng = np.random.default_rng(1)
    >>> fit = run_block(NoiseFit(), rng.normal(0, np.where(rng.random(10_000) < 0.1, 10, 1)))
    >>> round(fit["p"], 1), round(fit["inr_db"])
    (0.1, 20)
    """

    mains_frequency: Hertz | None = Field(
        None, ge=1e-3, le=1e6, description="Search within 10% of this; by default from 45 to 65 Hz"
    )
    regions: int | None = Field(
        None, ge=1, le=MOST_REGIONS, description="How many regions to fit; by default those that show, up to 8"
    )
    fft_size: int = Field(256, ge=16, le=1 << 14, multiple_of=2, description="The spectra's points in a sample rate")
    path: OutputFile | None = Field(None, description="A .yaml file to write the cyclostationary model to")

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
        {
            "name": "regions",
            "title": "The noise in each region of the mains half-cycle",
            "x": "frequencies",
            "curves": [{"y": f"region_{n}_dbm_hz", "label": f"region {n}"} for n in range(1, MOST_REGIONS + 1)],
            "x_label": "Frequency (Hz)",
            "y_label": "PSD (dBm/Hz)",
        },
    )

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> None:
        mains = self.mains_frequency
        slowest, fastest = (0.9 * mains, 1.1 * mains) if mains else (45, 65)
        self._periods = (x.sample_rate or 0) / (2 * fastest), (x.sample_rate or 0) / (2 * slowest)
        if self._is_asked and not x.sample_rate:
            raise ValueError("the mains cycle cannot be fitted without a sample rate. Set sample_rate on the source")
        if self.path:
            if self.path.suffix.lower() not in (".yaml", ".yml"):
                raise ValueError(
                    f"the model is a flowgraph, so its file's name must end in .yaml, not {self.path.name}"
                )
            check_writable(self.path)

    @property
    def _is_asked(self) -> bool:
        return bool(self.mains_frequency or self.regions or self.path)

    def start(self) -> None:
        self._kept = np.empty(min(_MOST_KEPT, int(_MOST_CYCLES * sum(self._periods) / 2)), self.input_streams[0].dtype)
        self._count, self._text = 0, ""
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
            piece = piece - self._offset
            self._histogram += power_histogram(piece)
            taken = min(len(piece), len(self._kept) - self._count)
            self._kept[self._count : self._count + taken] = piece[:taken]
            self._count += taken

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
        cycle = self._cycle_fit() if self.input_streams[0].sample_rate else {}
        return {"histogram": Total(self._histogram), "step": Peak(self._step), "cycle": Fixed(cycle)}

    def _cycle_fit(self) -> dict[str, Any]:
        stream, (shortest, longest) = self.input_streams[0], self._periods
        x = self._kept[: self._count]
        if shortest < _SHORTEST_CYCLE:
            return self._unfitted(f"the sample rate is below {stream.sample_rate * _SHORTEST_CYCLE / shortest:.6g} Hz")
        if len(x) < (FEWEST_CYCLES + 0.1) * longest:
            needed, found = ((FEWEST_CYCLES + 0.1) * longest / stream.sample_rate, len(x) / stream.sample_rate)
            advice = ", as many as are kept. Put Resampler first" if len(x) == _MOST_KEPT else ""
            return self._unfitted(f"it takes {needed:.3g} s of samples, and there are {found:.3g} s{advice}")
        variance = float(self._histogram[1].sum() / self._histogram[0].sum())
        if not (x.any() and 1e-60 < variance < 1e60):
            return self._unfitted("the samples are silent, or too large")
        x = x * np.float32(variance**-0.5)
        cycle = find_cycle(x, shortest, longest, self.regions)
        cycle = cycle and sharpened(x, cycle, keeps_count=bool(self.regions))
        if self._is_asked and not cycle:
            self.warn("the noise does not follow the mains, as far as these samples show, so the model has one region.")
        parameters = fitted_regions(x, cycle, stream.sample_rate, centre_of(stream, None), self.fft_size)
        shares, levels = np.array(parameters["shares"]), 10 ** (np.array(parameters["levels_db"]) / 10)
        milliwatts = 1e3 * variance / _OHMS / (stream.sample_rate if stream.is_complex else stream.sample_rate / 2)
        densities = milliwatts * levels[:, None] / (shares @ levels) * 10 ** (np.array(parameters["spectra_db"]) / 10)
        if cycle or self._is_asked:
            self._check_hum(parameters["frequencies"], shares @ densities)
        self._text = _subgraph(parameters, variance) if self.path else ""
        curves = {f"region_{n}_dbm_hz": (10 * np.log10(each)).round(2).tolist() for n, each in enumerate(densities, 1)}
        return {"cycle": "found" if cycle else "none", "regions": len(shares), **parameters, **curves}

    def _check_hum(self, hertz: list[float], powers: Array) -> None:
        if hertz[0] == 0 and powers[:2].sum() > 0.8 * powers.sum():
            self.warn(
                f"most of the power is below {2 * hertz[1]:.3g} Hz, where the spectra show no detail. "
                "If that is the mains' own voltage, filter it out first. Otherwise raise fft_size."
            )

    def _unfitted(self, reason: str) -> dict[str, Any]:
        if self.path:
            raise RunError(f"there is no model to write to {self.path.name}: {reason}.")
        if self._is_asked:
            self.warn(f"the mains cycle was not fitted: {reason}.")
        return {"cycle": f"not fitted: {reason}"}

    def finish(self, ok: bool) -> None:
        if ok and self.path and self._text:
            write_whole(self.path, self._text)

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        return self._amplitude_fit(totals) | dict(totals["cycle"])

    def _amplitude_fit(self, totals: dict[str, Any]) -> dict[str, Any]:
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
