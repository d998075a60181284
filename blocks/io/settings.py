"""The names under which files give a recording's sample rate and centre frequency."""

import math
import re

_RATE_NAMES = {"fs", "samplerate", "samplingrate", "samplingfrequency", "samprate"}
_INTERVAL_NAMES = {"dt", "ts", "increment", "sampleinterval", "tinterval", "xdelta", "xinc", "xincrement"}
_CENTRE_NAMES = {"centrefrequency", "centerfrequency", "centrefreq", "centerfreq", "inputcenter"}


def _key(name: str) -> str:
    return re.sub(r"[\W_]|(?<=[(\[_])(hz|s|sa/s)\b", "", name.lower())


def rate_named(name: str, value: float) -> float | None:
    """The sample rate, if this setting gives it."""
    rate = value if _key(name) in _RATE_NAMES else 1 / value if _key(name) in _INTERVAL_NAMES and value else 0
    return float(f"{rate:.12g}") if 0 < rate < math.inf else None


def centre_named(name: str, value: float) -> float | None:
    """The centre frequency, if this setting gives it."""
    return value if _key(name) in _CENTRE_NAMES and 0 <= value < math.inf else None
