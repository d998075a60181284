"""What comes out: the samples of fixed and varying channels, the appliances' noise, and their descriptions."""

import re

import numpy as np
import pytest
from scipy.signal import welch

import plcflow
from plcflow import Block, Samples, blocks
from plcflow.blocks import Awgn, BitLoading, OfdmDemodulator, OfdmModulator, RandomWiringChannel
from plcflow.testing import check_block, described, run_block, trace_block

LOSSLESS = {"l": 250e-9, "c": 100e-12}
TEE = [("a", "j", 9, "indoor-2.5"), ("j", "b", 14, "indoor-2.5"), ("j", "s", 6, "indoor-1.5")]
RESONANT = {"resonant": {"r": 900, "q": 6, "frequency": 7e6}}
SWITCH = {"r": 1000, "switches": {"to": 40, "between_degrees": [30, 90]}}
SWING = {"r": 50, "swings": {"to": 650, "phase_degrees": 15}}
RATE, QUICK = 40e6, {"mains_frequency": 1e4}  # half a cycle is 2000 samples


def white(count, kind=float, seed=1, **fields):
    values = np.random.default_rng(seed).normal(size=(2, count))
    return described(values[0] if kind is float else (values[0] + 1j * values[1]) / 2**0.5, sample_rate=RATE, **fields)


@pytest.mark.parametrize(
    ("rate", "centre", "tones"),
    [(400e3, None, [10e3, 63e3, 150e3]), (250e6, None, [1e6, 47e6, 100e6]), (20e6, 86e6, [78e6, 86e6, 93e6])],
)
def test_a_tone_from_10_khz_to_100_mhz_meets_the_response(wired, rate, centre, tones):
    line = wired(TEE, {"s": {"series": {"r": 2, "l": 1e-6, "c": 1e-7}}}, centre_frequency=centre)
    for tone in tones:
        turning = np.exp(2j * np.pi * (tone - (centre or 0)) / rate * np.arange(30_000))
        trace = trace_block(line, described(turning if centre else turning.real, sample_rate=rate))
        expected = turning * line.frequency_response(tone) * np.exp(2j * np.pi * tone * line.first_arrival)
        error = trace.outputs["out"] - (expected if centre else expected.real)
        assert np.abs(error[10_000:20_000]).max() < 0.01 * abs(expected[0])
        assert not trace.warnings


@pytest.mark.parametrize(
    ("load", "degrees", "ohms"),
    [(SWITCH, 30, 40), (SWITCH, 90, 1000), (SWITCH, 240, 40), (SWITCH, -10, 1000), (SWING, 15, 350), (SWING, 165, 50)],
)
def test_a_frozen_channel_equals_the_fixed_one(wired, load, degrees, ohms):
    fixed = trace_block(wired(TEE, {"s": ohms}), white(3000))
    frozen = trace_block(wired(TEE, {"s": load}, frozen_degrees=degrees), white(3000))
    np.testing.assert_array_equal(frozen.outputs["out"], fixed.outputs["out"])
    np.testing.assert_allclose(frozen.streams["out"].response, fixed.streams["out"].response, atol=1e-12)
    assert not frozen.streams["out"].noise
    # Mains that all but stand still go the whole way of a varying channel, through its cross-fades.
    slow = run_block(wired(TEE, {"s": load}, phase_degrees=degrees + 1e-6, mains_frequency=1e-9), white(3000))
    assert np.std(slow - fixed.outputs["out"]) < (0.01 if load is SWING else 1e-6) * np.std(slow)


def test_a_varying_resistor_gives_its_closed_form_at_each_sample(wired):
    line = wired([("a", "b", 0, LOSSLESS)], {"b": [SWITCH, SWING]}, phase_degrees=10.01, **QUICK)
    degrees = 10.01 + 360 * 1e4 / RATE * np.arange(5000)
    siemens = np.where((degrees % 180 >= 30) & (degrees % 180 < 90), 1 / 40, 1 / 1000)
    siemens += 1 / (50 + 600 * np.abs(np.sin(np.radians(degrees + 15))))
    gains = 2 / (2 + 50 * siemens)
    trace = trace_block(line, described(np.ones(5000), sample_rate=RATE))
    np.testing.assert_allclose(trace.outputs["out"], gains, rtol=0.0101)
    assert line.frequency_response(1e6) == pytest.approx(gains[:4000].mean(), rel=0.005)
    assert trace.metrics["variation_db"] == pytest.approx(
        20 * np.log10(gains[:4000].std() / gains[:4000].mean()), abs=0.2
    )


@pytest.mark.parametrize(("kind", "length"), [(float, None), (complex, None), (float, 5)])
def test_a_varying_noisy_channel_ignores_the_buffer_size(wired, kind, length):
    loads = {"s": [SWING | {"noise_dbm_hz": -70}, {"series": {"r": 9, "l": 2e-6, "c": 1e-8}}], "j": SWITCH}
    line = wired(TEE, loads, length=length, **QUICK)
    check_block(line, white(4500, kind))
    check_block(line, described(white(21_000, kind).data.reshape(30, 700), sample_rate=RATE))


def test_each_batch_starts_anywhere_in_the_cycle_unless_told_and_then_a_short_one_warns(wired):
    ones, cables = described(np.ones(4), sample_rate=RATE), [("a", "b", 0, LOSSLESS)]
    switched = [run_block(wired(cables, {"b": SWITCH}), ones, seed=seed)[0] < 0.8 for seed in range(90)]
    assert 15 < sum(switched) < 45
    assert "only part of the cycle" in trace_block(wired(cables, {"b": SWITCH}, phase_degrees=0), ones).warnings[0]


@pytest.mark.parametrize(("kind", "normalize"), [(float, False), (complex, True)])
def test_the_description_of_a_varying_channel_is_true_of_its_samples(wired, kind, normalize):
    line = wired(TEE, {"s": SWING, "j": SWITCH | {"noise_dbm_hz": -75}}, normalize=normalize, **QUICK)
    sent = white(200_000, kind)
    trace = trace_block([Awgn(variance=0.1), line], sent)
    out, stream = trace.outputs["out"], trace.streams["out"]
    steady = np.convolve(sent.data, stream.response)[stream.precursors :][: len(out)]
    rest = out - steady
    assert abs(np.vdot(steady, rest)) < 0.01 * np.vdot(steady, steady).real
    assert np.var(steady) == pytest.approx(stream.power, rel=0.02)
    assert np.var(rest) == pytest.approx(stream.noise_power, rel=0.02)
    assert (stream.power == pytest.approx(1)) == normalize
    on_bins = np.mean(np.abs(np.fft.fft(rest.reshape(-1, 64), norm="ortho")) ** 2, axis=0)
    np.testing.assert_allclose(on_bins, sum(noise.spectrum(64) for noise in stream.noise), rtol=0.12)


@pytest.mark.parametrize("real", [True, False])
def test_each_carrier_is_told_its_mean_gain_and_the_variance_about_it(wired, real):
    ofdm = {"fft_size": 64, "prefix": 48, "real": real, "carriers": [3, 4, 5, 9, 14, 15, 20, 27]}
    rng, line = np.random.default_rng(2), wired(TEE, {"s": SWITCH}, mains_frequency=RATE / 2 / (112 * 600))
    items = np.exp(0.5j * np.pi * rng.integers(4, size=(1200, 8)))
    trace = trace_block([OfdmModulator(**ofdm, sample_rate=RATE), line, OfdmDemodulator(**ofdm)], items)
    ratios, stream = trace.outputs["out"] / items, trace.streams["out"]
    np.testing.assert_allclose(ratios.mean(axis=0), stream.item_gains(), rtol=0.01)
    np.testing.assert_allclose(ratios.var(axis=0), stream.item_noise(), rtol=0.06)


def test_an_appliance_alone_with_a_receiver_delivers_its_stated_noise(wired):
    noisy = {"series": {"r": 7, "l": 1e-6}, "noise_dbm_hz": -90}
    line = wired([("a", "b", 0, LOSSLESS)], {"b": noisy}, transmitter_impedance=1e9)
    trace = trace_block(line, described(np.zeros(100_000), sample_rate=RATE))
    assert np.var(trace.outputs["out"]) == pytest.approx(1e-12 * RATE / 2 * 50, rel=0.02)  # watts a hertz, in volts²
    unit = wired([("a", "b", 0, LOSSLESS)], {"b": noisy}, transmitter_impedance=1e9, unit_dbm_hz=-70)
    assert trace_block(unit, white(8, complex)).streams["out"].noise_power == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("kind", [float, complex])
def test_noise_reaches_the_receiver_as_a_modem_in_the_appliances_place_would(wired, kind):
    ring = [*TEE, ("s", "k", 11, "indoor-4"), ("k", "b", 5, "indoor-4"), ("k", "t", 3, "indoor-4")]
    loads = {"s": {"r": 50, "noise_dbm_hz": [[0, -80], ["40 MHz", -100]]}, "t": {"r": 50, "noise_dbm_hz": -88}}
    trace = trace_block(wired(ring, loads), described(np.zeros(400_000, kind), sample_rate=RATE))
    out = trace.outputs["out"]
    f, found = welch(out, RATE, nperseg=256, detrend=False, return_onesided=kind is float)
    f += 0 if kind is float else RATE / 2

    def from_a_modem(node, other):
        return np.abs(wired(ring, {"a": 50, other: 50}, transmitter=node).frequency_response(f)) ** 2

    expected = 10 ** (-8 - f / 20e6) * from_a_modem("s", "t") + 10**-8.8 * from_a_modem("t", "s")
    inner = (f > 1e6) & (f < f.max() - 1e6)
    assert np.abs(10 * np.log10(found / 50 * 1e3 / expected)[inner]).max() < 0.5
    assert np.var(out) == pytest.approx(trace.streams["out"].noise_power, rel=0.02)
    reported = np.interp(trace.metrics["frequencies"], np.sort(f), 10 * np.log10(expected[np.argsort(f)]))
    assert np.median(np.abs(reported - trace.metrics["noise_dbm_hz"])) < 0.05


def test_noise_that_switches_comes_in_bursts_and_is_described_as_a_mixture(wired):
    load = {"r": 100, "switches": {"between_degrees": [-18, 18], "noise_dbm_hz": -60}}
    trace = trace_block(
        wired(TEE, {"s": load}, phase_degrees=0, **QUICK), described(np.zeros(200_000), sample_rate=RATE)
    )
    cycles, (weights, variances) = trace.outputs["out"].reshape(-1, 2000), trace.streams["out"].noise_mixture()
    assert not cycles[:, 201:1799].any()
    np.testing.assert_allclose(weights, [0.8, 0.2])
    np.testing.assert_allclose(variances, [0, np.var(cycles[:, np.r_[:200, 1800:2000]])], rtol=0.04)


@pytest.mark.parametrize("load", [{"r": 200, "noise_dbm_hz": -80}, {"r": 900, "swings": {"to": 1000}}])
def test_a_loading_counts_the_channels_own_noise_with_or_without_a_modulator(wired, load):
    common = {"channel": wired(TEE, {"s": load}), "mask_dbm_hz": -50, "noise_dbm_hz": -150}
    modulator = OfdmModulator(fft_size=512, prefix=256, real=True, first_carrier=20, last_carrier=200, sample_rate=RATE)
    sounded = run_block(BitLoading(**common, modulator=modulator))
    ideal = run_block(BitLoading(**common, carriers=181, first_frequency=20 * RATE / 512, spacing=RATE / 512))
    np.testing.assert_allclose(ideal["snr_db"], sounded["snr_db"], atol=1)
    assert np.median(np.subtract(ideal["gain_db"], ideal["snr_db"])) > -70  # the floor alone would leave -100


class Halve(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, x):
        return x.scaled(0.5)

    def work(self, x):
        return x / 2


def test_it_stands_beside_a_users_block_and_after_itself(wired):
    first, second = (wired(TEE, {"s": RESONANT | {"noise_dbm_hz": -70}}) for _ in range(2))
    chain = [Halve(), first, Halve(), second]
    stream = trace_block(chain, white(8)).streams["out"]
    assert np.var(run_block(chain, white(200_000))) == pytest.approx(stream.power + stream.noise_power, rel=0.02)


def test_the_homeplug_modem_carries_a_file_through_a_house_with_a_swinging_motor(flowgraphs, write):
    house = flowgraphs / "wiring/networks/house.yaml"
    line = (
        f"{{type: WiringChannel, network: {house}, transmitter: hall, receiver: kitchen, params: {{appliance: motor}}}}"
    )
    text = (flowgraphs / "homeplug/transfer.yaml").read_text()
    text = text.replace("{type: MeasuredChannel, path: $channel_file}", line)
    for name in ("transmitter", "receiver"):
        text = text.replace(f"{name}.yaml", str(flowgraphs / f"homeplug/{name}.yaml"))
    sent = write("message.txt", np.random.default_rng(1).bytes(12_000))  # longer than half a mains cycle
    results = plcflow.load(write("g.yaml", text), {"output": "copy"}).run(workers=1)
    assert sent.with_name("copy").read_bytes() == sent.read_bytes()
    assert results["channel.variation_db"][0] > -25
    assert not results.warnings


HOUSES = """
blocks:
  source: {type: RandomSymbols, modulation: qpsk, frame_symbols: 64}
  line:   {type: RandomWiringChannel, sample_rate: 30 MHz, circuits: 2, sockets: 2}
  noise:  {type: Awgn, variance: 1e-4}
  limit:  {type: CapacityMeter}
connections: [source -> line -> noise -> limit]
batch_frames: 1
stop: {max_frames: 6}
"""


def test_each_batch_meets_a_new_house_unless_one_is_pinned(write):
    graph = plcflow.load(write("g.yaml", HOUSES))
    drawn = graph.run(workers=1)
    assert len(set(drawn["line.gains_db"][0])) == len(set(drawn["limit.capacities"][0])) == 6
    assert drawn["line.gain_db"][0] == pytest.approx(10 * np.log10(np.mean(10 ** (drawn["line.gains_db"] / 10))))
    assert drawn["line.delay_spread"][0] == pytest.approx(drawn["line.delay_spreads"].mean())
    pinned = [graph.run({"line.draw": 3, "seed": seed}, workers=1) for seed in (1, 2)]
    assert len({gain for results in pinned for gain in results["line.gains_db"][0]}) == 1
    gains = RandomWiringChannel(draw=3, circuits=2, sockets=2).frequency_response(np.linspace(0, 30e6, 2000))
    shannon = 30e6 * np.mean(np.log2(1 + np.abs(gains) ** 2 / 1e-4))
    assert pinned[0]["limit.capacity"][0] == pytest.approx(shannon, rel=0.02)
    with pytest.raises(ValueError, match="until draw pins it"):
        RandomWiringChannel().frequency_response(1e6)


def test_random_houses_follow_their_stated_model():
    houses = [RandomWiringChannel(draw=draw, loaded=0.3, varying=0.4)._circuit for draw in range(100)]
    lengths = np.array([[line.length for line in house.network.lines] for house in houses]).reshape(100, 5, 4, 2)
    for found, (low, high) in (
        (lengths[:, :, 0, 0], (3, 15)),
        (lengths[:, :, 1:, 0], (1, 6)),
        (lengths[..., 1], (0.5, 3)),
    ):
        assert (found.min(), found.mean(), found.max()) == pytest.approx((low, (low + high) / 2, high), abs=0.04 * high)
    appliances = [each for house in houses for each in house.network.appliances[1:]]
    assert len(appliances) == pytest.approx(600, abs=80)
    assert np.mean([bool(each.change) for each in appliances]) == pytest.approx(0.4, abs=0.08)
    assert all(len(set(house.ports)) == 2 for house in houses)
    varying = trace_block(RandomWiringChannel(draw=1, circuits=1, loaded=1, varying=1), white(8))
    assert varying.streams["out"].noise_power > 0


def test_the_capacity_meter_integrates_the_occupied_band_and_refuses_what_it_cannot_read():
    ofdm = OfdmModulator(fft_size=64, real=True, first_carrier=4, last_carrier=13, sample_rate=64e3)
    found = run_block([ofdm, Awgn(variance=0.005), blocks.CapacityMeter(gap_db=10)], np.ones((1, 10)))
    assert found["capacity"] == pytest.approx(10e3 * np.log2(1 + 10))  # each carrier has noise of 0.01
    with pytest.raises(ValueError, match="met no noise"):
        run_block([ofdm, blocks.CapacityMeter()], np.ones((1, 10)))


def test_a_short_passes_nothing_that_a_noise_ratio_could_revive(wired):
    with pytest.raises(ValueError, match="power is zero"):
        run_block([wired(TEE, {"j": "short"}), Awgn(snr_db=10)], white(8))


def test_a_random_house_warns_in_the_narrow_band():
    trace = trace_block(RandomWiringChannel(draw=0, circuits=1), described(np.ones(4), sample_rate=400e3))
    assert "for 1 to 30 MHz" in trace.warnings[0]


def test_a_pilot_run_after_a_users_block_measures_the_whole_cycle(write):
    cube = """
    from plcflow import Block, Samples
    class Cube(Block):
        inputs, outputs = {"in": Samples}, {"out": Samples}
        def work(self, x):
            return 2 * x**3
    """
    write("my.py", cube)
    write("n.yaml", f"cables: [{{from: a, to: b, length: 0, cable: indoor-4}}]\nloads: {{b: {SWITCH}}}")
    graph = """
    blocks:
      source: {type: RandomSymbols, modulation: bpsk, frame_symbols: 64}
      cube:   {type: my.py:Cube}
      line:   {type: WiringChannel, network: n.yaml, transmitter: a, receiver: b, sample_rate: 1e9, phase_degrees: 0}
      after:  {type: my.py:Cube}
      noise:  {type: Awgn, snr_db: 0}
      seen:   {type: SpectrumProbe}
    connections: [source -> cube -> line -> after -> noise -> seen]
    """
    edge = plcflow.load(write("g.yaml", graph)).check()["edges"][-1]["description"]
    switched, usual = ((2 * (4 / (2 + 50 / ohms)) ** 3) ** 2 for ohms in (40, 1000))
    assert float(re.search(r"power ([\d.]+)", edge)[1]) == pytest.approx(switched / 3 + usual * 2 / 3, rel=0.15)
