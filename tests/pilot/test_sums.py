"""Add, for paths, branches, users and interferers."""

import numpy as np
import pytest
from scipy.special import erfc

BITS = 200 * 1536
QPSK = {"mapper": {"modulation": "qpsk"}, "other": {"type": "RandomBits", "frame_bits": 1536}, "add": {"type": "Add"}}
QPSK |= {"other_mapper": {"type": "Mapper", "modulation": "qpsk"}, "noise": {"ebn0_db": 4}}


@pytest.mark.parametrize("kind", ["Add", "own:Combine"])
@pytest.mark.parametrize("port", ["in", "in2"])
def test_an_interferer_is_noise_and_no_part_of_eb(build, told, kind, port):
    graph = build(
        f"source mapper line add.{port} noise demapper slicer errors",
        f"other other_mapper other_line add.{'in2' if port == 'in' else 'in'}",
        **QPSK | {"add": {"type": kind}},
        line={"type": "Fir", "taps": [2j]},
        other_line={"type": "Gain", "gain": 0.5},
    )
    assert told(graph, "noise").power == pytest.approx(4)
    assert told(graph, "demapper").item_gains() == pytest.approx(2j, abs=0.01)
    assert told(graph, "demapper").noise_power == pytest.approx(0.25 + 2 / 10**0.4, rel=0.02)
    assert "Eb and Es are those of mapper" in str(graph.check()["measured"])


@pytest.mark.parametrize("gain", [-1, 0.5])
def test_two_users_that_are_both_counted_each_get_their_channel(build, gain):
    results = build(
        "source mapper ofdm add noise deofdm demapper slicer errors",
        "other other_mapper other_ofdm line add.in2",
        "noise other_deofdm other_demapper other_slicer other_errors",
        "other other_errors.reference",
        **QPSK,
        ofdm={"prefix": 0, "last_carrier": 63},
        other_ofdm={"type": "OfdmModulator", "parameters_of": "ofdm", "first_carrier": 64, "last_carrier": 127},
        line={"type": "Gain", "gain": gain},
        other_deofdm={"type": "OfdmDemodulator", "like": "other_ofdm"},
        other_demapper={"type": "Demapper", "like": "mapper"},
        other_slicer={"type": "HardDecision"},
        other_errors={"type": "ErrorCounter"},
    ).run(workers=1)
    assert results["errors.ber"][0] == pytest.approx(erfc(10**0.2) / 2, rel=0.065)
    assert results["other_errors.ber"][0] == pytest.approx(erfc(abs(gain) * 10**0.2) / 2, rel=0.065)
    assert ["Eb is that of mapper, and other_mapper" in each for each in results.warnings] == [True] * (gain != -1)


def test_paths_add_in_amplitude_and_so_does_the_noise_that_both_carry(build, told):
    graph = build(
        "source mapper noise add hiss demapper slicer errors",
        "noise path add.in2",
        **QPSK,
        path={"type": "Gain", "gain": -0.75},
        hiss={"type": "Awgn", "snr_db": 10},
    )
    assert told(graph, "hiss").power == pytest.approx(1 / 16)
    assert told(graph, "demapper").noise_power == pytest.approx((0.5 / 10**0.4 + 0.1) / 16, rel=0.02)


def test_two_branches_with_one_seed_are_warned_of_but_two_links_are_not(build):
    chains = ("source mapper noise add demapper slicer errors", "mapper twin add.in2")
    for twin in ({"type": "Awgn", "like": "noise"}, {"type": "own:Noisy", "variance": 1, "like": "noise"}):
        [warning] = build(*chains, **QPSK, twin=twin, frames=2).run(workers=1).warnings
        assert warning.startswith("twin: through `like` it draws the same random numbers as noise")
    apart = ("source mapper noise demapper slicer errors", "mapper twin meter", "mapper meter.reference")
    parts = {"twin": {"type": "Awgn", "like": "noise"}, "meter": {"type": "SymbolMeter", "like": "mapper"}}
    assert build(*apart, **parts, frames=2).run(workers=1).warnings == []


@pytest.mark.parametrize(
    ("middle", "carriers"),
    [
        ("clipper noise impulses blanker", {}),
        ("clipper noise", {"first_carrier": -16, "last_carrier": 15}),
        ("up noise down", {}),
    ],
)
def test_library_chains_outside_their_closed_forms_are_described_as_they_measure(build, middle, carriers):
    results = build(
        f"source mapper ofdm {middle} deofdm meter",
        "mapper meter.reference",
        frames=1000,
        ofdm=carriers,
        noise={"ebn0_db": 20},
        clipper={"type": "Clipper", "threshold": 1.3 * (0.5 if carriers else 1)},
        blanker={"type": "Blanker"},
        up={"type": "Resampler", "sample_rate": 50e6},
        down={"type": "Resampler", "sample_rate": 25e6},
        meter={"type": "SymbolMeter", "like": "mapper"},
    ).run(workers=1)
    assert results.warnings == []
    if "up" in middle:  # its nulls rule the SNR, and the noise is near enough Gaussian for the closed form
        assert results["meter.ser"][0] == pytest.approx(results["meter.theory_ser"][0], rel=0.05)
    else:
        assert results["meter.snr_db"][0] == pytest.approx(results["meter.theory_snr_db"][0], abs=0.15)
        assert np.isfinite(results["meter.gain"][0])


def test_two_users_with_the_same_data_are_warned_of(build):
    chains = ("source mapper add noise demapper slicer errors", "other other_mapper add.in2")
    parts = QPSK | {"other": {"type": "RandomBits", "like": "source"}}
    assert "other: through `like`" in str(build(*chains, **parts, frames=2).run(workers=1).warnings)


def test_an_interferer_is_no_part_of_the_background_that_inr_refers_to(build, told):
    graph = build(
        "source mapper add noise impulses demapper slicer errors",
        "other other_mapper add.in2",
        **QPSK | {"noise": {"type": "Awgn", "variance": 0.01}},
        impulses={"type": "BernoulliGaussianNoise", "p": 1, "inr_db": 20},
    )
    assert told(graph, "demapper").noise_power == pytest.approx(1 + 0.01 + 1, rel=0.02)
