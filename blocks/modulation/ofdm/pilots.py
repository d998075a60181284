"""Known symbols among the data of an OFDM frame."""

import dataclasses
import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Samples, Stream

from ...dsp.periodic import stretch
from .blocks import Bin, OfdmBlock, OfdmModulator
from .pilot_layout import PILOTED, Piloted, PilotLayout, default_pilots

__all__ = ["PilotInserter", "PilotRemover"]

_MAX_FRAME = 1 << 22


class PilotBlock(OfdmBlock):
    """The parameters that say where the pilots lie, beside the modulator's."""

    block_symbols: int = Field(0, ge=0, le=_MAX_FRAME, description="Whole symbols of pilots at the start of a frame")
    block_every: int | None = Field(None, ge=1, description="Symbols of data after which those come again")
    comb: int | None = Field(None, ge=2, description="A pilot on one carrier in so many, in each symbol of data")
    comb_offset: int = Field(0, ge=0, description="The place of the comb's first pilot among the carriers in use")
    comb_shift: Bin = Field(0, description="Carriers by which the comb moves from one symbol of data to the next")
    pilot_carriers: list[Bin] = Field([], description="Or the bins that hold a pilot in each symbol of data")
    pilot_values: Annotated[list[complex], Field(min_length=1)] | None = Field(
        None, description="The pilots in the order of sending, repeated to fill a frame; by default fixed random QPSK"
    )
    boost_db: float = Field(0, ge=-60, le=60, description="The power of a pilot of size 1 over the data's")
    items: int | None = Field(
        None, ge=1, le=_MAX_FRAME, description="Items of data in a frame, if the stream does not say"
    )

    @model_validator(mode="after")
    def _pilots_fit(self) -> Self:
        carriers = self.grid.carriers
        if not (self.block_symbols or self.comb or self.pilot_carriers):
            raise ValueError("there are no pilots: give block_symbols, comb or pilot_carriers")
        if self.comb and self.pilot_carriers:
            raise ValueError("give either comb or pilot_carriers")
        if self.block_every and not self.block_symbols:
            raise ValueError("block_every repeats the block_symbols, and there are none")
        if not self.comb and (self.comb_offset or self.comb_shift):
            raise ValueError("comb_offset and comb_shift need a comb")
        if self.comb and self.comb > carriers:
            raise ValueError(f"a comb of one pilot in {self.comb} does not fit {carriers} carriers")
        if self.comb_offset >= carriers:
            raise ValueError(f"comb_offset is {self.comb_offset}, but the carriers in use are 0 to {carriers - 1}")
        if len(self._comb()) == carriers:
            raise ValueError(f"pilot_carriers takes all {carriers} carriers, and leaves none for data")
        for value in self.pilot_values or ():
            if not 1e-6 <= abs(value) <= 1e6:
                raise ValueError(f"a pilot's size must be between 1e-6 and 1e6, and pilot_values has {value}")
        return self

    def _comb(self) -> Array:
        """The places of the pilots in the first symbol of data."""
        grid = self.grid
        if self.comb:
            return np.arange(0, grid.carriers, self.comb) + self.comb_offset
        places = {number: place for place, number in enumerate(grid.bins.tolist())}
        found: set[int] = set()
        for given in self.pilot_carriers:
            place = places.get(given + grid.size if given < 0 and not grid.real else given)
            if place is None or place in found:
                fault = "is not among the carriers in use" if place is None else "is there twice"
                raise ValueError(f"bin {given} of pilot_carriers {fault}")
            found.add(place)
        return np.array(sorted(found), int)

    def _layout_for(self, items: int) -> PilotLayout:
        grid, comb = self.grid, self._comb()
        count = -(-items // (grid.carriers - len(comb)))
        every = min(self.block_every or count, count)
        symbols = count + self.block_symbols * -(-count // every)
        if symbols * grid.carriers > _MAX_FRAME:
            raise ValueError(f"with its pilots a frame is {symbols * grid.carriers} items; the most is {_MAX_FRAME}")
        is_pilot, index = np.ones((symbols, grid.carriers), bool), np.arange(count)
        rows = index + self.block_symbols * (index // every + 1)
        is_pilot[rows] = False
        is_pilot[rows[:, None], (comb + self.comb_shift * index[:, None]) % grid.carriers] = True
        values = default_pilots() if self.pilot_values is None else np.array(self.pilot_values)
        return PilotLayout(grid, is_pilot, values * 10 ** (self.boost_db / 20), items)


class PilotInserter(PilotBlock):
    """Put known pilots among the items that go to an OfdmModulator, whose parameters it takes through `like`.

    Block pilots are whole symbols. Comb pilots lie in each symbol of data: in the t-th, with A carriers in use,

        pilot i is on carrier (comb_offset + comb·i + comb_shift·t) mod A,   for i below ceil(A / comb)

    The two kinds can be used together. The data fill the other places in order, and fixed filler completes the last
    symbol. Pilots and filler count in Eb. Pilots that do not fit the carriers are refused.

    Ports: `in` is samples, (frames, n). `out` is complex, (frames, symbols · carriers).

    >>> pilots = PilotInserter(fft_size=4, block_symbols=1, comb=4, comb_shift=1, pilot_values=[9])
    >>> run_block(pilots, [[1.0, 2, 3, 4, 5, 6]]).real.reshape(3, 4).tolist()
    [[9.0, 9.0, 9.0, 9.0], [9.0, 1.0, 2.0, 3.0], [4.0, 9.0, 5.0, 6.0]]
    """

    def relies_on(self, data: Stream) -> Literal["power"]:
        return "power"

    def needs(self, data: Stream) -> int:
        self._runs_on, frame = data.frame is None, self.items or data.frame
        if not frame:
            raise ValueError("its input is continuous. Give items, the number that go into one frame")
        return frame

    def configure(self, data: Stream) -> Stream:
        for reader in self.read_by("out"):
            if isinstance(reader, OfdmModulator) and not np.array_equal(reader.grid.bins, self.grid.bins):
                raise ValueError("its carriers differ from the modulator's; `like` takes them from there")
        self._layout = layout = self._layout_for(data.frame or 1)
        power, gains = 1.0 if data.power is None else data.power, data.item_gains()
        is_loaded = bool(np.any(gains != gains[0]))
        known = layout.pilots.reshape(-1).copy()
        known[layout.filler] = stretch(default_pilots()[::-1], 0, len(layout.filler))
        # A gain before this block is on the pilots too, so that a receiver finds it as a part of the channel.
        common = math.sqrt(np.mean(np.abs(gains) ** 2)) if is_loaded else gains[0]
        self._known = (known * math.sqrt(power) * (np.sign(common) or 1)).astype(np.complex64)

        shares = layout.spread(gains, np.abs(known).round(12) * common)
        sent = power * (layout.items + float(np.sum(np.abs(known) ** 2))) / layout.size
        out = data.to(Samples, np.complex64, power=None if data.power is None else sent).resized(layout.size)
        profiles = [layout.spread(np.ones(1) if n.profile is None else n.profile, 0 * known.real) for n in data.noise]
        noise = [dataclasses.replace(n, profile=profile) for n, profile in zip(data.noise, profiles, strict=True)]
        out = out.replace(gains=None if np.all(shares == 1) else shares, noise=tuple(noise))
        # Pilots of one's own may crowd their energy into the prefix, or out of it.
        if self.pilot_values is not None or (data.response is not None and len(data.response) > 1):
            out = out.assumed()
        return PILOTED.on(out, Piloted(layout, self._runs_on, is_loaded))

    def work(self, data: Array) -> Array:
        frames = np.tile(self._known, (len(data), 1))
        frames[:, self._layout.data] = data
        return frames


class PilotReader(PilotBlock):
    """A block that takes the frames of a PilotInserter from an OfdmDemodulator."""

    def needs(self, frames: Stream) -> int:
        noted = PILOTED.of_each_sender(frames)
        self._sent = next((each for each in noted if each.layout == self._layout_for(each.layout.items)), None)
        if noted and not self._sent:
            self.warn("its carriers or pilots differ from the PilotInserter's; `like` takes them from there")
        sent = self._sent or next(iter(noted), None)
        self._layout = self._layout_for(self.items or (sent.layout.items if sent else self._room_in(frames.frame)))
        return self._layout.size

    def _room_in(self, frame: int | None) -> int:
        """The items of data that a frame of this length holds."""
        carriers = self.grid.carriers
        symbols, rest = divmod(frame or 0, carriers)
        repeats, last = divmod(symbols, self.block_symbols + (self.block_every or symbols) or 1)
        if rest or not symbols or 0 < last <= self.block_symbols:
            found = f"frames of {frame}" if frame else "no frames"
            raise ValueError(f"its input has {found}, which its pilots do not fit. Give items, the data in a frame")
        return (symbols - self.block_symbols * (repeats + (last > 0))) * (carriers - len(self._comb()))

    def _check_carriers(self, frames: Stream) -> None:
        if not frames.is_complex:
            raise ValueError("it takes the complex carriers that an OfdmDemodulator gives, and these samples are real")
        if frames.response is not None and np.count_nonzero(frames.response) > 1:
            raise ValueError("it takes carriers, and its input has passed a filter. Put OfdmDemodulator before it")

    def _data_of(self, frames: Stream) -> Stream:
        self._check_carriers(frames)
        data = PILOTED.on(self._layout.described_data(frames), None)
        return data.replace(frame=None) if self._sent and self._sent.runs_on else data

    def _data_in(self, frames: Array, places: Array | None = None) -> Array:
        data = np.take(frames.reshape(len(frames), -1), self._layout.data if places is None else places, axis=1)
        return data if self.output_streams[0].frame else data.reshape(-1)


class PilotRemover(PilotReader):
    """Take out the pilots and the filler of the PilotInserter that it is `like`, and restore that block's frames.

    The gain and the noise on each item stay in the description, so an equalizer after it has ideal knowledge.
    `ChannelEstimator` takes its place in a receiver that has none.

    Ports: `in` is complex, (frames, symbols · carriers). `out` is (frames, n).

    >>> run_block(PilotRemover(fft_size=4, comb=2), [[9j, 1, 9j, 2, 9j, 3, 9j, 4]]).real.tolist()
    [[1.0, 2.0, 3.0, 4.0]]
    """

    def configure(self, frames: Stream) -> Stream:
        return self._data_of(frames)

    def work(self, frames: Array) -> Array:
        return self._data_in(frames)
