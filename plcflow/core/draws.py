"""`like` shares a random seed. That suits two links that are compared, and spoils one in which both blocks lie."""

import itertools
from collections.abc import Sequence

import networkx as nx

from .block import Block
from .graph import Graph


def plainly_draws(block: Block) -> bool:
    """Whether a configured block is sure to draw in each batch. Of others, that shows only once they have run."""
    before, after = block.input_streams[:1], block.output_streams[:1]
    adds_noise = any(a.noise_power > b.noise_power and a.power == b.power for b in before if b for a in after)
    return block.redraws or (adds_noise and any(name.endswith("_db") for name in block.parameters))


def has_drawn(block: Block) -> bool:
    """Whether a block has asked for its generator in this batch."""
    return vars(block)["_rng"] is not None


def same_draws(graph: Graph, drawing: Sequence[str]) -> list[str]:
    """A warning for each of these blocks that meets another with its seed in one signal."""
    pairs = [(a, b) for a, b in itertools.combinations(drawing, 2) if graph.seed_names[a] == graph.seed_names[b]]
    if not pairs:
        return []
    flow, warnings = graph.flow(feedback=True), {}
    reach = {name: {name} | nx.descendants(flow, name) for name in {name for pair in pairs for name in pair}}
    for pair in pairs:
        first, second = sorted(pair, key=lambda name: (graph.seed_names[name] != name, name))
        if any(graph.blocks[name].outputs for name in reach[first] & reach[second]):
            warnings[second] = (
                f"{second}: through `like` it draws the same random numbers as {first}, and the two meet in one "
                "signal, so they are not independent. Write `parameters_of` in place of `like` to give it its own."
            )
    return list(warnings.values())
