"""Scaling and adding."""

import cmath
import math
import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from pydantic_core import PydanticCustomError

from plcflow import Array, Block, Llrs, Samples, Stream

from ..dsp.periodic import Factors
from .notes import OCCUPIED, SUMMED

__all__ = ["Add", "Gain"]


def _as_gain(given: Any) -> complex:
    if isinstance(given, str):
        given = re.sub(r"\s*([+-])\s*", r"\1", re.sub("i$", "j", given))
    try:
        gain = complex(given)
    except (TypeError, ValueError, OverflowError):
        raise PydanticCustomError("number_parsing", "it should be a number, such as 2 or 1-0.5j") from None
    if not math.hypot(gain.real, gain.imag) <= 1e18:
        raise ValueError("it should be finite, and at most 1e18 in size")
    return gain if gain.imag else gain.real


class Gain(Block):
    """Multiply by a constant, real or complex.

        y = gain · exp(j·phase) · x

    Input `in` and output `out`: samples or LLRs, of any shape. Later blocks know the gain, so a demapper undoes it. A
    complex gain makes real samples complex.

    >>> run_block(Gain(gain=-2), [1.0, 2.5]).tolist()
    [-2.0, -5.0]
    >>> run_block(Gain(gain="1+1j", phase_deg=90), [2.0]).tolist()
    [(-2+2j)]
    """

    gain: Annotated[float | complex, BeforeValidator(_as_gain)] = Field(
        1.0, description="Factor on the amplitude, such as 2 or 1-0.5j"
    )
    phase_deg: float = Field(0, description="A further turn, in degrees anticlockwise")

    inputs = {"in": Samples | Llrs}
    outputs = {"out": Samples | Llrs}
    overwrites = True

    def configure(self, x: Stream) -> Stream:
        quarters, rest = divmod(self.phase_deg, 90)  # right angles are exact
        gain = self.gain * 1j ** int(quarters % 4) * cmath.exp(1j * math.radians(rest))
        self._factors = Factors(np.array([gain]), is_complex=True) if gain.imag else None
        self._gain = np.array(gain.real, x.dtype)  # numpy would convert a Python float at every call
        if not gain.imag:
            return x.scaled(gain.real) if x.kind == Samples else x
        if x.kind != Samples:
            raise ValueError(f"LLRs are real, so their gain cannot be {gain:.4g}")
        warn_of_real_noise(self, x)
        return x.scaled(gain)

    def work(self, x: Array) -> Array:
        if self._factors:
            return self._factors.times(x, 0)
        y: Array = np.multiply(x, self._gain, x if x.flags.writeable else None)
        return y


class Add(Block):
    """Add two streams, item by item.

        y = x + x2

    Inputs `in` and `in2`, and output `out`: all samples or all LLRs, of one shape. The sum is complex if either is.

    One signal that arrives by two paths adds in amplitude, so the paths' responses add. Different senders add in
    power. A sender whose data no later counter compares with is an interferer: it is described as noise, and is no
    part of Eb. An input of zero power adds just its noise. A pilot run checks any sum of signals.

    >>> run_block(Add(), [1.0, 2.0], [10.0, 20.0]).tolist()
    [11.0, 22.0]
    """

    inputs = {"in": Samples | Llrs, "in2": Samples | Llrs}
    outputs = {"out": Samples | Llrs}

    def needs(self, x: Stream, x2: Stream) -> int | None:
        signal, other = _signal_first(x, x2)
        return signal.frame if other.power == 0 else signal.frame or other.frame

    def configure(self, x: Stream, x2: Stream) -> Stream:
        if x.kind != x2.kind:
            raise ValueError(f"in carries {x.kind} and in2 carries {x2.kind}, which cannot be added")
        rates = (x.sample_rate, x2.sample_rate)
        if x.kind == Samples and rates[0] and rates[1] and not math.isclose(rates[0], rates[1], rel_tol=1e-6):
            raise ValueError(
                f"in has {rates[0]:.9g} samples a second and in2 has {rates[1]:.9g}. Put a Resampler before one of them"
            )
        signal, other = _signal_first(x, x2)
        total = signal.replace(
            dtype=np.result_type(x.dtype, x2.dtype),
            sample_rate=signal.sample_rate or other.sample_rate,
            power=None if signal.power is None or other.power is None else signal.power + other.power,
            noise=signal.noise + other.noise,
        )
        if x.kind != Samples or (other.power == 0 and not other.assumed_after):
            return total
        if other.power and len(signal.senders) == 1 and signal.senders == other.senders:
            return _by_two_paths(total, signal, other).assumed()
        if (occupied := _side_by_side(signal, other)) is not None:
            return OCCUPIED.on(total, occupied)
        if other.power:
            total = SUMMED.on(total, (*(SUMMED.of(signal) or ()), other.notes, *(SUMMED.of(other) or ())))
        return total.assumed()

    def work(self, x: Array, x2: Array) -> Array:
        y: Array = x + x2
        return y


def warn_of_real_noise(block: Block, x: Stream) -> None:
    """For a block that makes a real stream complex."""
    if not x.is_complex and x.noise_power:
        block.warn(
            "it makes real samples complex, and the noise on them lies along one axis, while later blocks take complex "
            "noise to be circular. Add the noise after it"
        )


def _signal_first(x: Stream, x2: Stream) -> tuple[Stream, Stream]:
    return (x2, x) if x.power == 0 and x2.power != 0 else (x, x2)


def _side_by_side(x: Stream, x2: Stream) -> Array | None:
    """The carriers of both, if they are users of one loading, each on its own. One description then covers them."""
    first, second = OCCUPIED.of(x), OCCUPIED.of(x2)
    if first is None or second is None or x.gains is None or x2.gains is None or not x2.power or x2.assumed_after:
        return None
    return first | second if np.array_equal(x.item_gains(), x2.item_gains()) and not np.any(first & second) else None


def _by_two_paths(total: Stream, first: Stream, second: Stream) -> Stream:
    """The sum with both responses. Its power stays that of independent signals until it is measured."""
    if first.gains is not None or second.gains is not None:
        return total
    precursors = max(first.precursors, second.precursors)
    paths = [
        np.pad(np.ones(1) if path.response is None else path.response, (precursors - path.precursors, 0))
        for path in (first, second)
    ]
    length = max(map(len, paths))
    response = sum(np.pad(taps, (0, length - len(taps))) for taps in paths)
    return total.replace(response=response, precursors=precursors)
