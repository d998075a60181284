"""Coded OFDM over the 15-path power line, with a receiver that finds everything from the samples."""

import numpy as np
import pytest

import plcflow

GRAPH = "basics/told_nothing.yaml"


def test_it_is_within_a_decibel_of_ideal_knowledge(flowgraphs):
    settings = {"sweep": {"ebn0_db": [17, 18]}, "stop": {"max_frames": 128}}
    results = plcflow.load(flowgraphs / GRAPH).run(settings, workers=1)
    (ideal, ideal_above), (_, estimated_above) = results["ideal.ber"], results["estimated.ber"]
    assert ideal_above < estimated_above < ideal
    assert results["tracker.ppm"] == pytest.approx(50, abs=0.2)
    assert not results["estimated.lost_packets"].any()
    assert not results.to_dict()["warnings"]


def test_the_same_receiver_reads_bare_samples_from_a_line_that_nothing_describes(flowgraphs, write):
    """The echoes, the clock, the level and the noise are plain numpy. The receiver knows only the sender's settings."""
    sent = plcflow.load(flowgraphs / GRAPH).tap(["interleaver", "gaps"], frames=3)
    x, rng = np.convolve(sent["gaps"], [0.2, 0, 0, 0, -1, 0, 0, 0.3, *[0] * 60, 0.2]), np.random.default_rng(1)
    size = 200_000
    slower = np.fft.irfft(np.fft.rfft(np.pad(x, (1234, size - 1234 - len(x)))), size - 24)  # by 120 ppm
    np.save("line.npy", 1e3 * (slower + 0.02 * rng.normal(size=len(slower))).astype(np.float32))
    text = """
    blocks:
      line:          {type: FileSource, path: line.npy}
      detector:      {type: PreambleDetector, period: 256, carriers: CARRIERS, length: 46080}
      demodulator:   {type: OfdmDemodulator, real: true, fft_size: 1024, prefix: 256, advance: 48,
                      first_carrier: 74, last_carrier: 457}
      tracker:       {type: OffsetTracker, like: demodulator, block_symbols: 4, modulation: qpsk}
      estimator:     {type: ChannelEstimator, like: tracker}
      equalizer:     {type: OneTapEqualizer}
      demapper:      {type: Demapper, modulation: qpsk}
    connections:
      - line -> detector -> demodulator -> tracker -> estimator -> equalizer -> demapper
      - estimator.gains -> equalizer.gains
      - estimator.variance -> demapper.variance
    """
    graph = plcflow.load(write("receiver.yaml", text.replace("CARRIERS", str(list(range(19, 115))))))
    found = graph.tap(["demapper", "tracker.offsets"])
    assert np.array_equal([packet.data < 0 for packet in found["demapper"]], sent["interleaver"])
    assert [packet.data[1] for packet in found["tracker.offsets"]] == pytest.approx([-120] * 3, abs=0.5)
