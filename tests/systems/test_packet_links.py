"""Links of packets, made of blocks that know nothing of packets, against closed forms and the same link in frames."""

import itertools

import numpy as np
import pytest
from scipy.special import erfc

from plcflow import Block, Flowgraph, Samples, block, load


def link(*stages, reference="packets", counter="PacketCounter", frames=400, frame_bits=480):
    graph = Flowgraph(stop={"max_frames": frames, "frame_errors": 10**9}, batch_frames=frames)
    graph.add("source", "RandomBits", frame_bits=frame_bits).add("errors", counter)
    for name, kind, parameters in stages:
        graph.add(name, kind, **parameters)
    for before, after in itertools.pairwise(["source", *(stage[0] for stage in stages), "errors"]):
        graph.connect(f"{before} -> {after}")
    return graph.connect(f"{reference} -> errors.reference")


def bpsk(ebn0_db):
    return erfc(10 ** (ebn0_db / 20)) / 2


def assert_ber(graph, expected):
    results = graph.run(workers=1)
    assert not results.warnings
    bits = results["errors.bits"][0]
    assert results["errors.ber"][0] == pytest.approx(expected, abs=4 * np.sqrt(expected / bits))


class Own(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}


class Turn(Own):
    def work(self, x):
        return 0.3j * x


PACKETS = ("packets", "MakePackets", {"length": [96, 288, 192], "random": True})
MAPPER = ("mapper", "Mapper", {"modulation": "qpsk"})
NOISE = ("noise", "Awgn", {"ebn0_db": 3})
DECIDE = [("demapper", "Demapper", {"like": "mapper"}), ("slicer", "HardDecision", {})]
OFDM = ("ofdm", "OfdmModulator", {"fft_size": 48, "prefix": 12})
FFT = ("fft", "OfdmDemodulator", {"like": "ofdm"})


@pytest.mark.parametrize(
    "line", [[], [("own", Turn, {})], [("gain", "Gain", {"gain": 3})]], ids=["none", "own", "gain"]
)
def test_packets_of_mixed_lengths_lie_on_the_closed_form(line):
    assert_ber(link(PACKETS, MAPPER, *line, NOISE, *DECIDE), bpsk(3))


def test_ofdm_over_echoes_gives_the_mean_of_its_carriers():
    taps = [1, 0, 0.5j]
    stages = [OFDM, ("line", "Fir", {"taps": taps}), NOISE, FFT, ("equalizer", "OneTapEqualizer", {})]
    gains = np.abs(np.fft.fft(taps, 48)) ** 2
    expected = bpsk(3 + 10 * np.log10(gains / gains.mean() * 48 / 60)).mean()
    assert_ber(link(PACKETS, MAPPER, *stages, *DECIDE), expected)


@pytest.mark.parametrize("modes", [["bpsk", "qpsk"], ["qpsk", "bpsk"]])
def test_a_field_sets_each_packets_modulation(modes):
    packets = ("packets", "MakePackets", {"length": 240, "fields": {"mode": modes}})
    mapper = ("mapper", "Mapper", {"modulation": {"field": "mode"}})
    turn = ("turn", "Gain", {"gain": 1})
    graph = link(packets, mapper, turn, ("noise", "Awgn", {"variance": 0.25}), *DECIDE)
    assert_ber(graph, (bpsk(10 * np.log10(4)) + bpsk(10 * np.log10(2))) / 2)


class Taper(Own):
    def work(self, x):
        return x * np.exp(1j * np.linspace(0, 3, x.shape[1]))


class ByField(Own):
    angle: float

    def work(self, x):
        return x * np.exp(1j * self.angle)


class Pilots(Own):
    def work(self, x):
        return np.concatenate([np.ones((len(x), 1)), x], axis=1)


class Strip(Own):
    def work(self, x):
        return x[:, 1:]


class Soft(Own):
    level: float

    def work(self, x):
        return x if self.level > 9 else np.tanh(x.real) + 1j * np.tanh(x.imag)


@block
def turned(x, by: float = 2.0):
    return x * np.exp(1j * by)


TURNS = ("packets", "MakePackets", {"length": [96, 288, 192], "fields": {"angle": [1.0, 2.5], "level": [10, 1]}})
BY_FIELD = ("own", ByField, {"angle": {"field": "angle"}})


@pytest.mark.parametrize(
    "own", [("own", Taper, {}), BY_FIELD, ("own", turned, {})], ids=["length", "field", "function"]
)
def test_a_users_block_is_probed_for_each_length_and_field(own):
    assert_ber(link(TURNS, MAPPER, NOISE, own, *DECIDE), bpsk(3))


def test_a_users_block_may_add_as_many_items_to_any_packet():
    stages = [("pilots", Pilots, {}), ("noise", "Awgn", {"snr_db": 6}), ("strip", Strip, {})]
    assert_ber(link(PACKETS, MAPPER, *stages, *DECIDE), bpsk(6 - 10 * np.log10(2)))


@pytest.mark.parametrize(
    ("stages", "complaint"),
    [
        ([BY_FIELD, NOISE], "different gains"),
        ([BY_FIELD, ("soft", Soft, {"level": 1}), NOISE], "after soft"),
        ([NOISE, ("soft", Soft, {"level": {"field": "level"}})], "nothing measured the others"),
    ],
)
def test_where_one_description_cannot_serve_all_packets_it_warns(stages, complaint):
    assert complaint in str(link(TURNS, MAPPER, *stages, *DECIDE, frames=20).run(workers=1).warnings)


def test_a_blanker_is_told_the_power_during_a_packet():
    stages = [MAPPER, OFDM, ("join", "JoinPackets", {"gap_items": 900}), ("soft", Soft, {"level": 1})]
    graph = Flowgraph().add("source", "RandomBits", frame_bits=480)
    for name, kind, parameters in [*stages, ("noise", "Awgn", {"variance": 0.01}), ("blanker", "Blanker", {})]:
        graph.add(name, kind, **parameters)
    graph.add("probe", "WaveformProbe").connect("source -> mapper -> ofdm -> join -> soft -> noise -> blanker -> probe")
    [found] = [each["found"] for each in graph.check()["measured"] if each["block"] == "blanker"]
    sent = graph.tap("soft", frames=100)
    assert float(found.split()[1].rstrip(",")) == pytest.approx(np.mean(np.abs(sent[sent != 0]) ** 2), rel=0.03)


def coded(*around, length):
    before, after = around or ([], [])
    encoder = ("encoder", "ConvEncoder", {"generators": ["171", "133"]})
    return link(("packets", "MakePackets", {"length": length}), *before, encoder, *after, MAPPER, NOISE, *DECIDE[:1],
                ("decoder", "ViterbiDecoder", {"like": "encoder"}), frames=40)  # fmt: skip


def test_a_code_takes_each_packet_as_a_codeword_and_says_that_eb_is_not_the_same_for_all():
    results = coded(length=[10, 470]).run(workers=1)
    assert results["errors.frames"][0] == 80
    assert results["errors.ber"][0] < 2e-3
    assert not coded(length=[230, 250]).run(workers=1).warnings
    assert "ebn0_db holds for the typical packet" in str(coded(length=[10, 10, 10, 50]).run(workers=1).warnings)


def test_eb_counts_a_short_last_codeword():
    stages = [("packets", "MakePackets", {"length": 48}), ("split", "SplitPackets", {"size": 44})]
    stages += [("encoder", "ConvEncoder", {"generators": ["171", "133"]}), ("merge", "MergePackets", {})]
    graph = link(*stages, MAPPER, NOISE, *DECIDE, reference="merge")
    assert_ber(graph, bpsk(3 + 10 * np.log10(48 / (2 * (44 + 6) + 2 * (4 + 6)))))


@pytest.mark.parametrize("own", [[], [("own", Turn, {})]], ids=["library", "own"])
def test_silence_between_packets_changes_neither_eb_nor_the_snr(own):
    def noise_power(gap, **level):
        stages = [MAPPER, ("join", "JoinPackets", {"gap_items": gap}), *own, ("noise", "Awgn", level)]
        graph = Flowgraph().add("source", "RandomBits", frame_bits=400).add("probe", "WaveformProbe")
        for name, kind, parameters in stages:
            graph.add(name, kind, **parameters)
        names = ["source", *(stage[0] for stage in stages), "probe"]
        seen = graph.connect(" -> ".join(names)).tap(names[-3:-1], frames=200)
        return np.mean(np.abs(seen["noise"] - seen[names[-3]]) ** 2) / (0.09 if own else 1)

    assert noise_power(600, ebn0_db=0) == pytest.approx(0.5, rel=0.025)
    assert noise_power(600, snr_db=0) == pytest.approx(1, rel=0.025)


def test_a_detector_and_a_counter_tell_which_packets_were_found():
    line = [("preamble", "AddPreamble", {}), ("join", "JoinPackets", {"gap_items": 200, "random_gap_items": 300})]
    line += [("echo", "Fir", {"taps": [0] * 37 + [0.01j]}), ("noise", "Awgn", {"snr_db": 6})]
    line += [("detector", "PreambleDetector", {})]
    stages = [("mapper", "DifferentialMapper", {"modulation": "dbpsk"}), *line]
    stages += [("demapper", "DifferentialDemapper", {"like": "mapper", "estimate": True}), DECIDE[1]]
    graph = link(*stages, reference="source", frames=200).connect("join.sent -> errors.sent")
    results = graph.run(workers=1)
    assert (results["errors.lost_packets"][0], results["errors.false_packets"][0], results.warnings) == (0, 0, [])
    assert results["errors.ber"][0] == pytest.approx(np.exp(-(10**0.6)) / 2, rel=0.2)


OWN_DEMAPPER = """
import numpy as np
from plcflow import Block, Llrs, Samples

class Product(Block):
    carriers: int
    modulation: str
    inputs = {"in": Samples}
    outputs = {"out": Llrs}

    def configure(self, x):
        return x.resized((x.frame - self.carriers) * (1 + (self.modulation == "dqpsk"))).to(Llrs)

    def work(self, x):
        z = x[:, self.carriers :] * x[:, : -self.carriers].conj()
        pairs = np.stack([z.real + z.imag, z.real - z.imag], axis=2).reshape(len(z), -1)
        return pairs if self.modulation == "dqpsk" else z.real
"""


@pytest.mark.parametrize(
    "demapper",
    [
        "{type: own.py:Product, carriers: {field: carriers}, modulation: {field: modulation}}",
        "{type: DifferentialDemapper, modulation: {field: modulation}, carriers: 76, gain: 1, variance: 0.1}",
    ],
    ids=["own", "library"],
)
def test_in_yaml_a_user_swaps_the_modems_demapper_and_blanks_before_its_detector(demapper, write, flowgraphs):
    receiver = (flowgraphs / "homeplug/receiver.yaml").read_text()
    start, end = receiver.index("  demapper:"), receiver.index("  split:")
    write("own.py", OWN_DEMAPPER)
    write("receiver.yaml", f"{receiver[:start]}  demapper: {demapper}\n{receiver[end:]}")
    text = f"""
        params: {{blank: true}}
        blocks:
          source:      {{type: RandomBits, frame_bits: 1600}}
          data:        {{type: PackBits}}
          transmitter: {{type: {flowgraphs}/homeplug/transmitter.yaml, mode: dbpsk, packet_bytes: 200}}
          background:  {{type: Awgn, snr_db: 15}}
          impulses:    {{type: BernoulliGaussianNoise, p: 0.003, sinr_db: -35}}
          blanker:     {{type: Blanker, enabled: $blank}}
          receiver:    {{type: receiver.yaml}}
          errors:      {{type: ErrorCounter, tail: pad}}
        connections:
          - source -> data -> transmitter -> background -> impulses -> blanker -> receiver -> errors
          - receiver.missing -> errors.missing
          - data -> errors.reference
        sweep: {{blank: [false, true]}}
        stop: {{max_frames: 10}}
        """
    assert load(write("link.yaml", text)).run(workers=1)["errors.frame_errors"].tolist() == [10, 0]
