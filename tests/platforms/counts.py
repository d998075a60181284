"""Run links that lean on each family of kernels, and save their error counts or compare them with saved ones.

python tests/platforms/counts.py save counts.json
python tests/platforms/counts.py compare counts.json
"""

import json
import platform
import sys
from pathlib import Path

import plcflow

FLOWGRAPHS = Path(__file__).parents[2] / "flowgraphs"
LINKS = {  # each at a point with errors to count
    "uncoded": ("basics/uncoded.yaml", {"ebn0_db": 4}),
    "Viterbi": ("basics/viterbi_awgn.yaml", {"ebn0_db": 2}),
    "Reed-Solomon": ("basics/reed_solomon_awgn.yaml", {"ebn0_db": 5.5}),
    "LDPC": ("basics/ldpc_awgn.yaml", {"ebn0_db": 1.25}),
    "BCJR": ("turbo/bcjr_awgn.yaml", {"ebn0_db": 2}),
    "OFDM on a measured line": ("basics/measured_channel.yaml", {"snr_db": 3}),
}


def counts_of(graph, settings):
    results = plcflow.load(FLOWGRAPHS / graph, settings | {"stop": {"max_frames": 64}}).run(workers=1)
    return {name: results[f"errors.{name}"].tolist() for name in ("bits", "bit_errors", "frame_errors")}


def main(action, path):
    found = {name: counts_of(*link) for name, link in LINKS.items()}
    if action == "save":
        Path(path).write_text(json.dumps({"machine": platform.machine(), "counts": found}))
        return 0
    saved = json.loads(Path(path).read_text())
    for name, counts in found.items():
        here, there = counts["bit_errors"], saved["counts"][name]["bit_errors"]
        print(f"{name}: bit errors {here} on {platform.machine()}, {there} on {saved['machine']}")
    agreeing = sum(counts == saved["counts"][name] and any(counts["bit_errors"]) for name, counts in found.items())
    print(f"{agreeing} of {len(found)} links have errors, and the same counts on both")
    return agreeing < len(found)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
