"""A cluster's workers must have this code, and its scheduler may pause."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import plcflow
from plcflow.sweep import cluster, job, runner

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")

ROOT = Path(__file__).parent.parent.parent
READER = """
import threading
from pathlib import Path
from plcflow import Bits, Block, Llrs

BESIDE = float(Path(__file__).with_name("beside.txt").read_text())

class Slicer(Block):
    far: str = ""
    inputs = {"in": Llrs}
    outputs = {"out": Bits}

    def work(self, llrs):
        is_worker = threading.current_thread() is not threading.main_thread()
        return llrs < BESIDE + (float(Path(self.far + ".txt").read_text()) if is_worker else 0)
"""


@pytest.fixture
def scheduler(write):
    """It runs in this process, with no worker yet."""
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, **options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as own:
        yield own


@pytest.fixture
def graph(write, link):
    return plcflow.load(write("g.yaml", link + "batch_frames: 10\nplots: []\nsweep: {ebn0_db: [2, 3]}\n"))


def test_a_worker_of_the_same_version_with_other_code_stores_nothing(scheduler, graph, counts, tmp_path):
    for folder in ("plcflow", "blocks"):
        shutil.copytree(ROOT / folder, f"other/{folder}", ignore=shutil.ignore_patterns("__pycache__"))
    with open("other/blocks/noise/awgn.py", "a") as file:
        file.write("\nAwgn.work = lambda self, samples: -samples\n")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, "--no-nanny"]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tmp_path / "other")}) as worker:
        try:
            with pytest.raises(plcflow.RunError, match=f"a worker on .* has plcflow {plcflow.__version__} .code "):
                graph.run(scheduler=scheduler.scheduler_address, out="out")
        finally:
            worker.kill()
    assert counts(graph.run(workers=1, out="out")) == counts(graph.run(workers=1))


def test_a_cluster_gets_what_was_measured_and_measures_each_random_channel_itself(scheduler, write, counts):
    for name in ("mine.py", "own_blanker.yaml"):
        write(name, (ROOT / "tests/pilot/links" / name).read_bytes())
    text = Path("own_blanker.yaml").read_text().replace("ofdm -> noise", "ofdm -> line -> noise")
    line = "  line: {type: RandomMultipathChannel, sample_rate: 1 MHz, normalize: true, enabled: $random}\n"
    graph = plcflow.load(
        write("g.yaml", text.replace("blocks:\n", f"sweep: {{random: [false, true]}}\nblocks:\n{line}"))
    )
    settings = {"stop": {"max_frames": 60}, "batch_frames": 20}
    scheduler.scale(1)
    assert counts(graph.run(settings, scheduler=scheduler.scheduler_address)) == counts(graph.run(settings, workers=1))


def test_a_worker_with_another_plug_in_is_refused(write, link, monkeypatch, tmp_path):
    text = READER.replace("BESIDE = float(", "BESIDE = 0  # (")
    write("site/installed_reader.py", text)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setattr(job, "_is_loose", lambda name: False)
    plan = (
        plcflow.load(write("g.yaml", link.replace("HardDecision", "installed_reader:Slicer")))._study({}).point(0).plan
    )
    packed = job.pack(plan, None, True, runner.own_code())
    assert job.run_job(packed, "a run", [(0, 1)]).outcomes[0].reports["errors"]
    write("site/installed_reader.py", text.replace("llrs <", "llrs >"))
    with pytest.raises(plcflow.RunError, match="has other code in the package installed_reader"):
        job.run_job(packed, "the next", [(0, 1)])


def test_a_scheduler_that_pauses_is_waited_out(scheduler, graph, counts, monkeypatch, caplog):
    scheduler.scale(1)
    receive, pauses = runner.Sweep._receive, [2.6]

    def pausing(*arguments):
        monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 0.2)
        if pauses:
            scheduler.loop.add_callback(time.sleep, pauses.pop())
        receive(*arguments)

    expected = counts(graph.run(workers=1))
    monkeypatch.setattr(runner.Sweep, "_receive", pausing)
    assert counts(graph.run(scheduler=scheduler.scheduler_address)) == expected
    assert "does not answer. Waiting for it." in caplog.text


def test_files_that_a_block_reads_on_a_worker_are_part_of_its_counts(scheduler, write, link, counts, caplog, tmp_path):
    scheduler.scale(1)
    write("p/reader.py", READER)
    write("p/g.yaml", link.replace("HardDecision", "reader.py:Slicer") + "batch_frames: 10\n")

    def run(beside, far):
        write("p/beside.txt", beside)
        write("far.txt", far)
        caplog.clear()
        graph = plcflow.load("p/g.yaml", {"slicer.far": str(tmp_path / "far")})
        results = graph.run(scheduler=scheduler.scheduler_address, out="out")
        return counts(results), " ".join(text for text in caplog.messages if "anew" in text)

    first, _ = run("0", "0")
    assert run("0", "0") == (first, "")
    assert "far.txt, which a block reads, changed" in run("0", "1e-9")[1]
    (moved, reason), (expected, _) = run("3", "0"), run("0", "3")
    assert (moved, "beside.txt" in reason) == (expected, True)
    assert moved != first
