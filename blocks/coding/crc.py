"""Cyclic redundancy checks."""

import functools
import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from plcflow import Array, Bits, Block, Bytes, Flags, Stream, simd

from ..basic.bits import item_bits
from ..basic.like import require_like
from .crc_catalogue import SHORT_NAMES, CrcModel, named_crc
from .polynomials import MAX_DEGREE, powers_of

__all__ = ["CrcAppend", "CrcCheck"]

_TOP = MAX_DEGREE  # the register lies at the top of 64 bits, whatever its width
_CATALOGUES_OWN = {"crc-16": "CRC-16/ARC", "crc-32": "CRC-32/ISO-HDLC"}


def _as_text(given: Any) -> Any:
    """A number in YAML arrives as it was written. One from Python has lost its base."""
    return hex(given) if type(given) is int else given


_Word = Annotated[str, BeforeValidator(_as_text), WithJsonSchema({"type": ["string", "integer"]})]


def _number(text: str, name: str) -> int:
    if not re.fullmatch(r"0x[0-9a-f]+|0b[01]+|[0-9]", text.strip().lower()):
        raise ValueError(f"write {name} in hexadecimal with 0x in front, such as 0x1021, not as {text!r}")
    return int(text, 0)


@functools.lru_cache(maxsize=64)
def _tables(model: CrcModel, item_bits: int, little: bool) -> tuple[Array, ...]:
    """What the kernel needs: the constants, the effect of each byte, each byte as it enters, and the check's layout."""
    width, shift = model.width, _TOP - model.width
    polynomial, table = np.uint64(model.polynomial << shift), np.arange(256, dtype=np.uint64) << np.uint64(_TOP - 8)
    for _ in range(8):
        table = table << np.uint64(1) ^ (table >> np.uint64(_TOP - 1)) * polynomial
    entering = np.arange(256, dtype=np.uint8)
    if model.reflect_in:
        entering = np.packbits(np.unpackbits(entering), bitorder="little")
    # The bits of the check in the order that they are sent, and then their places in the register.
    bits = np.arange(width + -width % item_bits)[::-1]
    if little and len(bits) % 8 == 0:
        bits = bits.reshape(-1, 8)[::-1].ravel()
    places = _TOP - 1 - bits if model.reflect_out else shift + bits
    masks = [1 << place if bit < width else 0 for bit, place in zip(bits.tolist(), places.tolist(), strict=True)]
    final = sum(mask for bit, mask in zip(bits.tolist(), masks, strict=True) if model.final_xor >> bit & 1)
    constants = np.array([polynomial, model.initial << shift, final], np.uint64)
    return constants, table, entering, np.array(masks, np.uint64).reshape(-1, item_bits)


@simd.kernel
def _divide(frames: Array, length: int, tables: tuple[Array, ...], checks: Array) -> None:
    """The check of the first `length` items of each frame."""
    (polynomial, initial, final), table, entering, masks = tables[0], tables[1], tables[2], tables[3]
    is_bits = masks.shape[1] == 1
    whole = length // 8 if is_bits else length
    for frame in range(len(frames)):
        register, items = initial, frames[frame]
        for i in range(whole):
            byte = simd.to_bits(simd.reverse(simd.load(items, 8 * i, 8)) != 0) if is_bits else items[i]
            register = register << np.uint64(8) ^ table[register >> np.uint64(_TOP - 8) ^ entering[np.uintp(byte)]]
        for i in range(8 * whole, length if is_bits else 0):
            register = (
                register << np.uint64(1) ^ (register >> np.uint64(_TOP - 1) ^ items[i] & np.uint8(1)) * polynomial
            )
        for i in range(len(masks)):
            item = 0
            for mask in masks[i]:
                item = 2 * item + ((register ^ final) & mask != 0)
            checks[frame, i] = item


class _Crc(Block):
    crc: Literal["crc8", "crc16", "crc24", "crc32"] | str = Field(
        "crc32", description="A short name, or one from the catalogue, such as CRC-32/ISO-HDLC"
    )
    polynomial: _Word | None = Field(None, description="Or your own: x^5+x^2+1, or 0x05 with a width")
    width: int | None = Field(None, ge=1, le=MAX_DEGREE, description="Bits in the check, for a polynomial as a number")
    initial: _Word | None = Field(None, description="The register at the start, such as 0xFFFF")
    final_xor: _Word | None = Field(None, description="Added to the result")
    reflect_in: bool | None = Field(None, description="Take each byte from its least significant bit")
    reflect_out: bool | None = Field(None, description="Reverse the result's bits, before final_xor")
    byte_order: Literal["big", "little"] | None = Field(
        None, description="Send the check's high or low byte first; by default, the low one if it is reflected"
    )

    inputs = {"in": Bits | Bytes}

    @model_validator(mode="wrap")
    @classmethod
    def _has_a_model(cls, given: Any, build: ModelWrapValidatorHandler[Self]) -> Self:
        block = build(given)
        block._model()
        if isinstance(given, dict):
            block._written = str(given.get("crc")).strip().lower()
        return block

    def _model(self) -> CrcModel:
        model = named_crc(self.crc) if self.polynomial is None else self._own_polynomial(self.polynomial)
        if self.width not in (None, model.width):
            raise ValueError(f"width is {self.width}, but {self.polynomial or self.crc} has {model.width} bits")
        changes: dict[str, Any] = {"reflect_in": self.reflect_in, "reflect_out": self.reflect_out}
        for name, text in (("initial", self.initial), ("final_xor", self.final_xor)):
            changes[name] = None if text is None else _number(text, name)
            if (changes[name] or 0) >> model.width:
                raise ValueError(f"{name} is {text}, which does not fit {model.width} bits")
        return model._replace(**{name: value for name, value in changes.items() if value is not None})

    def _own_polynomial(self, text: str) -> CrcModel:
        if self.crc != "crc32":
            raise ValueError("give either a name in crc or a polynomial")
        if "+" in text:
            *powers, width = powers_of(text)
            value = sum(1 << power for power in powers)
        elif self.width is None:
            raise ValueError(f"a number does not show the polynomial's degree, so give width beside {text}")
        else:
            width, value = self.width, _number(text, "polynomial")
        if value >> width > 1:
            raise ValueError(f"the polynomial {text} does not fit {width} bits")
        if not value & 1:
            raise ValueError(
                f"the polynomial {text} lacks the term 1. Write it unreflected, as 0x1021 for x^16+x^12+x^5+1"
            )
        return CrcModel(width, value & (1 << width) - 1)

    def _prepare(self, x: Stream, has_check: bool) -> int:
        """Set up for this kind of item, and return the items of data in a frame."""
        if x.frame is None:
            raise ValueError("a CRC covers a frame, but the input is continuous. Put PadToFrames before it")
        if item_bits(x) not in (1, 8):
            raise ValueError(f"its bytes hold {item_bits(x)} bits each. Put it where the stream is bits")
        model = self._model()
        if other := _CATALOGUES_OWN.get(getattr(self, "_written", "")):
            self.warn(
                f"{self.crc} is {SHORT_NAMES[self.crc]} here. For the catalogue's check of that name, write {other}"
            )
        if self.byte_order == "little" and x.kind == Bits and model.width % 8:
            raise ValueError(f"a check of {model.width} bits has no low byte to send first")
        little = self.byte_order == "little" if self.byte_order else model.reflect_out
        self._tables = _tables(model, item_bits(x), little)
        self._check_items = len(self._tables[-1])
        length = x.frame - has_check * self._check_items
        if length < 1:
            raise ValueError(
                f"a frame of {x.frame} {x.kind} is too short to hold data and a check of {model.width} bits"
            )
        if model.reflect_in and x.kind == Bits and length % 8:
            raise ValueError(
                f"this CRC reflects each byte, and {length} bits are not whole bytes. If the bits are already in the "
                "order of the line, set reflect_in and reflect_out to false"
            )
        return length

    def _checks(self, frames: Array, length: int) -> Array:
        checks = np.empty((len(frames), self._check_items), np.uint8)
        _divide(frames, length, self._tables, checks)
        return checks


class CrcAppend(_Crc):
    """Append a cyclic redundancy check to each frame.

    Name the check, or give its polynomial, for which the other parameters start as 0 and false. Beside a name they
    change that part of it. The short names are CRC-8/SMBUS, CRC-16/CCITT-FALSE, CRC-24/OPENPGP and CRC-32/BZIP2.

    Input `in`: bits or bytes, (frames, k). Output `out`: the same, followed by the check. Bits stand for bytes most
    significant first, so both give the same check, and need not be whole bytes unless `reflect_in` is set. Among
    bytes, zeros in front make the check whole bytes.

    >>> run_block(CrcAppend(crc="crc16"), [list(b"123456789")])[0, 9:].tobytes().hex()
    '29b1'
    >>> run_block(CrcAppend(polynomial="x^3+x+1"), [[1, 1, 0, 1]]).tolist()
    [[1, 1, 0, 1, 0, 0, 1]]
    """

    outputs = {"out": Bits | Bytes}

    def configure(self, x: Stream) -> Stream:
        return x.resized(self._prepare(x, has_check=False) + self._check_items)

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
        return x.resized(self._prepare(x, has_check=True)), x.resized(1).to(Flags)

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
