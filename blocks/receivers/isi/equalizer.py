"""The MAP equalizer."""

from typing import Literal

from pydantic import Field

from plcflow import Array, Llrs, Samples, Stream

from ...coding.convolutional.base import Polynomial
from ...coding.precoder import PRECODED
from .detector import FAST, Detector, check_detectable
from .model import IsiReceiver

__all__ = ["MapEqualizer"]


class MapEqualizer(IsiReceiver):
    """Give the LLRs of precoded BPSK after an ISI channel, by the exact forward-backward algorithm.

        branch weight = P(bit) · Σ weight[i] · N(y - level; 0, variance[i]),   level = Σ taps[k] · x[t-k]

    The precoder and the channel share one trellis, of up to 128 states: 8 taps, and a precoder of degree 7. By default
    the taps, the noise's mixture and the precoder are ideal knowledge, read from the stream's description. The
    `gaussian` metric has one term, of the noise's total variance.

    Each frame is equalized on its own, and may end in any state. The echoes of whatever was sent before it count as
    Gaussian noise on its first samples. LLRs level off at about ±80, and are finite for any input.

    `in` is real or complex samples, (frames, symbols). The optional `prior` is LLRs of the precoder's input bits.
    `out` is their extrinsic LLRs: each leaves out its own prior.

    Reference: Xie and Li, Precoded turbo equalizer for power line communication systems, eqs. 8 to 11.

    >>> received = [[1.0, -0.5, -1.5, 0.5]]  # +1, -1, -1, +1 through the taps
    >>> (run_block(MapEqualizer(taps=[1, 0.5], variance=0.1), received) < 0).astype(int).tolist()
    [[0, 1, 1, 0]]
    """

    precoder: Polynomial | None = Field(None, description="The precoder's denominator, in place of the stream's")
    variance: float | None = Field(
        None, ge=0, description="Total noise variance E|n|² to assume, in place of the stream's"
    )

    inputs = {"in": Samples, "prior": Llrs.optional}
    outputs = {"out": Llrs}

    @property
    def lanes(self) -> int:
        return FAST.lanes

    def relies_on(self, samples: Stream, *others: Stream | None) -> Literal["response", "mixture"] | None:
        knows_noise = self.variance is not None and (self.k is not None or self.metric == "gaussian")
        return None if self.taps and knows_noise else super().relies_on(samples)

    def needs(self, samples: Stream, prior: Stream | None) -> int:
        precoded = PRECODED.of(samples)
        frame = (precoded and precoded.frame) or samples.frame or (prior and prior.frame)
        if not frame:
            raise ValueError("its input is continuous, but it equalizes frame by frame")
        return int(frame)

    def configure(self, samples: Stream, prior: Stream | None) -> Stream:
        model = self.model_for(samples)
        if self.variance is None and not samples.noise:
            raise ValueError("no noise is known on its input, so give variance")
        model = model.with_noise_power(samples.noise_power if self.variance is None else self.variance)
        precoded = PRECODED.of(samples)
        precoder = self.precoder or (precoded.denominator if precoded else "1")
        self._link = model.assumed_by(self.metric), precoder, samples.frame or 0
        check_detectable(*self._link)
        return samples.to(Llrs)

    def start(self) -> None:
        self._detector = Detector(*self._link)

    def work(self, samples: Array, prior: Array | None) -> Array:
        return self._detector.extrinsic(samples, prior)
