"""Run the part of a graph that leads to one input, with its noise on or off, and keep what some edges carry."""

import copy
import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..core.block import Block, input_ports
from ..core.errors import PlcflowError
from ..core.fields import from_fields
from ..core.graph import Edge, End, Graph, Stage
from ..core.kinds import AnyKind, Samples
from ..core.pace import Pace
from ..core.plan import Plan
from ..core.scheduler import rehearse
from ..core.stream import Array, Stream, same
from .law import Law
from .probing import as_arrays
from .rehearsal import UnmeasurableError, understudy
from .senders import Senders, end_of


class _Tap(Block):
    inputs = {"in": AnyKind}

    keep: Any

    def work(self, x: Array) -> None:
        self.keep(x)


class _PassTap(_Tap):
    inputs = {"in": AnyKind.each_pass}


class _Mute(Block):
    inputs = {"in": AnyKind}
    outputs = {"out": AnyKind}

    def work(self, x: Array) -> Array:
        return np.zeros_like(x)


class _Scramble(_Mute):
    def work(self, x: Array) -> Array:
        return np.where(self.rng.random(x.shape) < 0.5, x, -x)


class _Skipped(Block):
    """In place of a block that only adds noise. Its further outputs, which mark the hits, are zeros."""

    def work(self, x: Array, *others: Array | None) -> tuple[Array, ...]:
        return x, *(np.zeros(x.shape, stream.dtype) for stream in self.output_streams[1:])


class _OddPart(Block):
    """In place of a block that changes the signal and adds noise: with equal draws, (f(x) - f(-x)) / 2 has none."""

    inner: Any
    pair: tuple[Any, ...] = ()

    def _fresh(self, seed: tuple[Any, ...]) -> Self:
        twin = super()._fresh(seed)
        twin.pair = tuple(self.inner._fresh(seed) for _ in range(2))
        return twin

    def start(self) -> None:
        for block in self.pair:
            block.start()

    def work(self, *arrays: Any) -> Any:
        negated = [-x if s and s.kind == Samples else x for x, s in zip(arrays, self.input_streams, strict=True)]
        return self._halved([block.work(*given) for block, given in zip(self.pair, (arrays, negated), strict=True)])

    def flush(self) -> Any:
        return self._halved([block.flush() for block in self.pair])

    def finish(self, ok: bool) -> None:
        for block in self.pair:
            block.finish(ok)

    def _halved(self, returned: list[Any]) -> Any:
        (y, *others), (negated, *_) = (as_arrays(each, self.inner) for each in returned)
        return None if y is None or negated is None else (y - negated) / 2, *others


def _fitted(block: Block, inputs: Sequence[Stream | None], outputs: Sequence[Stream], like: Any = None) -> Block:
    """A block of ours, as if it had been configured. With `like`, it has that block's ports."""
    vars(block).update(_input_streams=tuple(inputs), _output_streams=tuple(outputs), _warnings=[], tail="drop")
    if like:
        vars(block).update(inputs=like.inputs, outputs=like.outputs, _unconnected=vars(like)["_unconnected"])
    return block


def adds_noise(block: Block, outputs: Sequence[Stream] = ()) -> bool:
    """Whether a block's description is its input's, with one more noise."""
    before, after = block.input_streams[:1], (outputs or block.output_streams)[:1]
    if not (before and after and before[0] and after[0].kind == Samples):
        return False
    return bool(after[0].noise) and same(after[0].replace(noise=after[0].noise[:-1]), before[0])


def is_plain_sum(block: Block) -> bool:
    """Whether a block of the library joins several streams of samples that it must have, as Add does."""
    needed = [port for port in input_ports(block).values() if Samples in port.kinds and not port.is_optional]
    return len(needed) > 1 and bool(block.outputs)


class Recorder:
    """`taps[0]` feeds the input that is measured. With `keep`, the noise is off, and so is every other sender.

    With `draw` as well, the noise is on. If that is above 0, so are the other senders, and both have seeds that differ
    from one draw to the next. The block named in `scrambled` gets its items with random signs.
    """

    def __init__(
        self, plan: Plan, senders: Senders, laws: Mapping[str, Law], taps: Sequence[End],
        keep: Collection[str] | None = None, passes: int = 1, scrambled: str | None = None, draw: int | None = None,
    ) -> None:  # fmt: skip
        self._whole, self._laws, self._keep, self._scrambled, self._draw = plan, laws, keep, scrambled, draw
        self._data = {name for sender in keep or () for name in senders.upto(end_of(sender).block)}
        names = senders.upto(taps[0].block)
        while (more := {e for name in names for m in plan.stage_of[name].names for e in senders.upto(m)}) != names:
            names = more
        self._part = part = copy.copy(plan)
        part.graph, part.blocks, part.stages, part.streams = Graph(), {}, [], dict(plan.streams)
        for stage in (stage for stage in plan.stages if stage.names[0] in names):
            self._add_stage(stage)
        part.graph.blocks = {
            name: part.blocks[name] for name in (*plan.graph.blocks, *part.blocks) if name in part.blocks
        }
        for name in (name for name in names if from_fields(plan.graph.blocks[name])):
            if type(part.blocks[name]) is type(plan.blocks[name]):  # each packet's own fields set it, as in a run
                part.graph.blocks[name] = plan.graph.blocks[name]
        self._kept: list[list[Array]] = [[] for _ in taps]
        for index, (end, kept) in enumerate(zip(taps, self._kept, strict=True)):
            stream, tap = plan.streams[end].replace(frame=None), _Tap(keep=kept.append)
            if passes > 1 and not index:
                frame = (plan.streams[end].frame or 1) * passes
                stream, tap = stream.replace(frame=frame, passes=passes), _PassTap(keep=kept.append)
            self._add(f"tap.{index}.", _fitted(tap, [stream], []), end)
        part.stage_of = {name: stage for stage in part.stages for name in stage.names}
        part.pace = Pace(part.graph, part.stages, part.blocks)
        part.pace.counted = part.pace.leaders  # a source that ends by itself is stopped early too
        first = part.blocks["tap.0."].input_streams[0]
        #: About how many items the first tap gets in one pass, for each frame of the source.
        self.rate = float(part.pace.frames.get("tap.0.", 1)) * (first.frame or 1) / passes

    def _add(self, name: str, block: Block, source: End) -> None:
        self._part.graph.add(name, block)
        self._part.graph.connect(Edge(source, End(name, "in")))
        self._part.blocks[name] = block
        self._part.stages.append(Stage((name,)))

    def _add_stage(self, stage: Stage) -> None:
        plan, part = self._whole, self._part
        for name in stage.names:
            part.blocks[name] = self._stand_in(name)
            part.graph.add(name, part.blocks[name], plan.graph.places[name], self._seed_name(name))
            for edge in filter(None, plan.graph.edges_into(name)):
                stream = plan.streams[edge.source]
                if edge.source.block not in stage.names and (name == self._scrambled or self._is_muted(name, stream)):
                    mute = End(f"{edge.target}.", "out")
                    self._add(
                        mute.block,
                        _fitted(_Scramble() if name == self._scrambled else _Mute(), [stream], [stream]),
                        edge.source,
                    )
                    part.streams[mute], edge = stream, dataclasses.replace(edge, source=mute)
                part.graph.connect(edge)
        part.stages.append(stage)

    def _is_muted(self, name: str, stream: Stream) -> bool:
        if (
            self._keep is None
            or self._draw
            or not stream.senders
            or any(sender in self._keep for sender in stream.senders)
        ):
            return False
        return self._laws[name].is_sum if name in self._laws else is_plain_sum(self._whole.blocks[name])

    def _way_to_quiet(self, name: str) -> str:
        return self._laws[name].quiet if name in self._laws else _quiet(self._whole.blocks[name])

    def _seed_name(self, name: str) -> str:
        seed_name = self._whole.graph.seed_names[name]
        is_other = not self._whole.blocks[name].inputs or self._way_to_quiet(name) != "as is"
        return f"{seed_name}.{self._draw}" if self._draw and is_other and name not in self._data else seed_name

    def _stand_in(self, name: str) -> Block:
        block = understudy(self._whole.blocks[name])
        is_fixed = bool(self._draw and name in self._laws and self._laws[name].offset)  # no draw would change it
        is_off = self._keep is not None and (self._draw is None or is_fixed)
        quiet = self._way_to_quiet(name) if is_off else "as is"
        if quiet == "never":
            raise UnmeasurableError(f"{name} draws random numbers that are not from self.rng, so its noise stays on")
        if quiet == "as is":
            return block
        stand_in = _Skipped() if quiet == "skip" else _OddPart(inner=block)
        return _fitted(stand_in, block.input_streams, block.output_streams, like=block)

    def run(self, number: int, items: int) -> list[Array]:
        """One row for each tap. Runs with the same number have the same data, whether the noise is on or off."""
        try:
            rehearse(self._part, ("pilot", self._whole._batch, number), max(1, math.ceil(items / self.rate)))
        except PlcflowError as error:
            raise UnmeasurableError(f"a pilot run failed, as {error.cause.rstrip('.')}") from error
        rows = [np.concatenate([piece.reshape(-1) for piece in kept] or [np.empty(0)]) for kept in self._kept]
        for kept in self._kept:
            kept.clear()
        if not len(rows[0]) or not np.isfinite(rows[0].view(rows[0].real.dtype)).all():
            raise UnmeasurableError("a pilot run gave no samples there, or infinite ones")
        return rows


def _quiet(block: Block) -> str:
    """How to leave out the noise of a block whose description is trusted."""
    if adds_noise(block):
        return "skip"
    before = [stream for stream in block.input_streams if stream and stream.kind == Samples]
    may_add = len(before) == 1 and any(len(after.noise) > len(before[0].noise) for after in block.output_streams[:1])
    return "odd" if may_add else "as is"
