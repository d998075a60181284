"""From a recording to the OFDM symbols of its packets."""

import numpy as np

from plcflow import Array, Samples, Stream

from .acquisition import ADVANCE, HISTORY, SPAN, STEP, Acquisition, Found
from .profile import MAX_SYMBOLS, SAMPLE_RATE, Headers, ModemBlock, header_stream
from .waveform import SYMBOL, packet_samples, waveform

__all__ = ["HomePlugDetector"]

_RATE_TOLERANCE = 1e-3
_GATHERED_SAMPLES = 1 << 19  # several packets in a row go a quarter faster than one at a time


class HomePlugDetector(ModemBlock):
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
        return _GATHERED_SAMPLES

    def needs(self, samples: Stream) -> None:
        return None

    def configure(self, samples: Stream) -> tuple[Stream, Stream]:
        if samples.sample_rate and abs(samples.sample_rate / SAMPLE_RATE - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"the modem takes 50 MHz, not {samples.sample_rate:.9g} Hz. Put a Resampler before it, "
                f"as receive.yaml does with --set sample_rate={samples.sample_rate:.9g}"
            )
        longest = Stream(Samples, np.complex64, packet_samples(MAX_SYMBOLS), SAMPLE_RATE)
        carriers = longest.resized((MAX_SYMBOLS + 1) * self.profile.carriers)
        return carriers, header_stream(carriers)

    def start(self) -> None:
        self._acquisition = Acquisition(self.profile)
        self._held = [np.zeros(HISTORY, np.float32)]
        self._first, self._samples = -HISTORY, 0  # the positions of the first sample held and of the next to come
        self._wanted = SPAN  # held samples that the next step needs
        self._found: Found | None = None  # a packet that has begun
        self._packets = 0

    def work(self, samples: Array) -> tuple[Array, Array] | None:
        if samples.dtype.kind == "c" and samples.imag.any():
            self.warn("the signal on the line is real, so the imaginary part of these samples is ignored.")
        self._held.append(samples.real)
        self._samples += len(samples)
        return self._scan(np.concatenate(self._held)) if self._samples - self._first >= self._wanted else None

    def flush(self) -> tuple[Array, Array] | None:
        packets = self._scan(np.concatenate([*self._held, np.zeros(SPAN, np.float32)]))
        if self._found:
            self.warn("the recording ends inside a packet. The packets before it are kept.")
        elif not self._packets:
            self.warn("no packet was found: the recording holds only noise, or another signal.")
        return packets

    def _scan(self, held: Array) -> tuple[Array, Array] | None:
        """Each step takes a span that the earlier steps alone fix, so the buffers cannot change any result."""
        profile, frames, headers = self.profile, [], []
        while self._found or len(held) >= SPAN:
            self._found = found = self._found or self._acquisition.first_packet(held[:SPAN])
            used = STEP
            if found:
                symbols = profile.packet(found.mode, found.length).symbols
                end = found.start + packet_samples(symbols)
                if self._first + end - ADVANCE > self._samples or end > len(held):
                    self._wanted = end
                    break
                frames.append(np.zeros((MAX_SYMBOLS + 1, profile.carriers), np.complex64))
                payload = held[end - (symbols + 1) * SYMBOL : end].reshape(-1, SYMBOL)
                frames[-1][: symbols + 1] = waveform(profile).grid.demodulate(payload, ADVANCE)
                headers.append([found.mode, found.length, self._first + found.start])
                used = end - 2 * HISTORY
            held, self._first, self._found, self._wanted = held[used:], self._first + used, None, SPAN
        self._held = [held]
        self._packets += len(headers)
        return (np.reshape(frames, (len(frames), -1)), np.array(headers)) if frames else None

    def report(self) -> dict[str, int]:
        return {"samples": self._samples, "packets": self._packets, "truncated_packets": int(self._found is not None)}
