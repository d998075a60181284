"""How any block's metric varies from one random channel to the next."""

import difflib
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from plcflow import Block, First, Total

__all__ = ["MetricDistribution"]


class MetricDistribution(Block):
    """List one metric of another block for each draw of a random channel, with its percentiles and its outage.

    A draw is a batch, so set `batch_frames` to the frames that each channel should carry, and `stop.max_frames` to
    that times the number of draws. An error rate is only as fine as one batch can count it. It has no ports.

    With `metric: ber` it reports the list `ber`, and its `mean_ber`, `p5_ber`, `p50_ber` and `p95_ber`, which are
    numpy's percentiles. `draws` counts the batches, and `missing` those in which the metric was null, if any. Given a
    `threshold`, `share_below` and `share_above` are the shares of draws strictly on each side of it, with exact 95%
    intervals. The list and the percentiles cover the first `keep` draws, and the rest all of them.

    >>> line = RandomMultipathChannel(sample_rate=50e6)
    >>> graph = Flowgraph(batch_frames=1, stop={"max_frames": 5}).add("line", line)
    >>> graph = graph.add("source", RandomSymbols(modulation="qpsk", frame_symbols=8)).connect("source -> line")
    >>> graph.add("gains", MetricDistribution(of=line, metric="gain_db")).run(workers=1)["gains.gain_db"].shape
    (1, 5)
    >>> run_block(MetricDistribution(of=line, metric="gain_db"))  # with that block disabled or absent
    {}
    """

    of: Block = Field(description="The block that reports the metric")
    metric: str = Field(pattern=r"^[^.]+$", description="Its name without the block's, such as ber or bit_rate")
    percentiles: list[Annotated[float, Field(ge=0, le=100)]] = Field([5, 50, 95], description="Which to report")
    threshold: float | None = Field(None, description="The value at which to count outage, in the metric's unit")
    keep: int = Field(10_000, ge=1, le=1_000_000, description="The most draws to list")

    @property
    def default_plots(self) -> list[dict[str, Any]]:  # type: ignore[override]
        scale = {"x_scale": "log"} if self.metric in ("ber", "ser", "fer") else {}
        return [{"y": self.metric, "style": "cdf", "y_label": "Share of draws at or below", **scale}]

    @property
    def metric_units(self) -> dict[str, str]:  # type: ignore[override]
        unit = self.of.metric_units.get(self.metric)
        return dict.fromkeys([self.metric, f"mean_{self.metric}", *self._percentile_names], unit) if unit else {}

    @property
    def _percentile_names(self) -> list[str]:
        return [f"p{percent:g}_{self.metric}".replace(".", "_") for percent in self.percentiles]

    def report_on(self, metrics_of: Callable[[Block], Mapping[str, Any] | None]) -> dict[str, Any] | None:
        metrics = metrics_of(self.of)
        if metrics is None:
            return None
        numbers = [name for name, value in metrics.items() if value is None or isinstance(value, int | float)]
        if self.metric not in numbers:
            fault = "is not one number" if self.metric in metrics else "is not reported"
            close = difflib.get_close_matches(self.metric, numbers, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Its numbers are: {', '.join(numbers) or 'none'}."
            raise ValueError(f"the metric {self.metric} of its {type(self.of).__name__} {fault}. {hint}")
        value, level = np.array([metrics[self.metric]], float), self.threshold or 0
        counts = np.array([1, np.isnan(value[0]), value[0] < level, value[0] > level], np.int64)
        return {"values": First(value, self.keep), "counts": counts, "sum": Total(np.nansum(value))}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        values, (draws, missing, below, above) = totals["values"], totals["counts"].tolist()
        known, listed = draws - missing, values[~np.isnan(values)]
        metrics = {self.metric: values, "draws": draws, **({"missing": missing} if missing else {})}
        metrics[f"mean_{self.metric}"] = totals["sum"] / known if known else None
        for name, percent in zip(self._percentile_names, self.percentiles, strict=True):
            metrics[name] = np.percentile(listed, percent) if len(listed) else None
        for name, count in (("share_below", below), ("share_above", above)):
            if self.threshold is not None and known:
                metrics |= {name: count / known, f"{name}_ci": _clopper_pearson(count, known)}
        return metrics


def _clopper_pearson(count: int, trials: int) -> list[float]:
    from scipy.special import betaincinv

    low = betaincinv(count, trials - count + 1, 0.025) if count else 0.0
    return [low, betaincinv(count + 1, trials - count, 0.975) if count < trials else 1.0]
