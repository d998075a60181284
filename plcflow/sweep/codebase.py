"""Digests of installed code, which are the same for a checkout and a wheel, and on any system."""

import hashlib
import importlib.util
import os

from .._version import __version__


def package_digest(name: str) -> str:
    """A package's Python files and tables, or a lone module. It is not imported."""
    spec = importlib.util.find_spec(name)
    if spec is None or not spec.origin:
        return ""
    if not spec.submodule_search_locations:
        return _digest({"": spec.origin})
    top, files = os.path.dirname(spec.origin), dict[str, str]()
    for folder, inner, names in os.walk(top):
        place = folder.removeprefix(top).replace(os.sep, "/")
        apart = ("blocks", "flowgraphs") if (name, place) == ("plcflow", "") else ()  # beside it in a checkout
        inner[:] = [each for each in inner if each not in apart and not each.startswith((".", "__pycache__"))]
        wanted = [each for each in names if each.endswith((".py", ".json")) and not each.startswith(".")]
        files |= {f"{place}/{each}": os.path.join(folder, each) for each in wanted}
    return _digest(files)


def _digest(files: dict[str, str]) -> str:
    whole = hashlib.sha256()
    for place, path in sorted(files.items()):
        with open(path, "rb") as file:
            whole.update(place.encode() + hashlib.sha256(file.read().replace(b"\r\n", b"\n")).digest())
    return whole.hexdigest()


def _on_disk() -> str:
    return hashlib.sha256("".join(map(package_digest, ("plcflow", "plcflow.blocks"))).encode()).hexdigest()[:12]


_LOADED = _on_disk()


def own_code() -> str:
    """The version and the code of plcflow in this process. If it was upgraded meanwhile, that is a mix of two."""
    now = _on_disk()
    return f"{__version__} (code {now})" if now == _LOADED else f"{__version__} (code {_LOADED}, then {now})"
