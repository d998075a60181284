import itertools
import math

import numpy as np
import pytest
from pydantic import ValidationError

from plcflow import InputError
from plcflow.blocks import (
    Awgn,
    BitLoading,
    Channel,
    CodingGain,
    ColouredNoise,
    Fir,
    Gain,
    LoadedMapper,
    MeasuredChannel,
    MultipathChannel,
    OfdmModulator,
    RsEncoder,
    WeiEncoder,
)
from plcflow.testing import run_block

PAPER = {"carriers": 1024, "first_frequency": 0.5e6, "spacing": 19043, "mask_dbm_hz": -40, "noise_dbm_hz": -110}
LINE = MultipathChannel(preset="15-path")


class Listed(Channel):
    """A power gain for each whole number of hertz."""

    gains: list[float]

    def frequency_response(self, frequencies):
        return np.sqrt(self.gains)[np.asarray(frequencies, int)]


def loading_of(snr, **parameters):
    """Of carriers with this SNR at a mask of 0 dBm/Hz; one row for each user."""
    channels = [Listed(gains=row.tolist()) for row in np.atleast_2d(snr)]
    grid = {"carriers": np.shape(snr)[-1], "first_frequency": 0, "spacing": 1}
    return BitLoading(channel=channels, **grid, **{"mask_dbm_hz": 0, "noise_dbm_hz": 0} | parameters)


def by_carrier(found, name):
    return np.array(found[name], float)


def most_bits(snr, gaps_db, cost):
    """By trying every choice of sizes on one subset, with the energies of eq. 4. Each code in use costs some bits."""
    codes = len(snr)
    energy = {0: 0} | {b: (2**b - 1) * 10 ** (gap / 10) / codes**2 * np.sum(1 / snr) for b, gap in gaps_db.items()}
    choices = itertools.combinations_with_replacement(energy, codes)
    return max(sum(b - cost for b in bits if b) for bits in choices if sum(map(energy.get, bits)) <= 1)


@pytest.mark.parametrize("trellis", [False, True])
@pytest.mark.parametrize("spreading", [1, 2, 4, 8])
def test_the_loader_equals_exhaustive_search_for_any_gaps(spreading, trellis):
    rng = np.random.default_rng(spreading)
    for _ in range(25):
        sizes = rng.choice(np.arange(1 + trellis, 9), rng.integers(1, 6), replace=False)
        gaps_db, snr = {int(b): rng.uniform(0, 6) for b in sizes}, 10 ** rng.normal(rng.uniform(0, 3), 0.3, spreading)
        loading = loading_of(snr, spreading=spreading, gap_db=gaps_db, min_bits=1 + trellis, trellis=trellis)
        bits = loading._allocation.bits
        assert bits.sum() - trellis / 2 * np.count_nonzero(bits) == most_bits(snr, gaps_db, trellis / 2)
        assert trellis or run_block(loading)["bits_per_symbol"] == bits.sum()


@pytest.mark.parametrize("spreading", [1, 2, 4])
def test_the_papers_loop_equals_exhaustive_search_and_eq_3_for_one_gap(spreading):
    rng = np.random.default_rng(spreading)
    for _ in range(25):
        snr = 10 ** rng.normal(rng.uniform(0.5, 3), 0.3, spreading)
        found = run_block(loading_of(snr, spreading=spreading, min_bits=1, algorithm="paper"))["bits_per_symbol"]
        rate = math.log2(1 + spreading / np.sum(1 / snr) / 10**0.98)
        assert found == spreading * int(rate) + int(spreading * (2 ** (rate % 1) - 1))
        assert found == most_bits(snr, dict.fromkeys(range(1, 12), 9.8), 0)


@pytest.mark.parametrize("seed", range(12))
def test_any_loading_keeps_to_the_mask_and_gives_each_code_its_snr(seed):
    rng = np.random.default_rng(seed)
    for grouping, algorithm in itertools.product(["sorted", "adjacent", "swapped"], ["optimal", "paper"]):
        users, count, spreading = rng.integers(1, 4), rng.integers(16, 150), 1 << rng.integers(0, 5)
        gains = 10 ** rng.uniform(0, 7, (users, count)) * (rng.random((users, count)) > 0.1)
        mask_db, gaps_db, margin_db = rng.uniform(-15, 0, count), rng.uniform(0, 10, 16), rng.uniform(-1, 6)
        least = rng.integers(1, 5)
        most = rng.integers(least, 16)
        loading = loading_of(
            gains, mask_dbm_hz=list(enumerate(mask_db)), gap_db=dict(enumerate(gaps_db)), margin_db=margin_db,
            spreading=spreading, grouping=grouping, algorithm=algorithm, min_bits=least, max_bits=most,
        )  # fmt: skip
        found, taken = run_block(loading), []
        assert not np.any(by_carrier(found, "psd_dbm_hz") > mask_db + 1e-6)
        for user in np.flatnonzero(found.get("bits_per_user", [found["bits_per_symbol"]])):
            share = loading.share(user)
            burdens = 1 / (gains[user] * 10 ** (mask_db / 10))[share.carriers]
            wanted = (2.0**share.bits - 1) * 10 ** ((gaps_db[share.bits] + margin_db) / 10)
            assert np.allclose(share.energies / burdens.mean(axis=0), wanted)
            assert share.energies.mean(axis=0).max() <= 1 + 1e-12
            assert np.all((share.bits == 0) | (share.bits >= least) & (share.bits <= most))
            taken += share.carriers.ravel().tolist()
        assert len(set(taken)) == len(taken) == found["carriers_used"]


def test_swapping_carriers_never_loses_bits():
    rng, gained = np.random.default_rng(1), 0
    for _ in range(30):
        snr = 10 ** rng.uniform(0, 6, 100)
        plain, swapped = (
            run_block(loading_of(snr, spreading=8, max_bits=10, grouping=grouping))["bits_per_symbol"]
            for grouping in ("sorted", "swapped")
        )
        assert swapped >= plain
        gained += swapped > plain
    assert gained > 20


@pytest.mark.parametrize(("grouping", "empty"), [("sorted", [0, 2, 5]), ("adjacent", [2, 5, 10])])
def test_nulls_and_leftover_carriers_stay_empty(grouping, empty):
    snr = 1000.0 + np.arange(11)
    snr[[2, 5]] = 0
    found = run_block(loading_of(snr, spreading=4, grouping=grouping))
    assert [k for k, level in enumerate(found["psd_dbm_hz"]) if level is None] == empty
    assert found["bits_per_symbol"] == 2 * (4 * 6 + 2)  # 1005 / 9.55 is 1.66 times 2^6 - 1


@pytest.mark.parametrize(
    ("snr", "cause"),
    [(2.0, "too weak.* 3.0 dB at the mask, and 2 bits need 14.6 dB"), (0.0, "too weak.* no gain at all")],
)
def test_a_channel_too_weak_reports_zero_and_a_mapper_says_why(snr, cause):
    loading = loading_of(np.full(8, snr), spreading=4)
    found = run_block(loading)
    assert (found["bits_per_symbol"], found["carriers_used"], found["mask_used"]) == (0, 0, 0)
    with pytest.raises(InputError, match=cause):
        run_block(LoadedMapper(loading=loading), np.zeros(8, np.uint8))


def test_users_take_their_own_best_carriers_at_equal_rates():
    snr = np.array([[1e4] * 32 + [1e2] * 32, [1e2] * 32 + [1e4] * 32])
    found = run_block(loading_of(snr, spreading=4))
    assert found["user_per_carrier"] == [0] * 32 + [1] * 32
    assert found["bits_per_user"] == [320, 320]


def test_noises_add_whether_blocks_or_a_table():
    worst, hertz = ColouredNoise(preset="worst"), 0.5e6 + 19043 * np.arange(1024)
    table = [(0, -100), (20e6, -120)]
    found = run_block(BitLoading(**PAPER | {"noise_dbm_hz": table}, channel=LINE, noise=[worst, worst]))
    noise = 2 * 10 ** (worst.psd_dbm_hz(hertz) / 10) + 10 ** (-10 - hertz / 1e7)
    assert np.allclose(found["snr_db"], 10 * np.log10(1e-4 * np.abs(LINE.frequency_response(hertz)) ** 2 / noise))


@pytest.mark.parametrize("real", [True, False])
def test_sounding_a_link_agrees_with_the_formulas(real):
    band = {"first_carrier": 20, "last_carrier": 200} if real else {"first_carrier": -200, "last_carrier": 100}
    modulator = OfdmModulator(fft_size=512, prefix=400, real=real, sample_rate=25e6, **band)
    line, noise = MultipathChannel(preset="4-path"), ColouredNoise(a_dbm_hz=-130, b_db=10, c=-0.5)
    common = {"channel": line, "noise": noise, "mask_dbm_hz": [(0, -80), (20e6, -90)]}
    sounded = run_block(BitLoading(**common, modulator=modulator))
    hertz = sounded["frequency_hz"]
    ideal = run_block(BitLoading(**common, carriers=len(hertz), first_frequency=hertz[0], spacing=25e6 / 512))
    assert np.abs(by_carrier(sounded, "snr_db") - ideal["snr_db"]).max() < 0.3  # the noise filter is within 0.25 dB
    assert sounded["bit_rate"] == pytest.approx(sounded["bits_per_symbol"] * 25e6 / 912)


def test_any_blocks_can_be_sounded_and_a_short_prefix_costs_bits():
    def found(channel, prefix):
        modulator = OfdmModulator(fft_size=64, prefix=prefix, real=True, sample_rate=2e6)
        # -60 dBm/Hz over 1 MHz is 0.05 V² across 50 ohms.
        return run_block(BitLoading(modulator=modulator, channel=channel, noise=Awgn(variance=5e-6), mask_dbm_hz=-60))

    assert np.allclose(found(Gain(gain=0.1), 0)["snr_db"], 20)
    echo = Fir(taps=[1, 0, 0, 0, 0.5])
    assert found(echo, 0)["bits_per_symbol"] < 0.5 * found(echo, 4)["bits_per_symbol"]


def test_the_loss_for_parity_is_that_of_water_filling():
    found = run_block(loading_of(np.full(100, 1e3), outer_code=RsEncoder(n=240, k=224)))
    assert found["bits_per_symbol"] == pytest.approx(600 * 224 / 240)
    assert found["loss_db"] == pytest.approx(10 * math.log10((2**6 - 1) / (2**5.6 - 1)))


def test_carriers_outside_a_measurement_are_refused(flowgraphs):
    with pytest.raises(ValidationError, match=r"known from 1 to 30 MHz, but the carriers take 0\.5"):
        BitLoading(**PAPER, channel=MeasuredChannel(path=flowgraphs / "basics/synthetic.s2p"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"spreading": 12}, "power of two, such as 8 or 16"),
        ({"spreading": 0}, "greater than or equal to 1"),
        ({"spreading": 32, "carriers": 20}, "only 20 carriers"),
        ({"min_bits": 9, "max_bits": 8}, "more than max_bits"),
        ({"min_bits": 1, "trellis": True}, "at least 2 bits"),
        ({"gap_db": {1: 9.8}}, "lists no size"),
        ({"gap_db": "measured", "trellis": True}, "GapMeter"),
        ({"gap_db": "measured", "coding_gain": CodingGain()}, "leave out coding_gain"),
        ({"noise_dbm_hz": None}, "name a noise block"),
        ({"spacing": None}, "either a modulator"),
        ({"mask_dbm_hz": [(2e6, -40), (1e6, -50)]}, "must not fall"),
        ({"channel": MultipathChannel(preset="100m", normalize=True)}, "name the modulator"),
        ({"noise": Awgn(snr_db=10)}, "name the modulator"),
        ({"outer_code": LINE}, "n and k"),
    ],
)
def test_bad_parameters_are_refused_with_their_cause(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        BitLoading(**PAPER | {"channel": LINE} | changes)


def test_a_mapper_must_fit_its_loading():
    loading = loading_of(np.full(8, 1e3))
    with pytest.raises(ValidationError, match="LoadedMapper"):
        WeiEncoder(loading=loading)
    with pytest.raises(InputError, match="users count from 0"):
        run_block(LoadedMapper(loading=loading, user=1), np.zeros(8, np.uint8))
