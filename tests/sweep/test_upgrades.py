"""Counts outlive an upgrade where they still hold. Where they do not, the run says why."""

import contextlib
import shutil
import sqlite3
import sys
from pathlib import Path

import pytest

import plcflow
from plcflow.blocks import ErrorCounter, HardDecision
from plcflow.sweep import batches as cutting
from plcflow.sweep import codebase, runner


@pytest.fixture
def run(write, link, batches, counts, caplog):
    """A curve of three points, of 40 batches each. The first has no errors."""
    write("g.yaml", link.replace("50}", "400}") + "batch_frames: 10\nplots: []\nsweep: {ebn0_db: [14, 3, 7]}\n")

    def ran(settings=None, out="out"):
        batches.clear()
        caplog.clear()
        return counts(plcflow.load("g.yaml", settings).run(workers=1, out=out))

    return ran


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(runner, "own_code", lambda: "9.0 (code 123)")


def test_an_upgrade_that_changes_no_count_runs_a_few_batches_once(run, upgrade, batches, caplog):
    first = run()
    upgrade()
    assert (run(), 3 <= len(batches) <= 8, "anew" in caplog.text) == (first, True, False)
    assert (run(), batches, Path("out/history").exists()) == (first, [], False)


def test_an_upgrade_that_changes_the_counts_restarts_the_curve_and_loses_nothing(run, monkeypatch, caplog):
    first = run()
    with monkeypatch.context() as patch:
        patch.setattr(runner, "own_code", lambda: "9.0 (code 123)")
        patch.setattr(HardDecision, "work", lambda self, llrs: (llrs < 1).view("u1"))
        expected = run(out=None)
        assert run() == expected != first
        said = [text for text in caplog.messages if "starts anew" in text]
        assert said[0].startswith("Point 1 (ebn0_db=14) starts anew: its counts from plcflow")
        assert said[0].endswith("no errors to compare, and others on its curve no longer hold.")
        assert ["no longer hold: batch" in text for text in said] == [False, True, True]
        assert (run(), "anew" in caplog.text) == (expected, False)
    assert (run(), "anew" in caplog.text) == (first, False)


@pytest.mark.parametrize("seed", range(2, 4))
def test_a_lone_point_with_few_errors_shows_a_small_change(run, upgrade, monkeypatch, seed):
    settings = {"ebn0_db": 7, "seed": seed}
    first = run(settings)
    upgrade()
    # It only adds errors, about a fifth more, so those that were stored all come again.
    monkeypatch.setattr(
        HardDecision, "work", lambda self, llrs: ((llrs < 0) ^ ((llrs > 36) & (llrs < 36.13))).view("u1")
    )
    assert run(settings, out=None) == run(settings) != first


def test_a_point_without_errors_is_kept_only_if_its_curve_speaks_for_it(run, upgrade, batches, caplog):
    first = run()
    upgrade()
    run({"ebn0_db": 14, "stop.max_frames": 30})
    assert "cannot be checked, since no point of its curve has errors" in caplog.text
    assert (run(), len(batches) <= 8) == (first, True)


def test_a_batch_that_a_strange_worker_stored_is_found(run, upgrade, caplog):
    first = run({"ebn0_db": 7})
    run({"ebn0_db": 0}, out="other")
    with contextlib.closing(sqlite3.connect("out/checkpoint.sqlite")) as connection, connection:
        connection.execute("ATTACH 'other/checkpoint.sqlite' AS other")
        connection.execute("UPDATE batches SET outcome = (SELECT outcome FROM other.batches) WHERE batch = 17")
    upgrade()
    assert (run({"ebn0_db": 7}), "batch 17 now gives" in caplog.text) == (first, True)


@pytest.mark.parametrize(("more", "is_kept"), [({"lost": 0, "kind": "text"}, True), ({"seen": 1}, False)])
def test_a_new_result_is_never_a_sum_over_some_batches(run, upgrade, monkeypatch, caplog, more, is_kept):
    run({"ebn0_db": 3})
    upgrade()
    report = ErrorCounter.report
    monkeypatch.setattr(ErrorCounter, "report", lambda self: self.warn("new") or {**report(self), **more})
    assert run({"ebn0_db": 3}, out=None) == run({"ebn0_db": 3})
    assert ("anew" not in caplog.text, plcflow.Results.load("out").warnings) == (is_kept, ["errors: new"])


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"seed": 2}, "the seed"), ({"demapper.variance": 1}, "demapper.variance"), ({"batch_frames": 5}, "batch_frames")],
)
def test_a_changed_link_says_what_changed_and_a_new_point_says_nothing(run, caplog, change, reason):
    short = {"stop.max_frames": 10}
    run(short | {"ebn0_db": [3]})
    run(short | {"ebn0_db": [3, 4]} | change)
    assert [text for text in caplog.messages if "anew" in text] == [
        f"Point 1 (ebn0_db=3) starts anew: {reason} changed."
    ]


def test_batches_of_other_sizes_are_not_dropped_in_silence(run, monkeypatch, caplog):
    settings = {"ebn0_db": 3, "batch_frames": None}
    for items in (1 << 13, 1 << 14):
        monkeypatch.setattr(cutting, "_FIRST", items)
        run(settings)
    assert "cuts it into other batches" in caplog.text


def test_the_digest_of_code_sees_an_edit_but_not_the_folder_or_the_line_ends(write, monkeypatch):
    def digest(folder):
        monkeypatch.setattr(sys, "path", [str(Path(folder).absolute())])
        return codebase.package_digest("some_plug_in")

    write("a/some_plug_in/__init__.py", b"x = 1\n")
    write("a/some_plug_in/deep/table.json", b"[1]\n")
    for folder, name, text in (("b", "__init__.py", b"x = 1\r\n"), ("c", "deep/table.json", b"[2]\n")):
        shutil.copytree("a", folder)
        write(f"{folder}/some_plug_in/{name}", text)
    assert digest("a") == digest("b") != digest("c")
