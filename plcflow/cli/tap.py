"""`plcflow tap`."""

import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from .settings import GraphArgument, SetOption, settings_from

_SUFFIXES = (".npy", ".npz", ".mat", ".csv")


def tap(
    graph: GraphArgument,
    ports: Annotated[
        list[str], typer.Argument(metavar="PORT...", help="A block, for its first output, or block.port.")
    ],
    frames: Annotated[
        int | None,
        typer.Option(metavar="N", help="Frames from the source. [default: 10, or all of a source that ends]"),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save the items: .npy or .csv for one port, .npz or .mat."),
    ] = None,
    assignments: SetOption = None,
) -> None:
    """Show or save what some ports carry, at a flowgraph's first point."""
    import numpy as np

    from ..api import load
    from ..core.errors import InputError, Where
    from ..report.files import write_whole
    from ..report.terminal import printable

    suffix = output.suffix.lower() if output else ""
    if output and suffix not in _SUFFIXES:
        raise InputError(f"a tap is saved as {', '.join(_SUFFIXES)}, and this is none of them.", Where(output))
    if output and suffix in (".npy", ".csv") and len(set(ports)) > 1:
        raise InputError(f"a {suffix} file holds one port.", Where(output), "Save several as .npz or .mat.")
    tapped = load(graph, settings_from(assignments))._tapped(ports, frames, None)
    for warning in tapped.warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    lengths = {}
    if tapped.point:
        print(printable("At " + ", ".join(f"{name} = {value}" for name, value in tapped.point.items())))
    for port, array in tapped.arrays.items():
        print(printable(f"{port}: {tapped.streams[port]}"))
        if isinstance(array, list):  # packets are shown and saved end to end
            print(printable(f"  {len(array)} packets: {', '.join(map(repr, array[:3]))}{', ...' * (len(array) > 3)}"))
            if suffix in (".npz", ".mat"):
                lengths[f"{port}.lengths"] = np.array([len(packet.data) for packet in array])
            array = np.concatenate([np.empty(0, tapped.streams[port].dtype), *(packet.data for packet in array)])
            tapped.arrays[port] = array
        print(f"  shape {array.shape}, {array.dtype}{_statistics(array)}")
        if not output:
            print("  " + np.array2string(array, precision=4, threshold=24, prefix="  ", max_line_width=120))
    if output:
        write_whole(output, _contents(tapped.arrays | lengths, suffix))
        print(printable(f"Wrote {output}"))


def _statistics(array: Any) -> str:
    if not array.size:
        return ""
    if array.dtype.kind not in "fc":
        return f", mean {array.mean():.4g}"
    sizes = abs(array).astype(float)
    return f", mean |x|² {(sizes**2).mean():.4g}, peak |x| {sizes.max():.4g}"


def _contents(arrays: Mapping[str, Any], suffix: str) -> bytes:
    import numpy as np

    from ..report.matlab import mat_file

    if suffix == ".mat":
        return mat_file(arrays)
    file, first = io.BytesIO(), next(iter(arrays.values()))
    if suffix == ".npy":
        np.save(file, first)
    elif suffix == ".npz":
        import zipfile

        with zipfile.ZipFile(file, "w") as archive:  # np.savez would take a port named `file` for its own argument
            for port, array in arrays.items():
                with archive.open(f"{port}.npy", "w", force_zip64=True) as member:
                    np.save(member, array)
    else:
        items, is_complex = first.reshape(-1), first.dtype.kind == "c"
        rows = np.column_stack([items.real, items.imag]) if is_complex else items
        digits = "%.17g" if rows.dtype.itemsize > 4 else "%.9g" if rows.dtype.kind == "f" else "%d"
        np.savetxt(file, rows, digits, ",", header="I,Q" if is_complex else "value", comments="")
    return file.getvalue()
