"""Write a stream to a file."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from plcflow import AnyKind, Array, Bits, Block, Bytes, Hertz, Llrs, OutputFile, RunError, Samples, Stream

from ..basic.notes import CENTRE_FREQUENCY
from .draft import Draft, check_writable, is_device
from .formats import RAW, format_of
from .mat_recording import write_mat
from .matlab import MAX_MAT_BYTES
from .npy import npy_header
from .oscilloscope import csv_header, csv_rows
from .sigmf_files import is_archive, sigmf_metadata, sigmf_pair, write_archive
from .wav import MAX_WAV_BYTES, wav_header

__all__ = ["FileSink"]

_UNKNOWN_WAV_RATE = 48_000
_ANY_KIND = ("npy", "csv", "mat")


class FileSink(Block):
    """Write a stream to a file, which appears only once the whole run has succeeded.

    | Format | Takes | Writes |
    |---|---|---|
    | `bytes` | bytes | them as they are |
    | `cf32`, `ci16` | samples | GNU Radio's raw complex or interleaved short samples; `ci16` spans -1 to 1 |
    | `f32` | real samples, LLRs | GNU Radio's raw floats |
    | `npy` | any kind | a vector of the stream's dtype |
    | `wav` | samples | float32; complex samples are two channels, I and Q |
    | `sigmf` | samples | a `.sigmf-meta` and a `.sigmf-data` file, or an archive if the name ends in `.sigmf` |
    | `csv` | any kind | a heading, then a row for each item: its time if the rate is known, and its value or I and Q |
    | `mat` | any kind | MATLAB's version 5: the column `x`, with `fs` and `centre_frequency` where they are known |

    Bytes go into a `.csv` or `.mat` file as they are, unless `format` is given.

    Input `in`: of any shape; frames are written end to end. Reports `items`, and for `ci16` also `clipped`.

    >>> run_block(FileSink(path="out.f32"), [0.5, -1.0])
    {'items': 2}
    >>> np.fromfile("out.f32", np.float32).tolist()
    [0.5, -1.0]
    """

    path: OutputFile = Field(description="The file to write")
    format: Literal["bytes", "cf32", "f32", "ci16", "npy", "wav", "sigmf", "csv", "mat"] | None = Field(
        None, description="By default the extension says, and an unknown one means bytes"
    )
    sample_rate: Annotated[Hertz, Field(gt=0, le=1e12)] | None = Field(
        None, description="The rate to note in a WAV, SigMF, CSV or MATLAB file, in place of the stream's"
    )
    centre_frequency: Annotated[Hertz, Field(ge=0, le=1e12)] | None = Field(
        None, description="The frequency at 0 Hz to note in a complex SigMF or MATLAB file, in place of the stream's"
    )

    inputs = {"in": AnyKind}

    def written_files(self) -> Iterable[Path]:
        is_pair = (self.format or format_of(self.path)) == "sigmf" and not is_archive(self.path)
        return sigmf_pair(self.path)[::-1] if is_pair else [self.path]

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> None:
        form = self.format or format_of(self.path)
        self._format = form = "bytes" if form in ("csv", "mat") and x.kind == Bytes and not self.format else form
        self._check_kind(x)
        for path in self.written_files():
            check_writable(path)
            if form not in (*RAW, "csv") and is_device(path):
                raise ValueError(f"{form} needs a regular file, and {path} is a pipe or a device")
        self._rate = self.sample_rate or x.sample_rate
        self._is_complex = x.is_complex or form in ("cf32", "ci16")
        if self.centre_frequency and not x.is_complex:
            raise ValueError("centre_frequency is for complex baseband, but the samples are real")
        centre = CENTRE_FREQUENCY.of(x) if self.centre_frequency is None else self.centre_frequency
        self._centre = float(centre) if x.is_complex and centre is not None else None
        self._dtype = x.dtype if form in ("bytes", *_ANY_KIND) else np.dtype("<c8" if self._is_complex else "<f4")
        if form == "wav":
            self._wav_rate = round(self._rate or _UNKNOWN_WAV_RATE)
            if not 1 <= self._wav_rate < 1 << 32:
                raise ValueError(f"a WAV file cannot have {self._rate:g} samples a second. Use sigmf")
            if abs(self._wav_rate - (self._rate or 0)) > 1e-6 * self._wav_rate:
                reason = "a WAV file's rate is a whole number" if self._rate else "no sample_rate is known"
                self.warn(f"{reason}, so {self.path.name} says {self._wav_rate} samples a second.")

    def _check_kind(self, x: Stream) -> None:
        form = self._format
        if form in _ANY_KIND or (x.kind == Bytes if form == "bytes" else x.dtype.kind in "fc"):
            if form == "f32" and x.is_complex:
                raise ValueError("f32 holds real numbers, but these are complex. Use cf32")
            return
        advice = {
            Bits: "Put PackBits before it to write bytes, or use npy",
            Bytes: "Give `format: bytes`",
            Samples: "Give a format or an extension: cf32, f32, ci16, npy, wav, sigmf, csv or mat",
            Llrs: "Put HardDecision and PackBits before it, or use f32 or npy",
        }.get(x.kind, "Use npy")
        takes = "bytes" if form == "bytes" else "samples"
        raise ValueError(f"in carries {x.kind}, but the format of {self.path.name}, {form}, takes {takes}. {advice}")

    def start(self) -> None:
        self._items = self._clipped = 0
        self._digest = hashlib.sha512()
        self._drafts: list[Draft] = []
        self._held = [np.empty(0, self._dtype)]  # a .mat file is written whole

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {error.strerror or error}.") from None

    def _data(self) -> Draft:
        """The draft that the samples go to. It is opened here, not in `start`, so that `finish` always follows."""
        if not self._drafts:
            self._drafts.append(Draft(next(iter(self.written_files()))))
            self._drafts[0].file.write(self._header())
        return self._drafts[0]

    def _header(self) -> bytes:
        if self._format == "wav":
            return wav_header(2 if self._is_complex else 1, self._wav_rate, self._items)
        if self._format == "csv":
            return csv_header(self._is_complex, self._rate)
        return npy_header(self._dtype, self._items) if self._format == "npy" else b""

    def work(self, x: Array) -> None:
        form, items = self._format, x.astype(self._dtype, copy=False)
        if form == "wav" and self._items * items.itemsize + items.nbytes > MAX_WAV_BYTES:
            raise RunError(f"{self.path} would pass the 4 GiB that a WAV file can hold.", hint="Use sigmf or npy.")
        if form == "mat" and self._items * items.itemsize + items.nbytes > MAX_MAT_BYTES - 1024:
            cause = f"{self.path} would pass the limit of {MAX_MAT_BYTES >> 20} MiB for a .mat file."
            raise RunError(cause, hint="Use cf32 or f32, which MATLAB's fread takes.")
        if form == "mat":
            self._held.append(items.copy())
            items = items[:0]
        elif form == "ci16":
            items = self._shorts(items)
        elif form == "sigmf":
            self._digest.update(items.data)
        with self._writing():
            self._data().file.write(csv_rows(items, self._items, self._rate) if form == "csv" else items.data)
        self._items += len(x)

    def _shorts(self, samples: Array) -> Array:
        parts, full_scale = samples.view("<f4"), RAW["ci16"].full_scale
        self._clipped += int(np.count_nonzero((np.abs(parts) > 1).view(np.uint16)))
        if self._clipped:
            self.warn(f"samples beyond ±1 were clipped in {self.path.name}. Put a Gain before it.")
        return np.asarray(np.rint(np.clip(parts, -1, 1 - 1 / full_scale) * full_scale), "<i2")

    def flush(self) -> None:
        with self._writing():
            data = self._data()
            if self._format in ("wav", "npy"):  # their headers count the items
                data.file.seek(0)
                data.file.write(self._header())
            elif self._format == "mat":
                write_mat(data.file, np.concatenate(self._held), self._rate, self._centre)
            elif self._format == "sigmf":
                self._add_metadata(data)
            for draft in self._drafts:
                draft.close()

    def _add_metadata(self, data: Draft) -> None:
        metadata = sigmf_metadata(self._is_complex, self._rate, self._centre, self._digest.hexdigest())
        self._drafts.append(Draft(list(self.written_files())[-1]))
        if is_archive(self.path):
            write_archive(self._drafts[1].file, self.path.stem, metadata, data.file)
            self._drafts.pop(0).discard()
        else:
            self._drafts[1].file.write(metadata)

    def report(self) -> dict[str, int]:
        return {"items": self._items} | ({"clipped": self._clipped} if self._format == "ci16" else {})

    def finish(self, ok: bool) -> None:
        with self._writing(), contextlib.ExitStack() as stack:
            for draft in self._drafts:
                stack.callback(draft.discard)
            for draft in self._drafts if ok else ():
                draft.commit()
