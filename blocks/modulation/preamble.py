"""What goes around a packet's OFDM symbols on the line: a window, and a preamble."""

import math
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Samples, Stream

from ..basic.notes import Note
from ..dsp.windows import cross_faded, fade_in
from .notes import OFDM
from .ofdm.grid import OfdmGrid

__all__ = ["AddPreamble", "WindowSymbols"]

_MAX_PERIOD = 1 << 16
_FEWEST_CARRIERS = 12


class Preamble(NamedTuple):
    """One OFDM symbol with no prefix, sent `repeats` times and then, for `inverted` samples, with the other sign."""

    grid: OfdmGrid
    carriers: Array  # of unit size
    repeats: int
    inverted: int

    @property
    def samples(self) -> int:
        return self.repeats * self.grid.size + self.inverted


class Announced(NamedTuple):
    """What AddPreamble tells a detector: the things that both ends of a link agree on."""

    preamble: Preamble
    frame: Stream  # what follows the preamble


ANNOUNCED = Note[Announced]("preamble")
#: The window of a frame's first samples. As many more at its end fade out.
_WINDOW = Note[Array]("window")


class WindowSymbols(Block):
    """Smooth the joints between a frame's OFDM symbols, and fade the frame in and out, to keep its spectrum narrow.

    The first `roll_off` samples of each prefix rise, while the symbol before goes on for as long and falls. Unlike
    OfdmModulator's own `roll_off`, this starts and ends each frame in silence, as a packet does.

    `in` is frames of whole symbols from OfdmModulator. A frame of `out` is `roll_off` samples longer.

    >>> symbols = run_block([OfdmModulator(fft_size=2, prefix=1, carriers=[0]), WindowSymbols(window=[0.5])], [[1.0]])
    >>> (symbols.real * 2**0.5).round(5).tolist()
    [[0.5, 1.0, 1.0, 0.5]]
    """

    roll_off: int | None = Field(None, ge=1, le=1 << 20, description="Samples in a joint, which is a raised cosine")
    window: list[float] | None = Field(None, min_length=1, description="Or their rising weights; reversed, they fall")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if (self.roll_off is None) == (self.window is None):
            raise ValueError("give either roll_off or window")
        return self

    def needs(self, x: Stream) -> int:
        sent = OFDM.of(x)
        if not sent or not x.frame or x.frame % sent.grid.length:
            raise ValueError("it takes frames of whole symbols, straight from an OfdmModulator")
        self._grid = sent.grid
        return x.frame

    def configure(self, x: Stream) -> Stream:
        self._fade = fade_in(self.roll_off) if self.roll_off else np.array(self.window, np.float32)
        if len(self._fade) > self._grid.prefix:
            raise ValueError(f"a joint of {len(self._fade)} samples cannot exceed the prefix of {self._grid.prefix}")
        return _WINDOW.on(_lengthened(x, len(self._fade)), self._fade)

    def work(self, x: Array) -> Array:
        size, grid = len(self._fade), self._grid
        out = np.concatenate([x, np.zeros((len(x), size), x.dtype)], axis=1)
        joints = np.arange(0, x.shape[1] + 1, grid.length)[:, None] + np.arange(size)
        falling = np.zeros((len(x), *joints.shape), x.dtype)
        falling[:, 1:] = x.reshape(len(x), -1, grid.length)[:, :, grid.prefix : grid.prefix + size]
        out[:, joints] = cross_faded(out[:, joints], falling, self._fade)
        return out


def _lengthened(x: Stream, samples: int) -> Stream:
    """More samples in each frame, at the same rate."""
    return x.resized((x.frame or 0) + samples).replace(sample_rate=x.sample_rate)


class PreambleBlock(Block):
    """A block that is given a preamble. What is not given follows from the signal's description."""

    period: int | None = Field(
        None, ge=16, le=_MAX_PERIOD, description="Samples in the symbol that repeats; by default OFDM's fft_size, or 64"
    )
    carriers: list[Annotated[int, Field(ge=-_MAX_PERIOD, le=_MAX_PERIOD)]] | None = Field(
        None, description="Its bins; by default, those in OFDM's band, or the inner four fifths"
    )
    phases: list[float] | None = Field(None, description="Of each bin, in degrees; by default a chirp, with a low peak")
    repeats: int = Field(6, ge=4, le=64, description="How often the symbol is sent")
    inverted: float = Field(1.5, ge=1, le=8, description="Periods that follow with the other sign, and mark the end")

    def _preamble(self, x: Stream) -> Preamble:
        ofdm, is_real = OFDM.of(x), not x.is_complex
        period = self.period or (ofdm.grid.size if ofdm else 64)
        bins = np.array(self.carriers or (), int)
        if not self.carriers:
            bins = np.arange(1, (period + 1) // 2) if is_real else np.arange(-(period // 2), (period + 1) // 2)
            places = np.rint(bins * (ofdm.grid.size if ofdm else period) / period).astype(int)
            bins = bins[np.isin(places % ofdm.grid.size, ofdm.grid.bins) if ofdm else np.abs(bins) <= 0.4 * period]
        if len(bins) < _FEWEST_CARRIERS:
            raise ValueError(
                f"a preamble of {len(bins)} carriers cannot be told from noise; it needs {_FEWEST_CARRIERS}"
            )
        if self.phases is not None and len(self.phases) != len(bins):
            raise ValueError(f"there are {len(self.phases)} phases for {len(bins)} carriers")
        chirp = np.pi * (bins - bins.min()) ** 2 / (np.ptp(bins) + 1)
        carriers = np.exp(1j * (chirp if self.phases is None else np.radians(self.phases))).astype(np.complex64)
        return Preamble(OfdmGrid(period, bins, 0, is_real), carriers, self.repeats, round(self.inverted * period))


class AddPreamble(PreambleBlock):
    """Put a preamble before each frame, by which a PreambleDetector finds it.

    One multicarrier symbol is sent several times, and then with the other sign, as in HomePlug and G3-PLC. It has the
    frame's power unless it is boosted, and Eb/N0 counts it. The power that is described is the mean over both. After
    WindowSymbols, it fades in, and out under the frame's first samples.

    `in` and `out` are samples, in frames.

    >>> run_block(AddPreamble(period=64), np.ones((1, 100), complex)).shape  # 7.5 · 64 + 100
    (1, 580)
    """

    boost_db: float = Field(0, ge=-60, le=60, description="The preamble's power over the frame's")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def relies_on(self, x: Stream) -> Literal["power"]:
        return "power"

    def needs(self, x: Stream) -> int:
        if x.frame is None:
            raise ValueError("its input is continuous, so put MakePackets before it")
        return x.frame

    def configure(self, x: Stream) -> Stream:
        if any(each is not None and len(each) > 1 for each in (x.gains, *(noise.profile for noise in x.noise))):
            raise ValueError("its items have gains of their own, which it would shift. Put it after the modulator")
        preamble, fade = self._preamble(x), _WINDOW.of(x)
        self._overlap = overlap = 0 if fade is None else len(fade)
        grid, self._length = preamble.grid, preamble.samples
        boost = 10 ** (self.boost_db / 10)
        level = np.float32(math.sqrt((x.power or 1) * boost * grid.size / grid.carriers))
        self._samples = np.resize(grid.modulate(preamble.carriers[None]) * level, self._length + overlap)
        self._samples[preamble.repeats * grid.size :] *= -1
        if fade is not None:
            self._samples[:overlap] *= fade
            self._samples[self._length :] *= fade[::-1]
        out = _WINDOW.on(_lengthened(x, self._length), None)
        if self.boost_db and x.power:
            out = out.replace(power=x.power * (1 + (boost - 1) * self._length / (out.frame or 1)))
        return ANNOUNCED.on(out, Announced(preamble, _lengthened(x, -overlap).replace(notes={})))

    def work(self, x: Array) -> Array:
        out = np.empty((len(x), self._length + x.shape[1]), x.dtype)
        out[:, : self._length], out[:, self._length :] = self._samples[: self._length], x
        out[:, self._length :][:, : self._overlap] += self._samples[self._length :]
        return out
