"""Carry data of any length in whole frames."""

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Stream

from .like import require_like

__all__ = ["PadToFrames", "StripPadding"]

_MARKS = {Bits: 1, Bytes: 0x80}


class PadToFrames(Block):
    """Cut a stream of any length into frames, and mark its end so that StripPadding can find it.

    Input `in`: bits or bytes. Output `out`: the same, (frames, frame). The data is followed by a single 1 bit, and
    zeros fill the last frame (ISO/IEC 9797-1, padding method 2). So even an empty stream gives one frame.

    >>> run_block(PadToFrames(frame=3), b"plcf").tolist()
    [[112, 108, 99], [102, 128, 0]]
    """

    frame: int = Field(256, ge=1, le=1 << 26, description="Items in a frame")

    inputs = {"in": Bits | Bytes}
    outputs = {"out": Bits | Bytes}

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> Stream:
        return x.replace(frame=self.frame)

    def start(self) -> None:
        self._held = np.empty(0, np.uint8)

    def work(self, x: Array) -> Array:
        items = np.concatenate([self._held, x])
        whole = len(items) - len(items) % self.frame
        self._held = items[whole:]
        return items[:whole].reshape(-1, self.frame)

    def flush(self) -> Array:
        last = np.zeros((1, self.frame), np.uint8)
        last[0, : len(self._held) + 1] = [*self._held, _MARKS[self.input_streams[0].kind]]
        return last


class StripPadding(Block):
    """Undo the PadToFrames named in `like`.

    Input `in`: bits or bytes, (frames, frame). Output `out`: the same, continuous. If the end mark was damaged, the
    whole last frame is kept, with a warning.

    >>> run_block(StripPadding(), [[112, 108, 99], [102, 128, 0]]).tobytes()
    b'plcf'
    """

    frame: int | None = Field(None, ge=1, le=1 << 26, description="Items in a frame; by default, the input's frame")

    inputs = {"in": Bits | Bytes}
    outputs = {"out": Bits | Bytes}

    def needs(self, x: Stream) -> int:
        require_like(self, PadToFrames)
        frame = self.frame or x.frame
        if frame is None:
            raise ValueError("the input is continuous, so name the PadToFrames in like, or give frame")
        return frame

    def configure(self, x: Stream) -> Stream:
        return x.replace(frame=None)

    def start(self) -> None:
        self._last: Array = np.empty(0, np.uint8)

    def work(self, x: Array) -> Array:
        ready, self._last = np.concatenate([self._last, x[:-1].ravel()]), x[-1]
        return ready

    def flush(self) -> Array:
        marked = np.trim_zeros(self._last, "b")
        if len(marked) and marked[-1] == _MARKS[self.input_streams[0].kind]:
            return marked[:-1]
        self.warn("the mark at the end of the data is damaged, so the length is wrong.")
        return self._last
