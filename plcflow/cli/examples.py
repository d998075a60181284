"""`plcflow examples`."""

from pathlib import Path
from typing import Annotated

import typer


def examples(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Copy them all to this folder.")] = None,
) -> None:
    """List the flowgraphs that ship with plcflow, or copy them all to a folder."""
    import re
    from importlib.resources import files

    from ..report.files import write_new
    from ..report.terminal import columns, printable

    root = Path(str(files("plcflow.flowgraphs")))
    shipped = {
        path.relative_to(root): path.read_bytes()
        for path in sorted(root.glob("*/**/*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    if folder:
        write_new({folder / name: contents for name, contents in shipped.items()})
        first = folder / "basics" / "ofdm_plc.yaml"
        print(printable(f"Copied {len(shipped)} files to {folder}. Try: plcflow run {first}"))
        return
    rows = []
    for name, contents in shipped.items():
        if name.suffix == ".yaml":
            title = re.search(r"^name: *(.*)", contents.decode(), re.MULTILINE)
            is_subgraph = re.search(r"^(inputs|outputs):", contents.decode(), re.MULTILINE)
            kind = "(subgraph) " if is_subgraph else "(network) " * (name.parent.name == "networks")
            rows.append([name.as_posix(), kind + (title[1].strip("\"'") if title else "")])
    print(columns(rows, left=2))
    print("\n`plcflow examples DIR` copies them all, to run and to change.")
