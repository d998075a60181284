"""Cyclic redundancy checks."""

import functools
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Block, Bytes, Flags, Stream, simd

from ..basic.bits import item_bits
from ..basic.like import require_like

__all__ = ["CrcAppend", "CrcCheck"]


class _Standard(NamedTuple):
    width: int
    polynomial: int
    initial: int
    final_xor: int


_STANDARDS = {
    "crc8": _Standard(8, 0x07, 0, 0),
    "crc16": _Standard(16, 0x1021, 0xFFFF, 0),
    "crc24": _Standard(24, 0x864CFB, 0xB704CE, 0),
    "crc32": _Standard(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF),
}


@functools.cache
def _table(standard: _Standard, item_bits: int) -> Array:
    """What shifting each possible item out of the top of the register adds to it."""
    registers = np.arange(1 << item_bits) << (standard.width - item_bits)
    for _ in range(item_bits):
        registers = (registers << 1) ^ (registers >> (standard.width - 1)) * (standard.polynomial | 1 << standard.width)
    return registers


@simd.kernel
def _divide(frames: Array, length: int, table: Array, width: int, item_bits: int, registers: Array) -> None:
    """Shift the first `length` items of each frame through that frame's register."""
    for frame in range(len(frames)):
        register = registers[frame]
        for i in range(length):
            top = ((register >> (width - item_bits)) ^ frames[frame, i]) & (table.size - 1)
            register = ((register << item_bits) & ((1 << width) - 1)) ^ table[top]
        registers[frame] = register


class _Crc(Block):
    crc: Literal["crc8", "crc16", "crc24", "crc32"] = Field("crc32", description="The check, by its width in bits")

    inputs = {"in": Bits | Bytes}

    def _prepare(self, x: Stream) -> int:
        """Set up for this kind of item, and return the frame length."""
        if x.frame is None:
            raise ValueError("a CRC covers a frame, but the input is continuous. Put PadToFrames before it")
        if item_bits(x) not in (1, 8):
            raise ValueError(f"its bytes hold {item_bits(x)} bits each. Put it where the stream is bits")
        self._item_bits = 8 if x.kind == Bytes else 1
        self._check_items = _STANDARDS[self.crc].width // self._item_bits
        return x.frame

    def _checks(self, frames: Array, length: int) -> Array:
        standard, item_bits = _STANDARDS[self.crc], self._item_bits
        registers = np.full(len(frames), standard.initial, np.int64)
        _divide(frames, length, _table(standard, item_bits), standard.width, item_bits, registers)
        shifts = np.arange(standard.width - item_bits, -1, -item_bits)
        return np.asarray((registers[:, None] ^ standard.final_xor) >> shifts & ((1 << item_bits) - 1), np.uint8)


class CrcAppend(_Crc):
    """Append a cyclic redundancy check to each frame.

    Input `in`: bits or bytes, (frames, k). Output `out`: the same, followed by the check. Everything goes most
    significant bit first, so bits and bytes give the same check. By their catalogue names, the checks are
    CRC-8/SMBUS, CRC-16/CCITT-FALSE, CRC-24/OPENPGP and CRC-32/BZIP2.

    >>> run_block(CrcAppend(crc="crc16"), [list(b"123456789")])[0, 9:].tobytes().hex()
    '29b1'
    """

    outputs = {"out": Bits | Bytes}

    def configure(self, x: Stream) -> Stream:
        frame = self._prepare(x)
        return x.resized(frame + self._check_items)

    def work(self, x: Array) -> Array:
        return np.concatenate([x, self._checks(x, x.shape[1])], axis=1)


class CrcCheck(_Crc):
    """Test and remove the check that the CrcAppend named in `like` gave each frame.

    Input `in`: bits or bytes, (frames, k + check). Output `out`: (frames, k), damaged or not. Output `failed`: flags,
    (frames, 1). If nothing reads `failed`, damage gives a warning. Reports `frames` and `damaged_frames`.

    >>> data, failed = run_block(CrcCheck(crc="crc8"), [list(b"123456789\\xf4"), list(b"123456780\\xf4")])
    >>> failed.tolist()
    [[False], [True]]
    """

    outputs = {"out": Bits | Bytes, "failed": Flags}

    def needs(self, x: Stream) -> int | None:
        require_like(self, CrcAppend)
        sent = self.like.output_streams if isinstance(self.like, CrcAppend) else ()
        return sent[0].frame if sent and sent[0].kind == x.kind else x.frame

    def configure(self, x: Stream) -> tuple[Stream, Stream]:
        frame = self._prepare(x)
        if frame <= self._check_items:
            raise ValueError(f"a frame of {frame} {x.kind} is too short to hold data and a {self.crc}")
        return x.resized(frame - self._check_items), x.resized(1).to(Flags)

    def start(self) -> None:
        self._frames = self._damaged = 0

    def work(self, x: Array) -> tuple[Array, Array]:
        length = x.shape[1] - self._check_items
        failed = (self._checks(x, length) != x[:, length:]).any(axis=1, keepdims=True)
        self._frames += len(x)
        self._damaged += int(np.count_nonzero(failed))
        if self._damaged and not self.connected("failed"):
            self.warn("the data arrived damaged: some frames failed their CRC. damaged_frames counts them.")
        return x[:, :length], failed

    def report(self) -> dict[str, int]:
        return {"frames": self._frames, "damaged_frames": self._damaged}
