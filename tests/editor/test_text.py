"""Each edit, with the very text that it must give."""

import textwrap

import pytest

import plcflow
from plcflow import InputError
from plcflow.editor.catalog import installed
from plcflow.editor.text.edits import edited
from plcflow.editor.text.encoding import decoded
from plcflow.editor.text.tree import tree_of

ANCHORS = """\
blocks:
  a: &noise {type: Awgn, snr_db: &level 3}  # shared
  b: *noise
  c: {<<: *noise, tail: pad}
  d: {type: Awgn, snr_db: *level}
"""


def after(text, *edits):
    for edit in edits:
        text = edited(text, installed().get, edit)
    return text


def setting(*keys, to):
    return {"do": "set", "keys": keys, "value": to}


def changed_lines(before, now):
    return [line for line in now.split("\n") if line not in before.split("\n")]


@pytest.mark.parametrize(
    "raw",
    [
        b"",
        b"a: 1",
        b"\xef\xbb\xbfa: 1\r\nb: 2\r\n",
        b"a: 1\rb: 2\r",
        b"a: 1\r\r\nb: 2\r\r\n\x1a",
        b"a: 1\r\nb: 2\nc: 3\r\n",
        "a: é €\n".encode("cp1252"),
        *("\ufeffa: é 😀\r\n".encode(each) for each in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
        "name: unmarked\n".encode("utf-16-le"),
    ],
)
def test_a_file_reads_as_the_engine_reads_it_and_saves_as_it_came(raw, write):
    original = decoded(raw)
    assert original.text == plcflow.read_text(write("g.yaml", raw))
    assert original.encoded(original.text) == raw


def test_untouched_lines_keep_their_own_ends_and_new_ones_take_the_usual():
    assert decoded(b"a\r\nb\nc\r\nd").encoded("new\na\nb\nc\nd\ne") == b"new\r\na\r\nb\nc\r\nd\r\ne"


def test_text_that_the_old_encoding_cannot_hold_is_saved_as_utf8():
    assert decoded("a: é\r\n".encode("cp1252")).encoded("a: é Ω\n") == "a: é Ω\r\n".encode()


def test_a_link_is_built_from_nothing():
    text = after(
        "# mine",
        {"do": "add", "type": "RandomBits"},
        {"do": "add", "type": "Mapper", "after": "random_bits"},
        {"do": "add", "type": "Awgn", "after": "mapper"},
        {"do": "rename", "block": "random_bits", "name": "source"},
        {"do": "expose", "block": "awgn", "field": "ebn0_db", "value": "3"},
        setting("stop", "max_frames", to="1e3"),
        setting("sweep", "ebn0_db", to="{from: 0, to: 4}"),
    )
    assert text == textwrap.dedent("""\
        # mine
        params:
          ebn0_db: 3
        blocks:
          source: {type: RandomBits}
          mapper: {type: Mapper}
          awgn: {type: Awgn, ebn0_db: $ebn0_db}
        connections:
          - source -> mapper -> awgn
        sweep:
          ebn0_db: {from: 0, to: 4}
        stop: {max_frames: 1e3}
        """)


def test_an_inserted_block_lines_up_and_deleting_it_restores_the_text(link):
    text = after(link, {"do": "add", "type": "Blanker", "edge": "channel.out -> demapper.in"})
    assert changed_lines(link, text) == [
        "  blanker:  {type: Blanker}",
        "  - source -> mapper -> channel -> blanker -> demapper -> slicer -> errors",
    ]
    assert text.index("channel:") < text.index("blanker:") < text.index("demapper:")
    assert after(text, {"do": "delete", "block": "blanker"}) == link


def test_a_block_moves_to_another_edge(link):
    text = after(link, {"do": "move", "block": "channel", "edge": "demapper.out -> slicer.in"})
    assert changed_lines(link, text) == ["  - source -> mapper -> demapper -> channel -> slicer -> errors"]


def test_a_comment_keeps_its_column():
    text = "params:\n  a: 1        # one\n  b: [1, 2]   # two\n"
    assert after(text, setting("params", "a", to="12.5")) == "params:\n  a: 12.5     # one\n  b: [1, 2]   # two\n"


def test_a_list_on_many_lines_changes_item_by_item():
    text = "params:\n  taps:\n  - 1   # first\n  - 0.50  # second\n  - 3\n"
    assert (
        after(text, setting("params", "taps", to="[2, 0.50]"))
        == "params:\n  taps:\n  - 2   # first\n  - 0.50  # second\n"
    )


def test_an_edge_that_closes_a_cycle_becomes_a_loop(flowgraphs):
    text = (flowgraphs / "turbo/ber.yaml").read_text("utf-8")
    opened = after(text, {"do": "disconnect", "edge": "reinterleaver.out -> equalizer.prior"})
    assert "loops:" not in opened
    closed = after(opened, {"do": "connect", "source": ["reinterleaver", "out"], "target": ["equalizer", "prior"]})
    assert changed_lines(text, closed) == ["  - {feedback: reinterleaver -> equalizer.prior, iterations: 10}"]


def test_renaming_reaches_all_that_names_the_block_and_nothing_else():
    text = """\
params: {rx: 1}
blocks:
  rx: {type: Awgn, snr_db: $rx}  # rx
  rx2: {type: Awgn, like: rx}
connections: [rx -> rx2]
loops: [{feedback: [rx2 -> rx.in], until: rx.done}]
outputs: {rx: rx}
sweep: {rx.snr_db: [1], rx: [2]}
find: {param: rx, metric: rx.ber}
plots: [{x: rx, y: [rx.ber, rx2.ber], title: rx.ber, curves: [{y: rx.fer, where: {rx.snr_db: 1}}]}]
"""
    assert after(text, {"do": "rename", "block": "rx", "name": "z"}) == textwrap.dedent("""\
        params: {rx: 1}
        blocks:
          z: {type: Awgn, snr_db: $rx}  # rx
          rx2: {type: Awgn, like: z}
        connections: [z -> rx2]
        loops: [{feedback: [rx2 -> z.in], until: z.done}]
        outputs: {rx: z}
        sweep: {z.snr_db: [1], rx: [2]}
        find: {param: rx, metric: z.ber}
        plots: [{x: rx, y: [z.ber, rx2.ber], title: rx.ber, curves: [{y: z.fer, where: {z.snr_db: 1}}]}]
        """)


def test_a_subgraphs_own_ports_are_edges_too():
    text = "blocks:\n  a: {type: Awgn}\ninputs: {in: a}\noutputs: {out: a}\n"
    text = after(
        text,
        {"do": "add", "type": "Blanker", "edge": "inputs.in.out -> a.in"},
        {"do": "add", "type": "Clipper", "edge": "a.out -> outputs.out.in"},
    )
    assert text.endswith("connections:\n  - blanker -> a -> clipper\ninputs: {in: blanker}\noutputs: {out: clipper}\n")
    text = after(text, {"do": "delete", "block": "blanker"}, {"do": "delete", "block": "clipper"})
    assert tree_of(text).value == {
        "blocks": {"a": {"type": "Awgn"}}, "connections": None, "inputs": {"in": "a"}, "outputs": {"out": "a"},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("edit", "lines"),
    [
        (setting("blocks", "a", "snr_db", to="4"), ["  a: &noise {type: Awgn, snr_db: &level 4}  # shared"]),
        (setting("blocks", "b", "snr_db", to="4"), ["  b: {<<: *noise, snr_db: 4}"]),
        (setting("blocks", "c", "snr_db", to="4"), ["  c: {<<: *noise, tail: pad, snr_db: 4}"]),
        (setting("blocks", "d", "snr_db", to="4"), ["  d: {type: Awgn, snr_db: 4}"]),
        (setting("blocks", "b", "snr_db", to=""), ["  b: {type: Awgn}"]),
        (setting("blocks", "c", "snr_db", to=""), ["  c: {tail: pad, type: Awgn}"]),
        (
            {"do": "delete", "block": "a"},
            ["  b: &noise {type: Awgn, snr_db: 3}", "  d: {type: Awgn, snr_db: &level 3}"],
        ),
        (
            {"do": "enable", "block": "a", "on": False},
            [
                "  a: &noise {type: Awgn, snr_db: &level 3, enabled: false}  # shared",
                "  b: {<<: *noise, enabled: true}",
                "  c: {<<: *noise, tail: pad, enabled: true}",
            ],
        ),
    ],
)
def test_anchors_stay_and_a_change_at_an_alias_is_its_own(edit, lines):
    assert changed_lines(ANCHORS, after(ANCHORS, edit)) == lines


@pytest.mark.parametrize(
    "value",
    ["0171", "'171'", "1e-3", "$a[1]", "'a' if $b else 'c'", "[a, 'b, c']", "{field: n}", "x #y", "- 1", "a: b"],
)
@pytest.mark.parametrize("text", ["params: {}\n", "params:\n  p:\n", "params: {p, q: 1}", "params: {p: , q: 1}", "{}"])
def test_a_form_shows_what_was_typed_in_it(text, value):
    tree = tree_of(after(text, setting("params", "p", to=value)))
    assert tree.shown(tree.at("params", "p")) == value


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"do": "rename", "block": "mapper", "name": "source"}, "already a block named source"),
        ({"do": "rename", "block": "mapper", "name": "a.b"}, "no dot"),
        ({"do": "delete", "block": "gone"}, "no block named gone"),
        ({"do": "add", "type": "RandomBits", "edge": "mapper.out -> channel.in"}, "has no inputs"),
        (setting("params", "2x", to="1"), "starts with no digit"),
        (setting("params", "x", to="[1, 2"), "not valid YAML"),
        (setting("params", "x", to="[0,5, 1]"), "ambiguous"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why(link, edit, message):
    with pytest.raises(InputError, match=message):
        after(link, edit)
