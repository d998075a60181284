"""report.html: one file with no script, that loads nothing."""

import base64
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ..core.errors import InputError
from .diagram import diagram_svg
from .measured import measured_lines
from .table import Document, Table, footnotes, number, tables
from .terminal import printable

_LONGEST_VALUE = 300


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup | jinja2.Undefined) else printable(value),
    )
    environment.filters["words"] = lambda text: " ".join(str(text).split())
    return environment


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
        tables=tables(document),
        footnotes=footnotes(document),
        measured=measured_lines(flowgraph),
        settings=_settings(document),
    )


def tables_html(document: Document) -> str:
    return _templates().get_template("tables.html").render(name=document["name"], tables=tables(document))


def _settings(document: Document) -> list[Table]:
    flowgraph = document.get("flowgraph", {})
    values = [
        ["seed", str(document["seed"])],
        *([name, _brief(value)] for name, value in flowgraph.get("params", {}).items()),
        *([name, f"swept: {_brief(values)}"] for name, values in flowgraph.get("sweep", {}).items()),
        ["stop", _pairs(flowgraph.get("stop") or {}) or "at the end of the input"],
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
