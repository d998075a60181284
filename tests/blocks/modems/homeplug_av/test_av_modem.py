import csv
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import plcflow
from plcflow.blocks import ClockOffset, HomePlugAvFramer, HomePlugAvModulator, MeasuredChannel
from plcflow.blocks.modems.homeplug_av import control
from plcflow.blocks.modems.homeplug_av.profile import interleaving
from plcflow.blocks.modems.homeplug_av.tables import BINS, CARRIER_TURNS
from plcflow.blocks.modems.homeplug_av.waveform import waveform_at
from plcflow.testing import described, run_block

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


def noisy(line, snr_db):
    """Against the transmitter's own level."""
    return line + 0.43 * 10 ** (-snr_db / 20) * np.random.default_rng(1).standard_normal(len(line), np.float32)


def sniffed(line, folder, **settings):
    """The blocks, the rows of the list of frames, the detector's counts and the warnings."""
    path = folder / ("line.cf32" if np.iscomplexobj(line) else "line.f32")
    line.astype(np.complex64 if np.iscomplexobj(line) else np.float32).tofile(path)
    metrics, warnings = run("sniff", input=path, output=folder / "blocks.bin", **settings)
    rows = list(csv.DictReader((folder / "blocks.bin.csv").read_text().splitlines()))
    return (folder / "blocks.bin").read_bytes(), rows, metrics["receiver.detector"], warnings


@pytest.fixture(scope="module")
def mini(tmp_path_factory):
    """A frame of two blocks in Mini-ROBO at 75 MS/s, and those blocks."""
    path = tmp_path_factory.mktemp("mini") / "data.bin"
    path.write_bytes(bytes(range(200)))
    sent = tapped(input=str(path), mode="Mini-ROBO")
    return sent["modulator"].data, sent["framer"].data.tobytes()


def bare(header):
    """A preamble and a frame control, and a gap."""
    frame = waveform_at(75e6).frame(control.points_of(header) * CARRIER_TURNS, np.empty((0, 917)), 0)
    return np.pad(frame, (0, 2000))


@pytest.mark.parametrize(("name", "snr_db"), [*zip(REFERENCES, (5, 10, 5, 25, 45, 25), strict=True)])
def test_a_reference_frame_decodes_after_each_measured_line(name, snr_db, data_dir, tmp_path):
    path, (_, tone_map) = data_dir / "homeplug_av" / name, REFERENCES[name]
    frame, spectrum, pieces = np.fromfile(f"{path}.f32", np.float32), np.zeros(4096), []
    spectrum[BINS] = spectrum[-BINS] = 1
    for line, ppm in zip(sorted((data_dir / "touchstone").glob("*.S2P")), (50, -50, 50, -50), strict=True):
        sent = described(np.pad(frame, 1000), sample_rate=100e6, spectrum=spectrum)
        heard = run_block([MeasuredChannel(path=line), ClockOffset(ppm=ppm)], sent)
        pieces.append(noisy(heard * 0.43 / heard.std(), snr_db))
    told = {"tone_map": tone_map_file(tmp_path, *tone_map, "guard: 7.56 us")} if tone_map else {}
    blocks, rows, _, warnings = sniffed(np.concatenate(pieces), tmp_path, sample_rate=100e6, **told)
    assert (blocks, warnings) == (4 * path.with_suffix(".payload.bin").read_bytes(), "")
    assert [float(row["clock_ppm"]) for row in rows] == pytest.approx([50, -50, 50, -50], abs=5)


@pytest.mark.parametrize(
    ("settings", "snr_db"),
    [
        ({"mode": "std_robo", "sample_rate": 100e6}, -5),
        ({"mode": "hs_robo", "guard": "47.12 us", "soundings": 1}, 0),
        ({"mode": "mini_robo", "transmitter.framer.crc_order": "msb"}, -5),
        ({"tone_map": True}, 28),
    ],
)
def test_a_file_comes_back_with_a_clock_offset(settings, snr_db, tmp_path):
    data, told = np.random.default_rng(2).bytes(3000) + bytes(9), {}
    if "tone_map" in settings:
        settings = told = {"tone_map": tone_map_file(tmp_path, ([0, 1, 2, 3, 4, 6, 8, 10] * 115)[:917], "16/21")}
    (tmp_path / "data.bin").write_bytes(data)
    run("transmit", input=tmp_path / "data.bin", output=tmp_path / "line.f32", **settings)
    line = run_block(ClockOffset(ppm=-100), -8 * np.fromfile(tmp_path / "line.f32", np.float32))
    (1e-6 * noisy(line, snr_db)).tofile(tmp_path / "line.f32")
    paths = {"input": tmp_path / "line.f32", "output": tmp_path / "copy.bin"}
    _, warnings = run("receive", **paths, sample_rate=settings.get("sample_rate"), **told)
    assert ((tmp_path / "copy.bin").read_bytes(), warnings) == (data, "")


def test_the_list_has_each_frames_time_stations_and_snr(mini, tmp_path):
    answer = bare(control.packed("acknowledgement", "msb", destination=7, network=3))
    blocks, [data, other], *_ = sniffed(noisy(np.concatenate([np.zeros(750), mini[0], answer]), 10), tmp_path)
    assert blocks == mini[1]
    assert zlib.crc32(blocks[:132]).to_bytes(4, "little") == blocks[132:136]
    wanted = {"time": "1e-05", "type": "data", "source": "1", "destination": "2", "mode": "mini_robo", "blocks": "2"}
    assert wanted.items() <= data.items()
    assert {"type": "acknowledgement", "source": "", "destination": "7", "network": "3"}.items() <= other.items()
    on_a_carrier = (10 ** (2.2 / 20) / 64) ** 2 * 3072 / 4 / (0.43**2 / 10)
    assert float(data["snr_db"]) == pytest.approx(10 * np.log10(on_a_carrier), abs=0.4)


@pytest.mark.parametrize(("rate", "centre"), [(62.5e6, None), (250e6, None), (30e6, 15e6), (50e6, 10e6), (100e6, 40e6)])
def test_recordings_at_other_rates_and_from_a_software_radio(rate, centre, mini, tmp_path):
    line = np.pad(mini[0], (1000, -(len(mini[0]) + 1000) % 3000 + 3000))
    count = round(len(line) * rate / 75e6)
    if centre:  # the tuning is 1 kHz off, and the mirror image stays in
        fast = scipy.signal.resample(line, 4 * len(line))
        line = fast * np.exp(1.5j - 2j * np.pi * (centre + 1e3) / 300e6 * np.arange(len(fast)))
    line = noisy(scipy.signal.resample(line, count), 10)
    assert sniffed(line, tmp_path, sample_rate=rate, centre_frequency=centre)[::3] == (mini[1], "")


def test_a_recording_that_cannot_hold_the_signal_is_refused(mini, tmp_path):
    with pytest.raises(plcflow.InputError, match=r"holds 0 to 1e\+06 Hz"):
        sniffed(mini[0], tmp_path, sample_rate=2e6)
    with pytest.raises(plcflow.RunError, match="no centre frequency"):
        sniffed(1j * mini[0], tmp_path)


@pytest.mark.parametrize("line", [noisy(np.zeros(1 << 21), 0), np.zeros(50_000), np.ones(3)])
def test_noise_gives_no_frame_and_a_warning(line, tmp_path):
    blocks, rows, _, warnings = sniffed(line, tmp_path)
    assert (blocks, rows) == (b"", [])
    assert "no frame was found" in warnings


def test_faulty_frames_are_reported_and_the_others_kept(mini, tmp_path):
    frame, sent = mini
    headers = [
        control.packed("data", "lsb", tone_map=9, symbols=3, length=500),
        control.packed("data", "lsb", tone_map=0, symbols=3, length=0),
        control.packed("data", "lsb", tone_map=2, symbols=3, length=341),  # Mini-ROBO with long blocks
        bytes([7] + [0] * 12) + control.crc(bytes([7] + [0] * 12), "lsb"),
        bytes(16),  # its CRC fails
        control.packed("data", "lsb", tone_map=1, symbols=3, length=4000),  # its payload would cover all the rest
    ]
    pieces = [*map(bare, headers), frame, frame[:12_000], frame, frame[:-10_000]]
    blocks, rows, counts, warnings = sniffed(noisy(np.concatenate(pieces), 20), tmp_path)
    assert blocks == 2 * sent + sent[:136]
    statuses = ["unknown tone map", *3 * ["nonsense"], "cut short", "ok", "ok", "ok", "cut short"]
    assert [row["status"] for row in rows] == statuses
    assert [row["good_blocks"] for row in rows[5:]] == ["2", "0", "2", "1"]
    assert [counts[name] for name in ("unknown_tone_maps", "nonsense_headers", "unread_headers")] == [1, 3, 1]
    for text in ("Give tone_map", "cannot be", "ends inside a frame", "failed their CRC", "no valid frame control"):
        assert text in warnings


def test_a_strong_tone_and_a_burst_cost_no_block(mini, tmp_path):
    line = noisy(mini[0], 0) + 4 * np.sin(0.7 * np.arange(len(mini[0])))  # 16 dB over the signal
    line[20_000:25_000] += noisy(np.zeros(5000), -30)
    assert sniffed(line, tmp_path)[0] == mini[1]


def test_mini_robo_is_near_a_receiver_that_is_told_everything():
    """That one loses 1% of its blocks at -7.8 dB; see tests/benchmarks/homeplug_av.py."""
    metrics, _ = run("block_errors", mode="mini_robo", snr_db=-7.2, stop={"max_frames": 100})
    assert metrics["errors"]["frame_errors"] <= 1


def test_the_tone_map_from_sounding_loses_no_block_and_a_bolder_one_does(tmp_path):
    common, rates = {"channel_file": FLOWGRAPHS.parent / "basics" / "synthetic.s2p", "snr_db": 12}, []
    for margin_db in (1, -2):
        common["tone_map"] = tmp_path / f"{margin_db}.yaml"
        run("throughput", **common, margin_db=margin_db, stop={"max_frames": 1})
        rates.append(run("block_errors", **common, mode=None, blocks=None, stop={"max_frames": 40})[0]["errors"]["fer"])
    assert rates[0] == 0
    assert rates[1] > 0.5


def test_the_blanker_saves_a_frame_from_impulses(mini, tmp_path):
    line = noisy(mini[0], -4)
    line[::97] += 25 * np.random.default_rng(3).standard_normal(len(line[::97]))
    assert [sniffed(line, tmp_path, blanker=blanker)[0] for blanker in (False, True)] == [b"", mini[1]]
