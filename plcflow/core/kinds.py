"""What a port carries."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike


@dataclass(frozen=True)
class Port:
    """The kinds that a port accepts. Write a kind, `Bits | Bytes`, `Flags.optional`, `Bits.packets` or so on."""

    kinds: tuple["Kind", ...]  # empty for any kind
    is_optional: bool = False
    is_each_pass: bool = False
    is_packets: bool = False

    @property
    def optional(self) -> "Port":
        """An input that may stay unconnected. The block's hooks then get None for it."""
        return replace(self, is_optional=True)

    @property
    def each_pass(self) -> "Port":
        """An input, fed from inside a loop, that gets every pass of a frame side by side, not the last alone."""
        return replace(self, is_each_pass=True)

    @property
    def packets(self) -> "Port":
        """A port whose buffers are lists of `Packet`. Such an input also takes frames, each as a packet."""
        return replace(self, is_packets=True)

    def accepts(self, kind: "Kind") -> bool:
        return not self.kinds or kind in self.kinds

    def __or__(self, other: "Port | Kind") -> "Port":
        return replace(self, kinds=self.kinds + as_port(other).kinds)

    def __str__(self) -> str:
        return " or ".join(kind.name for kind in self.kinds) or "any kind"


@dataclass(frozen=True, init=False, repr=False)
class Kind:
    """A kind of item. Two ports connect only if their kinds are the same, whatever their dtypes.

    The first dtype is the default.

    >>> Kind("symbol indices", "int32").name
    'symbol indices'
    """

    name: str
    dtypes: tuple[np.dtype[Any], ...]

    def __init__(self, name: str, dtype: DTypeLike, *other_dtypes: DTypeLike) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "dtypes", tuple(np.dtype(each) for each in (dtype, *other_dtypes)))

    @property
    def optional(self) -> Port:
        """See `Port.optional`."""
        return as_port(self).optional

    @property
    def each_pass(self) -> Port:
        """See `Port.each_pass`."""
        return as_port(self).each_pass

    @property
    def packets(self) -> Port:
        """See `Port.packets`."""
        return as_port(self).packets

    def __or__(self, other: "Port | Kind") -> Port:
        return as_port(self) | other

    def __repr__(self) -> str:
        return self.name


def as_port(declared: Port | Kind) -> Port:
    return declared if isinstance(declared, Port) else Port((declared,))


Bits = Kind("bits", np.uint8)
Bytes = Kind("bytes", np.uint8)
Llrs = Kind("LLRs", np.float32)
Samples = Kind("samples", np.float32, np.complex64)
Flags = Kind("flags", np.bool_)
Values = Kind("values", np.float32, np.float64, np.int32, np.int64, np.complex64)
AnyKind = Port(())

_BRIDGES = {
    (Llrs, Bits): "Put HardDecision or a decoder between them.",
    (Llrs, Bytes): "Put HardDecision and PackBits between them.",
    (Bits, Bytes): "Put PackBits between them.",
    (Bytes, Bits): "Put UnpackBits between them.",
    (Bits, Samples): "Put a Mapper between them.",
    (Bytes, Samples): "Put UnpackBits and a Mapper between them, or give a raw recording its `format`, such as f32.",
    (Samples, Llrs): "Put a Demapper between them.",
    (Samples, Bits): "Put a Demapper and HardDecision between them.",
}


def bridge(carried: Kind, port: Port) -> str:
    """Advice on how to turn what an output carries into what an input takes."""
    return next((_BRIDGES[carried, kind] for kind in port.kinds if (carried, kind) in _BRIDGES), "")
