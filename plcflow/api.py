"""The Python API: load or build a flowgraph, and run it."""

import contextlib
import functools
import importlib
import json
import logging
import os
import platform
import shlex
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

from ._version import __version__
from .core.block import Block
from .core.errors import InputError, PlcflowError, Where
from .core.stream import Array
from .core.written import plain
from .report.folder import save_results
from .report.outline import OutlinedStudy
from .report.progress import Progress
from .report.results import Results
from .report.series import unreported
from .report.stored import FORMAT_VERSION
from .spec.builder import checked
from .spec.located import LocatedDict, located_copy, place
from .spec.reader import read_file
from .spec.study import Study
from .sweep.metrics import strict_json
from .sweep.resolved import block_entries, wiring
from .sweep.runner import Status, Sweep

if TYPE_CHECKING:
    from .spec.tapping import Tapped

_log = logging.getLogger("plcflow")

_MAX_WORKERS = 1024
_MAX_BUFFER_ITEMS = 1 << 28


def load(path: str | os.PathLike[str], set: Mapping[str, Any] | None = None) -> "Flowgraph":
    """Read a flowgraph file. `set` changes it as `--set` does, such as `{"ebn0_db": [2, 3], "seed": 7}`."""
    return _loaded(read_file(path), path, set)


def _loaded(document: Any, path: str | os.PathLike[str], set: Mapping[str, Any] | None = None) -> "Flowgraph":
    checked(document, Where(path, 1))
    graph = Flowgraph()
    graph._document, graph._path, graph._settings = document, Path(path), located_copy(set)  # type: ignore[arg-type]
    graph._folder = Path(os.path.abspath(path)).parent
    return graph


class Flowgraph:
    """Blocks and their connections. The arguments are the sections of a flowgraph file.

    >>> graph = Flowgraph("Uncoded BPSK", params={"ebn0_db": 4}, stop={"max_frames": 100})
    >>> _ = graph.add("source", RandomBits(frame_bits=1000)).add("mapper", Mapper(modulation="bpsk"))
    >>> _ = graph.add("channel", "Awgn", ebn0_db="$ebn0_db").add("demapper", Demapper, like="mapper")
    >>> _ = graph.add("slicer", HardDecision()).add("errors", ErrorCounter())
    >>> _ = graph.connect("source -> mapper -> channel -> demapper -> slicer -> errors", "source -> errors.reference")
    >>> graph.run(set={"ebn0_db": [0, 4]})["errors.ber"].round(2).tolist()
    [0.08, 0.01]
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        seed: int = 1,
        params: Mapping[str, Any] | None = None,
        sweep: Mapping[str, Any] | None = None,
        stop: Mapping[str, Any] | None = None,
        plots: Sequence[Mapping[str, Any]] | None = None,
        batch_frames: int | None = None,
        warmup_frames: int | None = None,
        find: Mapping[str, Any] | None = None,
        rare: Mapping[str, Any] | None = None,
    ) -> None:
        self._document: dict[str, Any] = {
            "name": name,
            "seed": seed,
            "params": dict(params or {}),
            "blocks": {},
            "sweep": {key: _as_list(values) for key, values in dict(sweep or {}).items()},
            "stop": dict(stop or {}),
            "plots": plots,
            "batch_frames": batch_frames,
            "warmup_frames": warmup_frames,
        }
        for section, given in (("find", find), ("rare", rare)):
            if given is not None:
                self._document[section] = {key: _as_list(value) for key, value in given.items()}
        self._path: Path | None = None
        self._folder = Path.cwd()
        self._settings = LocatedDict()
        self._names: dict[Block, str] = {}
        self._is_saved = True  # whether the file holds this flowgraph, so that a command can run it again
        #: The editor's: it is told each status of a run, with a function that gives the results so far.
        self._watcher: Callable[[Status, Callable[[], Results]], None] | None = None

    def add(self, name: str, block: Block | type[Block] | str, /, **parameters: Any) -> Self:
        """Add a block: an instance, a class, or what `type:` takes. Parameters given here may be `$` expressions."""
        if name in self._document["blocks"]:
            raise InputError(f"there is already a block named {name}.")
        if isinstance(block, Block):
            self._names[block] = name
            liked = block.like.parameters if block.like in self._names else {}
            own = {key: getattr(block, key) for key in block.model_fields_set}
            # What it took from the block that it is like is taken again for each point.
            own = {key: value for key, value in own.items() if key not in liked or repr(liked[key]) != repr(value)}
            parameters = {key: _literal(value) for key, value in own.items() if key != "like" or liked} | parameters
            block = type(block)
        elif not isinstance(block, str) and not (isinstance(block, type) and issubclass(block, Block)):
            raise InputError(f"{name} must be a Block, a subclass of Block or the name of one, not {block!r}.")
        named = {key: self._names.get(v, v) if isinstance(v, Block) else v for key, v in parameters.items()}
        self._document["blocks"][name] = {"type": block, **named}
        return self

    def connect(self, *chains: str) -> Self:
        """Join ports, as in `"source -> encoder -> errors.reference"`."""
        self._extend("connections", chains)
        return self

    def loop(self, feedback: str | Sequence[str], iterations: int | str, until: str | None = None) -> Self:
        """Declare a cycle, as an entry of `loops:` does."""
        edges = feedback if isinstance(feedback, str) else list(feedback)
        self._extend("loops", [{"feedback": edges, "iterations": iterations, "until": until}])
        return self

    def _extend(self, section: str, entries: Sequence[Any]) -> None:
        self._document[section] = self._document.get(section) or []
        self._document[section].extend(entries)

    def check(self, set: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Check every point without running any. Return the resolved flowgraph, as results.json holds it."""
        study = self._study(self._with(set))
        if study.is_subgraph:
            graph = study.check_blocks()
            return {"name": study.name, "blocks": block_entries(graph), **wiring(graph, None), "warnings": []}
        sweep = Sweep(study)
        return sweep.resolved.flowgraph | study.outline() | {"warnings": list(sweep.warnings)}

    @overload
    def tap(self, ports: str, frames: int | None = None, set: Mapping[str, Any] | None = None) -> Array: ...
    @overload
    def tap(
        self, ports: list[str] | tuple[str, ...], frames: int | None = None, set: Mapping[str, Any] | None = None
    ) -> dict[str, Array]: ...
    def tap(self, ports: Any, frames: int | None = None, set: Mapping[str, Any] | None = None) -> Any:
        """Return what a port carries: `"mapper"` for a block's first output, or `"block.port"`. A list gives a dict.

        The items are those that a run would start with, at the first point. `frames` counts the source's: by default
        10, or all of a source that ends. Only the blocks before the ports run, and they write no file.
        """
        tapped = self._tapped(list(ports) if isinstance(ports, list | tuple) else [ports], frames, set)
        for warning in tapped.warnings:
            _log.warning("%s", warning)
        return tapped.arrays[ports] if isinstance(ports, str) else tapped.arrays

    def _tapped(self, ports: Sequence[str], frames: int | None, set: Mapping[str, Any] | None) -> "Tapped":
        from .spec.tapping import TappedStudy

        origin = Where(self._path, 1) if self._path else None
        return TappedStudy(self._document, origin, self._folder, self._with(set)).tapped(ports, frames)

    def draw(self, path: str | os.PathLike[str], *, collapse: bool = False, expand: str | Sequence[str] = ()) -> None:
        """Save the block diagram as SVG, PNG or PDF. `collapse` makes one box of each subgraph not in `expand`."""
        from .report.diagram import save_diagram
        from .report.views import collapsed

        flowgraph, opened = self.check(), [expand] if isinstance(expand, str) else expand
        save_diagram(collapsed(flowgraph, opened) if collapse or opened else flowgraph, Path(path))

    def run(
        self,
        set: Mapping[str, Any] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        buffer_size: int | None = None,
        out: str | os.PathLike[str] | None = None,
        fresh: bool = False,
        profile: bool = False,
        progress: bool = False,
    ) -> Results:
        """Run every point. The arguments are those of `plcflow run`, and `progress` shows it on standard error.

        Nothing is stored unless `out` names a folder. Then the run resumes from its checkpoint, and the results, the
        plots and the report are written there, however the run ends. Different earlier results move to history/.
        """
        for name, value, most in (("workers", workers, _MAX_WORKERS), ("buffer size", buffer_size, _MAX_BUFFER_ITEMS)):
            if value is not None and not (1 <= value <= most and value == int(value)):
                raise InputError(f"the {name} must be a whole number from 1 to {most}, not {value}.")
        settings, folder = self._with(set), None if out is None else Path(out)
        sweep = Sweep(self._study(settings), keyed=folder is not None, home=self._folder)
        if folder and workers != 1 and len(sweep.study.grid) > 1 and sweep.study.plots != []:
            threading.Thread(target=_load_plotting).start()
        with contextlib.closing(sweep):
            try:
                with Progress(sys.stderr) if progress else contextlib.nullcontext(lambda status: None) as show:
                    size = buffer_size and int(buffer_size)
                    so_far = functools.partial(self._results, sweep, settings, False)
                    sweep.run(folder, fresh, workers and int(workers), scheduler, size, self._watched(show, so_far))
            except BaseException as ending:
                if folder:
                    _save_so_far(folder, sweep, self._results(sweep, settings, profile), ending)
                raise
            results = self._results(sweep, settings, profile)
            if folder:
                save_results(folder, results._document, sweep.earlier_entry)
                _refuse_empty_plots(sweep.study, results)
        return results

    def _watched(self, show: Callable[[Status], None], so_far: Callable[[], Results]) -> Callable[[Status], None]:
        def tell(status: Status) -> None:
            show(status)
            if self._watcher:
                self._watcher(status, so_far)

        return tell

    def _with(self, more: Mapping[str, Any] | None) -> LocatedDict:
        settings = located_copy(self._settings)
        for key, value in (more or {}).items():
            settings.put(key, value, place(more, key))
        return settings

    def _study(self, settings: LocatedDict) -> OutlinedStudy:
        return OutlinedStudy(self._document, Where(self._path, 1) if self._path else None, self._folder, settings)

    def _results(self, sweep: Sweep, settings: LocatedDict, profile: bool) -> Results:
        study = sweep.study
        assert isinstance(study, OutlinedStudy)
        flags = [word for key, value in settings.items() for word in ("--set", f"{key}={_as_yaml(value)}")]
        command = shlex.join(["plcflow", "run", str(self._path), *flags]) if self._path and self._is_saved else None
        document: dict[str, Any] = {
            "format": FORMAT_VERSION,
            "name": study.name,
            "description": study.description,
            "seed": study.seed,
            "complete": sweep.is_complete,
            "command": command,
            "versions": dict(_versions()),
            "warnings": sweep.all_warnings(),
            "swept": list(study.sweep),
            "points": sweep.entries(),
            "flowgraph": sweep.resolved.flowgraph | study.outline(),
        }
        for plot in study.plots or []:
            missing = unreported(document, plot).items() if sweep.is_complete else ()
            document["warnings"] += [f"a plot leaves out {name}, which no point reported. {h}" for name, h in missing]
        if profile:
            keys = ("seconds", "items", "first_batch_seconds")
            document["profile"] = {name: dict(zip(keys, totals, strict=True)) for name, totals in sweep.profile.items()}
        return Results(document)

    def _repr_svg_(self) -> str | None:
        from .report.diagram import diagram_svg

        try:
            return diagram_svg(self.check())
        except InputError:
            return None  # it is still being built, and its text form shows

    def __repr__(self) -> str:
        return f"<Flowgraph {self._document.get('name') or self._path or ''}: {', '.join(self._document['blocks'])}>"


def _save_so_far(folder: Path, sweep: Sweep, results: Results, ending: BaseException) -> None:
    """A run that added no counts leaves the earlier results in their place."""
    if not results.points or (not sweep.has_run_batches and (folder / "results.json").exists()):
        return
    if isinstance(ending, Exception):
        cause = ending.cause if isinstance(ending, PlcflowError) else f"{type(ending).__name__}: {ending}"
        results._document["warnings"].append(f"the run ended with an error: {cause}")
    try:
        save_results(folder, results._document, sweep.earlier_entry)
    except PlcflowError as error:  # what ended the run matters more
        _log.warning("%s", error)
    else:
        _log.info("The results so far are in %s.", folder)


def _load_plotting() -> None:
    """While the workers run, and not after them. Any failure shows when the plots are drawn."""
    with contextlib.suppress(Exception):
        importlib.import_module(".report.plots", __package__)


def _refuse_empty_plots(study: Study, results: Results) -> None:
    """Which metrics a block reports is known only once it has run."""
    for index, plot in enumerate(study.plots or []):
        missing = unreported(results._document, plot)
        if all(curve.x in missing or curve.y in missing for curve in plot.all_curves()):
            name, hint = next(iter(missing.items()))
            cause = f"the plot names {name}, which its block does not report."
            raise InputError(cause, place(study.document, "plots", index), f"{hint} The results are saved.".strip())


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "llvmlite", "scipy")}
    return {"plcflow": __version__, "python": platform.python_version(), **libraries}


def _as_list(values: Any) -> Any:
    """A sweep's values, which Python may hold in an array, a range or a tuple."""
    if hasattr(values, "tolist") and getattr(values, "ndim", None) != 0:
        return values.tolist()
    return list(values) if isinstance(values, range | tuple) else values


def _literal(value: Any) -> Any:
    """An instance's own text is never an expression."""
    return value.replace("$", "$$") if isinstance(value, str) else value


def _as_yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    shown = getattr(value, "text", None) or strict_json(plain(value), infinite_as_text=True)
    is_bare = isinstance(shown, str) and (
        hasattr(value, "text") or (shown[:1].isalpha() and shown.replace(".", "").isalnum())
    )
    return str(shown) if is_bare else json.dumps(shown, ensure_ascii=False)
