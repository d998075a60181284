"""Taps, and the ways of feeding a flowgraph from Python."""

import json

import numpy as np
import pytest
from scipy.io import loadmat

import plcflow
from plcflow import Flowgraph, InputError
from plcflow.blocks import ArraySource, Awgn, ErrorCounter, Gain, HardDecision, Mapper, PackBits, RandomBits


def test_taps_hold_the_items_that_a_run_counts(write, link):
    graph = plcflow.load(write("g.yaml", link))
    seen = graph.tap(["source", "mapper.out", "channel", "errors.in"], frames=50)
    assert {array.shape for array in seen.values()} == {(50, 100)}
    np.testing.assert_array_equal(seen["mapper.out"], 1 - 2.0 * seen["source"])
    np.testing.assert_array_equal(seen["errors.in"], seen["channel"].real < 0)
    assert (seen["errors.in"] != seen["source"]).sum() == graph.run()["errors.bit_errors"][0] > 50
    np.testing.assert_array_equal(graph.tap("channel", frames=3), seen["channel"][:3])
    np.testing.assert_array_equal(graph.tap("channel", set={"ebn0_db": [3, 9]}), seen["channel"][:10])
    assert np.var(abs(graph.tap("channel", set={"ebn0_db": 40}))) < 1e-3


def test_a_tap_reaches_subgraphs_disabled_blocks_and_unread_outputs(write):
    write("tx.yaml", "blocks: {m: {type: Mapper, modulation: qpsk}}\ninputs: {in: m}\noutputs: {symbols: m}")
    text = """
        blocks:
          source: {type: RandomBits, frame_bits: 1000}
          tx:     {type: tx.yaml}
          off:    {type: Gain, gain: 2, enabled: false}
          noise:  {type: BernoulliGaussianNoise, p: 0.1, sinr_db: 0}
          sink:   {type: FileSink, path: out.cf32}
        connections: [source -> tx -> off -> noise -> sink]
        stop: {max_frames: 1}
    """
    path = write("g.yaml", text)
    seen = plcflow.load(path).tap(["tx", "tx.symbols", "tx.m", "tx.m.out", "off", "noise", "noise.hits"])
    for name in ("tx.symbols", "tx.m", "tx.m.out", "off"):
        np.testing.assert_array_equal(seen[name], seen["tx"])
    np.testing.assert_array_equal(seen["noise.hits"], seen["noise"] != seen["tx"])
    assert not path.with_name("out.cf32").exists()


def test_a_tap_in_a_loop_gives_the_last_pass(flowgraphs):
    graph = plcflow.load(flowgraphs / "turbo/passes.yaml")
    edges = graph.check()["edges"]
    seen = graph.tap([edge["source"] for edge in edges], frames=2)
    assert any(edge["feedback"] for edge in edges)
    assert all(len(array) and array.any() for array in seen.values())


def test_frames_that_fill_no_later_frame_are_made_up():
    graph = Flowgraph().add("source", RandomBits(frame_bits=3)).add("pack", PackBits()).connect("source -> pack")
    seen = graph.tap(["source", "pack"], frames=1)
    assert (seen["source"].shape, seen["pack"].size) == ((1, 3), 1)


def test_an_unfinished_flowgraph_is_tapped_with_a_warning(caplog):
    graph = Flowgraph().add("source", RandomBits(frame_bits=8)).add("errors", ErrorCounter())
    assert graph.connect("source -> errors").tap("source").shape == (10, 8)
    assert "errors.reference is not connected" in caplog.text


@pytest.mark.parametrize(
    ("port", "frames", "message"),
    [
        ("maper", 1, "no block named maper to tap.\n  Did you mean mapper"),
        ("mapper.up", 1, "mapper has no output named up"),
        ("errors", 1, "tap errors.in"),
        ([], 1, "takes the name of a block"),
        ("mapper", 0, "whole number"),
        ("mapper", 2.5, "whole number"),
        ("mapper", 10**8, "The limit is"),
    ],
)
def test_a_wrong_tap_is_refused(write, link, port, frames, message):
    with pytest.raises(InputError, match=message):
        plcflow.load(write("g.yaml", link)).tap(port, frames=frames)


def test_the_command_shows_and_saves_a_tap(cli, write, link):
    path = write("g.yaml", link.replace("bpsk", "qpsk"))
    expected = plcflow.load(path).tap("channel", frames=4)
    assert "shape (4, 50), complex64" in cli("tap", path, "channel", "--frames", 4).out
    for name in ("y.npy", "y.npz", "y.mat", "y.csv"):
        assert cli("tap", path, "channel", "--frames", 4, "-o", name).code == 0
    from_csv = np.loadtxt("y.csv", np.float32, delimiter=",", skiprows=1).view(np.complex64).reshape(4, -1)
    for saved in (np.load("y.npy"), np.load("y.npz")["channel"], loadmat("y.mat")["channel"], from_csv):
        np.testing.assert_array_equal(saved, expected)
    assert cli("tap", path, "channel", "mapper", "-o", "y.npy").code == 2


def through(block, data, **parameters):
    return Flowgraph().add("source", ArraySource(data=data, **parameters)).add("b", block).connect("source -> b")


def test_an_array_goes_in_whole_and_snr_follows_its_power():
    x = 3 * np.exp(2j * np.pi * np.random.default_rng(1).random(100_000))
    assert np.var(through(Awgn(snr_db=10), x).tap("b") - x) == pytest.approx(0.9, rel=0.02)
    assert through(Gain(gain=2), x.reshape(-1, 10)).tap("b", frames=7).shape == (7, 10)


def test_an_arrays_kind_follows_the_block_that_it_feeds():
    assert through(Gain(gain=2), [0, 1, 1]).tap("b").tolist() == [0, 2, 2]
    assert through(Mapper(modulation="bpsk"), [0.0, 1.0]).tap("b").real.ravel().tolist() == [1, -1]
    assert through(HardDecision(), [0.5, -2.0]).tap("b").tolist() == [0, 1]
    assert through(Gain(gain=1), [1, 2, 3], frame=2, tail="pad").tap("b").tolist() == [[1, 2], [3, 0]]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"data": [1, np.nan]}, "item 1"),
        ({"data": [[1, 2], [3]]}, "rows of equal length"),
        ({"data": []}, "takes numbers"),
        ({"data": "x.npy"}, "takes numbers"),
        ({"data": [0, 2], "kind": "bits"}, "from 0 to 1"),
        ({"data": [1, 2, 3], "frame": 2}, "left over"),
        ({"data": [1e300]}, "too large"),
    ],
)
def test_a_wrong_array_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Flowgraph().add("source", ArraySource, **parameters).tap("source")


def test_stored_counts_follow_an_arrays_data(tmp_path, batches):
    def errors(data):
        graph = Flowgraph(plots=[]).add("a", ArraySource(data=data)).add("b", ArraySource(data=0 * data))
        graph.add("errors", ErrorCounter()).connect("a -> errors", "b -> errors.reference")
        return graph.run(out=tmp_path, workers=1)["errors.bit_errors"][0]

    data = np.zeros((100, 1000), int)
    data[50, 500] = 1
    assert (errors(data), errors(data), len(batches)) == (1, 1, 1)
    data[50, 501] = 1
    assert errors(data) == 2
    assert len(json.dumps(json.loads((tmp_path / "results.json").read_text())["flowgraph"])) < 3000


@pytest.mark.parametrize("values", [np.arange(0, 6, 2), np.linspace(0, 4, 3), range(0, 6, 2), (0, 2, 4)])
def test_an_array_sweeps_as_a_list_does(values, counts):
    def run(values):
        graph = Flowgraph(sweep={"snr": values}, stop={"max_frames": 5})
        graph.add("source", RandomBits()).add("mapper", Mapper(modulation="bpsk")).add("n", Awgn, snr_db="$snr")
        graph.add("meter", "SymbolMeter", like="mapper").connect(
            "source -> mapper -> n -> meter", "mapper -> meter.reference"
        )
        return counts(graph.run(workers=1))

    assert run(values) == run([0, 2, 4])
