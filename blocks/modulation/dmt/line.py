"""What a loader knows of a line: each carrier's gain and noise, from formulas or from the blocks of a link."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plcflow import Array, Block, Samples, Stream

from ..ofdm.blocks import OfdmDemodulator, OfdmModulator

_OHMS = 50.0
#: The noise on a line that has none, in mW/Hz. It keeps every SNR finite.
_QUIETEST = 1e-60


class Line(NamedTuple):
    gain: Array  # |H|² of each carrier
    noise: Array  # mW/Hz at the receiver


def density(psd_dbm_hz: float | Sequence[tuple[float, float]], frequencies: Array) -> Array:
    """In mW/Hz: a level, or straight lines in decibels between [Hz, dBm/Hz] points, and flat beyond them."""
    hertz, levels = np.reshape(psd_dbm_hz if isinstance(psd_dbm_hz, Sequence) else (0, psd_dbm_hz), (-1, 2)).T
    if np.any(np.diff(hertz) < 0):
        raise ValueError("the frequencies of a spectrum's points must not fall")
    return np.asarray(10 ** (np.interp(frequencies, hertz, levels) / 10))


def item_power(milliwatts_per_hertz: Any, sample_rate: float) -> Any:
    """The |item|² that gives an orthonormal modulator's carrier this PSD, if samples are volts across 50 ohms."""
    return milliwatts_per_hertz * 1e-3 * _OHMS * sample_rate


def _drawn(block: Any, highest: float) -> Any:
    """A random block draws in `configure`, so it is tried on a stream whose band reaches this frequency."""
    if not block.redraws:
        return block
    twin, rate = copy.copy(block), getattr(block, "sample_rate", None) or 1.25 * highest or 1.0
    twin.configure(Stream(Samples, np.complex64, sample_rate=rate, power=1.0), *[None] * (len(block.inputs) - 1))
    return twin


def ideal(channel: Any, noises: Sequence[Any], frequencies: Array, mask: Array) -> Line:
    """From the channel's frequency response and the noises' spectra, with any noise that the channel itself adds."""
    channel, *noises = (_drawn(block, float(frequencies[-1])) for block in (channel, *noises))
    needs = [(channel, "frequency_response"), *((noise, "psd_dbm_hz") for noise in noises)]
    for block, method in needs:
        if not hasattr(block, method) or getattr(block, "normalize", False) or getattr(block, "length", None):
            raise ValueError(f"what its {type(block).__name__} does depends on the signal, so name the modulator")
    low, high = getattr(channel, "frequency_range", (0, np.inf))
    if frequencies[0] < low * (1 - 1e-9) or frequencies[-1] > high * (1 + 1e-9):
        wanted = f"the carriers take {frequencies[0] / 1e6:.6g} to {frequencies[-1] / 1e6:.6g} MHz"
        raise ValueError(f"the channel is known from {low / 1e6:.6g} to {high / 1e6:.6g} MHz, but {wanted}")
    gain = np.abs(np.broadcast_to(channel.frequency_response(frequencies), frequencies.shape)) ** 2
    if not np.isfinite(gain).all():
        raise ValueError(f"the channel's response is not finite at {frequencies[~np.isfinite(gain)][0]:.6g} Hz")
    floor = np.full(len(gain), _QUIETEST)
    if hasattr(channel, "_added_noise"):
        floor += channel._added_noise(frequencies, mask)
    return Line(gain, sum((10 ** (noise.psd_dbm_hz(frequencies) / 10) for noise in noises), floor))


def _described_after(block: Block, stream: Stream) -> Stream:
    twin, unconnected = copy.copy(block), [None] * (len(block.inputs) - 1)
    if not block.outputs or not block.inputs:
        raise ValueError(f"a signal cannot pass through {type(block).__name__}, so it is no channel or noise")
    needed = twin.needs(stream, *unconnected)
    stream = stream.replace(frame=needed[0] if isinstance(needed, tuple) else needed)
    out = twin.configure(stream, *unconnected) or stream
    return out[0] if isinstance(out, tuple) else out


def sounded(path: Sequence[Block], modulator: OfdmModulator, mask: Array) -> Line:
    """From the description that every carrier, sent at the mask, has after these blocks and a demodulator.

    So it counts what a link really meets: the channel's taps, leaking noise, and echoes that outlast the prefix.
    """
    unit = item_power(1.0, modulator.sample_rate or 0)
    stream = Stream(Samples, np.complex64, frame=len(mask), power=unit * float(mask.mean()), gains=np.sqrt(mask))
    for block in (modulator, *path):
        stream = _described_after(block, stream)
    carriers = _described_after(OfdmDemodulator.model_validate({"like": modulator}), stream)
    gain = np.resize(np.abs(carriers.item_gains()) ** 2, len(mask)) / mask
    return Line(gain, np.resize(carriers.item_noise(), len(mask)) / unit + _QUIETEST)
