"""The SNR in the band at which G3-PLC loses 1% of its packets of 100 bytes.

    python tests/benchmarks/g3_thresholds.py modes [BAND ...] [MODE ...]      each mode in white noise
    python tests/benchmarks/g3_thresholds.py receivers [BAND] [MODE ...] [NOISE ...]

`receivers` compares the receiver that learns the noise with plain ones, on the same samples. The plain one is the best
of several blankers and limits, chosen for each noise and mode.
"""

import functools
import math
import sys
from pathlib import Path

import plcflow
from plcflow.blocks.modems.g3.tables import BANDS, MODES

GRAPH = Path(__file__).parents[2] / "flowgraphs/g3/packet_errors.yaml"
PACKETS, BATCH = 1000, 250
START = {"robust": -2, "dbpsk": 2, "dqpsk": 5, "d8psk": 9, "coherent-robust": -3, "bpsk": -1, "qpsk": 3, "8psk": 7}
NOISES = {"white": 0, "cyclostationary": -9, "mild": -3, "class-a": -9}
#: The blanker's threshold and window, and the limit on LLRs. The first blanks nothing.
PLAIN = [(1e6, 128, 24), (2.5, 128, 24), (2.5, 512, 12), (2, 2048, 12), (2.5, 2048, 6), (2.5, 2048, 16), (2, 512, 8)]


def crossing(settings, snr_db, target, packets, step):
    """Where a straight line between the logarithms of the two nearest rates meets the target."""

    @functools.cache
    def rate(level):
        stop = {"max_frames": packets, "frame_errors": 50}
        run = {**settings, "snr_db": level, "sweep": {}, "plots": [], "stop": stop, "batch_frames": min(BATCH, packets)}
        return max(plcflow.load(GRAPH).run(run, workers=1)["errors.fer"][0], 0.5 / packets)

    low = round(snr_db / step) * step
    while rate(low) <= target:
        low -= step
    while rate(low + step) > target:
        low += step
    return low + step * math.log(rate(low) / target) / math.log(rate(low) / rate(low + step))


def rough(settings, snr_db):
    return crossing(settings, snr_db, 0.03, BATCH // 2, 1.0)


def threshold(settings, snr_db):
    return crossing(settings, rough(settings, snr_db), 0.01, PACKETS, 0.25 if settings["noise"] == "white" else 0.5)


def plain(settings, tuning):
    names = ("receiver.blank_above", "receiver.blank_window", "receiver.llr_limit")
    return {**settings, "receiver.noise": "steady", **dict(zip(names, tuning, strict=True))}


def compared(settings, snr_db):
    learnt = threshold(settings, snr_db)
    alone = threshold({**settings, "receiver.noise": "symbol"}, learnt)
    tried, guess = {}, learnt
    for tuning in PLAIN[:1] if settings["noise"] == "white" else PLAIN[:0:-1]:
        tried[tuning] = guess = rough(plain(settings, tuning), guess)
    best = min(tried, key=tried.get)
    baseline = threshold(plain(settings, best), tried[best])
    return f"mains {learnt:6.2f}  symbol {alone:6.2f}  plain {baseline:6.2f} {best}  gain {baseline - learnt:5.2f} dB"


def chosen(names, default):
    return [name for name in names if name in sys.argv] or default


if __name__ == "__main__":
    is_modes = "modes" in sys.argv
    for band in chosen(BANDS, BANDS if is_modes else ["cenelec-a"]):
        for noise in chosen(NOISES, ["white"] if is_modes else NOISES):
            for mode in chosen(MODES, MODES if is_modes else ["robust", "dbpsk", "dqpsk", "d8psk"]):
                settings, snr_db = (
                    {"band": band, "mode": mode, "noise": noise},
                    START[mode] + NOISES[noise] * (1.4 if mode == "robust" else 1),
                )
                found = f"{threshold(settings, snr_db):.2f} dB" if is_modes else compared(settings, snr_db)
                print(f"{band:10}{noise:16}{mode:16}{found}", flush=True)
