"""One input whose description is measured, and what comes of that."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.graph import End
from ..core.plan import Plan
from ..core.stream import Array, Stream
from .law import Law
from .recording import Recorder, adds_noise
from .rehearsal import power_of
from .senders import Senders

#: Items in the first pilot batch, and the most in all: for a point, and for each batch if a channel is drawn anew.
_FIRST, _MOST, _MOST_FOR_A_BATCH = 1 << 16, 1 << 21, 1 << 17
#: A random gain may be drawn once a batch, so then the pilot is this many short ones.
_DRAWS = 256
_PIECES = 16

TOO_FEW_IMPULSES = "a pilot run meets too few of the impulses to tell the noise that they leave"


@dataclass
class Finding:
    changes: dict[str, Any] = field(default_factory=dict)  # to the Stream; none if the samples agree with it
    text: str = ""  # what was found
    trouble: str = ""  # why it may be wrong, as the end of a sentence


@dataclass
class Site:
    plan: Plan
    senders: Senders
    laws: Mapping[str, Law]
    name: str  # of the block that has this input
    source: End
    stream: Stream  # as it is assumed
    is_redrawn: bool

    def __post_init__(self) -> None:
        self.before = self.senders.upto(self.source.block)
        self.wanted = self.senders.wanted(self.name, self.stream.senders)
        self.varies = any(law.varies for name, law in self.laws.items() if name in self.before)
        # A channel that follows the mains starts each batch at another phase, so one batch shows only a part of it.
        self.varies |= any(getattr(self.plan.blocks.get(name), "_follows_mains", False) for name in self.before)
        self.has_foreign = any(name in self.laws for name in self.stream.assumed_after)
        stage = self.plan.stage_of[self.name]
        self.passes = stage.loop.iterations if stage.loop and self.source.block in stage.names else 1

    def recorder(self, others: Sequence[End] = (), keep: Collection[str] | None = None, **options: Any) -> Recorder:
        return Recorder(self.plan, self.senders, self.laws, [self.source, *others], keep, **options)

    def batches(self, least: int = 1) -> Iterator[tuple[int, int]]:
        """The number and the items of each pilot batch, until the most is reached. The caller stops when it is sure."""
        most = max(_MOST_FOR_A_BATCH if self.is_redrawn else _MOST, least)
        done = number = 0
        while done < most:
            items = max(least, most // _DRAWS if self.varies else max(_FIRST, done))
            yield number, items
            done, number = done + items, number + 1

    def warmup(self, recorder: Recorder, period: int = 1) -> int:
        """The items to run first and leave out, in whole periods."""
        return math.ceil(self.plan.graph.warmup_frames * recorder.rate / period) * period

    def edges(self) -> list[End]:
        """The outputs before it that carry a wanted signal, earliest first."""
        ends = [End(n, port) for stage in self.plan.stages for n in stage.names for port in self._ports(n)]
        return [end for end in ends if set(self.plan.streams[end].senders) & set(self.wanted)]

    def _ports(self, name: str) -> list[str]:
        block = self.plan.blocks[name] if name in self.before else None
        return [port for port in block.outputs if block.connected(port)] if block else []


class Level:
    """A mean over pilot batches, with its standard error."""

    def __init__(self, by_batch: bool) -> None:
        self._by_batch = by_batch
        self._means: list[float] = []
        self._sizes: list[int] = []
        self._variances: list[float] = []

    def add(self, pieces: Array, items: int) -> None:
        """The means of equal pieces of one batch."""
        self._means.append(float(pieces.mean()))
        self._variances.append(float(pieces.var(ddof=1)) / len(pieces))
        self._sizes.append(items)

    @property
    def batches(self) -> int:
        return len(self._means)

    @property
    def mean(self) -> float:
        return float(np.average(self._means, weights=self._sizes))

    @property
    def error(self) -> float:
        """As a share of the mean."""
        if self._by_batch:
            variance = np.var(self._means, ddof=1) / len(self._means) if len(self._means) >= 8 else math.inf
        else:
            variance = np.square(self._sizes) @ self._variances / sum(self._sizes) ** 2
        return math.sqrt(variance) / self.mean if self.mean else 0.0


def piece_powers(samples: Array) -> Array:
    return np.array([power_of(piece) for piece in np.array_split(samples.reshape(-1), _PIECES)])


class Impulses:
    """A pilot may be too short to meet rare bursts. It has met them if the noise blocks gave about their mean power."""

    def __init__(self, site: Site) -> None:
        self.taps: list[End] = []
        self._described: list[float] = []
        for name in sorted(site.before):
            block, edges = site.plan.blocks[name], site.plan.graph.edges_into(name)
            noise = block.output_streams[0].noise[-1] if adds_noise(block) else None
            if noise and noise.power and edges[0] and (noise.is_bursty or 0 < 1 - noise.weights[0] < 1e-3):
                self.taps += [edges[0].source, End(name, next(iter(block.outputs)))]
                self._described.append(noise.power)
        self._energies, self._items = np.zeros((2, len(self._described)))

    def add(self, rows: Sequence[Array]) -> None:
        """What `taps` carried in one batch."""
        for index, (before, after) in enumerate(zip(rows[::2], rows[1::2], strict=True)):
            items = min(len(before), len(after))
            self._energies[index] += items * power_of(after[:items] - before[:items])
            self._items[index] += items

    @property
    def are_met(self) -> bool:
        return bool(np.all(np.abs(self._energies / np.maximum(self._items, 1) / self._described - 1) < 0.25))


def decibels(share: float) -> str:
    return f"{10 * math.log10(1 + min(share, 1e3)):.1f} dB"
