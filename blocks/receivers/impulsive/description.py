"""From a stream's description to the closed forms of a nonlinearity, and back."""

import numpy as np

from plcflow import Stream

from ...modulation.notes import OFDM
from .analysis import PreprocessorAnalysis, PreprocessorFigures

#: With fewer carriers, the peaks of an OFDM signal are too far from Gaussian.
_LEAST_CARRIERS = 128
#: The most that the noise on a carrier may be misdescribed, as a share.
_TOLERANCE = 0.03
_POINTS = 1024


def analysis_of(stream: Stream) -> PreprocessorAnalysis | None:
    """The signal and noise that a stream describes, with the background as the first state even if it never occurs."""
    if not stream.power:
        return None
    weights, variances = stream.noise_mixture()
    background = sum(min(noise.variances) * noise.scale for noise in stream.noise)
    if variances[0] > background * (1 + 1e-9):
        weights, variances = np.r_[0.0, weights], np.r_[background, variances]
    return PreprocessorAnalysis(weights, variances, stream.power, stream.is_complex)


def linearised(stream: Stream, ko: float, snr_db: float) -> Stream:
    """After a nonlinearity: the signal and the Gaussian noise times Ko, and all the rest as white noise."""
    kept = stream.replace(noise=tuple(noise for noise in stream.noise if len(noise.variances) == 1)).scaled(ko)
    total = kept.power * 10 ** (-snr_db / 10) if kept.power else 0.0
    return kept.with_noise(max(0.0, total - kept.noise_power))


def closed_form_holds(stream: Stream, analysis: PreprocessorAnalysis, figures: PreprocessorFigures) -> bool:
    """Whether `linearised` is true of the samples: a Gaussian signal, impulses that hit alone, and white distortion."""
    ofdm = OFDM.of(stream)
    impulsive = [noise for noise in stream.noise if len(noise.variances) > 1]
    if not (ofdm and stream.power and stream.noise_power) or ofdm.grid.carriers < _LEAST_CARRIERS:
        return False
    if stream.is_complex and not ofdm.items.is_complex:  # real symbols make samples that mirror each other
        return False
    if stream.gains is not None or any(n.is_bursty or (n.taps is not None and len(n.taps) > 1) for n in impulsive):
        return False
    if figures.threshold == np.inf:
        return True
    # Between impulses it distorts the signal itself. The correlation of that distortion is at most the cube of the
    # input's (Mehler's formula), and at most about the chance that two samples pass the threshold together.
    quiet = PreprocessorAnalysis([1], [0], stream.power + analysis.variances[0], stream.is_complex)
    total = figures.eout - figures.ko**2 * stream.power
    if figures.threshold is None or figures.alpha is None:
        share = 0.5  # the MMSE curve: it has no threshold to work that out from
    else:
        own = quiet.figures(figures.threshold, figures.alpha)
        share = analysis.weights[0] * (own.eout - own.ko**2 * quiet.signal_power) / max(total, 1e-300)
    shape = np.ones(_POINTS) if stream.spectrum is None else stream.spectrum
    steady = sum(noise.spectrum(len(shape)) for noise in stream.noise if len(noise.variances) == 1)
    correlation = np.abs(np.fft.ifft(shape * stream.power / shape.mean() + steady)) / quiet.signal_power
    height = (figures.threshold or 0) ** 2 / quiet.signal_power / (1 if stream.is_complex else 2)
    together = np.exp(-height * (1 - correlation[1:]) / (1 + correlation[1:]))
    return bool(share < 0.6 and share * np.minimum(correlation[1:] ** 3, together).sum() < _TOLERANCE)
