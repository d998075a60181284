"""The files that a user's block names in its code or its attributes. A reader in C, such as h5py, opens them unseen."""

import ast
import contextlib
import functools
import os
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..core.block import Block
from ..core.reading import current_digest, source_of
from ..spec.user_code import user_module_of
from .fingerprint import is_ours

_FOLDER_DEPTH = 2
_MOST = 1000  # characters in a name, and items in a container that is searched for names


def users_classes(block: Block) -> list[type]:
    mro = type(block).__mro__
    return [cls for cls in mro[: mro.index(Block)] if not is_ours(cls)]


def named_files(block: Block) -> set[str]:
    """Each text is tried from the current folder and the code's, and from the folders that other text names."""
    texts, folders = set(_texts(vars(block))), {os.getcwd()}
    for cls in users_classes(block):
        home, source = user_module_of(cls), Path(source_of(cls.__module__))
        texts.update(_texts(dict(vars(cls))))
        folders.add(os.path.abspath(source.parent))
        values = {f"self.{name}": value for name, value in vars(block).items()}
        values |= getattr(sys.modules.get(cls.__module__), "__dict__", {})
        # A script also names what it does with the results.
        for path in home.digests if home else [source] if cls.__module__ != "__main__" else []:
            texts.update(_filled(node, values) for node in _text_nodes(path, current_digest(str(path))))
    names = {os.path.expanduser(text) for text in texts if 0 < len(text) < _MOST and text.isprintable()}
    found, tried = set[str](), set[str]()
    for _ in range(_FOLDER_DEPTH + 1):
        paths = {os.path.abspath(os.path.join(folder, name)) for folder in folders for name in names} - tried
        tried |= paths
        found |= set(filter(os.path.isfile, paths))
        folders = set(filter(os.path.isdir, paths))
    return found


def _texts(value: Any, depth: int = 3) -> Iterator[str]:
    """The text and the paths in a value. For a function, those among its constants and the globals that it names."""
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, types.FunctionType) and depth:
        named = [value.__globals__.get(name) for name in value.__code__.co_names]
        yield from _texts([*value.__code__.co_consts, *named, *(value.__defaults__ or ())], depth)
    elif isinstance(value, dict | list | tuple) and depth and len(value) < _MOST:
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item, depth - 1)


@functools.lru_cache(64)
def _text_nodes(source: Path, digest: str) -> list[ast.AST]:
    """The expressions of a module that may give text, outside its main guard."""
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        body = ast.parse(source.read_bytes()).body
        kept = [node for node in body if not (isinstance(node, ast.If) and "__main__" in ast.unparse(node.test))]
        return [node for top in kept for node in ast.walk(top) if _holds_text(node)]
    return []


def _holds_text(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, ast.Add) and (_holds_text(node.left) or _holds_text(node.right))
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def _filled(node: ast.AST, values: Mapping[str, Any]) -> str:
    """A constant, an f-string or a sum of them, with the block's attributes and its module's globals put in."""

    def value_of(part: ast.AST) -> Any:
        if isinstance(part, ast.Constant):
            return part.value
        if isinstance(part, ast.JoinedStr):
            return "".join(map(value_of, part.values))
        if isinstance(part, ast.FormattedValue):
            return format(value_of(part.value), value_of(part.format_spec) if part.format_spec else "")
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Add):
            return value_of(part.left) + value_of(part.right)
        if not isinstance(value := values[ast.unparse(part)], str | Path | int | float):
            raise TypeError(value)
        return value

    try:
        return str(value_of(node))
    except (KeyError, TypeError, ValueError):
        return ""
