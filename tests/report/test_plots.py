"""What is drawn, read back from matplotlib's own objects."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import plcflow
from plcflow.report.series import plots_of, series_of
from plcflow.report.theory import error_rate


@pytest.fixture
def run(write, link):
    return lambda settings, text=link: plcflow.load(write("g.yaml", text), settings).run(workers=1)


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_obvious_plot_has_a_curve_for_each_other_parameter_with_bars_and_bounds(run):
    results = run({"mapper.modulation": ["bpsk", "16qam"], "ebn0_db": [14, 0, 4]})
    [axes] = results.plot().axes
    assert (axes.get_yscale(), axes.get_xlabel(), axes.get_ylabel()) == ("log", "Eb/N0 (dB)", "Bit error rate")
    assert legend(axes) == ["bpsk", "16qam", "no errors: upper bound"]
    ber, interval = results["errors.ber"], results["errors.ber_ci"]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), [[0, ber[1]], [4, ber[2]], [14, np.nan]])
    np.testing.assert_allclose(axes.collections[0].get_segments()[0][:, 1], interval[1])
    assert next(line for line in axes.lines if line.get_marker() == "v").get_xydata().tolist() == [[14, interval[2, 1]]]


def test_where_picks_points_and_theory_adds_a_curve(run):
    plot = {"x": "ebn0_db", "y": "errors.ber", "labels": ["_mine"], "where": {"mapper.modulation": "QPSK"}}
    results = run({"mapper.modulation": ["bpsk", "qpsk"], "ebn0_db": [0, 2], "plots": [plot | {"theory": "QPSK"}]})
    [axes] = results.plot("ber").axes
    assert legend(axes) == ["_mine", "uncoded QPSK, theory"]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), results["errors.ber"][2:])


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam", "256qam"])
@pytest.mark.parametrize("axis", ["ebn0_db", "snr_db"])
def test_the_theory_curves_match_simulation(run, link, modulation, axis):
    settings = {
        "mapper.modulation": modulation,
        "source.frame_bits": 2400,
        axis: [-3, 5],
        "demapper.algorithm": "max-log",
    }
    results = run(settings, link.replace("ebn0_db", axis))
    theory = error_rate(modulation, axis, results[axis], of_symbols=False)
    assert np.all(np.abs(results["errors.ber"] - theory) < 4 * np.sqrt(theory / 120_000))


def test_symbol_error_rates_match_the_textbook_forms():
    from scipy.special import ndtr

    esn0 = 10**1.8
    at = np.array([18.0])
    assert error_rate("16qam", "esn0_db", at, True) == pytest.approx(1 - (1 - 1.5 * ndtr(-np.sqrt(esn0 / 5))) ** 2)
    assert error_rate("8psk", "esn0_db", at, True) == pytest.approx(2 * ndtr(-np.sqrt(2 * esn0) * np.sin(np.pi / 8)))


def test_a_probe_adds_its_own_plot_with_a_panel_for_each_point(run, link):
    text = link.replace(
        "connections:", "  seen: {type: ConstellationProbe, points: 9}\nconnections:\n  - channel -> seen"
    )
    results = run({"ebn0_db": [0, 9], "mapper.modulation": "qpsk", "plots": [{"y": "errors.ber"}]}, text)
    panels = results.plot("seen_q").axes
    assert [axes.get_title() for axes in panels] == ["Eb/N0 = 0 dB", "Eb/N0 = 9 dB"]
    np.testing.assert_array_equal(panels[1].lines[0].get_xydata().T, [results["seen.i"][1], results["seen.q"][1]])


def test_a_plot_of_an_unknown_metric_is_an_error_that_keeps_the_results(cli, write, link):
    ran = cli("run", write("g.yaml", link + "plots: [{y: errors.bre}]"), "--out", "out")
    assert (ran.code, ran.err.splitlines()[-2].startswith("g.yaml:15: the plot names errors.bre")) == (2, True)
    assert json.loads(Path("out/results.json").read_text())["complete"]


def test_plot_overlays_runs(cli, write, link):
    write("g.yaml", link + "sweep: {ebn0_db: [0, 2]}\nplots: []")
    for modulation in ("bpsk", "8psk"):
        cli("run", "g.yaml", "--set", f"mapper.modulation={modulation}", "--out", modulation)
    assert cli("plot", "bpsk", "8psk/results.json", "--y", "errors.fer", "-o", "both.svg").code == 0
    assert {"bpsk", "8psk", "Frame error rate"} <= {each.text for each in ElementTree.parse("both.svg").iter()}
    ran = cli("plot", "bpsk", "--y", "errors.bre")
    assert (ran.code, "Did you mean errors.ber" in ran.err) == (2, True)


def test_a_derived_x_follows_the_swept_number_and_not_the_mode():
    graph = plcflow.Flowgraph(
        params={"first": {"bpsk": 0, "qpsk": 1, "8psk": 4}, "step": "2 * $point", "ebn0_db": "$first[$mode] + $step"},
        sweep={"mode": ["bpsk", "qpsk", "8psk"], "point": [0, 1]},
        stop={"max_frames": 2},
        plots=[{"x": "ebn0_db", "y": "errors.ber"}],
    )
    graph.add("source", "RandomBits", frame_bits=600).add("mapper", "Mapper", modulation="$mode")
    graph.add("noise", "Awgn", ebn0_db="$ebn0_db").add("demapper", "Demapper", like="mapper")
    graph.add("slicer", "HardDecision").add("errors", "ErrorCounter")
    graph.connect("source -> mapper -> noise -> demapper -> slicer -> errors", "source -> errors.reference")
    document = graph.run(workers=1).to_dict()
    [plot] = plots_of(document).values()
    curves = {each.group: each.x.tolist() for each in series_of({"run": document}, plot)}
    assert curves == {"bpsk": [0, 2], "qpsk": [1, 3], "8psk": [4, 6]}
