"""PskEstimator and RunningBlanker on carriers and samples that plain numpy makes."""

import numpy as np
import pytest

import plcflow
from plcflow import InputError, Packet
from plcflow.blocks import PskEstimator, RunningBlanker
from plcflow.testing import check_block, described, run_block, trace_block

BINS, ROWS, TRAINING, RATE = np.arange(10, 58), 60, 10, 300e3
GAINS = 1e-3 * (1 + 0.5 * np.exp(-2j * np.pi * BINS * 5 / 128)) * np.exp(0.3j * BINS)
GRID = {"fft_size": 128, "prefix": 16}


def received(variance_at, count=30, ppm=0.0):
    """QPSK packets at odd times, what was sent, and the variance of the noise over the gain's square."""
    rng, packets, truths = np.random.default_rng(1), [], []
    for position in np.cumsum(rng.integers(ROWS * 144, 2 * ROWS * 144, count)).tolist():
        sent, rows = 1j ** rng.integers(0, 4, (ROWS, len(BINS))), np.arange(ROWS)[:, None]
        variance = 1e-6 * variance_at((position + 144 * rows) / RATE) * np.ones(sent.shape)
        y = GAINS * sent * np.exp(-2j * np.pi * ppm * 1e-6 * BINS * rows * 144 / 128)
        y += np.sqrt(variance / 2) * rng.normal(size=(ROWS, 2 * len(BINS))).view(complex)
        pilots = sent * ((rows < TRAINING) | ((rows + BINS) % 8 == 0))
        packets.append(Packet(y.ravel(), bins=tuple(BINS), pilots=pilots, training=TRAINING, position=position))
        truths.append((sent[TRAINING - 1 :].ravel(), (variance / np.abs(GAINS) ** 2)[TRAINING - 1 :].ravel()))
    return described(packets, sample_rate=RATE * len(BINS) / 144), *map(np.array, zip(*truths, strict=True))


def errors_db(variances, truth):
    return 10 * np.log10(np.array([packet.data for packet in variances]) / truth)


@pytest.mark.parametrize("noise", ["steady", "symbol", "mains"])
def test_in_white_noise_the_gain_the_clock_and_the_noise_are_found(noise):
    packets, sent, truth = received(lambda t: 0.05, count=8, ppm=-130)
    found = trace_block(PskEstimator(**GRID, noise=noise), packets)
    out, variances = found.outputs.values()
    assert found.metrics["clock_ppm"] == pytest.approx(-130, abs=2)
    assert found.metrics.get("mains_frequency") is None
    assert np.mean(np.abs([packet.data for packet in out] - sent) ** 2 / truth) == pytest.approx(1, abs=0.06)
    assert np.sqrt(np.mean(errors_db(variances, truth) ** 2)) < 0.8  # a carrier's own mean would be 0.8 dB off


@pytest.mark.parametrize("mains", [49.8, 60.1])
def test_the_mains_and_the_noise_of_each_carrier_and_phase_are_learnt(mains):
    def variance_at(times):  # a loud third in the lowest carriers, and a weaker one on every fourth
        phase = times * 2 * mains % 1
        return 0.02 + (phase < 0.3) * (BINS < 30) * 0.4 + (phase > 0.7) * (BINS % 4 == 0) * 0.1

    packets, _, truth = received(variance_at)
    found = {noise: trace_block(PskEstimator(**GRID, noise=noise), packets) for noise in ("symbol", "mains")}
    symbol, learnt = (np.abs(errors_db(each.outputs["variance"], truth)[15:]).mean() for each in found.values())
    assert found["mains"].metrics["mains_frequency"] == pytest.approx(mains, abs=0.1)
    assert learnt < min(1.3, 0.5 * symbol)  # the mean of a cell's 33 samples would be 0.9 dB off
    check_block(PskEstimator(**GRID), packets)


def test_an_impulse_that_ignores_the_mains_gets_its_own_level():
    packets, _, truth = received(lambda t: 0.02 + 3.0 * (np.arange(ROWS) == 33)[:, None], count=6)
    hit = errors_db(run_block(PskEstimator(**GRID), packets)[1], truth).reshape(6, -1, len(BINS))[:, 34 - TRAINING]
    assert abs(hit.mean()) < 2


@pytest.mark.parametrize("noise", ["steady", "symbol", "mains"])
def test_silence_tells_nothing_and_gives_no_nan(noise):
    silence = Packet(np.zeros(80, complex), bins=range(1, 17), pilots=np.ones((2, 16)), training=2, position=0)
    [out], [variance] = run_block(PskEstimator(**GRID, noise=noise), described([silence], sample_rate=1e4))
    assert not out.data.any()
    assert np.isfinite(variance.data).all()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"bins": (1, 2, 3)}, "not whole symbols"),
        ({"pilots": np.ones((9, 2))}, "up to 4 rows of 2"),
        ({"training": 3}, "at least 2 rows"),
        ({"pilots": np.eye(2)}, "no zero"),
        ({}, "needs a sample rate"),
    ],
)
def test_fields_that_do_not_fit_are_refused(fields, message):
    packet = Packet(np.ones(8, complex), **{"bins": (1, 2), "pilots": np.ones((2, 2)), "training": 2} | fields)
    with pytest.raises(InputError, match=message):
        run_block(PskEstimator(**GRID), [packet])


@pytest.mark.parametrize("kind", [float, complex])
def test_the_running_blanker_takes_impulses_and_spares_packets_after_silence(kind):
    rng = np.random.default_rng(4)
    x = rng.normal(size=40_000).view(kind)[:20_000] * np.repeat([1e-3, 1, 1e-3, 50], 5000)
    assert np.count_nonzero(check_block(RunningBlanker(), x)[np.abs(x) > 0.01] == 0) < 10
    hits = rng.choice(np.arange(5300, 9700), 100, replace=False)
    x[hits] += 30
    y = run_block(RunningBlanker(), x)
    assert not y[hits].any()
    assert np.count_nonzero(y[5000:10_000] == 0) < 100 + 0.015 * 5000  # a Gaussian passes 2.5 σ 1.2% of the time


def test_both_serve_a_link_that_is_not_g3_beside_a_users_block(tmp_path):
    (tmp_path / "mine.py").write_text("""
import numpy as np
from plcflow import Block, Samples

KNOWN = np.tile(np.exp(1j * np.arange(40.0) ** 2), (6, 1)).astype(np.complex64)

class Train(Block):
    inputs, outputs = {"in": Samples}, {"out": Samples}
    def needs(self, x):
        return x.frame
    def configure(self, x):
        return x.resized(x.frame + 200)
    def work(self, x):
        return np.hstack([np.tile(KNOWN[1:].ravel(), (len(x), 1)), x * np.tile(KNOWN[0], x.shape[1] // 40)])

class Tell(Block):
    inputs, outputs = {"in": Samples.packets}, {"out": Samples.packets}
    def configure(self, x):
        return x.with_fields(bins=range(-20, 20), pilots=KNOWN, training=6)
    def work(self, packets):
        return [packet.replace(bins=range(-20, 20), pilots=KNOWN, training=6) for packet in packets]
""")
    (tmp_path / "link.yaml").write_text("""
blocks:
  source:    {type: RandomBits, frame_bits: 2400}
  mapper:    {type: DifferentialMapper, modulation: dqpsk, carriers: 40}
  train:     {type: mine.py:Train}
  ofdm:      {type: OfdmModulator, fft_size: 64, prefix: 16, first_carrier: -20, last_carrier: 19, sample_rate: 200 kHz}
  preamble:  {type: AddPreamble}
  line:      {type: JoinPackets, gap: 3 ms, random_gap: 9 ms}
  echo:      {type: Fir, taps: [0.01, 0, 0.003]}
  noise:     {type: CyclostationaryNoise, shares: [3, 1], levels_db: [0, 10], mains_frequency: 60, snr_db: 22}
  impulses:  {type: BernoulliGaussianNoise, p: 0.002, sinr_db: -30}
  blanker:   {type: RunningBlanker}
  detector:  {type: PreambleDetector}
  carriers:  {type: OfdmDemodulator, like: ofdm, advance: 6}
  tell:      {type: mine.py:Tell}
  estimator: {type: PskEstimator, like: ofdm}
  demapper:  {type: DifferentialDemapper, modulation: dqpsk, carriers: 40, gain: 1}
  slicer:    {type: HardDecision}
  errors:    {type: PacketCounter}
connections:
  - source -> mapper -> train -> ofdm -> preamble -> line -> echo -> noise -> impulses -> blanker -> detector
  - detector -> carriers -> tell -> estimator -> demapper -> slicer -> errors
  - estimator.variance -> demapper.variance
  - source -> errors.reference
  - line.sent -> errors.sent
stop: {max_frames: 40}
batch_frames: 40
""")
    results = plcflow.load(tmp_path / "link.yaml").run(workers=1)
    assert results["errors.ber"][0] < 1e-3
    assert results["estimator.mains_frequency"][0] == pytest.approx(60, abs=0.2)
