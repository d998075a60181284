"""What the wiring channels share: from a circuit to taps, noise, a description and a report."""

import functools
import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from plcflow import Array, Fixed, Hertz, InputError, Samples, Stream

from ...dsp.convolver import Convolver, Taps
from ...dsp.design import Sampled
from ...dsp.varying import VaryingTaps
from ...io.frequency_sweep import hertz_text
from ...modulation.notes import OFDM
from ..band import band_of_signal, decibels
from ..channel import Channel
from . import disturbance
from .circuit import Circuit, Moment
from .cycle import MOST_STRETCHES, TOLERANCE, Cycle, cycle_of
from .picture import MOST_DRAWN_NODES, picture_of
from .units import ModemOhms

_REPORTED_POINTS = 400
_SAMPLE_OHMS = 50.0
#: Less power than this gets past a short, by rounding. A noise level set as a ratio must not make a link of it.
_LEAST_GAIN = 1e-24
_MAX_VARIANCE = 1e24  # its samples, and their squares, stay far inside float32


@functools.lru_cache(maxsize=2 * MOST_STRETCHES)
def _designed(sampled: Sampled) -> tuple[Array, int, bool]:
    """Each point of a sweep, and each block that sounds the line, asks for the same taps again."""
    return sampled.taps(find_arrival=False)


class Wired(Channel):
    """A subclass gives the `_circuit`."""

    transmitter_impedance: ModemOhms = Field(50.0, description="The resistance Rt behind the transmitter's source")
    receiver_impedance: ModemOhms = Field(50.0, description="The receiver's resistance Rr")
    mains_frequency: Hertz = Field(50.0, gt=0, le=1e4, description="Of the mains, which loads switch and swing with")
    phase_degrees: float | None = Field(
        None, description="The mains phase at a batch's first sample; random by default"
    )
    frozen_degrees: float | None = Field(None, description="A mains phase at which every load stays")
    unit_dbm_hz: float | None = Field(
        None, ge=-300, le=100, description="If samples are not volts: the PSD of a white stream of unit variance"
    )

    default_plots = [
        {"name": "network", "y": "picture", "style": "picture"},
        {"name": "response", "x": "frequencies", "y": "response_db", "x_label": "Frequency (Hz)"},
        {
            "name": "impedance",
            "x": "frequencies",
            "y": "impedance_ohms",
            "x_label": "Frequency (Hz)",
            "y_label": "Impedance that the transmitter sees (Ω)",
            "y_scale": "log",
        },
    ]

    @functools.cached_property
    def _circuit(self) -> Circuit:
        raise NotImplementedError

    @property
    def _has_changing_loads(self) -> bool:
        return any(each.change for each in self._circuit.network.appliances)

    @property
    def _ohms(self) -> tuple[float, float]:
        return self.transmitter_impedance, self.receiver_impedance

    @property
    def _cycle(self) -> Cycle:
        return cycle_of(self._circuit, None if self.frozen_degrees is None else self.frozen_degrees / 180)

    @property
    def _cautions(self) -> list[str]:
        """Warnings that hold with or without a stream. Blocks that only read the response pass them on."""
        if self._cycle.is_accurate:
            return []
        return [f"{MOST_STRETCHES} steps in a half cycle do not follow its swinging loads to {TOLERANCE:.0%}"]

    # The circuit at any frequencies

    def _mean(self, find: Callable[[Moment, Array], Array], frequencies: ArrayLike) -> Array:
        hertz, cycle = np.asarray(frequencies, float), self._cycle
        if not np.isfinite(hertz).all():
            raise ValueError("a frequency must be finite")
        row = hertz.ravel()
        found = cycle.schedule.mean([find(moment, np.abs(row)) for moment in cycle.moments])
        found[row < 0] = found[row < 0].conj()
        return found.reshape(hertz.shape + found.shape[1:])

    def frequency_response(self, frequencies: ArrayLike) -> Array:
        """S21 at these frequencies in Hz, with its whole delay and before `normalize`; its mean, if it varies."""
        return self._mean(Moment.__call__, frequencies)

    def s_parameters(self, frequencies: ArrayLike) -> Array:
        """The 2 by 2 matrix at each frequency. Port 1 is the transmitter, and each refers to its modem's resistance."""
        return self._mean(Moment.scattering, frequencies)

    def input_impedance(self, frequencies: ArrayLike) -> Array:
        """The complex ohms that the transmitter sees at these frequencies; their mean, if they vary."""
        return self._mean(Moment.input_impedance, frequencies)

    def _added_noise(self, frequencies: Array, sent: Array) -> Array:
        """For a bit loading: the mW/Hz of the appliances' noise, and of the varying part of what is `sent`."""
        cycle = self._cycle
        gains = np.array([moment(np.abs(frequencies)) for moment in cycle.moments])
        variation = cycle.schedule.mean_square(gains - cycle.schedule.mean(gains))
        return np.asarray(self._mean(Moment.noise, frequencies) + sent * variation)

    @property
    def first_arrival(self) -> float:
        return self._circuit.first_arrival

    @property
    def frequency_range(self) -> tuple[float, float]:
        """The lowest and highest frequencies in Hz at which every measured load is known."""
        sources = self._circuit.network.sources
        return max((each.low for each in sources), default=0.0), min((each.high for each in sources), default=math.inf)

    # For a stream

    @property
    def _follows_mains(self) -> bool:
        """A pilot run asks, and if so takes many short batches."""
        return self._has_changing_loads and self.frozen_degrees is None

    def relies_on(self, samples: Stream) -> Literal["power"] | None:
        return "power" if self._follows_mains else None

    def _design(self, sampled: Sampled) -> tuple[Array, int, bool]:
        return super()._design(sampled) if self.redraws else _designed(sampled)

    def _taps_for(self, samples: Stream) -> tuple[Array, int]:
        """The mean taps. Those of each moment are kept, with one length and one time zero."""
        if rate := samples.sample_rate:
            self._check_band(*band_of_signal(samples.spectrum, rate, self._centre(samples, rate)), 1e-6 * rate)
        designs = [self._taps_of(moment, samples) for moment in self._cycle.moments]
        before, after = max(zero for _, zero in designs), max(len(taps) - zero for taps, zero in designs)
        self._each = np.array([np.pad(taps, (before - zero, after + zero - len(taps))) for taps, zero in designs])
        if np.sum(np.abs(self._each) ** 2) < _LEAST_GAIN:
            self._each = np.zeros_like(self._each)
        self._mean_taps = self._cycle.schedule.mean(self._each)
        return self._mean_taps, before

    def _check_band(self, low: float, high: float, slack: float) -> None:
        for source in self._circuit.network.sources:
            if low < source.low - slack or high > source.high + slack:
                raise InputError(
                    f"{source.path.name} covers {hertz_text(source.low)} to {hertz_text(source.high)}, "
                    f"but the signal takes {hertz_text(low)} to {hertz_text(high)}.",
                    source.where,
                    "Check the file's frequency unit, move the signal's band into it, or add `extrapolate: true`.",
                )

    def configure(self, samples: Stream) -> Stream:
        out, cycle = super().configure(samples), self._cycle
        for caution in self._cautions:
            self.warn(caution)
        self._schedule, self._results = (
            cycle.schedule,
            self._curves(cycle, self._reported(samples, out.sample_rate or 0)),
        )
        steady = float(Stream(Samples, power=1.0, spectrum=samples.spectrum).filtered(self._mean_taps).power or 0)
        scale = 1 / math.sqrt(steady) if self.normalize else 1.0
        self._states: list[Taps] = []
        if cycle.varies:
            self._states = [Taps(taps * scale, out.dtype) for taps in self._each]
            variation, gain = disturbance.described_variation(self._each * scale, cycle.schedule, samples)
            ratio = gain / (steady * scale**2) if steady else math.inf
            self._results["variation_db"] = Fixed(10 * math.log10(ratio) if ratio > 1e-20 else None)
            out = out.with_noise(variation) if ratio > 1e-20 else out
        return self._with_appliances(out, cycle, scale)

    def _with_appliances(self, out: Stream, cycle: Cycle, scale: float) -> Stream:
        self._noise_states: list[Taps] = []
        if not any(load.noise for moment in cycle.moments for load in moment.loads):
            return out
        rate = out.sample_rate or 0
        taps, is_accurate = disturbance.noise_taps(cycle, rate, self._centre(out, rate))
        if not is_accurate:
            self.warn(f"the appliances' noise has finer detail than can be made to {disturbance.TOLERANCE_DB} dB")
        volts = 1e3 / _SAMPLE_OHMS / (rate if out.is_complex else rate / 2)
        taps = taps * scale / math.sqrt(volts if self.unit_dbm_hz is None else 10 ** (self.unit_dbm_hz / 10))
        if not taps.any():
            return out
        noise = disturbance.described_noise(taps, cycle.schedule)
        if max(noise.variances) > _MAX_VARIANCE:
            raise ValueError(
                f"the appliances' noise has a variance of {noise.power:.3g}, too large for float32 samples"
            )
        self._noise_states = [Taps(each, out.dtype) for each in taps]
        return out.with_noise(noise)

    def _reported(self, samples: Stream, rate: float) -> Array:
        """Frequencies across the signal's band, with any carriers that a loading left empty."""
        ofdm = OFDM.of(samples)
        band = band_of_signal(ofdm.grid.spectrum(1) if ofdm else samples.spectrum, rate, self._centre(samples, rate))
        low, high = np.clip(band, *self.frequency_range).tolist()
        return np.linspace(float(low), float(high), _REPORTED_POINTS)

    def _curves(self, cycle: Cycle, frequencies: Array) -> dict[str, Any]:
        gains = np.array([moment(frequencies) for moment in cycle.moments])
        ohms, noise = self.input_impedance(frequencies), self._mean(Moment.noise, frequencies)
        curves = {
            "frequencies": frequencies,
            "response_db": decibels(cycle.schedule.mean(gains)),
            "impedance_ohms": np.abs(ohms),
            "impedance_degrees": np.angle(ohms, deg=True).round(3),
            "picture": picture_of(self._circuit) or f"none: over {MOST_DRAWN_NODES} nodes",
        }
        if cycle.varies:
            curves |= {"lowest_db": decibels(gains).min(axis=0), "highest_db": decibels(gains).max(axis=0)}
        if noise.any():
            curves["noise_dbm_hz"] = decibels(np.sqrt(noise))
        median = {"median_impedance_ohms": float(np.median(np.abs(ohms)))}
        return median | {name: Fixed(values) for name, values in curves.items()}

    def start(self) -> None:
        super().start()
        out, (for_phase, for_noise) = self.output_streams[0], self.rng.spawn(2)
        # A pilot run's batches are short, and between them must meet the whole cycle.
        given = None if getattr(self, "_is_understudy", False) else self.phase_degrees
        phase = for_phase.random() if given is None else given / 180 % 1
        self._pace, self._sent = 2 * self.mains_frequency / (out.sample_rate or 1), 0

        def running(states: list[Taps]) -> Taps:
            return VaryingTaps(states, self._schedule, phase, self._pace) if self._states else states[0]

        if self._states:
            self._convolver = Convolver(running(self._states), self._delay, out.frame)
        self._noise = disturbance.noise_through(running(self._noise_states), for_noise) if self._noise_states else None

    def _with_noise(self, samples: Array | None) -> Array | None:
        return samples if samples is None or self._noise is None else self._noise.added_to(samples)

    def work(self, samples: Array) -> Array | None:
        self._sent += samples.size
        return self._with_noise(super().work(samples))

    def flush(self) -> Array | None:
        if self._states and self.phase_degrees is not None and 0 < self._sent * self._pace < 0.999:
            self.warn(
                "a batch is shorter than half a mains cycle and always starts at phase_degrees, so it meets only part "
                "of the cycle, whose mean later blocks are told. Leave out phase_degrees, or use frozen_degrees"
            )
        return self._with_noise(super().flush())

    def report(self) -> dict[str, Any]:
        return super().report() | self._results
