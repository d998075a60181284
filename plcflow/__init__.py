"""plcflow: block-diagram link simulation for power-line communication.

Load a flowgraph with `load`, or build one with `Flowgraph`. Subclass `Block` for a new component. The library of
blocks is `plcflow.blocks`, vector kernels are written with `plcflow.simd`, and `plcflow.testing` runs one block.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .api import Flowgraph, load
    from .core.block import Block
    from .core.chain import Chain
    from .core.errors import InputError, PlcflowError, RunError, Where
    from .core.function import block
    from .core.kinds import AnyKind, Bits, Bytes, Flags, Kind, Llrs, Samples, Values
    from .core.packets import MAX_PACKET, Packet
    from .core.parameters import Hertz, InputFile, Metres, OutputFile, Seconds, Unit, Volts
    from .core.stream import Array, Noise, Stream
    from .core.tallies import ErrorTally, First, Fixed, Mean, Peak, Total
    from .core.text import read_text
    from .report.results import Results
    from .spec.entry import YamlEntry

# In a checkout, blocks/ and flowgraphs/ lie beside this package, and Python started there imports it from there.
if os.path.isfile(os.path.join(_checkout := os.path.dirname(__path__[0]), "blocks", "__init__.pyi")):
    __path__.append(_checkout)

# Names load on first use, so that `plcflow --help` waits for neither numpy nor pydantic.
_HOMES = {
    "api": "Flowgraph load",
    "core.block": "Block",
    "core.chain": "Chain",
    "core.errors": "InputError PlcflowError RunError Where",
    "core.function": "block",
    "core.kinds": "AnyKind Bits Bytes Flags Kind Llrs Samples Values",
    "core.packets": "MAX_PACKET Packet",
    "core.parameters": "Hertz InputFile Metres OutputFile Seconds Unit Volts",
    "core.stream": "Array Noise Stream",
    "core.tallies": "ErrorTally First Fixed Mean Peak Total",
    "core.text": "read_text",
    "report.results": "Results",
    "spec.entry": "YamlEntry",
}

__all__ = [
    "MAX_PACKET", "AnyKind", "Array", "Bits", "Block", "Bytes", "Chain", "ErrorTally", "First", "Fixed", "Flags",
    "Flowgraph", "Hertz", "InputError", "InputFile", "Kind", "Llrs", "Mean", "Metres", "Noise", "OutputFile", "Packet",
    "Peak", "PlcflowError", "Results", "RunError", "Samples", "Seconds", "Stream", "Total", "Unit", "Values", "Volts",
    "Where", "YamlEntry", "__version__", "block", "load", "read_text",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f".{home}", __name__), name)
        if name in ("blocks", "simd", "testing"):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module 'plcflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
