import numpy as np
import pytest
from scipy.signal import max_len_seq

from plcflow import Bits, Bytes, InputError, Llrs
from plcflow.blocks import Descrambler, PackBits, Scrambler, UnpackBits
from plcflow.testing import check_block, described, run_block

BITS = np.random.default_rng(1).integers(0, 2, (6, 40), np.uint8)


def test_the_sequence_of_homeplug_av_starts_as_published():
    sent = run_block(Scrambler(polynomial="x¹⁰ + x³ + 1"), np.zeros((2, 40), int))
    assert {"".join(map(str, row)) for row in sent} == {"0001110001001110110010101110111101010001"}


def test_a_long_continuous_sequence_equals_scipys():
    state = np.random.default_rng(2).integers(0, 2, 23)
    scrambler = Scrambler(polynomial="1+z^-18+z^-23", state="".join(map(str, state[::-1])))
    expected = max_len_seq(23, state, 300_023, taps=[5])[0][23:]
    assert np.array_equal(run_block(scrambler, np.zeros(300_000, int)), expected)
    assert np.array_equal(check_block(scrambler, np.zeros(200, int)), expected[:200])


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("feeds_back", [True, False])
def test_bits_and_bytes_follow_the_shift_register(restart, feeds_back):
    expected, register = BITS.copy(), None
    for row in expected:
        register = [1, 0, 0, 1, 0] if restart or register is None else register
        for n in range(len(row)):
            fed = register[1] ^ register[4]
            row[n] ^= fed
            register = [row[n] if feeds_back else fed, *register[:-1]]
    given = {"polynomial": "1+D^2+D^5", "state": "10010", "restart": restart, "self_synchronising": feeds_back}
    assert np.array_equal(check_block(Scrambler(**given), BITS), expected)
    assert np.array_equal(check_block(Descrambler(**given), expected), BITS)
    for order, width in (("msb", 8), ("lsb", 8), ("lsb", 5), ("msb", 4)):
        chain = [
            PackBits(bit_order=order, width=width),
            Scrambler(**given, bit_order=order),
            UnpackBits(bit_order=order),
        ]
        assert np.array_equal(run_block(chain, BITS), expected)
    if not feeds_back:
        assert np.array_equal(
            check_block(Descrambler(**given), described(1.5 - 3 * expected, kind=Llrs)), 1.5 - 3 * BITS
        )


def test_a_self_synchronising_descrambler_forgets_a_wrong_state():
    given = {"polynomial": "x^7+x^6+1", "self_synchronising": True}
    wrong = run_block([Scrambler(**given), Descrambler(**given, state="0000001")], BITS) != BITS
    assert wrong[:, :7].any()
    assert not wrong[:, 7:].any()


def test_a_descrambler_restarts_where_its_scrambler_did():
    scrambler = Scrambler(polynomial="x^7+x^4+1")
    assert np.array_equal(run_block([scrambler, PackBits(), Descrambler(like=scrambler)], BITS), np.packbits(BITS, 1))


def test_the_lowest_bit_can_come_first():
    assert run_block(PackBits(bit_order="lsb"), [1, 1, 0, 0, 0, 0, 0, 0]).tolist() == [3]
    assert run_block(UnpackBits(bit_order="lsb", width=3), described([1], kind=Bytes)).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("parameters", "kind", "message"),
    [
        ({"polynomial": "x^7+x^4"}, Bits, "term 1"),
        ({"polynomial": "221"}, Bits, "such as x"),
        ({"polynomial": "x^99+1"}, Bits, "degree 99"),
        ({"polynomial": "x^3+x+1", "state": "11"}, Bits, "3 digits"),
        ({"polynomial": "x^3+x+1", "state": "000"}, Bits, "scrambles nothing"),
        ({"polynomial": "x^3+x+1", "self_synchronising": True}, Llrs, "after the decoder"),
    ],
)
def test_a_register_that_makes_no_sense_is_refused(parameters, kind, message):
    with pytest.raises((ValueError, InputError), match=message):
        run_block(Scrambler(**parameters), described(BITS, kind=kind))
