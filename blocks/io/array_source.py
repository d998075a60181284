"""Feed an array into a flowgraph."""

import hashlib
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from plcflow import Array, Bits, Block, Bytes, Flags, Hertz, Kind, Llrs, Samples, Stream, Values

from .survey import Survey, pieces_of

__all__ = ["ArraySource"]

_KINDS = {"samples": Samples, "llrs": Llrs, "bytes": Bytes, "bits": Bits, "flags": Flags, "values": Values}
_TOPS = {Bits: 1, Flags: 1, Bytes: 255}
_MOST_SURVEYED = 1 << 22


class _Data:
    """A private copy of an array. Its text holds a digest, which stands for it in results and in a checkpoint's key."""

    def __init__(self, given: Any) -> None:
        try:
            array = np.frombuffer(given, np.uint8) if isinstance(given, bytes | bytearray) else np.asarray(given)
            array = np.array(array, complex if array.dtype.kind == "U" and array.ndim else None, order="C")
        except ValueError:
            raise ValueError("it takes numbers, in rows of equal length") from None
        if array.dtype.kind not in "biufc" or array.ndim not in (1, 2) or not array.size:
            raise ValueError("it takes numbers: a 1-D array, or a 2-D one with a row for each frame")
        if np.ma.is_masked(given) or not np.isfinite(array).all():
            index = int(np.argmax(np.ma.getmaskarray(given if np.ma.is_masked(given) else array) | ~np.isfinite(array)))
            raise ValueError(f"item {index} (counting from 0) is NaN, infinite or masked")
        array.setflags(write=False)
        self.array = array
        self._text = (
            f"{' x '.join(map(str, array.shape))} {array.dtype}, SHA-256 {hashlib.sha256(array.data).hexdigest()[:16]}"
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.array, dtype) if copy else np.asarray(self.array, dtype)

    def __repr__(self) -> str:
        return self._text


def _data(given: Any) -> _Data:
    return given if isinstance(given, _Data) else _Data(given)


class ArraySource(Block):
    """Give the items of an array once, from start to end.

    Output `out`: continuous for a 1-D array, and a frame for each row of a 2-D one. Unless `kind` says, the items are
    of the first kind that suits both them and the blocks that they feed: bits for booleans and for whole numbers that
    are all 0 or 1, bytes for other uint8, and else samples. The stream's power is that of the array, so that `snr_db`
    works downstream.

    >>> run_block(ArraySource(data=np.array([1 + 2j, 3 - 4j]))).tolist()
    [(1+2j), (3-4j)]
    >>> run_block([ArraySource(data=[[0, 1], [1, 1]]), Mapper(modulation="bpsk")]).real.tolist()
    [[1.0, -1.0], [-1.0, -1.0]]
    """

    data: Annotated[np.ndarray[Any, Any], PlainValidator(_data), WithJsonSchema({"type": "array"})] = Field(
        description="The items: a numpy array, a list or bytes"
    )
    frame: int | None = Field(None, ge=1, le=1 << 26, description="Items in a frame, in place of the array's own rows")
    kind: Literal["samples", "llrs", "bytes", "bits", "flags", "values"] | None = Field(
        None, description="What the items are"
    )
    sample_rate: Hertz | None = Field(None, gt=0, le=1e12, description="Items a second")
    info_bits: float | None = Field(
        None, gt=0, le=1e6, description="Information bits an item, for Eb/N0; by default 1 for bits and 8 for bytes"
    )

    outputs = {"out": Samples | Llrs | Bytes | Bits | Flags | Values}

    def configure(self) -> Stream:
        array = np.asarray(self.data)
        kind = _KINDS[self.kind] if self.kind else self._likely_kind(array)
        if not _suits(array, kind):
            allowed = f"whole numbers from 0 to {_TOPS[kind]}" if kind in _TOPS else "real"
            raise ValueError(f"{kind} are {allowed}, but not all of the data are")
        frame = self.frame or (array.shape[1] if array.ndim == 2 else None)
        dtype: Any = np.complex64 if array.dtype.kind == "c" else None
        if kind == Values and not dtype:
            dtype = array.dtype if array.dtype in kind.dtypes else np.float64 if array.dtype.kind == "f" else np.int64
        stream = Stream(kind, dtype, frame, self.sample_rate, self.info_bits or {Bits: 1.0, Bytes: 8.0}.get(kind))
        with np.errstate(over="ignore"):
            items = self._whole_frames(array.reshape(-1).astype(stream.dtype, copy=False), stream)
        if not np.isfinite(items).all():
            raise ValueError(f"item {np.argmin(np.isfinite(items))} (counting from 0) is too large for {stream.dtype}")
        items.setflags(write=False)
        self._items = items.reshape(-1, frame) if frame else items
        if kind != Samples:
            return stream
        survey = Survey()
        for piece in pieces_of(lambda start, count: items[start : start + count], len(items), _MOST_SURVEYED):
            survey.add(piece)
        return stream.replace(power=float(np.mean(np.abs(items).astype(float) ** 2)), spectrum=survey.spectrum)

    def _likely_kind(self, array: Array) -> Kind:
        by_dtype = {"f": [Samples, Llrs, Values], "c": [Samples, Values], "b": [Bits, Flags]}
        likely = by_dtype.get(array.dtype.kind) or [Bits, *[Bytes] * (array.dtype == np.uint8), Samples, Values]
        kinds = [kind for kind in (*likely, *_KINDS.values()) if _suits(array, kind)]
        readers = [[port.optional for port in block.inputs.values()] for block in self.read_by("out")]
        taken = (kind for kind in kinds if all(any(port.accepts(kind) for port in ports) for ports in readers))
        return next(taken, kinds[0])

    def _whole_frames(self, items: Array, stream: Stream) -> Array:
        spare = len(items) % (stream.frame or 1)
        if spare and (self.tail == "error" or (self.tail == "drop" and spare == len(items))):
            raise ValueError(
                f"the data have {spare} {stream.kind} left over, which fill no frame of {stream.frame}. "
                "Give `tail: pad` or `tail: drop`"
            )
        if spare and self.tail == "pad":
            return np.pad(items, (0, (stream.frame or 1) - spare))
        return items[: len(items) - spare]

    def work(self, count: int) -> Iterator[Array]:
        for start in range(0, len(self._items), count):
            yield self._items[start : start + count]


def _suits(array: Array, kind: Kind) -> bool:
    if array.dtype.kind == "c":
        return kind in (Samples, Values)
    if kind not in _TOPS:
        return True
    return bool(array.min() >= 0 and array.max() <= _TOPS[kind] and (array.dtype.kind != "f" or not (array % 1).any()))
