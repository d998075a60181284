"""The probe for a power spectral density."""

from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Mean, Samples, Stream

__all__ = ["SpectrumProbe"]


class SpectrumProbe(Block):
    """Average the spectra of Hann-windowed segments, and plot the density. The stream passes through.

    With a sample rate it reports `frequency_hz` and `psd_dbm_hz`, taking samples as volts across `impedance`. Without
    one it reports `frequency`, in cycles per sample, and `psd_db`. A real stream's density is one-sided, so either way
    it integrates to `power`, which is the mean of |x|².

    Reference: Welch, the use of the fast Fourier transform for the estimation of power spectra.

    >>> metrics = trace_block(SpectrumProbe(size=8), np.exp(0.5j * np.pi * np.arange(64))).metrics
    >>> metrics["frequency"][np.argmax(np.nan_to_num(np.array(metrics["psd_db"], float), nan=-999))]
    0.25
    """

    size: int = Field(1024, ge=4, le=1 << 20, description="Samples in a segment, which sets the resolution")
    impedance: float = Field(50.0, gt=0, le=1e6, description="The ohms across which samples are volts")

    inputs = {"in": Samples}
    outputs = {"out": Samples}
    default_plots = [
        {"x": "frequency_hz", "y": "psd_dbm_hz", "x_label": "Frequency (Hz)", "y_label": "PSD (dBm/Hz)"},
        {"x": "frequency", "y": "psd_db", "x_label": "Frequency (cycles per sample)", "y_label": "PSD (dB)"},
    ]

    def configure(self, samples: Stream) -> Stream:
        window = np.hanning(self.size + 1)[:-1]
        self._window = window / np.linalg.norm(window)
        self._transform: Any = np.fft.fft if samples.is_complex else np.fft.rfft
        return samples

    def start(self) -> None:
        self._pending = np.empty(0, self.input_streams[0].dtype)
        self._total = np.zeros(len(self._transform(self._window)))
        self._segments = 0

    def work(self, x: Array) -> Array:
        samples = np.concatenate([self._pending, x.reshape(-1)])
        count = len(samples) // self.size
        if count:
            spectra = self._transform(samples[: count * self.size].reshape(count, self.size) * self._window)
            self._total += (spectra.real**2 + spectra.imag**2).sum(axis=0)
            self._segments += count
        self._pending = samples[count * self.size :]
        return x

    def report(self) -> dict[str, Any]:
        return {"density": Mean(self._total, self._segments)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        stream, density = self.input_streams[0], totals["density"]
        if density is None:
            return {"power": None}
        if stream.is_complex:
            frequency, density = np.fft.fftshift(np.fft.fftfreq(self.size)), np.fft.fftshift(density)
        else:
            frequency = np.fft.rfftfreq(self.size)
            density = density * np.where((frequency > 0) & (frequency < 0.5), 2, 1)
        power = {"power": density.sum() / self.size}
        with np.errstate(divide="ignore"):
            level = 10 * np.log10(density)
        if not stream.sample_rate:
            return power | {"frequency": frequency, "psd_db": level}
        level += 30 - 10 * np.log10(self.impedance * stream.sample_rate)
        return power | {"frequency_hz": frequency * stream.sample_rate, "psd_dbm_hz": level}
