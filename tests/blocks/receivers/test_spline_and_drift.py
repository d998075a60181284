import numpy as np
import pytest

from plcflow.blocks.dsp.real_bins import RealBins
from plcflow.blocks.receivers.estimation.drift import fit_drift, turn_back
from plcflow.blocks.receivers.estimation.spline import smoothed


@pytest.mark.parametrize("size", [384, 512, 3072])
def test_chosen_bins_are_those_of_numpys_transform(size):
    rng = np.random.default_rng(1)
    samples, weights = rng.standard_normal(9000, np.float32), rng.random(size + 21, np.float32)
    starts, bins = np.array([0, 777, 9000 - len(weights)]), np.arange(1, size // 2)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(len(weights)), bins) / size)
    wanted = [samples[start:][: len(weights)] * weights @ turns for start in starts]
    np.testing.assert_allclose(RealBins(size, bins)(samples, starts, weights), wanted, atol=1e-3)
    with pytest.raises(IndexError):
        RealBins(size, bins)(samples, starts + 1, weights)


def test_the_spline_is_the_mean_of_its_gaussian_process():
    rng = np.random.default_rng(2)
    bins = np.cumsum(np.r_[0, rng.integers(1, 4, 59)]).astype(float)
    weights = rng.uniform(20, 200, 60)
    measured = np.exp(0.1j * bins) + rng.standard_normal(120).view(complex) / np.sqrt(2 * weights)
    gains, errors, roughness = smoothed(np.diff(bins, prepend=0), measured, weights, np.ones(60))
    low, high = np.minimum.outer(bins, bins), np.maximum.outer(bins, bins)
    prior = 10 + 0.1 * low * high + roughness * low**2 * (3 * high - low) / 6  # a line, and an integrated walk
    smoother = prior @ np.linalg.inv(prior + np.diag(1 / weights))
    np.testing.assert_allclose(gains, smoother @ measured, atol=1e-3)
    np.testing.assert_allclose(errors, np.diag(smoother) / weights, rtol=1e-2)
    assert np.var(gains - np.exp(0.1j * bins)) < 0.4 * np.mean(1 / weights)


def test_a_drift_of_many_turns_is_found_and_taken_out():
    bins, times = np.r_[86:140, 168:215, 1028:1144], np.arange(1.0, 41)
    rows = np.exp(2j * np.pi * np.outer(times, 7e-5 * bins + 0.01)).astype(np.complex64)
    levers = np.outer(times, bins).ravel(), np.repeat(times, len(bins))
    clock, carrier = fit_drift(100 * rows.ravel().astype(complex), *levers, len(bins), np.array([1e6, 0, 1.0]))
    assert (clock, carrier) == pytest.approx((7e-5, 0.01), rel=1e-4)
    turn_back(rows, bins, clock * times, carrier * times)
    np.testing.assert_allclose(rows, 1, atol=1e-3)
