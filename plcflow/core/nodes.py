"""What the scheduler fires: a source, a block, or (in loop.py) a whole loop."""

import inspect
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .errors import RunError
from .graph import End
from .pace import CONTINUOUS_FRAME
from .queue import Queue
from .running import Running
from .stream import Array

#: An input may hold this much while another input of its block is starved.
MAX_BACKLOG_BYTES = 256 << 20

_ENDED = object()


class Node:
    """Something with queues before it and after it. It takes the same number of frames from every queue."""

    def __init__(self, members: Sequence[Running], queues: Sequence[Queue], is_led: bool) -> None:
        self.members, self.queues, self.is_led = members, queues, is_led
        self.readers: dict[End, list[tuple[Queue, Node]]] = {}
        self.consumers: list[Node] = []
        self.lanes = 1  # it waits for this many frames,
        self.most = 1  # and takes at most this many
        self.closed = False

    def size(self, lanes: int, most: int) -> None:
        """Both are in the frames of its blocks."""
        self.lanes, self.most = lanes, most

    def ready(self) -> int:
        """How many frames it can take now."""
        frames = min([queue.size // queue.frame for queue in self.queues])
        return self.most if frames >= self.most else frames - frames % self.lanes

    def fire(self, frames: int) -> "Node | None":
        """Run. If the output went straight through later nodes, return the last of them."""
        raise NotImplementedError

    def flush(self) -> None:
        raise NotImplementedError

    def check_aligned(self) -> None:
        """One input has ended. Refuse if the inputs have slipped against each other, where that can be told."""

    def owner(self, queue: Queue) -> Running:
        return next(member for member in self.members if member.name == queue.edge.target.block)

    def starved(self) -> str:
        return " and ".join(str(queue.edge.target) for queue in self.queues if queue.frames < self.lanes)

    def deliver(self, queue: Queue, array: Any) -> None:
        if queue.bytes > MAX_BACKLOG_BYTES and queue.frames > 2 * self.lanes and not self.ready():
            unit = "packets" if queue.unit == "packets" else "items"
            cause = f"{self.starved()} is starved, while {queue.size} {unit} have piled up at {queue.edge.target}."
            hint = f"The branches that meet here run at unequal rates, or one lags by {MAX_BACKLOG_BYTES >> 20} MiB."
            raise RunError(cause, self.owner(queue).where, hint)
        queue.put(array)


class BlockNode(Node):
    takes_shortcut = True  # whether a buffer may reach its block without passing its queue

    def __init__(self, running: Running, queues: Sequence[Queue | None], is_led: bool) -> None:
        super().__init__([running], [queue for queue in queues if queue], is_led)
        self.running, self._inputs = running, queues
        self.readers = {End(running.name, port): [] for port in running.block.outputs}

    def fire(self, frames: int) -> Node:
        node, running = self, self.running
        running.items += frames * self.queues[0].frame
        arrays = running.checked(running.call(running.work, *[q and q.take(frames) for q in self._inputs]))
        # Along a plain chain a buffer skips the queues, which cost more than a light block's work.
        while (after := node._next_in_chain) and (array := arrays[0]) is not None:
            if after.queues[0].size or len(array) > after.most:
                break
            node, running = after, after.running
            running.items += array.size
            if running.overwrites and _is_sole_view(array):
                array.setflags(write=True)
            arrays = running.checked(running.call(running.work, array))
        node._send(arrays)
        return node

    @cached_property
    def _next_in_chain(self) -> "BlockNode | None":
        """The only reader of the only output, if that is its only input and it takes the frames as they come."""
        streams = self.running.block.output_streams
        if len(streams) == len(self.consumers) == 1 and isinstance(after := self.consumers[0], BlockNode):
            is_plain = (
                self.takes_shortcut
                and len(after._inputs) == after.lanes == 1
                and after.queues[0].stream.frame == streams[0].frame
            )
            return after if is_plain and after.takes_shortcut else None
        return None

    def flush(self) -> None:
        self._send(self.running.checked(self.running.call(self.running.block.flush)))

    def _send(self, arrays: Sequence[Any]) -> None:
        for array, readers in zip(arrays, self.readers.values(), strict=True):
            if array is not None:
                for queue, node in readers:
                    node.deliver(queue, array)


def _is_sole_view(array: Array) -> bool:
    """Whether the memory's owner has no other holder or view. numpy reuses its own temporaries by the same test."""
    is_alone = sys.getrefcount(array.base) == 2  # the view's, and this call's
    return is_alone and type(array.base) is np.ndarray and array.base.flags.owndata and array.base.flags.writeable


class SourceNode(BlockNode):
    """A block with no inputs. Its amounts are in frames, or in items if it is continuous."""

    def __init__(self, running: Running, is_led: bool, frames: int | None) -> None:
        super().__init__(running, [], is_led)
        self.frame = running.block.output_streams[0].frame
        self.left = None if frames is None else frames * (1 if self.frame else CONTINUOUS_FRAME)
        self.ended = False
        self._takes_count = bool(inspect.signature(running.block.work).parameters)
        self._is_generator = inspect.isgeneratorfunction(running.block.work)
        self._generator: Iterator[Any] | None = None
        self._idle = 0

    def ready(self) -> int:
        return 0  # it runs only when pulled

    def pull(self) -> None:
        running = self.running
        wanted = self.most if self.left is None else min(self.most, self.left)
        returned = self._next((wanted,) if self._takes_count else ())
        if returned is _ENDED:
            self.ended = True
            return
        arrays = [a if a is None or self.frame else a.reshape(-1) for a in running.checked(returned)]
        given = max((len(array) for array in arrays if array is not None), default=0)
        if not any(self.readers.values()):
            given = wanted
        self._idle = 0 if given else self._idle + 1
        if self._idle > 10_000:
            starved = ", ".join(str(queue.edge.target) for readers in self.readers.values() for queue, _ in readers)
            hint = "A source that ends is a generator: its work method yields each piece."
            raise running.fault(f"gives nothing, so {starved} is starved.", hint)
        if self.left is not None:
            if given > self.left:
                arrays, given = [array if array is None else array[: self.left] for array in arrays], self.left
            self.left -= given
            self.ended = not self.left
        running.items += given * (self.frame or 1)
        self._send(arrays)

    def _next(self, arguments: tuple[int, ...]) -> Any:
        running = self.running
        if not self._is_generator:
            returned = running.call(running.block.work, *arguments)
            return _ENDED if returned is None and running.block.finite else returned
        if self._generator is None:
            self._generator = running.call(running.block.work, *arguments)
        return running.call(next, self._generator, _ENDED)
