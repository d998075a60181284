"""Measure what sets a noise level or tunes a preprocessor: the signal's power, the noise's mixture, the response."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..core.block import Block
from ..core.graph import End
from ..core.stream import Array, Noise, Stream
from .mixtures import Spread
from .probing import convolved
from .rehearsal import UnmeasurableError, power_of
from .senders import end_of
from .site import TOO_FEW_IMPULSES, Finding, Impulses, Level, Site, decibels, piece_powers

#: Standard errors that end a pilot, as shares of the signal's power and of the noise's. Above the last, it warns.
_POWER_ERROR, _NOISE_ERROR, _POOR = 0.003, 0.02, 0.015
#: A description is kept if it is this near: in the signal's power, and in log-likelihood for each sample of noise.
_POWER_TOLERANCE, _MISFIT = 0.005, 1e-3
#: Users' energies for a bit may differ by this share.
_SAME_ENERGY = 0.023
_MOST_TAPS = 8


def power(site: Site, by_user: bool) -> Finding:
    """The wanted signal's power. With `by_user`, that of the first user alone."""
    users = site.senders.users(site.wanted) if by_user else [site.wanted]
    assumed = site.stream.power
    try:
        found, error = _clean_power(site, users[0])
    except UnmeasurableError:
        if all(name in site.laws and site.laws[name].noise for name in site.stream.assumed_after) and len(users) == 1:
            return Finding(text=f"power {assumed or 0:.4g}, from a probe")
        raise
    if assumed and not found:
        raise UnmeasurableError("a pilot run gave nothing but zeros there")
    found = _in_noise(site, users[0], found)
    on_samples, found = found, _on_carriers(site, users[0], found)
    if assumed and abs(found - assumed) <= max(3 * error, _POWER_TOLERANCE) * found:
        finding = Finding(text=f"power {assumed:.4g}")
    else:
        finding = Finding({"power": found}, f"power {found:.4g}")
    if abs(on_samples - found) > _SAME_ENERGY * found:
        finding.text += f" (the samples have {on_samples:.4g}, with what the edges of the symbols splash around)"
    if error > _POOR and (finding.changes or not _is_stated(site)):
        finding.trouble = f"the signal's power varies, and is known only to within {decibels(2 * error)}"
    if by_user:
        _whose_energy(site, users, found, finding)
    return finding


def _in_noise(site: Site, keep: Sequence[str], clean: float) -> float:
    """A limiter or a gain control passes less of a signal that comes with noise, as in a relay.

    The signal is then what two runs with the same data and other noise have in common.
    """
    plan, laws = site.plan, site.laws
    linear = [name for name in site.stream.assumed_after if name in laws and (laws[name].noise or laws[name].is_sum)]
    inputs = [
        s for name in site.stream.assumed_after if name not in linear for s in plan.blocks[name].input_streams[:1]
    ]
    has_recording = any(plan.blocks[name].finite for name in site.before - site.senders.upto(end_of(keep[0]).block))
    has_noise = any(s and (s.noise or len(s.senders) > 1) for s in inputs)
    has_noise |= bool(inputs) and any(law.quiet != "as is" for name, law in laws.items() if name in site.before)
    if site.varies or has_recording or not has_noise:
        return clean
    recorders = [site.recorder(keep=keep, draw=draw) for draw in (None, 1, 2)]
    skipped, share = site.warmup(recorders[0]), Level(by_batch=False)
    for number, items in site.batches():
        quiet, first, second = (each.run(number, skipped + items)[0][skipped:] for each in recorders)
        if not len(quiet) == len(first) == len(second):
            return clean
        common = (piece_powers(first + second) - piece_powers(first - second)) / 4
        share.add(common / (piece_powers(quiet) + 1e-300), len(quiet))
        if abs(share.error) < _POWER_ERROR:
            break
    return clean * share.mean if share.mean > 0 and abs(share.mean - 1) > 3 * share.error * share.mean else clean


def _on_carriers(site: Site, keep: Sequence[str], on_samples: float) -> float:
    """The power that is sent, times the gain of the channel on the carriers, as in a link of the library's blocks.

    Carriers that move together, as fixed pilots do, make the edges of OFDM symbols splash. A channel that is far
    stronger beside the band would turn that into received power, which no carrier has. Random signs take it away.
    """
    stream = site.stream
    for end in site.edges() if stream.response is not None and len(stream.response) > 1 else ():
        out, items = site.plan.streams[end], next(iter(site.plan.blocks[end.block].input_streams), None)
        is_modulator = items and items.spectrum is None and out.spectrum is not None and out.response is None
        if is_modulator and items and items.assumed_after == stream.assumed_after:
            sent = dataclasses.replace(site, source=end)
            arriving, leaving = (_clean_power(each, keep, end.block)[0] for each in (site, sent))
            found = _clean_power(sent, keep)[0] * arriving / (leaving or 1)
            return found if abs(found - on_samples) > 4 * _POWER_ERROR * found else on_samples
    return on_samples


def _is_stated(site: Site) -> bool:
    """Whether the blocks in doubt describe their own outputs."""
    return all(type(site.plan.blocks[name]).configure is not Block.configure for name in site.stream.assumed_after)


def _clean_power(site: Site, keep: Sequence[str], scrambled: str | None = None) -> tuple[float, float]:
    """The power and its standard error. Where the sender's own power is known, the luck of the data is divided out."""
    sender = site.plan.streams[end_of(keep[0])]
    is_known = len(keep) == 1 and not sender.assumed_after and bool(sender.power) and not site.varies
    recorder = site.recorder([end_of(keep[0])] * is_known, keep, scrambled=scrambled)
    skipped = site.warmup(recorder)
    plain, relative = Level(site.varies), Level(site.varies)
    for number, items in site.batches():
        y, *sent = recorder.run(number, skipped + items)
        if len(y) < skipped + 16:
            raise UnmeasurableError("a pilot run gave too few samples there")
        pieces = piece_powers(y[skipped:]) / site.stream.duty
        plain.add(pieces, len(y))
        if (
            sent
            and (luck := piece_powers(sent[0][len(sent[0]) * skipped // len(y) :]) / sender.power / sender.duty).all()
        ):
            relative.add(pieces / luck, len(y))
        best = relative if relative.batches == plain.batches and relative.error < plain.error else plain
        if best.error < _POWER_ERROR:
            break
    return best.mean, best.error


def _whose_energy(site: Site, users: list[list[str]], first_power: float, finding: Finding) -> None:
    names = [" and ".join(end_of(sender).block for sender in user) for user in users]
    bits = [_info_bits(site, site.source, user[0]) for user in users]
    if bits[0] and not math.isclose(bits[0], site.stream.info_bits or 0):
        finding.changes["info_bits"] = bits[0]
    if len(users) > 1 or _has_interferer(site):
        finding.text += f"; Eb and Es are those of {names[0]}"
    for user, name, own in list(zip(users, names, bits, strict=True))[1:]:
        energies = _clean_power(site, user)[0] * (bits[0] or 1), first_power * (own or 1)
        if abs(energies[0] - energies[1]) > _SAME_ENERGY * energies[1]:
            finding.trouble = f"Eb is that of {names[0]}, and {name}, which is counted too, arrives with another"


def _has_interferer(site: Site) -> bool:
    streams = [stream for end, stream in site.plan.streams.items() if end.block in site.before]
    return any(sender not in site.wanted for stream in streams for sender in stream.senders)


def _info_bits(site: Site, end: End, sender: str) -> float | None:
    """One sender's information bits for each item of an edge."""
    plan, factor = site.plan, 1.0
    while end != end_of(sender):
        edges = [edge for edge in plan.graph.edges_into(end.block) if edge and not edge.is_feedback]
        taken = [s for s in plan.blocks[end.block].input_streams if s and s.senders]
        own = next((edge.source for edge in edges if sender in plan.streams[edge.source].senders), None)
        if not (own and taken and taken[0].info_bits and plan.streams[end].info_bits):
            return None
        factor, end = factor * (plan.streams[end].info_bits or 0) / taken[0].info_bits, own
    return (plan.streams[end].info_bits or 0) * factor or None


def mixture(site: Site, with_response: bool, is_alone: bool) -> Finding:
    """Split the samples into the signal and the rest.

    The signal is a multiple of the samples with the noise off or, `with_response`, of what was sent, filtered.
    With `is_alone`, other senders are off.
    """
    stream, impulses = site.stream, Impulses(site)
    sent, taps, precursors = _response(site) if with_response else (None, np.ones(1), 0)
    noisy = site.recorder([*impulses.taps, *([sent] if sent else [])], site.wanted if is_alone else None, draw=0)
    clean = None if sent else site.recorder(keep=site.wanted)
    skipped, spread, level = site.warmup(noisy), Spread(stream.is_complex), Level(site.varies)
    along, energy, items = 0j, 0.0, 0
    for number, wanted in site.batches():
        y, *rows = noisy.run(number, skipped + wanted)
        impulses.add(rows[: len(impulses.taps)])
        x = clean.run(number, skipped + wanted)[0] if clean else convolved(rows[-1], taps, precursors)
        if len(y) < skipped + 16 or not 0.9 < len(x) / len(y) < 1.1:
            raise UnmeasurableError("how many samples arrive there depends on the noise")
        y, x = y[skipped : len(x)], x[skipped : len(y)]
        along, energy, items = along + np.vdot(x.astype(complex), y), energy + len(x) * power_of(x), items + len(x)
        gain = along / energy if energy else 0j
        error = math.sqrt(spread.power / (energy or 1)) if spread.power else math.sqrt(power_of(y - x) / (energy or 1))
        gain = 1 + 0j if abs(gain - 1) < 3 * error else gain
        rest = y - x * (gain if stream.is_complex else gain.real)
        spread.add(rest)
        level.add(piece_powers(rest), len(x))
        if level.error < _NOISE_ERROR and error < 2 * _POWER_ERROR and impulses.are_met:
            break
    signal, noise = abs(gain) ** 2 * energy / items / stream.duty, spread.fitted()
    is_silent = noise.power < 1e-10 * signal
    finding = Finding(text=f"power {signal:.4g}, noise {0 if is_silent else noise.power:.4g}")
    if abs(signal - (stream.power or 0)) > max(6 * error, 4 / math.sqrt(items), _POWER_TOLERANCE) * signal:
        finding.changes["power"] = signal
    if sent and (abs(gain - 1) > _POWER_TOLERANCE or taps is not stream.response):
        finding.changes |= {"response": taps * (gain if stream.is_complex else gain.real), "precursors": precursors}
    if not impulses.are_met:
        finding.trouble = TOO_FEW_IMPULSES if site.has_foreign else ""
    elif is_silent:
        finding.changes |= {"noise": ()} if stream.noise_power else {}
    elif spread.misfit(*stream.noise_mixture(), noise) > _MISFIT or (
        abs(stream.noise_power / noise.power - 1) > max(3 * level.error, _NOISE_ERROR)
    ):
        is_bursty = any(each.is_bursty for each in stream.noise)
        finding.changes["noise"] = (Noise(noise.variances, noise.weights, is_bursty=is_bursty),)
    return finding


def _response(site: Site) -> tuple[End, Array, int]:
    """An edge from which the signal comes by a filter, and that filter: the one described, or else a short one."""
    stream = site.stream
    edges = [end for end in site.edges() if _is_unfiltered(site.plan.streams[end], stream)]
    y, *sent = site.recorder(edges, site.wanted).run(0, 1 << 15)
    described = np.ones(1) if stream.response is None else stream.response
    for end, x in zip(edges, sent, strict=True):
        if not 0.9 < len(x) / len(y) < 1.1:
            continue
        x, got = x[: len(y)].astype(y.dtype if np.iscomplexobj(y) else x.dtype), y[: len(x)]
        options = [(described, stream.precursors), (_short_filter(x, got), 0)]
        left = [_unexplained(convolved(x, taps, precursors), got) for taps, precursors in options]
        best = int(left[1] < 0.9 * left[0] - 1e-6)
        if left[best] < 0.3:
            return end, *options[best]
    raise UnmeasurableError("the signal there is not what was sent through a fixed filter")


def _is_unfiltered(candidate: Stream, stream: Stream) -> bool:
    return candidate.response is None and math.isclose(candidate.info_bits or 1, stream.info_bits or 1)


def _short_filter(x: Array, y: Array) -> Array:
    """By least squares, without the last taps if they are lost in the rest."""
    delayed = np.lib.stride_tricks.sliding_window_view(np.pad(x, (_MOST_TAPS - 1, 0)), _MOST_TAPS)[:, ::-1]
    delayed = delayed.astype(np.result_type(x, float))
    taps = np.linalg.lstsq(delayed.conj().T @ delayed, delayed.conj().T @ y, rcond=1e-9)[0]
    floor = 4 * math.sqrt(power_of(y - delayed @ taps) / len(y) / (power_of(x) or 1)) + 1e-6 * np.abs(taps).max()
    return np.asarray(taps[: 1 + max([0, *np.flatnonzero(np.abs(taps) > floor)])])


def _unexplained(model: Array, y: Array) -> float:
    """The share of y's power that no multiple of the model accounts for."""
    return 1 - abs(np.vdot(model, y) / len(y)) ** 2 / (power_of(model) * power_of(y) or 1)
