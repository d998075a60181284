"""A plan whose batches are populations, so that they travel and are stored as any batches are."""

import dataclasses
import functools
from typing import Any

from ..core.graph import Graph
from ..core.scheduler import Outcome
from ..core.seeds import generator
from ..core.tallies import ErrorTally, Fixed, Tally, as_tally
from ..pilot.plan import MeasuredPlan
from .bench import Bench, IrregularError, Layout
from .ladder import Ladder
from .population import carried


class Descent(MeasuredPlan):
    def __init__(self, graph: Graph, seed: int, point: str, above: list[Graph], layout: Layout, ladder: Ladder) -> None:
        """`above` is the graphs at the ladder's levels, but for the last, which is the point's own."""
        super().__init__(graph, seed, point)
        self.arguments: tuple[Any, ...] = (above, layout, ladder)

    @functools.cached_property
    def _benches(self) -> list[Bench]:
        above, layout, _ = self.arguments
        return [Bench(MeasuredPlan(graph, self.seed, self.point), layout) for graph in (*above, self.graph)]

    def run_batch(self, batch: int) -> Outcome:
        """The count at the first level is reported as errors, so that a replay can tell if it still holds."""
        _, layout, ladder = self.arguments
        results: dict[str, Tally] = {"ladder": Fixed(dataclasses.asdict(ladder))}
        rng = generator((self.seed, self.point, "population", layout.counter, batch))
        try:
            counted, population = carried(self._benches, ladder.sizes, ladder.seeds, ladder.chains, rng)
        except IrregularError as error:
            return Outcome({layout.counter: results | {"trouble": Fixed(str(error))}})
        tally = ErrorTally(layout.unit)
        tally.add(counted[0], layout.items)
        results |= {"errors": as_tally(tally, 0), "population": Fixed(dataclasses.asdict(population))}
        return Outcome({layout.counter: results})
