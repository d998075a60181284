"""Recordings as instruments and other programs leave them."""

import json
import shutil
import struct
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import sigmf

from plcflow import InputError
from plcflow.blocks import FileSink, FileSource, MeasuredChannel, NarrowbandNoise, RecordedNoise, Resampler
from plcflow.testing import check_block, described, run_block, trace_block

CASES = Path(__file__).parent / "cases"
PAIRS = np.random.default_rng(1).integers(-127, 128, (61, 2)) / 128
REAL, COMPLEX = PAIRS[:, 0], PAIRS @ [1, 1j]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **parameters):
    """The samples, their rate and the warnings."""
    trace = trace_block(FileSource(path=path, **parameters))
    return trace.outputs["out"].tolist(), trace.streams["out"].sample_rate, trace.warnings


def centre(path, **parameters):
    return trace_block(FileSource(path=path, **parameters)).streams["out"].notes.get("centre_frequency")


def saved(text):
    Path("x.csv").write_text(text)
    return "x.csv"


def test_a_first_column_that_does_not_rise_is_a_channel():
    path = CASES / "two_columns.csv"
    first, second = np.loadtxt(path, np.float32, delimiter=",").T
    for channel, expected in ((1, first), (2, second), ("iq", first + 1j * second)):
        assert read(path, sample_rate=1e6, channel=channel) == (expected.tolist(), 1e6, [])
    with pytest.raises(InputError, match="not clear which to read of the 2 columns"):
        read(path, sample_rate=1e6)
    assert "left out as times" in read(saved("0,5\n0.1,6\n0.9,7\n1.0,8\n"), sample_rate=1e6)[2][0]
    with pytest.raises(InputError, match="may run along the rows"):
        read(saved("\n".join(",".join(map(str, row)) for row in PAIRS.T)), channel=1)


def test_a_channels_number_that_disagrees_with_its_heading_is_warned_of():
    samples, _, [warning] = read(CASES / "channels_2_and_3.csv", channel=2)
    assert (samples, "the one headed '3" in warning) == ([3] * 6, True)
    assert read(CASES / "channels_2_and_3.csv", channel="2") == ([2] * 6, 1e6, [])
    assert "headed 'CH0'" in read(saved("t,CH0,CH1\n0,1,2\n1,3,4\n"), channel=1)[2][0]


def test_empty_cells_before_and_after_a_channels_record_are_skipped():
    assert read(CASES / "empty_first_rows.csv") == (pytest.approx(np.arange(0.05, 0.8, 0.1)), 1e6, [])
    rows = [f"{n}e-6,{n if 1200 <= n < 1900 else ''},{-n if n > 1 else ''}" for n in range(2000)]
    path = saved("\n".join(["Time,CH1,CH2", *rows]))
    assert read(path, channel=1) == (list(range(1200, 1900)), 1e6, [])
    assert read(path, channel=2) == (list(range(-2, -2000, -1)), 1e6, [])


@pytest.mark.parametrize(
    ("rate", "start", "form"),
    [
        (1e9, 0, "{:.3e}".format),
        (250e6, -1e-5, "{:.2E}".format),
        (62.5e6, 0, "{:.7f}".format),
        (800e3, 0, "{:.6f}".format),
        (1 / 3e-9, 1e-3, "{:.6g}".format),
        (2.5e9, 0.01, lambda time: repr(float(np.float32(time)))),
        (20e6, 1.7e9, repr),
    ],
)
def test_times_that_are_only_rounded_give_the_rate_but_a_gap_is_still_refused(rate, start, form):
    rows = [f"{form(start + n / rate)},{n % 7}" for n in range(12_000)]
    assert read(saved("\n".join(["Time,V", *rows]))) == ([n % 7 for n in range(12_000)], pytest.approx(rate, 1e-9), [])
    with pytest.raises(InputError, match=r"csv:3002: .*even steps"):
        read(saved("\n".join(["Time,V", *rows[:3000], *rows[3400:]])))


@pytest.mark.parametrize("times", [[0, 1, 2, 4, 5, 6], [0, 1, 2, 2, 3, 4], [0, 1, 3, 5, 7, 9, 10, 11, 12, 13, 14, 15]])
def test_a_lost_or_doubled_row_does_not_pass_for_rounding(times):
    with pytest.raises(InputError, match="even steps"):
        read(saved("t,v\n" + "".join(f"{time},0.5\n" for time in times)))


def test_a_few_long_rows_are_channels():
    [rows] = [value for value in scipy.io.loadmat(CASES / "channels_in_rows.mat").values() if np.size(value) == 2000]
    assert read(CASES / "channels_in_rows.mat", channel=1)[0] == pytest.approx(rows[0], abs=1e-6)
    for order in "CF":
        np.save("x.npy", np.array(PAIRS.T, order=order))
        assert (read("x.npy", channel=2)[0], read("x.npy", channel="iq")[0]) == (PAIRS[:, 1].tolist(), COMPLEX.tolist())
    scipy.io.savemat("wide.mat", {"x": np.zeros((40, 50))})
    assert "50 channels of 40 samples" in read("wide.mat", channel=1)[2][0]
    scipy.io.savemat("timed.mat", {"x": np.zeros((40, 50)), "t": np.arange(50) / 1e3})
    assert read("timed.mat", channel=1) == ([0] * 50, 1e3, [])


def write_mat_73(fill):
    """MATLAB stores each array transposed, with its class as an attribute, after a header of 512 bytes."""

    def put(group, name, kind="double", **dataset):
        group.create_dataset(name, **dataset).attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File("x.mat", "w", userblock_size=512) as file:
        fill(file, put)
    with open("x.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_matlab_73():
    def fill(file, put):
        scope = file.create_group("scope")
        scope.attrs["MATLAB_class"] = np.bytes_("struct")
        put(scope, "iq", data=PAIRS.view([("real", "f8"), ("imag", "f8")]).T, compression="gzip")
        put(scope, "XInc", data=[[4e-9]])
        put(file, "both", "single", data=PAIRS.T.astype("f4"))
        put(file, "note", "char", data=np.arange(65, 75, dtype="u2")[:, None])

    write_mat_73(fill)
    assert read("x.mat", variable="scope.iq") == (COMPLEX.tolist(), 250e6, [])
    assert read("x.mat", variable="both", channel=2)[0] == PAIRS[:, 1].tolist()
    with pytest.raises(InputError, match=r"one of both, scope\.iq\."):
        read("x.mat")
    Path("x.mat").write_bytes(Path("x.mat").read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged or cut short"):
        read("x.mat")
    write_mat_73(lambda file, put: put(file, "x", shape=(1, 1 << 40), dtype="f8", chunks=(1, 1024)))
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read("x.mat")


def test_a_73_file_from_matlab_itself():
    path = Path(scipy.io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this scipy comes without its test files")
    assert read(path)[0] == pytest.approx(np.arange(9) * np.pi / 4)


def test_big_endian_wav():
    assert read(CASES / "big_endian.wav") == ([0, 0.25, 0.5, -0.5], 8000, [])


@pytest.mark.parametrize("size", [0x7FFFF000, 0x7FFFFFFF, 0x80000000])
def test_a_wav_that_was_written_to_a_pipe_is_read_to_its_end(size):
    head = struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", size + 36, b"WAVEfmt ", 16, 1, 1, 8000, 16000, 2, 16, b"data", size)
    Path("x.wav").write_bytes(head + (REAL * 32768).astype("<i2").tobytes())
    assert read("x.wav") == (REAL.tolist(), 8000, [])


@pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")
@pytest.mark.parametrize("options", ["-b 8", "-b 16", "-b 24", "-b 32 -e float", "-b 24 -B", "-b 32 -e float -B"])
def test_what_sox_pipes(options):
    command = f"sox -D -t f32 -r 8000 -c 1 - -t wav -e {'unsigned' if '8' in options else 'signed'} {options} -"
    done = subprocess.run(command.split(), input=REAL.astype("f4").tobytes(), capture_output=True, check=True)
    Path("x.wav").write_bytes(done.stdout)
    assert read("x.wav") == (REAL.tolist(), 8000, [])


def write_sigmf(samples, *captures, rate=1e6):
    top = {"core:datatype": "cf32_le" if np.iscomplexobj(samples) else "rf32_le", "core:sample_rate": rate}
    listed = [{"core:sample_start": start, "core:frequency": hertz} for start, hertz in captures]
    Path("x.sigmf-meta").write_text(json.dumps({"global": top, "captures": listed, "annotations": []}))
    samples.astype("c8" if np.iscomplexobj(samples) else "f4").tofile("x.sigmf-data")
    return "x.sigmf-meta"


def test_a_captures_frequency_reaches_the_channel_the_noise_and_the_sink():
    source = FileSource(path=write_sigmf(np.ones(4000, complex), (0, 15e6)))
    line = MeasuredChannel(path=saved("f,S21 dB,S21 deg\n" + "".join(f"{n}e6,{-2 * n},0\n" for n in range(31))))
    through = run_block([source, Resampler(sample_rate=2e6), line])
    assert 20 * np.log10(abs(through[4000])) == pytest.approx(-30, abs=0.1)
    noise = run_block([source, NarrowbandNoise(frequencies=[15.25e6], variance=1)]) - 1
    assert np.fft.fftfreq(4000, 1e-6)[np.abs(np.fft.fft(noise)).argmax()] == pytest.approx(250e3, abs=10e3)
    for name in ("y.sigmf-meta", "y.sigmf", "y.mat"):
        run_block([source, line, FileSink(path=name)])
        assert centre(name) == 15e6
    assert sigmf.fromfile("y.sigmf-meta").get_captures()[0]["core:frequency"] == 15e6


def test_a_centre_frequency_can_be_given_and_one_that_cannot_be_used_is_warned_of():
    run_block(FileSink(path="y.sigmf", centre_frequency="7 MHz"), COMPLEX)
    assert (centre("y.sigmf"), centre("y.sigmf", centre_frequency="9 MHz")) == (7e6, 9e6)
    assert centre(saved("Center Frequency,4,MHz\nI,Q\n1,2\n3,4\n")) == 4e6
    for samples, captures, cause in (
        (COMPLEX, [(0, 1e6), (30, 2e6)], "several frequencies"),
        (COMPLEX, [(0, "15 MHz")], "not a number of hertz"),
        (REAL, [(0, 1e6)], "its samples are real"),
    ):
        path = write_sigmf(samples, *captures)
        assert (cause in read(path)[2][0], centre(path)) == (True, None)


@pytest.mark.parametrize("beyond", [61, 1000])
def test_captures_beyond_the_data_are_ignored(beyond):
    path = write_sigmf(COMPLEX, (0, 15e6), (beyond, 20e6))
    assert (read(path), centre(path)) == ((COMPLEX.tolist(), 1e6, []), 15e6)


def test_recorded_noise_keeps_its_place_on_the_line():
    tone = np.exp(2j * np.pi * 1.25 / 8 * np.arange(6400))  # at 16.25 MHz
    noise = RecordedNoise(path=write_sigmf(tone, (0, 15e6), rate=8e6))
    silence = described(np.zeros(800, complex), sample_rate=2e6, notes={"centre_frequency": 16e6})
    added = check_block(noise, silence)
    np.testing.assert_allclose(added[1:] / added[:-1], np.exp(2j * np.pi * 0.25 / 2), atol=1e-3)
    elsewhere = described(np.zeros(800, complex), sample_rate=2e6, notes={"centre_frequency": 25e6})
    assert "does not cover the stream's band" in trace_block(noise, elsewhere).warnings[0]


@pytest.mark.parametrize("x", [REAL / 3, COMPLEX / 3], ids=["real", "complex"])
@pytest.mark.parametrize("rate", [None, 3e6, 1 / 7e-9])
def test_pandas_and_scipy_read_our_csv_and_mat_and_so_do_we(x, rate):
    x = x.astype("c8" if np.iscomplexobj(x) else "f4")
    for name in ("x.csv", "x.mat"):
        check_block(FileSink(path=name), described(x, sample_rate=rate))
        assert read(name) == (x.tolist(), rate and pytest.approx(rate, 1e-11), [])
    variables, rows = scipy.io.loadmat("x.mat"), pd.read_csv("x.csv")
    assert (variables["x"][:, 0].tolist(), variables.get("fs")) == (x.tolist(), rate)
    np.testing.assert_array_equal(np.array(rows["value"] if "value" in rows else rows.I + 1j * rows.Q, x.dtype), x)
    assert not rate or rows["time (s)"].tolist() == pytest.approx(np.arange(61) / rate, 1e-12)


@pytest.mark.parametrize("name", ["x.csv", "x.mat"])
def test_bits_go_into_csv_and_mat_as_numbers_and_bytes_as_they_are(name):
    run_block(FileSink(path=name), [1, 0, 1])
    assert read(name, kind="bits")[0] == [1, 0, 1]
    run_block(FileSink(path=name), [0.5, 1.0])
    with pytest.raises(InputError, match=r"item 0 .* is 0\.5"):
        read(name, kind="bits")
    run_block(FileSink(path=name), b"a,b\n")
    assert Path(name).read_bytes() == b"a,b\n"
