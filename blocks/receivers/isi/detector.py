"""Forward-backward detection on the joint trellis of a precoder and a channel."""

from functools import lru_cache

import numpy as np

from plcflow import Array, simd

from ...coding.bcjr.arithmetic import LOGARITHMS, PROBABILITIES, Arithmetic
from ...coding.bcjr.forward_backward import Branches, ForwardBackward, check_size
from ...coding.precoder import denominator_taps
from ...coding.trellis import Trellis, format_polynomial
from ...dsp.quantise import CERTAIN
from .likelihoods import weigher
from .model import MAX_TAPS, IsiModel

FAST = PROBABILITIES.widened()


@lru_cache(maxsize=64)
def _branches(taps: int, precoder: str) -> tuple[Branches, int]:
    """The branches of the joint trellis, and its memory."""
    feedback = denominator_taps(precoder)
    if len(feedback) > MAX_TAPS:
        raise ValueError(
            f"the precoder {precoder} has a memory of {len(feedback) - 1}, and the trellis takes at most "
            f"{MAX_TAPS - 1} ({1 << MAX_TAPS - 1} states)"
        )
    trellis = Trellis.channel(np.ones(max(taps, 2)), format_polynomial(feedback))  # a butterfly needs two states
    register = trellis.next_state << 1 | np.arange(trellis.states)[:, None] & 1
    none = np.empty((0, *register.shape), int)
    return Branches(trellis.next_state, register, register.size + 2, True, False, none, none), trellis.memory


def check_detectable(model: IsiModel, precoder: str, length: int) -> None:
    """Refuse a trellis or a frame that is too large."""
    check_size(_branches(len(model.taps), precoder)[0], length, 4 * length)


class Detector:
    """Equalizes frames of one length. Each goes by probabilities if they can hold it, else by logarithms."""

    def __init__(self, model: IsiModel, precoder: str, length: int) -> None:
        check_detectable(model, precoder, length)
        self._model, self._precoder, self._length = model, precoder, length
        self._engines: dict[Arithmetic, tuple[ForwardBackward, Array, Array]] = {}

    def extrinsic(self, samples: Array, prior: Array | None) -> Array:
        """The LLRs of the precoder's input bits, without their own prior. All are (frames, length)."""
        wanted = np.complex64 if self._model.is_complex else np.float32
        if samples.dtype != wanted or samples.shape[1:] != (self._length,):
            raise ValueError(
                f"expected frames of {self._length} {wanted.__name__}, not {samples.shape} {samples.dtype}"
            )
        if prior is not None and (prior.dtype != np.float32 or prior.shape != samples.shape):
            raise ValueError(f"the prior must be {samples.shape} float32, not {prior.shape} {prior.dtype}")
        llrs, held = self._detect(FAST, samples, prior)
        if not held.all():
            again, _ = self._detect(LOGARITHMS, samples[~held], None if prior is None else prior[~held])
            llrs[~held] = np.clip(again, -CERTAIN, CERTAIN)
        return llrs

    def _detect(self, arithmetic: Arithmetic, samples: Array, prior: Array | None) -> tuple[Array, Array]:
        if arithmetic not in self._engines:
            self._engines[arithmetic] = self._engine(arithmetic)
        engine, sample_group, prior_group = self._engines[arithmetic]
        llrs, held, lanes = np.empty(samples.shape, np.float32), np.empty(len(samples), np.bool_), arithmetic.lanes
        for first in range(0, len(samples), lanes):
            simd.to_lanes(samples.view(np.float32), first, sample_group)
            if prior is None:
                prior_group[:] = 0
            else:
                simd.to_lanes(prior, first, prior_group)
            held[first : first + lanes] = engine.run()[: len(samples) - first]
            simd.from_lanes(engine.llrs, llrs, first)
        return llrs, held

    def _engine(self, arithmetic: Arithmetic) -> tuple[ForwardBackward, Array, Array]:
        model, length = self._model, self._length
        branches, memory = _branches(len(model.taps), self._precoder)
        samples = simd.empty(((1 + model.is_complex) * length, arithmetic.lanes), np.float32)
        prior = simd.empty((length, arithmetic.lanes), np.float32)
        weigh, tables = weigher(arithmetic, model, memory)
        evidence = samples, prior, model.energy**-0.5, *tables
        return ForwardBackward(arithmetic, branches, np.empty((length, 0), np.int64), weigh, evidence), samples, prior
