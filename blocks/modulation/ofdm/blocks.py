"""The OFDM modulator and demodulator."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Hertz, Mean, Noise, Samples, Stream

from ...basic.notes import SUMMED
from ...dsp.periodic import stretch
from ...dsp.windows import cross_faded, fade_in
from ..notes import CLEAR_DELAYS, OFDM, OfdmSent
from .grid import OfdmGrid, best_advance

__all__ = ["OfdmDemodulator", "OfdmModulator"]

_MAX_SIZE = 1 << 20
Bin = Annotated[int, Field(ge=-_MAX_SIZE, le=_MAX_SIZE)]


class OfdmBlock(Block):
    """The parameters of a symbol, which every block that handles its carriers shares."""

    fft_size: int = Field(ge=2, le=_MAX_SIZE, description="Points of the transform; any number")
    prefix: int = Field(0, ge=0, description="Samples of cyclic prefix before each symbol")
    real: bool = Field(False, description="A real signal (DMT), whose carriers lie between 0 and fft_size / 2")
    first_carrier: Bin | None = Field(None, description="Lowest bin in use; by default 0, or 1 if real")
    last_carrier: Bin | None = Field(None, description="Highest bin in use; by default the highest there is")
    carriers: list[Bin] | None = Field(None, description="Or the bins themselves, in the order in which they fill")
    mask: list[Bin] = Field([], description="Bins to leave empty")
    roll_off: int = Field(0, ge=0, description="Samples at the start of the prefix that fade in over the last symbol")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if self.carriers is not None and (self.first_carrier, self.last_carrier) != (None, None):
            raise ValueError("give either carriers, or first_carrier and last_carrier")
        if self.roll_off > self.prefix:
            raise ValueError(f"roll_off is part of the prefix, so {self.roll_off} cannot exceed {self.prefix}")
        _ = self.grid
        return self

    @property
    def grid(self) -> OfdmGrid:
        """The layout of a symbol, which also transforms plain arrays."""
        size = self.fft_size
        first = int(self.real) if self.first_carrier is None else self.first_carrier
        highest = (size - 1) // 2 if self.real or first < 0 else size - 1
        last = highest if self.last_carrier is None else self.last_carrier
        bins = np.arange(first, last + 1) if self.carriers is None else np.array(self.carriers, int)
        masked = OfdmGrid(size, sorted(set(self.mask)), 0, self.real).bins if self.mask else bins[:0]
        everything = OfdmGrid(size, bins, self.prefix, self.real).bins
        return OfdmGrid(size, everything[~np.isin(everything, masked)], self.prefix, self.real)


class OfdmModulator(OfdmBlock):
    """Put items on the carriers of OFDM symbols, in complex baseband or as a real signal (DMT).

        x[n] = Σ X[k]·exp(j2πkn / N) / √N,   or if real   x[n] = √2·Re Σ X[k]·exp(j2πkn / N) / √N

    The transform is orthonormal either way: a symbol without its prefix has the energy of its items. Bin k lies at
    k·sample_rate / N, and in complex baseband bins -k and N - k are the same. Real items, such as BPSK, are sent as
    they are.

    Each input frame is padded to whole symbols with fixed QPSK filler of the signal's power, which the demodulator
    strips. Prefix and filler both count in Eb. With `pad_frames: false`, or on a continuous stream, the symbols are
    filled without a gap, and each is one output frame.

    Ports: `in` is samples, (frames, n). `out` is (frames, ceil(n / carriers) · (prefix + fft_size)).

    >>> run_block(OfdmModulator(fft_size=4, prefix=1, carriers=[1]), [[2.0]]).round(5).tolist()
    [[-1j, (1+0j), 1j, (-1+0j), -1j]]
    """

    sample_rate: Hertz | None = Field(None, gt=0, description="Samples a second of the output")
    pad_frames: bool = Field(True, description="Start each input frame in a new symbol")

    def needs(self, items: Stream) -> int:
        self._runs_on = items.frame is None or not self.pad_frames
        return self.grid.carriers if self._runs_on else int(items.frame or 0)

    def configure(self, items: Stream) -> Stream:
        self._grid = grid = self.grid
        frame = items.frame or grid.carriers
        symbols = -(-frame // grid.carriers)
        out = items.to(Samples, grid.dtype, symbol_items=1.0).resized(symbols * grid.length)
        signs = 1 - 2 * np.random.default_rng(0).integers(0, 2, (2, symbols * grid.carriers - frame))
        power = 1.0 if items.power is None else items.power
        self._filler = ((signs[0] + 1j * signs[1]) * math.sqrt(power / 2)).astype(np.complex64)
        self._fade = fade_in(self.roll_off)
        faded = float(np.sum(2 * self._fade * (1 - self._fade))) / grid.length
        powers = power * self._shares(items, frame)
        out = out.replace(
            sample_rate=self.sample_rate or out.sample_rate,
            power=None if items.power is None else power * grid.carriers / grid.size * (1 - faded),
            spectrum=grid.spectrum(powers),
        )
        return OFDM.on(out, OfdmSent(grid, items.replace(notes={}), self._runs_on, powers))

    def _shares(self, items: Stream, frame: int) -> Array:
        """Each carrier's share of the power, with mean 1, from the gains that the items have met."""
        carriers = self._grid.carriers
        if items.gains is None or not items.gains.any():
            return np.ones(carriers)
        common = math.gcd(len(items.gains), frame)
        in_frame = stretch((np.abs(items.gains) ** 2).reshape(-1, common).mean(axis=0), 0, frame)
        padded = np.append(in_frame / in_frame.mean(), np.ones(-frame % carriers))
        return np.asarray(padded.reshape(-1, carriers).mean(axis=0))

    def start(self) -> None:
        self._suffix = np.zeros((1, self.roll_off), self._grid.dtype)

    def work(self, items: Array) -> Array:
        frames = len(items)
        if self._filler.size:
            items = np.concatenate([items, np.broadcast_to(self._filler, (frames, self._filler.size))], axis=1)
        symbols = self._grid.modulate(items.reshape(-1, self._grid.carriers))
        if self.roll_off:
            suffixes = np.concatenate([self._suffix, symbols[:, self.prefix : self.prefix + self.roll_off]])
            self._suffix = suffixes[-1:]
            symbols[:, : self.roll_off] = cross_faded(symbols[:, : self.roll_off], suffixes[:-1], self._fade)
        return symbols.reshape(frames, -1)


class OfdmDemodulator(OfdmBlock):
    """Take the items off the carriers of OFDM symbols, and restore the modulator's frames.

    It undoes `OfdmModulator`, whose parameters it takes through `like`, and does not equalize. It describes each
    item's gain and noise variance to the blocks after it. Complex noise keeps its variance, and real noise of variance
    N0 / 2 becomes complex noise of N0. Impulses are spread over the carriers, and are described by their mean power.

    The stream starts with a symbol's first sample. By default the window's place within the prefix is ideal knowledge,
    chosen from the described channel. If the channel outlasts the prefix it warns, and the interference is described
    as noise.

    Ports: `in` is samples in whole symbols. `out` is complex, in the frames that the modulator took.
    Reports `interference_db`, the power leaking between symbols and carriers over the signal's, if any does.

    >>> ofdm = {"fft_size": 16, "prefix": 2, "real": True}
    >>> run_block([OfdmModulator(**ofdm), OfdmDemodulator(**ofdm)], [[1.0, -1.0, 2.0]]).real.round(5).tolist()
    [[1.0, -1.0, 2.0]]
    """

    advance: int | None = Field(None, ge=0, description="Samples by which the window starts before the prefix ends")

    @model_validator(mode="after")
    def _advances_within_the_prefix(self) -> Self:
        if (self.advance or 0) > self.prefix:
            raise ValueError(f"advance is {self.advance}, but the prefix has only {self.prefix} samples")
        return self

    def _sent(self, samples: Stream) -> OfdmSent:
        """What the modulator noted or, for a signal from elsewhere, what is plain from the stream itself."""
        grid = self._grid
        for sent in OFDM.of_each_sender(samples):
            if sent.grid == grid:
                return sent
        if OFDM.of(samples):
            self.warn("its size, prefix or carriers differ from the modulator's; `like` takes them from there")
        symbols, rest = divmod(samples.frame or grid.length, grid.length)
        items = Stream(Samples, frame=grid.carriers * (1 if rest else symbols))
        return OfdmSent(grid, items, False, np.ones(grid.carriers))

    def needs(self, samples: Stream) -> int:
        self._grid = grid = self.grid
        return -(-(self._sent(samples).items.frame or 1) // grid.carriers) * grid.length

    def configure(self, samples: Stream) -> Stream:
        if samples.is_complex == self.real:
            found = "complex" if samples.is_complex else "real"
            raise ValueError(f"real is {str(self.real).lower()}, but the samples are {found}")
        grid, sent = self._grid, self._sent(samples)
        items = sent.items
        self._frame, self._runs_on = items.frame or grid.carriers, sent.runs_on
        gains, interference = self._channel(samples, sent.powers)
        noise = sum((grid.noise_on_carriers(each) for each in samples.noise), np.zeros(grid.carriers))
        signal = float(np.mean(np.abs(gains) ** 2 * sent.powers))
        self._leakage = (float(interference.mean()), signal)
        if interference.mean() > 1e-3 * signal or np.mean(interference / (noise + 1e-5 * signal + 1e-300)) > 0.1:
            self.warn(f"the channel is longer than the prefix of {self.prefix} samples, so the symbols interfere")

        period = self._frame if self._frame % grid.carriers else grid.carriers
        known = {name: getattr(items, name) for name in ("power", "response", "precursors", "gains", "noise")}
        out = OFDM.on(samples.to(Samples, np.complex64, **known).resized(self._frame), None)
        clear = range(-self._advance, self.prefix - self.roll_off - self._advance + 1)
        out = CLEAR_DELAYS.on(out.replace(symbol_items=1.0), clear)
        if SUMMED.of(samples):  # of several users' signals, it takes the one that has its carriers
            out = out.replace(info_bits=items.info_bits or out.info_bits)
        if np.any(gains != 1):
            out = out.scaled(gains[:1] if np.all(gains == gains[0]) else stretch(gains, 0, period))
        if samples.noise or interference.any():
            total = noise + interference
            profile = None if np.all(total == total[0]) else stretch(total / total.mean(), 0, period)
            out = out.with_noise(Noise((float(total.mean()),), profile=profile))
        if items.power is None and samples.power is not None:
            out = out.replace(power=samples.power * grid.size / grid.carriers)
        return out.replace(frame=None) if self._runs_on else out

    def _channel(self, samples: Stream, powers: Array) -> tuple[Array, Array]:
        """Place the window, and return each carrier's gain and interference."""
        taps = np.ones(1) if samples.response is None else samples.response
        delays = np.arange(len(taps)) - (0 if samples.response is None else samples.precursors)
        if samples.gains is not None:
            if np.any(samples.gains != samples.gains[0]):
                self.warn("the gain on its input varies from sample to sample, and only the mean is accounted for")
            taps = taps * samples.gains.mean()
        guard = self.prefix - self.roll_off
        self._advance = best_advance(taps, delays, guard) if self.advance is None else self.advance
        clear = range(-self._advance, guard - self._advance + 1)
        if len(taps) == 1 and 0 in clear:
            return np.full(len(powers), taps[0]), np.zeros(len(powers))
        return self._grid.gains_and_interference(taps, delays, clear, powers)

    def work(self, samples: Array) -> Array:
        items = self._grid.demodulate(samples.reshape(-1, self._grid.length), self._advance)
        return items.reshape(-1) if self._runs_on else items.reshape(len(samples), -1)[:, : self._frame]

    def report(self) -> dict[str, Any] | None:
        response = self.input_streams[0].response
        return {"interference": Mean(*self._leakage)} if response is not None and len(response) > 1 else None

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        return {"interference_db": 10 * math.log10(totals["interference"]) if totals["interference"] else None}
