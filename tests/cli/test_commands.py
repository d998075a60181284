import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import plcflow
from plcflow.core.written import plain
from plcflow.spec.reader import read_file


def test_version(cli):
    assert cli("--version").out == f"plcflow {plcflow.__version__}\n"


def test_json_goes_alone_to_standard_output_and_equals_the_file(cli, write, link):
    ran = cli("run", write("links/g.yaml", link), "--json", "--profile")
    assert json.loads(ran.out) == json.loads(Path("results/g/results.json").read_text())
    assert json.loads(ran.out)["profile"].keys() == json.loads(ran.out)["flowgraph"]["blocks"].keys()
    assert "Mitems/s" in ran.err


def test_check_describes_each_edge_and_runs_nothing(cli, write, link):
    ran = cli("check", write("g.yaml", link), "--set", "ebn0_db=0")
    assert "real samples, frames of 100, 1 information bits each, power 1, noise 0.5" in ran.out
    assert not Path("results").exists()


def test_blocks_lists_the_library_and_shows_a_page(cli):
    assert "ViterbiDecoder" in cli("blocks").out
    assert "reference (bits or bytes)" in cli("blocks", "errorcounter").out
    assert "Did you mean Awgn" in cli("blocks", "Agwn").err


def test_examples_are_copied_whole_and_never_over_a_changed_file(cli, flowgraphs):
    assert "basics/viterbi_awgn.yaml" in cli("examples").out
    assert cli("examples", "mine").code == 0
    for path in flowgraphs.glob("*/*.yaml"):  # deeper folders hold wiring networks
        assert Path("mine", path.relative_to(flowgraphs)).read_bytes() == path.read_bytes()
    Path("mine/basics/viterbi_awgn.yaml").write_text("edited")
    assert cli("examples", "mine").code == 2
    assert Path("mine/basics/viterbi_awgn.yaml").read_text() == "edited"


def test_the_starter_files_run_as_they_are(cli):
    assert cli("new", "mine").code == 0
    ran = cli("run", "mine/link.yaml", "--json", "--workers", 1, "--set", "ebn0_db=8")
    metrics = json.loads(ran.out)["points"][0]["metrics"]
    assert metrics["limited"]["ber"] < metrics["plain"]["ber"] / 10
    assert metrics["library"]["ber"] < metrics["limited"]["ber"]
    subprocess.run([sys.executable, "-m", "pytest", "-q", "mine"], check=True)


def test_the_schema_takes_every_shipped_flowgraph_and_no_misspelt_key(cli, flowgraphs, write, link):
    schema = json.loads(cli("schema").out)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for path in flowgraphs.glob("*/*.yaml"):  # deeper folders hold wiring networks
        validator.validate(plain(read_file(path)))
    for key in ("frame_bits", "max_frames", "connections"):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(plain(read_file(write("g.yaml", link.replace(key, key[:-1])))))


def test_the_shell_completes_commands_and_blocks(cli, monkeypatch):
    monkeypatch.setenv("_PLCFLOW_COMPLETE", "complete_bash")
    for words, offered in [("plcflow exa", "examples"), ("plcflow blocks Vit", "ViterbiDecoder")]:
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert cli().out.split() == [offered]
