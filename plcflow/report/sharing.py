"""Results get shared, so the files that hold them name other files without their folders."""

import collections
import os
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .table import Document

_ROOT = r"(?:~[/\\]|[A-Za-z]:[/\\]|\\\\|/(?!/))"
_START = re.compile(rf"(?<![\w.~/\\]){_ROOT}")
_SEPARATOR = re.compile(r"[/\\]+")
_LONGEST_PATH = 4096


def without_folders(document: Document) -> Document:
    """A copy in which each absolute path is cut to its name, or to as much as tells it from others of that name."""
    texts: set[str] = set()
    _mapped(document, texts.add)
    names = _names({text for text in texts if _is_path(text)})
    longest_first = sorted(names, key=len, reverse=True)

    def cut(text: str) -> str:
        if text in names or not _START.search(text):
            return names.get(text, text)
        for path in longest_first:
            if path in text:
                text = re.sub(rf"(?<![\w./\\]){re.escape(path)}(?![\w./\\-])", names[path].replace("\\", r"\\"), text)
        return _without_existing_folders(text)

    shared: Document = _mapped(document, cut)
    if isinstance(command := document.get("command"), str):
        shared["command"] = _command(command, cut)
    return shared


def _mapped(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, dict):
        return {_mapped(key, change): _mapped(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_mapped(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _is_path(text: str) -> bool:
    """A name inside a data file, such as /group/trace, starts with no folder of this machine."""
    if not _START.match(text) or len(text) > _LONGEST_PATH or not (parts := _parts(text)):
        return False
    if len(_START.findall(text)) > 1:  # a sentence that names several
        return os.path.exists(text)
    return not text.startswith("/") or parts[0] in ("home", "Users") or os.path.isdir(f"/{parts[0]}")


def _parts(path: str) -> tuple[str, ...]:
    return tuple(part for part in _SEPARATOR.split(path) if part)


def _names(paths: set[str]) -> dict[str, str]:
    home = os.path.expanduser("~")
    parts = {path: _parts(os.path.normpath(os.path.expanduser(path))) for path in paths}
    endings = collections.Counter(each[start:] for each in set(parts.values()) for start in range(len(each)))
    names = {}
    for path, own in parts.items():
        ending = next((own[start:] for start in reversed(range(len(own))) if endings[own[start:]] == 1), own[-1:])
        names[path] = "~" if own == _parts(home) else "/".join(ending)
    return names


def _without_existing_folders(text: str) -> str:
    """In a sentence only the disk can tell where a path ends, since folders' names hold spaces."""
    position = 0
    while root := _START.search(text, position):
        ends = [each.end() for each in _SEPARATOR.finditer(text, root.end(), root.end() + _LONGEST_PATH)]
        start = root.start()
        end = next((end for end in reversed(ends) if os.path.isdir(os.path.expanduser(text[start:end]))), None)
        text, position = (text, root.end()) if end is None else (text[:start] + text[end:], start)
    return text


def _command(command: str, cut: Callable[[str], str]) -> str:
    try:
        words = shlex.split(command)
    except ValueError:
        return cut(command)
    if len(words) > 2 and ".." in (parts := Path(words[2]).parts) and set(parts[:-1]) != {".."}:
        words[2] = parts[-1]  # the way to the flowgraph leads through folders outside the project
    return shlex.join(map(cut, words))
