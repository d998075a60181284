"""One point's account with the checkpoint: the series that it adds to, and the files that its counts rest on."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.reading import Reads
from ..core.scheduler import Outcome, Reports
from .checkpoint import Checkpoint, Series
from .executors import Task
from .fingerprint import Identity
from .metrics import counters
from .own_files import OwnFiles


@dataclass(eq=False)
class Ledger:
    params: dict[str, Any]
    identity: Identity | None = None  # None if it is not stored
    first_release_keys: list[str] = field(default_factory=list)
    own_files: OwnFiles | None = None  # None for a link of library blocks
    checkpoint: Checkpoint | None = None
    series: Series = field(default_factory=lambda: Series("", "", "", ""))
    #: Why the point starts anew though the checkpoint has counts like its own.
    news: str = ""
    #: Where its batches are not those of the point's own plan: from one that is stored, the task that runs some again.
    replayed_task: Callable[[Outcome, list[tuple[int, int]]], Task] | None = None

    def describe(self, name: str, seed: int, blocks: dict[str, Any]) -> None:
        """Say what the counts are of, for people who read the checkpoint."""
        if self.checkpoint:
            self.series.name, self.series.seed, self.series.params, self.series.blocks = name, seed, self.params, blocks

    def get(self, batch: int, frames: int) -> tuple[Outcome, float] | None:
        return self.checkpoint.get(self.series, batch, frames) if self.checkpoint else None

    def last_batch(self) -> int:
        """The number of the last stored batch, or -1."""
        return max((batch for batch, _ in self.checkpoint.sizes(self.series)), default=-1) if self.checkpoint else -1

    def put(self, batch: int, frames: int, seconds: float, outcome: Outcome) -> None:
        if self.checkpoint:
            self.checkpoint.put(self.series, batch, frames, seconds, outcome)

    def add_up(self, frames: int, reports: Reports) -> None:
        """Keep the totals of the longest run so far, for people who read the checkpoint."""
        if self.checkpoint and frames > self.series.frames:
            self.series.frames = frames
            self.series.counts = [
                {"block": name, "frames": tally.frames, "frame_errors": tally.frame_errors}
                | {f"{tally.unit}s": tally.items, f"{tally.unit}_errors": tally.errors}
                for name, own in reports.items()
                for tally in counters({name: own})
            ]
            self.checkpoint.label(self.series)

    def begin(self) -> list[str]:
        """Record the files that are known before any batch runs."""
        return self.note(self.own_files.at_start) if self.own_files else []

    def note(self, reads: Reads, is_remote: bool = False) -> list[str]:
        """Record what the point's blocks read. Return a warning for each file that did not stay the same."""
        mixed = self.own_files.note(self.series.files, reads, is_remote) if self.own_files else []
        cause = "changed during the run" + (", or differs between the machines" if is_remote else "")
        return [f"{name}, which a block reads, {cause}. The counts may mix two forms of it." for name in mixed]

    @functools.cached_property
    def files_to_ship(self) -> frozenset[Path]:
        return self.own_files.to_ship() if self.own_files else frozenset()
