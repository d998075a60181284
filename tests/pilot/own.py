"""Blocks as a new user writes them: nothing but arithmetic."""

import numpy as np
from scipy.signal import lfilter

from plcflow import Bits, Block, Llrs, Samples


class Through(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}


class Scale(Through):
    gain: float = 2.0

    def work(self, x):
        return self.gain * x


class Turn(Through):
    angle: float = 1.0

    def work(self, x):
        return x * np.exp(1j * self.angle)


class Filter(Through):
    taps: list[float]
    poles: list[float] = [1.0]

    def start(self):
        self.state = np.zeros(max(len(self.taps), len(self.poles)) - 1)

    def work(self, x):
        y, self.state = lfilter(self.taps, self.poles, x.ravel(), zi=self.state)
        return y.reshape(x.shape)


class Clip(Through):
    threshold: float

    def work(self, x):
        return x * np.minimum(1, self.threshold / np.maximum(np.abs(x), 1e-30))


class Blank(Through):
    threshold: float

    def work(self, x):
        return np.where(np.abs(x) > self.threshold, 0, x)


class Soften(Through):
    threshold: float

    def work(self, x):
        return self.threshold * np.tanh(np.abs(x) / self.threshold) * np.sign(x)


class Agc(Through):
    def work(self, x):
        return x / np.sqrt(np.mean(np.abs(x) ** 2, axis=1, keepdims=True))


class Quantise(Through):
    step: float

    def work(self, x):
        return np.round(x / self.step) * self.step


class Noisy(Through):
    variance: float
    gain: float = 1.0
    p: float = 1.0

    def start(self):
        self.normals, self.hits = self.rng.spawn(2)

    def work(self, x):
        noise = self.normals.standard_normal(x.view(np.float32).shape, np.float32).view(x.dtype)
        noise *= np.sqrt(self.variance / (1 + np.iscomplexobj(x)))
        return self.gain * x + (noise * (self.hits.random(x.shape) < self.p) if self.p < 1 else noise)


class Unseeded(Through):
    variance: float

    def work(self, x):
        rng = np.random.default_rng()
        return x + np.sqrt(self.variance / 2) * (rng.normal(size=x.shape) + 1j * rng.normal(size=x.shape))


class Window(Through):
    def work(self, x):
        return x * np.resize([1, 0.5, -2], x.shape[1])


class AddPilots(Through):
    def work(self, x):
        pilots = np.resize([1.2, 1.2, -1.2, 1.2, -1.2, -1.2, -1.2], x.shape[1] // 3)
        return np.insert(x.reshape(len(x), -1, 3), 0, pilots, axis=2).reshape(len(x), -1)


class StripPilots(Through):
    def work(self, x):
        return x.reshape(len(x), -1, 4)[:, :, 1:].reshape(len(x), -1)


class Fade(Through):
    def work(self, x):
        return x * self.rng.normal(0, 0.5**0.5, (len(x), 2)).view(complex)


class Drift(Through):
    cycles: float

    def start(self):
        self.time = 0

    def work(self, x):
        times, self.time = self.time + np.arange(x.size).reshape(x.shape), self.time + x.size
        return x * np.exp(2j * np.pi * self.cycles * times)


class Qpsk(Block):
    inputs = {"in": Bits}
    outputs = {"out": Samples}

    def work(self, bits):
        return (1.0 - 2 * bits[:, 0::2]) + 1j * (1.0 - 2 * bits[:, 1::2])


class Thrice(Block):
    inputs = {"in": Bits}
    outputs = {"out": Bits}

    def work(self, bits):
        return bits.repeat(3, axis=1)


class SumOfThree(Block):
    inputs = {"in": Llrs}
    outputs = {"out": Llrs}

    def configure(self, llrs):
        return llrs.resized(llrs.frame // 3)

    def work(self, llrs):
        return llrs.reshape(len(llrs), -1, 3).sum(axis=2)


class Combine(Block):
    inputs = {"in": Samples, "in2": Samples}
    outputs = {"out": Samples}

    def work(self, x, x2):
        return x + x2


class InLoop(Block):
    """It takes the decoder's feedback, and makes no use of it."""

    threshold: float = 1e30
    gain: float = 1.0

    inputs = {"in": Samples, "prior": Llrs}
    outputs = {"out": Samples}

    def needs(self, x, prior):
        return x.frame, 1536

    def work(self, x, prior):
        return self.gain * np.where(np.abs(x) > self.threshold, 0, x)


class OwnAwgn(Through):
    """It sets its level from the description."""

    ebn0_db: float

    def configure(self, x):
        self.deviation = np.sqrt(x.power / x.info_bits / 10 ** (self.ebn0_db / 10) / 2)

    def work(self, x):
        return x + self.rng.normal(0, self.deviation, (len(x), 2 * x.shape[1])).view(complex)


class ToReal(Through):
    """Real and imaginary parts take turns."""

    def work(self, x):
        return x.view(np.float32)


class ToComplex(Through):
    def work(self, x):
        return x.view(np.complex64)


class Twice(Through):
    """Its description has the new frame, and forgets the rate."""

    def configure(self, x):
        return x.replace(frame=2 * x.frame)

    def work(self, x):
        return x.repeat(2, axis=1)


class MeanOfTwo(Through):
    def configure(self, x):
        return x.replace(frame=x.frame // 2)

    def work(self, x):
        return x.reshape(len(x), -1, 2).mean(axis=2)


class RandomPreamble(Through):
    def work(self, x):
        return np.hstack([np.exp(2j * np.pi * self.rng.random(x.shape)), x])


class SecondHalf(Through):
    def work(self, x):
        return x[:, x.shape[1] // 2 :]


class Hum(Through):
    def work(self, x):
        y = x + np.exp(0.3j * np.arange(x.shape[1]))
        return y * np.minimum(1, 100 / np.abs(y))


class SentHum(Hum):
    def configure(self, x):
        return x.replace(power=x.power + 1)
