"""SigMF recordings: a pair of files, or an archive of the two. The sigmf library checks and writes the metadata."""

import contextlib
import dataclasses
import hashlib
import io
import itertools
import json
import re
import tarfile
import warnings
from pathlib import Path
from typing import Any, BinaryIO

from plcflow import InputError, Where, read_text

from .frequency_sweep import hertz_text
from .recording import Coding, Recording, opened

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MAX_META_BYTES = 64 << 20


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The metadata file and the data file that a path stands for."""
    stem = path.stem if path.suffix.lower() in (META, DATA, ARCHIVE) else path.name
    meta, data = (path if path.suffix.lower() == end else path.with_name(stem + end) for end in (META, DATA))
    return meta, data


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ARCHIVE


def sigmf_inputs(path: Path) -> list[Path]:
    """Every file that reading `path` opens."""
    if is_archive(path):
        return [path]
    meta, data = sigmf_pair(path)
    with contextlib.suppress(InputError):
        data = _dataset(meta, _parsed(read_text(meta, _MAX_META_BYTES), meta))
    return [each for each in dict.fromkeys([path, meta, data]) if each.is_file()]


def read_sigmf(path: Path) -> Recording:
    if is_archive(path):
        meta, data = path, path
        text, start, size = _archived(path)
        metadata = _parsed(text, meta)
    else:
        meta = sigmf_pair(path)[0]
        if not meta.is_file():
            raise InputError(f"this recording's metadata, {meta.name}, is missing.", Where(path))
        metadata = _parsed(read_text(meta, _MAX_META_BYTES), meta)
        data = _dataset(meta, metadata)
        if not data.is_file():
            raise InputError(f"this recording's data, {data.name}, is missing.", Where(meta))
        start, size = 0, data.stat().st_size
    _validate(metadata, meta)
    recording = _located(metadata, meta, data, start, size)
    expected = metadata["global"].get("core:sha512")
    if expected and not recording.damage and _sha512(data, start, size) != expected.lower():
        hint = "The data is damaged or was changed. If that is meant, take core:sha512 out of the metadata."
        raise InputError("the data does not match the checksum in its metadata.", Where(data), hint)
    return recording


def _parsed(text: str, meta: Path) -> dict[str, Any]:
    try:
        metadata = json.loads(text, parse_constant=str)
    except (ValueError, RecursionError) as error:
        line, cause = getattr(error, "lineno", 1), getattr(error, "msg", "it is too deeply nested or too long")
        raise InputError(f"this SigMF metadata is not valid JSON: {cause}.", Where(meta, line)) from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError('this is not SigMF metadata: it has no "global" object.', Where(meta, 1))
    return metadata


def _dataset(meta: Path, metadata: dict[str, Any]) -> Path:
    name = metadata["global"].get("core:dataset")
    if name is None:
        return sigmf_pair(meta)[1]
    if not isinstance(name, str) or not re.fullmatch(r"[^/\\\0]{1,200}", name) or not name.strip("."):
        raise InputError("core:dataset must be the name of a file beside the metadata.", Where(meta))
    return meta.with_name(name)


def _validate(metadata: dict[str, Any], meta: Path) -> None:
    """Check the parts that say how to read the samples. A fault in an annotation is no reason to refuse them."""
    import sigmf

    def needed(section: Any, names: str) -> Any:
        keys = [f"core:{name}" for name in names.split()]
        return {key: section[key] for key in keys if key in section} if isinstance(section, dict) else section

    captures = metadata.setdefault("captures", [])
    essential = {
        "global": needed(metadata["global"], "datatype sample_rate num_channels trailing_bytes offset sha512")
        | {"core:version": sigmf.__specification__},
        "captures": [needed(c, "sample_start header_bytes") for c in captures] if type(captures) is list else captures,
        "annotations": [],
    }
    try:
        sigmf.validate.validate(essential)
    except Exception as error:  # jsonschema's, which is the sigmf library's dependency and not ours
        place = "/".join(map(str, getattr(error, "path", ()))) or "the top"
        cause = str(getattr(error, "message", error))[:200].rstrip(".")
        raise InputError(f"this SigMF metadata is not valid at {place}: {cause}.", Where(meta)) from None


def _located(metadata: dict[str, Any], meta: Path, data: Path, start: int, size: int) -> Recording:
    """Find the run of samples after each capture's header."""
    top = metadata["global"]
    datatype = re.fullmatch(r"([cr])(?:([iu]8)(?:_[lb]e)?|(f32|f64|[iu]16|[iu]32)_([lb])e)", top["core:datatype"])
    if not datatype:
        hint = "It is written like cf32_le, ri16_be or cu8."
        raise InputError(f"core:datatype {top['core:datatype'][:40]!r} is not a SigMF data type.", Where(meta), hint)
    number = datatype[2] or datatype[3]
    coding = Coding.normalized(
        f"{'>' if datatype[4] == 'b' else '<'}{number[0]}{int(number[1:]) // 8}", datatype[1] == "c"
    )
    channels = int(top.get("core:num_channels", 1))
    end = start + size - int(top.get("core:trailing_bytes", 0))
    starts = [int(capture["core:sample_start"]) for capture in metadata["captures"]]
    # Indices count from core:offset, though some programs count from the start of the file regardless.
    offset = int(top.get("core:offset", 0))
    done = offset if starts and starts[0] >= offset else 0
    runs = []
    frequencies: list[Any] = []
    for first, capture in zip(starts, metadata["captures"], strict=True):
        place = start + (first - done) * coding.size * channels
        if place >= end and (first > done or frequencies):  # the specification says to ignore captures beyond the data
            break
        runs.append((start, first - done))
        frequencies.append(capture.get("core:frequency"))
        start, done = place + int(capture.get("core:header_bytes", 0)), first
    if start > end:
        raise InputError("the data is shorter than the headers and trailer in its metadata.", Where(data))
    last = Recording.in_file(data, coding, start, end - start, channels, sample_rate=top.get("core:sample_rate"))
    centre, doubts = _centre([each for each in frequencies if each is not None])
    return dataclasses.replace(last, runs=(*runs, *last.runs), centre_frequency=centre, doubts=doubts)


def _centre(frequencies: list[Any]) -> tuple[float | None, tuple[str, ...]]:
    """The one frequency of all the captures, or else why there is none."""
    for each in frequencies:
        if type(each) not in (int, float) or not 0 <= each < 1e13:
            return None, (f"core:frequency is ignored, since {each!r:.40} is not a number of hertz from 0 up",)
    if len(set(frequencies)) > 1:
        span = f"from {hertz_text(min(frequencies))} to {hertz_text(max(frequencies))}"
        return None, (f"its captures lie at several frequencies, {span}, so the stream is given no centre frequency",)
    return (float(frequencies[0]) if frequencies else None), ()


def _sha512(path: Path, start: int, size: int) -> str:
    digest = hashlib.sha512()
    with opened(path) as file:
        file.seek(start)
        for done in range(0, size, 1 << 20):
            digest.update(file.read(min(1 << 20, size - done)))
    return digest.hexdigest()


def _archived(path: Path) -> tuple[str, int, int]:
    """An archive's metadata, and the offset and size of its data. Nothing is unpacked."""
    where = Where(path)
    with opened(path) as file:
        try:
            with tarfile.open(fileobj=file, mode="r:") as archive:
                members = [member for member in itertools.islice(archive, 1000) if member.isfile()]
        except tarfile.TarError:
            hint = "If it is compressed, unpack it and name the .sigmf-meta file."
            raise InputError("this is not a SigMF archive, or it is cut short.", where, hint) from None
        metas, datas = ([member for member in members if member.name.endswith(end)] for end in (META, DATA))
        if len(metas) != 1 or len(datas) != 1 or datas[0].issparse() or metas[0].size > _MAX_META_BYTES:
            hint = "Unpack it and name the .sigmf-meta file that you want."
            raise InputError("this archive does not hold exactly one plain recording.", where, hint)
        file.seek(metas[0].offset_data)
        return file.read(metas[0].size).decode("utf-8-sig", "replace"), datas[0].offset_data, datas[0].size


def sigmf_metadata(is_complex: bool, sample_rate: float | None, centre_frequency: float | None, sha512: str) -> bytes:
    """The metadata of one capture of float32 samples."""
    import sigmf

    fields = {
        "core:datatype": "cf32_le" if is_complex else "rf32_le",
        "core:recorder": "plcflow",
        "core:sha512": sha512,
    }
    with warnings.catch_warnings(action="ignore"):
        recording = sigmf.SigMFFile(global_info=fields | ({"core:sample_rate": sample_rate} if sample_rate else {}))
        recording.add_capture(0, {} if centre_frequency is None else {"core:frequency": centre_frequency})
        recording.validate()
        return f"{recording.dumps()}\n".encode()


def write_archive(target: BinaryIO, stem: str, metadata: bytes, data: BinaryIO) -> None:
    size = data.seek(0, io.SEEK_END)
    data.seek(0)
    with tarfile.open(fileobj=target, mode="w", format=tarfile.PAX_FORMAT) as archive:
        for end, content, length in ((DATA, data, size), (META, io.BytesIO(metadata), len(metadata))):
            member = tarfile.TarInfo(f"{stem}/{stem}{end}")
            member.size = length
            archive.addfile(member, content)
