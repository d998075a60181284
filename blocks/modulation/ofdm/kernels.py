"""OFDM symbols, one at a time, from items to samples and back. Every length and offset here counts floats.

A row of `runs` is a stretch of neighbouring carriers: where it starts among a symbol's items, where in the spectrum,
and its length. A real symbol is transformed as half as many complex numbers.
"""

import numpy as np

from plcflow import Array, simd

from ...dsp import fft


@simd.kernel
def modulate(items: Array, runs: Array, real: bool, prefix: int, table: Array, work: Array, out: Array) -> None:
    """Fill `out` with whole symbols."""
    body, width = 2 * ((work.size >> 2) - fft.LANES), runs[-1, 0] + runs[-1, 2]
    spectrum, scale = np.zeros(body, np.float32), (2.0 * body if real else 0.5 * body) ** -0.5
    for symbol in range(items.size // width):
        for run in range(len(runs)):
            fft.copy(items, symbol * width + runs[run, 0], runs[run, 2], spectrum, runs[run, 1])
        fft.split(spectrum, 0, scale, -scale, work)
        found = fft.transform(work, fft.untangle(work, fft.FIRST, table) if real else 0, table)
        start = symbol * (prefix + body)
        fft.join(work, found, -1.0, out, start + prefix)
        fft.copy(out, start + body, prefix, out, start)


@simd.kernel
def demodulate(
    samples: Array, runs: Array, real: bool, prefix: int, advance: int, table: Array, work: Array, out: Array
) -> None:
    """Fill `out` with the items of whole symbols, whose last `advance` floats are taken from the prefix."""
    body, width = 2 * ((work.size >> 2) - fft.LANES), runs[-1, 0] + runs[-1, 2]
    line, scale = np.empty(body, np.float32), (2.0 * body if real else 0.5 * body) ** -0.5
    for symbol in range(out.size // width):
        start = symbol * (prefix + body) + prefix
        if advance:
            fft.copy(samples, start, body - advance, line, 0)
            fft.copy(samples, start - advance, advance, line, body - advance)
            fft.split(line, 0, scale, scale, work)
        else:
            fft.split(samples, start, scale, scale, work)
        found = fft.transform(work, fft.FIRST, table)
        fft.join(work, fft.untangle(work, found, table) if real else found, 1.0, line, 0)
        for run in range(len(runs)):
            fft.copy(line, runs[run, 1], runs[run, 2], out, symbol * width + runs[run, 0])
