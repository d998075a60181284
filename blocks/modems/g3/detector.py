"""What the receiver has of its own: the block that reads headers."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from plcflow import Array, Packet, Samples, Stream

from ...basic.notes import LOWEST_RATE
from ...coding.convolutional.search import ViterbiSearch
from ...modulation.ofdm.grid import OfdmGrid
from ...modulation.preamble import Preamble
from ...receivers.estimation.psk_fit import carrier_means, local_powers, smoothed, turned_back
from ...receivers.synchronisation.detector import Found, Scanner
from ...receivers.synchronisation.search import Candidate, is_sure
from .header import bits_of, format_in, header_of, values_for
from .profile import Format, ModemBlock
from .tables import CODE, FFT_SIZE, INVERTED, REPEATS, SYMBOL

__all__ = ["G3Detector"]

#: Of the 14 samples that no window touches, those left for echoes that come before the mean delay.
_ADVANCE = 6
_MOST_SHIFT = 16
#: A burst of noise can hide the preamble's turn of sign, so the header is also tried whole periods away.
_SLIPS = (0, -1, 1, -2, 2)
#: The header is read against the preamble, and turns away from it if the clocks differ.
_CLOCKS_PPM = (0, -120, 120)
#: The search is lenient, since the loud part of the mains cycle can cover half of a preamble.
_SIGMAS = 1.5
#: A preamble's power over that of its estimate's error: in the open, and within another packet.
_LEAST_PREAMBLE, _LEAST_INSIDE = 1.4, 4.0
_RATE_TOLERANCE = 1e-3
_DATA_TYPES, _REPLY_TYPES = (0, 1), (2, 3)


class G3Detector(ModemBlock, Scanner):
    """Find G3-PLC's packets in real samples at the band's rate, and read their headers.

    It searches as PreambleDetector does, and centres the timing on the channel's mean delay. It believes a header that
    passes its CRC, fits the samples better than noise could, and names a payload that a transmitter could send. It also
    searches inside packets, so one that is cut short does not hide the next.

    `in` is samples of any shape. `out` is packets of samples: the header and the payload. They have the fields of
    G3Framer but for `length` and `index`, and also `position`, the header's `phase_counter` and `type`, and `pilots`
    and `training` for PskEstimator. Reports `samples`, `packets`, `truncated_packets`, `replies` (ACK and NACK, which
    have no payload) and `bad_headers` (after a clear preamble). It warns of bad headers, if it finds no packet, and if
    the input ends inside one.

    >>> trace_block(G3Detector(), np.random.default_rng(1).normal(size=20_000)).warnings
    ['block: no packet was found: the recording holds only noise, or another signal.']
    """

    _spare: ClassVar[int] = _ADVANCE + _MOST_SHIFT
    _searches_inside: ClassVar[bool] = True

    def configure(self, samples: Stream) -> Stream:
        self._profile = profile = self.profile
        self._check_rate(samples)
        self._header, self._bins = header_of(profile), np.array(profile.bins, np.int64)
        self._grid = OfdmGrid(FFT_SIZE, profile.bins, SYMBOL - FFT_SIZE, real=True)
        self._periods = np.outer([1] * REPEATS + [-1], profile.syncp).astype(np.complex64)
        preamble = Preamble(OfdmGrid(FFT_SIZE, profile.bins, 0, real=True), profile.syncp, REPEATS, INVERTED)
        self._prepare(preamble, sigmas=_SIGMAS)
        vars(self)["_lookahead"] = profile.header_symbols * SYMBOL + max(_SLIPS) * FFT_SIZE + _MOST_SHIFT
        typical = profile.format_for("dbpsk", profile.band.all_tones, 100)
        values = {"phase_counter": 0, "type": 0, **values_for(profile.band, typical)}
        length, fields = self._described(typical, bits_of(profile.band, values), values)
        return Stream(Samples, np.float32, length, profile.band.sample_rate).with_fields(**fields, position=0)

    def _check_rate(self, samples: Stream) -> None:
        band = self._profile.band
        if samples.sample_rate and abs(samples.sample_rate / band.sample_rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"{band.name} takes {band.sample_rate:.9g} samples a second, not {samples.sample_rate:.9g}. "
                "Put a Resampler before it, as receive.yaml does"
            )
        highest = self._profile.bins[-1] * band.sample_rate / FFT_SIZE
        if (lowest_rate := LOWEST_RATE.of(samples)) and lowest_rate <= 2 * highest:
            raise ValueError(
                f"its highest carrier is at {highest / 1e3:.4g} kHz, so a recording needs "
                f"{math.ceil(2 * highest / 1e3 + 1e-9)} kS/s or more. This one has {lowest_rate / 1e3:.6g}"
            )

    def start(self) -> None:
        super().start()
        self._trellis = ViterbiSearch(CODE, self._profile.band.header_bits, soft=False)
        self._outcomes = {"replies": 0, "bad_headers": 0}
        self._busy_until = -self._span
        self._unread: int | None = None  # the position of a clear preamble whose header has failed so far

    def _accepted(self, candidate: Candidate, samples: Array) -> Found | None:
        position, band = self._first + candidate.start, self._profile.band
        if self._unread is not None and position > self._unread + self._sought.samples:
            self._give_up()
        for start, turns in self._trials(candidate.start, samples):
            if not (header := self._header.read(turns, self._trellis)):
                continue
            bits, values = header
            given = format_in(band, values)
            if values["type"] in _REPLY_TYPES:
                self._outcomes["replies"] += 1
                self._unread, self._free = None, position + self._sought.samples
                return None
            if values["type"] in _DATA_TYPES and given and self._profile.holds(given):
                self._unread = None
                length, fields = self._described(given, bits, values)
                self._busy_until = self._first + start + length  # a preamble's length before the packet's end
                return Found(start, slice(length), fields)
        if self._unread is None and is_sure(candidate):
            self._unread = position
        return None

    def _trials(self, guess: int, samples: Array) -> Iterator[tuple[int, Array]]:
        """Each start of the preamble that is worth a try, with the soft turns of the header that follows it."""
        grid, bins = self._sought.grid, self._bins
        is_inside = self._first + guess < self._busy_until
        for start in (guess + slip * FFT_SIZE for slip in _SLIPS if guess + slip * FFT_SIZE >= _MOST_SHIFT):
            periods = grid.demodulate(samples[start:][: self._periods.shape[0] * FFT_SIZE].reshape(-1, FFT_SIZE))
            periods = periods.astype(np.complex128)
            means, errors = carrier_means(periods, self._periods, local_powers(periods))
            if np.mean(np.abs(means) ** 2 / errors) < (_LEAST_INSIDE if is_inside else _LEAST_PREAMBLE):
                if is_inside:
                    return
                continue
            gains, _, slope = smoothed(means, errors, bins)
            shift = min(max(round(-slope * FFT_SIZE / (2 * math.pi)), -_MOST_SHIFT), _MOST_SHIFT)
            gains = gains * np.exp(2j * np.pi * shift / FFT_SIZE * bins) / math.sqrt(2)
            header = samples[start + shift + self._sought.samples :][: self._profile.header_symbols * SYMBOL]
            symbols = self._grid.demodulate(header.reshape(-1, SYMBOL), _ADVANCE).astype(np.complex128)
            powers = local_powers(symbols)
            yield start + shift, self._header.soft_turns(symbols, gains, powers)
            for turn in (2e-6 * math.pi * ppm * SYMBOL / FFT_SIZE for ppm in _CLOCKS_PPM if ppm and start == guess):
                drifted = gains * np.exp(1j * turn * REPEATS / 2 * bins)
                yield start + shift, self._header.soft_turns(turned_back(symbols, bins, turn), drifted, powers)

    def _described(self, given: Format, bits: list[int], values: dict[str, int]) -> tuple[int, dict[str, Any]]:
        """A packet's samples after its preamble, and its fields."""
        layout, pilots = self._profile.layout(given), self._header.carriers(bits)
        symbols = len(pilots) + len(layout.turns)
        if layout.fields["coherent"]:
            pilots = np.concatenate([pilots, layout.pilots * self._profile.reference])
        told = {name: values[name] for name in ("phase_counter", "type")}
        return symbols * SYMBOL, {**layout.fields, **told, "pilots": pilots, "training": symbols - given.symbols}

    def _give_up(self) -> None:
        self._outcomes["bad_headers"] += 1
        self._unread = None
        self.warn("some preambles have a damaged or senseless header, and are skipped. bad_headers counts them.")

    def flush(self) -> list[Packet]:
        packets = super().flush()
        if self._unread is not None:
            self._give_up()
        return packets

    def report(self) -> dict[str, int]:
        return super().report() | self._outcomes
