"""Links in which it cannot be told whose energy Eb is."""

import math
from collections.abc import Mapping

from ..core.block import Block
from ..core.plan import Plan
from .law import Law
from .senders import Senders

#: A share of the signal's power that moves a curve by 0.1 dB.
_NOTABLE = 0.023


def ambiguity(plan: Plan, senders: Senders, laws: Mapping[str, Law], name: str) -> str:
    """The warning for a block that sets its noise by Eb/N0, if a user's block before it leaves Eb in doubt."""
    if not laws or plan.blocks[name].parameters.get("ebn0_db") in (None, math.inf):
        return ""
    for each in sorted((senders.upto(name) - {name}) & laws.keys()):
        if _splits(plan, senders, each, name):
            return (
                f"Eb is ambiguous, since {each} splits the stream: this line's energy is taken to carry all of the "
                "information. Give snr_db or variance, or set each part's info_bits in its configure."
            )
        if _may_send_more(plan.blocks[each], laws[each]):
            return (
                f"Eb is ambiguous, since {each} adds a fixed signal, which is taken for interference and left out of "
                "Eb. Say in its configure which it is: `with_noise`, or a larger `power` if it is sent, as pilots are."
            )
    return ""


def _splits(plan: Plan, senders: Senders, splitter: str, name: str) -> bool:
    """A block that deals a stream out over several lines describes each part as if it held all the information."""
    taken = next((stream for stream in plan.blocks[splitter].input_streams if stream), None)
    for edge in (edge for edge in plan.graph.edges.values() if edge.source.block == splitter):
        part = plan.streams[edge.source]
        is_denser = taken and part.kind == taken.kind and (part.info_bits or 0) > 1.01 * (taken.info_bits or math.inf)
        if is_denser and edge.target.block in senders.upto(name) and senders.is_one_of_several(edge.source, name):
            return True
    return False


def _may_send_more(block: Block, law: Law) -> bool:
    """Before any channel or noise, what a block adds may as well be pilots or a bias as an interferer."""
    if not law.offset or type(block).configure is not Block.configure:
        return False
    taken, out = next(stream for stream in block.input_streams if stream), block.output_streams[0]
    is_sent = not taken.noise and (taken.response is None or len(taken.response) == 1)
    return is_sent and law.offset > _NOTABLE * (out.power or 1)
