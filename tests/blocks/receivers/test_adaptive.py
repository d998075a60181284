import math

import numpy as np
import pytest

import plcflow
from plcflow import InputError, Packet, blocks
from plcflow.blocks import Adc, Agc, DecisionFeedbackEqualizer, LmsEqualizer
from plcflow.testing import check_block, described, run_block, trace_block

EQUALIZERS = [(LmsEqualizer, {"taps": 15}), (DecisionFeedbackEqualizer, {"taps": 6, "feedback": 2})]


def received(shape, noise=0.003):
    rng = np.random.default_rng(1)
    sent = rng.choice(blocks.Constellation.named("16qam").points, shape)
    echoed = np.convolve(sent.ravel(), [0.3j, 0.9, -0.4])[1:-1].reshape(shape)
    return echoed + (noise / 2) ** 0.5 * rng.normal(size=(*shape, 2)).view(complex)[..., 0], sent


@pytest.mark.parametrize(("kind", "taps"), EQUALIZERS)
def test_after_the_training_it_reads_neither_the_reference_nor_the_description_nor_the_level(kind, taps):
    x, sent = received((40, 500))
    equalizer = kind(modulation="16qam", training=3000, step=0.05, **taps)
    out, variance = check_block(equalizer, x, sent)
    assert np.mean(np.abs(out - sent)[10:-1] ** 2) == pytest.approx(variance[10:-1].mean(), rel=0.05)
    assert variance[10:].max() < 0.01
    hidden = np.where(np.arange(40)[:, None] < 6, sent, 0)
    assert np.array_equal(run_block(equalizer, described(x, gains=np.array([5j]), noise=9.0), hidden)[0], out)
    assert np.allclose(run_block(equalizer, x * 1e-6, sent)[0], out, atol=1e-4)
    assert all(np.isfinite(each).all() for each in run_block(equalizer, x * 0, sent))


@pytest.mark.parametrize(("kind", "taps"), EQUALIZERS)
def test_with_each_frame_it_follows_a_channel_that_is_new_in_each(kind, taps):
    x, sent = received((4, 2000))
    equalizer = kind(modulation="16qam", training=1000, step=0.2, each_frame=True, **taps)
    out, _ = check_block(equalizer, x * np.array([[1], [-3], [0.1j], [1]]), sent)
    assert np.mean(np.abs(out - sent)[:, 1000:-10] ** 2, axis=1).max() < 0.01


def test_a_packet_of_any_length_gets_its_own_gain_and_its_own_training():
    sent = [Packet(received((length,))[1]) for length in (900, 1500, 900)]
    x = [Packet(packet.data * gain) for packet, gain in zip(sent, (1, -20j, 0.1), strict=True)]
    levelled, _ = check_block(Agc(), x)
    assert [np.mean(np.abs(packet.data) ** 2) for packet in levelled] == pytest.approx([1] * 3, rel=1e-5)
    out, _ = check_block(LmsEqualizer(modulation="16qam", taps=3, step=0.3, training=300, each_frame=True), x, sent)
    assert max(np.abs(a.data - b.data)[300:].max() for a, b in zip(out, sent, strict=True)) < 1e-3


def test_an_equalizer_that_is_told_every_symbol_says_so():
    x, sent = received((2, 100))
    assert (
        "told every symbol" in trace_block(LmsEqualizer(modulation="16qam", taps=3, training=200), x, sent).warnings[0]
    )
    with pytest.raises(InputError, match="frames longer than the training"):
        run_block(LmsEqualizer(modulation="16qam", taps=3, training=100, each_frame=True), x, sent)


@pytest.mark.parametrize("variance", ["- equalizer.variance -> demapper.variance", ""])
def test_a_whole_receiver_that_is_told_nothing_lies_on_the_closed_form(write, variance):
    text = f"""
    blocks:
      source:    {{type: RandomBits, frame_bits: 2000}}
      mapper:    {{type: Mapper, modulation: qpsk}}
      line:      {{type: Gain, gain: 0.001-0.002j}}
      noise:     {{type: Awgn, ebn0_db: 6}}
      agc:       {{type: Agc, time_constant: 5000}}
      adc:       {{type: Adc, bits: 8, full_scale: 3}}
      equalizer: {{type: LmsEqualizer, like: mapper, taps: 3, step: 0.005, training: 4000}}
      demapper:  {{type: Demapper, like: mapper}}
      slicer:    {{type: HardDecision}}
      errors:    {{type: ErrorCounter}}
    connections:
      - source -> mapper -> line -> noise -> agc -> adc -> equalizer -> demapper -> slicer -> errors
      - mapper -> equalizer.reference
      - source -> errors.reference
      {variance}
    warmup_frames: 5
    batch_frames: 100
    stop: {{max_frames: 400}}
    """
    results = plcflow.load(write("link.yaml", text)).run(workers=1).to_dict()
    expected = 800_000 * math.erfc(10**0.3) / 2
    assert abs(results["points"][0]["metrics"]["errors"]["bit_errors"] - expected) < 4 * expected**0.5
    assert not results["warnings"]


def test_the_gain_control_settles_after_a_step_and_stops_at_its_limit():
    x = np.repeat([0.01, 10.0, 0.0], 3000)
    out, gain = check_block(Agc(power=4, time_constant=50, max_gain_db=60), x)
    assert out[[0, 2999, 5999]] == pytest.approx(2)
    assert out[3049] == pytest.approx(2 / math.sqrt(1 - 1 / math.e), rel=1e-3)
    assert gain[-1] == 1000
    with pytest.raises(InputError, match="Give time_constant"):
        run_block(Agc(), x)


def test_a_full_scale_sine_has_six_decibels_a_bit_and_gaussian_peaks_are_clipped():
    sine = trace_block(Adc(bits=10, full_scale=2), 2 * np.sin(np.arange(100_000)))
    assert sine.metrics == {"clipped": 0, "sqnr_db": pytest.approx(6.02 * 10 + 1.76, abs=0.1)}
    assert len(np.unique(sine.outputs["out"])) == 1024
    noise = trace_block(Adc(bits=10, full_scale=2), np.random.default_rng(1).normal(size=100_000))
    assert noise.metrics["clipped"] == pytest.approx(math.erfc(2**0.5), rel=0.05)
