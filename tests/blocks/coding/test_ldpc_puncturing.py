import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erfc

import plcflow
from plcflow import InputError
from plcflow.blocks import LdpcCode, LdpcDecoder, LdpcEncoder
from plcflow.testing import check_block, run_block, trace_block

PUNCTURED = Path(__file__).parents[1] / "io/cases/punctured.qc"
H = np.block([[np.roll(np.eye(3, dtype=int), s, 1) * (s >= 0) for s in row] for row in ([0, 1, 0, -1], [2, 0, 0, 0])])
DATA = np.array(list(itertools.product([0, 1], repeat=6)))


def with_pattern(write, pattern):
    return write("h.qc", PUNCTURED.read_text().replace("1 1 1 0", pattern))


def test_the_encoder_sends_nine_bits_of_each_word_of_twelve():
    code, sent = LdpcCode(PUNCTURED), check_block(LdpcEncoder(matrix=PUNCTURED), DATA)
    assert (code.n, code.k, code.sent_positions.tolist()) == (12, 6, list(range(9)))
    words = np.array([word for word in itertools.product([0, 1], repeat=12) if not (H @ word % 2).any()])
    assert sorted(sent.tolist()) == sorted(words[:, :9].tolist())


@pytest.mark.parametrize("pattern", ["1 1 1 0", "0 1 1 1", "1 0 1 1"])
@pytest.mark.parametrize("settings", [{}, {"algorithm": "min-sum", "schedule": "layered"}])
def test_the_decoder_recovers_the_data_whichever_bits_are_punctured(write, pattern, settings):
    path = with_pattern(write, pattern)
    llrs = 4 - 8.0 * run_block(LdpcEncoder(matrix=path), DATA)
    bits, _, _, failed = run_block(LdpcDecoder(matrix=path, **settings), llrs)
    assert (bits.tolist(), failed.any()) == (DATA.tolist(), False)


def test_eb_is_shared_among_the_bits_that_are_sent(write, link):
    coded = link.replace(
        "frame_bits: 100}", f"frame_bits: 6}}\n  encoder: {{type: LdpcEncoder, matrix: '{PUNCTURED}'}}"
    )
    coded = coded.replace("source -> mapper", "source -> encoder -> mapper").replace(
        "source -> errors", "encoder -> errors"
    )
    results = plcflow.load(write("g.yaml", coded), {"stop": {"max_frames": 20_000}}).run(workers=1)
    raw = erfc(np.sqrt(6 / 9 * 10**0.3)) / 2  # 5.1e-2; at a rate of 6 / 12 it would be 7.9e-2
    assert results["errors.ber"][0] == pytest.approx(raw, abs=4 * np.sqrt(raw / 180_000))


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("1 1 0", r"qc:6: .*not with a puncturing pattern"),
        ("1 2 1 0", r"qc:6: .*not with a puncturing pattern"),
        ("1 1 1 0\n1 1 1 0", r"qc:7: the file goes on"),
        ("0 0 0 1", "sends 3 bits, too few to carry 6"),
    ],
)
def test_a_pattern_that_cannot_be_right_is_refused(write, pattern, cause):
    with pytest.raises(InputError, match=cause):
        LdpcCode(with_pattern(write, pattern))


def test_punctured_bits_that_no_check_recovers_are_warned_of(write):
    assert not trace_block(LdpcDecoder(matrix=PUNCTURED), np.ones(9)).warnings
    assert "6 punctured bits" in trace_block(LdpcDecoder(matrix=with_pattern(write, "0 0 1 1")), np.ones(6)).warnings[0]
