import numpy as np
import pytest

from plcflow import Bits, Llrs
from plcflow.blocks import LlrLimiter, PackBits, RsEncoder, UnpackBits
from plcflow.testing import check_block, described, run_block


@pytest.mark.parametrize("order", ["msb", "lsb"])
@pytest.mark.parametrize("width", range(1, 9))
def test_a_byte_holds_the_number_that_its_bits_spell(width, order):
    bits = np.random.default_rng(width).integers(0, 2, (6, 5 * width))
    values = bits.reshape(6, 5, width) @ 2 ** np.arange(width)[:: 1 if order == "lsb" else -1]
    pack = PackBits(width=width, bit_order=order)
    np.testing.assert_array_equal(check_block(pack, described(bits, kind=Bits)), values)
    np.testing.assert_array_equal(check_block(pack, bits.ravel()), values.ravel())
    np.testing.assert_array_equal(run_block([pack, UnpackBits(bit_order=order)], bits), bits)


def test_the_width_follows_a_reed_solomon_code_over_a_small_field():
    bits = np.random.default_rng(1).integers(0, 2, (2, 44))
    sent = run_block([PackBits(), RsEncoder(n=15, k=11, m=4), UnpackBits()], bits)
    assert sent.shape == (2, 60)
    np.testing.assert_array_equal(sent[:, :44], bits)


@pytest.mark.parametrize(("limit", "expected"), [(3, [-3, -3, 0, 2, 3]), (np.inf, [-np.inf, -5, 0, 2, 2.0**100])])
def test_the_limiter_bounds_large_llrs_and_leaves_the_rest(limit, expected):
    assert (
        check_block(LlrLimiter(limit=limit), described([-np.inf, -5, 0, 2, 2.0**100], kind=Llrs)).tolist() == expected
    )
