"""The loaded constellations, and Wei's code."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from plcflow import InputError, Noise
from plcflow.blocks import LoadedDemapper, LoadedMapper, WeiDecoder, WeiEncoder
from plcflow.testing import check_block, described, run_block

#: The two top bits of X and of Y in a cross, by the label's five highest bits.
CROSS = {
    "000xx": "0000", "001xx": "0011", "010xx": "1100", "011xx": "1111", "1000x": "0100", "1001x": "1000",
    "101x0": "0001", "101x1": "0010", "110x0": "1101", "110x1": "1110", "1110x": "0111", "1111x": "1011",
}  # fmt: skip


def point_of(label, size):
    """By the rule as it is written, one character at a time."""
    if size in (1, 3):
        small = [1 + 1j, -1 - 1j] if size == 1 else [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, -3 + 1j, 1 + 3j, -1 - 3j, 3 - 1j]
        return small[label]
    text = f"{label:0{size}b}"
    x, y = text[::2], text[1::2]
    if size % 2:
        [top] = [v for key, v in CROSS.items() if all(a in ("x", b) for a, b in zip(key, text[:5], strict=True))]
        x, y = top[:2] + text[3::2], top[2:] + text[4::2]
    return complex(*(int(bits + "1", 2) - int(bits[0]) * 2 ** (len(bits) + 1) for bits in (x, y)))


def rms(size):
    return np.sqrt({1: 2, 3: 6}.get(size) or 2 / 3 * (2**size * (31 / 32 if size % 2 else 1) - 1))


def as_bits(labels, size):
    return (np.asarray(labels)[:, None] >> np.arange(size) & 1).astype(np.uint8)


def encoded(data, sizes):
    """Wei's encoder, one bit at a time."""
    bits, padded = iter(data.tolist()), [0] * (len(sizes) % 2) + sizes
    s0 = s1 = s2 = s3 = 0
    points = []
    for at in range(0, len(padded), 2):
        ends, is_half = at >= len(padded) - 4, not padded[at]
        u1 = 0 if is_half else s1 ^ s3 if ends else next(bits)
        u2 = s2 if ends else next(bits)
        u3 = 0 if is_half else next(bits)
        cosets = (u3 | (u1 ^ u3) << 1, u2 ^ u3 | (s0 ^ u1 ^ u2 ^ u3) << 1)
        for size, coset in zip(padded[at : at + 2], cosets, strict=True):
            if size:
                points.append(point_of(coset + sum(next(bits) << k for k in range(2, size)), size) / rms(size))
        s0, s1, s2, s3 = s1 ^ s3 ^ u1, s2 ^ u2, s0, s1
    assert (s0, s1, s2, s3) == (0, 0, 0, 0)
    return points, len(data) - len(list(bits))


def noise_like(rng, shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("size", range(1, 16))
def test_labels_follow_the_dsl_rule_at_unit_energy(size):
    sent = run_block(LoadedMapper(bits=[size]), as_bits(range(1 << size), size)).ravel()
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(1, rel=1e-5)
    assert len(np.unique(sent)) == 1 << size
    labels = np.random.default_rng(size).integers(0, 1 << size, 500)
    assert np.allclose(sent[labels] * rms(size), [point_of(label, size) for label in labels], atol=1e-3)


@pytest.mark.parametrize("size", range(1, 16))
def test_the_demapper_finds_the_nearest_point_even_outside_the_constellation(size):
    points = run_block(LoadedMapper(bits=[size]), as_bits(range(1 << size), size)).ravel()
    received = 1.2 * noise_like(np.random.default_rng(size), (200, 1))
    nearest = np.abs(received - points).argmin(axis=1)
    assert np.array_equal(run_block(LoadedDemapper(bits=[size]), received), as_bits(nearest, size))


@pytest.mark.parametrize("tones", [2, 3, 4, 5, 6, 7, 40, 41])
def test_the_encoder_follows_its_equations_and_the_decoder_undoes_it(tones):
    rng = np.random.default_rng(tones)
    sizes = rng.integers(2, 16, tones).tolist()
    count = encoded(np.zeros(1000, int), sizes)[1]
    data = rng.integers(0, 2, (19, count), np.uint8)
    sent = check_block(WeiEncoder(bits=sizes), data)
    assert np.allclose(sent, [encoded(row, sizes)[0] for row in data], atol=1e-5)
    assert np.array_equal(check_block(WeiDecoder(bits=sizes), sent), data)
    assert tones < 5 or count == sum(sizes) - (tones + 1) // 2 - 4


@pytest.mark.parametrize("sizes", [[2] * 10, [3, 2, 5, 2, 2, 4], [2, 5, 2, 3, 2, 2, 3], [7, 2, 3], [5]])
def test_the_decoder_equals_a_search_of_every_codeword(sizes):
    rng = np.random.default_rng(len(sizes))
    count = encoded(np.zeros(100, int), sizes)[1]
    every = as_bits(range(1 << count), count)
    codewords = run_block(WeiEncoder(bits=sizes), every)
    gains, variances = noise_like(rng, (len(sizes),)), rng.uniform(0.1, 1.5, len(sizes))
    received = gains * codewords[rng.integers(0, len(every), 150)]
    received += np.sqrt(variances) * noise_like(rng, received.shape)
    best = (np.abs(received[:, None] - gains * codewords) ** 2 / variances).sum(axis=2).argmin(axis=1)
    known = described(received, gains=gains, noise=Noise((1.0,), profile=variances))
    assert np.array_equal(run_block(WeiDecoder(bits=sizes), known), every[best])


def test_the_free_distance_is_4_with_24_neighbours_and_512_at_5():
    """Count the moves on the endless grid that turn a codeword into another, and that begin in the first pair."""
    tones = 24
    sent = run_block(WeiEncoder(bits=2, tones=tones), np.eye(tones * 3 // 2 - 4, dtype=np.uint8))
    checks = np.eye(2 * tones, dtype=int)
    for codeword in sent.view(np.float32) < 0:  # the code is linear in its cosets; keep the checks that each row meets
        failing = np.flatnonzero(checks @ codeword % 2)
        checks[failing] ^= checks[failing[0]].copy()
    checks = checks[checks.any(axis=1)]
    syndromes = (checks.T @ (1 << np.arange(len(checks)))).reshape(tones, 2)
    moves = [(x, y) for x, y in itertools.product(range(-2, 3), repeat=2) if x * x + y * y <= 5]

    counts, states = np.zeros((6, 1 << len(checks)), np.int32), np.arange(1 << len(checks))
    counts[0, 0] = 1
    for tone, (of_x, of_y) in enumerate(syndromes):
        by_coset = {(x, y): counts[:, states ^ x * of_x ^ y * of_y] for x in (0, 1) for y in (0, 1)}
        counts = np.zeros_like(counts)
        for x, y in moves:
            counts[x * x + y * y :] += by_coset[x % 2, y % 2][: 6 - x * x - y * y]
        if tone == 1:
            counts[0] = 0
    assert counts[:, 0].tolist() == [0, 0, 0, 0, 24, 512]


def test_a_huge_sample_or_a_null_costs_only_the_bits_nearby():
    data = np.random.default_rng(1).integers(0, 2, (3, 546), np.uint8)
    received, gains = run_block(WeiEncoder(bits=6, tones=100), data), np.ones(100)
    received[:, 20], received[:, 50], gains[50] = 1e30, 0, 0
    wrong = run_block(WeiDecoder(bits=6, tones=100), described(received, gains=gains, noise=0.01)) != data
    assert not wrong[:, 330:].any()
    assert wrong.sum(axis=1).max() < 30


@pytest.mark.parametrize("parameters", [{}, {"bits": 4}, {"bits": [4], "tones": 2}, {"bits": [16]}, {"bits": []}])
def test_an_unclear_loading_is_refused(parameters):
    with pytest.raises(ValidationError):
        LoadedMapper(**parameters)


@pytest.mark.parametrize(("sizes", "cause"), [([4, 1], "2 to 15 bits"), ([2], "no room for data")])
def test_tones_too_small_for_the_trellis_code_are_refused(sizes, cause):
    with pytest.raises(InputError, match=cause):
        run_block(WeiEncoder(bits=sizes), np.zeros(8, np.uint8))
