"""The everyday examples against closed forms and numpy, and what follows a random channel from draw to draw."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest, norm

import plcflow
from plcflow import Block, Flowgraph, InputError, Samples
from plcflow.blocks import BitLoading, Channel, MetricDistribution, RandomMultipathChannel

BASICS = Path(__file__).parents[2] / "flowgraphs" / "basics"
SPACING = 25e6 / 1024
CARRIERS = 11e6 + SPACING * np.arange(-369, 369)


def run(name, **settings):
    results = plcflow.load(BASICS / name, settings).run(workers=1)
    assert not results.warnings
    return results


def assert_ber(results, counter, expected):
    errors, bits = results[f"{counter}.bit_errors"], results[f"{counter}.bits"]
    assert np.all(np.abs(errors - expected * bits) < 4 * np.sqrt(expected * bits))


def test_papr_lies_near_the_closed_form():
    found = run("papr.yaml", carriers=256, oversampling=1, stop={"max_frames": 20_000})
    level_db = 10 * np.log10(-np.log(1 - 0.999 ** (1 / 256)))
    assert found["peaks.papr_db"][0] == pytest.approx(level_db, abs=0.25)  # 20 symbols lie above it


def test_the_relays_lie_on_their_closed_forms():
    found = run("relay.yaml", snr_db=[5, 10], stop={"max_frames": 100})
    snr = 10 ** (found["snr_db"] / 10)
    hop = norm.sf(np.sqrt(snr))
    assert_ber(found, "direct", norm.sf(np.sqrt(snr / 10**0.8)))
    assert_ber(found, "amplify", norm.sf(np.sqrt(snr**2 / (2 * snr + 1))))
    assert_ber(found, "decide", 2 * hop * (1 - hop))


def test_two_users_lie_on_their_closed_forms():
    found = run("two_users.yaml", snr_db=[8, 15], stop={"max_frames": 100})
    far, sigma = 10 ** (-found["far_loss_db"] / 20), 10 ** (-found["snr_db"] / 20)
    sums = [norm(near + far, sigma) for near in (1, -1)]  # on one axis, when the far user sends +1
    assert_ber(found, "near", (sums[0].cdf(0) + sums[1].sf(0)) / 2)
    assert_ber(found, "far", sum(y.cdf(-1) + y.cdf(1) - y.cdf(0) for y in sums) / 2)


def test_capacity_of_a_drawn_channel_is_numpys():
    found = plcflow.load(BASICS / "capacity.yaml", {"channels": 4, "line.draw": 7}).run(workers=1)
    snr = 10**0.5 * np.abs(RandomMultipathChannel(draw=7).frequency_response(CARRIERS)) ** 2
    floors = np.sort(1 / snr)
    level = np.min((len(snr) + np.cumsum(floors)) / np.arange(1, len(snr) + 1))
    assert found["flat.capacity"][0] == pytest.approx(SPACING * np.log2(1 + snr).sum(), rel=1e-3)
    assert found["filled.capacity"][0] == pytest.approx(SPACING * np.log2(np.maximum(level * snr, 1)).sum(), rel=1e-3)
    # Gray 16-QAM is two 4-PAMs, whose bits' information is integrated here.
    levels, z = np.array([3, 1, -1, -3]) / 5**0.5, np.linspace(-6, 6, 61)
    sent = np.sqrt(snr)[:, None] * levels
    likelihood = np.exp(-((sent[:, :, None, None] + z[:, None] - sent[:, None, None, :]) ** 2) / 2)
    bits = 0
    for labels in np.array([[0, 0, 1, 1], [0, 1, 1, 0]]):
        right = (likelihood * (labels[:, None] == labels)[:, None]).sum(axis=-1) / likelihood.sum(axis=-1)
        bits += 2 * (1 + np.average(np.log2(right), axis=2, weights=norm.pdf(z)).mean(axis=1)).sum()
    assert found["achieved.rate"][0] == pytest.approx(bits * 25e6 / (1024 + 160), rel=0.015)


class Fading(Block):
    """One Rayleigh gain for each batch."""

    inputs, outputs = {"in": Samples}, {"out": Samples}

    @property
    def redraws(self):
        return True

    def configure(self, x):
        self.gain = float(self.rng.rayleigh(0.5**0.5))
        return x.scaled(self.gain)

    def work(self, x):
        return self.gain * x

    def report(self):
        return {"gain": self.gain}


def faded(draws, **distribution):
    graph = Flowgraph(batch_frames=1, stop={"max_frames": draws}).add("source", "RandomBits", frame_bits=4000)
    graph.add("mapper", "Mapper", modulation="qpsk").add("line", Fading).add("noise", "Awgn", variance=0.2)
    graph.add("demapper", "Demapper", like="mapper").add("hard", "HardDecision").add("errors", "ErrorCounter")
    graph.add("gains", MetricDistribution, of="line", metric="gain", threshold=0.5)
    graph.add("rates", MetricDistribution, **{"of": "errors", "metric": "ber"} | distribution)
    return graph.connect(
        "source -> mapper -> line -> noise -> demapper -> hard -> errors", "source -> errors.reference"
    )


def test_each_draws_error_rate_is_that_of_its_gain_also_after_a_resume(tmp_path):
    faded(10).run({"plots": []}, workers=1, out=tmp_path)
    found = faded(40).run({"plots": []}, workers=1, out=tmp_path)
    gains, rates = found["gains.gain"][0], found["rates.ber"][0]
    expected = norm.sf(gains / 0.2**0.5)
    assert np.all(np.abs(rates - expected) < 4 * np.sqrt((expected + 1e-4) / 4000))
    assert found["rates.mean_ber"][0] == pytest.approx(found["errors.ber"][0])
    assert (found["rates.draws"][0], found["rates.p95_ber"][0]) == (40, np.percentile(rates, 95))
    outage = binomtest(int(np.sum(gains < 0.5)), 40)
    assert found["gains.share_below"][0] == outage.statistic
    np.testing.assert_allclose(found["gains.share_below_ci"][0], outage.proportion_ci())
    few = faded(40, keep=3).run(workers=1)
    assert (few["rates.ber"][0].tolist(), few["rates.mean_ber"]) == (rates[:3].tolist(), found["rates.mean_ber"])
    np.testing.assert_array_equal(few.plot("gains_gain").axes[0].lines[0].get_xdata()[1:], np.sort(gains))


@pytest.mark.parametrize(("metric", "message"), [("bre", "Did you mean ber"), ("ber_ci", "is not one number")])
def test_a_distribution_names_a_wrong_metric(metric, message):
    with pytest.raises(InputError, match=message):
        faded(2, metric=metric).run(workers=1)


def test_a_distribution_warns_if_nothing_is_drawn():
    assert "no block draws anew" in faded(2).run({"line.enabled": False}, workers=1).warnings[0]


def test_a_link_is_loaded_for_each_channel_that_it_meets():
    found = run("adaptive.yaml", channels=6)
    assert (found["errors.bits"][0], found["errors.bit_errors"][0]) == (600_000, 0)
    assert len(set(found["rates.bit_rate"][0])) == 6
    assert found["loading.bit_rate"][0] == pytest.approx(found["rates.bit_rate"].mean())
    assert run("adaptive.yaml", channels=2, **{"loading.gap_db": 5})["errors.ber"][0] > 1e-4  # it has little to spare


class Flat(Channel):
    """A user's random channel."""

    @property
    def redraws(self):
        return True

    def configure(self, samples):
        self.gain = self.rng.uniform(0.01, 1)
        return super().configure(samples)

    def frequency_response(self, frequencies):
        return np.full(np.shape(frequencies), self.gain)


@pytest.mark.parametrize("is_linked", [True, False])
def test_a_loading_without_a_modulator_follows_the_draws(is_linked):
    grid = {"carriers": 8, "first_frequency": 1e6, "spacing": 1e5, "mask_dbm_hz": -60, "noise_dbm_hz": -100}
    graph = Flowgraph(batch_frames=1, stop={"max_frames": 12}).add("line", Flat, sample_rate=5e6, enabled=is_linked)
    for name in "ab":
        graph.add(name, BitLoading, channel="line", gap_db=0, min_bits=1, **grid)
        graph.add(f"{name}_bits", MetricDistribution, of=name, metric="bits_per_symbol")
    if is_linked:
        graph.add("source", "RandomSymbols", modulation="qpsk", frame_symbols=64).connect("source -> line")
        graph.add("gains", MetricDistribution, of="line", metric="gain_db")
    found = graph.run(workers=1)
    bits = found["a_bits.bits_per_symbol"][0]
    assert (len(bits), len(set(bits)) > 2, found["b_bits.bits_per_symbol"][0].tolist()) == (12, True, bits.tolist())
    if is_linked:
        assert bits.tolist() == (8 * np.floor(np.log2(1 + 1e4 * 10 ** (found["gains.gain_db"][0] / 10)))).tolist()
