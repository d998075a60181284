"""A flowgraph with the user's settings applied: its points, and the plan and stop rule of each."""

import itertools
import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, Where, nearest
from ..core.graph import Graph
from ..core.parameters import accepted_by
from ..core.plan import Plan
from ..core.written import plain
from ..pilot.plan import MeasuredPlan
from . import limits
from .builder import Builder, checked
from .expressions import Parameters, as_parameter, canonical, is_expression
from .grid import is_range, swept_values
from .located import LocatedDict, located_copy, place, validated
from .models import Batching, Stop
from .plots import Plot
from .questions import Find, Rare, Scale, check_metrics, moved_by, read_find
from .user_code import user_module_of

DEFAULT_STOP = {"frame_errors": 100, "max_frames": 10_000}
_SECTIONS = ("name", "description", "seed", "stop", "sweep", "plots", "batch_frames", "warmup_frames", "find", "rare")


@dataclass(frozen=True)
class Point:
    """One set of parameter values, ready to run."""

    params: dict[str, Any]
    plan: MeasuredPlan
    stop: Stop
    batch_frames: int | None
    find: Find | None = None  # the plan is then the one at the low end of the scale
    scale: Scale | None = None
    rare: Rare | None = None


class Study:
    _questions: tuple[str, ...] = ("find", "rare")  # the sections that it heeds

    def __init__(self, document: Any, origin: Where | None, folder: Path, settings: Mapping[str, Any]) -> None:
        self.origin = origin
        checked(document, origin)
        self.document = document = located_copy(document)
        for section in ("params", "sweep", "stop"):
            document[section] = located_copy(document.get(section), place(document, section))
        self._builder = Builder(document, folder)
        self._overrides = LocatedDict()
        self._findings: dict[int, dict[Any, Any]] = {}  # of each point's pilot runs, should it be built again
        self._declare_swept()
        for key, value in settings.items():
            self._apply(key, _as_written(value), place(settings, key))
        model = checked(document, origin)
        self.name = model.name or (Path(origin.file).stem if origin else "flowgraph")
        self.description, self.seed, self.plots = model.description, model.seed, model.plots
        self.is_subgraph = bool(model.inputs or model.outputs)
        for section in {"find", "rare"} - set(self._questions):
            document.pop(section, None)
        self.searched_name, self.along = moved_by(document, "find", "param"), moved_by(document, "rare", "along")
        document["sweep"].pop(self.searched_name, None)
        self.sweep = self._sweep()
        self.grid = [dict(zip(self.sweep, values, strict=True)) for values in itertools.product(*self.sweep.values())]

    def _declare_swept(self) -> None:
        """A swept parameter needs no entry in `params`, if something uses it."""
        params, sweep = self.document["params"], self.document["sweep"]
        for name in [name for name in sweep if name not in params and "." not in name]:
            users = repr([self.document.get(section) for section in ("params", "blocks", "loops", "stop", "find")])
            if not re.search(rf"\$\{{?{re.escape(name)}\b", users):
                raise InputError(
                    f"the sweep names {name}, which is not a parameter.", place(sweep, name), nearest(name, params)
                )
            params.put(name, None, place(sweep, name))

    def _apply(self, key: str, value: Any, where: Where | None) -> None:
        document = self.document
        params, (head, _, rest) = document["params"], key.partition(".")
        if key in params or (rest and head in document["blocks"]):
            held = params if key in params else self._overrides
            if is_range(value) or (isinstance(value, list) and not self._is_one_list(key, value)):
                document["sweep"].put(key, value, where)
                self._overrides.pop(key, None)
            else:
                document["sweep"].pop(key, None)
                held.put(key, value, where)
        elif key in _SECTIONS:
            is_mapping = key in ("stop", "sweep") and (value is None or isinstance(value, dict))
            document.put(key, located_copy(value, where) if is_mapping else value, where)
            if key == "sweep" and is_mapping:
                self._declare_swept()
        elif head == "stop" and isinstance(document["stop"], LocatedDict):
            document["stop"].put(rest, value, where)
        elif head in ("find", "rare") and isinstance(document.get(head) or {}, dict):
            document.put(head, located_copy(document.get(head), where), place(document, head) or where)
            document[head].put(rest, value, where)
        else:
            what, known = (
                ("block", document["blocks"]) if rest else ("parameter", [*params, "seed", "stop", "find", "rare"])
            )
            raise InputError(f"the flowgraph has no {what} named {head}.", where, nearest(head, known))

    def _is_one_list(self, key: str, value: list[Any]) -> bool:
        """Whether a list is one value of a parameter that holds lists, as `generators` does, and not a sweep."""
        if "." not in key:
            current = self.document["params"][key]
        else:
            name, _, parameter = key.rpartition(".")
            try:
                first = {k: values[0] for k, values in self._sweep().items()}
                block = self._graph(first)[0].blocks[name]
            except (InputError, KeyError):
                return True  # the flowgraph may be waiting for just this value; if not, the fault is reported later
            current = getattr(block, parameter, None)
            accepted = accepted_by(type(block)).get(parameter)
            if accepted:
                return _depth(value) <= accepted.list_depth
        return _depth(value) <= _depth(current)

    def _sweep(self) -> dict[str, list[Any]]:
        written, fixed = self.document["sweep"], Parameters(self.document["params"])
        sweep = {
            name: swept_values(name, fixed.resolved(values, place(written, name)), place(written, name))
            for name, values in written.items()
        }
        count = math.prod(map(len, sweep.values()))
        if count > limits.SWEEP_POINTS:
            raise InputError(
                f"the sweep has {count} points; the limit is {limits.SWEEP_POINTS}.", place(self.document, "sweep")
            )
        return sweep

    def _graph(self, swept: Mapping[str, Any]) -> tuple[Graph, Parameters, LocatedDict]:
        overrides = located_copy(self._overrides)
        for key in (key for key in swept if "." in key):
            overrides.put(key, swept[key], place(self.document["sweep"], key))
        parameters = Parameters(self.document["params"], {k: v for k, v in swept.items() if "." not in k})
        parameters.values()
        return self._builder.build(parameters, overrides), parameters, overrides

    def check_blocks(self) -> Graph:
        """For a subgraph, whose streams are unknown until it is used."""
        return self._graph(self.grid[0])[0]

    def point(self, index: int) -> Point:
        if self.is_subgraph:
            where = place(self.document, "inputs" if self.document.get("inputs") else "outputs")
            raise InputError("this is a subgraph, so it cannot run alone.", where, "Name its file as a block's type.")
        try:
            return self._asked(index)
        except InputError as error:
            if not index:
                raise
            raise _located_at(error, self.at(index)) from error.__cause__

    def at(self, index: int) -> str:
        """A point's swept values, in words."""
        return ", ".join(f"{name} = {value}" for name, value in self.grid[index].items())

    def value_of(self, index: int, name: str) -> Any:
        return Parameters(self.document["params"], self.grid[index]).value(name, None)

    def moved(self, index: int, point: Point, name: str, value: Any) -> Point:
        """A point with another value for one parameter. It keeps its seeds."""
        try:
            return self._point(self.grid[index] | {name: value}, {}, point.plan.point)
        except InputError as error:
            raise _located_at(
                error, ", ".join(filter(None, (self.at(index), f"{name} = {value}")))
            ) from error.__cause__

    def searched(self, index: int, point: Point, position: int) -> Point:
        """A point at one of the values that its search may visit."""
        assert point.find
        assert point.scale
        return self.moved(index, point, point.find.param, point.scale.setting(position)) if position else point

    def _asked(self, index: int) -> Point:
        """The point, with what `find` and `rare` ask of it."""
        document, swept, findings = self.document, self.grid[index], self._findings.setdefault(index, {})
        rare = (
            None if document.get("rare") is None else validated(Rare, document["rare"], "rare", place(document, "rare"))
        )
        if document.get("find") is None:
            return replace(self._point(swept, findings), rare=rare)
        where = place(document, "find")
        if rare:
            raise InputError("find counts errors, and cannot use rare.", where, "Drop one, as with --set rare=null.")
        find, unit = read_find(Parameters(document["params"], swept).resolved(document["find"], where), where)
        scale = Scale.of(find, unit)
        point = self._point(swept | {find.param: scale.setting(0)}, findings)
        if point.plan.written:
            raise InputError(f"find would write {point.plan.written[0]} for each value that it tries.", where)
        check_metrics(find, point.plan.blocks, document["find"])
        if not unit and all(end.is_integer() for end in find.between):
            try:
                self._graph(swept | {find.param: scale.low + 0.37})
            except InputError:
                scale = Scale.of(find, unit, is_whole=True)
                point = self._point(swept | {find.param: scale.setting(0)}, findings)
        return replace(point, find=find, scale=scale)

    def _point(self, swept: Mapping[str, Any], findings: dict[Any, Any], identity: str | None = None) -> Point:
        graph, parameters, overrides = self._graph(swept)
        values = parameters.values()
        batching = LocatedDict()
        for key in Batching.model_fields:
            where = place(self.document, key)
            batching.put(key, parameters.resolved(self.document.get(key), where), where)
        batches = validated(Batching, batching)
        graph.warmup_frames = batches.warmup_frames or 0
        graph.findings = findings
        plan = MeasuredPlan(graph, self.seed, identity or _identity(values, graph))
        self._check_spared(plan)
        where = place(self.document, "stop")
        stop = validated(Stop, parameters.resolved(self.document["stop"], where), "stop", where)
        if not stop.model_dump(exclude_none=True, exclude={"skip_after_clean"}):
            period = plan.pace.period
            most = -(-DEFAULT_STOP["max_frames"] // period) * period
            has_own_limit = self.searched_name or self.along
            stop = stop.model_copy(update=DEFAULT_STOP | {"max_frames": None if has_own_limit else most})
        if plan.written and not plan.runs_once and not stop.max_frames:
            raise InputError("a flowgraph that writes a file from an endless source needs max_frames in stop.", where)
        plan.check_batches(batches.batch_frames, stop.max_frames)
        shown = values | {key: as_parameter(key, overrides[key], None) for key in swept if "." in key}
        return Point(plain(shown), plan, stop, batches.batch_frames)

    def _check_spared(self, plan: Plan) -> None:
        """No block may write over the files that the flowgraph is made of."""
        homes = [home for block in plan.blocks.values() if (home := user_module_of(type(block)))]
        own = [*self._builder.subgraphs, *(path for home in homes for path in home.digests)]
        own += [self._builder.folder / Path(self.origin.file).name] if self.origin else []
        for name, block in plan.blocks.items():
            for path in block.written_files():
                if path.exists() and any(other.exists() and path.samefile(other) for other in own):
                    raise InputError(
                        f"{name} would overwrite {path}, a part of the flowgraph.", plan.graph.places[name]
                    )

    def check_plots(self, plan: Plan) -> None:
        """Refuse a plot that names no parameter or block. Its metrics are known only once the blocks report."""
        known = [*self.document["params"], *self.sweep, *filter(None, [self.searched_name])]
        for index, plot in enumerate(self.plots or []):
            for name in _references(plot):
                block = name.rpartition(".")[0]
                is_disabled = block.partition(".")[0] in self.document["blocks"]
                is_found = block == "find" and "find" in self.document  # --set find=null leaves its plots empty
                if name not in known and block not in plan.blocks and not (is_disabled or is_found):
                    hint = nearest(block, plan.blocks) if block else nearest(name, known)
                    cause = f"the plot names {name}, which is neither a parameter nor block.metric."
                    raise InputError(cause, place(self.document, "plots", index), hint)

    def varying(self, block: str) -> dict[str, Any]:
        """The parameters of a top-level block that are written as expressions, or swept."""
        entry = self.document["blocks"].get(block, {})
        swept = {
            key.rpartition(".")[2]: plain(self.sweep[key]) for key in self.sweep if key.rpartition(".")[0] == block
        }
        return {key: str(value) for key, value in entry.items() if is_expression(value)} | swept


def _located_at(error: InputError, at: str) -> InputError:
    return InputError(error.cause, error.where, f"At the point {at}. {error.hint}".strip())


def _references(plot: Plot) -> list[str]:
    return [name for curve in plot.all_curves() for name in (curve.x, curve.y, *curve.where) if name]


def _identity(values: Mapping[str, Any], graph: Graph) -> str:
    """What seeds a point: its parameters' values, however spelt. Paths are left out, so that files can move."""
    paths = {path for block in graph.blocks.values() for kind in (False, True) for path in block._paths(written=kind)}

    def is_path(value: Any) -> bool:
        folder = getattr(value, "folder", Path())
        return isinstance(value, str) and Path(os.path.abspath(folder / os.path.expanduser(value))) in paths

    return json.dumps({name: canonical(value) for name, value in values.items() if not is_path(value)}, sort_keys=True)


def _as_written(value: Any) -> Any:
    """A setting from Python, as YAML would have given it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) is dict:
        return {key: _as_written(item) for key, item in value.items()}
    if isinstance(value, tuple | range) or type(value) is list:
        return [_as_written(item) for item in value]
    return os.fspath(value).replace("$", "$$") if isinstance(value, os.PathLike) else value


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list | tuple) else 0
