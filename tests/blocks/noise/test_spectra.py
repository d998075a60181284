"""Coloured and narrowband noise against Welch's estimate of their spectra."""

import numpy as np
import pytest
from scipy import signal

from plcflow import InputError
from plcflow.blocks import ColouredNoise, NarrowbandNoise, OfdmDemodulator, OfdmModulator
from plcflow.testing import described, run_block, trace_block

RATE = 50e6
both_types = pytest.mark.parametrize("dtype", [np.float32, np.complex64])


def measured(block, dtype, points=1024):
    """Frequencies on the line, the one-sided density in V²/Hz, and the trace. It averages 2047 segments."""
    trace = trace_block(block, described(np.zeros((1024, points), dtype), sample_rate=RATE))
    is_real = dtype == np.float32
    f, density = signal.welch(
        trace.outputs["out"].ravel(), RATE, nperseg=points, detrend=False, return_onesided=is_real
    )
    return (f, density, trace) if is_real else (np.fft.fftshift(f) + RATE / 2, np.fft.fftshift(density), trace)


@both_types
@pytest.mark.parametrize(
    ("preset", "a", "b", "c"), [("worst", -145, 53.23, -0.337), ("best", -140, 38.75, -0.720), (None, -110, 0, 0)]
)
def test_the_background_has_its_density_in_dbm_per_hertz(preset, a, b, c, dtype):
    f, density, trace = measured(ColouredNoise(preset=preset) if preset else ColouredNoise(a_dbm_hz=a), dtype)
    inside = (f > 1.2e6) & (f < 0.97 * f.max())
    error_db = 10 * np.log10(density[inside] / 50 * 1e3) - (a + b * (f[inside] / 1e6) ** c)
    assert np.abs(error_db).max() < 0.25 + 4 * 0.1  # the stated tolerance, and a bin's standard error
    assert abs(error_db.mean()) < 0.03
    assert trace.streams["out"].noise_power == pytest.approx(np.var(trace.outputs["out"]), rel=0.02)
    assert not trace.warnings


@both_types
def test_the_description_gives_the_noise_on_each_dft_bin(dtype):
    trace = trace_block(ColouredNoise(preset="worst"), described(np.zeros((4000, 64), dtype), sample_rate=RATE))
    on_bins = np.mean(np.abs(np.fft.fft(trace.outputs["out"], norm="ortho")) ** 2, axis=0)
    np.testing.assert_allclose(on_bins, trace.streams["out"].noise[0].spectrum(64), rtol=4 * (2 / 4000) ** 0.5)


def test_a_centre_frequency_moves_a_complex_band_along_the_curve():
    block = ColouredNoise(preset="best", centre_frequency="10 MHz", unit_dbm_hz=-140)
    noise = run_block(block, described(np.zeros((100, 1000), complex), sample_rate=10e3))
    assert np.var(noise) == pytest.approx(10 ** (3.875 * 10**-0.72), rel=4 / 100_000**0.5)


@both_types
@pytest.mark.parametrize("bandwidth", [0, 500e3])
def test_interferers_share_the_level_at_their_frequencies(bandwidth, dtype):
    block = NarrowbandNoise(frequencies=[6e6, 15.3e6], levels_db=[0, -10], bandwidth=bandwidth, sinr_db=-10)
    f, density, trace = measured(block, dtype)
    powers, tolerance = density * (f[1] - f[0]), 4 / (bandwidth * 1024**2 / RATE) ** 0.5 if bandwidth else 1e-3
    for centre, expected in ((6e6, 100 / 11), (15.3e6, 10 / 11)):
        near = np.abs(f - centre) < 1.5e6
        assert powers[near].sum() == pytest.approx(expected, rel=tolerance)
        assert np.average(f[near], weights=powers[near]) == pytest.approx(centre, abs=10e3)
        if bandwidth:
            deviation = np.average((f[near] - centre) ** 2, weights=powers[near]) ** 0.5
            assert 2.355 * deviation == pytest.approx(bandwidth, rel=tolerance)  # a Gaussian's width at half power
    assert powers.sum() == pytest.approx(10, rel=tolerance)
    assert trace.streams["out"].noise_power == pytest.approx(10)


def test_a_tone_keeps_its_phase_over_a_long_stream():
    silence = described(np.zeros((500, 1000), complex), sample_rate=RATE)
    tone = run_block(NarrowbandNoise(frequencies=31.234567e6, variance=1), silence).ravel()
    np.testing.assert_allclose(tone, tone[0] * np.exp(2j * np.pi * 6.234567e6 / RATE * np.arange(500_000)), atol=1e-5)


def test_a_frequency_outside_the_band_and_an_ambiguous_curve_are_refused():
    with pytest.raises(InputError, match="not inside this stream's band"):
        run_block(NarrowbandNoise(frequencies="30 MHz", sinr_db=0), described(np.zeros(8), sample_rate=RATE))
    with pytest.raises(ValueError, match="either a preset"):
        ColouredNoise(preset="best", a_dbm_hz=-120)


@pytest.mark.parametrize(("real", "unit_dbm_hz"), [(False, -50), (True, -47)])
def test_the_documented_unit_puts_carriers_of_unit_power_at_minus_50_dbm_per_hertz(real, unit_dbm_hz):
    modulator = OfdmModulator(fft_size=256, real=real, sample_rate=RATE, first_carrier=1, last_carrier=100)
    chain = [modulator, ColouredNoise(a_dbm_hz=-70, unit_dbm_hz=unit_dbm_hz), OfdmDemodulator(like=modulator)]
    noise = run_block(chain, np.ones((1000, 100), complex)) - 1
    assert 10 * np.log10(np.var(noise)) == pytest.approx(-20, abs=0.07)
