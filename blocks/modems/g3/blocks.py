"""What the transmitter has of its own: the block that gives packets their fields, and the header."""

from typing import Any

import numpy as np
from pydantic import Field

from plcflow import Array, Samples, Stream

from ...basic.framing import OVERHEAD, Framer
from .header import bits_of, header_of, values_for
from .profile import Format, ModemBlock
from .tables import MAX_WORD, MODES, ModeName

__all__ = ["G3Framer", "G3Header"]


class _Payload(ModemBlock):
    mode: ModeName = Field("robust", description="The first four are differential, and the others coherent")
    tone_map: int | None = Field(
        None, ge=1, description="A bit for each group of carriers that holds data, from the lowest; by default, all"
    )

    @property
    def _tones(self) -> int:
        band = self.profile.band
        if (self.tone_map or 0) > band.all_tones:
            groups = band.all_tones.bit_length()
            raise ValueError(f"{band.name} has {groups} groups of carriers, so tone_map is at most {band.all_tones:#x}")
        return self.tone_map or band.all_tones


class G3Framer(_Payload, Framer):
    """Cut bytes into packets as Framer does, and give each the fields that set the G3-PLC modem's other blocks.

    By default a packet is as long as one Reed-Solomon word can be with no symbols left over. In FCC, a `packet_bytes`
    that one word cannot hold makes it two. More than a packet can hold is refused, with the limit.

    `in` is any number of bytes, and `out` is packets. Their fields are `mode`, `tone_map`, `symbols`, `words`,
    `coherent`, `modulation`, `along`, `sample_rate`, `carriers` (how many), `bins`, `phases` and `boost_db` (the
    preamble's), `padded_length`, `length` and `index`. `data_blocks` and `coded_blocks` list their codewords for
    SplitPackets, in bytes and in sent bits. Each codeword has `rs_n`, `rs_k`, `coded_bits` and `places`, the table that
    pads, repeats and interleaves it, and leaves room for pilots and unused carriers. Reports `packets`.

    >>> [packet.fields["symbols"] for packet in run_block(G3Framer(mode="robust"), bytes(130))]
    [252, 40]
    """

    packet_bytes: int | None = Field(None, ge=1, description="Data bytes in a packet; by default, those of a full word")

    def _data_bytes(self) -> int:
        profile, tones = self.profile, self._tones
        most = profile.capacity(self.mode, tones, profile.band.most_words) - OVERHEAD
        longest = profile.capacity(self.mode, tones, 1)
        if longest <= OVERHEAD:
            raise ValueError(f"the mask and the tone map leave too few carriers for a {self.mode} packet to hold data")
        most = max(most, longest - OVERHEAD)
        if (self.packet_bytes or 0) > most:
            raise ValueError(f"packet_bytes is {self.packet_bytes}, but a {self.mode} packet holds at most {most}")
        symbols = profile.symbols_for(self.mode, tones, longest)
        if profile.room(self.mode, tones, symbols) > MAX_WORD:
            longest = profile.room(self.mode, tones, symbols - profile.band.symbol_unit) - MODES[self.mode].parity_bytes
        return self.packet_bytes or longest - OVERHEAD

    def _fields(self, length: int) -> dict[str, Any]:
        return {**self.profile.layout(self.profile.format_for(self.mode, self._tones, length)).fields, "length": length}


class G3Header(_Payload):
    """Put G3-PLC's header before a packet's carriers, and the pilots and the filler among them.

    The header has the mode, the length and the tone map with their CRC, coded at rate 1/2 and sent six times over.
    A differential payload turns on from its last symbol. A coherent one turns from P, and follows an M and a P.

    `in` is frames of whole symbols, from a DifferentialMapper that sends no reference. Pilots and carriers that the
    tone map leaves out arrive as no turn. `out` is for an OfdmModulator with a prefix of 22, and a window of 8 samples.

    >>> run_block(G3Header(mode="dbpsk"), np.ones((1, 40 * 36), complex)).size // 36
    53
    """

    words: int = Field(1, ge=1, le=2, description="Reed-Solomon words in the payload; usually {field: words}")

    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def needs(self, carriers: Stream) -> int:
        symbols, rest = divmod(carriers.frame or 0, self.profile.carriers)
        self._format = Format(self.mode, self._tones, symbols, self.words)
        if rest or not self.profile.holds(self._format):
            raise ValueError(f"no {self.mode} packet has {carriers.frame} items on {self.profile.carriers} carriers")
        return symbols * self.profile.carriers

    def configure(self, carriers: Stream) -> Stream:
        profile = self.profile
        header = header_of(profile).carriers(bits_of(profile.band, values_for(profile.band, self._format)))
        reference = profile.reference if MODES[self.mode].is_coherent else header[-1]
        self._known = np.concatenate([header, profile.layout(self._format).turns * reference]).ravel()
        power = float(np.mean(np.abs(self._known) ** 2))
        return carriers.resized(len(self._known)).replace(dtype=np.complex64, power=power)

    def work(self, carriers: Array) -> Array:
        out = np.tile(self._known, (len(carriers), 1))
        out[:, -carriers.shape[1] :] *= carriers
        return out
