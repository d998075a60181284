"""Each estimator's mean squared error beside its theory.

    python tests/blocks/receivers/estimators.py [SCALE]

The frames and the theory are plain numpy. A study returns {what: (measured, theory)}, and SCALE lengthens them all.
"""

import sys
from functools import partial

import numpy as np

from plcflow import blocks
from plcflow.testing import run_block

GRID = {"fft_size": 128, "prefix": 15, "first_carrier": -48, "last_carrier": 47}
BINS = np.arange(-48, 48)
#: The carriers' response to each of the taps that the prefix holds, and their covariance.
TAPS = np.exp(-2j * np.pi * np.outer(np.arange(16), BINS) / 128) / 4
COVARIANCE = TAPS.T @ TAPS.conj()
ECHOES = np.array([0.3 - 0.2j, 0.85, 0.35j, -0.15])


def gaussian(rng, *shape):
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(complex)[..., 0]


def symbols(rng, modulation, *shape):
    return rng.choice(blocks.Constellation.named(modulation).points, shape).astype(complex)


def framed(pilots, data):
    """The frames, (frames, symbols, carriers), and where in one the data lie."""
    inserter = blocks.PilotInserter(**GRID, **pilots)
    marked = run_block(inserter, np.full((1, data.shape[1]), 7.0)).reshape(-1, len(BINS))
    return run_block(inserter, data).reshape(len(data), -1, len(BINS)).astype(complex), marked == 7


def channel(method, pilots, items, snr_db, scale, noise_shape=1.0):
    rng, frames, noise = np.random.default_rng(1), int(1500 * scale), 10 ** (-snr_db / 10) * noise_shape
    sent, is_data = framed(pilots, symbols(rng, "qpsk", frames, items))
    gains, carriers = gaussian(rng, frames, 16) @ TAPS, np.nonzero(is_data)[1]
    received = sent * gains[:, None] + noise**0.5 * gaussian(rng, *sent.shape)
    estimator = blocks.ChannelEstimator(**GRID, **pilots, items=items, method=method)
    _, found, _, _ = run_block(estimator, received.reshape(frames, -1))

    counts = np.count_nonzero(~is_data, axis=0)
    seen = np.flatnonzero(counts)
    errors = np.diag((noise * np.ones(len(BINS)))[seen] / counts[seen])
    if method == "lmmse":
        weights = COVARIANCE[:, seen] @ np.linalg.inv(COVARIANCE[np.ix_(seen, seen)] + errors)
    else:
        weights = np.array([np.interp(np.arange(len(BINS)), seen, row) for row in np.eye(len(seen))]).T
    bias = weights @ np.eye(len(BINS))[seen] - np.eye(len(BINS))
    theory = np.diag(bias @ COVARIANCE @ bias.conj().T + weights @ errors @ weights.conj().T).real
    return {"gain": (np.mean(np.abs(found - gains[:, carriers]) ** 2), theory[carriers].mean())}


def noise_level(scale):
    """The mean of n squares has the variance σ⁴ / n. Each carrier's gain takes up one of its pilots."""
    rng, frames, pilots = np.random.default_rng(2), int(4000 * scale), {"block_symbols": 2}
    sent, _ = framed(pilots, symbols(rng, "qpsk", frames, 1))
    received = sent + 0.1**0.5 * gaussian(rng, *sent.shape)
    *_, noise = run_block(blocks.ChannelEstimator(**GRID, **pilots, method="ls"), received.reshape(frames, -1))
    return {"variance": (np.mean((noise - 0.1) ** 2), 0.1**2 / len(BINS))}


def offsets(pilots, items, modulation, snr_db, scale):
    """The Cramér-Rao bound with each carrier's gain unknown: of the pilots, or with decisions of all the items."""
    rng, frames, noise = np.random.default_rng(3), int(4000 * scale), 10 ** (-snr_db / 10)
    sent, is_data = framed(pilots, symbols(rng, modulation or "qpsk", frames, items))
    gains = ECHOES @ TAPS[:4] * 4
    slopes = 2 * np.pi * 143 / 128 * np.stack([np.ones(len(BINS)), -1e-6 * BINS])
    true, t = rng.uniform(-1, 1, (frames, 2)) * (0.03, 150), np.arange(sent.shape[1])[:, None]
    received = sent * gains * np.exp(1j * t * (true @ slopes)[:, None]) + noise**0.5 * gaussian(rng, *sent.shape)
    tracker = blocks.OffsetTracker(**GRID, **pilots, modulation=modulation, max_offset=0.04)
    _, found = run_block(tracker, received.reshape(frames, -1))

    is_known = np.ones(is_data.shape) if modulation else ~is_data
    centres = (is_known * t).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    strengths = 2 * np.abs(gains) ** 2 / noise * (is_known * (t - centres) ** 2).sum(axis=0)
    bounds = np.diag(np.linalg.inv(slopes * strengths @ slopes.T))
    return dict(zip(("offset", "ppm"), zip(np.mean((found - true) ** 2, axis=0), bounds, strict=True), strict=True))


def equalizer(taps, delay, feedback, scale):
    """The Wiener filter's error, times 1 + step / (2 - step) for the taps' jitter."""
    rng, noise, step = np.random.default_rng(4), 0.02, 0.02
    sent = symbols(rng, "qpsk", 20_000 + int(100_000 * scale))
    received = np.convolve(sent, ECHOES)[: len(sent)] + noise**0.5 * gaussian(rng, len(sent))
    settings = {"modulation": "qpsk", "taps": taps, "delay": delay, "step": step, "training": 20_000}
    block = (
        blocks.DecisionFeedbackEqualizer(**settings, feedback=feedback) if feedback else blocks.LmsEqualizer(**settings)
    )
    found, _ = run_block(block, received, sent)

    matrix = np.array([np.convolve(row, ECHOES) for row in np.eye(taps)])  # samples by symbols, newest first
    matrix[:, delay + 1 : delay + 1 + feedback] = 0
    own = matrix[:, delay]
    least = 1 - (own.conj() @ np.linalg.solve(matrix @ matrix.conj().T + noise * np.eye(taps), own)).real
    biased = least * (1 + step / (2 - step))
    return {"symbol": (np.mean(np.abs(found - sent)[20_000:-taps] ** 2), biased / (1 - biased))}


def agc(time_constant, scale):
    """The power of n complex Gaussian samples has the relative variance 1 / n. A running mean holds 2τ of them."""
    x = 3 * gaussian(np.random.default_rng(5), int(20_000 * scale), 32)
    _, gains = run_block(blocks.Agc(time_constant=time_constant), x)
    return {"power": (np.mean((gains[20:].astype(float) ** -2 / 9 - 1) ** 2), 1 / (2 * (time_constant or 16)))}


def adc(scale):
    x = gaussian(np.random.default_rng(6), int(100_000 * scale)).astype(np.complex64)
    return {"sample": (np.mean(np.abs(run_block(blocks.Adc(bits=8, full_scale=4), x) - x) ** 2), (8 / 256) ** 2 / 6)}


BLOCK, COMB = {"block_symbols": 2}, {"pilot_carriers": [*range(-48, 48, 4), 47]}
MOVING, SPARSE = {"comb": 12, "comb_shift": 2}, {"comb": 8}
COLOURED = np.where(BINS < -24, 100.0, 1.0)
STUDIES = {
    "ls, block pilots, 10 dB": partial(channel, "ls", BLOCK, 96, 10),
    "ls, comb pilots, 20 dB": partial(channel, "ls", COMB, 71 * 4, 20),
    "lmmse, block pilots, 0 dB": partial(channel, "lmmse", BLOCK, 96, 0),
    "lmmse, block pilots, 30 dB": partial(channel, "lmmse", BLOCK, 96, 30),
    "lmmse, comb pilots, 10 dB": partial(channel, "lmmse", COMB, 71 * 4, 10),
    "lmmse, moving comb, 20 dB": partial(channel, "lmmse", MOVING, 88 * 12, 20),
    "lmmse, a quarter of the band 20 dB noisier": partial(channel, "lmmse", BLOCK, 96, 25, noise_shape=COLOURED),
    "noise, block pilots": noise_level,
    "tracker, comb pilots, 10 dB": partial(offsets, SPARSE, 84 * 8, None, 10),
    "tracker, moving comb, 15 dB": partial(offsets, {"block_symbols": 1, **MOVING}, 88 * 7, None, 15),
    "tracker, QPSK decisions, 18 dB": partial(offsets, BLOCK, 96 * 6, "qpsk", 18),
    "lms, 11 taps": partial(equalizer, 11, 6, 0),
    "decision feedback, 6 and 3 taps": partial(equalizer, 6, 5, 3),
    "agc, each frame": partial(agc, None),
    "agc, running": partial(agc, 8),
    "adc, 8 bits": adc,
}


def excess_db(name, scale):
    return {what: 10 * np.log10(measured / theory) for what, (measured, theory) in STUDIES[name](scale).items()}


if __name__ == "__main__":
    for study in STUDIES:
        found = excess_db(study, float(sys.argv[1]) if sys.argv[1:] else 10)
        print(f"{study:45}", *(f"{what} {excess:+.3f} dB" for what, excess in found.items()), sep="  ", flush=True)
