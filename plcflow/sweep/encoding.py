"""A batch's outcome as bytes: compressed JSON, never a pickle, so that reading someone's runs no code of theirs."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from ..core import tallies
from ..core.scheduler import Outcome
from .metrics import strict_json

_TALLIES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        tallies.Total,
        tallies.Peak,
        tallies.Fixed,
        tallies.Mean,
        tallies.First,
        tallies.ErrorTally,
        tallies.Tallies,
    )
}


def as_bytes(outcome: Outcome) -> bytes:
    text = json.dumps({"reports": outcome.reports, "warnings": outcome.warnings}, default=_encoded)
    return zlib.compress(text.encode(), 1)


def from_bytes(stored: bytes) -> Outcome:
    """zlib's checksum guards the counts. Damage is a ValueError."""
    try:
        fields = json.loads(zlib.decompress(stored), object_hook=_decoded)
        return Outcome(fields["reports"], fields["warnings"])
    except (zlib.error, TypeError, KeyError) as error:
        raise ValueError(error) from error


def _encoded(value: Any) -> Any:
    if isinstance(value, tallies.Tally):
        name = next(name for name, kind in _TALLIES.items() if isinstance(value, kind))
        return {"$tally": name, "fields": vars(value)}
    if isinstance(value, np.ndarray | np.generic | complex) and (array := np.asarray(value)).dtype.kind in "biufc":
        return {"$array": base64.b64encode(array.tobytes()).decode(), "dtype": array.dtype.str, "shape": array.shape}
    return strict_json(value)


def _decoded(value: dict[str, Any]) -> Any:
    if "$tally" in value:
        kind = _TALLIES[value["$tally"]]  # a later plcflow may have given it more fields
        return kind(**{name: item for name, item in value["fields"].items() if name in kind.__dataclass_fields__})
    if "$array" in value:
        return np.frombuffer(base64.b64decode(value["$array"]), value["dtype"]).reshape(value["shape"])[()]
    return value
