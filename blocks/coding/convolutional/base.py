"""The parameters and framing that the encoder and every decoder of a convolutional code share."""

from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from plcflow import Bits, Block, Stream

from ..trellis import parse_polynomial
from .code import ConvCode
from .ring import Ring


def _polynomial(text: Any) -> Any:
    parse_polynomial(text)
    return text


def _puncture_row(row: Any) -> Any:
    if isinstance(row, list | tuple):
        return "".join(str(int(digit) if isinstance(digit, bool) else digit) for digit in row)
    if not isinstance(row, str):
        raise ValueError(f'write each row as text such as "101", or as a list such as [1, 0, 1], not as {row!r}')
    return row


#: Octal such as 171, or a sum such as 1+D+D^3. A number in YAML is read as it was written.
Polynomial = Annotated[str, BeforeValidator(_polynomial), WithJsonSchema({"type": ["string", "integer"]})]
PunctureRow = Annotated[str, BeforeValidator(_puncture_row), WithJsonSchema({"type": ["string", "integer", "array"]})]

_shared_code = lru_cache(maxsize=64)(ConvCode)
_shared_ring = lru_cache(maxsize=8)(Ring)


class ConvCodeBlock(Block):
    """A block that is given a convolutional code."""

    generators: list[Polynomial] = Field(
        description="One polynomial for each output: octal with the top bit on the newest input, or text like 1+D+D^3"
    )
    feedback: Polynomial | None = Field(
        default=None, description="Makes the code recursive. A generator equal to it gives a systematic output"
    )
    terminated: bool = Field(default=True, description="End each frame with a tail that returns the state to zero")
    puncture: list[PunctureRow] | None = Field(
        default=None, description="A row of 0 and 1 for each generator, such as [101, 110]; 1 is sent"
    )
    frame_bits: int | None = Field(
        default=None,
        ge=1,
        le=1 << 24,
        description="Data bits in a frame. By default the encoder keeps its input's frames",
    )
    tail_biting: bool = Field(default=False, description="Start each frame in the state that it ends in, with no tail")

    @model_validator(mode="after")
    def _check_code(self) -> Self:
        _ = self.code
        return self

    @property
    def code(self) -> ConvCode:
        has_tail = self.terminated and not self.tail_biting
        return _shared_code(tuple(self.generators), self.feedback, has_tail, self._rows())

    def _rows(self) -> tuple[str, ...] | None:
        return None if self.puncture is None else tuple(self.puncture)

    def _ring(self, data_bits: int) -> Ring | None:
        """The tail-biting code on such frames, if it is one."""
        if not (self.tail_biting and self.code.trellis.memory):
            return None
        return _shared_ring(tuple(self.generators), self.feedback, self._rows(), data_bits)

    def data_bits(self) -> int | None:
        """The data bits in a frame, once that is known."""
        return self.frame_bits


class ConvDecoderBlock(ConvCodeBlock):
    """A block whose first input is the LLRs of whole codewords."""

    def needs(self, llrs: Stream, *others: Stream | None) -> Any:
        bits = self.frame_bits or (self.like.data_bits() if isinstance(self.like, ConvCodeBlock) else None)
        if bits:
            return self.code.coded_bits(bits)
        if llrs.frame is None:
            raise ValueError("its input is continuous, so give it frame_bits, or like: the encoder")
        return llrs.frame

    def data_bits(self) -> int | None:
        return self.code.data_bits(self.input_streams[0].frame) if self.input_streams else self.frame_bits

    def data_stream(self, llrs: Stream) -> Stream:
        """The description of the decoded bits."""
        bits = self.code.data_bits(llrs.frame or 0)
        self._ring(bits)  # refuses a length that cannot be
        return llrs.resized(bits).to(Bits)
