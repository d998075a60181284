"""How well NoiseFit recovers random cyclostationary models, and how often it sees a cycle in noise that has none.

python tests/benchmarks/noise_fit.py [MODELS]
"""

import sys
import time

import numpy as np
from scipy import signal

from plcflow.blocks import NoiseFit
from plcflow.testing import described, run_block

RATE = 400e3


def resonance(rng):
    pole = rng.uniform(0.3, 0.9) * np.exp(1j * rng.uniform(0, np.pi))
    return np.poly([pole, pole.conjugate()]).real


def coloured(white, denominator):
    x = signal.lfilter([1], denominator, white)
    return x / x.std()


def errors_of(rng):
    """In the mains frequency, the worst share, the worst level, and the spectra; or None for a wrong count."""
    count, mains = rng.integers(2, 6), rng.choice([50, 60]) + rng.uniform(-0.3, 0.3)
    shares = 0.02 + (1 - 0.02 * count) * rng.dirichlet(np.ones(count))
    levels, filters = np.r_[0, rng.uniform(2, 30, count - 1)], [resonance(rng) for _ in range(count)]
    white = rng.normal(size=int(RATE))
    regions = np.cumsum(shares)[:-1].searchsorted((rng.random() + 2 * mains * np.arange(len(white)) / RATE) % 1)
    x = np.choose(regions, [coloured(white, a) * 10 ** (db / 20) for a, db in zip(filters, levels, strict=True)])
    fit = run_block(NoiseFit(), described(x, sample_rate=RATE))
    if fit["regions"] != count:
        print("  missed:", shares.round(3), levels.round(1), "as", np.round(fit["shares"], 3), fit["levels_db"])
        return None
    spectra = np.array([np.abs(signal.freqz([1], a, fit["frequencies"], fs=RATE)[1]) ** 2 for a in filters])
    spectra_db = 10 * np.log10(spectra / spectra.mean(axis=1, keepdims=True))
    return (
        abs(fit["mains_frequency"] - mains),
        np.abs(fit["shares"] - shares).max(),
        np.abs(fit["levels_db"] - levels).max(),
        np.sqrt(np.mean((fit["spectra_db"] - spectra_db) ** 2)),
    )


def sees_a_cycle(rng):
    length = 200 * rng.integers(200, 1000)
    bursts = np.repeat(rng.random(length // 200) < rng.choice([0, 0.01, 0.1]), 200) * rng.normal(0, 10, length)
    x = coloured(rng.normal(size=length), resonance(rng)) + bursts
    return run_block(NoiseFit(), described(x, sample_rate=RATE))["cycle"] != "none"


if __name__ == "__main__":
    models, rng, began = int(sys.argv[1]) if sys.argv[1:] else 100, np.random.default_rng(1), time.process_time()
    found = np.array([each for each in (errors_of(rng) for _ in range(models)) if each])
    print(f"the right number of regions: {len(found)} of {models}")
    for name, column in zip(("mains (Hz)", "share", "level (dB)", "spectrum (dB RMS)"), found.T, strict=True):
        print(f"{name}: median error {np.median(column):.2g}, worst {column.max():.2g}")
    print(f"a cycle seen where there is none: {sum(sees_a_cycle(rng) for _ in range(models))} of {models}")
    print(f"{time.process_time() - began:.0f} s of processor time")
