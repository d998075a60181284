"""The sample rate that a column of times stands for, however few digits they were saved with."""

from collections.abc import Callable

import numpy as np

from plcflow import Array, InputError

#: Fewer odd steps than this are more likely lost or doubled rows than a pattern of rounding.
_FEWEST_ODD_STEPS = 4
_WIDEST_DOUBT = 0.01  # of the rate

Fault = Callable[[int, str], InputError]


def rises(values: Array) -> bool:
    """Whether a column goes up as times do, allowing for a few faults."""
    steps = np.diff(values)
    return not len(steps) or bool(np.count_nonzero(steps > 0) > 9 * np.count_nonzero(steps < 0))


def rate_of(times: Array, fault: Fault, stated: float | None = None) -> float | None:
    """The rate of evenly spaced times: the one stated, or else the roundest, that fits them."""
    if len(times) < 2:
        return None
    with np.errstate(all="ignore"):
        step = (times[-1] - times[0]) / (len(times) - 1)
        offsets = np.abs(times - times[0] - step * np.arange(len(times))) / step
        steps = np.diff(times) / step
        strays = np.abs(steps - np.median(steps))
    is_sane = 1e-18 < step < 1e18
    if is_sane and offsets.max() < 0.5 and strays.max() < 0.55:
        slack = max(2 * float(offsets.max()) / len(times), 1e-12)
        return next(rate for rate in _round_rates(step, stated) if abs(rate * step - 1) <= slack)
    if is_sane and np.count_nonzero(strays >= 0.5) >= _FEWEST_ODD_STEPS and steps.min() >= 0:
        errors = _rounding_errors(times)
        if rate := _rate_within(times, errors, step, stated):
            return rate
        strays = np.where(np.abs(steps - 1) * step > errors[1:] + errors[:-1], strays + strays.max(), strays)
    row = int(np.argmax(np.nan_to_num(strays))) + 1
    raise fault(row, f"the times do not rise in even steps: {times[row]:.9g} follows {times[row - 1]:.9g}.")


def _round_rates(step: float, stated: float | None) -> list[float]:
    return [*([stated] if stated else []), *(float(f"{1 / step:.{digits}g}") for digits in range(1, 17))]


def _rounding_errors(times: Array) -> Array:
    """The most that each time can be off, having been cut to some significant digits or decimals, or to float32."""
    sizes = np.abs(times)
    decades = 10 ** np.floor(np.log10(np.where(sizes > 0, sizes, sizes[sizes > 0].min()) * (1 + 1e-15)))

    def last_digit(unit: Array) -> Array:
        for digits in range(13):  # float64 cannot tell more
            counts = times / unit * 10.0**digits
            if np.all(np.abs(counts - np.rint(counts)) <= 2e-15 * np.abs(counts)):
                return np.asarray(unit / 10.0**digits)
        return np.asarray(unit * 1e-15)

    errors = np.maximum(last_digit(decades), last_digit(decades.max())) / 2 + 4 * np.spacing(sizes)
    with np.errstate(over="ignore"):
        singles = times.astype(np.float32)
    if np.all(np.abs(singles - times) <= errors):
        errors += np.spacing(np.abs(singles)) / 2
    return np.asarray(errors)


def _rate_within(times: Array, errors: Array, step: float, stated: float | None) -> float | None:
    """The rate of a line that passes within `errors` of every time, if the times leave little doubt of it."""
    counts, since = np.arange(len(times)), times - times[0]
    floors, ceilings = since - errors * (1 + 1e-6), since + errors * (1 + 1e-6)

    def misfit(step: float) -> tuple[float, bool]:
        """By how much no line of this slope fits, which is convex in it, and whether a steeper one does better."""
        under, over = floors - step * counts, ceilings - step * counts
        highest, lowest = int(under.argmax()), int(over.argmin())
        return under[highest] - over[lowest], highest > lowest

    if stated and misfit(1 / stated)[0] <= 0:
        return stated
    doubt = float(errors[0] + errors[-1]) / (len(times) - 1)
    low, high = max(step - doubt, step / 4), step + doubt
    for _ in range(50):
        step = (low + high) / 2
        low, high = (step, high) if misfit(step)[1] else (low, step)
    if misfit(step)[0] > 0 or any(misfit(step * (1 + way * _WIDEST_DOUBT))[0] <= 0 for way in (-1, 1)):
        return None
    pairs = zip(_round_rates(step, None), _round_rates(1 / step, None), strict=True)  # an interval may be the rounder
    rates = (rate for by_rate, interval in pairs for rate in (by_rate, 1 / interval))
    return next((rate for rate in rates if misfit(1 / rate)[0] <= 0), 1 / step)
