"""The transmitter against the published check values, and against a plain one that shares no code with it."""

import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import plcflow
from plcflow import InputError, blocks
from plcflow.blocks.modems.g3.header import crc
from plcflow.blocks.modems.g3.profile import Profile
from plcflow.blocks.modems.g3.tables import BANDS, MODES, SEQUENCE, interleaver_steps
from plcflow.testing import run_block

plain_g3 = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("plain_g3.py"))))
FOLDER = Path(__file__).parents[4] / "flowgraphs" / "g3"


def transmitted(tmp_path, data, **settings):
    (tmp_path / "in.bin").write_bytes(data)
    files = {"input": str(tmp_path / "in.bin"), "output": str(tmp_path / "out.npy")}
    plcflow.load(FOLDER / "transmit.yaml").run({**files, "gap": 0, **settings}, workers=1)
    return np.load(tmp_path / "out.npy") * 8


@pytest.mark.parametrize(("given", "check"), [(0x547, 0x17), (0x2E5, 0x1C), (0x072, 0x0E), (0x400, 0x17)])
def test_the_crc_5_has_its_check_values(given, check):
    bits = plain_g3.bits_of(given, 11)
    assert crc(bits, BANDS["cenelec-a"].crc_polynomial) == check
    assert plain_g3.crc(bits, [5, 2, 0]) == plain_g3.bits_of(check, 5)


def test_the_headers_have_their_sizes_and_interleavers():
    assert [BANDS[band].header_bits for band in BANDS] == [33, 66]
    assert [Profile(band, ()).header_symbols for band in BANDS] == [13, 12]
    assert (interleaver_steps(36, 13), interleaver_steps(72, 12)) == ((5, 7, 4, 3), (5, 7, 7, 5))
    assert SEQUENCE.tolist() == plain_g3.PN


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("mode", MODES)
def test_every_length_takes_the_symbols_of_the_formula(band, mode):
    profile, (number, coherent) = Profile(band, ()), plain_g3.MODES[mode]
    (r, q), m = (1, 16) if number else (4, 8), profile.carriers * (12 - coherent) // 12
    for length in range(1, profile.capacity(mode, profile.band.all_tones, 1) + 1):
        symbols = math.ceil(2 * r * (8 * (length + q) + 6) / (m * max(number, 1)))
        given = profile.format_for(mode, profile.band.all_tones, length)
        assert given.symbols == symbols + (-symbols % 4 if band == "cenelec-a" else 0)
        assert profile.holds(given)


CASES = [
    *((band, mode, {}, 21) for band in BANDS for mode in MODES),
    ("cenelec-a", "d8psk", {"mask": list(range(39, 50)), "tone_map": 0b101101}, 231),
    ("cenelec-a", "qpsk", {"mask": [23, 30, 58], "tone_map": 0b111010}, 60),
    ("cenelec-a", "dbpsk", {"mask": list(range(23, 40))}, 0),  # here ni and nj are exchanged for some lengths
    ("fcc", "dqpsk", {"mask": [40, 41, 77], "tone_map": 0xF0FF3D}, 301),
    ("fcc", "8psk", {"mask": [33, 90], "tone_map": 0x0FFFF7}, 470),
]


@pytest.mark.parametrize(("band", "mode", "settings", "length"), CASES)
def test_a_plain_transmitter_gives_the_same_samples(tmp_path, band, mode, settings, length):
    data = np.random.default_rng(length).bytes(length)
    samples = transmitted(tmp_path, data, band=band, mode=mode, packet_bytes=length or 1, **settings)
    expected = plain_g3.packet(plain_g3.framed(data), band, mode, words=1 + (length > 231), **settings)
    np.testing.assert_allclose(samples, expected, atol=2e-5)


def test_the_rule_that_exchanges_the_row_steps_is_met(tmp_path):
    assert interleaver_steps(19, 20) == (3, 4, 7, 3)
    assert interleaver_steps(19, 35) == (3, 4, 3, 4)  # 3 + 4 · 4 is 19
    mask, data = list(range(33, 86)), bytes(range(16))
    samples = transmitted(tmp_path, data, band="fcc", mode="dbpsk", mask=mask)
    expected = plain_g3.packet(plain_g3.framed(data), "fcc", "dbpsk", mask)
    assert len(expected) == 2432 + 278 * (46 + 35)
    np.testing.assert_allclose(samples, expected, atol=2e-5)


def test_a_long_file_is_split_and_its_last_packet_is_short(tmp_path):
    data = np.random.default_rng(1).bytes(250)
    first, last = plain_g3.framed(data[:227], is_last=False), plain_g3.framed(data[227:], 227)
    expected = np.concatenate([plain_g3.packet(payload, mode="dqpsk") for payload in (first, last)])
    np.testing.assert_allclose(transmitted(tmp_path, data, mode="dqpsk"), expected, atol=2e-5)


@pytest.mark.parametrize(("band", "mode"), [("cenelec-a", "d8psk"), ("fcc", "8psk")])
def test_the_described_power_is_that_of_a_whole_packet(tmp_path, band, mode):
    (tmp_path / "noisy.yaml").write_text(f"""
blocks:
  source: {{type: RandomBits, frame_bits: 8000}}
  data:   {{type: PackBits}}
  tx:     {{type: {FOLDER / "transmitter.yaml"}, band: {band}, mode: {mode}, gap: 0}}
  noise:  {{type: Awgn, snr_db: 0}}
connections: [source -> data -> tx -> noise]
""")
    taps = plcflow.load(tmp_path / "noisy.yaml").tap(["tx.modulator", "noise"], frames=20)
    signal, noisy = taps.values()
    assert np.mean(signal**2) / np.mean((noisy - signal) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mode": "robust", "packet_bytes": 126}, "a robust packet holds at most 125"),
        ({"mode": "dbpsk", "packet_bytes": 232}, "a dbpsk packet holds at most 231"),
        ({"mode": "d8psk", "band": "fcc", "packet_bytes": 471}, "holds at most 470"),
        ({"tone_map": 64}, "tone_map is at most 0x3f"),
        ({"tone_map": 1, "mask": list(range(23, 29))}, "too few carriers"),
        ({"mask": [22]}, "CENELEC-A has carriers 23 to 58"),
        ({"mask": list(range(23, 50))}, "leaves 9 carriers"),
    ],
)
def test_what_no_packet_can_hold_is_refused(settings, message):
    with pytest.raises((InputError, ValueError), match=message):
        run_block(blocks.G3Framer(**settings), b"x")
