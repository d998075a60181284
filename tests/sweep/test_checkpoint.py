"""Resuming, and what protects the stored counts."""

import contextlib
import errno
import json
import os
import shutil
import sqlite3
import threading
import time
from pathlib import Path

import pytest

import plcflow
from plcflow.sweep import checkpoint, job

CHECKPOINT = Path("out/checkpoint.sqlite")


@pytest.fixture
def run(write, link, batches, counts):
    write("g.yaml", link + "batch_frames: 10\nplots: []\n")

    def ran(settings=None, out="out", path="g.yaml", **options):
        batches.clear()
        return counts(plcflow.load(path, settings).run(workers=1, out=out, **options))

    return ran


def test_running_again_simulates_nothing_unless_it_is_fresh(run, batches):
    first = run()
    assert (run(buffer_size=7), batches) == (first, [])
    assert (run(fresh=True), batches) == (first, [0, 1, 2, 3, 4])


def test_other_stop_rules_and_more_points_give_what_an_unbroken_run_would(run, batches):
    run({"stop.max_frames": 45})
    for settings, new in [({"stop.max_frames": 70}, [4, 5, 6]), ({"stop.max_frames": 20}, [])]:
        expected = run(settings, out=None)
        assert (run(settings), batches) == (expected, new)
    run({"ebn0_db": [3, 4]})
    assert batches == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("change", [{"seed": 2}, {"source.frame_bits": 64}, {"mapper.modulation": "16qam"}])
def test_a_changed_graph_neither_mixes_with_old_counts_nor_destroys_them(run, batches, change):
    first = run()
    assert run(change) == run(change, out=None) != first
    run(change, fresh=True)
    assert (run(), batches) == (first, [])


def test_the_key_covers_what_a_data_file_holds_and_not_where_it_lies(run, write, link, batches):
    text = link.replace("RandomBits, frame_bits: 100}", "UnpackBits}\n  file: {type: FileSource, path: data.bin}")
    write("a/g.yaml", text.replace("connections:", "connections:\n  - file -> source"))
    write("a/data.bin", b"12345")
    run(path="a/g.yaml")
    shutil.copytree("a", "b")
    assert (run(path="b/g.yaml")[0]["metrics"]["errors"]["bits"], batches) == (40, [])
    write("b/data.bin", b"123456")
    assert run(path="b/g.yaml")[0]["metrics"]["errors"]["bits"] == 48


def test_ctrl_c_leaves_valid_partial_results_that_resume(run, cli, monkeypatch, batches):
    expected, run_batch = run(out=None), job.run_batch

    def interrupted(plan, number, *rest):
        if number == 3:
            raise KeyboardInterrupt
        return run_batch(plan, number, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(job, "run_batch", interrupted)
        assert cli("run", "g.yaml", "--workers", 1, "--out", "out").code == 130
    partial = json.loads(Path("out/results.json").read_text())
    assert (partial["complete"], partial["points"][0]["metrics"]["errors"]["frames"]) == (False, 30)
    assert (run(), batches) == (expected, [3, 4])


def change(statement):
    with contextlib.closing(sqlite3.connect(CHECKPOINT)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: CHECKPOINT.write_bytes(b"not a database" * 100), "damaged"),
        (lambda: CHECKPOINT.write_bytes(CHECKPOINT.read_bytes()[:5000]), "damaged"),
        (lambda: change("UPDATE batches SET outcome = substr(outcome, 2) WHERE batch = 2"), "damaged"),
        (lambda: change("PRAGMA user_version = 99"), "format 99"),
    ],
)
def test_a_checkpoint_that_cannot_be_read_is_an_error_that_harms_nothing(run, cli, damage, cause):
    first = run()
    damage()
    results = Path("out/results.json").read_bytes()
    ran = cli("run", "g.yaml", "--out", "out")
    assert (ran.code, ran.err.startswith(f"{CHECKPOINT}: "), cause in ran.err) == (1, True, True)
    assert Path("out/results.json").read_bytes() == results
    if cause == "damaged":
        assert run(fresh=True) == first


def test_a_full_disk_leaves_the_earlier_results(run, cli, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run()
    before = {path: path.read_bytes() for path in Path("out").iterdir() if path != CHECKPOINT}
    monkeypatch.setattr(os, "fsync", full)
    ran = cli("run", "g.yaml", "--out", "out", "--set", "seed=2")
    assert (ran.code, os.strerror(errno.ENOSPC) in ran.err) == (1, True)
    assert {path: path.read_bytes() for path in Path("out").iterdir() if path != CHECKPOINT} == before


def test_a_folder_that_cannot_be_made_is_found_before_any_work(run, cli, batches):
    ran = cli("run", "g.yaml", "--out", "g.yaml/out")
    assert (ran.code, "cannot make this folder" in ran.err, batches) == (1, True, [])


@pytest.mark.parametrize("error", [plcflow.RunError("lost the scheduler."), MemoryError("no room"), SystemExit(3)])
def test_whatever_ends_a_run_the_results_so_far_are_written(run, monkeypatch, error):
    run_batch = job.run_batch

    def failing(plan, number, *rest):
        if number == 3:
            raise error
        return run_batch(plan, number, *rest)

    monkeypatch.setattr(job, "run_batch", failing)
    with pytest.raises(type(error)):
        run()
    partial = plcflow.Results.load("out")
    assert (partial.to_dict()["complete"], partial["errors.frames"].tolist()) == (False, [30])
    assert (str(error) in Path("out/report.html").read_text().partition("<h1>")[2]) or isinstance(error, SystemExit)


def test_the_counts_can_be_read_with_sqlite_alone(run):
    [point] = run({"ebn0_db": 2, "seed": 2**100})
    run({"ebn0_db": 2, "seed": 2**100, "stop.max_frames": 15})
    query = """SELECT version, seed, json_extract(params, '$.ebn0_db'), json_extract(blocks, '$.mapper.modulation'),
        json_extract(counts, '$[0].bit_errors'), json_extract(counts, '$[0].bits') FROM points"""
    with contextlib.closing(sqlite3.connect(CHECKPOINT)) as connection:
        [(version, *row)] = connection.execute(query)
    assert version.startswith(f"{plcflow.__version__} ")
    assert row == [str(2**100), 2, "bpsk", point["metrics"]["errors"]["bit_errors"], 5000]


@pytest.mark.parametrize("is_open_first", [True, False])
def test_an_open_select_is_waited_out(run, batches, monkeypatch, caplog, is_open_first):
    run({"stop.max_frames": 20})
    expected, run_batch, saved = run(out=None), job.run_batch, []
    reader = sqlite3.connect(CHECKPOINT, check_same_thread=False)
    cursor = reader.cursor()

    def select():
        cursor.execute("SELECT * FROM batches").fetchone()

    def release():
        while "Waiting for it" not in caplog.text:
            time.sleep(0.01)
        while not is_open_first and not saved:  # the lock holds up neither the work nor the results
            saved.extend(frames for frames in plcflow.Results.load("out")["errors.frames"] if frames == 50)
        cursor.close()

    monkeypatch.setattr(checkpoint, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "_FLUSH_SECONDS", 0)
    monkeypatch.setattr(job, "run_batch", lambda plan, n, *rest: (n == 3 and select()) or run_batch(plan, n, *rest))
    if is_open_first:
        monkeypatch.setattr(job, "run_batch", run_batch)
        select()
    threading.Thread(target=release, daemon=True).start()
    assert (run(), "Waiting for it" in caplog.text) == (expected, True)
    reader.close()
    assert (run(), batches) == (expected, [])
