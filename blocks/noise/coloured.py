"""Background noise whose spectrum is given in dBm/Hz."""

import functools
import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from plcflow import Array, Block, Hertz, Noise, Samples, Stream, simd

from ..dsp.shaped import filtered_noise
from .level import MAX_VARIANCE, centre_of, sample_rate_of
from .spectra import TOLERANCE_DB, taps_following, too_steep

__all__ = ["ColouredNoise"]

_PRESETS = {"worst": (-145.0, 53.23, -0.337), "best": (-140.0, 38.75, -0.720)}

_Curve = tuple[float, float, float, float]


def _psd(curve: _Curve, frequencies: ArrayLike) -> Array:
    a, b, c, lowest = curve
    return np.asarray(a + b * (np.maximum(np.abs(frequencies), lowest) / 1e6) ** c)


@functools.lru_cache(maxsize=16)
def _design(curve: _Curve, rate: float, centre: float, is_complex: bool) -> tuple[Array | None, float, float]:
    """The shortest filter that follows the curve (None if flat), the mean PSD in dBm/Hz, and the worst error in dB."""
    if not (curve[1] and curve[2]):
        return None, curve[0] + curve[1], 0.0

    def wanted(cycles: Array) -> Array:
        density = _psd(curve, centre + rate * cycles)
        if np.abs(density).max() > 400:
            raise ValueError(f"that spectrum reaches {density[np.abs(density).argmax()]:.4g} dBm/Hz. Check b_db and c")
        return density

    taps, worst = taps_following(wanted, is_complex)
    energy = float(np.sum(np.abs(taps) ** 2))
    return taps / np.sqrt(energy), 10 * np.log10(energy), worst


class ColouredNoise(Block):
    """Add Gaussian background noise that falls with frequency.

        PSD(f) = a + b (f / 1 MHz)^c   dBm/Hz, one-sided, and flat below `min_frequency`

    Choose a `preset`, or give `a_dbm_hz`, `b_db` and `c`; `a_dbm_hz` alone is white noise. The presets are
    (-145, 53.23, -0.337) for `worst` and (-140, 38.75, -0.720) for `best`. The spectrum is within 0.25 dB of the curve.

    Samples are volts across `impedance`, so E|n|² is the impedance times the watts in the stream's band. For a
    normalised signal give `unit_dbm_hz` instead, the density of a white stream of unit variance. If OFDM carriers of
    unit power stand for -50 dBm/Hz, it is -50 in complex baseband, but -47 for a real signal (DMT): there a full band
    of such carriers has a variance of one half. The input needs a sample rate.

    Ports: `in` and `out` are real or complex samples of any shape.

    Reference: Esmailian, Kschischang and Gulak, In-building power lines as high-speed communication channels.

    >>> ColouredNoise(preset="worst").psd_dbm_hz([1e6, 10e6]).round(1).tolist()
    [-91.8, -120.5]
    >>> white = ColouredNoise(a_dbm_hz=-110, unit_dbm_hz=-90)
    >>> round(float(run_block(white, described(np.zeros((20, 1000)), sample_rate=50e6)).var()), 3)
    0.01
    """

    preset: Literal["worst", "best"] | None = Field(None, description="A measured in-building spectrum")
    a_dbm_hz: float | None = Field(None, ge=-300, le=100, description="The floor a, if there is no preset")
    b_db: float = Field(0.0, ge=-300, le=300, description="The height b above the floor at 1 MHz")
    c: float = Field(0.0, ge=-10, le=10, description="The exponent c")
    min_frequency: Hertz = Field(1e6, ge=1, description="Below this the PSD is flat, since the curve diverges at 0 Hz")
    impedance: float = Field(50.0, gt=0, le=1e6, description="The ohms across which samples are volts")
    unit_dbm_hz: float | None = Field(
        None, ge=-300, le=100, description="In place of the impedance: the PSD of a white stream of unit variance"
    )
    centre_frequency: Hertz | None = Field(
        None, ge=0, description="Complex streams: what 0 Hz stands for; by default the channel's, or else fs / 2"
    )

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.preset is None) == (self.a_dbm_hz is None) or (self.preset and (self.b_db or self.c)):
            raise ValueError("give either a preset (worst or best), or a_dbm_hz with b_db and c")
        return self

    @property
    def _curve(self) -> _Curve:
        a, b, c = _PRESETS[self.preset] if self.preset else (self.a_dbm_hz or 0.0, self.b_db, self.c)
        return a, b, c, self.min_frequency

    def psd_dbm_hz(self, frequencies: ArrayLike) -> Array:
        """The one-sided PSD in dBm/Hz at these frequencies in Hz. The block need not be in a flowgraph."""
        return _psd(self._curve, frequencies)

    def configure(self, stream: Stream) -> Stream:
        rate = sample_rate_of(stream)
        centre = centre_of(stream, self.centre_frequency)
        self._taps, mean_dbm_hz, error = _design(self._curve, rate, centre, stream.is_complex)
        if error > TOLERANCE_DB:
            self.warn(too_steep(error))
        if rate / 2 + centre < self.min_frequency and self._curve[1]:
            self.warn(f"the whole band lies below min_frequency ({self.min_frequency:g} Hz), so the noise is white")
        unit = self.unit_dbm_hz
        if unit is None:
            unit = 10 * np.log10(1e3 / self.impedance / (rate if stream.is_complex else rate / 2))
        self._variance = float(10 ** ((mean_dbm_hz - unit) / 10))
        if self._variance > MAX_VARIANCE:
            raise ValueError(f"that spectrum is a variance of {self._variance:.3g}, and the most is {MAX_VARIANCE:g}")
        return stream.with_noise(Noise((self._variance,), taps=self._taps))

    def start(self) -> None:
        self._normals = None
        if self._taps is None:
            self._normals = simd.GaussianStream(self.rng)
        elif played := getattr(self.rng, "_filtered", None):  # under `rare`, whose frames must share no draws
            self._normals = played(self._taps, self.output_streams[0].is_complex)
        else:
            self._noise = filtered_noise(self._taps, self._variance, self.rng)

    def work(self, x: Array) -> Array:
        if self._normals is not None:
            return self._normals.add(x, math.sqrt(self._variance / (x.itemsize // 4)))
        return self._noise.added_to(x)
