"""The folder where the editor started. Every file that the page opens or saves goes through here."""

import contextlib
import hashlib
import itertools
import os
import re
import stat
import threading
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.text import read_text
from ..report.files import write_whole
from ..spec import limits
from .text.encoding import Original, decoded

EXAMPLES = "examples"

_SUFFIXES = (".yaml", ".yml")
_PASSED_OVER = ("results", "node_modules", "__pycache__", "site-packages", "build")
_MOST_FOLDERS, _MOST_FILES = 500, 300


class OutsideError(InputError):
    """A path, or a link on the way, leads out of the folder."""


class ChangedError(InputError):
    """Another program has written the file since the page last saw it."""


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = Path(os.path.realpath(root))
        self._originals: dict[str, Original] = {}  # by their stamps
        self._saving = threading.Lock()

    def path(self, name: str | Path) -> Path:
        path = Path(os.path.abspath(self.root / name))
        if not self.holds(path):
            raise OutsideError(f"{name} is outside the folder where the editor started.")
        return path

    def holds(self, path: Path) -> bool:
        return "\0" not in str(path) and all(Path(p).is_relative_to(self.root) for p in (path, os.path.realpath(path)))

    def name(self, path: Path | str) -> str:
        """As the page shows it."""
        return Path(path).relative_to(self.root).as_posix() if Path(path).is_relative_to(self.root) else str(path)

    def flowgraph(self, name: str) -> Path:
        path = self.path(name)
        if any(Path(each).suffix.lower() not in _SUFFIXES for each in (path, os.path.realpath(path))):
            raise InputError(f"{name} is not a flowgraph, whose name ends in .yaml.")
        return path

    def stamp(self, name: str) -> str | None:
        """What tells one content of a file from another. None if there is no file."""
        raw = self._bytes(name)
        return None if raw is None else _stamp(raw)

    def open(self, name: str) -> dict[str, Any]:
        """A file that is not there opens empty."""
        raw = self._bytes(name)
        original, stamp = decoded(raw or b""), None if raw is None else _stamp(raw)
        self._originals[stamp or ""] = original
        return {"path": self.name(self.flowgraph(name)), "text": original.text, "stamp": stamp}

    def save(self, name: str, text: str, opened: str | None, seen: str | None) -> str:
        """`opened` stamps the bytes whose encoding and line ends to follow, and `seen` those to replace."""
        path = Path(os.path.realpath(self.flowgraph(name)))
        raw = self._originals.get(opened or "", Original()).encoded(text)
        if len(raw) > limits.FILE_BYTES:
            raise InputError(f"this is larger than the limit of {limits.FILE_BYTES >> 20} MiB for a flowgraph.")
        with self._saving:
            if (now := self.stamp(name)) == _stamp(raw):
                return _stamp(raw)
            if now and now != seen:
                raise ChangedError(
                    f"{name} has been changed by another program." if seen else f"{name} exists already."
                )
            if now and not os.access(path, os.W_OK):
                raise InputError(f"{name} is read-only.", hint="Save it under another name.")
            mode = stat.S_IMODE(path.stat().st_mode) if now else None
            write_whole(path, raw)
            if mode is not None:
                with contextlib.suppress(OSError):
                    path.chmod(mode)
        return _stamp(raw)

    def _bytes(self, name: str) -> bytes | None:
        path = self.flowgraph(name)
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"{name} is not a plain file.")
            with path.open("rb") as file:
                raw = file.read(limits.FILE_BYTES + 1)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}.") from None
        if len(raw) > limits.FILE_BYTES:
            raise InputError(f"{name} is larger than the limit of {limits.FILE_BYTES >> 20} MiB for a flowgraph.")
        return raw

    def files(self, top: Path, suffixes: tuple[str, ...], depth: int) -> list[Path]:
        """The first few hundred, the shallowest first. Hidden folders and virtual environments are passed over."""
        return list(itertools.islice(self._files(top, suffixes, depth), _MOST_FILES))

    def _files(self, top: Path, suffixes: tuple[str, ...], depth: int) -> Iterator[Path]:
        folders = [(top, 0)]
        for folder, level in itertools.islice(folders, _MOST_FOLDERS):
            with contextlib.suppress(OSError):
                for path in sorted(each for each in folder.iterdir() if not each.name.startswith(".")):
                    if path.suffix.lower() in suffixes and path.is_file() and self.holds(path):
                        yield path
                    elif level < depth and path.name not in _PASSED_OVER and _is_users_folder(path):
                        folders.append((path, level + 1))

    def flowgraphs(self, top: Path, depth: int = 3) -> list[dict[str, Any]]:
        return _listed(self.files(top, _SUFFIXES, depth), top)

    def copy_example(self, name: str) -> str:
        """Copy all the examples, since they use each other's files. One that is there already stays as it is."""
        shipped = _shipped()
        if name not in [each["path"] for each in examples()]:
            raise InputError(f"there is no example named {name}.")
        for source in shipped.glob("*/**/*"):
            if source.is_file() and "__pycache__" not in source.parts:
                target = self.path(Path(EXAMPLES, source.relative_to(shipped)))
                if not os.path.lexists(target):
                    write_whole(target, source.read_bytes())
        return f"{EXAMPLES}/{name}"


def dated(path: Path) -> str:
    """What changes when a file is written, found without reading it."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ""
    return f"{status.st_mtime_ns} {status.st_size} {status.st_ino}"


def examples() -> list[dict[str, Any]]:
    return [each for each in _listed(sorted(_shipped().glob("*/*.yaml")), _shipped()) if not each["is_subgraph"]]


def _shipped() -> Path:
    return Path(str(files("plcflow.flowgraphs")))


def _listed(paths: list[Path], top: Path) -> list[dict[str, Any]]:
    """Those that look like flowgraphs, with their titles."""
    found = []
    for path in paths:
        with contextlib.suppress(InputError):
            text = read_text(path, limits.FILE_BYTES)
            if re.search(r"""(^|[{,])\s*["']?blocks["']?\s*:""", text, re.MULTILINE):
                title = re.search(r"^name: *(.*?)( +#.*)?$", text, re.MULTILINE)
                is_subgraph = bool(re.search(r"^(inputs|outputs):", text, re.MULTILINE))
                entry = {"path": path.relative_to(top).as_posix(), "title": title[1].strip("\"'") if title else ""}
                found.append(entry | {"is_subgraph": is_subgraph})
    return found


def _is_users_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink() and not os.path.exists(path / "pyvenv.cfg")


def _stamp(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()
