import zlib

import numpy as np
import pytest

from plcflow import MAX_PACKET, InputError, Packet
from plcflow.blocks import Deframer, Framer, JoinPackets, MakePackets, MergePackets, PacketCounter, SplitPackets
from plcflow.testing import check_block, described, run_block, trace_block


def test_random_lengths_are_drawn_evenly_and_keep_every_item():
    items = np.arange(6000.0)
    packets = check_block(MakePackets(length=[2, 4, 9], random=True), items)
    assert np.concatenate([packet.data for packet in packets]).tolist() == items.tolist()
    assert np.bincount([len(packet.data) for packet in packets])[[2, 4, 9]] == pytest.approx([400] * 3, abs=70)


@pytest.mark.parametrize(("tail", "last"), [("error", [4]), ("pad", [4, 0]), ("drop", [2, 3])])
def test_what_is_left_is_a_short_packet_unless_tail_says_otherwise(tail, last):
    assert run_block(MakePackets(length=2, tail=tail), np.arange(5.0))[-1].data.tolist() == last


def test_a_field_lists_the_parts_and_gives_each_its_own_fields():
    packet = Packet(np.arange(5.0), words=[{"size": 2, "k": 7}, 3], index=4)
    parts = check_block(SplitPackets(by="words"), [packet])
    assert [(len(each.data), each.fields.get("k"), each.fields["index"]) for each in parts] == [(2, 7, 4), (3, None, 4)]
    with pytest.raises(InputError, match="add up to 5 items, but the packet has 6"):
        run_block(SplitPackets(by="words"), [packet.replace(np.arange(6.0))])


@pytest.mark.parametrize("lost", range(3, 6))
def test_a_packet_that_lacks_a_part_is_skipped_with_a_warning(lost):
    parts = run_block([MakePackets(length=6), SplitPackets(size=2)], np.arange(18.0))
    merged = trace_block(MergePackets(), parts[:lost] + parts[lost + 1 :])
    assert [packet.fields["index"] for packet in merged.outputs["out"]] == [0, 2]
    assert "lack a part" in merged.warnings[0]


def test_parts_past_the_limit_are_skipped_and_not_gathered():
    half = np.broadcast_to(np.uint8(2), MAX_PACKET // 2)
    small = [Packet(half[:1], index=0, part=0, parts=1)]
    merged = trace_block(MergePackets(), small + [Packet(half, index=1, part=part, parts=3) for part in range(3)])
    assert (len(merged.outputs["out"]), "past the limit" in merged.warnings[0]) == (1, True)


def test_gaps_lie_in_their_range_and_sent_says_where_each_packet_is():
    packets = described([Packet(np.ones(3 + i % 4), index=i) for i in range(200)], sample_rate=1000)
    line, sent = check_block(JoinPackets(gap="10 ms", random_gap="20 ms"), packets)
    edges = np.flatnonzero(np.diff(line)) + 1
    assert [(each.fields["position"], each.fields["items"]) for each in sent] == [
        (first, last - first) for first, last in edges.reshape(-1, 2)
    ]
    gaps = np.diff(edges)[1::2]
    assert (gaps.min(), gaps.max()) == (10, 30)


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        (MakePackets(), "continuous, so give length"),
        (JoinPackets(), "Put MakePackets before it"),
        (SplitPackets(size=2), "Put MakePackets before it"),
    ],
)
def test_a_continuous_stream_is_no_packet(block, complaint):
    with pytest.raises(InputError, match=complaint):
        run_block(block, np.arange(4.0))


def test_a_damaged_payload_becomes_flagged_zeros():
    packets = check_block(Framer(packet_bytes=3), b"abcdefgh")
    packets[1] = packets[1].replace(packets[1].data ^ 1)
    data, missing = check_block(Deframer(), packets)
    assert (data.tobytes(), np.flatnonzero(missing).tolist()) == (b"abc\0\0\0gh", [3, 4, 5])


def test_the_counter_matches_by_position_through_losses_false_packets_and_drift():
    rng = np.random.default_rng(1)
    reference = [Packet(rng.integers(0, 2, 50), index=i) for i in range(100)]
    sent = [Packet(np.empty(0), index=i, position=100 * i, items=50) for i in range(100)]
    found = [Packet(each.data, position=102 * i + 20) for i, each in enumerate(reference) if i % 10 != 3]
    found[5] = found[5].replace(found[5].data ^ (np.arange(50) < 2))
    found.insert(41, Packet(rng.integers(0, 2, 50), position=found[40].fields["position"] + 30))
    counts = check_block(PacketCounter(), found, reference, sent)
    wanted = {"frames": 100, "frame_errors": 11, "bit_errors": 502, "lost_packets": 10, "false_packets": 1}
    assert {name: counts[name] for name in wanted} == wanted


def test_a_deframer_finds_a_payloads_end_among_padding_even_if_its_crc_ends_in_zero():
    files = [bytes([i % 256, i // 256, 0]) for i in range(1000)]
    tried = 0
    for data in files:
        body = (1 << 31).to_bytes(4) + data
        payload = body + zlib.crc32(body).to_bytes(4)
        if payload[-1] == 0 or data == files[1]:
            tried += 1
            for zeros in (0, 1, 9):
                padded = [Packet(payload + bytes(zeros))]
                assert run_block(Deframer(padded=True), padded)[0].tobytes() == data
                assert run_block(Deframer(), padded)[0].tobytes() == (b"" if zeros else data)
    assert tried > 2
    assert not run_block(Deframer(padded=True), [Packet(bytes(20))])[0].size
