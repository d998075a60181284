"""What a network analyser's heading or setting says was measured: a transmission, something else, or nothing."""

import re
import unicodedata
from dataclasses import dataclass

from .cells import UNITS, words_of

# As in S21, S(2,1), S[2,1], S_{21}, dBS21, Sdd21 and Z11; but not the end of a word, as in Bus12.
_PARAMETER = re.compile(
    r"(?i)(?:(?<![a-z])|(?<=db)|(?<=re)|(?<=im)|(?<=mag)|(?<=ang)|(?<=real)|(?<=phase))"
    r"([szy])_?([dc]{2})?[ _({\[]{0,2}([1-9])[,;_]? ?([1-9])(?![\d.])"
)
_TRANSMISSION = re.compile(
    r"\b(gain|transmission|transfer|thru|through|attenuation|att|insertion|il|h|ctf|cfr|v ?out v ?in)\b"
)
_OTHERS = {
    "an impedance": r"imped[ae]n\w*|impédance|z|zin|zout|zs|zl|ohms?|[km]?ω|[km]ohms?|(resist|react)ance|[rx][sp]",
    "an admittance": r"admit+an\w*|yin|yout|siemens|(conduct|suscept)ance",
    "a reflection": r"refl\w*|réflexion|return ?loss|rl|gamma|γ|rho|ρ|v?swr|mismatch",
    "a delay": r"delay|gd",
    "a component's value": r"(capacit|induct)ance|[cl][sp]",
    "a noise level": r"noise|psd|snr",
    "a measure of balance": r"lcl|tcl|cmrr",
}
_OTHER_PATTERNS = {name: re.compile(rf"\b({words})\b") for name, words in _OTHERS.items()}
# `Gain into 50 ohm` and `Reference impedance` name no impedance that was measured.
_CONDITION = re.compile(r"(?i)\d[\d.,]*[ _-]?k?(ohms?|ω)|\b(ref|reference|system|port|char\w*)[ ._]*(z|imped\w*)|\bz0")
_CONVERTED = re.compile(r"(?i)z ?<-")  # Rohde & Schwarz's Z<-S21

HERTZ, DEGREES, RADIANS = ({word for word in UNITS if UNITS[word][0] == base} for base in ("hz", "deg", "rad"))
LOSS, LINEAR = {"loss", "attenuation", "att", "il"}, {"lin", "linear", "abs", "mlin", "linmag"}
DECIBELS = {"db", "log", "logmag", "mlog"}
ROLES = {  # a heading has the first role that one of its words names
    "frequency": {"f", "freq", "frequency", "frequenz", "fréquence", "stimulus", *HERTZ},
    "phase": {"phase", "phas", "ph", "angle", "ang", "arg", "phi", *DEGREES, *RADIANS},
    "real part": {"re", "real"},
    "imaginary part": {"im", "imag", "imaginary"},
    "magnitude": {"mag", "magnitude", "gain", "amp", "amplitude", "betrag", *LOSS, *LINEAR, *DECIBELS},
}
_FILLERS = (
    "trace trc tr ch channel data formatted part value response measured unwrapped wrapped in of v u sweep vs return"
)
_PLAIN = set(_FILLERS.split()).union(*ROLES.values())


@dataclass(frozen=True)
class Subject:
    name: str  # as a message gives it: `S11`, `an impedance`
    is_wanted: bool
    is_parameter: bool = False


def subject_of(text: str, parameter: str) -> Subject | None:
    """What a text says was measured, given that the channel is the S-parameter `parameter`."""
    named = [found.groups() for found in _PARAMETER.finditer(unicodedata.normalize("NFKC", text).lower())]
    is_wanted = any(
        (kind, f"S{to}{source}") == ("s", parameter) and mode in (None, "dd") for kind, mode, to, source in named
    )
    if named and not is_wanted:
        kind, mode, to, source = named[0]
        return Subject(f"{kind.upper()}{mode or ''}{to}{source}", False, kind == "s" and not mode)
    words = heading_words(_CONVERTED.sub(" impedance ", _CONDITION.sub(" ", text)))
    is_transmission = bool(_TRANSMISSION.search(" ".join(words)))
    if is_wanted or is_transmission:  # then two letters, as in `Gain, LP filter`, are too few to overrule it
        words = [word for word in words if len(word) > 2 or not word.isascii()]
    other = next((name for name, pattern in _OTHER_PATTERNS.items() if pattern.search(" ".join(words))), None)
    if other == "a reflection" and parameter[1] == parameter[2] and not {"swr", "vswr"} & set(words):
        return Subject(parameter, True, is_wanted)
    if other:
        return Subject(other, False)
    return Subject(parameter, True, True) if is_wanted else Subject("a transmission", True) if is_transmission else None


def heading_words(text: str) -> list[str]:
    """The words of a heading, less any network parameter in it."""
    return words_of(_PARAMETER.sub(" ", text))


def is_plain(text: str) -> bool:
    """Whether a text has no word but those for a subject, a part of a complex number, a unit or a trace."""

    def is_known(word: str) -> bool:
        return word in _PLAIN or bool(re.fullmatch(r"(ch)?\d+|[a-d]", word) or subject_of(word, "S21"))

    return all(map(is_known, heading_words(text)))
