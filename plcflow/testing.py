"""Run one block, or a chain of blocks, on arrays, and check that buffer sizes do not change what it does.

>>> from plcflow import Block, Samples
>>> class Double(Block):
...     inputs = {"in": Samples}
...     outputs = {"out": Samples}
...     def work(self, x):
...         return 2 * x
>>> run_block(Double(), [1, 2, 3]).tolist()
[2.0, 4.0, 6.0]
>>> check_block(Double(), [[1, 2], [3, 4]]).shape
(2, 2)
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .core.block import Block, input_ports
from .core.graph import Edge, End, Graph
from .core.kinds import AnyKind, Bits, Bytes, Flags, Kind, Samples, Values
from .core.packets import Packet
from .core.plan import Plan
from .core.scheduler import run_batch
from .core.stream import Array, Noise, Stream, same
from .sweep.metrics import metrics

__all__ = ["Trace", "check_block", "described", "run_block", "trace_block"]

_WHOLE = 1 << 40


@dataclass(frozen=True)
class _Described:
    data: Any
    fields: dict[str, Any]


def described(data: Any, **fields: Any) -> Any:
    """An input together with fields of its Stream, such as `kind`, `sample_rate` or `noise`.

    `noise` may be a variance or one Noise. An input that is not described has unit power, one information bit an
    item (eight for bytes) and no noise.
    """
    return _Described(data, fields)


@dataclass(frozen=True)
class Trace:
    """All that the last block of a run gave: arrays and descriptions by port, its metrics, and every warning."""

    outputs: dict[str, Any]
    streams: dict[str, Stream]
    metrics: dict[str, Any]
    warnings: list[str]


def trace_block(block: Block | Sequence[Block], *inputs: Any, frames: int = 4, seed: int = 1) -> Trace:
    """Run a block on one array per input: 2-D for frames, 1-D for a continuous stream, None to leave it unconnected.

    Packets go in and come out as a list of `Packet`; the first one in is the typical one.
    A list of blocks is a chain through their first ports. The inputs feed the first block, and any more inputs feed
    the further ports of the last. An endless source gives `frames` frames.
    """
    return _run(block, inputs, frames, seed, itertools.repeat(_WHOLE), _WHOLE)


def run_block(block: Block | Sequence[Block], *inputs: Any, frames: int = 4, seed: int = 1) -> Any:
    """Like `trace_block`, but return just the output: an array, a tuple of several, or the metrics if there is none."""
    return _result(trace_block(block, *inputs, frames=frames, seed=seed))


def check_block(block: Block | Sequence[Block], *inputs: Any, frames: int = 64, seed: int = 1) -> Any:
    """Like `run_block`, and assert that it gives the same whole, one frame at a time and in random buffers.

    Outputs must be equal to the last bit, since one rounding can change an error count. Metrics that are floats
    may differ by the rounding of their sums.
    """
    whole = trace_block(block, *inputs, frames=frames, seed=seed)
    rng = np.random.default_rng(seed)
    longest = max((len(_data(given)) for given in inputs if given is not None), default=frames)
    sizes = (int(rng.integers(1, max(2, longest // 2) + 1)) for _ in itertools.count())
    odd_buffer = 5 * max([1, *(stream.frame or 211 for stream in whole.streams.values())])
    cuts: dict[str, tuple[Iterator[int], int]] = {
        "one frame at a time": (itertools.repeat(1), 1),
        "in random buffers": (sizes, _WHOLE if inputs else odd_buffer),
    }
    for manner, (pieces, buffer_size) in cuts.items():
        other = _run(block, inputs, frames, seed, pieces, buffer_size)
        for port, output in whole.outputs.items():
            _assert_equal(other.outputs[port], output, f"output {port} differs when run {manner}")
        _assert_close(other.metrics, whole.metrics, f"metrics differ when run {manner}")
    return _result(whole)


def _assert_equal(found: Any, expected: Any, message: str) -> None:
    if not isinstance(expected, list):
        np.testing.assert_array_equal(found, expected, err_msg=message, strict=True)
    elif len(found) != len(expected):
        raise AssertionError(f"{message}: {len(found)} packets are not {len(expected)}")
    else:
        for packet, wanted in zip(found, expected, strict=True):
            _assert_equal(packet.data, wanted.data, message)
            if not same(dict(packet.fields), dict(wanted.fields)):
                raise AssertionError(f"{message}: {packet} is not {wanted}")


def _assert_close(found: Any, expected: Any, message: str) -> None:
    if isinstance(expected, dict | list) and type(found) is type(expected) and len(found) == len(expected):
        for key in expected if isinstance(expected, dict) else range(len(expected)):
            _assert_close(found[key], expected[key], f"{message}, at {key}")
    elif isinstance(expected, float) and isinstance(found, float):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-300, err_msg=message)
    elif found != expected:
        raise AssertionError(f"{message}: {found!r} is not {expected!r}")


def _result(trace: Trace) -> Any:
    arrays = tuple(trace.outputs.values())
    return trace.metrics if not arrays else arrays[0] if len(arrays) == 1 else arrays


class _Feed(Block):
    outputs = {"out": AnyKind}

    data: Any
    stream: Any
    pieces: Any

    def configure(self) -> Any:
        return self.stream

    def work(self) -> Iterator[Array]:
        start = 0
        while start < len(self.data):
            size = next(self.pieces)
            yield self.data[start : start + size]
            start += size


class _PacketFeed(_Feed):
    outputs = {"out": AnyKind.packets}


class _Collect(Block):
    inputs = {"in": AnyKind}

    keep: Any

    def work(self, x: Array) -> None:
        self.keep(x)


class _CollectPackets(_Collect):
    inputs = {"in": AnyKind.packets}


def _data(given: Any) -> Any:
    data = given.data if isinstance(given, _Described) else given
    if isinstance(data, list) and data and isinstance(data[0], Packet):
        return data
    return np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)


def _feed(given: Any, kinds: Sequence[Kind], pieces: Iterable[int]) -> _Feed:
    data = _data(given)
    fields = dict(given.fields) if isinstance(given, _Described) else {}
    packets = data if isinstance(data, list) else None
    if packets:
        data = np.concatenate([packet.data for packet in packets])
        fields = {"frame": max(1, packets[0].data.size), "fields": dict(packets[0].fields), **fields}
    if data.ndim not in (1, 2):
        raise ValueError(f"an input is 1-D, or 2-D for frames, not of shape {data.shape}")
    likely = {"b": [Flags], "f": [Samples], "c": [Samples]}.get(data.dtype.kind) or [
        *([Bits] if np.all((data == 0) | (data == 1)) else []),
        *([Bytes] if np.all((data >= 0) & (data < 256)) else []),
        Values,
    ]
    kind = fields.pop("kind", None) or next((k for k in likely if not kinds or k in kinds), None) or kinds[0]
    noise = fields.pop("noise", ())
    stream = Stream(
        kind,
        np.complex64 if data.dtype.kind == "c" else None,
        frame=data.shape[1] if data.ndim == 2 else None,
        info_bits=8.0 if kind == Bytes else 1.0,
        power=1.0 if kind == Samples else None,
    ).replace(**fields)
    for each in [noise] if isinstance(noise, Noise | float | int) else noise:
        stream = stream.with_noise(each)
    feed = (_PacketFeed if packets else _Feed)(data=None, stream=stream, pieces=pieces)
    feed.data = packets or (data.astype(bool) if kind == Flags else data)
    return feed


def _run(
    block: Block | Sequence[Block],
    inputs: Sequence[Any],
    frames: int,
    seed: int,
    pieces: Iterator[int],
    buffer_size: int,
) -> Trace:
    chain = {f"block{index or ''}": each for index, each in enumerate([block] if isinstance(block, Block) else block)}
    names, graph = list(chain), Graph()
    last = names[-1]
    for name, each in chain.items():
        graph.add(name, each, seed_name="block" if each.like and not graph.name_of(each.like) else None)
    for before, after in itertools.pairwise(names):
        graph.connect(Edge(graph.end(before, None, True), graph.end(after, None, False)))
    targets = [End(names[0], port) for port in chain[names[0]].inputs]
    targets += [End(last, port) for port in list(chain[last].inputs)[1:]] if len(names) > 1 else []
    if len(inputs) > len(targets):
        raise ValueError(f"{len(inputs)} inputs were given for {len(targets)} ports")
    for index, (target, given) in enumerate(zip(targets, inputs, strict=False)):
        if given is not None:
            graph.add(f"input{index}", _feed(given, input_ports(chain[target.block])[target.port].kinds, pieces))
            graph.connect(Edge(End(f"input{index}", "out"), target))
    kept: dict[str, list[Any]] = {port: [] for port in chain[last].outputs}
    for port, arrays in kept.items():
        graph.add(f"output {port}", _Collect(keep=arrays.append))
        graph.connect(Edge(End(last, port), End(f"output {port}", "in")))
    plan = Plan(graph, seed)
    streams = {port: plan.streams[End(last, port)] for port in kept}
    if packets := [port for port, stream in streams.items() if stream.fields is not None]:
        graph.blocks.update({f"output {port}": _CollectPackets(keep=kept[port].extend) for port in packets})
        plan = Plan(graph, seed)
    outcome = run_batch(plan, 0, frames, min(buffer_size, 1 << 24), strict=True)
    outputs = {
        port: kept[port]
        if port in packets
        else np.concatenate([np.empty((0, stream.frame) if stream.frame else 0, stream.dtype), *kept[port]])
        for port, stream in streams.items()
    }
    return Trace(outputs, streams, metrics(plan, outcome.reports).get(last, {}), list(dict.fromkeys(outcome.warnings)))
