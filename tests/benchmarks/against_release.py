"""Links of library blocks here, beside the same in another checkout, such as an earlier release.

python tests/benchmarks/against_release.py FOLDER [LINK ...]
"""

import functools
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
#: The HomePlug receiver in these modes, on 200 packets of this many bytes at an SNR of 17 dB.
RECEIVERS = {"robo": 144, "dqpsk34": 2068}


@functools.cache
def work(name, folder):
    """Each side runs its own flowgraphs."""
    import numpy as np

    import plcflow

    graphs = Path(plcflow.__file__).parents[1] / "flowgraphs"
    if name in LINKS:
        return graphs / f"basics/{name}.yaml", LINKS[name]
    sent, line, rng = Path(folder, "sent"), Path(folder, f"{name}.f32"), np.random.default_rng(1)
    sent.write_bytes(rng.bytes(200 * RECEIVERS[name]))
    plcflow.load(graphs / "homeplug/transmit.yaml", {"input": sent, "output": line, "mode": name}).run(workers=1)
    samples = np.fromfile(line, np.float32)
    (samples + 0.01 * rng.standard_normal(len(samples), np.float32)).tofile(line)
    return graphs / "homeplug/receive.yaml", {"input": line, "output": Path(folder, "received")}


def serve():
    import plcflow

    folder = tempfile.TemporaryDirectory()
    for name in map(str.strip, sys.stdin):
        graph = work(name, folder.name)
        start = time.process_time()
        plcflow.load(*graph).run(workers=1)
        print(time.process_time() - start, flush=True)


def seconds(side, name):
    print(name, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def compare(other, names, pairs=6, rounds=4):
    """A process keeps its own luck in memory, which is worth a few percent, so several pairs of them take turns."""
    ratios = {name: [] for name in names or [*LINKS, *RECEIVERS]}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tempfile.gettempdir()}
    for _ in range(pairs):
        homes = [os.environ | {"PYTHONPATH": str(folder)} for folder in (other, ROOT)]
        sides = [subprocess.Popen([sys.executable, __file__], env=home, **pipes) for home in homes]
        for name in ratios:
            times = [[seconds(side, name) for side in sides] for _ in range(1 + rounds)][1:]
            ratios[name].append(statistics.median(here / there for there, here in times))
        for side in sides:
            side.communicate()
    for name, each in ratios.items():
        print(f"{name:14} takes {statistics.median(each):.3f} times as long ({min(each):.3f} to {max(each):.3f})")


if __name__ == "__main__":
    compare(Path(sys.argv[1]).resolve(), sys.argv[2:]) if sys.argv[1:] else serve()
