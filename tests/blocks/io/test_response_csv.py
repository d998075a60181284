"""Which columns of a network analyser's CSV file are the channel."""

from pathlib import Path

import numpy as np
import pytest

from plcflow import InputError
from plcflow.blocks import MeasuredChannel
from plcflow.testing import trace_block

CASES = Path(__file__).parent / "cases"
GAIN = 10 ** (-6 / 20) * np.exp(-1j * np.radians(20))
PARTS = f"{GAIN.real},{GAIN.imag}"


def table(headings, cells="-6,-20", above="", hertz=(1e6, 2e6, 3e6)):
    return f"{above}{headings}\n" + "".join(f"{f},{cells}\n" for f in hertz)


def trace(subject, form, value, **rest):
    return table("Frequency,Formatted Data", value, f"Meas Type,{subject}\nFormat,{form}\n\n", **rest)


READ = {
    "brackets": table('Freq [Hz],"dB(S(1,1))","ang_deg(S(1,1))","dB(S(2,1))","ang_deg(S(2,1))"', "-9,5,-6,-20"),
    "unquoted brackets": table("freq,dB(S(2,1)),ang_deg(S(2,1))"),
    "subscripts": table("f,|S_{21}| (dB),arg S_21 (deg)"),
    "run together": table("freq,dBS11,angS11,dBS21,angS21", "-9,5,-6,-20"),
    "differential": table("f,Sdd21 dB,Sdd21 deg,Scc21 dB,Scc21 deg", "-6,-20,-30,0"),
    "each phase after its own": table("f,S11 (dB),Phase (deg),S21 (dB),Phase (deg)", "-9,5,-6,-20"),
    "beside an impedance": table("f,Impedance (Real),Impedance (Imag),Gain (Real),Gain (Imag)", f"50,0,{PARTS}"),
    "beside a delay": table("f,S21 (dB),S21 group delay (ns),Phase (deg)", "-6,55,-20"),
    "beside the noise": table("f,Noise floor (dB),Gain (dB),Phase (deg)", "-90,-6,-20"),
    "a load in the heading": table("f,Gain into 50 Ohm (dB),Phase (deg)"),
    "a resistance above": table("f,mag (dB),phase (deg)", above="Reference impedance,50 ohm\n"),
    "settings above": table("f,mag (dB),phase (deg)", above="Impedance: 50\nSweep delay,0\nCal type,S11 and thru\n"),
    "initials": table("f,Gain RS232 (dB),Phase (deg)", above="Kitchen to hall, with little noise\n"),
    "the same twice": table("f,Gain (dB),Gain (linear),Phase (deg),Phase (deg)", f"-6,{abs(GAIN)},-20,340"),
    "stacked parts": trace("S21", "Real", GAIN.real) + trace("S21", "Imaginary", GAIN.imag),
    "stacked among others": "".join(
        trace(*each)
        for each in [("S11", "Log Mag", -9), ("S21", "Phase", -20), ("S21", "Delay", 1), ("S21", "MLOG", -6)]
    ),
    "sections": table("Freq(Hz),S21(DB),S21(DEG)", above="BEGIN CH1_DATA\n")
    + table("Freq(Hz),S11(DB),S11(DEG)", "-9,5", "END\n\nBEGIN CH2_DATA\n", hertz=(5e6, 6e6)),
    "dates above": table("f,dB,deg", above="Frequency response\n2024-03-01\n3-phase line\n12 March\n"),
    "markers above": "Marker,Freq,dB\n1,1e6,-6\n2,2e6,-6\n\n" + table("Freq,dB,deg"),
}
REFUSED = {
    "ohms": (table("f,real (ohm),imag (ohm)", "50,0"), "an impedance"),
    "omega": (table("f,|Z| (Ω),phase (deg)", "1.5,10"), "an impedance"),
    "converted": (table("freq[Hz],re:Trc1_Z<-S21,im:Trc1_Z<-S21", "34,3"), "an impedance"),
    "z21": (table("f,re Z(2,1),im Z(2,1)", "1,0"), "Z21"),
    "admittance": (table("f,Admittance real,Admittance imag", "0.02,0"), "an admittance"),
    "return loss": (table("f,Return Loss (dB),Phase (deg)", "20,5"), "'Return Loss .dB.' is a reflection"),
    "gamma": (table("f,|Γ|,angle (deg)", "0.1,5"), "a reflection"),
    "wide brackets": (table('f,"dB（S（1,1））","deg（S（1,1））"'), "S11"),
    "s22": (table("f,magS22,angS22", "0.1,5"), "S22"),
    "common mode": (table("f,Scd21 dB,Scd21 deg"), "Scd21"),
    "another's phase": (table("f,S11 (dB),Phase (deg),S21 (dB)", "-9,5,-6"), "is the phase"),
    "a setting": (table("f,mag (dB),phase (deg)", above="Measurement: S11\n"), "S11"),
    "a title": (table("f,real,imag", "0.5,0", above="! Impedance sweep\n"), "an impedance"),
    "stacked reflection": (trace("S11", "Log Mag", -9) + trace("S11", "Phase", 5), "S11"),
    "half of each": (trace("S21", "Log Mag", -6) + trace("S11", "Phase", 5), "is the phase"),
    "a trace cut short": (trace("S21", "Log Mag", -6) + trace("S21", "Phase", 5, hertz=(1e6, 2e6)), "different freq"),
    "two gains": (table("f,TR1: Gain (dB),TR2: Gain (dB),Phase (deg)", "-6,-7,0"), "they differ"),
    "two sweeps": (table("f,dB,deg") + table("f,dB,deg", hertz=(4e6, 5e6)), "could be the channel"),
}
DOUBTED = {
    "a strange word": (table("f,Socket (dB),phase (deg)"), "its heading does not say so"),
    "several traces": (table("f,Tr1 (dB),Tr2 (deg)", above="Trace 1,S11\nTrace 2,S21\n\n"), "speak of S11"),
    "a large gain": (table("f,real,imag", "50,0"), "a gain of 34 dB"),
    "a title": (table("f,mag (dB),phase (deg)", above="Kitchen socket, return loss\n"), "speak of a reflection"),
}


def read(path, **parameters):
    """The gain at 2 MHz, and the warnings."""
    channel = MeasuredChannel(path=path, sample_rate=1e6, centre_frequency=2e6, **parameters)
    return channel.frequency_response(2e6), trace_block(channel, [1j]).warnings


@pytest.mark.parametrize(("name", "gain"), [("two_traces", 0.5), ("stacked_traces", GAIN), ("db_ang", GAIN)])
def test_instruments_exports_give_their_transmission(name, gain):
    assert read(CASES / f"{name}.csv") == (pytest.approx(gain), [])


@pytest.mark.parametrize(("name", "column"), [("reflection", r"dB\(S\(1,1\)\)"), ("impedance", "TR1: Impedance")])
def test_an_export_of_something_else_is_refused_by_its_column(name, column):
    with pytest.raises(InputError, match=rf"{name}\.csv:1: .*'{column}"):
        read(CASES / f"{name}.csv")


def test_a_reflection_is_read_when_it_is_asked_for():
    assert read(CASES / "reflection.csv", parameter="S11")[0] == pytest.approx(0.1 * np.exp(1j * np.radians(5)))


@pytest.mark.parametrize("name", READ)
def test_the_transmission_is_found(write, name):
    assert read(write("x.csv", READ[name].encode())) == (pytest.approx(GAIN), [])


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_transmission_is_refused(write, name):
    with pytest.raises(InputError, match=rf"(?s)x\.csv:\d+: .*{REFUSED[name][1]}"):
        read(write("x.csv", REFUSED[name][0].encode()))


@pytest.mark.parametrize("name", DOUBTED)
def test_what_may_be_no_transmission_is_warned_of(write, name):
    [warning] = read(write("x.csv", DOUBTED[name][0]))[1]
    assert DOUBTED[name][1] in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("delimiter", "mark"), [(";", ","), ("\t", "."), (",", ".")])
def test_a_spreadsheets_copy_of_stacked_traces_reads_the_same(write, encoding, delimiter, mark):
    text = f"Küche{delimiter}\n" + (CASES / "stacked_traces.csv").read_text().replace(",", delimiter).replace(".", mark)
    assert read(write("x.csv", text.replace("\n", "\r\n").encode(encoding))) == (pytest.approx(GAIN), [])
