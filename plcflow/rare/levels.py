"""The link at other noise levels than a point's own, and the check that `rare` can treat it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.errors import InputError, Where
from ..core.plan import Plan
from ..core.written import Quantity
from .bench import Bench, IrregularError, Layout
from .independence import HINT, check_independent, layout_of

#: How far the parameter is moved in search of errors, in decibels.
_REACHES = (1, 2, 3, 4.5, 6, 8, 11, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 100, 120)
_TRIED_FRAMES, _NOISY_FRAMES = 64, 16


class Levels:
    """Called with a number of decibels, it gives the plan with `along` moved that far towards more errors.

    A parameter in decibels is shifted, and any other is scaled.
    """

    def __init__(self, plan: Plan, name: str, value: float, is_decibels: bool, planned: Callable[[Any], Plan]) -> None:
        self.name, self._value, self._is_decibels, self._planned = name, value, is_decibels, planned
        self._plans: dict[float, Plan | None] = {value: plan}
        #: 1 if a larger value gives more errors, or else -1. Until `noisy` has run, it is a guess.
        self.sign = -1 if any(word in name.lower() for word in ("snr", "sinr", "n0")) else 1

    def value(self, offset: float) -> float:
        if not offset:
            return self._value
        moved = self._value + self.sign * offset if self._is_decibels else self._value * 10 ** (self.sign * offset / 10)
        return float(f"{moved:.10g}")

    def __call__(self, offset: float) -> Plan | None:
        value = self.value(offset)
        if value not in self._plans:
            try:
                self._plans[value] = self._planned(
                    Quantity(value, self._value.unit) if isinstance(self._value, Quantity) else value
                )
            except InputError:
                self._plans[value] = None
        return self._plans[value]

    def noisy(self, layout: Layout) -> float | None:
        """An offset at which many frames fail, if there is one. It sets `sign`."""
        guess, rng = self.sign, np.random.default_rng(0)
        draws, irregular = layout.fresh(_TRIED_FRAMES, rng), None
        for self.sign in (guess, -guess):
            for offset in (0, *_REACHES) if math.isfinite(self._value) else ():
                plan = self(offset)
                if plan is None:
                    break
                try:
                    if np.count_nonzero(Bench(plan, layout).errors(draws)[0]) >= _NOISY_FRAMES:
                        return offset
                except IrregularError as error:  # as when the noise vanishes, on the wrong way
                    irregular = error
                    break
        self.sign = guess
        if irregular:
            raise irregular
        return None


def check_levels(levels: Levels, layout: Layout, where: Where | None) -> None:
    """Refuse a parameter that leads to no errors, and a link whose frames depend on each other once they fail."""
    changes = InputError(
        f"rare cannot move along {levels.name}, since that changes the frames or the draws.", where, HINT
    )
    try:
        offset = levels.noisy(layout)
    except IrregularError:
        raise changes from None
    if offset is None:
        near = f"{levels.name} near {levels.value(0):g}"
        cause = f"rare finds no value of {near} at which errors at {layout.counter} are common."
        raise InputError(cause, where, "Name a parameter that sets the noise level, and give it a finite value.")
    plan = levels(offset)
    if offset and plan:
        if layout_of(plan, layout.counter, layout.result) != layout:
            raise changes
        check_independent(plan, layout)
