"""Probes that keep a stretch of a stream."""

from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, First, Fixed, Flags, Llrs, Samples, Values

__all__ = ["ConstellationProbe", "WaveformProbe"]

_MOST_KEPT = 1_000_000


class _Snapshot(Block):
    skip: int = Field(0, ge=0, description="Items to pass over first")

    def start(self) -> None:
        self._kept: list[Array] = [np.empty(0)]
        self._seen = 0

    def _keep(self, x: Array, count: int) -> Array:
        first, last = self.skip - self._seen, self.skip + count - self._seen
        if last > 0 and first < x.size:
            self._kept.append(x.reshape(-1)[max(first, 0) : last].copy())
        self._seen += x.size
        return x


class ConstellationProbe(_Snapshot):
    """Keep the first samples, and plot them in the complex plane. The stream passes through.

    It reports `i` and `q`.

    >>> trace_block(ConstellationProbe(points=2), [1 + 2j, 3 - 1j, 5j]).metrics
    {'i': [1.0, 3.0], 'q': [2.0, -1.0]}
    """

    points: int = Field(2000, ge=1, le=_MOST_KEPT, description="How many samples to keep")

    inputs = {"in": Samples}
    outputs = {"out": Samples}
    default_plots = [
        {"x": "i", "y": "q", "style": "scatter", "square": True, "x_label": "In phase", "y_label": "Quadrature"}
    ]

    def work(self, x: Array) -> Array:
        return self._keep(x, self.points)

    def report(self) -> dict[str, Any]:
        kept = np.concatenate(self._kept)
        return {"i": First(kept.real, self.points), "q": First(kept.imag, self.points)}


class WaveformProbe(_Snapshot):
    """Keep one unbroken stretch of a point's first batch, and plot it against time. The stream passes through.

    It reports `value`, `imaginary` if the stream is complex, and `time_us`, or `item` if there is no sample rate.

    >>> trace_block(WaveformProbe(samples=2, skip=1), described([5.0, 6, 7, 8], sample_rate=1e6)).metrics
    {'time_us': [1.0, 2.0], 'value': [6.0, 7.0]}
    """

    samples: int = Field(1000, ge=1, le=_MOST_KEPT, description="How many items to keep")

    inputs = {"in": Samples | Llrs | Values | Bits | Flags}
    outputs = {"out": Samples | Llrs | Values | Bits | Flags}
    default_plots = [
        {"x": x, "y": ["value", "imaginary"], "labels": ["real", "imaginary"], "y_label": "Amplitude"}
        for x in ("time_us", "item")
    ]

    def work(self, x: Array) -> Array:
        return self._keep(x, self.samples)

    def report(self) -> dict[str, Any]:
        stream, kept = self.input_streams[0], np.concatenate(self._kept)
        items = self.skip + np.arange(len(kept))
        axis = {"time_us": items * (1e6 / stream.sample_rate)} if stream.sample_rate else {"item": items}
        parts = {"value": kept.real} | ({"imaginary": kept.imag} if stream.is_complex else {})
        return {name: Fixed(values) for name, values in (axis | parts).items()}
