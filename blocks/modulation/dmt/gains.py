"""The coding-gain analysis of Muhammad et al., eqs. 5 to 13."""

import functools
import math
from statistics import NormalDist
from typing import Self

from pydantic import Field, model_validator

from plcflow import Block, Fixed

__all__ = ["CodingGain"]


def q_inverse(probability: float) -> float:
    return -NormalDist().inv_cdf(probability)


def qam_gap_db(symbol_error_rate: float) -> float:
    """The gap at which uncoded QAM has this error rate, 4 Q(d / 2σ): eqs. 5, 10 and 11."""
    return 10 * math.log10(q_inverse(symbol_error_rate / 4) ** 2 / 3)


def byte_errors_after_rs(before: float, n: int, k: int) -> float:
    """Eq. 8: a byte stays wrong if t or more of the word's other bytes are wrong too."""
    t, q = (n - k) // 2, 1 - before
    return sum(math.comb(n - 1, i - 1) * before**i * q ** (n - i) for i in range(t + 1, n + 1))


@functools.lru_cache(maxsize=256)
def byte_errors_before_rs(after: float, n: int, k: int) -> float:
    """Eq. 8 solved for its input, by bisection."""
    low, high = after, 1.0
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if byte_errors_after_rs(middle, n, k) < after else (low, middle)
    return low


class RsTarget(Block):
    """The error rate to reach after a Reed-Solomon code on bytes."""

    ber: float = Field(1e-7, ge=1e-15, le=1e-2, description="The bit error rate to reach")
    n: int = Field(240, ge=2, le=255, description="Bytes in a Reed-Solomon word")
    k: int = Field(224, ge=1, description="Data bytes in a word; n for no outer code")

    @model_validator(mode="after")
    def _is_a_code(self) -> Self:
        if self.k > self.n:
            raise ValueError(f"k is {self.k}, which is more than n, {self.n}")
        return self


class CodingGain(RsTarget):
    """Work out the gain of a trellis code inside a Reed-Solomon code, from their error rates in theory.

        P_rs = Σ_{i>t} C(n-1, i-1) P_s^i (1 - P_s)^(n-i) = 2 c ber,   P_b = P_s / 2c
        Γ(P) = Q⁻¹(P / 2)² / 3,   γ_rs = Γ(ber) - Γ(P_b),   γ_c = γ_tc + γ_rs - γ_loss   in dB

    It has no ports. A `BitLoading` that names it lowers its gaps by γ_c. `GapMeter` measures the true γ_tc at P_b, and
    `BitLoading` reports γ_loss for its channel.

    Reports `uncoded_gap_db` (Γ(ber)), `rs_input_ber` (P_b), `rs_gain_db`, `gain_db` (γ_c) and `gap_db` (Γ(ber) - γ_c).

    Reference: Muhammad, Baudais, Hélard and Crussière, Coded adaptive linear precoded DMT over PLC channel, eqs. 5-14.

    >>> found = run_block(CodingGain())
    >>> round(found["rs_input_ber"], 4), round(found["rs_gain_db"], 2), round(found["gain_db"], 2)
    (0.0014, 4.44, 8.94)
    """

    tones_per_byte: float = Field(2.0, ge=1, le=8, description="c: how many tones give bits to a byte, on average")
    trellis_gain_db: float = Field(4.5, ge=-20, le=20, description="γ_tc. The default is Wei's code's asymptotic gain")
    loss_db: float = Field(0.0, ge=0, le=20, description="γ_loss, if parity is paid for in power rather than in rate")

    @property
    def _rs_input_ber(self) -> float:
        factor = 2 * self.tones_per_byte
        return byte_errors_before_rs(factor * self.ber, self.n, self.k) / factor

    @property
    def _rs_gain_db(self) -> float:
        return qam_gap_db(2 * self.ber) - qam_gap_db(2 * self._rs_input_ber)

    @property
    def gain_db(self) -> float:
        """γ_c."""
        return self.trellis_gain_db + self._rs_gain_db - self.loss_db

    def report(self) -> dict[str, Fixed]:
        uncoded_gap_db = qam_gap_db(2 * self.ber)
        return {
            "uncoded_gap_db": Fixed(uncoded_gap_db),
            "rs_input_ber": Fixed(self._rs_input_ber),
            "rs_gain_db": Fixed(self._rs_gain_db),
            "gain_db": Fixed(self.gain_db),
            "gap_db": Fixed(uncoded_gap_db - self.gain_db),
        }
