"""Find the mains half-cycle in a recording of noise, and cut it into regions.

Both work on the logarithm of the power in a few bands, which an impulse that ignores the mains moves but little.
"""

import math
from dataclasses import dataclass

import numpy as np

from plcflow import Array

FEWEST_CYCLES, MOST_REGIONS = 8, 16
_MOST_CELLS, _LEAST_HOP, _HARMONICS = 256, 8, 64
#: The bands' upper edges, as shares of the highest frequency. They are finer at the bottom, where most noise is.
_BANDS = np.array([1, 2, 4, 6, 8, 10, 13, 16]) / 16
#: How far the lines of a period must stand above chance, in standard deviations.
_EVIDENCE = 6.5
#: A line above this many times the floor counts by its logarithm.
_TALL = 8.0
#: What one more region must take off the squared error: in multiples of chance, and in nepers² for each cell and band.
_BEYOND_CHANCE, _WORTH = 60.0, 0.004
_MOST_UNASKED = 8
#: A sharp edge is smeared over at most this many cells.
SMEAR = 4


@dataclass(frozen=True)
class Cycle:
    """Where each half-cycle of a recording starts, in samples, and where its regions do, as shares of it."""

    starts: Array  # one more than there are whole half-cycles
    edges: Array  # rising, within one turn of the first
    cell: float  # the share of a half-cycle to which the edges are known

    def samples_at(self, edge: float) -> Array:
        """The first sample at or after this phase, in each half-cycle. Some may lie outside the recording."""
        return np.ceil(self.starts[:-1] + edge * np.diff(self.starts)).astype(np.int64)


def _log_powers(x: Array, hop: int) -> Array:
    """(frames, bands), less each band's mean. Frame i is centred on sample (i + 1) hop."""
    from scipy import fft

    is_complex, size = np.iscomplexobj(x), 2 * hop
    frames = np.lib.stride_tricks.sliding_window_view(x, size)[::hop]
    window = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)
    bins = size if is_complex else hop + 1
    firsts = np.arange(8) * bins // 8 if is_complex else np.unique(np.r_[0, (_BANDS[:-1] * bins).astype(int)])
    parts = []
    for part in np.array_split(frames, 1 + frames.size // (1 << 18)):
        spectra = fft.fft(part * window) if is_complex else fft.rfft(part * window)
        parts.append(np.add.reduceat(np.square(np.abs(spectra)), firsts, axis=1))
    powers = np.concatenate(parts)
    logs = np.log(powers + np.float32(1e-10 * float(powers.mean()) + 1e-35))
    return np.asarray(logs - logs.mean(axis=0))


def _repetition(logs: Array, lowest: float, highest: float) -> float | None:
    """The rate, in cycles a frame, whose harmonics stand out most. None if none does."""
    from scipy import fft, ndimage

    size = fft.next_fast_len(3 * len(logs), real=True)
    # The bands rise and fall together. Their principal components do not, so each counts once.
    strengths, axes = np.linalg.eigh(logs.T.astype(float) @ logs)
    components = (logs @ axes[:, strengths > 1e-6 * strengths.max()].astype(np.float32)).T
    if not len(components):
        return None
    lines = np.square(np.abs(fft.rfft(components, size)))
    # Bursts that ignore the mains raise the floor at low rates, so each line is set against the median around it.
    width = max(96, round(lowest * size))
    medians = np.median(lines[:, : lines.shape[1] // width * width].reshape(len(lines), -1, width), axis=2)
    floors = ndimage.uniform_filter1d(medians, 3, axis=1, mode="nearest") / math.log(2) + 1e-30
    lines /= floors[:, np.minimum(np.arange(lines.shape[1]) // width, floors.shape[1] - 1)]
    # Two steady tones beat, which gives one huge line. A whole series of lower ones must count for more.
    heights = (np.minimum(lines, _TALL) + _TALL * np.log(np.maximum(lines / _TALL, 1))).sum(axis=0)
    harmonics = min(_HARMONICS, int(0.45 / highest))
    rates = np.arange(lowest, highest, 1 / (size * harmonics))
    total, best, found = np.zeros(len(rates)), _EVIDENCE, None
    for harmonic in range(1, harmonics + 1):
        total += heights[np.rint(rates * (harmonic * size)).astype(np.int64)]
        if harmonic & (harmonic - 1) == 0 or harmonic == harmonics:
            terms = harmonic * len(lines)
            # Wilson and Hilferty's cube root makes a sum of exponentials normal. The floor is itself only an estimate.
            score = (np.cbrt(total.max() / terms / 1.1) - 1) * math.sqrt(9 * terms)
            if score > best:
                best, found = score, float(rates[total.argmax()])
    return found


def _folded(logs: Array, starts: Array, cells: int) -> Array:
    """(half-cycles, cells, bands): the frames, interpolated at the middle of each cell. `starts` is in frames."""
    middles = starts[:-1, None] + np.diff(starts)[:, None] * (np.arange(cells) + 0.5) / cells
    before = np.clip(middles.astype(np.int64), 0, len(logs) - 2)
    part = np.clip(middles - before, 0, 1).astype(np.float32)[..., None]
    return np.asarray(logs[before] * (1 - part) + logs[before + 1] * part)


def _followed(logs: Array, starts: Array, cells: int) -> Array:
    """The starts, moved to follow a mains frequency that is a little off, or wanders."""
    count = len(starts) - 1
    groups = np.array_split(np.arange(count), min(24, count // 4))
    times = np.array([group.mean() + 0.5 for group in groups])

    def likeness(candidate: Array) -> float:
        return float(np.sum(_folded(logs, candidate, cells).mean(axis=0) ** 2))

    for degree in (1, 3, 6, 6):
        folded = _folded(logs, starts, cells)
        profiles = np.fft.rfft([folded[group].mean(axis=0) for group in groups], axis=1)
        matches = np.fft.irfft((profiles * (profiles.sum(axis=0) - profiles).conj()).sum(axis=2), 16 * cells)
        shifts = np.unwrap((matches.argmax(axis=1) / (16 * cells) + 0.5) % 1 - 0.5, period=1)
        curve = np.polynomial.Polynomial.fit(times, shifts, min(degree, max(1, len(groups) // 3)))
        moved = starts + curve(np.arange(count + 1)) * (starts[1] - starts[0])
        # A straight line need not raise the likeness, which favours periods of a whole number of frames.
        if np.all(np.diff(moved) > 0) and likeness(moved) > likeness(starts) * (0.97 if degree == 1 else 1.002):
            starts = moved
    return starts


def _partitions(profile: Array) -> list[tuple[float, Array]]:
    """For 1, 2, ... regions of a circle of cells: the least squared error, and the cells at which they start."""
    cells = len(profile)
    sums = np.cumsum(np.concatenate([np.zeros_like(profile[:1]), profile, profile]), axis=0)
    first, length = np.ogrid[:cells, : cells + 1]
    # What a region from `first`, of this length, takes off the squared error.
    gains = np.sum((sums[first + length] - sums[first]) ** 2, axis=2) / np.maximum(length, 1)
    origin = int((gains + gains[(first + length) % cells, cells - length]).max(axis=1).argmax())
    steps = np.where(length > first, gains[(first + origin) % cells, np.maximum(length - first, 0)], -np.inf)
    best, choices, found = np.r_[0, np.full(cells, -np.inf)], [], []
    for _ in range(min(cells, 3 * MOST_REGIONS)):
        options = best[:cells, None] + steps
        best = options.max(axis=0)
        choices.append(options.argmax(axis=0))
        cuts = [cells]
        for choice in reversed(choices):
            cuts.append(int(choice[cuts[-1]]))
        found.append((float(np.sum(profile**2) - best[cells]), origin + np.array(cuts[:0:-1])))
    return found


def _without_smears(profile: Array, cuts: Array, chance: float) -> Array:
    """The edges, in cells, less each short region that is only a blend of its neighbours, or a spike's skirt."""
    edges = cuts.astype(float)
    means = [np.take(profile, range(a, b), 0, mode="wrap").mean(axis=0) for a, b in _spans(cuts, len(profile))]
    while len(edges) > 2:
        levels, widths = np.array(means), np.diff(edges, append=edges[0] + len(profile))
        sides = np.roll(levels, 1, axis=0), np.roll(levels, -1, axis=0)
        outside = np.maximum(levels - np.maximum(*sides), np.minimum(*sides) - levels).max(axis=1)
        blends = np.flatnonzero((widths <= SMEAR) & (outside < 0.3 + 4 * math.sqrt(chance)))
        if not len(blends):
            break
        index = int(blends[levels[blends].sum(axis=1).argmin()])
        edges[(index + 1) % len(edges)] -= widths[index] / 2
        edges = np.delete(edges, index)
        del means[index]
    return edges


def _spans(cuts: Array, turn: int) -> list[tuple[int, int]]:
    return list(zip(cuts.tolist(), [*cuts[1:].tolist(), int(cuts[0]) + turn], strict=True))


def _edges(folded: Array, regions: int | None) -> Array:
    """Where the regions start, in cells: as many as are asked for, or else as are worth having."""
    profile = folded.mean(axis=0, dtype=float)
    chance = float(folded.var(axis=0, ddof=1).mean()) / len(folded)
    partitions = _partitions(profile)
    if regions:
        pruned = (_without_smears(profile, cuts, chance) for _, cuts in partitions)
        return next((edges for edges in pruned if len(edges) == regions), partitions[regions - 1][1])
    price = _BEYOND_CHANCE * chance * profile.shape[1] / 4 + _WORTH * profile.size
    order = np.argsort([error + price * len(cuts) for error, cuts in partitions])
    pruned = (_without_smears(profile, partitions[index][1], chance) for index in order)
    return next(edges for edges in pruned if len(edges) <= _MOST_UNASKED)


def find_cycle(x: Array, shortest: float, longest: float, regions: int | None) -> Cycle | None:
    """The half-cycle, of between so many samples, with which these samples of about unit power change. None if none."""
    from scipy import fft

    hop = fft.next_fast_len(max(_LEAST_HOP, int(shortest / _MOST_CELLS)), real=True)
    logs = _log_powers(x, hop)
    rate = _repetition(logs, hop / longest, hop / shortest)
    if rate is None:
        return None
    cells = int(1 / rate)
    starts = _followed(logs, np.arange(int(len(logs) * rate) + 1) / rate, cells)
    edges = _edges(_folded(logs, starts, cells), regions)
    if len(edges) == 1 and not regions:
        return None
    return Cycle((starts + 1) * hop - 0.5, edges / cells, 1 / cells)
