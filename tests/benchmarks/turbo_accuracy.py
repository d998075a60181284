"""How many decibels the shipped turbo flowgraphs lie from other decoders' frame error rates. It fails past 0.03 dB.

Each rate is turned into decibels by our own curve's slope, from a point 0.05 dB lower.
"""

import math
import sys

from harness import FLOWGRAPHS

import plcflow

MOST_DB, STEP_DB, ERRORS = 0.03, 0.05, 500
CASES = [  # flowgraph, settings, the other decoder's FER by Eb/N0
    ("basics/turbo_awgn.yaml", {}, {0.5: 0.22, 0.6: 0.038, 0.7: 0.0039}),  # as AFF3CT publishes them
    ("homeplug_av/turbo.yaml", {"block_bytes": 520}, {0.8: 0.24, 1.0: 0.016}),  # a plain decoder in float64
    ("homeplug_av/turbo.yaml", {"block_bytes": 136}, {1.0: 0.107, 1.5: 0.003}),
]


def fer(graph, settings, ebn0_db):
    stop = {"frame_errors": ERRORS, "max_frames": 10**6}
    [point] = plcflow.load(FLOWGRAPHS / graph, settings | {"ebn0_db": ebn0_db, "stop": stop}).run(workers=1).points
    return point["metrics"]["errors"]["fer"]


def main():
    worst = 0.0
    for graph, settings, rates in CASES:
        for ebn0_db, theirs in rates.items():
            ours, before = (fer(graph, settings, at) for at in (ebn0_db, ebn0_db - STEP_DB))
            behind = STEP_DB * math.log(ours / theirs) / math.log(before / ours)
            print(f"{graph} {settings} at {ebn0_db} dB: {ours:.3g} against {theirs}, {behind:+.3f} dB", flush=True)
            worst = max(worst, abs(behind))
    return worst > MOST_DB


if __name__ == "__main__":
    sys.exit(main())
