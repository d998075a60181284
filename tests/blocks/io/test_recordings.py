"""Every binary format, as other programs write it and read it."""

import json
import struct
import subprocess
import tarfile
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import loadmat, savemat, wavfile

import plcflow
from plcflow import Bits, Bytes, InputError, Llrs
from plcflow.blocks import FileSink, FileSource
from plcflow.testing import check_block, described, run_block, trace_block

STEPS = np.random.default_rng(1).integers(-128, 128, (60, 2))
PAIRS = STEPS / 128  # exact in every format, down to eight bits
REAL, COMPLEX = PAIRS[:, 0], PAIRS @ [1, 1j]
GNU_RADIO = """
from gnuradio import blocks, gr
import numpy
top, x = gr.top_block(), numpy.load("x.npy")
source = blocks.vector_source_c(x.tolist())
top.connect(source, blocks.file_sink(8, "theirs.cf32"))
top.connect(source, blocks.complex_to_real(), blocks.file_sink(4, "theirs.f32"))
top.connect(source, blocks.complex_to_interleaved_short(False, 32768), blocks.file_sink(2, "theirs.ci16"))
got = [blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_f(), blocks.vector_sink_f()]
top.connect(blocks.file_source(8, "ours.cf32"), got[0])
top.connect(blocks.file_source(2, "ours.ci16"), blocks.interleaved_short_to_complex(False, False, 32768), got[1])
top.connect(blocks.file_source(4, "ours.f32"), got[2])
top.connect(blocks.wavfile_source("ours.wav"), got[3])
top.run()
numpy.save("got.npy", [sink.data() for sink in got])
"""


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **parameters):
    """The items and their rate."""
    source = FileSource(path=path, **parameters)
    return check_block(source).tolist(), trace_block(source).streams["out"].sample_rate


def write_sigmf(data, captures=({"core:sample_start": 0},), **fields):
    top = {"core:version": "1.0.0"} | {f"core:{name}": value for name, value in fields.items()}
    Path("x.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures, "annotations": []}))
    Path(fields.get("dataset", "x.sigmf-data")).write_bytes(data)


def test_gnu_radio_reads_our_files_and_we_read_its():
    python = Path("/usr/bin/python3")
    if not python.exists() or subprocess.run([python, "-c", "import gnuradio"], capture_output=True).returncode:
        pytest.skip("GNU Radio is not installed")
    np.save("x.npy", COMPLEX)
    for form, x in {"cf32": COMPLEX, "ci16": COMPLEX, "f32": REAL, "wav": REAL}.items():
        run_block(FileSink(path=f"ours.{form}"), x)
    subprocess.run([python, "-c", GNU_RADIO], check=True, timeout=60)
    assert np.array_equal(np.load("got.npy"), [COMPLEX, COMPLEX, REAL, REAL])
    for form, x in {"cf32": COMPLEX, "ci16": COMPLEX, "f32": REAL}.items():
        assert read(f"theirs.{form}")[0] == x.tolist()


@pytest.mark.parametrize("name", ["x.cf32", "X.CF32", "x.fc32", "x.cfile", "x.ci16", "x.cs16", "x.sc16"])
def test_the_extension_gives_the_raw_format(name):
    (COMPLEX.astype("<c8") if "16" not in name else (STEPS * 256).astype("<i2")).tofile(name)
    assert read(name) == (COMPLEX.tolist(), None)
    assert read(name, format="bytes")[0] == list(Path(name).read_bytes())


@pytest.mark.parametrize("dtype", ["<f2", "<f4", ">f4", "<f8", "<c8", ">c16", "i1", ">i2", "<i8", "<u2"])
@pytest.mark.parametrize(("shape", "version"), [((-1,), (1, 0)), ((-1, 1), (2, 0)), ((1, 1, -1), (3, 0))])
def test_npy_of_any_number_type(dtype, shape, version):
    x = (COMPLEX if "c" in dtype else np.abs(STEPS[:, 0] // 2)).astype(dtype)
    with open("x.npy", "wb") as file:
        np.lib.format.write_array(file, x.reshape(shape), version)
    assert read("x.npy")[0] == x.tolist()


@pytest.mark.parametrize("order", "CF")
def test_an_npy_matrix_is_never_flattened_on_a_guess(order):
    np.save("x.npy", np.array(PAIRS, order=order))
    np.save("z.npy", np.array(PAIRS * (1 + 2j), order=order))
    assert read("x.npy", channel=2)[0] == PAIRS[:, 1].tolist()
    assert read("z.npy", channel=2)[0] == (PAIRS[:, 1] * (1 + 2j)).tolist()
    assert read("x.npy", channel="IQ")[0] == COMPLEX.tolist()
    with pytest.raises(InputError, match="choose a column"):
        read("x.npy")
    if order == "C":
        assert read("x.npy", frame=2)[0] == PAIRS.tolist()


@pytest.mark.parametrize("array", [np.array([{}]), np.array(["a"]), np.zeros(2, "f4,f4"), np.zeros((2, 2, 2))])
def test_an_npy_that_is_no_signal_is_refused(array):
    np.save("x.npy", array)
    with pytest.raises(InputError, match=r"x\.npy: this array"):
        read("x.npy")


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_as_scipy_writes_it(dtype):
    data = {"u1": STEPS + 128, "i2": STEPS << 8, "i4": STEPS << 24}.get(dtype, PAIRS).astype(dtype)
    wavfile.write("mono.wav", 96_000, data[:59, 0].copy())
    wavfile.write("stereo.WAV", 2_000_000, data)
    assert read("mono.wav") == (REAL[:59].tolist(), 96_000)
    assert read("stereo.WAV", channel="iq") == (COMPLEX.tolist(), 2e6)
    assert read("stereo.WAV", channel=2)[0] == PAIRS[:, 1].tolist()
    assert "read as I and Q" in trace_block(FileSource(path="stereo.WAV")).warnings[0]


def test_wav_of_24_bits():
    with wave.open("x.wav", "wb") as file:
        file.setparams((1, 3, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(3, "little", signed=True) for n in (1, -1, -(2**23), 0x123456)))
    assert read("x.wav")[0] == [2**-23, -(2**-23), -1, 0x123456 / 2**23]


@pytest.mark.parametrize("variant", ["odd chunk", "trailing chunk", "extensible", "rf64", "no size", "zero size"])
def test_wav_headers_as_recorders_write_them(variant):
    def chunk(name, body, size=None):
        return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)

    data, layout = (STEPS[:, 0] << 8).astype("<i2").tobytes(), struct.pack("<HIIHH", 1, 8000, 16000, 2, 16)
    layout = (
        b"\xfe\xff" + layout + struct.pack("<HHIH14x", 22, 16, 4, 1) if variant == "extensible" else b"\1\0" + layout
    )
    before = {"odd chunk": chunk(b"bext", b"abc"), "rf64": chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 60, 0))}
    size = {"rf64": 2**32 - 1, "no size": 2**32 - 1, "zero size": 0}.get(variant)
    after = chunk(b"LIST", b"INFOtext") if variant in ("trailing chunk", "rf64") else b""
    body = b"WAVE" + before.get(variant, b"") + chunk(b"fmt ", layout) + chunk(b"data", data, size) + after
    Path("x.wav").write_bytes(chunk(b"RF64" if variant == "rf64" else b"RIFF", body))
    assert read("x.wav") == (REAL.tolist(), 8000)


@pytest.mark.parametrize("number", ["f32_le", "f32_be", "f64_le", "i32_le", "i16_be", "u16_le", "u32_be", "i8", "u8"])
@pytest.mark.parametrize("domain", "cr")
def test_sigmf_is_scaled_as_the_sigmf_library_scales_it(domain, number):
    bits = int(number[1:].partition("_")[0])
    stored = PAIRS if number[0] == "f" else (STEPS + 128 * (number[0] == "u")) << (bits - 8)
    dtype = f"{'>' if number.endswith('be') else '<'}{number[0]}{bits // 8}"
    write_sigmf(stored.astype(dtype).tobytes(), datatype=domain + number, sample_rate=2.5e6)
    expected = (COMPLEX if domain == "c" else PAIRS.ravel()).tolist()
    assert read("x.sigmf-meta") == read("x.sigmf-data") == (expected, 2.5e6)
    assert sigmf.fromfile("x.sigmf-meta").read_samples().tolist() == expected


@pytest.mark.parametrize("offset", [0, 1000])
def test_sigmf_headers_and_trailers_are_skipped(offset):
    data = COMPLEX.astype("<c8").tobytes()
    captures = [{"core:sample_start": offset + first, "core:header_bytes": size} for first, size in ((0, 5), (25, 3))]
    whole = b"head:" + data[:200] + b"two" + data[200:] + b"end"
    write_sigmf(whole, captures, datatype="cf32_le", trailing_bytes=3, dataset="capture.dat", offset=offset)
    assert read("x.sigmf-meta")[0] == COMPLEX.tolist()


def test_sigmf_channels_archives_and_checksums():
    write_sigmf(PAIRS.astype("<f4").tobytes(), datatype="rf32_le", num_channels=2)
    sigmf.fromfile("x.sigmf-meta").archive("packed.sigmf")
    assert read("packed.sigmf", channel=2)[0] == PAIRS[:, 1].tolist()
    with pytest.raises(InputError, match="has 2 channels"):
        read("x.sigmf-meta")
    write_sigmf(bytes(8), datatype="rf32_le", sha512="0" * 128)
    with pytest.raises(InputError, match="does not match the checksum"):
        read("x.sigmf-meta")
    Path("x.sigmf-data").unlink()
    with pytest.raises(InputError, match=r"x\.sigmf-data, is missing"):
        read("x.sigmf-meta")


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data", "x.sigmf"])
@pytest.mark.parametrize("x", [REAL, COMPLEX])
def test_the_sigmf_library_validates_and_reads_our_output(name, x):
    check_block(FileSink(path=name), described(x, sample_rate=50e6))
    recording = sigmf.fromfile(name)  # this tests the checksum
    recording.validate()
    assert (recording.read_samples().tolist(), recording.get_global_field("core:sample_rate")) == (x.tolist(), 50e6)
    assert read(name) == (x.tolist(), 50e6)
    assert name != "x.sigmf" or tarfile.is_tarfile(name)


def test_numpy_and_scipy_read_our_output():
    for x in (REAL, COMPLEX, STEPS[:, 0] > 0, np.empty(0)):
        check_block(FileSink(path="x.npy"), x.reshape(-1, 6))
        assert np.load("x.npy").tolist() == x.tolist()
    check_block(FileSink(path="x.wav"), described(COMPLEX, sample_rate=2e6))
    rate, data = wavfile.read("x.wav")
    assert (rate, data.tolist()) == (2_000_000, PAIRS.tolist())


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}, {"oned_as": "column"}])
@pytest.mark.parametrize("x", [REAL, REAL.astype("f4"), COMPLEX, STEPS[:, 0].astype("i2")])
def test_mat_as_scipy_writes_it(options, x):
    savemat("x.mat", {"note": "a capture", "x": x, "Fs": 1e8}, **options)
    assert read("x.mat") == (x.tolist(), 1e8)


def test_mat_variables_structs_and_times():
    savemat("x.mat", {"Channel_1": {"Data": REAL, "XInc": 2e-9}, "Channel_2": {"Data": -REAL, "XInc": 4e-9}})
    assert read("x.mat", variable="Channel_2.Data") == ((-REAL).tolist(), 250e6)
    with pytest.raises(InputError, match=r"Channel_1\.Data, Channel_2\.Data"):
        read("x.mat")
    savemat("y.mat", {"t": np.arange(60) / 3e6, "v": PAIRS, "cell": np.array([1, "a"], object)})
    assert read("y.mat", channel=2) == (PAIRS[:, 1].tolist(), 3e6)
    Path("z.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="damaged or cut short"):
        read("z.mat")


def test_files_from_matlab_itself_read_as_in_scipy():
    import scipy.io.matlab

    from plcflow.blocks.io.matlab import mat_arrays

    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    paths = [p for kind in ("double", "complex", "matrix", "minus", "multi") for p in folder.glob(f"test{kind}_*.mat")]
    if not paths:
        pytest.skip("this scipy comes without its test files")
    for path in paths:
        theirs = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
        ours = mat_arrays(path)
        assert ours.keys() == theirs.keys()
        for name in ours:
            np.testing.assert_allclose(ours[name], theirs[name], atol=1e-7)


@pytest.mark.parametrize("name", ["x.cf32", "x.f32", "x.ci16", "x.npy", "x.wav", "x.sigmf-data"])
def test_a_recording_that_ends_in_mid_sample_is_reported(name):
    x = REAL if name == "x.f32" else COMPLEX
    run_block(FileSink(path=name), x)
    Path(name).write_bytes(Path(name).read_bytes()[:-3])
    with pytest.raises(InputError, match=r"ends in mid-sample|is cut short"):
        read(name)
    trace = trace_block(FileSource(path=name, tail="drop"))
    assert trace.outputs["out"].tolist() == x[:-1].tolist()
    assert name in trace.warnings[0]


@pytest.mark.parametrize("name", ["x.cf32", "x.f32", "x.ci16", "x.npy", "x.wav", "x.sigmf-meta", "x.sigmf"])
def test_an_empty_recording_is_written_and_read(name):
    run_block(FileSink(path=name), np.empty(0))
    assert read(name)[0] == []


def test_what_is_not_samples_is_refused():
    np.array([0, 1, np.nan], "f4").tofile("x.f32")
    with pytest.raises(InputError, match=r"sample 2 \(counting from 0\) is NaN"):
        read("x.f32")
    np.save("x.npy", REAL)
    with pytest.raises(InputError, match="format: npy"):
        read("x.npy", format="f32")


def test_frames_kinds_and_power():
    Path("x.bin").write_bytes(bytes([0, 1, 1, 0, 1]))
    assert read("x.bin", frame=2, tail="pad")[0] == [[0, 1], [1, 0], [1, 0]]
    assert read("x.bin", frame=2, tail="drop")[0] == [[0, 1], [1, 0]]
    with pytest.raises(InputError, match="1 bytes left over"):
        read("x.bin", frame=2)
    REAL.astype("f4").tofile("x.f32")
    streams = [
        trace_block(FileSource(path=path, kind=kind)).streams["out"]
        for path, kind in (("x.bin", None), ("x.bin", "bits"), ("x.f32", "llrs"), ("x.f32", None))
    ]
    assert [stream.kind for stream in streams[:3]] == [Bytes, Bits, Llrs]
    assert streams[3].power == pytest.approx(np.mean(REAL**2))


@pytest.mark.parametrize("name", ["x.npy", "x.wav", "x.sigmf"])
def test_a_recording_streams_in_far_less_memory_than_it_takes(name):
    def copy(source, sink):
        blocks = f"{{a: {{type: FileSource, path: {source}}}, b: {{type: FileSink, path: {sink}, sample_rate: 1e6}}}}"
        Path("copy.yaml").write_text(f"blocks: {blocks}\nconnections: [a -> b]")
        return plcflow.load("copy.yaml").run(workers=1).points[0]["metrics"]["b"]["items"]

    size = 40 << 20
    for path, length in (("small.cf32", 8), ("large.cf32", size)):
        with open(path, "wb") as file:
            file.truncate(length)
    copy("small.cf32", name)  # imports come before the measurement
    tracemalloc.start()
    try:
        assert copy("large.cf32", name) == copy(name, "back.cf32") == size // 8
        assert tracemalloc.get_traced_memory()[1] < size / 3
    finally:
        tracemalloc.stop()
