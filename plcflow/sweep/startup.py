"""How a process starts. This imports nothing heavy, so that it can run before the libraries load."""

import atexit
import contextlib
import gc
import logging
import os
import signal
import threading
from typing import Any


def defer_garbage_collection() -> None:
    """The libraries' many objects live to the end, and searching them as they load takes a third of a short run."""
    gc.disable()
    timer = threading.Timer(1, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


def start_worker(lifeline: Any, log_level: int) -> None:
    """`lifeline` reads from a pipe that the coordinator holds open and never writes to."""
    defer_garbage_collection()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the coordinator's to handle
    os.dup2(2, 1)  # what a block prints must not mix with --json
    log = logging.getLogger("plcflow")
    log.setLevel(log_level)
    log.addHandler(logging.StreamHandler())

    def leave_with_parent(parent: int) -> None:
        # On Windows getppid never changes. Elsewhere a child that the coordinator forked may hold the pipe open.
        with contextlib.suppress(OSError):
            while not lifeline.poll(0.5) and os.getppid() == parent:
                pass
        os._exit(1)

    threading.Thread(target=leave_with_parent, args=(os.getppid(),), daemon=True).start()
