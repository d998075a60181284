"""`rare` against closed forms and long counts.

python tests/benchmarks/rare_accuracy.py deep                  # about 1e-12, on two workers
python tests/benchmarks/rare_accuracy.py coverage [SEEDS] [LINK...]
python tests/benchmarks/rare_accuracy.py floors [SEEDS] [LINK...]
"""

import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import binom

import plcflow
from plcflow.report.theory import error_rate

FLOWGRAPHS = Path(__file__).parents[2] / "flowgraphs"
#: Wrong bits on the paths at distances 10, 12, ... of the K=7 code.
SPECTRUM = (36, 211, 1404, 11633, 77433, 502690, 3322763)
P, INR_DB = 0.001, 6


def shipped(name, **settings):
    return plcflow.load(FLOWGRAPHS / name, {"sweep": None, "plots": None} | settings)


def viterbi(bits):
    def bound(ebn0_db):
        esn0 = 10 ** (ebn0_db / 10) * bits / (2 * bits + 12)
        return sum(wrong * ndtr(-math.sqrt(2 * (10 + 2 * i) * esn0)) for i, wrong in enumerate(SPECTRUM))

    return shipped("basics/viterbi_awgn.yaml", **{"source.frame_bits": bits}), "ber", bound


def qam(bits):
    graph = shipped("basics/uncoded.yaml", modulation="16qam", **{"source.frame_bits": bits})
    return graph, "ber", lambda ebn0_db: error_rate("16qam", "ebn0_db", np.array([ebn0_db]), False)[0]


def reed_solomon(p):
    def words(ebn0_db):
        distance = math.sqrt(2 * 239 / 255 * 10 ** (ebn0_db / 10))
        bit = (1 - p) * ndtr(-distance) + p * ndtr(-distance / math.sqrt(1 + 10 ** (INR_DB / 10)))
        return binom.sf(8, 255, -math.expm1(8 * math.log1p(-bit)))

    graph = shipped("basics/reed_solomon_awgn.yaml")
    if p:
        graph.add("impulses", "BernoulliGaussianNoise", p=p, inr_db=INR_DB)
        chains = graph._document["connections"]
        chains[0] = chains[0].replace("channel ->", "channel -> impulses ->")
    return graph, "fer", words


def links(is_short):
    """Short frames make each of many seeds cheap."""
    return {
        "16qam": qam(256 if is_short else 3072),
        "k7": viterbi(256 if is_short else 2048),
        "rs": reed_solomon(0),
        "rs-impulses": reed_solomon(P),
    }


def estimate(graph, rate, ebn0_db, seed, stop, workers=1):
    settings = {"ebn0_db": ebn0_db, "seed": seed, "stop": stop, "rare": {"along": "ebn0_db"}}
    point = graph.run(settings, workers=workers).points[0]
    own = point["metrics"]["errors"]
    return own[rate], *own[f"{rate}_ci"], own.get("basis", "counted")


def level_for(truth, target):
    return round(brentq(lambda ebn0_db: math.log(truth(ebn0_db) / target + 1e-200), 5, 20), 2)


def deep():
    for name, (graph, rate, truth) in links(False).items():
        ebn0_db, begun = level_for(truth, 1e-12), time.monotonic()
        value, low, high, basis = estimate(graph, rate, ebn0_db, 1, {"precision": 0.2}, workers=2)
        print(
            f"{name} at {ebn0_db} dB: {rate} {value:.2e} ({low:.2e} to {high:.2e}), {basis}; "
            f"true {truth(ebn0_db):.2e}; {time.monotonic() - begun:.0f} s",
            flush=True,
        )


def coverage(count="100", *names):
    for name, (graph, rate, truth) in links(True).items():
        if names and name not in names:
            continue
        ebn0_db, begun, rows = level_for(truth, 1e-9), time.process_time(), []
        for seed in range(1, int(count) + 1):
            rows.append(estimate(graph, rate, ebn0_db, seed, {"precision": 0.5, "max_frames": 2000}))
            if seed % 10 == 0 or seed == int(count):
                value, low, high = np.array([row[:3] for row in rows if row[3] == "estimated"]).T / truth(ebn0_db)
                print(
                    f"{name} at {ebn0_db} dB: of {seed}, {np.sum((low <= 1) & (high >= 1))} cover and "
                    f"{seed - len(value)} are unreliable; mean {value.mean():.3f} of the truth, "
                    f"spread {value.std():.2f}, half-width {np.mean(high - low) / 2:.2f}; "
                    f"{(time.process_time() - begun) / seed:.1f} CPU s each",
                    flush=True,
                )


def floors(count="10", *names):
    """Each rate is first counted, to 100 wrong frames."""
    ldpc = shipped("basics/ldpc_awgn.yaml", matrix="wimax-576-288", k=288)
    cases = {"ldpc-3.5": (ldpc, 3.5), "ldpc-4": (ldpc, 4), "lte": (shipped("basics/turbo_awgn.yaml"), 1.0)}
    for name in names or cases:
        graph, ebn0_db = cases[name]
        settings = {"ebn0_db": ebn0_db, "seed": 0, "stop": {"frame_errors": 100}}
        own = graph.run(settings, workers=1).points[0]["metrics"]["errors"]
        counted = (own["fer"], *own["fer_ci"])
        print("{}: counted FER {:.2e} ({:.2e} to {:.2e})".format(name, *counted), flush=True)
        for seed in range(1, int(count) + 1):
            begun = time.process_time()
            value, low, high, basis = estimate(graph, "fer", ebn0_db, seed, {"precision": 0.5, "max_frames": 2000})
            print(
                f"  {value:.2e} ({low:.2e} to {high:.2e}), {basis}, "
                f"{'holds' if low <= counted[0] <= high else 'misses'} it; {time.process_time() - begun:.0f} CPU s",
                flush=True,
            )


if __name__ == "__main__":
    {"deep": deep, "coverage": coverage, "floors": floors}[sys.argv[1]](*sys.argv[2:])
