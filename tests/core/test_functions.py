"""A function as a block behaves as a class does."""

import sys
import types

import numpy as np
import pytest
from pydantic import Field, ValidationError

import plcflow
from plcflow import Bits, Flags, Llrs, RunError, Samples
from plcflow.sweep.fingerprint import Fingerprints
from plcflow.testing import check_block, run_block

MINE = """
import numpy as np
import plcflow

SCALE = 1.0

@plcflow.block
def squash(x, by: float = 2.0):
    return SCALE * np.tanh(x / by)

class Squash(plcflow.Block):
    inputs = {"in": plcflow.Samples}
    outputs = {"out": plcflow.Samples}
    def work(self, x):
        return np.tanh(x / 2.0)

def plain(x):
    return np.tanh(x / 2.0)

Plain = plcflow.block(plain)
Nameless = plcflow.block(lambda x: np.tanh(x / 2.0))
"""


def with_block(link, kind):
    return link.replace("mapper -> channel", "mapper -> mine -> channel").replace(
        "blocks:", f"blocks:\n  mine: {{type: '{kind}'}}"
    )


def test_it_is_measured_and_counts_as_a_class_does_also_on_workers(write, link, counts):
    write("mine.py", MINE)
    expected = plcflow.load(write("g.yaml", with_block(link, "mine.py:Squash"))).run(workers=1)
    assert expected["errors.ber"][0] == pytest.approx(0.0229, rel=0.25)  # unmeasured, Eb/N0 would be 6.7 dB lower
    for name in ("squash", "Plain", "Nameless"):
        graph = plcflow.load(write("g.yaml", with_block(link, f"mine.py:{name}")))
        assert any("mine" in each["after"] for each in graph.check()["measured"])
        assert counts(graph.run(workers=2)) == counts(expected)


def test_in_a_notebook_it_reaches_workers_and_its_code_is_in_the_key(write, link, counts, monkeypatch):
    def built(text):
        monkeypatch.setitem(sys.modules, "__main__", cell := types.ModuleType("__main__"))
        exec(compile(text, "<cell>", "exec"), vars(cell))
        graph = plcflow.load(write("g.yaml", link.replace("mapper -> channel", "mapper\n  - channel")))
        return graph.add("mine", cell.squash()).connect("mapper -> mine -> channel")

    def key(text):
        return Fingerprints().of(built(text)._study({}).point(0)).key

    assert counts(built(MINE).run(workers=2)) == counts(built(MINE).run(workers=1))
    assert key(MINE) == key(MINE)
    edits = [("SCALE * np.tanh", "SCALE * np.sin"), ("= 1.0", "= 3.0"), ("= 2.0", "= 4.0")]
    assert key(MINE) not in {key(MINE.replace(*edit)) for edit in edits}


def test_arguments_become_ports_and_checked_parameters():
    @plcflow.block(outputs={"out": Samples, "hits": Flags})
    def mix(x, other: np.ndarray, level: float, shift=0, *, rng, sigma: float = Field(0.0, ge=0)):
        """Mix two signals."""
        y = level * x + other + shift + sigma * rng.standard_normal(x.shape)
        return y, y > 10

    assert (list(mix.inputs), mix.__doc__) == (["in", "other"], "Mix two signals.")
    y, hits = run_block(mix(level=2, shift=0.5), [1.0, 5.0], [1.0, 1.0])
    assert (y.tolist(), hits.tolist()) == ([3.5, 11.5], [False, True])
    assert check_block(mix(level=0, sigma=2), np.zeros(999), np.zeros(999))[0].std() == pytest.approx(2, rel=0.1)
    for wrong in ({}, {"level": 1, "sigma": -1}, {"level": 1, "levle": 1}):
        with pytest.raises(ValidationError):
            mix(**wrong)


def test_annotations_give_the_kinds_and_it_can_still_be_called():
    @plcflow.block(frame=2)
    def first_sign(x: Llrs) -> Bits:
        return np.repeat(x[:, :1] < 0, 2, axis=1)

    assert run_block(first_sign(), [1, -1, -1, 1]).tolist() == [[0, 0], [1, 1]]
    assert first_sign(np.array([[-1, 1]])).tolist() == [[True, True]]


def test_a_tap_sees_a_function_change_the_frame_and_the_dtype():
    graph = plcflow.Flowgraph().add("source", "ArraySource", data=np.ones((3, 4)))
    graph.add("f", plcflow.block(lambda x: 1j * x[:, ::2])).connect("source -> f")
    assert graph.tap("f").tolist() == [[1j, 1j]] * 3


@pytest.mark.parametrize("function", [lambda: 1, lambda *x: x, lambda x, tail=1: x, lambda x, start=1: x, np.abs])
def test_an_unfit_function_is_refused(function):
    with pytest.raises(TypeError):
        plcflow.block(function)


def test_a_failure_names_the_functions_line():
    with pytest.raises(RunError, match=r"ZeroDivisionError(.|\n)*test_functions.py:\d+"):
        run_block(plcflow.block(lambda x: 1 / 0)(), [1.0])
    with pytest.raises(RunError, match="returned nothing"):
        run_block(plcflow.block(lambda x: None)(), [1.0])


@pytest.mark.parametrize(
    ("function", "shape", "advice"),
    [
        (lambda x: np.convolve(x, [1, 0.5])[: len(x)], (60,), "piece by piece"),
        (lambda x: x / np.abs(x).max(), (6, 10), "along the last axis"),
        (lambda x: np.roll(x, 1), (6, 10), "along the last axis"),
        (lambda x: np.roll(x, 1, axis=-1) / np.abs(x).max(axis=-1, keepdims=True), (6, 10), None),
        (lambda x, rng: x + rng.standard_normal(x.shape) * rng.random(x.shape), (60,), None),
    ],
)
def test_a_function_whose_output_depends_on_the_buffers_gets_a_warning(function, shape, advice):
    graph = plcflow.Flowgraph().add("source", "ArraySource", data=np.full(shape, 0.5))
    warnings = graph.add("mine", plcflow.block(function)).connect("source -> mine").run(workers=1).warnings
    assert [text.startswith("mine: its output depends") and advice in text for text in warnings] == [True] * bool(
        advice
    )
