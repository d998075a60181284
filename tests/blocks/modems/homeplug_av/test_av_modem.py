from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import plcflow
from plcflow.blocks import HomePlugAvFramer, HomePlugAvModulator
from plcflow.blocks.modems.homeplug_av import control
from plcflow.blocks.modems.homeplug_av.profile import interleaving
from plcflow.blocks.modems.homeplug_av.waveform import waveform_at
from plcflow.testing import run_block

FLOWGRAPHS = Path(__file__).parents[4] / "flowgraphs" / "homeplug_av"
#: The block's bytes, and the bits on a carrier and the rate if it has a tone map.
REFERENCES = {
    "std_robo": (520, None),
    "hs_robo": (520, None),
    "mini_robo": (136, None),
    "qam16_r12": (520, (4, "1/2")),
    "qam1024_r1621": (520, (10, "16/21")),
    "qam8_r1621": (136, (3, "16/21")),
}


def tone_map_file(folder, bits, rate, more=""):
    path = folder / "tone_map.yaml"
    path.write_text(f"bits: {bits}\nrate: {rate}\n{more}")
    return str(path)


def tone_map_of(name, folder):
    return REFERENCES[name][1] and tone_map_file(folder, *REFERENCES[name][1])


def run(name, **settings):
    """The metrics and the warnings of a shipped flowgraph."""
    settings = {key: str(value) if isinstance(value, Path) else value for key, value in settings.items()}
    result = plcflow.load(FLOWGRAPHS / f"{name}.yaml", settings).run(workers=1).to_dict()
    return result["points"][0]["metrics"], " ".join(result["warnings"])


STAGES = ("framer", "scrambler", "encoder", "interleaver", "copier", "modulator")


def tapped(**settings):
    graph = plcflow.load(FLOWGRAPHS / "transmit.yaml", settings)
    found = graph.tap([f"transmitter.{stage}" for stage in STAGES], frames=10_000)
    return dict(zip(STAGES, (packets[0] for packets in found.values()), strict=True))


@pytest.mark.parametrize("name", REFERENCES)
def test_a_reference_frame_is_reproduced_at_every_stage(name, data_dir, tmp_path):
    path, (size, tone_map) = data_dir / "homeplug_av" / name, REFERENCES[name]
    sent = tapped(
        input=f"{path}.payload.bin",
        guard="7.56 us",
        sample_rate="100 MHz",
        **{"tone_map": tone_map_of(name, tmp_path)} if tone_map else {"mode": name},
        **{"transmitter.framer.whole_blocks": True, "transmitter.framer.block_bytes": size},
    )
    header, blocks = sent["framer"].fields["control"], sent["framer"].fields["blocks"]
    ours = {"fc_bits": np.unpackbits(np.frombuffer(header, np.uint8), bitorder="little")}
    ours["fc_interleaved"] = control.points_of(header)[:256].real > 0
    ours["fc_parity"] = ours["fc_interleaved"][np.argsort(interleaving(16, "1/2"))][128:]
    for block in range(blocks):
        rows = [sent[stage].data.reshape(blocks, -1)[block] for stage in STAGES[1:5]]
        rows[1] = rows[1][8 * size :]
        names = ("scrambled", "parity", "interleaved", "robo")[: 3 if tone_map else 4]
        ours |= {f"pb{block}_{stage}": row for stage, row in zip(names, rows, strict=False)}
    lines = path.with_suffix(".stages.txt").read_text().splitlines()
    assert {stage: "".join(map(str, bits.astype(int))) for stage, bits in ours.items()} == dict(map(str.split, lines))
    wanted = np.fromfile(f"{path}.f32", np.float32)
    assert np.abs(sent["modulator"].data - wanted).max() < 1e-5 * wanted.std()


def test_both_rates_sample_the_same_signal():
    slow, fast = (tapped(mode="hs_robo", sample_rate=rate)["modulator"].data for rate in (75e6, 100e6))
    assert np.std(scipy.signal.resample(fast, len(slow)) - slow) < 1e-3 * slow.std()
    assert len(slow) == 3 * (4624 + 5928 + 2 * 4852 + 8 * 4652 + 496) // 4


def test_the_described_power_is_that_of_the_samples():
    graph = plcflow.load(FLOWGRAPHS / "transmit.yaml", {"blocks": 1, "gap": 0})
    [frame] = graph.tap("transmitter.modulator", frames=10_000)
    assert waveform_at(75e6).power(19, 139) == pytest.approx(frame.data.var(), rel=0.005)


def test_the_frame_control_has_both_published_checks():
    assert [control.crc(b"123456789", order).hex() for order in ("lsb", "msb")] == ["c40a5c", "200fa5"]


def test_room_in_the_last_symbol_goes_to_blocks_that_are_not_valid(tmp_path):
    framer = HomePlugAvFramer(tone_map=tone_map_file(tmp_path, 10, "16/21"), block_bytes=136)
    [frame] = run_block(framer, b"plcflow")
    assert (frame.data.reshape(-1, 136)[:, 3] >> 1).tolist() == [1, 0, 0, 0, 0, 0]  # 9170 bits hold 6 of 1428


@pytest.mark.parametrize(
    ("bits", "rate", "more", "message"),
    [
        (5, "1/2", "", "tone_map.yaml:1: .*not 5"),
        ([2, 2], "1/2", "", "each of 917 carriers, not 2"),
        (0, "1/2", "", "no carrier holds"),
        (2, "3/4", "", "tone_map.yaml:2: rate"),
        (2, "1/2", "index: 2", "tone_map.yaml:3: index"),
        (2, "1/2", "guard: 6 us", "5.56 us, 7.56 us or 47.12 us"),
        ([1] + [0] * 916, "1/2", "", "holds 0 blocks"),
    ],
)
def test_a_faulty_tone_map_is_refused(bits, rate, more, message, tmp_path):
    with pytest.raises(plcflow.InputError, match=message):
        run("transmit", tone_map=tone_map_file(tmp_path, bits, rate, more), output=tmp_path / "line.wav")


def test_settings_that_the_standard_lacks_are_refused():
    with pytest.raises(ValueError, match="75 or 100 MHz"):
        HomePlugAvModulator(sample_rate=50e6)
    with pytest.raises(plcflow.InputError, match="holds 5 blocks, not 6"):
        run("transmit", blocks=6)
