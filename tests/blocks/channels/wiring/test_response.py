"""The response against closed forms, scikit-rf's circuits and a measured cable."""

import numpy as np
import pytest
import skrf
from scipy.constants import epsilon_0, mu_0
from scipy.special import jve
from skrf.circuit import Circuit
from skrf.media import DistributedCircuit

from plcflow.blocks import MeasuredChannel
from plcflow.blocks.channels.wiring import cables as models
from plcflow.blocks.channels.wiring.network import Line
from plcflow.blocks.channels.wiring.nodal import Mesh

LOSSLESS = {"l": 250e-9, "c": 100e-12}  # 50 ohms, and 2e8 m/s
F = np.concatenate([[0], np.geomspace(1e4, 1e8, 60)])


def s21_of_line(series, shunt, length, first=50, second=50):
    angle, z0 = np.sqrt(series * shunt) * length, np.sqrt(series / shunt)
    total = np.cosh(angle) * (first + second) + np.sinh(angle) * (z0 + first * second / z0)
    return 2 * np.sqrt(first * second) / total


def test_a_matched_line_only_delays_and_fades(wired):
    line = wired([("a", "b", 37.0, LOSSLESS | {"r": 0.5, "g": 2e-4})])  # R/L = G/C, so Z0 is 50 at any frequency
    np.testing.assert_allclose(line.frequency_response(F), np.exp(-37 * (0.01 + 2j * np.pi * F / 2e8)), rtol=1e-10)
    np.testing.assert_allclose(line.input_impedance(F), 50, rtol=1e-10)
    assert line.first_arrival == pytest.approx(37 / 2e8)


@pytest.mark.parametrize(("end", "notches"), [("open", [5e6, 15e6]), ("short", [0, 10e6, 20e6])])
def test_a_stub_notches_where_it_turns_into_a_short(wired, end, notches):
    line = wired([("a", "j", 3.0, LOSSLESS), ("j", "b", 4.0, LOSSLESS), ("j", "s", 10.0, LOSSLESS)], {"s": end})
    assert np.abs(line.frequency_response(notches)).max() < 1e-9
    slope = np.tan(2 * np.pi * F[1:] * 10 / 2e8)
    expected = 2 / (2 + (1j * slope if end == "open" else -1j / slope)) * np.exp(-2j * np.pi * F[1:] * 7 / 2e8)
    np.testing.assert_allclose(line.frequency_response(F[1:]), expected, atol=1e-9)


def test_a_quarter_wave_line_matches_unequal_modems(wired):
    line = wired([("a", "b", 10.0, LOSSLESS)], transmitter_impedance=12.5, receiver_impedance="0.2 kohm")
    np.testing.assert_allclose(line.s_parameters(5e6), [[0, -1j], [-1j, 0]], atol=1e-10)
    assert line.input_impedance(5e6) == pytest.approx(12.5)
    assert line.frequency_response(-5e6) == pytest.approx(1j)


@pytest.mark.parametrize(
    "cables",
    [
        [("a", "b", 10.0)],
        [("a", "j", 0.0), ("j", "k", 0.0), ("k", "a", 0.0), ("k", "b", 10.0)],
        [("a", "b", 10.0), ("a", "b", 10.0)],
        [("a", "j", 10.0), ("j", "b", 10.0), ("b", "k", 10.0), ("k", "a", 10.0)],
        [("a", "j", 5.0), ("j", "b", 5.0), ("j", "s", 5.0), ("j", "t", 5.0), ("j", "j", 20.0)],
        [("a", "b", 0.0)],
    ],
)
def test_lossless_resonances_zero_lengths_and_0_hz_are_the_limits_of_their_neighbours(wired, cables):
    line, exact = wired([(*cable, LOSSLESS) for cable in cables]), 2.5e6 * np.arange(41)
    with np.errstate(all="raise"):
        s = line.s_parameters(exact)
        assert np.isfinite(line.input_impedance(exact)).all()
    np.testing.assert_allclose(s[0], [[0, 1], [1, 0]], atol=1e-9)
    np.testing.assert_allclose(s @ s.conj().swapaxes(1, 2), np.broadcast_to(np.eye(2), s.shape), atol=1e-9)
    for offset in (1e-3, 1.0, 100.0, 1e3):  # on both sides of where the solver changes
        assert np.abs(line.s_parameters(exact + offset) - s).max() < 1e-9 + 2e-6 * offset


def test_modems_at_one_node_share_it_with_the_wiring(wired):
    line = wired([("a", "j", 5.0, LOSSLESS)], {"j": 50}, receiver="a")
    np.testing.assert_allclose(line.frequency_response(F), 2 / 3, rtol=1e-10)


def test_a_very_long_line_keeps_its_tiny_gain(wired):
    line = wired([("a", "j", 2e4, LOSSLESS | {"r": 0.5, "g": 2e-4}), ("j", "b", 1e6, LOSSLESS)])
    np.testing.assert_allclose(np.abs(line.frequency_response(F)), np.exp(-200), rtol=1e-6)


def random_network(rng, nodes):
    """Cables with rings, and loads as (node, R, L, C) in series."""
    names = ["a", "b", *(f"n{index}" for index in range(2, nodes))]
    order = rng.permutation(names).tolist()
    pairs = [(order[rng.integers(index)], order[index]) for index in range(1, nodes)]
    pairs += [rng.choice(names, 2, replace=False).tolist() for _ in range(rng.integers(1, 5))]
    cables = []
    for pair in pairs:
        length, *constants = rng.uniform((0.5, 0, 3e-7, 0, 4e-11), (40, 1, 9e-7, 5e-5, 12e-11)).tolist()
        cables.append((*pair, length, dict(zip("rlgc", constants, strict=True))))
    values = {name: (10 ** rng.uniform((0, -7, -10), (3.3, -5, -7))).tolist() for name in names if rng.random() < 0.5}
    return cables, values


def by_scikit_rf(cables, loads, frequencies, ohms):
    sweep = skrf.Frequency.from_f(frequencies, unit="Hz")
    joints = {name: [(Circuit.Port(sweep, name, z0=z0), 0)] for name, z0 in zip("ab", ohms, strict=True)}
    for index, (start, end, length, cable) in enumerate(cables):
        medium = DistributedCircuit(sweep, z0_port=50, **{key.upper(): value for key, value in cable.items()})
        line = medium.line(length, "m", name=f"line{index}")
        joints.setdefault(start, []).append((line, 0))
        joints.setdefault(end, []).append((line, 1))
    for name, joint in joints.items():
        r, inductance, c = loads.get(name, (1e15, 0, 1))
        z = r + 1j * sweep.w * inductance + 1 / (1j * sweep.w * c)
        joint.append((skrf.Network(frequency=sweep, s=(z - 50) / (z + 50), name=f"load {name}"), 0))
    return Circuit(list(joints.values())).network.s


def test_fifty_networks_with_rings_match_scikit_rf_and_are_reciprocal_and_passive(wired):
    worst = 0
    for seed in range(50):
        rng = np.random.default_rng(seed)
        (cables, loads), ohms = random_network(rng, int(rng.integers(3, 14))), rng.uniform(5, 200, 2).tolist()
        written = {name: {"series": dict(zip("rlc", values, strict=True))} for name, values in loads.items()}
        line = wired(cables, written, transmitter_impedance=ohms[0], receiver_impedance=ohms[1])
        back = wired(
            cables, written, transmitter="b", receiver="a", transmitter_impedance=ohms[1], receiver_impedance=ohms[0]
        )
        s, expected = line.s_parameters(F[1:]), by_scikit_rf(cables, loads, F[1:], ohms)
        worst = max(worst, np.abs(20 * np.log10(np.abs(s / expected))).max())
        np.testing.assert_allclose(s, expected, rtol=1e-6)
        np.testing.assert_allclose(back.frequency_response(F[1:]), s[:, 1, 0], rtol=1e-9)
        assert np.linalg.svd(s, compute_uv=False).max() <= 1
        reflection = expected[:, 0, 0]
        np.testing.assert_allclose(line.input_impedance(F[1:]), ohms[0] * (1 + reflection) / (1 - reflection), 1e-6)
    assert worst < 1e-9


def test_elimination_and_superlu_agree_at_every_node_of_a_mesh():
    cable, names = models.NAMED["indoor-2.5"], [f"{row},{column}" for row in range(6) for column in range(6)]
    pairs = [(i, i + step) for i in range(36) for step in (1, 6) if i + step < 36]
    mesh = Mesh([Line(names[i], names[j], 1 + (i * j) % 7, cable) for i, j in pairs], (names[3], names[20]))
    found = (solve(F, lambda node, f: 0.02 * (node[0] in "03"), names) for solve in (mesh.voltages, mesh.pivoted))
    np.testing.assert_allclose(*found, rtol=1e-7)


W = 2j * np.pi * F[1:]


@pytest.mark.parametrize(
    ("load", "ohms"),
    [
        ("4.7k", 4700),
        ("220 Ω", 220),
        ({"c": "100 pF"}, 1 / (W * 1e-10)),
        ({"series": {"R": 5, "L": "2 µH", "C": "10n"}}, 5 + W * 2e-6 + 1 / (W * 1e-8)),
        ({"parallel": {"r": "1 kOhm", "l": 2e-6, "c": "1 nF"}}, 1 / (1e-3 + 1 / (W * 2e-6) + W * 1e-9)),
        ({"series": [7, {"parallel": [{"l": 1e-6}, "open", 90]}, "short"]}, 7 + 1 / (1 / (W * 1e-6) + 1 / 90)),
        ({"resonant": {"r": 900, "q": 9, "frequency": "8 MHz"}}, 900 / (1 + 9j * (F[1:] / 8e6 - 8e6 / F[1:]))),
        ([100, {"r": 300}, {"r": 1, "enabled": "off"}, float("inf")], 75),
    ],
)
def test_a_load_has_its_impedance(wired, load, ohms):
    line = wired([("a", "b", 0, LOSSLESS)], {"b": load})
    np.testing.assert_allclose(line.frequency_response(F[1:]), 2 / (2 + 50 / ohms), rtol=1e-8)
    assert np.isfinite(line.frequency_response(0))


def test_cables_by_name_and_by_constants_follow_their_formulas(wired):
    f, radius, gap = F[1:], 7.98e-3, 2.8e-3
    c = 2 * epsilon_0 * 4 * radius / gap
    series = np.sqrt(np.pi * f * mu_0 * 2.82e-8) / radius + W * mu_0 * gap / (2 * radius)
    expected = s21_of_line(series, W * c + 2 * np.pi * f * c * 0.01, 120)
    drawn = {"shape": "sector", "radius": "7.98 mm", "gap": "2.8 mm", "permittivity": 4, "loss_tangent": "1 %"}
    for cable in ("NAYY50SE", "nayy 50 se", drawn | {"metal": "Aluminium"}):
        np.testing.assert_allclose(wired([("a", "b", "0.12 km", cable)]).frequency_response(f), expected, rtol=1e-5)
    expected = s21_of_line(12e-5 * np.sqrt(f) + W * 1.08e-6, 5 * 30.9e-14 * 2 * np.pi * f + W * 15e-12, 20)
    np.testing.assert_allclose(wired([("a", "b", 20, "indoor-1.5")]).frequency_response(f), expected, rtol=1e-9)
    lossy = {"r": "24 ohm/km", "skin": 1e-4, "l": "0.6 mH/km", "g": "2 uS/m", "c": "60 pF/m", "loss_tangent": 0.02}
    expected = s21_of_line(0.024 + 1e-4 * np.sqrt(f) + W * 6e-7, 2e-6 + 6e-11 * (W + 0.02 * 2 * np.pi * f), 20)
    np.testing.assert_allclose(wired([("a", "b", 20, lossy)]).frequency_response(f), expected, rtol=1e-9)


def test_twin_wires_follow_the_bessel_functions_of_a_round_conductor(wired):
    radius, spacing, f = np.sqrt(2.5e-6 / np.pi), 0.03, F[1:]  # far enough apart for each to be alone
    k = np.sqrt(-W * mu_0 / 1.72e-8)
    inside = 2 * k * 1.72e-8 / (2 * np.pi * radius) * jve(0, k * radius) / jve(1, k * radius)
    found, _ = models.twin(radius, spacing, 1, 0, 1.72e-8).per_metre(f)
    np.testing.assert_allclose(found.real, inside.real, rtol=0.11)
    spread = np.log(spacing / radius)
    expected = s21_of_line(inside + W * mu_0 / np.pi * spread, W * np.pi * epsilon_0 * 2 / spread, 5)
    line = wired([("a", "b", 5, {"shape": "twin", "area_mm2": 2.5, "spacing": "30 mm", "permittivity": 2})])
    np.testing.assert_allclose(np.abs(line.frequency_response(f)), np.abs(expected), rtol=0.02)


CABLE1 = {"l": "468 nH/m", "c": "81.6 pF/m", "skin": 5.2e-4, "loss_tangent": 0.0234}  # from benchmarks/cable_fit.py


def test_one_cable_follows_a_measured_one_within_1_db(data_dir, wired):
    """Measured by Yinjia Huo and Lutz Lampe, University of British Columbia."""
    f = np.linspace(1.8e6, 30e6, 1155)
    measured = MeasuredChannel(path=data_dir / "touchstone/CABLE1.S2P").frequency_response(f)
    ratio = wired([("a", "b", 30, CABLE1)]).frequency_response(f) / measured
    assert np.sqrt(np.mean((20 * np.log10(np.abs(ratio))) ** 2)) < 1
