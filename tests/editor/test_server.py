"""What the server refuses, and how it treats files. Every request goes to the editor that the test has started."""

import json
import shutil
import stat
import sys
import time
from urllib.parse import quote, urlsplit

import psutil
import pytest

from plcflow.editor.session import REQUESTS


def routes(token):
    pages = ("static/main.js", "codemirror/index.js", "echart/index.js", "download?path=a.yaml&name=report.html")
    return [
        ("GET", f"/?token={token}"),
        *(("GET", f"/{token}/{page}") for page in pages),
        *(("POST", f"/{token}/api/{name}") for name in (*REQUESTS, "figure")),
    ]


def statuses(served, token, **headers):
    return {served.request(method, path, **headers).status for method, path in routes(token)}


def test_it_listens_on_the_loopback_alone(served):
    sockets = psutil.Process(served.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", served.port)]


def test_every_route_wants_the_token(served):
    assert statuses(served, served.token, Origin=served.origin) <= {200, 400}
    for token in ("", "wrong", served.token[:-1], served.token + "x", quote("é")):
        assert statuses(served, token) == {403}
    assert {served.request(method, path.replace("//", "/")).status for method, path in routes("")} == {403}
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    assert served.request("GET", "/socket", **upgrade).status == 403


@pytest.mark.parametrize("header", ["Host", "Origin"])
def test_another_host_or_origin_is_refused_even_with_the_token(served, header):
    hosts = (f"example.invalid:{served.port}", "127.0.0.1:1", f"127.0.0.1.example.invalid:{served.port}", "127.0.0.1")
    for value in (*(f"http://{host}" if header == "Origin" else host for host in hosts), "null", ""):
        assert statuses(served, served.token, **{header: value}) == {403}


def test_a_path_or_a_link_that_leads_outside_is_refused(served, link):
    outside = served.root.parent / "outside"
    outside.mkdir()
    (outside / "secret.yaml").write_text(link)
    (served.root / "file_link.yaml").symlink_to(outside / "secret.yaml")
    (served.root / "dangling.yaml").symlink_to(outside / "new.yaml")
    (served.root / "folder_link").symlink_to(outside)
    names = ["../outside/secret.yaml", str(outside / "secret.yaml"), "a/../../outside/new.yaml", "../home2/new.yaml"]
    names += ["file_link.yaml", "dangling.yaml", "folder_link/secret.yaml", "folder_link/new.yaml", "a\0.yaml"]
    requests = {name: {} for name in ("open", "poll", "palette", "results")}
    requests |= {name: {"text": link} for name in ("save", "view", "check", "run")}
    requests["edit"] = {"text": link, "edit": {"do": "add", "type": "Gain"}}
    requests["signal"] = {"text": link, "port": "mapper", "values": {}}
    requests["figure"] = {"name": "ber", "overlaid": [], "suffix": "svg"}
    for name in names:
        for request, more in requests.items():
            assert served.post(request, path=name, **more).status == 403, (request, name)
        assert served.request("GET", f"/{served.token}/download?path={quote(name)}&name=report.html").status == 403
    assert served.ask("files")["own"] == []

    (served.root / "results").mkdir(exist_ok=True)
    (served.root / "results/away").symlink_to(outside)
    assert served.post("run", path="away.yaml", text=link).status == 403
    (served.root / "examples").symlink_to(outside)
    assert served.post("example", name="basics/uncoded.yaml").status == 403
    assert served.request("GET", f"/{served.token}/static/../server.py").status == 404
    assert [(path.name, path.read_text()) for path in outside.iterdir()] == [("secret.yaml", link)]


def test_only_flowgraphs_are_opened_and_saved(served):
    (served.root / "script.yaml").symlink_to(served.write("script.py", "pass"))
    for name in ("script.py", "script.yaml"):
        assert "is not a flowgraph" in served.ask("open", path=name)["refused"]["cause"]
        assert "is not a flowgraph" in served.ask("save", path=name, text="")["refused"]["cause"]


@pytest.mark.parametrize(
    "body", ["[", "[]", "{}", '{"path": 1, "text": 2}', '{"path": "a.yaml", "text": "", "edit": {}}']
)
def test_a_malformed_request_is_refused_with_a_reason(served, body):
    assert json.loads(served.request("POST", f"/{served.token}/api/edit", body).body)["refused"]["cause"]


@pytest.mark.parametrize(
    "section",
    ["params: {a: 1e308}", "sweep: {a: [1, 1e308]}", "sweep: {a: {from: 0, to: 9, step: 1e-320}}", "loops: 3"],
)
def test_a_flowgraph_with_wild_values_still_draws(served, section):
    assert served.ask("view", path="a.yaml", text=f"blocks: {{a: {{type: Gain}}, b: 3}}\n{section}")["blocks"]


def test_every_shipped_flowgraph_draws_and_saves_byte_for_byte(served, flowgraphs):
    paths = sorted(shutil.copytree(flowgraphs, served.root / "shipped").rglob("*.yaml"))
    assert len(paths) > 60
    for path in paths:
        opened = served.ask("open", path=str(path))
        view = served.ask("view", path=opened["path"], text=opened["text"])
        assert not view["faults"], path
        assert view["blocks"] or "\nblocks:" not in opened["text"]
        served.ask("save", path=str(copy := path.with_suffix(".yml")), text=opened["text"], opened=opened["stamp"])
        assert copy.read_bytes() == path.read_bytes()


def test_a_save_replaces_the_file_whole_and_only_the_bytes_that_were_seen(served):
    path = served.write("kept.yaml", "name: one\n")
    path.chmod(0o640)
    first = served.ask("open", path="kept.yaml")["stamp"]
    with path.open() as reader:
        served.ask("save", path="kept.yaml", text="name: two\n", seen=first)
        assert reader.read() == "name: one\n"  # it was never written in place
    for seen in (first, None):
        assert served.ask("save", path="kept.yaml", text="name: three\n", seen=seen)["refused"]["is_changed"]
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("name: two\n", 0o640)


@pytest.mark.parametrize("kind", ["mine.py:Mine", "mine:Mine", "inner.yaml", "$chosen"])
def test_no_code_runs_unasked_however_it_is_named(served, link, kind):
    served.write("mine.py", "open('ran', 'w').close()")
    served.write("inner.yaml", "blocks: {a: {type: 'mine.py:Mine'}}\ninputs: {in: a}\noutputs: {out: a}")
    text = link.replace("HardDecision", kind)
    text = (
        text.replace("params:", "params:\n  chosen: HardDecision") + "sweep: {chosen: [HardDecision, 'mine.py:Mine']}"
    )
    graph, answer = {"path": "asks.yaml", "text": text}, {"next": 0}
    served.ask("view", **graph)
    served.ask("palette", path="asks.yaml")
    while answer.get("next") is not None:
        answer = served.ask("check", **graph, start=answer["next"])
    assert [each["name"] for each in answer["asks"]] == ["mine.py"]
    assert served.ask("signal", **graph, port="slicer", values={"chosen": "mine.py:Mine"})["asks"]
    assert not (served.root / "ran").exists()


@pytest.mark.parametrize(
    "section",
    [
        "find: {param: ebn0_db, between: [0, 8], metric: errors.ber, equals: 0.02, within: 0.5}\n",
        "rare: {along: ebn0_db}  # kept\nsweep: {ebn0_db: [0, 1]}\n",
    ],
)
def test_a_search_or_an_estimate_is_kept_by_an_edit_and_runs_as_the_command_does(served, link, section, cli, counts):
    text = link.replace("{max_frames: 50}", "{frame_errors: 50}") + section
    text = served.ask("edit", path="asked.yaml", text=text, edit={"do": "rename", "block": "errors", "name": "e"})[
        "text"
    ]
    assert text.endswith(section.replace("errors.", "e."))
    path = served.write("asked.yaml", text)
    run = served.ask("run", path=path.name, text=text, workers=1)["run"]
    while not run["ended"]:
        time.sleep(0.2)
        run = served.ask("poll")["run"]
    assert run["ended"] == "finished", run
    stored = served.request("GET", f"/{served.token}/download?path=asked.yaml&name=results.json").body
    assert counts(json.loads(stored)) == counts(json.loads(cli("run", path, "--workers", 1, "--json").out))
    assert served.ask("results", path=path.name)["text"] == text
    (served.root / "results/asked/results.json").write_bytes(stored + b"\n")  # as a run in a terminal would
    assert served.ask("results", path=path.name)["text"] is None


def test_the_browser_gets_an_address_that_works_once_and_nothing_outlives_the_editor(serve, tmp_path, link):
    """The browser here is a script that notes what it was given."""
    (tmp_path / "g.yaml").write_text(link)
    (tmp_path / "browser.py").write_text("import os, sys; open('a', 'w').write(sys.argv[1]); os.rename('a', 'address')")
    with serve(tmp_path, "g.yaml", environment={"BROWSER": f"{sys.executable} browser.py %s"}) as editor:
        assert editor.ask("start")["first"] == "g.yaml"
        for _ in range(600):
            time.sleep(0 if (tmp_path / "address").exists() else 0.1)
        given = urlsplit((tmp_path / "address").read_text())
        assert editor.token not in given.query
        assert editor.request("GET", f"/?{given.query}").getheader("location") == f"/?token={editor.token}"
        assert editor.request("GET", f"/?{given.query}").status == 403
        children = psutil.Process(editor.process.pid).children()
    assert len(children) >= 2
    assert not psutil.wait_procs(children, timeout=30)[1]


def test_the_command_explains_a_port_in_use_and_a_missing_extra(served, cli, monkeypatch):
    ran = cli("edit", "--no-browser", "--port", served.port)
    assert (ran.code, f"cannot listen on port {served.port}" in ran.err) == (2, True)
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    monkeypatch.delitem(sys.modules, "plcflow.editor.server")
    assert 'pip install ".[editor]"' in cli("edit", "--no-browser").err
