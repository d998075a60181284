"""The figures of docs/systems/homeplug-av.md. Name the parts to run: python tests/benchmarks/homeplug_av.py ideal speed

The parts are reference, ideal, noise, tone_maps, impulses, speed and memory. Some need PLCFLOW_TEST_DATA.
"""

import functools
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import plcflow
from plcflow.blocks import Awgn, ClockOffset, HomePlugAvDetector, HomePlugAvTurboDecoder, MeasuredChannel
from plcflow.blocks import HomePlugAvTurboEncoder as Encoder
from plcflow.blocks.modems.homeplug_av.profile import ROBO, interleaving, layout_of
from plcflow.blocks.modems.homeplug_av.tables import BINS, SPACING
from plcflow.blocks.modems.homeplug_av.waveform import AMPLITUDE, waveform_at
from plcflow.testing import described, run_block

FLOWGRAPHS = Path(__file__).parents[2] / "flowgraphs" / "homeplug_av"
DATA = Path(os.environ.get("PLCFLOW_TEST_DATA", "."))
LINES = [DATA / "touchstone" / f"{name}.S2P" for name in ("CABLE1", "CASE12", "CASE15", "CASE19")]
#: Each reference frame's tone map, and the SNR in dB from 0 to 50 MHz at which it is tried.
REFERENCES = {
    "std_robo": (None, 5),
    "hs_robo": (None, 10),
    "mini_robo": (None, 5),
    "qam8_r1621": ((3, "16/21"), 25),
    "qam16_r12": ((4, "1/2"), 25),
    "qam1024_r1621": ((10, "16/21"), 45),
}


def run(name, **settings):
    settings = {key: str(value) if isinstance(value, Path) else value for key, value in settings.items()}
    return plcflow.load(FLOWGRAPHS / f"{name}.yaml", settings).run(workers=1).points[0]["metrics"]


def reference(folder, trials=20):
    for name, (tone_map, snr_db) in REFERENCES.items():
        frame = np.pad(np.fromfile(DATA / "homeplug_av" / f"{name}.f32", np.float32), 5001)
        payload = (DATA / "homeplug_av" / f"{name}.payload.bin").read_bytes()
        (folder / "map.yaml").write_text("bits: {}\nrate: {}\nguard: 7.56 us".format(*tone_map or (2, "1/2")))
        counts = []
        for line in LINES:
            sent, spectrum = np.tile(frame, trials // 2), np.zeros(4096)
            spectrum[BINS] = spectrum[-BINS] = 1
            clean = run_block(MeasuredChannel(path=line), described(sent, sample_rate=100e6, spectrum=spectrum))
            variance = clean.var() * len(frame) / (len(frame) - 10002) * 10 ** (-snr_db / 10)
            halves = [run_block(ClockOffset(ppm=ppm), clean) for ppm in (50, -50)]
            run_block(Awgn(variance=variance), np.concatenate(halves)).tofile(folder / "line.f32")
            output = folder / "blocks.bin"
            run("sniff", input=folder / "line.f32", sample_rate=100e6, tone_map=folder / "map.yaml", output=output)
            counts.append(output.read_bytes().count(payload))
        print(f"{name} at {snr_db} dB: {counts} of {trials} frames through each line", flush=True)


def line_gains(line):
    """The power gain on each carrier, with a mean of 1."""
    if line is None:
        return np.ones(len(BINS))
    import skrf

    network = skrf.Network(str(line))
    gains = np.interp(BINS * SPACING, network.f, np.abs(network.s[:, 1, 0]) ** 2)
    return gains / gains.mean()


def ideal_rate(mode, gains, snr_db, count=2000):
    """The block error rate when each carrier's gain and noise, the timing and the frame control are given."""
    layout, rng = layout_of(mode, mode.block_bytes, mode.guard), np.random.default_rng(1)
    variance = waveform_at(75e6).power(layout.symbols(1), layout.guard) * 10 ** (-snr_db / 10)
    on_bits = np.resize(np.repeat(gains[layout.bits > 0], 2), layout.sent_bits) * AMPLITUDE**2 * 3072 / 4 / variance
    snr = np.bincount(interleaving(mode.block_bytes, "1/2")[layout.copying], on_bits).astype(np.float32)
    bits = rng.integers(0, 2, (count, 8 * mode.block_bytes), np.uint8)
    signs = 1 - 2 * run_block(Encoder(block_bytes=mode.block_bytes), bits).astype(np.float32)
    llrs = 2 * snr * signs + 2 * np.sqrt(snr) * rng.standard_normal(signs.shape, np.float32)
    return (run_block(HomePlugAvTurboDecoder(block_bytes=mode.block_bytes), llrs)[0] != bits).any(axis=1).mean()


def crossing(rate_at, snr_db, step, target=0.01):
    """The SNR at which the rate falls to the target, searched upwards."""
    before, after = 1.0, rate_at(snr_db)
    while after > target:
        snr_db += step
        before, after = after, rate_at(snr_db)
    return snr_db - step * np.log(max(after, 5e-4) / target) / np.log(max(after, 5e-4) / before)


def ideal(folder):
    for line in (None, LINES[1]):
        for mode in ROBO:
            gains = line_gains(line)
            rough = crossing(lambda snr: ideal_rate(mode, gains, snr, 64), -9, 0.5, 0.3)  # noqa: B023
            best = crossing(lambda snr: ideal_rate(mode, gains, snr), rough, 0.15)  # noqa: B023
            settings = {"mode": mode.name, "channel_file": line, "stop": {"frame_errors": 40, "max_frames": 1500}}
            ours = crossing(lambda snr: run("block_errors", snr_db=snr, **settings)["errors"]["fer"], best, 0.25)  # noqa: B023
            name = line.stem if line else "flat"
            print(f"{mode.name}, {name}: {ours:.2f} dB, ideal {best:.2f}, loss {ours - best:.2f}", flush=True)


class Hiss(plcflow.Block):
    """A minute of white noise at 75 MS/s."""

    outputs = {"out": plcflow.Samples}

    def configure(self):
        return plcflow.Stream(plcflow.Samples, np.float32, sample_rate=75e6)

    def work(self, count):
        stream = plcflow.simd.GaussianStream(self.rng)
        for _ in range(4500):
            yield stream.draw(1_000_000)


def noise(folder):
    graph = folder / "noise.yaml"
    blocks = f"{{source: {{type: '{__file__}:Hiss'}}, detector: {{type: {HomePlugAvDetector.__name__}}}}}"
    graph.write_text(f"blocks: {blocks}\nconnections: [source -> detector]")
    print("60 s of noise:", plcflow.load(graph).run(workers=1).points[0]["metrics"]["detector"])


def tone_maps(folder, count=600):
    for line in LINES:
        for snr_db in (10, 20, 30, 40):
            common = {"channel_file": line, "snr_db": snr_db}
            chosen = run("throughput", **common, tone_map=folder / "map.yaml", stop={"max_frames": 1})["mapper"]
            settings = {"mode": None, "tone_map": folder / "map.yaml", "blocks": None, "seed": 2}
            errors = run("block_errors", **common, **settings, stop={"max_frames": count})["errors"]
            rate = f"{chosen['bit_rate'] / 1e6:.1f} Mbit/s at rate {chosen['code_rate']:.2f}"
            print(f"{line.stem}, {snr_db} dB: {rate}, lost {errors['frame_errors']} of {errors['frames']}", flush=True)


def recorded(folder, mode, blocks, seconds, snr_db):
    """Frames with the least gap between them, after a flat line."""
    size = int(seconds * {"std_robo": 5e5, "hs_robo": 1e6, "mini_robo": 3e5}[mode])
    (folder / "data.bin").write_bytes(np.random.default_rng(1).bytes(size))
    run("transmit", input=folder / "data.bin", output=folder / "line.f32", mode=mode, blocks=blocks)
    clean = np.fromfile(folder / "line.f32", np.float32)
    line = run_block([ClockOffset(ppm=50), Awgn(variance=(0.43 / 8) ** 2 * 10 ** (-snr_db / 10))], clean)
    line.tofile(folder / "line.f32")
    return len(line) / 75e6


def speed(folder):
    for mode in ROBO:
        for blocks, snr_db in ((None, 10), (None, -3 if mode.name == "hs_robo" else -6), (1, 10)):
            seconds, times = recorded(folder, mode.name, blocks, 1.0, snr_db), []
            paths = {"input": f"{folder}/line.f32", "output": f"{folder}/copy"}
            graph = plcflow.load(FLOWGRAPHS / "receive.yaml", paths)
            for _ in range(3):
                start = time.process_time()
                graph.run(workers=1)
                times.append(time.process_time() - start)
            assert (folder / "copy").read_bytes() == (folder / "data.bin").read_bytes()
            print(f"{mode.name}, blocks={blocks}, {snr_db} dB: {seconds / min(times):.2f} times real time", flush=True)


def impulses(folder):
    for mode in ROBO:

        @functools.cache
        def metrics(snr_db, name=mode.name):
            return run("impulses", mode=name, snr_db=snr_db, stop={"frame_errors": 20, "max_frames": 400})

        lowest = -5 if mode.name == "hs_robo" else -7.5
        for counter, first in (("blanked", lowest), ("mmse", lowest), ("plain", lowest + 10)):
            snr_db = crossing(lambda snr: metrics(snr)[counter]["fer"], first, 0.5, 0.1)  # noqa: B023
            print(f"{mode.name}, {counter}: 10% lost at {snr_db:.1f} dB", flush=True)
    bursts = run("impulses", mode="std_robo", impulses="bursts", snr_db=0, stop={"max_frames": 1000})
    print("bursts:", {counter: bursts[counter]["fer"] for counter in ("plain", "blanked", "mmse")})


def memory(folder):
    recorded(folder, "hs_robo", None, 0.02, 10)
    piece = (folder / "line.f32").read_bytes()
    for size in (1 << 27, 1 << 31):
        with (folder / "line.f32").open("wb") as file:
            file.writelines([piece] * (size // len(piece) + 1))
        counts = run("sniff", input=folder / "line.f32", output=folder / "blocks.bin")["receiver.check"]
        print(f"{size >> 20} MiB: {counts}, peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MiB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reference, ideal, noise, tone_maps, impulses, speed, memory)}
    for wanted in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[wanted](Path(scratch))
