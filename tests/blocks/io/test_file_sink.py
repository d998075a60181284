import errno
import os
import threading
from pathlib import Path

import numpy as np
import pytest

import plcflow
from plcflow import Block, InputError, RunError, Samples
from plcflow.blocks import FileSink
from plcflow.testing import run_block, trace_block


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


class FailsAtTheEnd(Block):
    error: type

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def work(self, x):
        return x

    def flush(self):
        raise self.error


@pytest.mark.parametrize("name", ["x.f32", "x.npy", "x.wav", "x.sigmf", "x.sigmf-meta"])
@pytest.mark.parametrize(("error", "seen"), [(ZeroDivisionError, RunError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_run_that_fails_leaves_the_old_file_and_nothing_else(name, error, seen):
    run_block(FileSink(path=name), [1.0, 2.0])
    before = contents()
    with pytest.raises(seen):
        run_block([FailsAtTheEnd(error=error), FileSink(path=name)], np.zeros(100_000))
    assert contents() == before


def test_a_full_disk_leaves_the_old_file(monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("x.f32").write_bytes(b"good")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RunError, match=r"cannot write .*x\.f32: No space left"):
        run_block(FileSink(path="x.f32"), [1.0])
    assert contents() == {"x.f32": b"good"}


@pytest.mark.parametrize("target", ["x.sigmf-meta", "sub/../x.sigmf-data", "soft.f32", "hard.f32"])
def test_the_graphs_own_input_is_never_overwritten(target):
    run_block(FileSink(path="x.sigmf-meta"), [1.0])
    os.symlink("x.sigmf-data", "soft.f32")
    os.link("x.sigmf-data", "hard.f32")
    blocks = f"{{a: {{type: FileSource, path: x.sigmf-meta}}, b: {{type: FileSink, path: {target}}}}}"
    Path("copy.yaml").write_text(f"blocks: {blocks}\nconnections: [a -> b]")
    with pytest.raises(InputError, match="b would overwrite"):
        plcflow.load("copy.yaml").run(workers=1)


def test_links_modes_and_pipes_stay_what_they_are():
    Path("real.bin").touch(0o600)
    os.symlink("real.bin", "link.bin")
    run_block(FileSink(path="link.bin"), b"new")
    assert Path("link.bin").is_symlink()
    assert (Path("real.bin").read_bytes(), Path("real.bin").stat().st_mode & 0o777) == (b"new", 0o600)
    os.mkfifo("pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append(Path("pipe").read_bytes()), daemon=True)
    reader.start()
    run_block(FileSink(path="pipe"), b"through")
    reader.join(10)
    assert got == [b"through"]
    assert Path("pipe").is_fifo()


def test_ci16_rounds_and_reports_what_it_clips():
    trace = trace_block(FileSink(path="new/folder/x.ci16"), [1 - 1j, 2 - 3j, 0.6 / 32768, 1.5j])
    assert np.fromfile("new/folder/x.ci16", "<i2").tolist() == [32767, -32768, 32767, -32768, 1, 0, 0, 32767]
    assert trace.metrics == {"items": 4, "clipped": 2}
    assert "clipped" in trace.warnings[0]


@pytest.mark.parametrize(
    ("path", "items", "message"),
    [
        ("x.f32", [1j], "these are complex"),
        ("x.bin", [1.0], "Give a format"),
        ("x.bin", [0, 1], "PackBits"),
        ("x.wav", b"text", "format: bytes"),
        (".", b"text", "is a folder"),
    ],
)
def test_what_cannot_be_written_is_refused_at_load(path, items, message):
    with pytest.raises(InputError, match=message):
        run_block(FileSink(path=path), items)
    assert not contents()
