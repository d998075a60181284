"""The file formats by name and extension, and the parameters that open a recording in any of them."""

import dataclasses
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from plcflow import Block, Hertz, InputError, InputFile, Where

from .frequency_sweep import hertz_text
from .mat_recording import read_mat
from .npy import read_npy
from .oscilloscope import read_scope_csv
from .recording import Coding, Recording, opened
from .sigmf_files import read_sigmf, sigmf_inputs
from .wav import read_wav

RAW = {
    "bytes": Coding(np.dtype(np.uint8)),
    "cf32": Coding.normalized("<f4", is_complex=True),
    "f32": Coding.normalized("<f4"),
    "ci16": Coding.normalized("<i2", is_complex=True),
}
_EXTENSIONS = {
    "cf32": ".cf32 .fc32 .cfile",
    "f32": ".f32 .rf32",
    "ci16": ".ci16 .cs16 .sc16",
    "npy": ".npy",
    "wav": ".wav",
    "sigmf": ".sigmf .sigmf-meta .sigmf-data",
    "csv": ".csv .tsv",
    "mat": ".mat",
}
_SIGNATURES = {b"\x93NUMPY": "npy", b"RIFF": "wav", b"RIFX": "wav", b"RF64": "wav", b"MATLAB ": "mat"}


def format_of(path: Path) -> str:
    """The format that a file's extension stands for."""
    return next((name for name, ends in _EXTENSIONS.items() if path.suffix.lower() in ends.split()), "bytes")


class RecordingReader(Block):
    """A source that reads a file."""

    path: InputFile = Field(description="The file to read")
    format: Literal["bytes", "cf32", "f32", "ci16", "npy", "wav", "sigmf", "csv", "mat"] | None = Field(
        None, description="By default the extension says, and an unknown one means bytes"
    )
    sample_rate: Annotated[Hertz, Field(gt=0)] | None = Field(None, description="In place of the file's own rate")
    centre_frequency: Annotated[Hertz, Field(ge=0, lt=1e13)] | None = Field(
        None, description="The frequency at 0 Hz of a complex recording, in place of the file's own"
    )
    channel: int | str | None = Field(
        None, description="Which of several channels: a number from 1, a CSV heading, or iq to make two into one"
    )
    variable: str | None = Field(None, description="Which variable of a .mat file")

    @field_validator("channel")
    @classmethod
    def _read_channel(cls, channel: int | str | None) -> int | str | None:
        if isinstance(channel, int) and channel < 1:
            raise ValueError("channels are counted from 1")
        return "iq" if str(channel).lower() == "iq" else channel

    @property
    def _format(self) -> str:
        return self.format or format_of(self.path)

    def data_files(self) -> Iterable[Path]:
        return sigmf_inputs(self.path) if self._format == "sigmf" else [self.path]

    def _open(self, frame: int | None = None) -> Recording:
        if not self.path.is_file():
            raise ValueError(f"{self.path} is a pipe or a device. Save its data to a file first")
        if self.variable and self._format != "mat":
            raise ValueError(f"variable is for mat files, and this is read as {self._format}")
        stamp = tuple((stat.st_mtime_ns, stat.st_size) for stat in map(Path.stat, self.data_files()))
        recording = _read(self.path, self._format, self.channel, self.variable, frame, bool(self.sample_rate), stamp)
        if recording.damage:
            if self.tail != "drop":
                hint = f"Check that its format is {self._format}, or give the block `tail: drop` to read what is whole."
                raise InputError(f"this recording {recording.damage}.", Where(recording.path), hint)
            self.warn(f"{recording.path.name} {recording.damage}.")
        if self._format == "wav" and self.channel is None and recording.channels == 2:
            self.warn(f"the two channels of {self.path.name} are read as I and Q. Give channel: iq, 1 or 2 to choose.")
        if self.sample_rate and recording.sample_rate and abs(self.sample_rate / recording.sample_rate - 1) > 1e-6:
            self.warn(
                f"{self.path.name} says that it has {recording.sample_rate:.9g} samples a second, but it is taken to "
                f"have {self.sample_rate:.9g}. To change a recording's rate, use a Resampler."
            )
        for doubt in recording.doubts:
            self.warn(f"in {self.path.name}, {doubt}.")
        return recording

    def _centre_of(self, recording: Recording) -> float | None:
        """The frequency on the line that a complex recording's 0 Hz stands for, if that is known."""
        if recording.is_complex:
            return recording.centre_frequency if self.centre_frequency is None else self.centre_frequency
        if self.centre_frequency:
            raise ValueError(f"centre_frequency is for complex baseband, but {self.path.name} is real")
        if recording.centre_frequency and self.centre_frequency is None:
            self.warn(
                f"{self.path.name} gives a frequency of {hertz_text(recording.centre_frequency)}, but its samples are "
                "real, so they are taken to start at 0 Hz. Give centre_frequency: 0 if that is right."
            )
        return None


@functools.lru_cache(maxsize=4)
def _read(
    path: Path,
    form: str,
    channel: int | str | None,
    variable: str | None,
    frame: int | None,
    has_rate: bool,
    _stamp: object,  # so that a file that has changed is read again
) -> Recording:
    if form == "csv":
        return read_scope_csv(path, channel, has_rate)
    if form == "mat":
        recording = read_mat(path, variable, has_rate)
    elif form == "npy":
        recording = read_npy(path, frame, channel)
    elif form == "wav":
        recording = read_wav(path)
        channel = channel or ("iq" if recording.channels == 2 else None)
    elif form == "sigmf":
        recording = read_sigmf(path)
    else:
        recording = _read_raw(path, form)
    return _one_channel(recording, channel)


def _read_raw(path: Path, form: str) -> Recording:
    with opened(path) as file:
        head = file.read(12)
    for signature, other in _SIGNATURES.items():
        if form != "bytes" and head.startswith(signature) and (other != "wav" or head.endswith(b"WAVE")):
            raise InputError(
                f"this file has a header, so it is not raw {form}.", Where(path), f"Give `format: {other}`."
            )
    return Recording.in_file(path, RAW[form])


def _one_channel(recording: Recording, channel: int | str | None) -> Recording:
    channels, width = recording.channels, 2 if recording.coding.is_complex else 1
    if (channel is None and channels == 1) or (channel == "iq" and channels * width == 2):
        return recording
    if isinstance(channel, int) and channel <= channels:
        return dataclasses.replace(recording, chosen=slice((channel - 1) * width, channel * width))
    cause = f"this recording has {channels} channel{'s' * (channels > 1)}"
    hint = f"Give channel: a number from 1 to {channels}{', or iq' if (channels, width) == (2, 1) else ''}."
    raise InputError(f"{cause}, and none is {channel!r}." if channel else f"{cause}.", Where(recording.path), hint)
