"""Small links as a new user writes them, against closed forms and the same links of library blocks."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import plcflow

LINKS = Path(__file__).with_name("links")


def run(name, **settings):
    return plcflow.load(LINKS / f"{name}.yaml", {k.replace("__", "."): v for k, v in settings.items()}).run(workers=1)


def q(x):
    return erfc(x / 2**0.5) / 2


def qpsk(ebn0_db):
    return q(np.sqrt(2 * 10 ** (ebn0_db / 10)))


def qam16(ebn0_db):
    d = np.sqrt(0.8 * 10 ** (ebn0_db / 10))
    return (3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4


ECHO_DB = 10 * np.log10(np.abs(np.fft.fft([1, 0, 0, 0.5], 256)) ** 2 / 1.25 * 256 / 264)


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("own_gain", qpsk(2)),
        ("own_echo", qam16(8 + ECHO_DB).mean()),
        ("add_echo", qam16(8 + ECHO_DB).mean()),
        ("own_agc", qam16(10)),
        ("own_pilots", 5.18e-3),  # QPSK's closed form on the data carriers of the 15-path channel
        ("add_diversity", qam16(5 + 10 * np.log10(2))),
        ("add_second_user", qpsk(6)),
        ("esn0_after_resampler", qpsk(6 - 10 * np.log10(80 / 64))),
    ],
)
def test_a_link_lies_on_its_closed_form(name, right):
    results = run(name)
    assert results.warnings == []
    assert results["errors.ber"][0] == pytest.approx(right, rel=4 / results["errors.bit_errors"][0] ** 0.5)


def test_the_tutorials_blanker_equals_the_librarys(write):
    text = (LINKS / "own_blanker.yaml").read_text().replace('"mine.py:MyBlanker", level', "Blanker, threshold")
    own, library = run("own_blanker"), plcflow.load(write("library.yaml", text)).run(workers=1)
    assert own.warnings == []
    assert own["errors.ber"][0] == pytest.approx(library["errors.ber"][0], rel=0.05)
    assert own["errors.ber"][0] == pytest.approx(8.8e-4, rel=0.1)


def test_carriers_after_a_filter_and_a_blanker_are_described_as_they_measure():
    results = run("blanker_after_filter")
    assert results["meter.theory_snr_db"][0] == pytest.approx(results["meter.snr_db"][0], abs=0.2)
    assert results["meter.snr_db"][0] == pytest.approx(13.9, abs=0.2)


def test_two_hops_with_one_seed_are_warned_of_and_the_advice_gives_the_closed_form(write):
    [warning] = run("like_noise").warnings
    assert warning.startswith("hop2:")
    assert "parameters_of" in warning
    assert plcflow.load(LINKS / "like_noise.yaml").check()["warnings"] == [warning]
    text = (LINKS / "like_noise.yaml").read_text().replace("like: hop1", "parameters_of: hop1")
    results = plcflow.load(write("hops.yaml", text)).run(workers=1)
    assert results.warnings == []
    assert results["errors.ber"][0] == pytest.approx(2 * qpsk(4) * (1 - qpsk(4)), rel=0.025)


def test_a_stream_split_over_two_lines_has_an_ambiguous_eb():
    assert [warning[:39] for warning in run("own_split").warnings] == [
        f"noise_{line}: Eb is ambiguous, since split s" for line in "ab"
    ]


@pytest.mark.parametrize("tail", ["drop", "pad", "error"])
def test_frames_that_a_squelch_drops_are_never_compared_with_others(tail):
    with pytest.raises(plcflow.RunError, match=r"(?s)errors\.in has slipped.*Does mine drop") as refusal:
        run("own_squelch", errors__tail=tail)
    assert "tail" not in refusal.value.hint


def test_an_equalizer_that_retrains_in_each_batch_is_warned_of_and_a_warm_up_mends_it():
    [warning] = run("own_lms", stop={"max_frames": 128}).warnings
    assert "crowd at the start" in warning
    assert "warmup_frames" in warning
    results = run("own_lms", warmup_frames=30, batch_frames=200, stop={"max_frames": 600})
    assert results.warnings == []
    assert results["errors.frames"][0] == 600
    assert results["errors.bit_errors"][0] == pytest.approx(2.9e-5 * 600 * 512, abs=9)


def test_a_deinterleaver_like_a_mapper_is_refused():
    with pytest.raises(plcflow.InputError, match=r"yaml:12: deinterleaver: like names a Mapper"):
        run("like_wrong_block")


def test_a_catastrophic_puncturing_is_warned_of():
    [warning] = plcflow.load(LINKS / "catastrophic_puncture.yaml").check()["warnings"]
    assert "the input 1010... sends only zeros" in warning


def test_a_code_over_a_small_field_runs_and_fails_as_often_as_theory_says(build):
    assert run("rs_small_field").points[0]["stopped_by"] == "max_frames"
    results = build(
        "source pack encoder unpack mapper noise demapper slicer repack decoder data errors",
        frames=20000,
        source={"frame_bits": 44},
        mapper={"modulation": "bpsk"},
        noise={"ebn0_db": 5},
        encoder={"type": "RsEncoder", "n": 15, "k": 11, "m": 4},
        decoder={"type": "RsDecoder", "like": "encoder"},
        **{name: {"type": "PackBits"} for name in ("pack", "repack")},
        **{name: {"type": "UnpackBits"} for name in ("unpack", "data")},
    ).run(workers=1)
    from scipy.stats import binom

    wrong_symbol = 1 - (1 - qpsk(5 + 10 * np.log10(11 / 15))) ** 4
    assert results["errors.fer"][0] == pytest.approx(binom.sf(2, 15, wrong_symbol), rel=0.11)
