"""The gap of each constellation on our own chain, and the block that measures it."""

import math
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from plcflow import Fixed, simd

from .constellation import MAX_BITS, mean_energy, wrong_bits_at_neighbours
from .gains import RsTarget, byte_errors_before_rs, q_inverse, qam_gap_db
from .tones import Tones

__all__ = ["GapMeter"]

#: The error rate and the outer code that the table is for.
MEASURED_BER, MEASURED_CODE = 1e-7, (240, 224)
#: By constellation size, for Wei's code inside RS(240,224): `plcflow run flowgraphs/lpdmt/gaps.yaml`.
MEASURED_GAPS_DB = dict(
    enumerate((0.57, 1.74, 1.27, 1.27, 1.47, 1.37, 1.53, 1.4, 1.52, 1.38, 1.5, 1.35, 1.47, 1.31), 2)
)

_TONES, _SYMBOLS_AT_ONCE = 1024, 64
_LEAST_WRONG_BYTES, _MOST_STEPS = 100, 40


def uncoded_gap_db(bits: int, ber: float = MEASURED_BER) -> float:
    """The gap at which a constellation alone has this BER. At low rates only nearest neighbours matter."""
    distance, wrong_bits = wrong_bits_at_neighbours(bits)
    noise = distance**2 / 2 / q_inverse(ber * bits / wrong_bits) ** 2
    return 10 * math.log10(mean_energy(bits) / noise / (2**bits - 1))


class _Rates(NamedTuple):
    bit: float
    byte: float
    point: float


class GapMeter(RsTarget):
    """Measure the gap at which one constellation reaches a BER, with Wei's code inside a Reed-Solomon code.

        gap = Es/N0 / (2^bits - 1), where `bits` includes the trellis code's half bit

    It has no ports. It sends random data through the trellis encoder, white noise and the Viterbi decoder, on 1024
    tones, and moves the noise until as many bytes are wrong as the outer code can bear. That number follows from
    eq. 8 of `CodingGain`, so it assumes an interleaver deep enough to make a word's errors independent.

    Reports `gap_db`; `uncoded_gap_db`, for the same constellation and BER with no code at all; `byte_error_rate` and
    `rs_input_ber` at the decoder's output; and `trellis_gain_db`, the gain there over uncoded QAM of the same data rate
    and 2-D symbol error rate.

    Reference: Muhammad, Baudais, Hélard and Crussière, Coded adaptive linear precoded DMT over PLC channel, eq. 13.

    >>> found = run_block(GapMeter(bits=6, symbols=200))
    >>> round(found["uncoded_gap_db"], 1), 1.3 < found["gap_db"] < 1.6
    (9.5, True)
    """

    bits: int = Field(6, ge=2, le=MAX_BITS, description="The constellation's size")
    symbols: int = Field(10_000, ge=1, le=10**8, description="Symbols sent at each of the last two noise levels")

    def _rates(self, tones: Tones, gap_db: float, symbols: int) -> _Rates:
        data, noise = simd.BitStream(self.rng), simd.GaussianStream(self.rng)
        sigma = (2 * (2**self.bits - 1) * 10 ** (gap_db / 10)) ** -0.5
        scales, scratch, wrong = tones.scales(), tones.scratch(), np.zeros(3)
        for done in range(0, symbols, _SYMBOLS_AT_ONCE):
            count = min(_SYMBOLS_AT_ONCE, symbols - done)
            words = tones.pack(data.draw(count * tones.bits).reshape(count, -1))
            sent = tones.modulate(words, scratch)
            decoded = tones.demodulate(noise.add(sent, sigma), scales, scratch)
            flips = np.flatnonzero(tones.unpack(decoded ^ words).view(bool))
            # Bytes start at any bit of a symbol, so a wrong bit d after the last is in a new byte with chance d / 8.
            wrong_bytes = np.minimum(np.diff(flips, prepend=-8), 8).sum() / 8
            wrong_points = np.count_nonzero(tones.modulate(decoded, scratch) != sent)
            wrong += np.array([len(flips), wrong_bytes, wrong_points])
        return _Rates(*(wrong / symbols / [tones.bits, tones.bits / 8, _TONES]).tolist())

    def _bearable(self, rates: _Rates) -> float:
        """The byte error rate that leaves `ber` after the outer code, if wrong bytes look like these."""
        return byte_errors_before_rs(self.ber * rates.byte / rates.bit, self.n, self.k)

    def report(self) -> dict[str, Any]:
        tones = Tones(np.full(_TONES, self.bits), 1.0, trellis=True)
        gap_db = -1.0
        for _ in range(_MOST_STEPS):
            rates = self._checked(self._rates(tones, gap_db, max(self.symbols // 10, 1)), 1e-300)
            # Errors never fall tenfold within half a decibel, so this step does not overshoot.
            step_db = 0.5 * math.log10(rates.byte / self._bearable(rates))
            if abs(step_db) < 0.03:
                break
            gap_db += step_db
        least = _LEAST_WRONG_BYTES / (self.symbols * tones.bits / 8)
        low, high = (self._checked(self._rates(tones, gap_db + d, self.symbols), least) for d in (-0.1, 0.2))
        share = math.log(low.byte / self._bearable(low)) / math.log(low.byte / high.byte)
        gap_db += 0.3 * share - 0.1
        rates = _Rates(*(a * (b / a) ** share for a, b in zip(low, high, strict=True)))
        half_bit_db = 10 * math.log10((2**self.bits - 1) / (2 ** (self.bits - 0.5) - 1))
        return {
            "gap_db": Fixed(gap_db),
            "uncoded_gap_db": Fixed(uncoded_gap_db(self.bits, self.ber)),
            "byte_error_rate": Fixed(rates.byte),
            "rs_input_ber": Fixed(rates.bit),
            "trellis_gain_db": Fixed(qam_gap_db(rates.point) - gap_db - half_bit_db),
        }

    def _checked(self, rates: _Rates, least: float) -> _Rates:
        if rates.byte < least:
            raise ValueError(f"{self.symbols} symbols show too few errors to measure this gap. Raise symbols")
        return rates
