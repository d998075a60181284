"""A file of 100 kB through g3/transfer.yaml in every mode and both bands, and the receiver's speed against real time.

    python tests/benchmarks/g3_files.py [transfer | speed] [MODE ...]

The speed is the recording's length over the processor time of receive.yaml, on packets 2 ms apart, after a first run.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import plcflow
from plcflow.blocks.modems.g3.tables import BANDS, MODES

FOLDER = Path(__file__).parents[2] / "flowgraphs/g3"
DATA = np.random.default_rng(1).bytes(100_000)


def transfer(work, band, mode):
    settings = {"input": str(work / "in.bin"), "output": str(work / "out.bin"), "band": band, "mode": mode}
    results = plcflow.load(FOLDER / "transfer.yaml").run(settings, workers=1)
    sent, good = (results[f"{name}.packets"][0] for name in ("transmitter.framer", "receiver.deframer"))
    return f"{good} of {sent} packets, {'intact' if (work / 'out.bin').read_bytes() == DATA else 'DAMAGED'}"


def speed(work, band, mode):
    files = {"input": str(work / "in.bin"), "output": str(work / "line.npy")}
    plcflow.load(FOLDER / "transmit.yaml").run({**files, "band": band, "mode": mode}, workers=1)
    samples = np.load(work / "line.npy")
    samples += np.random.default_rng(2).standard_normal(len(samples), np.float32) * samples.std() / 3
    np.save(work / "line.npy", samples)
    times, settings = [], {"input": str(work / "line.npy"), "output": str(work / "out.bin"), "band": band}
    for _ in range(3):
        began = time.process_time()
        plcflow.load(FOLDER / "receive.yaml").run(settings, workers=1)
        times.append(time.process_time() - began)
        assert (work / "out.bin").read_bytes() == DATA
    return f"{len(samples) / BANDS[band].sample_rate / min(times[1:]):.0f} times real time"


if __name__ == "__main__":
    tasks = [task for task in (transfer, speed) if task.__name__ in sys.argv] or [transfer, speed]
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "in.bin").write_bytes(DATA)
        for task in tasks:
            for band in BANDS:
                for mode in [mode for mode in MODES if mode in sys.argv] or MODES:
                    print(f"{task.__name__:9}{band:10}{mode:16}{task(Path(folder), band, mode)}", flush=True)
