"""What worked with plcflow 0.1.0 still does: its programs, its results and its checkpoints."""

import contextlib
import json
import runpy
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

import plcflow
from plcflow.sweep.first_release import FirstReleaseKeys

HERE = Path(__file__).parent


@pytest.fixture
def project(write):
    shutil.copytree(HERE / "project", ".", dirs_exist_ok=True)


def stored_elsewhere(value):
    """Counts are exact. A float that another processor derived from them may differ in its last digits."""
    if isinstance(value, dict):
        return {key: stored_elsewhere(each) for key, each in value.items()}
    if isinstance(value, list):
        return [stored_elsewhere(each) for each in value]
    return pytest.approx(value, rel=1e-12, abs=0) if isinstance(value, float) else value


def test_every_public_name_and_parameter_is_still_there():
    now, faults = runpy.run_path(HERE / "interface.py")["interface"](), []
    released = json.loads((HERE / "interface.json").read_text())
    for name, old in released.items():
        new = now.get(name, {})
        defaults, order = new.get("defaults", {}), old.get("order", [])
        checks = {
            "is gone": name in now,
            "has another order": new.get("order", [])[: len(order)] == order,
            "requires more": set(new.get("required", [])) <= set(old.get("required", [])),
            "lost a parameter": set(old.get("required", [])) <= {*new.get("required", []), *defaults},
            "has other defaults": old.get("defaults", {}).items() <= defaults.items(),
            "lost a choice": set(old.get("choices", [])) <= set(new.get("choices", [])),
        }
        faults += [f"{name} {fault}" for fault, holds in checks.items() if not holds]
    assert (len(released) > 500, faults) == (True, [])


def test_an_old_program_prints_what_it_did(project, capsys):
    runpy.run_path("program.py")
    assert json.loads(capsys.readouterr().out) == stored_elsewhere(json.loads(Path("printed.json").read_text()))


def test_old_results_open(project, cli):
    assert plcflow.Results.load("finished")["errors.frame_errors"].tolist() == [0, 54, 53]
    assert cli("plot", "finished", "interrupted", "--y", "errors.ber", "-o", "both.svg").code == 0
    assert "interrupted" in Path("both.svg").read_text()


def old_batches(folder):
    with contextlib.closing(sqlite3.connect(f"{folder}/checkpoint.sqlite")) as connection:
        return set(connection.execute("SELECT * FROM batches"))


@pytest.mark.parametrize(("folder", "missing"), [("finished", 0), ("interrupted", 12)])
def test_an_old_folder_resumes_with_the_counts_of_an_unbroken_run(project, cli, counts, batches, folder, missing):
    released, stored = stored_elsewhere(counts(plcflow.Results.load("finished"))), old_batches(folder)
    ran = cli("run", "library.yaml", "--workers", 1, "--out", folder, "--json")
    assert (counts(json.loads(ran.out)), "anew" in ran.err) == (released, False)
    assert missing < len(batches) <= missing + 8  # of 41
    assert (Path(folder, "history").exists(), stored <= old_batches(folder)) == (False, True)
    batches.clear()
    assert (counts(plcflow.load("library.yaml").run(workers=1, out=folder)), batches) == (released, [])
    assert counts(plcflow.load("library.yaml").run(workers=1)) == released


def test_old_counts_that_were_wrong_start_anew_and_the_others_stay(project, cli, counts):
    released = Path("own/results.json").read_bytes()
    ran = cli("run", "own.yaml", "--workers", 1, "--out", "own", "--json")
    assert counts(json.loads(ran.out)) == counts(plcflow.load("own.yaml").run(workers=1))
    assert "Point 2 (by=1.5) starts anew: its counts from plcflow 0.1.0 no longer hold: batch 0 now gives" in ran.err
    assert [line.endswith("from the checkpoint") for line in ran.err.splitlines() if line[0] == "["] == [True, False]
    assert [path.read_bytes() for path in Path("own/history").glob("*/results.json")] == [released]


def test_old_counts_of_another_link_are_not_taken_though_its_batches_agree(project, cli, batches):
    ran = cli("run", "library.yaml", "--workers", 1, "--out", "finished", "--set", "demapper.variance=0.3")
    assert (len(batches), ran.err.count("starts anew: no counts from plcflow 0.1.0")) == (41, 3)


def test_the_old_keys_know_every_old_block_by_its_parameters():
    released = json.loads((HERE / "interface.json").read_text())
    for name, (_, parameters) in FirstReleaseKeys()._blocks.items():
        old = released["plcflow.Block" if name == "Block" else f"plcflow.blocks.{name}"]
        assert {"like", "tail", *parameters.split()} == {*old.get("required", []), *old["defaults"]}
        assert getattr(plcflow if name == "Block" else plcflow.blocks, name).__qualname__ == name


@pytest.mark.parametrize(
    ("mode", "samples", "product"),
    [
        ("robo", 5857404, -180.0916),
        ("dbpsk", 2883869, -76.4158),
        ("dqpsk12", 1911152, -30.3076),
        ("dqpsk34", 1908167, 114.5916),
    ],
)
def test_the_homeplug_waveform_is_the_same(write, flowgraphs, mode, samples, product):
    """0.1.0 gave these lengths and these products with a random signal. One wrong symbol moves a product by about 2."""
    files = {"input": write("in.bin", np.random.default_rng(1).bytes(9001)), "output": "out.f32"}
    settings = {"mode": mode, "mask": [30, 31, 50], "packet_bytes": 77, "random_gap": 1e-4}
    plcflow.load(flowgraphs / "homeplug/transmit.yaml", files | settings).run(workers=1)
    waveform = np.fromfile("out.f32", np.float32)
    assert len(waveform) == samples
    assert waveform @ np.random.default_rng(2).standard_normal(samples) == pytest.approx(product, abs=1e-3)
