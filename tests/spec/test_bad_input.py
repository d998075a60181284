"""Each fault exits 2 with its file, line and cause, before anything runs."""

import re
from pathlib import Path

import pytest

FAULTS = [
    ("type: Mapper", "type: Maper", 6, "no block type named Maper.*Did you mean Mapper"),
    ("frame_bits", "frame_bit", 5, "no parameter named frame_bit.*Did you mean frame_bits"),
    ("errors.reference", "errors.referense", 13, "no input named referense.*Did you mean reference"),
    ("-> slicer ->", "-> sliser ->", 12, "no block named sliser.*Did you mean slicer"),
    ("like: mapper", "like: maper", 8, "no block named maper"),
    ("like: mapper", "like: demapper", 8, "like each other"),
    ("$ebn0_db", "$ebno_db", 7, "not a parameter.*Did you mean ebn0_db"),
    ("$ebn0_db", "$ebn0_db / 0", 7, "division by zero"),
    ("$ebn0_db", "$ebn0_db.real", 7, "not an expression"),
    ("$ebn0_db", "'$ebn0_db + __import__(\"os\")'", 7, "not an expression"),
    ("ebn0_db: $ebn0_db", "ebn0_db: 1, snr_db: 2", 7, "exactly one of"),
    ("ebn0_db: $ebn0_db", "ebn0_db: 3 MHz", 7, "in dB, not in Hz"),
    ("ebn0_db: $ebn0_db", "ebn0_db: 3,5", 7, r"Write 3\.5"),
    ("ebn0_db: $ebn0_db", "ebn0_db: .nan", 7, "ebn0_db"),
    ("ebn0_db: 3", "ebn0_db: 3,5", 3, r"Write 3\.5"),
    ("ebn0_db: 3", "ebn0_db: 0:2:10", 3, "from: 0, to: 10, step: 2"),
    ("  ebn0_db: 3", "\tebn0_db: 3", 3, "tab.*spaces"),
    ("ebn0_db: 3", "ebn0_db: $ebn0_db + 1", 3, "define each other"),
    ("ebn0_db: 3", "ebn0_db: !!python/object/apply:print [1]", 3, "tag"),
    ("ebn0_db: 3", "ebn0_db: 1,2,3", 3, r"Write a list as \[1, 2, 3\]"),
    ("$ebn0_db", "ebn0_db", 7, r"write \$ebn0_db"),
    ("bpsk", "bspk", 6, "Did you mean bpsk"),
    ("frame_bits: 100", "frame_bits: 0", 5, "frame_bits is 0"),
    ("frame_bits: 100", "frame_bits: 2.5", 5, "frame_bits is 2.5"),
    ("frame_bits: 100", "frame_bits: true", 5, "not true or false"),
    ("frame_bits: 100", "frame_bits: 1e15", 5, "frame_bits"),
    ("frame_bits: 100", "frame_bits:100", 5, "space after its colon"),
    ("frame_bits: 100}", "frame_bits: 100", 5, "not valid YAML"),
    (" -> slicer", "", 9, r"slicer\.in is not connected"),
    ("HardDecision", "PackBits", 12, "demapper.out carries LLRs, but slicer.in takes bits"),
    ("  - source -> errors.reference\n", "", 10, r"errors\.reference is not connected"),
    ("source -> errors.reference", "source -> errors", 13, "already fed.*Did you mean errors.reference"),
    ("source -> errors.reference", "source => errors.reference", 13, "Write `a -> b`"),
    ("source -> mapper ->", "slicer -> mapper ->", 12, "cycle .* is not declared.*loops"),
    ("  slicer: ", "  mapper: ", 9, "mapper is a duplicate of that at graph.yaml:6"),
    ("type: Mapper", "type: missing.py:Mapper", 6, "there is no file .*missing.py"),
    ("type: Mapper, modulation: bpsk", "type: missing.yaml", 6, "there is no file .*missing.yaml"),
    ("type: Mapper", "type: no_such.module:Mapper", 6, "cannot import no_such.module"),
    ("RandomBits, frame_bits: 100", "FileSource, path: missing.bin", 5, "there is no file .*missing.bin"),
    (
        "connections:",
        "  out: {type: FileSink, path: graph.yaml, format: f32}\nconnections:\n  - mapper -> out",
        11,
        "overwrite",
    ),
    ("name: Uncoded", "```yaml", 1, "Markdown fence"),
    ("stop:", "stpo:", 14, "no key named stpo.*Did you mean stop"),
    ("max_frames: 50", "max_frame: 50", 14, "Did you mean max_frames"),
    ("max_frames: 50", "max_frames: -1", 14, "max_frames is -1"),
    ("stop: {max_frames: 50}", "sweep: {ebn0: [1, 2]}", 14, "Did you mean ebn0_db"),
    ("stop: {max_frames: 50}", "sweep: {ebn0_db: 0:2:10}", 14, "from: 0, to: 10, step: 2"),
    ("stop: {max_frames: 50}", "sweep: {ebn0_db: [0,5, 1, 1,5]}", 14, r"Write \[0.5, 1, 1.5\]"),
    ("stop: {max_frames: 50}", "sweep: {ebn0_db: [1, 1.0]}", 14, "twice"),
    ("stop: {max_frames: 50}", "sweep: {ebn0_db: {from: 0, to: 5, step: -1}}", 14, "never lead"),
    ("stop: {max_frames: 50}", "sweep: {ebn0_db: [1, two]}", 7, "At the point ebn0_db = two"),
    ("stop: {max_frames: 50}", "plots: [{y: erors.ber}]", 14, "Did you mean errors"),
    ("stop: {max_frames: 50}", "plots: [{y: errors.ber, name: ../up}]", 14, "name"),
    ("name: Uncoded", "version: 2", 1, "later plcflow"),
    ("name: Uncoded", "seed: -1", 1, "seed"),
]


@pytest.mark.parametrize(("old", "new", "line", "cause"), FAULTS, ids=[fault[1] or "removed" for fault in FAULTS])
def test_a_fault_is_placed_and_explained(cli, write, link, old, new, line, cause):
    assert old in link
    ran = cli("run", write("graph.yaml", link.replace(old, new, 1)))
    assert (ran.code, ran.out) == (2, "")
    assert re.match(rf"graph\.yaml:{line}: .*{cause}", ran.err, re.DOTALL), ran.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("contents", "cause"),
    [(b"", "is empty"), (b"- 1", "not a flowgraph"), (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "not a text file")],
)
def test_a_file_that_is_no_flowgraph_is_refused(cli, write, contents, cause):
    ran = cli("run", write("graph.yaml", contents))
    assert ran.code == 2
    assert re.match(rf"graph\.yaml:1: .*{cause}", ran.err)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "ebn0=3"], "--set ebn0=3: .*Did you mean ebn0_db"),
        (["--set", "ebn0_db"], "not KEY=VALUE"),
        (["--set", "mapper.modulatoin=qpsk"], "Did you mean modulation"),
        (["--set", "ebn0_db=0:2:10"], "from: 0, to: 10, step: 2"),
        (["--set", "ebn0_db=[1"], "not valid YAML"),
        (["--set", "stop=5"], "stop"),
        (["--workers", "0"], "workers"),
        (["--buffer-size", "-4"], "buffer size"),
    ],
)
def test_a_fault_in_a_flag_is_explained(cli, write, link, arguments, cause):
    ran = cli("run", write("graph.yaml", link), *arguments)
    assert ran.code == 2
    assert re.search(cause, ran.err, re.DOTALL), ran.err


def bomb():
    levels = [f"  a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]" for level in range(1, 12)]
    return "\n".join(["  a0: &a0 [x]", *levels])


def doubling_parameters():
    return "\n".join(["  a0: [1]", *(f"  a{level}: [$a{level - 1}, $a{level - 1}]" for level in range(1, 30))])


@pytest.mark.parametrize(
    "parameters",
    [
        bomb(),
        doubling_parameters(),
        "  deep: " + "[" * 100_000 + "]" * 100_000,
        "  long: $ebn0_db" + " + 1" * 1000,
        "#" * (2 << 20),
        "sweep: {ebn0_db: {from: 0, to: 1, step: 1e-12}}",
        "sweep: {ebn0_db: {from: 0, to: 1, step: 1e-320}}",
        "  b: 0\nsweep: {ebn0_db: {from: 0, to: 999}, b: {from: 0, to: 999}}",
    ],
    ids=["aliases", "parameters", "nesting", "expression", "file", "range", "tiny step", "grid"],
)
def test_input_past_a_limit_is_refused(cli, write, link, parameters):
    ran = cli("check", write("graph.yaml", link.replace("blocks:", f"{parameters}\nblocks:")))
    assert ran.code == 2
    assert re.match(r"graph\.yaml.*limit", ran.err)


def test_a_power_cannot_take_for_ever(cli, write, link):
    ran = cli("check", write("graph.yaml", link.replace("$ebn0_db", "$ebn0_db + 9**9**9**9")))
    assert (ran.code, "cannot work out" in ran.err) == (2, True)


@pytest.mark.parametrize("copies", [1, 10])
def test_a_subgraph_that_includes_itself_is_refused(cli, write, copies):
    blocks = "".join(f"  b{index}: {{type: graph.yaml}}\n" for index in range(copies))
    ran = cli("check", write("graph.yaml", f"blocks:\n{blocks}"))
    assert (ran.code, "limit" in ran.err) == (2, True)
