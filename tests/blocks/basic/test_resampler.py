import numpy as np
import pytest

from plcflow import InputError
from plcflow.blocks import Awgn, Fir, OfdmDemodulator, OfdmModulator, OneTapEqualizer, Resampler
from plcflow.testing import check_block, described, run_block, trace_block

RATES = [(1, 2), (2, 1), (50, 64), (100, 62.5), (48, 44.1), (1, 17), (25, 1), (10000, 10001)]


def tone(frequency, rate, length):
    return np.exp(2j * np.pi * frequency / rate * np.arange(length))


@pytest.mark.parametrize(("old", "new"), RATES)
def test_a_tone_in_the_band_is_the_same_tone_at_the_new_rate(old, new):
    low, length = min(old, new), round(400 * max(1, old / new))
    for share in (0, 0.13, -0.31, 0.45):
        y = run_block(Resampler(sample_rate=new), described(tone(share * low, old, length), sample_rate=old))
        assert len(y) == round(length * new / old)
        assert np.abs(y - tone(share * low, new, len(y)))[len(y) // 4 : -len(y) // 4].max() < 10 ** (0.001 / 20) - 1


@pytest.mark.parametrize(("old", "new"), [(2, 1), (100, 62.5), (25, 1)])
def test_what_would_alias_is_90_db_down(old, new):
    for frequency in np.linspace(new / 2, old / 2, 20) * 0.999 + new / 2000:
        y = run_block(Resampler(sample_rate=new), described(tone(frequency, old, 200 * old // 1), sample_rate=old))
        assert np.abs(y[70:-70]).max() < 10 ** (-90 / 20)


@pytest.mark.parametrize(("old", "new"), [(3, 7), (7, 3), (5, 5), (40, 1)])
@pytest.mark.parametrize("length", [0, 1, 500])
def test_buffers_do_not_matter_and_no_time_is_lost(old, new, length):
    x = described(np.random.default_rng(1).normal(size=length), sample_rate=old)
    assert len(check_block(Resampler(sample_rate=new), x)) == round(length * new / old)


@pytest.mark.parametrize("new", [0.3, 2.5])
def test_the_described_signal_and_noise_powers_are_those_measured(new):
    white = described(np.random.default_rng(1).normal(size=200_000), sample_rate=1.0)
    signal = trace_block([Fir(taps=[1, -0.6]), Resampler(sample_rate=new)], white)
    assert signal.outputs["out"].var() == pytest.approx(signal.streams["out"].power, rel=0.025)  # 4 sigma
    silence = described(np.zeros(200_000), sample_rate=1.0)
    noise = trace_block([Awgn(variance=2), Fir(taps=[1, 0.8]), Resampler(sample_rate=new)], silence)
    assert noise.outputs["out"].var() == pytest.approx(noise.streams["out"].noise_power, rel=0.025)


def test_an_equalizer_knows_a_channel_that_was_met_at_another_rate():
    items = np.random.default_rng(1).choice([1, -1, 1j, -1j], (12, 200))
    modulator = OfdmModulator(fft_size=512, prefix=128, first_carrier=-100, last_carrier=99, sample_rate=2e6)
    line = [Resampler(sample_rate=5e6), Fir(taps=[0.2j, 0, 0, 1, 0, 0, 0, -0.5], delay=1), Resampler(sample_rate=2e6)]
    trace = trace_block([modulator, *line, OfdmDemodulator(like=modulator), OneTapEqualizer()], items)
    assert np.abs(trace.outputs["out"] - items).max() < 0.05


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(None, 1, "no sample rate"), (1, 1e4, "1000 times apart"), (1e6, 1e6 + 10, "nearest rate .* is 1000000")],
)
def test_rates_that_cannot_be_joined_are_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        run_block(Resampler(sample_rate=new), described([1.0], sample_rate=old))


def test_a_tolerance_allows_an_odd_rate_and_an_unknown_rate_can_be_assumed():
    tone = np.sin(np.arange(2000) / 10)
    with pytest.raises(InputError, match="needs whole numbers above"):
        run_block(Resampler(sample_rate=400e3), described(tone, sample_rate=400_012))
    near = run_block(Resampler(sample_rate=400e3, tolerance_ppm=31), described(tone, sample_rate=400_012))
    np.testing.assert_allclose(near[100:1900], np.sin(np.arange(100, 1900) * 1.00003 / 10), atol=0.007)
    np.testing.assert_allclose(run_block(Resampler(sample_rate=400e3, assume_rate=True), tone), tone, atol=1e-7)
