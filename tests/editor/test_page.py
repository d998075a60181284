"""The page in headless Chromium."""

import json
import random
import re

from playwright.sync_api import expect

OWN = """
import os
import pathlib
import time

from plcflow import Block, Samples

pathlib.Path("imported").touch()


class Moody(Block):
    \"\"\"Pass samples on, or do not.\"\"\"

    inputs = {"in": Samples}
    outputs = {"out": Samples}
    mood: str = "calm"

    def work(self, x):
        if self.mood == "crash":
            os._exit(7)
        if self.mood == "hang":
            pathlib.Path("hanging").touch()
            time.sleep(600)
        return x
"""

#: The mean square of the plotted dots' distances from the nearest point of QPSK.
PLOTTED_NOISE = """async () => {
    const { echarts } = await import(new URL("../echart/index.js", document.querySelector("script").src));
    const element = document.querySelector("[data-chart=Constellation] > div");
    const dots = element && echarts.getInstanceByDom(element).getOption()?.series[0].data;
    return dots && dots.flat().reduce((sum, x) => sum + (Math.abs(x) - 0.5 ** 0.5) ** 2, 0) / dots.length;
}"""


def test_the_k7_link_is_built_from_nothing_and_counts_as_the_command_does(tab, served, cli, counts):
    page = tab.page
    tab.open("k7")
    for words in ("randombits", "conv enc", "mapper", "awgn", "demapper", "viterbi", "errorcounter"):
        tab.add(words)
    expect(page.locator(".block")).to_have_count(7)
    expect(tab.block("error_counter")).to_have_class(re.compile("has-fault"))

    def only_bits_light_up():
        expect(tab.port("error_counter", "reference")).to_have_class(re.compile("fits"))
        expect(tab.port("awgn", "in")).not_to_have_class(re.compile("fits"))

    tab.drag(tab.port("random_bits", "out"), tab.port("error_counter", "reference"), only_bits_light_up)
    expect(tab.edge("random_bits.out -> error_counter.reference")).to_be_attached()
    tab.block("conv_encoder").click()
    tab.field("generators").fill("[171, 133]")  # a click elsewhere takes it in, as Enter does
    tab.block("mapper").click()
    tab.field("Choices for modulation").select_option("bpsk")
    for block, liked in (("demapper", "mapper"), ("viterbi_decoder", "conv_encoder")):
        tab.block(block).click()
        tab.enter("like", liked)
    tab.block("error_counter").click()
    tab.press("F2")
    expect(tab.field("name")).to_be_focused()
    page.keyboard.type("errors\n")
    tab.block("errors").wait_for()
    tab.block("awgn").click()
    tab.field("ebn0_db").fill("1")
    page.get_by_label("Make ebn0_db a param").click()
    tab.press("Escape")
    page.get_by_label("Sweep ebn0_db", exact=True).click()
    tab.enter("sweep ebn0_db to", "3")
    tab.enter("max_frames", "200")
    expect(page.locator("#status")).to_have_text("No faults at 3 points")
    tab.save()
    tab.run()

    ran = cli("run", served.root / "k7.yaml", "--workers", 1, "--json")  # in another folder, with no checkpoint
    points = json.loads(ran.out)["points"]
    assert 1e-4 < points[2]["metrics"]["errors"]["ber"] < 1e-3  # the code's is 3.8e-4 at 3 dB
    page.get_by_text("Download").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="results.json").click()
    assert counts(json.loads(download.value.path().read_bytes())) == counts({"points": points})
    expect(page.locator("#numbers tbody tr")).to_have_count(3)
    for row, point in zip(page.locator("#numbers tbody tr").all(), points, strict=True):
        assert f"{point['metrics']['errors']['ber']:.2e}" in row.inner_text()
    with page.expect_download() as download:
        page.get_by_text("This figure as PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")

    tab.enter("seed", "2")
    expect(page.locator("#age")).to_have_text("The text has changed since this run")
    tab.run()
    page.get_by_text("Overlay").click()
    page.locator(".menu input").first.check()
    tab.until("""atob(document.querySelector("#figure img")?.src.split(",")[1] ?? "").includes("this run")""")


def test_a_blanker_is_dropped_on_an_edge_and_undone(tab, served, link):
    served.write("blank.yaml", link)
    tab.open("blank")
    tab.page.locator("#search").fill("blank")
    tab.drag(tab.page.locator("[data-type=Blanker]"), tab.edge("channel.out -> demapper.in"))
    expect(tab.block("blanker")).to_be_visible()
    with_blanker = tab.text()
    assert "channel -> blanker -> demapper" in with_blanker
    tab.press("Control+z")
    expect(tab.block("blanker")).to_have_count(0)
    assert tab.text() == link
    tab.press("Control+Shift+z")
    tab.drag(tab.block("blanker"), tab.edge("mapper.out -> channel.in"))
    assert tab.text() == with_blanker.replace("channel -> blanker", "blanker -> channel")


def test_a_fault_shows_as_it_is_typed_and_leads_to_its_block(tab, served, link):
    page = tab.page
    served.write("fault.yaml", link)
    tab.open("fault")
    tab.type_at_end_of("type: Mapper", "")
    expect(tab.block("mapper")).to_have_class(re.compile("is-selected"))
    tab.press("ArrowLeft", "x")
    expect(tab.block("mapper")).to_have_class(re.compile("has-fault"))
    expect(page.locator(".cm-line.has-fault")).to_contain_text("bpskx")
    tab.block("errors").click()
    page.locator("#status").click()
    expect(tab.block("mapper")).to_have_class(re.compile("is-selected"))
    expect(tab.field("modulation")).to_be_focused()
    page.keyboard.type("qpsk\n")
    expect(page.locator("#status")).to_have_text("No faults at 1 point")
    assert tab.text() == link.replace("bpsk", "qpsk")

    tab.type_at_end_of("name: Uncoded", ": [")  # no longer YAML
    expect(page.locator("#canvas")).to_have_class("is-stale")
    expect(page.locator(".cm-line.has-fault")).to_contain_text("Uncoded")
    expect(page.locator(".block")).to_have_count(6)


def test_a_slider_changes_the_constellation(tab, served, link):
    page = tab.page
    served.write("slide.yaml", link.replace("bpsk", "qpsk"))
    tab.open("slide")

    def wait_for_noise(ebn0_db):
        tab.until(PLOTTED_NOISE, lambda power: power and abs(power * 2 * 10 ** (ebn0_db / 10) - 1) < 0.1)

    tab.click(tab.edge("channel.out -> demapper.in"))
    wait_for_noise(3)
    expect(page.locator("#about")).to_contain_text("complex samples")
    slider = page.get_by_role("slider", name="ebn0_db")
    box = slider.bounding_box()
    page.mouse.move(*tab.middle(slider))
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"], steps=4)
    wait_for_noise(top := int(slider.get_attribute("max")))
    assert top > 10
    assert "ebn0_db: 3\n" in tab.text()
    page.mouse.up()
    assert f"ebn0_db: {top}\n" in tab.text()
    tab.press("Control+z")
    wait_for_noise(3)


def test_undo_restores_the_bytes_after_random_edits(tab, served, flowgraphs):
    raw = (flowgraphs / "basics/uncoded.yaml").read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig")
    path, rng = served.write("random.yaml", raw), random.Random(1)
    tab.open("random")
    texts = [tab.text()]
    while len(texts) < 13:
        tab.press(*rng.choices(["ArrowDown", "ArrowRight", "ArrowLeft"], k=3))
        key = rng.choice(["d", "Delete", "Gain", "Awgn"])
        (tab.add if key in ("Gain", "Awgn") else tab.press)(key)
        texts += [text] if (text := tab.text()) != texts[-1] else []
    tab.save()
    assert path.read_bytes() == texts[-1].replace("\n", "\r\n").encode("utf-8-sig")
    for text in texts[-2::-1]:
        tab.press("Control+z")
        assert tab.text() == text
    tab.save()
    assert path.read_bytes() == raw


def test_another_editors_change_is_picked_up_and_never_overwritten(tab, served, link):
    page = tab.page
    path = served.write("shared.yaml", link)
    tab.open("shared")
    path.write_text(link.replace("slicer", "cutter"))
    tab.block("cutter").click()
    tab.press("d")
    mine = tab.text()
    page.reload()
    expect(tab.block("cutter")).to_have_class(re.compile("is-disabled"))
    path.write_text(theirs := link.replace("slicer", "chopper"))
    tab.save()
    expect(page.locator("#toast")).to_contain_text("Nothing was saved")
    assert (path.read_text(), tab.text()) == (theirs, mine)
    page.get_by_role("button", name="Load theirs").click()
    expect(tab.block("chopper")).to_be_visible()
    tab.press("Control+z")
    assert tab.text() == mine


def test_own_code_runs_only_when_trusted_and_cannot_take_the_editor_with_it(tab, served, link):
    page = tab.page
    served.write("own/moods.py", OWN)
    text = link.replace("  slicer: ", "  moody: {type: 'moods.py:Moody'}\n  slicer: ")
    served.write("own/moody.yaml", text.replace("channel -> ", "channel -> moody -> "))
    tab.open("own/moody")
    expect(page.locator("#status")).to_contain_text("Not checked")
    expect(page.locator("[data-type='moods.py:Moody']")).to_be_visible()
    tab.click(tab.edge("moody.out -> demapper.in"))
    expect(page.locator("#about")).to_contain_text("has not been run")
    page.locator("#run").click()
    page.get_by_role("button", name="Cancel").click()
    assert not (served.root / "imported").exists()
    page.get_by_role("button", name="Trust and run it").click()
    expect(page.locator("[data-chart=Spectrum]")).to_be_visible()
    assert (served.root / "imported").exists()
    served.write("own/moods.py", OWN.replace("    mood: str", "    temper: int = 0\n    mood: str"))
    tab.block("moody").click()
    expect(tab.field("temper")).to_be_visible()

    page.get_by_role("tab", name="Faults").click()
    tab.enter("mood", "crash")
    tab.run()
    expect(page.locator("#numbers .fault")).to_contain_text("exit code 7")
    tab.enter("mood", "hang")
    page.locator("#run").click()
    tab.until("0", lambda _: (served.root / "hanging").exists())
    page.locator("#run").click()
    expect(page.locator("#run")).to_have_text("Run")
    assert "mood: hang" in tab.text()
    tab.enter("mood", "calm")
    expect(page.locator("#status")).to_have_text("No faults at 1 point")


def test_a_subgraph_opens_and_a_loop_shows(tab, served, link):
    page = tab.page
    inner = "blocks:\n  gain: {type: Gain, gain: 2}\n  noise: {type: Awgn, snr_db: 9}\nconnections: [gain -> noise]\n"
    served.write("line.yaml", inner + "inputs: {in: gain}\noutputs: {out: noise}\n")
    served.write("outer.yaml", link.replace("{type: Awgn, ebn0_db: $ebn0_db}", "{type: line.yaml}"))
    tab.open("outer")
    tab.block("channel").dblclick()
    tab.click(tab.edge("gain.out -> noise.in"))
    expect(page.locator("#about")).to_contain_text(re.compile("channel.gain.out.*power 4"))
    tab.drag(tab.port("noise", "out"), tab.port("gain", "in"))
    expect(page.locator(".edge.is-feedback")).to_contain_text("10 passes")
    expect(page.locator(".block.is-looped")).to_have_count(2)


def test_an_example_opens_as_a_copy(tab, served, flowgraphs):
    tab.page.get_by_role("button", name="K=7 Viterbi over AWGN").click()
    expect(tab.block("decoder")).to_be_visible()
    assert tab.text() == (flowgraphs / "basics/viterbi_awgn.yaml").read_text("utf-8")
    assert (served.root / "examples/basics/viterbi_awgn.yaml").is_file()


def test_names_and_messages_stay_text(tab, served, link):
    name = "<img src=x id=made>"
    served.write("markup.yaml", link.replace("slicer", name).replace("HardDecision", "HardDecision, <b id=made>: 1"))
    tab.open("markup")
    expect(tab.page.locator("#status")).to_contain_text("<b id=made>")
    tab.page.locator("#status").click()
    expect(tab.field("name")).to_have_value(name)
    expect(tab.block(name)).to_contain_text(name)
    expect(tab.page.locator("#made")).to_have_count(0)
