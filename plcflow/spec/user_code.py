"""Load a user's Python file as a module, without letting its name clash with any other."""

import hashlib
import importlib
import importlib.util
import linecache
import sys
import threading
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..core.errors import InputError, Where
from ..core.reading import USER_PREFIX, forget_reads, has_outdated_reads, listen


@dataclass(frozen=True)
class UserModule:
    module: ModuleType
    path: Path
    digests: dict[Path, str]  # its own file, and those beside it that it imported, as they were when loaded
    siblings: tuple[str, ...]


_loaded: dict[Path, UserModule] = {}
_by_name: dict[str, UserModule] = {}
_lock = threading.RLock()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def user_module_of(cls: type) -> UserModule | None:
    """The user's file that defines or imports this class, if `load_file` loaded it."""
    return _by_name.get(cls.__module__)


def load_file(path: Path) -> ModuleType:
    """Run the file, unless it has run and nothing has changed in it, its imports from its folder or its data."""
    with _lock:
        known = _loaded.get(path)
        if known is None or _has_changed(known):
            listen()
            for source in known.digests if known else ():
                forget_reads(source)
            known = _loaded[path] = _run(path)
        for name in (known.module.__name__, *known.siblings):
            _by_name[name] = known
        sys.modules[known.module.__name__] = known.module
        return known.module


def _has_changed(known: UserModule) -> bool:
    is_edited = any(not path.is_file() or file_digest(path) != digest for path, digest in known.digests.items())
    return is_edited or any(map(has_outdated_reads, known.digests))


def _run(path: Path) -> UserModule:
    # Another flowgraph's helper.py, or an older text of this one's, must not stand in for the one beside this file.
    for other in _loaded.values():
        for sibling in other.siblings:
            sys.modules.pop(sibling, None)
    digest = file_digest(path)
    spec = importlib.util.spec_from_file_location(f"{USER_PREFIX}{digest[:16]}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # bytecode is dated to the second, so it can hide a quick edit
    importlib.invalidate_caches()
    linecache.checkcache(str(path))
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise _failure(error, path) from error
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(path.parent))
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for imports inside methods, where it can shadow nothing
        siblings = {name: file for name in set(sys.modules) - before if (file := _beside(name, path.parent))}
    digests = {path: digest} | {file: file_digest(file) for file in siblings.values()}
    return UserModule(module, path, digests, tuple(siblings))


def _beside(name: str, folder: Path) -> Path | None:
    """The file of a module that was imported from this folder, and not from an environment somewhere below it."""
    file = Path(vars(sys.modules[name]).get("__file__") or "")
    top = name.partition(".")[0]
    is_beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
    return file if is_beside and top != "plcflow" else None


def _failure(error: BaseException, path: Path) -> InputError:
    if isinstance(error, SyntaxError):
        return InputError(f"{type(error).__name__}: {error.msg}", Where(error.filename or path, error.lineno))
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    return InputError(f"{type(error).__name__}: {error}", Where(path, lines[-1] if lines else None))
