"""Random chains of library blocks and users' blocks, held against numpy on the samples of a real batch.

python tests/pilot/chains.py 500
"""

import copy
import re
import sys
from pathlib import Path

import numpy as np

import plcflow
from plcflow.core.scheduler import run_batch

OWN = f"{Path(__file__).with_name('own.py')}:"
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4}
TOLERANCES_DB = {"Eb/N0": 0.1, "gain": 0.2, "noise": 0.2}


class Keep(plcflow.Block):
    inputs = {"in": plcflow.Samples}

    def start(self):
        self.parts = []

    def work(self, x):
        self.parts.append(x.ravel())

    def report(self):
        return {"samples": plcflow.Fixed(np.concatenate(self.parts))}


class Chain:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.seed, self.blocks, self.connections, self.last = seed, {}, [], None
        self.is_ofdm, self.is_real = rng.random() < 0.75, rng.random() < 0.3
        self.modulation, self.ebn0_db = self.pick(list(BITS)), float(rng.uniform(4, 20))
        size = self.pick([64, 256])
        first, carriers = (
            (size // 16, 3 * size // 8) if self.is_real else self.pick([(0, size), (-size // 4, size // 2)])
        )
        has_pilots = rng.random() < 0.2
        self.symbols = 4 * carriers * (3 if has_pilots else 4) // 4
        self.is_real = self.is_real if self.is_ofdm else self.modulation == "bpsk"
        self.ofdm = {"fft_size": size, "prefix": 16, "real": self.is_real, "sample_rate": 1e6, "first_carrier": first}
        self.ofdm["last_carrier"] = first + carriers - 1
        self.power = 1.0  # roughly, to set thresholds by

        self.add("RandomBits", "source", frame_bits=self.symbols * BITS[self.modulation])
        self.add("Mapper", "mapper", modulation=self.modulation)
        if has_pilots:
            self.add(OWN + "AddPilots")
        if self.is_ofdm:
            self.some([self.scale, self.window], 0.3)
            self.add("OfdmModulator", "ofdm", **self.ofdm)
            self.power *= carriers / size
        anywhere = [self.scale, self.turn, self.clip, self.noise, self.quantise, self.agc]
        anywhere += [self.filter, self.filter, self.echo, self.resample] * self.is_ofdm
        self.some([*anywhere, self.interferer], 1.5)
        self.before_noise = self.last
        self.add("Awgn", "noise", ebn0_db=self.ebn0_db)
        if rng.random() < 0.5:
            self.add("BernoulliGaussianNoise", p=self.pick([0.01, 0.03]), sinr_db=float(rng.uniform(-20, -5)))
        self.some([*anywhere, self.blank, self.blank, self.blank], 1.5)
        if self.is_ofdm:
            self.add("OfdmDemodulator", like="ofdm")
            self.is_real = False
            self.some([self.scale, self.turn, self.window], 0.3)
        steps = [OWN + "StripPilots"] * has_pilots + ["OneTapEqualizer"] * (rng.random() < 0.5)
        for step in rng.permutation(steps):
            self.add(str(step))
        self.before_demapper = self.last
        self.add("Demapper", "demapper", like="mapper")
        self.add("HardDecision")
        self.add("ErrorCounter", "errors")
        self.connections.append("source -> errors.reference")

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def some(self, steps, mean):
        for _ in range(min(3, self.rng.poisson(mean))):
            self.pick(steps)()

    def add(self, kind, name=None, **parameters):
        name = name or f"{kind.rpartition(':')[2].lower()}{len(self.blocks)}"
        self.blocks[name] = {"type": kind, **parameters}
        self.connections += [f"{self.last} -> {name}"] * bool(self.last)
        self.last = name
        return name

    def either(self, library, own, **parameters):
        return self.add(self.pick([library, OWN + own]), **parameters)

    def scale(self):
        self.either("Gain", "Scale", gain=(gain := self.pick([-2, 0.1, 0.7, 3])))
        self.power *= gain**2

    def turn(self):
        if not (self.is_real and self.is_ofdm):
            self.add(OWN + "Turn", angle=float(self.rng.uniform(0, 6)))

    def window(self):
        self.add(OWN + "Window")
        self.power *= 1.75

    def filter(self):
        self.either("Fir", "Filter", taps=(taps := [1.0, *self.rng.uniform(-0.6, 0.6, 2).round(2).tolist()]))
        self.power *= float(np.sum(np.square(taps)))

    def echo(self):
        fork = self.last
        self.either("Fir", "Filter", taps=[0, 0, float(self.rng.uniform(-0.7, 0.7))])
        self.connections.append(f"{fork} -> {self.either('Add', 'Combine')}.in2")

    def resample(self):
        self.add("Resampler", sample_rate=self.pick([1.5e6, 2e6]))
        self.add("Resampler", sample_rate=1e6)

    def interferer(self):
        wanted, self.last = self.last, None
        self.add("RandomSymbols", modulation="bpsk", frame_symbols=self.symbols)
        if self.is_ofdm:
            self.add("OfdmModulator", like="ofdm")
        self.add("Gain", gain=0.2 * self.power**0.5)
        self.connections.append(f"{wanted} -> {self.add('Add')}.in2")

    def clip(self):
        threshold = float(self.rng.uniform(1.1, 2.5)) * self.power**0.5
        self.add(self.pick(["Clipper", OWN + "Clip", OWN + "Soften"]), threshold=threshold)

    def blank(self):
        if self.rng.random() < 0.4:
            self.add(self.pick(["Blanker", "Clipper", "AdaptiveHybridPreprocessor", "MmsePreprocessor"]))
        else:
            self.either("Blanker", "Blank", threshold=float(self.rng.uniform(2.5, 4)) * self.power**0.5)

    def noise(self):
        p = self.pick([1, 1, 0.05])
        self.add(OWN + "Noisy", variance=0.03 * self.power / p, p=p)

    def quantise(self):
        self.add(OWN + "Quantise", step=0.3 * self.power**0.5)

    def agc(self):
        if not any(entry["type"] == "Resampler" for entry in self.blocks.values()):  # it needs frames
            self.add(OWN + "Agc")
            self.power = 1.0

    def run(self, taps, frames, redrawn=False):
        """The plan, its warnings, and the samples after these blocks. `redrawn` renames, so reseeds, other noise."""
        graph, blocks = plcflow.Flowgraph(seed=self.seed), copy.deepcopy(self.blocks)

        def named(text):
            return re.sub(r"\b(noisy|randomsymbols)(\d+)", r"\1\2again", text) if redrawn else text

        for name, entry in blocks.items():
            graph.add(named(name), entry.pop("type"), **entry)
        graph.connect(*map(named, self.connections))
        for index, name in enumerate(taps):
            graph.add(f"keep{index}", Keep).connect(f"{named(name)} -> keep{index}")
        plan = graph._study(graph._with(None)).point(0).plan
        outcome = run_batch(plan, 0, frames)
        return plan, outcome.warnings, [outcome.reports[f"keep{i}"]["samples"].value for i in range(len(taps))]

    def errors_db(self, items=1 << 19):
        """How far each figure is from its value on the samples, beyond the chance in that value; and the warnings."""
        frames = items // self.symbols
        taps = [self.before_noise, "noise", "mapper", self.before_demapper]
        plan, warnings, (before, after, x, y) = self.run(taps, frames)
        [again] = self.run([self.before_noise], frames, redrawn=True)[2]  # the signal is what both have in common
        n0 = np.mean(np.abs(after - before) ** 2, dtype=float) * (1 if np.iscomplexobj(after) else 2)
        eb = np.sum((before * again.conj()).real, dtype=float) / (frames * self.symbols * BITS[self.modulation])
        errors = {"Eb/N0": abs(10 * np.log10(eb / n0) - self.ebn0_db)}

        told = plan.blocks["demapper"].input_streams[0]
        is_flat = np.iscomplexobj(y) and not np.iscomplexobj(x)  # BPSK minds only the noise along it
        x, y = x.reshape(frames, -1).astype(complex), y.reshape(frames, -1)
        gains = (y * x.conj()).sum(axis=0) / (np.abs(x) ** 2).sum(axis=0)
        told_gains = np.resize(told.item_gains(), self.symbols) + 1e-30
        rest = y - gains * x
        rest = 2 * (rest * np.exp(-1j * np.angle(told_gains))).real ** 2 if is_flat else np.abs(rest) ** 2
        noise = rest.mean(axis=0)
        shares = {
            "gain": gains / told_gains - 1,
            "noise": noise / np.resize(told.item_noise(), self.symbols) - 1,
        }
        # Each place in a frame is judged alone, and so are sixteen stretches of places, which chance moves less.
        spreads = {
            "gain": np.sqrt(noise / frames) / np.abs(told_gains),
            "noise": rest.std(axis=0) / noise / frames**0.5,
        }
        spreads["noise"] = np.maximum(spreads["noise"], np.sqrt(np.mean(spreads["noise"] ** 2)))
        spreads["noise"] *= np.maximum(1, 1 + shares["noise"])  # as a share of what was told
        by_frame = {"gain": (y - gains * x) * x.conj() / told_gains, "noise": rest / noise}
        for name, per_amplitude in (("gain", 20), ("noise", 10)):
            worst = [np.max(np.abs(shares[name]) - 6 * spreads[name])]
            for parts in ([slice(None)], np.array_split(np.arange(self.symbols), 16)):
                chance = np.array([by_frame[name][:, part].mean(axis=1).std() for part in parts]) / frames**0.5
                chance = np.maximum(chance, np.median(chance))  # a stretch that met few impulses looks too sure
                worst += list(np.abs([shares[name][part].mean() for part in parts]) - 3 * chance)
            errors[name] = per_amplitude * np.log10(1 + max(0, *worst))
        return errors, warnings

    def __str__(self):
        shown = (f"{e['type'].rpartition(':')[2]}{'*' * (':' in e['type'])}" for e in self.blocks.values())
        return f"{self.seed}: {self.modulation} {self.ofdm['fft_size']} {self.ofdm['real']} {' '.join(shown)}"


def names_a_block(warning):
    return ": after " in warning


if __name__ == "__main__":
    seeds = range(int(sys.argv[1])) if len(sys.argv) == 2 else list(map(int, sys.argv[2:]))
    warned, wrong, worst = 0, 0, dict.fromkeys(TOLERANCES_DB, 0.0)
    for seed in seeds:
        chain = Chain(seed)
        errors, warnings = chain.errors_db()
        if any(errors[name] > tolerance for name, tolerance in TOLERANCES_DB.items()):
            errors, warnings = chain.errors_db(1 << 22)  # more samples leave chance less room, and a fault none
        is_excused, is_off = any(map(names_a_block, warnings)), any(errors[k] > v for k, v in TOLERANCES_DB.items())
        warned, wrong = warned + bool(warnings), wrong + (is_off and not is_excused)
        worst = worst if is_excused else {name: max(worst[name], errors[name]) for name in worst}
        if warnings or is_off:
            print(chain, {name: round(float(db), 2) for name, db in errors.items()}, *warnings, flush=True)
    print(f"{len(seeds)} chains: {warned} warned, {wrong} wrong with no warning. Worst, in dB:")
    print(", ".join(f"{name} {db:.3f}" for name, db in worst.items()))
