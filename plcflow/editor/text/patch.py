"""Change one value of a YAML text, and nothing round it.

Each function reads its result back, and refuses it unless it means what was asked for. A change to a value that has an
anchor reaches its aliases, as it would if it were typed. A change at an alias changes that place alone.
"""

import copy
import re
from collections.abc import Callable
from typing import Any

from ...core.errors import InputError
from .splices import added, removed, replaced, reworded
from .tree import Keys, Node, Tree, spelt, tree_of, typed

_SECTIONS = (
    "version", "name", "description", "seed", "params", "blocks", "connections", "loops", "inputs", "outputs", "sweep",
    "find", "rare", "stop", "batch_frames", "warmup_frames", "plots",
)  # fmt: skip
#: These have a line for each entry, when the editor starts them.
_LONG_SECTIONS = ("params", "blocks", "connections", "loops", "sweep", "plots")

#: Spells a value, given whether it is to stand between brackets.
Spelling = Callable[[bool], str]


def put(text: str, keys: Keys, value: str, after: str | int | None = None) -> str:
    """Set a value, given as a user would type it. A new entry follows the entry `after`, or else the last."""
    node, new = tree_of(text).at(*keys), tree_of(f"k: {typed(value)}")
    other = new.at("k")
    if node and other and node.kind == other.kind != "scalar" and other.children and "\n" in text[node.body : node.end]:
        old, wanted = node.entries(), other.entries()  # entry by entry, so that its lines and comments stay
        for key, child in wanted.items():
            if key not in old or tree_of(text).inline(tree_of(text).at(*keys, key) or child) != new.inline(child):
                text = put(text, (*keys, key), new.inline(child))
        for key in reversed([key for key in old if key not in wanted]):
            text = remove(text, (*keys, key))
        return text
    return _put(text, keys, lambda in_flow: typed(value, in_flow), after)


def put_text(text: str, keys: Keys, value: str) -> str:
    """Set a value to this very text. It keeps the old one's quotes, and its line breaks where it can."""
    node = tree_of(text).at(*keys)
    if node and node.kind == "scalar":
        if node.value == value:
            return text
        text = _own(text, keys[:-1])
        if (own := _written(tree_of(text), keys)) and (changed := reworded(text, own, value)):
            try:
                return _checked(text, changed, lambda document: _set(document, keys, value))
            except InputError:
                pass
    style = node.style if node and value.isprintable() and not {*value} & {*"\"'\\"} else ""
    is_quoted = style in ("'", '"')
    return _put(text, keys, lambda in_flow: style + value + style if is_quoted else spelt(value, in_flow), None)


def append(text: str, keys: Keys, value: str, after: int | None = None) -> str:
    """Add an item to a list, which may not be there yet."""
    tree = tree_of(text := _own(text, keys))
    node = tree.at(*keys)
    if node and not node.is_empty and node.kind != "list":  # a lone value that stands for a list of one
        return _put(text, keys, lambda _: f"[{tree.inline(node)}, {typed(value)}]", None)
    if not node or after is None:
        return _put(text, (*keys, len(node.children) if node else 0), lambda flow: typed(value, flow), None)
    changed = added(text, tree, node, None, typed(value, node.is_flow), after)
    return _checked(text, changed, lambda document: _get(document, keys).insert(after + 1, _meaning(typed(value))))


def remove(text: str, keys: Keys) -> str:
    if tree_of(text).at(*keys) is None:
        return text
    tree = tree_of(text := _own(text, keys[:-1]))
    parent = _written(tree, keys[:-1])
    assert parent
    if (merge := parent.index("<<")) is not None:
        lent = Node("mapping", 0, 0, 0, keys=[parent.keys[merge]], children=[parent.children[merge]])
        if keys[-1] in lent.entries():
            return remove(_spread_out(text, keys[:-1]), keys)
    index = parent.index(keys[-1])
    assert index is not None
    if (freed := _without_anchors_in(text, parent.children[index])) != text:
        return remove(freed, keys)
    changed = removed(text, tree, parent, index, stays_empty=len(keys) > 2)
    return _checked(text, changed, lambda document: _get(document, keys[:-1]).pop(keys[-1]))


def rename_key(text: str, keys: Keys, name: str) -> str:
    tree = tree_of(text := _own(text, keys[:-1]))
    parent = _written(tree, keys[:-1])
    if parent and parent.index(keys[-1]) is None:
        tree = tree_of(text := _spread_out(text, keys[:-1]))
        parent = _written(tree, keys[:-1])
    assert parent
    index = parent.index(keys[-1])
    assert index is not None
    key, new = parent.keys[index], spelt(name, parent.is_flow)
    end, gap = key.end, re.compile(r":( +)(?=[^\s#])").match(tree.text, key.end)
    others = {_column(tree, child.start) for child in parent.children if child is not parent.children[index]}
    if gap and not parent.is_flow and (len(gap[1]) > 1 or others == {_column(tree, gap.end())}):  # values line up
        new, end = f"{new}: ".ljust(gap.end() - key.body), gap.end()

    def rename(document: Any) -> None:
        mapping = _get(document, keys[:-1])
        mapping[name] = mapping.pop(keys[-1])

    return _checked(text, text[: key.body] + new + text[end:], rename)


def _put(text: str, keys: Keys, spelling: Spelling, after: str | int | None) -> str:
    tree = tree_of(before := _own(text, keys[:-1], may_merge=True))
    if tree.root is None:
        start = before + "\n" * (before[-1:] not in ("", "\n"))
        changed = f"{start}{spelt(str(keys[0]))}:{_section(keys, spelling, '  ')}\n"
    else:
        changed = _with_value(before, tree, keys, spelling, after)
    return _checked(before, changed, lambda document: _set(document, keys, _meaning(spelling(True))))


def _with_value(text: str, tree: Tree, keys: Keys, spelling: Spelling, after: str | int | None) -> str:
    node, depth, key = tree.root, 0, None
    assert node
    indent = next((" " * _column(tree, n.keys[0].start) for n in node.children if n.keys and not n.is_flow), "  ")
    while depth < len(keys) and (index := node.index(keys[depth])) is not None:
        key, node, depth = node.keys[index] if node.keys else None, node.children[index], depth + 1
    rest = keys[depth:]
    if depth == 1 and rest and keys[0] in _LONG_SECTIONS and not node.children and not node.in_flow and key:
        line_end = (text + "\n").index("\n", node.end)
        start = node.body if node.anchor else tree.text.index(":", key.end) + 1
        return text[:start] + text[node.end : line_end] + _section(keys, spelling, indent) + text[line_end:]
    if not rest or node.kind == "scalar":
        for child in node.children:
            if (freed := _without_anchors_in(text, child)) != text:
                return _with_value(freed, tree_of(freed), keys, spelling, after)
        return replaced(text, tree, key, node, _nested(rest, spelling, node.in_flow))
    if isinstance(rest[0], int) != (node.kind == "list"):
        raise InputError(f"{'.'.join(map(str, keys[:depth])) or 'the file'} is not written as this edit expects.")
    name = None if isinstance(rest[0], int) else spelt(rest[0], node.is_flow)
    if depth:
        position = node.index(after) if after is not None else None
        return added(text, tree, node, name, _nested(rest[1:], spelling, node.is_flow), position)
    earlier = _SECTIONS[: _SECTIONS.index(str(keys[0]))] if keys[0] in _SECTIONS else _SECTIONS
    position = max((index for index, each in enumerate(node.keys) if each.value in earlier), default=None)
    value = _nested(rest[1:], spelling, True) if node.is_flow else _section(keys, spelling, indent).lstrip(" ")
    if position is None and not node.is_flow and not _column(tree, start := node.keys[0].start):
        return f"{text[:start]}{name}:{_section(keys, spelling, indent)}\n{text[start:]}"
    return added(text, tree, node, name, value, position)


def _section(keys: Keys, spelling: Spelling, indent: str) -> str:
    """What follows a new section's colon."""
    if len(keys) == 1 or keys[0] not in _LONG_SECTIONS:
        return f" {_nested(keys[1:], spelling, False)}"
    lead = "-" if isinstance(keys[1], int) else f"{spelt(keys[1], False)}:"
    return f"\n{indent}{lead} {_nested(keys[2:], spelling, False)}"


def _nested(keys: Keys, spelling: Spelling, in_flow: bool) -> str:
    if not keys:
        return spelling(in_flow)
    inner = _nested(keys[1:], spelling, True)
    return f"[{inner}]" if isinstance(keys[0], int) else f"{{{spelt(keys[0])}: {inner}}}"


def _written(tree: Tree, keys: Keys) -> Node | None:
    """The node at this place, if no alias or merge lies on the way."""
    node = tree.root
    for key in keys:
        index = node.index(key) if node else None
        node = node.children[index] if node and index is not None else None
    return node


def _own(text: str, keys: Keys, may_merge: bool = False) -> str:
    """The same meaning, with this collection written in its own place, where a change reaches no other."""
    for depth in range(1, len(keys) + 1):
        tree = tree_of(text)
        node, meant = _written(tree, keys[:depth]), tree.at(*keys[:depth])
        if meant is None:
            break
        if node is None:
            parent = _written(tree, keys[: depth - 1])
            assert parent
            text = added(text, tree, parent, spelt(str(keys[depth - 1])), tree.inline(meant), None)
        elif node.kind == "alias":
            merges = may_merge and meant.kind == "mapping"
            written = f"{{<<: {text[node.start : node.end]}}}" if merges else tree.inline(meant)
            text = text[: node.start] + written + text[node.end :]
    return text


def _spread_out(text: str, keys: Keys) -> str:
    """Write out what `<<` merges into a mapping."""
    node = _written(tree := tree_of(text), keys)
    assert node
    for key, child in node.entries().items():
        if node.index(key) is None:
            now = _written(tree_of(text), keys)
            assert now
            text = added(text, tree_of(text), now, spelt(key), tree.inline(child), None)
    node = _written(tree := tree_of(text), keys)
    assert node
    return removed(text, tree, node, node.index("<<") or 0, stays_empty=True)


def _without_anchors_in(text: str, doomed: Node) -> str:
    """Move one anchor out of a value that is to go, to its first alias. The same text, if none is in use."""
    tree, inside = tree_of(text), list(doomed.walk())
    for alias in tree.root.walk() if tree.root else ():
        if alias.target and alias.start >= doomed.end and any(each.start == alias.target.start for each in inside):
            return f"{text[: alias.start]}&{alias.target.anchor} {tree.inline(alias)}{text[alias.end :]}"
    return text


def _column(tree: Tree, offset: int) -> int:
    return offset - tree.text.rfind("\n", 0, offset) - 1


def _meaning(written: str) -> Any:
    return tree_of(f"{{k: {written}}}").value["k"]


def _get(document: Any, keys: Keys) -> Any:
    for key in keys:
        document = document[key]
    return document


def _set(document: Any, keys: Keys, value: Any) -> None:
    for key, following in zip(keys, (*keys[1:], None), strict=True):
        if isinstance(document, list) and key == len(document):
            document.append(None)
        if following is None:
            document[key] = value
        elif not isinstance(document.get(key) if isinstance(document, dict) else document[key], dict | list):
            document[key] = [] if isinstance(following, int) else {}
        document = document[key]


def _checked(before: str, after: str, change: Callable[[Any], Any]) -> str:
    old = tree_of(before)
    change(wanted := copy.deepcopy(old.value) or {})
    try:
        if _agree(wanted, (new := tree_of(after)).value, new.root):
            return after
    except InputError:
        pass
    raise InputError("this edit does not fit the way that the YAML is written there.", hint="Make it in the text.")


def _agree(wanted: Any, found: Any, node: Node | None) -> bool:
    """What an alias brings is passed over, since it follows its anchor."""
    if node and node.kind == "alias":
        return True
    if not node or not wanted or not found or not isinstance(wanted, dict | list) or type(wanted) is not type(found):
        if isinstance(wanted, str) and isinstance(found, str):
            return wanted.rstrip("\n") == found.rstrip("\n")
        return bool(wanted == found or (wanted in ({}, []) and found is None))
    if isinstance(wanted, list):
        return len(wanted) == len(found) and all(map(_agree, wanted, found, node.children))
    assert isinstance(found, dict)
    own = {key.value: child for key, child in zip(node.keys, node.children, strict=True)}
    names = own.keys() - {"<<"} if "<<" in own else own.keys() | wanted.keys()
    return all(key in wanted and key in found and _agree(wanted[key], found[key], own[key]) for key in names)
