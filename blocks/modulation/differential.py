"""Differential PSK, along time or along frequency."""

import contextlib
import functools
import math
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Bits, Block, Llrs, Samples, Stream, Values

from ..basic.bits import BitOrder
from ..basic.like import require_like
from ..basic.notes import Note
from ..dsp.periodic import stretch
from .differential_kernels import turn, turn_llrs
from .differential_weights import estimated_weights
from .notes import MAPPED
from .ofdm.blocks import OfdmModulator
from .side_information import AssumedGain, part_length, per_item

__all__ = ["DifferentialDemapper", "DifferentialMapper"]

_WIDTHS = {"dbpsk": 1, "dqpsk": 2, "d8psk": 3, "d16psk": 4}
_MAX_SNR = 1e9  # as Demapper's
#: For DQPSK, in an estimate. More adds nothing, and would let an impulse that was missed outweigh many good bits.
_BEST_SNR = 30.0
_FEWEST_SYMBOLS = 5


class _Turns(NamedTuple):
    points: Array  # of each turn
    steps: Array  # the turn of each label, whose first bit is lowest
    halves: Array  # [bit, value]: the turns in which a bit has that value


class _Sent(NamedTuple):
    """What a mapper notes of its frames."""

    layout: tuple[str, int, str]
    bits: int
    items: int


_SENT = Note[_Sent]("differential")


@functools.cache
def _turns(width: int, order: BitOrder) -> _Turns:
    turns, places = np.arange(1 << width), np.arange(width)
    bits = (turns ^ turns >> 1) >> (places[::-1] if order == "msb" else places)[:, None] & 1
    points = np.exp(2j * np.pi * turns / len(turns)).round(15).astype(np.complex64)
    steps = np.argsort((1 << places) @ bits).astype(np.uint8)
    return _Turns(points, steps, np.argsort(bits, axis=1, kind="stable").reshape(width, 2, -1))


def _paired(frames: Array, carriers: int) -> Array:
    """Each frame's first symbol before each of its others: (frames, symbols - 1, 2, carriers)."""
    symbols = frames.reshape(len(frames), -1, carriers)
    return np.stack(np.broadcast_arrays(symbols[:, :1], symbols[:, 1:]), axis=2)


class _Differential(Block):
    modulation: Literal["dbpsk", "dqpsk", "d8psk", "d16psk"] = Field(description="2, 4, 8 or 16 turns of the phase")
    carriers: int = Field(1, ge=1, le=1 << 20, description="Carriers in an OFDM symbol; 1 without OFDM")
    along: Literal["time", "frequency", "reference"] = Field(
        "time", description="Turn from the symbol before, from the carrier below, or always from the reference symbol"
    )
    bit_order: BitOrder = Field("msb", description="Whether a carrier's first bit is its label's highest or lowest")
    phases: list[float] | None = Field(None, description="Each carrier's phase before any turn, in degrees; else 0")
    frame_bits: int | None = Field(
        None, ge=1, le=1 << 26, description="Bits in a frame. By default the mapper keeps its input's frames"
    )

    @model_validator(mode="before")
    @classmethod
    def _counts_the_modulators_carriers(cls, given: Any) -> Any:
        """An OfdmModulator's `carriers` are its bins, so `like` takes their number."""
        if isinstance(given, dict) and isinstance(given.get("like"), OfdmModulator):
            return {"carriers": given["like"].grid.carriers, **given}
        return given

    @model_validator(mode="after")
    def _fits_the_carriers(self) -> Self:
        if self.along == "frequency" and self.carriers < 2:
            raise ValueError("along frequency the first carrier is the reference, so give carriers, at least 2")
        if self.phases is not None and len(self.phases) != self.carriers:
            raise ValueError(f"there are {len(self.phases)} phases for {self.carriers} carriers")
        return self

    @property
    def _layout(self) -> tuple[str, int, str]:
        return self.modulation, self.carriers, self.along

    @property
    def _symbol_bits(self) -> int:
        return (self.carriers - (self.along == "frequency")) * _WIDTHS[self.modulation]

    def _rotations(self) -> Array:
        return np.exp(1j * np.radians(self.phases or np.zeros(self.carriers))).astype(np.complex64)

    def _reference_frame(self, reference: Stream | None) -> int | None:
        if reference is None:
            return None
        if self.along == "frequency":
            raise ValueError("along frequency each symbol has its own reference, so leave the reference input free")
        if not reference.is_complex or (reference.frame or 0) % self.carriers:
            raise ValueError(f"reference takes complex symbols of {self.carriers} carriers, not {reference}")
        return reference.frame or self.carriers


class DifferentialMapper(_Differential):
    """Send bits as turns of the phase, so that the receiver need not know the channel's phase.

        x[k] = x[k-1] · exp(2πj m / M),   where the Gray code of m is the label: 00, 01, 11, 10 for DQPSK

    Along time, each frame starts with a reference symbol. Along frequency, the first carrier of each symbol is the
    reference. Zero bits fill the last symbol. Eb/N0 counts both. With `along: reference` every symbol turns from the
    reference symbol itself. That is coherent PSK, for a receiver whose reference is an estimate of the channel.

    `in` is bits, in frames. `out` is complex, (frames, symbols · carriers). The optional input `reference` has whole
    symbols for each frame, such as a header. The frame then turns on from the last of them, and sends no reference.

    >>> run_block(DifferentialMapper(modulation="dqpsk"), [[0, 1, 0, 1, 1, 1]], None).tolist()
    [[(1+0j), 1j, (-1+0j), (1+0j)]]
    """

    send_reference: bool = Field(True, description="False leaves the reference symbol out, if a preamble serves as it")

    inputs = {"in": Bits, "reference": Samples.optional}
    outputs = {"out": Samples}

    def needs(self, bits: Stream, reference: Stream | None) -> tuple[int, int | None]:
        frame = self.frame_bits or bits.frame
        if frame is None:
            raise ValueError("its input is continuous, so give it frame_bits")
        return frame, self._reference_frame(reference)

    def configure(self, bits: Stream, reference: Stream | None) -> Stream:
        if self.along == "frequency" and not self.send_reference:
            raise ValueError("along frequency the reference is a carrier of each symbol, and is always sent")
        if reference and self.phases:
            raise ValueError("the reference input gives the phases, so leave phases out")
        self._check_modulators()
        self._symbols = -(-(bits.frame or 1) // self._symbol_bits)
        self._leads = self.along != "frequency" and self.send_reference and not reference
        self._start = self._rotations()[None]
        items = (self._symbols + self._leads) * self.carriers
        symbols = bits.to(Samples, np.complex64).resized(items).replace(symbol_items=1.0)
        return _SENT.on(MAPPED.on(symbols, None), _Sent(self._layout, bits.frame or 1, items))

    def _check_modulators(self) -> None:
        for reader in (each for each in self.read_by("out") if isinstance(each, OfdmModulator)):
            with contextlib.suppress(ValueError, TypeError):  # a field sets its carriers, or it will refuse them
                if (count := reader.grid.carriers) != self.carriers:
                    self.warn(
                        f"carriers is {self.carriers}, but its OFDM modulator has {count}, so its turns do not run "
                        f"as `along` says. Give `carriers: {count}`, or make it like the modulator."
                    )

    def work(self, bits: Array, reference: Array | None) -> Array:
        frames, width = len(bits), _WIDTHS[self.modulation]
        points, steps, _ = _turns(width, self.bit_order)
        # A reference is a turn by nothing.
        labels = np.zeros((frames, (self._symbols + self._leads) * self._symbol_bits), np.uint8)
        labels[:, self._leads * self._symbol_bits :][:, : bits.shape[1]] = bits
        if self.along == "frequency":
            labels = np.pad(labels.reshape(-1, self._symbol_bits), [(0, 0), (width, 0)])
            start = np.ones((1, 1), np.complex64)
        elif reference is None:
            start = self._start
        else:
            start = np.exp(1j * np.angle(last := reference[:, -self.carriers :]))
            start = np.where(abs(abs(last) - 1) < 1e-6, last, start)  # unit power, whatever the header's level
        if self.along == "reference":  # each symbol is then a row of its own
            labels = labels.reshape(-1, self._symbol_bits)
            start = np.repeat(start, len(labels) // frames, axis=0)
        out = np.empty((len(labels), labels.shape[1] // width), np.complex64)
        turn(labels.ravel(), width, steps, points, start, out)
        return (out * self._start if self.along == "frequency" and self.phases else out).reshape(frames, -1)


class DifferentialDemapper(_Differential):
    """Turn each pair of received symbols into LLRs, without knowing the channel's phase.

        likelihood of a turn θ = I0(|u[k-1] + u[k] exp(-jθ)|),   u = 2 a y / σ²

    `max-log` keeps the likeliest turn for each value of a bit, and takes ln I0(x) as √(x² + 4) - 2.

    The amplitude a and the noise variance σ² are ideal knowledge, as for Demapper, unless you give them or set
    `estimate`. An estimate uses the frame's amplitudes alone: a is a carrier's median, and its steady noise follows
    from the median deviation. Where `span` neighbouring carriers deviate far more, as under an impulse, σ² rises.

    `in` is complex, (frames, symbols · carriers), and `out` is the LLRs in the mapper's frames. Along time a frame
    starts with its reference symbol, unless that is the last symbol on the optional input `reference`. The optional
    input `variance` has a value for each item of `in`, or for each equal part of its frame.

    Reference: Proakis and Salehi, Digital Communications, section 4.5.

    >>> demapper = DifferentialDemapper(modulation="dbpsk", estimate=True)
    >>> (run_block(demapper, [[1j, 1j, -1j, -1j, 1j]], None, None) < 0).tolist()
    [[False, True, False, True]]
    """

    algorithm: Literal["exact", "max-log"] = Field("exact", description="Sum over all turns, or take the likeliest")
    variance: float | None = Field(None, ge=0, description="Noise variance E|n|² to assume, in place of the stream's")
    gain: AssumedGain | None = Field(None, description="Gain to assume, in place of the stream's; its phase is unused")
    estimate: bool = Field(False, description="Estimate gain and noise from each frame's own samples")
    span: int = Field(9, ge=1, le=1023, description="Carriers over which an estimate averages an impulse; odd")

    inputs = {"in": Samples, "reference": Samples.optional, "variance": Values.optional}
    outputs = {"out": Llrs}

    def relies_on(
        self, symbols: Stream, reference: Stream | None, variance: Stream | None
    ) -> Literal["symbols"] | None:
        is_told = self.gain is not None and (self.variance is not None or variance)
        return None if self.estimate or is_told else "symbols"

    def _mapped_bits(self, symbols: Stream, leads: bool) -> int | None:
        """The mapper's frame, if that can be told. OFDM cuts it into symbols on the way here."""
        liked = self.like.output_streams if isinstance(self.like, DifferentialMapper) else ()
        sent = _SENT.of(liked[0] if liked else symbols)
        if not sent or sent.layout != self._layout:
            return self.frame_bits
        items = (-(-sent.bits // self._symbol_bits) + leads) * self.carriers
        if sent.items != items and symbols.frame != items and (liked or symbols.frame == sent.items):
            advice = "connect the symbol before each frame to reference" if leads else "leave reference free"
            raise ValueError(f"the mapper sends {'no' if leads else 'a'} reference symbol, so {advice}")
        is_same_signal = liked or symbols.frame in (None, self.carriers, items)
        return self.frame_bits or (sent.bits if is_same_signal else None)

    def needs(self, symbols: Stream, reference: Stream | None, variance: Stream | None) -> tuple[int | None, ...]:
        require_like(self, DifferentialMapper)
        leads = self.along != "frequency" and not reference
        bits = self._mapped_bits(symbols, leads)
        if bits is None and symbols.frame is None:
            raise ValueError("its input is continuous, so give it frame_bits, or like: the mapper")
        frame = (-(-bits // self._symbol_bits) + leads) * self.carriers if bits else symbols.frame or 0
        if frame % self.carriers or frame == leads * self.carriers:
            raise ValueError(
                f"a frame of {frame} is not {'a reference and ' * leads}whole symbols of {self.carriers} carriers. "
                "Give it frame_bits, or like: the mapper"
            )
        self._bits = bits or (frame // self.carriers - leads) * self._symbol_bits
        return frame, self._reference_frame(reference), part_length(symbols, frame, variance, "variance")

    def configure(self, symbols: Stream, reference: Stream | None, variance: Stream | None) -> Stream:
        if not symbols.is_complex:
            raise ValueError("it takes complex samples, and these are real")
        if variance and (variance.is_complex or self.variance is not None):
            raise ValueError("the variance input takes real values, and cannot be used with the variance parameter")
        if self.estimate and (variance or self.variance is not None or self.gain is not None):
            raise ValueError("estimate finds the gain and the variance, so give neither")
        if self.span % 2 == 0:
            raise ValueError(f"span is centred on a carrier, so it must be odd, not {self.span}")
        count = (symbols.frame or 0) // self.carriers + bool(reference)
        if self.estimate and count < _FEWEST_SYMBOLS:
            self.warn(f"an estimate from frames of {count} symbols tells little of the noise; use longer frames")
        if not self.estimate:
            self._amplitudes = np.abs(symbols.item_gains() if self.gain is None else np.array([self.gain]))
            self._noise = symbols.item_noise() if self.variance is None else np.array([self.variance])
            if not (symbols.noise or variance or self.variance is not None):
                self.warn("no noise is described on its input, so its LLRs are those of a noiseless link; set variance")
        self._unturn = self._rotations().conj() if self.along == "frequency" and self.phases else None
        return _SENT.on(symbols.to(Llrs), None).resized(self._bits)

    def start(self) -> None:
        self._items = 0

    def work(self, y: Array, reference: Array | None, variance: Array | None) -> Array:
        frames, width, carriers = len(y), _WIDTHS[self.modulation], self.carriers
        weights = None if self.estimate else self._known_weights(y, variance)
        if reference is not None:
            y = np.concatenate([reference[:, -carriers:], y], axis=1)
            weights = None if weights is None else np.concatenate([weights[:, :carriers], weights], axis=1)
        if weights is None:
            best_snr = _BEST_SNR * max(1.0, 0.5 / math.sin(math.pi / 2**width) ** 2)
            weights = estimated_weights(y.reshape(frames, -1, carriers), self.span, best_snr)
        row, lag = (y.shape[1], carriers) if self.along == "time" else (carriers, 1)
        if self.along == "reference":
            y, weights, row, lag = _paired(y, carriers), _paired(weights, carriers), 2 * carriers, carriers
        rows = y.reshape(-1, row) if self._unturn is None else y.reshape(-1, row) * self._unturn
        floats = rows.view(np.float32)
        floats.flags.writeable = False
        points, _, halves = _turns(width, self.bit_order)
        out = np.empty((len(rows), (row - lag) * width), np.float32)
        turn_llrs(floats, weights.reshape(-1, row), lag, points, halves, self.algorithm == "exact", out)
        return out.reshape(frames, -1)[:, : self._bits]

    def _known_weights(self, y: Array, variance: Array | None) -> Array:
        """2 a / σ² for each item: one row if every frame has the same."""
        first, self._items, frame = self._items, self._items + y.size, y.shape[1]
        is_alike = variance is None and not (frame % len(self._amplitudes) or frame % len(self._noise))
        count = frame if is_alike else y.size
        if variance is not None and not variance.min() >= 0:
            raise ValueError(f"a noise variance cannot be {variance.min()}")
        amplitudes = stretch(self._amplitudes, first, count)
        noise = stretch(self._noise, first, count) if variance is None else per_item(variance, count).ravel()
        weights = 2 * amplitudes / np.maximum(noise, amplitudes**2 / _MAX_SNR + 1e-300)
        return np.asarray(np.minimum(weights, 1e38), np.float32).reshape(-1, frame)
