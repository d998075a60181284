"""Change a stream's sample rate."""

import dataclasses
import math

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Hertz, Noise, Samples, Stream

from ..dsp.polyphase import Interpolator, Polyphase, polyphase_for
from .notes import LOWEST_RATE

__all__ = ["Resampler"]

_SPECTRUM_POINTS = 4096


class Resampler(Block):
    """Change the sample rate, with no delay.

        y[m] = x(m · old rate / sample_rate)

    The filter is a sinc in a Kaiser window. It is flat to 0.001 dB up to 0.45 of the lower rate, and 90 dB down from
    half that rate on. The rates may be up to 1000 times apart, in a ratio of whole numbers up to 16384.

    Input `in`: samples with a sample rate. Output `out`: continuous, and as long in time to the nearest sample.
    The power, the noise and the channel met so far are described anew. That leaves out what the filter does to
    carriers at the band's edge, and how it spreads impulses, so a pilot run checks it for the blocks that use it.

    >>> slow = described(np.sin(np.arange(300) / 10), sample_rate=2e6)
    >>> fast = run_block(Resampler(sample_rate="3 MHz"), slow)
    >>> len(fast), bool(np.abs(fast - np.sin(np.arange(450) / 15))[100:350].max() < 1e-4)
    (450, True)
    """

    sample_rate: Hertz = Field(gt=0, le=1e12, description="Samples a second of the output")
    tolerance_ppm: float = Field(
        1, ge=1e-6, le=1000, description="By how much such a ratio may miss the true one; 31 allows any two rates"
    )
    assume_rate: bool = Field(False, description="Take an input that has no sample rate to be at sample_rate already")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> Stream:
        if not (x.sample_rate or self.assume_rate):
            raise ValueError("its input has no sample rate. Give sample_rate on the source or the modulator")
        self._filter = polyphase_for(x.sample_rate or self.sample_rate, self.sample_rate, 1e-6 * self.tolerance_ppm)
        if self._filter:
            x = LOWEST_RATE.on(x, min(LOWEST_RATE.of(x) or math.inf, x.sample_rate or math.inf, self.sample_rate))
        return (_described(x, self._filter).assumed() if self._filter else x).replace(sample_rate=self.sample_rate)

    def start(self) -> None:
        self._running = self._filter and Interpolator(self._filter, self.output_streams[0].dtype)

    def work(self, x: Array) -> Array | None:
        y = self._running.push(x) if self._running else x
        return y if y.size else None

    def flush(self) -> Array | None:
        if not (self._filter and self._running):
            return None
        y = self._running.flush(round(self._running.taken * self._filter.ratio))
        return y if y.size else None


def _described(x: Stream, polyphase: Polyphase) -> Stream:
    ratio = float(polyphase.ratio)
    spectrum, share = _spectrum(x.spectrum, polyphase)
    response, precursors = x.response, x.precursors
    if response is not None and len(response) > 1:
        response, precursors = polyphase.response(response, precursors)
    if x.gains is not None and np.any(x.gains != x.gains[0]):
        raise ValueError("its input has a gain that varies from item to item, which has no meaning at another rate")

    def resampled(noise: Noise) -> Noise:
        # The noise in each hertz stays, and a sample now spans `ratio` times as many.
        gain = ratio * (1.0 if noise.profile is None else float(noise.profile.mean()))
        taps, _ = polyphase.response(np.ones(1) if noise.taps is None else noise.taps, 0)
        return dataclasses.replace(noise, taps=taps * math.sqrt(gain), profile=None)

    return x.stretched(ratio).replace(
        power=None if x.power is None else x.power * share,
        spectrum=spectrum,
        response=response,
        precursors=precursors,
        noise=tuple(map(resampled, x.noise)),
    )


def _spectrum(before: Array | None, polyphase: Polyphase) -> tuple[Array, float]:
    """The signal's spectrum at the new rate, and the share of its power that the filter passes."""
    ratio = float(polyphase.ratio)
    before = np.ones(1) if before is None else before
    points = max(_SPECTRUM_POINTS, 2 * math.ceil(32 * ratio))
    # Each new bin gets the power between its edges, which are given in cycles per old sample.
    edges = (np.arange(points + 1) - (points + 1) / 2) / points * ratio
    old_edges = (np.arange(3 * len(before) + 1) - len(before) - 0.5) / len(before)
    below = np.append(0, np.cumsum(np.tile(before, 3))) / (before.sum() or 1)
    after = np.fft.ifftshift(np.diff(np.interp(np.clip(edges, -0.5, 0.5), old_edges, below)))
    lowpass = Stream(Samples, response=polyphase.response(np.ones(1), 0)[0]).frequency_response(points)
    after *= np.abs(lowpass) ** 2
    return after, float(after.sum())
