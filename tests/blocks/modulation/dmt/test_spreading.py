import numpy as np
import pytest
from pydantic import ValidationError
from scipy.linalg import hadamard

from plcflow import InputError, Noise
from plcflow.blocks import (
    BitLoading,
    HadamardDespreader,
    HadamardSpreader,
    LoadedDemapper,
    LoadedMapper,
    MultipathChannel,
    OneTapEqualizer,
)
from plcflow.testing import check_block, described, run_block, trace_block


def normals(seed, *shape):
    return np.random.default_rng(seed).normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


@pytest.fixture(scope="module")
def loading():
    """With leftover carriers, and subsets that use few of their codes."""
    grid = {"carriers": 70, "first_frequency": 0.5e6, "spacing": 250e3}
    line = MultipathChannel(preset="15-path")
    return BitLoading(channel=line, **grid, mask_dbm_hz=-40, noise_dbm_hz=-110, spreading=8, grouping="swapped")


@pytest.mark.parametrize("length", [1, 2, 16, 128])
def test_spreading_is_the_hadamard_matrix(length):
    tones = normals(length, 5, 3 * length)
    wanted = tones.reshape(-1, length) @ hadamard(length) / length**0.5
    assert np.allclose(check_block(HadamardSpreader(spreading=length), tones), wanted.reshape(5, -1), atol=1e-5)


def test_zero_forcing_leaves_each_code_the_mean_noise_of_its_subset():
    tones, gains, variances = normals(1, 4000, 8), normals(2, 8), np.linspace(0.01, 0.1, 8)
    received = gains * run_block(HadamardSpreader(spreading=4), tones) + np.sqrt(variances) * normals(3, 4000, 8)
    known = described(received, gains=gains, noise=Noise((1.0,), profile=variances))
    trace = trace_block(HadamardDespreader(spreading=4), known)
    wanted = np.repeat((variances / np.abs(gains) ** 2).reshape(2, 4).mean(axis=1), 4)
    assert np.allclose(trace.streams["out"].item_noise(), wanted)
    assert np.allclose(np.mean(np.abs(trace.outputs["out"] - tones) ** 2, axis=0), wanted, rtol=4 / 4000**0.5)


def test_a_null_loses_its_share_of_each_code_and_gives_no_nan():
    tones, gains = normals(1, 4000, 4), np.array([1, 0, 2, 1])
    received = described(gains * run_block(HadamardSpreader(spreading=4), tones), gains=gains, power=1.5)
    trace = trace_block(HadamardDespreader(spreading=4), received)
    assert trace.streams["out"].noise_power == pytest.approx(0.25)
    assert np.mean(np.abs(trace.outputs["out"] - tones) ** 2) == pytest.approx(0.25, rel=4 / 4000**0.5)


def test_loaded_carriers_have_their_planned_power_and_are_uncorrelated(loading):
    found, mapper = run_block(loading), LoadedMapper(loading=loading)
    data = np.random.default_rng(1).integers(0, 2, (4000, int(found["bits_per_symbol"])), np.uint8)
    carriers = run_block([mapper, HadamardSpreader(like=mapper)], data)
    planned = np.nan_to_num(10 ** (np.array(found["psd_dbm_hz"], float) / 10 + 4))
    assert not planned.all()
    assert np.abs(carriers.conj().T @ carriers / 4000 - np.diag(planned)).max() < 4.5 / 4000**0.5


@pytest.mark.parametrize("before", [[], [OneTapEqualizer()]])
def test_the_receiver_follows_the_hopping_codes_at_any_buffer_size(loading, before):
    mapper = LoadedMapper(loading=loading)
    data = np.random.default_rng(1).integers(0, 2, (21, int(run_block(loading)["bits_per_symbol"])), np.uint8)
    chain = [HadamardSpreader(like=mapper), *before, HadamardDespreader(like=mapper), LoadedDemapper(like=mapper)]
    assert np.array_equal(check_block([mapper, *chain], data), data)


def test_bad_spreading_is_refused():
    with pytest.raises(ValidationError, match="power of two"):
        HadamardSpreader(spreading=6)
    with pytest.raises(ValidationError, match="either a loading or spreading"):
        HadamardDespreader()
    with pytest.raises(InputError, match="repeat every 3"):
        run_block(HadamardDespreader(spreading=4), described(np.ones((3, 4)), gains=np.array([1, 2, 3])))
