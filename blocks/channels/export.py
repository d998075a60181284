"""Any channel as a Touchstone file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from plcflow import Array, Block, Fixed, Hertz, OutputFile

from ..io.draft import check_writable, write_whole
from ..io.frequency_sweep import hertz_text
from .wiring.base import Wired

__all__ = ["TouchstoneExport"]


class TouchstoneExport(Block):
    """Write a channel's response to a two-port Touchstone file, for `MeasuredChannel` or any other program.

    A wiring channel gives all four S-parameters, referred to its modems' resistances; one that varies gives their mean.
    Any other block with a `frequency_response` gives S21 = S12 = H(f) and S11 = S22 = 0, at 50 ohms. The response has
    its whole delay, and is that before `normalize` and `length`. The file is of version 1, or of version 2 if it is
    named .ts or the two resistances differ.

    It has no ports. The channel need carry no signal: give it `enabled: false`.
    Reports the `points` written.

    >>> line = MultipathChannel(preset="4-path")
    >>> run_block(TouchstoneExport(channel=line, path="line.s2p", first_frequency=1e6, last_frequency=30e6))
    {'points': 1001}
    >>> bool(np.isclose(MeasuredChannel(path="line.s2p").frequency_response(1e6), line.frequency_response(1e6)))
    True
    """

    channel: Block = Field(description="The channel or filter")
    path: OutputFile = Field(description="The file to write, ending in .s2p or .ts")
    first_frequency: Hertz = Field(ge=0, le=1e12, description="The lowest frequency")
    last_frequency: Hertz = Field(gt=0, le=1e12, description="The highest frequency")
    points: int = Field(1001, ge=2, le=100_001, description="How many frequencies, evenly spaced")

    @model_validator(mode="after")
    def _can_export(self) -> Self:
        if not hasattr(self.channel, "frequency_response"):
            raise ValueError(f"its channel is a {type(self.channel).__name__}, which has no frequency_response")
        if self.last_frequency - self.first_frequency < 1e-3 * self.points:
            raise ValueError("last_frequency must lie above first_frequency")
        if self.path.suffix.lower() not in (".s2p", ".ts"):
            raise ValueError(f"a two-port Touchstone file ends in .s2p or .ts, and {self.path.name} does not")
        return self

    def data_files(self) -> Iterable[Path]:
        return self.channel.data_files()

    def configure(self) -> None:
        check_writable(self.path)
        low, high = getattr(self.channel, "frequency_range", (0, np.inf))
        if self.first_frequency < low * (1 - 1e-9) or self.last_frequency > high * (1 + 1e-9):
            raise ValueError(f"its channel is known only from {hertz_text(low)} to {hertz_text(high)}")
        if getattr(self.channel, "normalize", False) or getattr(self.channel, "length", None):
            self.warn("the file holds the channel's response before normalize and length, which depend on the signal")
        for caution in getattr(self.channel, "_cautions", ()):
            self.warn(caution)
        self._frequencies = np.linspace(self.first_frequency, self.last_frequency, self.points)
        self._matrices, self._ohms = _two_port(self.channel, self._frequencies)
        for wrong in self._frequencies[~np.isfinite(self._matrices).all(axis=(1, 2))][:1]:
            raise ValueError(f"its channel's response is not finite at {hertz_text(wrong)}")

    def _text(self) -> str:
        import skrf

        sweep = skrf.Frequency.from_f(self._frequencies, unit="Hz")
        network = skrf.Network(frequency=sweep, s=self._matrices, z0=np.tile(self._ohms, (self.points, 1)), name="line")
        is_second = self._ohms[0] != self._ohms[1] or self.path.suffix.lower() == ".ts"
        version = "2.0" if is_second else "1.0"
        return str(network.write_touchstone(return_string=True, skrf_comment=False, version=version))

    def report(self) -> dict[str, Any]:
        return {"points": Fixed(self.points)}

    def finish(self, ok: bool) -> None:
        if ok:
            write_whole(self.path, self._text())


def _two_port(channel: Any, frequencies: Array) -> tuple[Array, tuple[float, float]]:
    if isinstance(channel, Wired):
        return channel.s_parameters(frequencies), (channel.transmitter_impedance, channel.receiver_impedance)
    gains = np.broadcast_to(np.asarray(channel.frequency_response(frequencies), complex), frequencies.shape)
    return np.where(np.eye(2), 0, gains[:, None, None]), (50.0, 50.0)
