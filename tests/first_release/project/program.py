"""A program as the manual of 0.1.0 has one written."""

import json

import numpy as np

import plcflow
from plcflow.blocks import Awgn, Demapper, ErrorCounter, HardDecision, Mapper, RandomBits
from plcflow.testing import run_block

mapper = Mapper(modulation="16qam")
graph = plcflow.Flowgraph("16-QAM", seed=5, sweep={"ebn0_db": [2, 6]}, stop={"max_frames": 30})
graph.add("source", RandomBits(frame_bits=400)).add("mapper", mapper).add("channel", Awgn, ebn0_db="$ebn0_db")
graph.add("demapper", Demapper(like=mapper)).add("slicer", HardDecision()).add("errors", ErrorCounter())
graph.connect("source -> mapper -> channel -> demapper -> slicer -> errors", "source -> errors.reference")
results = graph.run(workers=1, buffer_size=1000)
symbols = run_block(mapper, np.array([0, 1, 1, 1], np.uint8))
printed = {
    "errors": results["errors.bit_errors"].tolist(),
    "stopped_by": [point["stopped_by"] for point in results.points],
    "record": {name: results.records()[0][name] for name in ("ebn0_db", "errors.bits", "errors.ber")},
    "edges": [edge["target"] for edge in graph.check()["edges"]],
    "symbol": [round(float(part), 4) for part in (symbols.real.item(), symbols.imag.item())],
}
print(json.dumps(printed))
