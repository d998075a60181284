"""The response of a house of 100 nodes, and of one ten times as large. Speeds are in nodes times frequencies.

scikit-rf needs 3 MB for each frequency, and its time is in proportion to them, so it is timed on 256.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import yaml
from harness import Peer, Workload, require, timed

from plcflow.blocks import WiringChannel

FREQUENCIES = np.linspace(1e4, 1e8, 4096)
CHECKED = FREQUENCIES[::512]


@cache
def house(nodes):
    """Cables as (from, to, length, constants), each its own kind, with a ring for every 20 nodes; and resistances."""
    rng = np.random.default_rng(nodes)
    pairs = [(int(rng.integers(max(0, end - 8), end)), end) for end in range(1, nodes)]
    pairs += [(start, start + 9) for start in range(5, nodes - 9, 20)]
    drawn = rng.uniform((1, 0.01, 5e-7, 0, 5e-11), (10, 0.1, 7e-7, 1e-6, 7e-11), (len(pairs), 5)).tolist()
    cables = [
        (*pair, length, dict(zip("rlgc", rest, strict=True)))
        for pair, (length, *rest) in zip(pairs, drawn, strict=True)
    ]
    return cables, {node: float(rng.uniform(200, 2000)) for node in range(1, nodes - 1, 2)}


def channel(nodes):
    cables, loads = house(nodes)
    listed = [dict(zip(("from", "to", "length", "cable"), cable, strict=True)) for cable in cables]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "house.yaml")
        path.write_text(yaml.safe_dump({"cables": listed, "loads": loads}))
        line = WiringChannel(network=path, transmitter=0, receiver=nodes - 1)
        line.frequency_response(1e6)
    return line


def by_dense_solve(nodes, frequencies):
    cables, loads = house(nodes)
    starts, ends, lengths = np.array([cable[:3] for cable in cables]).T
    r, inductance, g, c = np.array([list(cable[3].values()) for cable in cables]).T
    omega = 2j * np.pi * frequencies[:, None]
    series, shunt = r + omega * inductance, g + omega * c
    gamma = np.sqrt(series * shunt)
    through = np.exp(-gamma * lengths)
    scale = gamma / series / (1 - through**2)
    own, mutual = scale * (1 + through**2), -2 * scale * through
    matrices = np.zeros((len(frequencies), nodes, nodes), complex)
    a, b = starts.astype(int), ends.astype(int)
    for rows, columns, values in ((a, a, own), (b, b, own), (a, b, mutual), (b, a, mutual)):
        np.add.at(matrices, (slice(None), rows, columns), values)
    loaded = [*loads, 0, nodes - 1]
    matrices[:, loaded, loaded] += 1 / np.array([*loads.values(), 50, 50])
    return np.linalg.solve(matrices, np.eye(nodes)[0])[:, -1] / 25


def by_scikit_rf(nodes, frequencies):
    import skrf
    from skrf.circuit import Circuit

    cables, loads = house(nodes)
    sweep = skrf.Frequency.from_f(frequencies, unit="Hz")
    joints = {node: [(Circuit.Port(sweep, f"port{node}"), 0)] for node in (0, nodes - 1)}
    for index, (start, end, length, constants) in enumerate(cables):
        medium = skrf.media.DistributedCircuit(sweep, z0_port=50, **{k.upper(): v for k, v in constants.items()})
        line = medium.line(length, "m", name=f"line{index}")
        joints.setdefault(start, []).append((line, 0))
        joints.setdefault(end, []).append((line, 1))
    for node, joint in joints.items():
        if node in loads or len(joint) == 1:
            reflection = (loads[node] - 50) / (loads[node] + 50) if node in loads else 1
            joint.append((skrf.Network(frequency=sweep, s=np.full(len(sweep), reflection), name=f"load{node}"), 0))
    return Circuit(list(joints.values()), auto_reduce=True).network.s[:, 1, 0]


def ours(nodes):
    line = channel(nodes)
    require(np.allclose(line.frequency_response(CHECKED), by_dense_solve(nodes, CHECKED), 1e-6, 0), "another response")
    return timed(lambda: line.frequency_response(FREQUENCIES), nodes * len(FREQUENCIES))


def peer(solve, pieces):
    require(np.allclose(solve(100, CHECKED), channel(100).frequency_response(CHECKED), 1e-6, 0), "another response")
    return timed(lambda: [solve(100, some) for some in pieces], 100 * pieces.size)


WORKLOADS = [
    Workload(
        "Wiring, 100 nodes at 4096 frequencies",
        "M node-frequencies/s",
        lambda: ours(100),
        [
            Peer("scikit-rf Circuit, auto_reduce", lambda: peer(by_scikit_rf, FREQUENCIES[None, ::16]), 5),
            Peer("numpy, dense solve", lambda: peer(by_dense_solve, FREQUENCIES.reshape(-1, 16)), 5),
        ],
    ),
    # Ten times the nodes may take 15 times as long.
    Workload(
        "Wiring, 1000 nodes",
        "M node-frequencies/s",
        lambda: ours(1000),
        [Peer("plcflow at 100 nodes", lambda: ours(100), 10 / 15)],
    ),
]
