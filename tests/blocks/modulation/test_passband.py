import math

import numpy as np
import pytest

import plcflow
from plcflow import InputError, Noise
from plcflow.blocks import Awgn, Downconverter, Fir, FrequencyShift, Gain, JoinPackets, MultipathChannel, Upconverter
from plcflow.testing import check_block, described, run_block, trace_block

UP = {"centre_frequency": 3.1e6, "baseband_rate": 4e6, "passband_rate": 15e6}


def white(count, seed=1):
    return np.random.default_rng(seed).normal(scale=0.5**0.5, size=(count, 2)).view(complex)[:, 0]


def power(x):
    return np.mean(np.abs(x.astype(complex)) ** 2)


def test_a_tone_comes_out_beside_the_carrier_and_goes_back():
    line = run_block(Upconverter(**UP, margin=0), np.exp(2j * np.pi * -1.3 / 4 * np.arange(800)))
    expected = 2**0.5 * np.cos(2 * np.pi * 1.8 / 15 * np.arange(3000))
    assert np.abs(line - expected)[300:-300].max() < 5e-3
    back = run_block(Downconverter(**UP), expected)
    assert np.abs(back - np.exp(2j * np.pi * -1.3 / 4 * np.arange(800)))[80:-80].max() < 5e-3


@pytest.mark.parametrize("roll_off", [0.05, 0.1, 0.5])
def test_every_sample_comes_back_from_the_first_to_the_last(roll_off):
    x = white(301)
    back = check_block([Upconverter(**UP, roll_off=roll_off), Downconverter()], x)
    assert np.abs(back - x).max() < 5e-3


@pytest.mark.parametrize(
    "line",
    [
        [Gain(gain=-0.5), Awgn(ebn0_db=10)],
        [MultipathChannel(preset="4-path"), Awgn(ebn0_db=10)],
        [Awgn(snr_db=3), Fir(taps=[1, 0.8, 0.3], delay=1), Awgn(esn0_db=20)],
    ],
)
def test_the_baseband_is_told_the_lines_channel_and_noise(line):
    x, before = white(60_000), [Fir(taps=[1, 0.5j]), Awgn(variance=0.02)]
    trace = trace_block([*before, Upconverter(**UP), *line, Downconverter()], x)
    told = trace.streams["out"]
    signal = np.convolve(x, told.response)[told.precursors :][: len(x)]
    rest = (trace.outputs["out"] - signal).reshape(-1, 8)
    assert not told.assumed_after
    assert power(signal) == pytest.approx(told.power, rel=0.02)
    found = np.mean(np.abs(np.fft.fft(rest, norm="ortho")) ** 2, axis=0)
    assert found == pytest.approx(sum(noise.spectrum(8) for noise in told.noise), rel=0.05)
    assert (told.info_bits, told.symbol_items, told.notes["centre_frequency"]) == (1, 1, 3.1e6)


def test_the_line_is_described_as_its_samples_are():
    trace = trace_block([Fir(taps=[1, 0.9j]), Upconverter(**UP), Fir(taps=[1, -1])], white(60_000))
    assert power(trace.outputs["out"]) == pytest.approx(trace.streams["out"].power, rel=0.02)


def test_the_gaps_between_packets_are_no_part_of_eb_on_the_line():
    x, line = white(40_000).reshape(20, -1), [JoinPackets(gap_items=3000), Upconverter(**UP)]
    eb = np.sum(run_block(line, x).astype(float) ** 2) / x.size
    assert eb / (2 * trace_block([*line, Awgn(ebn0_db=0)], x).streams["out"].noise_power) == pytest.approx(1, rel=0.02)


def test_of_another_real_signal_it_describes_the_part_in_its_band():
    real = described(2**0.5 * white(100_000).real, noise=Noise((0.0, 2.0), (0.9, 0.1)))
    trace = trace_block(Downconverter(**UP), real)
    told = trace.streams["out"]
    assert power(trace.outputs["out"]) == pytest.approx(told.power, rel=0.02)
    assert (told.noise_power, bool(told.assumed_after)) == (pytest.approx(0.2 * 8 / 15), True)


CHAINS = {
    "gain": "turn -> noise",
    "shift": "shift -> noise -> back",
    "passband": "up -> noise -> down",
    "noise after": "up -> down -> noise",
    "own block": "up -> mine -> noise -> down",
    "ofdm": "ofdm -> turn -> up -> noise -> down -> carriers",
    "ofdm shifted": "ofdm -> shift -> up -> noise -> down -> back -> carriers",
}
BLOCKS = {
    "turn": "{type: Gain, gain: 0.3-2j}",
    "shift": "{type: FrequencyShift, frequency: 123 kHz, sample_rate: 4 MHz}",
    "back": "{type: FrequencyShift, frequency: -123 kHz}",
    "up": "{type: Upconverter, centre_frequency: 3.1 MHz, baseband_rate: 4 MHz, passband_rate: 15 MHz}",
    "down": "{type: Downconverter}",
    "mine": "{type: 'mine.py:Triple'}",
    "ofdm": "{type: OfdmModulator, fft_size: 50}",
    "carriers": "{type: OfdmDemodulator, like: ofdm}",
    "noise": "{type: Awgn, ebn0_db: 4}",
}
MINE = """
from plcflow import Block, Samples
class Triple(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}
    def work(self, x):
        return -3 * x
"""


@pytest.fixture
def through(write):
    def run(chain, modulation="qpsk"):
        write("mine.py", MINE)
        own = "".join(f"  {name}: {BLOCKS[name]}\n" for name in chain.split(" -> "))
        text = f"""\
blocks:
  source: {{type: RandomBits, frame_bits: 1000}}
  mapper: {{type: Mapper, modulation: {modulation}}}
{own}  demapper: {{type: Demapper, like: mapper}}
  slicer: {{type: HardDecision}}
  errors: {{type: ErrorCounter}}
connections:
  - source -> mapper -> {chain} -> demapper -> slicer -> errors
  - source -> errors.reference
stop: {{max_frames: 400}}
"""
        return plcflow.load(write("link.yaml", text)).run(workers=1).to_dict()

    return run


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("chain", CHAINS)
def test_a_link_stays_on_its_closed_form(chain, modulation, through):
    results = through(CHAINS[chain], modulation)
    expected = 400_000 * math.erfc(10**0.2) / 2
    assert abs(results["points"][0]["metrics"]["errors"]["bit_errors"] - expected) < 3.5 * expected**0.5
    assert not results["warnings"]


def test_a_shift_that_nothing_undoes_is_warned_of(through):
    assert "after shift" in through("shift -> noise")["warnings"][0]


def test_a_shift_keeps_its_phase_across_frames_and_moves_the_described_spectrum():
    x = white(60_000).reshape(-1, 100)
    shift = FrequencyShift(frequency=-0.2345678, sample_rate=1)
    expected = x * np.exp(-2j * np.pi * 0.2345678 * np.arange(x.size)).reshape(x.shape)
    assert np.abs(check_block(shift, x) - expected).max() < 1e-6
    trace = trace_block([Fir(taps=[1, 1]), shift, Fir(taps=[1, 1j])], x)
    assert power(trace.outputs["out"]) == pytest.approx(trace.streams["out"].power, rel=0.02)


def test_a_complex_gain_is_read_as_people_write_it():
    assert {Gain(gain=each).gain for each in (1 - 2j, "1-2j", "1 - 2i", "(1-2j)", np.complex64(1 - 2j))} == {1 - 2j}
    for wrong in ("1 2j", "inf", "nanj", [1, 2], 1e19j, None):
        with pytest.raises(ValueError, match="it should be"):
            Gain(gain=wrong)


def test_real_noise_that_becomes_complex_is_warned_of():
    for block in (Gain(gain=1j), FrequencyShift(frequency=1, sample_rate=8), Upconverter(**UP)):
        assert "along one axis" in trace_block(block, described(np.ones(8), noise=0.1)).warnings[0]


@pytest.mark.parametrize(
    ("block", "x", "cause"),
    [
        (Upconverter(**UP | {"centre_frequency": 2e6}), [1j], "runs from -200000 to"),
        (Upconverter(**UP | {"passband_rate": 10e6}), [1j], r"holds 0 to 5e\+06 Hz"),
        (Upconverter(passband_rate=15e6, baseband_rate=4e6), [1j], "Give centre_frequency"),
        (Upconverter(**UP), described([1j], sample_rate=1e6), "but the stream's is 1000000"),
        (Downconverter(**UP), [1j], "these samples are complex"),
        (Downconverter(centre_frequency=3e6), [1.0], "Give baseband_rate"),
        (FrequencyShift(frequency=1), [1j], "no sample rate"),
        (FrequencyShift(frequency=5, sample_rate=8), [1j], "more than half the sample rate"),
        (Gain(gain=1j), described([1.0], kind=plcflow.Llrs), "LLRs are real"),
    ],
)
def test_what_cannot_be_converted_is_refused(block, x, cause):
    with pytest.raises(InputError, match=cause):
        run_block(block, x)
