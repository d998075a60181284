"""A run's progress: one live line on a terminal, and occasional plain lines elsewhere.

The line is redrawn with carriage returns and spaces alone, since a Windows console may print escape codes as they are.
"""

import contextlib
import logging
import shutil
import time
from typing import Self, TextIO

from ..sweep.runner import Status
from .terminal import fitted, printable
from .words import number

_LIVE_SECONDS, _PLAIN_SECONDS = 0.1, 10.0
_BAR = 8


class Progress:
    def __init__(self, file: TextIO) -> None:
        self._file, self._is_live = file, file.isatty()
        self._shown = time.monotonic()
        self._drawn = 0  # the live line's width

    def __enter__(self) -> Self:
        logging.getLogger("plcflow").addFilter(self._clear)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("plcflow").removeFilter(self._clear)
        self._clear()

    def _clear(self, _: object = None) -> bool:
        """As a filter of the log, it makes room for each message."""
        if self._drawn:
            self._write(f"{' ' * self._drawn}\r")
            self._drawn = 0
        return True

    def __call__(self, status: Status) -> None:
        if not status.stopped_by and time.monotonic() - self._shown < (
            _LIVE_SECONDS if self._is_live else _PLAIN_SECONDS
        ):
            return
        self._shown = time.monotonic()
        line = printable(_line(status, self._is_live))
        if status.stopped_by or not self._is_live:
            self._clear()
            self._write(f"{line}\n")
        else:
            line, width = fitted(line, shutil.get_terminal_size().columns - 1)
            self._write(f"{line}{' ' * (self._drawn - width)}\r")
            self._drawn = width

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal or pipe must not end the run
            self._file.write(text)
            self._file.flush()


def _line(status: Status, has_bar: bool) -> str:
    """What matters most comes first, since a narrow terminal cuts the end."""
    parts = [
        f"[{status.point + 1}/{status.points}]",
        *(f"{name}={number(value)}" for name, value in status.params.items()),
    ]
    if not status.stopped_by:
        filled = int(status.share * _BAR)
        parts.append(f"{'#' * filled}{'.' * (_BAR - filled)}" if has_bar else f"{status.share:.0%}")
        if status.share > (0.1 if status.note else 0):  # a search or an estimate cannot tell at first
            parts.append(f"{_duration(status.seconds * (1 / status.share - 1))} left")
    if status.note:
        parts += [status.note, f"{status.frames} frames"]
    elif status.counters:  # the one that the stop rule waits for
        name, tally = min(status.counters, key=lambda counter: counter[1].frame_errors)
        rate = f"{'BER' if tally.unit == 'bit' else 'SER'} {tally.errors / max(1, tally.items):.2e}"
        parts.append(f"{name}: {rate}" if len(status.counters) > 1 else rate)
        parts.append(f"{tally.frame_errors}/{tally.frames} frames wrong")
    elif status.stopped_by != "end":
        parts.append(f"{status.frames} frames")
    if status.stopped_by:
        parts.append("from the checkpoint" if status.is_resumed else f"in {_duration(status.seconds)}")
    elif status.seconds:
        parts.append(f"{status.frames / status.seconds:.0f} frames/s")
    return "  ".join(parts)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
