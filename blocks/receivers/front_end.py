"""What stands between the line and a receiver's arithmetic: gain control, and the converter to numbers."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Mean, Samples, Stream, Values, Volts, simd

__all__ = ["Adc", "Agc"]


@simd.kernel
def _follow(powers: Array, keep: float, state: Array) -> None:
    """Replace each power by the weighted mean up to it. `state` is the sum so far, and the sum of its weights."""
    total, weight = state[0], state[1]
    for i in range(powers.size):
        total, weight = keep * total + powers[i] + 1e-200, keep * weight + 1
        powers[i] = total / weight
    state[0], state[1] = total, weight


def _powers(x: Array) -> Array:
    """|x|² in double precision, in which the squares of float32 are exact."""
    squares = np.square(x.real, dtype=float)
    return np.asarray(squares + np.square(x.imag, dtype=float) if np.iscomplexobj(x) else squares)


class Agc(Block):
    """Automatic gain control: scale the samples, noise and all, to a set power.

        y = x · √(power / P),   where P is the mean of |x|²

    By default P is taken over each frame or packet, which then has one gain, as in a modem that holds its gain after
    the preamble. With `time_constant` it is a running mean up to each sample, in which a sample's weight falls by a
    factor of e in that many samples. It is told nothing.

    Ports: `in` and `out` are samples. `gain` is the factor on each frame or, with `time_constant`, on each sample.

    >>> out, gain = run_block(Agc(), [[4.0, -4.0], [0.5, 0.5]])
    >>> out.tolist(), gain.tolist()
    ([[1.0, -1.0], [1.0, 1.0]], [[0.25], [2.0]])
    """

    power: float = Field(1.0, ge=1e-20, le=1e20, description="The mean |y|² to reach")
    time_constant: float | None = Field(None, ge=1, description="Samples that the running mean remembers")
    max_gain_db: float = Field(120, ge=-200, le=300, description="The most that it amplifies, as in silence")

    inputs = {"in": Samples}
    outputs = {"out": Samples, "gain": Values}

    def needs(self, x: Stream) -> int | None:
        if not (x.frame or self.time_constant):
            raise ValueError("its input is continuous, so there is no frame to measure. Give time_constant")
        return x.frame

    def configure(self, x: Stream) -> tuple[Stream, Stream]:
        self._least = self.power * 10 ** (-self.max_gain_db / 10)
        typical = math.sqrt(self.power / max((1.0 if x.power is None else x.power) + x.noise_power, self._least))
        return x.scaled(typical).assumed(), (x if self.time_constant else x.resized(1)).to(Values, np.float32)

    def start(self) -> None:
        self._state = np.zeros(2)

    def work(self, x: Array) -> tuple[Array, Array]:
        powers = _powers(x)
        if self.time_constant:
            _follow(powers.reshape(-1), math.exp(-1 / self.time_constant), self._state)
        else:
            powers = powers.mean(axis=1, keepdims=True)
        gains = np.sqrt(self.power / np.maximum(powers, self._least)).astype(np.float32)
        return x * gains, gains


class Adc(Block):
    """Round and clip each sample, as an analogue-to-digital converter does. A complex sample takes two converters.

        y = Δ·(floor(x / Δ) + 1/2), within ±(full_scale - Δ/2),   Δ = 2·full_scale / 2^bits

    The levels lie evenly on both sides of zero, with none at zero. The output keeps the input's scale. Put an `Agc`
    before it to fill its range.

    Ports: `in` and `out` are samples.
    Reports `clipped`, the share of values beyond full scale, and `sqnr_db`, the input's power over the error's.

    >>> run_block(Adc(bits=2, full_scale=2), [0.1, -1.2, 7.0]).tolist()
    [0.5, -1.5, 1.5]
    """

    bits: int = Field(ge=1, le=24, description="Bits in each number")
    full_scale: Volts = Field(ge=1e-15, le=1e15, description="The largest amplitude that is not clipped")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def configure(self, x: Stream) -> Stream:
        self._step = 2 * self.full_scale / 2**self.bits
        return x.with_noise(self._step**2 / (6 if x.is_complex else 12)).assumed()

    def start(self) -> None:
        self._values = self._clipped = 0
        self._energy = self._error = 0.0

    def work(self, x: Array) -> Array:
        values, half = x.view(np.float32).astype(float), 2 ** (self.bits - 1)
        y = (np.clip(np.floor(values / self._step), -half, half - 1) + 0.5) * self._step
        self._values += values.size
        self._clipped += int(np.count_nonzero(np.abs(values) > self.full_scale))
        self._energy += float(np.vdot(values, values))
        values -= y
        self._error += float(np.vdot(values, values))
        return np.asarray(y.astype(np.float32).view(x.dtype))

    def report(self) -> dict[str, Any]:
        return {"clipped": Mean(self._clipped, self._values), "error": Mean(self._error, self._energy)}

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        error = totals["error"]
        return {"clipped": totals["clipped"], "sqnr_db": -10 * math.log10(error) if error else None}
