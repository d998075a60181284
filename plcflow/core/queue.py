"""The items that wait at one input."""

from collections import deque

import numpy as np

from .graph import Edge
from .stream import Array, Stream


class Queue:
    """It takes arrays of any length and gives them back in the frames that its block needs, copying only to join."""

    def __init__(self, edge: Edge, stream: Stream, is_led: bool) -> None:
        self.edge, self.stream = edge, stream
        self.is_led = is_led  # if not, only sources that follow feed it, and what it holds at the end is surplus
        self.frame = stream.frame or 1
        self.unit = str(stream.kind)  # what `size` counts
        self.size = 0
        self.lost = 0  # items thrown away because another input had ended
        self.closed = False
        self._pieces: deque[Array] = deque()

    @property
    def frames(self) -> int:
        return self.size // self.frame

    @property
    def bytes(self) -> int:
        return int(self.size * self.stream.dtype.itemsize)

    def put(self, array: Array) -> None:
        self._pieces.append(array.reshape(-1))
        self.size += array.size

    def take(self, frames: int) -> Array:
        wanted, pieces = frames * self.frame, self._pieces
        self.size -= wanted
        taken = []
        while wanted:
            piece = pieces.popleft()
            if len(piece) > wanted:
                pieces.appendleft(piece[wanted:])
                piece = piece[:wanted]
            taken.append(piece)
            wanted -= len(piece)
        array = taken[0] if taken else np.empty(0, self.stream.dtype)
        if len(taken) > 1:
            array = np.concatenate(taken)
            array.setflags(write=False)
        return array.reshape(frames, self.frame) if self.stream.frame else array

    def waiting(self) -> Array:
        """A copy of all that it holds."""
        return np.concatenate([np.empty(0, self.stream.dtype), *self._pieces])

    def pad_to(self, frames: int) -> None:
        if frames * self.frame > self.size:
            zeros = np.zeros(frames * self.frame - self.size, self.stream.dtype)
            zeros.setflags(write=False)
            self.put(zeros)

    def discard(self) -> None:
        self.lost += self.size
        self.size = 0
        self._pieces.clear()
