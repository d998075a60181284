"""Electrical quantities as people write them: `4.7 kohm`, `100 nF`, `0.6 mH/km`."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from plcflow import Unit

_POWERS = {"G": 9, "M": 6, "k": 3, "K": 3, "": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
_SPELLINGS = {"ohm": "(?i:ohms?)|[\u03a9\u2126]", "H": "H", "F": "F", "S": "S"}


def _reader(symbol: str) -> BeforeValidator:
    """It reads a number with a prefix and this unit. A prefix alone will do, as in 4.7k, unless it is per length."""
    unit, per, _ = symbol.partition("/")
    ending = rf"(?:{_SPELLINGS[unit]})\s*/\s*(?P<long>k)?m" if per else f"(?:{_SPELLINGS[unit]})?"
    number = r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
    pattern = re.compile(rf"\s*(?P<number>{number})\s*(?P<prefix>[{''.join(_POWERS)}]?)\s?{ending}\s*", re.ASCII)

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if re.fullmatch(rf"\s*{number}\s*", value, re.ASCII):
            return float(value)
        if not (match := pattern.fullmatch(value)):
            raise ValueError(f"it should be a number in {symbol}, with or without a prefix such as k, m, u, n or p")
        power = _POWERS[match["prefix"]] - (3 if match.groupdict().get("long") else 0)
        return float(Decimal(match["number"]).scaleb(power))

    return BeforeValidator(read)


Ohms = Annotated[float, Field(ge=0, le=1e15), Unit("ohm"), _reader("ohm")]
ModemOhms = Annotated[float, Field(ge=1e-3, le=1e9), Unit("ohm"), _reader("ohm")]
Henries = Annotated[float, Field(ge=0, le=1e3), Unit("H"), _reader("H")]
Farads = Annotated[float, Field(ge=0, le=1), Unit("F"), _reader("F")]
# These bounds are a thousand times a real cable's, so they catch a value in µH or pF that lacks its unit.
OhmsPerMetre = Annotated[float, Field(ge=0, le=1e6), Unit("ohm/m"), _reader("ohm/m")]
HenriesPerMetre = Annotated[float, Field(ge=0, le=1e-3), Unit("H/m"), _reader("H/m")]
SiemensPerMetre = Annotated[float, Field(ge=0, le=1e3), Unit("S/m"), _reader("S/m")]
FaradsPerMetre = Annotated[float, Field(ge=0, le=1e-6), Unit("F/m"), _reader("F/m")]
