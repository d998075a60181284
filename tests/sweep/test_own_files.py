"""Counts are never reused after a file has changed that a user's block reads by itself."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import plcflow
from plcflow.sweep import job

BLOCK = """
import ctypes, functools, os, time
from pathlib import Path
import numpy as np
from plcflow import Bits, Block, Llrs

HERE = Path(__file__).parent

def hidden():
    return "w.tx" + chr(116)  # no text in this file names it

def read(name=None):
    return float((HERE / (name or hidden())).read_text())

def read_in_c(path):
    libc, text = ctypes.CDLL(None), ctypes.create_string_buffer(64)
    libc.read(descriptor := libc.open(os.fsencode(path), 0), text, 63)
    libc.close(descriptor)
    return float(text.value)

kept = functools.cache(read)
IMPORTED = {imported}

class Slicer(Block):
    which: int = 0
    stem: str = "w"
    inputs = {{"in": Llrs}}
    outputs = {{"out": Bits}}

    def configure(self, llrs):
        self.configured = {configure}

    def start(self):
        self.started = {start}

    def work(self, llrs):
        return llrs < IMPORTED + self.configured + self.started + {work}

    def report(self):
        return {report}
"""
needs_libc = pytest.mark.skipif(not Path("/proc").exists(), reason="it calls the C library of Linux")


@pytest.fixture
def make(write, link):
    def made(**code):
        hooks = {"imported": 0, "configure": 0, "start": 0, "work": 0, "report": None} | code
        write("p/mine.py", BLOCK.format(**hooks))
        write("p/w.txt", "0")
        sweep = "batch_frames: 10\nplots: []\nsweep: {ebn0_db: [3, 14]}\n"
        write("p/g.yaml", link.replace("HardDecision", "mine.py:Slicer") + sweep)

    return made


@pytest.fixture
def run(counts, caplog):
    def ran(settings=None, out="out", path="p/g.yaml", workers=1):
        caplog.clear()
        return counts(plcflow.load(path, settings).run(workers=workers, out=out))

    return ran


@pytest.mark.parametrize(
    "code",
    [
        {"imported": "read()"},
        {"configure": "read()"},
        {"start": "float(np.loadtxt(HERE / hidden()))"},
        {"work": "float(np.fromfile(str(HERE / hidden()), sep=' ')[0])"},
        {"work": "kept()"},
        pytest.param({"imported": "read_in_c(HERE / '..' / 'p' / 'w.txt')"}, marks=needs_libc),
        pytest.param({"start": "read_in_c(os.path.join('p', self.stem + '.txt'))"}, marks=needs_libc),
        pytest.param({"work": "read_in_c(f'{HERE}/{self.stem:1}.txt')"}, marks=needs_libc),
    ],
    ids=str,
)
def test_even_a_change_too_small_to_show_restarts_every_point(make, run, write, batches, caplog, code):
    make(**code)
    first = run()
    batches.clear()
    assert (run(), len(batches) <= 4, caplog.messages) == (first, True, [])
    write("p/w.txt", "1e-9")
    run()
    assert caplog.text.count("starts anew: w.txt, which a block reads, changed.") == 2
    write("p/w.txt", "0")
    assert (run(), caplog.messages) == (first, [])


@pytest.mark.parametrize("code", [{"imported": "read()"}, {"work": "kept()"}], ids=str)
def test_a_process_that_lives_on_does_not_keep_the_old_contents(make, run, write, code):
    make(work="3")
    expected = run(out=None)
    make(**code)
    run()
    write("p/w.txt", "3")
    assert run() == expected


@needs_libc
def test_a_file_that_nothing_names_and_only_c_reads_is_found_by_running_a_batch_again(make, run, write, caplog):
    make(start="read_in_c(HERE / hidden())")
    first = run()
    write("p/w.txt", "3")
    assert run(out=None) == run() != first
    assert caplog.text.count("starts anew") == 2
    assert "Has a file that a block reads changed?" in caplog.text


def test_a_file_that_appears_counts_as_a_change(make, run, write):
    make(start="read('x' * 2) if (HERE / ('x' * 2)).exists() else 0")
    first = run()
    write("p/xx", "3")
    assert run(out=None) == run() != first


def test_workers_report_what_they_read(make, run, write, caplog):
    make(work="read()")
    run(workers=2)
    write("p/w.txt", "1e-9")
    run()
    assert caplog.text.count("w.txt, which a block reads, changed") == 2


def test_only_the_point_that_reads_a_file_depends_on_it_and_the_folder_may_move(make, run, write, caplog):
    make(start="read(f'{self.which}.txt')")
    write("p/0.txt", "0")
    write("p/1.txt", "1")
    settings = {"ebn0_db": 3, "slicer.which": [0, 1]}
    run(settings)
    shutil.move("p", "q")
    write("q/0.txt", "1e-9")
    run(settings, path="q/g.yaml")
    assert caplog.messages == ["Point 1 (slicer.which=0) starts anew: 0.txt, which a block reads, changed."]


def test_a_file_that_changes_during_a_run_is_warned_of_and_its_counts_are_never_reused(make, run, monkeypatch, caplog):
    make(start="read()")
    run_batch = job.run_batch

    def changing(plan, number, *rest):
        Path("p/w.txt").write_text(str(number // 3))
        return run_batch(plan, number, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(job, "run_batch", changing)
        run({"ebn0_db": 3})
    assert "w.txt, which a block reads, changed during the run" in plcflow.Results.load("out").warnings[0]
    for text in "01":
        Path("p/w.txt").write_text(text)
        assert run({"ebn0_db": 3}) == run({"ebn0_db": 3}, out=None)


def test_what_a_block_writes_or_times_does_not_restart_it(make, run, write, caplog):
    log = "0 * (HERE / 'log.txt').write_text(str(time.time_ns()))"
    make(imported=log.replace("log", "loaded"), start=log, report="{'clock': time.perf_counter() % 1}")
    write("p/log.txt", "from before")
    first = run()
    write("p/loaded.txt", "by the next process")
    assert (run(), caplog.messages) == (first, [])


def test_a_block_with_a_generator_of_its_own_still_resumes_and_is_told_so(make, run, monkeypatch, caplog):
    monkeypatch.setattr(np, "shared_by_a_test", np.random.default_rng(1), raising=False)
    make(work="3 * np.shared_by_a_test.normal(size=llrs.shape)")
    first = run()
    assert (run(), "anew" in caplog.text, "another generator than self.rng" in caplog.text) == (first, False, True)
