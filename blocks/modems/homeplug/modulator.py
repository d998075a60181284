"""From the coded bits of packets to the signal on the line."""

import numpy as np
from pydantic import Field

from plcflow import Array, Bits, Samples, Seconds, Stream

from .profile import FFT_SIZE, SAMPLE_RATE, Headers, ModemBlock
from .waveform import ROLL_OFF, packet_samples, waveform

__all__ = ["HomePlugModulator"]


class HomePlugModulator(ModemBlock):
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

    def needs(self, bits: Stream, header: Stream) -> tuple[int, int]:
        return self._packet_frames(bits, self.profile.bit_frame)

    def configure(self, bits: Stream, header: Stream) -> Stream:
        profile = self.profile
        full_packet = profile.packet(*header.notes.get("homeplug_packet", (0, profile.capacities[0])))
        period = packet_samples(full_packet.symbols) + ROLL_OFF + (self.gap + self.random_gap / 2) * SAMPLE_RATE
        return bits.resized(round(period)).to(
            Samples,
            frame=None,
            sample_rate=SAMPLE_RATE,
            power=profile.carriers / FFT_SIZE,
            spectrum=waveform(profile).grid.spectrum(1.0),
        )

    def work(self, bits: Array, headers: Array) -> Array:
        profile, pieces = self.profile, []
        for row, (mode, length, _), packet in zip(bits, headers.tolist(), profile.packets(headers), strict=True):
            sent = row[: packet.slots[-1].bits.stop]
            turns = 2 * sent if packet.mode.bits == 1 else 2 * sent[::2] + (sent[::2] ^ sent[1::2])
            pieces += [self._silence(), waveform(profile).packet(mode, length, turns.reshape(-1, profile.carriers))]
        return np.concatenate(pieces)

    def flush(self) -> Array:
        return self._silence()

    def _silence(self) -> Array:
        return np.zeros(round((self.gap + self.random_gap * self.rng.random()) * SAMPLE_RATE), np.float32)
