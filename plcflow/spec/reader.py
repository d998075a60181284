"""Read YAML into located values, with the scalars of YAML 1.2 and within the stated limits.

PyYAML parses. Its own composer is not used: it reads 1e-3 as text, 0171 as 121, `no` as false and 1:2:10 as 3730, lets
a repeated key win silently, and recurses without bound.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError, Where, brief
from ..core.text import read_text
from ..core.written import WrittenInt, WrittenText
from . import limits
from .located import LocatedDict, LocatedList

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS_OF_FLOATS = {".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf")}
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]+)*|0o[0-7]+|0x[0-9a-f]+|0b[01]+")
_FLOAT = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_TOO_DEEP = f"the nesting is deeper than the limit of {limits.NESTING} levels."
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq"))}


def read_file(path: str | os.PathLike[str]) -> Any:
    return read_as_file(read_text(path, limits.FILE_BYTES), path)


def read_as_file(text: str, path: str | os.PathLike[str]) -> Any:
    """What this text would mean if it were saved at this path."""
    return _Reader(text, path, Path(os.path.abspath(path)).parent, has_lines=True).document()


def read_value(text: str, origin: str) -> Any:
    """A value from the command line. Its paths are relative to the current folder."""
    return _Reader(text, origin, Path.cwd(), has_lines=False).document()


class _Reader:
    def __init__(self, text: str, origin: str | os.PathLike[str], folder: Path, has_lines: bool) -> None:
        # Text pasted from a web page or a word processor indents with no-break spaces.
        self._lines = [
            line.rstrip() if line.strip()[:1] != "#" else "" for line in text.replace("\xa0", " ").split("\n")
        ]
        self._origin, self._folder, self._has_lines = origin, folder, has_lines
        self._events: Iterator[Any] = iter(())
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and its depth
        self._count = self._deepest = 0

    def document(self) -> Any:
        text = "\n".join(self._lines)
        if bad := yaml.reader.Reader.NON_PRINTABLE.search(text):
            where = self._line(text.count("\n", 0, bad.start()))
            raise InputError(f"the control character U+{ord(bad[0]):04X} cannot stand in YAML.", where)
        self._events = iter(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        documents = []
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    documents.append(self._value(next(self._events), 0))
                    if len(documents) > 1 and documents[0] is not None and documents[-1] is not None:
                        raise InputError("a second YAML document starts here; a file holds one.", self._at(event))
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(f"this is not valid YAML: {error}", self._line(0)) from None
        return next((document for document in documents if document is not None), None)

    def _line(self, index: int) -> Where:
        return Where(self._origin, index + 1 if self._has_lines else None)

    def _at(self, event: Any) -> Where:
        return self._line(event.start_mark.line)

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        line = min(error.problem_mark.line if error.problem_mark else 0, len(self._lines) - 1)
        text = self._lines[line]
        if re.match(r" *\t", text):
            fixed = text.expandtabs(2)[:60]
            return InputError(
                "a tab stands in the indentation.", self._line(line), f"YAML indents with spaces: `{fixed}`"
            )
        if text.startswith("```"):
            return InputError("a Markdown fence stands in the file.", self._line(line), "Remove the ``` lines.")
        if "nesting" in str(error.problem):  # libyaml looks ahead, and may meet its own limit first
            return InputError(_TOO_DEEP, self._line(line))
        began = error.context_mark.line if error.context_mark else line
        hint = "A space must follow each colon, as in `key: value`." if re.search(r"\w:[^\s/\\]", text) else ""
        if error.context and "flow" in error.context:
            line, hint = began, hint or "Close each bracket, and put quotes round text that holds , [ ] { or }."
        context = f", {error.context} that starts on line {began + 1}" if error.context and began != line else ""
        return InputError(f"this is not valid YAML: {error.problem}{context}.", self._line(line), hint)

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"the alias *{event.anchor} has no finished anchor before it.", self._at(event))
            value, size, height = self._anchors[str(event.anchor)]
            self._grow(event, size, depth + height)
            return value
        if event.tag not in _TAGS:
            raise InputError(f"the YAML tag {event.tag} is not supported.", self._at(event))
        before, deepest, self._deepest = self._count, self._deepest, 0
        self._grow(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        else:
            value = (self._mapping if isinstance(event, yaml.MappingStartEvent) else self._sequence)(event, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._count, self._deepest = self._count + size, max(self._deepest, depth)
        if depth > limits.NESTING:
            raise InputError(_TOO_DEEP, self._at(event))
        if self._count > limits.VALUES:
            cause = f"with its aliases expanded, this holds more than the limit of {limits.VALUES} values."
            raise InputError(cause, self._at(event))

    def _scalar(self, event: Any) -> Any:
        text, tag = event.value, event.tag or ""
        if (not event.style or tag) and not tag.endswith("str") and len(text) <= 100:
            word = text.lower().replace("−", "-")
            if word in _WORDS:
                return _WORDS[word]
            if word in _WORDS_OF_FLOATS:
                return _WORDS_OF_FLOATS[word]
            if _INTEGER.fullmatch(word):
                return WrittenInt(int(word, 0 if word[1:2] in ("o", "x", "b") else 10), text)
            if _FLOAT.fullmatch(word):
                return float(word)
        return WrittenText(text, self._folder)

    def _sequence(self, start: Any, depth: int) -> LocatedList:
        items, events = LocatedList(self._at(start)), []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.places[len(items)] = self._at(event)
            items.append(self._value(event, depth))
            events.append(event)
        if start.flow_style and events and self._at(events[0]) == self._at(event):
            self._check_commas(events[0], event)
        return items

    def _check_commas(self, first: Any, end: Any) -> None:
        """In [0,5, 1, 1,5] the commas without a space are decimal ones, which YAML would take as separators."""
        text = self._lines[first.start_mark.line][first.start_mark.column : end.start_mark.column]
        groups = re.split(r"[,;]\s+|;", text.strip())
        if "," in "".join(groups) and len(groups) > 1 and all(re.fullmatch(r"[-+]?\d+(,\d+)?", g) for g in groups):
            decimal, apart = (", ".join(group.replace(",", mark) for group in groups) for mark in (".", ", "))
            hint = f"Write [{decimal}] for decimal points, or [{apart}] for separate numbers."
            raise InputError(f"the commas in {brief(f'[{text}]')} are ambiguous.", self._at(first), hint)

    def _mapping(self, start: Any, depth: int) -> LocatedDict:
        mapping, merged, last = LocatedDict(self._at(start)), [], None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            where = self._at(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a key must be plain text.", where)
            key, value = event.value, self._value(next(self._events), depth)
            if value is None and start.flow_style and not event.style:
                self._check_bare_key(key, last, where)
            if key in mapping:
                first = mapping.places[key]
                raise InputError(f"the key {key} is a duplicate of that at {first}.", where)
            if key == "<<":
                merged = value if isinstance(value, list) else [value]
            else:
                mapping.put(key, value, where)
            last = value
        for other in merged:
            if not isinstance(other, LocatedDict):
                raise InputError("<< merges mappings only.", mapping.where)
            for key in [key for key in other if key not in mapping]:
                mapping.put(key, other[key], other.places[key])
        return mapping

    def _check_bare_key(self, key: str, last: Any, where: Where) -> None:
        whole = getattr(last, "text", last if isinstance(last, str) else "")
        if key[:1].isdigit() and whole[-1:].isdigit():
            hint = f"Write {whole}{key} or {whole}.{key}." if re.fullmatch(r"\d{3}", key) else f"Write {whole}.{key}."
            raise InputError(f"{whole},{key} has a comma, but a number takes a decimal point alone.", where, hint)
        if ":" in key:
            raise InputError(f"{key} lacks a space after its colon.", where, f"Write {key.replace(':', ': ', 1)}.")
