"""A block that `redraws`, and names others that do, gets them as they are drawn for the same batch."""

import copy
from collections.abc import Mapping
from typing import Any

from .block import Block
from .graph import Graph


def followed(block: Block) -> list[Block]:
    """The blocks whose draws this one follows."""
    values = block.parameters.values() if block.redraws else ()
    items = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return [item for item in items if isinstance(item, Block) and item.redraws]


def with_draws(block: Block, graph: Graph, configured: Mapping[str, Block], seed: int, point: str, batch: int) -> Block:
    """A copy whose parameters hold blocks with this batch's generators.

    One with no ports is shared if it has been configured. Any other is not configured yet, so that the block which
    names it can try it on a stream of its own, and meet the draw that the link will.
    """
    if not (named := followed(block)):
        return block

    def drawn(value: Any) -> Any:
        if isinstance(value, list):
            return [drawn(item) for item in value]
        if not any(value is other for other in named):
            return value
        name = graph.name_of(value)
        own = (seed, graph.seed_names[name] if name else _disabled(graph, value), point, batch, "configure")
        known = configured.get(name or "")
        if known and not (known.inputs or known.outputs) and vars(known)["_seed"] == own:
            return known
        return with_draws(value, graph, configured, seed, point, batch)._fresh(own)

    twin = copy.copy(block)
    vars(twin).update({name: drawn(value) for name, value in block.parameters.items()})
    return twin


def _disabled(graph: Graph, block: Block) -> str:
    """A name to seed a block that is not in the graph. It is the same for all that name that block."""
    found = list(graph.blocks.values())
    for each in found:
        found += [other for other in followed(each) if other not in found]
    return f".{found.index(block) - len(graph.blocks)}"
