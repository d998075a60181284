"""The keys that plcflow 0.1.0 gave to a point. Its checkpoints say nothing else of what their counts are.

Such a key took in the digest of plcflow's code once for each base of each block, and every parameter.
first_release.json has that digest for each way to install it, and each block's bases and parameters.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..core.block import Block
from ..spec.study import Point
from .fingerprint import Fingerprints, is_ours

VERSION = "0.1.0"

_FRAMEWORK, _LIBRARY = "<the framework of 0.1.0>", "<the library of 0.1.0>"


class FirstReleaseKeys(Fingerprints):
    def __init__(self) -> None:
        super().__init__()
        known = json.loads(Path(__file__).with_suffix(".json").read_bytes())
        self._installs: list[dict[str, str]] = known["installs"]
        self._blocks: dict[str, tuple[int, str]] = known["blocks"] | {"Block": (0, "")}

    def keys(self, point: Point) -> list[str]:
        plan, graph = point.plan, point.plan.graph
        if graph.warmup_frames:
            return []
        blocks = {
            name: [self._value(block), graph.seed_names[name], self._data(plan.blocks[name])]
            for name, block in graph.blocks.items()
        }
        whole = [VERSION, [_FRAMEWORK], plan.seed, plan.point, point.batch_frames, plan.pace.leaders]
        text = json.dumps([*whole, blocks, *self._wiring(graph)], sort_keys=True)
        texts = [text.replace(_FRAMEWORK, i["framework"]).replace(_LIBRARY, i["library"]) for i in self._installs]
        return [hashlib.sha256(each.encode()).hexdigest() for each in texts]

    def _released(self, cls: type) -> type | None:
        """The nearest base that 0.1.0 had."""
        return next((base for base in cls.__mro__ if is_ours(base) and base.__qualname__ in self._blocks), None)

    def _fields(self, model: BaseModel) -> dict[str, Any]:
        """A parameter that came later stays in if it is used, and then no old key can match."""
        base = self._released(type(model))
        old = ["like", "tail", *self._blocks[base.__qualname__][1].split()] if base else []
        kept = [name for name in type(model).model_fields if name in old]
        return super()._fields(model) | {name: self._value(getattr(model, name)) for name in kept}

    def _code_of(self, cls: type) -> list[Any]:
        released, parts = self._released(cls), []
        for base in cls.__mro__[: cls.__mro__.index(BaseModel)]:
            if not is_ours(base):
                parts.append(self._text(base))
            elif base is Block:
                parts.append(_FRAMEWORK)
            elif base is released:
                parts += [_LIBRARY] * self._blocks[base.__qualname__][0]
        return parts
