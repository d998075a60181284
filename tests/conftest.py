import gc
import logging
import os
import signal
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """Other people's measurements and matrices, which the project does not hold."""
    folder = os.environ.get("PLCFLOW_TEST_DATA")
    if not folder:
        pytest.skip("set PLCFLOW_TEST_DATA to a folder that holds touchstone/, alist/ and homeplug_av/")
    return Path(folder)


@pytest.fixture(scope="session")
def flowgraphs():
    """The folder of the shipped flowgraphs."""
    return Path(__file__).parent.parent / "flowgraphs"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in the current folder, which starts empty, and return its relative path."""
    monkeypatch.chdir(tmp_path)

    def written(name, contents):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents if isinstance(contents, bytes) else textwrap.dedent(contents).lstrip("\n").encode())
        return path

    return written


@pytest.fixture
def link():
    """The text of a small uncoded link. Tests count on its line numbers."""
    return """\
name: Uncoded
params:
  ebn0_db: 3
blocks:
  source:   {type: RandomBits, frame_bits: 100}
  mapper:   {type: Mapper, modulation: bpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, like: mapper}
  slicer:   {type: HardDecision}
  errors:   {type: ErrorCounter}
connections:
  - source -> mapper -> channel -> demapper -> slicer -> errors
  - source -> errors.reference
stop: {max_frames: 50}
"""


@pytest.fixture
def counts():
    """What must be the same from run to run: all of each point but its time."""

    def of(results):
        points = results["points"] if isinstance(results, dict) else results.points
        return [{key: value for key, value in point.items() if key != "seconds"} for point in points]

    return of


@pytest.fixture
def batches(monkeypatch):
    """The numbers of the batches that were simulated in this process."""
    from plcflow.sweep import job

    numbers, run_batch = [], job.run_batch
    monkeypatch.setattr(job, "run_batch", lambda plan, n, *rest: numbers.append(n) or run_batch(plan, n, *rest))
    return numbers


@pytest.fixture
def cli(write, capsys, monkeypatch):
    """Run the command in this process. An exception that would print a traceback fails the test."""
    from plcflow.cli import main

    def run(*arguments):
        capsys.readouterr()
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ending:  # noqa: PT012
            patch.setattr(sys, "argv", ["plcflow", *map(str, arguments)])
            for module, setting in ((signal, "signal"), (gc, "disable")):  # these would outlast it
                patch.setattr(module, setting, lambda *_: None)
            patch.setattr(logging.getLogger("plcflow"), "handlers", [])
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ending.value.code or 0, out=out, err=err)

    return run
