import numpy as np
import pytest
from scipy.signal import freqz

from plcflow import InputError
from plcflow.blocks import Fir, OfdmModulator
from plcflow.testing import check_block, described, run_block, trace_block


def gaussian(rng, size, is_complex):
    return rng.normal(size=2 * size).view(complex) if is_complex else rng.normal(size=size)


@pytest.mark.parametrize("length", [1, 2, 33, 128, 257, 1500])
@pytest.mark.parametrize("complex_taps", [False, True])
@pytest.mark.parametrize("complex_input", [False, True])
def test_it_equals_a_plain_convolution_however_the_stream_is_cut(length, complex_taps, complex_input):
    rng = np.random.default_rng(length)
    taps, x = gaussian(rng, length, complex_taps) / length**0.5, gaussian(rng, 30 * 701, complex_input)
    for delay, shape in ((0, (30, 701)), (length // 3, (150,))):
        part = x[: np.prod(shape)]
        y = check_block(Fir(taps=taps.tolist(), delay=delay), part.reshape(shape))
        assert y.shape == shape
        assert np.iscomplexobj(y) == (complex_taps or complex_input)
        np.testing.assert_allclose(y.ravel(), np.convolve(part, taps)[delay : delay + part.size], atol=2e-5)


def test_normalize_keeps_the_power_of_the_signal_in_its_own_band():
    items = 1j ** np.random.default_rng(1).integers(0, 4, (300, 40))
    chain = [OfdmModulator(fft_size=256, first_carrier=60, last_carrier=99), Fir(taps=[3, 2], normalize=True)]
    trace = trace_block(chain, items)
    assert trace.streams["out"].power == pytest.approx(40 / 256)
    assert np.mean(np.abs(trace.outputs["out"]) ** 2) == pytest.approx(40 / 256, rel=0.01)


def test_it_reports_its_gain_and_rms_delay_spread():
    metrics = trace_block(Fir(taps=[2, 0, 0, 0, 0, -1], sample_rate=1e6), np.ones(8)).metrics
    assert metrics == pytest.approx({"delay_spread": 2e-6, "delay_spread_samples": 2, "gain_db": 10 * np.log10(5)})


def test_its_frequency_response_is_scipys():
    taps, frequencies = [1, 0.5j, -0.2], np.linspace(-400, 400, 9)
    expected = freqz(taps, worN=frequencies, fs=1e3)[1] * np.exp(2j * np.pi * frequencies / 1e3)
    block = Fir(taps=taps, delay=1, sample_rate=1e3)
    np.testing.assert_allclose(block.frequency_response(frequencies), expected)
    stream = trace_block(block, np.ones(4)).streams["out"]
    np.testing.assert_allclose(stream.frequency_response(10), block.frequency_response(np.arange(10) * 100))


def test_bad_taps_are_refused():
    for parameters, cause in (({"taps": []}, "at least 1"), ({"taps": [1, 2], "delay": 2}, "below 2")):
        with pytest.raises(ValueError, match=cause):
            Fir(**parameters)
    with pytest.raises(ValueError, match="finite"):
        Fir(taps=[1, complex("nan")])
    for block, cause in (
        (Fir(taps=[0], normalize=True), "passes none"),
        (Fir(taps=[1e20]), "too large"),
        (Fir(taps=[1e200, 1]), "too large"),
        (Fir(taps=[1], sample_rate=2), "the stream's is 1"),
    ):
        with pytest.raises(InputError, match=cause):
            run_block(block, described([1.0], sample_rate=1))
