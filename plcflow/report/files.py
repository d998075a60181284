"""Writing files so that nothing good is ever lost."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..core.errors import InputError, RunError, Where

#: On Windows a virus scanner or an indexer holds each new file for a moment.
_RETRY_SECONDS = (0.05, 0.15, 0.3)


def write_whole(path: Path, contents: bytes | str) -> None:
    """Replace a file in one step. A reader, another run or a full disk leaves the old file or the new, never a mix."""
    temporary = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(contents.encode(errors="backslashreplace") if isinstance(contents, str) else contents)
            file.flush()
            os.fsync(file.fileno())
        replace(temporary, path)
    except OSError as error:
        raise RunError(
            f"cannot write this file: {error.strerror}.", Where(path), "Any earlier one is intact."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def replace(source: Path, target: Path) -> None:
    for seconds in _RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(seconds)
    return os.replace(source, target)


@contextlib.contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Take turns with other runs that write to this folder. A killed run's turn ends with it."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # some disks have no locks, and any other fault shows on writing
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform == "win32":
                while True:
                    with contextlib.suppress(FileExistsError):
                        stack.callback(os.close, os.open(folder / ".writing", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
                        break
                    time.sleep(0.1)
            else:
                import fcntl

                stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def write_new(files: Mapping[Path, bytes]) -> None:
    """Write all the files, or none if any would replace a different one."""
    for path, contents in files.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != contents):
            raise InputError(
                "this file exists and differs, so nothing was written.", Where(path), "Choose another folder."
            )
    for path, contents in files.items():
        write_whole(path, contents)
