"""Which sources set the pace, and about how much flows through each block for one of their frames.

The rates are estimates from the descriptions. They size buffers and batches, and the scheduler never relies on them.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import networkx as nx

from .block import Block
from .graph import End, Graph, Stage
from .kinds import Bits, Bytes
from .stream import Stream

#: A continuous source's frames are counted in pieces of this many items.
CONTINUOUS_FRAME = 4096
#: Batches hold this many frames for a block with lanes, on every machine, so that they do not depend on the CPU.
_MOST_LANES = 64
_MAX_PERIOD_ITEMS = 1 << 28
#: A block that cuts a stream into packets notes under this key the items that divide every length, the items after
#: which it has gone through its lengths and fields (on average, if it draws them), and whether it draws them.
_PACKET_ROUND = "packet_round"
#: A batch that cannot hold whole rounds holds this many, so that the packets at its end count for little.
ROUNDS = 32
#: In items: a batch grows to the first to end with a round, and to the second to end with a packet.
_SMALL_BATCH, _LARGE_BATCH = 1 << 21, 1 << 25


class Pace:
    """In each connected part of a graph, the finite sources lead; if there are none, the first source of data does.

    Other sources follow: they give as much as the leaders' streams need.
    """

    def __init__(self, graph: Graph, stages: Sequence[Stage], blocks: Mapping[str, Block]) -> None:
        flow = graph.flow(feedback=True)
        sources = [name for name in graph.blocks if blocks[name].outputs and not blocks[name].inputs]
        self.leaders: list[str] = []
        for part in nx.weakly_connected_components(flow):
            local = [name for name in sources if name in part]
            data = [name for name in local if blocks[name].output_streams[0].kind in (Bits, Bytes)]
            self.leaders += [name for name in local if blocks[name].finite] or (data or local)[:1]
        #: The leaders that are endless, so that a batch says how many frames they give.
        self.counted = [name for name in self.leaders if not blocks[name].finite]
        #: The blocks whose input ends when the leaders end.
        self.led = set(self.leaders).union(*(nx.descendants(flow, name) for name in self.leaders))
        #: The most items on any edge, for one frame of a leader.
        self.width = 1.0
        #: A number of leader frames that leaves every block with whole frames.
        self.period = 1
        #: The leader frames that fill every block's lanes.
        self.lane_frames = 1
        #: The frames that each led block takes, or its items if continuous, for one frame of a leader.
        self.frames: dict[str, Fraction] = {}
        #: The leader frames that hold enough packets.
        self.least_frames = 1
        #: For each block that cuts a stream into packets, the leader frames in a round, and whether it draws them.
        self.rounds: dict[str, tuple[Fraction, bool]] = {}
        items: dict[End, Fraction] = {}
        for name in (name for stage in stages for name in stage.names if name in self.led):
            self._estimate(graph, name, blocks[name], items)
        self.width = float(max([Fraction(1), *items.values()]))
        if self.period * self.width > _MAX_PERIOD_ITEMS:
            self.period = 1
        for name in self.frames if self.counted else ():
            self._fit_packets(name, blocks[name])

    def _fit_packets(self, name: str, block: Block) -> None:
        """Each batch starts the lists anew and cuts its last packet short, which must not change the mix of packets."""
        taken = next(stream for stream in block.input_streams if stream)
        noted = block.output_streams[0].notes.get(_PACKET_ROUND) if block.outputs else None
        if not noted or noted == taken.notes.get(_PACKET_ROUND):
            return
        (step, items, is_drawn), arriving = noted, self.frames[name] * (taken.frame or 1)
        self.rounds[name] = frames, _ = Fraction(items) / arriving, is_drawn
        for unit, most in ((step / arriving, _LARGE_BATCH), *[(frames, _SMALL_BATCH)] * (not is_drawn)):
            if (period := math.lcm(self.period, unit.numerator)) * self.width <= most:
                self.period = period
        if name in self.uneven(self.period):
            self.least_frames = max(
                self.least_frames, math.ceil(min(float(ROUNDS * frames), _LARGE_BATCH / self.width))
            )

    def uneven(self, frames: int) -> list[str]:
        """The blocks whose mix of packets would be wrong, in batches of this many leader frames."""
        return [
            name
            for name, (each, is_drawn) in self.rounds.items()
            if frames < ROUNDS * each and (is_drawn or frames % each)
        ]

    def _estimate(self, graph: Graph, name: str, block: Block, items: dict[End, Fraction]) -> None:
        outputs = {End(name, port): stream for port, stream in zip(block.outputs, block.output_streams, strict=True)}
        if not block.inputs:
            items.update({end: Fraction(stream.frame or CONTINUOUS_FRAME) for end, stream in outputs.items()})
            return
        edges = zip(graph.edges_into(name), block.input_streams, strict=True)
        fed = [(items[edge.source] * taken.passes, taken) for edge, taken in edges if edge and edge.source in items]
        if not fed:
            return
        arriving, taken = fed[0]
        frames = self.frames[name] = arriving / (taken.frame or 1)
        if taken.frame:
            self.period = min(math.lcm(self.period, frames.denominator), _MAX_PERIOD_ITEMS + 1)
        if block.lanes > 1:
            self.lane_frames = max(self.lane_frames, math.ceil(_MOST_LANES / frames))
        items.update({end: arriving * item_ratio(taken, stream) for end, stream in outputs.items()})


def widest(block: Block) -> int:
    """About the most items on any port of a block, for each frame that it takes."""
    inputs = [stream for stream in block.input_streams if stream]
    frames = [stream.frame or 1 for stream in inputs]
    if any(stream.frame for stream in inputs):
        return max(frames + [out.frame or math.ceil(frames[0] / out.duty) for out in block.output_streams])
    return max(frames + [math.ceil(item_ratio(inputs[0], stream)) for stream in block.output_streams])


def item_ratio(taken: Stream, given: Stream) -> Fraction:
    """Items out for each item in."""
    for before, after in ((taken.info_bits, given.info_bits), (given.sample_rate, taken.sample_rate)):
        if before and after:
            return Fraction(before / after).limit_denominator(1 << 22) or Fraction(1)
    return Fraction(given.frame, taken.frame) if given.frame and taken.frame else Fraction(1)
