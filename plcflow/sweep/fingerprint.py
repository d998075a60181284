"""The checkpoint's key for a point: everything that its counts depend on, and nothing else."""

import functools
import hashlib
import json
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from .._version import __version__
from ..core.block import Block
from ..spec.study import Point
from ..spec.user_code import file_digest, user_module_of


class Fingerprints:
    """It reads each file once, so make one for each run."""

    def __init__(self) -> None:
        self._file = functools.cache(file_digest)
        self._code = functools.cache(self._code_of)
        self._package = functools.cache(self._package_at)

    def of(self, point: Point) -> str:
        """The stop rule, the sweep, the plots, the buffer size and where files lie are no part of it."""
        plan, graph = point.plan, point.plan.graph
        blocks = {
            name: [self._value(block), graph.seed_names[name], [self._file(p) for p in plan.blocks[name].data_files()]]
            for name, block in graph.blocks.items()
        }
        edges = sorted((edge.source, edge.target, edge.is_feedback) for edge in graph.edges.values())
        loops = [(loop.feedback[0].target, loop.iterations, loop.until) for loop in graph.loops]
        whole = [__version__, self._code(Block), plan.seed, plan.point, point.batch_frames, plan.pace.leaders]
        whole += [graph.warmup_frames] if graph.warmup_frames else []
        return hashlib.sha256(json.dumps([*whole, blocks, edges, loops], sort_keys=True).encode()).hexdigest()

    def _value(self, value: Any) -> Any:
        if isinstance(value, BaseModel):
            fields = {name: self._value(getattr(value, name)) for name in type(value).model_fields}
            return [type(value).__qualname__, self._code(type(value)), fields]
        if isinstance(value, Mapping):
            return {str(key): self._value(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._value(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray):
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, Path):
            return self._file(value) if value.is_file() else str(value)
        if isinstance(value, types.FunctionType | types.CodeType):
            return self._function(value)
        return repr(value)

    def _code_of(self, cls: type) -> list[Any]:
        """The text of a class and its bases, with the files that they may call."""
        parts: list[Any] = []
        for base in cls.__mro__[: cls.__mro__.index(BaseModel)]:
            file = getattr(sys.modules.get(base.__module__), "__file__", None)
            if home := user_module_of(base):
                parts.append(sorted(home.digests.values()))
            elif file and Path(file).is_file() and "<locals>" not in base.__qualname__:
                parts.append(self._package(_top(Path(file))))
            else:  # from a notebook
                members = {name: getattr(member, "fget", member) for name, member in sorted(vars(base).items())}
                parts.append([self._function(f) for f in members.values() if isinstance(f, types.FunctionType)])
        return parts

    def _package_at(self, top: Path) -> str:
        files = sorted(top.rglob("*.py")) if top.is_dir() else [top]
        return hashlib.sha256("".join(map(self._file, files)).encode()).hexdigest()

    def _function(self, function: Any, seen: tuple[Any, ...] = ()) -> Any:
        """Its instructions and constants, and the values and functions of its own module that it names."""
        code = getattr(function, "__code__", function)
        parts = [code.co_code.hex(), code.co_names, self._value(code.co_consts)]
        if code is not function and function not in seen:
            named = [function.__globals__[name] for name in _names(code) if name in function.__globals__]
            for value in (*named, *(cell.cell_contents for cell in function.__closure__ or ()), function.__defaults__):
                value = getattr(value, "py_func", value)
                if isinstance(value, types.FunctionType) and value.__module__ == function.__module__:
                    parts.append(self._function(value, (*seen, function)))
                elif isinstance(value, int | float | complex | str | list | tuple | dict | np.ndarray | np.generic):
                    parts.append(self._value(value))
        return parts


def _names(code: types.CodeType) -> list[str]:
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, types.CodeType) for name in _names(inner)),
    ]


def _top(file: Path) -> Path:
    """The outermost package that holds a file, or the file itself."""
    while (file.parent / "__init__.py").is_file():
        file = file.parent
    return file
