"""A short piece of an edge's signal, as the charts that suit its kind."""

import math
from typing import Any

import numpy as np

from ..api import Flowgraph
from ..core.kinds import Llrs, Samples
from ..core.stream import Array, Stream

Chart = dict[str, Any]

_ITEMS, _MOST_FRAMES = 8192, 2000
_DOTS, _TRACE, _STEPS, _BINS, _SPECTRUM = 2000, 200, 64, 60, 512


def signal_at(graph: Flowgraph, port: str, needed: list[int]) -> dict[str, Any]:
    """`needed` holds the number of source frames to try first, and is given the number that suits."""
    for _ in range(2):
        frames, needed[0] = needed[0], 1  # after a fault it starts from one again
        tapped = graph._tapped([port], frames, None)
        items = _flat(tapped.arrays[port])
        needed[0] = min(_MOST_FRAMES, math.ceil(_ITEMS * frames / len(items)) if len(items) else 16 * frames)
        if needed[0] < 2 * frames:
            break
    stream = tapped.streams[port]
    finite = items[np.isfinite(items)][: 8 * _ITEMS]
    warnings = [f"{np.count_nonzero(~np.isfinite(items))} items are not finite."] * (not np.isfinite(items).all())
    return {
        "description": str(stream),
        "items": len(finite),
        "point": tapped.point,
        "warnings": tapped.warnings + warnings,
        "charts": charts(finite, stream) if len(finite) else [],
    }


def _flat(tapped: Any) -> Array:
    """Packets come as a list."""
    pieces = [packet.data for packet in tapped] if isinstance(tapped, list) else [tapped]
    return np.concatenate([np.reshape(piece, -1) for piece in pieces] or [np.empty(0)])


def charts(items: Array, stream: Stream) -> list[Chart]:
    is_complex = np.iscomplexobj(items)
    items = items.astype(complex if is_complex else float if items.dtype.kind == "f" else int)
    spectrum = [_spectrum(items, stream)] if stream.kind == Samples and len(items) >= 16 else []
    if is_complex:
        return [_constellation(items), _waveform(items, stream), *spectrum]
    if stream.kind == Llrs:
        return [_histogram(items), _waveform(items, stream)]
    return [_waveform(items, stream), *spectrum, _histogram(items)]


def _constellation(items: Array) -> Chart:
    """The scale moves in steps, so that a slider changes the cloud and not the axes. A few far dots are left out."""
    dots = items[:_DOTS]
    distance = np.maximum(abs(dots.real), abs(dots.imag))
    most, nearly_all = np.quantile(distance, [0.75, 0.99])
    reach = 1.1 * float(min(nearly_all, 2.5 * most or nearly_all)) or 1.0
    decade = 10.0 ** math.floor(math.log10(reach))
    reach = decade * next(step for step in (1, 2, 3, 4, 6, 10, 20) if step * decade >= reach)
    beyond = np.count_nonzero(distance > reach)
    return {
        "name": "Constellation",
        "note": f"{beyond} beyond" if beyond else "",
        "style": "dots",
        "x": "I",
        "y": "Q",
        "reach": reach,
        "series": [_series("", dots.real, dots.imag)],
    }


def _waveform(items: Array, stream: Stream) -> Chart:
    is_whole = items.dtype.kind == "i"
    shown = items[: _STEPS if is_whole else _TRACE]
    rate = stream.sample_rate if stream.kind == Samples else None
    x = np.arange(len(shown)) / (rate or 1)
    parts = {"I": shown.real, "Q": shown.imag} if np.iscomplexobj(shown) else {"": shown}
    series = [_series(name, x, part) for name, part in parts.items()]
    return {
        "name": "Waveform",
        "style": "steps" if is_whole else "line",
        "x": "s" if rate else "item",
        "series": series,
    }


def _spectrum(items: Array, stream: Stream) -> Chart:
    """The mean of Hann-windowed periodograms, scaled as the spectrum probe's `psd_db` is."""
    size = min(_SPECTRUM, 1 << int(math.log2(len(items))) - 1)
    window = np.hanning(size + 1)[:-1]
    segments = np.lib.stride_tricks.sliding_window_view(items, size)[:: size // 2] * (window / np.linalg.norm(window))
    density, frequency = np.mean(np.abs(np.fft.fft(segments)) ** 2, axis=0), np.fft.fftfreq(size)
    if np.iscomplexobj(items):
        density, frequency = np.fft.fftshift(density), np.fft.fftshift(frequency)
    else:
        density, frequency = density[: size // 2 + 1], np.arange(size // 2 + 1) / size
        density[1:-1] *= 2
    level = 10 * np.log10(np.maximum(density, 1e-12 * density.max() or 1e-30))
    series = [_series("", frequency * (stream.sample_rate or 1), level)]
    unit = "Hz" if stream.sample_rate else "cycles per sample"
    return {"name": "Spectrum", "style": "line", "x": unit, "y": "dB", "series": series}


def _histogram(items: Array) -> Chart:
    low, high = float(items.min()), float(items.max())
    if items.dtype.kind == "i" and high - low < 256:
        edges = np.arange(min(low, 0) if abs(low) < 2 else low, max(high, 1) + 2) - 0.5
    else:
        margin = 0 if high - low > 1e-6 * abs(high) else abs(high) / 2 or 0.5
        edges = np.linspace(low - margin, high + margin, _BINS + 1)
    shares = np.histogram(items, edges)[0] / len(items)
    series = [_series("", (edges[1:] + edges[:-1]) / 2, shares)]
    return {"name": "Histogram", "style": "bars", "x": "value", "y": "share", "series": series}


def _series(name: str, x: Array, y: Array) -> dict[str, Any]:
    return {
        "name": name,
        "points": [[float(f"{a:.5g}"), float(f"{b:.4g}")] for a, b in zip(x.tolist(), y.tolist(), strict=True)],
    }
