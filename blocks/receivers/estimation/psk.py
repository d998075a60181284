"""The channel, the clock and the noise of packets whose carriers all have one amplitude."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Hertz, Mean, Packet, Samples, Seconds, Stream, Values

from .noise_map import MainsMap, steady_noise, symbol_noise
from .psk_fit import carrier_means, clock_turn, deviations, local_powers, smoothed, turned_back

__all__ = ["PskEstimator"]

_FIELDS = ("bins", "pilots", "training")
_FAINTEST = 1e-4  # of a carrier's amplitude, against the mean


class PskEstimator(Block):
    """Estimate the gain, the clock and the noise of PSK carriers in packets, and learn how the noise follows the mains.

        out = y / g,   variance = σ² / |g|²,   σ² = a mean of 2 (|y| - |g|)² over the places that have the same noise

    Known symbols give each carrier's gain g and the clock's offset. The noise then follows from the amplitudes alone,
    so it needs no decisions, and is the same for any PSK, differential or coherent.

    | `noise` | One level for each |
    |---|---|
    | `steady` | carrier of a packet |
    | `symbol` | carrier of each symbol, from that packet alone |
    | `mains` | carrier and phase of the mains, from the last `memory` seconds of packets. It finds the frequency itself. A symbol that disagrees with what was learnt, as under an impulse, gets its own level |

    Neighbouring places share a level until their samples show a difference, so little is lost in white noise.

    `in` is packets of whole symbols from an OfdmDemodulator, with these fields. `bins` lists the carriers. `pilots` is
    (symbols, carriers): what was sent, or 0 where that is unknown; it may end before the packet does. `training` is the
    number of symbols at the start that are wholly known. `mains` also needs a detector's `position`.

    `out` is the last training symbol and all later ones, for a DifferentialDemapper with `gain: 1`, and `variance` has
    a value for each item. If the field `coherent` is true, the first symbol is free of noise but for the error of g,
    which suits `along: reference`. Reports the means over packets of `clock_ppm` and, where the noise shows it clearly,
    of `mains_frequency`.

    >>> sent = np.exp(0.5j * np.pi * np.random.default_rng(1).integers(0, 4, (6, 16)))
    >>> packet = Packet(3j * sent.ravel(), bins=tuple(range(1, 17)), pilots=sent[:4], training=4)
    >>> [out], [variance] = run_block(PskEstimator(fft_size=64, noise="steady"), [packet])
    >>> bool(np.abs(out.data - sent[3:].ravel()).max() < 1e-3), bool(variance.data.max() < 1e-3)
    (True, True)
    """  # noqa: E501

    fft_size: int = Field(ge=2, le=1 << 20, description="Points of the demodulator's transform")
    prefix: int = Field(0, ge=0, le=1 << 20, description="Samples of cyclic prefix before each symbol")
    noise: Literal["steady", "symbol", "mains"] = Field("mains", description="How the noise may change in time")
    mains_frequency: Hertz | None = Field(
        None, ge=10, le=500, description="Look within 2% of this; by default, from 45 to 65 Hz"
    )
    memory: Seconds = Field(1.0, ge=0, le=10, description="How long the mains and its noise are taken to stay the same")
    max_ppm: float = Field(200, ge=0, le=2000, description="The largest clock offset to look for; 0 for none")

    inputs = {"in": Samples.packets}
    outputs = {"out": Samples.packets, "variance": Values.packets}

    def configure(self, x: Stream) -> tuple[Stream, Stream]:
        if not x.is_complex:
            raise ValueError("it takes the complex carriers that an OfdmDemodulator gives, and these samples are real")
        fields, items = x.fields or {}, x.frame or 1
        bins, _, training = self._known(fields, items)
        if self.noise == "mains" and not (x.sample_rate and "position" in fields):
            raise ValueError("to follow the mains it needs a sample rate, and the field position that a detector sets")
        self._symbol_time = len(bins) / (x.sample_rate or 1)
        out = Stream(Samples, np.complex64, items, x.sample_rate, x.info_bits, power=1.0, symbol_items=1.0)
        out = out.resized(items - (training - 1) * len(bins)).with_fields(**fields)
        return out.assumed(), out.to(Values, np.float32).with_fields(**fields)

    def _known(self, fields: Mapping[str, Any], items: int) -> tuple[Array, Array, int]:
        for name in (name for name in _FIELDS if name not in fields):
            raise ValueError(f"its packets need the fields {', '.join(_FIELDS)}, and lack {name}")
        bins, pilots, training = (
            np.array(fields["bins"], np.int64),
            np.array(fields["pilots"], "c8"),
            fields["training"],
        )
        if bins.ndim != 1 or not bins.any() or items % len(bins):
            raise ValueError(f"a packet of {items} items is not whole symbols of the {bins.size} carriers in bins")
        if pilots.shape[1:] != bins.shape or pilots.size > items:
            raise ValueError(f"pilots must be up to {items // len(bins)} rows of {len(bins)}, and is {pilots.shape}")
        if not (2 <= training <= len(pilots) and pilots[:training].all()):
            raise ValueError(f"training is {training}, but must count at least 2 rows of pilots that have no zero")
        return np.where(2 * bins > self.fft_size, bins - self.fft_size, bins), pilots, training

    def start(self) -> None:
        self._maps: dict[bytes, MainsMap] = {}
        self._packets, self._ppm, self._clear, self._frequencies = 0, 0.0, 0, 0.0

    def work(self, packets: list[Packet]) -> tuple[list[Packet], list[Packet]]:
        results = [self._estimated(packet) for packet in packets]
        return [out for out, _ in results], [variance for _, variance in results]

    def _estimated(self, packet: Packet) -> tuple[Packet, Packet]:
        bins, pilots, training = self._known(packet.fields, len(packet.data))
        y = packet.data.reshape(-1, len(bins)).astype(np.complex128)
        rough = local_powers(y[: len(pilots)])
        per_ppm = -2e-6 * math.pi * (self.fft_size + self.prefix) / self.fft_size
        turn = clock_turn(y, pilots, rough, bins, -per_ppm * self.max_ppm)
        y = turned_back(y, bins, turn)
        gains, _, _ = smoothed(*carrier_means(y, pilots, rough), bins)
        noise = self._noise_of(deviations(y, pilots, np.abs(gains)), bins, packet)
        gains, errors, _ = smoothed(*carrier_means(y, pilots, noise), bins)
        self._packets, self._ppm = self._packets + 1, self._ppm + turn / per_ppm

        sizes = np.abs(gains)
        is_heard = sizes > _FAINTEST * sizes.mean()
        inverse = is_heard / np.where(is_heard, gains, 1)
        scales = 1 / np.maximum(sizes, _FAINTEST * sizes.mean() + 1e-100) ** 2
        out, variance = y[training - 1 :] * inverse, noise[training - 1 :] * scales
        if packet.fields.get("coherent"):
            out[0], variance[0] = pilots[training - 1] / np.abs(pilots[training - 1]), errors * scales
        variance = variance.clip(1e-6, 1e30).astype(np.float32)
        return packet.replace(out.astype(np.complex64).ravel()), packet.replace(variance.ravel())

    def _noise_of(self, samples: Array, bins: Array, packet: Packet) -> Array:
        if self.noise != "mains":
            return steady_noise(samples) if self.noise == "steady" else symbol_noise(samples)
        if (key := bins.tobytes()) not in self._maps:
            self._maps = {key: MainsMap(self._symbol_time, self.memory, self.mains_frequency)}
        sample_time = self._symbol_time / (self.fft_size + self.prefix)
        noise = self._maps[key].learnt(samples, packet.fields["position"] * sample_time)
        if self._maps[key].is_clear:
            self._clear, self._frequencies = self._clear + 1, self._frequencies + self._maps[key].frequency
        return noise

    def report(self) -> dict[str, Mean]:
        mains = {"mains_frequency": Mean(self._frequencies, self._clear)} if self.noise == "mains" else {}
        return {"clock_ppm": Mean(self._ppm, self._packets), **mains}
