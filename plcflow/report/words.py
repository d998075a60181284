"""Names and numbers as a reader would have them: `burst_us` at 81 is "burst = 81 µs"."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

_SUFFIXES = {
    "_dbm_hz": "dBm/Hz", "_dbm": "dBm", "_db": "dB", "_hz": "Hz", "_khz": "kHz", "_mhz": "MHz", "_seconds": "s",
    "_ms": "ms", "_us": "µs", "_ns": "ns", "_mv": "mV", "_volts": "V", "_percent": "%", "_ohms": "ohm", "_ppm": "ppm",
    "_degrees": "°", "_metres": "m", "_bps": "bit/s", "_kbps": "kbit/s", "_mbps": "Mbit/s",
}  # fmt: skip
_ACRONYMS = "BER SER FER SNR SINR INR SIR PSD PAPR EVM RMS LLR OFDM FFT MSE CCDF CDF RS LDPC CRC LS LMMSE LMS AGC ADC"
_SPELLINGS = {"ebn0": "Eb/N0", "esn0": "Es/N0"} | {word.lower(): word for word in _ACRONYMS.split()}
#: What a search reports, with the key of `find` that names its quantity.
_FOUND = {"find.value": "param", "find.versus": "param", "find.tried": "param", "find.seen": "metric"}
#: The units that take a prefix.
_SCALED = ("s", "Hz", "V", "W", "m", "bit/s")
PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: Any) -> str:
    """A value on its own, with no unit.

    >>> number(3.0), number(1.23456e-5), number(5924.8), number(None), number([1, 2.5])
    ('3', '1.235e-05', '5924.8', '-', '[1, 2.5]')
    """
    if isinstance(value, list):
        return f"[{', '.join(map(number, value))}]"
    if isinstance(value, float):
        return f"{value:.6g}" if 100 <= abs(value) < 1e6 else f"{value:.4g}"
    return "-" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def spaced(name: str) -> str:
    """
    >>> spaced("rx.theory_snr")
    'rx theory SNR'
    """
    words = name.replace(".", " ").replace("_", " ").split()
    return " ".join(_SPELLINGS.get(word, word) for word in words) or name


@dataclass(frozen=True)
class Term:
    """A parameter or a metric in words, with its unit. Values are divided by `scale` to be in that unit."""

    words: str
    unit: str = ""
    scale: float = 1.0

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def sized_for(self, values: Iterable[Any]) -> "Term":
        """With the prefix that suits the largest of these values."""
        largest = max((abs(value) for value in _numbers(values)), default=0)
        if self.unit not in _SCALED or not largest:
            return self
        power = min(max(3 * math.floor(math.log10(largest) / 3 + 1e-9), min(PREFIXES)), max(PREFIXES))
        power = min(power, 0) if self.unit == "s" else max(power, 0) if self.unit in ("Hz", "bit/s") else power
        return Term(self.words, PREFIXES[power] + self.unit, 10.0**power)

    def settings(self, values: Sequence[Any]) -> list[str]:
        """A parameter's values, with as many digits as tell them apart."""
        distinct = {float(value) for value in _numbers(values)}
        digits = next((n for n in range(4, 17) if len({f"{v:.{n}g}" for v in distinct}) == len(distinct)), 17)
        return [self._text(value, digits) for value in values]

    def measurements(self, values: Sequence[Any]) -> list[str]:
        """A metric's values, with their decimal points in line if they are of like size."""
        if self.words.endswith((" BER", " SER", " FER")):  # as a counter's own
            return [f"{v:.2e}" if isinstance(v, float) and v else self._text(v, 3) for v in values]
        sizes = [abs(value) / self.scale for value in _numbers(values) if value]
        is_whole = all(value == int(value) for value in _numbers(values)) and self.scale == 1
        is_level = self.unit.startswith("dB")
        is_plain = is_whole or (len(set(sizes)) == 1 and not self.unit)  # nothing to line up
        if not sizes or is_plain or max(sizes) >= 1e7 or (min(sizes) < max(max(sizes) / 300, 1e-3) and not is_level):
            return [self._text(value, 4) for value in values]
        decimals = 2 if is_level else max(0, 3 - math.floor(math.log10(max(sizes))))
        decimals = decimals if is_level else max(decimals, 2 - math.floor(math.log10(min(sizes))))
        return [f"{v / self.scale:z.{decimals}f}" if _is_number(v) else self._text(v, 4) for v in values]

    def _text(self, value: Any, digits: int) -> str:
        if isinstance(value, list):
            return f"[{', '.join(self._text(item, digits) for item in value)}]"
        if not _is_number(value):
            return ("yes" if value else "no") if isinstance(value, bool) else number(value)
        scaled = value if self.scale == 1 else value / self.scale
        if abs(scaled) < 1e15 and scaled == int(scaled):
            return str(int(scaled))
        return f"{scaled:.{max(digits, len(str(int(scaled))) if abs(scaled) < 1e7 else 0)}g}"

    def said(self, value: Any, among: Sequence[Any] = ()) -> str:
        """One value with its unit, for a legend.

        >>> Term("burst", "s").said(81e-6), Term("p").said(2.5e-5), Term("p").said(1e-6)
        ('81 µs', '2.5×10⁻⁵', '10⁻⁶')
        """
        sized = self.sized_for([value])
        text = "none" if value is None else sized.settings([value, *among])[0]
        if _is_number(value) and "e" in text:
            mantissa, exponent = text.split("e")
            text = f"{mantissa}×10{str(int(exponent)).translate(SUPERSCRIPTS)}".removeprefix("1×")
        if not sized.unit or (not any(_numbers([value])) and value != 0) or isinstance(value, bool):
            return text
        return f"{text}{'' if sized.unit in ('%', '°') else ' '}{sized.unit}"


def term(document: Mapping[str, Any], name: str, in_full: bool = False) -> Term:
    """For a parameter or a `block.metric`. Unless `in_full`, the block is left out.

    The unit is the one that the name ends in, or else the one that the flowgraph recorded for it.
    """
    find = document.get("flowgraph", {}).get("find")
    if isinstance(find, dict) and name in _FOUND and isinstance(meant := find.get(_FOUND[name]), str):
        name = meant
    own = name if in_full else name.rpartition(".")[2]
    suffix = next((suffix for suffix in _SUFFIXES if own.lower().endswith(suffix) and own.lower() != suffix), None)
    if suffix:
        return Term(spaced(own[: -len(suffix)]), _SUFFIXES[suffix])
    units = document.get("flowgraph", {}).get("units")
    return Term(spaced(own), str(units.get(name, "")) if isinstance(units, dict) else "")


def setting(document: Mapping[str, Any], name: str, value: Any, among: Sequence[Any] = ()) -> str:
    """
    >>> setting({}, "burst_us", 81), setting({}, "ebn0_db", 3.0), setting({}, "rx.coded", False)
    ('burst = 81 µs', 'Eb/N0 = 3 dB', 'rx coded: no')
    """
    named = term(document, name, in_full=True)
    return f"{named.words}{':' if isinstance(value, bool) else ' ='} {named.said(value, among)}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _numbers(values: Iterable[Any]) -> Iterable[float]:
    for value in values:
        if isinstance(value, list):
            yield from _numbers(value)
        elif _is_number(value):
            yield value
