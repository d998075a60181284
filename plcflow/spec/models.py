"""The sections of a flowgraph file."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from ..core.graph import MAX_ITERATIONS
from ..core.written import in_unit, quantity
from .plots import Plot, Section

FORMAT_VERSION = 1


def _block_name(name: str) -> str:
    if not name.strip() or name != name.strip() or re.search(r"\.|->|→|[\x00-\x1f]", name) or len(name) > 200:
        raise ValueError("a block's name has up to 200 characters, with no dot, arrow or space at either end")
    return name


def _parameter_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w{0,99}", name):
        raise ValueError("a parameter's name has letters, digits and _ alone, and starts with no digit")
    return name


def _no_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it takes a number, not true or false")
    return value


def _seconds(value: Any) -> Any:
    if isinstance(value, str) and (match := re.fullmatch(r"([\d.]+)\s*(min|h)", value)):
        return float(match[1]) * {"min": 60, "h": 3600}[match[2]]
    number = quantity(value) if isinstance(value, str) else None
    return _no_bool(value) if number is None else in_unit(number, "s")


def _version(value: Any) -> Any:
    if value != FORMAT_VERSION:
        raise ValueError(f"this plcflow reads version {FORMAT_VERSION}; a later version needs a later plcflow")
    return FORMAT_VERSION


Count = Annotated[int, BeforeValidator(_no_bool), Field(ge=1, le=10**18)]
Warmup = Annotated[int, BeforeValidator(_no_bool), Field(ge=0, le=10**9)]
Expression = Annotated[str, Field(pattern=r"\$")]


class Stop(Section):
    """A point ends at the first limit that it reaches."""

    frame_errors: Count | None = Field(None, description="Frames in error, at every counter")
    bit_errors: Count | None = Field(None, description="Bits (or symbols) in error, at every counter")
    precision: float | None = Field(None, gt=0, lt=1, description="The BER interval's half-width over the BER")
    max_frames: Count | None = Field(None, description="Frames from the source, exactly")
    max_seconds: Annotated[float, BeforeValidator(_seconds), Field(gt=0)] | None = Field(None, description="Wall time")
    skip_after_clean: bool = Field(False, description="Skip the rest of a curve after a point with no errors")


class LoopEntry(Section):
    feedback: str | list[str] = Field(description="The edge that closes the cycle, as `a -> b.prior`", min_length=1)
    iterations: Annotated[int, BeforeValidator(_no_bool), Field(ge=1, le=MAX_ITERATIONS)] = Field(
        description="The most passes over each frame"
    )
    until: str | None = Field(None, description="An output with one flag a frame, which stops that frame")


class Range(Section):
    start: float = Field(alias="from", description="The first value")
    to: float = Field(description="The last value, if the steps reach it")
    step: float = Field(1.0, description="From one value to the next")

    @model_validator(mode="after")
    def _arrives(self) -> Self:
        if not self.step or (self.to - self.start) * self.step < 0:
            raise ValueError(f"steps of {self.step:g} never lead from {self.start:g} to {self.to:g}")
        return self


class BlockEntry(Section):
    model_config = ConfigDict(extra="allow")

    type: str = Field(description="A library name, file.py:Class, package.module:Class, or a subgraph's file.yaml")
    like: str | None = Field(None, description="A block whose parameters and random seed this one takes")
    parameters_of: Any = Field(None, description="A block whose parameters this one takes, with a seed of its own")
    enabled: Any = Field(True, description="If false, the first input passes straight to the first output")


class Document(Section):
    """A plcflow flowgraph."""

    version: Annotated[Literal[1], BeforeValidator(_version)] = Field(1, description="The version of this format")
    name: str | None = Field(None, description="The title of the results")
    description: str = Field("", description="Shown in the report")
    seed: Annotated[int, BeforeValidator(_no_bool), Field(ge=0, lt=2**128)] = Field(1, description="Seeds every block")
    params: dict[Annotated[str, AfterValidator(_parameter_name)], Any] = Field({}, description="Values for $name")
    blocks: dict[Annotated[str, AfterValidator(_block_name)], BlockEntry] = Field(min_length=1, description="By name")
    connections: list[str] = Field([], description="Chains such as `a -> b -> c.port`")
    # The next seven may hold expressions, so they are checked for each point.
    loops: list[dict[str, Any]] = Field([], description="The declared cycles")
    sweep: dict[str, Any] = Field({}, description="A list or a range for each swept parameter; several form a grid")
    stop: dict[str, Any] = Field({}, description="When a point ends")
    find: dict[str, Any] | None = Field(None, description="Search for a parameter's value at each point")
    rare: dict[str, Any] | None = Field(None, description="Estimate the error rates that are too low to count")
    batch_frames: Count | Expression | None = Field(None, description="A fixed number of source frames a batch")
    warmup_frames: Warmup | Expression | None = Field(
        None, description="Source frames that each batch runs first, for adaptive blocks. They are not counted"
    )
    plots: list[Plot] | None = Field(None, description="What to draw; by default the error rates")
    inputs: dict[str, str | list[str]] = Field({}, description="For a subgraph: the inner ports behind each input")
    outputs: dict[str, str] = Field({}, description="For a subgraph: the inner port behind each output")


class Batching(Section):
    batch_frames: Count | None = None
    warmup_frames: Warmup | None = None
