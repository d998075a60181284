"""Kernels under a numba whose private names have moved, and under NUMBA_DISABLE_JIT=1."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import plcflow

HIDE_PRIVATE_MODULES = """
import builtins

def hiding(name, globals=None, locals=None, fromlist=(), level=0, plain=builtins.__import__):
    is_ours = (globals or {}).get("__name__", "").startswith("plcflow")
    if is_ours and name.startswith("numba.core") and fromlist != ("cgutils",):  # numba's manual offers cgutils
        raise ImportError(f"No module named {name!r}")
    return plain(name, globals, locals, fromlist, level)

builtins.__import__ = hiding
"""
SCRIPT = """
import sys
import numba
import numpy as np
from plcflow import simd

@simd.kernel(inline=True)
def doubled(v):
    return v * 2

@simd.kernel
def total(x):
    return simd.reduce_add(doubled(simd.load(x, 0, 4)))

exec(sys.argv[1])
print(total(np.arange(4)), total(np.arange(1, 5)))
"""
OWN_BLOCK = """
import sys
import numpy as np
from plcflow import Block, Samples, simd

@simd.kernel
def copy(x, out):
    print("stepping through", sys._getframe().f_code.co_name, file=sys.stderr)  # numba could not compile this
    for i in range(0, x.size, 8):
        v = simd.load(x, i, 8, x.size - i)
        simd.store(out, i, simd.copysign(simd.exp(simd.log(abs(v))), v), x.size - i)

class Copy(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def work(self, x):
        out = np.empty_like(x)
        copy(x.view(np.float32).ravel(), out.view(np.float32).ravel())
        return out
"""


def python(*arguments, **environment):
    done = subprocess.run([sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True)
    assert not done.returncode, done.stdout + done.stderr
    return done


def errors_of(done):
    return [point["metrics"]["errors"] for point in json.loads(done.stdout)["points"]]


def test_without_private_modules_a_run_gives_the_same_counts_and_one_warning_for_all_workers(write, link, tmp_path):
    graph = write("g.yaml", link + "sweep: {ebn0_db: [1, 2]}\n")
    write("moved/sitecustomize.py", HIDE_PRIVATE_MODULES)
    paths = os.pathsep.join([str(tmp_path / "moved"), *sys.path])
    done = python("-m", "plcflow", "run", graph, "--json", "--workers", "2", PYTHONPATH=paths)
    assert errors_of(done) == [point["metrics"]["errors"] for point in plcflow.load(graph).run(workers=1).points]
    assert done.stderr.count("Warning: numba") == 1


def test_a_private_method_that_is_missed_while_saving_or_loading_costs_only_the_cache(write, tmp_path):
    script, result = write("script.py", SCRIPT), "numba.core.compiler.CompileResult"
    for change, warnings in ((f"del {result}._reduce", 1), ("", 0), (f"del {result}._rebuild", 1)):
        done = python(script, change, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert (done.stdout, done.stderr.count("Warning: numba")) == ("12 20\n", warnings)


def test_a_kernels_own_fault_is_not_put_down_to_numba(caplog):
    def imports():
        import os  # noqa: F401

    with pytest.raises(Exception, match=r"IMPORT_NAME|[Uu]nsupported"):
        plcflow.simd.kernel(imports)()
    assert "Warning" not in caplog.text


def test_with_the_jit_disabled_a_users_kernel_is_python_and_ours_are_still_compiled(write, link, tmp_path):
    write("mine.py", OWN_BLOCK)
    own = link.replace("  slicer:", "  copy: {type: 'mine.py:Copy'}\n  slicer:")
    own = own.replace("channel ->", "channel -> copy ->")
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path / "empty")}
    done = python("-m", "plcflow", "run", write("own.yaml", own), "--json", "--workers", "1", **settings)
    assert "stepping through copy" in done.stderr
    assert errors_of(done) == [plcflow.load(write("g.yaml", link)).run(workers=1).points[0]["metrics"]["errors"]]


def test_with_the_jit_disabled_the_vector_operations_mean_the_same():
    compiled_only = "not misuse and not outside_a_kernel and not as_accurate and not frames_go"
    tests = Path(__file__).with_name("test_vectors.py")
    assert " passed" in python("-m", "pytest", tests, "-k", compiled_only, NUMBA_DISABLE_JIT="1").stdout
