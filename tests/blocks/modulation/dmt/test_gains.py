"""Coding gains in theory, and gaps as measured."""

import numpy as np
import pytest
from scipy.stats import binom

from plcflow import RunError
from plcflow.blocks import Awgn, CodingGain, GapMeter, LoadedDemapper, LoadedMapper
from plcflow.blocks.modulation.dmt.gaps import MEASURED_GAPS_DB, uncoded_gap_db
from plcflow.testing import run_block


@pytest.mark.parametrize(("tones_per_byte", "gain_db"), [(1, 4.94), (2, 4.44), (3, 4.17)])
def test_the_reed_solomon_gain_solves_eq_8(tones_per_byte, gain_db):
    found = run_block(CodingGain(tones_per_byte=tones_per_byte, loss_db=1))
    wrong = 2 * tones_per_byte * found["rs_input_ber"]
    assert wrong * binom.sf(7, 239, wrong) == pytest.approx(2 * tones_per_byte * 1e-7)
    assert found["rs_gain_db"] == pytest.approx(gain_db, abs=0.005)
    assert found["uncoded_gap_db"] == pytest.approx(9.8, abs=0.05)
    assert found["gain_db"] == pytest.approx(4.5 + gain_db - 1, abs=0.005)


def test_no_parity_gives_no_gain():
    assert run_block(CodingGain(n=100, k=100))["rs_gain_db"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 10, 15])
def test_an_uncoded_gap_gives_its_error_rate(size):
    mapper, data = LoadedMapper(bits=size, tones=1000), np.random.default_rng(1).integers(0, 2, 3_000_000, np.uint8)
    noise = Awgn(snr_db=uncoded_gap_db(size, 1e-3) + 10 * np.log10(2**size - 1))
    errors = np.count_nonzero(run_block([mapper, noise, LoadedDemapper(like=mapper)], data).ravel() != data)
    assert errors == pytest.approx(3000, abs=4 * (3 * 3000) ** 0.5)  # a wrong point has a few wrong bits


@pytest.mark.parametrize("size", range(2, 16))
def test_the_stored_gaps_are_what_the_meter_measures(size):
    """600 symbols give over 300 error events at each level, which is 0.025 dB."""
    assert run_block(GapMeter(bits=size, symbols=600))["gap_db"] == pytest.approx(MEASURED_GAPS_DB[size], abs=0.08)


def test_the_meter_finds_a_gap_below_its_first_guess():
    found = run_block(GapMeter(bits=2, symbols=100, ber=1e-3, k=120))
    assert found["gap_db"] < -1
    wrong = found["byte_error_rate"]
    assert 1 / 3 < found["rs_input_ber"] * binom.sf(59, 239, wrong) / 1e-3 < 3


def test_too_few_symbols_give_no_gap():
    with pytest.raises(RunError, match="Raise symbols"):
        run_block(GapMeter(symbols=5))
