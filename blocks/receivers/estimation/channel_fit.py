"""The gain and the noise on each carrier, from the pilots of symbols that all met the same channel.

Products are stacks of one row by a matrix, so that a frame's rounding does not depend on the frames beside it.
"""

import functools
from typing import NamedTuple

import numpy as np

from plcflow import Array

from ...modulation.ofdm.grid import OfdmGrid
from .noise_bands import noise_in_bands

#: Carriers times delays, for a decomposition that takes seconds.
_MAX_MODEL = 1 << 22
#: No noise is taken to be further below the pilots than the rounding of float32 samples is.
_ROUNDING = 1e-12
#: The complex degrees of freedom below which the noise cannot be told.
LEAST_FREEDOM = 4
_LEVEL_ROUNDS, _WEIGHT_ROUNDS = 4, 3


class Estimate(NamedTuple):
    """Each is (frames, carriers)."""

    gains: Array
    errors: Array  # the mean squared error to expect of the gains
    noise: Array


def _times(rows: Array, matrix: Array) -> Array:
    return np.asarray((np.ascontiguousarray(rows)[:, None] @ matrix)[:, 0])


def _squares(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2)


@functools.lru_cache(maxsize=8)
def _basis(grid: OfdmGrid, count: int) -> Array:
    """(carriers, rank): B·Bᴴ is the covariance of a channel of power 1 with equally strong taps at `count` delays."""
    if grid.carriers * count > _MAX_MODEL:
        raise ValueError(
            f"{grid.carriers} carriers times {count} delays is more than the {_MAX_MODEL} that it can fit. "
            "Give narrower delays"
        )
    turns = np.outer(grid.bins, np.arange(count)) % grid.size / grid.size
    vectors, sizes, _ = np.linalg.svd(np.exp(-2j * np.pi * turns) / count**0.5, full_matrices=False)
    return np.asarray((vectors * sizes)[:, sizes > 1e-5 * sizes[0]])


class _Taps:
    """A channel with independent taps at some delays, in the coordinates in which the pilots see each apart."""

    def __init__(self, grid: OfdmGrid, delays: range, seen: Array, energies: Array) -> None:
        basis = _basis(grid, len(delays)) * np.exp(-2j * np.pi * grid.bins * delays.start / grid.size)[:, None]
        weighted = basis[seen] * np.sqrt(energies)[:, None]
        strengths, rotation = np.linalg.eigh(weighted.conj().T @ weighted)
        self.strengths = np.maximum(strengths, 0)
        self.shapes = np.ascontiguousarray((basis @ rotation).T)  # (rank, carriers)
        self.powers = _squares(self.shapes)
        self.at_pilots = np.ascontiguousarray(self.shapes[:, seen])
        self.matched = np.ascontiguousarray(self.at_pilots.conj().T)
        #: How many of the coordinates the pilots see at all.
        self.rank = int(np.count_nonzero(self.strengths > 1e-6 * self.strengths.max()))


class ChannelFit:
    """`pilots` is (symbols, carriers), with 0 where there is none. `delays` is where the channel may have taps."""

    def __init__(self, grid: OfdmGrid, pilots: Array, delays: range, variance: float | None = None) -> None:
        self._grid, self.delays, self._variance = grid, delays, variance
        self._frequencies = _along_the_band(grid)
        self._order = np.argsort(self._frequencies)
        self._seen = self._order[pilots[:, self._order].any(axis=0)]  # the carriers with pilots, from the lowest up
        carrier, symbol = np.nonzero(pilots[:, self._seen].T)
        self._places, self._counts = symbol * grid.carriers + self._seen[carrier], np.bincount(carrier)
        self._starts, self._pilots = np.cumsum(self._counts) - self._counts, pilots.reshape(-1)[self._places]
        self._energies = np.add.reduceat(_squares(self._pilots), self._starts)
        self._repeats = len(self._places) - len(self._seen)
        self._nearest = np.rint(np.interp(self._frequencies, self._frequencies[self._seen], range(len(self._seen))))

    @functools.cached_property
    def _taps(self) -> _Taps:
        return _Taps(self._grid, self.delays, self._seen, self._energies)

    def shows_noise(self) -> bool:
        """Whether there are pilots to spare, beyond those that any channel would explain."""
        return self._repeats >= LEAST_FREEDOM or len(self._places) - self._taps.rank >= LEAST_FREEDOM

    def blind_share(self) -> float:
        """The share of the channel's power that the pilots would miss, even 40 dB above the noise."""
        taps = self._taps
        return float(np.mean(1 / (1 + 1e4 * taps.strengths / self._energies.mean()) @ taps.powers))

    def _means(self, frames: Array) -> tuple[Array, Array, Array]:
        """On each carrier with pilots, their least-squares gain and their energy around it; and the least noise."""
        found = np.take(frames.reshape(len(frames), -1), self._places, axis=1).astype(complex)
        means = np.add.reduceat(found * self._pilots.conj(), self._starts, axis=1) / self._energies
        rest = found - np.repeat(means, self._counts, axis=1) * self._pilots
        floor = _ROUNDING * _squares(found).mean(axis=1, keepdims=True) + 1e-60
        return means, np.add.reduceat(_squares(rest), self._starts, axis=1), floor

    def _everywhere(self, at_pilots: Array) -> Array:
        return np.take(at_pilots, self._nearest.astype(int), axis=1)

    def least_squares(self, frames: Array, with_noise: bool = True) -> Estimate:
        """Each carrier's own pilots, and straight lines between the carriers that have some."""
        means, scatter, floor = self._means(frames)
        if self._variance is not None or not with_noise:
            noise = np.full(means.shape, self._variance or 0.0)
        elif self._repeats >= max(LEAST_FREEDOM, len(self._seen) // 2):
            noise = noise_in_bands(scatter, np.broadcast_to(self._counts - 1, scatter.shape))
        else:
            noise = np.take(self.lmmse(frames).noise, self._seen, axis=1)
        noise = np.maximum(noise, floor)
        below, above, share = self._lines
        errors = noise / self._energies
        return Estimate(
            means[:, below] * (1 - share) + means[:, above] * share,
            errors[:, below] * (1 - share) ** 2 + errors[:, above] * share**2,
            self._everywhere(noise),
        )

    @functools.cached_property
    def _lines(self) -> tuple[Array, Array, Array]:
        """For each carrier, the pilots on either side and the upper one's share. A line goes one gap past its end."""
        known, index = self._frequencies[self._seen], np.arange(len(self._seen))
        if self._grid.carriers == self._grid.size or len(known) == 1:  # the band has no ends
            known, index = np.r_[known[-1] - self._grid.size, known, known[0] + self._grid.size], np.r_[-1, index, 0]
        above = np.clip(np.searchsorted(known, self._frequencies), 1, len(known) - 1)
        share = np.clip((self._frequencies - known[above - 1]) / (known[above] - known[above - 1]), -1, 2)
        return index[above - 1], index[above], share * (len(self._seen) > 1)

    def lmmse(self, frames: Array) -> Estimate:
        """The channel's mean given the pilots. Its power and the noise are those that make the pilots most likely."""
        taps, (means, scatter, floor) = self._taps, self._means(frames)
        matched = _times(means * self._energies, taps.matched)
        power, level = self._levels(means, scatter, matched, floor)
        spreads = 1 / (taps.strengths / level + 1 / power)  # the variance left in each coordinate
        gains, errors = _times(matched * spreads / level, taps.shapes), _times(spreads, taps.powers)
        noise = np.repeat(level, len(self._seen), axis=1)
        todo = np.arange(len(frames) if self._variance is None else 0)
        for _ in range(_WEIGHT_ROUNDS):
            if not todo.size:
                break
            energy = scatter[todo] + self._energies * _squares(means[todo] - gains[todo][:, self._seen])
            freedom = np.maximum(self._counts - self._energies * errors[todo][:, self._seen] / noise[todo], 0)
            bands = np.maximum(noise_in_bands(energy, freedom), floor[todo])
            is_uneven = np.ptp(bands, axis=1) > 0
            is_moved = is_uneven & (np.abs(np.log(bands / noise[todo])).max(axis=1) > np.log(2))
            noise[todo[is_uneven]], todo = bands[is_uneven], todo[is_moved]
            for frame in todo:
                gains[frame], errors[frame] = self._weighted(means[frame], noise[frame], float(power[frame, 0]))
        return Estimate(gains, errors, self._everywhere(noise))

    def _levels(self, means: Array, scatter: Array, matched: Array, floor: Array) -> tuple[Array, Array]:
        """The channel's power and the variance of white noise, each (frames, 1), by MacKay's fixed point."""
        taps, pilots = self._taps, len(self._places)
        power = np.maximum(_squares(means).mean(axis=1, keepdims=True), floor)
        if self._variance is not None:
            level = np.maximum(self._variance, floor)
        else:
            level = np.maximum(1e-6 * power * self._energies.mean(), floor)
        for _ in range(_LEVEL_ROUNDS):
            scale = 1 / (taps.strengths + level / power)
            coordinates, used = matched * scale, (taps.strengths * scale).sum(axis=1, keepdims=True)
            if self._variance is None:
                rest = scatter + self._energies * _squares(means - _times(coordinates, taps.at_pilots))
                level = np.maximum(rest.sum(axis=1, keepdims=True) / np.maximum(pilots - used, 1e-3), floor)
            found = _squares(coordinates).sum(axis=1, keepdims=True) / used
            # A channel that the pilots cannot tell from none is taken to be just too weak to see.
            power = np.maximum(found, level / self._energies.sum())
        return power, level

    def _weighted(self, means: Array, noise: Array, power: float) -> tuple[Array, Array]:
        """One frame's gains and their errors, with less trust in the pilots that lie in more noise."""
        taps = self._taps
        matched = taps.matched * (self._energies / noise)[:, None]
        precision = taps.at_pilots @ matched
        precision[np.diag_indices_from(precision)] += 1 / power + 1e-14 * precision.trace().real
        solved = np.linalg.inv(precision) @ taps.shapes
        return means @ matched @ solved, np.maximum((taps.shapes.conj() * solved).real.sum(axis=0), 0)


def _along_the_band(grid: OfdmGrid) -> Array:
    """Each carrier's bin, counted from the widest gap. A complex band may run through bin 0, or through size / 2."""
    ordered = np.sort(grid.bins)
    lowest = ordered[0 if grid.real else np.argmax(np.diff(ordered, prepend=ordered[-1] - grid.size))]
    return np.asarray((grid.bins - lowest) % grid.size)
