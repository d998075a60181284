"""Where the pilots and the data lie in a frame of OFDM symbols."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from plcflow import Array, Noise, Stream

from ...basic.notes import Note
from ...coding.scrambler import continued
from ...dsp.periodic import stretch
from .grid import OfdmGrid

_MAX_PERIOD = 1 << 24


class Piloted(NamedTuple):
    """What a PilotInserter tells the blocks that take its pilots out."""

    layout: "PilotLayout"
    runs_on: bool  # whether its input was continuous
    is_loaded: bool  # whether the data had uneven gains, which the pilots do not show


PILOTED = Note[Piloted]("piloted")


@functools.cache
def default_pilots() -> Array:
    """QPSK from pairs of bits of the sequence x^15 + x^14 + 1."""
    start = np.array([1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0], np.uint8)
    signs = 1.0 - 2 * continued(start, (14, 15), 2 * ((1 << 15) - 1))[15:]
    return np.asarray((signs[::2] + 1j * signs[1::2]) * 0.5**0.5)


class PilotLayout:
    """`pilots` is (symbols, carriers), and 0 where there is none. The data fill the other places in order."""

    def __init__(self, grid: OfdmGrid, is_pilot: Array, values: Array, items: int) -> None:
        self.grid, self.items, self.symbols, self.size = grid, items, len(is_pilot), is_pilot.size
        self.pilots: Array = np.zeros(is_pilot.shape, complex)
        self.pilots[is_pilot] = stretch(values, 0, int(is_pilot.sum()))
        #: Places in the flat frame: of the data, and of the filler after them.
        self.data, self.filler = np.split(np.flatnonzero(~is_pilot), [items])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PilotLayout):
            return False
        return (self.grid, self.items) == (other.grid, other.items) and np.array_equal(self.pilots, other.pilots)

    def __hash__(self) -> int:
        return hash((self.grid, self.items, self.pilots.tobytes()))

    def described_data(self, frames: Stream) -> Stream:
        """The description of the data alone, from that of whole frames."""
        out = frames.resized(self.items).replace(symbol_items=1.0)
        if frames.gains is not None:
            gains = _shortest(_by_frame(frames.gains, self.size)[:, self.data])
            before, after = (float(np.mean(np.abs(each) ** 2)) for each in (frames.gains, gains))
            out = out.replace(gains=gains, power=frames.power and frames.power * after / before)
        return out.replace(noise=tuple(map(self._noise_on_data, frames.noise)))

    def _noise_on_data(self, noise: Noise) -> Noise:
        if noise.profile is None:
            return noise
        return dataclasses.replace(noise, profile=_shortest(_by_frame(noise.profile, self.size)[:, self.data]))

    def spread(self, period: Array, others: Array) -> Array:
        """A value for each place of whole frames: one that repeats along the data, and `others` elsewhere."""
        on_data = _by_frame(period, self.items)
        frames = np.tile(others.astype(np.result_type(others, period)), (len(on_data), 1))
        frames[:, self.data] = on_data
        return _shortest(frames)


def _by_frame(period: Array, frame: int) -> Array:
    """A sequence that repeats, as the fewest whole frames that do."""
    length = int(np.lcm(len(period), frame))
    if length > max(_MAX_PERIOD, frame):
        raise ValueError(f"gains or noise that repeat every {len(period)} items do not fit frames of {frame}")
    return stretch(period, 0, length).reshape(-1, frame)


def _shortest(frames: Array) -> Array:
    flat = frames.reshape(-1)
    return flat[:1] if np.all(flat == flat[0]) else flat
