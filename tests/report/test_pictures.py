"""Heat maps, distributions, and a block's picture of itself."""

import numpy as np
import pytest

import plcflow

BLOCK = """
import numpy as np
from plcflow import Block, Fixed

class Table(Block):
    row: str
    column: float
    default_plots = [{"name": "sketch", "y": "sketch", "style": "picture"}, {"name": "own", "y": "values"}]

    def report(self):
        value = None if (self.row, self.column) == ("b", 2) else len(self.row) * 10 + self.column
        points = [{"x": 0, "y": 0, "label": self.row, "kind": "_end"}, {"x": 2, "y": 1, "note": "$far$"}]
        sketch = {"points": points, "lines": [{"x": [0, 2], "y": [0, 1], "label": "way"}]}
        return {"value": Fixed(value), "values": Fixed([3.0, 1.0, np.nan, self.column]), "sketch": sketch}
"""
GRAPH = """
blocks: {table: {type: table.py:Table, row: $row, column: $column}}
sweep: {row: [b, long], column: [5, 2, 3]}
"""


@pytest.fixture
def run(write):
    write("table.py", BLOCK)
    return lambda *plots: plcflow.load(write("g.yaml", GRAPH), {"plots": list(plots)}).run(workers=1)


def test_a_heat_map_has_a_cell_for_each_point(run):
    axes, bar = run({"y": "table.value", "x": "column", "style": "Heat-map"}).plot().axes
    np.testing.assert_array_equal(axes.collections[0].get_array().filled(np.nan), [[np.nan, 13, 15], [42, 43, 45]])
    assert [label.get_text() for label in (*axes.get_xticklabels(), *axes.get_yticklabels())] == [*"235b", "long"]
    assert [text.get_text() for text in axes.texts] == ["13", "15", "42", "43", "45"]
    assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == ("column", "row", "value")


def test_a_distribution_is_of_an_array_or_along_the_sweep(run):
    array, along = ({"name": y, "y": f"table.{y}", "style": "cdf"} for y in ("values", "value"))
    results = run(array | {"where": {"column": 2}}, along | {"where": {"row": "long"}})
    for name, values in (("values", [1, 1, 2, 3]), ("value", [42, 42, 43, 45])):
        [axes] = results.plot(name).axes
        np.testing.assert_allclose(axes.lines[0].get_xydata().T, [values, [0, 1 / 3, 2 / 3, 1]])
        assert axes.get_xlabel() == name


def test_a_blocks_picture_stays_when_its_other_plots_are_replaced(run):
    results = run({"y": "table.value"})
    [axes] = results.plot("sketch").axes
    assert {text.get_text() for text in axes.texts} == {"b", "way", "$far$"}
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_end"]
    assert axes.get_title() == "at row = b, column = 5"
    with pytest.raises(plcflow.InputError, match="no plot named own"):
        results.plot("own")


def test_a_heat_map_cannot_share_its_plot(run):
    with pytest.raises(plcflow.InputError, match="heatmap cannot share"):
        run({"y": "table.value", "curves": [{"y": "table.value", "style": "heatmap"}]})
