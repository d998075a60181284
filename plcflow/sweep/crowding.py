"""Each batch starts its blocks anew. One that adapts then makes errors that a link which runs on would not."""

import math

from ..core.scheduler import Reports
from .metrics import counters

#: Chance gives this much evidence at about one point in 10,000, however long it runs.
_EVIDENCE = math.log(1e4)
#: The least share of all errors that is worth a warning.
_SHARE = 0.05


def crowding(reports: Reports, warmup_frames: int) -> list[str]:
    """A warning for each counter whose errors crowd at the start of batches."""
    advice = (
        "Raise warmup_frames" if warmup_frames else "Give the flowgraph warmup_frames, which are run and not counted"
    )
    return [
        f"{name}: its errors crowd at the start of each batch, where every block starts anew, so the rate depends on "
        f"the size of the batches. Does a block need time to adapt? {advice}."
        for name, own in reports.items()
        if any(
            evidence > _EVIDENCE and excess > _SHARE * tally.errors
            for tally in counters({name: own})
            for evidence, excess in tally._early
        )
    ]
