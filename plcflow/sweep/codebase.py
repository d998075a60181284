"""Digests of installed code, which are the same for a checkout and a wheel, and on any system."""

import hashlib
import importlib.util
from pathlib import Path

from .._version import __version__


def package_digest(name: str) -> str:
    """A package's Python files and tables, or a lone module. It is not imported."""
    spec = importlib.util.find_spec(name)
    if spec is None or not spec.origin:
        return ""
    if not spec.submodule_search_locations:
        return _digest({"": Path(spec.origin)})
    top = Path(spec.origin).parent
    files = {path.relative_to(top).as_posix(): path for kind in ("py", "json") for path in top.rglob(f"[!.]*.{kind}")}
    apart = ("blocks/", "flowgraphs/") if name == "plcflow" else ()  # a checkout keeps them beside the package
    return _digest({place: path for place, path in files.items() if not place.startswith(apart)})


def _digest(files: dict[str, Path]) -> str:
    whole = hashlib.sha256()
    for place, path in sorted(files.items()):
        whole.update(place.encode() + hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return whole.hexdigest()


def _on_disk() -> str:
    return hashlib.sha256("".join(map(package_digest, ("plcflow", "plcflow.blocks"))).encode()).hexdigest()[:12]


_LOADED = _on_disk()


def own_code() -> str:
    """The version and the code of plcflow in this process. If it was upgraded meanwhile, that is a mix of two."""
    now = _on_disk()
    return f"{__version__} (code {now})" if now == _LOADED else f"{__version__} (code {_LOADED}, then {now})"
