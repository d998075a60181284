"""LTE's code on 6144 bits at 6 iterations, and HomePlug AV's on 520 bytes at 8. No frame stops early.

The peers are speeds that AFF3CT was measured at on the machine of docs/performance.md. They are not timed here, so the
ratios hold on that machine alone.
"""

from functools import partial
from unittest import mock

import numpy as np
from harness import Peer, Workload, flowgraph, read_only, require, require_error_rate, started, timed

from plcflow import blocks
from plcflow.testing import run_block

LTE = blocks.TurboEncoder(qpp=[263, 480]), partial(blocks.TurboDecoder, qpp=[263, 480], iterations=6), 6144, 0.7
AV = blocks.HomePlugAvTurboEncoder(), partial(blocks.HomePlugAvTurboDecoder, iterations=8), 4160, 1.2


def decoder(code, algorithm):
    """From float LLRs to decisions."""
    encoder, make, bits, ebn0_db = code
    rng = np.random.default_rng(1)
    data = rng.integers(0, 2, (64, bits), np.uint8)
    sent = 1 - 2.0 * run_block(encoder, data)
    variance = sent.shape[1] / bits / 2 / 10 ** (ebn0_db / 10)
    llrs = read_only(2 / variance * (sent + rng.normal(0, variance**0.5, sent.shape)), np.float32)
    with mock.patch.object(make.func, "connected", lambda _, port: port == "out"):
        block = started(make(algorithm=algorithm, early_stop=False), llrs[:1])
    buffers = np.split(llrs, len(llrs) // block.lanes)

    def decode():
        return [block.work(buffer)[0] for buffer in buffers]

    require_error_rate(np.concatenate(decode()), data, 1e-3)
    return timed(decode, data.size)


def link():
    def check(metrics):
        require(0.15 < metrics["errors"]["fer"] < 0.3, f"FER {metrics['errors']['fer']:.2g}")

    return flowgraph("basics/turbo_awgn.yaml", 3200, 6144, check, {"ebn0_db": 0.5})


def recorded(name, speed):
    return Peer(f"AFF3CT, {name}, as recorded", lambda: lambda: speed)


WORKLOADS = [
    Workload(
        "LTE turbo code, max-log, 6 iterations",
        "Mbit/s",
        partial(decoder, LTE, "max-log"),
        [recorded("16-bit", 30), recorded("8-bit", 60)],
    ),
    Workload("LTE turbo code, exact, 6 iterations", "Mbit/s", partial(decoder, LTE, "map")),
    Workload("Whole link with the LTE turbo code", "Mbit/s", link),
    Workload(
        "Duo-binary turbo code, max-log, 8 iterations",
        "Mbit/s",
        partial(decoder, AV, "max-log"),
        [recorded("TURBO_DB", 2.2)],
    ),
    Workload("Duo-binary turbo code, exact, 8 iterations", "Mbit/s", partial(decoder, AV, "map")),
]
