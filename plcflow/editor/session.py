"""What the page can ask for. The page holds the text, and sends it with each request."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from ..core.errors import InputError, PlcflowError, RunError
from ..spec import limits, models, questions
from . import canvas, catalog, faults, forms
from .children import Helper, Message
from .folder import Folder, dated, examples
from .lookup import OwnType, TypesOf
from .runs import Run, Shelf, out_of
from .text.edits import edited
from .text.outline import Outline

Text = Annotated[str, Field(max_length=limits.FILE_BYTES)]
Side = Annotated[float, Field(ge=100, le=100_000)]

#: The methods that the page may call.
REQUESTS = (
    "start", "files", "example", "open", "save", "poll", "palette", "view", "edit", "check", "allow", "signal", "run",
    "stop", "results",
)  # fmt: skip
_ROOM = (1150, 800)


class Session:
    def __init__(self, root: Path, first: str | None) -> None:
        self.folder, self._first = Folder(root), first
        self._checker, self._scope = Helper(root), Helper(root)  # a signal that takes long delays no check
        self._allowed: set[str] = set()  # the code that the user has agreed to run
        self._learnt: dict[OwnType, catalog.Described] = {}
        self._used: dict[str, set[Path]] = {}  # the other files that each flowgraph is made of
        self._run: Run | None = None
        self._dates_at_run: dict[str, str] = {}
        self._starting = threading.Lock()

    def close(self) -> None:
        for each in (self._checker, self._scope, self._run):
            if each:
                each.close()

    # Files

    def start(self) -> Message:
        sections: dict[str, type[BaseModel]] = {
            "stop": models.Stop,
            "loops": models.LoopEntry,
            "general": models.Document,
            "find": questions.Find,
            "rare": questions.Rare,
        }
        return {
            "first": self._first,
            "library": catalog.installed(),
            "sections": {name: catalog.fields(model) for name, model in sections.items()} | {"block": catalog.shared()},
            "colours": canvas.COLOURS,
        }

    def files(self) -> Message:
        return {
            "folder": self.folder.root.name,
            "own": self.folder.flowgraphs(self.folder.root),
            "examples": examples(),
        }

    def example(self, name: str) -> Message:
        return {"path": self.folder.copy_example(name)}

    def open(self, path: str) -> Message:
        return self.folder.open(path)

    def save(self, path: str, text: Text, opened: str | None = None, seen: str | None = None) -> Message:
        stamp = self.folder.save(path, text, opened, seen)
        return {"stamp": stamp, "path": self.folder.name(self.folder.flowgraph(path))}

    def poll(self, path: str | None = None) -> Message:
        """What may have changed behind the page's back: the file, the files that it names, and the run."""
        answer: Message = {"run": self._run and self._run.state | {"notes": self._run.notes}}
        if path:
            answer |= {"stamp": self.folder.stamp(path), "used": self._dates(path)}
        return answer

    def _dates(self, path: str) -> dict[str, str]:
        return {self.folder.name(file): dated(file) for file in self._used.get(path, ())}

    def palette(self, path: str) -> Message:
        """The user's own blocks and subgraphs, beside the flowgraph or one folder down."""
        home, own = self.folder.flowgraph(path).parent, {}
        for file in self.folder.files(home, (".py",), depth=1):
            for name, summary in catalog.blocks_in(file, catalog.installed()).items():
                own[f"{file.relative_to(home).as_posix()}:{name}"] = summary
        subgraphs = [each for each in self.folder.flowgraphs(home, depth=1) if each["is_subgraph"]]
        own |= {each["path"]: each["title"] for each in subgraphs if home / each["path"] != self.folder.path(path)}
        types = self._types(path)
        return {kind: {"summary": summary} | (types(kind) or {}) for kind, summary in own.items()}

    # The diagram

    def view(self, path: str, text: Text, room: tuple[Side, Side] = _ROOM) -> Message:
        """The diagram and the forms, at once. For text that is not YAML there is the fault alone."""
        types = self._types(path)
        try:
            outline = Outline(text, types)
            drawn = canvas.drawn(outline, room)
        except InputError as error:
            return {"faults": [faults.of_error(error)]}
        for block in (block for block in drawn["blocks"] if not block["is_terminal"]):
            name = block["name"]
            file = types.subgraph_path(kind := outline.blocks[name])
            block |= {
                "type": kind,
                "values": forms.shown(outline, "blocks", name),
                "lines": outline.tree.lines("blocks", name),
                "is_enabled": outline.is_enabled(name),
                "is_subgraph": file is not None,
                "file": self.folder.name(file) if file and self.folder.holds(file) else None,
            }
        self._used[path] = set().union(*types.files.values())
        own = {outline.blocks[name]: each for name, each in outline.declared.items() if each}
        return drawn | {
            "types": {kind: each for kind, each in own.items() if kind not in catalog.installed()},
            "settings": forms.settings(outline),
            "faults": list(faults.evident(outline)),
            "asks": self._asks([each.code for each in types.own]),
        }

    def edit(self, path: str, text: Text, edit: dict[str, Any], room: tuple[Side, Side] = _ROOM) -> Message:
        kind = edit.get("type")
        if isinstance(kind, str):  # its ports decide how it is joined
            (types := self._types(path))(kind)
            if asks := self._asks([each.code for each in types.own]):
                return {"asks": asks}
            with contextlib.suppress(RunError):
                self._learn(types)
        text = edited(text, self._types(path), edit)
        return {"text": text, "view": self.view(path, text, room)}

    def check(self, path: str, text: Text, start: int = 0) -> Message:
        """What `plcflow check` finds, a few points at a time: ask again from `next`."""
        types = self._types(path)
        outline = Outline(text, types)
        try:
            has_learnt = not start and self._learn(types)
            answer = self._ask(self._checker, "check", path=path, text=text, start=start)
        except RunError as error:
            has_learnt, answer = False, {"fault": faults.of_error(error)}
        return self._placed(answer, path, outline, types) | {"has_learnt": has_learnt}

    def allow(self, code: list[str]) -> Message:
        self._allowed.update(code)
        return {}

    def signal(self, path: str, text: Text, port: str, values: dict[str, str]) -> Message:
        outline = Outline(text, types := self._types(path))
        answer = self._ask(self._scope, "signal", path=path, text=text, port=port, values=values)
        return self._placed(answer, path, outline, types)

    # Runs

    def run(self, path: str, text: Text, workers: int | None = None, fresh: bool = False) -> Message:
        """The text as it stands, saved or not."""
        opened = self.folder.open(path)
        self.folder.path(out_of(path))
        with self._starting:
            if self._run and not self._run.state["ended"]:
                raise InputError(f"{self._run.path} is still running.", hint="Stop it first.")
            options = {"workers": workers, "fresh": fresh, "allowed": sorted(self._allowed)}
            self._run = Run(self.folder, opened["path"], text, is_saved=opened["text"] == text, **options)
            self._dates_at_run = self._dates(path)
        return self.poll()

    def stop(self) -> Message:
        if self._run and not self._run.state["ended"]:
            self._run.stop()
        return self.poll()

    def results(self, path: str) -> Message:
        """With the text that gave them, if that is known, and the fault that ended the run, if there was one."""
        answer: Message = {"results": self.shelf(path).summary()}
        if (run := self._run) and run.path == path:
            is_of_these_files = all(dated(self.folder.root / n) == date for n, date in self._dates_at_run.items())
            answer["text"] = run.text if run.has_results and is_of_these_files else None
            with contextlib.suppress(PlcflowError):
                answer |= {key: run.state[key] for key in ("fault", "ask") if key in run.state}
                answer = self._placed(answer, path, Outline(run.text, types := self._types(path)), types)
        return answer

    def shelf(self, path: str) -> Shelf:
        self.folder.flowgraph(path)
        return Shelf(self.folder, path, self._run)

    def _types(self, path: str) -> TypesOf:
        return TypesOf(self.folder.flowgraph(path).parent, self._learnt)

    def _ask(self, helper: Helper, do: str, **arguments: Any) -> Message:
        return helper.ask(do, allowed=sorted(self._allowed), **arguments)

    def _learn(self, types: TypesOf) -> bool:
        """Have the user's classes described, if they may be run. Return whether anything is new."""
        before = dict(self._learnt)
        for own in (own for own in types.own if own.code in self._allowed):
            if described := self._ask(self._checker, "describe", kind=own.kind, folder=str(own.folder)).get(
                "described"
            ):
                self._learnt[own] = described
        return before != self._learnt

    def _asks(self, codes: list[str]) -> list[Message]:
        unasked = [code for code in dict.fromkeys(codes) if code not in self._allowed]
        return [{"code": code, "name": self.folder.name(code)} for code in unasked]

    def _placed(self, answer: Message, path: str, outline: Outline, types: TypesOf) -> Message:
        if "ask" in answer:
            answer["asks"] = self._asks([answer.pop("ask")])
        if "fault" in answer:
            fault = faults.placed(answer["fault"], outline, self.folder.path(path), self.folder.root, types.files)
            answer["fault"] = fault | ({"file": self.folder.name(fault["file"])} if "file" in fault else {})
        return answer
