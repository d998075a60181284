"""Teach numba the vector type and its operations. Imported only when a kernel must be compiled."""

from __future__ import annotations

from functools import cache
from typing import Any

from numba.core.registry import cpu_target

from . import _codegen_arithmetic, _codegen_lanes, _codegen_memory  # noqa: F401
from ._codegen_type import typed

# This may run in the middle of typing a kernel, after numba has last looked for new definitions.
cpu_target.target_context.refresh()


@cache
def function_type(primitive: Any) -> Any:
    """The numba type of one of the functions declared in `_vector`."""
    found = typed(primitive)
    cpu_target.target_context.refresh()
    return found
