"""Kill runs at random moments, half of them during the move to history/, and look for every earlier result."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from plcflow import Results

GRAPH = Path(__file__).parent.parent / "first_release/project/library.yaml"
KILLS = 20


def start(folder, seed):
    command = [sys.executable, "-m", "plcflow", "run", GRAPH, "--workers", "1", "--out", folder]
    settings = ["--set", f"seed={seed}", "--set", "plots=[{y: errors.ber}]"]
    return subprocess.Popen(command + settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def readable(folder):
    return {Results.load(each).to_json() for each in (folder, *folder.glob("history/*"))}


def main(folder):
    rng, begun = random.Random(1), time.monotonic()
    start(folder, 0).wait()
    seconds, earlier, kills, mid_move = time.monotonic() - begun, readable(folder), 0, 0
    for seed in range(1, 10 * KILLS):
        aims_at_move, staging = kills % 2, folder / ".history.part"
        if aims_at_move:
            start(folder, -seed % 1000).wait()  # so that there is something to move, and no staging is left over
            earlier |= readable(folder)
        process = start(folder, seed)
        while aims_at_move and not os.path.exists(staging) and process.poll() is None:
            time.sleep(0.0002)
        time.sleep(rng.uniform(0, 0.005 if aims_at_move else seconds))
        process.kill()
        if process.wait():
            kills, mid_move = kills + 1, mid_move + (aims_at_move and staging.exists())
        assert earlier <= readable(folder), f"kill {kills} lost a result"
        earlier = readable(folder)
        if kills == KILLS:
            break
    print(f"{kills} kills, {mid_move} with the move half done: all {len(earlier)} results are readable")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
