"""What keeps a count honest: streams in step, the warm-up, errors at the start of batches, and collected results."""

import numpy as np
import pytest

import plcflow
from plcflow import Bits, Block, First


class Through(Block):
    inputs = {"in": Bits}
    outputs = {"out": Bits}

    def start(self):
        self.seen = 0

    def numbers(self, bits):
        self.seen += len(bits)
        return np.arange(self.seen - len(bits), self.seen)


class Copies(Through):
    """Frame `at` comes out this many times."""

    at: int
    times: int

    def work(self, bits):
        return bits.repeat(np.where(self.numbers(bits) == self.at, self.times, 1), axis=0)


class Late(Through):
    lag: int

    def start(self):
        self.held = np.zeros(self.lag, np.uint8)

    def work(self, bits):
        line = np.concatenate([self.held, bits.ravel()])
        self.held = line[bits.size :]
        return line[: bits.size].reshape(bits.shape)


class Spoil(Through):
    """The first frames of a batch are all wrong, and so are others at random."""

    first: int = 0
    rate: float = 0.0

    def work(self, bits):
        return bits ^ ((self.numbers(bits) < self.first) | (self.rng.random(len(bits)) < self.rate))[:, None]


def run(block, tail="error", buffer_size=None, frames=100, **sections):
    graph = plcflow.Flowgraph(stop={"max_frames": frames}, **sections)
    graph.add("source", "RandomBits", frame_bits=300).add("mine", block).add("errors", "ErrorCounter", tail=tail)
    graph.connect("source -> mine -> errors", "source -> errors.reference")
    return graph.run(workers=1, buffer_size=buffer_size)


@pytest.mark.parametrize("buffer_size", [None, 700])
@pytest.mark.parametrize("tail", ["drop", "pad"])
@pytest.mark.parametrize(
    "block", [Copies(at=3, times=0), Copies(at=98, times=0), Copies(at=50, times=2), Late(lag=600)], ids=repr
)
def test_frames_that_have_slipped_are_refused(block, tail, buffer_size):
    with pytest.raises(plcflow.RunError, match=r"slipped against errors\.reference by [36]00 bits"):
        run(block, tail, buffer_size)


def test_a_delay_within_a_frame_is_warned_of():
    [warning] = run(Late(lag=7)).warnings
    assert "has slipped" in warning


def test_frames_lost_at_the_end_are_no_slip_but_are_mentioned():
    results = run(Copies(at=99, times=0), "drop")
    assert (results["errors.frames"][0], results["errors.bit_errors"][0]) == (99, 0)
    assert "never arrive" in results.warnings[0]
    assert run(Copies(at=99, times=0), "pad")["errors.frame_errors"][0] == 1


@pytest.mark.parametrize("buffer_size", [None, 700])
@pytest.mark.parametrize(("warmup", "wrong"), [(0, 5), (3, 2), (5, 0)])
def test_a_warm_up_is_run_in_each_batch_and_never_counted(warmup, wrong, buffer_size):
    results = run(Spoil(first=5), buffer_size=buffer_size, frames=400, batch_frames=40, warmup_frames=warmup)
    assert (results["errors.frames"][0], results["errors.frame_errors"][0]) == (400, 10 * wrong)
    assert ["crowd at the start" in warning for warning in results.warnings] == [True] * bool(wrong)


def test_errors_that_fall_anywhere_do_not_crowd():
    for seed in range(30):
        assert run(Spoil(rate=0.03), frames=600, batch_frames=20, seed=seed).warnings == []


def test_stored_counts_are_not_taken_for_another_warm_up(write, link):
    graph = plcflow.load(write("graph.yaml", link))
    cold, warm = (graph.run({"warmup_frames": frames}, workers=1, out="out") for frames in (0, 9))
    assert warm.points[0]["metrics"] == graph.run({"warmup_frames": 9}, workers=1).points[0]["metrics"]
    assert warm.points[0]["metrics"] != cold.points[0]["metrics"]


def reporting(result):
    class Watch(Block):
        inputs = {"in": plcflow.Samples}

        def start(self):
            self.frames, self.peaks, self.head = [], [], None

        def work(self, x):
            self.frames.append(x)
            self.peaks += np.abs(x).max(axis=1).tolist()
            self.head = x[0, :20].copy() if self.head is None else self.head

        def report(self):
            return {"result": result(self)}

    graph = plcflow.Flowgraph(stop={"max_frames": 400}, batch_frames=10)
    graph.add("source", "RandomSymbols", modulation="bpsk", frame_symbols=32).add("noise", "Awgn", snr_db=10)
    results = graph.add("watch", Watch).connect("source -> noise -> watch").run(workers=1)
    return np.array(results.points[0]["metrics"]["watch"]["result"]), results.warnings


@pytest.mark.parametrize(
    "result",
    [
        lambda block: np.concatenate(block.frames),
        lambda block: np.concatenate(block.frames).ravel()[:50],
        lambda block: block.head,
        lambda block: np.concatenate(block.frames).ravel()[-45:],
        lambda block: np.concatenate(block.frames)[:9, 5],
        lambda block: np.array(block.peaks),
        lambda block: 20 * np.log10(block.peaks),
    ],
)
def test_collected_values_are_not_averaged(result):
    values, [warning] = reporting(result)
    assert "First(array, limit)" in warning
    kept, warnings = reporting(lambda block: First(result(block), len(values)))
    assert warnings == []
    np.testing.assert_array_equal(values, kept)


def test_a_statistic_of_collected_values_is_averaged():
    powers, warnings = reporting(lambda block: np.mean(np.concatenate(block.frames) ** 2, axis=0))
    assert warnings == []
    np.testing.assert_allclose(powers, 1.1, atol=0.13)
