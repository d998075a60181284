"""Alpha-stable noise against its characteristic function, and the receivers that come after it."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import erfc

import plcflow
from plcflow import InputError
from plcflow.blocks import AlphaStableNoise, Awgn, BernoulliGaussianNoise
from plcflow.testing import described, run_block, trace_block

N = 200_000


def noise_of(dtype=np.float32, **parameters):
    trace = trace_block(AlphaStableNoise(**parameters), described(np.zeros((N // 1000, 1000), dtype), info_bits=0.5))
    return trace.outputs["out"].ravel(), trace.streams["out"]


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("alpha", [0.1, 0.5, 1, 1.5, 1.99, 2])
def test_the_noise_and_its_description_have_the_characteristic_function(alpha, dtype):
    noise, stream = noise_of(dtype, alpha=alpha, dispersion=0.7)
    weights, variances = stream.noise_mixture()
    for exponent in (0.3, 1, 2):
        t = (exponent / 0.7) ** (1 / alpha)
        for turn in (1, 1j, np.exp(0.7j)) if stream.is_complex else (1,):
            found = np.exp(1j * t * (noise.astype(complex) * turn).real).mean()
            assert abs(found - np.exp(-exponent)) < 4 / N**0.5
        told = weights @ np.exp(-variances * t**2 / (4 if stream.is_complex else 2))
        assert alpha < 0.5 or told == pytest.approx(np.exp(-exponent), abs=0.01)


def test_the_tail_and_its_description_are_cauchys():
    noise, stream = noise_of(alpha=1, dispersion=0.01)
    weights, variances = stream.noise_mixture()
    for level in (0.1, 1, 10):
        share = 2 * stats.cauchy(scale=0.01).sf(level)
        assert np.mean(np.abs(noise) > level) == pytest.approx(share, rel=4 / (N * share) ** 0.5)
        assert weights @ erfc(level / np.sqrt(2 * variances)) == pytest.approx(share, rel=0.03)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("alpha", [0.7, 1.4, 2])
def test_the_geometric_snr_is_that_of_the_mean_logarithm(alpha, dtype):
    noise, stream = noise_of(dtype, alpha=alpha, geometric_snr_db=10)
    logs = np.log(np.abs(noise.real.astype(float)))
    power = 0.5 if stream.is_complex else 1
    assert power / (2 * 1.78107 * np.exp(2 * logs.mean())) == pytest.approx(10, rel=8 * logs.std() / N**0.5)
    assert stream.noise_power == pytest.approx(0.1)
    assert noise_of(dtype, alpha=alpha, geometric_ebn0_db=10)[1].noise_power == pytest.approx(0.1 / power)


@pytest.mark.parametrize("alpha", [0.01, 0.1, 2 - 1e-12])
@pytest.mark.parametrize("snr_db", [-200, 0, 300, np.inf])
def test_samples_their_squares_and_the_description_are_finite(alpha, snr_db):
    noise, stream = noise_of(np.complex64, alpha=alpha, geometric_snr_db=snr_db)
    assert np.isfinite(np.sum(np.abs(noise) ** 2))
    assert np.isfinite(stream.noise_mixture()).all()
    assert stream.noise_mixture()[0].sum() == pytest.approx(1)


def test_later_impulses_take_the_geometric_variance_as_their_background():
    chain = [Awgn(variance=1), AlphaStableNoise(alpha=1, geometric_snr_db=0), BernoulliGaussianNoise(p=1, inr_db=10)]
    assert trace_block(chain, np.zeros(8)).streams["out"].noise[-1].power == pytest.approx(20)


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"alpha": 1}, "exactly one of"),
        ({"alpha": 2.1, "dispersion": 1}, "less than or equal to 2"),
        ({"alpha": 0.05, "dispersion": 100}, "geometric variance of 1e90"),
        ({"alpha": 1, "geometric_ebn0_db": 3}, "known number of bits"),
    ],
)
def test_a_level_that_cannot_be_is_refused(parameters, complaint):
    with pytest.raises((ValueError, InputError), match=complaint):
        run_block(AlphaStableNoise(**parameters), described(np.zeros(8), info_bits=None))


def run(tmp_path, blocks, *connections, frames=100):
    lines = ["blocks:", *(f"  {name}: {{type: {block}}}" for name, block in blocks.items()), "connections:"]
    lines += [*(f"  - {each}" for each in connections), f"stop: {{max_frames: {frames}, frame_errors: 1000000}}"]
    (tmp_path / "link.yaml").write_text("\n".join(lines))
    return plcflow.load(tmp_path / "link.yaml").run(workers=1)


def test_a_demapper_right_after_it_makes_the_nearest_points_errors_and_it_warns(tmp_path):
    blocks = {
        "source": "RandomBits, frame_bits: 2000",
        "mapper": "Mapper, modulation: 16qam",
        "noise": "AlphaStableNoise, alpha: 1, dispersion: 0.05",
        "demapper": "Demapper, like: mapper",
        "decide": "HardDecision",
        "errors": "ErrorCounter",
    }
    results = run(tmp_path, blocks, " -> ".join(blocks), "source -> errors.reference")
    tail = stats.cauchy(scale=0.05).sf(np.array([1, 3, 5]) / 10**0.5)
    assert results["errors.ber"][0] == pytest.approx(tail @ [3, 2, -1] / 4, rel=0.05)
    assert any("no variance" in each for each in results.warnings)


@pytest.mark.parametrize(("alpha", "real"), [(0.3, "false"), (1.2, "false"), (1.2, "true")])
def test_a_blanker_after_it_achieves_its_closed_form_with_no_warning(tmp_path, alpha, real):
    blocks = {
        "source": "RandomSymbols, modulation: qpsk, frame_symbols: 1022",
        "modulator": f"OfdmModulator, fft_size: 1024, real: {real}, first_carrier: 1",
        "noise": f"AlphaStableNoise, alpha: {alpha}, geometric_snr_db: 20",
        "blanker": "Blanker",
        "demodulator": "OfdmDemodulator, like: modulator",
        "meter": "SymbolMeter, modulation: qpsk",
    }
    results = run(tmp_path, blocks, " -> ".join(blocks), "source -> meter.reference", frames=300)
    assert results["meter.snr_db"][0] == pytest.approx(results["blanker.snr_db"][0], abs=0.25)
    assert results["meter.snr_db"][0] == pytest.approx(results["meter.theory_snr_db"][0], abs=0.25)
    assert not results.warnings


def test_users_blocks_around_it_give_finite_results_and_warnings(tmp_path):
    (tmp_path / "mine.py").write_text("import plcflow\n@plcflow.block\ndef bend(x):\n    return x + 0.02 * x * abs(x)")
    blocks = {
        "source": "RandomSymbols, modulation: qpsk, frame_symbols: 256",
        "modulator": "OfdmModulator, fft_size: 256",
        "bend": "mine.py:bend",
        "noise": "AlphaStableNoise, alpha: 0.1, geometric_snr_db: 20",
        "blanker": "Blanker",
        "demodulator": "OfdmDemodulator, like: modulator",
        "meter": "SymbolMeter, modulation: qpsk",
    }
    results = run(tmp_path, blocks, " -> ".join(blocks), "source -> meter.reference", frames=10)
    assert np.isfinite([results[f"meter.{name}"][0] for name in ("ser", "snr_db", "theory_snr_db")]).all()
    assert any("give it a threshold" in each for each in results.warnings)
