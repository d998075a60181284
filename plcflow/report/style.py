"""How figures look: plcflow's defaults, under the user's own rcParams, under a style that was asked for by name."""

import contextlib
import functools
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..core.errors import InputError, Where, nearest

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes repeat what they say.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SIZE = (6.6, 4.6)

_DEFAULTS: dict[Any, Any] = {
    "font.size": 10, "axes.titlesize": 11, "legend.fontsize": "small", "axes.grid": True, "axes.axisbelow": True,
    "grid.color": "#d9d9d9", "grid.linewidth": 0.6, "lines.linewidth": 1.4, "lines.markersize": 4.5,
    "axes.prop_cycle": cycler(color=COLOURS), "figure.figsize": SIZE, "savefig.dpi": 160,
    "legend.framealpha": 0.9, "legend.handlelength": 2.6, "svg.fonttype": "none", "svg.hashsalt": "plcflow",
    "pdf.fonttype": 42,
}  # fmt: skip
#: One column of an IEEE paper is 3.5 inches wide, with text of 8 points in its figures. STIX is like Times.
_IEEE: dict[Any, Any] = {
    "figure.figsize": (3.5, 2.625), "font.family": ["STIXGeneral"], "mathtext.fontset": "stix", "font.size": 8,
    "axes.titlesize": 8, "axes.labelsize": 8, "xtick.labelsize": 8, "ytick.labelsize": 8, "legend.fontsize": 8,
    "lines.linewidth": 0.9, "lines.markersize": 3.5, "lines.markeredgewidth": 0.7, "axes.linewidth": 0.6,
    "grid.linewidth": 0.4, "xtick.direction": "in", "ytick.direction": "in", "xtick.major.width": 0.6,
    "ytick.major.width": 0.6, "xtick.minor.width": 0.4, "ytick.minor.width": 0.4, "legend.fancybox": False,
    "legend.labelspacing": 0.25, "legend.handlelength": 2.2, "legend.handletextpad": 0.5, "legend.columnspacing": 1,
    "legend.borderpad": 0.3, "patch.linewidth": 0.5, "savefig.dpi": 600, "savefig.bbox": None, "svg.fonttype": "path",
    "pdf.fonttype": 42,
}  # fmt: skip
_FALLBACK_FONT = "DejaVu Sans"


def settings_for(style: str | os.PathLike[str] | None) -> dict[Any, Any]:
    """The rcParams to draw with. `style` is `ieee`, or the name or the file of a matplotlib style."""
    now, chosen = matplotlib.rcParams, _in_users_file()
    changed = {key for key in _DEFAULTS if now[key] != matplotlib.rcParamsDefault[key]} | chosen
    asked = _named(os.fspath(style)) if style else {}
    settings = {key: value for key, value in _DEFAULTS.items() if key not in changed} | asked
    if "font.size" in changed | asked.keys() and "axes.titlesize" not in changed | asked.keys():
        settings["axes.titlesize"] = 1.1 * settings.get("font.size", now["font.size"])
    families = settings.get("font.family", now["font.family"])
    if families != ["sans-serif"] or settings.get("font.sans-serif", now["font.sans-serif"])[:1] != [_FALLBACK_FONT]:
        settings["font.family"] = list(dict.fromkeys([*families, _FALLBACK_FONT]))  # for µ and superscripts
    return settings | {"text.usetex": False}  # users' text is never TeX


@functools.cache
def _in_users_file() -> frozenset[str]:
    """A matplotlibrc may ask for what is matplotlib's default, and not ours."""
    path = matplotlib.matplotlib_fname()
    if os.path.dirname(path) == matplotlib.get_data_path():
        return frozenset()
    return frozenset(matplotlib.rc_params_from_file(path, use_default_template=False))


def _named(style: str) -> dict[Any, Any]:
    if style.lower() == "ieee":
        return _IEEE
    if style in matplotlib.style.library:
        return dict(matplotlib.style.library[style])
    if not os.path.isfile(style):
        hint = nearest(style, ["ieee", *matplotlib.style.available])
        raise InputError(f"there is no style named {style}.", hint=hint or "Give ieee, or a matplotlib style or file.")
    try:
        return dict(matplotlib.rc_params_from_file(style, fail_on_error=True, use_default_template=False))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"this is no matplotlib style: {error}", Where(style)) from None


@contextlib.contextmanager
def styled(settings: dict[Any, Any]) -> Iterator[None]:
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|constrained_layout|Data has no")
        yield


def colours() -> list[Any]:
    return list(matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", COLOURS))


def has_own_size() -> bool:
    """Whether the user or a style has fixed the figure's size, which then does not follow what it holds."""
    return tuple(matplotlib.rcParams["figure.figsize"]) != SIZE


def fitted(size: tuple[float, float]) -> tuple[float, float]:
    """This size, or this shape at the width that was asked for."""
    width = matplotlib.rcParams["figure.figsize"][0]
    return (width, size[1] * max(width / size[0], min(1, 0.8 * width / size[1]))) if has_own_size() else size


class StyledFigure(Figure):
    """Matplotlib reads some settings only as it saves, so the figure keeps those that it was drawn with."""

    settings: dict[Any, Any] = {}

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled(self.settings):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, ["png"], dpi=100 * max(1, 5 / self.get_figwidth()))["png"]


def rendered(figure: Figure, formats: Sequence[str], dpi: float | None = None) -> dict[str, bytes]:
    """The bytes of a file in each format. They hold no date, so the same results give the same files."""
    files = {}
    with styled(getattr(figure, "settings", None) or settings_for(None)):
        for suffix in formats:
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
            figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=dpi, metadata=undated)
            files[suffix] = buffer.getvalue()
            figure.set_layout_engine("none")  # the first format's layout serves them all
    return files
