"""A run in a process of its own, and the results that it and earlier runs have left."""

import contextlib
import hashlib
import itertools
import threading
import time
from pathlib import Path
from typing import Any

from ..core.errors import InputError, RunError
from ..report.history import HISTORY
from ..report.series import plots_of, series_of
from ..report.stored import read_results
from ..report.table import Document, footnotes, tables
from .children import Child, Message
from .folder import Folder, dated

RESULTS = "results"
DOWNLOADS = ("report.html", "results.csv", "results.json")

#: To save its results and draw its report, after it is told to stop.
_GRACE_SECONDS = 20.0
_MOST_ROWS, _MOST_EARLIER, _PIXELS_AN_INCH = 500, 40, 88

_numbers = itertools.count(1)
_drawing = threading.Lock()  # matplotlib's settings are global


class Run:
    def __init__(self, folder: Folder, path: str, text: str, **options: Any) -> None:
        self.path, self.text = path, text
        self.state: Message = {"path": path, "ended": None, "line": "Checking every point", "share": 0, "version": 0}
        self.state["number"] = next(_numbers)
        self._stored = folder.root / out_of(path) / "results.json"
        self._date_before, self._date_after = dated(self._stored), ""
        self.notes: list[str] = []
        self.results: Document | None = None  # so far
        self._is_stopping = False
        self._child = Child(folder.root, "run")
        self._child.send({"do": "run", "path": path, "text": text, "out": out_of(path), **options})
        self._follower = threading.Thread(target=self._follow, daemon=True)
        self._follower.start()

    def _follow(self) -> None:
        ending: Message = {}
        try:
            while not ending:
                message = self._child.receive()
                if "results" in message:
                    self.results = message["results"]
                    self.state["version"] += 1
                elif "note" in message:
                    self.notes = [*self.notes[-19:], message["note"]]
                elif "line" in message:
                    self.state |= {} if self._is_stopping else message
                else:
                    ending = {"ended": "failed"} | message
            has_saved = ending["ended"] == "finished" or dated(self._stored) != self._date_before
            self.results = None if has_saved else self.results  # the saved ones say more
        except RunError as error:
            fault = {"cause": error.cause, "hint": f"{error.hint} Finished batches are in the checkpoint."}
            ending = {"ended": "stopped"} if self._is_stopping else {"ended": "failed", "fault": fault}
        self._child.end(_GRACE_SECONDS)
        if ending["ended"] == "finished" or dated(self._stored) != self._date_before:
            self._date_after = dated(self._stored)
        self.state |= ending | {"version": self.state["version"] + 1}

    @property
    def has_results(self) -> bool:
        """Whether the results on show are this run's, and not those of one before it or after it."""
        return bool(self.results or (self._date_after and self._date_after == dated(self._stored)))

    def stop(self) -> None:
        """The first time as Ctrl-C would. The second time it is killed."""
        grace, self._is_stopping = 0 if self._is_stopping else _GRACE_SECONDS, True
        self.state |= {"line": "Saving the results so far", "is_stopping": True}
        threading.Thread(target=self._child.end, args=(grace,), daemon=True).start()

    def close(self) -> None:
        if not self.state["ended"]:
            self.stop()
            self._follower.join()


def out_of(path: str) -> str:
    """Where `plcflow run` would write."""
    return f"{RESULTS}/{Path(path).stem}"


class Shelf:
    """The results of one flowgraph: those of `run` if it has any, or else the stored ones."""

    def __init__(self, folder: Folder, path: str, run: Run | None) -> None:
        self._folder, self._out = folder, folder.path(out_of(path))
        self._live = run.results if run and run.path == path else None
        self._is_starting = bool(run and run.path == path and not run.state["ended"] and not self._live)

    def file(self, name: str) -> Path:
        path = self._folder.path(self._out / name)
        if name not in DOWNLOADS or not path.is_file():
            raise InputError(f"these results have no {name}.")
        return path

    def _document(self) -> Document | None:
        stored = self._folder.path(self._out / "results.json")
        return self._live or (read_results(stored) if stored.is_file() and not self._is_starting else None)

    def _earlier(self) -> dict[str, tuple[str, Path]]:
        """A label and a file, by a key that stays the same when the last results move to history/."""
        found = {}
        last = self._out / "results.json"
        if self._live and last.is_file() and self._folder.holds(last):
            found[hashlib.sha256(last.read_bytes()).hexdigest()[:8]] = (_time_of(last), last)
        for file in sorted((self._out / HISTORY).glob("*/results.json"), reverse=True):
            stamp = file.parent.name
            with contextlib.suppress(ValueError):
                stamp = time.strftime("%d %b %H:%M:%S", time.strptime(stamp[:15], "%Y%m%d-%H%M%S"))
            found.setdefault(file.parent.name[-8:], (stamp, file))
        others = sorted(file for file in self._out.parent.glob("*/results.json") if file != last)
        found |= {f"{file.parent.name}/": (file.parent.name, file) for file in others}
        inside = ((key, each) for key, each in found.items() if self._folder.holds(each[1]))
        return dict(itertools.islice(inside, _MOST_EARLIER))

    def summary(self) -> Message | None:
        if not (document := self._document()):
            return None
        runs = {"": document}
        return {
            "name": document["name"],
            "time": None if self._live else _time_of(self._out / "results.json"),
            "plots": [name for name, plot in plots_of(document).items() if series_of(runs, plot)],
            "tables": [
                {
                    "title": each.title,
                    "header": each.header,
                    "rows": each.rows[:_MOST_ROWS],
                    "left_out": len(each.rows[_MOST_ROWS:]),
                }
                for each in tables(document)
            ][::-1],
            "footnotes": footnotes(document),
            "warnings": document.get("warnings", []),
            "earlier": [{"key": key, "label": label} for key, (label, _) in self._earlier().items()],
            "files": [] if self._live else [name for name in DOWNLOADS if (self._out / name).is_file()],
        }

    def figure(self, name: str, overlaid: list[str], suffix: str, size: tuple[int, int] | None) -> bytes:
        """As the report draws it, with earlier runs on it. `size` fits it to a pane, in pixels."""
        from ..report.plots import figure_of
        from ..report.style import rendered

        document = self._document()
        if not document or name not in plots_of(document):
            raise InputError(f"these results have no plot named {name}.")
        runs = {"this run": document}
        for key, (label, file) in self._earlier().items():
            if key in overlaid:
                runs[f"{label} ({key})" if label in runs else label] = read_results(file)
        plot = plots_of(document)[name]
        with _drawing:
            figure = figure_of(runs, plot)
            if size and len(figure.axes) == 1 and not plot.square and plot.all_curves()[0].style != "picture":
                figure.set_size_inches(size[0] / _PIXELS_AN_INCH, size[1] / _PIXELS_AN_INCH)
                figure.axes[0].set_title("")
            return rendered(figure, [suffix])[suffix]


def _time_of(file: Path) -> str:
    return time.strftime("%d %b %H:%M:%S", time.localtime(file.stat().st_mtime))
