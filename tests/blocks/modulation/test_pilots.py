import numpy as np
import pytest

import plcflow
from plcflow import InputError, blocks
from plcflow.blocks import Awgn, Fir, Gain, Mapper, OfdmDemodulator, OfdmModulator, PilotInserter, PilotRemover
from plcflow.testing import check_block, described, run_block, trace_block

GRID = {"fft_size": 64, "prefix": 8, "real": True, "first_carrier": 3, "last_carrier": 30, "mask": [10, 11]}
LAYOUTS = [
    {"block_symbols": 2},
    {"block_symbols": 1, "block_every": 2, "boost_db": 4},
    {"comb": 12, "comb_offset": 5, "comb_shift": 2, "boost_db": 6},
    {"pilot_carriers": [29, 4], "block_symbols": 1, "boost_db": -3},
]


def places(items, **pilots):
    return run_block(PilotInserter(**pilots, pilot_values=[9]), np.zeros((1, items)))[0] == 9


def test_a_moving_comb_counts_only_the_carriers_in_use_and_wraps_around():
    found = places(23 * 15, **GRID, block_symbols=2, comb=12, comb_offset=5, comb_shift=2).reshape(17, 26)
    assert found[:2].all()
    for t, row in enumerate(found[2:]):
        assert set(np.flatnonzero(row)) == {(5 + 12 * i + 2 * t) % 26 for i in range(3)}


def test_the_default_pilots_are_pairs_of_bits_from_a_shift_register():
    pilots = run_block(PilotInserter(fft_size=16, block_symbols=1), np.ones((1, 16)))[0, :16]
    state, bits = 0x4A80, []
    for _ in range(32):
        bits.append((state >> 14 ^ state >> 13) & 1)
        state = state << 1 | bits[-1]
    assert np.allclose(pilots.view(np.float32), (1 - 2 * np.array(bits)) * 0.5**0.5)


def test_block_pilots_come_again_and_named_pilots_lie_on_their_bins():
    assert places(20, fft_size=4, block_symbols=1, block_every=2)[::4].tolist() == [1, 0, 0, 1, 0, 0, 1, 0]
    grid = {"fft_size": 16, "first_carrier": -6, "last_carrier": 6, "mask": [0]}
    chain = [PilotInserter(**grid, pilot_carriers=[-5, 3], pilot_values=[1, 2j]), OfdmModulator(**grid)]
    expected = np.zeros(16, complex)
    expected[[-5, 3]] = 1, 2j
    assert np.allclose(np.fft.fft(run_block(chain, np.zeros((1, 10)))[0], norm="ortho"), expected, atol=1e-6)


@pytest.mark.parametrize("pilots", LAYOUTS)
@pytest.mark.parametrize("shape", [(6, 101), (606,)])
def test_the_data_come_back_in_their_own_frames(pilots, shape):
    data, given = (
        np.random.default_rng(1).normal(size=shape),
        GRID | pilots | ({"items": 101} if len(shape) == 1 else {}),
    )
    chain = [PilotInserter(**given), OfdmModulator(**GRID), OfdmDemodulator(**GRID), PilotRemover(**GRID, **pilots)]
    assert np.allclose(check_block(chain, data), data, atol=1e-5)


@pytest.mark.parametrize("pilots", LAYOUTS)
def test_without_a_note_whole_symbols_give_the_layout(pilots):
    data = np.arange(26 * 23 * 24.0)[None]
    frames = run_block(PilotInserter(**GRID, **pilots), data)
    assert np.array_equal(run_block(PilotRemover(**GRID, **pilots), frames), data)


@pytest.mark.parametrize("pilots", LAYOUTS)
def test_eb_counts_the_pilots_and_the_data_are_described_as_they_arrive(pilots):
    bits = np.random.default_rng(2).integers(0, 2, (1500, 400))
    mapper = [Mapper(modulation="qpsk"), Gain(gain=2j)]
    line = [*mapper, PilotInserter(**GRID, **pilots), OfdmModulator(**GRID), Fir(taps=[1, 0.6, -0.3])]
    eb = np.sum(run_block(line, bits).astype(float) ** 2) / bits.size
    noisy = trace_block([*line, Awgn(ebn0_db=10)], bits).streams["out"]
    assert 10 * np.log10(eb / (2 * noisy.noise_power)) == pytest.approx(10, abs=0.1)

    trace = trace_block([*line, Awgn(ebn0_db=10), OfdmDemodulator(**GRID), PilotRemover(**GRID, **pilots)], bits)
    told, signal = trace.streams["out"], run_block(mapper[0], bits)
    signal = signal * np.resize(told.item_gains(), 200)
    assert np.mean(np.abs(signal) ** 2) == pytest.approx(told.power, rel=1e-4)
    assert np.mean(np.abs(trace.outputs["out"] - signal) ** 2) == pytest.approx(told.noise_power, rel=0.02)
    assert told.info_bits == pytest.approx(2)


def test_pilots_that_crowd_into_the_prefix_still_count_rightly_in_eb():
    graph = plcflow.Flowgraph()
    grid = {"fft_size": 16, "prefix": 4}
    values = np.exp(2j * np.pi * np.arange(16) / 16).tolist()  # one pulse, on the symbol's last sample
    chain = {
        "source": blocks.RandomBits(frame_bits=32),
        "mapper": Mapper(modulation="qpsk"),
        "pilots": PilotInserter(**grid, block_symbols=1, pilot_values=values),
        "modulator": OfdmModulator(**grid),
        "noise": Awgn(ebn0_db=0),
    }
    for name, block in chain.items():
        graph.add(name, block)
    graph.connect(" -> ".join(chain))
    taps = graph.tap(["modulator", "noise"], frames=4000)
    assert np.var(taps["noise"] - taps["modulator"]) == pytest.approx((32 + 20) / 32, rel=0.02)


def test_noise_and_gains_before_the_pilots_stay_on_their_own_items():
    data = described(np.ones((1, 4), complex), gains=np.array([1.0, 2.0]), power=2.5, noise=0.5)
    pilots = {"fft_size": 3, "pilot_carriers": [1]}
    assert trace_block(PilotInserter(**pilots), data).streams["out"].item_noise().tolist() == [0.5, 0, 0.5] * 2
    back = trace_block([PilotInserter(**pilots), PilotRemover(**pilots)], data).streams["out"]
    assert (back.item_gains().tolist(), back.noise_power, back.power) == ([1, 2, 1, 2], 0.5, pytest.approx(2.5))


@pytest.mark.parametrize(
    ("pilots", "cause"),
    [
        ({}, "there are no pilots"),
        ({"comb": 27}, "does not fit 26 carriers"),
        ({"comb": 4, "comb_offset": 26}, "the carriers in use are 0 to 25"),
        ({"pilot_carriers": [10]}, "bin 10 of pilot_carriers is not among"),
        ({"pilot_carriers": [-60]}, "bin -60 of pilot_carriers is not among"),
        ({"pilot_carriers": [4, 4]}, "is there twice"),
        ({"pilot_carriers": [*range(3, 10), *range(12, 31)]}, "leaves none for data"),
        ({"pilot_carriers": [4], "comb": 4}, "either comb or pilot_carriers"),
        ({"comb": 4, "block_every": 3}, "there are none"),
        ({"block_symbols": 1, "comb_shift": 1}, "need a comb"),
        ({"comb": 4, "pilot_values": [1, 0]}, "a pilot's size"),
    ],
)
def test_pilots_that_do_not_fit_are_refused(pilots, cause):
    with pytest.raises(ValueError, match=cause):
        PilotInserter(**GRID, **pilots)


def test_frames_and_carriers_that_do_not_match_are_refused_or_warned_of():
    pilots, data = PilotInserter(**GRID, comb=4), np.ones((1, 19))
    with pytest.raises(InputError, match="its carriers differ from the modulator's"):
        run_block([pilots, OfdmModulator(fft_size=64)], data)
    with pytest.raises(InputError, match="Give items"):
        run_block(pilots, data[0])
    with pytest.raises(InputError, match="frames of 52, which its pilots do not fit"):
        run_block(PilotRemover(**GRID, block_symbols=2), np.ones((1, 52), complex))
    with pytest.raises(InputError, match="the most is 4194304"):
        run_block(PilotInserter(**GRID, block_symbols=1 << 22), data)
    assert "differ from the PilotInserter's" in trace_block([pilots, PilotRemover(**GRID, comb=5)], data).warnings[0]
