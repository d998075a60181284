"""A plain function as a block."""

import inspect
import sys
import types
from collections.abc import Callable, Mapping
from typing import Annotated, Any, get_args, get_origin, overload

import numpy as np
from pydantic import create_model

from .block import Block
from .kinds import Kind, Port, Samples

Ports = Kind | Port | Mapping[str, Kind | Port]

_RNG = "rng"


class FunctionBlock(Block):
    """The base of the classes that `block` makes. Each holds its function as `py_func`, as numba's functions do."""

    def __new__(cls, *arrays: Any, **parameters: Any) -> Any:
        """Called on arrays, it is still the function."""
        return cls._function(*arrays, **parameters) if arrays else super().__new__(cls)  # type: ignore[attr-defined]

    def needs(self, *streams: Any) -> Any:
        return type(self)._frame or super().needs(*streams)  # type: ignore[attr-defined]

    def _call(self, *arrays: Any) -> Any:
        cls: Any = type(self)
        keywords = {name: getattr(self, name) for name in cls._keywords}
        returned = cls._function(*arrays, **keywords)
        if returned is None and self.outputs:
            raise TypeError("it returned nothing, but must return its output")
        return returned


@overload
def block(function: Callable[..., Any], /) -> type[Block]: ...
@overload
def block(
    *, inputs: Ports | None = None, outputs: Ports | None = None, frame: int | None = None
) -> Callable[[Callable[..., Any]], type[Block]]: ...
def block(
    function: Callable[..., Any] | None = None, /, *,
    inputs: Ports | None = None, outputs: Ports | None = None, frame: int | None = None,
) -> Any:  # fmt: skip
    """Make a block class of a function that keeps no state. It is called as `work` is, on one buffer at a time.

    Its leading arguments are the inputs: the first is the port `in`, and the others keep their names. An argument with
    a default, or with a type such as `float`, is a parameter. One named `rng` gets the block's generator.

    Ports carry samples, unless an annotation such as `x: Llrs` or `-> Bits` says otherwise. `inputs` and `outputs`
    do so too, as one kind or a dict by name. `frame` cuts the inputs into frames of that length.

    >>> @block
    ... def halve(x, by: float = 2.0):
    ...     return x / by
    >>> run_block(halve(by=4), [1.0, 2.0]).tolist()
    [0.25, 0.5]
    """
    caller = sys._getframe(1)
    if function is None:
        return lambda function: _class_of(function, inputs, outputs, frame, sys._getframe(1))
    return _class_of(function, inputs, outputs, frame, caller)


def _class_of(
    function: Any, inputs: Ports | None, outputs: Ports | None, frame: int | None, caller: types.FrameType
) -> type[Block]:
    plain = getattr(function, "py_func", function)
    if not inspect.isfunction(plain) or inspect.isgeneratorfunction(plain):
        raise TypeError(f"plcflow.block takes a Python function that returns its output, not {function!r}")
    name = plain.__name__.strip("<>")
    signature = inspect.signature(plain, eval_str=True)
    arrays, keywords = _arguments(name, signature, len(inputs) if isinstance(inputs, Mapping) else None)
    if not isinstance(inputs, Mapping):
        kinds = [_kind(argument.annotation, inputs or Samples) for argument in arrays]
        inputs = dict(zip(["in", *(argument.name for argument in arrays[1:])], kinds, strict=True))
    if not isinstance(outputs, Mapping):
        outputs = {"out": outputs or _kind(signature.return_annotation, Samples)}
    fields: dict[str, Any] = {each.name: _field(each) for each in keywords if each.name != _RNG}
    for taken in fields.keys() & (Block.model_fields.keys() | {*vars(Block), "enabled", "type", "parameters_of"}):
        raise TypeError(f"{name}: a parameter cannot be named {taken}, which every block has already")
    home, qualified = _address(plain, name, caller)
    cls: Any = create_model(name, __base__=FunctionBlock, __module__=home["__name__"], __doc__=plain.__doc__, **fields)

    def work(self: FunctionBlock, *arrays: Any) -> Any:
        return self._call(*arrays)

    work.__module__ = cls.__module__  # by which a user's hooks are told from the library's
    members = {"__qualname__": qualified, "inputs": dict(inputs), "outputs": dict(outputs), "work": work}
    members |= {"py_func": plain, "_function": staticmethod(function), "_frame": frame}
    for key, value in (members | {"_keywords": tuple(each.name for each in keywords)}).items():
        setattr(cls, key, value)
    cls.__pydantic_init_subclass__()
    if qualified != plain.__qualname__ and "<locals>" not in qualified:
        home[qualified] = cls
    return cls  # type: ignore[no-any-return]


def _address(function: types.FunctionType, name: str, caller: types.FrameType) -> tuple[dict[str, Any], str]:
    """The module's globals and the name under which a worker finds the class.

    A decorator's class takes the function's place. After `Halve = block(halve)` it needs a name of its own.
    """
    home = getattr(sys.modules.get(function.__module__), "__dict__", function.__globals__)
    if function.__name__ == name and home.get(name) is not function:
        return home, function.__qualname__
    if caller.f_locals is not caller.f_globals or caller.f_globals.get("__name__") == "__main__":
        return caller.f_globals, f"block.<locals>.{name}"
    while (name := f"_{name}") in caller.f_globals:
        pass
    return caller.f_globals, name


def _arguments(
    name: str, signature: inspect.Signature, count: int | None
) -> tuple[list[inspect.Parameter], list[inspect.Parameter]]:
    """Those that take the inputs' arrays, and the rest."""
    arguments = list(signature.parameters.values())
    if any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in arguments):
        raise TypeError(f"{name}: name each input and parameter, with no * or ** argument")
    if count is None:
        count = next((index for index, each in enumerate(arguments) if not _is_input(each)), len(arguments))
    if not 1 <= count <= sum(each.kind != each.KEYWORD_ONLY for each in arguments):
        raise TypeError(f"{name} needs a leading argument for each input, as in `def {name}(x)`, and at least one")
    for each in arguments[count:]:
        if each.kind == each.POSITIONAL_ONLY or isinstance(each.annotation, Kind | Port):
            raise TypeError(
                f"{name}: the inputs must come first, and then parameters that can be named; see {each.name}"
            )
    return arguments[:count], arguments[count:]


def _is_input(argument: inspect.Parameter) -> bool:
    if argument.kind == argument.KEYWORD_ONLY or argument.name == _RNG:
        return False
    annotation = argument.annotation
    is_array = annotation in (argument.empty, Any) or (get_origin(annotation) or annotation) is np.ndarray
    is_array = is_array or getattr(get_origin(annotation), "__name__", "") == "NDArray"
    return _kind(annotation, None) is not None or (is_array and argument.default is argument.empty)


def _kind(annotation: Any, default: Any) -> Any:
    given = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
    return next((each for each in given if isinstance(each, Kind | Port)), default)


def _field(argument: inspect.Parameter) -> tuple[Any, Any]:
    """Without a type, a parameter is like its default. A whole number does not bar a fraction."""
    guessed = {int: int | float, float: float, complex: complex, bool: bool, str: str}.get(type(argument.default), Any)
    annotation = guessed if argument.annotation is argument.empty else argument.annotation
    return annotation, ... if argument.default is argument.empty else argument.default
