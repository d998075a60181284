"""A kernel's machine code, by our cached dispatcher or else by numba's plain one. This imports numba."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from types import FunctionType
from typing import Any

from ._fallback import PrivatePathError, jit_enabled, jit_is_disabled, public_dispatcher, warn_of


def entry_point(function: FunctionType, flushing: Callable[[bool], Any] | None) -> Callable[..., Any]:
    """What Python calls. `flushing` sets the denormal mode, for a kernel that is called with it on."""
    private: Callable[..., Any] | None = None
    public: Callable[..., Any] | None = None
    try:
        from ._dispatcher import EntryPoint

        private = EntryPoint(function, flushing)
    except Exception as error:
        warn_of(error)

    def call(*args: Any, **kwargs: Any) -> Any:
        nonlocal private, public
        if not private:
            public = public or _PublicEntryPoint(function, flushing)
            return public(*args, **kwargs)
        try:
            return private(*args, **kwargs)
        except PrivatePathError as error:
            cause = error.__cause__ or error
        # Nothing has run yet. If the fault is the kernel's own, it is raised again here, and no warning is due.
        public = public or _PublicEntryPoint(function, flushing)
        result = public(*args, **kwargs)
        private = None
        warn_of(cause)
        return result

    return call


class _PublicEntryPoint:
    def __init__(self, function: FunctionType, flushing: Callable[[bool], Any] | None) -> None:
        with flushing(False) if flushing else nullcontext(), jit_enabled():
            from . import _codegen  # noqa: F401
        self._dispatcher = public_dispatcher(function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with jit_enabled() if jit_is_disabled() else nullcontext():  # any call may compile
            return self._dispatcher(*args, **kwargs)


def callee(function: FunctionType, inline: bool) -> Any:
    """The dispatcher that other kernels call."""
    try:
        from ._dispatcher import linked

        return linked(function, inline)
    except Exception as error:
        warn_of(error)
        from . import _codegen  # noqa: F401

        return public_dispatcher(function, inline)
