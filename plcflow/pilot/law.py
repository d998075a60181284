"""What the probes of a user's block show."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..core.stream import Array, Noise


@dataclass(frozen=True)
class Shape:
    """What an output turned out to be."""

    frame: int | None
    is_complex: bool | None  # None for complex numbers with no imaginary part, which suit either
    ratio: float | None  # its items for each of the first input's, unless that depends on their values
    fields: dict[str, Any] = field(default_factory=dict)  # of a packet


@dataclass(frozen=True)
class Law:
    shapes: tuple[Shape | None, ...] = ()
    taps: Array | None = None  # of the filter that is nearest to it, if any is near
    precursors: int = 0
    gains: Array | None = None  # if all that it does is to give each item of a frame a gain of its own
    noise: Noise | None = None  # what it adds
    offset: float = 0.0  # the power that it lays over the signal, if that is the same in every batch
    is_filter: bool = False  # it is those taps and nothing else
    is_sum: bool = False  # its inputs of samples each add a part to its output
    minds_buffers: bool = False  # it gives another output if its input comes in two buffers
    varies: bool = False  # its gain is random
    #: How to run it without its noise: as it is, not at all, as (f(x) - f(-x)) / 2, or in no way.
    quiet: Literal["as is", "skip", "odd", "never"] = "as is"
