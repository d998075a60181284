"""What a frame's preamble and frame control tell: the control's bytes, the clock, the channel and the noise."""

import functools
from typing import NamedTuple

import numpy as np

from plcflow import Array, simd

from ...receivers.estimation.bursts import to_factors
from ...receivers.estimation.drift import fit_drift, turn_back
from ...receivers.estimation.noise_bands import noise_in_bands
from ...receivers.estimation.spline import smoothed
from ...receivers.estimation.weighing import matched
from ...receivers.synchronisation.search import power_of
from .carriers import TONES, Carriers
from .control import ControlDecoder, points_of
from .tables import BINS, SPACING
from .waveform import BOOST

STEPS = np.diff(BINS, prepend=BINS[0]).astype(float)
#: No noise is taken to lie further below the signal.
FLOOR = 1e-7
#: Before anything is measured, the clock is within about 60 ppm, and a radio's tuning within 500 Hz.
_PRIORS = {is_tuned: np.array([60e-6**-2, 0, (hertz / SPACING) ** -2]) for is_tuned, hertz in ((True, 500), (False, 5))}
#: By so much the preamble may mislead, however clean the line, since echoes blur its turn of sign.
_BIAS = (2e-6, 10 / SPACING)
_TONE_BINS = BINS[TONES]
_NEAREST_TONE = np.abs(BINS[:, None] - _TONE_BINS).argmin(axis=1)
#: The preamble's tones share a burst's level in patches of so many.
_PATCH = 29
#: And so many turn alike.
_GROUP = 4
_NEIGHBOURS = np.ones(5)
_TONE_STEPS = np.diff(_TONE_BINS, prepend=_TONE_BINS[0]).astype(float)
_DELAYS = np.linspace(-1.5, 1.5, 31)  # in samples, around the start that the search found


class Opening(NamedTuple):
    control: bytes
    level: float  # the unit of the rest
    delay: float
    drift: Array
    information: Array  # about the drift
    matched: Array  # on each carrier, the sum of what came times the conjugate of what was sent, over the noise
    weights: Array  # and that of the power that was sent, over the noise
    noise: Array
    shape: Array
    roughness: float
    centre: float  # the bin around which the signal is strongest
    snr: float


@functools.cache
def _delay_turns(size: int) -> Array:
    return np.asarray(np.exp(2j * np.pi / size * np.outer(_DELAYS, _TONE_BINS)))


@simd.kernel
def _tone_means(tones: Array, sent: Array, factors: Array, gains: Array, sums: Array) -> None:
    """Each tone's gain; and the energy that measured it, the noise's energy and its degrees of freedom."""
    for tone in range(tones.shape[1]):
        total, energy, rest = 0j, 0.0, 0.0
        for row in range(len(tones)):
            trusted = sent[row, tone].conjugate() * (1 / factors[row, tone // _PATCH])
            total, energy = total + tones[row, tone] * trusted, energy + (sent[row, tone] * trusted).real
        gains[tone] = total * (1 / energy)
        for row in range(len(tones)):
            off = tones[row, tone] - gains[tone] * sent[row, tone]
            rest += (off.real**2 + off.imag**2) / factors[row, tone // _PATCH]
        sums[0, tone], sums[1, tone], sums[2, tone] = energy, rest, len(tones) - 1


def _mean_of(tones: Array, sent: Array, factors: Array) -> tuple[Array, Array, Array]:
    """Each tone's gain, the energy that measured it, and its noise without the `factors` of bursts."""
    gains, sums = np.empty(len(TONES), complex), np.empty((3, len(TONES)))
    _tone_means(tones, sent, factors, gains, sums)
    return gains, sums[0], noise_in_bands(sums[1:2], sums[2:])[0] + FLOOR


@functools.cache
def _levers(carriers: Carriers) -> tuple[Array, Array]:
    """Of each group of tones in each period of the preamble, about its middle."""
    centred, bins = carriers.tone_times - carriers.tone_times.mean(), _TONE_BINS.reshape(-1, _GROUP)
    return np.outer(centred, bins.mean(axis=1)).ravel(), np.repeat(centred, len(bins))


def _doubted(information: Array) -> Array:
    a, b, c = information.tolist()
    scale = 1 / (a * c - b * b)
    a, b, c = c * scale + _BIAS[0] ** 2, -b * scale, a * scale + _BIAS[1] ** 2
    return np.asarray(np.array([c, -b, a]) / (a * c - b * b))


def read_opening(samples: Array, carriers: Carriers, decoder: ControlDecoder, is_tuned: bool) -> Opening | None:
    """From the preamble's first sample on. None unless the frame control passes its CRC."""
    tones, sent, times = carriers.tones(samples), carriers.sent_tones, carriers.tone_times
    sizes = np.abs(tones).astype(float)
    level = float(sizes.sum()) / sizes.size
    if not 1e-30 < level < 1e30:
        return None
    tones *= np.float32(1 / level)
    factors, information = (
        np.square(sizes / level).reshape(len(tones), -1, _PATCH).sum(axis=2),
        _PRIORS[is_tuned].copy(),
    )
    to_factors(factors, _PATCH, True)
    gains, energy, noise = _mean_of(tones, sent, factors)
    products = tones * (sent * (gains * (2 / noise))).conj() / factors.repeat(_PATCH, axis=1)
    drift = fit_drift(products.reshape(-1, _GROUP).sum(axis=1), *_levers(carriers), products.size, information)
    turn_back(tones, _TONE_BINS, drift[0] * times, drift[1] * times)
    gains, energy, noise = _mean_of(tones, sent, factors)

    weights, turns = energy / noise, _delay_turns(carriers.waveform.size)
    best = int(np.abs(turns @ (gains * weights)).argmax())
    gains, delay = gains * turns[best], float(_DELAYS[best])
    shape = np.correlate(np.abs(gains) ** 2, _NEIGHBOURS, "same")
    shape = shape * (len(shape) / (shape.sum() + 1e-300)) + 1e-3
    channel, errors, _ = smoothed(_TONE_STEPS, gains, weights, shape)
    channel, shape = np.interp(BINS, _TONE_BINS, channel), shape[_NEAREST_TONE]

    windows, early_noise = carriers.windows(0, 0), noise[_NEAREST_TONE]
    symbol = carriers.symbols(samples, windows, drift, delay, level, 1.0)
    [weighed], [trust] = matched(symbol, channel * BOOST, (noise + errors)[_NEAREST_TONE])
    control = decoder.decode(weighed)
    if control is None:
        return None

    known, trust, lever = points_of(control).conj() / BOOST, BOOST**2 * trust.astype(float), -times.sum() / len(times)
    channel, errors, roughness = smoothed(STEPS, symbol[0] * known, trust, shape)
    products = 2 * channel[TONES] * gains.conj() / (1 / weights + np.maximum(errors[TONES], 0.125 / trust[TONES]))
    more = fit_drift(products, lever * _TONE_BINS, np.full(len(TONES), lever), len(TONES), information)
    gains, drift = gains * np.exp(2j * np.pi * lever * (more[0] * _TONE_BINS + more[1])), drift + more

    # The masked preamble is not quite periodic, which on a clean line passes for noise. The frame control knows better.
    powers = power_of(channel)
    if (snr := float((powers / early_noise).max())) > 30:
        symbol = carriers.symbols(samples, windows, drift, delay, level, 30 * snr)
        channel, errors, roughness = smoothed(STEPS, symbol[0] * known, trust, shape)
    measured, freedom = symbol[0] * known, np.maximum(1 - errors * trust, 0.05)
    own = noise_in_bands(BOOST**2 * power_of(measured - channel)[None], freedom[None])[0] + FLOOR
    noise, trust = np.minimum(own, 2 * early_noise), BOOST**2 / own
    sums = measured * trust
    sums[TONES] += gains * weights
    trust[TONES] += weights
    snr = max(float((powers.sum() - errors.sum()) / noise.sum()), 1e-3)
    centre = float(weights * shape[TONES] @ _TONE_BINS / (weights @ shape[TONES]))
    known_so_far = drift, _doubted(information), sums, trust, noise, shape, roughness, centre, snr
    return Opening(control, level, delay, *known_so_far)
