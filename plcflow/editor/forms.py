"""The values that the page's forms and sliders show."""

import contextlib
import math
import re
from typing import Any

from ..core.errors import InputError
from ..spec.grid import swept_values
from .text.outline import Outline

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)( *(?:[GMkmuµn]?(?:Hz|s|V)|dB|%)| +k?m)?")
_LARGEST = 1e100
_GENERAL = ("name", "seed", "batch_frames", "warmup_frames")


def shown(outline: Outline, *keys: str | int) -> dict[str, str]:
    return {key: outline.tree.shown(node) for key, node in outline.tree.entries(*keys).items()}


def settings(outline: Outline) -> dict[str, Any]:
    tree = outline.tree
    sweep = shown(outline, "sweep")
    return {
        "general": {key: tree.shown(node) for key in _GENERAL if (node := tree.at(key))},
        **{section: shown(outline, section) for section in ("params", "stop", "find", "rare")},
        "sweep": {key: shown(outline, "sweep", key) or value for key, value in sweep.items()},
        "loops": [shown(outline, "loops", index) for index in tree.entries("loops", kind="list")],
        "is_subgraph": bool(tree.entries("inputs") or tree.entries("outputs")),
        "knobs": [knob for name in {**shown(outline, "params"), **sweep} if (knob := _knob(outline, name))],
    }


def _knob(outline: Outline, name: str) -> dict[str, Any] | None:
    """A slider for a number, or the choices for a word. A parameter that is worked out from others has none."""
    value = shown(outline, "params").get(name, "")
    swept: list[Any] = []
    with contextlib.suppress(InputError, OverflowError):
        swept = swept_values(name, outline.resolved("sweep", name), None)
    if "." in name or "$" in value or not (value := value or (str(swept[0]) if swept else "")):
        return None
    fields = [
        field
        for block, declared in outline.declared.items()
        for field in (declared or {}).get("fields", ())
        if (node := outline.tree.at("blocks", block, field["name"])) and node.value in (f"${name}", f"${{{name}}}")
    ]
    choices: list[str] = next((field["choices"] for field in fields if field["choices"]), [])
    number = _NUMBER.fullmatch(value)
    if number and abs(float(number[1])) < _LARGEST and value not in choices:
        values = [
            float(each) for each in swept if type(each) in (int, float) and abs(each) < _LARGEST and not number[2]
        ]
        span = _span(name, float(number[1]), (number[2] or "").strip(), values, fields, number[1].isdigit())
        return {"name": name, "value": float(number[1]), "unit": number[2] or "", **span}
    if value.lower() in ("true", "false"):
        choices = ["false", "true"]
    choices = list(dict.fromkeys([*choices, *(each for each in swept if isinstance(each, str))]))
    return {"name": name, "value": value, "choices": choices} if choices else None


def _span(
    name: str, value: float, unit: str, swept: list[float], fields: list[dict[str, Any]], looks_whole: bool
) -> dict[str, float]:
    """Round the value and the sweep, and within the bounds of the blocks' parameters that take it."""
    known = [value, *swept]
    if name.endswith(("_db", "_dbm_hz")) or unit == "dB":
        low, high, step = 5.0 * math.floor(min(known) / 5 - 2), 5.0 * math.ceil(max(known) / 5 + 2), 0.1
    else:
        reach = 2 * max(map(abs, known)) or 1.0
        decade = 10.0 ** math.floor(math.log10(max(reach, 1e-300)))
        high = decade * next((each for each in (1, 2, 5) if each * decade >= reach), 10)
        low, step = -high if min(known) < 0 else 0.0, decade / 100
    if any(field.get("is_whole") for field in fields) or (looks_whole and not fields and step != 0.1 and value > 1):
        step = 1.0
    for field in fields if not unit else ():
        if field.get("low") is not None and field["low"] >= low:
            low = field["low"] + step * field["is_open"][0]
        if field.get("high") is not None and field["high"] <= high:
            high = field["high"] - step * field["is_open"][1]
    return {"low": min(low, value), "high": max(high, value), "step": step}
