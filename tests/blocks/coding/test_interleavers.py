import numpy as np
import pytest

from plcflow import InputError, Noise, Values
from plcflow.blocks import (
    BlockDeinterleaver,
    BlockInterleaver,
    PackBits,
    RandomDeinterleaver,
    RandomInterleaver,
    UnpackBits,
)
from plcflow.testing import check_block, described, run_block, trace_block


@pytest.mark.parametrize("table", [{"rows": 3}, {"columns": 5}, {"rows": 3, "columns": 5}])
def test_a_block_interleaver_transposes(table):
    x = np.arange(60).reshape(4, 15)
    expected = x.reshape(4, 3, 5).transpose(0, 2, 1).reshape(4, 15)
    assert check_block(BlockInterleaver(**table), x).tolist() == expected.tolist()


def test_empty_cells_are_skipped():
    assert run_block(BlockInterleaver(), [np.arange(7)]).tolist() == [[0, 3, 6, 1, 4, 2, 5]]


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32, np.complex64])
@pytest.mark.parametrize("pair", [(BlockInterleaver, BlockDeinterleaver), (RandomInterleaver, RandomDeinterleaver)])
def test_a_deinterleaver_undoes_its_interleaver(pair, dtype):
    x = np.random.default_rng(1).integers(0, 3, (6, 101)).astype(dtype)
    interleaver = pair[0]()
    assert not np.array_equal(run_block(interleaver, x), x)
    assert np.array_equal(check_block([interleaver, pair[1](like=interleaver)], x), x)


def test_a_deinterleaver_finds_the_size_after_the_frames_are_lost():
    bits = np.random.default_rng(1).integers(0, 2, (8, 101))
    interleaver = RandomInterleaver()
    chain = [interleaver, PackBits(), UnpackBits(), RandomDeinterleaver(like=interleaver)]
    assert np.array_equal(check_block(chain, bits), bits)


def test_the_permutation_follows_the_seed_and_is_the_same_for_every_frame():
    x = described(np.tile(np.arange(500), (2, 1)), kind=Values)
    first, second = (run_block(RandomInterleaver(), x, seed=seed) for seed in (1, 2))
    assert np.array_equal(first[0], first[1])
    assert np.mean(first == second) < 0.02


def test_each_items_gain_and_noise_move_with_it():
    gains = np.array([1.0, 2.0, 3.0, 4.0])
    x = described(np.tile(gains, 3), gains=gains, noise=Noise((1.0,), profile=gains))
    trace = trace_block(RandomInterleaver(size=6), x)
    stream = trace.streams["out"]
    assert stream.gains.tolist() == stream.noise[0].profile.tolist() == trace.outputs["out"].ravel().tolist()


def test_what_cannot_work_is_refused():
    with pytest.raises(InputError, match="continuous, so give size"):
        run_block(BlockInterleaver(rows=2), [1, 2, 3, 4])
    with pytest.raises(InputError, match="cannot hold"):
        run_block(BlockInterleaver(rows=2, columns=2, size=5), [1, 2, 3, 4, 5])
    with pytest.raises(InputError, match="like: interleaver"):
        run_block(RandomDeinterleaver(), [[1, 2, 3]])


@pytest.mark.parametrize(
    ("undoer", "target"),
    [
        ("RandomDeinterleaver", "BlockInterleaver"),
        ("BlockDeinterleaver", "RandomInterleaver"),
        ("BlockDeinterleaver", "HardDecision"),
        ("RsDecoder", "RandomInterleaver"),
        ("CrcCheck", "RsEncoder"),
        ("StripPadding", "CrcAppend"),
    ],
)
def test_a_block_like_one_that_it_cannot_undo_is_refused(undoer, target):
    from plcflow import blocks

    with pytest.raises(ValueError, match=f"like names a {target}, which it cannot undo"):
        run_block(getattr(blocks, undoer)(like=getattr(blocks, target)()), np.full((1, 255), 2))


def test_a_deinterleaver_with_its_own_parameters_may_be_like_anything():
    from plcflow.blocks import Gain

    assert run_block(BlockDeinterleaver(rows=2, like=Gain()), [[1, 4, 2, 5, 3, 6]]).tolist() == [[1, 2, 3, 4, 5, 6]]
