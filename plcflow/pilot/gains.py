"""Measure the gain and the noise on each item, against what was sent: g = E[y x*] / E|x|², and E|y - g x|²."""

import math

import numpy as np

from ..core.stream import Array, Noise, Stream
from .pooling import best_model
from .recording import Recorder
from .rehearsal import UnmeasurableError, power_of
from .senders import end_of
from .site import TOO_FEW_IMPULSES, Finding, Impulses, Level, Site, decibels, piece_powers
from .sums import Sums

#: The least periods in a batch, and the longest period.
_ROWS, _MAX_PERIOD = 16, 1 << 18
#: The least items, which show a single carrier that is unlike the rest.
_LEAST = 1 << 17
#: Standard errors that end a pilot: of the gain's size, of the noise's level, and of its shape.
_GAIN_ERROR, _LEVEL_ERROR, _SHAPE_ERROR = 0.004, 0.008, 0.012
#: A description is kept if it is this near in gain and in noise.
_GAIN_TOLERANCE, _NOISE_TOLERANCE = 0.004, 0.02
#: A closed form of the library's gets this many times as much, so that it is kept where it is near enough.
_LIBRARY_LEEWAY = 1.5
#: It warns above this standard error of the noise, and if this share of the signal is a gain that changes with time.
_POOR, _UNSTEADY = 0.1, 0.02
#: The log-likelihood for each item that a more detailed model must gain.
_WORTH = 1e-4
#: The energy of the signal, in units of the noise, below which a pilot has not seen it.
_SEEN = 100.0
_ROUNDING = 1e-11


def gains(site: Site, of_symbols: bool) -> Finding:
    """Against a sender's symbols or, without `of_symbols`, against the earliest edge that matches item for item."""
    return _Regression(site, of_symbols).finding()


def flattened(stream: Stream) -> dict[str, object]:
    """The changes that leave one gain on each item, with the echoes of its neighbours as noise."""
    if stream.response is None or len(stream.response) == 1:
        return {}
    energies = np.abs(stream.response) ** 2
    echoes = (stream.power or 0) * (1 - energies[stream.precursors] / (energies.sum() or 1))
    return {"response": None, "precursors": 0, "gains": stream.item_gains(), "noise": stream.with_noise(echoes).noise}


class _Regression:
    def __init__(self, site: Site, of_symbols: bool) -> None:
        self.site, self.stream = site, site.stream.replace(**flattened(site.stream))
        self.period, self.periods = self._periods()
        self.assumed_gains = np.resize(self.stream.item_gains(), self.period).astype(complex)
        self.assumed_noise = np.resize(self.stream.item_noise(), self.period)
        self.trouble = ""
        self.leeway = 1.0 if site.has_foreign else _LIBRARY_LEEWAY
        self._choose_reference(of_symbols)

    def _periods(self) -> tuple[int, list[int]]:
        """The period after which everything repeats, and shorter ones after which the gains may."""
        site, stream = self.site, self.stream
        streams = [s for name in site.before for s in site.plan.blocks[name].input_streams if s]
        frames = {s.frame for s in (stream, *streams) if s.frame and self._is_in_step(s)}
        known = math.lcm(len(stream.item_gains()), len(stream.item_noise()))
        options = (math.lcm(known, *frames), math.lcm(known, stream.frame or 1), known)
        period = next((each for each in options if each <= _MAX_PERIOD), None)
        if period is None:
            raise UnmeasurableError(f"the gains there repeat only every {known} items")
        bins = {int(np.count_nonzero(s.spectrum)) for s in streams if s.spectrum is not None}  # OFDM's carriers
        parts = {period // count for count in range(1, 65) if period % count == 0}
        parts |= {*frames, *bins, *(count // 2 for count in bins), *(p for p in (2, 3, 4) if period % p == 0)}
        return period, sorted(each for each in parts if 1 < each <= period)

    def _is_in_step(self, other: Stream) -> bool:
        return other.kind == self.stream.kind and math.isclose(other.info_bits or 1, self.stream.info_bits or 1)

    def _rows(self, recorder: Recorder, number: int, items: int) -> tuple[list[Array], list[Array]]:
        """Every tap in whole periods after the warm-up, and also as it came. The first has a row for each pass."""
        skipped, passes = self.site.warmup(recorder, self.period), self.site.passes
        whole = recorder.run(number, skipped + items)
        frame = self.site.plan.streams[self.site.source].frame or 1
        first = whole[0].reshape(-1, passes, frame).swapaxes(0, 1).reshape(passes, -1) if passes > 1 else whole[0][None]
        rows = [row[..., skipped : row.shape[-1] - row.shape[-1] % self.period] for row in (first, *whole[1:])]
        return rows, whole

    def _paired(self, x: Array, y: Array) -> tuple[Array, Array]:
        length = min(len(x), y.shape[1])
        if length < 4 * self.period:
            raise UnmeasurableError("a pilot run gave too few samples there")
        sent = np.tile(x[:length], len(y)) if len(y) > 1 else x[:length]
        return sent.reshape(-1, self.period), y[:, :length].reshape(-1, self.period)

    def _choose_reference(self, of_symbols: bool) -> None:
        """With the noise off, a few periods show which edge the items come from, and a linear path's exact gains."""
        site, plan = self.site, self.site.plan
        recorded = {name for name in site.before if plan.blocks[name].finite and name not in site.laws}
        edges = [end_of(sender) for sender in site.wanted] if of_symbols else site.edges()
        edges = [end for end in edges if end.block not in recorded and self._may_be_sent(plan.streams[end])]
        if not edges:
            raise UnmeasurableError("the symbols that were sent are not in the flowgraph")
        items = max(_ROWS * self.period, 1 << 14)
        try:
            runs, is_clean = self._runs(site.recorder(edges, site.wanted, passes=site.passes), items), True
        except UnmeasurableError:
            runs, is_clean = self._runs(site.recorder(edges, None, passes=site.passes), 4 * items), False
        best = -math.inf
        for index, end in enumerate(edges, 1):
            pairs = [self._paired(rows[index], rows[0]) for rows in runs if len(rows[index]) >= 4 * self.period]
            sums = Sums(self.period)
            for pair in pairs:
                sums.add(*pair)
            if (explained := sums.typically_explained()) > best:
                best, self.reference, self.clean, chosen = explained, end, sums, pairs
            if best > 0.5:
                break
        if best < 0.05:
            raise UnmeasurableError("the items there are no steady multiple of the symbols that were sent")
        self.is_clean = is_clean
        self.is_exact = is_clean and self.clean.explained() > 1 - 1e-8
        x, y = (np.concatenate(parts) for parts in zip(*chosen, strict=True))
        self.scale, evened = self._scale_of(x), (self.clean.yy.sum(axis=0) + 1e-300) ** -0.5
        if not self.is_exact and _unsteadiness(x * self.clean.gains() * evened, y * evened) > _UNSTEADY:
            self.trouble = "the gain changes with time, so it is told the mean gain, and the changes as noise"
        elif is_clean and best < 0.15:
            self.trouble = "most of the signal there is echoes or distortion, which it is told of as noise"

    def _runs(self, recorder: Recorder, items: int) -> list[list[Array]]:
        return [self._rows(recorder, number, items)[0] for number in range(8 if self.site.varies else 1)]

    def _may_be_sent(self, stream: Stream) -> bool:
        return not stream.noise_power and (stream.response is None or len(stream.response) == 1)

    def _scale_of(self, x: Array) -> Array:
        """The reference over the symbols that gains refer to. A user's mapper may give its points any power."""
        name, stream = self.reference.block, self.site.plan.streams[self.reference]
        is_own_mapper = name in self.site.laws and stream.senders == (str(self.reference),)
        if is_own_mapper and stream.power == 1 and stream.gains is None and stream.response is None:
            size = math.sqrt(power_of(x))
            return np.full(self.period, 1.0 if abs(size - 1) < 2 / math.sqrt(x.size) else size)
        return np.resize(stream.item_gains(), self.period)

    def finding(self) -> Finding:
        site, impulses = self.site, Impulses(self.site)
        recorder = site.recorder([self.reference, *impulses.taps], None, passes=site.passes)
        sums, level = Sums(self.period), Level(site.varies)
        is_detected, has_stray = "position" in (self.stream.fields or ()), False
        for number, items in site.batches(max(_ROWS * self.period, _LEAST * (not site.varies))):
            rows, whole = self._rows(recorder, number, items)
            impulses.add(whole[2:])
            x, y = self._paired(rows[1], rows[0])
            sums.add(x, y)
            gains, noise, is_sure = self._fit(sums)
            rest = (y - x * gains.astype(np.complex64)) * (noise**-0.5).astype(np.float32)
            rest *= sums.xx.any(axis=0)
            has_stray = has_stray or (is_detected and _has_stray(x * gains * noise**-0.5, rest))
            level.add(piece_powers(rest), x.size)
            if self.is_silent or (is_sure and level.error < _LEVEL_ERROR * self.leeway and impulses.are_met):
                break
        if float((np.abs(gains) ** 2 * sums.xx / noise).sum()) < _SEEN:
            raise UnmeasurableError("in noise, the items there are no steady multiple of the symbols that were sent")
        if is_detected and (has_stray or self._timing_varies(sums, noise)):
            self.trouble = self.trouble or (
                "the detector loses packets, or its timing and so the gain differs from packet to packet. It is told "
                "the mean gain, so estimate that of each packet, as ChannelEstimator does"
            )
        by_pass = [power_of(part) for part in np.split(rest, site.passes)]
        if not self.is_silent and max(by_pass) > 1.26 * min(by_pass):
            self.trouble = "the noise changes from pass to pass of the loop, so it is told the mean of all passes"
        if not impulses.are_met:
            noise = self.assumed_noise if not site.has_foreign else noise
            self.trouble = self.trouble or TOO_FEW_IMPULSES * site.has_foreign
        elif level.error > _POOR and not (self.is_silent or site.is_redrawn or self.trouble):
            self.trouble = f"the noise varies, and is known only to within {decibels(2 * level.error)}"
        sent = sums.xx.sum(axis=0) / sums.rows.sum()
        return self._described(np.where(sent > 0, gains * self.scale, self.assumed_gains), noise, gains, sent, level)

    def _timing_varies(self, sums: Sums, noise: Array) -> bool:
        """Between echoes of like strength, the noise or the data decide which one a detector takes for the start."""
        if not self.is_clean:
            return False
        energies = sums.xx.sum(axis=0)
        clean, noisy = (each.gains() * np.sqrt(energies / noise) for each in (self.clean, sums))
        rest = noisy - clean * np.vdot(clean, noisy) / (np.vdot(clean, clean) or 1)  # a gain control may scale them all
        is_moved = power_of(rest) - 2 > _UNSTEADY * power_of(noisy)  # in these units, chance gives 1
        return is_moved or self.clean.typically_explained() < 1 - 5 * _UNSTEADY

    def _fit(self, sums: Sums) -> tuple[Array, Array, bool]:
        """The gains on the reference, the noise, and whether more data would add nothing that matters."""
        noise, is_noise_sure = self._fit_noise(sums, sums.gains())
        gains, are_gains_sure = self._fit_gains(sums, noise)
        if sums.is_flat:
            noise, is_noise_sure = self._fit_noise(sums, gains)
        return gains, noise, is_noise_sure and are_gains_sure

    def _fit_noise(self, sums: Sums, gains: Array) -> tuple[Array, bool]:
        rest, items = sums.rest()
        rest = sums.rest_along(gains) if sums.is_flat else rest
        floor = _ROUNDING * np.maximum(sums.yy.sum(axis=0), 1e-9 * np.median(sums.yy) + 1e-25) / sums.rows.sum()
        self.is_silent = bool(np.all(rest <= 100 * floor * sums.rows))
        rest, has_shape = np.maximum(rest, floor * items), bool(self.assumed_noise.any())
        shapes = [np.maximum(self.assumed_noise, floor)] * has_shape
        shapes += [np.ones(self.period)] if not shapes or np.ptp(shapes[0]) else []
        terms = [(rest / shape, items, float((items * np.log(shape)).sum())) for shape in shapes]
        fit = best_model(terms, self.periods, _noise_loss, _WORTH * float(items.sum()))
        self.noise_factor = float(fit.factors[0]) if fit.is_uniform and not fit.shape and has_shape else 0
        error = float(np.std(np.log(fit.halves[0] / fit.halves[1]))) / 2
        return shapes[fit.shape] * fit.factors, error < _SHAPE_ERROR and not fit.is_rough

    def _fit_gains(self, sums: Sums, noise: Array) -> tuple[Array, bool]:
        assumed, clean = self.assumed_gains / np.where(self.scale == 0, 1, self.scale), self.clean.gains()
        shapes = [assumed, np.ones(self.period), clean]
        if self.is_exact and power_of(clean - assumed) > 1e-8 * power_of(clean):
            shapes = [clean, assumed, shapes[1]]
        terms = [(shape.conj() * sums.yx / noise, np.abs(shape) ** 2 * sums.xx / noise, 0.0) for shape in shapes]
        items = float(sums.rows.sum()) * self.period
        signal = float((np.abs(sums.yx) ** 2 / np.maximum(sums.xx, 1e-300) / noise).sum())
        fit = best_model(terms, self.periods, _gain_loss, max(_WORTH * min(items, signal), 1e-9 * signal))
        weights, factors = terms[fit.shape][1].sum(axis=0), fit.factors
        # The energy of the error in the gains, in units of the noise.
        misfit = 1.0 if fit.is_uniform else max(1.0, float(weights @ np.abs(fit.halves[0] - fit.halves[1]) ** 2) / 4)
        error = math.sqrt(misfit / (float(weights @ np.abs(factors) ** 2) + 1e-300))
        tolerance = max(3 * error, _GAIN_TOLERANCE * self.leeway * self._slack(noise))
        if fit.is_uniform and not fit.shape and abs(factors[0] - 1) < tolerance:
            factors = np.ones(self.period)
        gains = shapes[fit.shape] * factors
        is_sure = error < _GAIN_ERROR * (1 if fit.is_uniform else 3) and misfit < 2e-3 * items and not fit.is_rough
        return gains if self.stream.is_complex else gains.real, is_sure

    def _slack(self, noise: Array) -> float:
        """Less than 1 at a high SNR, where even a small error in the gain would add to the noise."""
        snr = power_of(self.assumed_gains / np.sqrt(noise))
        return min(1.0, math.sqrt(1e-3 / (snr or 1)) / _GAIN_TOLERANCE)

    def _described(self, gains: Array, noise: Array, on_reference: Array, sent: Array, level: Level) -> Finding:
        stream = self.stream
        changes = flattened(self.site.stream)
        if not np.allclose(gains, self.assumed_gains, rtol=1e-9, atol=0):
            gains = gains if gains.imag.any() else gains.real
            changes |= {"gains": self._shortest(gains), "response": None, "precursors": 0}
        signal = float(np.mean(np.abs(on_reference) ** 2 * sent))
        if changes or abs(signal / (stream.power or 1) - 1) > 0.05:
            changes["power"] = signal
        if self.is_silent:
            is_faint = stream.noise_power < 1e3 * _ROUNDING * signal  # then it may well be there
            noise = self.assumed_noise * is_faint
            changes |= {} if is_faint else {"noise": ()}
        elif noise is not self.assumed_noise and abs(self.noise_factor - 1) > max(
            3 * level.error, _NOISE_TOLERANCE * self.leeway
        ):
            profile = self._shortest(noise / noise.mean())
            changes["noise"] = (Noise((float(noise.mean()),), profile=profile if len(profile) > 1 else None),)
        else:
            noise = self.assumed_noise
        if self.reference == end_of(self.site.wanted[0]) and len(stream.senders) == 1 and not self.trouble:
            changes["assumed_after"] = ()
        text = f"RMS gain {math.sqrt(power_of(gains)):.4g}, noise {noise.mean():.4g}"
        return Finding(changes, text, self.trouble)

    def _shortest(self, values: Array) -> Array:
        lengths = (n for n in (1, *self.periods) if self.period % n == 0)
        return next((values[:n] for n in lengths if np.allclose(values.reshape(-1, n), values[:n], 1e-6, 0)), values)


def _noise_loss(variances: Array, energies: Array, items: Array) -> Array:
    return np.asarray(items * np.log(variances) + energies / variances)


def _gain_loss(gains: Array, along: Array, energies: Array) -> Array:
    return np.asarray(np.abs(gains) ** 2 * energies - 2 * (gains.conj() * along).real)


def _unsteadiness(model: Array, y: Array) -> float:
    """The variance of y's gain on the model from one stretch of time to the next, beyond what noise would cause."""
    length = min(256, model.size // 16) or 1
    model, y = (each.reshape(-1)[: each.size - each.size % length].reshape(-1, length) for each in (model, y))
    energies = np.maximum((np.abs(model) ** 2).sum(axis=1), 1e-300)
    factors = (y * model.conj()).sum(axis=1) / energies
    by_chance = power_of(y - model * factors[:, None]) / energies.mean()
    return float(np.average(np.abs(factors - 1) ** 2, weights=energies) - 2 * by_chance)


def _has_stray(model: Array, rest: Array) -> bool:
    """Whether some row's gain is off by a fifth or more, and by far more than its own noise would cause."""
    energies = np.maximum((np.abs(model) ** 2).sum(axis=1), 1e-300)
    errors = np.abs((rest * model.conj()).sum(axis=1) / energies) ** 2
    by_chance = (np.abs(rest * model) ** 2).sum(axis=1) / energies**2
    return bool(np.any(errors > np.maximum(0.04, 25 * by_chance)))
