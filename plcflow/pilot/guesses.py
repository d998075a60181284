"""First descriptions of what the library cannot derive: the outputs of a user's block, and an interferer."""

import math
from collections.abc import Collection

import numpy as np

from ..core.block import Block
from ..core.kinds import Samples
from ..core.stream import Array, Noise, Stream, same
from .law import Law, Shape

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
    outputs, shapes = list(described), law.shapes or [None] * len(described)
    if type(block).configure is Block.configure and taken:
        main = next((stream for stream in taken if set(stream.senders) & set(wanted)), None)
        outputs = [main if main and out.kind == Samples and out.frame == main.frame else out for out in outputs]
        outputs = list(map(_reshaped, outputs, shapes))
    elif len(taken) == len(outputs) == 1 and shapes[0] and shapes[0].ratio:
        outputs = [_at_rate(block, taken[0], outputs[0], shapes[0].ratio)]
    first, is_derived = outputs[0], False
    if says_nothing(block, first) and law.gains is not None and _suits(law.gains, first):
        # Only on symbols: at another rate, or to a demodulator, a gain on each sample has no meaning.
        if first.spectrum is None and not first.sample_rate and (first.response is None or len(first.response) == 1):
            outputs[0], is_derived = first.scaled(law.gains), True
    elif says_nothing(block, first) and law.taps is not None and _suits(law.taps, first):
        first = first if law.taps.tolist() == [1] else first.filtered(law.taps, law.precursors)
        outputs[0] = first.with_noise(law.noise) if law.noise else first
        is_derived = law.is_filter and (first.gains is None or len(law.taps) == 1)
    elif len(taken) == 1 and not says_nothing(block, first):
        is_derived = _is_true(first, taken[0], law)
    return [
        out.assumed() if out.kind == Samples and (index or not is_derived) else out for index, out in enumerate(outputs)
    ]


def says_nothing(block: Block, out: Stream) -> bool:
    """Whether a block describes the signal and the noise on an output as they came in."""
    samples = next((stream for stream in block.input_streams if stream and stream.kind == Samples), None)
    return bool(samples and all(same(getattr(out, name), getattr(samples, name)) for name in _SIGNAL))


def _is_true(out: Stream, taken: Stream, law: Law) -> bool:
    """Whether a block says just what the probes found: the gain on each item, and nothing more."""
    factors = law.gains if law.gains is not None else law.taps if law.is_filter else None
    if factors is None or taken.noise or out.noise or (law.gains is None and len(factors) > 1):
        return False
    right = taken.scaled(factors)
    found, wanted = out.item_gains(), right.item_gains()
    is_flat = all(each.response is None or len(each.response) == 1 for each in (out, right))
    is_near = len(wanted) % len(found) == 0 and np.allclose(np.resize(found, len(wanted)), wanted, rtol=1e-4)
    return bool(is_flat and is_near and math.isclose(out.power or 0, right.power or 0, rel_tol=1e-3))


def _suits(factors: Array, stream: Stream) -> bool:
    return stream.is_complex or not np.iscomplexobj(factors)


def _reshaped(stream: Stream, shape: Shape | None) -> Stream:
    """With the frames, the rate and the dtype that came out."""
    if not shape:
        return stream
    if stream.fields is not None:
        stream = stream.replace(fields={**shape.fields, **stream.fields})
    if shape.is_complex is not None and stream.kind == Samples:
        stream = stream.replace(dtype=np.complex64 if shape.is_complex else np.float32)
        factors = {name: getattr(stream, name) for name in ("response", "gains") if not shape.is_complex}
        stream = stream.replace(**{name: each.real for name, each in factors.items() if each is not None})
    if shape.ratio and (shape.frame is None) == (stream.frame is None):
        return stream.stretched(shape.ratio).replace(frame=shape.frame)
    return stream


def _at_rate(block: Block, taken: Stream, out: Stream, ratio: float) -> Stream:
    """A block's own description, held against the items that it gives for each that it takes.

    More items cannot each carry as much as one did. Fewer can, if they are a part of the stream, unless they undo that.
    """
    is_unchanged = out.kind == taken.kind and out.info_bits == taken.info_bits and not math.isclose(ratio, 1)
    if out.kind != Samples or taken.kind != Samples:
        if is_unchanged and ratio > 1 and out.info_bits:
            block.warn(
                f"it gives {ratio:.4g} items for each that it takes, but describes each as carrying as much as before, "
                "so Eb/N0 after it is wrong. Describe its output with `resized` or `stretched`."
            )
        return out
    if out.notes.get("ofdm") is taken.notes.get("ofdm") or not out.notes:  # a modulator counts symbols anew
        out = out.replace(symbol_items=taken.symbol_items * ratio)
    if is_unchanged and (ratio > 1 or out.symbol_items > 0.999):
        rate = taken.sample_rate and (taken.sample_rate * ratio if out.sample_rate == taken.sample_rate else None)
        out = out.replace(info_bits=out.info_bits and out.info_bits / ratio, sample_rate=rate or out.sample_rate)
    return out


def summary(law: Law, block: Block) -> str:
    """What the probes showed that the block does not say itself."""
    parts = []
    shape = law.shapes[0] if law.shapes and type(block).configure is Block.configure else None
    if shape and shape.ratio and not math.isclose(shape.ratio, 1):
        parts.append(f"{shape.ratio:.4g} items for each that it takes")
    if law.taps is not None and (law.is_filter or law.noise):
        parts.append(f"a gain of {law.taps[0]:.4g}" if len(law.taps) == 1 else f"a filter of {len(law.taps)} taps")
    parts += ["a gain on each item"] * (law.gains is not None)
    return ", ".join([*parts, *(["added noise"] if law.noise else [])])
