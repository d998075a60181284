"""Figures for a paper: curves from files, styles, wording, bounds, exports and diagrams."""

import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import plcflow
from plcflow import InputError, Results
from plcflow.report.words import Term

X, Y = [0.0, 2.0, 4.0, 6.0], [0.08, 0.04, 0.0125, 0.0024]


@pytest.fixture
def results(write, link):
    return plcflow.load(write("g.yaml", link), {"ebn0_db": [0, 4]}).run(workers=1)


def legend(figure):
    [box] = figure.legends or [figure.axes[0].get_legend()]
    return [text.get_text() for text in box.get_texts()]


def overlaid(results, given, name=None):
    lines = results.plot(name, overlay=given).axes[0].lines
    return [line.get_xydata().T.tolist() for line in lines if line.get_marker() in tuple("x+")]


def rows(form, heading=""):
    return heading + "".join(form.format(x=x, y=y, percent=100 * y) + "\n" for x, y in zip(X, Y, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        rows("  {x:.7e}   {y:.7e}"),
        rows("{x};{y}", "Figure 3\n\nEb/N0 [dB];Paper\n").replace(".", ","),
        rows("{y},0.5,100,{x}", "BER,FER,frames,EbNo_dB\n"),
        rows("{x} dB\t{percent:g}", "Eb/N0\tBit error rate (%)\n"),
        rows("{x},{y}", "ebn0,ber\n") + "8,NaN\n10,\n",
        "4,0.0125\n0,0.08\n6,0.0024\n2,0.04\n",
        "0,2,4,6\n0.08,0.04,0.0125,0.0024\n",
    ],
)
def test_a_curve_is_read_as_people_save_it(results, write, text):
    np.testing.assert_allclose(overlaid(results, write("paper.csv", text.encode())), [[X, Y]])


@pytest.mark.parametrize(
    "variables",
    [
        {"ber": Y, "EbNo": X, "fer": [1, 1, 0.9, 0.5], "N": 100},
        {"b": Y, "x": X},
        {"curve": np.c_[X, Y]},
        {"curve": np.array([X, Y])},
        {"sim": {"berSim": Y, "EbN0dB": X}, "bits": np.ones(99)},
    ],
)
def test_a_curve_is_read_from_matlab(results, variables):
    savemat("sim.mat", variables)
    assert overlaid(results, "sim.mat") == [[X, Y]]


def test_a_digitizers_pairs_of_columns_are_each_a_curve(results, write):
    path = write("d.csv", "soft,,hard,\nX,Y,X,Y\n0,0.1,1,0.2\n2,0.01,3,0.02\n4,0.001,5,0.002\n6,0.0001,,\n")
    assert overlaid(results, path) == [[X, [0.1, 0.01, 0.001, 0.0001]], [[1, 3, 5], [0.2, 0.02, 0.002]]]
    assert legend(results.plot(overlay=path)) == ["simulated", "d, soft", "d, hard"]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (rows("{x},{y}", "SNR (dB),BER\n"), "", r"against SNR \(dB\), but the plot is against Eb/N0"),
        (rows("{x},{y}", "Eb/N0,FER\n"), "", "no column holds BER"),
        (rows("{x},-{x}", "Eb/N0,log10 BER\n"), "", "is no error rate"),
        (rows("{x}"), "", "two columns"),
        ("0,0.1\n2,0.0l\n4,0.001\n6,0.0001\n", "", r"p\.csv:2: '0.0l' in column 2"),
        (rows("1{x},{y}", "Eb/N0,BER\nabout 0,0.1\n"), "", r"p\.csv:2: 'about 0' in column 1"),
        (rows("{x},{y}", "snr,ber\n"), ":snr,bre", "Did you mean ber"),
    ],
)
def test_a_file_that_would_mislead_is_refused(results, write, text, columns, message):
    with pytest.raises(InputError, match=message):
        results.plot(overlay=f"{write('p.csv', text)}{columns}")


def test_the_command_puts_each_column_on_its_own_plot(results, cli, write):
    results.save("run")
    write("p.csv", rows("{x},{y},0.5", "SNR,BER,FER\n"))
    ran = cli("plot", "run", "p.csv:snr,2,3", "--label", "ours", "--label", "$theirs$", "-o", "both")
    assert ran.code == 0
    for name in ("ber", "fer"):
        assert {"ours", "$theirs$"} <= {each.text for each in ElementTree.parse(f"both/{name}.svg").iter()}
    for arguments in (["p.csv"], ["run", "none.csv"], ["run", "--style", "iee"]):
        assert cli("plot", *arguments).code == 2


def test_results_go_to_matlab_and_come_back_as_a_curve(results, cli):
    results.save("run")
    assert cli("export", "run").code == 0
    saved = loadmat("run/results.mat", simplify_cells=True)
    np.testing.assert_array_equal(saved["params"]["ebn0_db"], [0, 4])
    for name in ("ber", "ber_ci", "bit_errors"):
        np.testing.assert_array_equal(saved["metrics"]["errors"][name], results[f"errors.{name}"])
    assert list(saved["stopped_by"]) == ["max_frames"] * 2
    for name in ("run/results.mat", "run/results.csv"):
        assert overlaid(results, name) == [[[0, 4], results["errors.ber"].tolist()]]


def stored(swept, values, units=None, **metrics):
    points = [
        {"params": {swept: value}, "stopped_by": "end", "metrics": {"m": {k: v[i] for k, v in metrics.items()}}}
        for i, value in enumerate(values)
    ]
    return Results({"name": "n", "seed": 1, "swept": [swept], "points": points, "flowgraph": {"units": units or {}}})


def test_missing_and_ragged_values_go_to_matlab(tmp_path):
    stored("a.b", ["x", "inf"], gap=[None, 2], rows=[[1], [1, None]]).save(tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert list(saved["params"]["a_b"]) == ["x", np.inf]
    np.testing.assert_array_equal(saved["metrics"]["m"]["gap"], [np.nan, 2])
    np.testing.assert_array_equal(saved["metrics"]["m"]["rows"][1], [1, np.nan])


def test_tables_and_axes_have_words_and_units(write):
    results = stored("burst_us", [8.1, 81], {"m.delay_spread": "s"}, delay_spread=[9.869e-07, 5e-8])
    assert repr(results).splitlines()[-3:] == [
        "  burst (µs)  delay spread (ns)",
        "         8.1              986.9",
        "          81               50.0",
    ]
    [axes] = results.plot(overlay=write("p.csv", "burst (ms),delay spread (us)\n0.01,0.5\n0.02,0.25\n")).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Burst (µs)", "Delay spread (ns)")
    assert axes.yaxis.get_major_formatter()(5e-7, 0) == "500"
    np.testing.assert_allclose(axes.lines[1].get_xydata(), [[10, 5e-7], [20, 2.5e-7]])


def test_close_values_stay_apart():
    assert Term("p").settings([0.123411, 0.123412, 0.1 + 0.2]) == ["0.123411", "0.123412", "0.3"]


def test_a_parameter_takes_the_unit_of_what_it_sets(write, link):
    text = link.replace("frame_bits: 100", "frame_bits: 100, bit_rate: $rate") + "sweep: {rate: [2e3, 5e6]}"
    results = plcflow.load(write("g.yaml", text), {"ebn0_db": [0, 1, 2]}).run(workers=1)
    assert legend(results.plot()) == ["rate = 2 kbit/s", "rate = 5 Mbit/s"]


def test_bounds_stand_apart_and_are_those_of_the_table(write, link):
    settings = {"mapper.modulation": ["bpsk", "qpsk"], "ebn0_db": [0, 6, 20, 24]}
    results = plcflow.load(write("g.yaml", link), settings).run(workers=1)
    (figure := results.plot()).draw_without_rendering()
    marks = [line for line in figure.axes[0].lines if line.get_marker() == "v"]
    in_table = re.findall(r"0 +< (\S+)", repr(results))
    assert sorted(f"{line.get_ydata()[0]:.1e}" for line in marks) == sorted(in_table)
    assert {line.get_ydata()[0] for line in marks} == set(results["errors.ber_ci"][results["ebn0_db"] == 6, 1])
    places = sorted(line.get_transform().transform(line.get_xydata())[0, 0] for line in marks)
    assert (len(places), np.diff(places).min() > 5) == (4, True)


def test_the_ieee_style_fits_a_column(results):
    figure = results.plot(style="ieee")
    figure.savefig("f.pdf")
    assert (figure.get_figwidth(), figure.axes[0].get_title()) == (3.5, "")
    assert {text.get_fontsize() for text in (figure.axes[0].xaxis.label, *figure.axes[0].get_yticklabels())} == {8}
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf := Path("f.pdf").read_bytes())
    assert b"/Type3" not in pdf


def test_the_users_rcparams_are_respected_and_left_alone(results):
    own = {"font.size": 15, "lines.linewidth": 3, "figure.figsize": (4, 3), "axes.prop_cycle": "cycler(color=['r'])"}
    with matplotlib.rc_context(own):
        before, figure = dict(matplotlib.rcParams.copy().items()), results.plot()
        assert before == dict(matplotlib.rcParams.copy().items())
    [axes] = figure.axes
    assert (axes.xaxis.label.get_fontsize(), axes.lines[0].get_linewidth(), axes.lines[0].get_color()) == (15, 3, "r")
    assert figure.get_size_inches().tolist() == [4, 3]


def edges_in(path):
    return set(re.findall(r"<title>(\S+) -&gt; (\S+)", Path(path).read_text("utf-8")))


@pytest.mark.parametrize("values", [[False, True], [True, False]])
def test_a_block_that_the_sweep_switches_is_drawn_in_its_place(write, link, values):
    text = link.replace("channel -> demapper", "channel -> gain -> demapper")
    text = text.replace("blocks:", "blocks:\n  gain: {type: Gain, gain: 2}")
    plcflow.load(write("g.yaml", text)).draw("always.svg")
    plcflow.load("g.yaml", {"gain.enabled": values}).draw("swept.svg")
    assert edges_in("swept.svg") == edges_in("always.svg")
    assert "only at some points" in Path("swept.svg").read_text("utf-8")


def test_a_subgraph_can_be_one_box(cli, write, link):
    modem = """
        blocks: {m: {type: Mapper, modulation: bpsk}, d: {type: Demapper, like: m}, h: {type: HardDecision}}
        connections: [d -> h]
        inputs: {bits: m, line: d}
        outputs: {line: m, bits: h}
    """
    write("modem.yaml", modem)
    graph = """
        blocks: {s: {type: RandomBits}, modem: {type: modem.yaml}, n: {type: Awgn, snr_db: 3}, e: {type: ErrorCounter}}
        connections: [s -> modem.bits, modem.line -> n, n -> modem.line, modem.bits -> e, s -> e.reference]
    """
    assert cli("draw", write("g.yaml", graph), "--collapse").code == 0
    pairs = {(source.split(".")[0], target.split(".")[0]) for source, target in edges_in("g.svg")}
    assert pairs == {("s", "modem"), ("modem", "n"), ("n", "modem"), ("modem", "e"), ("s", "e")}
    assert "Demapper" not in Path("g.svg").read_text("utf-8")
    assert cli("draw", "g.yaml", "--expand", "modem").code == 0
    assert "Demapper" in Path("g.svg").read_text("utf-8")
    assert "Did you mean modem" in cli("draw", "g.yaml", "--expand", "modme").err
