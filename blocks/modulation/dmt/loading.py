"""The block that loads a line, and that the mapper, the spreader and their receivers all name."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from plcflow import Array, Block, Fixed, Hertz, Mean

from ..ofdm.blocks import OfdmModulator
from .allocation import Algorithm, Allocation, Grouping, Rules, allocate, least_power
from .constellation import MAX_BITS
from .gains import CodingGain
from .gaps import MEASURED_CODE, MEASURED_GAPS_DB, uncoded_gap_db
from .line import Line, density, ideal, item_power, sounded
from .tones import data_bits

__all__ = ["BitLoading"]

MAX_CARRIERS, MAX_USERS = 1 << 14, 64
_GRID = ("carriers", "first_frequency", "spacing")


def _power_of_two(value: int) -> int:
    if value & (value - 1):
        below = 1 << (value.bit_length() - 1)
        raise ValueError(f"Walsh-Hadamard codes need a power of two, such as {below} or {2 * below}")
    return value


Spreading = Annotated[int, Field(ge=1, le=1024), AfterValidator(_power_of_two)]
_Gap = Annotated[float, Field(ge=-100, le=100)]
_Level = Annotated[float, Field(ge=-300, le=30)]
_Spectrum = _Level | Annotated[list[tuple[float, _Level]], Field(min_length=1)]


@dataclass(frozen=True, eq=False)
class Share:
    """One user's subsets. Its tones go code by code, so that neighbours in the trellis have independent noise."""

    carriers: Array  # (L, subsets)
    bits: Array  # (L, subsets), of each code
    energies: Array  # (L, subsets), of each code, as a share of the mask
    snr: Array  # (L, subsets), that each code was loaded to have

    def tones(self, by_code: Array) -> Array:
        return np.asarray(by_code[self.bits > 0])


class BitLoading(Block):
    """Choose the bits and the energy of every tone under a PSD mask, for DMT or linear precoded DMT.

        e = Γ(b)·(2^b - 1)·mean(1 / SNR),   mean of e over a subset's codes <= 1

    The carriers form subsets of `spreading`, and a tone is one Walsh-Hadamard code on one subset; DMT is spreading 1.
    SNR is a carrier's when it is sent at the mask, and e is a code's energy as a share of the mask. Nulls and
    leftover carriers stay empty. With several channels, their users share the subsets by FDMA: the user with the
    fewest bits so far takes its best free one.

    It has no ports. `LoadedMapper` or `WeiEncoder` names it, and the other blocks are `like` that one. The channel is
    ideal knowledge. Given a link's `modulator`, any channel and noise blocks will do, and the loading counts what the
    link really meets. Impulses, and echoes that outlast the prefix, count as Gaussian noise of their mean power, so the
    error rate is higher where they dominate. Without a modulator, it takes the channel's `frequency_response` and each
    noise's `psd_dbm_hz` at `carriers` frequencies.

    A random channel is loaded anew for each draw, and the link's blocks follow. The numbers are then means over the
    draws, and the curves are the first draw's; `MetricDistribution` lists each. A link stops with an error at a draw
    that carries no data. In a flowgraph with no source, each frame is a draw.

    `gap_db: measured` is for a BER of 1e-7 on our own chain, uncoded or with Wei's code inside RS(240,224); see
    `GapMeter`. `sorted` grouping puts carriers of like SNR together. `swapped` then trades each subset's carriers for
    the weakest that bear the same bits, which leaves stronger ones for the next. The algorithm `optimal` finds the
    most data bits that a subset can bear, for any gaps, and `paper` is the loop of section II-D.

    Reports the useful `bits_per_symbol`, after both codes; `bits_per_user` if there are several, and `bit_rate` given
    a modulator; `carriers_used`; `mask_used`, the share of the mask's power that is sent; and with an outer code
    `loss_db`, the power that its parity would cost (eq. 14). For each carrier it reports `frequency_hz`,
    `psd_dbm_hz`, `mask_dbm_hz`, `bits_per_carrier`, with several users `user_per_carrier`, and the `gain_db` and
    `snr_db` of the first channel.

    Reference: Muhammad, Baudais, Hélard and Crussière, Coded adaptive linear precoded DMT over PLC channel, eqs. 1-4.

    >>> line = {"channel": MultipathChannel(preset="15-path"), "noise_dbm_hz": -110, "mask_dbm_hz": -40}
    >>> grid = {"carriers": 1024, "first_frequency": 0.5e6, "spacing": 19043}
    >>> run_block(BitLoading(**line, **grid, spreading=16, max_bits=10))["bits_per_symbol"]
    5016.0
    """

    channel: Block | Annotated[list[Block], Field(min_length=1, max_length=MAX_USERS)] = Field(
        description="The channel block, or one for each user"
    )
    noise: Block | list[Block] = Field([], description="The noise block after the channel, or several")
    noise_dbm_hz: _Spectrum | None = Field(None, description="Noise of no block: a level, or [Hz, dBm/Hz] points")
    mask_dbm_hz: _Spectrum = Field(description="The most that may be sent: a level, or [Hz, dBm/Hz] points")
    modulator: OfdmModulator | None = Field(None, description="The link's modulator, whose carriers are loaded")
    carriers: int | None = Field(None, ge=1, le=MAX_CARRIERS, description="Without a modulator: how many there are")
    first_frequency: Hertz | None = Field(None, ge=0, le=1e12, description="Without a modulator: the lowest carrier")
    spacing: Hertz | None = Field(None, gt=0, le=1e12, description="Without a modulator: from one carrier to the next")
    spreading: Spreading = Field(1, description="Carriers in a subset, a power of two; 1 is DMT")
    grouping: Grouping = Field("sorted", description="Which carriers form a subset")
    algorithm: Algorithm = Field("optimal", description="How a subset's bits are found")
    min_bits: int = Field(2, ge=1, le=MAX_BITS, description="The smallest constellation")
    max_bits: int = Field(MAX_BITS, ge=1, le=MAX_BITS, description="The largest constellation")
    gap_db: _Gap | dict[int, _Gap] | Literal["measured"] = Field(
        9.8, description="Γ: one value, a table by bits (which may leave sizes out), or measured"
    )
    margin_db: _Gap = Field(0.0, description="Added to every gap")
    coding_gain: CodingGain | None = Field(None, description="A block whose gain is taken off every gap")
    trellis: bool = Field(False, description="Whether the tones carry Wei's code, which takes half a bit from each")
    outer_code: Block | None = Field(None, description="A block with n and k, such as RsEncoder or CodingGain")

    metric_units = {"bit_rate": "bit/s"}

    @model_validator(mode="after")
    def _can_load(self) -> Self:
        given = [name for name in _GRID if getattr(self, name) is not None]
        if len(given) != (0 if self.modulator else len(_GRID)):
            raise ValueError("give either a modulator, or carriers, first_frequency and spacing")
        if self.modulator and not self.modulator.sample_rate:
            raise ValueError("its modulator needs a sample_rate, since the mask is in dBm/Hz")
        if not self.noise and self.noise_dbm_hz is None:
            raise ValueError("name a noise block, or give noise_dbm_hz")
        if self.outer_code and not {"n", "k"} <= self.outer_code.parameters.keys():
            raise ValueError(f"outer_code needs a block with n and k, which {type(self.outer_code).__name__} lacks")
        # Made now, so that every block that names this one, and each copy of it, shares it.
        _ = self._rules if self.redraws else self._allocation
        return self

    @property
    def redraws(self) -> bool:
        return any(block.redraws for block in (*self._channels, *_listed(self.noise)))

    def data_files(self) -> Iterable[Path]:
        return [path for block in (*self._channels, *_listed(self.noise)) for path in block.data_files()]

    def configure(self) -> None:
        _ = self._allocation
        for channel in self._channels:  # it may be disabled, and then has no voice of its own
            for caution in getattr(channel, "_cautions", ()):
                self.warn(caution)

    @property
    def _channels(self) -> list[Block]:
        return _listed(self.channel)

    @property
    def _code(self) -> tuple[int, int]:
        return (self.outer_code.parameters["n"], self.outer_code.parameters["k"]) if self.outer_code else (1, 1)

    def _gaps_db(self) -> dict[int, float]:
        if isinstance(self.gap_db, dict):
            return self.gap_db
        if self.gap_db != "measured":
            return dict.fromkeys(range(1, MAX_BITS + 1), self.gap_db)
        if self.coding_gain:
            raise ValueError("the measured gaps hold the true coding gain already, so leave out coding_gain")
        if self._code != (MEASURED_CODE if self.trellis else (1, 1)):
            cause = "the measured gaps are for no code at all, or for the trellis code inside RS(240,224)"
            raise ValueError(f"{cause}. For another code, measure a table with GapMeter and give that")
        return MEASURED_GAPS_DB if self.trellis else {bits: uncoded_gap_db(bits) for bits in range(1, MAX_BITS + 1)}

    @functools.cached_property
    def _rules(self) -> Rules:
        if self.trellis and self.min_bits < 2:
            raise ValueError("the trellis code needs at least 2 bits on a tone, so raise min_bits")
        if self.min_bits > self.max_bits:
            raise ValueError(f"min_bits is {self.min_bits}, which is more than max_bits, {self.max_bits}")
        gaps_db, shift_db = self._gaps_db(), self.margin_db - (self.coding_gain.gain_db if self.coding_gain else 0)
        sizes = tuple(bits for bits in range(self.min_bits, self.max_bits + 1) if bits in gaps_db)
        if not sizes:
            raise ValueError(f"gap_db lists no size from {self.min_bits} to {self.max_bits} bits")
        gaps = tuple(10 ** ((gaps_db[bits] + shift_db) / 10) for bits in sizes)
        return Rules(self.spreading, sizes, gaps, self.trellis, self.grouping, self.algorithm)

    @functools.cached_property
    def _frequencies(self) -> Array:
        if not self.modulator:
            return (self.first_frequency or 0) + (self.spacing or 0) * np.arange(self.carriers or 0)
        grid, rate = self.modulator.grid, self.modulator.sample_rate or 0
        if grid.carriers > MAX_CARRIERS:
            raise ValueError(f"its modulator has {grid.carriers} carriers, and at most {MAX_CARRIERS} can be loaded")
        centre = 0 if grid.real else getattr(self._channels[0], "centre_frequency", None)
        return np.asarray(np.fft.fftfreq(grid.size, 1 / rate)[grid.bins] + (rate / 2 if centre is None else centre))

    @functools.cached_property
    def _mask(self) -> Array:
        return density(self.mask_dbm_hz, self._frequencies)

    @functools.cached_property
    def _lines(self) -> list[Line]:
        noises = _listed(self.noise)
        more = 0 if self.noise_dbm_hz is None else density(self.noise_dbm_hz, self._frequencies)
        lines = [
            sounded([channel, *noises], self.modulator, self._mask)
            if self.modulator
            else ideal(channel, noises, self._frequencies, self._mask)
            for channel in self._channels
        ]
        return [Line(gain, noise + more) for gain, noise in lines]

    @property
    def _snr(self) -> Array:
        return np.array([self._mask * gain / noise for gain, noise in self._lines])

    @functools.cached_property
    def _allocation(self) -> Allocation:
        if self.spreading > len(self._frequencies):
            raise ValueError(f"spreading is {self.spreading}, but there are only {len(self._frequencies)} carriers")
        return allocate(self._snr, self._rules)

    def _share(self, user: int) -> Share:
        found = self._allocation
        carriers, bits, energies = (
            rows[found.users == user].T for rows in (found.carriers, found.bits, found.energies)
        )
        return Share(carriers, bits, energies, self._rules.needed_snr[bits])

    def _useful_bits(self, user: int) -> float:
        share, (n, k) = self._share(user), self._code
        return data_bits(share.tones(share.bits), self.trellis) * k / n

    def share(self, user: int) -> Share:
        """What a user sends on. Raises ValueError, with the reason, if that carries no data."""
        if user >= len(self._channels):
            raise ValueError(f"user is {user}, but users count from 0 and the loading has {len(self._channels)}")
        if not self._useful_bits(user):
            draw = " in one draw of the channel" * self.redraws
            raise ValueError(f"the loading carries no data{draw}, so the link cannot run: {self._why_empty(user)}")
        return self._share(user)

    def _why_empty(self, user: int) -> str:
        best, size = float(self._snr[user].max()), self._rules.sizes[0]
        found = f"an SNR of {10 * math.log10(best):.1f} dB at the mask" if best else "no gain at all"
        needed = self._rules.needed_snr[size]
        cause = "the channel is too weak" if best < needed else "too few usable carriers are free"
        return f"{cause}. Its best carrier has {found}, and {size} bits need {10 * math.log10(needed):.1f} dB"

    def energies(self) -> Array:
        """The share of the mask that is sent on each carrier, whoever its user."""
        shares = np.zeros(len(self._mask))
        shares[self._allocation.carriers] = self._allocation.energies.mean(axis=1, keepdims=True)
        return shares

    def amplitudes(self) -> Array:
        """The size of an item that puts each carrier at the mask: in volts given a modulator, or else 1."""
        rate = self.modulator and self.modulator.sample_rate
        return np.asarray(np.sqrt(item_power(self._mask, rate))) if rate else np.ones(len(self._mask))

    def report(self) -> dict[str, Any]:
        if self.redraws:
            return {name: Mean(np.array(value, float), 1) for name, value in self._figures().items()}
        return {"bits_per_symbol": Fixed(sum(map(self._useful_bits, range(len(self._channels)))))}

    def _figures(self) -> dict[str, Any]:
        found, (n, k), sent = self._allocation, self._code, self._mask * self.energies()
        useful = sum(map(self._useful_bits, range(len(self._channels))))
        metrics: dict[str, Any] = {"bits_per_symbol": useful}
        if len(self._channels) > 1:
            metrics["bits_per_user"] = [self._useful_bits(user) for user in range(len(self._channels))]
        if self.modulator:
            metrics["bit_rate"] = useful * (self.modulator.sample_rate or 0) / self.modulator.grid.length
        metrics |= {"carriers_used": found.carriers.size, "mask_used": sent.sum() / self._mask.sum()}
        if n > k and useful:
            snr = self._snr[np.repeat(found.users, self.spreading), found.carriers.ravel()]
            metrics["loss_db"] = 10 * math.log10(least_power(snr, useful * n / k) / least_power(snr, useful))
        return metrics

    def summarize(self, totals: dict[str, Any]) -> dict[str, Any]:
        found, metrics = self._allocation, totals if self.redraws else self._figures() | totals
        sent, bits = self._mask * self.energies(), np.zeros(len(self._mask))
        bits[found.carriers] = found.bits.mean(axis=1, keepdims=True)
        by_carrier = {
            "frequency_hz": self._frequencies,
            "psd_dbm_hz": _db(sent),
            "mask_dbm_hz": _db(self._mask),
            "bits_per_carrier": bits,
            "gain_db": _db(self._lines[0].gain),
            "snr_db": _db(self._snr[0]),
        }
        if len(self._channels) > 1:
            by_carrier["user_per_carrier"] = np.full(len(bits), np.nan)
            by_carrier["user_per_carrier"][found.carriers] = found.users[:, None]
        order = np.argsort(self._frequencies)
        return metrics | {name: values[order].round(6) for name, values in by_carrier.items()}


def _listed(blocks: Block | list[Block]) -> list[Block]:
    return blocks if isinstance(blocks, list) else [blocks]


def _db(powers: Array) -> Array:
    """Minus infinity, which results show as a gap, for zero."""
    return np.asarray(10 * np.log10(powers, out=np.full(powers.shape, -np.inf), where=powers > 0))
