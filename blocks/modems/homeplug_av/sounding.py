"""The tone map that a line allows, from its sounding frames."""

import functools
from typing import Any

import numpy as np
from pydantic import Field

from plcflow import AnyKind, Array, Block, Fixed, Mean, OutputFile, Packet, RunError, Stream

from ...io.draft import check_writable, write_whole
from .constellations import LEVELS
from .profile import BODY, SIZES, TICK, Mode, ticks, tone_map, tone_map_text
from .tables import BINS, CARRIERS, SPACING

__all__ = ["HomePlugAvToneMapper"]

#: For each rate: its value, and the information in a coded bit at which blocks of 520 bytes fail once in a hundred.
_CODES = {"1/2": (1 / 2, 0.58), "16/21": (16 / 21, 0.83)}
#: A block may fill only a part of a symbol, so each of so many bands must be good enough by itself.
_BANDS = 8
_SNRS_DB = np.arange(-15, 50.5, 0.5)
#: The data bits in a symbol of Standard ROBO, which a tone map must beat.
_ROBO_BITS = CARRIERS // 4


@functools.cache
def _information() -> Array:
    """(sizes, SNRs): the bits that a carrier conveys to a decoder that takes each of its LLRs alone."""
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    table = np.zeros((len(SIZES), len(_SNRS_DB)))
    for row, size in zip(table, SIZES, strict=True):
        for axis, bits in enumerate((size - size // 2, size // 2)):
            levels = 10 ** (_SNRS_DB[:, None] / 20) * LEVELS[size, axis, : 1 << bits]
            likelihoods = np.exp(-((levels[:, :, None, None] + nodes[:, None] - levels[:, None, None]) ** 2))
            for label in np.arange(1 << bits) >> np.arange(bits)[:, None] & 1:
                alike = (likelihoods * (label[:, None] == label)[:, None]).sum(axis=3) / likelihoods.sum(axis=3)
                row += 1 + np.log2(alike).mean(axis=1) @ weights / np.pi**0.5
    return table


def loading(snr_db: Array, needed: float) -> Array:
    """The most bits whose mean information is as `needed`. Carriers with some to spare make up for others."""
    conveyed = np.array([np.interp(snr_db, _SNRS_DB, row) for row in _information()])
    sizes, best = np.array(SIZES), np.zeros(len(snr_db), int)
    low, high = 0.0, needed  # the price of a bit
    for step in range(20):
        price = (low + high) / 2 if step else high
        chosen = (conveyed - price * sizes[:, None]).argmax(axis=0)
        if np.take_along_axis(conveyed, chosen[None], 0).sum() >= needed * sizes[chosen].sum():
            best, high = sizes[chosen], price
        else:
            low = price
    return best


class HomePlugAvToneMapper(Block):
    """Choose the HomePlug AV tone map with the highest throughput, from the sounding frames that were received.

    It lowers each carrier's measured SNR by `margin_db`, and loads as many bits as leave the turbo code the mutual
    information that it needs, at the better of the two rates. It takes the mean noise over the sounding frames of the
    first pair of stations. The tone map has their guard, since they measured the echoes with it.

    `in` is the packets of a HomePlugAvDemodulator, or of any block after it. Reports `soundings`, `code_rate`,
    `bit_rate` (that of the payload's symbols, after decoding), and for each of the `frequencies` its `snr_db` and
    `bits`. Where a tone map would carry less than Standard ROBO's 4.9 Mbit/s there is none, and `bit_rate` is 0.

    >>> heard = Packet([0.0], carrier_snr=np.full(917, 3000.0), guard=5.56e-6, source=1, destination=2)
    >>> round(run_block(HomePlugAvToneMapper(), [heard])["bit_rate"] / 1e6)
    150
    """

    margin_db: float = Field(1.0, ge=-10, le=40, description="Kept in hand, for errors of estimation and for changes")
    index: int = Field(4, ge=4, le=31, description="The tone map's number in the frame control")
    path: OutputFile | None = Field(None, description="The file to write it to, for both ends' tone_map")

    inputs = {"in": AnyKind.packets}
    metric_units = {"bit_rate": "bit/s", "frequencies": "Hz"}

    def configure(self, frames: Stream) -> None:
        if self.path:
            check_writable(self.path)

    def start(self) -> None:
        self._noise, self._soundings = np.zeros(CARRIERS), 0
        self._link: tuple[Any, ...] = ()
        self._chosen: Mode | None = None

    def work(self, frames: list[Packet]) -> None:
        for fields in (frame.fields for frame in frames if "carrier_snr" in frame.fields):
            link = fields["guard"], fields["source"], fields["destination"]
            self._link = self._link or link
            if link == self._link:
                self._noise += 1 / np.maximum(fields["carrier_snr"], 1e-6)
                self._soundings += 1
            else:
                self.warn(f"only the sounding frames from station {self._link[1]} to {self._link[2]} are used.")

    def flush(self) -> None:
        if self._soundings:
            self._snr_db = -10 * np.log10(self._noise / self._soundings)
            bands, guard = np.array_split(self._snr_db - self.margin_db, _BANDS), ticks(self._link[0])
            maps = [
                tone_map(self.index, np.concatenate([loading(band, needed) for band in bands]), rate, guard)
                for rate, (_, needed) in _CODES.items()
            ]
            best = max(maps, key=_data_bits)
            self._chosen = best if _data_bits(best) > _ROBO_BITS else None
        if self.path and not self._chosen:
            cause = "the line is too poor for a tone map" if self._soundings else "no sounding frame was received"
            raise RunError(f"has no tone map to write: {cause}.", hint="ROBO needs none.")

    def report(self) -> dict[str, Any]:
        mode = self._chosen
        bits = np.frombuffer(mode.bits, np.uint8) if mode else np.zeros(CARRIERS)
        return {
            "soundings": self._soundings,
            "bit_rate": Mean(_data_bits(mode) / ((BODY + mode.guard) * TICK) if mode else 0.0, 1),
            "code_rate": Mean(_CODES[mode.rate][0] if mode else 0.0, int(bool(mode))),
            "frequencies": Fixed(BINS * SPACING),
            "snr_db": Mean(self._snr_db if self._soundings else np.zeros(CARRIERS), min(self._soundings, 1)),
            "bits": Mean(bits.astype(float), 1),
        }

    def finish(self, ok: bool) -> None:
        if ok and self.path and self._chosen:
            write_whole(self.path, tone_map_text(self._chosen))


def _data_bits(mode: Mode) -> float:
    """In a symbol."""
    return sum(mode.bits) * _CODES[mode.rate][0]
