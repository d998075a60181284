"""How soon the editor shows an edit, and how often a slider redraws, on ofdm_plc.yaml in headless Chromium.

python tests/benchmarks/editor_latency.py [--screenshot FILE.png] [--round-trips]
"""

import argparse
import contextlib
import importlib.util
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
_spec = importlib.util.spec_from_file_location("driving", ROOT / "tests/editor/conftest.py")
_spec.loader.exec_module(driving := importlib.util.module_from_spec(_spec))

#: From the last key to the frame after the one in which the diagram's blocks differ.
WATCH_EDIT = """() => {
    const blocks = () => [...document.querySelectorAll(".block")].map((each) => each.outerHTML.slice(0, 70)).join();
    const before = blocks();
    let pressed;
    addEventListener("keydown", (event) => (pressed = event.timeStamp), { capture: true });
    window.shown = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error("the diagram did not change")), 20000);
        const end = () => resolve(performance.now() - pressed);
        const look = () => requestAnimationFrame(blocks() === before ? look : end);
        look();
    });
}"""
COUNT_REDRAWS = """() => {
    window.redraws = 0;
    document.getElementById("charts").addEventListener("drawn", () => window.redraws++);
}"""


def cpu_seconds():
    """Of the browser, its driver, the server and its children. Unlike the clock, this holds on a busy machine."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def timed(tab, key):
    tab.page.wait_for_timeout(500)
    tab.page.evaluate(WATCH_EDIT)
    before = cpu_seconds()
    tab.press(key)
    return tab.page.evaluate("window.shown") / 1000, cpu_seconds() - before


def edits(tab):
    seconds = {"insert a block": [], "undo": [], "disable a block": [], "type in the YAML": []}
    for _ in range(10):
        tab.click(tab.edge("channel.out -> background.in"))
        tab.press("a")
        tab.page.keyboard.type("gain")
        seconds["insert a block"].append(timed(tab, "Enter"))
        seconds["disable a block"].append(timed(tab, "d"))
        seconds["undo"] += [timed(tab, "Control+z"), timed(tab, "Control+z")]
        tab.type_at_end_of("type: RandomInterleaver", "")
        tab.press("Home")
        seconds["type in the YAML"].append(timed(tab, "x"))
        timed(tab, "Control+z")
    for name, each in seconds.items():
        wall, cpu = (f"{statistics.median(part):.2f} s (at most {max(part):.2f})" for part in zip(*each, strict=True))
        print(f"{name}, median of {len(each)}: {wall} by the clock, {cpu} of CPU")


def slide(tab, edge):
    page = tab.page
    tab.click(tab.edge(edge))
    expect(page.locator("#about strong")).to_have_text(edge.split()[0])
    slider = page.get_by_role("slider", name="ebn0_db")
    x, y = tab.middle(slider)
    page.mouse.move(x, y)
    page.mouse.down()
    before, began, step = page.evaluate("window.redraws"), time.monotonic(), 0
    cpu = cpu_seconds()
    while time.monotonic() - began < 5:
        page.mouse.move(x - 40 + abs((step := step + 2) % 160 - 80), y)
    count = page.evaluate("window.redraws") - before
    rate, cpu = count / (time.monotonic() - began), (cpu_seconds() - cpu) / count
    page.mouse.up()
    tab.press("Control+z")
    print(f"slider, at {edge}: {rate:.1f} redraws a second, each {cpu:.2f} s of CPU")


def screenshot(tab, path):
    from PIL import Image

    tab.block("impulses").click()
    tab.press("Control+Enter")
    expect(tab.page.locator("#progress-line")).to_contain_text("p=0.003")
    tab.page.wait_for_timeout(1500)
    tab.page.screenshot(path=path)
    Image.open(path).convert("RGB").quantize(256, dither=0).save(path, optimize=True)


def round_trips(tab, root):
    paths = sorted(root.glob("*/*.yaml"))
    for path in paths:
        tab.press("Control+o")
        tab.open(str(path.relative_to(root)))
        tab.press("Control+Shift+s")
        tab.page.get_by_label("File name").fill(str((copy := path.with_suffix(".yml")).relative_to(root)))
        tab.press("Enter")
        tab.page.get_by_label(f"Close {copy.relative_to(root)}").click()
        assert copy.read_bytes() == path.read_bytes(), path
    print(f"{len(paths)} flowgraphs opened in the page and saved byte for byte")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--round-trips", action="store_true", help="save every shipped flowgraph, and measure nothing")
    parser.add_argument("--screenshot", type=Path, help="save one of a running sweep, and measure nothing")
    options = parser.parse_args()
    expect.set_options(timeout=driving.PATIENCE_MS)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        root = shutil.copytree(ROOT / "flowgraphs", Path(folder, "flowgraphs"))
        with driving.Served(root, "basics/ofdm_plc.yaml", "--no-browser") as served:
            browser = playwright.chromium.launch(executable_path=driving.chromium(), args=["--disable-gpu"])
            tab = driving.Tab(browser.new_page(viewport={"width": 1366, "height": 768}))
            tab.page.goto(served.address)
            expect(tab.page.locator("#status")).to_contain_text("No faults")
            if options.screenshot:
                return screenshot(tab, options.screenshot)
            if options.round_trips:
                return round_trips(tab, root)
            tab.page.get_by_role("tab", name="Signal").click()
            edits(tab)
            tab.page.evaluate(COUNT_REDRAWS)
            for edge in ("equalizer.out -> demapper.in", "background.out -> impulses.in", "decoder.out -> errors.in"):
                slide(tab, edge)
            print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
