"""The converters between complex baseband and a real passband signal."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Hertz, Samples, Stream

from ...basic.arithmetic import warn_of_real_noise
from ...basic.notes import CENTRE_FREQUENCY, SUMMED
from ...basic.rates import rate_of
from ...dsp.oscillator import Oscillator
from ...dsp.polyphase import Interpolator, ratio_of
from .carrier import UPCONVERTED, Carrier, Upconverted

__all__ = ["Downconverter", "Upconverter"]

_MAX_MARGIN = 1 << 20


class _Converter(Block):
    centre_frequency: Hertz | None = Field(None, gt=0, description="The carrier, if the stream does not say")
    roll_off: float = Field(0.1, ge=0.01, le=1, description="Of the root-raised-cosine filter at each end")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def needs(self, x: Stream) -> None:
        return None

    def _carrier_for(
        self, centre: float | None, baseband_rate: float, passband_rate: float, roll_off: float
    ) -> Carrier:
        if centre is None:
            raise ValueError("the stream does not say where its band lies on the line. Give centre_frequency")
        half = (1 + roll_off) * baseband_rate / 2
        if centre < half * (1 - 1e-9) or centre + half > passband_rate / 2 * (1 + 1e-9):
            raise ValueError(
                f"with its roll-off the band runs from {centre - half:.6g} to {centre + half:.6g} Hz, and a real "
                f"signal at {passband_rate:.6g} samples a second holds 0 to {passband_rate / 2:.6g} Hz"
            )
        return Carrier(centre / passband_rate, ratio_of(baseband_rate, passband_rate), roll_off)


class Upconverter(_Converter):
    """Put complex baseband on a carrier, as a real signal at a higher sample rate.

        y(t) = √2 · Re(exp(j2π·centre_frequency·t) · Σ x[m]·p(t - m / baseband_rate))

    The pulse p is a root raised cosine, so `Downconverter` gives back the same samples, of a single carrier or of
    OFDM. The power stays, so a given Eb/N0 is the same on either side. The band, (1 + roll_off)·baseband_rate wide,
    must lie between 0 Hz and half of `passband_rate`. Silence before and after the stream lets its first and last
    pulses rise and fall; that is no part of Eb.

    Ports: `in` is samples, real or complex. `out` is real and continuous.

    >>> up = Upconverter(centre_frequency="2 MHz", baseband_rate="1 MHz", passband_rate="8 MHz")
    >>> y = run_block(up, np.ones(400))
    >>> len(y), round(float(np.mean(y[800:2400] ** 2)), 3)
    (3456, 1.0)
    """

    passband_rate: Hertz = Field(gt=0, le=1e12, description="Samples a second of the output")
    baseband_rate: Hertz | None = Field(None, gt=0, description="Those of the input, if the stream does not say")
    margin: int = Field(16, ge=0, le=_MAX_MARGIN, description="Baseband samples of silence at each end of the stream")

    def relies_on(self, x: Stream) -> Literal["power"]:
        return "power"

    def configure(self, x: Stream) -> Stream:
        rate, centre = rate_of(x, self.baseband_rate, "baseband_rate"), self.centre_frequency or CENTRE_FREQUENCY.of(x)
        self._carrier = self._carrier_for(centre, rate, self.passband_rate, self.roll_off)
        self._filter = self._carrier.up
        warn_of_real_noise(self, x)
        out = self._carrier.passband(x).replace(sample_rate=self.passband_rate)
        return UPCONVERTED.on(out, Upconverted(x.replace(sample_rate=rate), centre or 0, self.roll_off, self.margin))

    def start(self) -> None:
        self._pulses = Interpolator(self._filter, np.complex64)
        self._oscillator = Oscillator(self._carrier.cycles, math.sqrt(2))
        self._silence = np.zeros(self.margin, np.complex64)

    def work(self, x: Array) -> Array | None:
        return self._on_carrier(self._pulses.push(x if self._pulses.taken else np.concatenate([self._silence, x])))

    def flush(self) -> Array | None:
        if not self._pulses.taken:
            return None
        last = self._pulses.push(self._silence)
        rest = self._pulses.flush(math.ceil(self._pulses.taken * self._filter.ratio))
        return self._on_carrier(np.concatenate([last, rest]))

    def _on_carrier(self, pulses: Array) -> Array | None:
        return self._oscillator.mixed(pulses).real if pulses.size else None


class Downconverter(_Converter):
    """Take a band of a real signal to complex baseband, at a lower sample rate.

        z[m] = √2 · (y(t)·exp(-j2π·centre_frequency·t), through a root raised cosine) at t = m / baseband_rate

    It undoes an `Upconverter`, whose settings it takes from the stream unless you give them. The line's channel and
    noise are then described as the baseband sees them: real white noise of density N0 / 2 becomes complex white noise
    of N0, so Eb/N0 stays. Of any other real signal, such as a recording, it passes the band within
    (1 - roll_off)·baseband_rate / 2 of the centre unchanged.

    Ports: `in` is real samples. `out` is complex and continuous.

    >>> up = Upconverter(centre_frequency="2 MHz", baseband_rate="1 MHz", passband_rate="8 MHz")
    >>> (run_block([up, Downconverter()], [1 + 1j, -1, 2j]).round(2) + 0).tolist()
    [(1+1j), (-1+0j), 2j]
    """

    passband_rate: Hertz | None = Field(None, gt=0, description="Samples a second of the input, if it does not say")
    baseband_rate: Hertz | None = Field(None, gt=0, description="Those of the output; by default the upconverter's")
    margin: int | None = Field(
        None, ge=0, le=_MAX_MARGIN, description="Output samples to drop at each end; by default the upconverter's, or 0"
    )

    def configure(self, line: Stream) -> Stream:
        if line.is_complex:
            raise ValueError("it takes a real signal, and these samples are complex. FrequencyShift moves those")
        senders = UPCONVERTED.of_each_sender(line)
        sent = min(senders, key=lambda s: abs(s.centre_frequency - (self.centre_frequency or 0)), default=None)
        sent = sent if self.centre_frequency else next(iter(senders), None)
        rate = self.baseband_rate or (sent and sent.baseband.sample_rate)
        if not rate:
            raise ValueError("no Upconverter has said what the baseband's sample rate is. Give baseband_rate")
        centre = self.centre_frequency or (sent.centre_frequency if sent else None)
        roll_off = sent.roll_off if sent and "roll_off" not in self.model_fields_set else self.roll_off
        self._margin = (sent.margin if sent else 0) if self.margin is None else self.margin
        self._carrier = self._carrier_for(centre, rate, rate_of(line, self.passband_rate, "passband_rate"), roll_off)
        self._filter = self._carrier.down
        sent = sent if sent and math.isclose(sent.baseband.sample_rate or 0, rate) else None
        out = self._carrier.baseband(line, sent.baseband if sent else None).replace(sample_rate=rate)
        if sent and (sent[1:] != (centre, roll_off, self._margin) or SUMMED.of(line)):
            out = out.assumed()
        return CENTRE_FREQUENCY.on(out, centre)

    def start(self) -> None:
        self._matched = Interpolator(self._filter, np.complex64)
        self._oscillator = Oscillator(-self._carrier.cycles, math.sqrt(2))
        self._held, self._to_drop = np.zeros(0, np.complex64), self._margin

    def work(self, y: Array) -> Array | None:
        return self._within_margins(self._matched.push(self._oscillator.mixed(y)))

    def flush(self) -> Array | None:
        return self._within_margins(self._matched.flush(math.floor(self._matched.taken * self._filter.ratio)))

    def _within_margins(self, z: Array) -> Array | None:
        z, self._to_drop = np.concatenate([self._held, z[self._to_drop :]]), max(0, self._to_drop - len(z))
        ready = max(0, len(z) - self._margin)
        self._held = z[ready:]
        return z[:ready] if ready else None
