"""An editor that the tests start themselves on 127.0.0.1, and a headless Chromium on its page."""

import http.client
import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

#: Only a failure waits this long. A first check compiles kernels, on a machine that may be busy.
PATIENCE_MS = 120_000


class Served:
    """`plcflow edit`, in a folder of its own."""

    def __init__(self, root, *arguments, environment=None):
        self.root = root
        self.process = subprocess.Popen(
            [sys.executable, "-m", "plcflow", "edit", *arguments],
            cwd=root, stdout=subprocess.PIPE, text=True, env=os.environ | (environment or {}),
        )  # fmt: skip
        self.address = self.process.stdout.readline().split()[-1]
        self.port, self.token = urlsplit(self.address).port, parse_qs(urlsplit(self.address).query)["token"][0]
        self.origin = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=60)

    def write(self, name, contents):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents if isinstance(contents, bytes) else textwrap.dedent(contents).lstrip("\n").encode())
        return path

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_MS / 1000)
        try:
            connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def post(self, request, /, **arguments):
        return self.request("POST", f"/{self.token}/api/{request}", json.dumps(arguments))

    def ask(self, request, /, **arguments):
        return json.loads(self.post(request, **arguments).body)


class Tab:
    """The page, worked as a user would: by the mouse at places on the screen, and by keys."""

    def __init__(self, page):
        self.page = page

    def open(self, name):
        self.page.get_by_label("Name of the new file").fill(name)
        self.press("Enter")
        self.page.wait_for_selector("#canvas:focus")
        self.page.wait_for_selector("#form .heading")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def add(self, words):
        self.press("a")
        self.page.keyboard.type(words)
        self.press("Enter")

    def field(self, label):
        return self.page.locator("#form").get_by_label(label, exact=True)

    def enter(self, label, value):
        self.field(label).fill(value)
        self.press("Enter")

    def block(self, name):
        return self.page.locator(f'.block[data-block="{name}"]')

    def edge(self, name):
        return self.page.locator(f'.edge[data-edge="{name}"]')

    def port(self, block, name):
        return self.page.locator(f'.port[data-block="{block}"][data-port="{name}"]')

    def middle(self, locator):
        return locator.evaluate("""element => {
            const line = element.querySelector(".line");
            const at = line?.getPointAtLength(line.getTotalLength() / 2).matrixTransform(line.getScreenCTM());
            const box = (element.querySelector(".dot") ?? element).getBoundingClientRect();
            return at ? [at.x, at.y] : [box.x + box.width / 2, box.y + box.height / 2];
        }""")

    def click(self, locator):
        self.page.mouse.click(*self.middle(locator))

    def drag(self, start, end, meanwhile=lambda: None):
        self.page.mouse.move(*self.middle(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.middle(end), steps=3)
        meanwhile()
        self.page.mouse.up()

    def text(self):
        """When every edit has been made."""
        return self.page.evaluate("""async () => {
            const home = document.querySelector("script").src;
            await (await import(new URL("graph.js", home))).settled();
            return (await import(new URL("text.js", home))).textOf();
        }""")

    def until(self, script, is_wanted=bool):
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while not is_wanted(value := self.page.evaluate(script)):
            assert time.monotonic() < deadline, f"it stayed at {value}"
            self.page.wait_for_timeout(200)

    def run(self):
        with self.page.expect_response("**/api/run") as starting:
            self.press("Control+Enter")
        number = starting.value.json()["run"]["number"]
        state = 'import(new URL("state.js", document.querySelector("script").src)).then(({ state }) => state.run)'
        self.until(state, lambda run: run and run["number"] == number and run["ended"])

    def type_at_end_of(self, line, text):
        self.page.locator(".cm-line", has_text=line).first.click()
        self.press("End", "End")
        self.page.keyboard.insert_text(text)

    def save(self):
        with self.page.expect_response("**/api/save") as saving:
            self.press("Control+s")
        saving.value.finished()


def chromium():
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    return os.environ.get("PLCFLOW_TEST_BROWSER") or next(filter(None, found), None)


@pytest.fixture(scope="session")
def serve():
    return Served


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    root = Path(os.path.realpath(tmp_path_factory.mktemp("editor")), "home")
    root.mkdir()
    with Served(root, "--no-browser") as editor:
        yield editor


@pytest.fixture(scope="module")
def browser():
    if not chromium():
        pytest.skip("there is no chromium on PATH, and PLCFLOW_TEST_BROWSER names none")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def tab(browser, served):
    """Any error in the console, and any request to another origin, fails the test."""
    complaints, requests = [], []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(served.address)
        yield Tab(page)
    assert not complaints
    assert requests
    assert not [url for url in requests if not url.removeprefix("blob:").startswith((f"{served.origin}/", "data:"))]
