"""Packets through users' blocks of every manner, against plain lists of arrays."""

import tracemalloc
import zlib

import numpy as np
import pytest

from plcflow import MAX_PACKET, Block, Fixed, Flowgraph, InputError, Packet, RunError, Stream, Values, load
from plcflow.blocks import JoinPackets, MakePackets, MergePackets, SplitPackets
from plcflow.testing import check_block, run_block, trace_block

MODULUS = 10_007


class Count(Block):
    outputs = {"out": Values}

    def configure(self):
        return Stream(Values, np.int64, frame=10)

    def start(self):
        self.next = 0

    def work(self, count):
        self.next += 10 * count
        return np.arange(self.next - 10 * count, self.next).reshape(count, 10)


class Stage(Block):
    inputs = {"in": Values}
    outputs = {"out": Values}


class Reverse(Stage):
    width: int = 1

    @property
    def lanes(self):
        return self.width

    def work(self, x):
        return x[:, ::-1]


class Ramp(Stage):
    """It builds a table for the length of its frames."""

    def configure(self, x):
        self._ramp = np.arange(x.frame) * x.frame
        return x

    def work(self, x):
        return (x + self._ramp) % MODULUS


class Twice(Stage):
    def needs(self, x):
        return 1

    def configure(self, x):
        return x.resized(2)

    def work(self, x):
        return np.repeat(x, 2, axis=1)


class Scale(Stage):
    by: int

    def work(self, x):
        return x * self.by % MODULUS


class Running(Stage):
    """A running sum that is a few items late, as a long filter is."""

    late: int

    def needs(self, x):
        return None

    def start(self):
        self.total, self.held = 0, np.empty(0, np.int64)

    def work(self, x):
        sums = (self.total + np.cumsum(x)) % MODULUS
        both, self.total = np.concatenate([self.held, sums]), sums[-1]
        self.held = both[-self.late :]
        return both[: -self.late]

    def flush(self):
        return self.held


class Lose(Block):
    inputs = {"in": Values.packets}
    outputs = {"out": Values.packets}

    def work(self, packets):
        return [packet for packet in packets if packet.fields["index"] % 5 != 2]


class Mix(Block):
    inputs = {"in": Values, "other": Values}
    outputs = {"out": Values}

    def work(self, x, other):
        return (3 * x + other) % MODULUS


def digest(packets):
    return zlib.crc32(repr([(index, by, data.tolist()) for index, by, data in packets]).encode())


class Digest(Block):
    inputs = {"in": Values.packets}

    def start(self):
        self.seen = []

    def work(self, packets):
        self.seen += [(packet.fields["index"], packet.fields["by"], packet.data) for packet in packets]

    def report(self):
        return {"crc": Fixed(digest(self.seen))}


def shape(packets):
    return [(index, len(data)) for index, _, data in packets]


def random_graph(seed):
    """A graph with fan-out, joins, splits, losses and delays, and what each sink must get."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 40, rng.integers(1, 6)).tolist()
    graph = Flowgraph(stop={"max_frames": 40}, batch_frames=40).add("source", Count())
    graph.add("n0", MakePackets(length=lengths, fields={"by": [2, 3, 5]})).connect("source -> n0")
    ends = np.cumsum(np.resize(lengths, 400))
    edges = {"n0": [(i, [2, 3, 5][i % 3], x) for i, x in enumerate(np.split(np.arange(400), ends[ends < 400]))]}
    for number in range(1, rng.integers(3, 12)):
        name, before = f"n{number}", str(rng.choice(list(edges)))
        packets, size, first = edges[before], int(rng.integers(1, 30)), name
        arrays = [x for _, _, x in packets]
        match rng.integers(8):
            case 0:
                graph.add(name, Reverse(width=int(rng.choice([1, 8]))))
                arrays = [x[::-1] for x in arrays]
            case 1:
                graph.add(name, Ramp())
                arrays = [(x + np.arange(len(x)) * len(x)) % MODULUS for x in arrays]
            case 2:
                graph.add(name, Twice())
                arrays = [np.repeat(x, 2) for x in arrays]
            case 3:
                graph.add(name, Scale, by={"field": "by"})
                arrays = [x * by % MODULUS for _, by, x in packets]
            case 4:
                graph.add(name, Running(late=size))
                arrays = np.split(np.cumsum(np.concatenate(arrays)) % MODULUS, np.cumsum([*map(len, arrays)])[:-1])
            case 5:
                other = str(rng.choice([each for each in edges if shape(edges[each]) == shape(packets)]))
                graph.add(name, Mix()).connect(f"{other} -> {name}.other")
                arrays = [(3 * x + y) % MODULUS for x, (_, _, y) in zip(arrays, edges[other], strict=True)]
            case 6:
                graph.add(first := f"{name}_split", SplitPackets(size=size)).add(f"{name}_ramp", Ramp())
                graph.add(name, MergePackets()).connect(f"{first} -> {name}_ramp -> {name}")
                parts = [np.split(x, range(size, len(x), size)) for x in arrays]
                arrays = [np.concatenate([(x + np.arange(len(x)) * len(x)) % MODULUS for x in each]) for each in parts]
            case _:
                graph.add(name, Lose())
                packets = [packet for packet in packets if packet[0] % 5 != 2]
                arrays = [x for _, _, x in packets]
        graph.connect(f"{before} -> {first}")
        edges[name] = [(index, by, x) for (index, by, _), x in zip(packets, arrays, strict=True)]
    for name in edges:
        graph.add(f"{name}_sink", Digest()).connect(f"{name} -> {name}_sink")
    return graph, {f"{name}_sink": {"crc": digest(packets)} for name, packets in edges.items()}


@pytest.mark.parametrize("seed", range(30))
def test_random_graphs_keep_every_packet_and_its_fields_at_any_buffer_size(seed):
    graph, expected = random_graph(seed)
    for buffer_size in (None, 1 if seed % 4 == 0 else 17, 1_000_000):
        results = graph.run(workers=1, buffer_size=buffer_size)
        assert {name: results.points[0]["metrics"][name] for name in expected} == expected
        assert not results.warnings


def numbers(*lengths, **fields):
    return [Packet(np.arange(length) + 300, index=i, **fields) for i, length in enumerate(lengths)]


def test_more_lengths_than_copies_are_kept_still_gives_each_its_own_table():
    for packet in check_block(Ramp(), numbers(*range(1, 300), *range(1, 9))):
        assert (packet.data == (300 + np.arange(len(packet.data)) * (1 + len(packet.data))) % MODULUS).all()


def test_a_block_that_remembers_but_depends_on_the_length_is_warned_of():
    class Sum(Ramp):
        def start(self):
            self.frames = 0

        def work(self, x):
            self.frames += len(x)
            return x + np.arange(self.frames - len(x), self.frames)[:, None]

    assert not trace_block(Sum(), numbers(4, 4)).warnings
    assert "remembers earlier frames" in trace_block(Sum(), numbers(4, 5, 4)).warnings[0]


def test_the_harness_catches_a_block_whose_fields_depend_on_its_buffers():
    class Number(Lose):
        def work(self, packets):
            return [packet.replace(place=place) for place, packet in enumerate(packets)]

    with pytest.raises(AssertionError, match="one frame at a time"):
        check_block(Number(), numbers(2, 3))


def chain(*blocks, frames=4, **options):
    graph = Flowgraph(stop={"max_frames": frames}, batch_frames=frames, **options).add("source", Count())
    graph.add("packets", MakePackets(length=[4, 6], fields={"by": [2, 3]}))
    for index, block in enumerate(blocks):
        graph.add(f"b{index}", block[0], **block[1]) if isinstance(block, tuple) else graph.add(f"b{index}", block)
    return graph.connect(" -> ".join(["source", "packets", *(f"b{index}" for index in range(len(blocks)))]))


class Threes(Stage):
    def needs(self, x):
        return 3

    def work(self, x):
        return x


class Skip(Stage):
    def work(self, x):
        return x[1:]


@pytest.mark.parametrize(
    ("block", "error", "complaint"),
    [
        ((Scale, {"by": {"field": "bye"}}), InputError, "field bye, which its packets lack. Did you mean by"),
        ((Scale, {"by": {"field": "by", "case": []}}), InputError, "write by: {field: NAME}"),
        ((Scale, {"by": {"field": "by", "cases": {2: 7}}}), RunError, "the field by is 3, but by has cases only for 2"),
        ((Scale, {"by": {"field": "by", "cases": {2: 7, 3: "x"}}}), RunError, "by is 'x'"),
        ((Running, {"late": {"field": "by"}}), InputError, "end to end, as one stream, so no field can set"),
        ((SplitPackets, {"size": {"field": "by"}}), InputError, "takes packets as they are"),
        (Threes(), RunError, "a packet of 4 values at in fills no whole frames of 3"),
        (Skip(), RunError, "must return a frame on out for each frame"),
        (MergePackets(), InputError, "no parts"),
    ],
)
def test_a_fault_names_the_block_and_the_cause(block, error, complaint):
    with pytest.raises(error) as raised:
        chain(block, Digest()).run(workers=1)
    assert "b0" in str(raised.value)
    assert complaint in str(raised.value)


def test_streams_that_lost_different_packets_are_not_mixed_up():
    graph = chain(Lose(), Mix(), Digest()).connect("packets -> b1.other")
    with pytest.raises(RunError, match="packet 3 on one input and packet 2 on another"):
        graph.run(workers=1)


def test_a_loop_refuses_packets():
    graph = chain(Mix(), Reverse(), Digest()).loop("b1 -> b0.other", 2)
    with pytest.raises(InputError, match="in a loop"):
        graph.check()


def test_a_packet_past_the_limit_is_refused():
    class Huge(Lose):
        def work(self, packets):
            return [Packet(np.broadcast_to(np.int64(0), MAX_PACKET + 1))]

    with pytest.raises(RunError, match=f"at most {MAX_PACKET}"):
        run_block(Huge(), numbers(1))


def test_memory_is_flat_over_many_packets():
    class Sink(Block):
        inputs = {"in": Values}

        def work(self, x):
            pass

    def peak(frames):
        graph = chain(Ramp(), Running(late=5), JoinPackets(), Sink(), frames=frames)
        tracemalloc.start()
        graph.run(workers=1, buffer_size=1000)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)
    assert peak(3000) < 1.5 * peak(500)


def test_a_tap_gives_packets():
    packets = chain((Scale, {"by": {"field": "by"}}), Digest()).tap("b0", frames=1)
    assert [(packet.data.tolist(), packet.fields["by"]) for packet in packets] == [
        ([0, 2, 4, 6], 2),
        ([12, 15, 18, 21, 24, 27], 3),
    ]


LINK = """
blocks:
  source:   {type: RandomBits, frame_bits: 240}
  packets:  {type: MakePackets, length: [48, 96], fields: {mode: [0, 1]}}
  mapper:   {type: Mapper, modulation: {field: mode, cases: [bpsk, SECOND]}}
  noise:    {type: Awgn, snr_db: 5}
  demapper: {type: Demapper, like: mapper}
  slicer:   {type: HardDecision}
  errors:   {type: ErrorCounter}
connections:
  - source -> packets -> mapper -> noise -> demapper -> slicer -> errors
  - packets -> errors.reference
stop: {max_frames: 60}
batch_frames: 30
"""


def test_fields_in_yaml_run_on_workers_resume_and_are_part_of_what_is_stored(write, cli, counts, batches):
    graph = load(write("link.yaml", LINK.replace("SECOND", "qpsk")))
    first = graph.run(workers=1, out="out")
    assert counts(graph.run(workers=2)) == counts(first)
    batches.clear()
    assert (counts(graph.run(workers=1, out="out")), batches) == (counts(first), [])
    other = load(write("link.yaml", LINK.replace("SECOND", "16qam"))).run(workers=1, out="out")
    assert other["errors.ber"][0] > 2 * first["errors.ber"][0]
    assert "packets, typically of 96" in cli("check", "link.yaml").out
    assert cli("draw", "link.yaml").code == cli("tap", "link.yaml", "mapper").code == 0
