"""How errors are spread: over reliabilities, over words and over runs of words."""

from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Fixed, Mean, Stream, Values

from ..basic.bits import item_bits
from ..coding.reliability import require_real

__all__ = ["BerDistribution", "ErrorHistogram", "ReliabilityHistogram"]

_BER_AXIS = np.logspace(-6, 0, 61)


class _Comparison(Block):
    """A meter that compares bits or bytes with a reference, frame by frame."""

    def needs(self, x: Stream, reference: Stream, *others: Stream) -> int:
        if x.kind != reference.kind:
            raise ValueError(f"in carries {x.kind}, but reference carries {reference.kind}")
        frame = reference.frame or x.frame
        if frame is None:
            raise ValueError("it counts frame by frame, but its inputs are continuous")
        return frame


class ReliabilityHistogram(_Comparison):
    """Compare the reliabilities of right and of wrong decisions, in the frames that have an error.

        normalised = (reliability - least) / (greatest - least),   both taken over the frame

    `in` and `reference` are bits or bytes, and `reliability` has a value for each. Reports the centres of the bins as
    `reliability`, the percentages of the right and of the wrong items in each as `right` and `wrong`, and the counts
    `right_items` and `wrong_items`.

    Reference: Rouissi et al., Improved HomePlug 1.0 FEC with SOVA algorithm and erasure decoding, eq. 10.

    >>> found = run_block(ReliabilityHistogram(bins=2), [[1, 0, 0, 0, 0]], [[0, 0, 0, 0, 0]], [[1, 2, 7, 8, 9]])
    >>> found["right"], found["wrong"]
    ([25.0, 75.0], [100.0, 0.0])
    """

    bins: int = Field(20, ge=1, le=10_000, description="Equal bins between 0 and 1")

    inputs = {"in": Bits | Bytes, "reference": Bits | Bytes, "reliability": Values}

    def configure(self, x: Stream, reference: Stream, reliability: Stream) -> None:
        require_real(reliability)

    def start(self) -> None:
        self._counts = np.zeros(2 * self.bins, np.int64)

    def work(self, x: Array, reference: Array, reliability: Array) -> None:
        wrong = x != reference
        damaged = wrong.any(axis=1)
        values = reliability[damaged].astype(np.float64)
        values -= values.min(axis=1, keepdims=True)
        spread = values.max(axis=1, keepdims=True)
        bins = np.minimum(values * self.bins / np.where(spread > 0, spread, 1), self.bins - 1).astype(np.intp)
        self._counts += np.bincount((bins + self.bins * wrong[damaged]).ravel(), minlength=2 * self.bins)

    def report(self) -> dict[str, Any]:
        right, wrong = self._counts.reshape(2, -1)
        return {"reliability": Fixed((np.arange(self.bins) + 0.5) / self.bins), "right": right, "wrong": wrong}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        for name in ("right", "wrong"):
            items = totals[f"{name}_items"] = totals[name].sum()
            totals[name] = 100 * totals[name] / max(items, 1)
        return totals


class ErrorHistogram(_Comparison):
    """Count the wrong bits or bytes in each frame.

    `in` and `reference` are both bits or both bytes. Reports `mean`, the wrong items a frame. For each count in
    `wrong`, from 0 to `most`, it reports the `share` of the frames with that many and the share with `at_least` that
    many.

    >>> found = run_block(ErrorHistogram(most=2), [[7, 7, 7], [7, 0, 0]], [[7, 7, 7], [7, 7, 7]])
    >>> found["mean"], found["share"], found["at_least"]
    (1.0, [0.5, 0.0, 0.5], [1.0, 0.5, 0.5])
    """

    most: int = Field(32, ge=1, le=100_000, description="The largest count that has a bin")

    inputs = {"in": Bits | Bytes, "reference": Bits | Bytes}

    def start(self) -> None:
        self._counts = np.zeros(self.most + 2, np.int64)
        self._wrong = 0

    def work(self, x: Array, reference: Array) -> None:
        wrong = np.count_nonzero(x != reference, axis=1)
        self._wrong += int(wrong.sum())
        self._counts += np.bincount(np.minimum(wrong, self.most + 1), minlength=self.most + 2)

    def report(self) -> dict[str, Any]:
        frames = int(self._counts.sum())
        return {
            "mean": Mean(self._wrong, frames),
            "wrong": Fixed(np.arange(self.most + 1)),
            "share": Mean(self._counts[:-1], frames),
            "at_least": Mean(np.cumsum(self._counts[::-1])[:0:-1], frames),
        }


class BerDistribution(_Comparison):
    """Measure the bit error rate of each run of frames, and give the distribution of those rates.

    `in` and `reference` are both bits or both bytes. A run that a batch leaves unfinished is not counted, so make
    `batch_frames` a multiple of `run_frames`. Reports `runs`; `cumulative`, the share of the runs below each `ber`
    from 1e-6 to 1; and `below_target` with its 95% Wilson interval `below_target_ci`.

    >>> found = run_block(BerDistribution(run_frames=2, target=0.1), [[0, 0]] * 3 + [[0, 1]], [[0, 0]] * 4)
    >>> found["runs"], found["below_target"]
    (2, 0.5)
    """

    run_frames: int = Field(100, ge=1, le=1 << 24, description="Frames in a run")
    target: float = Field(1e-4, gt=0, le=1, description="The bit error rate that `below_target` refers to")

    inputs = {"in": Bits | Bytes, "reference": Bits | Bytes}

    def start(self) -> None:
        self._open: Array = np.zeros(0, np.int64)  # the bit errors in each frame of the unfinished run
        self._below = np.zeros(len(_BER_AXIS) + 1, np.int64)
        self._runs = 0

    def work(self, x: Array, reference: Array) -> None:
        errors = np.concatenate([self._open, np.bitwise_count(x ^ reference).sum(axis=1, dtype=np.int64)])
        whole = len(errors) - len(errors) % self.run_frames
        run_bits = self.run_frames * x.shape[1] * item_bits(self.input_streams[1])
        rates = errors[:whole].reshape(-1, self.run_frames).sum(axis=1) / run_bits
        self._open = errors[whole:]
        self._runs += len(rates)
        self._below += np.searchsorted(np.sort(rates), np.append(_BER_AXIS, self.target))

    def report(self) -> dict[str, Any]:
        return {
            "runs": self._runs,
            "ber": Fixed(_BER_AXIS),
            "cumulative": Mean(self._below[:-1], self._runs),
            "below_target": Mean(self._below[-1], self._runs),
        }

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        runs, share, z = totals["runs"], totals["below_target"], 1.959964
        if not runs:
            return {**totals, "cumulative": [None] * len(_BER_AXIS), "below_target_ci": [0.0, 1.0]}
        centre, half = share * runs + z**2 / 2, z * np.sqrt(share * (1 - share) * runs + z**2 / 4)
        low, high = np.array([centre - half, centre + half]) / (runs + z**2)
        return {**totals, "below_target_ci": [np.clip(low, 0, share), np.clip(high, share, 1)]}
