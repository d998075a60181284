"""The probe for a distribution."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Llrs, Samples, Stream, Values

__all__ = ["HistogramProbe"]


class HistogramProbe(Block):
    """Count a stream's values in equal bins, and plot their density. The stream passes through.

    It reports each bin's `centre`, `counts` and `density`, and how many values fell `below` and `above` the range.

    >>> metrics = trace_block(HistogramProbe(range=[0, 2], bins=2), [0.5, 1.2, 1.7, 9]).metrics
    >>> metrics["counts"], metrics["density"], metrics["above"]
    ([1, 2], [0.25, 0.5], 1)
    """

    range: tuple[float, float] | None = Field(
        None, description="The outer edges. By default ±40 for LLRs, and five times the nominal RMS for samples"
    )
    bins: int = Field(100, ge=1, le=100_000, description="How many bins")
    part: Literal["real", "imaginary", "magnitude"] = Field("real", description="What to count of each value")

    inputs = {"in": Samples | Llrs | Values}
    outputs = {"out": Samples | Llrs | Values}
    default_plots = [
        {"x": "centre", "y": "density", "style": "steps", "x_label": "Value", "y_label": "Probability density"}
    ]

    def configure(self, values: Stream) -> Stream:
        reach = 40.0 if values.kind == Llrs else 5 * ((values.power or 0) + values.noise_power) ** 0.5
        if not self.range and not reach:
            raise ValueError("the size of these values is not known, so give a range, such as [-1, 1]")
        self._low, high = self.range or (0 if self.part == "magnitude" else -reach, reach)
        if not self._low < high:
            raise ValueError(f"range must rise, but goes from {self._low:g} to {high:g}")
        self._step = (high - self._low) / self.bins
        return values

    def start(self) -> None:
        self._counts = np.zeros(self.bins + 2, np.int64)  # with a bin for all below, and one for all above

    def work(self, x: Array) -> Array:
        values = np.abs(x) if self.part == "magnitude" else x.real if self.part == "real" else x.imag
        places = np.clip((values.reshape(-1) - np.float64(self._low)) / self._step + 1, 0, self.bins + 1)
        self._counts += np.bincount(places.astype(np.intp), minlength=self.bins + 2)
        return x

    def report(self) -> dict[str, Any]:
        return {"counts": self._counts[1:-1], "below": self._counts[0], "above": self._counts[-1]}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        count = max(1, totals["counts"].sum() + totals["below"] + totals["above"])
        centres = self._low + self._step * (np.arange(self.bins) + 0.5)
        return totals | {"centre": centres, "density": totals["counts"] / count / self._step}
