"""Puncturing and shortening, around any encoder and decoder."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from plcflow import Array, Bits, Bytes, Flags, Llrs, Stream

from .permutation import MAX_SIZE
from .selection import KNOWN, Combination, Selection, check_length

__all__ = ["Depuncturer", "InsertZeros", "Puncturer", "RemoveZeros"]


def _ends(span: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[-–]\s*([0-9]{1,9})\s*)?", span)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise ValueError(f"write a place, counted from 0, or a range such as 0-95, not {span!r}")
    return int(match[1]), int(match[2] or match[1])


def _span(given: Any) -> str:
    _ends(str(given))
    return str(given)


def _joined(given: Any) -> Any:
    return (
        "".join(map(str, given)) if isinstance(given, list | tuple) and all(len(str(d)) == 1 for d in given) else given
    )


def _pattern(text: str) -> str:
    if set(text) - {"0", "1"} or "1" not in text:
        raise ValueError(f"a pattern is made of 0 and 1, with at least one 1, such as 1110, not {text!r}")
    return text


_Span = Annotated[str, BeforeValidator(_span), WithJsonSchema({"type": ["string", "integer"]})]
#: Digits such as 1110, or a list of them.
Pattern = Annotated[
    str, BeforeValidator(_joined), AfterValidator(_pattern), WithJsonSchema({"type": ["string", "integer", "array"]})
]


def repeated(pattern: str, size: int) -> Array:
    """Whether each of so many items is sent."""
    return np.tile(np.frombuffer(pattern.encode(), np.uint8) == ord("1"), -(-size // len(pattern)))[:size]


def _marked(spans: list[str], size: int, name: str) -> Array:
    marks = np.zeros(size, bool)
    for first, last in map(_ends, spans):
        if last >= size:
            raise ValueError(f"{name} names place {last}, but a frame has the places 0 to {size - 1}")
        marks[first : last + 1] = True
    return marks


class Puncturer(Selection):
    """Leave out some items of each codeword, to raise the rate of any code or to shorten it.

    The receiver knows nothing of a punctured item. It knows that a shortened one is zero, because InsertZeros put it
    before a systematic encoder; one that is not zero is an error. Eb/N0 counts only what is sent.

    `in` and `out` are bits, bytes or LLRs. The pattern starts anew with each frame.

    >>> run_block(Puncturer(pattern="110", shortened=[0]), [[0, 1, 1, 0, 1, 0]]).tolist()
    [[1, 0, 1]]
    """

    pattern: Pattern | None = Field(None, description="Repeats along the frame, such as 1110; 1 is sent")
    punctured: list[_Span] = Field([], description="Places that are not sent, from 0, and ranges such as 0-95")
    shortened: list[_Span] = Field([], description="Places that are not sent because they are always zero")

    @model_validator(mode="after")
    def _has_a_rule(self) -> Self:
        if not (self.pattern or self.punctured or self.shortened):
            raise ValueError("give a pattern, or the places that are punctured or shortened")
        return self

    def _least_size(self) -> int | None:
        return None if self.punctured or self.shortened else len(self.pattern or "1")

    def places(self, size: int) -> Array:
        self._zeros = _marked(self.shortened, size, "shortened")
        self._lost = (_marked(self.punctured, size, "punctured") | ~repeated(self.pattern or "1", size)) & ~self._zeros
        return np.flatnonzero(~self._lost & ~self._zeros)

    def work(self, x: Array) -> Any:
        if self.shortened and x.dtype == np.uint8 and x[:, self._zeros].any():
            place = np.flatnonzero(x.any(axis=0) & self._zeros)[0]
            raise ValueError(
                f"place {place} is shortened, but it is not zero. Name the places where the encoder puts the zeros "
                "of InsertZeros, or list it under punctured"
            )
        return super().work(x)


class Depuncturer(Combination, Puncturer):
    """Undo a Puncturer, so that the decoder gets whole codewords. Name it in `like`.

    A punctured bit gets an LLR of 0, and a shortened one a huge LLR. Among bits or bytes both become 0, and `erased`
    flags the punctured ones, for the `erasures` of a Reed-Solomon decoder.

    `in` and `out` are LLRs, bits or bytes. `erased` has the shape of `out`.

    >>> llrs, erased = run_block(Depuncturer(pattern="110", size=6), [[1.5, -2, 3, 4]])
    >>> llrs.tolist()
    [[1.5, -2.0, 0.0, 3.0, 4.0, 0.0]]
    """

    inputs = {"in": Llrs | Bits | Bytes}
    outputs = {"out": Llrs | Bits | Bytes, "erased": Flags}

    def original_size(self, sent: int) -> int | None:
        if self.pattern:  # a frame may end anywhere among the items that are left out, unless it is whole patterns
            periods, rest = divmod(sent, self.pattern.count("1"))
            return None if rest or not self._least_size() else periods * len(self.pattern)
        spans = self.punctured + self.shortened
        reach = max(last for _, last in map(_ends, spans)) + 1
        check_length(reach)
        return sent + int(_marked(spans, reach, "").sum())

    def configure(self, x: Stream) -> tuple[Stream, Stream]:  # type: ignore[override]
        if x.kind != Llrs and self._lost.any() and not self.connected("erased"):
            self.warn(
                f"punctured {x.kind} become zeros, which a decoder takes as received. Connect erased, or use LLRs"
            )
        restored = super().configure(x)
        return restored, restored.to(Flags)

    def work(self, x: Array) -> Any:
        out = super().work(x)
        if self.shortened and x.dtype == np.float32:
            out[:, self._zeros] = KNOWN
        return out, np.tile(self._lost, len(x)).reshape(out.shape) if self.connected("erased") else None


class InsertZeros(Selection):
    """Lengthen each frame with zeros: to shorten a code, or to fill whole symbols.

    Give one of `count`, `length` and `multiple`. The zeros carry no information, so Eb/N0 counts any that are sent.

    `in` and `out` are bits, bytes or LLRs, in frames. Among LLRs, a zero is a huge positive one.

    >>> run_block(InsertZeros(multiple=4), [[1, 1, 0, 1, 1]]).tolist()
    [[1, 1, 0, 1, 1, 0, 0, 0]]
    """

    count: int | None = Field(None, ge=0, le=MAX_SIZE, description="How many zeros")
    length: int | None = Field(None, ge=1, le=MAX_SIZE, description="Or as many as make the frame this long")
    multiple: int | None = Field(None, ge=1, le=MAX_SIZE, description="Or as few as make it a multiple of this")
    at: Literal["end", "start"] = Field("end", description="Where in the frame they go")

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        rules = sum(rule is not None for rule in (self.count, self.length, self.multiple))
        if rules != 1 and not (rules == 0 and self.size and isinstance(self, Combination)):
            raise ValueError("give one of count, length and multiple")
        return self

    def _zeros_for(self, size: int) -> int:
        if self.length and self.length < size:
            raise ValueError(f"a length of {self.length} cannot hold a frame of {size}")
        return self.length - size if self.length else -size % self.multiple if self.multiple else self.count or 0

    def places(self, size: int) -> Array:
        zeros = self._zeros_for(size)
        places = np.full(size + zeros, -1)
        places[zeros if self.at == "start" else 0 :][:size] = np.arange(size)
        return places

    def work(self, x: Array) -> Array:
        out = np.full((len(x), len(self._places)), KNOWN if x.dtype == np.float32 else 0, x.dtype)
        out[:, -x.shape[1] if self.at == "start" else 0 :][:, : x.shape[1]] = x
        return out


class RemoveZeros(Combination, InsertZeros):
    """Undo an InsertZeros, whatever its zeros have become. Name it in `like`, or give `count`, or the `size` to keep.

    `in` and `out` are bits, bytes or LLRs, in frames.

    >>> run_block(RemoveZeros(count=2, at="start"), [[0, 1, 1, 0, 1]]).tolist()
    [[1, 0, 1]]
    """

    inputs = {"in": Bits | Bytes | Llrs}
    outputs = {"out": Bits | Bytes | Llrs}

    def original_size(self, sent: int) -> int | None:
        if self.count is not None and self.count >= sent:
            raise ValueError(f"a frame of {sent} leaves nothing after {self.count} zeros")
        return None if self.count is None else sent - self.count

    def needs(self, x: Stream) -> int:
        if self.count is self.length is self.multiple is None:
            if not x.frame or x.frame < (self.size or 0):
                raise ValueError(f"it keeps {self.size} items of each frame, but its input is {x}")
            self._size, self._stays_continuous = self.size or 0, False
            return x.frame
        return super().needs(x)

    def work(self, x: Array) -> Array:
        return x[:, -self._size :] if self.at == "start" else x[:, : self._size]
