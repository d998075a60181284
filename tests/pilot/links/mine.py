"""Blocks as a new user writes them: correct arithmetic, and no thought for stream descriptions."""

import numpy as np
from scipy.signal import lfilter

from plcflow import Block, Samples


class Through(Block):
    inputs = {"in": Samples}
    outputs = {"out": Samples}


class MyBlanker(Through):
    level: float = 2.5

    def work(self, x):
        return np.where(np.abs(x) > self.level, 0, x)


class Double(Through):
    def work(self, x):
        return 2 * x


class Echo(Through):
    def start(self):
        self.state = np.zeros(3, complex)

    def work(self, x):
        y, self.state = lfilter([1, 0, 0, 0.5], 1, x.ravel(), zi=self.state)
        return y.reshape(x.shape)


class Agc(Through):
    def work(self, x):
        return x / np.sqrt(np.mean(np.abs(x) ** 2, axis=1, keepdims=True))


class AddPilots(Through):
    def configure(self, x):
        return x.resized(x.frame * 4 // 3)

    def work(self, x):
        return np.insert(x.reshape(len(x), -1, 3), 0, 1, axis=2).reshape(len(x), -1)


class StripPilots(Through):
    def configure(self, x):
        return x.resized(x.frame * 3 // 4)

    def work(self, x):
        return x.reshape(len(x), -1, 4)[:, :, 1:].reshape(len(x), -1)


class Squelch(Through):
    def work(self, x):
        return x[np.mean(np.abs(x) ** 2, axis=1) > 0.93]


class Split(Block):
    inputs = {"in": Samples}
    outputs = {"a": Samples, "b": Samples}

    def configure(self, x):
        return x.resized(x.frame // 2), x.resized(x.frame // 2)

    def work(self, x):
        return x[:, 0::2], x[:, 1::2]


class Join(Block):
    inputs = {"a": Samples, "b": Samples}
    outputs = {"out": Samples}

    def configure(self, a, b):
        return a.resized(2 * a.frame)

    def work(self, a, b):
        return np.stack([a, b], axis=2).reshape(len(a), -1)


class Lms(Block):
    inputs = {"in": Samples, "train": Samples}
    outputs = {"out": Samples}

    def start(self):
        self.taps, self.past = np.zeros(15, complex), np.zeros(15, complex)

    def work(self, x, train):
        out = np.empty(x.size, np.complex64)
        for i, (sample, wanted) in enumerate(zip(x.ravel(), train.ravel(), strict=True)):
            self.past = np.r_[sample, self.past[:-1]]
            out[i] = self.taps @ self.past
            self.taps += 0.002 * (wanted - out[i]) * self.past.conj()
        return out.reshape(x.shape)
