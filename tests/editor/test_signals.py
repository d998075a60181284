"""The charts of a signal, against closed forms."""

import numpy as np
import pytest

from plcflow import Bits, Llrs, Samples, Stream
from plcflow.editor.signals import charts


def chart(name, items, kind, **description):
    (found,) = (each for each in charts(items, Stream(kind, **description)) if each["name"] == name)
    return np.array(found["series"][0]["points"]).T


@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_a_tone_shows_at_its_frequency_with_its_power(part):
    tone = part(3 * np.exp(2j * np.pi * np.arange(8192) / 8))
    frequency, level = chart("Spectrum", tone, Samples, sample_rate=8e6)
    assert frequency[level.argmax()] == 1e6
    assert np.sum(10 ** (level / 10)) / 512 == pytest.approx(np.mean(abs(tone) ** 2), rel=0.01)


def test_a_histogram_has_a_bar_for_each_whole_value():
    assert chart("Histogram", np.array([0, 1, 1, 1], np.uint8), Bits).tolist() == [[0, 1], [0.25, 0.75]]


@pytest.mark.parametrize("items", [np.zeros(1), np.zeros(40, complex), np.full(40, 1e30), np.full(17, -2.0)])
@pytest.mark.parametrize("kind", [Samples, Llrs])
def test_a_flat_signal_still_draws(items, kind):
    drawn = charts(items, Stream(kind))
    assert drawn
    assert all(np.isfinite(series["points"]).all() for each in drawn for series in each["series"])
