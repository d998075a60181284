"""Random changes to a frame's draws. Each is reversible under their law, so keeping it only if the frame still fails
leaves the law of failed frames as it is.

    turn   z' = sqrt(1 - b²) z + b w, for all the noise
    peaks  the values beyond ±b are drawn anew from beyond it, which suits hard decisions
    noise  a share b of the noise is drawn anew
    swap   two noises trade a share b of their peaks, so that a fault can pass from the background to an impulse
    data   a share b of the data is drawn anew
"""

import itertools
import math

import numpy as np

from ..core.stream import Array
from .bench import Layout
from .tape import Draws, Track, fresh

#: The b of each kind of move.
Sizes = dict[str, float]

FIRST_SIZES: Sizes = {"turn": 0.25, "peaks": 3.0, "noise": 0.2, "swap": 0.3, "data": 0.05}
_ROUND = (
    "turn", "peaks", "swap", "turn", "noise", "turn", "peaks", "swap", "turn", "turn", "data", "swap", "turn", "peaks",
    "swap", "turn",
)  # fmt: skip


def moves_for(layout: Layout) -> list[str]:
    """The moves at each level, in order."""
    kinds = {track.kind for track in layout.widths}
    if "normal" not in kinds:
        return ["data"] * 12
    left_out = {"data": len(kinds) == 1, "swap": not _pairs(layout)}
    return [move for move in _ROUND if not left_out.get(move)]


def _pairs(layout: Layout) -> list[tuple[Track, Track]]:
    """The noises that may lie on the same samples."""
    noises = [track for track in layout.widths if track.kind == "normal"]
    return [(a, b) for a, b in itertools.combinations(noises, 2) if layout.widths[a] == layout.widths[b]]


def moved(draws: Draws, layout: Layout, move: str, sizes: Sizes, rng: np.random.Generator) -> Draws:
    from ..simd import GaussianStream

    size = sizes[move] if move == "peaks" else min(1.0, sizes[move] * 2 ** rng.uniform(-0.5, 0.5))
    if move == "swap":
        pairs = _pairs(layout)
        first, second = pairs[rng.integers(len(pairs))]
        traded = _swapped(draws[first], draws[second], sizes["peaks"] - rng.random(), size, rng)
        return draws | dict(zip((first, second), traded, strict=True))
    result, phase = dict(draws), rng.random()
    for track, values in draws.items():
        if (track.kind == "normal") == (move == "data"):
            continue
        if move == "turn":
            kept = math.sqrt(max(1 - size**2, 1e-6))
            result[track] = GaussianStream(rng).add(values, math.sqrt(1 - kept**2) / kept)
            result[track] *= np.float32(kept)
        elif move == "peaks":
            result[track] = _new_peaks(values, size, rng)
        else:  # every so many values, from a random one on
            stride = min(round(1 / size), values.shape[1])
            result[track] = values.copy()
            chosen = result[track][:, int(phase * stride) :: stride]
            chosen[:] = fresh(track.kind, chosen.shape, rng)
    return result


def _swapped(first: Array, second: Array, bound: float, share: float, rng: np.random.Generator) -> list[Array]:
    """Values go two by two if they can, as they may be the parts of a complex one."""
    dtype = np.float32 if first.shape[1] % 2 else np.complex64
    a, b = (values.reshape(-1).view(dtype).copy() for values in (first, second))
    peaks = np.flatnonzero((np.abs(a) > bound) | (np.abs(b) > bound))
    peaks = peaks[rng.random(len(peaks)) < share]
    a[peaks], b[peaks] = b[peaks], a[peaks]
    return [values.view(np.float32).reshape(first.shape) for values in (a, b)]


def _new_peaks(values: Array, bound: float, rng: np.random.Generator) -> Array:
    from scipy.special import ndtr, ndtri

    flat = values.reshape(-1).copy()
    peaks = np.flatnonzero((flat > bound) | (flat < -bound))
    flat[peaks] = np.copysign(ndtri(ndtr(-bound) * (1 - rng.random(len(peaks)))), flat[peaks])
    return flat.reshape(values.shape)


def tuned(move: str, size: float, kept: float) -> float:
    """Towards the size at which a third of the moves are kept. The bound of `peaks` is searched for instead."""
    factor = min(math.log(0.35) / math.log(min(max(kept, 0.02), 0.9)), 3)
    if move == "turn":
        return min(1.0, max(1e-3, size * factor**0.6))
    return size if move == "peaks" else min(0.5, max(1e-5, size * factor**0.9))
