"""How often the interval of `find` holds the true value, and its frames against those of a 0.25 dB grid.

    python tests/benchmarks/find_coverage.py [SEEDS]

The grid has the same range, and reads the crossing by interpolating the logarithm between two points. It is given every
advantage: a point stops at its errors or at the frames that the point past the crossing needs, and the curve ends at
the first point with no errors. Its frames are scaled to the RMS error that `find` had.
"""

import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import erfcinv

import plcflow

BASICS = Path(__file__).parents[2] / "flowgraphs" / "basics"
TARGET, WITHIN, GRID_ERRORS = 1e-4, 0.05, 200
LINKS = {
    "uncoded BPSK": ("uncoded.yaml", {"modulation": "bpsk"}, [0, 12]),
    "K=7": ("viterbi_awgn.yaml", {}, [0, 8]),
}


def crossing(results):
    return float(np.interp(-math.log(TARGET), -np.log(results["errors.ber"]), results["ebn0_db"]))


def true_value(name, graph):
    """The closed form, or a count of 30,000 wrong frames on either side."""
    if name == "uncoded BPSK":
        return 20 * math.log10(erfcinv(2 * TARGET))
    return crossing(graph.run({"ebn0_db": [3.4, 3.5], "seed": 0, "stop": {"frame_errors": 30_000}}, workers=1))


def grid(graph, between, truth, seeds):
    """Its frames, and its RMS error."""
    pair = [math.floor(truth * 4) / 4 + step for step in (0, 0.25)]
    stop = {"frame_errors": GRID_ERRORS}
    stop["max_frames"] = graph.run({"ebn0_db": pair[1], "stop": stop}, workers=1).points[0]["frames"]
    errors = []
    for seed in seeds:
        rates = np.log(graph.run({"ebn0_db": pair, "stop": stop, "seed": seed}, workers=1)["errors.ber"])
        errors.append(pair[0] + 0.25 * (rates[0] - math.log(TARGET)) / (rates[0] - rates[1]) - truth)
    whole = {"ebn0_db": {"from": between[0], "to": between[1], "step": 0.25}, "stop": stop | {"skip_after_clean": True}}
    frames = [sum(p["frames"] for p in graph.run(whole | {"seed": seed}, workers=1).points) for seed in seeds[:5]]
    return np.mean(frames), math.sqrt(np.mean(np.square(errors)))


def main(count):
    seeds = range(1, count + 1)
    for name, (file, settings, between) in LINKS.items():
        graph = plcflow.load(BASICS / file, settings | {"stop": None})
        truth, begun = true_value(name, graph), time.process_time()
        find = {"param": "ebn0_db", "between": between, "metric": "errors.ber", "equals": TARGET, "within": WITHIN}
        points = [graph.run({"find": find, "seed": seed}, workers=1).points[0] for seed in seeds]
        seconds = (time.process_time() - begun) / count
        values, (low, high) = (np.array([p["metrics"]["find"][key] for p in points]).T for key in ("value", "value_ci"))
        frames, error = np.mean([p["frames"] for p in points]), math.sqrt(np.mean((values - truth) ** 2))
        grid_frames, grid_error = grid(graph, between, truth, seeds)
        needed = grid_frames * (grid_error / error) ** 2
        print(
            f"{name}: true {truth:.4f} dB, covered {np.mean((low <= truth) & (truth <= high)):.1%} of {count}, bias "
            f"{np.mean(values - truth):+.4f} dB, RMS {error:.4f} dB, {frames:.0f} frames, {seconds:.2f} CPU s; the "
            f"grid needs {needed:.0f} frames, {needed / frames:.1f} times as many",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
