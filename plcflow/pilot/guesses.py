"""First descriptions of what the library cannot derive: the outputs of a user's block, and an interferer."""

import math
from collections.abc import Collection

import numpy as np

from ..core.block import Block
from ..core.kinds import Samples
from ..core.stream import Noise, Stream, same
from .probing import Law, Shape

_SIGNAL = ("power", "response", "precursors", "gains", "noise")


def as_interference(stream: Stream, adder: str) -> Stream:
    """A signal that no receiver wants, as noise of its power and its spectrum."""
    if stream.power == 0:
        return stream
    taps = None
    if stream.spectrum is not None and stream.spectrum.any():
        taps = np.fft.fftshift(np.fft.ifft(np.sqrt(stream.spectrum / stream.spectrum.mean())))
    silent = stream.replace(power=0.0, senders=(), assumed_after=(*stream.assumed_after, adder))
    return silent.with_noise(Noise((stream.power or 1.0,), taps=taps))


def guessed(block: Block, described: list[Stream], law: Law, wanted: Collection[str]) -> list[Stream]:
    """The descriptions of a user's block, with what its law adds to those that it gave itself."""
    taken: list[Stream] = [stream for stream in block.input_streams if stream]
    outputs = list(described)
    if type(block).configure is Block.configure and taken:
        main = next((stream for stream in taken if set(stream.senders) & set(wanted)), None)
        outputs = [main if main and out.kind == Samples and out.frame == main.frame else out for out in outputs]
        outputs = [
            _reshaped(out, shape) for out, shape in zip(outputs, law.shapes or [None] * len(outputs), strict=True)
        ]
    samples = next((stream for stream in taken if stream.kind == Samples), None)
    first = outputs[0]
    says_nothing = samples and all(same(getattr(first, name), getattr(samples, name)) for name in _SIGNAL)
    is_derived = False
    if says_nothing and law.taps is not None and (first.is_complex or not np.iscomplexobj(law.taps)):
        first = first if law.taps.tolist() == [1] else first.filtered(law.taps, law.precursors)
        outputs[0] = first.with_noise(law.noise) if law.noise else first
        is_derived = law.is_filter and (first.gains is None or len(law.taps) == 1)
    return [
        out.assumed() if out.kind == Samples and (index or not is_derived) else out for index, out in enumerate(outputs)
    ]


def _reshaped(stream: Stream, shape: Shape | None) -> Stream:
    """With the frames, the rate and the dtype that came out."""
    if not shape:
        return stream
    if shape.is_complex and stream.kind == Samples:
        stream = stream.replace(dtype=np.complex64)
    if shape.ratio and (shape.frame is None) == (stream.frame is None):
        return stream.stretched(shape.ratio).replace(frame=shape.frame)
    return stream


def summary(law: Law, block: Block) -> str:
    """What the probes showed that the block does not say itself."""
    parts = []
    shape = law.shapes[0] if law.shapes and type(block).configure is Block.configure else None
    if shape and shape.ratio and not math.isclose(shape.ratio, 1):
        parts.append(f"{shape.ratio:.4g} items for each that it takes")
    if law.taps is not None and (law.is_filter or law.noise):
        parts.append(f"a gain of {law.taps[0]:.4g}" if len(law.taps) == 1 else f"a filter of {len(law.taps)} taps")
    return ", ".join([*parts, *(["added noise"] if law.noise else [])])
