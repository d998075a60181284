"""The encoder against the trellis's definition, and the decoders against brute force and plain float64 references."""

import itertools

import numpy as np
import pytest

import plcflow
from plcflow.blocks import ConvEncoder, SovaDecoder, ViterbiDecoder
from plcflow.blocks.dsp.quantise import Resolution, quantise
from plcflow.testing import check_block, run_block, trace_block

K7 = {"generators": ["171", "133"]}
CODES = {
    "K=3": {"generators": ["7", "5"]},
    "K=4 recursive": {"generators": ["13", "15"], "feedback": "13"},
    "K=4 short feedback": {"generators": ["1+D+D^3", "1+D"], "feedback": "1+D"},
    "K=4 asymmetric butterflies": {"generators": ["15", "6", "3"]},
    "K=5 recursive, open": {"generators": ["23", "35"], "feedback": "23", "terminated": False},
    "K=6 rate 1/4": {"generators": ["53", "67", "71", "75"]},
    "K=7": K7,
    "K=7 open": {**K7, "terminated": False},
    "K=7 rate 3/4": {**K7, "puncture": ["101", "110"]},
    "K=8 rate 1/8": {"generators": ["275", "275", "253", "371", "331", "235", "313", "357"]},
    "K=9": {"generators": ["561", "753"]},
    "K=9 recursive, punctured": {
        "generators": ["561", "753", "711"],
        "feedback": "561",
        "puncture": ["11", "10", "01"],
    },
}
each_code = pytest.mark.parametrize("code", CODES.values(), ids=CODES)
each_arithmetic = pytest.mark.parametrize("floats", [False, True], ids=["int16", "float32"])


def data(frames, length):
    return np.random.default_rng(1).integers(0, 2, (frames, length), np.uint8)


def codewords(code, bits):
    built = ConvEncoder(**code).code
    return built.trellis.walk(bits, built.terminated)[:, built.sent(bits.shape[1])]


def received(code, bits, ebn0_db):
    symbols = 1 - 2.0 * run_block(ConvEncoder(**code), bits)
    sigma = (symbols.shape[1] / bits.shape[1] / 2 / 10 ** (ebn0_db / 10)) ** 0.5
    return (symbols + np.random.default_rng(2).normal(0, sigma, symbols.shape)).astype(np.float32)


def whole_llrs(code, frames, length, floats):
    """LLRs whose sums are exact in the arithmetic that they select."""
    shape, rng = (frames, ConvEncoder(**code).code.coded_bits(length)), np.random.default_rng(3)
    llrs = rng.integers(1, 60, shape) * rng.choice(np.float32([-1, 1]), shape)
    llrs[:, 0] *= 2**17 if floats else 1
    llrs = llrs.astype(np.float32)
    assert fitting(llrs, 1000) == (0 if floats else frames)
    return llrs


def fitting(llrs, limit):
    return quantise(
        llrs, Resolution(limit, 2.0, 4, True), np.empty(llrs.shape, np.int16), np.empty(len(llrs), np.float32)
    )


def reference(code, llrs, soft=False):
    """Viterbi in float64. If `soft`, also Hagenauer's rule by register exchange, which keeps every state's history."""
    code = ConvEncoder(**code).code
    trellis, length, frames = code.trellis, code.data_bits(llrs.shape[1]), np.arange(len(llrs))
    steps = np.zeros((len(llrs), *code.sent(length).shape))
    steps[:, code.sent(length)] = llrs
    signs = 0.5 - trellis.outputs[trellis.previous_state, trellis.previous_input]
    metrics = np.tile(np.where(np.arange(trellis.states), -1e300, 0), (len(llrs), 1))
    paths = np.zeros((*metrics.shape, steps.shape[1]), np.uint8)
    reliabilities, choices, states = np.full(paths.shape if soft else 0, 1e30), [], np.arange(trellis.states)
    for step in range(steps.shape[1]):
        both = metrics[:, trellis.previous_state] + np.tensordot(steps[:, step], signs, (1, 2))
        choice = both[..., 1] > both[..., 0]
        choices.append(choice)
        metrics = np.maximum(both[..., 0], both[..., 1])
        if soft:
            won, lost = ((frames[:, None], trellis.previous_state[states, i * 1]) for i in (choice, ~choice))
            paths, rivals = paths[won], paths[lost]
            paths[..., step], rivals[..., step] = (trellis.previous_input[states, i * 1] for i in (choice, ~choice))
            margins = np.abs(both[..., 0] - both[..., 1])[..., None]
            reliabilities = np.minimum(reliabilities[won], np.where(paths != rivals, margins, np.inf))
    state = np.zeros(len(llrs), int) if code.terminated else metrics.argmax(axis=1)
    if soft:
        best, least = paths[frames, state], reliabilities[frames, state]
        if not code.terminated:
            behind = (metrics.max(axis=1, keepdims=True) - metrics)[..., None]
            least = np.minimum(least, np.where(paths != best[:, None], behind, np.inf).min(axis=1))
        return best[:, :length], least[:, :length]
    bits = np.empty(steps.shape[:2], np.uint8)
    for step in reversed(range(steps.shape[1])):
        branch = (state, choices[step][frames, state] * 1)
        bits[:, step], state = trellis.previous_input[branch], trellis.previous_state[branch]
    return bits[:, :length]


def correlation(code, bits, llrs):
    return ((1 - 2.0 * codewords(code, bits)) * llrs).sum(axis=1)


@each_code
def test_the_encoder_follows_the_trellis(code):
    for frames, length in [(1, 1), (37, 58), (3, 64), (2, 201)]:
        bits = data(frames, length)
        np.testing.assert_array_equal(run_block(ConvEncoder(**code), bits), codewords(code, bits))


def test_the_k7_impulse_response_is_its_generators_from_the_top_bit_down():
    response = run_block(ConvEncoder(**K7), [[1]]).reshape(-1, 2).T
    assert ["".join(map(str, row)) for row in response] == [f"{0o171:b}", f"{0o133:b}"]


def test_puncturing_to_three_quarters_gives_the_published_free_distance():
    words = np.array(list(itertools.product([0, 1], repeat=12)))[1:]
    assert run_block(ConvEncoder(**K7), words).sum(axis=1).min() == 10
    assert run_block(ConvEncoder(**CODES["K=7 rate 3/4"]), words).sum(axis=1).min() == 5


@each_code
@each_arithmetic
def test_viterbi_finds_the_best_of_all_codewords(code, floats):
    for length in (6, 10):
        llrs = whole_llrs(code, 40, length, floats)
        everything = 1 - 2.0 * codewords(code, np.array(list(itertools.product([0, 1], repeat=length))))
        decoded = run_block(ViterbiDecoder(**code), llrs)
        np.testing.assert_array_equal(correlation(code, decoded, llrs), (llrs @ everything.T).max(axis=1))


@each_code
@each_arithmetic
def test_sova_decides_as_viterbi_and_has_the_reliabilities_of_the_plain_rule(code, floats):
    llrs = whole_llrs(code, 35, 30, floats)
    bits, reliabilities = run_block(SovaDecoder(**code), llrs)
    np.testing.assert_array_equal(bits, run_block(ViterbiDecoder(**code), llrs))
    expected_bits, expected = reference(code, llrs, soft=True)
    untied = expected.min(axis=1) > 0
    assert untied.sum() > 20
    np.testing.assert_array_equal(bits[untied], expected_bits[untied])
    np.testing.assert_array_equal(reliabilities[untied], expected[untied].astype(np.float32))


@each_code
def test_metrics_do_not_overflow_when_every_llr_is_at_full_scale(code):
    bits, built = data(6, 400), ConvEncoder(**code).code
    signs = 1 - 2.0 * codewords(code, bits)
    signs[2:4] = np.random.default_rng(1).choice([-1, 1], signs[2:4].shape)
    signs[4], signs[5] = 1, -1
    llrs = signs * (32766 // (len(code["generators"]) * (built.trellis.memory + 1)))
    decoded, reliabilities = run_block(SovaDecoder(**code), llrs)
    np.testing.assert_array_equal(correlation(code, decoded, llrs), correlation(code, reference(code, llrs), llrs))
    assert reliabilities.min() >= 0


@pytest.mark.parametrize("ebn0_db", [-10, -3, 0, 2, 3, 10, 40, np.inf])
def test_viterbi_is_within_a_twentieth_of_a_db_of_float64(ebn0_db):
    bits = data(64, 2048)
    llrs = received(K7, bits, ebn0_db)
    assert fitting(llrs, 2340) == len(llrs)
    decoded, exact = run_block(ViterbiDecoder(**K7), llrs), reference(K7, llrs)
    # On the same noise, 0.05 dB is worth 4% of the errors at 0 dB and 10% at 2 dB. Far below, the BER is flat.
    assert (decoded != bits).sum() <= 1.02 * (exact != bits).sum()
    assert (correlation(K7, exact, llrs) - correlation(K7, decoded, llrs)).max() <= 5e-3 * np.abs(llrs).max()


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1e12, 1e29])
def test_the_scale_of_the_llrs_does_not_matter(scale):
    llrs = received(K7, data(8, 300), 2)
    np.testing.assert_array_equal(run_block(ViterbiDecoder(**K7), llrs * scale), reference(K7, llrs))


def test_huge_llrs_do_not_drown_the_small_ones():
    bits = data(40, 200)
    llrs = received(K7, bits, 2)
    llrs[::3, 100:140] *= 1e5 * np.sign(llrs[::3, 100:140]) * (1 - 2.0 * codewords(K7, bits)[::3, 100:140])
    decoded, _ = check_block(SovaDecoder(**K7), llrs)
    np.testing.assert_array_equal(decoded, reference(K7, llrs))


def test_infinite_and_erased_llrs_decode_with_finite_reliabilities():
    bits = data(3, 100)
    llrs = np.where(codewords(K7, bits), -np.inf, np.inf)
    llrs[1, ::5], llrs[2] = 0, 0
    decoded, reliabilities = run_block(SovaDecoder(**K7), llrs)
    np.testing.assert_array_equal(decoded[:2], bits[:2])
    assert np.isfinite(reliabilities).all()
    assert reliabilities[:2].min() >= 1e30
    assert not reliabilities[2].any()


@pytest.mark.parametrize(("ebn0_db", "frames", "ber", "spread", "fer"), [
    (2, 4000, 5.18e-3, 0.014, 0.743), (3, 12_000, 3.76e-4, 0.02, 0.133), (4, 40_000, 1.62e-5, 0.05, 0.0075),
])  # fmt: skip
def test_the_k7_link_has_the_error_rates_of_a_separate_implementation(flowgraphs, ebn0_db, frames, ber, spread, fer):
    settings = {"ebn0_db": ebn0_db, "stop": {"max_frames": frames}}
    [point] = plcflow.load(flowgraphs / "basics/viterbi_awgn.yaml", settings).run(workers=1).points
    errors = point["metrics"]["errors"]
    # Three standard errors of ours and the reference's own. Bit errors come in bursts, which doubles their variance.
    assert errors["ber"] == pytest.approx(ber, rel=3 * (2 / (fer * frames)) ** 0.5 + spread)
    assert errors["fer"] == pytest.approx(fer, rel=3 * ((1 - fer) / (fer * frames)) ** 0.5 + spread)


def link_with(tmp_path, flowgraphs, generators):
    text = (flowgraphs / "basics/viterbi_awgn.yaml").read_text()
    assert "[171, 133]" in text
    (tmp_path / "link.yaml").write_text(text.replace("[171, 133]", generators))
    return plcflow.load(tmp_path / "link.yaml", {"ebn0_db": 1, "stop": {"max_frames": 3}}).run(workers=1)


def test_every_spelling_of_the_generators_in_yaml_gives_the_same_link(tmp_path, flowgraphs):
    spellings = ["[171, 133]", "[0171, 0133]", "[0o171, 0o133]", '["171", "133"]', "[1+D+D^2+D^3+D^6, 133]"]
    counts = [link_with(tmp_path, flowgraphs, each).points[0]["metrics"]["errors"]["bit_errors"] for each in spellings]
    assert counts[0] > 0
    assert len(set(counts)) == 1


def test_a_generator_that_is_not_octal_is_refused_with_its_line(tmp_path, flowgraphs):
    with pytest.raises(plcflow.InputError, match=r"link.yaml:\d+.*109.*not octal"):
        link_with(tmp_path, flowgraphs, "[109, 133]")


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"generators": [171, 133]}, "octal or decimal"),
        ({"generators": []}, "1 to 16 generators"),
        ({"generators": ["1171", "1133"]}, "constraint length 10"),
        ({**K7, "puncture": ["101"]}, "2 rows of equal length"),
        ({**K7, "puncture": ["102", "110"]}, "made of 0 and 1"),
        ({**K7, "puncture": ["10", "10"]}, "sends nothing at step 2"),
    ],
)
def test_a_bad_code_is_refused_with_the_cause(parameters, complaint):
    with pytest.raises((ValueError, plcflow.InputError), match=complaint):
        ConvEncoder(**parameters)


def test_llrs_that_are_no_codeword_are_refused():
    with pytest.raises(plcflow.InputError, match="the nearest have 30 or 32"):
        run_block(ViterbiDecoder(**K7), np.ones((1, 31)))


def test_only_a_catastrophic_code_is_warned_of():
    assert "catastrophic" in trace_block(ConvEncoder(generators=["6", "5"]), data(1, 8)).warnings[0]
    assert not any(trace_block(ConvEncoder(**code), data(1, 8)).warnings for code in CODES.values())


@pytest.mark.parametrize("generators", [["7", "5"], ["15", "17"]])
def test_a_puncturing_is_warned_of_exactly_if_a_repeating_input_sends_only_zeros(generators):
    """By brute force over inputs that repeat within twelve bits."""
    inputs = np.array(
        [np.resize([int(bit) for bit in f"{word:0{n}b}"], 120) for n in range(7, 13) for word in range(1, 1 << n)]
    )
    coded = run_block(ConvEncoder(generators=generators, terminated=False), inputs).reshape(len(inputs), -1, 2)
    verdicts = set()
    for rows in (["10", "11"], ["11", "10"], ["101", "110"], ["110", "101"], ["100", "111"], ["111", "100"]):
        sent = np.resize(np.array([list(row) for row in rows]).T == "1", (120, 2))
        is_silent = not (coded & sent)[:, 24:].any(axis=(1, 2)).all()
        warnings = trace_block(ConvEncoder(generators=generators, puncture=rows), inputs[:1]).warnings
        assert ["catastrophic" in warning for warning in warnings] == [True] * is_silent, rows
        verdicts.add(is_silent)
    assert False in verdicts
