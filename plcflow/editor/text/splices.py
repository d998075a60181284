"""The characters to add or take away for one entry, in block style or between brackets."""

import collections
import os
import re

from .tree import Node, Tree

_BLANK = r"(?:\s|#.*)*"
_COMMA, _DASH = re.compile(f"{_BLANK},"), re.compile(f"{_BLANK}-")


def replaced(text: str, tree: Tree, key: Node | None, node: Node, value: str) -> str:
    """Its anchor stays, and so does the column of a comment after it."""
    start, end = node.body, node.end
    if node.children and not node.is_flow and key:  # the value moves up to its key's line
        start = tree.text.index(":", key.end) + 1
        value = f" &{node.anchor} {value}" if node.anchor else f" {value}"
    elif start == end:
        value = f": {value}" if key and key.end == start else f" {value}"
    return _spliced(text, start, end, value)


def reworded(text: str, node: Node, value: str) -> str | None:
    """For a scalar that is folded over several lines: change only the words that differ."""
    source = text[node.body : node.end]
    words, new = list(re.finditer(r"\S+", source)), value.split()
    if "\n" not in source or [word[0] for word in words] != (old := node.value.split()):
        return None
    head = min(len(os.path.commonprefix([old, new])), len(old) - 1, len(new) - 1)  # noqa: RUF071
    tail = min(len(os.path.commonprefix([old[::-1], new[::-1]])), len(old) - head - 1, len(new) - head - 1)  # noqa: RUF071
    start, end = node.body + words[head].start(), node.body + words[-tail - 1].end()
    return text[:start] + " ".join(new[head : len(new) - tail]) + text[end:]


def added(text: str, tree: Tree, parent: Node, key: str | None, value: str, after: int | None) -> str:
    """A new entry after the one at `after`, or after the last."""
    entry = value if key is None else f"{key}:{value}" if value[:1] == "\n" else f"{key}: {value}"
    if not parent.children:
        return _spliced(text, parent.body + 1, parent.body + 1, entry)
    index = len(parent.children) - 1 if after is None else after
    start, end = _entry_start(tree, parent, index), parent.children[index].end
    line_start, line_end = _line_start(text, start), _line_end(text, end)
    indent = " " * (start - line_start)
    if not parent.is_flow:
        if key is not None and value[:1] != "\n":
            entry = f"{key}: ".ljust(_value_column(tree, parent) - len(indent)) + value
        return f"{text[:line_end]}\n{indent}{'- ' * (key is None)}{entry}{text[line_end:]}"
    rest = re.fullmatch(r" *(,?)\s*(#.*)?", tree.text[end:line_end])
    if not rest or tree.text[line_start:start].strip() or (not rest[1] and index < len(parent.children) - 1):
        return _spliced(text, end, end, f", {entry}")
    return f"{text[:end]}{',' * (not rest[1])}{text[end:line_end]}\n{indent}{entry}{rest[1]}{text[line_end:]}"


def removed(text: str, tree: Tree, parent: Node, index: int, stays_empty: bool) -> str:
    """An entry goes with the comment at its line's end. With `stays_empty`, the last leaves brackets behind."""
    start, end = _entry_start(tree, parent, index), parent.children[index].end
    if parent.is_flow:
        return _removed_in_flow(text, tree, parent, index, start, end)
    if len(parent.children) == 1 and stays_empty:
        return text[:start] + ("{}" if parent.keys else "[]") + text[end:]
    if not tree.text[_line_start(text, start) : start].strip():
        return _without_lines(text, start, end)
    following = _entry_start(tree, parent, index + 1) if index + 1 < len(parent.children) else end
    return text[:start] + text[following:]  # it shared its line with a list's dash


def _removed_in_flow(text: str, tree: Tree, parent: Node, index: int, start: int, end: int) -> str:
    before = _COMMA.match(tree.text, parent.children[index - 1].end) if index else None
    after = _COMMA.match(tree.text, end)
    if after:
        text = text[: after.end() - 1] + text[after.end() :]
    line_start, line_end = _line_start(text, start), _line_end(text, end)
    if not text[line_start:start].strip() and re.fullmatch(r"\s*(#.*)?", text[end:line_end]):
        text = _without_lines(text, start, end)
    elif before and not text[before.end() : start].strip() and (not after or "\n" not in text[before.end() : start]):
        text = _spliced(text, before.end(), end, "")
    else:
        spaces = len(rest := text[end:line_end]) - len(rest.lstrip())
        text = _spliced(text, start, end + spaces * (rest.lstrip()[:1] != "#"), "")
    return _spliced(text, before.end() - 1, before.end(), "") if before and not after else text


def _without_lines(text: str, start: int, end: int) -> str:
    start, end = _line_start(text, start), _line_end(text, end)
    return text[:start] + text[end + 1 :] if end < len(text) else text[: max(start - 1, 0)]


def _spliced(text: str, start: int, end: int, new: str) -> str:
    """A comment that was set apart by several spaces keeps its column, if there is room."""
    comment = re.compile(r"([^#\n]*?)(  +)#").match(text, end)
    if not comment or "\n" in text[start:end] + new or {*comment[1]} & {*"'\""}:
        return text[:start] + new + text[end:]
    spaces = " " * max(2, len(comment[2]) + end - start - len(new))
    return text[:start] + new + comment[1] + spaces + text[comment.end(2) :]


def _entry_start(tree: Tree, parent: Node, index: int) -> int:
    if parent.keys or parent.is_flow:
        return (parent.keys or parent.children)[index].start
    dash = _DASH.match(tree.text, parent.children[index - 1].end if index else parent.body)
    return dash.end() - 1 if dash else parent.children[index].start


def _value_column(tree: Tree, parent: Node) -> int:
    """Where the values of a mapping line up, or 0."""
    pairs = zip(parent.keys, parent.children, strict=True)
    padded = [child for key, child in pairs if re.fullmatch(r":  +", tree.text[key.end : child.start])]
    columns = collections.Counter(child.start - _line_start(tree.text, child.start) for child in padded)
    return columns.most_common(1)[0][0] if columns else 0


def _line_start(text: str, offset: int) -> int:
    return text.rfind("\n", 0, offset) + 1


def _line_end(text: str, offset: int) -> int:
    return found if (found := text.find("\n", offset)) >= 0 else len(text)
