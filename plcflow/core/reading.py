"""Notice the files that users' blocks open by themselves, through Python's audit events."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import stat
import sys
import sysconfig
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

from .block import Block

ABSENT = "absent"
#: How the modules made from users' files are named.
USER_PREFIX = "plcflow_user_"

_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
_HOUSEKEEPERS = ("numba.", "llvmlite.", "linecache.", "importlib.metadata.", "plcflow.simd.")
_ENGINE = ("plcflow.core.scheduler", "plcflow.core.nodes", "plcflow.core.running", "plcflow.sweep.", "plcflow.api")
_PACKAGE = Path(__file__).parent.parent
_NOT_DATA = ("/proc", "/sys", "/dev/fd", sysconfig.get_path("stdlib"), _PACKAGE)
#: A file can change again without a new time stamp, for as long as the disk's clock takes to tick.
_TICK_NS = 2_000_000_000
_MOST_OUTPUTS = 1000

_Site = tuple[str, str, int]  # the phase, and the file and line that opened it

_local = threading.local()
_history: dict[str, dict[_Site, dict[str, str]]] = {}  # by the file that defines the block
_outputs: dict[str, set[str]] = {}
_digests: dict[str, tuple[tuple[int, ...], str]] = {}


@dataclass
class Reads:
    """What users' blocks opened during one stretch of work. Files are given by absolute path, with their digests."""

    read: dict[str, str] = field(default_factory=dict)
    #: Files that they may use too, though they were not seen to open them: a block may keep what it once read.
    suspected: dict[str, str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)

    def __or__(self, later: "Reads") -> "Reads":
        return Reads(later.read | self.read, later.suspected | self.suspected, self.written | later.written)


class Watch:
    def __init__(self, phase: str) -> None:
        self.phase = phase
        self.sites: set[_Site] = set()
        self.seen = Reads()

    def reads(self, sources: Iterable[str]) -> Reads:
        """With what these source files read earlier in this process, on lines that did not run this time."""
        earlier = [
            path
            for source in sources
            for site, files in list(_history.get(source, {}).items())
            if site[0] == self.phase and site not in self.sites
            for path in list(files)
        ]
        read = {path: digest for path, digest in self.seen.read.items() if path not in self.seen.written}
        return Reads(read, {path: current_digest(path) for path in earlier}, self.seen.written)


@contextlib.contextmanager
def watching(phase: str = "plan") -> Iterator[Watch]:
    """Watch this thread while it makes a plan, or while it runs a "batch"."""
    listen()
    outer, _local.watch = getattr(_local, "watch", None), Watch(phase)
    try:
        yield _local.watch
    finally:
        _local.watch = outer


@functools.cache
def listen() -> None:
    """From now on. Python cannot take an audit hook away."""
    sys.addaudithook(_audit)


def has_outdated_reads(source: Path) -> bool:
    """Whether a file that this source file read has changed since."""
    sites = list(_history.get(str(source), {}).values())
    return any(current_digest(path) != digest for files in sites for path, digest in list(files.items()))


def written_by(sources: Iterable[str]) -> set[str]:
    """The files that the blocks of these source files have written in this process."""
    return {path for source in sources for path in list(_outputs.get(source, ()))}


def forget_reads(source: Path) -> None:
    _history.pop(str(source), None)


def current_digest(path: str) -> str:
    """The digest of what a file holds now, or `ABSENT`. An unchanged file is read once."""
    was_busy, _local.is_busy = getattr(_local, "is_busy", False), True
    try:
        status = os.stat(path)
        stamp = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
        if not stat.S_ISREG(status.st_mode):
            return ABSENT
        if (known := _digests.get(path)) and known[0] == stamp:
            return known[1]
        is_settled = abs(time.time_ns() - max(stamp[1:3])) > _TICK_NS
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if is_settled:
            _digests[path] = (stamp, digest)
        return digest
    except (OSError, ValueError):
        return ABSENT
    finally:
        _local.is_busy = was_busy


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "sqlite3.connect", "os.rename") or getattr(_local, "is_busy", False):
        return
    _local.is_busy = True
    try:
        with contextlib.suppress(Exception):  # it would be raised in whoever opened the file
            target = arguments[event == "os.rename"]
            is_written = event == "os.rename" or (event == "open" and bool(arguments[2] & _WRITING))
            if not isinstance(target, int):
                _note(os.path.abspath(os.fsdecode(target)), is_written, sys._getframe(1))
    finally:
        _local.is_busy = False


def _note(path: str, is_written: bool, frame: FrameType) -> None:
    if not (opener := _opener(frame)):
        return
    source, line = opener
    is_import = "importlib._bootstrap" in frame.f_code.co_filename
    if is_import and "__pycache__" in path:
        path = importlib.util.source_from_cache(path)
    if not _is_users(Path(path), Path(source), is_import):
        return
    watch = getattr(_local, "watch", None) or Watch("plan")
    sites = _history.setdefault(source, {})
    if is_written:
        watch.seen.written.add(path)
        if len(outputs := _outputs.setdefault(source, set())) < _MOST_OUTPUTS:
            outputs.add(path)
        for files in list(sites.values()):
            files.pop(path, None)
    elif path not in watch.seen.written:
        site, digest = (watch.phase, line.f_code.co_filename, line.f_lineno), current_digest(path)
        watch.sites.add(site)
        watch.seen.read.setdefault(path, digest)
        sites.setdefault(site, {}).setdefault(path, digest)


def _opener(innermost: FrameType) -> tuple[str, FrameType] | None:
    """The source file of the user's block that a call comes from, and the block's own frame in that call."""
    frame: FrameType | None = innermost
    while frame:
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        if f"{module}.".startswith(_HOUSEKEEPERS):
            return None
        if module.startswith(USER_PREFIX):
            return source_of(module), frame
        if code.co_name == "<module>" and (module.startswith("plcflow.") or _is_installed(Path(code.co_filename))):
            return None  # a library sets itself up
        is_engine = module.startswith(_ENGINE)  # reading a frame's locals is slow, and these hold no block
        if not is_engine and code.co_argcount and code.co_varnames[0] in ("self", "cls"):
            first = frame.f_locals.get(code.co_varnames[0])
            cls = first if issubclass(type(first), type) else type(first)
            if Block in getattr(cls, "__mro__", ()) and not cls.__module__.startswith("plcflow."):
                return source_of(cls.__module__), frame
        frame = frame.f_back
    return None


def source_of(module: str) -> str:
    """A module's file, or its name if it has none, as a notebook has not."""
    return str(getattr(sys.modules.get(module), "__file__", None) or module)


def _is_installed(path: Path) -> bool:
    return "site-packages" in path.parts or "dist-packages" in path.parts


def _is_users(path: Path, source: Path, is_import: bool) -> bool:
    if _is_installed(path):  # only a plug-in's own data
        return not is_import and _is_installed(source) and path.is_relative_to(source.parent)
    if any(path.is_relative_to(folder) for folder in _NOT_DATA):
        return False
    return not is_import or (path.suffix == ".py" and not path.is_relative_to(_PACKAGE.with_name("blocks")))
