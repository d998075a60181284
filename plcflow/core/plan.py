"""Configure a graph's blocks in order, so that every edge has its description before anything runs."""

import contextlib
import copy
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from .blame import blame
from .block import Block, input_ports, output_ports
from .draws import plainly_draws, same_draws
from .errors import InputError
from .fields import from_fields, other_cases, with_fields
from .graph import Edge, End, Graph, Loop, Stage
from .kinds import Bits, Bytes, Flags, Kind, Samples, bridge
from .named import followed, with_draws
from .pace import ROUNDS, Pace
from .parts import with_parts
from .stream import MAX_FRAME, Stream, same
from .ways import Way, as_packets, declared_outputs, told, typical_fields, way_of

_LOOP_ROUNDS = 3


class Plan:
    """A checked graph with its blocks configured, ready to run any number of batches."""

    def __init__(self, graph: Graph, seed: int = 1, point: str = "") -> None:
        self.graph, self.seed, self.point = graph, seed, point
        self.stages = graph.stages()
        self.stage_of = {name: stage for stage in self.stages for name in stage.names}
        self.blocks: dict[str, Block] = {}
        self.streams: dict[End, Stream] = {}  # by output
        self._given: dict[str, list[Stream | None]] = {}
        self._batch = 0
        self._read = {edge.source for edge in graph.edges.values()} | {loop.until for loop in graph.loops}
        self._readers: dict[End, list[Block]] = {}
        for edge in graph.edges.values():
            self._readers.setdefault(edge.source, []).append(graph.blocks[edge.target.block])
        self._configure()
        self.redraws = any(block.redraws for block in self.blocks.values())
        self.pace = Pace(graph, self.stages, self.blocks)
        self.written = self._check_written()

    def for_batch(self, batch: int) -> "Plan":
        """This plan, with new draws for the blocks that draw in `configure` for each batch."""
        if not self.redraws or batch == self._batch:
            return self
        plan = copy.copy(self)
        vars(plan).update({name: dict(table) for name, table in vars(self).items() if type(table) is dict})
        plan._batch = batch
        plan._configure()
        return plan

    @property
    def runs_once(self) -> bool:
        """Whether there is just one batch, because the sources end by themselves or there are none.

        With no sources, a block that follows a random one still meets a new draw in each batch.
        """
        return not self.pace.counted and bool(self.pace.leaders or not any(map(followed, self.blocks.values())))

    def warnings(self) -> list[str]:
        own = [f"{name}: {text}" for name, block in self.blocks.items() for text in vars(block)["_warnings"]]
        own += [
            f"{name}: no block draws anew for each batch, as a random channel does, so it sees only the batches' noise."
            for name, block in self.blocks.items()
            if type(block).report_on is not Block.report_on and not self.redraws
        ]
        return own + same_draws(
            self.graph, {name: block for name, block in self.blocks.items() if plainly_draws(block)}
        )

    def check_batches(self, frames: int | None, most: int | None) -> None:
        """Warn if batches of this size change the mix of packets. By default they are as large as that needs."""
        frames = frames or -(-self.pace.least_frames // self.pace.period) * self.pace.period
        for name in self.pace.uneven(frames) if not self.written and (most is None or most > frames) else ():
            each, is_drawn = self.pace.rounds[name]
            fitting = math.ceil(ROUNDS * each) if is_drawn else each.numerator
            self.blocks[name].warn(
                "each batch starts its lists anew and cuts its last packet short, so the mix of packets is not the one "
                f"given. Set batch_frames to {'at least' if is_drawn else 'a multiple of'} {fitting}."
            )

    def told(self, edge: Edge) -> Stream:
        """An edge's description, as the block at its end gets it."""
        return self.streams[edge.source]

    def is_probed(self, name: str) -> bool:
        """Whether a block's outputs are described by what it was seen to do."""
        return False

    def probed(self, name: str, twin: Block) -> list[Stream]:
        """The outputs of a copy of that block, which is configured for another packet."""
        return list(twin.output_streams)

    def _configure(self) -> None:
        for stage in self.stages:
            if stage.loop:
                self._configure_loop(stage, stage.loop)
            else:
                self._configure_block(stage.names[0])

    def _configure_block(self, name: str) -> None:
        declared = with_draws(self.graph.blocks[name], self.graph, self.blocks, self.seed, self.point, self._batch)
        given = self._inputs(name)
        liked = self.blocks.get(self.graph.name_of(declared.like) or "", declared.like)
        if liked and vars(liked).get("_way", Way.PLAIN) in (Way.SHARED, Way.LAYOUTS):
            liked = vars(liked)["_unconfigured"]  # its frames were only a typical packet's
        known = self.blocks.get(name)
        if known and not known.redraws and known.like is liked and same(given, self._given[name]):
            return
        seed: tuple[Any, ...] = (self.seed, self.graph.seed_names[name])
        try:
            block = with_fields(declared, typical_fields(given))
        except Exception as error:
            raise blame(error, name, declared, self.graph.places[name], loading=True) from error
        plain, block = block, block._fresh((*seed, self.point, self._batch, "configure") if block.redraws else seed)
        unconnected = frozenset(port for port in block.outputs if End(name, port) not in self._read)
        readers = {port: self._readers.get(End(name, port), ()) for port in block.outputs}
        vars(block).update(like=liked, _unconnected=unconnected, _readers=readers, _unconfigured=plain)
        try:
            if (block.inputs or block.outputs) and type(block).work is Block.work:
                raise ValueError("it has ports, but no work method")
            vars(block)["_way"] = way = way_of(block, given, bool(from_fields(declared)))
            if self.stage_of[name].loop and (
                way != Way.PLAIN or any(p.is_packets for p in output_ports(block).values())
            ):
                raise ValueError("it is in a loop, which runs on frames of one length and not on packets")
            outputs = configured(block, told(way, block, given))
        except Exception as error:
            raise blame(error, name, block, self.graph.places[name], loading=True) from error
        vars(block)["_output_streams"] = tuple(self._outputs(name, block, outputs))
        try:
            outputs = with_parts(way, given, as_packets(way, block, given), partial(copy_for, declared, block))
            outputs = _widened(declared, block, outputs) if way == Way.LAYOUTS else outputs
        except Exception as error:
            raise blame(error, name, block, self.graph.places[name], loading=True) from error
        self.blocks[name], self._given[name] = block, given
        self.streams.update(zip((End(name, port) for port in block.outputs), outputs, strict=True))

    def _inputs(self, name: str) -> list[Stream | None]:
        """What a block is told of its inputs."""
        return [self._arriving(edge) if edge else None for edge in self.graph.edges_into(name)]

    def _outputs(self, name: str, block: Block, described: list[Stream]) -> list[Stream]:
        """What later blocks are told of a block's outputs, given what it said of them."""
        return described

    def _arriving(self, edge: Edge) -> Stream:
        port = input_ports(self.graph.blocks[edge.target.block])[edge.target.port]
        stream = self.streams.get(edge.source) or self._guess(edge, port.kinds)
        if not port.accepts(stream.kind):
            cause = f"{edge.source} carries {stream.kind}, but {edge.target} takes {port}."
            raise InputError(cause, edge.where, bridge(stream.kind, port))
        stage = self.stage_of[edge.source.block]
        if port.is_each_pass and stage.loop and edge.target.block not in stage.names:
            frame = (stream.frame or 1) * stage.loop.iterations
            if frame > MAX_FRAME:
                cause = f"every pass of a frame at {edge.target} is {frame} items; the limit is {MAX_FRAME}."
                raise InputError(cause, edge.where, "Use fewer iterations or shorter frames.")
            return stream.resized(frame).replace(passes=stage.loop.iterations)
        return stream

    def _guess(self, feedback: Edge, kinds: Sequence[Kind]) -> Stream:
        """A feedback edge is described only after its target. Until then it is taken to be like the input beside it."""
        names = (feedback.target.block, *self.stage_of[feedback.target.block].names)
        edges = [edge for name in names for edge in self.graph.edges_into(name) if edge]
        beside = next(self.streams[edge.source] for edge in edges if edge.source in self.streams)
        kinds = kinds or output_ports(self.graph.blocks[feedback.source.block])[feedback.source.port].kinds
        return beside if not kinds or beside.kind in kinds else beside.to(kinds[0])

    def _configure_loop(self, stage: Stage, loop: Loop) -> None:
        for _ in range(_LOOP_ROUNDS):
            for name in stage.names:
                self._configure_block(name)
            self._check_closes(stage, feedback=False)
        self._check_closes(stage, feedback=True)
        if loop.until:
            test = self.streams[loop.until]
            if test.kind != Flags or test.frame != 1:
                raise InputError(f"until needs one flag for each frame, but {loop.until} carries {test}.", loop.where)

    def _check_closes(self, stage: Stage, feedback: bool) -> None:
        for name in stage.names:
            for edge, taken in zip(self.graph.edges_into(name), self.blocks[name].input_streams, strict=True):
                if edge and taken.frame is None:
                    cause = f"a loop runs frame by frame, but {edge.target} takes a continuous stream."
                    raise InputError(cause, edge.where)
                if edge and edge.source.block in stage.names and edge.is_feedback == feedback:
                    given = self.streams[edge.source].frame
                    if given != taken.frame:
                        cause = f"{edge.source} gives frames of {given}, but {edge.target} takes {taken.frame}."
                        raise InputError(f"the loop's frame lengths do not close: {cause}", edge.where)

    def _check_written(self) -> list[Any]:
        """The files that the graph writes. None may be one that it reads, or that it writes twice."""
        read = {name: list(block.data_files()) for name, block in self.blocks.items()}
        writers: dict[Any, str] = {}
        for name, block in self.blocks.items():
            for path in block.written_files():
                where = self.graph.places[name]
                for reader, paths in read.items():
                    if path.exists() and any(other.exists() and path.samefile(other) for other in paths):
                        raise InputError(f"{name} would overwrite {path}, which {reader} reads.", where)
                if writers.setdefault(path.resolve(), name) != name:
                    raise InputError(f"{name} and {writers[path.resolve()]} both write {path}.", where)
        return list(writers)


def configured(block: Block, given: list[Stream | None]) -> list[Stream]:
    """Run a block's `needs` and `configure`, and return the descriptions of its outputs."""
    cut = _cut(block, given)
    vars(block)["_input_streams"] = tuple(cut)
    return declared_outputs(block, _described(block, cut, block.configure(*cut)))


def copy_for(declared: Block, typical: Block, given: list[Stream | None], fields: Mapping[str, Any]) -> Block:
    """A block that was configured for the typical packet, configured anew for another."""
    block = with_fields(declared, fields)._fresh(vars(typical)["_seed"])
    vars(block).update({name: vars(typical)[name] for name in ("_unconnected", "_readers", "like")})
    vars(block)["_output_streams"] = tuple(configured(block, given))
    return block


def _widened(declared: Block, typical: Block, outputs: list[Stream]) -> list[Stream]:
    """An edge is complex if any of its packets may be, as when a field chooses between BPSK and QPSK."""
    for fields in other_cases(declared, outputs[0].fields or {}) if outputs else ():
        if all(out.kind != Samples or out.is_complex for out in outputs):
            break
        with contextlib.suppress(ValueError):  # that case may not suit the typical length
            others = copy_for(declared, typical, list(typical.input_streams), fields).output_streams
            outputs = [
                out.replace(dtype=other.dtype) if out.kind == Samples and other.is_complex else out
                for out, other in zip(outputs, others, strict=True)
            ]
    return outputs


def _cut(block: Block, given: list[Stream | None]) -> list[Stream | None]:
    """The inputs' descriptions, in the frames that the block needs."""
    if not given:
        return []
    needed = block.needs(*given)
    frames = needed if isinstance(needed, tuple | list) else [needed] * len(given)
    if len(frames) != len(given):
        raise ValueError(f"needs gave {len(frames)} frame lengths for {len(given)} inputs")
    return [s if not s or s.fields is not None else s.replace(frame=n) for s, n in zip(given, frames, strict=True)]


def _described(block: Block, inputs: list[Stream | None], returned: Any) -> list[Stream]:
    """What `configure` returned, checked, or the default."""
    ports = output_ports(block)
    if returned is None:
        first = next((stream for stream in inputs if stream), None)
        return [_like_input(first, port.kinds) for port in ports.values()]
    outputs = list(returned) if isinstance(returned, tuple | list) else [returned]
    if len(outputs) != len(ports) or not all(isinstance(stream, Stream) for stream in outputs):
        raise ValueError(f"configure must return one Stream for each of the {len(ports)} outputs")
    for (name, port), stream in zip(ports.items(), outputs, strict=True):
        if not port.accepts(stream.kind):
            raise ValueError(f"configure describes {name} as {stream.kind}, but that port carries {port}")
    return outputs


def _like_input(first: Stream | None, kinds: Sequence[Kind]) -> Stream:
    if first is None:
        kind = kinds[0] if kinds else Samples
        return Stream(kind, info_bits={Bits: 1.0, Bytes: 8.0}.get(kind), power=1.0 if kind == Samples else None)
    return first if not kinds or first.kind in kinds else first.to(kinds[0])
