"""A file that takes its target's place only once it is whole."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path
from typing import BinaryIO

from plcflow import RunError


def check_writable(path: Path) -> None:
    """Raise ValueError if a Draft could not replace this file."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"there is no permission to write {path}")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not is_device(path) and not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise ValueError(f"cannot write {path}: {folder} is not a folder that can be written to")


def is_device(path: Path) -> bool:
    """Whether this is a pipe or a device such as /dev/null, which must be written to and never replaced."""
    return path.exists() and not path.is_file()


class Draft:
    """Write to `file`, `close` it, and `commit`. Always `discard` at the end."""

    def __init__(self, target: Path) -> None:
        self._temporary: Path | None = None
        self.file: BinaryIO
        if is_device(target):
            self.file = target.open("wb")
            return
        self._target = target.resolve()  # a symbolic link stays one
        self._target.parent.mkdir(parents=True, exist_ok=True)
        self._temporary = self._target.with_name(f".{self._target.name[:50]}.{secrets.token_hex(4)}.part")
        self.file = self._temporary.open("x+b")

    def close(self) -> None:
        """Get the data onto the disk, so that a full disk shows before anything is replaced."""
        self.file.flush()
        if self._temporary:
            os.fsync(self.file.fileno())
        self.file.close()

    def commit(self) -> None:
        if self._temporary:
            with contextlib.suppress(OSError):
                shutil.copymode(self._target, self._temporary)
            self._temporary.replace(self._target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        if self._temporary:
            self._temporary.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    """Replace a file with this text, or leave it as it was and raise RunError."""
    try:
        draft = Draft(path)
        try:
            draft.file.write(text.encode())
            draft.close()
            draft.commit()
        finally:
            draft.discard()
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}.") from None
