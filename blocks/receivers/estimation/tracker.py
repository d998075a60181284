"""Carrier and clock offset, followed over a frame of OFDM symbols."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Mean, Samples, Stream, Values

from ...modulation.constellation import MAX_POINTS, Constellation, Modulation
from .channel import ChannelReader
from .kernels import correct, slicer_for, turn_back
from .offsets import Search

__all__ = ["OffsetTracker"]

_PILOT_STEPS, _DECISION_STEPS = 2, 2


class OffsetTracker(ChannelReader):
    """Find the carrier offset and the clock offset of each OFDM frame, and turn its carriers back.

        y[t, k] = g[k]·x[t, k]·exp(j2π·t·(offset - k·ppm·1e-6)·(fft_size + prefix) / fft_size),   in symbol t and bin k

    It is told nothing, and takes each frame alone, with both offsets constant in it. It finds the most likely pair
    from the pilots of the PilotInserter that it is `like`. Given a `modulation`, it then adds soft decisions on the
    data, over more and more of the frame; so pilots at the frame's start are enough. A real signal has only a clock
    offset. The leak between carriers stays, and is (π·e)² / 3 of the signal for a carrier that is e spacings off.

    Ports: `in` and `out` are complex, (frames, symbols · carriers). `offsets` is (frames, 2): the carrier offset in
    carrier spacings, and how fast the receiver's clock is in ppm. Reports their means, `offset` and `ppm`.

    >>> turning = np.exp(2j * np.pi * 0.05 * np.arange(6))[:, None] * np.ones(16)
    >>> tracker = OffsetTracker(fft_size=16, comb=4, pilot_values=[1])
    >>> steady, offsets = run_block(tracker, turning.reshape(1, -1))
    >>> bool(np.abs(steady - 1).max() < 1e-5), round(float(offsets[0, 0]), 5)
    (True, 0.05)
    """

    modulation: Modulation | None = Field(None, description="The data's constellation; without one, only pilots count")
    points: list[complex] | None = Field(None, max_length=MAX_POINTS, description="Or the mapper's own points")
    max_ppm: float = Field(200, ge=0, le=1e4, description="The largest clock offset to look for; 0 for none")
    max_offset: float = Field(
        0.1, ge=0, le=0.5, description="The largest carrier offset to look for, in carrier spacings; 0 for none"
    )

    outputs = {"out": Samples, "offsets": Values}

    @model_validator(mode="after")
    def _has_at_most_one_constellation(self) -> Self:
        if self.modulation and self.points:
            raise ValueError("give either modulation or your own points")
        _ = self._constellation()
        return self

    def _constellation(self) -> Constellation | None:
        if self.modulation:
            return Constellation.named(self.modulation)
        return None if self.points is None else Constellation(self.points)

    def configure(self, frames: Stream) -> tuple[Stream, Stream]:
        self._check_carriers(frames)
        layout, grid, self._points = self._layout, self._layout.grid, self._constellation()
        bins = np.where(grid.bins < grid.size / 2, grid.bins, grid.bins - grid.size)
        highest, turn = max(1, int(np.abs(bins).max())), 2 * math.pi * grid.length / grid.size
        self._x, self._units = bins / highest, np.array([turn, -turn * highest * 1e-6])
        self._most = np.abs(self._units) * (0 if self.real else self.max_offset, self.max_ppm)
        if not self._most.any():
            raise ValueError("it has nothing to look for: max_ppm is 0, and so is the carrier offset")
        if self._points and self._sent and self._sent.is_loaded:
            raise ValueError("the data had uneven gains before the pilots went in, so leave out modulation and points")
        self._fit = self._fit_for(layout.pilots, frames)
        if self._points:
            self._warn_if_sparse(self._fit)
        self._search = self._search_for(layout.pilots)
        self._slicer = slicer_for(self._points or Constellation.named("bpsk"))
        self._is_data = np.isin(np.arange(layout.size), layout.data).reshape(layout.pilots.shape)
        return frames.assumed(), frames.resized(2).to(Values, np.float64)

    def _search_for(self, pilots: Array) -> Search | None:
        repeated = np.count_nonzero(np.count_nonzero(pilots, axis=0) > 1)
        if repeated < np.count_nonzero(self._most):
            if not self._points:
                raise ValueError("too few carriers have two pilots in a frame. Give more pilots, or the modulation")
            return None
        search = Search(pilots, self._x, (float(self._most[0]), float(self._most[1])))
        # A clock offset moves the pilots of different carriers differently, but a carrier offset can pass for another.
        if self._most[0] * search.spacing > math.pi:
            limit = math.pi / search.spacing / self._units[0]
            raise ValueError(
                f"pilots {search.spacing} symbols apart tell carrier offsets only up to {limit:.3g} spacings. "
                "Set max_offset below that"
            )
        return search

    def start(self) -> None:
        self._sums, self._frames = np.zeros(2), 0

    def work(self, frames: Array) -> tuple[Array, Array]:
        symbols, layout = frames.reshape(len(frames), self._layout.symbols, -1), self._layout
        turns = self._search.best(symbols) if self._search else np.zeros((len(frames), 2))
        steady = np.empty(symbols.shape, np.complex64)
        turn_back(symbols, turns, self._x, steady)
        for horizon in self._horizons():
            gains, errors, noise = self._fit.lmmse(steady)
            known = (layout.pilots, self._is_data, horizon, *self._slicer)
            powers = gains.real**2 + gains.imag**2 + 1e-200
            correct(steady, gains.conj() / powers, powers / (noise + errors), *known, self._x, self._most > 0, turns)
            turn_back(symbols, turns, self._x, steady)
        offsets = turns / self._units + 0.0
        self._sums, self._frames = self._sums + offsets.sum(axis=0), self._frames + len(frames)
        return steady.reshape(frames.shape), offsets

    def _horizons(self) -> list[int]:
        """For each step, the symbols whose data it decides on: at first none, and then twice as many each time."""
        horizons, symbols = [0] * _PILOT_STEPS if self._search else [], self._layout.symbols
        reach = self._search.span if self._search else 1
        while self._points and reach < symbols / 2:
            reach *= 2
            horizons += [reach] * _DECISION_STEPS
        return horizons + [symbols] * _DECISION_STEPS if self._points else horizons

    def report(self) -> dict[str, Any]:
        offset, ppm = (Mean(float(total), self._frames) for total in self._sums)
        return {"ppm": ppm} if self.real else {"offset": offset, "ppm": ppm}
