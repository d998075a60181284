"""What a modulator tells the blocks after it."""

from typing import NamedTuple

from plcflow import Array, Stream

from ..basic.notes import Note
from .ofdm.grid import OfdmGrid


class Mapped(NamedTuple):
    """A mapper's frame."""

    width: int  # bits in a symbol
    bits: int  # in a frame, before it was padded to whole symbols


class OfdmSent(NamedTuple):
    """What an OFDM modulator put on its carriers."""

    grid: OfdmGrid
    items: Stream  # its input, without notes
    runs_on: bool  # whether the symbols are filled without a gap between frames
    powers: Array  # on each carrier


MAPPED = Note[Mapped]("mapped")
OFDM = Note[OfdmSent]("ofdm")
#: The delays, in samples, at which an echo fills a demodulator's window with its own symbol alone.
CLEAR_DELAYS = Note[range]("clear_delays")
