"""Join and part ports, by editing the chains under `connections`, `loops` and a subgraph's own ports."""

import networkx as nx

from ...core.errors import InputError
from ...core.graph import End
from . import patch
from .outline import ARROW, Link, Outline
from .tree import Keys, spelt

_NEW_LOOP_PASSES = "10"
_LONGEST_CHAIN = 100


def connect(outline: Outline, source: End, target: End) -> str:
    """What fed the target gives way. An edge that closes a cycle is declared as a loop."""
    if old := outline.into(target):
        if old.source == source:
            return outline.text
        if old.section == "outputs" or (old.section == "loops" and _closes_cycle(outline, source, target)):
            return _rewritten(outline, old, source)
        return connect(Outline(disconnect(outline, old), outline.types), source, target)
    text, head, tail = outline.text, outline.written(source, "outputs"), outline.written(target, "inputs")
    if "." in source.block and "." in target.block:
        raise InputError("a subgraph's input cannot lead straight to its output.", hint="Put a block between them.")
    if "." in source.block:
        keys: Keys = ("inputs", source.block.partition(".")[2])
        return patch.append(text, keys, spelt(tail)) if any(outline.texts(*keys)) else patch.put_text(text, keys, tail)
    if "." in target.block:
        return patch.put_text(text, ("outputs", target.block.partition(".")[2]), head)
    if _closes_cycle(outline, source, target):
        return _with_loop(outline, source, target)
    for is_appended in (True, False):
        for keys, chain in outline.texts("connections"):
            parts = ARROW.split(chain.strip())
            if len(parts) > 1 and len(chain) + len(tail) < _LONGEST_CHAIN:
                if is_appended and parts[-1] == head == source.block:
                    return patch.put_text(text, keys, chain.strip() + parts[-2] + tail)
                if not is_appended and parts[0] == tail == target.block:
                    return patch.put_text(text, keys, head + parts[1] + chain.strip())
    return patch.append(text, ("connections",), spelt(f"{head} -> {tail}", False))


def disconnect(outline: Outline, link: Link) -> str:
    """A chain is cut in two. A loop goes with its last feedback edge."""
    text, keys = outline.text, link.keys
    if link.section != "connections":
        if isinstance(keys[-1], int) and len(outline.tree.entries(*keys[:-1], kind="list")) == 1:
            keys = keys[:-1]
        text = patch.remove(text, keys[:-1] if link.section == "loops" and len(keys) == 3 else keys)
        is_bare = link.section == "loops" and not Outline(text, outline.types).tree.entries("loops", kind="list")
        return patch.remove(text, ("loops",)) if is_bare else text
    parts, sides, at = _parts(outline, link), outline.sides(_chain(outline, link)), link.position
    for part in (parts[2 * index] for index in (at, at + 1) if 0 < index < len(sides) - 1):
        if "." in part and not outline.declared.get(name := part.partition(".")[0].strip(), True):
            raise InputError(f"{part} may be an input or an output, as the ports of {name} are not known yet.")
    halves = [[*parts[: 2 * at], sides[at][0]], [sides[at + 1][1], *parts[2 * at + 3 :]]]
    chains = ["".join(half) for half in halves if len(half) > 1]
    if not chains:
        return patch.remove(text, keys)
    text = patch.put_text(text, keys, chains[0])
    position = keys[-1] if isinstance(keys[-1], int) else None
    return patch.append(text, keys[:1], spelt(chains[1], False), position) if chains[1:] else text


def insert(outline: Outline, link: Link, name: str) -> str:
    """Put a block that has no edges into an edge, by its first input and its first output."""
    for side in ("inputs", "outputs"):
        if outline.declared.get(name) and not outline.ports(name, side):
            raise InputError(f"{name} has no {side}, so it cannot go into an edge.")
    inlet, outlet = End(name, outline.first(name, "inputs")), End(name, outline.first(name, "outputs"))
    if link.section == "connections":
        parts, at = _parts(outline, link), 2 * link.position + 1
        return patch.put_text(outline.text, link.keys, "".join([*parts[: at + 1], name, *parts[at:]]))
    if link.section == "inputs":
        return connect(Outline(patch.put_text(outline.text, link.keys, name), outline.types), outlet, link.target)
    return connect(Outline(_rewritten(outline, link, outlet), outline.types), link.source, inlet)


def detach(outline: Outline, name: str) -> str:
    """Take away a block's edges. What fed its first input then feeds what its first output fed, if the kinds fit."""
    inlet, outlet = End(name, outline.first(name, "inputs")), End(name, outline.first(name, "outputs"))
    feed = outline.into(inlet)
    if feed and (feed.source.block == name or feed.section == "loops"):
        feed = None
    readers = [link.target for link in outline.links if link.source == outlet and link.target.block != name]
    readers = [each for each in readers if feed and outline.fits(feed.source, each)]
    readers = [each for each in readers if feed and not ("." in feed.source.block and "." in each.block)]

    def is_in_mid_chain(target: End) -> bool:
        link = outline.into(target)
        return bool(link and feed and (link.keys, link.position) == (feed.keys, feed.position + 1))

    readers.sort(key=is_in_mid_chain)
    for target in readers:
        link, feed = outline.into(target), outline.into(inlet)
        assert link
        assert feed
        if is_in_mid_chain(target):
            parts = _parts(outline, link)
            del parts[2 * link.position : 2 * link.position + 2]
            text = patch.put_text(outline.text, link.keys, "".join(parts))
        elif feed.section == "inputs" and target == readers[-1]:
            text = patch.put_text(disconnect(outline, link), feed.keys, outline.written(target, "inputs"))
        elif link.position == 0 and "." not in feed.source.block:
            text = _rewritten(outline, link, feed.source)
        else:
            text = connect(Outline(disconnect(outline, link), outline.types), feed.source, target)
        outline = Outline(text, outline.types)
    while link := next((each for each in outline.links if name in (each.source.block, each.target.block)), None):
        outline = Outline(disconnect(outline, link), outline.types)
    return outline.text


def _chain(outline: Outline, link: Link) -> str:
    return next(outline.texts(*link.keys))[1].strip()


def _parts(outline: Outline, link: Link) -> list[str]:
    """The names, with the arrows between them as they are written."""
    return ARROW.split(_chain(outline, link))


def _rewritten(outline: Outline, link: Link, source: End) -> str:
    """With another source for the first edge of a chain."""
    if "." in source.block:
        raise InputError("a subgraph's input cannot lead straight to its output.", hint="Put a block between them.")
    parts = [outline.written(source, "outputs"), *_parts(outline, link)[1:]]
    return patch.put_text(outline.text, link.keys, "".join(parts))


def _closes_cycle(outline: Outline, source: End, target: End) -> bool:
    flow = outline.flow(feedback=False)
    return source.block in flow and target.block in flow and nx.has_path(flow, target.block, source.block)


def _with_loop(outline: Outline, source: End, target: End) -> str:
    """Loops that share a block must have the same number of passes."""
    flow = outline.flow(feedback=True)
    flow.add_edge(source.block, target.block)
    cycle = next(each for each in nx.strongly_connected_components(flow) if source.block in each)
    others = [link.keys[:2] for link in outline.links if link.section == "loops" and link.target.block in cycle]
    passes = outline.tree.at(*others[0], "iterations") if others else None
    edge = spelt(f"{outline.written(source, 'outputs')} -> {outline.written(target, 'inputs')}")
    entry = f"{{feedback: {edge}, iterations: {outline.tree.inline(passes) if passes else _NEW_LOOP_PASSES}}}"
    return patch.append(outline.text, ("loops",), entry)
