"""WAV headers. Python's wave module reads no floats, and scipy can neither write in pieces nor map 24-bit samples."""

import dataclasses
import struct
from pathlib import Path
from typing import Literal

from plcflow import InputError, Where

from .recording import Coding, Recording, opened

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_NUMBERS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 3): "V3",
    (_PCM, 4): "i4",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_UNKNOWN_SIZE = 0xFFFFFFFF
_SOX_SIZE = 0x7FFFF000
#: What programs put for the size when they write to a pipe, before some round it down to whole samples.
_PLACEHOLDERS = (_UNKNOWN_SIZE, _SOX_SIZE, 0x7FFF0000, 0x7FFFFFFF, 0x80000000)
_MAX_CHUNKS = 1000
MAX_WAV_BYTES = _UNKNOWN_SIZE - 64


def read_wav(path: Path) -> Recording:
    """Integer or float samples in a RIFF, RIFX (big-endian) or RF64 file."""
    where = Where(path)
    chunks: dict[bytes, bytes] = {}
    with opened(path) as file:
        riff = file.read(12)
        if riff[:4] not in (b"RIFF", b"RIFX", b"RF64") or riff[8:] != b"WAVE":
            raise InputError("this is not a WAV file: it does not start with RIFF and WAVE.", where)
        order: Literal["big", "little"] = "big" if riff[:4] == b"RIFX" else "little"
        for _ in range(_MAX_CHUNKS):
            head, offset = file.read(8), file.tell()
            name, size = head[:4], int.from_bytes(head[4:], order)
            if name == b"data" or len(head) < 8:
                break
            chunks[name] = file.read(min(size, 40))
            file.seek(offset + size + size % 2)
        following = file.read(4)
        length = file.seek(-1, 2) + 1
        ends_in_zero = file.read(1) == b"\0"
    layout = chunks.get(b"fmt ", b"")
    if name != b"data" or len(head) < 8 or len(layout) < 16:
        raise InputError("this WAV file's header is damaged or cut short.", where)
    mark = ">" if order == "big" else "<"
    tag, channels, rate, _, row_bytes, bits = struct.unpack(mark + "HHIIHH", layout[:16])
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(layout[24:26], order) or int.from_bytes(layout[24:28], order)
    width = (bits + 7) // 8
    if (tag, width) not in _NUMBERS:
        cause = f"this WAV file is compressed or unusual (format {tag}, {bits} bits)."
        raise InputError(cause, where, "Save it as integer PCM or as floats.")
    if not channels or row_bytes != channels * width:
        raise InputError(f"this WAV file's header is damaged: {channels} channels in {row_bytes} bytes.", where)
    # A recorder that writes to a pipe, or is stopped, leaves the size unset. If the RIFF size is true, so is this one.
    is_whole = int.from_bytes(riff[4:8], order) + 8 == length and offset + size <= length
    placeholder = next((each for each in _PLACEHOLDERS if 0 <= each - size <= row_bytes and not is_whole), None)
    if size == _UNKNOWN_SIZE and b"ds64" in chunks:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
        placeholder = _UNKNOWN_SIZE if size == _UNKNOWN_SIZE else None
    if placeholder or (size == 0 and following not in (b"LIST", b"id3 ")):
        size = length - offset
        # sox still pads an odd number of bytes with a zero.
        size -= placeholder == _SOX_SIZE and ends_in_zero and size > 0 and size % 2 == 0 and (size - 1) % row_bytes == 0
    coding = dataclasses.replace(Coding.normalized(mark + _NUMBERS[tag, width]), is_reversed=order == "big")
    return Recording.in_file(path, coding, offset, size, channels, sample_rate=rate or None)


def wav_header(channels: int, sample_rate: int, rows: int) -> bytes:
    """The header for float32 samples."""
    row_bytes = 4 * channels
    byte_rate = min(sample_rate * row_bytes, _UNKNOWN_SIZE)
    chunks = (
        struct.pack("<4sIHHIIHHH", b"fmt ", 18, _FLOAT, channels, sample_rate, byte_rate, row_bytes, 32, 0)
        + struct.pack("<4sII", b"fact", 4, rows)
        + struct.pack("<4sI", b"data", rows * row_bytes)
    )
    return struct.pack("<4sI4s", b"RIFF", 4 + len(chunks) + rows * row_bytes, b"WAVE") + chunks
