"""Repetition, puncturing, shortening, and the blocks that are given a table."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr

from plcflow import Bytes, InputError, PlcflowError, blocks
from plcflow.testing import check_block, described, run_block, trace_block

RNG = np.random.default_rng(1)
BITS = RNG.integers(0, 2, (40, 24), np.uint8)


def bpsk(ebn0_db):
    return [blocks.Mapper(modulation="bpsk"), blocks.Awgn(ebn0_db=ebn0_db), blocks.Demapper(modulation="bpsk")]


@pytest.mark.parametrize(
    ("parameters", "places"),
    [
        ({"copies": 2}, [0, 0, 1, 1, 2, 2, 3, 3]),
        ({"copies": 2, "block": 2}, [0, 1, 0, 1, 2, 3, 2, 3]),
        ({"copies": 2, "block": "frame"}, [0, 1, 2, 3, 0, 1, 2, 3]),
        ({"length": 6, "size": 4}, [0, 1, 2, 3, 0, 1]),
    ],
)
def test_copies_are_sent_in_order_and_their_llrs_added(parameters, places):
    assert np.array_equal(check_block(blocks.RepetitionEncoder(**parameters), BITS[:, :4]), BITS[:, places])
    llrs = RNG.normal(size=(5, len(places)))
    assert check_block(blocks.RepetitionDecoder(**parameters), llrs) == pytest.approx(
        llrs @ np.eye(4)[places], abs=1e-6
    )


@pytest.mark.parametrize("shape", [(100, 1000), (100_000,)])
def test_repetition_gains_nothing_at_the_same_energy(shape):
    bits, encoder = RNG.integers(0, 2, shape), blocks.RepetitionEncoder(copies=4)
    llrs = run_block([encoder, *bpsk(0), blocks.RepetitionDecoder(like=encoder)], bits)
    assert np.mean((llrs < 0) != bits) == pytest.approx(ndtr(-(2**0.5)), rel=0.045)


def test_a_puncturer_equals_the_convolutional_codes_own_puncturing():
    bits = RNG.integers(0, 2, (40, 103))
    built_in, plain = (blocks.ConvEncoder(generators=["171", "133"], puncture=rows) for rows in (["101", "110"], None))
    puncturer = blocks.Puncturer(pattern="110110")
    expected = run_block([built_in, *bpsk(1), blocks.ViterbiDecoder(like=built_in)], bits)
    noisy = bpsk(1)
    chain = [plain, puncturer, *noisy, blocks.Depuncturer(like=puncturer), blocks.ViterbiDecoder(like=plain)]
    assert np.array_equal(run_block(chain[:2], bits), run_block(built_in, bits))
    assert trace_block(chain[:2], bits).streams["out"].info_bits == pytest.approx(103 / 146)
    assert 0.5 < np.mean(run_block(chain, bits) != bits) / np.mean(expected != bits) < 2


def test_a_shortened_code_is_decoded_by_maximum_likelihood():
    zeros, encoder = blocks.InsertZeros(count=3, at="start"), blocks.ConvEncoder(generators=["13", "15"], feedback="13")
    puncturer = blocks.Puncturer(shortened=[0, 2, 4], punctured=["8-9"])
    messages = np.array(list(itertools.product([0, 1], repeat=5)))
    signs = 1.0 - 2.0 * run_block([zeros, encoder, puncturer], messages)
    llrs = RNG.normal(size=(100, signs.shape[1]))
    for decoder in (
        blocks.ViterbiDecoder(**encoder.parameters),
        blocks.BcjrDecoder(**encoder.parameters, algorithm="max-log"),
    ):
        chain = [blocks.Depuncturer(**puncturer.parameters), decoder, blocks.RemoveZeros(**zeros.parameters)]
        assert np.array_equal(run_block(chain, llrs), messages[(llrs @ signs.T).argmax(axis=1)])


def test_punctured_bytes_are_flagged_for_a_reed_solomon_decoder():
    data = RNG.integers(0, 256, (3, 12))
    puncturer = blocks.Puncturer(punctured=[1, "14-16"])
    restored, erased = run_block([blocks.RsEncoder(n=17, k=12), puncturer, blocks.Depuncturer(like=puncturer)], data)
    assert np.array_equal(run_block(blocks.RsDecoder(n=17, k=12), restored, erased)[0], data)


@pytest.mark.parametrize("rule", [{"count": 4}, {"length": 28}, {"multiple": 7}])
@pytest.mark.parametrize("at", ["start", "end"])
def test_zeros_come_and_go(rule, at):
    zeros = blocks.InsertZeros(**rule, at=at)
    padded = check_block(zeros, BITS)
    assert np.array_equal(padded, np.pad(BITS, [(0, 0), (4, 0) if at == "start" else (0, 4)]))
    assert np.array_equal(run_block([zeros, blocks.RemoveZeros(like=zeros)], BITS), BITS)
    assert np.array_equal(run_block(blocks.RemoveZeros(size=24, at=at), padded), BITS)


def test_a_table_pads_drops_and_repeats():
    matcher = blocks.RateMatcher(table=[3, 0, 1, 3], counts_from=1, size=4)
    assert run_block(matcher, described([[5, 6, 7, 8]], kind=Bytes)).tolist() == [[7, 0, 5, 7]]
    assert run_block(blocks.RateDematcher(**matcher.parameters), [[1, 2, 4, 8]]).tolist() == [[4, 0, 9, 0]]


@pytest.mark.parametrize(
    "content",
    [
        b"2 0 1",
        b"\xef\xbb\xbf2,0,1\r\n",
        "# mine\n2\n0\n1\n".encode("utf-16"),
        b"[2; 0; 1]",
        b"2.000e+00 0.000e+00 1.0",
    ],
)
def test_a_table_is_read_from_a_file(tmp_path, content):
    (tmp_path / "table.txt").write_bytes(content)
    assert run_block(blocks.TableInterleaver(file=tmp_path / "table.txt"), [7, 8, 9]).tolist() == [[9, 7, 8]]


@pytest.mark.parametrize("content", [b"", b"index\n0\n1", b"0 1.5", b"0 1e999", b"\x93NUMPY\x01"])
def test_a_file_that_is_no_table_is_refused(tmp_path, content):
    (tmp_path / "table.txt").write_bytes(content)
    with pytest.raises(InputError, match=r"table\.txt"):
        run_block(blocks.TableInterleaver(file=tmp_path / "table.txt"), [7, 8])


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("TableInterleaver", {"table": [0, 2, 2]}, "lacks 1 and repeats 2"),
        ("TableInterleaver", {"table": [3, 1, 2]}, "set counts_from: 1"),
        ("TableDeinterleaver", {"table": [0, 1, 7]}, "not a permutation of 0 to 2"),
        ("RateMatcher", {"table": [0, 30], "size": 24}, "names item 30"),
        ("RateMatcher", {"table": [0, 11]}, "Give size"),
        ("RepetitionEncoder", {"copies": 2, "block": 5}, "whole blocks"),
        ("RepetitionEncoder", {"copies": 1 << 26}, "a frame holds"),
        ("RepetitionDecoder", {"copies": 5}, "not 5 copies"),
        ("RepetitionDecoder", {"length": 24}, "like, or give size"),
        ("Puncturer", {"pattern": "000"}, "at least one 1"),
        ("Puncturer", {"punctured": ["20-24"]}, "places 0 to 23"),
        ("Puncturer", {"punctured": ["0-23"]}, "frames of 0"),
        ("Puncturer", {"shortened": [3]}, "place 3 is shortened, but it is not zero"),
        ("InsertZeros", {"length": 20}, "cannot hold"),
        ("RemoveZeros", {"count": 24}, "leaves nothing"),
    ],
)
def test_what_does_not_fit_is_refused(name, parameters, message):
    with pytest.raises((ValueError, PlcflowError), match=message):
        run_block(getattr(blocks, name)(**parameters), BITS)
