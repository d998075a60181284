"""The detector on samples that numpy has delayed, echoed, shifted and stretched."""

import numpy as np
import pytest

from plcflow import MAX_PACKET, InputError
from plcflow.blocks import AddPreamble, ClockOffset, HeaderDetector, JoinPackets, PreambleDetector
from plcflow.testing import check_block, run_block, trace_block

LENGTH = 300


def gaussian(shape, is_real=False, seed=1):
    x = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return x[0] if is_real else (x[0] + 1j * x[1]) / np.sqrt(2)


def line(packets, is_real=False, **preamble):
    payloads = gaussian((packets, LENGTH), is_real)
    samples, sent = run_block([AddPreamble(**preamble), JoinPackets(gap_items=5, random_gap_items=400)], payloads)
    return samples, [packet.fields["position"] for packet in sent], payloads


def field(packets, name):
    return np.array([packet.fields[name] for packet in packets])


@pytest.mark.parametrize("is_real", [False, True])
def test_finds_the_strongest_path_at_3_db_whatever_the_gain(is_real):
    samples, positions, _ = line(100, is_real, period=128)
    echoed = np.convolve(samples, np.array([0.3, 0, -1, 0, 0, 0.4]) / 1.12)
    received = 1e-5 * (echoed + 0.7 * gaussian(len(echoed), is_real, seed=2))
    found = check_block(PreambleDetector(period=128, length=LENGTH), received)
    assert (field(found, "position") - 2).tolist() == positions


@pytest.mark.parametrize("correct", [False, True])
@pytest.mark.parametrize("noise", ["white", "tone", "impulses", "silence"])
def test_finds_nothing_in_noise(noise, correct):
    x = gaussian(1_000_000)
    x = {"white": x, "tone": x + 30 * np.exp(0.6j * np.arange(len(x))), "impulses": x**5, "silence": 0 * x}[noise]
    found = trace_block(PreambleDetector(period=64, length=LENGTH, correct_carrier=correct), x)
    assert (found.outputs["out"], "no packet was found" in found.warnings[0]) == ([], True)


@pytest.mark.parametrize("cycles", [-0.4, 0.03, 0.25])
def test_the_carrier_offset_is_within_its_bound_and_taken_out(cycles):
    """The bound is that of a line through the phases of five periods."""
    samples, _, payloads = line(400, period=64)
    offset, variance = cycles / 64, 0.01
    received = samples * np.exp(2j * np.pi * offset * np.arange(len(samples))) + 0.1 * gaussian(len(samples), seed=2)
    found = run_block(PreambleDetector(period=64, length=LENGTH, correct_carrier=True), received)
    bound = variance / 64 / 2 / 10 / (2 * np.pi * 64) ** 2
    assert np.mean((field(found, "carrier_offset") - offset) ** 2) == pytest.approx(bound, rel=0.25)
    turned = np.array([packet.data for packet in found]) * payloads.conj()
    assert np.abs(turned.mean(axis=1)).min() > 0.8


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("ppm", [-100, 50])
def test_measures_the_clock(ppm, is_real):
    preamble = {"period": 256, "carriers": list(range(10, 90) if is_real else range(-90, 90))}
    samples = run_block(ClockOffset(ppm=ppm), line(20, is_real, **preamble)[0])
    found = run_block(PreambleDetector(length=LENGTH, **preamble), samples)
    assert field(found, "clock_ppm") == pytest.approx([ppm] * 20, abs=2)


def test_a_recording_that_ends_in_a_packet_keeps_the_others():
    samples, positions, _ = line(3)
    found = trace_block(PreambleDetector(period=64, length=LENGTH), samples[: positions[2] + 600])
    assert (found.metrics["packets"], found.metrics["truncated_packets"]) == (2, 1)
    assert "ends inside a packet" in found.warnings[0]


def test_a_header_that_names_too_long_a_packet_is_skipped():
    class Mine(HeaderDetector):
        def read_header(self, samples, carriers):
            return slice(0, MAX_PACKET + 1 if samples[0] > 5 else 2), {}

    chain = [AddPreamble(), JoinPackets(gap_items=99), Mine(header_samples=1, typical_samples=2)]
    found = trace_block(chain, [[1.0, 1], [9, 1], [2, 1]])
    assert [packet.data[0] for packet in found.outputs["out"]] == [1, 2]
    assert "past the limit" in found.warnings[0]


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        (PreambleDetector(), "give length and period"),
        (PreambleDetector(period=64, length=9, correct_carrier=True), "real signal has no carrier offset"),
        (PreambleDetector(period=64, length=9, carriers=[1, 2, 3]), "cannot be told from noise"),
        (PreambleDetector(period=64, length=9, phases=[0]), "1 phases for 25 carriers"),
    ],
)
def test_refusals(block, complaint):
    with pytest.raises(InputError, match=complaint):
        run_block(block, np.zeros(100))
