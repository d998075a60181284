"""The counts are the same on any number of workers and on a cluster, whatever dies on the way."""

import json
import os
import random
import select
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pytest

import plcflow

PLCFLOW = (sys.executable, "-m", "plcflow")
SWEEP = "sweep: {ebn0_db: [0, 5, 7]}\nstop: {frame_errors: 60, max_frames: 900}\nbatch_frames: 20\nplots: []\n"
MORTAL = """
import os, time
from pathlib import Path
from plcflow import Bits, Block, InputFile, Llrs
import threshold_of_mortal

class Slicer(Block):
    sign: InputFile
    pause: float = 0
    inputs = {"in": Llrs}
    outputs = {"out": Bits}

    def configure(self, llrs):
        self.gain = int(self.sign.read_text())

    def start(self):
        for path in (self.sign, __file__, threshold_of_mortal.__file__):  # as if the workers shared no disk with us
            assert not Path(path).is_relative_to(os.environ.get("OUT_OF_REACH", "none"))
        time.sleep(self.pause)
        orders = Path(os.environ.get("DEATH_ORDERS", "none"))
        if (orders / "always").exists():
            os._exit(9)
        try:
            (orders / "once").unlink()
        except OSError:
            return
        os._exit(9)

    def work(self, llrs):
        return self.gain * llrs < threshold_of_mortal.ZERO
"""


@pytest.fixture
def expected(write, link, counts):
    """The counts of the library's blocks on one worker. mortal.yaml is the same link, made of a user's files."""
    text = link.replace("stop: {max_frames: 50}\n", SWEEP)
    write("project/mortal.py", MORTAL)
    write("project/threshold_of_mortal.py", "ZERO = 0")
    write("project/sign.txt", "1")
    write("project/mortal.yaml", text.replace("HardDecision", "mortal.py:Slicer, sign: sign.txt"))
    return counts(plcflow.load(write("plain.yaml", text)).run(workers=1))


@pytest.fixture
def orders(tmp_path, monkeypatch):
    (folder := tmp_path / "orders").mkdir()
    monkeypatch.setenv("DEATH_ORDERS", str(folder))
    return folder


def test_a_worker_that_dies_is_replaced_and_changes_no_count(expected, counts, orders):
    (orders / "once").touch()
    assert counts(plcflow.load("project/mortal.yaml").run(workers=2)) == expected
    assert not (orders / "once").exists()


def test_a_block_that_always_kills_its_worker_ends_the_run(expected, orders):
    (orders / "always").touch()
    with pytest.raises(plcflow.RunError, match="workers died"):
        plcflow.load("project/mortal.yaml").run()


def stored_batches():
    try:
        connection = sqlite3.connect("file:out/checkpoint.sqlite?mode=rw", uri=True)
        return connection.execute("SELECT count(*) FROM batches").fetchone()[0]
    except sqlite3.Error:
        return 0


def test_killed_runs_and_two_runs_at_once_end_with_the_counts_of_an_unbroken_run(expected, counts):
    command = [*PLCFLOW, "run", "project/mortal.yaml", "--workers", "1", "--out", "out", "--json"]
    command += ["--set", "slicer.pause=0.1"]
    rng = random.Random(1)
    for _ in range(2):
        before = stored_batches()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while stored_batches() == before and process.poll() is None:
                time.sleep(0.02)
            time.sleep(rng.uniform(0, 0.3))
            process.kill()
        assert process.returncode != 0
    both = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert [counts(json.loads(process.communicate()[0])) for process in both] == [expected] * 2
    assert counts(plcflow.Results.load("out")) == expected


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it simulates Windows elsewhere")
def test_workers_leave_with_a_killed_parent_though_getppid_never_changes(write, link, tmp_path):
    write("site/sitecustomize.py", "import os\nos.getppid = lambda first=os.getppid(): first")
    sleeper = 'with open("alive", "w") as pipe:\n            print(file=pipe, flush=True)\n            time.sleep(60)'
    block = "import time\nfrom plcflow import Block\nclass Sleeper(Block):\n    def report(self):\n        "
    write("sleeper.py", block + sleeper)
    write("g.yaml", link.replace("blocks:", "blocks:\n  sleeper: {type: sleeper.py:Sleeper}"))
    os.mkfifo("alive")
    paths = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    command = [*PLCFLOW, "run", "g.yaml", "--workers", "2"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}) as parent, open("alive") as pipe:
        pipe.readline()
        parent.kill()
        assert select.select([pipe], [], [], 40)[0]  # the pipe ends with the worker, which would sleep on


def test_a_cluster_gets_the_files_and_survives_a_dead_worker(expected, counts, orders, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    monkeypatch.setenv("OUT_OF_REACH", os.getcwd())
    (orders / "once").touch()
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        results = plcflow.load("project/mortal.yaml").run(scheduler=cluster.scheduler_address)
    assert counts(results) == expected
    assert not (orders / "once").exists()


def test_an_unreachable_scheduler_is_an_error_that_harms_nothing(cli, write, link):
    pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    cli("run", write("g.yaml", link), "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with socket.socket() as ours:  # bound, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        ran = cli("run", "g.yaml", "--out", "out", "--fresh", "--scheduler", address)
    assert (ran.code, f"cannot reach the scheduler at {address}" in ran.err) == (1, True)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
