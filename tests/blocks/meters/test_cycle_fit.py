"""NoiseFit on recordings that numpy makes from a model which it is not told."""

import numpy as np
import pytest
from scipy import signal

import plcflow
from plcflow import InputError, RunError
from plcflow.blocks import CyclostationaryNoise, NoiseFit
from plcflow.testing import check_block, described, run_block, trace_block

RATE = 400e3
SHARES, LEVELS_DB = (0.7, 0.25, 0.05), (0, 10, 22)
DENOMINATORS = ([1, -0.8], [1, -0.97, 0.81], [1, 0.3])
PARAMETERS = ("mains_frequency", "phase_degrees", "shares", "levels_db", "frequencies", "spectra_db")


def recording(shares=SHARES, levels_db=LEVELS_DB, filters=DENOMINATORS, mains=50.2, seconds=1.0, wander=0.0, turn=0):
    """The samples, which are complex with a `turn` of their spectra, and each one's region."""
    rng, t = np.random.default_rng(1), np.arange(int(RATE * seconds)) / RATE
    regions = np.cumsum(shares)[:-1].searchsorted((0.37 + 2 * mains * t + wander * np.sin(8 * t / seconds)) % 1)
    white = rng.normal(size=len(t)) + (1j * rng.normal(size=len(t)) if turn else 0)
    parts = [signal.lfilter([1], each, white) for each in filters]
    x = np.choose(regions, [part / part.std() * 10 ** (db / 20) for part, db in zip(parts, levels_db, strict=True)])
    return x * np.exp(2j * np.pi * turn * t) if turn else x, regions


def fitted(x, **parameters):
    return run_block(NoiseFit(**parameters), described(x, sample_rate=RATE))


@pytest.mark.parametrize(("mains", "turn", "scale"), [(50.2, 0, 1e-5), (59.93, 30e3, 1e4)])
def test_it_recovers_the_period_the_regions_and_their_spectra(mains, turn, scale):
    x, regions = recording(mains=mains, turn=turn)
    fit = fitted(scale * (x + 7))
    assert (fit["cycle"], fit["regions"]) == ("found", 3)
    assert fit["mains_frequency"] == pytest.approx(mains, abs=0.001)
    np.testing.assert_allclose(fit["shares"], SHARES, atol=0.001)
    np.testing.assert_allclose(fit["levels_db"], LEVELS_DB, atol=0.2)
    hertz = np.array(fit["frequencies"]) - (RATE / 2 + turn if turn else 0)
    for share, denominator, spectrum_db in zip(SHARES, DENOMINATORS, fit["spectra_db"], strict=True):
        truth = np.abs(signal.freqz([1], denominator, hertz, fs=RATE)[1]) ** 2
        error_db = spectrum_db - 10 * np.log10(truth / truth.mean())
        assert np.sqrt(np.mean(error_db**2)) < 1.5 * 4.34 * (256 / len(x) / share) ** 0.5
    watts = np.mean(10 ** (np.array(fit["region_2_dbm_hz"]) / 10)) / 1e3 * (RATE if turn else RATE / 2)
    assert 50 * watts == pytest.approx(10 * scale**2, rel=0.05)
    twin = CyclostationaryNoise(**{name: fit[name] for name in PARAMETERS}, variance=fit["variance"])
    trace = trace_block(twin, described(np.zeros_like(x), sample_rate=RATE))
    assert np.mean(trace.outputs["hits"] != (regions == 2)) < 0.001
    assert np.var(trace.outputs["out"][regions == 1]) == pytest.approx(10 * scale**2, rel=0.06)
    assert not trace.warnings


@pytest.mark.parametrize(
    "model",
    [
        {"shares": (0.6, 0.4), "levels_db": (0, 0.2), "filters": ([1, -0.6], [1, 0.6])},
        {"shares": (0.6, 0.4), "levels_db": (0, 1.5), "filters": ([1], [1])},
        {"shares": (0.995, 0.005), "levels_db": (0, 25), "filters": ([1, -0.5], [1])},
        {"shares": (0.5, 0.2, 0.2, 0.1), "levels_db": (0, 40, 5, 30), "filters": (*DENOMINATORS, [1])},
        {"shares": SHARES, "seconds": 0.1},
        {"shares": SHARES, "seconds": 2, "wander": 0.05},
    ],
    ids=["colour alone", "faint", "spike", "steep", "short", "wandering"],
)
def test_it_finds_regions_that_are_hard_to_see(model):
    np.testing.assert_allclose(fitted(recording(**model)[0])["shares"], model["shares"], atol=0.003)


def bursts_and_tones(length):
    rng, t = np.random.default_rng(2), np.arange(length) / RATE
    bursts = 30 * np.repeat(rng.random(length // 200) < 0.02, 200) * rng.normal(size=length)
    return bursts + 5 * np.sin(2 * np.pi * 63_337 * t) + 5 * np.sin(2 * np.pi * 74_011 * t)


def test_bursts_and_tones_neither_hide_a_cycle_nor_make_one():
    x = recording(seconds=0.5)[0]
    np.testing.assert_allclose(fitted(x + bursts_and_tones(len(x)))["shares"], SHARES, atol=0.003)
    steady = recording((1,), (0,), DENOMINATORS[:1], seconds=0.5)[0]
    for x in (steady, steady + bursts_and_tones(len(steady))):
        fit = fitted(x)
        assert (fit["cycle"], fit["shares"], "mains_frequency" in fit) == ("none", [1], False)


def test_it_takes_another_mains_and_a_number_of_regions_whatever_the_buffers():
    x = described(recording(mains=410, seconds=0.05)[0], sample_rate=RATE)
    fit = check_block(NoiseFit(mains_frequency="400 Hz", regions=2), x)
    assert fit["mains_frequency"] == pytest.approx(410, abs=0.1)
    np.testing.assert_allclose(fit["shares"], [0.7, 0.3], atol=0.01)


def test_it_says_why_it_made_no_fit_and_when_hum_swamps_one(tmp_path):
    x = recording(seconds=0.2)[0]
    assert fitted(x[:20_000])["cycle"] == "not fitted: it takes 0.09 s of samples, and there are 0.05 s"
    assert "silent" in fitted(0 * x)["cycle"]
    assert "below 16640 Hz" in run_block(NoiseFit(), described(x, sample_rate=8e3))["cycle"]
    with pytest.raises(InputError, match="without a sample rate"):
        run_block(NoiseFit(regions=3), x)
    with pytest.raises(RunError, match="no model to write"):
        fitted(x[:100], path=tmp_path / "model.yaml")
    hum = 100 * np.sin(2 * np.pi * 50.2 * np.arange(len(x)) / RATE)
    assert "filter it out" in trace_block(NoiseFit(), described(x + hum, sample_rate=RATE)).warnings[0]


def test_the_saved_model_is_a_block_at_another_sample_rate(tmp_path):
    recording(seconds=0.5)[0].astype(np.float32).tofile(tmp_path / "line.f32")
    (tmp_path / "learn.yaml").write_text("""
blocks:
  line: {type: FileSource, path: line.f32, sample_rate: 400 kHz}
  fit:  {type: NoiseFit, path: model.yaml}
connections: [line -> fit]
""")
    (tmp_path / "use.yaml").write_text("""
blocks:
  source:  {type: RandomBits, frame_bits: 2000, bit_rate: 200 kHz}
  mapper:  {type: Mapper, modulation: bpsk}
  silence: {type: Gain, gain: 0}
  noise:   {type: model.yaml, variance: 3}
  fit:     {type: NoiseFit}
connections: [source -> mapper -> silence -> noise -> fit]
batch_frames: 100
stop: {max_frames: 100}
""")
    assert not plcflow.load(tmp_path / "learn.yaml").run(workers=1).warnings
    again = plcflow.load(tmp_path / "use.yaml").run(workers=1)
    assert again["fit.variance"][0] == pytest.approx(3, rel=0.05)
    np.testing.assert_allclose(again["fit.shares"][0], SHARES, atol=0.003)


ODD = {
    "clicks": lambda n, w: n % 200 == 7,
    "one click": lambda n, w: n == 1000,
    "gated": lambda n, w: w * (n % 200 < 50),
    "square": lambda n, w: n % 200 < 100,
    "keyed tone": lambda n, w: np.exp(1j * n) * (n % 199 < 30),
    "stops": lambda n, w: w * (1 + 9 * (n % 200 < 50)) * (n < 2000),
    "one bit": lambda n, w: np.rint(w * (0.2 + (n % 200 < 50))),
    "huge": lambda n, w: 1e30 * w * (1 + 9 * (n % 200 < 50)),
}


@pytest.mark.parametrize("regions", [None, 1, 16])
@pytest.mark.parametrize("name", ODD)
def test_whatever_it_is_given_its_parameters_make_a_block(name, regions):
    x = described(ODD[name](np.arange(4000), np.random.default_rng(1).normal(size=4000)) * 1.0, sample_rate=20e3)
    fit = run_block(NoiseFit(regions=regions, fft_size=16), x)
    if "shares" in fit:
        block = CyclostationaryNoise(**{name: fit[name] for name in PARAMETERS if name in fit}, variance=1)
        assert np.isfinite(run_block(block, x)[0]).all()
    else:
        assert name == "huge"
