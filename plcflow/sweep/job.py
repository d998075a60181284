"""A point's graph in a form that travels to a worker, with the user's block files and data files."""

import functools
import hashlib
import io
import pickle
import platform
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.block import Block
from ..core.errors import InputError, PlcflowError, RunError
from ..core.plan import Plan
from ..core.reading import Reads, watching
from ..core.scheduler import Outcome, run_batch
from ..spec.user_code import load_file, user_module_of
from .codebase import own_code, package_digest
from .own_files import sources_of

_MAX_SHIPPED_BYTES = 1 << 30
_KEPT_PLANS = 4
_loaded: dict[str, str] = {}  # the digest of each plug-in, when this worker loaded it
_local = threading.local()  # a Dask worker may have several threads, and they share no block


@dataclass
class Ran:
    """What came of some batches in a row: an outcome for each, up to the first that failed."""

    outcomes: list[Outcome | PlcflowError]
    reads: Reads = field(default_factory=Reads)


@dataclass(frozen=True)
class Job:
    """A worker of any version must be able to load this, and to compare `version` with its own."""

    graph: bytes
    seed: int
    point: str
    buffer_size: int | None
    version: str
    plug_ins: tuple[tuple[str, str], ...]  # the installed packages that hold blocks, with their digests
    is_remote: bool


def pack(plan: Plan, buffer_size: int | None, remote: bool, code: str) -> Job:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> Any:
            if isinstance(value, Path):
                return ("path", str(value))
            if isinstance(value, type) and (home := user_module_of(value)) and "<locals>" not in value.__qualname__:
                module = None if value.__module__ == home.module.__name__ else value.__module__
                return ("class", str(home.path), module, value.__qualname__)
            return None

    # A module of the user's that is merely on the Python path here will not be on another machine's.
    homes = {type(block).__module__ for block in plan.blocks.values() if not user_module_of(type(block))}
    by_value = [sys.modules[name] for name in homes if remote and _is_loose(name)]
    buffer = io.BytesIO()
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(buffer).dump((type(plan), plan.graph, getattr(plan, "arguments", ())))
    except Exception as error:
        raise InputError(
            f"the flowgraph cannot be sent to workers: {error}.", hint="Run it with one worker."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    bases = {base.__module__ for block in plan.blocks.values() for base in type(block).__mro__ if _is_installed(base)}
    packages = sorted({name.partition(".")[0] for name in bases} - {"plcflow"}) if remote else []
    plug_ins = tuple((name, package_digest(name)) for name in packages)
    return Job(buffer.getvalue(), plan.seed, plan.point, buffer_size, code, plug_ins, remote)


def _is_installed(cls: type) -> bool:
    """Whether a worker takes this block's code from its own disk."""
    if not issubclass(cls, Block) or user_module_of(cls) or cls.__module__ == "__main__":
        return False
    return hasattr(sys.modules.get(cls.__module__), "__file__") and not _is_loose(cls.__module__)


def _is_loose(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file or name == "__main__" or name.startswith("plcflow."):
        return False
    return not any(Path(file).is_relative_to(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))


def read_files(declared: frozenset[Path], others: frozenset[Path]) -> dict[str, bytes]:
    """The others go along as far as they fit. A block may find those that do not on a shared disk."""
    size, paths = sum(path.stat().st_size for path in declared), set(declared)
    if size > _MAX_SHIPPED_BYTES:
        raise InputError(
            f"the flowgraph's files hold {size >> 20} MiB; the limit for a cluster is {_MAX_SHIPPED_BYTES >> 20} MiB."
        )
    for more, path in sorted((path.stat().st_size, path) for path in others - declared):
        if (size := size + more) <= _MAX_SHIPPED_BYTES:
            paths.add(path)
    return {str(path): path.read_bytes() for path in sorted(paths)}


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="plcflow-")


def _unpacked(files: Mapping[str, bytes]) -> dict[str, Path]:
    """Write the files out under one folder, laid out as they were, so that they still find each other."""
    digest = hashlib.sha256(pickle.dumps((threading.get_ident(), sorted(files.items())))).hexdigest()[:16]
    places = {}
    for name, contents in files.items():
        parts = [part.replace(":", "") for part in name.replace("\\", "/").split("/") if part not in ("", "..")]
        places[name] = path = Path(_scratch().name, digest, *parts)
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
    return places


def _refuse_other_code(job: Job, run: str) -> None:
    who = f"a worker on {platform.node()}" if job.is_remote else "a worker"
    if job.version != (code := _code_for(run, "")):
        hint = "Install the same code on every machine, and restart the workers."
        if not job.is_remote or "then" in job.version:
            hint = "plcflow's files have changed since this process loaded them. Start it again."
        raise RunError(f"{who} has plcflow {code}, but this run has {job.version}.", hint=hint)
    for name, digest in job.plug_ins:
        if _code_for(run, name) != digest:
            cause = "has other code in" if _code_for(run, name) else "lacks"
            raise RunError(f"{who} {cause} the package {name}.", hint="Install the same, and restart the workers.")


@functools.lru_cache(64)
def _code_for(run: str, package: str) -> str:
    """Each run looks at the disk again. A package that was upgraded after it loaded is neither old nor new."""
    if not package:
        return own_code()
    digest = package_digest(package)
    if package not in sys.modules:
        _loaded[package] = digest
    return digest if _loaded.setdefault(package, digest) == digest else "mixed"


@dataclass
class _Loaded:
    plan: Plan
    reads: Reads  # while it was made
    origins: dict[str, str]  # where each shipped file came from


def _load(job: Job, run: str, files: Mapping[str, bytes]) -> _Loaded:
    _refuse_other_code(job, run)
    places = _unpacked(files)
    with watching() as watch:
        plan = _plan(job, places)
    return _Loaded(plan, watch.reads(sources_of(plan)), {str(place): name for name, place in places.items()})


def _plan(job: Job, places: Mapping[str, Path]) -> Plan:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            path = places.get(key[1]) or Path(key[1])
            if key[0] == "path":
                return path
            module = load_file(path)
            return functools.reduce(getattr, key[3].split("."), sys.modules[key[2]] if key[2] else module)

    try:
        kind, graph, arguments = Unpickler(io.BytesIO(job.graph)).load()
    except ImportError as error:
        raise RunError(f"a worker cannot load the flowgraph: {error}.", hint="Install that on the workers.") from error
    plan: Plan = kind(graph, job.seed, job.point, *arguments)
    return plan


def run_job(job: Job, run: str, batches: list[tuple[int, int]], files: Mapping[str, bytes] | None = None) -> Ran:
    """What a worker does. `run` tells one run from another, whose files may differ."""
    plans: dict[Any, _Loaded] = vars(_local).setdefault("plans", {})
    loaded = plans.pop((job, run)) if (job, run) in plans else _load(job, run, files or {})
    plans[job, run] = loaded  # the latest last
    if len(plans) > _KEPT_PLANS:
        del plans[next(iter(plans))]
    ran = run_batches(loaded.plan, batches, job.buffer_size)
    reads = loaded.reads | ran.reads

    def at_home(seen: dict[str, str]) -> dict[str, str]:
        renamed = {loaded.origins.get(path, path): digest for path, digest in seen.items()}
        return {path: digest for path, digest in renamed.items() if not (files and path.startswith(_scratch().name))}

    written = set(at_home(dict.fromkeys(reads.written, "")))
    return Ran(ran.outcomes, Reads(at_home(reads.read), at_home(reads.suspected), written))


def run_batches(plan: Plan, batches: list[tuple[int, int]], buffer_size: int | None) -> Ran:
    """Run them up to the first that fails. The ones before it count, and may end the point."""
    outcomes: list[Outcome | PlcflowError] = []
    own = getattr(plan, "run_batch", None)  # under `rare`, a batch is a population
    with watching("batch") as watch:
        try:
            for batch, frames in batches:
                outcomes.append(own(batch) if own else run_batch(plan, batch, frames, buffer_size))
        except PlcflowError as error:
            outcomes.append(error)
    return Ran(outcomes, watch.reads(sources_of(plan)))
