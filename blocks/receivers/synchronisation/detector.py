"""From a recording to its packets."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from plcflow import MAX_PACKET, Array, Block, Packet, Samples, Stream

from ...basic.notes import CENTRE_FREQUENCY
from ...modulation.preamble import ANNOUNCED, Preamble, PreambleBlock
from .search import Candidate, Search, is_sure, offsets, turned_back

__all__ = ["HeaderDetector", "PreambleDetector"]

_GATHERED_SAMPLES = 1 << 20  # several packets in a row go a quarter faster than one at a time


class Found(NamedTuple):
    start: int  # of the preamble
    kept: slice  # counted from the end of the preamble
    fields: Mapping[str, Any]
    offset: float = 0.0  # in cycles a sample


class Scanner(Block):
    """It holds as much of the recording as its search and the packet in hand need, and no more."""

    inputs = {"in": Samples}
    outputs = {"out": Samples.packets}
    #: Samples after the preamble that `_accepted` reads, and at a packet's end that the recording may lack.
    _lookahead: ClassVar[int] = 0
    _spare: ClassVar[int] = 0
    #: Whether a preamble may lie within the packet before it, as when that was cut short.
    _searches_inside: ClassVar[bool] = False

    @property
    def lanes(self) -> int:
        return _GATHERED_SAMPLES // 8

    def needs(self, samples: Stream) -> None:
        return None

    def _prepare(self, preamble: Preamble, has_offset: bool = False, sigmas: float | None = None) -> None:
        self._sought, self._search = preamble, Search(preamble, has_offset, sigmas)

    def _accepted(self, candidate: Candidate, samples: Array) -> Found | None:
        raise NotImplementedError

    def start(self) -> None:
        self._dtype, history = self._sought.grid.dtype, self._search.history
        self._span = self._search.span + self._lookahead
        self._held = [np.zeros(history, self._dtype)]
        self._first, self._samples = -history, 0  # the positions of the first sample held and of the next to come
        self._wanted = self._span  # held samples that the next step needs
        self._found: Found | None = None  # a packet that has begun
        self._free = -history  # where the last preamble ended
        self._packets = self._truncated = 0

    def work(self, samples: Array) -> list[Packet] | None:
        if samples.dtype != self._dtype and samples.imag.any():
            self.warn("the signal on the line is real, so the imaginary part of these samples is ignored.")
        self._held.append(samples if samples.dtype == self._dtype else samples.real)
        self._samples += len(samples)
        is_enough = self._samples - self._first >= max(self._wanted, _GATHERED_SAMPLES)
        return self._scan(np.concatenate(self._held)) if is_enough else None

    def flush(self) -> list[Packet]:
        packets = self._scan(np.concatenate([*self._held, np.zeros(self._span, self._dtype)]))
        if self._found:
            self.warn("the recording ends inside a packet. The packets before it are kept.")
            self._truncated = 1
        while self._found and self._searches_inside:
            used = self._found.start + self._sought.samples - 2 * self._search.history
            self._free = self._first + self._found.start + self._sought.samples - self._sought.grid.size
            self._first, self._found = self._first + used, None
            packets += self._scan(self._held[0][used:])
        if not (self._packets or self._truncated):
            self.warn("no packet was found: the recording holds only noise, or another signal.")
        return packets

    def _first_packet(self, samples: Array) -> Found | None:
        for candidate in self._search.candidates(samples):
            if self._first + candidate.start >= self._free and (found := self._accepted(candidate, samples)):
                if found.kept.stop <= MAX_PACKET:
                    return found
                self.warn(f"a header names a packet past the limit of {MAX_PACKET} samples, which is skipped.")
        return None

    def _scan(self, held: Array) -> list[Packet]:
        """Each step takes a span that the earlier steps alone fix, so the buffers cannot change any result."""
        packets, span = [], self._span
        while self._found or len(held) >= span:
            self._found = found = self._found or self._first_packet(held[:span])
            used = self._search.step
            if found:
                after = found.start + self._sought.samples
                end = after + found.kept.stop
                if self._first + end - self._spare > self._samples or end > len(held):
                    self._wanted = end
                    break
                data = held[after:end][found.kept]
                data = turned_back(data, found.offset, found.kept.start or 0) if found.offset else data
                packets.append(Packet(data, **found.fields, position=self._first + found.start))
                used = max(1, (after if self._searches_inside else end) - 2 * self._search.history)
                self._free = self._first + after - self._sought.grid.size
            held, self._first, self._found, self._wanted = held[used:], self._first + used, None, span
        self._held = [held]
        self._packets += len(packets)
        return packets

    def report(self) -> dict[str, int]:
        return {"samples": self._samples, "packets": self._packets, "truncated_packets": self._truncated}


class _Told(PreambleBlock, Scanner):
    def _agreed(self, samples: Stream) -> Preamble:
        announced = ANNOUNCED.of(samples)
        if announced and not self.model_fields_set & (PreambleBlock.model_fields.keys() - Block.model_fields.keys()):
            if announced.frame.is_complex != samples.is_complex or not _same_rate(announced.frame, samples):
                raise ValueError("the preamble was sent at another rate or in another band. Convert the signal back")
            return announced.preamble
        return self._preamble(samples)

    def _packets_of(self, samples: Stream, length: int, **fields: Any) -> Stream:
        """Nothing is said of the channel or the noise, since the timing that was found changes them."""
        bits = samples.info_bits and samples.info_bits / samples.duty * (1 + self._sought.samples / length)
        out = Stream(Samples, samples.dtype, length, samples.sample_rate, bits, notes=samples.notes)
        return ANNOUNCED.on(out, None).with_fields(**fields, position=0)


def _same_rate(sent: Stream, samples: Stream) -> bool:
    return not (sent.sample_rate and samples.sample_rate) or abs(samples.sample_rate / sent.sample_rate - 1) < 1e-2


class PreambleDetector(_Told):
    """Find the packets that AddPreamble began, and estimate their timing and the offsets of carrier and clock.

    It knows nothing of the channel, the gain, the noise or the timing. It looks for carriers whose phases repeat, and
    takes the timing from the channel's strongest path and the preamble's turn of sign. Echoes before that path need an
    `advance` in the OFDM demodulator. By default the preamble and the length are those of the AddPreamble on its line.
    For a recording, give them. Packets whose length is in a header need a HeaderDetector.

    `in` is samples. `out` is packets of what follows each preamble. Their fields are `position` (where the preamble
    starts), `clock_ppm` (by how much the receiver's clock is fast) and `carrier_offset` (in Hz, or in cycles a sample
    if the rate is unknown). A short preamble gives a rough clock, so track it over the packet.

    Reports `samples`, `packets` and `truncated_packets`. It warns if it finds no packet, or if the input ends in one.

    >>> sent = np.exp(2j * np.arange(200.0) ** 2).reshape(2, 100)
    >>> found = run_block([AddPreamble(), JoinPackets(gap_items=333), Gain(gain=-0.01), PreambleDetector()], sent)
    >>> [packet.fields["position"] for packet in found]
    [333, 1246]
    """

    length: int | None = Field(None, ge=1, le=MAX_PACKET, description="Samples in a packet after its preamble")
    correct_carrier: bool = Field(
        False, description="Allow for a carrier offset of under half a cycle in a period, and take it out"
    )

    def configure(self, samples: Stream) -> Stream:
        announced = ANNOUNCED.of(samples)
        length = self.length or (announced and announced.frame.frame)
        if not length or not (announced or self.period):
            raise ValueError("no AddPreamble feeds it, so give length and period, and any more that the sender has")
        if self.correct_carrier and not samples.is_complex:
            raise ValueError("a real signal has no carrier offset to correct")
        self._prepare(self._agreed(samples), self.correct_carrier)
        self._length, self._rate = length, samples.sample_rate or 1.0
        out = self._packets_of(samples, length, clock_ppm=0.0, carrier_offset=0.0)
        return out.replace(info_bits=announced.frame.info_bits) if announced and not self.length else out

    def _accepted(self, candidate: Candidate, samples: Array) -> Found | None:
        if not is_sure(candidate):
            return None
        period, own = self._sought.grid.size, samples[candidate.start :][: self._sought.samples]
        turn, slope = offsets(self._sought, turned_back(own, candidate.offset / period) if candidate.offset else own)
        offset = 0.0 if self._sought.grid.real else (candidate.offset + turn) / period
        fields = {"clock_ppm": -1e6 * slope, "carrier_offset": offset * self._rate}
        return Found(candidate.start, slice(self._length), fields, offset * self.correct_carrier)


class HeaderScanner(Scanner):
    def read_header(self, samples: Array, carriers: Array) -> tuple[slice, Mapping[str, Any]] | None:
        """Which of the samples after the preamble are the packet, and its fields; None if the header is not valid.

        `samples` is the header. `carriers` is the preamble's mean phasor on each bin: its angle is what the channel and
        the timing made of the bin's phase, and its size is 1 for a clean carrier and near 0 for noise.
        """
        raise NotImplementedError

    def _accepted(self, candidate: Candidate, samples: Array) -> Found | None:
        header = self.read_header(
            samples[candidate.start + self._sought.samples :][: self._lookahead], candidate.carriers
        )
        return header and Found(candidate.start, *header)


class HeaderDetector(_Told, HeaderScanner):
    """Find packets as PreambleDetector does, where a header after the preamble tells each one's length and fields.

    Subclass it with a `read_header(samples, carriers)`. That gets the header's samples and the preamble's mean phasor
    on each bin, and returns the slice of the samples after the preamble that is the packet, with a dict of its fields.
    The search passes some noise, so the header needs a check: return None if that fails. A packet of more than 2²⁴
    samples is skipped, with a warning.

    `in` is samples. `out` is packets, with those fields and `position`. It reports as PreambleDetector does.

    >>> class Mine(HeaderDetector):
    ...     def read_header(self, samples, carriers):
    ...         return slice(1, 1 + round(samples[0].real)), {}
    >>> chain = [AddPreamble(), JoinPackets(gap_items=50), Mine(header_samples=1, typical_samples=2)]
    >>> run_block(chain, [Packet([2, 1j, 1j]), Packet([1, 1j])])
    [Packet(2 items, position=50), Packet(1 items, position=583)]
    """

    header_samples: int = Field(ge=1, le=1 << 20, description="Samples in the header")
    typical_samples: int = Field(ge=1, le=MAX_PACKET, description="Samples in a typical packet")
    typical_fields: dict[str, Any] = Field({}, description="The fields that its header gives")

    def configure(self, samples: Stream) -> Stream:
        if type(self).read_header is HeaderScanner.read_header:
            raise ValueError("subclass it, and write a read_header method")
        self._prepare(self._agreed(samples))
        vars(self)["_lookahead"] = self.header_samples
        out = self._packets_of(samples, self.typical_samples, **self.typical_fields)
        return CENTRE_FREQUENCY.on(out.replace(notes={}), CENTRE_FREQUENCY.of(samples))  # the rest tell of one length
