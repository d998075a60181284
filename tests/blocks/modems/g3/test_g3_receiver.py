"""The receiver on the plain transmitter's samples, and in the shipped flowgraphs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import plcflow
from plcflow import InputError, blocks
from plcflow.testing import check_block, described, run_block

plain_g3 = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("plain_g3.py"))))
FOLDER = Path(__file__).parents[4] / "flowgraphs" / "g3"
DATA = np.random.default_rng(1).bytes(160)
PAYLOADS = [plain_g3.framed(DATA[i : i + 20], i, i == 140) for i in range(0, 160, 20)]


def on_a_line(packets, noise=0.03, gap=700):
    samples = np.concatenate([part for packet in packets for part in (np.zeros(gap), packet)])
    return samples + np.random.default_rng(2).normal(0, noise, len(samples))


def three(middle):
    """Three packets' worth of a file, with other samples in place of the second."""
    last = plain_g3.framed(DATA[40:60], 40)
    return on_a_line([plain_g3.packet(PAYLOADS[0], mode="dbpsk"), middle, plain_g3.packet(last, mode="d8psk")])


def received(tmp_path, samples, rate=None, **settings):
    path = tmp_path / ("in.wav" if rate else "in.npy")
    if rate:
        wavfile.write(path, rate, (samples / np.abs(samples).max() * 30000).astype(np.int16))
    else:
        np.save(path, samples.astype(np.float32))
    files = {"input": str(path), "output": str(tmp_path / "out.bin")}
    results = plcflow.load(FOLDER / "receive.yaml").run({**files, **settings}, workers=1)
    counts = {name: results[f"receiver.detector.{name}"][0] for name in ("packets", "replies", "bad_headers")}
    return (tmp_path / "out.bin").read_bytes(), counts, " ".join(results.to_dict()["warnings"])


@pytest.mark.parametrize(
    ("band", "mask", "tone_map", "gain"),
    [("cenelec-a", [], None, -1e-12), ("cenelec-a", list(range(39, 50)), 0b110111, 1e9), ("fcc", [50], 0xFF0FFE, 1)],
)
def test_one_recording_holds_every_mode(tmp_path, band, mask, tone_map, gain):
    packets = [
        plain_g3.packet(payload, band, mode, mask, tone_map, 1 + (band == "fcc" and i % 2), counter=37 * i % 256)
        for i, (payload, mode) in enumerate(zip(PAYLOADS, plain_g3.MODES, strict=True))
    ]
    samples = signal.lfilter([0.5, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, -0.3], 1, on_a_line(packets))
    data, counts, warnings = received(tmp_path, gain * samples, band=band, mask=mask)
    assert (data, counts, warnings) == (DATA, {"packets": 8, "replies": 0, "bad_headers": 0}, "")


def test_packets_with_no_gap_and_no_noise_are_read_from_the_first_sample_to_the_last(tmp_path):
    samples = on_a_line([plain_g3.packet(payload, mode="d8psk") for payload in PAYLOADS], noise=0, gap=0)
    assert received(tmp_path, samples)[::2] == (DATA, "")


@pytest.mark.parametrize(
    ("band", "rate"), [("cenelec-a", 192_000), ("cenelec-a", 352_807), ("cenelec-a", 2_500_000), ("fcc", 1_000_000)]
)
def test_a_recording_can_have_another_rate(tmp_path, band, rate):
    samples = on_a_line([plain_g3.packet(payload, band, "d8psk") for payload in PAYLOADS])
    recording = signal.resample(samples, round(len(samples) * rate / (1.2e6 if band == "fcc" else 400e3)))
    assert received(tmp_path, recording, rate, band=band)[0] == DATA


def test_hum_and_a_tone_below_the_band_do_no_harm(tmp_path):
    samples = on_a_line([plain_g3.packet(payload, mode="d8psk") for payload in PAYLOADS])
    angles = 2 * np.pi * np.arange(len(samples)) / 400e3
    assert received(tmp_path, samples + 40 * np.sin(50 * angles) + 4 * np.sin(10_300 * angles))[::2] == (DATA, "")


def test_a_rate_that_is_too_low_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs 182 kS/s or more"):
        received(tmp_path, np.ones(1000), 96_000)
    with pytest.raises(InputError, match="FCC takes 1200000 samples a second"):
        run_block(blocks.G3Detector(band="fcc"), described(np.ones(9), sample_rate=400e3))


@pytest.mark.parametrize("ppm", [-150, 50])
@pytest.mark.parametrize(("band", "mode"), [("cenelec-a", "coherent-robust"), ("fcc", "8psk"), ("fcc", "d8psk")])
def test_a_file_crosses_echoes_and_a_notch_and_the_clock_is_found(tmp_path, band, mode, ppm):
    (tmp_path / "in.bin").write_bytes(DATA * 4)
    settings = {"input": str(tmp_path / "in.bin"), "output": str(tmp_path / "out.bin"), "clock_ppm": ppm}
    results = plcflow.load(FOLDER / "transfer.yaml").run({**settings, "band": band, "mode": mode}, workers=1)
    assert (tmp_path / "out.bin").read_bytes() == DATA * 4
    assert results["receiver.estimator.clock_ppm"][0] == pytest.approx(ppm, abs=4)


@pytest.mark.parametrize("kind", ["white", "silence", "tone", "nothing"])
def test_a_recording_without_packets_gives_an_empty_file_and_says_so(tmp_path, kind):
    white = np.random.default_rng(3).normal(size=1_000_000)
    samples = {"white": white, "silence": 0 * white, "tone": np.sin(np.arange(1e5) * np.pi / 4), "nothing": white[:1]}
    data, counts, warnings = received(tmp_path, samples[kind])
    assert (data, counts) == (b"", {"packets": 0, "replies": 0, "bad_headers": 0})
    assert "no packet was found" in warnings


def flipped(bits):
    return [*bits[:-1], 1 - bits[-1]]


@pytest.mark.parametrize(
    "header",
    [
        flipped(plain_g3.header_bits("cenelec-a", 1, 0, 20, 63)),
        plain_g3.header_bits("cenelec-a", 1, 0, 0, 63),  # no symbols
        plain_g3.header_bits("cenelec-a", 0, 0, 4, 63),  # too few for the parity
        plain_g3.header_bits("cenelec-a", 3, 0, 252, 63),  # too many for a word
        plain_g3.header_bits("cenelec-a", 1, 1, 20, 0),  # no carriers
        plain_g3.header_bits("cenelec-a", 1, 0, 20, 255),  # carriers that the band lacks
        plain_g3.header_bits("cenelec-a", 1, 0, 20, 63, kind=7),
    ],
)
def test_a_senseless_header_is_reported_and_the_other_packets_are_kept(tmp_path, header):
    data, counts, warnings = received(tmp_path, three(plain_g3.packet(PAYLOADS[1], mode="dbpsk", header=header)))
    assert (data, counts) == (DATA[:20] + bytes(20) + DATA[40:60], {"packets": 2, "replies": 0, "bad_headers": 1})
    assert "senseless header" in warnings


def test_an_acknowledgement_is_counted_and_is_no_fault(tmp_path):
    reply = plain_g3.packet(b"x", kind=2)[: 2432 + 13 * 278]
    data, counts, warnings = received(tmp_path, three(np.concatenate([reply, plain_g3.packet(PAYLOADS[1])])))
    assert (data, counts, warnings) == (DATA[:60], {"packets": 3, "replies": 1, "bad_headers": 0}, "")


@pytest.mark.parametrize(("silence", "told"), [(0, "ends inside a packet"), (50_000, "failed their CRC")])
def test_a_cut_packet_is_reported_and_does_not_hide_the_next(tmp_path, silence, told):
    samples = np.pad(three(plain_g3.packet(PAYLOADS[1])[:7000]), (0, silence))
    data, _, warnings = received(tmp_path, samples)
    assert data == DATA[:20] + bytes(20) + DATA[40:60]
    assert told in warnings
    assert len(check_block(blocks.G3Detector(), samples)) == 2 + bool(silence)


def lost(frames=60, **settings):
    settings |= {"sweep": {}, "plots": [], "stop": {"max_frames": frames}, "batch_frames": frames}
    return plcflow.load(FOLDER / "packet_errors.yaml").run(settings, workers=1)["errors.fer"][0]


def test_the_robust_mode_works_below_0_db_in_the_band():
    assert lost(30, mode="robust", snr_db=-1) == 0


def test_learning_the_noise_works_where_a_plain_receiver_fails_with_3_db_more():
    settings = {"mode": "dbpsk", "noise": "cyclostationary"}
    plain = {"receiver.noise": "steady", "receiver.blank_window": 2048, "receiver.llr_limit": 16}
    assert lost(snr_db=-8.5, **settings) < 0.02
    assert lost(snr_db=-5.5, **settings, **plain) > 0.1


@pytest.mark.parametrize("band", plain_g3.BANDS)
@pytest.mark.parametrize("noise", ["white", "class-a", "cyclostationary", "mild"])
def test_the_ratio_is_that_in_the_band(band, noise):
    graph = plcflow.load(FOLDER / "packet_errors.yaml", {"band": band, "noise": noise, "snr_db": 3, "mode": "dbpsk"})
    sent, noisy = graph.tap(["transmitter.modulator", "line"], frames=40).values()
    spectrum = np.abs(np.fft.rfft(noisy - sent)) ** 2 * 2 / len(sent) ** 2
    first, last = (23, 58) if band == "cenelec-a" else (33, 104)
    in_band = spectrum[np.abs(np.arange(len(spectrum)) / len(sent) * 256 - (first + last) / 2) < (last - first + 1) / 2]
    assert 10 * np.log10(np.mean(sent[sent != 0] ** 2) / in_band.sum()) == pytest.approx(3, abs=0.15)
