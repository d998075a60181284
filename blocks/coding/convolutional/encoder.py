"""The convolutional encoder."""

import numpy as np

from plcflow import Array, Bits, Stream, simd

from .base import ConvCodeBlock
from .code import ConvCode
from .ring import Ring

__all__ = ["ConvEncoder"]

_LANES = 32
_RUN = 64  # bits of one frame


@simd.kernel(inline=True)
def parity(x: simd.Vector) -> simd.Vector:
    """The parity of lanes that have at most 16 bits set, all of them low."""
    x ^= x >> 8
    x ^= x >> 4
    x ^= x >> 2
    return (x ^ x >> 1) & 1


@simd.kernel
def _encode_in_lanes(
    bits: Array, taps: Array, pattern: Array, tail_steps: int, inputs: Array, outputs: Array, out: Array
) -> None:
    """Encode one frame in each lane. `inputs` and `outputs` are scratch, (length, lanes)."""
    feedback = taps[-1] & ~1
    for first in range(0, len(bits), _LANES):
        simd.to_lanes(bits, first, inputs)
        register = simd.splat(0, _LANES, np.uint16)  # bit k holds w[t-k]
        phase = sent = 0
        for step in range(len(inputs) + tail_steps):
            register <<= 1
            if step < len(inputs):
                bit = simd.convert(simd.load(inputs, (step, 0), _LANES), np.uint16) & 1
                register |= bit ^ parity(register & feedback) if feedback else bit
            for j in range(pattern.shape[1]):
                if pattern[np.uintp(phase), j]:
                    simd.store(outputs, (sent, 0), simd.convert(parity(register & taps[j]), np.uint8))
                    sent += 1
            phase = phase + 1 if phase + 1 < len(pattern) else 0
        simd.from_lanes(outputs, out, first)


@simd.kernel
def _encode_half_rate(bits: Array, taps: Array, memory: int, padded: Array, out: Array) -> None:
    """A frame at a time, as sums of delayed copies. `padded` is zeros, with room for the memory on both sides."""
    length, coded = bits.shape[1], out.shape[1]
    for frame in range(len(bits)):
        for i in range(0, length, _RUN):
            simd.store(padded, memory + i, simd.load(bits, (frame, i), _RUN, length - i) & 1)
        for i in range(0, coded // 2, _RUN):
            first = second = simd.splat(0, _RUN, np.uint8)
            for delay in range(memory + 1):
                delayed = simd.load(padded, memory + i - delay, _RUN)
                first ^= delayed & taps[0] >> delay
                second ^= delayed & taps[1] >> delay
            simd.store(out, (frame, 2 * i), simd.interleave(first, second), coded - 2 * i)


def _is_plain_half_rate(code: ConvCode) -> bool:
    return code.pattern.shape == (1, 2) and bool(code.pattern.all()) and not code.trellis.is_recursive


def read_only(array: Array) -> Array:
    """A view like those that blocks get. A writable array would make numba compile a kernel a second time."""
    view = array.view()
    view.setflags(write=False)
    return view


def encode(code: ConvCode, bits: Array) -> Array:
    """The codewords (frames, coded bits) of data (frames, bits)."""
    bits = read_only(np.ascontiguousarray(bits, np.uint8))
    frames, length = bits.shape
    out = np.empty((frames, code.coded_bits(length)), np.uint8)
    if _is_plain_half_rate(code):
        memory = code.trellis.memory
        _encode_half_rate(bits, code.taps, memory, np.zeros(length + 2 * memory + _RUN, np.uint8), out)
    else:
        inputs, outputs = (np.empty((rows, _LANES), np.uint8) for rows in (length, out.shape[1]))
        _encode_in_lanes(bits, code.taps, code.pattern, code.tail_steps, inputs, outputs, out)
    return out


def encode_ring(ring: Ring, bits: Array) -> Array:
    """The same for a tail-biting code."""
    return np.asarray(encode(ring.open, bits) ^ ring.responses[ring.starts(bits)])


class ConvEncoder(ConvCodeBlock):
    """Encode each frame with a rate-1/n convolutional code of constraint length up to 9.

        output j = input(D) * generators[j](D) / feedback(D)

    The polynomials mean what they do in MATLAB's poly2trellis, so `generators: [13, 15]` with `feedback: 13` is a
    recursive systematic code. Each frame starts in state zero. Its outputs are sent step by step, followed by those
    of the tail, which has one step for each bit of memory. The puncturing pattern starts anew with each frame and
    covers the tail too. Eb/N0 counts the tail. With `tail_biting` there is none: a frame starts in the state that it
    ends in.

    `in` is (frames, bits) and `out` is (frames, coded bits).

    Reference: Lin and Costello, Error Control Coding, chapter 11.

    >>> run_block(ConvEncoder(generators=["7", "5"]), [[1, 0, 1]]).tolist()
    [[1, 1, 1, 0, 0, 0, 1, 0, 1, 1]]
    """

    inputs = {"in": Bits}
    outputs = {"out": Bits}

    @property
    def lanes(self) -> int:
        return 1 if _is_plain_half_rate(self.code) else _LANES

    def data_bits(self) -> int | None:
        return self.input_streams[0].frame if self.input_streams else self.frame_bits

    def needs(self, bits: Stream) -> int:
        frame = self.frame_bits or bits.frame
        if frame is None:
            raise ValueError("its input is continuous, so give it frame_bits")
        return frame

    def configure(self, bits: Stream) -> Stream:
        if self.code.is_catastrophic:
            self.warn(f"the generators {', '.join(self.generators)} share a factor, so the code is catastrophic")
        elif self.puncture and (silent := self.code.silent_input):
            self.warn(
                f"this puncturing makes the code catastrophic: the input {silent * 2}... sends only zeros, so a few "
                "wrong coded bits can cause many wrong data bits. Try another pattern, or its rows in another order"
            )
        self._ring(self.needs(bits))  # refuses a length that cannot be
        return bits.resized(self.code.coded_bits(self.needs(bits)))

    def work(self, bits: Array) -> Array:
        ring = self._ring(bits.shape[1])
        return encode_ring(ring, bits) if ring else encode(self.code, bits)
