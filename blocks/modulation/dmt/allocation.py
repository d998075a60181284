"""Bit and energy allocation under a PSD mask, on plain arrays.

A carrier's burden is 1 / SNR when it is sent at the mask. After zero forcing, every code of a subset of L carriers
sees their mean burden m. A code of b bits then needs the energy m·Γ(b)·(2^b - 1), and the subset may spend L.
"""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from plcflow import Array

Grouping = Literal["sorted", "adjacent", "swapped"]
Algorithm = Literal["optimal", "paper"]


@dataclass(frozen=True)
class Rules:
    """What a loading may do."""

    spreading: int
    sizes: tuple[int, ...]  # the constellations, in bits, ascending
    gaps: tuple[float, ...]  # the linear gap of each
    trellis: bool = False  # whether each code in use gives half a bit to the trellis code
    grouping: Grouping = "sorted"
    algorithm: Algorithm = "optimal"

    @functools.cached_property
    def needed_snr(self) -> Array:
        """By size. No bits need nothing."""
        snr = np.zeros(max(self.sizes) + 1)
        snr[list(self.sizes)] = np.multiply(self.gaps, np.exp2(self.sizes) - 1)
        return snr

    def worth(self, bits: Array) -> float:
        return float(bits.sum() - 0.5 * self.trellis * np.count_nonzero(bits))


@dataclass(frozen=True, eq=False)
class Allocation:
    """The subsets that carry bits, each as one row."""

    carriers: Array  # (subsets, L)
    bits: Array  # (subsets, L): of each code, largest first
    energies: Array  # (subsets, L): of each code. Their mean is each carrier's share of the mask
    users: Array  # (subsets,)


class _Optimal:
    """The cheapest bits for every total, by dynamic programming over the codes. It serves all subsets."""

    def __init__(self, rules: Rules) -> None:
        self._sizes = np.array([0, *rules.sizes])
        self._halves = np.maximum(2 * self._sizes - rules.trellis, 0)  # each size's worth, in half bits
        most = rules.spreading * int(self._halves[-1])
        self._choices = np.zeros((rules.spreading, most + 1), np.int8)
        cheapest = np.zeros(1)
        for choices in self._choices:
            longer = np.full(len(cheapest) + self._halves[-1], np.inf)
            for index, (size, halves) in enumerate(zip(self._sizes, self._halves, strict=True)):
                span, cost = slice(halves, halves + len(cheapest)), cheapest + rules.needed_snr[size]
                choices[span][cost < longer[span]] = index
                np.minimum(longer[span], cost, out=longer[span])
            cheapest = longer
        self._at_least = np.minimum.accumulate(cheapest[::-1])[::-1]

    def __call__(self, budget: float) -> Array:
        total, picks = int(np.searchsorted(self._at_least, budget, "right")) - 1, []
        for choices in self._choices[::-1]:
            picks.append(choices[total])
            total -= int(self._halves[picks[-1]])
        return np.sort(self._sizes[picks])[::-1]


def _by_the_papers_loop(rules: Rules, budget: float) -> Array:
    """Start from eqs. 1 and 2 with one gap, then add bits code by code, and remove them until the mask holds."""
    codes, sizes = rules.spreading, np.array([0, *rules.sizes])

    def bits(steps: int) -> Array:
        return np.asarray(sizes[(steps + codes - 1 - np.arange(codes)) // codes])

    rate = min(math.log2(1 + budget / codes / rules.gaps[len(rules.gaps) // 2]), max(rules.sizes))
    steps = codes * int(np.searchsorted(rules.sizes, rate, "right")) + math.floor(codes * (2 ** (rate % 1) - 1))
    while steps < codes * len(rules.sizes) and rules.needed_snr[bits(steps)].sum() < budget:
        steps += 1
    while rules.needed_snr[bits(steps)].sum() > budget:
        steps -= 1
    return bits(steps)


def _weakest_that_will_do(burdens: Array, codes: int, limit: float) -> slice:
    """The last run of `codes` ascending burdens whose sum is within the limit. The first is known to be."""
    sums = np.lib.stride_tricks.sliding_window_view(burdens[: np.searchsorted(burdens, limit) + codes], codes).sum(1)
    start = max(0, int(np.searchsorted(sums, limit)) - 1)
    return slice(start, start + codes)


def allocate(snr: Array, rules: Rules) -> Allocation:
    """Load carriers whose linear SNR at the mask is `snr`, (users, carriers).

    The user with the fewest bits so far takes its best free subset, until none can use another. Nulls join no subset,
    and the carriers that fill none are left over: the weakest, or the highest if the grouping is adjacent.
    """
    codes = rules.spreading
    load = _Optimal(rules) if rules.algorithm == "optimal" else functools.partial(_by_the_papers_loop, rules)
    burdens = np.divide(1, np.minimum(snr, 1e100), out=np.full(snr.shape, np.inf), where=snr > 1e-100)
    free = np.isfinite(burdens).any(axis=0)
    if rules.grouping == "adjacent":
        runs = np.flatnonzero(free)[: free.sum() // codes * codes].reshape(-1, codes)
        preferences = [runs[np.argsort(burden[runs].sum(axis=1), kind="stable")].ravel() for burden in burdens]
    else:
        preferences = list(np.argsort(burdens, axis=1, kind="stable"))

    rates, rows = dict.fromkeys(range(len(snr)), 0.0), []
    while rates:
        user = min(rates, key=rates.__getitem__)
        burden, choices = burdens[user], preferences[user][free[preferences[user]]]
        subset = choices[:codes]
        bits = load(codes**2 / burden[subset].sum() if len(subset) == codes else 0.0)
        if not bits.any():
            del rates[user]
            continue
        needed = rules.needed_snr[bits]
        if rules.grouping == "swapped" and codes > 1:
            # Keep these bits, on the weakest carriers that can bear them. The later subsets can only gain.
            subset = choices[_weakest_that_will_do(burden[choices], codes, codes**2 / needed.sum())]
        free[subset] = False
        rates[user] += rules.worth(bits)
        rows.append((np.sort(subset), bits, needed * burden[subset].mean(), user))

    def table(column: int, dtype: type) -> Array:
        return np.array([row[column] for row in rows], dtype).reshape(len(rows), 1 if column == 3 else codes)

    return Allocation(table(0, np.int64), table(1, np.int64), table(2, float), table(3, np.int64).ravel())


def least_power(snr: Array, bits: float) -> float:
    """The total power that carries `bits` by water-filling, with no gap and no mask, in units of the mask."""
    floors = np.sort(1 / snr[snr > 1e-100])
    log_levels = (bits + np.cumsum(np.log2(floors))) / np.arange(1, len(floors) + 1)
    used = int(np.count_nonzero(log_levels > np.log2(floors)))
    return float(np.sum(2 ** log_levels[used - 1] - floors[:used]))
