"""Streaming convolution whose every output is the same to the last bit, however the input is cut."""

import numpy as np

from plcflow import Array, simd

from . import fft
from .fft import LANES
from .periodic import floats

_WIDE = 4 * simd.lanes(np.float32)
_SWAPPED = tuple(lane ^ 1 for lane in range(_WIDE))
#: Beyond this many real multiplications for each float, transforms are faster.
_MOST_DIRECT = 64


@simd.kernel
def _direct(x: Array, taps: Array, stride: int, complex_taps: bool, out: Array) -> None:
    """out[i] = Σ taps[k]·x[i + k·stride] on floats. Both `x` and `out` end in room for two more vectors."""
    signs = simd.convert(2 * (simd.iota(_WIDE, np.int32) & 1) - 1, np.float32)
    for i in range(0, out.size - 2 * _WIDE, _WIDE if complex_taps else 2 * _WIDE):
        first = second = simd.splat(0.0, _WIDE, np.float32)
        if complex_taps:
            for k in range(taps.size >> 1):
                v = simd.load(x, i + 2 * k, _WIDE)
                first, second = simd.fma(v, taps[2 * k], first), simd.fma(v, taps[2 * k + 1], second)
            simd.store(out, i, simd.fma(simd.shuffle(second, _SWAPPED), signs, first))
        else:
            for k in range(taps.size):
                first = simd.fma(simd.load(x, i + k * stride, _WIDE), taps[k], first)
                second = simd.fma(simd.load(x, i + k * stride + _WIDE, _WIDE), taps[k], second)
            simd.store(out, i, simd.concat(first, second))


@simd.kernel
def _overlap_save(x: Array, real: bool, memory: int, spectrum: Array, table: Array, work: Array, out: Array) -> None:
    """Fill `out` by transforms. Two blocks of a real stream go through each, as its real and its imaginary part."""
    plane = work.size >> 2
    size = plane - LANES
    step = size - memory
    for start in range(0, out.size, 2 * step):
        if real:
            fft.copy(x, start, size, work, 0)
            fft.copy(x, start + step, size, work, plane)
        else:
            fft.split(x, start, 1.0, 1.0, work)
        at = fft.transform(work, fft.FIRST, table)
        for i in range(0, size, LANES):
            re, im = simd.load(work, at + i, LANES), simd.load(work, at + plane + i, LANES)
            re, im = fft.times(re, im, simd.load(spectrum, i, LANES), simd.load(spectrum, size + i, LANES))
            simd.store(work, at + i, im)  # swapping the parts, before and after, turns the transform into its inverse
            simd.store(work, at + plane + i, re)
        at = fft.transform(work, at, table)
        if real:
            fft.copy(work, at + plane + memory, step, out, start)
            fft.copy(work, at + memory, step, out, start + step)
        else:
            for i in range(0, step, LANES):
                im, re = simd.load(work, at + memory + i, LANES), simd.load(work, at + plane + memory + i, LANES)
                simd.store(out, start + 2 * i, simd.interleave(re, im), 2 * (step - i))


class Taps:
    """A filter prepared for one dtype. Long ones work by overlap-save, `step` outputs at a time."""

    def __init__(self, taps: Array, dtype: np.dtype[np.generic]) -> None:
        self.dtype, self.memory = dtype, len(taps) - 1
        self._is_complex = np.iscomplexobj(taps)
        self._reversed = floats(taps[::-1].astype(np.complex64 if self._is_complex else np.float32))
        self.step = 1
        if self._reversed.size > _MOST_DIRECT:
            self._size = 1 << (3 * len(taps)).bit_length()
            self.step = (self._size - self.memory) * (1 if dtype.kind == "c" else 2)
            spectrum = np.fft.fft(taps, self._size) / self._size
            self._spectrum = np.concatenate([spectrum.real, spectrum.imag]).astype(np.float32)

    def convolve(self, x: Array, count: int, earlier: Array) -> Array:
        """`earlier`, then the `count` outputs, a multiple of `step`, whose inputs and memory start `x`.

        Two vectors of zeros follow them in `x`.
        """
        stride = self.dtype.itemsize // 4
        y = np.empty(earlier.size + count + 2 * _WIDE, self.dtype)
        y[: earlier.size] = earlier
        out = y[earlier.size :].view(np.float32)
        if self.step == 1:
            _direct(floats(x), self._reversed, stride, self._is_complex, out[: count * stride + 2 * _WIDE])
        else:
            table, work = fft.twiddles(self._size), fft.workspace(self._size)
            _overlap_save(floats(x), stride == 1, self.memory, self._spectrum, table, work, out[: count * stride])
        return y[: earlier.size + count]


class Convolver:
    """One run of a filter: y[n] = Σ taps[k]·x[n + delay - k], with as many outputs in the end as inputs."""

    def __init__(self, taps: Taps, delay: int, frame: int | None) -> None:
        self._taps, self._frame = taps, frame
        self._held = [np.zeros(taps.memory - delay, taps.dtype)]  # inputs that outputs to come depend on
        self._size = taps.memory - delay
        self._ready = np.empty(0, taps.dtype)  # outputs that fill no frame yet
        self._owed = 0

    def push(self, x: Array) -> Array | None:
        """Take more input, and return the whole frames that are now known."""
        self._owed += x.size
        return self._advance(x.reshape(-1))

    def flush(self) -> Array | None:
        """Return the rest, as if zeros followed the input."""
        return self._advance(np.zeros(self._taps.memory + self._taps.step, self._taps.dtype)) if self._owed else None

    def _advance(self, x: Array) -> Array | None:
        taps = self._taps
        self._held.append(x)
        self._size += x.size
        count = (self._size - taps.memory) // taps.step * taps.step
        if count <= 0:
            return None
        joined = np.concatenate([*self._held, np.zeros(2 * _WIDE, taps.dtype)])
        self._held, self._size = [joined[count : self._size].copy()], self._size - count
        y = taps.convolve(joined, count, self._ready)
        given = min(self._owed, y.size - y.size % (self._frame or 1))
        self._ready, self._owed = y[given:], self._owed - given
        return y[:given].reshape(-1, self._frame) if self._frame else y[:given]
