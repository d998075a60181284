"""The `kernel` decorator. numba is not imported until a kernel is first called."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, cast, overload

from ._vector import Function


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first called."""

    def __init__(self, function: Callable[..., Any], inline: bool, flush_denormals: bool) -> None:
        if not isinstance(function, FunctionType):
            raise TypeError(f"kernel decorates a plain Python function, not {function!r}")
        functools.update_wrapper(self, function)
        self.py_func = function
        self._inline = inline
        self._flush_denormals = flush_denormals

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._call(*args, **kwargs)

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__module__}.{self.py_func.__qualname__}>"

    def __reduce__(self) -> str | tuple[Any, ...]:
        module, name = self.py_func.__module__, self.py_func.__qualname__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name
        return Kernel, (self.py_func, self._inline, self._flush_denormals)

    @functools.cached_property
    def _call(self) -> Callable[..., Any]:
        from ._fallback import jit_is_disabled

        if not jit_is_disabled():
            return self._compiled
        if not (self.py_func.__module__ or "").startswith("plcflow."):
            return self.py_func
        from ._interpreted import NumpyVector

        def ours(*args: Any, **kwargs: Any) -> Any:
            """Compiled all the same, unless a user's kernel hands it vectors, as to `simd.exp`."""
            has_vectors = any(isinstance(arg, NumpyVector) for arg in (*args, *kwargs.values()))
            return (self.py_func if has_vectors else self._compiled)(*args, **kwargs)

        return ours

    @functools.cached_property
    def _compiled(self) -> Callable[..., Any]:
        from ._compiled import entry_point
        from ._denormals import Flushing

        compiled = entry_point(self.py_func, Flushing if self._flush_denormals else None)

        def flushing(*args: Any, **kwargs: Any) -> Any:
            with Flushing(True):
                return compiled(*args, **kwargs)

        return flushing if self._flush_denormals else compiled

    @functools.cached_property
    def _callee(self) -> Any:
        from ._compiled import callee

        return callee(self.py_func, self._inline)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this object when compiled code calls it."""
        import numba

        return numba.typeof(self._callee)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, flush_denormals: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, flush_denormals: bool = False) -> Any:
    """Compile a function with numba on its first call, and cache the machine code on disk.

    The function runs without the GIL, and dividing by zero gives inf or NaN as in numpy. Python and other kernels
    can call it. `py_func` is the function as written, which runs instead under NUMBA_DISABLE_JIT=1.

    With `inline`, its body is always pasted into the kernels that call it: use that for helpers of an inner loop.
    With `flush_denormals`, a call from Python treats floats below the normal range as zero until it returns.
    """
    if function is None:
        return lambda function: Kernel(function, inline, flush_denormals)
    return Kernel(function, inline, flush_denormals)


def assembly(function: Callable[..., Any], *args: Any) -> str:
    """The machine code of a kernel for arguments like these, as text."""
    import numba

    from ._compiled import callee
    from ._fallback import jit_enabled

    dispatcher = callee(cast(Kernel, function).py_func, inline=False)
    signature = tuple(numba.typeof(arg) for arg in args)
    with jit_enabled():
        dispatcher.compile(signature)
    return str(dispatcher.inspect_asm(signature))
