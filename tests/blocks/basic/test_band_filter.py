import numpy as np
import pytest

from plcflow import InputError
from plcflow.blocks import BandFilter
from plcflow.testing import described, run_block


@pytest.mark.parametrize(("low", "high", "transition"), [(33, None, 18), (None, 120, 5), (40, 90, 40), (50, 51, 2)])
def test_it_is_flat_in_the_band_and_60_db_down_outside_with_no_delay(low, high, transition):
    block = BandFilter(low=low, high=high, transition=transition, sample_rate=400)
    gains = np.fft.rfft(np.fft.ifftshift(run_block(block, np.eye(1, 4000, 2000)[0])))
    frequencies, low, high = np.arange(2001) / 10, low or -999, high or 999
    assert np.abs(gains[(frequencies >= low) & (frequencies <= high)] - 1).max() < 1e-3
    assert np.abs(gains[(frequencies <= low - transition) | (frequencies >= high + transition)]).max() < 1e-3
    np.testing.assert_allclose(block.frequency_response(frequencies), gains, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give low or high"),
        ({"low": 50, "high": 40}, "low below high"),
        ({"low": 5}, "does not fit below"),
        ({"high": 195}, "past half the sample rate"),
        ({"low": 50, "transition": 1e-3}, "the most is 65536"),
    ],
)
def test_a_band_that_cannot_be_is_refused(settings, message):
    with pytest.raises((InputError, ValueError), match=message):
        run_block(BandFilter(**{"transition": 10} | settings), described(np.ones(9), sample_rate=400))
