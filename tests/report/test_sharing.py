"""The files that get shared name none of the user's folders."""

import json
import shutil
from pathlib import Path

import pytest

import plcflow
from plcflow.report.sharing import without_folders

TELLER = """
from pathlib import Path
from plcflow import Block, InputFile, Samples

class Teller(Block):
    table: InputFile
    note: str = ""
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, samples):
        self.warn(f"read {self.table} beside '{__file__}', at a rate of 1/2")
        return samples

    def work(self, samples):
        return samples

    def report(self):
        return {"source": self.table}
"""


def test_no_file_of_a_run_names_a_folder(cli, write, link, tmp_path):
    project = tmp_path / "Client's secret" / "deep er"
    text = link.replace("  slicer:", "  teller: {type: teller.py:Teller, table: $table}\n  slicer:")
    text = text.replace("channel ->", "channel -> teller ->").replace("params:", "params:\n  table: t.txt")
    graph = write(project / "g.yaml", text)
    write(project / "teller.py", TELLER)
    tables = [str(write(project / house / "t.txt", "1")) for house in ("flat", "farm")]
    settings = [
        "plots=[]",
        f"table={json.dumps(tables)}",
        f"teller.note={json.dumps(str(project / 'not yet' / 'x.bin'))}",
    ]
    ran = cli("run", graph, "--workers", 1, "--out", project / "out", "--json", *(f"--set={s}" for s in settings))
    shared = [path.read_text() for path in (project / "out").iterdir() if path.suffix in (".json", ".html", ".csv")]
    assert len(shared) == 3
    for text in (*shared, ran.out):
        assert not [word for word in (tmp_path.name, "secret", "deep er", "not yet") if word in text]
    results = json.loads(ran.out)
    assert [point["params"]["table"] for point in results["points"]] == ["flat/t.txt", "farm/t.txt"]
    assert "teller: read flat/t.txt beside 'teller.py', at a rate of 1/2" in results["warnings"]
    assert results["command"].startswith("plcflow run g.yaml --set ")


def test_a_program_still_finds_its_points_by_the_paths_that_it_gave(write, flowgraphs, tmp_path):
    path = str(shutil.copy(flowgraphs / "basics/synthetic.s2p", tmp_path))
    settings = {"channel_file": path, "snr_db": 10, "stop": {"max_frames": 1}}
    results = plcflow.load(flowgraphs / "basics/measured_channel.yaml", settings).run(workers=1)
    assert (results["channel_file"].tolist(), path in results.to_json()) == ([path], False)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"C:\Users\me\line.s2p", "line.s2p"),
        (r"\\server\share\line.s2p", "line.s2p"),
        ("/Users/me/line.s2p", "line.s2p"),
        ("~/work/line.s2p", "line.s2p"),
        (str(Path.home()), "~"),
        *((text, text) for text in ("16/21", "a / b", "/", "data/line.s2p", "/group/trace", "https://a.example/tmp/b")),
    ],
)
def test_only_paths_are_cut(text, shown):
    assert without_folders({"value": [text]}) == {"value": [shown]}
