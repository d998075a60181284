"""The `plcflow` command. Each module is one subcommand, and imports what is heavy only when it runs."""

import logging
import os
import signal
import sys
from typing import Annotated

import typer

from .._version import __version__
from ..core.errors import InputError, PlcflowError
from ..report.terminal import printable
from ..sweep.startup import defer_garbage_collection
from .blocks import blocks
from .check import check
from .draw import draw
from .edit import edit
from .examples import examples
from .export import export
from .new import new
from .plot import plot
from .run import run
from .schema import schema
from .tap import tap

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (run, check, edit, tap, draw, plot, export, blocks, examples, new, schema):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"plcflow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Block-diagram link simulation for power-line communication."""


class _AsText(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record), lines=True)


def main() -> None:
    """Exit with 2 for a fault in the input, 1 for a failure while running and 130 when interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the parallelism is across batches
    defer_garbage_collection()
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # each ends a run as Ctrl-C does, unless nohup ignores it
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    log = logging.getLogger("plcflow")
    log.setLevel(logging.INFO)
    log.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(_AsText())
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    try:
        app(prog_name="plcflow")
    except PlcflowError as error:
        if os.environ.get("PLCFLOW_TRACEBACK"):
            raise
        print(printable(str(error), lines=True), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
