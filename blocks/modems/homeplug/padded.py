"""The modem as seven blocks, with a padded frame and a `header` for each packet.

Each runs a stretch of the blocks in flowgraphs/homeplug/transmitter.yaml or receiver.yaml.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Bytes, Chain, Flags, Kind, Llrs, Packet, Samples, Seconds, Stream

from ...basic.bits import UnpackBits
from ...basic.framing import Deframer
from ...basic.notes import Note
from ...basic.packets import JoinPackets, MergePackets, SplitPackets
from ...coding.concatenated import ConcatenatedDecoder
from ...coding.convolutional.encoder import ConvEncoder
from ...coding.puncturing import InsertZeros
from ...coding.reed_solomon.blocks import RsEncoder
from ...coding.repetition import RateDematcher, RateMatcher
from ...coding.scrambler import Descrambler, Scrambler
from ...modulation.differential import DifferentialDemapper, DifferentialMapper
from ...modulation.ofdm.blocks import OfdmDemodulator, OfdmModulator
from ...modulation.preamble import AddPreamble, WindowSymbols
from .blocks import HomePlugHeader, HomePlugPacketDetector, HomePlugPacketFramer
from .profile import ADVANCE, FFT_SIZE, MAX_SYMBOLS, MODE_NAMES, MODES, SAMPLE_RATE, SYMBOL, ModemBlock, ModeName

__all__ = [
    "HomePlugDecoder", "HomePlugDeframer", "HomePlugDemapper", "HomePlugDetector", "HomePlugEncoder", "HomePlugFramer",
    "HomePlugModulator",
]  # fmt: skip

#: A frame on a `header` port holds the mode's number, the payload's length in bytes, and the packet's first sample.
Headers = Kind("packet headers", np.int64)
_HEADER_FRAME = 3
#: The mode and the length of a full packet.
_TYPICAL = Note[tuple[int, int]]("homeplug_packet")
_PACKETS_SIDE_BY_SIDE = 4  # of four blocks each, which fills the trellis search's lanes

Stages = Mapping[str, Mapping[str, Any]]


def _from(**fields: str) -> dict[str, Any]:
    return {parameter: {"field": field} for parameter, field in fields.items()}


_SCRAMBLER = {"polynomial": "x^7+x^4+1"}
_OUTER, _INNER = _from(n="rs_n", k="rs_k"), {"generators": ["171", "133"], **_from(puncture="puncture")}
_PLACES = _from(table="places", size="coded_bits")
_TURNS = _from(modulation="modulation", carriers="carriers")
_OFDM = {"fft_size": FFT_SIZE, "prefix": SYMBOL - FFT_SIZE, "real": True, **_from(carriers="bins")}


def _padded(packets: list[Packet] | None, frame: int) -> Array | None:
    if not packets:
        return None
    rows = np.zeros((len(packets), frame), packets[0].data.dtype)
    for row, packet in zip(rows, packets, strict=True):
        row[: len(packet.data)] = packet.data
    return rows


class _Opener(ModemBlock, Chain):
    """It takes a continuous stream, and gives a frame and a header for each packet."""

    def _width(self) -> int:
        raise NotImplementedError

    def needs(self, x: Stream) -> None:
        return None

    def configure(self, x: Stream) -> tuple[Stream, Stream]:
        [packets] = super().configure(x)
        frames, fields = packets.resized(self._width()), packets.fields
        header = frames.resized(_HEADER_FRAME).to(Headers)
        return frames, _TYPICAL.on(header, (MODE_NAMES.index(fields["mode"]), fields["length"]))

    def connected(self, output: str) -> bool:
        return True

    def work(self, x: Array) -> Any:
        return self._frames(*super().work(x))

    def flush(self) -> Any:
        return self._frames(*super().flush())

    def _frames(self, packets: list[Packet] | None) -> tuple[Array | None, Array | None]:
        fields = [packet.fields for packet in packets or ()]
        headers = [[MODE_NAMES.index(each["mode"]), each["length"], each.get("position", 0)] for each in fields]
        return _padded(packets, self._width()), np.array(headers) if headers else None


class _Stretch(ModemBlock, Chain):
    """It takes a frame and a header for each packet."""

    #: What a frame of its input and of its output holds; None for a continuous output.
    _takes: ClassVar[str]
    _gives: ClassVar[str | None] = None

    def _width(self, holds: str) -> int:
        profile = self.profile
        symbols = {"bits": 2 * MAX_SYMBOLS, "carriers": MAX_SYMBOLS + 1}
        return max(profile.capacities) if holds == "bytes" else symbols[holds] * profile.carriers

    def _used(self, fields: Mapping[str, Any]) -> int:
        """The items of an input frame that are not padding."""
        bits = MODES[MODE_NAMES.index(fields["mode"])].bits
        symbols = {"bits": bits * fields["symbols"], "carriers": fields["symbols"] + 1}
        return int(fields["length"] if self._takes == "bytes" else symbols[self._takes] * fields["carriers"])

    def needs(self, x: Stream, header: Stream) -> tuple[int, int]:
        if x.frame != (frame := self._width(self._takes)):
            raise ValueError(
                f"it takes a packet in each frame of {frame}, but in carries {x}. "
                "Give all the modem's blocks the same mask"
            )
        return frame, _HEADER_FRAME

    def configure(self, x: Stream, header: Stream) -> tuple[Stream, ...]:
        fields = self.profile.fields(*_TYPICAL.of(header) or (0, self.profile.capacities[0]))
        first, *others = super().configure(x.resized(self._used(fields)).with_fields(**fields, position=0))
        return (x.resized(self._width(self._gives)).to(first.kind) if self._gives else first), *others

    def work(self, frames: Array, headers: Array) -> Any:
        packets, profile = [], self.profile
        for row, (mode, length, position) in zip(frames, headers.tolist(), strict=True):
            fields = profile.fields(mode, length)
            packets.append(Packet(row[: self._used(fields)], **fields, position=position))
        return self._given(super().work(packets))

    def flush(self) -> Any:
        return self._given(super().flush())

    def _given(self, outputs: tuple[Any, ...]) -> Any:
        return _padded(outputs[0], self._width(self._gives)) if self._gives else outputs[: len(self.outputs)]


class HomePlugFramer(_Opener):
    """Cut a stream of bytes into the payloads of packets, each with its offset in the stream and a CRC-32.

    `in` is any number of bytes. `out` has a frame for each packet, padded with zeros to the longest of any mode.
    `header` has three integers for each packet: the mode (0 to 3, in the order of the choices), the payload's
    length, and a place for the receiver's timing. The last packet may be short, and an empty stream gives one packet.
    Reports `packets`.

    >>> payloads, headers = run_block(HomePlugFramer(mode="robo"), bytes(200))
    >>> headers.tolist()
    [[0, 152, 0], [0, 64, 0]]
    """

    mode: ModeName = Field("dqpsk12", description="ROBO, DBPSK at rate 1/2, or DQPSK at rate 1/2 or 3/4")
    packet_bytes: int | None = Field(
        None, ge=1, description="Data bytes in a packet; by default, all that 160 symbols hold"
    )

    inputs = {"in": Bytes}
    outputs = {"out": Bytes, "header": Headers}

    def _width(self) -> int:
        return max(self.profile.capacities)

    def stages(self) -> Stages:
        return {"framer": {"type": HomePlugPacketFramer, **self.parameters}}


class HomePlugEncoder(_Stretch):
    """Scramble, encode and interleave each packet's payload, in the mode that its header names.

        scrambler -> Reed-Solomon -> K=7 (171, 133), punctured for rate 3/4 -> interleaver -> four copies for ROBO

    The scrambler starts anew with each packet, and the codes with each block of 40 or 20 symbols. `in` and `header`
    come from HomePlugFramer. `out` has a frame for each packet: its bits in the order of symbols and carriers, padded
    with zeros to 160 symbols of DQPSK.

    >>> run_block(HomePlugEncoder(), *run_block(HomePlugFramer(), b"plcflow")).shape
    (1, 24320)
    """

    inputs = {"in": Bytes, "header": Headers}
    outputs = {"out": Bits}
    _takes, _gives = "bytes", "bits"

    @property
    def lanes(self) -> int:
        return _PACKETS_SIDE_BY_SIDE

    def stages(self) -> Stages:
        return {
            "pad": {"type": InsertZeros, **_from(length="padded_length")},
            "scrambler": {"type": Scrambler, **_SCRAMBLER},
            "split": {"type": SplitPackets, "by": "data_blocks"},
            "outer": {"type": RsEncoder, **_OUTER},
            "bits": {"type": UnpackBits},
            "encoder": {"type": ConvEncoder, **_INNER},
            "interleaver": {"type": RateMatcher, **_PLACES},
            "merge": {"type": MergePackets},
        }


class HomePlugModulator(_Stretch):
    """Send each packet as a preamble, a protected header and differentially modulated OFDM symbols, at 50 MHz.

    Each carrier turns from one symbol to the next: by 0° or 180° for a bit of 0 or 1, and in DQPSK by 0°, 90°, 180° or
    270° for 00, 01, 11 or 10. Silence comes before each packet and after the last.

    `in` comes from HomePlugEncoder and `header` from HomePlugFramer. `out` is real and continuous. Its described power,
    carriers / 256, is that during a packet, so a signal-to-noise ratio does not depend on the gaps.

    >>> payloads, headers = run_block(HomePlugFramer(), b"plcflow")
    >>> bits = run_block(HomePlugEncoder(), payloads, headers)
    >>> run_block(HomePlugModulator(gap=0), bits, headers).size  # 7.5 · 256 + (4 + 20) · 420 + 8
    12008
    """

    gap: Seconds = Field(35.84e-6, ge=0, le=0.1, description="The least silence before a packet")
    random_gap: Seconds = Field(0, ge=0, le=0.1, description="Each gap is longer by a uniform draw of up to this much")

    inputs = {"in": Bits, "header": Headers}
    outputs = {"out": Samples}
    _takes = "bits"

    def configure(self, x: Stream, header: Stream) -> tuple[Stream, ...]:
        return super().configure(x, header)[:1]

    def stages(self) -> Stages:
        return {
            "mapper": {"type": DifferentialMapper, "send_reference": False, **_TURNS},
            "header": {"type": HomePlugHeader, "mask": self.mask, **_from(mode="mode", length="length")},
            "ofdm": {"type": OfdmModulator, "sample_rate": SAMPLE_RATE, **_OFDM},
            "window": {"type": WindowSymbols, "roll_off": 8},
            "preamble": {"type": AddPreamble, **_from(carriers="bins", phases="phases")},
            "modulator": {"type": JoinPackets, "gap": self.gap, "random_gap": self.random_gap},
        }


class HomePlugDetector(_Opener):
    """Find packets in real 50 MHz samples, read their headers, and transform their symbols.

    It knows nothing of the channel, the gain, the noise or the timing. It looks for carriers whose phases repeat every
    256 samples, takes the timing from the channel's strongest path and the turn from SYNCP to SYNCM, and believes a
    packet whose header passes its CRC.

    `in` is samples of any shape. `out` has a frame for each packet: the carriers of the last header symbol and of the
    payload, padded with zeros to 161 symbols. `header` has the mode, the payload's length and the packet's first
    sample. Reports `samples`, `packets` and `truncated_packets`. It warns if it finds no packet, or if the input ends
    inside one.

    >>> payloads, headers = run_block(HomePlugFramer(mode="dbpsk"), b"plcflow")
    >>> signal = run_block(HomePlugModulator(gap="20 us"), run_block(HomePlugEncoder(), payloads, headers), headers)
    >>> run_block(HomePlugDetector(), -0.001 * signal)[1].tolist()
    [[1, 15, 1000]]
    """

    inputs = {"in": Samples}
    outputs = {"out": Samples, "header": Headers}

    @property
    def lanes(self) -> int:
        return HomePlugPacketDetector.model_construct().lanes

    def _width(self) -> int:
        return (MAX_SYMBOLS + 1) * self.profile.carriers

    def stages(self) -> Stages:
        return {
            "detector": {"type": HomePlugPacketDetector, "mask": self.mask},
            "ofdm": {"type": OfdmDemodulator, "advance": ADVANCE, **_OFDM},
        }


class HomePlugDemapper(_Stretch):
    """Turn each carrier's changes of phase into LLRs, trusting it less wherever the noise is high.

        likelihood of a turn θ = I0(|u[s-1] + u[s] exp(-jθ)|),   u[s] = 2 a y[s] / σ²[s]

    The amplitude a of a carrier is its median over the packet, and its steady noise comes from the median deviation
    from that. Where the deviations of a symbol's neighbouring carriers are well above the steady noise, as under an
    impulse, σ² rises with them.

    `in` and `header` come from HomePlugDetector. `out` has a frame for each packet, in HomePlugEncoder's order.

    >>> carriers = np.ones((161, 76), complex)
    >>> carriers[2:, 0] = -1  # the first carrier turns over at the second payload symbol
    >>> llrs = run_block(HomePlugDemapper(), carriers.reshape(1, -1), [[1, 15, 0]])
    >>> np.flatnonzero(llrs < 0).tolist()
    [76]
    """

    inputs = {"in": Samples, "header": Headers}
    outputs = {"out": Llrs}
    _takes, _gives = "carriers", "bits"

    def stages(self) -> Stages:
        return {"demapper": {"type": DifferentialDemapper, "estimate": True, "algorithm": "max-log", **_TURNS}}


class HomePlugDecoder(_Stretch):
    """Undo HomePlugEncoder, from LLRs.

    ROBO's copies are added. Viterbi and Reed-Solomon decoding follow. A block with a failed word is decoded again by
    SOVA and successive erasure trials, as RsTrialDecoder does.

    `in` comes from HomePlugDemapper and `header` from HomePlugDetector. `out` has a payload in each frame, right or
    not. Reports `words`, `rescued_words` (by the trials) and `failed_words`.

    >>> payloads, headers = run_block(HomePlugFramer(), b"plcflow")
    >>> llrs = 1.0 - 2.0 * run_block(HomePlugEncoder(), payloads, headers)
    >>> run_block(HomePlugDecoder(), llrs, headers)[0, 4:11].tobytes()
    b'plcflow'
    """

    inputs = {"in": Llrs, "header": Headers}
    outputs = {"out": Bytes}
    _takes, _gives = "bits", "bytes"

    @property
    def lanes(self) -> int:
        return _PACKETS_SIDE_BY_SIDE

    def stages(self) -> Stages:
        return {
            "split": {"type": SplitPackets, "by": "coded_blocks"},
            "deinterleaver": {"type": RateDematcher, **_PLACES},
            "decoder": {"type": ConcatenatedDecoder, "risk": 0.01, **_OUTER, **_INNER},
            "merge": {"type": MergePackets},
            "descrambler": {"type": Descrambler, **_SCRAMBLER},
        }


class HomePlugDeframer(_Stretch):
    """Check each packet's CRC-32, and join the data of the good ones into one stream of bytes.

    `in` and `header` have a frame for each packet, and `out` is continuous. Packets that were lost before a good one
    become zeros, so that the rest keeps its place, and `missing` flags those bytes. If more is missing than the time
    between two packets could have carried, as when a recording starts late, nothing fills the gap. Unless something
    reads `missing`, every loss gives a warning, and so does a missing last packet.

    Reports `packets` (the good ones), `damaged_packets`, `bytes` and `missing_bytes`.

    >>> run_block(HomePlugDeframer(), *run_block(HomePlugFramer(packet_bytes=3), b"plcflow"))[0].tobytes()
    b'plcflow'
    """

    inputs = {"in": Bytes, "header": Headers}
    outputs = {"out": Bytes, "missing": Flags}
    _takes = "bytes"

    def stages(self) -> Stages:
        return {"deframer": {"type": Deframer, "samples_per_byte": 16}}
