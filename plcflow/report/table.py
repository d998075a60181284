"""The results as tables: rows for the terminal and the report, and records for CSV and pandas."""

import csv
import io
import json
from dataclasses import dataclass
from typing import Any

from . import answers
from .bounds import RATES, tightened
from .terminal import columns, printable
from .words import spaced, term

Document = dict[str, Any]

_COUNTS = ("bits", "bit_errors", "symbols", "symbol_errors", "frames", "frame_errors")
_WIDTH = 110
_LONGEST_LIST = 6


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    keys: int = 0  # how many of the first columns are swept parameters


def tables(document: Document) -> list[Table]:
    """One table for each block that reports, the error rates last. Long arrays are left to the plots and the JSON."""
    points = [point for point in tightened(document)["points"] if point["stopped_by"] != "skipped"]
    blocks = dict.fromkeys(name for point in points for name in point["metrics"])
    cells = {block: _rows(document, block, points) for block in blocks}
    found = "find" if answers.question(document) else None
    counters = [block for block in blocks if block == found or any("95% interval" in row for row in cells[block])]
    settings = [{name: point["params"].get(name) for name in document["swept"]} for point in points]
    swept = [_column(document, name, [each[name] for each in settings], True) for name in document["swept"]]
    result = []
    for block in sorted(blocks, key=counters.__contains__):
        rows = {index: row for index, row in enumerate(cells[block]) if row or block in counters}
        if block in counters[:1] and not found and any(point["stopped_by"] != "end" for point in points):
            rows = {index: row | {"stopped by": spaced(points[index]["stopped_by"])} for index, row in rows.items()}
        names = dict.fromkeys(name for row in rows.values() for name in row)
        header, keys = [*(heading for heading, _ in swept), *names], len(swept)
        lines = [
            (*(texts[index] for _, texts in swept), *(row.get(name, "-") for name in names))
            for index, row in rows.items()
        ]
        for index in reversed(range(keys) if block not in counters else ()):
            shorter = dict.fromkeys(line[:index] + line[index + 1 :] for line in lines)
            if len(shorter) == len({line[: keys - 1] for line in shorter}):  # this parameter changes nothing here
                lines, header, keys = list(shorter), header[:index] + header[index + 1 :], keys - 1
        if lines and len(header) > keys:
            result.append(
                Table(
                    answers.find_title(document) if block == found else block,
                    header,
                    [list(line) for line in lines],
                    keys,
                )
            )
    return result


def _column(document: Document, name: str, values: list[Any], is_swept: bool) -> tuple[str, list[str]]:
    """A heading with the unit, and each value in that unit."""
    named = term(document, name, in_full=is_swept).sized_for(values)
    return named.heading, named.settings(values) if is_swept else named.measurements(values)


def _rows(document: Document, block: str, points: list[Any]) -> list[dict[str, str]]:
    """For each point, a block's cells by their headings."""
    reports = [point["metrics"].get(block, {}) for point in points]
    if block == "find" and answers.question(document):
        return answers.find_cells(document, reports)
    rows, others = [_rate_cells(each) for each in reports], [_others(each) for each in reports]
    taken = {heading for row in rows for heading in row}
    for name in dict.fromkeys(name for each in others for name in each):
        if any(isinstance(own.get(name), list) and name not in each for own, each in zip(reports, others, strict=True)):
            continue  # a list that is too long at some points
        heading, texts = _column(document, f"{block}.{name}", [each.get(name) for each in others], False)
        taken.add(heading := name if heading in taken else heading)
        for row, each, text in zip(rows, others, texts, strict=True):
            row |= {heading: text} if name in each else {}
    return rows


def _rates_in(metrics: dict[str, Any]) -> list[str]:
    return [rate for rate in RATES if isinstance(metrics.get(rate), float) and metrics.get(f"{rate}_ci")]


def _rate_cells(metrics: dict[str, Any]) -> dict[str, str]:
    rates = _rates_in(metrics)
    cells = {"frames": str(metrics.get("frames")), "frame errors": str(metrics.get("frame_errors"))} if rates else {}
    for rate in rates:
        low, high = metrics[f"{rate}_ci"]
        cells[rate.upper()] = answers.marked(metrics[rate], metrics.get("basis")) if metrics[rate] else f"< {high:.1e}"
        if rate == rates[0]:
            cells["95% interval"] = f"{low:.1e} to {high:.1e}" if low else f"0 to {high:.1e}"
    return cells


def _others(metrics: dict[str, Any]) -> dict[str, Any]:
    """The metrics that are short enough for a cell, and that the error rates' cells do not show."""
    rates = _rates_in(metrics)
    return {
        name: value
        for name, value in metrics.items()
        if not ((rates and name in _COUNTS) or name in rates or name.endswith("_ci") or isinstance(value, dict))
        and not (isinstance(value, list) and len(json.dumps(value[: _LONGEST_LIST + 1]).split(",")) > _LONGEST_LIST)
    }


def results_table(document: Document) -> str:
    parts = [printable(document["name"])]
    for table in tables(document):
        if len(table.rows) == 1 and "95% interval" not in table.header:
            body = columns([["", *pair] for pair in zip(table.header, table.rows[0], strict=True)], left=3)
        else:
            body = "\n\n".join(_folded([table.header, *table.rows], table.keys))
        parts.append(f"{printable(table.title)}\n{body}")
    return "\n\n".join([*parts, *footnotes(document)])


def footnotes(document: Document) -> list[str]:
    skipped = sum(point["stopped_by"] == "skipped" for point in document["points"])
    notes = [f"Points skipped, beyond one with no errors: {skipped}."] if skipped else []
    if tightened(document) is not document:
        notes.append("An upper bound is the smallest upper limit at its SNR or a lower one.")
    bases = [own.get("basis") for point in document["points"] if "rare" in point for own in point["metrics"].values()]
    notes += [note for basis, note in answers.FOOTNOTES.items() if basis in bases]
    if answers.question(document):
        notes.append("The blocks' own results are those of the value that was tried nearest to the answer.")
    return notes


def _folded(rows: list[list[str]], repeated: int) -> list[str]:
    """A wide table in several parts, each with the first columns again."""
    groups: list[list[int]] = [[]]
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    for index in range(repeated, len(widths)):
        if groups[-1] and sum(widths[i] for i in (*range(repeated), *groups[-1], index)) > _WIDTH:
            groups.append([])
        groups[-1].append(index)
    return [columns([["", *row[:repeated], *(row[i] for i in group)] for row in rows]) for group in groups]


def profile_table(document: Document) -> str:
    profile = document["profile"]
    total = sum(entry["seconds"] for entry in profile.values())
    rows = [["block", "seconds", "share", "Mitems/s", "first batches, s"]]
    for name, entry in sorted(profile.items(), key=lambda pair: -pair[1]["seconds"]):
        seconds = entry["seconds"]
        rate = f"{entry['items'] / seconds / 1e6:.4g}" if seconds and entry["items"] else "-"
        rows.append(
            [name, f"{seconds:.3f}", f"{seconds / (total or 1):.1%}", rate, f"{entry['first_batch_seconds']:.3f}"]
        )
    return columns(rows, left=1) if profile else "Nothing ran, so there is no profile. --fresh runs it again."


def records(document: Document) -> list[dict[str, Any]]:
    """A flat dict for each point: parameters, then `block.metric`, with an interval as `_ci_low` and `_ci_high`."""
    result = []
    for point in document["points"]:
        record = dict(point["params"])
        for block, metrics in point["metrics"].items():
            for name, value in metrics.items():
                if name.endswith("_ci") and isinstance(value, list) and value and not isinstance(value[0], list):
                    record |= {f"{block}.{name}_low": value[0], f"{block}.{name}_high": value[-1]}
                else:
                    record[f"{block}.{name}"] = value
        for name in ("stopped_by", "seconds"):
            record.setdefault(name, point[name])
        result.append(record)
    return result


def as_csv(document: Document) -> str:
    """The records, without their array metrics."""
    rows = records(document)
    params = {name for point in document["points"] for name in point["params"]}
    names = dict.fromkeys(
        k for row in rows for k, value in row.items() if k in params or not isinstance(value, list | dict)
    )
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, names))
    writer.writerows([_inert(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    if isinstance(value, list | dict | bool):
        return json.dumps(value)
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value
