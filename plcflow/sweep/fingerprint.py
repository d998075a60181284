"""The checkpoint's key for a point: everything of the user's that its counts depend on, and nothing of plcflow's."""

import functools
import hashlib
import json
import sys
import types
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..core.block import Block
from ..core.graph import Graph
from ..spec.study import Point
from ..spec.user_code import file_digest, user_module_of


@dataclass(frozen=True)
class Identity:
    key: str
    #: A short digest for each thing in the key, under the name that a message gives it.
    parts: dict[str, str]

    def with_part(self, name: str, value: Any) -> "Identity":
        return Identity(_digest([self.key, name, value]), self.parts | {name: _digest(value)[:8]})


class Fingerprints:
    """It reads each file once, so make one for each run."""

    def __init__(self) -> None:
        self._file = functools.cache(file_digest)
        self._code = functools.cache(self._code_of)
        self._package = functools.cache(self._package_at)

    def of(self, point: Point) -> Identity:
        """The stop rule, the sweep, the plots, the buffer size and where files lie are no part of it."""
        plan, graph = point.plan, point.plan.graph
        parts = {"the seed": plan.seed, "batch_frames": point.batch_frames, **json.loads(plan.point or "{}")}
        parts |= {"warmup_frames": graph.warmup_frames} if graph.warmup_frames else {}
        for name, block in graph.blocks.items():
            parts[f"the block {name}"] = [type(block).__qualname__, graph.seed_names[name]]
            parts[f"the code of {name}"] = self._code(type(block))
            parts[f"the data of {name}"] = self._data(plan.blocks[name])
            parts |= {f"{name}.{field}": value for field, value in self._fields(block).items()}
        parts["the wiring"] = [plan.pace.leaders, *self._wiring(graph)]
        return Identity(_digest([plan.point, parts]), {name: _digest(part)[:8] for name, part in parts.items()})

    def _data(self, block: Block) -> list[str]:
        return [self._file(path) for path in block.data_files()]

    def _wiring(self, graph: Graph) -> list[Any]:
        edges = sorted((edge.source, edge.target, edge.is_feedback) for edge in graph.edges.values())
        return [edges, [(loop.feedback[0].target, loop.iterations, loop.until) for loop in graph.loops]]

    def _fields(self, model: BaseModel) -> dict[str, Any]:
        """Those of plcflow's own that keep their defaults are left out, so that a later version may add more."""
        fields = {name: self._value(getattr(model, name)) for name in type(model).model_fields}
        ours = next((base for base in type(model).__mro__ if is_ours(base) and issubclass(base, BaseModel)), None)
        for name, declared in ours.model_fields.items() if ours else ():
            is_made = declared.default_factory and name not in model.model_fields_set
            if is_made or fields[name] == self._value(declared.default):
                del fields[name]
        return fields

    def _value(self, value: Any) -> Any:
        if isinstance(value, BaseModel):
            return [type(value).__qualname__, self._code(type(value)), self._fields(value)]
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
        return [self._text(base) for base in cls.__mro__[: cls.__mro__.index(BaseModel)] if not is_ours(base)]

    def _text(self, cls: type) -> Any:
        """The text of a user's class, with the files that it may call."""
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        if home := user_module_of(cls):
            return sorted(home.digests.values())
        if file and Path(file).is_file() and "<locals>" not in cls.__qualname__:
            return self._package(_top(Path(file)))
        members = [getattr(member, "fget", member) for _, member in sorted(vars(cls).items())]  # from a notebook
        return [self._function(member) for member in members if isinstance(member, types.FunctionType)]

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


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("plcflow.")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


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
