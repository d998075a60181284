from pathlib import Path

import pytest

import plcflow

OWN = f"{Path(__file__).with_name('own.py')}:"
PARTS = {
    "source": {"type": "RandomBits", "frame_bits": 1536},
    "mapper": {"type": "Mapper", "modulation": "16qam"},
    "ofdm": {"type": "OfdmModulator", "fft_size": 128, "prefix": 8, "sample_rate": 25e6},
    "noise": {"type": "Awgn", "ebn0_db": 8},
    "impulses": {"type": "BernoulliGaussianNoise", "p": 0.01, "sinr_db": -20},
    "deofdm": {"type": "OfdmDemodulator", "like": "ofdm"},
    "equalizer": {"type": "OneTapEqualizer"},
    "demapper": {"type": "Demapper", "like": "mapper"},
    "slicer": {"type": "HardDecision"},
    "errors": {"type": "ErrorCounter"},
}


@pytest.fixture
def build():
    """A flowgraph from chains of names. `parts` adds to the usual blocks, and the type `own:X` is X in own.py."""

    def built(chain, *more, frames=200, options=None, **parts):
        graph = plcflow.Flowgraph(stop={"max_frames": frames}, **options or {})
        chains = [" -> ".join(text.split()) for text in (chain, *more)]
        names = dict.fromkeys(end.partition(".")[0] for text in (chain, *more) for end in text.split())
        for name in names:
            own = parts.get(name, {})
            entry = dict(own) if "type" in own else PARTS[name] | own
            graph.add(name, entry.pop("type").replace("own:", OWN), **entry)
        return graph.connect(*chains, *["source -> errors.reference"] * ("errors" in names))

    return built


@pytest.fixture
def told():
    """The description that a block of a flowgraph gets for its first input."""

    def of(graph, name, batch=0):
        return graph._study(graph._with(None)).point(0).plan.for_batch(batch).blocks[name].input_streams[0]

    return of
