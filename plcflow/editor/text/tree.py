"""Where each value of a YAML text stands in it, and how to spell a new one."""

import contextlib
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml

from ...core.errors import InputError
from ...core.written import plain
from ...spec.reader import read_as_file

Keys = tuple[str | int, ...]

_BREAK = re.compile("[\n\x85\u2028\u2029]")
_PROPERTIES = re.compile(r"(?:[&!][^\s,\[\]{}]*(?:\s|#.*)*)*")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(eq=False)
class Node:
    """`start` is at its anchor or tag, if it has one, and `body` after them."""

    kind: Literal["scalar", "mapping", "list", "alias"]
    start: int
    body: int
    end: int
    value: str = ""
    style: str = ""  # a scalar's quote, | or >
    is_flow: bool = False
    in_flow: bool = False
    anchor: str | None = None
    target: "Node | None" = None  # an alias's
    keys: list["Node"] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)

    @property
    def meant(self) -> "Node":
        return self.target or self

    @property
    def is_empty(self) -> bool:
        """Whether it is nothing, `null` or `~`."""
        return self.kind == "scalar" and not self.style and self.value.lower() in ("", "~", "null")

    def index(self, key: str | int) -> int | None:
        """Of an entry that is written here, and not merged in."""
        if self.kind == "list":
            return key if isinstance(key, int) and 0 <= key < len(self.children) else None
        return next((index for index, each in enumerate(self.keys) if each.value == key), None)

    def entries(self) -> dict[Any, "Node"]:
        """The children by key or position, with what `<<` merges in."""
        node = self.meant
        if node.kind == "list":
            return dict(enumerate(node.children))
        own = {key.value: child for key, child in zip(node.keys, node.children, strict=True)}
        if merged := own.pop("<<", None):
            for other in merged.meant.children if merged.meant.kind == "list" else [merged]:
                own |= {key: child for key, child in other.entries().items() if key not in own}
        return own

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


class Tree:
    """`text` is the text as the reader sees it: as long as the real one, but with spaces for no-break spaces."""

    def __init__(self, text: str) -> None:
        self.value = plain(read_as_file(text, ""))
        lines = text.replace("\xa0", " ").split("\n")
        self.text = "\n".join(line.rstrip().ljust(len(line)) for line in lines)
        parsed = "\n".join("" if line.strip()[:1] == "#" else line.rstrip() for line in lines)
        self._starts = _line_starts(self.text, parsed)
        self._events = iter(yaml.parse(parsed, _LOADER))
        self._anchors: dict[str, Node] = {}
        roots = [self._node(next(self._events), False) for e in self._events if isinstance(e, yaml.DocumentStartEvent)]
        self.root = next((root for root in roots if not root.is_empty), None)

    def at(self, *keys: str | int) -> Node | None:
        """The node that gives this value, wherever it is written."""
        node = self.root
        for key in keys:
            node = node.entries().get(key) if node else None
        return node.meant if node else None

    def entries(self, *keys: str | int, kind: str = "mapping") -> dict[Any, Node]:
        """Those of the collection here, or none if something else stands here."""
        node = self.at(*keys)
        return {key: child.meant for key, child in node.entries().items()} if node and node.kind == kind else {}

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def lines(self, *keys: str | int) -> tuple[int, int] | None:
        """The first and last lines of an entry."""
        parent = self.at(*keys[:-1])
        if parent is None or (index := parent.index(keys[-1])) is None:
            node = self.at(*keys)
            return (self.line(node.start), self.line(node.end)) if node else None
        return self.line((parent.keys or parent.children)[index].start), self.line(parent.children[index].end)

    def inline(self, node: Node) -> str:
        """A value on one line, as it may stand between brackets, with its scalars spelt as they are."""
        node = node.meant
        if node.kind == "list":
            return f"[{', '.join(map(self.inline, node.children))}]"
        if node.kind == "mapping":
            return f"{{{', '.join(f'{spelt(key)}: {self.inline(each)}' for key, each in node.entries().items())}}}"
        if not node.style:
            return (node.value if _is_plain(node.value, True) else quoted(node.value)) if node.value else "null"
        source = self.text[node.body : node.end]
        return source if node.style in "'\"" and "\n" not in source else quoted(node.value)

    def shown(self, node: Node) -> str:
        """A value as a form shows it, and as `typed` reads it back."""
        node = node.meant
        with contextlib.suppress(InputError):
            if node.kind == "scalar" and (not node.style or tree_of(f"[{typed(node.value)}]").value == [node.value]):
                return node.value if node.value.isprintable() else quoted(node.value)
        return self.inline(node)

    def _offset(self, mark: Any) -> int:
        return (
            min(self._starts[mark.line] + mark.column, len(self.text))
            if mark.line < len(self._starts)
            else len(self.text)
        )

    def _node(self, event: Any, in_flow: bool) -> Node:
        start, end = self._offset(event.start_mark), self._offset(event.end_mark)
        if isinstance(event, yaml.AliasEvent):
            return Node("alias", start, start, end, in_flow=in_flow, target=self._anchors[str(event.anchor)])
        properties = _PROPERTIES.match(self.text, start, end) if event.anchor or event.tag else None
        node = Node("scalar", start, properties.end() if properties else start, end, in_flow=in_flow)
        if isinstance(event, yaml.ScalarEvent):
            node.value, node.style = event.value, event.style or ""
            node.end = node.body + len(self.text[node.body : end].rstrip())
        else:
            node.kind = "mapping" if isinstance(event, yaml.MappingStartEvent) else "list"
            node.is_flow = bool(event.flow_style)
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                if node.kind == "mapping":
                    node.keys.append(self._node(inner, node.is_flow))
                    inner = next(self._events)
                node.children.append(child := self._node(inner, node.is_flow))
                if node.keys and child.start == child.end:  # nothing follows the key but, perhaps, its colon
                    colon = re.compile(r"( *:)?").match(self.text, node.keys[-1].end)
                    child.start = child.body = child.end = colon.end() if colon else child.end
            node.end = self._offset(inner.end_mark) if node.is_flow else node.children[-1].end
        if event.anchor:
            node.anchor, self._anchors[event.anchor] = event.anchor, node
        return node


@functools.lru_cache(16)
def tree_of(text: str) -> Tree:
    """Text that is not YAML is an InputError."""
    return Tree(text)


def _line_starts(text: str, parsed: str) -> list[int]:
    """Where in `text` each line of `parsed` starts. YAML knows line breaks that the reader and editors do not."""
    starts, offset = [], 0
    for line, kept in zip(text.split("\n"), parsed.split("\n"), strict=True):
        starts += [offset, *(offset + found.end() for found in _BREAK.finditer(kept))]
        offset += len(line) + 1
    return starts


def quoted(text: str) -> str:
    if text.isprintable() and "'" not in text:
        return f"'{text}'"
    return str(yaml.dump(text, default_style='"', allow_unicode=True, width=1 << 30)).strip()


@functools.lru_cache(4096)
def _is_plain(text: str, in_flow: bool) -> bool:
    """Whether YAML takes all of this for one scalar without quotes."""
    if not text.isprintable():
        return False
    try:
        events = list(yaml.parse(f"{{k: {text}}}" if in_flow else f"k: {text}", _LOADER))
    except yaml.YAMLError:
        return False
    return len(events) == 8 and getattr(events[4], "value", None) == text and not getattr(events[4], "style", "")


def _is_text(text: str, in_flow: bool) -> bool:
    return _is_plain(text, in_flow) and text != "<<" and isinstance(read_as_file(f"k: {text}", "")["k"], str)


def spelt(text: str, in_flow: bool = True) -> str:
    """Text that must be read back as that text."""
    return text if _is_text(text, in_flow) else quoted(text)


def typed(text: str, in_flow: bool = True) -> str:
    """What a user typed in a form, as YAML. It gets quotes where it needs them."""
    text = text.strip()
    if text[:1] not in ("[", "{", "'", '"'):
        return text if _is_plain(text, in_flow) else quoted(text)
    try:
        tree = Tree(f"k: {text}")
    except InputError as error:
        if text[0] in "'\"":  # an expression, as in `'a' if $x else 'b'`
            return quoted(text)
        raise InputError(error.cause, hint=error.hint) from None
    assert tree.root
    node = tree.root.children[0]
    return text if node.end == len(tree.text) and "\n" not in text else tree.inline(node)
