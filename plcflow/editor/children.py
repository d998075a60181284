"""The processes in which blocks run. The server runs none itself, so no block can hang it or crash it."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

from ..core.errors import RunError

Message = dict[str, Any]

#: A first check may compile kernels for a minute. One that has lasted `_STALE_SECONDS` gives way to a newer request.
_LONGEST_SECONDS, _STALE_SECONDS = 180.0, 4.0


class Child:
    """`plcflow.editor.worker`, which takes and gives a line of JSON for each message, and ends with its input."""

    def __init__(self, folder: Path, job: str) -> None:
        # With the current folder on the path, a numpy.py that lay there would run without being asked about.
        environment = os.environ | {"PYTHONSAFEPATH": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.worker", job],
            cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True,
        )  # fmt: skip
        self._messages: queue.Queue[Message | None] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, contextlib.suppress(ValueError):  # killed in mid-line
            for line in lines:
                self._messages.put(json.loads(line))
        self._messages.put(None)

    def send(self, message: Message) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # its end shows on receiving
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, seconds: float | None = None) -> Message:
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            self.end(0)
            raise RunError(f"a block gave no answer in {seconds:g} s, and was ended.", hint="Does it hang?") from None
        if message is None:
            self.end(1)
            code = self._process.returncode
            how = (signal.strsignal(-code) or "").lower() if code < 0 else f"exit code {code}"
            raise RunError(f"the process that runs the blocks ended ({how}).", hint="A block may have crashed it.")
        return message

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def end(self, grace: float) -> None:
        """Ask it to end, and after `grace` seconds make it."""
        assert self._process.stdin
        if grace:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._process.stdin.close()
                self._process.wait(grace)
        self._process.kill()  # its own workers leave with it
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()


class Helper:
    """A child that answers one request at a time, and is replaced when it dies or hangs."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._child = folder, Child(folder, "answer")
        self._turn = threading.Lock()
        self._began = 0.0
        self._is_closed = False

    def ask(self, do: str, **arguments: Any) -> Message:
        while not self._turn.acquire(timeout=0.2):
            if time.monotonic() - self._began > _STALE_SECONDS:
                self._began = time.monotonic()
                self._child.end(0)
        try:
            self._began = time.monotonic()
            if not self._child.is_alive and not self._is_closed:
                self._child = Child(self._folder, "answer")
            if self._is_closed:
                raise RunError("the editor has been stopped.")
            self._child.send({"do": do, **arguments})
            return self._child.receive(_LONGEST_SECONDS)
        finally:
            self._turn.release()

    def close(self) -> None:
        self._is_closed = True
        self._child.end(0)
