"""The EXIT chart of two soft-in soft-out blocks, and the path that their loop takes across it."""

from typing import Any

import numpy as np

from plcflow import Array, Bits, Block, Llrs, Stream, Values

from .estimates import BINS, CONVERGED, count_llrs, histogram_information, needed_for
from .prior import INFORMATION_LEVELS

__all__ = ["ExitChart", "ExitTrajectory"]

_AXES = {"x_label": "Information into the inner block", "y_label": "Information out of the inner block"}


class ExitChart(Block):
    """Measure the transfer curves of an inner and an outer block, and the tunnel between them.

    Open the loop, and feed both blocks from one AprioriLlrs that has a list of levels. The chart's x is what goes
    into the inner block and comes out of the outer one, and y is the reverse. So draw `inner` against `prior`, and
    `prior` against `outer`. Information is measured from histograms, as in InformationMeter.

    `inner` and `outer` are the blocks' extrinsic LLRs, in the order of the bits on `reference`. All three are
    (frames, bits). `level` comes from the AprioriLlrs.

    Reports the lists `prior`, `inner` and `outer`, in bits, for the levels that have had a frame. `tunnel` is the least
    height of the inner curve above the outer one, for x up to 0.999: where it is positive, a loop with long frames
    converges. `tunnel_x` and `tunnel_y` outline the open part, from x = 0 to where the curves first meet.

    >>> levels = described([[0], [1]], kind=Values, dtype=np.int64, notes={"information_levels": (0.0, 1.0)})
    >>> inner, outer = [[9, -9, 0, 0], [9, -9, 9, -9]], [[0, 0, 0, 0], [9, -9, 9, -9]]
    >>> chart = run_block(ExitChart(), inner, outer, [[0, 1, 0, 1]] * 2, levels)
    >>> chart["inner"], chart["outer"], chart["tunnel"] > 0
    ([0.5, 1.0], [0.0, 1.0], True)
    """

    inputs = {"inner": Llrs, "outer": Llrs, "reference": Bits, "level": Values}
    default_plots = [
        {"curves": [{"x": "prior", "y": "inner", "label": "inner"}, {"x": "outer", "y": "prior", "label": "outer"}]}
        | _AXES
    ]

    def configure(self, inner: Stream, outer: Stream, reference: Stream, level: Stream) -> None:
        if (levels := INFORMATION_LEVELS.of(level)) is None:
            raise ValueError("its input level must come from the output level of an AprioriLlrs")
        self._levels = np.array(levels)
        if len(set(self._levels)) < 2:
            raise ValueError("a curve needs two levels or more. Give the AprioriLlrs a list for its information")
        _check_frames(inner, outer, reference)

    def start(self) -> None:
        self._counts = np.zeros((2, len(self._levels), 2, BINS), np.int64)

    def work(self, inner: Array, outer: Array, bits: Array, level: Array) -> None:
        for llrs, counts in zip((inner, outer), self._counts, strict=True):
            count_llrs(llrs, bits, level[:, 0], counts)

    def report(self) -> dict[str, Any]:
        return {"counts": self._counts}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        curves = histogram_information(np.asarray(totals["counts"]))
        order = [level for level in np.argsort(self._levels) if not np.isnan(curves[0, level])]
        if not order:
            return {}
        prior, (inner, outer) = self._levels[order], curves[:, order]
        x = np.linspace(0, CONVERGED, 201)
        upper, lower = np.interp(x, prior, inner), needed_for(x, prior, outer)
        is_open = np.logical_and.accumulate(upper > lower)
        return {
            "tunnel": float(np.min(upper - lower)),
            "prior": prior,
            "inner": inner,
            "outer": outer,
            "tunnel_x": np.concatenate([x[is_open], x[is_open][::-1]]),
            "tunnel_y": np.concatenate([upper[is_open], lower[is_open][::-1]]),
        }


class ExitTrajectory(Block):
    """Measure the information that the two halves of a running loop give each other, pass by pass.

    `inner` and `outer` are the extrinsic LLRs of the block that runs first in a pass and of the other one, taken from
    inside the loop, in the order of the bits on `reference`. All three are (frames, bits).

    Reports the lists `inner` and `outer`, in bits, with an entry for each pass. They are measured over all frames
    together, as in InformationMeter. `x` and `y` are the corners of the staircase that they make on an ExitChart.

    >>> steps = run_block(ExitTrajectory(), [[9, -9, 0, 0]], [[9, -9, 9, -9]], [[0, 1, 0, 1]])  # a single pass
    >>> steps["x"], steps["y"]
    ([0.0, 0.0, 1.0], [0.0, 0.5, 0.5])
    """

    inputs = {"inner": Llrs.each_pass, "outer": Llrs.each_pass, "reference": Bits}
    default_plots = [{"x": "x", "y": "y"} | _AXES]

    def configure(self, inner: Stream, outer: Stream, reference: Stream) -> None:
        if inner.passes != outer.passes:
            raise ValueError(f"inner brings {inner.passes} passes and outer {outer.passes}. Take both from one loop")
        _check_frames(inner, outer, reference)

    def start(self) -> None:
        self._counts = np.zeros((2, self.input_streams[0].passes, 2, BINS), np.int64)

    def work(self, inner: Array, outer: Array, bits: Array) -> None:
        passes = np.arange(self._counts.shape[1])
        for frame, sent in enumerate(bits):
            each_pass = np.tile(sent, (len(passes), 1))
            for llrs, counts in zip((inner, outer), self._counts, strict=True):
                count_llrs(llrs[frame].reshape(each_pass.shape), each_pass, passes, counts)

    def report(self) -> dict[str, Any]:
        return {"counts": self._counts}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        inner, outer = histogram_information(np.asarray(totals["counts"]))
        x, y = (np.repeat(np.append(0, each), 2) for each in (outer, inner))
        return {"inner": inner, "outer": outer, "x": x[:-1], "y": y[1:]}


def _check_frames(inner: Stream, outer: Stream, reference: Stream) -> None:
    for port, llrs in (("inner", inner), ("outer", outer)):
        if not llrs.frame or llrs.frame // llrs.passes != reference.frame:
            found = f"frames of {llrs.frame // llrs.passes}" if llrs.frame else "no frames"
            raise ValueError(f"{port} has {found}, but it must have an LLR for each bit of a frame of reference")
