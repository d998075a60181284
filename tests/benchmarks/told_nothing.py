"""What the receiver that is told nothing loses against ideal knowledge, at a bit error rate of 1e-4.

    python tests/benchmarks/told_nothing.py [NAME=VALUE ...]

It runs basics/told_nothing.yaml at three levels around that rate, and draws straight lines between the logarithms.
"""

import sys
from pathlib import Path

import numpy as np
import yaml

import plcflow

GRAPH = Path(__file__).parents[2] / "flowgraphs/basics/told_nothing.yaml"
LEVELS, FRAMES, TARGET = [19.0, 20.0, 21.0], 8000, 1e-4


def crossing(rates):
    if not rates[0] > TARGET > rates[-1]:
        sys.exit(f"The rates {rates} do not cross {TARGET}.")
    return float(np.interp(-np.log(TARGET), -np.log(rates), LEVELS))


if __name__ == "__main__":
    settings = {name: yaml.safe_load(value) for name, value in (each.split("=") for each in sys.argv[1:])}
    settings |= {"sweep": {"ebn0_db": LEVELS}, "stop": {"max_frames": FRAMES, "frame_errors": FRAMES}}
    results = plcflow.load(GRAPH).run(settings, workers=1)
    found = {}
    for name in ("ideal", "estimated"):
        found[name] = crossing(results[f"{name}.ber"])
        low, high = map(crossing, np.transpose(results[f"{name}.ber_ci"]))
        print(f"{name:10} {found[name]:.2f} dB, from {low:.2f} to {high:.2f} by the rates' 95% intervals")
    lost, false = (sum(results[f"estimated.{kind}_packets"]) for kind in ("lost", "false"))
    print(f"loss       {found['estimated'] - found['ideal']:.2f} dB; {lost} packets lost, and {false} false")
