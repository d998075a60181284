"""The class that every component subclasses."""

import copy
import inspect
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from .kinds import Kind, Port, Samples, as_port
from .parameters import accepted_by
from .seeds import generator
from .stream import Stream

_COPIED_BYTES = 1 << 16

Use = Literal["power", "energy", "mixture", "background", "response", "gains", "symbols"]
_FIELDS: dict[Use, set[str]] = {
    "gains": {"item_gains", "item_noise"},
    "response": {"response", "frequency_response"},
    "mixture": {"noise_mixture"},
}


class Block(BaseModel):
    """A component with typed ports, validated parameters and a `work` method.

    Annotated class attributes are the parameters. `inputs` and `outputs` name the ports, in order. Every hook but
    `work` is optional. They run in this order: `relies_on`, `needs` and `configure`, before anything runs; then
    for each batch `start`, `work` any number of times, `flush`, `report` and `finish`; and `summarize` on the batches'
    sum.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True)

    inputs: ClassVar[Mapping[str, Kind | Port]] = {}
    outputs: ClassVar[Mapping[str, Kind | Port]] = {}
    #: Plots of this block's results, drawn unless the flowgraph's `plots` name the block. Metrics are bare.
    default_plots: ClassVar[Sequence[Mapping[str, Any]]] = ()
    #: The unit of each metric whose name does not end in one, for tables and axes: `{"capacity": "bit/s"}`.
    metric_units: ClassVar[Mapping[str, str]] = {}
    #: Whether `work` may get its one input writable, to reuse for its output. It does only if nothing else holds it.
    overwrites: ClassVar[bool] = False

    like: Any = Field(default=None, description="A block whose parameters and random seed this one takes")
    tail: Literal["error", "pad", "drop"] = Field(
        default="error", description="What to do with items left at the end that fill no frame"
    )

    if TYPE_CHECKING:

        def __init__(self, **parameters: Any) -> None: ...

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for name, declared in (*cls.inputs.items(), *cls.outputs.items()):
            if not isinstance(declared, Kind | Port):
                raise TypeError(f"{cls.__name__}: port {name} must be a kind such as Samples, not {declared!r}")
        own = getattr(vars(cls).get("__init__"), "__code__", None)
        if own and "__init__" not in own.co_names:
            advice = "declare parameters as annotated attributes, such as `gain: float = 1`, and set state in start"
            raise TypeError(f"{cls.__name__} needs no __init__: {advice}")
        for name in cls.model_fields.keys() & vars(Block).keys():
            raise TypeError(f"{cls.__name__}: a parameter cannot be named {name}, which every block has already")

    @model_validator(mode="before")
    @classmethod
    def _take_from_like(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in ("parameters_of", "like"):
            other = None if key == "parameters_of" and key in cls.model_fields else given.get(key)
            if other is None:
                continue
            if not isinstance(other, Block):
                raise ValueError(f"{key} must be a block")
            own = {name: value for name, value in given.items() if name != key or key == "like"}
            given = {name: value for name, value in other.parameters.items() if name in cls.model_fields} | own
        return given

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_written(cls, value: Any, info: ValidationInfo) -> Any:
        return accepted_by(cls)[str(info.field_name)].read(value)

    def __setattr__(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)  # state goes in plain attributes, which pydantic would refuse

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    # Hooks

    def needs(self, *args: Any, **kwargs: Any) -> Any:
        """Say how to cut the inputs, given one Stream per input (None if unconnected).

        Return a frame length, or None for a continuous 1-D array: one value for all inputs, or a tuple with one
        each. `work` always gets the same number of frames on every input. By default the frames stay as they are,
        and a continuous input beside a framed one is cut alike.
        """
        first = next((stream.frame for stream in args if stream and stream.frame), None)
        return tuple(stream and (stream.frame or first) for stream in args)

    def configure(self, *args: Any, **kwargs: Any) -> Any:
        """Return a Stream per output, given one per input, already cut as `needs` asked. Raise ValueError to refuse.

        This is also the place for tables that never change. By default, or on returning None, each output is like
        the first input: if its kind is another, it keeps the frames and rates alone.
        """

    def relies_on(self, *args: Any, **kwargs: Any) -> Use | None:
        """Say what `configure` reads from its first input's description, given one Stream per input.

        Where that is only assumed, a pilot run measures it first:

            power     the signal's power                   energy    the same, for the one user whose Eb or Es it is
            mixture   that, and the noise's statistics     response  those, and the impulse response
            background   as mixture, with other senders left out of the noise
            gains     each item's gain and noise           symbols   the same, against the symbols that a mapper sent

        By default it follows from the fields of a Stream that the block's own code names.
        """
        named = names_in(type(self)) if not type(self).__module__.startswith("plcflow.") else ()
        use = next((use for use, fields in _FIELDS.items() if fields.intersection(named)), None)
        gives_samples = any(Samples in port.kinds for port in output_ports(self).values())
        if use is None and "noise_power" in named:
            return "mixture" if gives_samples else "gains"
        return use or ("power" if "power" in named else None)

    def start(self) -> None:
        """Reset the state, at the start of each batch."""

    def work(self, *args: Any, **kwargs: Any) -> Any:
        """Take one read-only array per input and return one per output, or None for nothing yet.

        A source takes the number of frames wanted, or no argument. A source that ends is written as a generator.
        """
        raise NotImplementedError(f"{type(self).__name__} has no work method")

    def flush(self) -> Any:
        """Return what is still held at the end of the input, as `work` would."""

    def report(self) -> Mapping[str, Any] | None:
        """Return this batch's named results. Over batches, integers add and floats average; see `Tally` for more."""
        return None

    def report_on(self, metrics_of: Callable[["Block"], Mapping[str, Any] | None]) -> Mapping[str, Any] | None:
        """Return more results, as `report` does, from other blocks' metrics for this batch alone.

        `metrics_of` takes a block that a parameter names, and gives None if it is disabled. This hook sees no state
        from `start` or `work`.
        """
        return None

    def summarize(self, totals: dict[str, Any]) -> Mapping[str, Any]:
        """Turn the reports, combined over all batches, into the metrics. It sees no state from `start` or `work`."""
        return totals

    def finish(self, ok: bool) -> None:
        """Release what `start` opened. `ok` is false if any block failed or the run was interrupted."""

    def data_files(self) -> Iterable[Path]:
        """The files that this block reads. They go into the checkpoint's key, and travel to a cluster."""
        return (path for path in self._paths(written=False) if path.is_file())

    def written_files(self) -> Iterable[Path]:
        """The files that this block writes. A flowgraph that also reads one of them is refused."""
        return self._paths(written=True)

    # Properties to override

    @property
    def lanes(self) -> int:
        """How many frames fill this block's vectors. The scheduler gathers a multiple of it when it can."""
        return 1

    @property
    def finite(self) -> bool:
        """Whether this source ends by itself."""
        return not self.inputs and inspect.isgeneratorfunction(self.work)

    @property
    def redraws(self) -> bool:
        """Whether `configure` draws anew for each batch, as a random channel does. Later blocks then follow suit."""
        return False

    # What a block can use

    @property
    def rng(self) -> np.random.Generator:
        """This block's own generator. In `configure` it is the same for the whole run; from `start` on, per batch."""
        state = self.__dict__
        if state.get("_rng") is None:
            state["_rng"] = generator(state.get("_seed", ()))
        return state["_rng"]  # type: ignore[no-any-return]

    @property
    def input_streams(self) -> tuple[Any, ...]:
        """The Stream (or None) that `configure` got for each input. Empty before that."""
        return tuple(self.__dict__.get("_input_streams", ()))

    @property
    def output_streams(self) -> tuple[Stream, ...]:
        """The Stream that `configure` gave for each output. Empty before that."""
        return tuple(self.__dict__.get("_output_streams", ()))

    @property
    def parameters(self) -> dict[str, Any]:
        """This block's own parameters and their values."""
        return {name: getattr(self, name) for name in type(self).model_fields if name not in Block.model_fields}

    def connected(self, output: str) -> bool:
        """Whether anything reads this output. If not, `work` may return None in its place."""
        return output not in self.__dict__.get("_unconnected", ())

    def read_by(self, output: str) -> tuple["Block", ...]:
        """The blocks that this output feeds. They have their parameters, but are not configured yet."""
        return tuple(self.__dict__.get("_readers", {}).get(output, ()))

    def warn(self, message: str) -> None:
        """Tell the user something, once. It appears on the terminal, in the results and in the report."""
        said = self.__dict__.setdefault("_warnings", [])
        if message not in said and len(said) < 20:
            said.append(message)

    # For the framework

    def _paths(self, written: bool) -> list[Path]:
        accepted = accepted_by(type(self))
        values = [value for name, value in self.parameters.items() if accepted[name].is_written == written]
        items = [item for value in values for item in (value if isinstance(value, list | tuple) else [value])]
        return [item for item in items if isinstance(item, Path)]

    def _fresh(self, seed: tuple[Any, ...]) -> Self:
        """A copy with a new generator. Small containers are copied too, so that no batch sees another's changes."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            is_small_array = isinstance(value, np.ndarray) and value.flags.writeable and value.nbytes <= _COPIED_BYTES
            if is_small_array or type(value) in (list, dict, set, deque):
                vars(twin)[name] = copy.copy(value)
        vars(twin).update(_seed=seed, _rng=None, _warnings=[])
        return twin


def names_in(cls: type[Block]) -> set[str]:
    """The attributes that a class's methods name, less its parameters. Nothing, if it never gets a description."""
    own = [vars(base).values() for base in cls.__mro__[: cls.__mro__.index(Block)]]
    names = {name for members in own for m in members if inspect.isfunction(m) for name in m.__code__.co_names}
    return names - set(cls.model_fields) if cls.configure is not Block.configure or "input_streams" in names else set()


def input_ports(block: Block | type[Block]) -> dict[str, Port]:
    return {name: as_port(declared) for name, declared in block.inputs.items()}


def output_ports(block: Block | type[Block]) -> dict[str, Port]:
    return {name: as_port(declared) for name, declared in block.outputs.items()}
