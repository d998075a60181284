"""A user's block with nothing but `work`, beside its twin in the library and in chains of every kind."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import plcflow

PLAIN = "source mapper mine noise demapper slicer errors"
BEFORE_NOISE = "source mapper ofdm mine noise deofdm equalizer demapper slicer errors"
AFTER_NOISE = "source mapper ofdm noise impulses mine deofdm demapper slicer errors"
QPSK = {"mapper": {"modulation": "qpsk"}, "noise": {"ebn0_db": 4}}
QPSK_AT_4_DB = erfc(10**0.2) / 2


def snr_db(stream):
    return 10 * np.log10(np.abs(np.resize(stream.item_gains(), 384)) ** 2 / np.resize(stream.item_noise(), 384))


def errors(graph):
    results = graph.run(workers=1)
    assert results.warnings == []
    return results["errors.bit_errors"][0]


@pytest.mark.parametrize(
    ("own", "library"),
    [
        ({"type": "own:Scale", "gain": -0.3}, {"type": "Gain", "gain": -0.3}),
        ({"type": "own:Turn", "angle": np.pi / 2}, {"type": "Fir", "taps": [1j]}),
        ({"type": "own:Filter", "taps": [0.2, 1, 0, -0.4]}, {"type": "Fir", "taps": [0.2, 1, 0, -0.4]}),
        ({"type": "own:Filter", "taps": [1], "poles": [1, -0.3]}, {"type": "Fir", "taps": list(0.3 ** np.arange(30))}),
    ],
)
@pytest.mark.parametrize("chain", [BEFORE_NOISE, AFTER_NOISE])
def test_a_linear_block_gives_the_counts_of_its_twin(build, chain, own, library):
    assert errors(build(chain, mine=own)) == pytest.approx(errors(build(chain, mine=library)), abs=2)


@pytest.mark.parametrize(
    ("chain", "own", "library"),
    [
        (BEFORE_NOISE, {"type": "own:Clip", "threshold": 1.2}, {"type": "Clipper", "threshold": 1.2}),
        (AFTER_NOISE, {"type": "own:Clip", "threshold": 2}, {"type": "Clipper", "threshold": 2}),
        (AFTER_NOISE, {"type": "own:Blank", "threshold": 3}, {"type": "Blanker", "threshold": 3}),
        (BEFORE_NOISE, {"type": "own:Noisy", "variance": 0.05}, {"type": "Awgn", "variance": 0.05}),
        (BEFORE_NOISE, {"type": "own:Unseeded", "variance": 0.05}, {"type": "Awgn", "variance": 0.05}),
    ],
)
def test_a_demapper_is_told_the_same_after_a_block_as_after_its_twin(build, told, chain, own, library):
    mine, twin = (snr_db(told(build(chain, mine=each), "demapper")) for each in (own, library))
    np.testing.assert_allclose(mine, twin, atol=0.12)


@pytest.mark.parametrize("kind", ["Clipper", "own:Clip"])
def test_eb_counts_a_transmit_clippers_distortion(build, told, kind):
    power = told(build(BEFORE_NOISE, mine={"type": kind, "threshold": 0.8}), "noise").power
    assert power == pytest.approx(1 - np.exp(-(0.8**2)), rel=0.008)  # all that a clipped Gaussian signal has


def test_a_block_that_scales_and_adds_noise_counts_in_eb_with_its_signal_alone(build, told):
    graph = build(PLAIN, mine={"type": "own:Noisy", "gain": 3, "variance": 2})
    assert told(graph, "noise").power == pytest.approx(9)
    assert told(graph, "demapper").noise_power == pytest.approx(2 + 9 / 4 / 10**0.8, rel=0.02)


def test_a_preprocessor_is_tuned_to_a_users_impulses(build):
    chain = "source mapper ofdm noise mine blanker deofdm demapper slicer errors"
    own = {"type": "own:Noisy", "variance": 100, "p": 0.01}
    library = {"type": "BernoulliGaussianNoise", "variance": 100, "p": 0.01}
    mine, twin = (build(chain, mine=each, blanker={"type": "Blanker"}).run(workers=1) for each in (own, library))
    assert mine["blanker.threshold"][0] == pytest.approx(twin["blanker.threshold"][0], rel=0.02)


@pytest.mark.parametrize("own", [{"type": "own:Filter", "taps": [0.8, 0.6]}, {"type": "own:Combine"}])
def test_a_map_equalizer_finds_a_users_channel_and_noise(build, told, own):
    is_sum = own["type"] == "own:Combine"
    graph = build(
        "source mapper mine hiss map slicer errors",
        *["mapper echo mine.in2"] * is_sum,
        mapper={"modulation": "bpsk"},
        mine=own,
        echo={"type": "Fir", "taps": [-0.2, 0.6]},
        hiss={"type": "own:Noisy", "variance": 0.2},
        map={"type": "MapEqualizer"},
    )
    stream = told(graph, "map")
    np.testing.assert_allclose(stream.response, [0.8, 0.6], atol=0.005)
    assert stream.noise_power == pytest.approx(0.2, rel=0.03)


def test_the_iterative_receiver_follows_a_users_gain_control(build):
    chain = "source mapper ofdm noise impulses mine canceller demapper slicer errors"
    parts = {"canceller": {"type": "IterativeOfdmReceiver", "like": "ofdm", "modulation": "16qam"}}
    coarse = errors(build(chain, "canceller.variance demapper.variance", mine={"type": "Gain"}, **parts))
    chain = chain.replace("mine", "gain mine")
    mine = {"mine": {"type": "own:Quantise", "step": 0.01}, "gain": {"type": "own:Scale", "gain": 5}}
    assert errors(build(chain, "canceller.variance demapper.variance", **mine, **parts)) == pytest.approx(
        coarse, rel=0.03
    )


@pytest.mark.parametrize(
    ("chain", "parts"),
    [
        ("source mapper noise demapper slicer errors", {"mapper": {"type": "own:Qpsk"}}),
        (PLAIN, {"mapper": {"modulation": "bpsk"}, "mine": {"type": "own:Turn"}}),
        ("source mine mapper noise demapper sum slicer errors", {"mine": {"type": "own:Thrice"}}),
        (PLAIN, {"mine": {"type": "own:Soften", "threshold": 0.5}, "noise": {"type": "own:OwnAwgn", "ebn0_db": 4}}),
    ],
)
def test_frames_rates_and_complex_samples_need_no_description(build, chain, parts):
    demapper = {"type": "Demapper", "modulation": parts.get("mapper", {}).get("modulation", "qpsk")}
    found = errors(build(chain, **QPSK | parts, demapper=demapper, sum={"type": "own:SumOfThree"}))
    assert found == pytest.approx(QPSK_AT_4_DB * 200 * 1536, rel=0.065)


@pytest.mark.parametrize(
    ("there", "back", "cost_db"),
    [("ToReal", "ToComplex", 0), ("Twice", "MeanOfTwo", 0), ("RandomPreamble", "SecondHalf", 10 * np.log10(2))],
)
def test_eb_counts_all_that_is_sent_in_whatever_form(build, there, back, cost_db):
    parts = {"mine": {"type": f"own:{there}"}, "back": {"type": f"own:{back}"}, "noise": {"ebn0_db": 4 + cost_db}}
    found = errors(build(PLAIN.replace("noise", "noise back"), **QPSK | parts))
    assert found == pytest.approx(QPSK_AT_4_DB * 200 * 1536, rel=0.065)


def test_a_fixed_signal_that_is_added_makes_eb_ambiguous_until_the_block_says_what_it_is(build, told):
    unsaid, said = (build(PLAIN, mine={"type": f"own:{name}"}) for name in ("Hum", "SentHum"))
    assert [warning[:40] for warning in unsaid.check()["warnings"]] == ["noise: Eb is ambiguous, since mine adds "]
    assert said.check()["warnings"] == []
    assert [told(each, "noise").power for each in (unsaid, said)] == pytest.approx([1, 2], rel=0.01)


def test_a_relays_gain_control_passes_on_less_signal_the_more_noise_it_gets(build, told):
    graph = build(
        "source mapper noise mine hop",
        noise={"ebn0_db": -6},
        mine={"type": "own:Agc"},
        hop={"type": "Awgn", "snr_db": 9},
    )
    assert told(graph, "hop").power == pytest.approx(1 / (1 + 10**0.6 / 4), rel=0.012)


def test_the_iterative_receiver_knows_a_users_power_loading_and_warns_of_pilots(build, told):
    chain = "source mapper mine ofdm noise impulses canceller demapper slicer errors"
    parts = {"canceller": {"type": "IterativeOfdmReceiver", "like": "ofdm", "modulation": "16qam"}}
    graph = build(chain, mine={"type": "own:Window"}, **parts)
    np.testing.assert_allclose(told(graph, "demapper").item_gains()[:6], [1, 0.5, -2] * 2, rtol=1e-5)
    assert graph.check()["warnings"] == []
    chain = chain.replace("demapper", "strip demapper")
    graph = build(chain, mine={"type": "own:AddPilots"}, strip={"type": "own:StripPilots"}, **parts)
    assert "cannot allow for pilots" in graph.check()["warnings"][0]


@pytest.mark.parametrize("ebn0_db", [-30, 120])
def test_extreme_noise_levels_give_no_false_warning(build, ebn0_db):
    assert (
        build(PLAIN, mine={"type": "own:Clip", "threshold": 50}, noise={"ebn0_db": ebn0_db}).check()["warnings"] == []
    )


def test_bpsk_gets_the_llrs_of_the_noise_along_it(build, told):
    class RealPart(plcflow.Block):
        inputs = outputs = {"x": plcflow.Samples}

        def work(self, x):
            return x.real + 0j

    graph = build("source mapper turn noise", mapper={"modulation": "bpsk"}, turn={"type": "Fir", "taps": [1 + 1j]})
    graph.add("real", RealPart).add("demapper", "Demapper", like="mapper").connect("noise -> real -> demapper")
    assert told(graph, "demapper").noise_power == pytest.approx(2 / 10**0.8, rel=0.025)


@pytest.mark.parametrize("own", [{"type": "own:Blank", "threshold": 3}, {"type": "own:Scale", "gain": 3}])
def test_each_draw_of_a_random_channel_is_followed(build, told, own):
    chain = "source mapper ofdm line noise impulses mine deofdm equalizer demapper slicer errors"
    library = {"type": "Blanker", "threshold": 3} if "threshold" in own else {"type": "Gain", "gain": 3}
    parts = {
        "ofdm": {"fft_size": 512, "prefix": 160, "first_carrier": -192, "last_carrier": 191},
        "line": {"type": "RandomMultipathChannel", "normalize": True},
        "noise": {"ebn0_db": 16},
        "options": {"batch_frames": 50},
    }
    mine, twin = (build(chain, mine=each, **parts) for each in (own, library))
    first, second = (told(mine, "equalizer", batch).item_gains() for batch in (0, 1))
    assert np.abs(first - second).mean() > 0.3 * np.abs(first).mean()
    assert errors(mine) == pytest.approx(errors(twin), rel=0.005)


def test_a_block_inside_a_loop_is_measured(build, told):
    parts = {
        "source": {"frame_bits": 766},
        "encoder": {"type": "ConvEncoder", "generators": ["7", "5"]},
        "decoder": {"type": "BcjrDecoder", "like": "encoder"},
    }
    chain = "source encoder mapper ofdm noise impulses gain mine deofdm demapper decoder errors"
    twin = build(chain, gain={"type": "Gain", "gain": 2}, mine={"type": "Blanker", "threshold": 6}, **parts)
    looped = build(chain, gain={"type": "Gain"}, mine={"type": "own:InLoop", "threshold": 3, "gain": 2}, **parts)
    looped.loop("decoder.extrinsic -> mine.prior", iterations=3)
    np.testing.assert_allclose(snr_db(told(looped, "demapper")), snr_db(told(twin, "demapper")), atol=0.12)
    assert errors(looped) == pytest.approx(errors(twin), rel=0.03)


def test_what_the_user_states_wins(build, told):
    turned = {"mine": {"type": "own:Turn", "angle": np.pi}, **QPSK}
    assert errors(build(PLAIN, **turned, demapper={"gain": 1})) > 0.98 * 200 * 1536
    chain = PLAIN.replace("noise", "noise agc equalizer")
    assert errors(build(chain, **turned, agc={"type": "own:Agc"}, equalizer={"gains": [1]})) > 0.98 * 200 * 1536


@pytest.mark.parametrize("own", [{"type": "own:Fade"}, {"type": "own:Drift", "cycles": 1e-5}])
def test_a_gain_that_changes_with_time_is_warned_of(build, own):
    [warning] = [each for each in build(PLAIN, mine=own).check()["warnings"] if each.startswith("demapper")]
    assert warning.startswith("demapper: after mine: ")
    assert warning.endswith("give it gain and variance.")


def test_fading_keeps_its_mean_power_in_eb(build, told):
    assert told(build(PLAIN, mine={"type": "own:Fade"}), "noise").power == 1


def test_after_a_recording_it_warns_and_names_the_parameter(build, write):
    path = str(write("symbols.cf32", np.full(100, 3 + 3j, np.complex64).tobytes()))
    parts = {"file": {"type": "FileSource", "path": path}, "noise": {"type": "Awgn", "snr_db": 9}}
    [warning] = build("file noise demapper", **parts, demapper={"type": "Demapper", "modulation": "qpsk"}).check()[
        "warnings"
    ]
    assert warning.startswith("demapper: after file: ")
    assert "give it gain" in warning
    stated = {"type": "Demapper", "modulation": "qpsk", "gain": 4, "variance": 1}
    assert build("file noise demapper", **parts, demapper=stated).check()["warnings"] == []


def test_bursts_too_rare_for_a_pilot_are_warned_of(build):
    rare = {"type": "GaussianBurstNoise", "interval": 50, "min_duration": 0.1, "max_duration": 0.1, "sinr_db": -30}
    [warning] = build(AFTER_NOISE, impulses=rare, mine={"type": "own:Blank", "threshold": 3}).check()["warnings"]
    assert "too few of the impulses" in warning


def test_counts_are_the_same_for_any_workers_and_buffers(build, counts):
    chain = "source mapper ofdm line noise impulses mine deofdm demapper slicer errors"
    for line in ({"type": "Gain"}, {"type": "RandomMultipathChannel", "normalize": True, "max_length": 40}):
        graph = build(chain, line=line, mine={"type": "own:Blank", "threshold": 3}, options={"batch_frames": 50})
        first, *others = (counts(graph.run(**how)) for how in ({"workers": 1}, {"workers": 2, "buffer_size": 999}))
        assert others == [first]


def test_a_pilot_writes_no_file_and_enters_no_count(build, write):
    write(
        "log.py",
        """
        from plcflow import Block, OutputFile, Samples

        class Log(Block):
            path: OutputFile
            inputs = outputs = {"x": Samples}

            def start(self):
                self.frames = 0

            def work(self, x):
                self.frames += len(x)
                with open(self.path, "ab") as file:
                    file.write(x.tobytes())
                return x * abs(x)

            def report(self):
                return {"frames": self.frames}
        """,
    )
    graph = build(PLAIN, mine={"type": "log.py:Log", "path": "log.bin"}, frames=5)
    assert graph.check()["measured"]
    assert not write("other", "").with_name("log.bin").exists()
    assert graph.run(workers=1)["mine.frames"][0] == 5
    assert np.fromfile("log.bin", np.complex64).size == 5 * 384


def test_check_the_terminal_and_the_report_say_what_was_measured(cli, write):
    path = Path(__file__).with_name("links") / "own_blanker.yaml"
    said = "demapper, each symbol's gain and noise after mine: RMS gain 0.96"
    assert said in cli("check", path).out
    assert said in cli("run", path, "--set", "stop.max_frames=2", "--workers", 1, "--out", "out").err
    cells = re.sub(r"(\s*<[^>]*>\s*)+", "|", Path("out/report.html").read_text())
    assert "|demapper|each symbol&#39;s gain and noise|mine|RMS gain 0.96" in cells
