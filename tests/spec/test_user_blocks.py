"""Users' blocks, from a file, a module or a plug-in."""

import json
import os
import re
import subprocess
import sys

import pytest

import plcflow

BLOCK = """
from plcflow import Bits, Block, Llrs

class Slicer(Block):
    '''Decide by the sign.'''

    inputs = {"in": Llrs}
    outputs = {"out": Bits}

    def work(self, llrs):
        return llrs < 0
"""


@pytest.fixture
def expected(write, link, counts):
    return counts(plcflow.load(write("plain.yaml", link)).run(workers=1))


@pytest.mark.parametrize("kind", ["blocks.py:Slicer", "blocks:Slicer", "sub/json.py:Slicer"])
def test_a_file_beside_the_flowgraph_may_have_any_name(write, link, counts, expected, kind):
    write("project/blocks.py", BLOCK)
    write("project/sub/json.py", BLOCK)
    graph = plcflow.load(write("project/graph.yaml", link.replace("HardDecision", kind)))
    assert counts(graph.run(workers=1)) == expected


def test_an_edit_to_a_file_or_to_what_it_imports_counts_at_once(write, link):
    write("mine.py", "import sign_of_mine\n" + BLOCK.replace("llrs < 0", "sign_of_mine.SIGN * llrs < 0"))
    path = write("graph.yaml", link.replace("HardDecision", "mine.py:Slicer"))
    rates = []
    for sign in ("+1", "-1"):
        write("sign_of_mine.py", f"SIGN = {sign}")
        rates.append(plcflow.load(path).run(workers=1, out="out")["errors.ber"][0])
    assert rates[0] < 0.05
    assert rates[0] + rates[1] == pytest.approx(1)


def test_a_plug_in_and_a_module_work_on_workers(write, link, counts, expected, tmp_path):
    write("site/my_plugin.py", BLOCK)
    write("site/my_plugin-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: my_plugin\nVersion: 1\n")
    write("site/my_plugin-1.dist-info/entry_points.txt", "[plcflow.blocks]\nmine = my_plugin\nbad = no_such_module\n")
    write("graph.yaml", link.replace("HardDecision", "Slicer"))
    script = """
        import json, plcflow
        graph = plcflow.load("graph.yaml")
        print(json.dumps([graph.run({"slicer.type": t}, workers=2).to_dict() for t in ("Slicer", "my_plugin:Slicer")]))
    """
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, write("no_main_guard.py", script)], env=environment)
    assert [counts(results) for results in json.loads(output)] == [expected] * 2


def test_a_block_from_a_notebook_works_on_workers(write, link, counts, expected):
    cell = {"__name__": "__main__"}
    exec(BLOCK, cell)
    graph = plcflow.load(write("graph.yaml", link), {"slicer.type": cell["Slicer"]})
    assert counts(graph.run(workers=2, out="out")) == expected


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("llrs < 0", "llrs[99999]", 1, r"graph\.yaml:9: slicer \(Slicer\) raised IndexError.*mine\.py:10"),
        ("llrs < 0", "llrs", 1, r"graph\.yaml:9: slicer \(Slicer\) returned dtype float32"),
        ("llrs < 0", "llrs <", 2, r".*mine\.py:10: SyntaxError"),
        ("Bits, Block", "Bitz, Block", 2, r".*mine\.py:1: ImportError"),
        ("def work", "def __init__(self): pass\n    def work", 2, r".*mine\.py:3: .*needs no __init__"),
        ("(Block)", "", 2, r"graph\.yaml:9: Slicer does not subclass"),
        ("def work", "def wrok", 2, r"graph\.yaml:9: slicer \(Slicer\).* no work method"),
    ],
)
def test_a_fault_in_a_block_is_placed(cli, write, link, old, new, code, message):
    write("mine.py", BLOCK.replace(old, new))
    ran = cli("run", write("graph.yaml", link.replace("HardDecision", "mine.py:Slicer")), "--workers", 1)
    assert ran.code == code
    assert re.match(message, ran.err, re.DOTALL), ran.err


def test_a_rate_change_that_is_not_described_is_warned_of(write, link):
    write("mine.py", BLOCK.replace("llrs < 0", "llrs.repeat(2, axis=0) < 0"))
    text = link.replace("HardDecision", "mine.py:Slicer").replace("  - source -> errors.reference\n", "")
    [warning] = plcflow.load(write("graph.yaml", text), {"errors.type": "PackBits"}).run(workers=1).warnings
    assert warning.startswith("slicer: it gives about 2 items for each")
