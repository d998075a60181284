"""What each `type:` of one flowgraph stands for, found without running any of it."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.text import read_text
from ..spec import limits
from ..spec.registry import code_named
from .catalog import Described, installed, subgraph
from .text.outline import Outline


@dataclass(frozen=True)
class OwnType:
    """A class in a user's code: a file's path or a module's name, and the type as a flowgraph in `folder` names it."""

    code: str
    kind: str
    folder: Path


class TypesOf:
    """The types of the flowgraph in `folder`. A user's own is known only if it is in `learnt`."""

    def __init__(self, folder: Path, learnt: Mapping[OwnType, Described]) -> None:
        self._folder, self._learnt = folder, learnt
        self._subgraphs: dict[Path, Described | None] = {}
        self._depth = 0
        self.own: dict[OwnType, None] = {}  # all that were asked for, in subgraphs too
        self.files: dict[str, set[Path]] = {}  # those behind each type of the flowgraph itself

    def __call__(self, kind: str) -> Described | None:
        return self._type(kind, self._folder, self.files.setdefault(kind, set()))

    def subgraph_path(self, kind: str) -> Path | None:
        return _subgraph_path(kind, self._folder)

    def _type(self, kind: str, folder: Path, files: set[Path]) -> Described | None:
        if path := _subgraph_path(kind, folder):
            files.add(path)
            if path not in self._subgraphs and self._depth < limits.SUBGRAPH_DEPTH and os.path.isfile(path):
                self._subgraphs[path], self._depth = None, self._depth + 1
                with contextlib.suppress(InputError):
                    text = read_text(path, limits.FILE_BYTES)
                    self._subgraphs[path] = subgraph(Outline(text, lambda inner: self._type(inner, path.parent, files)))
                self._depth -= 1
            return self._subgraphs.get(path)
        source, colon, name = (part.strip() for part in kind.rpartition(":"))
        if not colon:
            library = installed()
            return library.get(name) or next((library[k] for k in library if k.casefold() == name.casefold()), None)
        try:
            code = code_named(source, folder)
        except InputError:  # it may be written yet
            files.add(Path(os.path.abspath(folder / source)))
            return None
        files.update([code] if isinstance(code, Path) else [])
        self.own[own := OwnType(str(code), kind, folder)] = None
        return self._learnt.get(own)


def _subgraph_path(kind: str, folder: Path) -> Path | None:
    return Path(os.path.abspath(folder / kind)) if kind.lower().endswith((".yaml", ".yml")) else None
