"""The base of every channel that is defined by its frequency response."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from plcflow import Array, Hertz, Stream

from ..basic.fir import MAX_TAPS, Filter
from ..basic.notes import CENTRE_FREQUENCY
from ..dsp.design import TOLERANCE, Sampled
from ..modulation.notes import OFDM

__all__ = ["Channel"]


class Channel(Filter):
    """The base of channels that are given by a frequency response; a subclass defines `frequency_response` alone.

    The response is asked for at frequencies of 0 Hz and above, and turned into taps for the stream: real ones for a
    real stream, and complex baseband around `centre_frequency` for a complex one. The taps are those of the channel
    between raised-cosine filters, so they follow the response up to (1 - roll_off) / 2 of the sample rate from the
    middle of the band. Within that they match it to 0.5%. OFDM carriers further out are warned about, unless
    `roll_off` is given.

    The bulk delay is removed: time zero is the first path's arrival or, if that is unknown, the strongest echo.
    `length` keeps only that many taps, from the first path on or else where they hold the most energy, and makes the
    first of them time zero. That is the symbol-spaced channel of a single-carrier link.

    Ports: `in` and `out` are samples with a sample rate, framed or continuous.
    Reports the RMS `delay_spread` in seconds, `delay_spread_samples`, and the signal's `gain_db`.

    >>> class Echo(Channel):
    ...     def frequency_response(self, frequencies):
    ...         return 1 + 0.5 * np.exp(-2j * np.pi * np.asarray(frequencies) * 2e-6)
    >>> (run_block(Echo(sample_rate=1e6), [1, 0, 0, 0]).round(5) + 0).tolist()
    [1.0, 0.0, 0.5, 0.0]
    """

    centre_frequency: Hertz | None = Field(
        None, ge=0, description="The frequency at 0 Hz of a complex stream; by default half the sample rate"
    )
    roll_off: float = Field(0.1, ge=0.001, le=1, description="Of the raised-cosine filter that limits the band")
    length: int | None = Field(None, ge=1, le=MAX_TAPS, description="Taps to keep; by default all that matter")

    @property
    def first_arrival(self) -> float | None:
        """The delay of the earliest path in seconds, if it is known."""
        return None

    def _centre(self, samples: Stream, rate: float) -> float | None:
        noted = CENTRE_FREQUENCY.of(samples)
        if not samples.is_complex:
            if self.centre_frequency:
                raise ValueError("centre_frequency is for complex baseband, but the samples are real")
            return None
        return float(next(f for f in (self.centre_frequency, noted, rate / 2) if f is not None))

    def configure(self, samples: Stream) -> Stream:
        out = super().configure(samples)
        if (ofdm := OFDM.of(samples)) and "roll_off" not in self.model_fields_set:
            cycles = np.abs(np.fft.fftfreq(ofdm.grid.size)[ofdm.grid.bins])
            if at_edge := np.count_nonzero(cycles > (1 - self.roll_off) / 2 + 0.01):
                self.warn(
                    f"{at_edge} carriers lie at the band's edge, where sampling changes its response. "
                    "Leave them empty, or set roll_off (smaller moves the edge out)"
                )
        return CENTRE_FREQUENCY.on(out, self._centre(samples, out.sample_rate or 0)) if samples.is_complex else out

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        return self._taps_of(self.frequency_response, samples)

    def _design(self, sampled: Sampled) -> tuple[Array, int, bool]:
        return sampled.taps(find_arrival=self.first_arrival is None)

    def _taps_of(self, response: Callable[[Array], Array], samples: Stream) -> tuple[Array, int]:
        if not samples.sample_rate:
            raise ValueError("the stream has no sample rate; give sample_rate here or on the modulator")
        rate, arrival = samples.sample_rate, self.first_arrival
        sampled = Sampled(response, rate, self._centre(samples, rate), self.roll_off, arrival or 0)
        taps, zero, is_accurate = self._design(sampled)
        if not is_accurate:
            self.warn(f"{len(taps)} taps do not match its response to {TOLERANCE:.1%}: it is too long at this rate")
        if self.length is None:
            return taps, zero
        taps = np.pad(taps, (0, self.length))
        if arrival is None:
            energy = np.append(0, np.cumsum(np.abs(taps) ** 2))
            zero = int(np.argmax(energy[self.length :] - energy[: -self.length]))
        return taps[zero : zero + self.length], 0
