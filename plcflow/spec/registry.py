"""Find the class that a `type:` names: in the library, in a plug-in, in a module or in a file."""

import functools
import importlib
import os
from collections.abc import Callable, Iterator
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeGuard

from ..core.block import Block
from ..core.errors import InputError, nearest
from .user_code import load_file

_GROUP = "plcflow.blocks"

#: Each is given the file, or the module's name, before any code that a flowgraph names is run. It may raise.
gates: list[Callable[[Path | str], None]] = []


@functools.cache
def _entry_points() -> list[EntryPoint]:
    """The library comes first, so that installing a plug-in never changes what a flowgraph means."""
    return sorted(entry_points(group=_GROUP), key=lambda entry: (entry.value != _GROUP, entry.name))


def is_block(value: Any) -> TypeGuard[type[Block]]:
    return isinstance(value, type) and issubclass(value, Block) and value is not Block


def _names_in(module: Any) -> list[str]:
    return list(getattr(module, "__all__", None) or [name for name, value in vars(module).items() if is_block(value)])


def _offers(broken: list[str]) -> Iterator[tuple[str, Any]]:
    """Each name on offer, with the module that holds it or the class itself. A broken plug-in harms no other."""
    for entry in _entry_points():
        try:
            loaded = entry.load()
        except Exception as error:
            broken.append(f"The plug-in {entry.name} failed to load: {type(error).__name__}: {error}.")
            continue
        names = dict.fromkeys([loaded.__name__, entry.name]) if is_block(loaded) else _names_in(loaded)
        yield from ((name, loaded) for name in names)


def library(broken: list[str] | None = None) -> dict[str, type[Block]]:
    """Every installed block, by name. What failed to load is added to `broken`."""
    found: dict[str, type[Block]] = {}
    for name, home in _offers([] if broken is None else broken):
        value = home if is_block(home) else getattr(home, name)
        if is_block(value) and value not in found.values():
            found.setdefault(name, value)
    return dict(sorted(found.items()))


def offered(name: str) -> Any:
    """A public name of the library that is no block, such as a reader of files."""
    for each, home in _offers([]):
        if each == name and not is_block(home):
            return getattr(home, name)
    raise InputError(f"the block library, which has {name}, is not installed.", hint="Install plcflow again.")


def find_block(text: str, folder: Path) -> type[Block]:
    """The class for a name, `file.py:Class` or `package.module:Class`. A file is relative to `folder`."""
    source, colon, name = (part.strip() for part in text.rpartition(":"))
    if not colon:
        if text.endswith(".py"):
            raise InputError(f"{text} names no class.", hint=f"Write {text}:MyBlock.")
        return _installed(name)
    module = _module(source, folder)
    value = getattr(module, name, None)
    if not is_block(value):
        cause = f"{source} has no block named {name}." if value is None else f"{name} does not subclass plcflow.Block."
        raise InputError(cause, hint=nearest(name, _names_in(module)))
    return value


def _installed(name: str) -> type[Block]:
    broken: list[str] = []
    offered = []
    for each, home in _offers(broken):
        if each == name and is_block(value := home if is_block(home) else getattr(home, each)):
            return value
        offered.append((each, home))
    for each, home in offered:
        if each.casefold() == name.casefold() and is_block(value := home if is_block(home) else getattr(home, each)):
            return value
    hint = nearest(name, [each for each, _ in offered if each[0].isupper()]) or "`plcflow blocks` lists them all."
    hint += f" A block of your own is written as in my_blocks.py:{name}."
    raise InputError(f"there is no block type named {name}.", hint=" ".join([hint, *broken]))


def code_named(source: str, folder: Path) -> Path | str:
    """The file that the part of a type before its colon stands for, or else the name of a module to import."""
    is_file = source.lower().endswith(".py")
    beside = source if is_file else f"{source.replace('.', '/')}.py"
    for base in (folder,) if is_file else (folder, Path.cwd()):
        path = Path(os.path.abspath(base / beside))
        if os.path.isfile(path):
            return path
    if is_file:
        raise InputError(f"there is no file {path}.")
    return source


def _module(source: str, folder: Path) -> Any:
    code = code_named(source, folder)
    for gate in gates:
        gate(code)
    if isinstance(code, Path):
        return load_file(code)
    try:
        return importlib.import_module(source)
    except Exception as error:
        raise InputError(f"cannot import {source}: {type(error).__name__}: {error}.") from error
