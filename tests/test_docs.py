"""The manual's examples run, its links lead somewhere, and its reference is the library's."""

import contextlib
import itertools
import re
import shlex
import sys
import types
from pathlib import Path

import pytest

import plcflow

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def fenced(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@each_page
def test_examples_run(page, cli, write, monkeypatch):
    """Python runs in order. An example that starts with a file's name is saved, and the tutorial's commands run."""
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    for language, text in fenced(page):
        if named := re.match(r"# ([\w/]+\.(yaml|py))\n", text):
            write(named[1], text)
        if language == "python":
            exec(compile(text, page.name, "exec"), vars(module))
        elif language == "yaml" and named and "\ncables:" not in text:  # a network is read by the example that uses it
            assert plcflow.load(named[1]).check()["blocks"]
        elif language == "sh" and page.name == "tutorial.md":
            for command in map(shlex.split, text.splitlines()):
                ran = cli(*command[1:], *["--workers", 1] * (command[1] == "run"))
                assert (ran.code, "Warning" in ran.err) == (0, False), ran.err


@each_page
def test_commands_on_shipped_flowgraphs_are_valid(page, cli, flowgraphs):
    text = page.read_text("utf-8").replace("\\\n", " ")
    for graph, rest in re.findall(r"plcflow run (?:flowgraphs|examples)/([\w/]+\.yaml)([^`\n#|]*)", text):
        words = shlex.split(rest)
        settings = [value for flag, value in itertools.pairwise(words) if flag == "--set"]
        # A file that the reader brings is not here.
        settings = [each for each in settings if not re.search(r"=.*\.[a-zA-Z][\w-]{1,9}$", each)]
        with contextlib.chdir(ROOT):
            ran = cli("check", flowgraphs / graph, *(word for each in settings for word in ("--set", each)))
        assert ran.code == 0, ran.err


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\(([\w./-]*\.\w+|[\w./-]*/)?(?:#([\w-]+))?\)", prose):
        yield (page.parent / target).resolve() if target else page, anchor


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors(path), (path, anchor)


def test_every_page_and_picture_is_linked():
    linked = {path for page in PAGES for path, _ in links(page) if path != page}
    assert {path for path in (ROOT / "docs").rglob("*") if path.is_file()} <= linked


def test_the_block_reference_is_current(cli):
    assert cli("blocks", "--markdown").out == (ROOT / "docs/blocks.md").read_text("utf-8"), "run `make reference`"
