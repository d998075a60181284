"""How much each node takes at once. It changes the speed and never the results."""

import math
from collections.abc import Sequence

from .block import Block
from .nodes import Node, SourceNode
from .pace import CONTINUOUS_FRAME, widest
from .plan import Plan

#: Items on the widest edge for one pull of a source. A few such buffers fit the L2 cache.
_BUFFER_ITEMS = 1 << 17
#: A pull grows up to this to fill a kernel's lanes at once, which saves joining several.
_MAX_PULL_ITEMS = 1 << 19
#: A block does not wait for its lanes to fill if they would hold more items than this.
_MAX_LANE_ITEMS = 1 << 24


def size_buffers(plan: Plan, nodes: Sequence[Node], buffer_size: int | None, reporting: bool) -> None:
    """Set each node's `lanes` and `most`. With a `buffer_size` from the user, nothing waits for its lanes."""
    items, pace = buffer_size or _BUFFER_ITEMS, plan.pace
    blocks = [node for node in nodes if not isinstance(node, SourceNode)]
    widths = {node: max(widest(member.block) for member in node.members) for node in blocks}
    rates = {node: pace.frames.get(node.members[0].name) for node in blocks}
    pull = items / pace.width  # in frames of a leader
    for node in blocks if not buffer_size else ():
        lanes = max(member.block.lanes for member in node.members)
        if lanes > 1 and node.is_led and lanes * widths[node] <= _MAX_LANE_ITEMS:
            loop = plan.stage_of[node.members[0].name].loop
            # Frames leave a loop as they converge, so start with enough to keep the lanes full for longer.
            node.lanes = lanes * (4 if loop and loop.until else 1)
    fill = max((node.lanes / rate for node, rate in rates.items() if rate and node.lanes > 1), default=0)
    if fill >= 1 and fill * pace.width <= _MAX_PULL_ITEMS:
        pull = max(1, round(pull / fill)) * math.ceil(fill)
    for node in blocks:
        most = items // widths[node] if buffer_size else max(2 * items, int(pull * pace.width)) // widths[node]
        node.size(node.lanes, max(1, most // node.lanes) * node.lanes)
    # If a block reports on a follower's stream alone, any surplus shows, so followers give the least they can.
    followed = [member.block for node in nodes if not node.is_led for member in node.members]
    is_observed = reporting and any(map(_observes, followed))
    for source in (node for node in nodes if isinstance(node, SourceNode)):
        unit = 1 if source.frame else CONTINUOUS_FRAME
        if source.is_led:
            source.most = max(1, int(pull * unit))
        else:
            source.most = unit if is_observed else max(1, max(items, CONTINUOUS_FRAME) // (source.frame or 1))


def _observes(block: Block) -> bool:
    return not block.outputs or type(block).report is not Block.report
