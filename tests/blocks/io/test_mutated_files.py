"""A file that is damaged at random gives finite samples or an error that names it, and nothing else."""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from plcflow import InputError
from plcflow.blocks import FileSink, FileSource, MeasuredChannel
from plcflow.testing import described, run_block

ROUNDS = int(os.environ.get("PLCFLOW_MUTATIONS", "80"))
X = np.linspace(-1, 1, 12)
TEXTS = {
    "scope.csv": "Model,A\nSample Interval,1e-3\n\nTime (ms),CH1 (V)\n" + "".join(f"{n},{n / 8}\n" for n in range(8)),
    "commas.csv": '"Zeit";"U"\n' + "".join(f"0,00{n};-1,{n}e-2\n" for n in range(8)),
    "polar.txt": "freq (MHz),S21 (dB),S21 (deg)\n" + "".join(f"{n}.5,-{n}.25,{-20 * n}\n" for n in range(8)),
    "parts.txt": "# f re im\n" + "".join(f"{n}e6 0.{n}1 -0.3\n" for n in range(8)),
    "stacked.txt": "".join(
        f"Meas Type,S21\nFormat,{form}\n\nFrequency,Formatted Data\n" + "".join(f"{n}e6,-{n}.5\n" for n in range(1, 5))
        for form in ("Log Mag", "Phase")
    ),
    "rounded.csv": "t,a\n-1,\n" + "".join(f"{n / 30:.1f},{n % 3}\n" for n in range(150)),
    "first.s2p": "! A line\n# MHz S DB R 50\n" + "".join(f"{n} -9 1 -3.5 {n}0 -3 2 -9 0\n" for n in range(6)),
    "second.ts": "[Version] 2.0\n# kHz Z RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 2\n[Reference] 50\n75\n[Matrix Format] Full\n[Network Data]\n"
    "1 60 0 20 1\n20 1 60 0\n2 60 0 20 2\n20 2 60 0\n[End]\n",
}
WORDS = b'\n , ; \t " . - e # ! [ ] 0 -1 nan inf -inf 1e999 1e308 1e-320 99999999999999999999 null {} [] \0 \xb5'.split(
    b" "
)
FIELDS = [bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", b"\1\0\0\0", b"\0\0\0\x80"]


def original(name):
    if name in TEXTS:
        Path(name).write_text(TEXTS[name])
    elif name.endswith(".mat"):
        variables = {"x": X * 1j, "fs": 8.0} | ({} if name == "4.mat" else {"s": {"a": 1, "b": "text"}})
        savemat(name, variables, format="4" if name == "4.mat" else "5", do_compression=name == "7.mat")
    else:
        run_block(FileSink(path=name), described(X, sample_rate=8e3))
    return Path(name).read_bytes()


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, lines = rng.randrange(min(len(data), 2048) + 1), data.split(b"\n")
        start, end = rng.choice([word.span() for word in re.finditer(rb"[\w.+-]+", data)] or [(0, 0)])
        lines.insert(rng.randrange(len(lines)), lines[rng.randrange(len(lines))])
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 20) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + bytes([rng.randrange(20)]) + data[at + 1 :],
                data[:at] + rng.choice(WORDS) + data[at:],
                data[: at & ~3] + rng.choice(FIELDS) + data[(at & ~3) + 4 :],
                data[:start] + rng.choice(WORDS) + data[end:],
                data[:start] + rng.choice(WORDS) + data[end:],
                b"\n".join(lines),
            ]
        )
    return data


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [*TEXTS, "x.npy", "x.wav", "x.sigmf-meta", "x.sigmf", "4.mat", "5.mat", "7.mat"])
def test_a_mutated_file_gives_a_result_or_a_located_error(name, tmp_path, monkeypatch):
    def read():
        if name.endswith((".txt", ".s2p", ".ts")):
            return MeasuredChannel(path=name).frequency_response(np.linspace(0, 1e7, 50))
        return run_block(FileSource(path=name))

    monkeypatch.chdir(tmp_path)
    clean, rng, errors = original(name), random.Random(name), []
    assert len(read())
    for number in range(ROUNDS):
        Path(name).write_bytes(data := mutated(clean, rng))
        os.utime(name, (number, number))
        try:
            assert np.isfinite(read()).all(), data
        except InputError as error:
            errors.append((error, data))
    for error, data in errors:
        assert error.where, (error, data)
        assert Path(error.where.file).stem == Path(name).stem, (error, data)
        assert error.where.line or name not in TEXTS, (error, data)
    assert 0 < len(errors) < ROUNDS
