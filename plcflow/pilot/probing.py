"""Learn what a user's block does, by running it alone on made-up input.

A block that proves to be a fixed linear filter is then described as exactly as the library's. Of any other, this gives
a first guess, and says how to run it with its noise off.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..core.block import Block
from ..core.draws import has_drawn
from ..core.kinds import Bits, Bytes, Llrs, Samples
from ..core.seeds import generator
from ..core.stream import Array, Stream
from .law import Law, Shape
from .mixtures import Spread
from .rehearsal import UnmeasurableError, power_of, understudy

#: Items in a short probe, in a period of the one that finds the taps, and in the one that tests them.
_SHORT, _PERIOD, _TEST = 1 << 12, 1 << 13, 1 << 15
#: The test is this long for a block that counts time, since it may change after a while.
_LONG_TEST = 1 << 20
#: Blankers, limiters and gain controls show themselves on input this much stronger.
_LOUD = 1e4
#: The share of power that float32 rounding may leave between two signals that are the same.
_ROUNDING = 1e-9
#: That which another order of its sums may leave, as when a transform is as long as the buffer.
_SPLIT = 1e-8


def law_of(block: Block, seed: tuple[Any, ...]) -> Law:
    """Of a configured block. One that fails on a probe has no known law: the real run will say if it is faulty."""
    law = Law()
    try:
        bench = _Bench(block, seed)
        law = Law(bench.shapes())
        law = replace(law, minds_buffers=bench.minds_buffers())
        if not law.shapes[0] or block.output_streams[0].kind != Samples or not bench.ports:
            return law
        if len(bench.ports) > 1:
            has_several = len({stream.senders for stream in bench.streams if stream and stream.senders}) > 1
            return replace(law, is_sum=has_several and bench.is_sum())
        law = bench.randomness(law)
        if law.shapes[0].ratio != 1 or law.varies:  # type: ignore[union-attr]
            return law
        law = bench.filtering(law)
        return law if law.is_filter or law.quiet != "as is" else bench.weighting(law)
    except Exception:
        return law


class _Bench:
    def __init__(self, block: Block, seed: tuple[Any, ...]) -> None:
        self.block, self.seed = understudy(block), (*seed, "probe")
        self.streams: tuple[Stream | None, ...] = block.input_streams
        self.ports = [index for index, stream in enumerate(self.streams) if stream and stream.kind == Samples]
        self.first = next(stream for stream in self.streams if stream)
        self.rng = generator((*self.seed, "input"))
        self.draws = self.counts_time = False

    def made_up(self, items: int, scale: float = 1.0) -> list[Any]:
        """One array for each input, with about this many items on the first."""
        frames = max(2, -(-items // (self.first.frame or 1)))
        return [
            s and random_items(s, (frames, s.frame) if s.frame else (frames,), scale, self.rng) for s in self.streams
        ]

    def outputs(self, arrays: list[Any], draw: int = 0, cut: int = 0) -> list[Array | None]:
        """All that a fresh copy gives for one call and a flush. With `cut`, so many frames go first by themselves."""
        block = self.block._fresh((*self.seed, draw))
        for array in filter(lambda array: array is not None, arrays):
            array.setflags(write=False)
        block.start()
        numbers = {name: value for name, value in vars(block).items() if isinstance(value, int | float | complex)}
        try:
            parts = (slice(cut), slice(cut, None)) if cut else (slice(None),)
            calls = [as_arrays(block.work(*[a if a is None else a[part] for a in arrays]), block) for part in parts]
            calls.append(as_arrays(block.flush(), block))
        finally:
            block.finish(False)
        self.draws |= has_drawn(block)
        self.counts_time |= any(np.any(vars(block)[name] != value) for name, value in numbers.items())
        pieces = [[piece for piece in port if piece is not None and piece.size] for port in zip(*calls, strict=True)]
        return [np.concatenate(port) if port else None for port in pieces]

    def output(self, arrays: list[Any], draw: int = 0, sign: int = 1) -> Array:
        """The first output as one row, with the samples that go in times `sign`."""
        signed = [-array if sign < 0 and index in self.ports else array for index, array in enumerate(arrays)]
        y = self.outputs(signed, draw)[0]
        if y is None or not np.isfinite(y).all():
            raise UnmeasurableError
        return y.reshape(-1) * 1.0

    def shapes(self) -> tuple[Shape | None, ...]:
        probes = [self.made_up(_SHORT), self.made_up(2 * _SHORT, _LOUD)]
        taken = [next(array.size for array in arrays if array is not None) for arrays in probes]
        found: list[Shape | None] = []
        for usual, loud in zip(*map(self.outputs, probes), strict=True):
            if usual is None or usual.ndim not in (1, 2):
                found.append(None)
                continue
            ratio, other = (0 if loud is None else loud.size / taken[1]), usual.size / taken[0]
            simple = (float(Fraction(ratio).limit_denominator(most)) for most in (16, 1 << 16))
            steady = next((each for each in simple if max(abs(ratio - each), abs(other - each)) < 2e-3 * each), None)
            if loud is not None and usual.ndim == 2 and len(loud) / len(probes[1][self._first_port]) == 1:
                steady = ratio if len(usual) == len(probes[0][self._first_port]) else None
            is_complex = np.iscomplexobj(usual) and (
                bool(np.any(np.abs(usual.imag) > 1e-6 * np.abs(usual.real))) or None
            )
            found.append(Shape(usual.shape[1] if usual.ndim == 2 else None, is_complex, steady))
        return tuple(found)

    def minds_buffers(self) -> bool:
        """A block that draws may well give other numbers of the same law, so it is not asked."""
        own, self.rng = self.rng, generator((*self.seed, "buffers"))
        arrays, self.rng = self.made_up(_SHORT), own
        if self.draws or not self.block.outputs:
            return False
        try:
            runs = [self.outputs(arrays, cut=cut)[0] for cut in (0, 0, max(1, len(arrays[self._first_port]) // 3))]
        except Exception:
            return False
        whole, again, split = [np.zeros(0) if run is None else run * 1.0 for run in runs]
        is_other = whole.shape != split.shape or power_of(whole - split) > _SPLIT * power_of(whole)
        return is_other and _same(whole, again)

    @property
    def _first_port(self) -> int:
        return self.streams.index(self.first)

    def is_sum(self) -> bool:
        arrays = self.made_up(_SHORT)

        def with_only(kept: int | None) -> Array:
            return self.output([0 * a if i in self.ports and i != kept else a for i, a in enumerate(arrays)])

        silence = with_only(None)
        return _same(self.output(arrays) - silence, np.sum([with_only(i) - silence for i in self.ports], axis=0))

    def randomness(self, law: Law) -> Law:
        x = self.made_up(_SHORT)
        first, other = self.output(x), self.output(x, draw=1)
        is_fixed = not self.draws and _same(first, other)
        if not is_fixed and not _same(first, self.output(x)):
            return replace(law, quiet="never")
        negated = self.output(x, sign=-1)
        if is_fixed and (len(negated) != len(first) or law.shapes[0].ratio != 1):  # type: ignore[union-attr]
            return law
        # What comes out of silence is added. On items that the input never reaches it is pilots, and so signal.
        added = self._from_silence(x)
        is_overlaid = len(added) == len(first) and power_of(added * (first != negated)) > 0.01 * power_of(added)
        if is_fixed:
            return replace(law, quiet="odd", offset=power_of(added)) if is_overlaid else law
        varies = not _same(first - negated, other - self.output(x, draw=1, sign=-1), first)
        is_silent = _same(first, -negated)
        return replace(
            law, varies=varies, quiet="as is" if (varies and is_silent) or (added.any() and not is_overlaid) else "odd"
        )

    def _from_silence(self, arrays: list[Any]) -> Array:
        try:
            return self.output([0 * array if index in self.ports else array for index, array in enumerate(arrays)])
        except Exception:  # it divides by its input's power, say
            return np.zeros(0)

    def weighting(self, law: Law) -> Law:
        """With the gain on each item of a frame, if that is all that it does."""
        probes = [self.made_up(_SHORT), self.made_up(_SHORT, _LOUD)]
        if not self.first.frame or self.counts_time or len(self.streams) > 1:
            return law
        pairs = [(x, self.output([x]).reshape(x.shape)) for [x] in probes]
        gains = (pairs[0][1] * pairs[0][0].conj()).sum(axis=0, dtype=complex) / (np.abs(pairs[0][0]) ** 2).sum(axis=0)
        gains = gains if np.any(np.abs(gains.imag) > 1e-5 * np.abs(gains)) else gains.real
        return replace(law, gains=gains) if all(_same(y, x * gains) for x, y in pairs) else law

    def _parts(self, arrays: list[Any], law: Law) -> tuple[Array, Array]:
        """The part of the output that changes sign with the input, and the part that does not."""
        y = self.output(arrays)
        if law.quiet == "never":
            return y, 0 * y
        negated = self.output(arrays, sign=-1)
        return (y - negated) / 2, (y + negated) / 2

    def filtering(self, law: Law) -> Law:
        port, (taps, precursors) = self.ports[0], self._taps(law)
        test = self.made_up(_LONG_TEST if self.counts_time else _TEST * (8 if law.quiet == "never" else 1))
        odd, even = self._parts(test, law)
        expected = convolved(test[port].reshape(-1), taps, precursors)[: len(odd)]
        odd, is_linear = odd[: len(expected)], False
        if _same(odd[len(taps) :], expected[len(taps) :], even):
            loud = self.made_up(_SHORT + 2 * len(taps), _LOUD)
            found, wanted = self._parts(loud, law)[0], convolved(loud[port].reshape(-1), taps, precursors)
            is_linear = _same(found[len(taps) :], wanted[len(taps) : len(found)])
        if not is_linear:
            gain = np.vdot(expected, odd) / (np.vdot(expected, expected) or 1)
            even, signal = odd - gain * expected, abs(gain) ** 2 * power_of(expected)
            taps = taps * (gain if np.iscomplexobj(taps) else gain.real)
            if law.quiet != "never":
                return replace(law, taps=taps, precursors=precursors) if power_of(even) < signal / 4 else law
            if len(taps) == 1 and abs(taps[0] - 1) < 4 * math.sqrt(power_of(even) / len(even) / (signal or 1)):
                taps = np.ones(1)
        law = replace(law, taps=taps, precursors=precursors)
        if power_of(even) <= _ROUNDING * power_of(odd) and law.quiet == "as is":
            return replace(law, is_filter=True)
        spread = Spread(np.iscomplexobj(even))
        spread.add(even)
        is_plain = taps.tolist() == [1] and len(law.shapes) == len(self.streams) == 1
        quiet = "skip" if is_plain else "never" if law.quiet == "never" else "odd"
        return replace(law, noise=spread.fitted(), quiet=quiet)  # type: ignore[arg-type]

    def _taps(self, law: Law) -> tuple[Array, int]:
        """From one period of its answer to a periodic probe with a flat spectrum. Taps lost in the rest are dropped."""
        arrays, port = self.made_up(2 * _PERIOD), self.ports[0]
        spectrum = np.fft.fft(arrays[port].reshape(-1)[:_PERIOD].astype(complex))
        spectrum *= math.sqrt(power_of(spectrum)) / np.abs(spectrum)
        period = np.fft.ifft(spectrum)
        probe = np.resize(period if np.iscomplexobj(arrays[port]) else period.real, arrays[port].shape)
        arrays[port] = probe.astype(arrays[port].dtype)
        start = 3 * _PERIOD // 4
        answer = np.roll(self._parts(arrays, law)[0][start : start + _PERIOD], start)
        taps = np.roll(np.fft.ifft(np.fft.fft(answer.astype(complex)) / spectrum), _PERIOD - start)
        sizes = np.abs(taps)
        kept = (sizes > max(8 * np.median(sizes), 1e-6 * sizes.max())) * 1
        places = [*np.flatnonzero(kept), _PERIOD - start]
        taps = (taps * kept)[min(places) : max(places) + 1]
        taps = taps.round(7 - math.ceil(math.log10(sizes.max() or 1)))
        is_real = np.abs(taps.imag).max() <= 1e-6 * sizes.max() or not np.iscomplexobj(answer)
        return taps.real if is_real else taps, int(_PERIOD - start - min(places))


def random_items(stream: Stream, shape: tuple[int, ...], scale: float, rng: np.random.Generator) -> Array:
    if stream.kind in (Bits, Bytes):
        return rng.integers(0, 2 if stream.kind == Bits else 256, shape, np.uint8)
    if stream.kind not in (Samples, Llrs):
        return np.ones(shape, stream.dtype)
    width = 1 + stream.is_complex
    power = ((stream.power or 0) + float(stream.noise_mixture()[1][0])) or 1.0
    normals = rng.standard_normal((*shape[:-1], width * shape[-1]), np.float32)
    return np.asarray((normals * np.float32(scale * math.sqrt(power / width))).view(stream.dtype))


def as_arrays(returned: Any, block: Block) -> list[Array | None]:
    """What `work` or `flush` returned, as a copy or None for each output."""
    is_several = isinstance(returned, tuple) or (isinstance(returned, list) and len(block.outputs) > 1)
    parts = returned if is_several else [None] * len(block.outputs) if returned is None else [returned]
    return [None if part is None else np.array(part) for part in parts]


def convolved(x: Array, taps: Array, precursors: int) -> Array:
    """As long as x, with time zero at `taps[precursors]`."""
    if len(taps) == 1:
        return np.asarray(x * taps[0])
    points = 1 << (len(x) + len(taps)).bit_length()
    y = np.fft.ifft(np.fft.fft(x.astype(complex), points) * np.fft.fft(taps, points))[precursors:][: len(x)]
    return y if np.iscomplexobj(x) or np.iscomplexobj(taps) else y.real


def _same(first: Array, second: Array, beside: Array | None = None) -> bool:
    """Equal but for rounding, their own or that of a signal that was added to them and taken off again."""
    scale = power_of(first) + (0 if beside is None else power_of(beside))
    return first.shape == second.shape and power_of(first - second) <= _ROUNDING * scale
