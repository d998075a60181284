"""`rare` against closed forms, and the links that it must refuse or doubt."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import norm, poisson

import plcflow
from plcflow import Block, Samples
from plcflow.rare.tape import Tape
from plcflow.report.series import plots_of, series_of
from plcflow.sweep.estimates import compared_along

RARE = {"rare": {"along": "ebn0_db"}, "stop": {"precision": 0.6, "max_frames": 2000}}
AWGN = ("Awgn", {"ebn0_db": "$ebn0_db"})


def tail(ebn0_db, variance=1.0):
    return ndtr(-np.sqrt(2 * 10 ** (ebn0_db / 10) / variance))


class Own(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, x):
        return x


class Laplace(Own):
    scale: float

    def work(self, x):
        return x + self.rng.laplace(0, self.scale, x.shape)


class Spikes(Own):
    def work(self, x):
        return np.where(self.rng.random(x.shape) < 1e-9, -x, x)


class Echo(Own):
    def start(self):
        self.last = 0

    def work(self, x):
        before, self.last = np.vstack([x[:1] * 0 + self.last, x[:-1]]), x[-1]
        return x + 0.01 * before


class Unseeded(Own):
    def work(self, x):
        return x + 0.01 * np.random.default_rng().standard_normal(x.shape)


class Gamma(Own):
    def work(self, x):
        return x * self.rng.gamma(100, 0.01, x.shape)


def bpsk(*line, ebn0_db):
    graph = plcflow.Flowgraph(params={"ebn0_db": ebn0_db}).add("source", "RandomBits", frame_bits=64)
    graph.add("mapper", "Mapper", modulation="bpsk")
    for index, (kind, parameters) in enumerate(line):
        graph.add(f"line{index}", kind, **parameters)
    graph.add("llrs", "Demapper", like="mapper", gain=1, variance=1).add("slicer", "HardDecision")
    names = ["source", "mapper", *(f"line{index}" for index in range(len(line))), "llrs", "slicer", "errors"]
    return graph.add("errors", "ErrorCounter").connect(" -> ".join(names), "source -> errors.reference")


STATES = np.arange(60)
TRUTHS = {
    "gaussian": (bpsk(AWGN, ebn0_db=13), tail(13)),
    "impulses too rare to count": (
        bpsk(AWGN, ("BernoulliGaussianNoise", {"p": 1e-6, "inr_db": 10}), ebn0_db=13),
        tail(13) + 1e-6 * tail(13, 11),
    ),
    "class A": (
        bpsk(("MiddletonClassANoise", {"ebn0_db": "$ebn0_db", "impulsive_index": 0.1, "gamma": 0.1}), ebn0_db=25),
        poisson.pmf(STATES, 0.1) @ tail(25, (STATES / 0.1 + 0.1) / 1.1),
    ),
    "a user's noise": (bpsk((Laplace, {"scale": "10 ** (-$ebn0_db / 20)"}), ebn0_db=25), math.exp(-(10**1.25)) / 2),
}


@pytest.mark.parametrize("name", TRUTHS)
def test_an_estimate_agrees_with_the_closed_form(name):
    graph, truth = TRUTHS[name]
    [point] = graph.run(RARE, workers=1).points
    own = point["metrics"]["errors"]
    assert (point["stopped_by"], own["basis"]) == ("rare", "estimated")
    assert truth / 3 < own["ber_ci"][0] < truth < own["ber_ci"][1] < truth * 3


def test_ofdm_over_a_channel_in_coloured_noise_agrees_with_the_carriers_own_snrs():
    graph = plcflow.Flowgraph(params={"snr_db": -82}).add("source", "RandomBits", frame_bits=24)
    carriers = {"real": True, "fft_size": 32, "prefix": 2, "first_carrier": 2, "last_carrier": 13}
    graph.add("mapper", "Mapper", modulation="qpsk").add("ifft", "OfdmModulator", sample_rate=25e6, **carriers)
    curve = {"a_dbm_hz": -120, "b_db": 30, "c": -0.5, "min_frequency": 3e6}
    graph.add("line", "Fir", taps=[1, 0, 0.5]).add("noise", "ColouredNoise", unit_dbm_hz="$snr_db", **curve)
    graph.add("fft", "OfdmDemodulator", like="ifft").add("equalizer", "OneTapEqualizer")
    graph.add("llrs", "Demapper", like="mapper").add("slicer", "HardDecision").add("errors", "ErrorCounter")
    chain = "source -> mapper -> ifft -> line -> noise -> fft -> equalizer -> llrs -> slicer -> errors"
    graph.connect(chain, "source -> errors.reference")
    sent, got = graph.tap(["mapper", "equalizer"], frames=50_000).values()
    deviations = np.std((got - sent).view(np.float32), axis=0) * math.sqrt(2)  # of each part, over its amplitude
    scale = 10 ** (-(gain_db := 20 * math.log10(4.5 * deviations.max())) / 20)
    truth = ndtr(-1 / (deviations * scale)).mean()
    results = graph.run(RARE | {"snr_db": -82 + gain_db, "rare": {"along": "snr_db"}}, workers=1)
    assert results["errors.basis"][0] == "estimated"
    assert results["errors.ber"][0] == pytest.approx(truth, rel=0.35)


def test_a_coded_link_agrees_with_its_union_bound(flowgraphs):
    graph = plcflow.load(flowgraphs / "answers/deep_viterbi.yaml", {"ebn0_db": 6, "bits": 128})
    results = graph.run(RARE, workers=1)
    assert results["errors.ber"] / results["theory.ber"] == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_played_impulses_have_the_law_of_drawn_ones(dtype):
    weights, sigmas, count = np.array([0.1, 0.02]), np.array([1.0, 5.0]), 400_000
    hit, impulses = Tape("noise", {}, 1, np.random.default_rng(1))._impulses(weights, sigmas, np.zeros(count, dtype))
    assert len(hit) / count == pytest.approx(0.12, rel=0.02)
    for bound in (0.5, 2, 8):
        assert np.sum(impulses.real > bound) / count == pytest.approx(weights @ norm.sf(bound / sigmas), rel=0.15)


def test_a_floor_that_the_ladder_cannot_see_is_not_passed_over():
    results = bpsk((Spikes, {}), AWGN, ebn0_db=14).run(RARE, workers=1)
    own = results.points[0]["metrics"]["errors"]
    assert 1e-9 / 3 < own["ber"] < 1e-9 * 3  # the Gaussian noise alone gives 7e-13


def test_an_iterative_decoder_far_below_its_counts_is_unreliable(flowgraphs):
    settings = {"matrix": "wimax-576-288", "k": 288, "ebn0_db": 5.5, "stop": {"max_frames": 2000, "precision": 0.9}}
    results = plcflow.load(flowgraphs / "basics/ldpc_awgn.yaml").run(RARE | settings, workers=1)
    own = results.points[0]["metrics"]["errors"]
    assert (own["basis"], own["fer_ci"][0], own["fer_ci"][1] > 1e-3) == ("unreliable", 0, True)
    assert "decoder may have an error floor" in results.warnings[0]
    assert "? is an estimate that cannot be relied on" in repr(results)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ((Echo, {}), "depends on the frames before it"),
        ((Unseeded, {}), "another generator than self.rng"),
        ((Gamma, {}), "it draws with gamma"),
        (("Fir", {"taps": [1, 0.5]}), "no prefix takes that up"),
        (("MakePackets", {"length": [16, 48]}), "it gives packets"),
    ],
)
def test_a_block_that_cannot_be_treated_is_refused_by_name(block, words):
    with pytest.raises(plcflow.InputError, match=rf"rare cannot treat line0 \(.*{words}"):
        bpsk(block, AWGN, ebn0_db=13).check(RARE)


@pytest.mark.parametrize(
    ("name", "along", "words"),
    [
        ("fountain/ber.yaml", "ebn0_db", "link.line.bursts .* in bursts"),
        ("basics/send_file.yaml", "ebn0_db", "it writes a file"),
        ("basics/uncoded.yaml", "ebno_db", "Did you mean ebn0_db"),
        ("basics/uncoded.yaml", "modulation", "not a number"),
    ],
)
def test_a_shipped_link_that_cannot_be_treated_is_refused(flowgraphs, name, along, words):
    with pytest.raises(plcflow.InputError, match=words):
        plcflow.load(flowgraphs / name).check({"rare": {"along": along}})


def test_counts_stay_as_they_are_and_estimates_are_marked_apart(write, link):
    graph = plcflow.load(write("g.yaml", link), {"ebn0_db": [4, 12], "stop": {"frame_errors": 50, "max_frames": 2000}})
    plain, results = graph.run(workers=1), graph.run({"rare.along": "ebn0_db", "stop.precision": 0.6}, workers=1)
    assert results.points[0]["metrics"]["errors"] == plain.points[0]["metrics"]["errors"] | {"basis": "counted"}
    assert [row["errors.basis"] for row in results.records()] == ["counted", "estimated"]
    assert f"~{results['errors.ber'][1]:.2e}" in repr(results)
    [series] = series_of({"": results.to_dict()}, plots_of(results.to_dict())["ber"])
    assert series.bases == ("counted", "estimated")
    assert "estimated, not counted" in [text.get_text() for text in results.plot().axes[0].get_legend().get_texts()]


def test_a_ladder_that_contradicts_a_counted_point_is_unreliable():
    own = {"fer": 1e-9, "fer_ci": [8e-10, 1.2e-9], "basis": "estimated"}
    details = {"doubts": [], "levels": [2, 4, 8], "level_fer": [0.1, 1e-3, 1e-9], "counted": {"fer_ci": [0, 1e-4]}}
    deep = {"params": {"x": 8}, "metrics": {"errors": own}, "rare": {"errors": details}}
    for wrong, basis in ((100, "estimated"), (500, "unreliable")):
        counted = {"params": {"x": 4}, "metrics": {"errors": {"frames": 100_000, "frame_errors": wrong}}}
        entries, warnings = compared_along([counted, deep], "x", ["x"])
        assert (entries[1]["metrics"]["errors"]["basis"], len(warnings)) == (basis, basis == "unreliable")


def test_an_interrupted_estimate_resumes_to_the_same_result(write, link, counts, monkeypatch):
    graph = plcflow.load(write("g.yaml", link), RARE | {"ebn0_db": 11, "plots": []})
    expected = counts(graph.run(workers=1))

    def interrupt(status, so_far):
        if "from 3 populations" in status.note:
            raise KeyboardInterrupt

    monkeypatch.setattr(graph, "_watcher", interrupt)
    with pytest.raises(KeyboardInterrupt):
        graph.run(workers=1, out="out")
    [point] = json.loads(Path("out/results.json").read_text())["points"]
    assert (point["stopped_by"], point["metrics"]["errors"]["basis"]) == ("interrupted", "unreliable")
    notes = []
    monkeypatch.setattr(graph, "_watcher", lambda status, so_far: notes.append(status.note))
    assert counts(graph.run(workers=1, out="out")) == expected
    assert "from 3 populations" in notes[0]
