"""Compiled kernels on disk: where they go, and how processes share them."""

from __future__ import annotations

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


class Entry:
    """One file of machine code. It counts as absent unless it is whole and was written under the same stamp."""

    def __init__(self, source: str, name: str, stamp: str) -> None:
        self._source = Path(source).absolute()
        self._name = name
        self._stamp = stamp.encode()

    def read(self) -> bytes | None:
        for folder in _folders(self._source):
            with suppress(OSError):
                content = (folder / self._name).read_bytes()
                if content[:32] == self._checksum(content[32:]):
                    return content[32:]
        return None

    def write(self, payload: bytes) -> None:
        """Store the entry in the first folder that takes it, or nowhere."""
        for folder in _folders(self._source):
            partial = folder / f"{self._name}.{os.urandom(6).hex()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(self._checksum(payload) + payload)
                partial.replace(folder / self._name)
                return
            except OSError:
                with suppress(OSError):
                    partial.unlink()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for any other process that is compiling this entry. The lock dies with its holder."""
        with ExitStack() as stack:
            for folder in _folders(self._source):
                with suppress(OSError):
                    folder.mkdir(parents=True, exist_ok=True)
                    _lock(stack.enter_context((folder / f"{self._name}.lock").open("ab")).fileno())
                    break
            yield

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()


def is_first_to_claim(key: bytes) -> bool:
    """Whether no process of this user has yet made this call with this key. True if that cannot be told."""
    if folder := _private_temporary_folder():
        try:
            (folder / f"{hashlib.sha256(key).hexdigest()[:32]}.claim").touch(exist_ok=False)
        except OSError as error:
            return not isinstance(error, FileExistsError)
    return True


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import errno
        import msvcrt

        while True:
            try:
                return msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # which only means ten seconds have passed
                    raise
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _folders(source: Path) -> Iterator[Path]:
    """The folders that may hold the kernels of a source file, best first."""
    subfolder = f"{source.parent.name}-{hashlib.sha256(os.fsencode(source.parent)).hexdigest()[:16]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / subfolder
    else:
        if os.path.isfile(source):
            yield source.parent / "__pycache__"
        if user := _user_folder():
            yield user / "plcflow" / subfolder
    if private := _private_temporary_folder():
        yield private / subfolder


def _user_folder() -> Path | None:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    default = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    folder = Path(os.environ.get(variable) or os.path.expanduser(default))
    return folder if folder.is_absolute() else None


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write to. Entries are code, so one planted by someone else must not load."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has their own temporary folder
    try:
        folder = Path(tempfile.gettempdir()) / f"plcflow-kernels-{user or 0}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = user is None or (status.st_uid == user and not status.st_mode & 0o077)
    return folder if private and stat.S_ISDIR(status.st_mode) else None
