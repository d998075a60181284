"""Random edits of files in many styles, beside a plain model of the graph that is read by PyYAML alone."""

import copy
import difflib
import json
import random
import re
from pathlib import Path

import networkx as nx
import pytest
import yaml

from plcflow.core.graph import End
from plcflow.editor.catalog import installed, subgraph
from plcflow.editor.text.edits import edited
from plcflow.editor.text.encoding import decoded
from plcflow.editor.text.outline import Outline

FLOWGRAPHS = Path(__file__).parents[2] / "flowgraphs"
SEEDS = 3
AWKWARD = """\
%YAML 1.1
---
# A comment\twith a tab, and Ω
name: "Überlandleitung: 測定 😀"   # after an emoji
description: |
    Two lines,
    kept as they are.
params: {ebn0_db: 3,  rate: 0o171}
blocks:
    quelle:                     # block style
        type: RandomBits
        # between its entries
        frame_bits: 1_000

    'kodierer 😀': {type: ConvEncoder, generators: [0171, "133"], }
    mapper : {
        type: Mapper,   # one a line
        modulation: 'bpsk'
    }
    канал:   {type: Awgn,
              ebn0_db: "$ebn0_db + 10 * log10(max(1, 2))"}   # two lines
    demapper: {"type":"Demapper", like: mapper}
    decoder:
        like: "kodierer 😀"
        type: ViterbiDecoder
    errors: {type: ErrorCounter}
connections:
- quelle->kodierer 😀->mapper     # tight
- mapper → канал --> demapper.out
  -> decoder -> errors
# before the last
-   "quelle -> errors.reference"
stop:
    max_frames: 1e2"""
NAMES = ["ñandú", "two words", "7", "true", "a#b", "x, y", "it's", "k: v", "[z]", "名前", "null", "*star"]
VALUES = {"3": "3", "1e-3": "1e-3", "$a + max(1, 2)": "$a + max(1, 2)", "50 MHz": "50 MHz", "a: b # c": "a: b # c"}
VALUES |= {"[1, 2]": ["1", "2"], "{field: size}": {"field": "size"}, "0171": "0171", "it's": "it's", "'x'": "x"}
NAMING = ("plots", "sweep", "find", "rare", "outputs")  # sections that name blocks, which test_text.py covers
KINDS = ["Blanker", "Awgn", "Mapper", "RandomBits", "ErrorCounter", "Add", "BcjrDecoder"]


def types_in(folder):
    def types(kind):
        if kind.endswith(".yaml"):
            return subgraph(Outline((folder / kind).read_text("utf-8"), types))
        return installed().get(kind)

    return types


class Model:
    """Blocks as dicts of text, and each edge's source by its target."""

    def __init__(self, text, types):
        document = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.types, self.blocks, self.edges = types, document.pop("blocks") or {}, {}
        loops = document.pop("loops", None) or []
        self.feedback = set()
        for chain in document.pop("connections", None) or []:
            self._read(chain)
        for loop in loops:
            for chain in loop["feedback"] if isinstance(loop["feedback"], list) else [loop["feedback"]]:
                self.feedback.add(self._read(chain))
        self.rest = {key: value for key, value in document.items() if key not in NAMING}

    def ports(self, name, side):
        return [port["name"] for port in self.types(self.blocks[name]["type"])[side]]

    def _read(self, chain):
        parts = [part.strip().partition(".")[::2] for part in re.split("-+>|→", chain)]
        for index in range(len(parts) - 1):
            (a, out), (b, into) = parts[index : index + 2]
            out = out if index == 0 or out not in self.ports(a, "inputs") else ""
            into = into if into in self.ports(b, "inputs") else ""
            target = (b, into or self.ports(b, "inputs")[0])
            assert target not in self.edges
            self.edges[target] = (a, out or self.ports(a, "outputs")[0])
        return target

    def state(self):
        return self.blocks, self.edges, self.feedback, self.rest

    def join(self, source, target):
        self.cut(target)
        flow = nx.DiGraph((s[0], t[0]) for t, s in self.edges.items() if t not in self.feedback)
        flow.add_nodes_from(self.blocks)
        self.feedback |= {target} if nx.has_path(flow, target[0], source[0]) else set()
        self.edges[target] = source

    def cut(self, target):
        self.edges.pop(target, None)
        self.feedback.discard(target)

    def first(self, name, side):
        return name, next(iter(self.ports(name, side)), None)


def edge_name(model, target):
    return "{}.{} -> {}.{}".format(*model.edges[target], *target)


def random_edit(model, outline, rng):
    """Make an edit on the model. Return it as the page would send it, and the blocks whose lines it may change."""
    name, target = rng.choice(list(model.blocks)), rng.choice(list(model.edges) or [None])
    do = rng.choice(["add", "insert", "connect", "connect", "disconnect", "delete", "rename", "set", "unset", "enable"])
    if do in ("add", "insert"):
        kind = rng.choice(KINDS if do == "add" else KINDS[:3])
        stem = re.sub("(?<=[a-z])(?=[A-Z])", "_", kind).lower()
        new = next(each for each in (stem, *(f"{stem}_{n}" for n in range(2, 99))) if each not in model.blocks)
        model.blocks[new] = {"type": kind}
        if do == "add" or not target:
            return {"do": "add", "type": kind}, []
        edit, source = {"do": "add", "type": kind, "edge": edge_name(model, target)}, model.edges[target]
        model.edges[target] = model.first(new, "outputs")
        model.join(source, model.first(new, "inputs"))
        return edit, [source[0], target[0]]
    if do == "connect":
        source, target = (
            rng.choice([(block, port) for block in model.blocks for port in model.ports(block, side)] or [None])
            for side in ("outputs", "inputs")
        )
        if source and target and model.edges.get(target) != source:
            model.join(source, target)
            return {"do": "connect", "source": source, "target": target}, [source[0], target[0]]
    if do == "disconnect" and target:
        edit, source = {"do": "disconnect", "edge": edge_name(model, target)}, model.edges[target]
        model.cut(target)
        return edit, [source[0], target[0]]
    if do == "delete" and len(model.blocks) > 3:
        inlet, outlet = model.first(name, "inputs"), model.first(name, "outputs")
        feed = model.edges.get(inlet) if inlet not in model.feedback else None
        for each, source in list(model.edges.items()):
            if source == outlet and feed and each[0] != name and outline.fits(End(*feed), End(*each)):
                model.edges[each] = feed
            elif name in (each[0], source[0]):
                model.cut(each)
        del model.blocks[name]
        return {"do": "delete", "block": name}, [name]
    if do == "rename" and (new := rng.choice(NAMES)) not in model.blocks:
        swap = {name: new}
        model.blocks = {swap.get(key, key): entry for key, entry in model.blocks.items()}
        for entry in model.blocks.values():
            named = [field["name"] for field in model.types(entry["type"])["fields"] if field["is_block"]]
            for key in {"like", "parameters_of", *named} & entry.keys():
                entry[key] = renamed(entry[key], name, new)
        model.edges = {(swap.get(b, b), q): (swap.get(a, a), p) for (b, q), (a, p) in model.edges.items()}
        model.feedback = {(swap.get(block, block), port) for block, port in model.feedback}
        return {"do": "rename", "block": name, "name": new}, [name]
    entry = model.blocks[name]
    if do == "enable":
        entry.update(enabled="false") if (is_on := "enabled" not in entry) else entry.pop("enabled")
        return {"do": "enable", "block": name, "on": not is_on}, [name]
    key = rng.choice([*sorted(entry.keys() - {"type", "like", "parameters_of", "enabled"}), "gain", "p"])
    value = "" if do == "unset" else rng.choice(list(VALUES))
    entry.update({key: copy.deepcopy(VALUES[value])}) if value else entry.pop(key, None)
    return {"do": "set", "keys": ["blocks", name, key], "value": value}, [name]


def renamed(value, old, new):
    if isinstance(value, list):
        return [renamed(item, old, new) for item in value]
    return new + value[len(old) :] if isinstance(value, str) and value.partition(".")[0] == old else value


def touchable(text, names):
    """The lines of the entries that name one of these blocks, with the lines that open or close their collection."""
    root = yaml.compose(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    lines = text.split("\n")
    allowed = set()
    for key, section in root.value:
        entries = section.value if isinstance(section.value, list) else []
        if len(entries) < 2 or key.value == "loops":
            allowed |= {key.start_mark.line, section.end_mark.line}
        for entry in entries:
            first, last = entry if isinstance(entry, tuple) else (entry, entry)
            span = range(first.start_mark.line, min(last.end_mark.line + 1, len(lines)))
            spelt = json.dumps([each for node in (first, last) for each in scalars(node)], ensure_ascii=False)
            if any(name in spelt for name in names):
                allowed |= set(span)
    return allowed


def scalars(node):
    if isinstance(node.value, str):
        return [node.value]
    return [
        each for item in node.value for part in (item if isinstance(item, tuple) else [item]) for each in scalars(part)
    ]


def samples():
    yield "awkward", AWKWARD, FLOWGRAPHS
    for name in ("basics/ofdm_plc", "turbo/ber", "turbo/comparison", "blanking/ser", "homeplug/paper_link"):
        path = FLOWGRAPHS / f"{name}.yaml"
        yield name, path.read_text("utf-8"), path.parent
    document = yaml.load((FLOWGRAPHS / "turbo/ber.yaml").read_text("utf-8"), yaml.BaseLoader)
    yield "block style", yaml.dump(document, sort_keys=False, width=50), FLOWGRAPHS
    yield "flow style", yaml.dump(document, sort_keys=False, default_flow_style=True), FLOWGRAPHS
    yield "json", json.dumps(document, indent=2), FLOWGRAPHS


@pytest.mark.parametrize(("name", "text", "folder"), list(samples()), ids=[sample[0] for sample in samples()])
def test_the_text_means_the_edited_graph_and_other_lines_stay(name, text, folder):
    types = types_in(folder)
    for seed in range(SEEDS):
        rng = random.Random(f"{name} {seed}")
        end = rng.choice(["\n", "\r\n"])
        original = decoded(raw := text.replace("\n", end).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        now, model = original.text, Model(text, types)
        for _ in range(20):
            edit, names = random_edit(model, Outline(now, types), rng)
            before, now = now, edited(now, types, edit)
            saved = original.encoded(now)
            assert Model(decoded(saved).text, types).state() == model.state(), (edit, before, now)
            assert set(decoded(saved).ends) == {end}
            old, new = ([line.rstrip(",") for line in each.split("\n")] for each in (before, now))
            assert [line for line in old if line.startswith("#")] == [line for line in new if line.startswith("#")]
            if name != "flow style":  # whose lines each hold many entries
                changes = difflib.SequenceMatcher(None, old, new, False).get_opcodes()
                changed = {old[index] for kind, a, b, _, _ in changes if kind != "equal" for index in range(a, b)}
                assert changed <= {old[index] for index in touchable(before, names) if index < len(old)}, (edit, now)
        assert original.encoded(original.text) == raw
