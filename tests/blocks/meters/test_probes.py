import numpy as np
import pytest
from scipy.signal import welch

from plcflow import InputError, Values
from plcflow.blocks import ConstellationProbe, HistogramProbe, SpectrumProbe, WaveformProbe
from plcflow.testing import check_block, described, trace_block

NOISE = np.random.default_rng(1).normal(size=(2, 1000)).astype(np.float32)
COMPLEX = NOISE[0] + 1j * NOISE[1]


@pytest.mark.parametrize("size", [64, 75])
@pytest.mark.parametrize("x", [NOISE[0], COMPLEX], ids=["real", "complex"])
def test_the_spectrum_is_welchs_in_dbm_per_hertz(x, size):
    found = trace_block(SpectrumProbe(size=size), described(x, sample_rate=5e6)).metrics
    frequency, density = welch(x, 5e6, nperseg=size, noverlap=0, detrend=False, return_onesided=x.dtype.kind == "f")
    order = np.argsort(frequency)
    np.testing.assert_allclose(found["frequency_hz"], frequency[order])
    np.testing.assert_allclose(found["psd_dbm_hz"], 10 * np.log10(density[order] / 50 * 1000), atol=1e-3)


def test_the_histogram_is_numpys():
    found = trace_block(HistogramProbe(range=[0.5, 2], bins=7, part="magnitude"), COMPLEX).metrics
    assert found["counts"] == np.histogram(np.abs(COMPLEX), 7, (0.5, 2))[0].tolist()
    assert (found["below"], found["above"]) == (np.sum(np.abs(COMPLEX) < 0.5), np.sum(np.abs(COMPLEX) >= 2))


def test_a_histogram_of_values_of_unknown_size_asks_for_a_range():
    with pytest.raises(InputError, match="give a range"):
        trace_block(HistogramProbe(), described([1.0], kind=Values))


@pytest.mark.parametrize("probe", [ConstellationProbe(skip=9), WaveformProbe(), SpectrumProbe(), HistogramProbe()])
def test_a_probe_passes_its_stream_on_even_if_it_is_short(probe):
    np.testing.assert_array_equal(check_block(probe, COMPLEX[:40].reshape(8, 5)), COMPLEX[:40].reshape(8, 5))
