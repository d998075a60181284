"""`plcflow edit`."""

import os
from pathlib import Path
from typing import Annotated

import typer


def edit(
    graph: Annotated[
        Path | None, typer.Argument(metavar="[GRAPH]", help="The flowgraph's YAML file, which may be new.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, show_default=False, help="[default: any free port]")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the address, and do not open it.")] = False,
) -> None:
    """Draw a flowgraph in the browser, run it and watch it."""
    import threading
    import webbrowser

    from ..core.errors import InputError, Where
    from ..editor.folder import Folder
    from ..report.terminal import printable

    root, name = Path.cwd(), None
    if graph:
        path = Path(os.path.realpath(graph.parent), graph.name)
        root = root if path.is_relative_to(os.path.realpath(root)) else path.parent
        if not root.is_dir():
            raise InputError("there is no such folder.", Where(graph.parent))
        name = Folder(root).open(str(path))["path"]
        os.chdir(root)
    try:
        from ..editor.server import Editor

        editor = Editor(root, name, port)
    except ModuleNotFoundError as error:
        hint = 'Install it from the folder of plcflow\'s source, with: pip install ".[editor]"'
        raise InputError(f"the editor needs {error.name}, from plcflow's `editor` extra.", hint=hint) from None
    print(f"The editor is at {editor.address}")
    print(printable(f"It opens and saves files in {root}. Ctrl-C ends it."), flush=True)
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=(editor.invitation,), daemon=True).start()
    editor.serve()
