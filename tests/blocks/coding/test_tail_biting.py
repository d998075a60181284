import functools
import itertools

import numpy as np
import pytest

from plcflow import InputError
from plcflow.blocks import BcjrDecoder, ConvEncoder, SovaDecoder, ViterbiDecoder
from plcflow.testing import check_block, run_block

LTE = {"generators": ["133", "171", "165"], "tail_biting": True}
RSC = {"generators": ["13", "15"], "feedback": "13", "tail_biting": True}
CODES = {
    "K=3": {"generators": ["7", "5"], "tail_biting": True},
    "recursive": RSC,
    "recursive, punctured": RSC | {"puncture": ["11", "10"]},
    "LTE": LTE,
    "K=7 rate 3/4": {"generators": ["171", "133"], "puncture": ["101", "110"], "tail_biting": True},
    "K=9": {"generators": ["561", "753"], "tail_biting": True},
}
each_code = pytest.mark.parametrize("code", CODES.values(), ids=CODES)


def codewords(code, bits):
    """Walk the trellis from every state, and keep the walk that ends where it began."""
    built = ConvEncoder(**code).code
    trellis, outputs = built.trellis, []
    states = starts = np.tile(np.arange(trellis.states), (len(bits), 1))
    for bit in bits.T[:, :, None]:
        outputs.append(trellis.outputs[states, bit])
        states = trellis.next_state[states, bit]
    return np.stack(outputs, axis=2)[states == starts][:, built.sent(bits.shape[1])]


def received(code, frames, length, sigma):
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (frames, length))
    sent = 1 - 2.0 * codewords(code, bits)
    return bits, (2 / sigma**2 * (sent + rng.normal(0, sigma, sent.shape))).astype(np.float32)


@each_code
def test_the_encoder_ends_in_the_state_that_it_starts_in(code):
    for length in (9, 40, 201):
        bits = np.random.default_rng(length).integers(0, 2, (37, length))
        np.testing.assert_array_equal(check_block(ConvEncoder(**code), bits), codewords(code, bits))


@each_code
@pytest.mark.parametrize("spread", [1, 2**14], ids=["int16", "float32"])
def test_viterbi_equals_exhaustive_search(code, spread):
    """On noise alone, where the best path with free ends is seldom a codeword."""
    for length in (9, 12):
        everything = 1 - 2.0 * codewords(code, np.array(list(itertools.product([0, 1], repeat=length))))
        llrs = np.random.default_rng(3).integers(-60, 61, (200, everything.shape[1])).astype(np.float32)
        llrs[:, 0] *= spread
        decoded = run_block(ViterbiDecoder(**code), llrs)
        scores = ((1 - 2.0 * codewords(code, decoded)) * llrs).sum(axis=1)
        np.testing.assert_array_equal(scores, (llrs @ everything.T).max(axis=1))


@pytest.mark.parametrize("name", ["K=3", "recursive, punctured"])
def test_soft_outputs_are_those_of_recursions_that_run_round_the_ring(name):
    code = ConvEncoder(**CODES[name]).code
    trellis, sent, lead = code.trellis, code.sent(16), 12 * code.trellis.memory
    _, llrs = received(CODES[name], 5, 16, 0.8)
    _, soft, extrinsic, _ = run_block(BcjrDecoder(**CODES[name]), llrs)
    for frame in range(5):
        steps = np.zeros(sent.shape)
        steps[sent] = llrs[frame]
        gamma = np.exp(-np.einsum("tj,suj->tsu", steps, trellis.outputs))
        moves = np.einsum("tsu,sun->tsn", gamma, np.eye(trellis.states)[trellis.next_state])
        expected = []
        for t in range(16):
            alpha = functools.reduce(np.matmul, moves[np.arange(-lead, t) % 16]).sum(axis=0)
            beta = functools.reduce(np.matmul, moves[np.arange(t + 1, 16 + lead) % 16]).sum(axis=1)
            paths = alpha[:, None] * gamma[t] * beta[trellis.next_state]
            bits = [np.indices(paths.shape)[1], *trellis.outputs.transpose(2, 0, 1)]
            expected.append([np.log(paths[bit == 0].sum() / paths[bit == 1].sum()) for bit in bits])
        np.testing.assert_allclose(soft[frame], np.array(expected)[:, 0], atol=1e-3)
        np.testing.assert_allclose(extrinsic[frame], np.array(expected)[:, 1:][sent] - llrs[frame], atol=1e-3)


@pytest.mark.parametrize("name", ["K=3", "recursive, punctured"])
def test_soft_decoders_come_close_to_the_sum_over_every_codeword(name):
    bits, llrs = received(CODES[name], 1000, 13, 0.8)
    data = np.array(list(itertools.product([0, 1], repeat=13)))
    weights = np.exp(-llrs.astype(float) @ codewords(CODES[name], data).T)
    exact = np.log((weights @ (1 - data)) / (weights @ data))
    assert (run_block(BcjrDecoder(**CODES[name]), llrs)[0] != bits).sum() < 1.2 * ((exact < 0) != bits).sum()
    likeliest, reliability = run_block(SovaDecoder(**CODES[name]), llrs)
    np.testing.assert_array_equal(likeliest, run_block(ViterbiDecoder(**CODES[name]), llrs))
    assert np.corrcoef(reliability.ravel(), np.abs(exact).ravel())[0, 1] > 0.8


@pytest.mark.parametrize("decoder", [ViterbiDecoder, SovaDecoder, BcjrDecoder])
def test_frames_are_decoded_alone_and_may_hold_infinite_llrs(decoder):
    bits, llrs = received(LTE, 40, 40, 1.3)
    llrs[:3] = np.where(codewords(LTE, bits[:3]), -np.inf, np.inf)
    llrs[:, ::7] = 0
    decoded = check_block(decoder(**LTE), llrs)
    np.testing.assert_array_equal((decoded if decoder is ViterbiDecoder else decoded[0])[:3], bits[:3])


@pytest.mark.parametrize(("code", "length", "complaint"), [(RSC, 14, "repeats every 7"), (LTE, 6, "7 to 65536 bits")])
def test_a_frame_that_cannot_bite_its_tail_is_refused(code, length, complaint):
    with pytest.raises(InputError, match=complaint):
        run_block(ConvEncoder(**code), np.zeros((1, length), int))
    with pytest.raises(InputError, match=complaint):
        run_block(ViterbiDecoder(**code), np.zeros((1, length * len(code["generators"]))))
