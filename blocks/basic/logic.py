"""Logic on flags."""

import numpy as np

from plcflow import Array, Block, Flags, Stream

__all__ = ["EitherFlag"]


class EitherFlag(Block):
    """Set a flag where either input has one: to erase a packet that fails its parity checks or its CRC, say.

    Ports: `in`, `other` and `out`, flags of one shape. Reports `only_other`, the flags that `other` alone set.

    >>> run_block(EitherFlag(), [True, False, False], [False, False, True]).tolist()
    [True, False, True]
    """

    inputs = {"in": Flags, "other": Flags}
    outputs = {"out": Flags}

    def needs(self, first: Stream, other: Stream) -> int | None:
        return first.frame

    def start(self) -> None:
        self._only_other = 0

    def work(self, first: Array, other: Array) -> Array:
        self._only_other += int(np.count_nonzero(other & ~first))
        return np.logical_or(first, other)

    def report(self) -> dict[str, int]:
        return {"only_other": self._only_other}
