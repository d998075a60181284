"""What lies between and behind a network analyser's points: the phase, the sign and the ports' resistances."""

from pathlib import Path

import numpy as np
import pytest

import plcflow
from plcflow import InputError
from plcflow.blocks import Channel, MeasuredChannel
from plcflow.testing import described, run_block, trace_block

CASES = Path(__file__).parents[1] / "io/cases"
BAND = np.linspace(2e6, 28e6, 700)
SWEEPS = {
    "logarithmic": np.geomspace(1e3, 40e6, 401),
    "from 10 Hz": np.geomspace(10, 40e6, 801),
    "a fine segment": np.r_[np.linspace(1e3, 150e3, 150), np.linspace(150e3 + 1, 40e6, 150)],
    "a list": np.unique(np.r_[1e3, np.random.default_rng(1).uniform(1e3, 40e6, 600), 40e6]),
    "linear": np.linspace(1e3, 40e6, 401),
}


def touchstone(path, hertz, s21, s11=0, s12=None, s22=0, ohms=50):
    columns = np.broadcast_arrays(hertz, s11, s21, s21 if s12 is None else s12, s22)[1:]
    parts = [part for column in columns for part in (column.real, column.imag)]
    np.savetxt(path, np.transpose([hertz, *parts]), header=f"Hz S RI R {ohms}")
    return path


class CoupledDelay(Channel):
    """What log_sweep.s2p and linear_sweep.s2p are sweeps of. It is level below their first point."""

    def frequency_response(self, f):
        coupler = 1 / (1 + 1e4 / (1j * np.maximum(f, 1e3)))
        return 0.5 * np.abs(coupler) * np.exp(1j * np.angle(coupler) * np.minimum(f / 1e3, 1) - 2j * np.pi * f * 100e-9)


def test_a_logarithmic_sweep_gives_the_link_what_a_linear_one_does():
    graph = plcflow.load(CASES / "log_sweep.yaml")
    log, linear = (graph.run({"file": CASES / f"{name}_sweep.s2p"}, workers=1) for name in ("log", "linear"))
    assert [log["errors.ber"][0], linear["errors.ber"][0]] == pytest.approx([6.7e-4] * 2, rel=0.02)
    np.testing.assert_allclose(
        MeasuredChannel(path=CASES / "log_sweep.s2p").frequency_response(BAND),
        CoupledDelay().frequency_response(BAND),
        rtol=1e-3,
    )
    # The coupler's slow tail is part of the spread. It lies below 200 kHz, where the linear sweep has one point.
    true = trace_block(CoupledDelay(sample_rate=64e6), [1.0]).metrics["delay_spread"]
    assert log["channel.delay_spread"][0] == pytest.approx(true, rel=0.05)
    assert linear["channel.delay_spread"][0] == pytest.approx(87e-9, rel=0.01)


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("delay", [1e-7, 2e-6])
@pytest.mark.parametrize(("coupler", "degrees", "floor"), [(0, 0.1, 0), (1, 0, 0), (2, 1, 0), (4, 0.1, 1e-4)])
def test_neither_noise_nor_a_couplers_phase_upsets_the_bulk_delay(tmp_path, sweep, delay, coupler, degrees, floor):
    def line(f):
        echoes = 0.4 + 0.15 * np.exp(-2j * np.pi * f * 60e-9)
        return echoes * np.exp(-2j * np.pi * f * delay) * (1j * f / (2e4 + 1j * f)) ** coupler

    hertz = SWEEPS[sweep]
    noise = np.random.default_rng(2).normal(size=(3, len(hertz)))
    gains = line(hertz) * np.exp(1j * np.radians(degrees) * noise[0]) + floor * (noise[1] + 1j * noise[2])
    channel = MeasuredChannel(path=touchstone(tmp_path / "x.s2p", hertz, gains))
    np.testing.assert_allclose(channel.frequency_response(BAND), line(BAND), rtol=0.01 + 4 * np.radians(degrees))


def test_a_phase_that_the_points_do_not_resolve_is_warned_of(tmp_path):
    phases = np.random.default_rng(1).uniform(-np.pi, np.pi, 100)
    path = touchstone(tmp_path / "x.s2p", np.linspace(0, 30e6, 100), 0.5 * np.exp(1j * phases))
    assert "often jumps" in trace_block(MeasuredChannel(path=path, sample_rate=50e6), np.ones(8)).warnings[0]


def test_an_inverting_channel_inverts_at_0_hz_too():
    channel = MeasuredChannel(path=CASES / "inverting.s2p", sample_rate=50e6)
    np.testing.assert_allclose(channel.frequency_response([0, 1e6, -1e6]), -0.5, atol=1e-12)
    np.testing.assert_allclose(run_block(channel, [1.0, 1, 1, 4]), [-0.5, -0.5, -0.5, -2], atol=1e-4)


def series_then_shunt(hertz, first, second):
    """An inductor in series and a resistor across the far end, by circuit theory: S21, S11 and S22."""
    series, shunt = 2j * np.pi * hertz * 1e-6, 120.0
    a, b, c, d = 1 + series / shunt, series, 1 / shunt, 1
    total = a * second + b + c * first * second + d * first
    s11, s22 = (sign * (a * second - d * first) + b - c * first * second for sign in (1, -1))
    return 2 * np.sqrt(first * second) / total, s11 / total, s22 / total


@pytest.mark.parametrize(("given", "ohms"), [(None, (75, 75)), (100, (100, 100)), ([12.5, 200], (12.5, 200))])
def test_the_files_resistance_is_reported_and_can_be_changed(tmp_path, given, ohms):
    hertz = np.linspace(0, 30e6, 61)
    s21, s11, s22 = series_then_shunt(hertz, 75, 75)
    path = touchstone(tmp_path / "x.s2p", hertz, s21, s11, s22=s22, ohms=75)
    channel = MeasuredChannel(path=path, reference_ohms=given)
    np.testing.assert_allclose(channel.frequency_response(hertz), series_then_shunt(hertz, *ohms)[0], atol=1e-9)
    assert list(trace_block(channel, described([1.0], sample_rate=50e6)).metrics["file_reference_ohms"]) == [75, 75]


def test_a_through_connection_is_renormalised_and_what_cannot_be_is_refused(tmp_path):
    hertz = np.array([0, 30e6])
    through = touchstone(tmp_path / "x.s2p", hertz, 1)
    assert MeasuredChannel(path=through, reference_ohms=[50, 200]).frequency_response(1e6) == pytest.approx(0.8)
    for path, ohms, cause in (
        (through, [50, 50, 50], "has 2 ports, but 3 resistances"),
        (touchstone(tmp_path / "one_way.s2p", hertz, 0.5, s12=0), 100, "S12 is zero at every frequency"),
        (CASES / "db_ang.csv", 100, "not a Touchstone file"),
    ):
        with pytest.raises(InputError, match=cause):
            MeasuredChannel(path=path, reference_ohms=ohms).frequency_response(1e6)
