"""The network file, measured impedances, the export and the picture."""

import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf

import plcflow
from plcflow import InputError
from plcflow.blocks import Fir, MeasuredChannel, RandomWiringChannel, TouchstoneExport, WiringChannel
from plcflow.testing import described, run_block, trace_block

GRAPH = """\
blocks:
  source: {type: RandomSymbols, modulation: bpsk, frame_symbols: 64}
  line: {type: WiringChannel, network: house.yaml, transmitter: a, receiver: b, sample_rate: 50 MHz}
connections: [source -> line]
stop: {max_frames: 1}
"""
HOUSE = """\
cables:
  - {from: a, to: joint, length: 7.5, cable: {r: 0.4, l: 6e-7, g: 2e-5, c: 6e-11}}
  - {from: joint, to: b, length: 12 m, cable: NAYY50SE}
loads:
  joint: 220
"""
F = np.linspace(1e6, 30e6, 59)
WIRE = [("a", "b", 0, "indoor-1.5")]


def response(text, write, **parameters):
    return WiringChannel(network=write("n.yaml", text), transmitter="a", receiver="b", **parameters).frequency_response(
        F
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NAYY50SE", "NAY50SE", "house.yaml:3: there is no cable named NAY50SE.\n  Did you mean NAYY50SE?"),
        ("joint: 220", "jiont: 220", "house.yaml:5: there is no node named jiont.\n  Did you mean joint?"),
        (
            "to: b",
            "to: bb",
            "g.yaml:3: line: there is no node in house.yaml named b.\n  Did you mean bb?",
        ),
        ("12 m", "-12 m", "house.yaml:3: length is '-12 m': it should be greater than or equal to 0."),
        ("12 m", "12 MHz", "house.yaml:3: length is '12 MHz': it is in m, not in Hz."),
        ("7.5", "7,5", "house.yaml:2: 7,5 has a comma"),
        ("7.5", ".nan", "house.yaml:2: length is '.nan'"),
        ("7.5", "true", "house.yaml:2: length is True: it takes a number"),
        (
            "from: joint",
            "from: joints",
            "house.yaml:3: no cables join the transmitter at a to the receiver at b.\n  Are",
        ),
        ("from: joint", "from: Joint", "house.yaml:3: Joint differs from joint"),
        ("from: joint", "from: 1.10", "house.yaml:3: from is 1.1, which is not text."),
        ("length: 12 m", "lenght: 12 m", "house.yaml:3: a cable has no key named lenght.\n  Did you mean length?"),
        (", cable: NAYY50SE", "", "house.yaml:3: a cable needs `cable`."),
        ("l: 6e-7", "l: 0.6", "house.yaml:2: l is 0.6: it should be less than or equal to 0.001."),
        ("l: 6e-7", "l: 600 nH", "house.yaml:2: l is '600 nH': it should be a number in H/m"),
        ("l: 6e-7", "l: 6e-7, L: 1e-7", "house.yaml:2: the key L is a duplicate"),
        ("NAYY50SE", "{shape: twin, area_mm2: 1.5, spacing: 3, permittivity: 3}", "Did you mean 3 mm?"),
        ("NAYY50SE", "{shape: twin, radius: 1 mm, spacing: 2 mm, permittivity: 3}", "house.yaml:3: wires 2 mm thick"),
        ("220", "-220", "house.yaml:5: the load at joint is -220: it should be greater"),
        ("220", "2,2", "Write 2.2"),
        ("220", "", "house.yaml:5: the load at joint is empty."),
        ("220", "shrot", "house.yaml:5: there is no load named shrot.\n  Did you mean short?"),
        ("220", "100 nF", "house.yaml:5: the load at joint is '100 nF': it should be a number in ohm"),
        ("220", "{r: 5, c: 1 nF}", "house.yaml:5: the load at joint does not say how its parts are joined."),
        ("220", "{name: tv}", "house.yaml:5: the load at joint needs one of r, l, c"),
        ("220", "{series: {r: 5, c: 0}}", "house.yaml:5: a part of 0 makes all of this open."),
        ("220", "{series: {}}", "house.yaml:5: series has no parts."),
        ("220", "{file: tv.s1p}", "house.yaml:5: file is 'tv.s1p': there is no file"),
        ("220", "{r: 5, swings: {to: open}}", "house.yaml:5: an impedance cannot swing to or from open."),
        ("220", "{r: 5, switches: {to: 9, between_degrees: [0, 270]}}", "house.yaml:5: between_degrees is a start"),
        ("220", "{noise_dbm_hz: [1e6, -90]}", "house.yaml:5: noise_dbm_hz is one level, or a list"),
        ("220", "$ohms", "house.yaml:5: $ohms is not a parameter."),
        ("220", "{series: [" * 20 + "1" + "]}" * 20, "house.yaml:5: the nesting is deeper than the limit"),
        ("loads:", "lodas:", "house.yaml:4: this file has no key named lodas.\n  Did you mean loads?"),
        (HOUSE, "", "house.yaml:1: this file needs `cables`."),
        (HOUSE, "- 1", "house.yaml:1: this file should be a mapping"),
        (
            HOUSE,
            "cables: [&c {from: a, to: b, length: 1, cable: indoor-4}" + ", *c" * 501 + "]",
            "501 rings; the limit",
        ),
        (HOUSE, "cables: [" + "1, " * 10_001 + "]", "a limit of 10000"),
    ],
    ids=lambda value: value[:24],
)
def test_a_fault_is_refused_with_its_file_and_line(cli, write, old, new, message):
    write("house.yaml", HOUSE.replace(old, new))
    ran = cli("check", write("g.yaml", GRAPH))
    assert (ran.code, message in ran.err) == (2, True), ran.err


def test_the_file_may_be_saved_and_typed_in_many_ways(write):
    clean = response(HOUSE, write)
    typed = HOUSE.replace("7.5", "7500mm").replace("{from: a,", "{From: ' a',").replace("joint: 220", "JOINT: 0.22 kΩ")
    for variant in (
        typed.encode("utf-16"),
        typed.replace("\n", "\r\n").encode("utf-8-sig"),
        HOUSE.replace("joint", "007"),
        HOUSE.replace("joint", "k\u00fcche", 1).replace("joint", "ku\u0308che"),
    ):
        np.testing.assert_allclose(response(variant, write), clean, rtol=1e-12)
    named = "params: {metres: 1}\ncable_types: {feeder: NAYY50SE}\n" + HOUSE.replace("12 m", "2 * $metres")
    np.testing.assert_array_equal(
        response(named.replace("NAYY50SE}\nl", "Feeder}\nl"), write, params={"metres": "6 m"}), clean
    )
    with pytest.raises(InputError, match=r"n.yaml:1: this file has no parameter named meters.\n  Did you mean metres"):
        response(named, write, params={"meters": 6})


def test_cables_that_reach_neither_modem_are_warned_of_even_by_a_disabled_channel(write):
    write("house.yaml", HOUSE.replace("loads:", "  - {from: joints, to: c, length: 3, cable: indoor-4}\nloads:"))
    loading = "{type: BitLoading, channel: line, carriers: 4, first_frequency: 1e6, spacing: 1e6, mask_dbm_hz: -50"
    disabled = f"blocks:\n  loading: {loading}, noise_dbm_hz: -120}}\n{GRAPH.splitlines()[2][:-1]}, enabled: false}}"
    for text in (GRAPH, disabled):
        [warning] = plcflow.load(write("g.yaml", text)).run(workers=1).warnings
        assert "house.yaml:4: no cables join joints, c to the modems" in warning
        assert "Are joints and joint one node?" in warning


def ohms_at(f):
    return 30 + 2j * np.pi * f * 1e-6 + 1 / (2j * np.pi * f * 1e-9)


def reflection(z, reference=50):
    return (z - reference) / (z + reference)


def polar(values, size=np.abs):
    return size(values), np.angle(values, deg=True)


@pytest.mark.parametrize(
    ("name", "head", "columns"),
    [
        ("z.s1p", "# MHz S RI R 50", lambda z: (reflection(z).real, reflection(z).imag)),
        ("z.S1P", "# MHz S DB R 75", lambda z: polar(reflection(z, 75), lambda s: 20 * np.log10(abs(s)))),
        ("z.s1p", "# MHz Z MA R 75", lambda z: polar(z / 75)),
        ("z.s1p", "# MHz Y RI R 25", lambda z: ((25 / z).real, (25 / z).imag)),
        ("z.ts", "[Version] 2.0\n# MHz Z RI R 75\n[Number of Ports] 1\n[Network Data]", lambda z: (z.real, z.imag)),
        ("z.csv", "frequency (MHz),R (ohm),X (ohm)", lambda z: (z.real, z.imag)),
        ("z.csv", "f_MHz,Xs,Rs", lambda z: (z.imag, z.real)),
        ("z.csv", "Freq [MHz],Re(Z) [kΩ],Im(Z) [mΩ]", lambda z: (z.real / 1e3, z.imag * 1e3)),
        ("z.csv", "frequency (MHz),real,imag", lambda z: (z.real, z.imag)),
        ("z.csv", "frequency (MHz),|Z| (Ω),θ (deg)", polar),
        ("z.csv", "frequency (MHz),Impedance (kOhm),Impedance phase (rad)", lambda z: (abs(z) / 1e3, np.angle(z))),
        ("z.csv", "frequency (MHz),S11 real,S11 imag", lambda z: (reflection(z).real, reflection(z).imag)),
    ],
)
def test_a_measured_impedance_is_the_circuit_that_was_measured(wired, write, name, head, columns):
    f, gap = np.geomspace(1e6, 30e6, 200), "," if name.endswith("csv") else " "
    rows = np.column_stack([f / 1e6, *columns(ohms_at(f))])
    write(name, "\n".join([head, *(gap.join(f"{value:.10g}" for value in row) for row in rows)]))
    np.testing.assert_allclose(
        wired(WIRE, {"b": {"file": name}}).frequency_response(F), 2 / (2 + 50 / ohms_at(F)), 1e-4
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("z.s1p", "# MHz S MA R 50\n1 0.5 0\n2 1.5 0", "z.s1p:3: at 2 MHz this load gives out power"),
        ("z.s1p", "# MHz S MA R 50\n1 0.5 0\n3 0.5 0\n2 0.5 0", "z.s1p:4: 2 MHz is out of order"),
        ("z.s2p", "# MHz S MA R 50\n1 0 0 1 0 1 0 0 0\n2 0 0 1 0 1 0 0 0", "z.s2p:1: this file has 2 ports"),
        ("z.csv", "f (Hz),R,X\n1,5,1\n2,-20,1", "z.csv:3: at 2 Hz this load gives out power"),
        ("z.csv", "f (Hz),real,imag\n1,0.5,0.1\n2,0.4,0.1", "z.csv:1: no heading says whether"),
        ("z.csv", "f (Hz),|Z| (ohm)\n1,5\n2,4", "z.csv:1: the columns .* do not give a complex impedance"),
        ("z.csv", "f (Hz),Rp (ohm),Xp (ohm)\n1,5,1\n2,4,1", "z.csv:1: the columns .* do not give a complex impedance"),
        ("z.csv", "f (Hz),Z (dB),phase (deg)\n1,5,1\n2,4,1", "z.csv:1: 'Z .dB.' is in decibels"),
    ],
)
def test_a_doubtful_impedance_file_is_refused(wired, write, name, text, message):
    with pytest.raises(InputError, match=message):
        wired(WIRE, {"b": {"file": write(name, text).name}}).frequency_response(1.5)


def test_a_measured_load_must_cover_the_signal_and_counts_as_a_data_file(wired, write):
    path, signal = write("z.s1p", "# MHz S MA R 50\n2 1.01 0\n10 1 0"), described(np.ones(9), sample_rate=50e6)
    with pytest.raises(InputError, match=r"network0.yaml:\d+: z.s1p covers 2 MHz to 10 MHz, but the signal takes 0 Hz"):
        run_block(wired(WIRE, {"b": {"file": "z.s1p"}}), signal)
    line = wired(WIRE, {"b": {"file": "z.s1p", "extrapolate": True}})
    np.testing.assert_allclose(run_block(line, signal), 1, rtol=1e-6)  # an open, though it was measured above 1
    assert path.resolve() in line.data_files()


@pytest.mark.parametrize(("name", "ohms"), [("out.s2p", 50), ("out.s2p", 5), ("out.ts", 50)])
def test_an_exported_network_has_all_its_parameters(write, name, ohms):
    line = WiringChannel(network=write("house.yaml", HOUSE), transmitter="a", receiver="b", transmitter_impedance=ohms)
    run_block(TouchstoneExport(channel=line, path=name, first_frequency=1e6, last_frequency="30 MHz", points=59))
    saved = skrf.Network(name)
    np.testing.assert_allclose(saved.f, F)
    np.testing.assert_allclose(saved.s, line.s_parameters(F), rtol=1e-12)
    assert saved.z0[0].tolist() == [ohms, 50]
    np.testing.assert_allclose(MeasuredChannel(path=name).frequency_response(F), line.frequency_response(F), rtol=1e-9)


def test_any_filter_exports_and_a_refusal_spares_the_earlier_file(write):
    band = {"path": "out.s2p", "first_frequency": 0, "last_frequency": 0.5, "points": 3}
    run_block(TouchstoneExport(channel=Fir(taps=[1, 1], sample_rate=1), **band))
    before = Path("out.s2p").read_bytes()
    np.testing.assert_allclose(skrf.Network("out.s2p").s, np.multiply.outer([2, 1 - 1j, 0], 1 - np.eye(2)), atol=1e-12)
    with pytest.raises(InputError, match="until draw pins it"):
        run_block(TouchstoneExport(channel=RandomWiringChannel(), **band))
    with pytest.raises(InputError, match="would overwrite"):
        run_block(TouchstoneExport(channel=MeasuredChannel(path="out.s2p"), **band))
    assert Path("out.s2p").read_bytes() == before


def test_the_report_shows_the_network_and_its_names_stay_text(cli, write):
    name = "<b>$$x^$$&\\e[2J"
    write("house.yaml", HOUSE.replace("to: joint", f'to: "{name}"').replace("from: joint", f'from: "{name}"')[:-20])
    ran = cli("run", write("g.yaml", GRAPH + "plots: [{y: line.response_db}]"), "--out", "out", "--workers", 1)
    assert (ran.code, "\x1b[2J" in ran.out + ran.err) == (0, False), ran.err
    page = Path("out/report.html").read_text()
    picture = base64.b64decode(re.search(r'alt="Plot: network" src="data:image/svg\+xml;base64,([^"]*)', page)[1])
    texts = {each.text for each in ElementTree.fromstring(picture).iter()}
    assert {"a", "b", "<b>$x^$&\\x1b[2J", "7.5 m", "12 m", "NAYY50SE", "transmitter", "receiver"} <= texts


def test_the_picture_gives_each_node_its_own_place_and_each_cable_its_ends(wired):
    rng = np.random.default_rng(4)
    names = ["a", "b", *map(str, range(60))]
    pairs = [(names[rng.integers(index)], names[index]) for index in range(1, 62)] + [("a", "7"), ("9", "9")]
    line = wired([(*pair, index + 1, "indoor-4") for index, pair in enumerate(pairs)])
    picture = trace_block(line, described(np.ones(4), sample_rate=1e6)).metrics["picture"]
    nodes = {(point["x"], point["y"]): point["label"] for point in picture["points"] if point["label"]}
    assert sorted(nodes.values()) == sorted(names)
    ends = {each["label"]: {nodes[each["x"][end], each["y"][end]] for end in (0, -1)} for each in picture["lines"]}
    assert ends == {f"{index + 1} m": set(pair) for index, pair in enumerate(pairs)}
    for each in picture["lines"][:61]:  # no cable of the tree runs through a node
        passed = {(each["x"][0], y) for y in range(each["y"][-1], each["y"][0])} - {(each["x"][-1], each["y"][-1])}
        assert not passed & nodes.keys()


def test_a_fault_keeps_its_place_when_a_loading_names_the_channel(cli, write, flowgraphs):
    link = flowgraphs / "wiring/link.yaml"
    line = link.read_text().splitlines().index("  line:") + 1
    assert f"link.yaml:{line}: line: there is no node" in cli("check", link, "--set", "receiver=kitchn").err
    bad = write("bad.yaml", HOUSE.replace("7.5", "-1"))
    assert cli("check", link, "--set", f"network={bad}").err.startswith(f"{bad.resolve()}:2: length is -1")
