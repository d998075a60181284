"""Read a file into a flowgraph."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Bytes, InputError, Llrs, Samples, Stream, Where

from ..basic.notes import CENTRE_FREQUENCY
from .formats import RecordingReader

__all__ = ["FileSource"]

_KINDS = {"samples": Samples, "llrs": Llrs, "bytes": Bytes, "bits": Bits}


class FileSource(RecordingReader):
    """Read a file once, from start to end.

    | Format | Holds |
    |---|---|
    | `bytes` | any file, byte for byte |
    | `cf32`, `f32`, `ci16` | GNU Radio's raw complex, float and interleaved short samples |
    | `npy`, `wav`, `sigmf` | samples after a header, or beside their metadata |
    | `csv`, `mat` | an oscilloscope's or MATLAB's samples. These two are read whole; the others stream |

    Output `out`: continuous, or (frames, frame). Integer samples of `ci16`, `wav` and `sigmf` are scaled to span -1
    to 1. The stream's power is measured from the recording, so that `snr_db` works downstream. NaN is an error, and
    so is a file that ends in mid-sample, unless `tail` is `drop`. A complex recording's centre frequency, such as
    SigMF's `core:frequency`, goes with the stream to channels, noise and `FileSink`.

    >>> np.array([1 + 2j, 3 - 4j], np.complex64).tofile("capture.cf32")
    >>> run_block(FileSource(path="capture.cf32")).tolist()
    [(1+2j), (3-4j)]
    """

    frame: int | None = Field(None, ge=1, le=1 << 26, description="Items in a frame; by default they are continuous")
    kind: Literal["samples", "llrs", "bytes", "bits"] | None = Field(
        None, description="What the items are; by default bytes if they are uint8, bits if bool, and else samples"
    )

    outputs = {"out": Samples | Llrs | Bytes | Bits}

    def configure(self) -> Stream:
        self._recording = recording = self._open(self.frame)
        coding = recording.coding
        stored = None if coding.zero or recording.is_complex else {"|u1": Bytes, "|b1": Bits}.get(coding.number.str)
        self._kind = kind = _KINDS[self.kind] if self.kind else stored or Samples
        is_integer = (coding.number.kind in "biu" and coding.full_scale == 1) or recording.held is not None
        if (kind in (Bits, Bytes) and not is_integer) or (kind != Samples and recording.is_complex):
            raise ValueError(f"{self.path.name} holds {'complex ' * recording.is_complex}samples, not {kind}")
        spare = recording.length % (self.frame or 1)
        if spare and self.tail == "error":
            raise ValueError(
                f"{self.path.name} has {spare} {kind} left over, which fill no frame of {self.frame}. "
                "Give `tail: pad` or `tail: drop`"
            )
        self._length = recording.length - (spare if self.tail == "drop" else 0)
        rate = self.sample_rate or recording.sample_rate
        if kind != Samples:
            return Stream(kind, frame=self.frame, sample_rate=rate, info_bits={Bits: 1.0, Bytes: 8.0}.get(kind))
        power, spectrum = recording.survey.power, recording.survey.spectrum
        dtype = np.complex64 if recording.is_complex else np.float32
        stream, centre = (
            Stream(Samples, dtype, self.frame, rate, power=power, spectrum=spectrum),
            self._centre_of(recording),
        )
        return stream if centre is None else CENTRE_FREQUENCY.on(stream, centre)

    def work(self, count: int) -> Iterator[Array]:
        step = count * (self.frame or 1)
        for start in range(0, self._length, step):
            items = self._items(start, min(step, self._length - start))
            if self.frame and len(items) % self.frame:
                items = np.pad(items, (0, -len(items) % self.frame))
            yield items.reshape(-1, self.frame) if self.frame else items

    def _items(self, start: int, count: int) -> Array:
        if self._kind not in (Bits, Bytes):
            return self._recording.samples(start, count)
        items, top = self._recording.stored(start, count)[:, 0], 1 if self._kind == Bits else 255
        items = items.view(np.uint8) if items.dtype == bool else items
        is_wrong = (items < 0) | (items > top) | (items != items.round() if items.dtype.kind == "f" else False)
        if is_wrong.any():
            index = int(np.argmax(is_wrong))
            cause = f"item {start + index} (counting from 0) is {items[index]}, but {self._kind} are 0 to {top}."
            raise InputError(cause, Where(self.path))
        return items.astype(np.uint8, copy=False)
