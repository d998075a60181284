"""Links of the library's blocks on packets, against closed forms."""

from typing import Any

import numpy as np
import pytest
from scipy.special import erfc

from plcflow import AnyKind, Block, Flowgraph, Packet, RunError

PARTS = {
    "source": {"type": "RandomBits", "frame_bits": 960},
    "packets": {"type": "MakePackets", "length": [96, 384, 480]},
    "mapper": {"type": "Mapper", "modulation": "qpsk"},
    "ofdm": {"type": "OfdmModulator", "fft_size": 60, "sample_rate": 6e4},
    "preamble": {"type": "AddPreamble"},
    "line": {"type": "JoinPackets", "gap_items": 200, "random_gap_items": 100},
    "noise": {"type": "Awgn", "snr_db": 40},
    "detector": {"type": "PreambleDetector"},
    "deofdm": {"type": "OfdmDemodulator", "like": "ofdm"},
    "equalizer": {"type": "OneTapEqualizer"},
    "demapper": {"type": "Demapper", "like": "mapper"},
    "slicer": {"type": "HardDecision"},
    "errors": {"type": "PacketCounter"},
}
COUNTED = ("source packets errors", "packets errors.reference")
BY_MODE = {"type": "Mapper", "modulation": {"field": "mode"}}


def graph_of(*chains, frames=200, batch_frames=None, **parts):
    graph = Flowgraph(stop={"max_frames": frames}, batch_frames=batch_frames)
    for name in dict.fromkeys(end.partition(".")[0] for chain in chains for end in chain.split()):
        own = parts.get(name, {})
        entry = dict(own) if "type" in own else PARTS[name] | own
        graph.add(name, entry.pop("type"), **entry)
    return graph.connect(*(" -> ".join(chain.split()) for chain in chains))


def run(*chains, **parts):
    return graph_of(*chains, **parts).run(workers=1)


def q(x):
    return erfc(x / 2**0.5) / 2


@pytest.mark.parametrize(
    ("chain", "taps"),
    [
        ("source mapper preamble line echo noise detector demapper slicer errors", [0, 0, -0.5]),
        ("source mapper ofdm preamble line echo noise detector deofdm equalizer demapper slicer errors", [0.5j]),
    ],
)
def test_ideal_knowledge_is_measured_after_a_detector(chain, taps):
    parts = {"mapper": {"modulation": "16qam"}, "echo": {"type": "Fir", "taps": taps}, "noise": {"snr_db": 14}}
    results = run(chain, "source errors.reference", "line.sent errors.sent", **parts)
    step = (10**1.4 / 5) ** 0.5
    assert results["errors.ber"][0] == pytest.approx(0.75 * q(step) + 0.5 * q(3 * step), rel=0.08)
    assert results.warnings == []


@pytest.mark.parametrize(("echo", "warns"), [(0.7, True), (0.65, True), (0.3, False)])
def test_a_detector_whose_timing_jumps_between_echoes_gets_a_warning(echo, warns):
    results = run(
        "source mapper ofdm preamble line echo noise detector deofdm equalizer demapper slicer errors",
        "source errors.reference",
        "line.sent errors.sent",
        frames=20,
        ofdm={"prefix": 16},
        echo={"type": "Fir", "taps": [0.7, 0, 0, echo]},
        noise={"snr_db": 8},
        deofdm={"advance": 5},
    )
    assert any("differs from packet to packet" in text for text in results.warnings) == warns


@pytest.mark.parametrize(("length", "count"), [(7000, 96), ([90_000, 6_000], 14), ([100, 200, 300, 400, 2000], 1120)])
def test_batches_end_with_whole_rounds_of_packets(length, count):
    results = run(*COUNTED, frames=700, packets={"length": length})
    assert (results["errors.frames"][0], results.warnings) == (count, [])


def test_a_batch_holds_many_packets_of_random_length():
    results = run(*COUNTED, frames=60_000, packets={"length": [300_000, 300_001], "random": True})
    assert 192 <= results["errors.frames"][0] <= 192 * 1.04


@pytest.mark.parametrize(
    ("packets", "advice"),
    [
        ({"length": None, "fields": {"mode": [0, 0, 1]}}, "a multiple of 3."),
        ({"length": 5000, "tail": "drop"}, "a multiple of 125."),
        ({"length": [480, 1440], "random": True}, "at least 32."),
    ],
)
def test_a_batch_size_that_changes_the_mix_of_packets_gets_a_warning(packets, advice):
    [warning] = run(*COUNTED, frames=8, batch_frames=2, packets=packets).warnings
    assert warning.startswith("packets: each batch starts its lists anew")
    assert warning.endswith(advice)
    assert run(*COUNTED, frames=300, batch_frames=int(advice.split()[-1][:-1]), packets=packets).warnings == []


def test_the_zeros_that_pad_a_packet_count_in_eb():
    chain = "source packets shuffle mapper noise"
    shuffle = {"type": "TableInterleaver", "table": list(range(320)), "tail": "pad"}
    graph = graph_of(chain, packets={"length": 480}, shuffle=shuffle, noise={"type": "Awgn", "ebn0_db": 0})
    seen = graph.tap(["mapper", "noise"], frames=100)
    sent, received = (np.concatenate([packet.data for packet in seen[name]]) for name in ("mapper", "noise"))
    assert np.var(received - sent) == pytest.approx(len(sent) / (100 * 960), rel=0.02)


def test_padding_and_repetition_are_undone_for_each_packet():
    results = run(
        "source packets pad repeat mapper noise demapper combine slicer unpad errors",
        "packets errors.reference",
        packets={"length": [90, 95, 100, 195]},
        pad={"type": "InsertZeros", "multiple": 100},
        repeat={"type": "RepetitionEncoder", "length": 400},
        noise={"snr_db": 0},
        combine={"type": "RepetitionDecoder", "like": "repeat"},
        unpad={"type": "RemoveZeros", "like": "pad"},
    )
    assert results["errors.ber"][0] == pytest.approx((285 * q(2) + 195 * q(2**0.5)) / 480, rel=0.04)
    assert results.warnings == []


def test_a_field_chooses_the_matrix_of_a_code():
    packets = {"length": 480, "fields": {"code": ["wimax-960-480", "wimax-576-288"]}, "tail": "drop"}
    encoder = {"type": "LdpcEncoder", "matrix": {"field": "code"}, "tail": "pad"}
    words = graph_of("source packets encoder", packets=packets, encoder=encoder).tap("encoder", frames=1)
    assert [len(word.data) for word in words] == [960, 1152]


def test_the_rate_of_mixed_packets_is_their_bits_over_their_time():
    results = run(
        "source packets mapper ofdm noise deofdm demapper meter",
        "packets meter.reference",
        frames=4,
        packets={"length": 480, "fields": {"mode": ["qpsk", "16qam"]}},
        mapper=BY_MODE,
        meter={"type": "RateMeter", "like": "mapper"},
    )
    assert results["meter.bits_per_symbol"][0] == pytest.approx(960 / (240 + 120))
    assert results["meter.rate"][0] == pytest.approx(960 / (240 + 120) * 6e4)


def test_messages_name_the_likely_mistake():
    pad = {"type": "InsertZeros", "count": 1}
    [warning] = run("source packets pad errors", "packets errors.reference", frames=2, pad=pad).warnings
    assert "longer than their reference" in warning
    assert "RemoveZeros" in warning
    shuffle = {"type": "TableInterleaver", "table": list(range(288))}
    with pytest.raises(RunError, match=r"(?s)384 bits.*cut short by max_frames, give packets `tail: drop`"):
        run("source packets shuffle errors", COUNTED[1], frames=1, packets={"length": 576}, shuffle=shuffle)


class OnPackets(Block):
    inputs = {"in": AnyKind.packets}
    outputs = {"out": AnyKind.packets}
    change: Any

    def work(self, packets):
        return self.change(packets)


def own(change):
    return {"type": OnPackets, "change": change}


def with_header(packets):
    return [packet.replace(np.concatenate([packet.data[:48], packet.data])) for packet in packets]


@pytest.mark.parametrize("chain", ["source packets mine mapper noise", "source packets mapper mine noise"])
@pytest.mark.parametrize(
    ("change", "share"),
    [
        (with_header, 1),
        (lambda packets: [packet.replace(np.repeat(packet.data, 3)) for packet in packets], 1),
        (lambda packets: [packet for packet in packets for _ in range(2)], 1),
        (lambda packets: [packet for packet in packets if packet.fields["index"] % 4], 0.75),
        (lambda packets: with_header([packet for packet in packets if packet.fields["index"] % 4]), 0.75),
    ],
)
def test_eb_counts_what_a_users_block_adds_to_packets(chain, change, share):
    graph = graph_of(chain, packets={"length": 96}, mine=own(change), noise={"type": "Awgn", "ebn0_db": 0})
    seen = graph.tap(["noise.in", "noise"], frames=40)
    sent, received = (np.concatenate([packet.data for packet in packets]) for packets in seen.values())
    assert np.var(received - sent) == pytest.approx(len(sent) / (40 * 960 * share), rel=0.03)


def test_a_users_header_on_packets_of_two_lengths_leaves_eb_in_doubt():
    parts = {
        "packets": {"length": [48, 48, 48, 816]},
        "mine": own(with_header),
        "noise": {"type": "Awgn", "ebn0_db": 0},
    }
    [warning] = run("source packets mine mapper noise", frames=4, **parts).warnings
    assert "its packets differ in the data bits that an item carries" in warning


def test_a_field_that_a_users_block_sets_needs_no_configure():
    mine = own(lambda packets: [packet.replace(mode="16qam") for packet in packets])
    results = run(
        "source packets mine mapper noise demapper slicer errors", COUNTED[1], mine=mine, mapper=BY_MODE, frames=2
    )
    assert (results["errors.bits"][0], results["errors.bit_errors"][0]) == (1920, 0)


def test_packets_that_a_users_block_spoils_are_named():
    chains = "source packets mine errors", COUNTED[1]
    [warning] = run(*chains, frames=2, mine=own(lambda packets: packets[::-1])).warnings
    assert "out of order" in warning
    with pytest.raises(RunError, match="a packet has lost its index"):
        run(*chains, frames=2, mine=own(lambda packets: [Packet(packet.data) for packet in packets]))
    with pytest.raises(RunError, match="not a list of ndarray"):
        run(*chains, frames=2, mine=own(lambda packets: [packet.data for packet in packets]))
