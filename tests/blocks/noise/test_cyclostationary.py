"""Noise that follows the mains, against periodograms taken inside each region."""

import numpy as np
import pytest
from scipy import signal

from plcflow import InputError
from plcflow.blocks import CyclostationaryNoise, MainsSynchronousNoise
from plcflow.testing import check_block, described, run_block, trace_block

both_types = pytest.mark.parametrize("dtype", [np.float32, np.complex64])

MODEL = {
    "shares": [6, 3, 1],
    "levels_db": [0, 6, 20],
    "frequencies": [0, 50e3, 120e3, 200e3],
    "spectra_db": [[0, -10, -20, -25], [-10, 5, -10, -10], [0, 0, -3, -15]],
}


def silence(rows, length, dtype=np.float32, rate=400e3):
    return described(np.zeros((rows, length), dtype), sample_rate=rate)


def density_of(rows, rate, points=128):
    """Frequencies on the line, and the density there on the scale of a variance."""
    is_real = not np.iscomplexobj(rows)
    f, density = signal.welch(rows, rate, nperseg=points, detrend=False, return_onesided=False)
    line = f if is_real else f + rate / 2
    inside = (line > 0.03 * rate) & (line < (0.47 if is_real else 0.97) * rate)
    return line[inside], density.mean(axis=0)[inside] * rate


@both_types
@pytest.mark.parametrize("rate", [400e3, 1.2e6])
def test_each_region_has_its_spectrum_at_any_sample_rate(dtype, rate):
    period, cycles = round(rate / 100), 300
    trace = trace_block(
        CyclostationaryNoise(**MODEL, phase_degrees=0, variance=2), silence(cycles, period, dtype, rate)
    )
    band = np.linspace(0, rate / 2 if dtype == np.float32 else rate, 20001)

    def wanted(region, f):
        return 10 ** (
            (MODEL["levels_db"][region] + np.interp(f, MODEL["frequencies"], MODEL["spectra_db"][region])) / 10
        )

    variances = np.array([wanted(region, band).mean() for region in range(3)])
    scale = 2 / (variances @ [0.6, 0.3, 0.1])
    parts = np.split(trace.outputs["out"], [period * 6 // 10, period * 9 // 10], axis=1)
    for region, part in enumerate(parts):
        points = period * 128 // 4000
        f, density = density_of(part, rate, points)
        error_db = 10 * np.log10(density / (scale * wanted(region, f)))
        assert np.abs(error_db).max() < 0.25 + 4 * 4.34 * (points / part.size) ** 0.5
        assert abs(error_db.mean()) < 0.08
    weights, told = trace.streams["out"].noise_mixture()
    np.testing.assert_allclose(weights, [0.6, 0.3, 0.1])
    np.testing.assert_allclose(told, [np.var(part) for part in parts], rtol=0.03)
    assert np.array_equal(trace.outputs["hits"], np.tile(np.arange(period) >= period * 9 // 10, (cycles, 1)))
    assert not trace.warnings


@both_types
def test_taps_filter_one_white_noise_and_the_regions_choose_among_them(dtype):
    taps, given = [[1.0, 0.5], [0.25, -1.0, 2.0]], {"mains_frequency": 60, "phase_degrees": 100}
    x = silence(50, 1000, dtype, 10e3)
    white = run_block(CyclostationaryNoise(shares=[1], taps=[[1, 0, 0]], variance=1, **given), x)[0].ravel()
    out = run_block(CyclostationaryNoise(shares=[2, 1], taps=taps, variance=2.5 / 3 + 5.0625 / 3, **given), x)[0]
    is_second = (100 / 180 + np.arange(50_000) * 120 / 10e3) % 1 >= 2 / 3
    expected = np.where(is_second, *(signal.lfilter(each, 1, white) for each in taps[::-1]))
    np.testing.assert_allclose(out.ravel()[2:], expected[2:], atol=1e-4)


@both_types
def test_the_description_gives_the_mean_noise_on_each_dft_bin(dtype):
    trace = trace_block(CyclostationaryNoise(**MODEL, mains_frequency=49.7, snr_db=0), silence(20_000, 64, dtype))
    on_bins = np.abs(np.fft.fft(trace.outputs["out"], norm="ortho")) ** 2
    error = on_bins.mean(axis=0) - trace.streams["out"].noise[0].spectrum(64)
    assert np.all(np.abs(error) < 4 * on_bins.std(axis=0) / 20_000**0.5)


@both_types
def test_buffers_change_nothing_and_batches_start_anywhere_in_the_cycle(dtype):
    block = CyclostationaryNoise(**MODEL, mains_frequency=317, snr_db=0)
    check_block(block, silence(40, 1000, dtype))
    assert len({run_block(block, silence(1, 700, dtype), seed=seed)[1].argmax() for seed in range(6)}) > 3


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"shares": [1, 1]}, "shares has 2 regions, but levels_db has 3"),
        ({"shares": [1, 0, 1]}, "greater than 0"),
        ({"frequencies": None}, "go together"),
        ({"frequencies": [0, 2, 1, 3]}, "1 Hz follows 2 Hz"),
        ({"frequencies": [0, "1 kHz"]}, "2 frequencies, but spectrum 1 has 4"),
        ({"taps": [[1]] * 3}, "not both"),
        ({"taps": [[0]] * 3, "frequencies": None, "spectra_db": None}, "every tap is 0"),
        ({"mains_frequency": "100 kHz"}, "2 samples, too few for 3 regions"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(changes, complaint):
    with pytest.raises((ValueError, InputError), match=complaint):
        run_block(CyclostationaryNoise(**MODEL | changes, variance=1), silence(1, 8))


def test_frequencies_in_kilohertz_by_mistake_get_a_warning():
    block = CyclostationaryNoise(**MODEL | {"frequencies": [0, 50, 120, 200]}, variance=1)
    assert any("They are in hertz" in each for each in trace_block(block, silence(1, 8)).warnings)


@both_types
def test_katayamas_noise_keeps_its_spectrum_while_its_variance_swells(dtype):
    block = MainsSynchronousNoise(terms=[(1, 0, 0), (8, 0, 2)], spectrum_decay=1.2e-5, phase_degrees=0, variance=5)
    noise = run_block(block, silence(300, 4000, dtype))[0]
    top = 200e3 if dtype == np.float32 else 400e3
    for part in (slice(0, 512), slice(1744, 2256)):
        swell = np.sqrt(1 + 8 * np.sin(np.pi * np.arange(4000)[part] / 4000) ** 2)
        f, density = density_of(noise[:, part] / swell, 400e3)
        error_db = 10 * np.log10(density / (1.2e-5 * top * np.exp(-1.2e-5 * f) / -np.expm1(-1.2e-5 * top)))
        assert np.abs(error_db).max() < 0.25 + 4 * 4.34 / 1200**0.5
        assert abs(error_db.mean()) < 0.08
    check_block(block, silence(40, 500, dtype))


@both_types
def test_katayamas_description_counts_what_a_spike_spreads_over_the_band(dtype):
    block = MainsSynchronousNoise(terms=[(1, 0, 200)], mains_frequency=1970, spectrum_decay=1e-4, variance=1)
    trace = trace_block(block, silence(8000, 64, dtype))
    on_bins = np.abs(np.fft.fft(trace.outputs["out"], norm="ortho")) ** 2
    np.testing.assert_allclose(on_bins.mean(axis=0), trace.streams["out"].noise[0].spectrum(64), rtol=0.12)
