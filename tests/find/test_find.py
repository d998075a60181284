"""`find` against closed forms, and what it says when there is nothing to find."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import plcflow
from plcflow import Bits, Block, Mean, Samples

CROSSING = {"param": "ebn0_db", "between": [0, 12], "metric": "errors.ber", "equals": 1e-3, "within": 0.1}
BEST = {"param": "bias", "between": [-1, 1], "metric": "errors.ber", "best": "min", "within": 0.1}


def needed_db(ber):
    return 10 * math.log10(ndtri(ber) ** 2 / 2)


class Shift(Block):
    by: float
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def work(self, x):
        return x + self.by


class Flip(Block):
    p: float
    inputs = {"in": Bits}
    outputs = {"out": Bits}

    def work(self, bits):
        return bits ^ (self.rng.random(bits.shape) < self.p)


class Power(Block):
    inputs = {"in": Samples}

    def start(self):
        self.total = self.count = 0

    def work(self, x):
        self.total, self.count = self.total + float(np.sum(x * x)), self.count + x.size

    def report(self):
        return {"mean": Mean(self.total, self.count)}


def bpsk(**sections):
    """Its slicer is best at a bias of 0.3, and the second branch loses 2 dB."""
    graph = plcflow.Flowgraph(params={"ebn0_db": 3, "bias": 0.3, "p": 0}, **sections)
    graph.add("source", "RandomBits", frame_bits=1000).add("mapper", "Mapper", modulation="bpsk")
    graph.add("noise", "Awgn", ebn0_db="$ebn0_db").add("shift", Shift, by="$bias - 0.3", enabled="$bias != 0.3")
    graph.add("llrs", "Demapper", like="mapper", gain=1, variance=1).add("slicer", "HardDecision")
    graph.add("flip", Flip, p="$p", enabled="$p > 0").add("errors", "ErrorCounter")
    return graph.connect(
        "source -> mapper -> noise -> shift -> llrs -> slicer -> flip -> errors", "source -> errors.reference"
    )


def found(graph, settings):
    results = graph.run(settings, workers=1)
    return results.points[0]["metrics"]["find"], " ".join(results.warnings)


def test_the_interval_holds_the_closed_form_and_is_as_narrow_as_asked():
    answers = [found(bpsk(), {"find": CROSSING, "seed": seed})[0] for seed in range(20)]
    low, high = np.array([each["value_ci"] for each in answers]).T
    assert np.sum((low <= needed_db(1e-3)) & (needed_db(1e-3) <= high)) >= 17
    assert np.all(high - low <= 0.2)


def test_each_point_of_a_sweep_has_its_own_search():
    graph = bpsk(find=CROSSING | {"equals": "$target"}, sweep={"target": [1e-2, 1e-4]})
    assert graph.run(workers=1)["find.value"] == pytest.approx([needed_db(1e-2), needed_db(1e-4)], abs=0.15)


def test_the_gain_between_two_counters():
    graph = bpsk().add("more", "Awgn", ebn0_db="$ebn0_db - 2").add("llrs2", "Demapper", like="mapper")
    graph.add("slicer2", "HardDecision").add("worse", "ErrorCounter")
    graph.connect("mapper -> more -> llrs2 -> slicer2 -> worse", "source -> worse.reference")
    answer, _ = found(graph, {"find": CROSSING | {"versus": "worse.ber"}})
    low, high = answer["gain_db_ci"]
    assert low < 2 < high < low + 0.3


def test_a_rate_that_rises_with_a_parameter_over_decades():
    answer, _ = found(
        bpsk(), {"ebn0_db": 30, "find": CROSSING | {"param": "p", "between": [1e-6, 0.1], "within": 1e-4}}
    )
    assert answer["value"] == pytest.approx(1e-3, abs=1.5e-4)


def test_a_metric_that_is_no_error_rate():
    graph = bpsk().add("meter", Power).connect("noise -> meter")
    answer, _ = found(graph, {"find": CROSSING | {"metric": "meter.mean", "equals": 1.25, "within": 0.05}})
    assert answer["value"] == pytest.approx(10 * math.log10(2), abs=0.08)  # 1 + N0 / 2


def test_a_whole_number_is_the_first_that_meets_the_target(flowgraphs):
    graph = plcflow.load(flowgraphs / "basics/reed_solomon_awgn.yaml", {"ebn0_db": 7, "stop": None})
    find = {"param": "k", "between": [223, 253], "metric": "theory.fer", "equals": 1e-2}
    answer, _ = found(graph, {"find": find})
    assert answer["value_ci"][1] - answer["value_ci"][0] == 1
    ends = graph.run({"k": [int(end) for end in answer["value_ci"]], "stop": {"max_frames": 1}}, workers=1)[
        "theory.fer"
    ]
    assert ends[0] < 1e-2 < ends[1]


def test_the_best_value_lies_in_the_range_that_cannot_be_told_from_it():
    answer, _ = found(bpsk(), {"find": BEST})
    low, high = answer["value_ci"]
    assert (answer["outcome"], low < 0.3 < high <= low + 0.2) == ("found", True)


def test_candidates_for_the_best_meet_the_same_noise():
    graph = bpsk().add("idle", Shift, by="$bias").connect("noise -> idle")
    answer, said = found(graph, {"find": BEST | {"param": "idle.by"}})
    assert (answer["outcome"], len(set(answer["seen"]))) == ("flat", 1)
    assert "makes no difference" in said


@pytest.mark.parametrize(
    ("settings", "changes", "outcome", "words"),
    [
        ({}, {"between": [0, 5]}, "not crossed", "It stays above"),
        ({}, {"between": [9, 12]}, "not crossed", "It stays below"),
        ({"p": 0.003}, {"between": [0, 20]}, "floor", "under an error floor"),
        ({"stop": {"max_frames": 5000}}, {"between": [0, 20], "equals": 1e-12}, "too rare", "The nearest is"),
    ],
)
def test_a_target_out_of_reach_is_reported_with_the_nearest_values(settings, changes, outcome, words):
    answer, said = found(bpsk(), settings | {"find": CROSSING | changes})
    assert (answer["value"], answer["outcome"]) == (None, outcome)
    assert words in said
    assert " at ebn0_db = " in said


def test_a_limit_on_frames_leaves_a_wider_interval_and_says_so():
    results = bpsk().run({"find": CROSSING | {"within": 1e-3}, "stop": {"max_frames": 4000}}, workers=1)
    [point] = results.points
    assert (point["frames"], point["stopped_by"], point["metrics"]["find"]["outcome"]) == (
        4000,
        "max_frames",
        "unfinished",
    )
    assert "Raise stop.max_frames" in results.warnings[0]


@pytest.mark.parametrize("find", [CROSSING, BEST], ids=["equals", "best"])
def test_a_search_can_be_cut_short_anywhere(find):
    for frames in (1, 10, 20, 30, 50, 170, 200, 500):
        results = bpsk(batch_frames=10).run({"find": find, "stop": {"max_frames": frames}}, workers=1)
        assert results.points[0]["frames"] <= frames
        assert results.points[0]["metrics"]["find"]["outcome"] == "found" or results.warnings
        assert "find: where" in repr(results)


def test_packets_of_several_lengths():
    graph = plcflow.Flowgraph(params={"snr_db": 5}).add("source", "RandomBits", frame_bits=960)
    graph.add("packets", "MakePackets", length=[96, 384]).add("mapper", "Mapper", modulation="bpsk")
    graph.add("noise", "Awgn", snr_db="$snr_db").add("llrs", "Demapper", like="mapper").add("slicer", "HardDecision")
    graph.add("errors", "PacketCounter")
    graph.connect("source -> packets -> mapper -> noise -> llrs -> slicer -> errors", "packets -> errors.reference")
    answer, _ = found(graph, {"find": CROSSING | {"param": "snr_db", "equals": 1e-2}})
    assert answer["value"] == pytest.approx(20 * math.log10(-ndtri(1e-2)), abs=0.15)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"param": "ebno_db"}, "Did you mean ebn0_db"),
        ({"metric": "error.ber"}, "Did you mean errors"),
        ({"metric": "errors.bre"}, "Did you mean ber"),
        ({"metric": "errors.bit_errors", "equals": 50}, "is a sum"),
        ({"between": [3, 3]}, "two different ends"),
        ({"best": "min"}, "exactly one of equals and best"),
        ({"equals": 0}, "above 0 and below 1"),
    ],
)
def test_a_faulty_question_is_refused(changes, words):
    with pytest.raises(plcflow.InputError, match=words):
        bpsk().run({"find": CROSSING | changes}, workers=1)


@pytest.mark.parametrize("find", [CROSSING, BEST | {"param": "ebn0_db", "between": [0, 4]}], ids=["equals", "best"])
def test_an_interrupted_search_resumes_to_the_same_answer(find, write, link, counts, batches, monkeypatch):
    graph = plcflow.load(write("g.yaml", link), {"find": find, "stop": None, "plots": []})
    expected, whole = counts(graph.run(workers=1)), len(batches)

    def interrupt(status, so_far):
        if len(batches) >= whole + whole // 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(graph, "_watcher", interrupt)
    with pytest.raises(KeyboardInterrupt):
        graph.run(workers=1, out="out")
    assert json.loads(Path("out/results.json").read_text())["complete"] is False
    monkeypatch.setattr(graph, "_watcher", None)
    batches.clear()
    assert counts(graph.run(workers=1, out="out")) == expected
    assert 0 < len(batches) <= whole - whole // 2


def test_the_command_shows_the_answer_with_its_interval(cli, write, link):
    find = "find={param: ebn0_db, between: [0, 12], metric: errors.ber, equals: 1e-3}"
    ran = cli("run", write("g.yaml", link), "--workers", 1, "--set", find, "--set", "stop=null", "--set", "plots=[]")
    answer = json.loads(Path("results/g/results.json").read_text())["points"][0]["metrics"]["find"]
    assert "find: where errors.ber = 0.001" in ran.out
    assert "{:.3f} to {:.3f}".format(*answer["value_ci"]) in ran.out
    assert "find.value_ci_low" in Path("results/g/results.csv").read_text()
