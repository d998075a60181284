"""`like` shares a random seed. That suits two links that are compared, and spoils one in which both blocks lie."""

import itertools
from collections.abc import Mapping
from typing import Any

import networkx as nx

from .blame import is_foreign
from .block import Block
from .graph import Graph
from .kinds import Samples
from .named import followed


def plainly_draws(block: Block) -> bool:
    """Whether a configured block is sure to draw in each batch. Of others, that shows only once they have run."""
    return _redraws_itself(block) or (_adds_noise(block) and any(name.endswith("_db") for name in block.parameters))


def _redraws_itself(block: Block) -> bool:
    return block.redraws and not followed(block)


def _adds_noise(block: Block) -> bool:
    before, after = block.input_streams[:1], block.output_streams[:1]
    return any(a.noise_power > b.noise_power and a.power == b.power for b in before if b for a in after)


def has_drawn(block: Block) -> bool:
    """Whether a block has asked for its generator in this batch."""
    return vars(block)["_rng"] is not None


def same_draws(graph: Graph, drawing: Mapping[str, Block]) -> list[str]:
    """A warning for each of these blocks that should be independent of another, but has its seed and meets it."""
    warnings = {}
    for pair in itertools.combinations(drawing, 2):
        first, second = sorted(pair, key=lambda name: (graph.seed_names[name] != name, name))
        is_suspect = graph.seed_names[first] == graph.seed_names[second] and _are_rivals(*map(drawing.get, pair))
        if is_suspect and _meet(graph, first, second):
            warnings[second] = (
                f"{second}: through `like` it draws the same random numbers as {first}, and the two meet in one "
                "signal, so they are not independent. Write `parameters_of` in place of `like` to give it its own."
            )
    return list(warnings.values())


def _are_rivals(*blocks: Any) -> bool:
    """Two noises, channels or sources are. A block and the one that undoes it, such as its decoder, share by design."""
    if all(_redraws_itself(block) or _adds_noise(block) for block in blocks) or not any(
        block.inputs for block in blocks
    ):
        return True
    first, second = blocks
    return type(first) is type(second) and (is_foreign(first) or any(s.kind == Samples for s in first.output_streams))


def _meet(graph: Graph, first: str, second: str) -> bool:
    flow = graph.flow(feedback=True)
    shared = ({first} | nx.descendants(flow, first)) & ({second} | nx.descendants(flow, second))
    if graph.blocks[first].inputs:
        return any(graph.blocks[name].outputs for name in shared)
    # A second source with the same data may be there to train a user's block, or as a counter's reference.
    joins = [graph.blocks[name] for name in shared if not shared & set(flow.predecessors(name))]
    return any(block.outputs and not is_foreign(block) for block in joins)
