"""numba dispatchers that load from and save to our cache.

They lean on numba's private names. `_compiled` does without them if anything here fails.
"""

from __future__ import annotations

import logging
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching, compiler, config, entrypoints, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from ._cache import Entry
from ._fallback import OPTIONS, PrivatePathError, jit_enabled
from ._fingerprint import closure_values, fingerprint, package_fingerprint

_OPTIONS = {**OPTIONS, "nopython": True, "no_cfunc_wrapper": True}


def linked(function: FunctionType, inline: bool) -> Any:
    """The dispatcher that other kernels call. Its code is linked into theirs, and cached with theirs."""
    with jit_enabled():
        _prepare_to_compile()
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": inline}
    return registry.CPUDispatcher(_renamed(function, f"in{fingerprint(function)}"), targetoptions=options)


class EntryPoint(registry.CPUDispatcher):  # type: ignore[misc]
    """The dispatcher that Python calls. `flushing` sets the denormal mode, for a kernel that is called with it on."""

    _cache: Any

    def __init__(self, function: FunctionType, flushing: Callable[[bool], Any] | None) -> None:
        stamp = fingerprint(function, package_fingerprint())
        super().__init__(_renamed(function, stamp), targetoptions={**_OPTIONS, "forceinline": False})
        if not isinstance(self._cache, caching.NullCache):
            raise TypeError("a dispatcher's _cache is no longer its cache")
        self._cache = _DiskCache(function, stamp)
        self._flushing = flushing

    def _compilation_chain_init_hook(self) -> None:
        """Leave the slow search for numba's plug-ins until something has to be compiled."""

    def compile(self, signature: Any) -> Any:
        with ExitStack() as stack:
            if self._flushing:  # the compiler, and the modules it imports, need ordinary arithmetic
                stack.enter_context(self._flushing(False))
            try:
                stack.enter_context(global_compiler_lock)
                stack.enter_context(jit_enabled())
                entry = self._cache.entry(signature, self.targetctx)
                if entry.read() is None:
                    stack.enter_context(entry.locked())
                return super().compile(signature)
            except numba.NumbaError:
                raise
            except Exception as error:
                raise PrivatePathError from error


class _DiskCache(caching.NullCache):  # type: ignore[misc]
    """numba's cache interface over our entries."""

    def __init__(self, function: FunctionType, stamp: str) -> None:
        self._function = function
        self._stamp = stamp

    def entry(self, signature: Any, context: Any) -> Entry:
        function = self._function
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = (config.BOUNDSCHECK, repr(config.OPT), config.DEBUGINFO_DEFAULT, context.codegen().magic_tuple())
        identity = (function.__module__, function.__qualname__, closure_values(function), str(signature))
        variant = fingerprint(identity, versions, settings)
        name = re.sub(r"\W", "", function.__name__)[:60]
        return Entry(function.__code__.co_filename, f"{name}-{variant[:20]}.kernel", self._stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if payload := self.entry(signature, context).read():
            try:
                imported, reduced = pickle.loads(payload)
            except (ImportError, AttributeError, pickle.UnpicklingError):
                pass  # it names a module or class that is no longer there
            else:
                return _rebuild(imported, reduced, context)
        _prepare_to_compile()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.lifted or result.library.has_dynamic_globals:
            return  # the code holds addresses that are good only in this process
        module = result.library._final_module
        symbols = [*module.functions, *module.global_variables]
        imported = [each.name for each in symbols if each.is_declaration and not each.name.startswith("llvm.")]
        self.entry(signature, result.target_context).write(serialize.dumps((imported, result._reduce())))


def _rebuild(imported: list[str], reduced: tuple[Any, ...], context: Any) -> Any:
    # numba's own cache first imports its whole library, and scipy.linalg with it. Finished machine code needs only
    # the symbols that it calls, so that is put off unless one of them is missing.
    rtsys.initialize(context)
    if not all(llvm.address_of_symbol(name) or name in ("NRT_incref", "NRT_decref") for name in imported):
        context.refresh()
    return compiler.CompileResult._rebuild(context, *reduced)


def _renamed(function: FunctionType, stamp: str) -> FunctionType:
    """A copy whose symbols are unique to its content.

    numba tells functions of one name apart by a counter, which can repeat in code cached by another process.
    """
    copy = FunctionType(
        function.__code__, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{stamp[:12]}"
    return copy


@cache
def _prepare_to_compile() -> None:
    logging.getLogger("plcflow").info("Compiling kernels for this CPU. Later runs reuse them.")
    from . import _codegen  # noqa: F401

    entrypoints.init_all()
