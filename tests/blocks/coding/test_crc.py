import binascii
import zlib

import numpy as np
import pytest

from plcflow import Bytes, InputError
from plcflow.blocks import CrcAppend, CrcCheck
from plcflow.testing import check_block, described, run_block, trace_block

CATALOGUE = {"crc8": "f4", "crc16": "29b1", "crc24": "21cf02", "crc32": "fc891918"}


@pytest.mark.parametrize("crc", CATALOGUE)
def test_bits_and_bytes_give_the_catalogues_check_value(crc):
    data = np.frombuffer(b"123456789", np.uint8)
    assert run_block(CrcAppend(crc=crc), [data])[0, 9:].tobytes().hex() == CATALOGUE[crc]
    assert np.packbits(run_block(CrcAppend(crc=crc), [np.unpackbits(data)])[0, 72:]).tobytes().hex() == CATALOGUE[crc]


def test_crc16_equals_the_standard_librarys():
    for frame in check_block(CrcAppend(crc="crc16"), np.random.default_rng(1).integers(0, 256, (20, 33))):
        assert int.from_bytes(frame[33:].tobytes()) == binascii.crc_hqx(frame[:33].tobytes(), 0xFFFF)


def test_every_burst_no_longer_than_the_check_is_caught():
    sent = run_block(CrcAppend(crc="crc8"), np.random.default_rng(1).integers(0, 2, (1, 13)))
    bursts = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    errors = np.concatenate([np.pad(bursts, [(0, 0), (start, 13 - start)]) for start in range(14)])
    trace = trace_block(CrcCheck(crc="crc8"), sent ^ errors)
    assert np.array_equal(trace.outputs["failed"][:, 0], errors.any(axis=1))
    assert np.array_equal(trace.outputs["out"], (sent ^ errors)[:, :13])
    assert trace.metrics == {"frames": 14 * 256, "damaged_frames": 14 * 255}


def test_a_frame_of_zeros_does_not_pass():
    assert run_block(CrcCheck(), described(np.zeros((1, 20), int), kind=Bytes))[1].all()


def test_frames_that_cannot_hold_a_check_are_refused():
    with pytest.raises(InputError, match="too short"):
        run_block(CrcCheck(), [[1, 2, 3, 4]])
    with pytest.raises(InputError, match="PadToFrames"):
        run_block(CrcAppend(), [1, 2, 3, 4])


# The catalogue's check of the text 123456789.
CHECK_VALUES = """
3/GSM:4 3/ROHC:6 4/G-704:7 4/INTERLAKEN:b 5/EPC-C1G2:0 5/G-704:7 5/USB:19 6/CDMA2000-A:d 6/CDMA2000-B:3b 6/DARC:26
6/G-704:6 6/GSM:13 7/MMC:75 7/ROHC:53 7/UMTS:61 8/AUTOSAR:df 8/BLUETOOTH:26 8/CDMA2000:da 8/DARC:15 8/DVB-S2:bc
8/GSM-A:37 8/GSM-B:94 8/HITAG:b4 8/I-432-1:a1 8/I-CODE:7e 8/LTE:ea 8/MAXIM-DOW:a1 8/MIFARE-MAD:99 8/NRSC-5:f7
8/OPENSAFETY:3e 8/ROHC:d0 8/SAE-J1850:4b 8/SMBUS:f4 8/TECH-3250:97 8/WCDMA:25 10/ATM:199 10/CDMA2000:233 10/GSM:12a
11/FLEXRAY:5a3 11/UMTS:61 12/CDMA2000:d4d 12/DECT:f5b 12/GSM:b34 12/UMTS:daf 13/BBC:4fa 14/DARC:82d 14/GSM:30ae
15/CAN:59e 15/MPT1327:2566 16/ARC:bb3d 16/CDMA2000:4c06 16/CMS:aee7 16/DDS-110:9ecf 16/DECT-R:7e 16/DECT-X:7f
16/DNP:ea82 16/EN-13757:c2b7 16/GENIBUS:d64e 16/GSM:ce3c 16/IBM-3740:29b1 16/IBM-SDLC:906e 16/ISO-IEC-14443-3-A:bf05
16/KERMIT:2189 16/LJ1200:bdf4 16/M17:772b 16/MAXIM-DOW:44c2 16/MCRF4XX:6f91 16/MODBUS:4b37 16/NRSC-5:a066
16/OPENSAFETY-A:5d38 16/OPENSAFETY-B:20fe 16/PROFIBUS:a819 16/RIELLO:63d0 16/SPI-FUJITSU:e5cc 16/T10-DIF:d0db
16/TELEDISK:fb3 16/TMS37157:26b1 16/UMTS:fee8 16/USB:b4c8 16/XMODEM:31c3 17/CAN-FD:4f03 21/CAN-FD:ed841
24/BLE:c25a56 24/FLEXRAY-A:7979bd 24/FLEXRAY-B:1f23b8 24/INTERLAKEN:b4f3e6 24/LTE-A:cde703 24/LTE-B:23ef52
24/OPENPGP:21cf02 24/OS-9:200fa5 30/CDMA:4c34abf 31/PHILIPS:ce9e46c 32/AIXM:3010bf7f 32/AUTOSAR:1697d06a
32/BASE91-D:87315576 32/BZIP2:fc891918 32/CD-ROM-EDC:6ec2edc4 32/CKSUM:765e7680 32/ISCSI:e3069283
32/ISO-HDLC:cbf43926 32/JAMCRC:340bc6d9 32/MEF:d2c22f51 32/MPEG-2:376e6e7 32/XFER:bd0be338 40/GSM:d4164fc646
64/ECMA-182:6c40df5f0b497347 64/GO-ISO:b90956c775a41001 64/MS:75d4b74f024eceea 64/NVME:ae8b14860a799888
64/REDIS:e9c6d914c4b8d9ca 64/WE:62ec59e3f1a4f00a 64/XZ:995dc9bbdf1939fa
"""


def test_every_named_crc_gives_the_catalogues_check_value():
    data = np.frombuffer(b"123456789", np.uint8)
    for name, value in (entry.split(":") for entry in CHECK_VALUES.split()):
        block, width = CrcAppend(crc=f"crc-{name.lower()}", byte_order="big"), int(name.split("/")[0])
        assert int.from_bytes(run_block(block, [data])[0, 9:].tobytes()) == int(value, 16), name
        bits = run_block(block, [np.unpackbits(data)])[0, 72:]
        assert "".join(map(str, bits)) == f"{int(value, 16):0{width}b}", name


def test_a_reflected_check_goes_low_byte_first_as_ethernet_sends_it():
    data = np.random.default_rng(1).integers(0, 256, (5, 33), np.uint8)
    sent = check_block(CrcAppend(crc="CRC-32/ISO-HDLC"), data)
    assert [row[33:].tobytes() for row in sent] == [zlib.crc32(row).to_bytes(4, "little") for row in data]
    in_line_order = run_block(CrcAppend(), np.unpackbits(data, axis=1, bitorder="little"))
    assert np.array_equal(np.packbits(in_line_order, axis=1, bitorder="little"), sent)
    assert not run_block(CrcCheck(crc="CRC-32/ISO-HDLC"), sent)[1].any()


def test_own_parameters_give_the_check_values_of_g3_and_homeplug_av():
    bits = np.array([0x547, 0x2E5, 0x072, 0x400])[:, None] >> np.arange(10, -1, -1) & 1
    for polynomial in (
        {"polynomial": "x^5+x^2+1"},
        {"polynomial": 0x05, "width": 5},
        {"polynomial": "0x25", "width": 5},
    ):
        sent = run_block(CrcAppend(**polynomial, initial=0x1F, final_xor="0x1F"), bits)
        assert (sent[:, 11:] @ [16, 8, 4, 2, 1]).tolist() == [0x17, 0x1C, 0x0E, 0x17]
    block = CrcAppend(crc="CRC-24/OS-9", reflect_in=True, reflect_out=True)
    assert run_block(block, [list(b"123456789")])[0, 9:].tobytes().hex() == "c40a5c"


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"crc": "CRC-16/CCITT"}, "nearest are .*CCITT-FALSE"),
        ({"polynomial": "0x1021"}, "give width"),
        ({"polynomial": "1021", "width": 16}, "hexadecimal"),
        ({"polynomial": "0x8408", "width": 16}, "unreflected"),
        ({"crc": "crc8", "initial": 0x100}, "does not fit 8"),
        ({"crc": "crc8", "polynomial": "x^3+x+1"}, "either"),
        ({"width": 16}, "has 32 bits"),
        ({"crc": "CRC-5/USB"}, "not whole bytes"),
    ],
)
def test_a_doubtful_check_is_refused(parameters, message):
    with pytest.raises((ValueError, InputError), match=message):
        run_block(CrcAppend(**parameters), [[1, 0, 1]])


def test_a_name_that_the_catalogue_gives_to_another_check_warns():
    assert "CRC-32/ISO-HDLC" in trace_block(CrcAppend(crc="CRC-32"), [[1, 2]]).warnings[0]
    assert not trace_block(CrcAppend(crc="crc32"), [[1, 2]]).warnings
