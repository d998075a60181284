"""Run some stored batches again, to see whether their point's counts still hold."""

import dataclasses
import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.reading import Reads
from ..core.scheduler import Outcome, Reports
from ..core.tallies import ErrorTally, Fixed, Tallies, Tally, Total
from .checkpoint import Checkpoint, Series
from .encoding import as_bytes, from_bytes

Size = tuple[int, int]  # a batch's number and its frames

#: This many wrong frames that all come again, where as many were to be expected, show that little can have changed.
_ENOUGH_ERRORS = 20
#: A first look runs about this share of a point, and at least one batch with errors.
_SHARE = 1 / 32
#: Sums of floats may round differently in another version. Counts must be equal.
_ROUNDING = 1e-6


@dataclass
class Replay:
    #: How the new outcomes differ from the stored ones, if they do.
    difference: str = ""
    #: The share of the stored frames that are wrong.
    rate: float = 0.0
    #: Whether agreement says much. A few errors that come again, or none, do not.
    is_telling: bool = False
    #: Whether the counts differ each time that they run, so that they could be compared only roughly.
    is_erratic: bool = False
    outcomes: dict[Size, tuple[Outcome, float]] = field(default_factory=dict)  # the new ones, with the stored times
    reads: Reads = field(default_factory=Reads)


#: It yields the batches to run, and is sent their outcomes and what they read.
Trial = Generator[list[Size], tuple[list[Outcome], Reads], Replay]


def replay(
    checkpoint: Checkpoint, series: Series, is_doubtful: bool, has_users_blocks: bool, first_look: Replay | None
) -> Trial:
    """Take a first look, or go on from one until the result is telling."""
    errors = {
        size: [tally.frame_errors for tally in _error_tallies(stored[0].reports)]
        for size in checkpoint.sizes(series)
        if (stored := checkpoint.get(series, *size))
    }
    result, frames = first_look or Replay(), _frames(errors)
    result.rate = max(map(sum, zip(*errors.values(), strict=False)), default=0) / max(frames, 1)
    needed = min(frames, _ENOUGH_ERRORS / result.rate) if result.rate else frames * any(errors.values())
    chosen = dict.fromkeys([*_first_look(errors, is_doubtful), *result.outcomes])
    for size in errors if first_look else ():
        chosen |= {size: None} if _frames(chosen) < needed else {}
    result.is_telling = _frames(chosen) >= needed
    for size in sorted(chosen.keys() - result.outcomes.keys()):
        [new], reads = yield [size]
        old, seconds = checkpoint.get(series, *size) or (new, 0.0)
        result.reads |= reads
        result.outcomes[size] = (new, seconds)
        differing = _differing(old.reports, new)
        if differing and has_users_blocks:  # one may report a time, or draw from a generator of its own
            again, _ = yield [size, size]
            erratic = {name for each in again for name in _differing(_as_stored(new), each)}
            if any(_counters_in(old.reports, name) for name in erratic):
                result.is_erratic = True
                differing = [name for name in differing if not _is_near(old.reports, new.reports, name)]
            else:
                differing = [name for name in differing if name not in erratic]
        if differing:
            result.difference = _described(old.reports, new.reports, differing, size[0])
            break
    return result


def _frames(sizes: Iterable[Size]) -> int:
    return sum(frames for _, frames in sizes)


def _first_look(errors: dict[Size, list[int]], is_doubtful: bool) -> list[Size]:
    """The first batch, and those with the most errors for their size. Doubt adds the least likely ones."""
    chosen, frames = dict.fromkeys(list(errors)[:1]), _frames(errors)

    def has_room(size: Size) -> bool:
        return _frames([*chosen, size]) <= _SHARE * frames

    for column in zip(*errors.values(), strict=False):
        counts = dict(zip(errors, column, strict=True))
        rate = sum(column) / frames
        if is_doubtful and rate:  # a worker with other code may have stored some of them
            surprise = {size: (count - rate * size[1]) / math.sqrt(size[1]) for size, count in counts.items()}
            chosen |= dict.fromkeys(pick(surprise, key=surprise.__getitem__) for pick in (max, min))
        for size in sorted(filter(counts.get, counts), key=lambda size: (-counts[size] / size[1], size)):
            seen = sum(counts[each] for each in chosen)
            if seen >= _ENOUGH_ERRORS or (seen and not has_room(size)):
                break
            chosen[size] = None
    if is_doubtful and not any(map(any, errors.values())):
        chosen |= dict.fromkeys(list(errors)[: int(_SHARE * len(errors))])
    return list(chosen)


def _as_stored(outcome: Outcome) -> Reports:
    return from_bytes(as_bytes(outcome)).reports


def _flat(reports: Reports) -> dict[tuple[str, str], Tally]:
    return {(block, key): tally for block, tallies in reports.items() for key, tally in tallies.items()}


def _differing(old: Reports, outcome: Outcome) -> list[tuple[str, str]]:
    """A result that the stored batches lack is a difference, unless their sum does not need it."""
    before, now = _flat(old), _flat(_as_stored(outcome))
    needed = [
        name
        for name, tally in now.items()
        if not isinstance(tally, Fixed) and not (isinstance(tally, Total) and not np.any(tally.value))
    ]
    return [name for name in dict.fromkeys([*before, *needed]) if not alike(before.get(name), now.get(name))]


def alike(old: Any, new: Any) -> bool:
    """Whether two results are the same but for rounding. The new one may have more named parts."""
    if isinstance(old, ErrorTally) and isinstance(new, ErrorTally):
        names = ("unit", "items", "errors", "frames", "frame_errors", "_moments")
        return all(alike(getattr(old, name), getattr(new, name)) for name in names)
    if dataclasses.is_dataclass(old):
        return type(old) is type(new) and alike(vars(old), vars(new))
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and alike(item, new[key]) for key, item in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(alike, old, new))
    first, second = np.asarray(old), np.asarray(new)
    if first.shape != second.shape or first.dtype.kind not in "fc" or second.dtype.kind not in "iufc":
        return bool(np.array_equal(first, second))
    scale = np.abs(first[np.isfinite(first)]).max(initial=0)
    return bool(np.allclose(first, second, rtol=_ROUNDING, atol=_ROUNDING * scale / 10, equal_nan=True))


def _error_tallies(reports: Reports) -> list[ErrorTally]:
    return _counters(_flat(reports).values())


def _counters(tallies: Iterable[Tally | None]) -> list[ErrorTally]:
    parts = [part for tally in tallies for part in (tally.parts if isinstance(tally, Tallies) else [tally])]
    return [part for part in parts if isinstance(part, ErrorTally)]


def _counters_in(reports: Reports, name: tuple[str, str]) -> list[ErrorTally]:
    return _counters([_flat(reports).get(name)])


def _is_near(old: Reports, new: Reports, name: tuple[str, str]) -> bool:
    """Whether two draws could give these counts: within five standard deviations."""
    pairs = zip(_counters_in(old, name), _counters_in(new, name), strict=False)
    return all((a.frame_errors - b.frame_errors) ** 2 <= 25 * (a.frame_errors + b.frame_errors) for a, b in pairs)


def _described(old: Reports, new: Reports, differing: list[tuple[str, str]], batch: int) -> str:
    for name in differing:
        for before, now in zip(_counters_in(old, name), _counters_in(new, name), strict=False):
            if before.errors != now.errors:
                return f"batch {batch} now gives {now.errors} errors at {name[0]}, not {before.errors}"
    return f"batch {batch} now gives another {'.'.join(differing[0])}"
