"""Every shipped flowgraph runs briefly, with the same counts at any buffer size, and has something to draw."""

import shutil
from pathlib import Path

import pytest

import plcflow
from plcflow.report.series import plots_of, series_of
from plcflow.spec.reader import read_file
from plcflow.testing import _assert_close

FLOWGRAPHS = Path(__file__).parent.parent / "flowgraphs"
NAMES = sorted(path.relative_to(FLOWGRAPHS).as_posix() for path in FLOWGRAPHS.glob("*/*.yaml"))
UNWANTED = ("a plot leaves out", "same random numbers", ": after ", "slipped", "crowd", "ambiguous")


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_flowgraph_runs(name, tmp_path):
    path = shutil.copytree(FLOWGRAPHS, tmp_path / "copy") / name  # some write files beside themselves
    graph, document = plcflow.load(path), read_file(path)
    if "inputs" in document or "outputs" in document:
        assert graph.check()["blocks"]
        return
    sweep = graph._study(graph._with(None)).sweep
    brief = {"sweep": {key: values[len(values) // 2 :][:1] for key, values in sweep.items()}, "stop": {"max_frames": 3}}
    brief["rare"] = None  # which would estimate what so few frames cannot count
    first, *others = (graph.run(brief, workers=1, buffer_size=size).to_dict() for size in (None, 997))
    assert first["points"][0]["metrics"]
    assert not [warning for warning in first["warnings"] if any(text in warning for text in UNWANTED)]
    for other in others:
        _assert_close(other["points"][0]["metrics"], first["points"][0]["metrics"], "the buffer size matters")
    for plot in plots_of(first).values():
        series_of({name: first}, plot)
