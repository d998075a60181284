"""The parameters of named CRCs, under their names in Greg Cook's Catalogue of parametrised CRC algorithms."""

import difflib
import functools
import re
from typing import NamedTuple


class CrcModel(NamedTuple):
    """Ross Williams's parameters. The polynomial lacks its top term, and `initial` is never reflected."""

    width: int
    polynomial: int
    initial: int = 0
    reflect_in: bool = False
    reflect_out: bool = False
    final_xor: int = 0


#: The short names. The catalogue's own CRC-16 and CRC-32 are other checks than these.
SHORT_NAMES = {"crc8": "CRC-8/SMBUS", "crc16": "CRC-16/IBM-3740", "crc24": "CRC-24/OPENPGP", "crc32": "CRC-32/BZIP2"}

# width/name=alias, polynomial, initial value, what is reflected, final xor. Numbers are hexadecimal; * is all ones.
_TABLE = """
3/GSM 3 0 - *; 3/ROHC 3 * both 0; 4/G-704=ITU 3 0 both 0; 4/INTERLAKEN 3 * - *; 5/EPC-C1G2=EPC 9 9 - 0;
5/G-704=ITU 15 0 both 0; 5/USB 5 * both *; 6/CDMA2000-A 27 * - 0; 6/CDMA2000-B 7 * - 0; 6/DARC 19 0 both 0;
6/G-704=ITU 3 0 both 0; 6/GSM 2f 0 - *; 7/MMC 9 0 - 0; 7/ROHC 4f * both 0; 7/UMTS 45 0 - 0; 8/AUTOSAR 2f * - *;
8/BLUETOOTH a7 0 both 0; 8/CDMA2000 9b * - 0; 8/DARC 39 0 both 0; 8/DVB-S2 d5 0 - 0; 8/GSM-A 1d 0 - 0;
8/GSM-B 49 0 - *; 8/HITAG 1d * - 0; 8/I-432-1=ITU 7 0 - 55; 8/I-CODE 1d fd - 0; 8/LTE 9b 0 - 0;
8/MAXIM-DOW=MAXIM 31 0 both 0; 8/MIFARE-MAD 1d c7 - 0; 8/NRSC-5 31 * - 0; 8/OPENSAFETY 2f 0 - 0;
8/ROHC 7 * both 0; 8/SAE-J1850 1d * - *; 8/SMBUS 7 0 - 0; 8/TECH-3250=AES=EBU 1d * both 0; 8/WCDMA 9b 0 both 0;
10/ATM=I-610 233 0 - 0; 10/CDMA2000 3d9 * - 0; 10/GSM 175 0 - *; 11/FLEXRAY 385 1a - 0; 11/UMTS 307 0 - 0;
12/CDMA2000 f13 * - 0; 12/DECT 80f 0 - 0; 12/GSM d31 0 - *; 12/UMTS=3GPP 80f 0 out 0; 13/BBC 1cf5 0 - 0;
14/DARC 805 0 both 0; 14/GSM 202d 0 - *; 15/CAN 4599 0 - 0; 15/MPT1327 6815 0 - 1; 16/ARC=LHA 8005 0 both 0;
16/CDMA2000 c867 * - 0; 16/CMS 8005 * - 0; 16/DDS-110 8005 800d - 0; 16/DECT-R 589 0 - 1; 16/DECT-X 589 0 - 0;
16/DNP 3d65 0 both *; 16/EN-13757 3d65 0 - *; 16/GENIBUS=DARC=EPC=EPC-C1G2=I-CODE 1021 * - *; 16/GSM 1021 0 - *;
16/IBM-3740=AUTOSAR=CCITT-FALSE 1021 * - 0; 16/IBM-SDLC=ISO-HDLC=ISO-IEC-14443-3-B=X-25 1021 * both *;
16/ISO-IEC-14443-3-A 1021 c6c6 both 0; 16/KERMIT=CCITT-TRUE=V-41-LSB 1021 0 both 0; 16/LJ1200 6f63 0 - 0;
16/M17 5935 * - 0; 16/MAXIM-DOW=MAXIM 8005 0 both *; 16/MCRF4XX 1021 * both 0; 16/MODBUS 8005 * both 0;
16/NRSC-5 80b * both 0; 16/OPENSAFETY-A 5935 0 - 0; 16/OPENSAFETY-B 755b 0 - 0;
16/PROFIBUS=IEC-61158-2 1dcf * - *; 16/RIELLO 1021 b2aa both 0; 16/SPI-FUJITSU=AUG-CCITT 1021 1d0f - 0;
16/T10-DIF 8bb7 0 - 0; 16/TELEDISK a097 0 - 0; 16/TMS37157 1021 89ec both 0; 16/UMTS=BUYPASS=VERIFONE 8005 0 - 0;
16/USB 8005 * both *; 16/XMODEM=ACORN=LTE=V-41-MSB 1021 0 - 0; 17/CAN-FD 1685b 0 - 0; 21/CAN-FD 102899 0 - 0;
24/BLE 65b 555555 both 0; 24/FLEXRAY-A 5d6dcb fedcba - 0; 24/FLEXRAY-B 5d6dcb abcdef - 0;
24/INTERLAKEN 328b63 * - *; 24/LTE-A 864cfb 0 - 0; 24/LTE-B 800063 0 - 0; 24/OPENPGP 864cfb b704ce - 0;
24/OS-9 800063 * - *; 30/CDMA 2030b9c7 * - *; 31/PHILIPS 4c11db7 * - *; 32/AIXM 814141ab 0 - 0;
32/AUTOSAR f4acfb13 * both *; 32/BASE91-D a833982b * both *; 32/BZIP2=AAL5=DECT-B 4c11db7 * - *;
32/CD-ROM-EDC 8001801b 0 both 0; 32/CKSUM=POSIX 4c11db7 0 - *;
32/ISCSI=BASE91-C=CASTAGNOLI=INTERLAKEN 1edc6f41 * both *; 32/ISO-HDLC=ADCCP=V-42=XZ 4c11db7 * both *;
32/JAMCRC 4c11db7 * both 0; 32/MEF 741b8cd7 * both 0; 32/MPEG-2 4c11db7 * - 0; 32/XFER af 0 - 0;
40/GSM 4820009 0 - *; 64/ECMA-182 42f0e1eba9ea3693 0 - 0; 64/GO-ISO 1b * both *; 64/MS 259c84cba6426349 * both 0;
64/NVME ad93d23594c93659 * both *; 64/REDIS ad93d23594c935a9 0 both 0; 64/WE 42f0e1eba9ea3693 * - *;
64/XZ=GO-ECMA 42f0e1eba9ea3693 * both *
"""


@functools.cache
def catalogue() -> dict[str, CrcModel]:
    models: dict[str, CrcModel] = {}
    for names, polynomial, initial, reflected, final_xor in map(str.split, _TABLE.split(";")):
        width, _, aliases = names.partition("/")
        first, last = ((1 << int(width)) - 1 if each == "*" else int(each, 16) for each in (initial, final_xor))
        model = CrcModel(int(width), int(polynomial, 16), first, reflected == "both", reflected != "-", last)
        models |= {f"CRC-{width}/{alias}": model for alias in aliases.split("=")}
    return models | {"CRC-32C": models["CRC-32/ISCSI"]}


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_/-]", "", name.upper())


@functools.lru_cache(maxsize=64)
def named_crc(name: str) -> CrcModel:
    """The check of this name, in any letter case and with any punctuation."""
    names = {_squeezed(each): each for each in catalogue()}
    wanted = _squeezed(SHORT_NAMES.get(name, name))
    if wanted not in names:
        near = [names[each] for each in difflib.get_close_matches(wanted, names, 4, 0.5)]
        hint = f"The nearest are {', '.join(near)}" if near else "Name one such as CRC-32/ISO-HDLC"
        raise ValueError(f"no CRC is named {name!r}. {hint}; or give its polynomial")
    return catalogue()[names[wanted]]
