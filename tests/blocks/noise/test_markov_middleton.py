"""Markov-Middleton noise against the class A density and the chain's mean stays."""

import math

import numpy as np
import pytest
from scipy import stats

from plcflow.blocks import MarkovMiddletonNoise
from plcflow.testing import check_block, run_block, trace_block

N = 1_000_000


def model(index, gamma, states=4):
    p = np.array([index**m / math.factorial(m) for m in range(states)])
    variances = np.arange(states) / index + gamma
    return p / p.sum(), variances * p.sum() / (p @ variances)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize(("index", "stay"), [(0.1, 0.9), (0.8, 0.0), (0.8, 0.95)])
def test_it_has_the_class_a_density_and_the_mean_stays(index, stay, dtype):
    block = MarkovMiddletonNoise(impulsive_index=index, gamma=0.02, stay=stay, variance=3)
    trace = trace_block(block, np.zeros((N // 1000, 1000), dtype))
    noise, hits = (trace.outputs[port].ravel() for port in ("out", "hits"))
    p, variances = model(index, 0.02)
    draws = N * (1 - stay) / 2
    for level in (0.05, 0.3, 1, 3, 6):
        share = p @ (2 * stats.norm.sf(level / np.sqrt(3 * variances / (noise.itemsize // 4))))
        assert np.mean(np.abs(noise.real) > level) == pytest.approx(share, abs=4 * (share / draws) ** 0.5)
    bursts = np.sum(hits[1:] > hits[:-1])
    assert np.sum(~hits) / bursts == pytest.approx(1 / ((1 - stay) * (1 - p[0])), rel=4 / bursts**0.5)
    assert np.sum(hits) / bursts == pytest.approx(1 / ((1 - stay) * p[0]), rel=4 / bursts**0.5)
    np.testing.assert_allclose(trace.streams["out"].noise_mixture(), [p, 3 * variances])
    assert trace.streams["out"].noise[0].is_bursty == (stay > 0)


def test_the_level_inside_a_burst_changes_only_at_a_draw():
    noise = run_block(MarkovMiddletonNoise(impulsive_index=1, gamma=0, stay=0.9, variance=1), np.zeros((1000, 1000)))[0]
    size, (p, variances) = np.abs(noise.ravel()), model(1, 0)
    spread = 2 / np.pi * (p @ variances - (p @ np.sqrt(variances)) ** 2)
    for lag in (1, 5, 20):
        assert np.cov(size[lag:], size[:-lag])[0, 1] == pytest.approx(spread * 0.9**lag, abs=0.004)


def test_a_batch_starts_in_the_steady_state_whatever_the_buffers():
    block = MarkovMiddletonNoise(impulsive_index=0.7, gamma=0.1, stay=0.99, variance=1)
    check_block(block, np.zeros((30, 500)))
    share = np.mean([run_block(block, np.zeros(1), seed=seed)[1][0] for seed in range(200)])
    assert share == pytest.approx(1 - model(0.7, 0.1)[0][0], abs=0.12)


def test_too_few_states_for_the_index_get_a_warning():
    given = {"impulsive_index": 3, "gamma": 0.1, "stay": 0.5, "variance": 1}
    assert "leave out 35%" in trace_block(MarkovMiddletonNoise(**given), np.zeros(4)).warnings[0]
    assert not trace_block(MarkovMiddletonNoise(**given, states=256), np.zeros(4)).warnings
