"""What the page can do to a flowgraph. An edit is a dict with `do` and the arguments of the function of that name."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...core.errors import InputError
from ...core.graph import End
from ...spec.models import _block_name, _parameter_name
from . import patch, wiring
from .outline import ARROW, Link, Outline, Types
from .tree import Keys, spelt


def edited(text: str, types: Types, edit: Mapping[str, Any]) -> str:
    """The text after one edit. One that cannot be made is an InputError."""
    arguments = {key: value for key, value in edit.items() if key != "do"}
    try:
        function = _EDITS[edit["do"]]
        inspect.signature(function).bind(None, **arguments)
    except (KeyError, TypeError):
        raise InputError("there is no such edit.") from None
    return function(Outline(text, types), **arguments)


def free_name(outline: Outline, kind: str) -> str:
    """A name for a new block: `conv_encoder` for a ConvEncoder, and then `conv_encoder_2`."""
    own = re.split(r"[:/\\]", re.sub(r"(?i)\.ya?ml$", "", kind))[-1]
    stem = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", own)).lower().strip("_")[:100] or "block"
    names = (stem, *(f"{stem}_{count}" for count in range(2, len(outline.blocks) + 3)))
    return next(name for name in names if name not in outline.blocks)


def _add(outline: Outline, type: str, edge: str | None = None, after: str | None = None) -> str:
    """Into an edge, or else fed by the block `after` if that has an output that fits."""
    name, link = free_name(outline, type), _link(outline, edge) if edge else None
    neighbour = link.source.block if link else after
    text = patch.put(outline.text, ("blocks", name), f"{{type: {spelt(type)}}}", after=neighbour)
    outline = Outline(text, outline.types)
    if edge and link:
        if outline.declared[name] and not outline.ports(name, "outputs") and outline.ports(name, "inputs"):
            return wiring.connect(outline, link.source, End(name, outline.first(name, "inputs")))
        return wiring.insert(outline, _link(outline, edge), name)
    inlet = End(name, outline.first(name, "inputs"))
    for port in outline.ports(after, "outputs") if after and outline.ports(name, "inputs") else ():
        if outline.fits(source := End(str(after), port), inlet):
            return wiring.connect(outline, source, inlet)
    return text


def _move(outline: Outline, block: str, edge: str) -> str:
    link = _link(outline, edge)
    if _known(outline, block) in (link.source.block, link.target.block):
        return outline.text
    outline = Outline(wiring.detach(outline, block), outline.types)
    return wiring.insert(outline, _link(outline, edge), block)


def _delete(outline: Outline, block: str) -> str:
    """A block that is `like` it is left to show its fault, since nothing can stand in for the one that went."""
    outline = Outline(wiring.detach(outline, _known(outline, block)), outline.types)
    text = outline.text
    for index in outline.tree.entries("loops", kind="list"):
        for keys, until in outline.texts("loops", index, "until"):
            text = patch.remove(text, keys) if outline.end(until, "outputs").block == block else text
    for key in outline.tree.entries("sweep"):
        text = patch.remove(text, ("sweep", key)) if key.startswith(f"{block}.") else text
    return patch.remove(text, ("blocks", block))


def _enable(outline: Outline, block: str, on: bool) -> str:
    """Blocks that share this one's entry by an anchor stay as they were."""
    if outline.has_field(_known(outline, block), "enabled"):
        raise InputError(f"{block} has a parameter of its own named enabled.", hint="Set it in the block's form.")
    keys = ("blocks", block, "enabled")
    before = {name: outline.tree.entries("blocks", name).get("enabled") for name in outline.blocks if name != block}
    text = patch.remove(outline.text, keys) if on else patch.put(outline.text, keys, "false")
    for name, node in before.items():
        if Outline(text, outline.types).is_enabled(name) != outline.is_enabled(name) if "*" in text else False:
            text = patch.put(text, ("blocks", name, "enabled"), outline.tree.inline(node) if node else "true")
    return text


def _rename(outline: Outline, block: str, name: str) -> str:
    """And all that names it: connections, loops, other blocks, the sweep, the plots and the search."""
    name = _valid(_block_name, name.strip())
    if name == _known(outline, block):
        return outline.text
    if name in outline.blocks:
        raise InputError(f"there is already a block named {name}.")
    if re.search(r"\$|^>|-$", name):
        raise InputError("a block's name has no $, and cannot start with > or end with -.")

    def renamed(reference: str) -> str:
        head, dot, rest = reference.partition(".")
        return name + dot + rest if head.strip() == block else reference

    text = outline.text
    for keys, written in _references(outline):
        text = (
            patch.put_text(text, keys, "".join(map(renamed, ARROW.split(written.strip()))))
            if block in written
            else text
        )
    for keys in _filters(outline):
        for key in Outline(text, outline.types).tree.entries(*keys):
            text = patch.rename_key(text, (*keys, key), renamed(key)) if key.startswith(f"{block}.") else text
    return patch.rename_key(text, ("blocks", block), name)


def _references(outline: Outline) -> Iterator[tuple[Keys, str]]:
    """Each text that may start with a block's name."""
    tree = outline.tree
    yield from outline.texts("connections")
    for section in ("inputs", "outputs"):
        for port in tree.entries(section):
            yield from outline.texts(section, port)
    for index in tree.entries("loops", kind="list"):
        for key in ("feedback", "until"):
            yield from outline.texts("loops", index, key)
    for name, declared in outline.declared.items():
        own = [field["name"] for field in (declared or {}).get("fields", ()) if field["is_block"]]
        for key in dict.fromkeys(["like", "parameters_of", *own]):
            yield from outline.texts("blocks", name, key)
    metrics: list[Keys] = [(*keys, axis) for keys in _curves(outline) for axis in "xy"]
    metrics += [(section, key) for section in ("find", "rare") for key in tree.entries(section)]
    yield from (each for keys in metrics for each in outline.texts(*keys) if "." in each[1])  # others are parameters


def _curves(outline: Outline) -> Iterator[Keys]:
    for plot in outline.tree.entries("plots", kind="list"):
        yield "plots", plot
        yield from (("plots", plot, "curves", at) for at in outline.tree.entries("plots", plot, "curves", kind="list"))


def _filters(outline: Outline) -> list[Keys]:
    """The mappings whose keys may be `block.parameter`."""
    return [("sweep",), *((*keys, "where") for keys in _curves(outline))]


def _set(outline: Outline, keys: list[str | int], value: str) -> str:
    """An empty value takes the entry away, and its section too if nothing else is in it."""
    path = tuple(keys)
    if value.strip():
        if path[0] == "params" and len(path) == 2:
            _valid(_parameter_name, str(path[1]))
        if path[0] == "blocks":
            _known(outline, str(path[1]))
        node = outline.tree.at(*path)
        return outline.text if node and outline.tree.shown(node) == value else patch.put(outline.text, path, value)
    text = patch.remove(outline.text, path)
    is_bare = len(path) == 2 and text != outline.text and not Outline(text, outline.types).tree.value.get(path[0])
    return patch.remove(text, path[:1]) if is_bare else text


def _expose(outline: Outline, block: str, field: str, value: str) -> str:
    """Make a block's parameter one of the flowgraph's, which a slider or a sweep can change."""
    taken = {*outline.tree.entries("params"), *outline.tree.entries("sweep")}
    names = (field, *(f"{field}_{count}" for count in range(2, len(taken) + 3)))
    name = next(each for each in names if each not in taken)
    text = _set(outline, ["params", name], value)
    return patch.put(text, ("blocks", _known(outline, block), field), f"${name}")


def _connect(outline: Outline, source: list[str], target: list[str]) -> str:
    for block in (source[0], target[0]):
        if not block.startswith(("inputs.", "outputs.")):
            _known(outline, block)
    return wiring.connect(outline, End(*source), End(*target))


def _disconnect(outline: Outline, edge: str) -> str:
    return wiring.disconnect(outline, _link(outline, edge))


def _link(outline: Outline, name: str) -> Link:
    for link in outline.links:
        if link.name == name:
            return link
    raise InputError(f"there is no edge {name}.")


def _known(outline: Outline, block: str) -> str:
    if block not in outline.blocks:
        raise InputError(f"there is no block named {block}.")
    return block


def _valid(check: Callable[[str], str], name: str) -> str:
    try:
        return check(name)
    except ValueError as error:
        raise InputError(f"{error}.") from None


_EDITS: dict[str, Callable[..., str]] = {
    each.__name__.removeprefix("_"): each
    for each in (_add, _move, _delete, _enable, _rename, _set, _expose, _connect, _disconnect)
}
