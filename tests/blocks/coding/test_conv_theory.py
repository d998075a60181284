"""The union bound against published distance spectra."""

import pytest

from plcflow.blocks import ConvTheory
from plcflow.blocks.coding.convolutional.code import ConvCode
from plcflow.blocks.coding.convolutional.theory import wrong_bits_by_distance
from plcflow.testing import run_block


def test_the_spectrum_of_the_k3_code_is_that_of_its_transfer_function():
    spectrum = wrong_bits_by_distance(ConvCode(["7", "5"]))  # D^5 / (1 - 2 D)^2
    assert spectrum.tolist() == [0] * 5 + [(k + 1) * 2**k for k in range(21)]


def test_the_spectra_of_the_k7_code_and_its_rate_3_4():
    assert wrong_bits_by_distance(ConvCode(["171", "133"]))[10:17:2].tolist() == [36, 211, 1404, 11633]
    punctured = wrong_bits_by_distance(ConvCode(["171", "133"], puncture=["101", "110"]))
    assert 3 * punctured[4:8] == pytest.approx([0, 42, 201, 1492])


def test_a_catastrophic_code_is_refused():
    with pytest.raises(Exception, match="no union bound"):
        run_block(ConvTheory(generators=["6", "5"], ebn0_db=5))
