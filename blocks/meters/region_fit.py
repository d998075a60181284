"""The parameters of CyclostationaryNoise from a recording: each region's edges to the sample, level and spectrum."""

import dataclasses
import math
from typing import Any

import numpy as np

from plcflow import Array

from .mains_cycle import SMEAR, Cycle

_ORDER, _ROUNDS = 8, 4
#: A spectrum is given down to this share of its peak.
_DEPTH = 1e-9
#: A spectrum is estimated from about this many samples at most: for the answer, and while the edges are placed.
_MOST, _MOST_FOR_EDGES = 1 << 21, 1 << 16


def _rows(x: Array, firsts: Array, length: int) -> Array:
    """The stretches of this length that start at `firsts`, less any that leave the recording."""
    inside = firsts[(firsts >= 0) & (firsts <= len(x) - length)]
    return np.asarray(np.lib.stride_tricks.sliding_window_view(x, length)[inside])


def _density(x: Array, firsts: Array, length: int, size: int, is_typical: bool = False) -> Array:
    """Welch's estimate within those stretches, at k / size cycles per sample. Its mean is the variance.

    With `is_typical` it is a quick median in place of the mean, which leaves out bursts that ignore the mains.
    """
    from scipy import fft

    span, most = min(size, length), _MOST_FOR_EDGES if is_typical else _MOST
    offsets = np.linspace(0, length - span, math.ceil(2 * (length - span) / span) + 1).astype(np.int64)
    starts = np.add.outer(firsts, offsets).ravel()
    if len(starts) * size > 2 * most:
        starts = starts[np.linspace(0, len(starts) - 1, max(16, 2 * most // size)).astype(np.int64)]
    window = (np.sin(np.pi * (np.arange(span) + 0.5) / span) ** 2).astype(np.float32)
    powers = np.square(np.abs(fft.fft(_rows(x, starts, span) * window, size)))
    density = np.median(powers, axis=0).astype(float) / math.log(2) if is_typical else powers.mean(axis=0, dtype=float)
    density /= np.sum(window**2)
    return np.asarray(np.maximum(density, _DEPTH * density.max() + 1e-30))


def _stretches(cycle: Cycle, region: int, margin: float) -> tuple[Array, int]:
    """Where a region starts in each half-cycle, and its length. Up to `margin` of a half-cycle is left off each end."""
    first, last = np.append(cycle.edges, cycle.edges[0] + 1)[region : region + 2]
    margin = min(margin, (last - first) / 4)
    firsts = cycle.samples_at(first + margin)
    return firsts, max(1, int(np.median(cycle.samples_at(last - margin) - firsts)))


def _surprise(rows: Array, density: Array) -> Array:
    """For each column but the first few, -ln p of its samples given those before, in noise with this spectrum.

    The errors of prediction are taken to follow Student's t, so that a stray impulse counts for little.
    """
    from scipy.linalg import solve_toeplitz

    correlation: Array = np.fft.ifft(density)[: _ORDER + 1]
    correlation = correlation if np.iscomplexobj(rows) else correlation.real
    predictor = solve_toeplitz(correlation[:-1], correlation[1:])
    variance = max(float((correlation[0] - np.vdot(correlation[1:], predictor)).real), 1e-30)
    taps = np.r_[1, -predictor][::-1]
    errors = sum(tap * rows[:, lag : lag + rows.shape[1] - _ORDER] for lag, tap in enumerate(taps))
    scale = variance * (7.19 if np.iscomplexobj(rows) else 6.49)  # the likeliest, if the errors are Gaussian after all
    return np.asarray(np.sum(math.log(scale) + 9 * np.log1p(np.abs(errors) ** 2 / scale), axis=0))


def _moved(x: Array, cycle: Cycle) -> Cycle:
    """Each edge moved to the sample at which the next region's spectrum becomes the likelier."""
    count, period = len(cycle.edges), float(np.diff(cycle.starts).mean())
    densities = [_density(x, *_stretches(cycle, r, cycle.cell), 64, is_typical=True) for r in range(count)]
    edges = cycle.edges.copy()
    for region in range(count):
        room = np.diff(np.r_[edges[-1] - 1, edges, edges[0] + 1])[region : region + 2]
        back, ahead = np.minimum(SMEAR * cycle.cell * period, 0.7 * room * period).astype(int).tolist()
        firsts = cycle.samples_at(edges[region]) - back - _ORDER
        rows = _rows(x, firsts[:: 1 + len(firsts) * (back + ahead) // _MOST_FOR_EDGES], back + ahead + 2 * _ORDER)
        pair = densities[region - 1], densities[region]
        # Prediction runs from the quiet side to the loud one, or loud samples would spoil it beyond the edge.
        if is_falling := np.log(pair[0]).mean() > np.log(pair[1]).mean():
            rows, pair = rows[:, ::-1].conj(), pair[::-1]
        costs = np.cumsum(np.r_[0, (_surprise(rows, pair[0]) - _surprise(rows, pair[1]))[: back + ahead]])
        edges[region] += (ahead - int(costs.argmin()) if is_falling else int(costs.argmin()) - back) / period
    return dataclasses.replace(cycle, edges=edges)


def _variance(x: Array, firsts: Array, length: int) -> float:
    parts = [x[max(0, first) : max(0, first + length)] for first in firsts.tolist()]
    return max(sum(float(np.vdot(part, part).real) for part in parts) / sum(map(len, parts)), 1e-30)


def _without_slivers(x: Array, cycle: Cycle) -> Cycle:
    """Less each region that has shrunk to under a cell and is no spike. It was only the blur of an edge."""
    shares = np.diff(cycle.edges, append=cycle.edges[0] + 1)
    levels = np.array([_variance(x, *_stretches(cycle, region, 0)) for region in range(len(shares))])
    is_kept = (shares > cycle.cell) | (levels > 1.5 * np.maximum(np.roll(levels, 1), np.roll(levels, -1)))
    return dataclasses.replace(cycle, edges=cycle.edges[is_kept]) if is_kept.sum() > 1 else cycle


def sharpened(x: Array, cycle: Cycle, keeps_count: bool) -> Cycle:
    """The cycle with its edges placed to about a sample."""
    for _ in range(_ROUNDS if len(cycle.edges) > 1 else 0):
        cycle = _moved(x, cycle if keeps_count else _without_slivers(x, cycle))
    return cycle


def fitted_regions(x: Array, cycle: Cycle | None, rate: float, centre: float, size: int) -> dict[str, Any]:
    """The parameters, quietest region first. Without a cycle, all of the samples are one region."""
    if cycle and len(cycle.edges) > 1:
        regions = range(len(cycle.edges))
        inner = [_stretches(cycle, region, cycle.cell / 4) for region in regions]
        shares = np.diff(cycle.edges, append=cycle.edges[0] + 1)
    else:
        inner = [(np.zeros(1, np.int64), len(x))]
        shares = np.ones(1)
    levels = np.array([_variance(x, *each) for each in inner])
    densities = np.array([_density(x, *each, size) for each in inner])
    cycles = np.fft.fftfreq(size)
    if np.iscomplexobj(x):
        bins = np.argsort(cycles)
        bins = bins[centre + rate * cycles[bins] >= 0]
    else:
        bins = np.arange(size // 2 + 1)
    order = np.roll(np.arange(len(shares)), -int(levels.argmin()))
    spectra = densities[order][:, bins] / densities[order].mean(axis=1, keepdims=True)
    found = {
        "shares": shares[order].round(7).tolist(),
        "levels_db": (10 * np.log10(levels[order] / levels.min())).round(2).tolist(),
        "frequencies": np.abs(centre + rate * cycles[bins]).tolist(),
        "spectra_db": (10 * np.log10(spectra)).round(2).tolist(),
    }
    if cycle:
        period = float(np.diff(cycle.starts).mean())
        phase = -(cycle.starts[0] / period + cycle.edges[order[0]]) % 1
        found = {"mains_frequency": round(rate / period / 2, 6), "phase_degrees": round(180 * float(phase), 3)} | found
    return found
