"""A packet: a frame of any length, with named fields that travel with it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .stream import Array, Stream

#: The most items in a packet.
MAX_PACKET = 1 << 24


class Layout(NamedTuple):
    """What a packet's items are, where the description of its edge is not the whole truth."""

    stream: Stream
    token: bytes  # equal for packets that were made alike, whatever was cached on the way


class Packet:
    """One row of items in `data`, and named values in `fields`. Both are read-only, so change a copy with `replace`.

    >>> packet = Packet([1, 0, 1], mode="robo").replace(index=7)
    >>> len(packet.data), packet.fields["mode"], packet.fields["index"]
    (3, 'robo', 7)
    """

    __slots__ = ("_layout", "data", "fields")

    def __init__(self, data: ArrayLike | bytes, /, **fields: Any) -> None:
        self.data: Array = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
        self.fields: Mapping[str, Any] = MappingProxyType(fields)
        self._layout: Layout | None = None

    def replace(self, data: ArrayLike | bytes | None = None, /, **fields: Any) -> "Packet":
        """A copy with other data, or with these fields set."""
        packet = Packet(self.data if data is None else data)
        packet.fields = MappingProxyType(self.fields | fields)  # type: ignore[operator]
        packet._layout = self._layout if packet.data.size == self.data.size else None
        return packet

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.data, dict(self.fields))

    def __repr__(self) -> str:
        return f"Packet({', '.join([f'{self.data.size} items', *named(self.fields)])})"


def _unpickled(data: Array, fields: dict[str, Any]) -> Packet:
    return Packet(data, **fields)


def made(data: Array, fields: Mapping[str, Any], layout: Layout | None) -> Packet:
    """A packet that shares another's fields."""
    packet = Packet.__new__(Packet)
    packet.data, packet.fields, packet._layout = data, fields, layout
    return packet


def named(fields: Mapping[str, Any]) -> list[str]:
    """Each field for a message. Tables are left out."""
    return [f"{name}={value!s}" for name, value in fields.items() if np.isscalar(value)]
