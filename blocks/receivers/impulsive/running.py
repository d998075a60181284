"""A blanker that follows the level of its input."""

import math

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Mean, Samples, Stream

__all__ = ["RunningBlanker"]


class RunningBlanker(Block):
    """Zero each sample that stands far above those around it, whatever the gain, and with gaps between packets.

        y = 0 if |r| > threshold · σ and some sample nearby exceeds trigger · σ, else r

    σ is the RMS amplitude of a Gaussian signal that has the same median. It is found for each `window` of samples, and
    a sample takes the largest of its own window's and the two beside it. So a packet that starts after silence is left
    alone, where a blind Blanker would take it for an impulse. So is a burst that fills half a window. Nearby
    means in those three windows. The trigger spares a signal's own peaks where there are no impulses.

    `in` is real or complex samples of any shape, and `out` is continuous. Reports `blanked`, the share of the samples.

    >>> run_block(RunningBlanker(window=3), [1.0, 9, -1, 1, -1, 1, 20, -20, 20]).tolist()
    [1.0, 0.0, -1.0, 1.0, -1.0, 1.0, 20.0, -20.0, 20.0]
    """

    threshold: float = Field(2.5, gt=0, le=1e6, description="The largest amplitude that passes among impulses, over σ")
    trigger: float = Field(4.5, ge=0, le=1e6, description="The amplitude over σ that shows impulses; 0 always blanks")
    window: int = Field(128, ge=3, le=1 << 22, description="Samples that share a median")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> Stream:
        self._median = math.sqrt(math.log(2)) if x.is_complex else 0.6745  # of the amplitude, over σ
        return x.assumed()

    def start(self) -> None:
        self._held = np.empty(0, self.input_streams[0].dtype)
        self._before = np.zeros((1, 2), np.float32)  # the median and the peak of the last window that has gone
        self._blanked = self._samples = 0

    def work(self, x: Array) -> Array | None:
        self._held = np.concatenate([self._held, x])
        return self._released(len(self._held) // self.window - 1) if len(self._held) >= 2 * self.window else None

    def flush(self) -> Array | None:
        count = len(self._held)
        if not count:
            return None
        windows = -(-count // self.window)
        self._held = np.pad(self._held, (0, (windows + 1) * self.window - count), "symmetric")
        return self._released(windows, count)

    def _released(self, windows: int, count: int | None = None) -> Array:
        """So many windows, with one more at hand after them."""
        sizes = np.abs(self._held[: (windows + 1) * self.window]).reshape(-1, self.window)
        ranks = np.concatenate([self._before, np.sort(sizes)[:, [self.window // 2, -1]]])
        medians, peaks = np.maximum(np.maximum(ranks[:-2], ranks[2:]), ranks[1:-1]).T
        levels = medians / self._median
        limits = np.where(peaks > self.trigger * levels, self.threshold * levels, peaks)
        hits = np.flatnonzero((sizes[:-1] > limits[:, None]).ravel()[:count])
        out, self._held = self._held[: windows * self.window][:count], self._held[windows * self.window :]
        out[hits], self._before = 0, ranks[-2:-1]
        self._blanked, self._samples = self._blanked + len(hits), self._samples + len(out)
        return out

    def report(self) -> dict[str, Mean]:
        return {"blanked": Mean(self._blanked, self._samples)}
