"""A run never destroys different results."""

import errno
import io
import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

import plcflow
from plcflow import Results
from plcflow.report.progress import Progress
from plcflow.sweep import job
from plcflow.sweep.runner import Status


@pytest.fixture
def run(write, link, counts):
    write("g.yaml", link.replace("50}", "45}") + "batch_frames: 10\nplots: []\nsweep: {ebn0_db: [2, 14]}\n")
    return lambda settings=None, **more: counts(plcflow.load("g.yaml", settings).run(workers=1, out="out", **more))


@pytest.fixture
def history(counts):
    return lambda: [counts(Results.load(folder)) for folder in sorted(Path("out").glob("history/*"))]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ebn0_db": [1, 2.0, 14]},
        {"stop.max_frames": 47},
        {"stop.max_frames": 80, "ebn0_db": [14, 2, 3]},
        {"name": "x"},
    ],
    ids=str,
)
def test_a_run_that_only_extends_a_curve_replaces_it(run, history, counts, settings):
    run()
    assert (run(settings), history()) == (counts(Results.load("out")), [])


@pytest.mark.parametrize(
    "settings",
    [
        {"seed": 2},
        {"ebn0_db": [2]},
        {"ebn0_db": [3, 4]},
        {"stop.max_frames": 20},
        {"mapper.modulation": "qpsk", "stop.max_frames": 80},
        {"demapper.variance": 2},  # another link, with the same counts
        {"batch_frames": 7, "stop.max_frames": 80},
    ],
    ids=str,
)
def test_different_results_move_to_history(run, history, counts, settings):
    first = run()
    files = {path.name: path.read_bytes() for path in Path("out").iterdir() if path.suffix != ".sqlite"}
    assert (run(settings), history()) == (counts(Results.load("out")), [first])
    assert {path.name: path.read_bytes() for path in Path("out").glob("history/*/*")} == files


def test_going_to_and_fro_keeps_each_result_once(run, history):
    results = [run({"seed": seed}) for seed in (1, 2, 1, 2)]
    assert sorted(history(), key=results.index) == results[:2]


def test_ctrl_c_does_not_cost_the_finished_results(run, history, monkeypatch):
    first, run_batch = run(), job.run_batch
    monkeypatch.setattr(job, "run_batch", lambda plan, n, *rest: run_batch(plan, n, *rest) if n < 2 else sys.exit())
    with pytest.raises(SystemExit):
        run(fresh=True)
    assert (Results.load("out")["errors.frames"].tolist(), history()) == ([20], [first])


def test_plots_move_too_and_a_file_that_cannot_be_read_is_kept(run, write, cli):
    run({"plots": [{"y": "errors.fer", "name": "mine"}]})
    write("out/notes.txt", "the user's own")
    run({"seed": 2})
    names = ["checkpoint.sqlite", "history", "notes.txt", "report.html", "results.csv", "results.json"]
    assert sorted(os.listdir("out")) == names
    assert {path.name for path in Path("out").glob("history/*/mine.*")} == {"mine.png", "mine.svg", "mine.pdf"}
    run({"seed": 3})
    assert cli("plot", "out/history", "out", "--y", "errors.ber", "-o", "all.svg").code == 0
    assert [name for name in os.listdir("out/history") if name not in Path("all.svg").read_text()] == []
    write("out/results.json", '{"format": 2}')
    run()
    assert '{"format": 2}' in [path.read_text() for path in Path("out").glob("history/*/results.json")]


KILLER = """
import itertools, os, shutil, signal, sys
from plcflow import Results

new = Results.load("new")
new.save("warm")
for step in itertools.count():
    shutil.copytree("out", f"killed/{step}")
    if not (child := os.fork()):
        events = itertools.count()
        def kill(event, arguments):
            is_ours = event.startswith(("os.", "open")) and "killed" in str(arguments[0])
            if is_ours and ".new." not in str(arguments[0]) and next(events) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(kill)
        new.save(f"killed/{step}")
        os._exit(0)
    if os.waitpid(child, 0)[1] != signal.SIGKILL:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_kill_before_any_step_of_the_move_leaves_every_earlier_result_readable(run, write, counts):
    earlier = [run({"seed": seed}) for seed in (1, 2)]
    (new := plcflow.load("g.yaml", {"seed": 3}).run(workers=1)).save("new")
    subprocess.run([sys.executable, write("killer.py", KILLER)], check=True)
    assert len(os.listdir("killed")) > 20
    for folder in Path("killed").iterdir():
        found = [counts(Results.load(each)) for each in (folder, *folder.glob("history/*"))]
        assert [each in found for each in earlier] == [True, True]
        new.save(folder)
        found = [counts(Results.load(each)) for each in (folder, *folder.glob("history/*"))]
        assert sorted(found, key=json.dumps) == sorted([*earlier, counts(new)], key=json.dumps)


def test_two_runs_that_save_at_once_lose_neither(write, link, counts, history):
    from concurrent.futures import ThreadPoolExecutor

    results = [plcflow.load(write("g.yaml", link), {"seed": seed}).run(workers=1) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda each: each.save("out"), results))
    found = [*history(), counts(Results.load("out"))]
    assert sorted(found, key=json.dumps) == sorted(map(counts, results), key=json.dumps)


def test_a_table_that_excel_has_open_costs_nothing_else(run, cli, monkeypatch, history):
    def locked(function):
        def call(*paths, **options):
            if Path(paths[-1]) == Path("out/results.csv"):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return function(*paths, **options)

        return call

    first = run()
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, locked(getattr(os, name)))
        ran = cli(
            "run",
            "g.yaml",
            "--workers",
            1,
            "--out",
            "out",
            "--set",
            "ebn0_db=[0.125,1]",
            "--set",
            "plots=[{y: errors.ber}]",
        )
    assert (ran.code, "results.csv is out of date" in ran.err, history()) == (0, True, [first])
    assert all("0.125" in Path("out", name).read_text() for name in ("results.new.csv", "report.html", "results.json"))
    assert Path("out/ber.png").exists()
    run({"ebn0_db": [0.125, 1]})
    assert ("0.125" in Path("out/results.csv").read_text(), Path("out/results.new.csv").exists()) == (True, False)


def test_live_progress_needs_no_escape_codes_and_leaves_nothing_behind(monkeypatch, caplog):
    class Console(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("plcflow.report.progress._LIVE_SECONDS", 0)
    log = logging.getLogger("plcflow")
    monkeypatch.setattr(log, "handlers", [logging.StreamHandler(console := Console())])
    with Progress(console) as show:
        for params, stopped_by in (({"long" * 9: 1}, None), ({}, None), ({}, "max_frames"), ({}, None)):
            show(Status(0, 2, params, 10, 1.0, [], 0.5, stopped_by, False))
        log.warning("a note")
        show(Status(1, 2, {}, 10, 1.0, [], 0.5, None, False))
    screen = []
    for line in console.getvalue().split("\n"):
        screen.append("")
        for part in line.split("\r"):
            screen[-1] = part + screen[-1][len(part) :]
    assert [line.rstrip() for line in screen] == ["[1/2]  10 frames  in 1.0 s", "a note", ""]
    assert ("####...." in console.getvalue(), "\x1b" in console.getvalue()) == (True, False)
