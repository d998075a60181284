import numpy as np
import pytest

from plcflow import Bits, Bytes, InputError, Llrs, RunError
from plcflow.blocks import Add, Gain, HardDecision, PackBits, PadToFrames, RandomBits, StripPadding, UnpackBits
from plcflow.testing import check_block, described, run_block, trace_block


def test_random_bits_are_fair_uncorrelated_and_follow_the_seed():
    signs = 1 - 2.0 * check_block(RandomBits(frame_bits=1001), frames=200).ravel()
    for products in (signs, *(signs[lag:] * signs[:-lag] for lag in (1, 8, 64, 1001))):
        assert abs(products.mean()) < 4 / np.sqrt(len(signs))
    assert not np.array_equal(run_block(RandomBits(), seed=1), run_block(RandomBits(), seed=2))


@pytest.mark.parametrize(("shape", "packed_shape"), [((4, 24), (4, 3)), ((8, 12), (12,)), ((96,), (12,))])
def test_bytes_are_most_significant_bit_first(shape, packed_shape):
    data = b"power lines!"
    bits = np.array([int(bit) for byte in data for bit in f"{byte:08b}"]).reshape(shape)
    packed = check_block(PackBits(), bits)
    assert (packed.tobytes(), packed.shape) == (data, packed_shape)
    assert check_block(UnpackBits(), packed).ravel().tolist() == bits.ravel().tolist()


def test_packing_keeps_the_information_rate_and_drops_no_bits():
    bits = described(np.zeros((2, 16), int), info_bits=0.5, sample_rate=80.0)
    stream = trace_block(PackBits(), bits).streams["out"]
    assert (stream.info_bits, stream.sample_rate) == (4, 10)
    assert trace_block([PackBits(), UnpackBits()], bits).streams["out"].info_bits == 0.5
    with pytest.raises(RunError, match="3 bits left over"):
        run_block(PackBits(), np.zeros(11, int))


def test_later_rates_follow_from_the_bit_rate():
    assert trace_block([RandomBits(bit_rate=8e6), PackBits()]).streams["out"].sample_rate == 1e6


def test_a_positive_llr_means_zero():
    assert check_block(HardDecision(), [[np.inf, 1e-30, -1e-30, -np.inf]]).tolist() == [[0, 0, 1, 1]]


def test_gain_scales_the_signal_its_power_and_its_noise():
    trace = trace_block(Gain(gain=-3), described([1 + 2j, -1j], noise=0.5))
    assert trace.outputs["out"].tolist() == [-3 - 6j, 3j]
    stream = trace.streams["out"]
    assert (stream.power, stream.noise_power, stream.response.tolist()) == (9, 4.5, [-3])


@pytest.mark.parametrize("order", [1, -1])
def test_adding_pure_noise_keeps_the_signals_description(order):
    signal = described(np.ones((3, 4), complex), power=2.0, noise=0.1, info_bits=4.0)
    noise = described(np.arange(12.0), power=0.0, noise=0.3, info_bits=None)
    trace = trace_block(Add(), *[signal, noise][::order])
    stream = trace.streams["out"]
    assert (stream.power, stream.info_bits, stream.frame) == (2, 4, 4)
    assert stream.noise_power == pytest.approx(0.4)
    assert trace.outputs["out"].ravel().tolist() == list(range(1, 13))


def test_add_refuses_unequal_rates_and_kinds():
    with pytest.raises(InputError, match="Resampler"):
        run_block(Add(), described([1.0], sample_rate=1e6), described([1.0], sample_rate=2e6))
    with pytest.raises(InputError, match="cannot be added"):
        run_block(Add(), [1.0], described([1.0], kind=Llrs))


@pytest.mark.parametrize(("kind", "items"), [(Bytes, [0, 0x80]), (Bits, [0, 1])])
@pytest.mark.parametrize("length", [0, 1, 6, 7, 8, 14, 100])
def test_padding_comes_off_even_when_the_data_looks_like_it(kind, items, length):
    data = np.random.default_rng(length).choice(items, length)
    padded = check_block(PadToFrames(frame=7), described(data, kind=kind))
    assert padded.shape == (length // 7 + 1, 7)
    assert check_block(StripPadding(), described(padded, kind=kind)).tolist() == data.tolist()


def test_a_damaged_end_mark_is_reported():
    assert "the length is wrong" in trace_block(StripPadding(), [[5, 0x80, 4]]).warnings[0]


@pytest.mark.parametrize("width", range(1, 9))
def test_symbols_of_any_width_are_packed_with_their_first_bit_highest(width):
    bits = np.random.default_rng(width).integers(0, 2, (6, 5 * width))
    symbols = bits.reshape(6, 5, width) @ (1 << np.arange(width)[::-1])
    np.testing.assert_array_equal(check_block(PackBits(width=width), bits), symbols)
    np.testing.assert_array_equal(check_block([PackBits(width=width), UnpackBits()], bits), bits)
