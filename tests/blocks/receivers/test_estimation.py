import numpy as np
import pytest

import plcflow
from plcflow import InputError, blocks
from plcflow.blocks import (
    Awgn,
    ChannelEstimator,
    ClockOffset,
    Fir,
    FrequencyShift,
    Gain,
    OfdmDemodulator,
    OfdmModulator,
    OffsetTracker,
    PilotInserter,
)
from plcflow.testing import check_block, described, run_block, trace_block

COMPLEX = {"fft_size": 128, "prefix": 16, "first_carrier": -48, "last_carrier": 48, "mask": [0]}
REAL = {"fft_size": 256, "prefix": 30, "real": True, "first_carrier": 8, "last_carrier": 105, "mask": [40, 41]}
BLOCK, MOVING = {"block_symbols": 2}, {"block_symbols": 1, "comb": 12, "comb_shift": 2}
ECHOES = [0.9, 0, -0.4, 0.2]


def symbols(modulation, *shape):
    return np.random.default_rng(1).choice(blocks.Constellation.named(modulation).points, shape).astype(complex)


def link(grid, pilots, *line, **receiver):
    sender = [PilotInserter(**grid, **pilots), OfdmModulator(**grid, sample_rate=1e6), Fir(taps=ECHOES)]
    return [*sender, *line, OfdmDemodulator(**grid, advance=6, **receiver)]


@pytest.mark.parametrize("grid", [COMPLEX, REAL])
@pytest.mark.parametrize(("method", "pilots"), [("ls", BLOCK), ("lmmse", BLOCK), ("lmmse", MOVING)])
def test_the_variance_is_that_of_the_equalized_symbols(grid, method, pilots):
    sent = symbols("16qam", 150, 500)
    chain = [*link(grid, pilots, Awgn(snr_db=22)), ChannelEstimator(**grid, **pilots, method=method)]
    data, gains, variance, _ = check_block(chain, sent)
    assert np.mean(np.abs(data / gains - sent) ** 2 / variance) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    "block", [ChannelEstimator(**COMPLEX, **MOVING), OffsetTracker(**COMPLEX, **MOVING, modulation="qpsk")]
)
def test_neither_a_false_description_nor_the_level_changes_what_is_found(block):
    frames = run_block(link(COMPLEX, MOVING, Awgn(snr_db=10)), symbols("qpsk", 3, 880))
    plain, lied_to = run_block(block, frames), run_block(block, described(frames, gains=np.array([0, 5j]), noise=9.0))
    assert all(map(np.array_equal, plain, lied_to))
    for level in (1e-9, 1e9):
        assert np.allclose(run_block(block, frames * level)[1], plain[1] * (level if len(plain) > 2 else 1), 1e-3, 0)
    assert all(np.isfinite(each).all() for each in run_block(block, frames * 0))


@pytest.mark.parametrize("method", ["ls", "lmmse"])
def test_the_noise_is_found_on_each_carrier_beside_a_narrowband_interferer(method):
    rng, pilots = np.random.default_rng(2), {"block_symbols": 4}
    frames = run_block(link(COMPLEX, pilots), symbols("qpsk", 200, 96)).reshape(200, 5, 96)
    true = np.full(96, 0.01)
    true[[30, 31, 70]] = 10
    frames = frames + (true / 2) ** 0.5 * rng.normal(size=(*frames.shape, 2)).view(complex)[..., 0]
    estimator = ChannelEstimator(**COMPLEX, **pilots, method=method, delays=(-6, 10))
    _, gains, _, noise = check_block(estimator, frames.reshape(200, -1))
    assert np.abs(10 * np.log10(np.median(noise, axis=0) / true)).max() < 1.5
    if method == "lmmse":  # the neighbours then give the gain where the interferer lies
        assert np.var(gains[:, 70]) < 0.01


def test_a_window_follows_a_channel_that_changes_within_a_frame():
    pilots, sent = {"block_symbols": 1, "block_every": 2}, symbols("qpsk", 2, 96 * 5)
    frames = run_block(link(COMPLEX, pilots), sent).reshape(2, 8, 96) * np.repeat([1, 2j, -0.5], 3)[:8, None]
    estimator = ChannelEstimator(**COMPLEX, **pilots, window=3, delays=(0, 8))
    data, gains, _, _ = run_block(estimator, frames.reshape(2, -1))
    assert np.abs(data / gains - sent).max() < 1e-3


def test_least_squares_draws_its_lines_along_the_band_whatever_the_order_of_the_carriers():
    grid = {"fft_size": 16, "carriers": [1, 15, 14, 2, 0, 13, 3], "pilot_carriers": [2, -2]}
    line = 5 + 1j * np.array([1, -1, -2, 2, 0, -3, 3])
    frames = run_block(PilotInserter(**grid), np.ones((1, 5))) * line
    assert np.allclose(run_block(ChannelEstimator(**grid, method="ls", variance=0), frames)[1], np.delete(line, [2, 3]))


@pytest.mark.parametrize(
    ("grid", "pilots", "modulation", "decides"),
    [
        (REAL, MOVING, "qpsk", False),
        (REAL, BLOCK, "16qam", True),
        (REAL, {"block_symbols": 1}, "8psk", True),
        (COMPLEX, {"comb": 4}, "qpsk", False),
        (COMPLEX, {"block_symbols": 1, "block_every": 4}, "bpsk", True),
        (COMPLEX, BLOCK, "64qam", True),
    ],
)
def test_the_offsets_of_a_real_clock_and_carrier_are_found_and_undone(grid, pilots, modulation, decides):
    sent, offset = symbols(modulation, 1, 96 * 40), 0 if grid is REAL else 0.012
    line = [FrequencyShift(frequency=offset * 1e6 / 128)] * bool(offset) + [ClockOffset(ppm=150), Awgn(snr_db=30)]
    tracker = OffsetTracker(**grid, **pilots, modulation=modulation if decides else None, max_offset=0.05)
    chain = [*link(grid, pilots, *line, tail="drop"), tracker]
    found = trace_block(chain, sent).metrics
    assert (found["ppm"], found.get("offset", 0)) == (pytest.approx(150, abs=1), pytest.approx(offset, abs=1e-4))
    data, gains, _, _ = check_block([*chain, ChannelEstimator(**grid, **pilots)], sent)
    assert np.mean(np.abs(data / gains - sent) ** 2) < 0.005


def test_decisions_sharpen_the_tracker_even_where_many_are_wrong():
    def spread(modulation):
        chain = [*link(REAL, BLOCK, Awgn(esn0_db=7)), OffsetTracker(**REAL, **BLOCK, modulation=modulation)]
        return np.sqrt(np.mean(check_block(chain, symbols("qpsk", 40, 96 * 14))[1][:, 1] ** 2))

    assert spread("qpsk") < spread(None) / 10


@pytest.mark.parametrize(
    ("block", "length", "cause"),
    [
        (ChannelEstimator(**COMPLEX, comb=8), 1, "12 pilots are too few to tell the noise"),
        (ChannelEstimator(**COMPLEX, **BLOCK, window=2), 4, "from symbol 2 on has no pilots"),
        (OffsetTracker(**COMPLEX, block_symbols=1), 4, "too few carriers have two pilots"),
        (OffsetTracker(**COMPLEX, block_symbols=1, block_every=9), 20, "only up to 0.0444 spacings"),
        (OffsetTracker(**REAL, **BLOCK, max_ppm=0), 4, "nothing to look for"),
        (OffsetTracker(**COMPLEX, comb=4, max_ppm=1e4), 400, "the search too large"),
    ],
)
def test_pilots_that_cannot_show_what_is_asked_are_refused(block, length, cause):
    with pytest.raises(InputError, match=cause):
        run_block(block, np.ones((1, 96 * length), complex))


def test_pilots_too_sparse_for_the_delays_are_warned_of():
    warnings = trace_block(ChannelEstimator(**COMPLEX, comb=16), np.ones((1, 96 * 4), complex)).warnings
    assert "too far apart for a channel of 17 delays" in warnings[0]


def test_an_estimate_that_nothing_uses_is_warned_of(flowgraphs, write):
    text = (flowgraphs / "basics/estimation.yaml").read_text().replace("- ls_estimator.gains", "# ")
    graph = plcflow.load(write("link.yaml", text))
    (warning,) = graph.check()["warnings"]
    assert "ls_estimator: its gains go nowhere" in warning


def test_a_gain_before_the_pilots_is_found_as_a_part_of_the_channel():
    sent = symbols("qpsk", 1, 96)
    data, gains, _, _ = run_block([Gain(gain=-3j), *link(REAL, BLOCK), ChannelEstimator(**REAL, **BLOCK)], sent)
    assert np.abs(data / gains - sent).max() < 1e-3


def test_in_the_shipped_link_lmmse_lies_between_ideal_knowledge_and_least_squares(flowgraphs):
    graph = plcflow.load(flowgraphs / "basics/estimation.yaml")
    results = graph.run({"sweep": {"ebn0_db": [17]}, "stop": {"max_frames": 100}}, workers=1).to_dict()
    ideal, lmmse, ls = (results["points"][0]["metrics"][name]["ber"] for name in ("ideal", "lmmse", "ls"))
    assert 0 < ideal < lmmse < ls / 3
    assert not results["warnings"]
