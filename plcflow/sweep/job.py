"""A point's graph in a form that travels to a worker, with the user's block files and data files."""

import functools
import hashlib
import io
import pickle
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._version import __version__
from ..core.errors import InputError, PlcflowError, RunError
from ..core.plan import Plan
from ..core.scheduler import Outcome, run_batch
from ..pilot.plan import MeasuredPlan
from ..spec.user_code import load_file, user_module_of

_MAX_SHIPPED_BYTES = 1 << 30
_KEPT_PLANS = 4
_local = threading.local()  # a Dask worker may have several threads, and they share no block

Outcomes = list[Outcome | PlcflowError]


@dataclass(frozen=True)
class Job:
    graph: bytes
    seed: int
    point: str
    buffer_size: int | None
    version: str = __version__


def pack(plan: Plan, buffer_size: int | None, remote: bool) -> Job:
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
        Pickler(buffer).dump(plan.graph)
    except Exception as error:
        raise InputError(
            f"the flowgraph cannot be sent to workers: {error}.", hint="Run it with one worker."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return Job(buffer.getvalue(), plan.seed, plan.point, buffer_size)


def _is_loose(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file or name == "__main__" or name.startswith("plcflow."):
        return False
    return not any(Path(file).is_relative_to(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))


def files_of(plan: Plan) -> frozenset[Path]:
    """The data files and the user's Python files that a plan needs."""
    blocks = plan.blocks.values()
    homes = [home for block in blocks if (home := user_module_of(type(block)))]
    return frozenset(
        path for paths in (*(b.data_files() for b in blocks), *(h.digests for h in homes)) for path in paths
    )


def read_files(paths: frozenset[Path]) -> dict[str, bytes]:
    size = sum(path.stat().st_size for path in paths)
    if size > _MAX_SHIPPED_BYTES:
        raise InputError(
            f"the flowgraph's files hold {size >> 20} MiB; the limit for a cluster is {_MAX_SHIPPED_BYTES >> 20} MiB."
        )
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


def _plan(job: Job, files: Mapping[str, bytes]) -> Plan:
    if job.version != __version__:
        raise RunError(f"a worker has plcflow {__version__}, but this run has {job.version}.", hint="Install the same.")
    places = _unpacked(files)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            path = places.get(key[1]) or Path(key[1])
            if key[0] == "path":
                return path
            module = load_file(path)
            return functools.reduce(getattr, key[3].split("."), sys.modules[key[2]] if key[2] else module)

    try:
        graph = Unpickler(io.BytesIO(job.graph)).load()
    except ImportError as error:
        raise RunError(f"a worker cannot load the flowgraph: {error}.", hint="Install that on the workers.") from error
    return MeasuredPlan(graph, job.seed, job.point)


def run_job(job: Job, run: str, batches: list[tuple[int, int]], files: Mapping[str, bytes] | None = None) -> Outcomes:
    """What a worker does. `run` tells one run from another, whose files may differ."""
    plans: dict[Any, Plan] = vars(_local).setdefault("plans", {})
    plan = plans.pop((job, run)) if (job, run) in plans else _plan(job, files or {})
    plans[job, run] = plan  # the latest last
    if len(plans) > _KEPT_PLANS:
        del plans[next(iter(plans))]
    return run_batches(plan, batches, job.buffer_size)


def run_batches(plan: Plan, batches: list[tuple[int, int]], buffer_size: int | None) -> Outcomes:
    """Run them up to the first that fails. The ones before it count, and may end the point."""
    outcomes: Outcomes = []
    try:
        for batch, frames in batches:
            outcomes.append(run_batch(plan, batch, frames, buffer_size))
    except PlcflowError as error:
        outcomes.append(error)
    return outcomes
