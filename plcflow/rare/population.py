"""One population of failed frames, carried down a ladder of noise levels.

At each level every frame starts a Markov chain, whose moves leave the law of its draws as it is and are kept only if
the frame still fails. All the states visited are then tried at the next level, and the share that fails there
multiplies the rate (Dau and Chopin, "Waste-free sequential Monte Carlo"). The steps and the moves are fixed
beforehand, so the product is unbiased if a frame that fails at one level also fails at the one before.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.stream import Array
from .bench import Bench
from .moves import Sizes, moved, moves_for, tuned
from .tape import Draws, joined, rows

_RUN_VALUES = 1 << 21


@dataclass
class Frames:
    """Failed frames. One stands for as many states of the chains as its weight says."""

    draws: Draws
    weights: Array
    ancestors: Array  # which of the counted failures each comes from
    errors: Array  # (2, frames), as Bench.errors gives them

    def __getitem__(self, chosen: Any) -> "Frames":
        return Frames(rows(self.draws, chosen), self.weights[chosen], self.ancestors[chosen], self.errors[:, chosen])

    def __len__(self) -> int:
        return len(self.weights)

    def resampled(self, count: int, rng: np.random.Generator) -> "Frames":
        """Systematically, and then shuffled, so that copies do not lie side by side."""
        order = np.argsort(self.ancestors, kind="stable")
        marks = (np.arange(count) + rng.random()) / count * self.weights.sum()
        picked = order[np.minimum(np.cumsum(self.weights[order]).searchsorted(marks, side="right"), len(self) - 1)]
        frames = self[rng.permutation(picked)]
        frames.weights = np.ones(count)
        return frames


class Walker:
    """It runs frames on benches, and counts them."""

    def __init__(self, rng: np.random.Generator, check_time: Callable[[], None] = lambda: None) -> None:
        self.rng, self.frames, self._check_time = rng, 0, check_time

    def errors(self, bench: Bench, draws: Draws) -> Array:
        self._check_time()
        errors = bench.errors(draws)
        self.frames += errors.shape[1]
        return errors

    def counted(self, bench: Bench, count: int, most: int) -> tuple[Frames, Array]:
        """Run new frames. Return up to about `most` of those that fail, and the errors of all."""
        step = max(64, _RUN_VALUES // sum(bench.layout.widths.values()) // 64 * 64)
        kept, counts, held = [], [], 0
        for start in range(0, count, step):
            draws = bench.layout.fresh(min(step, count - start), self.rng)
            counts.append(self.errors(bench, draws))
            failed = np.flatnonzero(counts[-1][0])[: most - held]
            kept.append(rows(draws, failed))
            held += len(failed)
        errors = np.concatenate(counts, axis=1)
        return Frames(joined(kept), np.ones(held), np.arange(held), errors[:, errors[0] > 0][:, :held]), errors

    def still_failing(self, bench: Bench, parts: Sequence[Frames]) -> tuple[Frames, float]:
        """Those that fail on this bench too, and their share."""
        kept = []
        for frames in parts:
            errors = self.errors(bench, frames.draws)
            kept.append(Frames(frames.draws, frames.weights, frames.ancestors, errors)[errors[0] > 0])
        failing = _together(kept)
        return failing, float(failing.weights.sum() / sum(frames.weights.sum() for frames in parts))

    def shaken(self, bench: Bench, frames: Frames, sizes: Sizes, tunes: bool = False) -> list[Frames]:
        """Move `frames` in place, and return the states visited. With `tunes`, `sizes` adapt as it goes."""
        moves = moves_for(bench.layout)
        visited, weights = [], np.zeros(len(frames) * len(moves))
        at, states = np.zeros(len(frames), int), 0  # each chain's state, as an index of `weights`
        for number, move in enumerate(moves):
            draws = moved(frames.draws, bench.layout, move, sizes, self.rng)
            errors = self.errors(bench, draws)
            kept = errors[0] > 0
            changed = Frames(draws, frames.weights, frames.ancestors, errors)[kept]
            for track, values in frames.draws.items():
                if draws[track] is not values:
                    values[kept] = changed.draws[track]
            frames.errors[:, kept] = changed.errors
            new = kept if number else np.ones(len(kept), bool)
            at[new] = states + np.arange(new.sum())
            visited.append(changed if number else frames[new])
            states += len(visited[-1])
            weights[at] += 1
            if tunes:
                sizes[move] = tuned(move, sizes[move], float(kept.mean()))
        for part, own in zip(visited, np.split(weights, np.cumsum([len(part) for part in visited])), strict=False):
            part.weights = own
        return _gathered(visited, 2 * len(frames))


def _together(parts: Sequence[Frames]) -> Frames:
    weights, ancestors, errors = (
        np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in ("weights", "ancestors", "errors")
    )
    return Frames(joined([part.draws for part in parts]), weights, ancestors, errors)


def _gathered(parts: list[Frames], least: int) -> list[Frames]:
    """In groups that are worth a run."""
    groups: list[list[Frames]] = [[]]
    for part in filter(len, parts):
        if sum(map(len, groups[-1])) >= least:
            groups.append([])
        groups[-1].append(part)
    return [_together(group) if len(group) > 1 else group[0] for group in groups]


@dataclass
class Population:
    """What one population found. Rates are for a frame of the layout."""

    rates: list[float]  # of failure, at each level
    wrong: list[float]  # the wrong items, and the counter's wrong frames, at the last level
    lineages: list[float]  # for each of those two, the sum of the squares of each ancestor's part in it
    back: list[list[int]]  # at each level after the first: the frames that fail at the one before too, and those tried
    repeats: list[int]  # the same, for a second run at the last level
    frames: int


def carried(
    benches: Sequence[Bench], sizes: Sequence[Sizes], seeds: int, chains: int, rng: np.random.Generator
) -> tuple[Array, Population]:
    """Count `seeds` frames on the first bench, and carry the failures to the last. The errors counted come first."""
    walker = Walker(rng)
    frames, counted = walker.counted(benches[0], seeds, 2 * chains)
    rates, back, repeats = [float(np.mean(counted[0] > 0))], [[0, 0] for _ in benches[1:]], [0, 0]
    visited = [frames] if len(frames) else []
    for level, bench in enumerate(benches[1:]):
        frames, share = walker.still_failing(bench, visited) if visited else (frames, 0.0)
        rates.append(rates[-1] * share)
        if not share:
            visited = []
            continue
        frames = frames.resampled(chains, rng)
        visited = walker.shaken(bench, frames, sizes[level])
        back[level] = [int(np.count_nonzero(walker.errors(benches[level], frames.draws)[0])), chains]
    parts = np.zeros((2, 2 * chains))
    if visited:
        again = frames[rng.permutation(len(frames))]
        repeats = [int(np.count_nonzero(walker.errors(benches[-1], again.draws)[0])), len(again)]
        for part in visited:
            parts += [np.bincount(part.ancestors, part.weights * row, 2 * chains) for row in part.errors]
        parts *= rates[-1] / sum(part.weights.sum() for part in visited)
    wrong, lineages = parts.sum(axis=1).tolist(), np.square(parts).sum(axis=1).tolist()
    return counted, Population(rates, wrong, lineages, back, repeats, walker.frames)
