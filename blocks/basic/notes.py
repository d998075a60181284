"""What one library block tells a later one through `Stream.notes`: each note is declared once, with its type."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from plcflow import Array, Stream

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Note(Generic[_Value]):
    """One entry of `Stream.notes`. A record is a NamedTuple, so that descriptions compare field by field."""

    key: str

    def of(self, stream: Stream) -> _Value | None:
        """What this stream says, if anything."""
        return stream.notes.get(self.key)

    def of_each_sender(self, stream: Stream) -> list[_Value]:
        """What it says, and then what the signals that were added to it said."""
        everyone = (stream.notes, *(SUMMED.of(stream) or ()))
        return [notes[self.key] for notes in everyone if notes.get(self.key) is not None]

    def on(self, stream: Stream, value: _Value | None) -> Stream:
        """The stream with this note. None withdraws it."""
        return stream.noted(**{self.key: value})

    def was_on(self, stream: Stream) -> bool:
        """Whether it was ever noted, even if it has been withdrawn since."""
        return self.key in stream.notes


#: The frequency on the line, in Hz, that a complex stream's 0 Hz stands for. Users' blocks use its key too.
CENTRE_FREQUENCY = Note[float]("centre_frequency")
#: The notes of the other senders' signals in a sum.
SUMMED = Note[tuple[Mapping[str, Any], ...]]("summed")
#: Which carriers are this user's, of a loading that several share.
OCCUPIED = Note[Array]("occupied")
#: The bits in each byte, after a PackBits that makes them of fewer than eight.
BYTE_WIDTH = Note[int]("byte_width")
#: For the framework, which sizes batches by it: the items that divide every packet's length, those in a round of all
#: lengths and fields (on average, if they are drawn), and whether the lengths are drawn.
PACKET_ROUND = Note[tuple[int, int, bool]]("packet_round")
#: The LLRs that a Demapper made of each symbol.
SYMBOL_BITS = Note[float]("symbol_bits")
#: The lowest sample rate that a resampled stream has had. It has nothing above half of that.
LOWEST_RATE = Note[float]("lowest_rate")
