"""A block without outputs, such as a counter. It skips the warm-up, and compares no streams that have slipped."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from .nodes import BlockNode, Node
from .plan import Plan
from .queue import Queue
from .running import Running
from .stream import Array

#: The least items in the short and the long stretch that are looked for in the other stream.
_SHORT, _LONG = 256, 4096
#: The most items that are searched.
_MAX_SEARCH = 1 << 24
#: In standard deviations of chance: a match that shows two stretches to be in step, and one that shows a slip.
_IN_STEP, _FOUND = 4.0, 7.0


def warmup_of(plan: Plan) -> int:
    """The source frames of warm-up, rounded up to leave each sink with whole frames, and its gains in their places."""
    wanted, unit = plan.graph.warmup_frames, plan.pace.period
    for name, frames in plan.pace.frames.items() if wanted else ():
        block = plan.blocks[name]
        for stream in filter(None, () if block.outputs else block.input_streams):
            period = 1 if stream.gains is None else len(stream.gains)
            unit = math.lcm(unit, (frames * (stream.frame or 1) / period).denominator)
    return -(-wanted // unit) * unit


class SinkNode(BlockNode):
    takes_shortcut = False

    def __init__(
        self, running: Running, queues: Sequence[Queue | None], is_led: bool, skipped: int, foreign: Sequence[Running]
    ) -> None:
        """It skips this many frames. `foreign` is the user's blocks before it."""
        super().__init__(running, queues, is_led)
        self._skipped, self._foreign = skipped, foreign
        pair = self.queues[:2]
        is_pair = len(pair) == 2 and pair[0].stream.kind == pair[1].stream.kind and pair[0].frame == pair[1].frame
        is_counter = not running.is_foreign or "reference" in running.block.inputs
        self._recent: dict[Queue, deque[Array]] = {queue: deque() for queue in pair if is_pair and is_counter}
        self._long, self._kept = max(_LONG, 8 * pair[0].frame), 0

    def fire(self, frames: int) -> Node:
        if self._skipped:
            frames = min(frames, self._skipped)
            self._skipped -= frames
            for queue in self.queues:
                queue.take(frames)
            return self
        arrays = {queue: queue.take(frames) for queue in self.queues}
        self.running.items += frames * self.queues[0].frame
        self.running.checked(self.running.call(self.running.work, *[q and arrays[q] for q in self._inputs]))
        for queue, recent in self._recent.items():
            recent.append(arrays[queue].reshape(-1))
        self._kept += frames * self.queues[0].frame
        while self._recent and self._kept - len(self._recent[self.queues[0]][0]) >= 4 * self._long:
            self._kept -= min(len(recent.popleft()) for recent in self._recent.values())
        return self

    def check_aligned(self) -> None:
        recent, self._recent = self._recent, {}
        if not recent:
            return
        first, second = recent
        is_unequal = any(queue.frames for queue in recent if queue.is_led)
        culprit = next((member.name for member in self._foreign if member.rate_error != 1), None)
        compared = {queue: np.concatenate(pieces)[-4 * self._long :] for queue, pieces in recent.items() if pieces}
        sizes = (max(_SHORT, first.frame), self._long // 2) if is_unequal else (self._long // 2,)
        for sought, other in ((first, second), (second, first)) if compared else ():
            for size in sizes:
                if lag := _slip(compared[sought][-size:], compared[other], other, 0.3 if is_unequal else 0.6):
                    self._slipped(abs(lag), is_unequal, culprit)
                    return
        if culprit and second.frames and second.is_led and self.running.block.tail == "drop":
            self.running.block.warn(
                f"{culprit} gives fewer items than it takes, so the last frames of a batch never arrive, and are not "
                "counted. If it holds them back, return them from its flush method."
            )

    def _slipped(self, lag: int, is_unequal: bool, culprit: str | None) -> None:
        first, second = self.queues[:2]
        suspects = culprit or " or ".join(member.name for member in self._foreign) or "a block before it"
        cause = f"{first.edge.target} has slipped against {second.edge.target}"
        hint = (
            f"Does {suspects} drop, add or delay items? A block must give a frame for each frame. Return zeros in "
            "place of a lost one, and flag it on an ErrorCounter's `missing` input."
        )
        if self.running.is_foreign or not (is_unequal or (first.stream.frame and lag % first.frame == 0)):
            self.running.block.warn(f"{cause}, so unrelated items are compared. {hint}")
        else:
            raise self.running.fault(f"cannot count: {cause} by {lag} {first.stream.kind}.", hint)


def _slip(end: Array, other: Array, queue: Queue, least_match: float) -> int:
    """How far from the end of `other` the end of a stream is found, in that or in what waits behind it. Else 0."""
    size, sought = len(end), _unit(end)
    if abs(np.vdot(sought, _unit(other[-size:]))) * math.sqrt(size) > _IN_STEP or not sought.any():
        return 0
    searched = np.concatenate([other, queue.waiting()[:_MAX_SEARCH]]) * 1.0
    searched = searched - searched.mean()
    points = 1 << (len(searched) - 1).bit_length()
    matches = np.fft.ifft(np.fft.fft(searched, points) * np.fft.fft(sought, points).conj())
    best = int(np.abs(matches[: len(searched) - size + 1]).argmax())
    match = abs(np.vdot(sought, _unit(searched[best : best + size])))
    return best + size - len(other) if match > max(least_match, _FOUND / math.sqrt(size)) else 0


def _unit(items: Array) -> Array:
    """With mean 0 and length 1, or all zeros."""
    with np.errstate(all="ignore"):
        centred = np.nan_to_num(items - items.mean(dtype=np.result_type(items, float)), posinf=0, neginf=0)
    return np.asarray(centred / (np.linalg.norm(centred) or 1))
