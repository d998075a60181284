"""The HomePlug flowgraphs: the paper's link with its three receivers, and the modem on files."""

import numpy as np
import pytest

import plcflow

RECEIVERS = ("baseline", "erasures", "improved")


@pytest.fixture
def run(flowgraphs):
    def one_point(name, frames=None, **settings):
        stop = {"stop": {"max_frames": frames}} if frames else {}
        results = plcflow.load(flowgraphs / "homeplug" / f"{name}.yaml", settings | stop).run(workers=1)
        [point] = results.points
        return point["metrics"] | {"warnings": " ".join(results.warnings)}

    return one_point


@pytest.mark.parametrize(
    ("model", "burst_us", "sinr_db"), [("fixed", 81, -4), ("fixed", 200, -2), ("full", 81, -6)], ids=str
)
def test_each_receiver_loses_fewer_words_than_the_one_before(run, model, burst_us, sinr_db):
    metrics = run("erasures", 2000, model=model, burst_us=burst_us, sinr_db=sinr_db)
    baseline, erasures, improved = (metrics[name] for name in RECEIVERS)
    # The erasures serve only words that the baseline loses, so any difference is a real one.
    assert baseline["frame_errors"] > erasures["frame_errors"]
    assert erasures["fer_ci"][0] > improved["fer_ci"][1]


def test_ours_at_10_db_less_sinr_still_beats_the_papers_receiver(run):
    papers = run("erasures", 2000, burst_us=200, sinr_db=-2)["erasures"]
    ours = run("erasures", 2000, burst_us=200, sinr_db=-12)["improved"]
    assert ours["fer_ci"][1] < papers["fer_ci"][0]


@pytest.mark.parametrize("bursts", ["ringing", "flat"])
def test_limited_llrs_beat_the_papers_receiver_and_ours_beats_those(run, bursts):
    metrics = run("erasures", 1500, burst_us=81, sinr_db=-24 if bursts == "ringing" else -9, bursts=bursts)
    assert metrics["erasures"]["fer_ci"][0] > metrics["limited"]["fer_ci"][1]
    assert metrics["limited"]["fer_ci"][0] > metrics["improved"]["fer_ci"][1]


def test_overwhelming_bursts_cost_the_baseline_about_the_words_that_they_touch(run):
    baseline = run("erasures", 2000, burst_us=200, sinr_db=-80)["baseline"]
    touched = 1 - np.exp(-(200 + 49 * 5.12) / 2510)
    # A burst is lost on two words at most, and one that grazes a word for under 25 µs may be corrected.
    grazed, spread = 2 * 25 / 2510, 3 * np.sqrt(2 * touched / 2000)
    assert touched - grazed - spread < baseline["fer"] < touched + spread


@pytest.mark.parametrize("items", ["bits", "bytes"])
def test_wrong_decisions_are_the_unreliable_ones(run, items):
    found = run("reliability", 1000)[items]
    low = np.array(found["reliability"]) < 0.4
    assert found["wrong_items"] > 100
    assert np.sum(found["wrong"], where=low) > 90
    assert np.sum(found["right"], where=low) < 50


def test_the_figures_of_words_and_runs_put_the_receivers_in_order(run):
    words, runs = run("wrong_bytes", 1000, burst_us=81, sinr_db=-4), run("ber_runs", 1000, sinr_db=-6)
    baseline, erasures, improved = (words[name]["at_least"][1] for name in RECEIVERS)
    assert baseline > erasures > improved
    baseline, erasures, improved = (runs[name]["below_target"] for name in RECEIVERS)
    assert baseline <= erasures < improved
    assert runs["baseline"]["runs"] == 10


@pytest.fixture
def original(tmp_path):
    path = tmp_path / "original"
    path.write_bytes(np.random.default_rng(1).bytes(5000))
    return path


@pytest.mark.parametrize("extension", ["wav", "sigmf", "f32", "cf32", "ci16", "npy"])
def test_a_file_comes_back_from_a_waveform_file(run, original, tmp_path, extension):
    waveform, copy = tmp_path / f"line.{extension}", tmp_path / "copy"
    assert not run("transmit", input=original, output=waveform, mode="dqpsk34")["warnings"]
    assert not run("receive", input=waveform, output=copy)["warnings"]
    assert copy.read_bytes() == original.read_bytes()


def test_the_shipped_recording_holds_the_shipped_message(run, flowgraphs, tmp_path):
    run("receive", output=tmp_path / "copy")
    assert (tmp_path / "copy").read_text() == (flowgraphs / "homeplug" / "message.txt").read_text()


@pytest.fixture
def signal(run, original, tmp_path):
    run("transmit", input=original, output=tmp_path / "sent.npy", gap=0)
    return np.load(tmp_path / "sent.npy")


@pytest.fixture
def receive(run, tmp_path):
    def from_samples(samples, **settings):
        np.save(tmp_path / "recording.npy", samples)
        metrics = run("receive", input=tmp_path / "recording.npy", output=tmp_path / "copy", **settings)
        return (tmp_path / "copy").read_bytes(), metrics["warnings"]

    return from_samples


def test_a_recording_at_another_rate_is_resampled(signal, receive, original):
    faster = np.fft.irfft(np.fft.rfft(signal), len(signal) * 5 // 2)
    assert receive(faster, sample_rate="125 MHz")[0] == original.read_bytes()


@pytest.mark.parametrize(("into", "says"), [(1000, "cut short"), (2500, "cut short"), (40_000, "ends inside a packet")])
def test_a_recording_that_ends_inside_a_packet_says_so_and_keeps_the_others(signal, receive, original, into, says):
    data, warnings = receive(signal[: 2 * (1920 + 164 * 420 + 8) + into])
    assert data == original.read_bytes()[: 2 * 1376]
    assert says in warnings


def test_a_recording_of_noise_says_so(receive):
    data, warnings = receive(np.random.default_rng(2).normal(size=200_000))
    assert data == b""
    assert "only noise" in warnings


@pytest.mark.parametrize("channel", ["CABLE1", "CASE12", "CASE15", "CASE19"])
def test_a_file_crosses_each_measured_line_with_unknown_delay_gain_and_clock(run, data_dir, tmp_path, channel):
    sent, copy = tmp_path / "sent", tmp_path / "copy"
    sent.write_bytes(np.random.default_rng(3).bytes(50_000))
    run("transfer", input=sent, output=copy, channel_file=data_dir / "touchstone" / f"{channel}.S2P")
    assert copy.read_bytes() == sent.read_bytes()


def test_the_sturdier_a_mode_the_fewer_packets_it_loses(run):
    robo, fastest = (
        run("packet_errors", 100, mode=mode, sinr_db=-30, model="fixed")["errors"] for mode in ("robo", "dqpsk34")
    )
    assert robo["fer_ci"][1] < fastest["fer_ci"][0]


def test_packets_that_are_never_detected_count_as_lost(run):
    metrics = run("packet_errors", 7, mode="dbpsk", sinr_db=0, snr_db=-30)
    assert metrics["receiver.detector"]["packets"] == 0
    assert (metrics["errors"]["frames"], metrics["errors"]["frame_errors"]) == (7, 7)
