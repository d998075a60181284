import numpy as np
import pytest
from scipy import special, stats

import plcflow
from plcflow import InputError
from plcflow.blocks import Awgn, DifferentialDemapper, DifferentialMapper, HardDecision
from plcflow.report.theory import error_rate
from plcflow.testing import check_block, described, run_block, trace_block

WIDTHS = {"dbpsk": 1, "dqpsk": 2, "d8psk": 3, "d16psk": 4}


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def closed_form(modulation, ebn0_db):
    """Proakis: an exponential for DBPSK, and Marcum's Q function for Gray DQPSK."""
    ebn0 = 10 ** (ebn0_db / 10)
    if modulation == "dbpsk":
        return np.exp(-ebn0) / 2
    a2, b2 = 2 * ebn0 * (1 - 0.5**0.5), 2 * ebn0 * (1 + 0.5**0.5)
    return stats.ncx2.sf(b2, 2, a2) - special.i0(np.sqrt(a2 * b2)) * np.exp(-(a2 + b2) / 2) / 2


@pytest.mark.parametrize("modulation", ["dbpsk", "dqpsk", "d8psk"])
def test_the_flowgraph_lies_on_the_closed_form(flowgraphs, modulation):
    settings = {"sweep": {"modulation": [modulation], "ebn0_db": [3, 8]}, "stop": {"bit_errors": 20_000}}
    points = plcflow.load(flowgraphs / "basics/differential.yaml").run(settings, workers=1).to_dict()["points"]
    drawn = error_rate(modulation, "ebn0_db", np.array([3.0, 8.0]), False)
    if modulation != "d8psk":
        assert drawn == pytest.approx(closed_form(modulation, np.array([3.0, 8.0])), rel=1e-6)
    # Four standard deviations, with errors that come in pairs.
    assert [point["metrics"]["errors"]["ber"] for point in points] == pytest.approx(drawn, rel=4 * (2 / 20_000) ** 0.5)


def test_the_turns_are_those_of_g3():
    values = np.array([0b000, 0b001, 0b011, 0b010, 0b110, 0b111, 0b101, 0b100])
    mapper = DifferentialMapper(modulation="d8psk", bit_order="lsb", carriers=8, phases=[10] * 8, send_reference=False)
    sent = run_block(mapper, (values[:, None] >> np.arange(3) & 1).reshape(1, -1))
    assert sent[0] == pytest.approx(np.exp(1j * np.radians(10 + 45 * np.arange(8))), abs=1e-6)


@pytest.mark.parametrize("modulation", WIDTHS)
@pytest.mark.parametrize("along", ["time", "frequency"])
def test_llrs_equal_the_sum_over_turns(modulation, along):
    width, rng = WIDTHS[modulation], np.random.default_rng(1)
    y, variances = 2 * noise((3, 4, 11)), rng.uniform(0.1, 3, (3, 4, 11))
    u = 2 * 0.8 * y / variances
    before, after = (u[:, :-1], u[:, 1:]) if along == "time" else (u[..., :-1], u[..., 1:])
    turns = np.arange(1 << width)
    x = abs(before[..., None] + after[..., None] * np.exp(-2j * np.pi * turns / len(turns)))
    is_one = ((turns ^ turns >> 1) >> np.arange(width)[::-1, None] & 1).astype(bool)
    for algorithm, metric, total in (
        ("exact", np.log(special.i0e(x)) + x, special.logsumexp),
        ("max-log", np.sqrt(x**2 + 4), np.max),
    ):
        expected = np.stack([total(metric[..., ~ones], -1) - total(metric[..., ones], -1) for ones in is_one], -1)
        demapper = DifferentialDemapper(modulation=modulation, along=along, carriers=11, gain=0.8j, algorithm=algorithm)
        llrs = check_block(demapper, y.reshape(3, -1), None, variances.reshape(3, -1))
        assert llrs == pytest.approx(expected.reshape(3, -1), abs=2e-4, rel=1e-4)


@pytest.mark.parametrize("modulation", WIDTHS)
@pytest.mark.parametrize("along", ["time", "frequency"])
@pytest.mark.parametrize("order", ["msb", "lsb"])
def test_a_padded_frame_comes_back_and_its_overhead_counts(modulation, along, order):
    bits = np.random.default_rng(1).integers(0, 2, (4, 101))
    mapper = DifferentialMapper(
        modulation=modulation, along=along, carriers=5, bit_order=order, phases=[0, 70, 9, 200, 5]
    )
    sent = trace_block(mapper, bits)
    assert sent.streams["out"].info_bits == pytest.approx(101 / sent.outputs["out"].shape[1])
    assert abs(sent.outputs["out"]) == pytest.approx(1, abs=1e-6)
    assert np.array_equal(
        run_block([mapper, Awgn(snr_db=40), DifferentialDemapper(like=mapper), HardDecision()], bits), bits
    )


def test_a_frame_turns_on_from_the_last_symbol_of_its_header():
    rng = np.random.default_rng(1)
    bits, header = rng.integers(0, 2, (4, 60)), np.exp(1j * rng.uniform(0, 7, (4, 9)))
    sent = check_block(DifferentialMapper(modulation="dqpsk", carriers=3), bits, 2 * header)
    alone = run_block(DifferentialMapper(modulation="dqpsk", carriers=3), bits)
    assert sent == pytest.approx(alone[:, 3:] * np.tile(header[:, -3:], 10), abs=1e-6)
    for told in ({"estimate": True}, {"variance": 0.1}):
        assert np.array_equal(
            check_block(DifferentialDemapper(modulation="dqpsk", carriers=3, **told), sent, header) < 0, bits
        )


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_an_estimate_trusts_neither_a_noisy_carrier_nor_a_symbol_under_an_impulse(scale):
    variances = np.full((101, 40), 0.1)
    variances[:, 7] = variances[50] = 10
    y = np.exp(1j * np.arange(40)) + np.sqrt(variances) * noise(variances.shape)
    demapper = DifferentialDemapper(modulation="dbpsk", carriers=40, estimate=True)
    sizes = abs(run_block(demapper, scale * y.reshape(1, -1)).reshape(100, 40))
    assert 40 / 3 < np.median(sizes) < 40  # the true 4 a² / σ² is 40, and an estimate must not claim more
    assert np.median(sizes[:, 7]) < 1
    assert np.median(sizes[49:51]) < 2


@pytest.mark.parametrize("symbols", [20, 21])
def test_an_estimate_equals_its_rule_in_plain_numpy(symbols):
    y = 1 + noise((symbols, 13)) * np.linspace(0.1, 2, 13)
    level = np.sort(abs(y), axis=0)[symbols // 2]
    deviations = 2 * (abs(y) - level) ** 2
    steady = np.sort(deviations, axis=0)[symbols // 2] / 0.455 + level**2 / 30
    is_near = abs(np.subtract.outer(np.arange(13), np.arange(13))) <= 4
    impulses = ((deviations - 2 * steady) @ is_near / is_near.sum(axis=0)).clip(min=0)
    u = 2 * level * (1 - 1.3 * steady / level**2).clip(min=0.15) * y / (steady + impulses)
    expected = np.hypot(abs(u[1:] + u[:-1]), 2) - np.hypot(abs(u[1:] - u[:-1]), 2)
    demapper = DifferentialDemapper(modulation="dbpsk", carriers=13, estimate=True, algorithm="max-log")
    assert run_block(demapper, y.reshape(1, -1))[0] == pytest.approx(expected.ravel(), abs=1e-4, rel=1e-4)


def test_silence_and_a_noiseless_link_give_finite_llrs():
    for told in ({"estimate": True}, {"variance": 0}):
        llrs = run_block(DifferentialDemapper(modulation="d8psk", **told), np.array([[0j] * 9, [1e20] * 9, [1] * 9]))
        assert not llrs[0].any()
        assert np.isfinite(llrs).all()
        assert (llrs[2] > 0).all()


@pytest.mark.parametrize(
    ("parameters", "y", "message"),
    [
        ({"along": "frequency"}, [[1j, 1]], "at least 2"),
        ({"carriers": 2, "phases": [0]}, [[1j, 1]], "1 phases for 2"),
        ({"carriers": 2}, [[1j, 1, 1]], "whole symbols of 2"),
        ({"carriers": 2}, [[1j, 1]], "a reference and"),
        ({}, [1j, 1], "frame_bits"),
        ({}, [[1.0, 1.0]], "real"),
        ({"estimate": True, "gain": 1}, [[1j, 1]], "give neither"),
    ],
)
def test_symbols_that_do_not_fit_are_refused(parameters, y, message):
    with pytest.raises((ValueError, InputError), match=message):
        run_block(DifferentialDemapper(modulation="dbpsk", **parameters), described(y, noise=0.1))


def test_a_reference_that_was_not_sent_is_asked_for():
    mapper = DifferentialMapper(modulation="dbpsk", send_reference=False)
    with pytest.raises(InputError, match="sends no reference"):
        run_block([mapper, DifferentialDemapper(like=mapper)], [[0, 1, 1]])


def test_along_the_reference_is_coherent_psk():
    rng = np.random.default_rng(5)
    bits, layout = rng.integers(0, 2, (3, 24)), {"modulation": "dqpsk", "carriers": 3, "along": "reference"}
    reference = np.exp(2j * np.pi * rng.random((3, 3)))
    steps = np.array([[0, 1], [3, 2]])[bits[:, ::2], bits[:, 1::2]]
    sent = run_block(DifferentialMapper(**layout), bits, reference)
    np.testing.assert_allclose(sent, np.tile(reference, 4) * 1j**steps, atol=1e-6)

    y = sent + rng.normal(0, 0.5, (3, 24)).view(complex)
    variance = np.tile([1e-3] * 3 + [0.5] * 12, (3, 1))
    llrs = run_block(DifferentialDemapper(**layout, gain=1), np.hstack([reference, y]), None, variance)
    likely = np.exp(-(np.abs(y[..., None] - np.tile(reference, 4)[..., None] * 1j ** np.arange(4)) ** 2) / 0.5)
    first, second = (np.log(likely[..., zero].sum(-1) / likely[..., one].sum(-1)) for zero, one in
                     (([0, 1], [2, 3]), ([0, 3], [1, 2])))  # fmt: skip
    np.testing.assert_allclose(llrs, np.stack([first, second], -1).reshape(3, -1), atol=0.05)


def test_the_mapper_takes_the_modulators_carriers_or_warns_that_they_differ():
    def link(**parameters):
        graph = plcflow.Flowgraph(stop={"max_frames": 2}).add("source", "RandomBits", frame_bits=960)
        graph.add("mapper", "DifferentialMapper", modulation="dbpsk", **parameters)
        graph.add("ofdm", "OfdmModulator", fft_size=64, prefix=16, first_carrier=1, last_carrier=48)
        graph.add("delay", "Fir", taps=[0] * 12 + [1]).add("noise", "Awgn", snr_db=30)
        graph.add("deofdm", "OfdmDemodulator", like="ofdm", advance=0)
        graph.add("demapper", "DifferentialDemapper", like="mapper").add("slicer", "HardDecision")
        graph.add("errors", "ErrorCounter").connect("source -> errors.reference")
        graph.connect("source -> mapper -> ofdm -> delay -> noise -> deofdm -> demapper -> slicer -> errors")
        return graph.run(workers=1)

    right = link(like="ofdm")
    assert (right["errors.bit_errors"][0], right.warnings) == (0, [])
    assert any("carriers is 40, but its OFDM modulator has 48" in text for text in link(carriers=40).warnings)
