"""How a point is cut into batches. The sizes depend on the graph and the batch's number alone."""

import math
from collections.abc import Iterator

from ..spec.study import Point

# In items on the widest edge. A batch adds an eighth to the work so far, so that a point overshoots its stop rule by
# little. From _STEADY on it adds less, which bounds the work lost in a crash yet keeps a night's checkpoint small.
_FIRST, _STEADY, _LARGEST = 1 << 17, 1 << 23, 1 << 28


def batch_sizes(point: Point) -> Iterator[int]:
    """The source frames in each batch. `max_frames` cuts the last one short, and changes no other."""
    left = point.stop.max_frames or math.inf
    if point.plan.runs_once or point.plan.written:
        yield 1 if point.plan.runs_once else int(left)
        return
    for size in endless_sizes(point):
        yield int(min(size, left))
        left -= size
        if left <= 0:
            return


def endless_sizes(point: Point) -> Iterator[int]:
    pace = point.plan.pace
    unit = math.lcm(pace.period, pace.lane_frames)
    if unit * pace.width > 2 * _STEADY:
        unit = pace.period
    done = 0
    while True:
        items = done * pace.width
        # With a draw for each batch, equal sizes give each draw the same weight.
        wanted = _FIRST if point.plan.redraws else max(_FIRST, min(items / 8, _STEADY), min(items / 128, _LARGEST))
        size = point.batch_frames or max(-(-pace.least_frames // unit), round(wanted / pace.width / unit)) * unit
        size = size if pace.leaders else 1  # with no source, a frame stands for a draw
        done += size
        yield size
