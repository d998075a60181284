"""The values that a sweep gives each parameter."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from ..core.errors import InputError, Where
from ..core.written import Quantity
from . import limits
from .expressions import as_parameter, canonical
from .located import located_copy, place, validated
from .models import Range


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"from", "to"})


def main_axis(sweep: Mapping[str, Sequence[Any]]) -> str | None:
    """The parameter that a curve runs along by default: a number before text, then the one with the most values."""

    def merit(name: str) -> tuple[bool, int]:
        count = len(set(map(str, sweep[name])))
        return count > 1 and not any(isinstance(value, str | bool) for value in sweep[name]), count

    return max(sweep, key=merit, default=None)


def swept_values(name: str, written: Any, where: Where | None) -> list[Any]:
    """The values of a list, of a range or of a lone value."""
    if isinstance(written, dict):
        return _range(name, written, where)
    items = written if isinstance(written, list) else [written]
    if written is None or not items:
        raise InputError(f"the sweep of {name} has no values.", where)
    values = [as_parameter(name, item, place(written, index) or where) for index, item in enumerate(items)]
    seen = set()
    for index, value in enumerate(values):
        key = str(value) if isinstance(value, str) else repr(canonical(value))
        if key in seen:
            raise InputError(f"the sweep of {name} has the value {value} twice.", place(written, index) or where)
        seen.add(key)
    return values


def _range(name: str, written: dict[str, Any], where: Where | None) -> list[Any]:
    ends = located_copy(written, where)
    for key, value in written.items():
        ends[key] = as_parameter(name, value, place(ends, key))
    units = {getattr(value, "unit", "") for value in ends.values() if value}
    if len(units) > 1:
        raise InputError(f"the range of {name} needs one unit on all its numbers, or none.", where)
    span = validated(Range, ends, f"sweep.{name}", where)
    # In decimals, so that 0.1 + 0.2 is the 0.3 that a user would type.
    start, stop, step = (Decimal(repr(value)) for value in (span.start, span.to, span.step))
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    if count > limits.SWEEP_POINTS:
        shown = f"{count:.6g}" if count < 1e300 else "over 1e+300"
        raise InputError(f"the sweep of {name} has {shown} points; the limit is {limits.SWEEP_POINTS}.", where)
    unit = units.pop() if units else ""
    values = [float(start + index * step) for index in range(count)]
    if unit:
        return [Quantity(value, unit) for value in values]
    is_whole = all(isinstance(ends.get(key, 1), int) for key in ("from", "step"))
    return [int(value) for value in values] if is_whole else values
