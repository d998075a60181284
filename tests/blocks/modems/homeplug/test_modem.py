"""The transmitter against a plain construction of its packets, and the receiver on samples alone."""

from typing import NamedTuple

import numpy as np
import pytest

from plcflow import InputError, blocks
from plcflow.blocks.modems.homeplug.profile import AMATEUR_BINS, Profile
from plcflow.testing import check_block, described, run_block, trace_block

MODES = ["robo", "dbpsk", "dqpsk12", "dqpsk34"]
BINS = np.setdiff1d(np.arange(23, 107), AMATEUR_BINS)
PREAMBLE, SYMBOL = 1920, 420


def data_of(length, seed=1):
    return np.random.default_rng(seed).bytes(length)


def transmit(data, gap=0, random_gap=0, run=run_block, **parameters):
    framer = blocks.HomePlugFramer(**parameters)
    payloads, headers = run(framer, data)
    bits = run(blocks.HomePlugEncoder(mask=framer.mask), payloads, headers)
    return run(blocks.HomePlugModulator(mask=framer.mask, gap=gap, random_gap=random_gap), bits, headers)


class Received(NamedTuple):
    data: bytes
    missing: np.ndarray
    starts: list
    warnings: str
    metrics: dict


def receive(samples, **mask):
    found = trace_block(blocks.HomePlugDetector(**mask), samples)
    carriers, headers = found.outputs.values()
    llrs = run_block(blocks.HomePlugDemapper(**mask), carriers, headers)
    decoded = trace_block(blocks.HomePlugDecoder(**mask), llrs, headers)
    joined = trace_block(blocks.HomePlugDeframer(**mask), decoded.outputs["out"], headers)
    data, missing = joined.outputs.values()
    warnings, metrics = " ".join(found.warnings + joined.warnings), joined.metrics | decoded.metrics | found.metrics
    return Received(data.tobytes(), missing, headers[:, 2].tolist(), warnings, metrics)


def with_noise(signal, snr_db, seed=2):
    return signal + np.random.default_rng(seed).normal(0, np.sqrt(76 / 256 / 10 ** (snr_db / 10)), len(signal))


def test_forty_symbols_hold_the_standards_numbers_of_bytes():
    assert [capacity // 4 for capacity in Profile(AMATEUR_BINS).capacities] == [38, 173, 346, 519]


def plain_coded_bits(payload, words, parity, kept):
    """Scrambler, Reed-Solomon and the convolutional code, each in its textbook form."""
    register, sequence = [1] * 7, []
    for _ in range(8 * len(payload)):
        register = [register[6] ^ register[3], *register[:6]]
        sequence.append(register[0])
    assert sequence[:16] == [0, 0, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0]  # as IEEE 802.11 prints it
    scrambled = (payload ^ np.packbits(sequence)).reshape(words, -1)
    k = scrambled.shape[1]
    bits = np.unpackbits(run_block(blocks.RsEncoder(n=k + parity, k=k), scrambled))
    coded = np.column_stack([np.convolve(bits, taps) % 2 for taps in ([1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1])])
    return coded.ravel()[np.resize(kept, coded.size).astype(bool)]


@pytest.mark.parametrize(
    ("mode", "length", "words", "parity", "kept", "table", "shift"),
    [
        ("robo", 38, 1, 8, [1], (76, 10), 8),
        ("dbpsk", 173, 1, 16, [1], (152, 20), 8),
        ("dqpsk12", 346, 2, 16, [1], (304, 20), 16),
        ("dqpsk34", 519, 3, 16, [1, 1, 0, 1, 1, 0], (304, 20), 16),
    ],
)
def test_the_carriers_turn_as_a_plain_construction_says(mode, length, words, parity, kept, table, shift):
    data = data_of(length - 8)
    coded = plain_coded_bits(run_block(blocks.HomePlugFramer(mode=mode), data)[0][0, :length], words, parity, kept)
    columns = np.pad(coded, (0, np.prod(table) - len(coded))).reshape(table).T
    bits = np.concatenate([np.roll(column, -shift * index) for index, column in enumerate(columns)])
    if mode == "robo":
        bits = np.concatenate([np.roll(bits.reshape(10, 76), 19 * copy, axis=1) for copy in range(4)])
    turns = np.array([[1, 1j], [-1j, -1]])[bits[::2], bits[1::2]] if "qpsk" in mode else 1 - 2.0 * bits

    symbols = transmit(data, mode=mode)[PREAMBLE + 3 * SYMBOL : -8].reshape(41, SYMBOL)
    spectra = np.fft.rfft(symbols[:, -256:])
    np.testing.assert_allclose(spectra[1:, BINS] / spectra[:-1, BINS], turns.reshape(40, 76), atol=1e-4)
    np.testing.assert_allclose(np.delete(spectra, BINS, axis=1), 0, atol=1e-4)
    np.testing.assert_array_equal(symbols[:, 8:164], symbols[:, -156:])


def test_the_preamble_is_six_periods_and_one_and_a_half_inverted_with_a_low_peak():
    preamble = transmit(b"")[:PREAMBLE]
    period = preamble[256:512]
    np.testing.assert_allclose(preamble[8:], np.r_[np.tile(period, 6), -period, -period[:128]][8:], atol=1e-6)
    assert abs(period).max() < 2.5 * period.std()  # random phases would give about 3


def test_the_roll_off_deepens_the_spectrum_outside_the_band_and_the_power_is_as_described():
    signal = transmit(data_of(1376))[PREAMBLE:-8]
    abrupt = signal.reshape(-1, SYMBOL).copy()
    abrupt[:, :8] = abrupt[:, 256:264]

    def power_near_nyquist(x):
        return np.sum(abs(np.fft.rfft(x.ravel() * np.hanning(x.size))[-x.size // 50 :]) ** 2)

    assert power_near_nyquist(signal) < power_near_nyquist(abrupt) / 2
    assert signal.var() == pytest.approx(76 / 256, rel=0.02)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("length", [0, 1, 144, 145, 2069])
def test_any_length_comes_back_from_packets_with_no_gap(mode, length):
    data = data_of(length)
    received = receive(transmit(data, mode=mode))
    assert (received.data, received.warnings) == (data, "")


@pytest.mark.parametrize("mask", [[], list(range(40, 91))], ids=["84 carriers", "33 carriers"])
@pytest.mark.parametrize("mode", MODES)
def test_other_tone_masks_work(mode, mask):
    data = data_of(500)
    assert receive(with_noise(transmit(data, mode=mode, mask=mask), 15), mask=mask).data == data


def test_no_block_depends_on_the_buffers():
    signal = with_noise(transmit(data_of(25), random_gap="5 us", packet_bytes=10, run=check_block), 8)
    carriers, headers = check_block(blocks.HomePlugDetector(), signal)
    llrs = check_block(blocks.HomePlugDemapper(), carriers, headers)
    payloads = check_block(blocks.HomePlugDecoder(), llrs, headers)
    assert check_block(blocks.HomePlugDeframer(), payloads, headers)[0].tobytes() == data_of(25)


@pytest.mark.parametrize("gain", [-1e-12, 1, 1e12])
def test_finds_the_first_sample_of_packets_of_mixed_modes_at_any_delay_and_gain(gain):
    rng = np.random.default_rng(3)
    pieces = [piece for mode in MODES * 5 for piece in (np.zeros(rng.integers(15_000)), transmit(b"ab", mode=mode))]
    received = receive(gain * with_noise(np.concatenate(pieces), 12))
    assert received.starts == np.cumsum([len(piece) for piece in pieces])[::2].tolist()
    assert received.data == b"ab" * 20


@pytest.mark.parametrize("ppm", [-200, 200])
def test_survives_an_early_and_a_late_echo_with_a_clock_offset(ppm):
    data, taps = data_of(2500), np.zeros(121)
    taps[[0, 30, 120]] = 0.4, 1, -0.4
    line = run_block(blocks.ClockOffset(ppm=ppm), np.convolve(transmit(data), taps))
    assert receive(with_noise(line, 20)).data == data


def test_the_signs_of_dbpsk_llrs_err_as_the_closed_form_says():
    payloads, headers = run_block(blocks.HomePlugFramer(mode="dbpsk"), data_of(5 * 684))
    bits = run_block(blocks.HomePlugEncoder(), payloads, headers)
    signal = with_noise(run_block(blocks.HomePlugModulator(), bits, headers), snr_db=2)
    llrs = run_block(blocks.HomePlugDemapper(), *run_block(blocks.HomePlugDetector(), signal))
    wrong = ((llrs < 0) != bits)[:, : 160 * 76]
    expected = np.exp(-(10**0.2) * 128 / 76) / 2 * wrong.size
    assert abs(wrong.sum() - expected) < 4 * np.sqrt(2 * expected)  # differential errors come in pairs


def test_robo_works_below_the_noise():
    data = data_of(10 * 144)
    assert receive(with_noise(transmit(data, mode="robo"), snr_db=-2)).data == data


def test_a_packet_survives_bursts_60_db_above_it():
    data = data_of(1376)
    signal = with_noise(transmit(data), 20)
    for start, length in ((700, 200), (2400, 200), (10_000, 2500), (30_000, 2500)):  # preamble, header and payload
        signal[start : start + length] += np.random.default_rng(start).normal(0, 545, length)
    assert receive(signal).data == data


@pytest.mark.parametrize(
    "samples",
    [np.zeros(0), np.zeros(30_000), np.random.default_rng(4).normal(size=1_000_000), np.sin(np.arange(50_000.0))],
    ids=["empty", "silence", "noise", "tone"],
)
def test_says_that_a_recording_holds_no_packet(samples):
    received = receive(samples)
    assert received.data == b""
    assert "only noise" in received.warnings


def test_a_lost_packet_becomes_flagged_zeros_and_the_rest_keeps_its_place():
    data = data_of(400)
    packets = transmit(data, packet_bytes=100).reshape(4, -1).copy()
    packets[0] = 0
    packets[2, 4000:] = 0
    received = receive(with_noise(packets.ravel(), 20))
    assert received.data == bytes(100) + data[100:200] + bytes(100) + data[300:]
    assert received.missing.tolist() == np.repeat([True, False, True, False], 100).tolist()
    assert (received.metrics["damaged_packets"], received.metrics["missing_bytes"]) == (1, 200)


def test_a_recording_that_starts_late_gives_the_rest_and_says_so():
    data = data_of(5 * 1376)
    received = receive(transmit(data)[-80_000:])
    assert received.data == data[-1376:]
    assert "starts late" in received.warnings


def test_real_samples_may_come_as_complex_ones():
    signal = transmit(b"plcflow").astype(complex)
    assert receive(signal)[::3] == (b"plcflow", "")
    assert "imaginary part" in receive(signal + 1j).warnings


def test_refuses_what_the_modem_cannot_do():
    with pytest.raises(ValueError, match="leaves 31 carriers"):
        blocks.HomePlugFramer(mask=list(range(40, 93)))
    with pytest.raises(InputError, match="holds at most 144"):
        run_block(blocks.HomePlugFramer(mode="robo", packet_bytes=145), b"a")
    with pytest.raises(InputError, match="takes 50 MHz"):
        run_block(blocks.HomePlugDetector(), described(np.ones(9), sample_rate=1e8))
    with pytest.raises(InputError, match="same mask"):
        run_block(blocks.HomePlugEncoder(mask=[]), *run_block(blocks.HomePlugFramer(), b"a"))
