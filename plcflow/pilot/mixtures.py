"""The Gaussian mixture that fits measured noise, and how well a described one does."""

import numpy as np

from ..core.stream import Array, Noise

_MOST_STATES, _STEPS = 4, 60
#: What one more state must add to the log-likelihood: in all, and for each sample.
_EVIDENCE, _WORTH = 12.0, 2e-3
_BINS = 1 << 10  # a float32's exponent and its top two bits


class Spread:
    """A histogram of |n|²."""

    def __init__(self, is_complex: bool) -> None:
        self._half_dimensions = 1.0 if is_complex else 0.5
        self._counts, self._sums = np.zeros(_BINS), np.zeros(_BINS)

    def add(self, noise: Array) -> None:
        powers = np.square(np.abs(noise), dtype=np.float32)
        bins = powers.view(np.int32) >> 21
        self._counts += np.bincount(bins, minlength=_BINS)
        self._sums += np.bincount(bins, powers, _BINS)

    @property
    def power(self) -> float:
        return float(self._sums.sum() / max(self._counts.sum(), 1))

    def _table(self) -> tuple[Array, Array, float]:
        """The bins' counts and mean powers, and the least variance that is told from silence."""
        used = self._counts > 0
        return self._counts[used], self._sums[used] / self._counts[used], 1e-9 * self.power

    def _shares(self, weights: Array, variances: Array) -> tuple[Array, float]:
        """Each state's share of each bin, and the log-likelihood for one sample."""
        counts, powers, least = self._table()
        variances = np.maximum(variances, least)
        logs = np.log(weights + 1e-300) - self._half_dimensions * (np.log(variances) + powers[:, None] / variances)
        peak = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - peak)
        total = shares.sum(axis=1, keepdims=True)
        return shares / total, float(counts @ (peak + np.log(total))[:, 0] / counts.sum())

    def misfit(self, weights: Array, variances: Array, best: Noise) -> float:
        """The log-likelihood that a mixture lacks for each sample, beside the best."""
        return self._shares(np.array(best.weights), np.array(best.variances))[1] - self._shares(weights, variances)[1]

    def fitted(self) -> Noise:
        """By expectation-maximisation, with as few states as serve."""
        counts, powers, _ = self._table()
        best = Noise((self.power,))
        if not self.power:
            return best
        median = powers[np.cumsum(counts).searchsorted(counts.sum() / 2)]
        loud = (counts * powers) @ powers / (counts @ powers)
        for states in range(2, _MOST_STATES + 1):
            weights, variances = 0.2 ** np.arange(states), np.geomspace(median + 1e-9 * loud, loud, states)
            for _ in range(_STEPS):
                shares = self._shares(weights, variances)[0] * counts[:, None]
                weights = shares.sum(axis=0) + 1e-300
                weights, variances = weights / weights.sum(), powers @ shares / weights
            order = np.argsort(variances)
            found = Noise(tuple(variances[order].tolist()), tuple(weights[order].tolist()))
            gained = self.misfit(np.array(best.weights), np.array(best.variances), found)
            if gained < max(_EVIDENCE / counts.sum(), _WORTH):
                break
            best = found
        return best
