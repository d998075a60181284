"""PAPR, EVM, capacity and achievable rate, against plain numpy."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import resample

import plcflow
from plcflow import Flowgraph, InputError, Llrs, Noise
from plcflow.blocks import Awgn, CapacityMeter, EvmMeter, Fir, OfdmDemodulator, OfdmModulator, PaprMeter, RateMeter
from plcflow.testing import check_block, described, run_block

TAPS = [0.9, 0.5j, -0.3, 0.1]


def gaussian(*shape, seed=1):
    return (np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] * 0.5**0.5).astype(np.complex64)


def papr_db(rows, power=None):
    powers = np.abs(rows).astype(float) ** 2
    return 10 * np.log10(powers.max(axis=1) / (power or powers.mean(axis=1)))


@pytest.mark.parametrize("oversampling", [1, 4])
def test_papr_is_that_of_a_zero_padded_transform_without_the_prefix(oversampling):
    items = gaussian(500, 3 * 64)
    meter = PaprMeter(oversampling=oversampling, probability=0.05)
    found = check_block([OfdmModulator(fft_size=64, prefix=16), meter], items)
    spectra = np.insert(items.reshape(-1, 64), [32] * 64 * (oversampling - 1), 0, axis=1)
    expected = papr_db(np.fft.ifft(spectra))
    np.testing.assert_allclose(found["values_db"], expected[:1000], atol=1e-4)
    np.testing.assert_allclose(found["ccdf"], (expected[:, None] > found["level_db"]).mean(axis=0), atol=1.1 / 1500)
    assert (found["symbols"], found["ccdf"][0], found["ccdf"][-1]) == (1500, 1, 0)
    assert [found["mean_papr_db"], found["max_papr_db"]] == pytest.approx([expected.mean(), expected.max()], abs=1e-4)
    assert found["papr_db"] == pytest.approx(np.quantile(expected, 0.95), abs=0.03)


@pytest.mark.parametrize("window", [15, 16])
def test_papr_of_real_windows_leaves_out_silence_and_a_last_part(window):
    rows = gaussian(9, window).real
    found = check_block(PaprMeter(window=window, oversampling=3), np.r_[np.zeros(window), rows.ravel(), 9.0])
    peaks = np.abs(resample(rows, 3 * window, axis=1)).max(axis=1)
    np.testing.assert_allclose(found["values_db"], 10 * np.log10(peaks**2 / (rows**2).mean(axis=1)), atol=1e-4)
    assert found["papr_db"] is None


def test_papr_over_the_streams_power_follows_the_closed_form_after_a_users_block():
    @plcflow.block
    def triple(x):
        return 3 * x

    graph = Flowgraph().add("source", "ArraySource", data=gaussian(20_000, 32)).add("own", triple)
    found = graph.add("m", PaprMeter(average="stream")).connect("source -> own -> m").run(workers=1)
    expected = 1 - (1 - np.exp(-(10 ** (found["m.level_db"][0] / 10)))) ** 32
    np.testing.assert_allclose(found["m.ccdf"][0], expected, atol=0.02)


def test_papr_asks_for_a_window_where_the_symbols_are_not_known():
    resampled = [OfdmModulator(fft_size=16, sample_rate=1e6), plcflow.blocks.Resampler(sample_rate=2e6), PaprMeter()]
    for chain, x in ((PaprMeter(), np.ones(8)), (resampled, gaussian(20, 16))):
        with pytest.raises(InputError, match="as window"):
            run_block(chain, x)


def ofdm_link(frame, **ofdm):
    graph = Flowgraph(stop={"max_frames": 400}, batch_frames=400)
    modulator = OfdmModulator(fft_size=16, prefix=4, first_carrier=-5, last_carrier=6, sample_rate=16e3, **ofdm)
    graph.add("source", "RandomBits", frame_bits=4 * frame).add("mapper", "Mapper", modulation="16qam")
    graph.add("tx", modulator).add("line", Fir(taps=TAPS)).add("noise", Awgn(variance=0.02))
    graph.add("rx", OfdmDemodulator(like=modulator))
    return graph.connect("source -> mapper -> tx -> line -> noise -> rx")


@pytest.mark.parametrize(("frame", "pad_frames"), [(24, True), (30, True), (30, False)])
def test_evm_of_each_carrier(frame, pad_frames):
    graph = ofdm_link(frame, pad_frames=pad_frames).add("m", EvmMeter, like="tx")
    graph.connect("rx -> m", "mapper -> m.reference")
    found, small = (graph.run(workers=1, buffer_size=size) for size in (None, 50))
    x, y = (each.reshape(-1, frame if pad_frames else 12) for each in graph.tap(["mapper", "rx"], frames=400).values())
    carriers, gains = np.arange(x.shape[1]) % 12, np.fft.fft(TAPS, 16)[np.arange(-5, 7)]
    errors, powers = (np.bincount(carriers, (np.abs(v) ** 2).sum(axis=0)) for v in (y / gains[carriers] - x, x))
    for results in (found, small):
        np.testing.assert_allclose(results["m.carrier_evm_percent"][0], 100 * np.sqrt(errors / powers), rtol=1e-4)
    np.testing.assert_allclose(found["m.carrier_evm_db"][0], 10 * np.log10(0.02 / np.abs(gains) ** 2), atol=0.6)
    assert found["m.evm_db"][0] == pytest.approx(10 * np.log10(errors.sum() / powers.sum()), abs=1e-3)
    assert found["m.frequency_hz"][0].tolist() == list(range(-5000, 7000, 1000))


def test_evm_with_a_stated_gain_counts_a_users_error_of_phase():
    @plcflow.block
    def turn(x):
        return x * np.exp(0.1j)

    graph = (
        Flowgraph(stop={"max_frames": 2})
        .add("source", "RandomSymbols", modulation="qpsk", frame_symbols=64)
        .add("own", turn)
    )
    graph.add("m", EvmMeter).connect("source -> own -> m", "source -> m.reference")
    found = [graph.run({"m.gain": gain}, workers=1)["m.evm_percent"][0] for gain in (1, None)]
    assert found == pytest.approx([200 * np.sin(0.05), 0], abs=1e-3)


def test_capacity_before_and_after_the_demodulator():
    graph = ofdm_link(12).add("before", CapacityMeter()).add("after", CapacityMeter(gap_db=3, max_bits=4))
    found = graph.connect("noise -> before", "rx -> after").run({"stop.max_frames": 1}, workers=1)
    snr = np.abs(np.fft.fft(TAPS, 16)[np.arange(-5, 7)]) ** 2 / 0.02
    assert found["before.capacity"][0] == pytest.approx(1000 * np.log2(1 + snr).sum())
    assert found["after.capacity"][0] == pytest.approx(800 * np.minimum(np.log2(1 + snr / 10**0.3), 4).sum())


def test_capacity_counts_the_distortion_of_a_users_block():
    @plcflow.block
    def squash(x):
        return 3 * x / (1 + np.abs(x))

    graph = ofdm_link(12).add("own", squash).add("own_rx", OfdmDemodulator, like="tx").add("m", CapacityMeter)
    x, y = graph.connect("noise -> own -> own_rx -> m").tap(["mapper", "own_rx"], frames=20_000).values()
    gains = np.mean(y * x.conj(), axis=0) / np.mean(np.abs(x) ** 2, axis=0)
    snr = np.abs(gains) ** 2 / np.mean(np.abs(y - gains * x) ** 2, axis=0)
    found = graph.run({"stop.max_frames": 1}, workers=1)
    assert (found["m.capacity"][0], found.warnings) == (pytest.approx(800 * np.log2(1 + snr).sum(), rel=0.01), [])


@pytest.mark.parametrize("max_bits", [None, 2.5, 0.1])
def test_water_filling_is_the_best_share_of_the_power(max_bits):
    gains, noise = np.array([2, 1, 0.5, 0.1, 1.5]), np.array([1, 0.5, 0.4, 1, 2])
    fields = {"gains": gains, "power": np.mean(gains**2), "noise": Noise((1.0,), profile=noise)}
    found = run_block(CapacityMeter(water_filling=True, max_bits=max_bits), described(gaussian(5), **fields))
    snr = gains**2 / noise
    best = minimize(
        lambda powers: -np.log2(1 + powers * snr).mean(),
        np.zeros(5),
        bounds=[(0, (2 ** (max_bits or 20) - 1) / each) for each in snr],
        constraints={"type": "ineq", "fun": lambda powers: 5 - powers.sum()},
        tol=1e-12,
    )
    assert found == {"bits_per_sample": pytest.approx(-best.fun, rel=1e-6)}


@pytest.mark.parametrize("size", [1e-3, 1, 300])
def test_the_rate_of_mismatched_llrs_is_their_best_over_scales(size):
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, (20, 500))
    right = size * (1 + rng.normal(size=bits.shape) * np.where(rng.random(bits.shape) < 0.02, 20, 0.5))
    found = check_block(RateMeter(symbol_bits=2), described(right * (1 - 2 * bits), kind=Llrs, sample_rate=1e3), bits)
    best = minimize_scalar(lambda s: np.logaddexp(0, -np.exp(s) * right / size).mean() / np.log(2), (-1, 1))
    assert found["information"] == pytest.approx(1 - best.fun, abs=5e-4)
    assert found["scale"] == pytest.approx(np.exp(best.x) / size, rel=0.01)
    assert found["unscaled_information"] == pytest.approx(1 - np.logaddexp(0, -right).mean() / np.log(2), abs=5e-4)
    assert [found["bits_per_symbol"], found["rate"]] == [2 * found["information"], 1e3 * found["information"]]


def test_the_rate_of_qpsk_is_one_bit_at_shannons_limit_for_binary_inputs():
    graph = Flowgraph(stop={"max_frames": 100}).add("source", "RandomBits", frame_bits=4096)
    graph.add("mapper", "Mapper", modulation="qpsk").add("noise", Awgn(snr_db=0.187))
    graph.add("demapper", "Demapper", like="mapper").add("m", RateMeter, like="mapper")
    found = graph.connect("source -> mapper -> noise -> demapper -> m", "source -> m.reference").run(workers=1)
    assert [found["m.bits_per_symbol"][0], found["m.scale"][0]] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize(("llr", "information"), [(0.0, 0), (-3.0, 0), (1e-3, 1), (3e38, 1)])
def test_the_rate_of_llrs_that_are_useless_or_never_wrong(llr, information):
    found = run_block(RateMeter(), described([[llr, -llr]], kind=Llrs), [[0, 1]])
    assert (found["information"], found["scale"]) == (pytest.approx(information, abs=1e-9), None)


def test_a_meter_draws_its_own_plot_in_a_sweep_with_no_counter():
    graph = Flowgraph(stop={"max_frames": 50}).add("source", "RandomSymbols", modulation="16qam", frame_symbols=8)
    found = graph.add("m", PaprMeter).connect("source -> m").run({"m.oversampling": [1, 2]}, workers=1)
    assert len(found.plot("m_ccdf").axes[0].lines) == 2
