"""Imports run one way, and a command loads only what it uses."""

import ast
import importlib.util
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import plcflow

ROOT = Path(__file__).parent.parent
LAYERS = (
    "_version",
    "simd",
    "core",
    "pilot",
    "rare",
    "spec",
    "find",
    "sweep",
    "report",
    "testing",
    "api",
    "editor",
    "cli",
    "__main__",
)
LIBRARY_LAYERS = ("dsp", "basic", "io", "coding", "modulation", "channels noise", "meters", "receivers", "modems")


def imports(path, package):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_the_framework_imports_downwards_and_never_the_library():
    for path in (ROOT / "plcflow").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts[1] != "__init__":
            used = {name.split(".")[1] for name in imports(path, ".".join(parts[:-1])) if name.startswith("plcflow.")}
            assert used <= set(LAYERS[: LAYERS.index(parts[1]) + 1]), path


def test_the_library_uses_only_the_names_that_a_users_block_would():
    public = {*plcflow.__all__, "blocks", "simd"} - {"load", "Flowgraph", "Results"}
    for path in (ROOT / "blocks").rglob("*.py"):
        names = [n.split(".") for n in imports(path, ".".join(("plcflow", *path.relative_to(ROOT).parts[:-1])))]
        assert {name[1] for name in names if name[0] == "plcflow"} <= public, path
        assert not [name for name in names if name[:2] == ["plcflow", "simd"] and name[2:] and name[2][0] == "_"], path


def file_imports():
    """Which source file imports which, wherever in the file the import stands."""
    paths = {
        ".".join(prefix + path.relative_to(ROOT).with_suffix("").parts): path
        for folder, prefix in (("plcflow", ()), ("blocks", ("plcflow",)))
        for path in (ROOT / folder).rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in paths.items():
        for name in imports(path, module.rpartition(".")[0]):
            found = next((each for each in (name, name.rpartition(".")[0]) if each in paths), None)
            graph.add_edges_from([(module, found)] if found else [])
    return graph


def test_a_library_folder_imports_only_from_those_below_it():
    level = {folder: index for index, folders in enumerate(LIBRARY_LAYERS) for folder in folders.split()}
    assert {path.parent.name for path in ROOT.glob("blocks/*/__init__.py")} == set(level)
    inside = [edge for edge in file_imports().edges if all(name.startswith("plcflow.blocks.") for name in edge)]
    assert len(inside) > 100
    for user, used in inside:
        above, below = user.split(".")[2], used.split(".")[2]
        assert above == below or level[above] > level[below], f"{user} imports {used}"


def test_no_files_import_each_other():
    assert [files for files in nx.strongly_connected_components(file_imports()) if len(files) > 1] == []


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "networkx"}),
        (["run", "g.yaml"], {"matplotlib", "loky", "distributed", "skrf", "sigmf", "plcflow.blocks.coding.ldpc"}),
    ],
)
def test_a_short_command_loads_nothing_heavy_that_it_does_not_use(write, link, arguments, unwanted):
    write("g.yaml", link)
    script = "import atexit, sys, plcflow.cli; atexit.register(lambda: print(*sys.modules)); plcflow.cli.main()"
    loaded = set(subprocess.check_output([sys.executable, "-c", script, *arguments], text=True).split())
    assert "typer" in loaded
    assert not loaded & unwanted
