import itertools

import numpy as np
import pytest

from plcflow import InputError
from plcflow.blocks import Awgn, Demapper, Mapper, TurboDecoder, TurboEncoder
from plcflow.testing import check_block, run_block, trace_block


def lte_step(state, u):
    """3GPP TS 36.212, figure 5.1.3-2: feedback 1 + D² + D³, parity 1 + D + D³."""
    s1, s2, s3 = state
    w = u[0] ^ s2 ^ s3
    return (w, s1, s2), (w ^ s1 ^ s3,)


def av_step(state, u):
    s1, s2, s3 = state
    return (s3, s1 ^ u[0] ^ u[1], s2 ^ s3 ^ u[0]), (u[0] ^ u[1] ^ s3,)


def two_parity_step(state, u):
    """Feedback 7, and the parities 5 and 3."""
    s1, s2 = state
    w = u[0] ^ s1 ^ s2
    return (w, s1), (w ^ s2, s1 ^ s2)


class Plain:
    """A turbo code as shift registers, and its textbook decoder in float64."""

    def __init__(self, step, memory, width, steps, ends, **parameters):
        self.step, self.width, self.ends, self.steps = step, width, ends, steps
        self.order = np.random.default_rng(steps).permutation(steps)
        self.states, self.symbols = (list(itertools.product((0, 1), repeat=n)) for n in (memory, width))
        self.next = np.array([[self.states.index(step(s, u)[0]) for u in self.symbols] for s in self.states])
        self.sent = np.array([[u + step(s, u)[1] for u in self.symbols] for s in self.states])
        self.reads = np.arange(steps * width).reshape(steps, width)[self.order]
        if "swap" in parameters:
            self.reads[parameters["swap"] == "odd" :: 2] ^= 1
        self.tail = memory * (ends == "terminated")
        self.parameters = parameters | {"table": self.order.tolist(), "terminated": ends == "terminated"}
        self.parameters |= {"tail_biting": ends == "biting"}

    def walk(self, state, symbols):
        sent = []
        for u in symbols:
            state, parity = self.step(state, tuple(u))
            sent.append([*u, *parity])
        return state, sent

    def constituent(self, symbols):
        zero = start = self.states[0]
        if self.ends == "biting":
            [start] = [state for state in self.states if self.walk(state, symbols)[0] == state]
        end, body = self.walk(start, symbols)
        tails = (self.walk(end, tail) for tail in itertools.product(self.symbols, repeat=self.tail))
        return np.array(body), next(np.ravel(sent) for state, sent in tails if state == zero or not self.tail)

    def encode(self, bits):
        (first, tail), (second, other_tail) = map(self.constituent, (bits.reshape(-1, self.width), bits[self.reads]))
        return np.concatenate([np.hstack([first, second[:, self.width :]]).ravel(), tail, other_tail])

    def bcjr(self, llrs, prior, add):
        """The log-probabilities (frames, steps, symbols), from LLRs (frames, steps and tail, outputs)."""
        gamma = -np.einsum("ftj,suj->tfsu", llrs, self.sent)
        gamma[: self.steps] += prior.transpose(1, 0, 2)[:, :, None]
        anywhere, lead = np.zeros(gamma.shape[1:3]), 64 * (self.ends == "biting")
        in_zero = np.where(np.arange(len(self.states)) == 0, anywhere, -np.inf)
        alphas, betas = [anywhere if lead else in_zero], [in_zero if self.tail else anywhere]
        entering = np.argsort(self.next, axis=None).reshape(self.next.shape)
        for t in range(-lead, len(gamma)):
            out, back = gamma[t % len(gamma)], gamma[~t % len(gamma)]
            alphas.append(add((alphas[-1][:, :, None] + out).reshape(len(out), -1)[:, entering], axis=2))
            betas.append(add(back + betas[-1][:, self.next], axis=2))
        alphas, betas = alphas[lead:], betas[lead:]
        paths = np.array(alphas[:-1])[..., None] + gamma + np.array(betas[-2::-1])[:, :, self.next]
        return add(paths, axis=2).transpose(1, 0, 2)[:, : self.steps]

    def decode(self, llrs, iterations, algorithm, scale=0.75):
        add, scale = (np.logaddexp.reduce, 1) if algorithm == "map" else (np.max, scale)
        frames, width, outputs, bits = len(llrs), self.width, self.sent.shape[2], np.array(self.symbols)
        body, tails = np.split(llrs.astype(float), [self.steps * (2 * outputs - width)], axis=1)
        body, tails = body.reshape(frames, self.steps, -1), tails.reshape(frames, 2, self.tail, outputs)
        second = np.dstack([body[:, :, :width].reshape(frames, -1)[:, self.reads], body[:, :, outputs:]])
        sides = np.hstack([body[:, :, :outputs], tails[:, 0]]), np.hstack([second, tails[:, 1]])
        # The first decoder's value of each of the second's, at each of the second's steps.
        values = np.array([bits @ (1 << width - 1 - read % width) for read in self.reads])
        prior = np.zeros((frames, self.steps, len(bits)))
        for _, which in itertools.product(range(iterations), range(2)):
            posterior = self.bcjr(sides[which], prior, add)
            extrinsic = scale * (posterior - prior + sides[which][:, : self.steps, :width] @ bits.T)
            extrinsic -= extrinsic.max(axis=2, keepdims=True)
            if which:
                prior[:, self.order[:, None], values] = extrinsic
            else:
                prior = extrinsic[:, self.order[:, None], values]
        soft = np.empty((frames, self.steps * width))
        for read, bit in zip(self.reads.T, bits.T, strict=True):
            soft[:, read] = add(posterior[:, :, bit == 0], axis=2) - add(posterior[:, :, bit == 1], axis=2)
        return soft


PAIRS = {"next_state": ["s3", "s1+u1+u2", "s2+s3+u1"], "parity": ["u1+u2+s3"]}
CODES = {
    "terminated": Plain(lte_step, 3, 1, 70, "terminated"),
    "tail in a window of its own": Plain(lte_step, 3, 1, 32, "terminated"),
    "open": Plain(lte_step, 3, 1, 64, "open"),
    "biting": Plain(lte_step, 3, 1, 45, "biting"),
    "pairs, biting": Plain(av_step, 3, 2, 67, "biting", **PAIRS, swap="even"),
    "pairs, open": Plain(av_step, 3, 2, 33, "open", **PAIRS, swap="odd"),
    "two parities": Plain(two_parity_step, 2, 1, 40, "terminated", generators=["7", "5", "3"], feedback="7"),
}
LTE = {"qpp": [31, 64], "frame_bits": 1024}


def received(parameters, frames, bits, ebn0_db, seed=1):
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 2, (frames, bits))
    sent = 1 - 2.0 * run_block(TurboEncoder(**parameters), data)
    variance = sent.shape[1] / bits / 2 / 10 ** (ebn0_db / 10)
    return data, (2 / variance * (sent + rng.normal(0, variance**0.5, sent.shape))).astype(np.float32)


@pytest.mark.parametrize("name", CODES)
def test_the_encoder_equals_shift_registers(name):
    plain = CODES[name]
    data = np.random.default_rng(1).integers(0, 2, (9, plain.steps * plain.width))
    np.testing.assert_array_equal(check_block(TurboEncoder(**plain.parameters), data), list(map(plain.encode, data)))


def test_pairs_have_tails_that_return_to_zero():
    data = np.random.default_rng(1).integers(0, 2, (40, 20))
    plain = Plain(av_step, 3, 2, 10, "open", **PAIRS)
    words = run_block(TurboEncoder(**plain.parameters | {"terminated": True}), data)
    for bits, word in zip(data, words, strict=True):
        np.testing.assert_array_equal(word[:40], plain.encode(bits))
        for symbols, tail in zip((bits.reshape(-1, 2), bits[plain.reads]), word[40:].reshape(2, 2, 3), strict=True):
            end, sent = plain.walk((0, 0, 0), [*symbols, *tail[:, :2]])
            assert (end, sent[-2:]) == ((0, 0, 0), tail.tolist())


def test_a_qpp_is_the_table_of_its_formula():
    data = np.random.default_rng(1).integers(0, 2, (2, 6144))
    table = [(263 * i + 480 * i * i) % 6144 for i in range(6144)]
    np.testing.assert_array_equal(
        *(run_block(each, data) for each in (TurboEncoder(qpp=[263, 480]), TurboEncoder(table=table)))
    )


def test_puncturing_drops_the_bits_marked_0_and_spares_the_tails():
    data = np.random.default_rng(1).integers(0, 2, (3, 40))
    whole = run_block(TurboEncoder(qpp=[3, 10]), data)
    kept = np.r_[np.resize([1, 1, 0, 1, 0, 1, 0, 0, 1], 120), np.ones(12)] > 0
    np.testing.assert_array_equal(
        run_block(TurboEncoder(qpp=[3, 10], puncture=["110", "100", "011"]), data), whole[:, kept]
    )


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [pair for pair in itertools.product(CODES, ["map", "max-log"]) if pair != ("two parities", "map")],
)
def test_the_decoder_equals_the_textbook_one(name, algorithm):
    plain = CODES[name]
    _, llrs = received(plain.parameters, 37, plain.steps * plain.width, 0)
    llrs = np.round(2 * llrs) / 2  # so that integers hold every sum exactly
    for iterations, scale in (3, 1), (1, 0.75):
        how = {"iterations": iterations, "algorithm": algorithm, "scale": scale}
        bits, soft, _ = run_block(TurboDecoder(**plain.parameters, **how, early_stop=False), llrs)
        expected = plain.decode(llrs, **how)
        np.testing.assert_allclose(soft.clip(-12, 12), expected.clip(-12, 12), atol=0.01 * (algorithm == "map"))
        np.testing.assert_array_equal(bits, soft < 0)


@pytest.mark.parametrize("algorithm", ["map", "max-log"])
def test_huge_llrs_that_contradict_each_other_go_by_the_wider_arithmetic(algorithm):
    plain, rng = CODES["terminated"], np.random.default_rng(2)
    llrs = (rng.normal(size=(20, 222)) * 10 ** rng.uniform(-2, 3, (20, 222))).astype(np.float32)
    llrs[::3] = received(plain.parameters, 7, 70, 0)[1]
    _, soft, _ = check_block(TurboDecoder(**plain.parameters, algorithm=algorithm, iterations=2), llrs)
    is_huge = np.arange(20) % 3 > 0
    expected = plain.decode(llrs, 2, algorithm)
    np.testing.assert_allclose(soft[is_huge].clip(-30, 30), expected[is_huge].clip(-30, 30), atol=0.02)


@pytest.mark.parametrize("algorithm", ["map", "max-log"])
@pytest.mark.parametrize("size", [1e-6, 1, 300, 1e15, np.inf])
def test_a_codeword_with_erasures_is_decoded_at_any_scale(algorithm, size):
    data, llrs = received(LTE, 3, 1024, 30)
    llrs = np.sign(llrs) * (max(size, 1) if algorithm == "map" else size)
    llrs[:, ::6] = 0
    bits, soft, _ = run_block(TurboDecoder(**LTE, algorithm=algorithm), llrs)
    np.testing.assert_array_equal(bits, data)
    assert np.isfinite(soft).all()


@pytest.mark.parametrize("algorithm", ["map", "max-log"])
def test_each_frame_stops_by_itself_and_loses_nothing(algorithm):
    data, llrs = received(LTE, 300, 1024, 0.8)
    early, full = (
        trace_block(TurboDecoder(**LTE, algorithm=algorithm, early_stop=stop), llrs) for stop in (True, False)
    )
    is_wrong, converged = (early.outputs["out"] != data).any(axis=1), early.outputs["converged"][:, 0]
    assert is_wrong.any()
    np.testing.assert_array_equal(is_wrong, (full.outputs["out"] != data).any(axis=1))
    assert converged.mean() > 0.8
    assert not (converged & is_wrong).any()
    assert early.metrics["unconverged_frames"] == (~converged).sum()
    assert early.metrics["mean_iterations"] < 6
    assert full.metrics["mean_iterations"] == 8
    check_block(TurboDecoder(**LTE, algorithm=algorithm), llrs[:40])


def test_the_frame_length_is_found_from_the_codeword():
    parameters = {"qpp": [3, 10], "puncture": ["11", "10", "01"], "systematic_first": True}
    data, llrs = received(parameters, 5, 40, 15)
    np.testing.assert_array_equal(run_block(TurboDecoder(**parameters), llrs)[0], data)
    np.testing.assert_array_equal(llrs[:, :40] < 0, data)


@pytest.mark.parametrize(
    ("parameters", "bits", "complaint"),
    [
        ({"qpp": [2, 10]}, 40, "no permutation of 40"),
        ({"table": [0, 1, 1]}, 3, "lacks 2 and repeats 1"),
        ({"table": [0, 1], "frame_bits": 3}, 3, "the table has 2 entries"),
        ({"table": [0, 1], "qpp": [1, 0]}, 2, "one of qpp, table and file"),
        ({"tail_biting": True}, 42, "repeats every 7"),
        ({"swap": "even"}, 8, "one bit a step"),
        (PAIRS, 9, "whole pairs"),
        ({"generators": ["15"]}, 8, "generators with feedback"),
        ({"generators": ["171"], "feedback": "133"}, 8, "2 to 4 bits of memory"),
        ({"next_state": ["u1", "s1"], "parity": ["u1+s2"]}, 8, "no feedback"),
        ({"next_state": ["u1+s2", "s3"], "parity": ["u1+s2"]}, 8, "'s3' is not a sum"),
        ({"puncture": ["1", "1"]}, 8, "needs 3 rows"),
        ({"puncture": ["10", "00", "00"], "terminated": False}, 8, "sends 4 bits for 8"),
    ],
)
def test_a_code_that_cannot_be_is_refused(parameters, bits, complaint):
    with pytest.raises((InputError, ValueError), match=complaint):
        run_block(TurboEncoder(**parameters), np.zeros((1, bits), int))


def test_a_random_interleaver_is_shared_through_like():
    data = np.random.default_rng(1).integers(0, 2, (4, 100))
    encoder, mapper = TurboEncoder(), Mapper(modulation="qpsk")
    link = [encoder, mapper, Awgn(ebn0_db=4), Demapper(like=mapper), TurboDecoder(like=encoder)]
    np.testing.assert_array_equal(run_block(link, data)[0], data)


def test_a_decoder_does_not_guess_a_random_interleaver():
    with pytest.raises(InputError, match="name the TurboEncoder in like"):
        run_block(TurboDecoder(), np.ones((1, 36)))


def test_the_early_stop_does_not_raise_the_error_floor():
    code = {"qpp": [15, 32], "frame_bits": 256}
    data, llrs = received(code, 10_000, 256, 1.8)
    early, full = (run_block(TurboDecoder(**code, algorithm="max-log", early_stop=s), llrs)[0] for s in (True, False))
    assert (early != data).any(axis=1).sum() == (full != data).any(axis=1).sum() > 0
