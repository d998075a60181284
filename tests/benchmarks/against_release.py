"""Links of library blocks here, beside the same in another checkout, such as an earlier release.

python tests/benchmarks/against_release.py FOLDER
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
LINKS = {
    "viterbi_awgn": {"ebn0_db": 3, "stop": {"max_frames": 40_000}},
    "ofdm_plc": {"ebn0_db": 16, "p": 0.001, "stop": {"max_frames": 8_000}},
    "uncoded": {"modulation": "16qam", "ebn0_db": 6, "stop": {"max_frames": 50_000}},
}


def serve():
    import plcflow

    for name in map(str.strip, sys.stdin):
        start = time.process_time()
        plcflow.load(ROOT / f"flowgraphs/basics/{name}.yaml", LINKS[name]).run(workers=1)
        print(time.process_time() - start, flush=True)


def seconds(side, name):
    print(name, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def compare(other, pairs=6, rounds=4):
    """A process keeps its own luck in memory, which is worth a few percent, so several pairs of them take turns."""
    ratios = {name: [] for name in LINKS}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tempfile.gettempdir()}
    for _ in range(pairs):
        homes = [os.environ | {"PYTHONPATH": str(folder)} for folder in (other, ROOT)]
        sides = [subprocess.Popen([sys.executable, __file__], env=home, **pipes) for home in homes]
        for name in LINKS:
            times = [[seconds(side, name) for side in sides] for _ in range(1 + rounds)][1:]
            ratios[name].append(statistics.median(here / there for there, here in times))
        for side in sides:
            side.communicate()
    for name, each in ratios.items():
        print(f"{name:14} takes {statistics.median(each):.3f} times as long ({min(each):.3f} to {max(each):.3f})")


if __name__ == "__main__":
    compare(Path(sys.argv[1]).resolve()) if sys.argv[1:] else serve()
