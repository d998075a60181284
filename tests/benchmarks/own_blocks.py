"""Users' blocks beside their twins in the library, and what a pilot run costs.

python tests/benchmarks/own_blocks.py twins
python tests/benchmarks/own_blocks.py cost
"""

import itertools
import math
import statistics
import sys
import time
from pathlib import Path

import plcflow

PILOT = Path(__file__).parents[1] / "pilot"
OWN = f"{PILOT / 'own.py'}:"
#: The library's block, the user's, their parameters, where they go, and an Eb/N0 on the waterfall.
TWINS = [
    ("Gain", "Scale", {"gain": 0.3}, "before", 4.5),
    ("Fir", "Filter", {"taps": [1, 0, 0.5, -0.2]}, "before", 5.5),
    ("Awgn", "Noisy", {"variance": "0.5 * 10 ** (-$ebn0_db / 10)"}, "instead", 4.5),
    ("Clipper", "Clip", {"threshold": 1.3}, "before", 5),
    ("Clipper", "Clip", {"threshold": 2.0}, "after", 6),
    ("Blanker", "Blank", {"threshold": 2.8}, "after", 5.5),
]
CODES = {
    "Viterbi": (1146, {"type": "ConvEncoder", "generators": ["171", "133"]}, "ViterbiDecoder"),
    "sum-product": (288, {"type": "LdpcEncoder", "matrix": "wimax-576-288"}, "LdpcDecoder"),
}


def frame_error_rate(code, kind, parameters, place, ebn0_db):
    bits, encoder, decoder = CODES[code]
    graph = plcflow.Flowgraph(params={"ebn0_db": ebn0_db}, stop={"max_frames": 40_000})
    blocks = {
        "source": {"type": "RandomBits", "frame_bits": bits},
        "encoder": encoder,
        "interleaver": {"type": "RandomInterleaver"},
        "mapper": {"type": "Mapper", "modulation": "16qam"},
        "ofdm": {"type": "OfdmModulator", "fft_size": 144, "prefix": 4},
        **({"mine": {"type": kind, **parameters}} if place != "after" else {}),
        **({"noise": {"type": "Awgn", "ebn0_db": "$ebn0_db"}} if place != "instead" else {}),
        **({"impulses": {"type": "BernoulliGaussianNoise", "p": 0.01, "sinr_db": -20}} if place == "after" else {}),
        **({"mine": {"type": kind, **parameters}} if place == "after" else {}),
        "deofdm": {"type": "OfdmDemodulator", "like": "ofdm"},
        "demapper": {"type": "Demapper", "like": "mapper"},
        "deinterleaver": {"type": "RandomDeinterleaver", "like": "interleaver"},
        "decoder": {"type": decoder, "like": "encoder"},
        "errors": {"type": "ErrorCounter"},
    }
    for name, entry in blocks.items():
        graph.add(name, entry["type"], **{key: value for key, value in entry.items() if key != "type"})
    results = graph.connect(" -> ".join(blocks), "source -> errors.reference").run(workers=1)
    assert not results.warnings, results.warnings
    return results["errors.fer"][0]


def twins():
    """The shift is the two frame error rates' ratio, over the slope of the library's curve."""
    for code, (library, own, parameters, place, ebn0_db) in itertools.product(CODES, TWINS):
        here, further = (frame_error_rate(code, library, parameters, place, ebn0_db + step) for step in (0, 0.5))
        mine = frame_error_rate(code, OWN + own, parameters, place, ebn0_db)
        shift = 0.5 * math.log(mine / here) / math.log(here / further)
        print(
            f"{code:12} {library:8} {place:8} the noise: FER {mine:.4f} against {here:.4f}, {shift:+.3f} dB", flush=True
        )


def cost():
    """Processor seconds to load one point, with all that is measured for it."""
    for path in sorted((PILOT / "links").glob("*.yaml")):
        if path.stem.startswith(("own", "add", "blanker")):
            graph, seconds = plcflow.load(path), []
            for _ in range(6):
                start = time.process_time()
                graph.check()
                seconds.append(time.process_time() - start)
            print(f"{path.stem:22} {statistics.median(seconds[1:]):.3f} s")


if __name__ == "__main__":
    {"twins": twins, "cost": cost}[sys.argv[1]]()
