"""All that is HomePlug AV's own in its receiver."""

import functools
import math
import zlib
from collections import Counter
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from plcflow import Array, Block, Bytes, InputFile, Llrs, Packet, Samples, Stream, Values, simd

from ...modulation.ofdm.grid import OfdmGrid
from ...modulation.passband.sampler import TUNED
from ...modulation.preamble import Preamble
from ...receivers.synchronisation.detector import Found, Scanner
from ...receivers.synchronisation.search import Candidate, is_sure, power_of
from . import control
from .carriers import TONE_BINS, carriers_at
from .opening import Opening, read_opening
from .payload import read_payload
from .profile import (
    BLOCK_OVERHEAD,
    BODY,
    GUARDS,
    LENGTH_UNIT,
    MAX_LENGTH,
    ROBO,
    Guard,
    Layout,
    ResponseGap,
    layout_of,
    read_tone_map,
    ticks,
)
from .tables import CARRIERS, PREAMBLE_TURNS
from .transmitter import VALID, typical_layout
from .waveform import PERIOD, RATES, waveform_at

__all__ = ["HomePlugAvBlockCheck", "HomePlugAvDemodulator", "HomePlugAvDetector"]

_LANES = 32
#: What a frame's `status` can be, beside "ok", with the count and the warning for each.
_FAULTS = {
    "unknown tone map": ("unknown_tone_maps", "some frames name a tone map that it was not given. Give tone_map."),
    "nonsense": ("nonsense_headers", "some frame controls pass their CRC, but name a frame that cannot be."),
    "cut short": ("truncated_packets", "the recording ends inside a frame. The whole blocks before that are kept."),
}


@simd.kernel
def _repeats(periods: Array) -> bool:
    """Whether some five periods in a row are more like those after them than noise would be, by four sigmas."""
    products, energies = np.empty(len(periods) - 1), np.empty(len(periods) - 1)
    for row in range(len(products)):
        product = energy = simd.splat(0, _LANES, np.float32)
        for i in range(0, periods.shape[1], _LANES):
            a, b = simd.load(periods, (row, i), _LANES), simd.load(periods, (row + 1, i), _LANES)
            product, energy = product + a * b, energy + a * a + b * b
        products[row], energies[row] = simd.reduce_add(product), simd.reduce_add(energy) / 2
        first = max(0, row - 4)
        both, each = 0.0, 0.0
        for i in range(first, row + 1):
            both, each = both + products[i], each + energies[i]
        if row >= 4 and not abs(both) < 0.11 * each:
            return True
    return False


class _Periods(OfdmGrid):
    """The preamble's tones, by a vector transform at either rate. The search does not depend on their scale."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__(PERIOD * waveform_at(sample_rate).tick, TONE_BINS, 0, real=True)
        self._sample_rate = sample_rate

    def demodulate(self, samples: Array, advance: int = 0) -> Array:
        return carriers_at(self._sample_rate).periods(samples)


class HomePlugAvDetector(Scanner):
    """Find HomePlug AV and Green PHY frames in real samples at 75 or 100 MS/s, and read their frame control.

    It searches as PreambleDetector does, estimates the clock, the channel and the noise, and believes a frame control
    that passes its CRC in either order. Unless `guard` is given, a ROBO frame has the guard that fits its length.

    `in` is samples. `out` has a packet for each frame: its samples from 46.08 µs on. Its fields are those of
    HomePlugAvFramer, with `position`, `time`, `network`, `source`, `destination`, `crc_order`, `clock_ppm`, `snr_db`
    (over the 917 carriers) and `status`. That is `ok`, `cut short`, `unknown tone map` or `nonsense`, and all but the
    first give a warning. A frame with no payload to read is an empty packet.

    Reports `samples`, `packets`, `truncated_packets`, `unknown_tone_maps`, `nonsense_headers`, and `unread_headers`:
    preambles with no valid frame control after them.

    >>> sender = [HomePlugAvFramer(mode="mini_robo"), UnpackBits(), HomePlugAvMapper(), HomePlugAvModulator()]
    >>> [frame] = run_block([*sender, JoinPackets(gap="10 us"), HomePlugAvDetector()], b"plcflow")
    >>> frame.fields["type"], frame.fields["mode"], frame.fields["position"]
    ('data', 'mini_robo', 750)
    """

    tone_map: InputFile | list[InputFile] | None = Field(None, description="The file of each negotiated tone map")
    guard: Guard | None = Field(None, description="5.56, 7.56 or 47.12 us, in place of each mode's own")
    response_gap: ResponseGap = Field(140e-6, description="The wait for an answer, which a frame's length includes")

    _searches_inside: ClassVar[bool] = True

    def configure(self, samples: Stream) -> Stream:
        given = samples.sample_rate or RATES[0]
        self._rate = rate = min(RATES, key=lambda each: abs(each - given))
        if abs(given / rate - 1) > 2e-4:
            raise ValueError(f"the modem takes 75 or 100 MHz, not {given:.9g} Hz. Put a LineSampler before it")
        self._modes = {mode.number: mode for mode in ROBO}
        for path in self.tone_map if isinstance(self.tone_map, list) else filter(None, [self.tone_map]):
            mode = read_tone_map(path)
            if self._modes.setdefault(mode.number, mode) != mode:
                raise ValueError(f"two tone maps have the index {mode.number}; the second is {path.name}")
        waveform, self._is_tuned = waveform_at(rate), bool(TUNED.of(samples))
        period = PERIOD * waveform.tick
        self._prepare(Preamble(_Periods(rate), PREAMBLE_TURNS[TONE_BINS], 7, 2 * period), sigmas=4.0)
        self._lead = period // 2  # the preamble starts with half a period
        self._opening = waveform.samples(0, 0)
        vars(self).update(_lookahead=self._opening - self._sought.samples, _spare=waveform.roll_off * 3 // 2)
        layout = layout_of(ROBO[0], 520, ROBO[0].guard)
        fields = self._described(control.packed("data", "lsb", symbols=3, length=layout.length(19, self.response_gap)))
        fields |= layout.fields(1) | {"position": 0, "time": 0.0, "snr_db": 0.0, "clock_ppm": 0.0}
        return Stream(Samples, np.float32, waveform.samples(19, layout.guard), rate).with_fields(**fields)

    def start(self) -> None:
        super().start()
        self._decoder = control.ControlDecoder()
        self._counts: Counter[str] = Counter()
        self._describe = functools.lru_cache(maxsize=256)(self._described)
        self._busy = 0  # where the last frame claims to end
        self._unread = -math.inf  # where the last preamble without a frame control was

    def _described(self, header: bytes) -> dict[str, Any]:
        """The fields that a frame control gives."""
        kind, values = control.unpacked(header)
        fields = {name: values.get(name) for name in ("network", "source", "destination")}
        fields |= {"type": kind, "control": header, "crc_order": control.crc_order(header)}  # type: ignore[dict-item]
        nothing = {**fields, "mode": None, "blocks": 0, "symbols": 0}
        if kind not in ("data", "sound"):
            return nothing | {"status": "ok" if kind in control.TYPES else "nonsense"}
        size = 136 if values["is_short"] else 520
        number = values.get("tone_map", 2 * values["is_short"])
        if not (mode := self._modes.get(number)):
            return nothing | {"mode": f"tone_map_{number}", "status": "unknown tone map"}
        guards = [ticks(self.guard)] if self.guard else [mode.guard, *GUARDS][: 4 if mode.copies > 1 else 1]
        if size == (mode.block_bytes or size):
            layout, symbols = self._fitting([layout_of(mode, size, guard) for guard in guards], values["length"])
            if layout.blocks(symbols) > 0 and values.get("symbols", min(symbols, 3)) == min(symbols, 3):
                return {**fields, **layout.fields(layout.blocks(symbols)), "status": "ok"}
        return nothing | {"mode": mode.name, "status": "nonsense"}

    def _fitting(self, layouts: list[Layout], length: int) -> tuple[Layout, int]:
        """The first layout whose symbols give just this length; else the first, and the nearest number of symbols."""
        nearest = []
        for layout in layouts:
            unit = layout.symbols(1) if layout.mode.copies > 1 else 1
            symbols = unit * round(layout.symbols_in(length - 0.5, self.response_gap) / unit)
            if layout.length(symbols, self.response_gap) == length:
                return layout, symbols
            nearest.append((layout, symbols))
        return nearest[0]

    def _first_packet(self, samples: Array) -> Found | None:
        """Within a payload a preamble is rare, so a rough look there decides whether to search."""
        if self._first + self._search.history + self._search.step < self._busy:
            most = self._search.span // self._sought.grid.size
            if not _repeats(samples[: most * self._sought.grid.size].reshape(most, -1)):
                return None
        return super()._first_packet(samples)

    def _accepted(self, candidate: Candidate, samples: Array) -> Found | None:
        first, carriers = candidate.start - self._lead, carriers_at(self._rate)
        if not is_sure(candidate):
            return None
        opening = read_opening(_stretch(samples, first, self._opening), carriers, self._decoder, self._is_tuned)
        position = self._first + first
        if opening is None:
            if position - self._unread > self._sought.samples:
                self._unread = position
                self._counts["unread_headers"] += 1
            return None
        if position - self._unread <= self._sought.samples:  # the same preamble, at a better start
            self._unread = -math.inf
            self._counts["unread_headers"] -= 1
        fields: dict[str, Any] = self._describe(opening.control) | {
            "opening": opening,
            "snr_db": round(10 * math.log10(opening.snr), 2),
            "clock_ppm": _clock_ppm(opening.drift, opening),
        }
        length = carriers.waveform.samples(fields["symbols"], fields["layout"].guard) if fields["blocks"] else 0
        self._busy = position + length
        return Found(first, slice(max(0, length - self._sought.samples)), fields)

    def _scan(self, held: Array) -> list[Packet]:
        packets = [self._finished(packet) for packet in super()._scan(held)]
        for status in (packet.fields["status"] for packet in packets if packet.fields["status"] != "ok"):
            self._counts[_FAULTS[status][0]] += 1
            self.warn(_FAULTS[status][1])
        return packets

    def _finished(self, packet: Packet) -> Packet:
        fields, waveform = packet.fields, waveform_at(self._rate)
        packet, present = packet.replace(time=fields["position"] / self._rate), self._samples - fields["position"]
        if not fields["blocks"] or self._sought.samples + len(packet.data) - waveform.roll_off * 3 // 2 <= present:
            return packet
        layout = fields["layout"]
        symbols = int(np.count_nonzero(waveform.edges(fields["symbols"], layout.guard)[2:] <= present))
        kept = layout.fields(layout.blocks(symbols))
        return packet.replace(packet.data if kept["blocks"] else packet.data[:0], **kept, status="cut short")

    def flush(self) -> list[Packet]:
        """Silence completes the longest frame, so that a frame that is cut short comes out too."""
        longest = (MAX_LENGTH * LENGTH_UNIT + 20 * BODY) * waveform_at(self._rate).tick
        vars(self)["_spare"] = 2 * longest
        self._held.append(np.zeros(self._span, np.float32))
        packets = self._scan(np.concatenate(self._held))
        while self._found:
            packets += self._scan(np.concatenate([*self._held, np.zeros(longest, np.float32)]))
        if self._counts["unread_headers"]:
            self.warn("some preambles have no valid frame control after them: damaged or cut frames, or hybrid ones.")
        elif not self._packets:
            self.warn(f"no frame was found: the recording holds only noise, or is not at {self._rate / 1e6:g} MS/s.")
        return packets

    def report(self) -> dict[str, int]:
        names = ("unread_headers", *(name for name, _ in _FAULTS.values()))
        return super().report() | {name: self._counts[name] for name in names}


def _stretch(samples: Array, first: int, count: int) -> Array:
    return (
        samples[first : first + count] if first >= 0 else np.pad(samples[: max(0, first + count)], (-first, 0))[:count]
    )


def _clock_ppm(drift: Array, opening: Opening) -> float:
    """By how much the receiver's clock is fast, as the strongest part of the band tells it."""
    return round(-1e6 * float(drift[0] + drift[1] / opening.centre), 2) + 0.0


class HomePlugAvDemodulator(Block):
    """Give the LLRs of each HomePlug AV frame's payload, with no knowledge of the line.

    It starts from what the preamble and the frame control told, and follows the offsets of clock and carrier: in ROBO
    by comparing the copies, and else by soft decisions. Then the payload itself refines each carrier's gain and noise.
    Symbols and bands that a burst has hit count for less.

    `in` is a HomePlugAvDetector's packets. `out` is packets of LLRs, in the order in which they were sent, and
    `carriers` is their equalized points. A sounding frame gets the field `carrier_snr`, with 917 ratios.

    >>> [frame] = run_block(HomePlugAvFramer(mode="mini_robo"), b"plcflow")
    >>> bits = frame.replace(np.uint8([0, 1, 1] * 800)[frame.fields["copying"]])
    >>> line = [HomePlugAvMapper(), HomePlugAvModulator(), JoinPackets(gap="10 us"), HomePlugAvDetector()]
    >>> [llrs], _ = run_block([*line, HomePlugAvDemodulator()], [bits])
    >>> np.array_equal(llrs.data < 0, bits.data)
    True
    """

    inputs = {"in": Samples.packets}
    outputs = {"out": Llrs.packets, "carriers": Samples.packets}

    def configure(self, samples: Stream) -> tuple[Stream, Stream]:
        layout, fields = typical_layout(samples, "HomePlugAvDetector"), samples.fields or {}
        if "status" not in fields:
            raise ValueError("it takes the packets of a HomePlugAvDetector")
        llrs = Stream(
            Llrs, frame=fields["blocks"] * layout.sent_bits, info_bits=8 * layout.block_bytes / layout.sent_bits
        )
        points = Stream(Samples, np.complex64, fields["symbols"] * CARRIERS, power=1.0).assumed()
        return llrs.with_fields(**fields), points.with_fields(**fields)

    def work(self, frames: list[Packet]) -> tuple[list[Packet], list[Packet]]:
        carriers, llrs, points = carriers_at(self.input_streams[0].sample_rate), [], []
        for frame in frames:
            fields = dict(frame.fields)
            opening, soft, seen = fields.pop("opening"), np.empty(0, np.float32), np.empty(0, np.complex64)
            if fields["blocks"]:
                layout, is_sound = fields["layout"], fields["type"] == "sound"
                measures = is_sound or self.connected("carriers")
                payload = read_payload(frame.data, carriers, opening, layout, fields["symbols"], measures)
                soft, fields["clock_ppm"] = (
                    payload.llrs[: fields["blocks"] * layout.sent_bits],
                    _clock_ppm(payload.drift, opening),
                )
                if is_sound:
                    fields["carrier_snr"] = power_of(payload.gains) / payload.noise
                if self.connected("carriers") and payload.symbols is not None:
                    seen = (payload.symbols * payload.gains.conj() / (power_of(payload.gains) + 1e-20)).ravel()
            llrs.append(Packet(soft, **fields))
            points.append(Packet(seen, **fields))
        return llrs, points


class HomePlugAvBlockCheck(Block):
    """Check the CRC-32 of each block of HomePlug AV frames.

    `in` is packets of whole blocks, with the fields `block_bytes` and `type`. `out` has the body of each block that is
    not padding, for a Deframer, which has a check of its own. `blocks` is every block that passes, whole, as one stream
    of bytes. `frames` has an empty packet for each frame, with the further field `good_blocks`. A sounding frame has no
    blocks to check.

    Reports `blocks` and `damaged_blocks`. If `blocks` is connected, a damaged one gives a warning.

    >>> bodies, blocks, frames = run_block([HomePlugAvFramer(mode="mini_robo"), HomePlugAvBlockCheck()], bytes(200))
    >>> len(bodies), len(blocks), frames[0].fields["good_blocks"]
    (2, 272, 2)
    """

    inputs = {"in": Bytes.packets}
    outputs = {"out": Bytes.packets, "blocks": Bytes, "frames": Values.packets}

    def configure(self, frames: Stream) -> tuple[Stream, Stream, Stream]:
        size = typical_layout(frames, "HomePlugAvDetector").block_bytes
        bodies = Stream(Bytes, frame=size - BLOCK_OVERHEAD, info_bits=8.0).with_fields(position=0)
        return (
            bodies,
            Stream(Bytes, info_bits=8.0),
            Stream(Values, frame=1).with_fields(**frames.fields or {}, good_blocks=0),
        )

    def start(self) -> None:
        self._counts = {"blocks": 0, "damaged_blocks": 0}

    def work(self, frames: list[Packet]) -> tuple[list[Packet], Array, list[Packet]]:
        good: list[bytes] = []
        bodies, listed = [], []
        for frame in frames:
            is_data, before = frame.fields["type"] == "data" and len(frame.data), len(good)
            for block in map(bytes, frame.data.reshape(-1, frame.fields["block_bytes"])) if is_data else ():
                passes = zlib.crc32(block[:-4]) == int.from_bytes(block[-4:], "little")
                if passes:
                    good.append(block)
                elif self.connected("blocks"):
                    self.warn("some blocks failed their CRC, and are left out. damaged_blocks counts them.")
                if not passes or int.from_bytes(block[:4], "little") & VALID:
                    bodies.append(Packet(block[4:-4], position=frame.fields.get("position")))
                self._counts["blocks"] += 1
                self._counts["damaged_blocks"] += not passes
            listed.append(frame.replace(np.empty(0, np.float32), good_blocks=len(good) - before if is_data else None))
        return bodies, np.frombuffer(b"".join(good), np.uint8), listed

    def report(self) -> dict[str, int]:
        return self._counts
