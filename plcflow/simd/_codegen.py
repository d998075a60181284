"""Teach numba the vector type and its operations. Imported only when a kernel must be compiled.

The rules are declared through numba's templates, which are private. If those have moved, `numba.extending` serves,
though it compiles more slowly and words its errors less well.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba import extending, types

from . import _codegen_arithmetic, _codegen_lanes, _codegen_memory  # noqa: F401
from ._codegen_type import OPERATORS, RULES, VectorType, lower_function, require
from ._fallback import jit_enabled, warn_of


def _function_result(primitive: Any, args: tuple[Any, ...]) -> Any:
    try:
        inspect.signature(primitive).bind(*args)
    except TypeError as error:
        require(False, f"{primitive}: {error}")
    return RULES[primitive.__name__](*args)[0]


def _operator_result(operator: Any, args: tuple[Any, ...]) -> Any:
    rule, arity = OPERATORS[operator]
    return rule(*args)[0] if len(args) == arity and any(isinstance(arg, VectorType) for arg in args) else None


class _ByTemplates:
    def __init__(self) -> None:
        from numba.core.registry import cpu_target
        from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

        self._base, self.refresh = AbstractTemplate, cpu_target.target_context.refresh
        attributes = {
            "key": VectorType,
            "resolve_lanes": lambda _, vector: types.IntegerLiteral(vector.lanes),
            "resolve_dtype": lambda _, vector: types.DType(vector.dtype),
        }
        infer_getattr(type("VectorAttributes", (AttributeTemplate,), attributes))
        extending.lower_getattr(VectorType, "lanes")(
            lambda context, builder, vector, value: context.get_constant(types.intp, vector.lanes)
        )
        extending.lower_getattr(VectorType, "dtype")(lambda context, builder, vector, value: context.get_dummy_value())
        for operator in OPERATORS:
            infer_global(operator, self._type(operator, _operator_result, prefer_literal=False))

    def declare(self, primitive: Any) -> Any:
        return self._type(primitive, _function_result, prefer_literal=True)

    def _type(self, key: Any, result_of: Callable[..., Any], prefer_literal: bool) -> Any:
        def generic(_: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            require(not keywords, f"{key} takes its arguments by position")
            result = result_of(key, args)
            return None if result is None else result(*args)  # calling a type makes a signature

        members = {"key": key, "generic": generic, "prefer_literal": prefer_literal}
        return types.Function(type(f"Vector_{key.__name__}", (self._base,), members))


class _ByExtending:
    def __init__(self) -> None:
        extending.overload_attribute(VectorType, "lanes", inline="always")(lambda vector: _constant(vector.lanes))
        extending.overload_attribute(VectorType, "dtype", inline="always")(lambda vector: _constant(vector.dtype))
        for operator, (_, arity) in OPERATORS.items():
            self._register(operator, _operator_result, (lambda a: None) if arity == 1 else (lambda a, b: None))

    def declare(self, primitive: Any) -> None:
        """This gives no type, so numba looks the function up among the globals that it knows."""
        self._register(primitive, _function_result, primitive)

    def _register(self, key: Any, result_of: Callable[..., Any], like: Any) -> None:
        def typer(*args: Any) -> Any:
            return result_of(key, args)

        typer.__signature__ = inspect.signature(like)  # type: ignore[attr-defined]
        extending.type_callable(key)(lambda context: typer)

    def refresh(self) -> None:
        with jit_enabled():
            numba.njit(lambda: None)()  # numba looks for new definitions whenever it starts to compile


def _constant(value: Any) -> Callable[[Any], Any]:
    return lambda vector: value


_typing: _ByTemplates | _ByExtending
try:
    _typing = _ByTemplates()
except (ImportError, AttributeError, TypeError) as error:
    warn_of(error)
    _typing = _ByExtending()
# This may run in the middle of typing a kernel, after numba has last looked for new definitions.
_typing.refresh()


@cache
def function_type(primitive: Any) -> Any:
    """Teach numba one of the functions declared in `_vector`, and return its type."""
    lower_function(primitive)
    found = _typing.declare(primitive)
    _typing.refresh()
    return found
