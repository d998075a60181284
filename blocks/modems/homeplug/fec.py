"""The modem's scrambler, concatenated code and interleaver, which follow the mode of each packet."""

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from plcflow import Array, Bits, Bytes, Llrs, Stream

from ...coding.convolutional.encoder import encode
from ...coding.convolutional.search import ViterbiSearch
from ...coding.reliability import least_of_bytes
from .profile import BlockFormat, Headers, ModemBlock, Packet, Slot

__all__ = ["HomePlugDecoder", "HomePlugEncoder"]

_TRIAL_RISK = 1e-2  # the packet's CRC catches what the guard lets through
_PACKETS_SIDE_BY_SIDE = 4  # of four blocks each, which fills the trellis search's lanes


@functools.lru_cache(maxsize=16)
def scrambling(length: int) -> Array:
    """The first bytes of the sequence of x^7 + x^4 + 1, from a state of all ones."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return np.packbits(np.resize(bits[7:], 8 * length))


def _by_format(packets: Iterable[Packet]) -> dict[BlockFormat, list[tuple[int, Slot]]]:
    """The blocks of all the packets, each with its packet's row, in groups that can be coded side by side."""
    groups = defaultdict(list)
    for row, packet in enumerate(packets):
        for slot in packet.slots:
            groups[slot.format].append((row, slot))
    return groups


class HomePlugEncoder(ModemBlock):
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

    @property
    def lanes(self) -> int:
        return _PACKETS_SIDE_BY_SIDE

    def needs(self, payloads: Stream, header: Stream) -> tuple[int, int]:
        return self._packet_frames(payloads, self.profile.byte_frame)

    def configure(self, payloads: Stream, header: Stream) -> Stream:
        return payloads.resized(self.profile.bit_frame).to(Bits)

    def work(self, payloads: Array, headers: Array) -> Array:
        scrambled = payloads ^ scrambling(payloads.shape[1])
        out = np.zeros((len(payloads), self.profile.bit_frame), np.uint8)
        for block, slots in _by_format(self.profile.packets(headers)).items():
            words = block.rs.encode(
                np.array([scrambled[row, slot.data] for row, slot in slots]).reshape(-1, block.rs.k)
            )
            coded = np.zeros((len(slots), block.distinct_bits), np.uint8)
            coded[:, : block.coded_bits] = encode(block.mode.code, np.unpackbits(words).reshape(len(slots), -1))
            for (row, slot), bits in zip(slots, coded.take(block.order.ravel(), axis=1), strict=True):
                out[row, slot.bits] = bits
        return out


class HomePlugDecoder(ModemBlock):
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

    @property
    def lanes(self) -> int:
        return _PACKETS_SIDE_BY_SIDE

    def needs(self, llrs: Stream, header: Stream) -> tuple[int, int]:
        return self._packet_frames(llrs, self.profile.bit_frame)

    def configure(self, llrs: Stream, header: Stream) -> Stream:
        return llrs.resized(self.profile.byte_frame).to(Bytes)

    def start(self) -> None:
        self._search = functools.cache(ViterbiSearch)
        self._counts = {"words": 0, "rescued_words": 0, "failed_words": 0}

    def work(self, llrs: Array, headers: Array) -> Array:
        out = np.zeros((len(llrs), self.profile.byte_frame), np.uint8)
        sequence = scrambling(out.shape[1])
        for block, slots in _by_format(self.profile.packets(headers)).items():
            sent = np.array([llrs[row, slot.bits] for row, slot in slots])
            coded = functools.reduce(np.add, (sent.take(places, axis=1) for places in block.places))
            for (row, slot), data in zip(slots, self._decoded(block, coded), strict=True):
                out[row, slot.data] = data ^ sequence[slot.data]
        return out

    def _decoded(self, block: BlockFormat, llrs: Array) -> Array:
        bits, _ = self._search(block.mode.code, block.word_bits, False).decode(llrs)
        words = np.packbits(bits).reshape(-1, block.rs.n)
        data, status = block.rs.decode(words)
        self._counts["words"] += len(words)
        if (status < 0).any():
            again = (status < 0).reshape(len(llrs), -1).any(axis=1)
            _, reliability = self._search(block.mode.code, block.word_bits, True).decode(llrs[again])
            rows = np.repeat(again, block.words)
            least = least_of_bytes(reliability).reshape(-1, block.rs.n)
            data[rows], outcome = block.rs.decode_by_trials(words[rows], least, _TRIAL_RISK)
            self._counts["rescued_words"] += int(np.count_nonzero((status[rows] < 0) & (outcome >= 0)))
            self._counts["failed_words"] += int(np.count_nonzero(outcome < 0))
        return data.reshape(len(llrs), -1)

    def report(self) -> dict[str, int]:
        return self._counts
