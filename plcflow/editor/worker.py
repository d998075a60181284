"""A child of the editor's server: `answer` checks and taps flowgraphs, and `run` runs one."""

import _thread
import contextlib
import functools
import json
import logging
import os
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..api import Flowgraph, _loaded
from ..core.errors import InputError, PlcflowError
from ..report.measured import measured_lines
from ..report.progress import _line
from ..report.results import Results
from ..spec import registry
from ..spec.located import LocatedDict
from ..spec.reader import read_as_file, read_value
from ..spec.study import Study
from ..sweep.metrics import strict_json
from ..sweep.resolved import wiring
from ..sweep.runner import Status
from ..sweep.startup import defer_garbage_collection
from .catalog import described
from .signals import signal_at

Message = dict[str, Any]

_SLICE_SECONDS, _STATUS_SECONDS, _CURVE_SECONDS, _PARTING_SECONDS = 0.05, 0.2, 0.5, 30.0

_allowed: set[str] = set()


class _NotAllowedError(BaseException):
    """No handler on the way, such as that of a disabled block, may pass over it."""


def _gate(code: Path | str) -> None:
    if str(code) not in _allowed:
        raise _NotAllowedError(str(code))


def _describe(kind: str, folder: str) -> Message:
    return {"described": described(registry.find_block(kind, Path(folder)))}


def _graph(path: str, text: str) -> Flowgraph:
    return _loaded(read_as_file(text, path), path)


@functools.lru_cache(1)
def _study(path: str, text: str) -> Study:
    return _graph(path, text)._study(LocatedDict())


def _check(path: str, text: str, start: int) -> Message:
    """The first point, or a slice of the others from the last one back. So a newer request need not wait long."""
    if not start:
        _study.cache_clear()
    study, began = _study(path, text), time.monotonic()
    if study.is_subgraph:
        study.check_blocks()
        return {"points": 0, "next": None}
    answer: Message = {"points": len(study.grid), "warnings": []}
    for count in range(start, len(study.grid)):
        plan = study.point(-count % len(study.grid)).plan
        answer["warnings"] += plan.warnings()
        if not count:
            study.check_plots(plan)
            answer["edges"] = wiring(plan.graph, plan)["edges"]
            answer["measured"] = measured_lines({"measured": [{"point": {}, **each} for each in plan.measured()]})
        if not count or time.monotonic() - began > _SLICE_SECONDS:
            break
    return answer | {"next": count + 1 if count + 1 < len(study.grid) else None}


@functools.lru_cache(1)
def _frames_needed(path: str, text: str, port: str) -> list[int]:
    """A place for `signal_at` to keep its count, so that a slider's steps need not each find it."""
    return [1]


def _signal(path: str, text: str, port: str, values: dict[str, str]) -> Message:
    """A swept parameter takes its value under `params`, or else its first. `values` are the sliders'."""
    document = read_as_file(text, path)
    graph = _loaded(document, path)
    params = document["params"] = document.get("params") or LocatedDict()
    for name, value in values.items():
        params.put(name, read_value(value, name), None)
    for name in [name for name in document.get("sweep") or () if params.get(name) is not None]:
        del document["sweep"][name]
    for section in ("find", "rare", "plots"):
        document.pop(section, None)
    return signal_at(graph, port, _frames_needed(path, text, port))


class _Run(logging.Handler):
    """It passes on a run's progress and its log."""

    def __init__(self, send: Callable[[Message], None]) -> None:
        super().__init__()
        self._send = send
        self._next_status = self._next_curves = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._send({"note": record.getMessage()})

    def run(self, path: str, text: str, is_saved: bool, out: str, workers: int | None, fresh: bool) -> Message:
        logging.getLogger("plcflow").addHandler(self)
        logging.getLogger("plcflow").setLevel(logging.INFO)
        graph = _graph(path, text)
        graph._watcher, graph._is_saved = self._watch, is_saved
        try:
            graph.run(out=out, workers=workers, fresh=fresh)
        except KeyboardInterrupt:
            return {"ended": "stopped"}
        return {"ended": "finished"}

    def _watch(self, status: Status, so_far: Callable[[], Results]) -> None:
        if (now := time.monotonic()) >= self._next_status:
            self._next_status = now + _STATUS_SECONDS
            share = (status.point + (1 if status.stopped_by else status.share)) / status.points
            self._send({"line": _line(status, False), "share": share})
        if now >= self._next_curves:
            self._send({"results": so_far().to_dict()})
            self._next_curves = now + max(_CURVE_SECONDS, 20 * (time.monotonic() - now))


def _answer(jobs: dict[str, Callable[..., Message]], request: Message) -> Message:
    _allowed.update(request.pop("allowed"))
    try:
        return jobs[request.pop("do")](**request)
    except _NotAllowedError as error:
        return {"ask": str(error)}
    except (Exception, SystemExit) as error:
        if not isinstance(error, PlcflowError):
            traceback.print_exc()
            error = InputError(f"{type(error).__name__}: {error}")
        file, line = (os.fspath(error.where.file), error.where.line) if error.where else (None, None)
        return {"fault": {"cause": error.cause, "hint": error.hint, "file": file, "line": line}}


def _interrupt() -> None:
    if hasattr(signal, "pthread_kill"):  # which also wakes a block that waits
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


def main(job: str) -> None:
    """What a block prints goes to the terminal, and not into the messages."""
    defer_garbage_collection()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    incoming, outgoing = os.dup(0), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    registry.gates.append(_gate)
    requests: queue.Queue[Message] = queue.Queue()

    def send(message: Message) -> None:
        try:
            line = json.dumps(message, allow_nan=False)  # many times faster on a chart's points
        except (TypeError, ValueError):
            line = json.dumps(strict_json(message))
        with contextlib.suppress(OSError):
            outgoing.write(line + "\n")
            outgoing.flush()

    def listen() -> None:
        pending = bytearray()
        while piece := os.read(incoming, 1 << 20):  # a buffered reader's lock would hold up Python's exit
            pending.extend(piece)
            if pending.endswith(b"\n"):
                requests.put(json.loads(pending))
                pending.clear()
        if job == "run":  # as Ctrl-C does, so that it saves what it has
            _interrupt()
            time.sleep(_PARTING_SECONDS)
        os._exit(0)

    with contextlib.suppress(KeyboardInterrupt):
        threading.Thread(target=listen, daemon=True).start()
        if job == "run":
            send(_answer({"run": _Run(send).run}, requests.get()))
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        while job == "answer":
            send(_answer({"describe": _describe, "check": _check, "signal": _signal}, requests.get()))


if __name__ == "__main__":
    main(sys.argv[1])
