"""report.html: one file with no script, that loads nothing."""

import base64
import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ..core.errors import InputError
from .diagram import diagram_svg
from .measured import measured_rows
from .table import Document, Table, footnotes, tables
from .terminal import printable
from .words import number

_LONGEST_VALUE = 300
#: A wider plot, in points, would be hard to read at half of the page.
_WIDEST_BESIDE = 520


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup | jinja2.Undefined) else printable(value),
    )
    environment.filters["words"] = lambda text: " ".join(str(text).split())
    environment.globals["text_columns"] = _text_columns
    return environment


def _text_columns(table: Table) -> list[bool]:
    """Which columns hold words, and so line up on the left."""
    return [all(cell[:1].isalpha() for cell in column) for column in zip(*table.rows, strict=True)]


def report_html(document: Document, plots: Mapping[str, bytes]) -> str:
    """`plots` holds each plot as SVG."""
    flowgraph = document.get("flowgraph", {})
    try:
        diagram = Markup(diagram_svg(flowgraph)) if flowgraph.get("blocks") else None
    except InputError:
        diagram = None
    images = {name: base64.b64encode(svg).decode() for name, svg in plots.items()}
    template = _templates().get_template("report.html")
    return template.render(
        results=document,
        diagram=diagram,
        plots=images,
        broad=[name for name, svg in plots.items() if _points_wide(svg) > _WIDEST_BESIDE],
        tables=sorted(tables(document), key=_rank),
        footnotes=footnotes(document),
        measured=Table("", ["for", "what", "after", "found"], measured_rows(flowgraph)),
        settings=_settings(document),
    )


def _rank(table: Table) -> tuple[bool, bool]:
    return not table.title.startswith("find: "), "95% interval" not in table.header


def _points_wide(svg: bytes) -> float:
    width = re.search(rb'width="([\d.]+)pt"', svg[:1000])
    return float(width[1]) if width else 0


def tables_html(document: Document) -> str:
    return _templates().get_template("tables.html").render(name=document["name"], tables=tables(document))


def _settings(document: Document) -> list[Table]:
    flowgraph = document.get("flowgraph", {})
    values = [
        ["seed", str(document["seed"])],
        *([name, _brief(value)] for name, value in flowgraph.get("params", {}).items()),
        *([name, f"swept: {_brief(values)}"] for name, values in flowgraph.get("sweep", {}).items()),
        ["stop", _pairs(flowgraph.get("stop") or {}) or "at the end of the input"],
        *([section, _pairs(flowgraph[section])] for section in ("find", "rare") if flowgraph.get(section)),
    ]
    blocks = [
        [name, entry["type"], _pairs({key: value for key, value in entry.items() if key != "type"})]
        for name, entry in flowgraph.get("blocks", {}).items()
    ]
    return [Table("", ["name", "value"], values), Table("", ["block", "type", "parameters"], blocks)]


def _pairs(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}: {_brief(value)}" for key, value in values.items() if value is not None)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        text = f"[{', '.join(map(_brief, value[:_LONGEST_VALUE]))}]"
    else:
        text = f"{value:.10g}" if isinstance(value, float) else number(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
