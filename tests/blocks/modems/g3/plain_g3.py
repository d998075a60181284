"""A slow G3-PLC transmitter in plain Python, written from the description of the standard. It uses no block."""

import cmath
import math
import zlib

import numpy as np

PHASES = {
    "cenelec-a": "2 1 0 15 14 12 10 7 3 15 11 6 1 11 5 14 7 15 7 15 6 13 2 8 13 2 6 10 13 0 2 3 5 6 7 7",
    "fcc": "2 1 1 0 0 15 14 12 11 9 7 4 1 15 12 9 5 1 14 10 5 0 12 6 1 12 6 0 10 3 13 6 15 7 0 8 0 8 15 6 14 4 11 2 "
    "8 14 3 9 15 3 8 13 1 5 9 13 1 4 7 10 13 15 1 3 4 5 7 7 8 9 10 10",
}
#: The first carrier, the carriers for a bit of the tone map, and the pilots' offset.
BANDS = {"cenelec-a": (23, 6, 6), "fcc": (33, 3, 36)}
#: The modulation in the header, and whether it is coherent.
MODES = {
    **{name: (number, 0) for number, name in enumerate(["robust", "dbpsk", "dqpsk", "d8psk"])},
    **{name: (number, 1) for number, name in enumerate(["coherent-robust", "bpsk", "qpsk", "8psk"])},
}
STEPS = {1: ["0", "1"], 2: ["00", "01", "11", "10"], 3: ["000", "001", "011", "010", "110", "111", "101", "100"]}
WINDOW = [0, 0.0381, 0.1464, 0.3087, 0.5, 0.6913, 0.8536, 0.9619]
PN = [
    int(bit)
    for bit in "00001110111100101100100100000010001001100010111010110110000011001101010011100111101101000010101011111"
    "01001010001101110001111111"
]
FULL = 10 ** (3 / 20)


def bits_of(value, width):
    return [int(bit) for bit in format(value, f"0{width}b")]


def crc(bits, powers):
    """The register's bits, highest first. `powers` are the polynomial's, from the highest."""
    register = [1] * powers[0]
    for bit in bits:
        feedback = register[0] ^ bit
        register = [*register[1:], 0]
        for power in powers[1:]:
            register[-1 - power] ^= feedback
    return [1 - bit for bit in register]


def times(a, b):
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1 ^ 0x11D * (a >> 7), b >> 1
    return product


def reed_solomon(data, parity):
    generator, root = [1], 1
    for _ in range(parity):
        root = times(root, 2)
        generator = [a ^ times(b, root) for a, b in zip([*generator, 0], [0, *generator], strict=True)]
    rest = [*data, *[0] * parity]
    for i in range(len(data)):
        lead = rest[i]
        for j, coefficient in enumerate(generator):
            rest[i + j] ^= times(lead, coefficient)
    return [*data, *rest[len(data) :]]


def convolve(bits):
    u, out = [0] * 6 + bits + [0] * 6, []
    for k in range(6, len(u)):
        out += [u[k] ^ u[k - 1] ^ u[k - 2] ^ u[k - 3] ^ u[k - 6], u[k] ^ u[k - 2] ^ u[k - 3] ^ u[k - 5] ^ u[k - 6]]
    return out


def interleave(coded, repeats, m, n):
    bits = [bit for bit in coded for _ in range(repeats)]
    bits += [0] * (m * n - len(bits))
    mi, mj = ([c for c in range(3, m) if math.gcd(c, m) == 1] + [1, 1])[:2]
    nj, ni = ([c for c in range(3, n) if math.gcd(c, n) == 1] + [1, 1])[:2]
    if (mi + (ni % n) * mj) % m == 0:
        ni, nj = nj, ni
    out = [None] * (m * n)
    for j in range(n):
        for i in range(m):
            row = (j * nj + i * ni) % n
            out[(i * mi + row * mj) % m + row * m] = bits[i + j * m]
    return out


def step(bits):
    """The earliest bit is the lowest."""
    return 2 * math.pi * STEPS[len(bits)].index("".join(map(str, reversed(bits)))) / 2 ** len(bits)


def header_bits(band, modulation, coherent, symbols, tone_map, words=1, kind=0, counter=0):
    bits = bits_of(counter, 8)
    if band == "cenelec-a":
        bits += bits_of(modulation, 2) + bits_of(symbols // 4, 6) + bits_of(tone_map, 8) + [coherent] + bits_of(kind, 3)
        check = crc(bits, [5, 2, 0])
        return bits + check[1:] + check[:1]
    bits += [*bits_of(modulation, 3), coherent, *bits_of(kind, 3), *bits_of(symbols, 9)]
    for shift in (0, 8, 16):
        bits += bits_of(tone_map >> shift & 255, 8)
    bits += [0, 0, 0, int(words == 1)] + [0] * 6
    return bits + crc(bits, [8, 2, 1, 0])


def waveform(phases, gain=1.0):
    """One period. A carrier of gain 1 has an energy of 1 in it."""
    spectrum = np.zeros(256, complex)
    for k, phase in phases.items():
        spectrum[k] = cmath.rect(gain, phase)
    return np.fft.ifft(spectrum).real * 16 * math.sqrt(2)


def windowed(samples):
    return samples * np.array(WINDOW + [1] * (len(samples) - 16) + WINDOW[::-1])


def packet(payload, band="cenelec-a", mode="robust", mask=(), tone_map=None, words=1, header=None, **fields):
    """The samples of one packet. `header` gives other bits in place of the true ones."""
    (first, group, offset), (modulation, coherent) = BANDS[band], MODES[mode]
    everything = {first + i: int(phase) * math.pi / 8 for i, phase in enumerate(PHASES[band].split())}
    p = {k: phase for k, phase in everything.items() if k not in mask}
    tone_map = tone_map or 2 ** (len(everything) // group) - 1
    active = [k for k in p if tone_map >> (k - first) // group & 1]
    pilots = math.ceil(len(active) / 12) if coherent else 0
    m, b = len(active) - pilots, max(modulation, 1)
    repeats, parity = (1, 16) if modulation else (4, 8)

    symbols = math.ceil(2 * repeats * (8 * (math.ceil(len(payload) / words) + parity) + 6) / (m * b))
    symbols += -symbols % 4 if band == "cenelec-a" else 0
    size = max(n for n in range(256) if 2 * repeats * (8 * n + 6) <= symbols * m * b) - parity
    bits = [bit for byte in payload.ljust(words * size, b"\0") for bit in bits_of(byte, 8)]
    bits = [bit ^ PN[i % 127] for i, bit in enumerate(bits)]
    data, stream = [int("".join(map(str, bits[i : i + 8])), 2) for i in range(0, len(bits), 8)], []
    for word in range(words):
        coded = reed_solomon(data[word * size : (word + 1) * size], parity)
        stream += interleave(convolve([bit for byte in coded for bit in bits_of(byte, 8)]), repeats, m, symbols * b)

    coded = convolve(header or header_bits(band, modulation, coherent, symbols * words, tone_map, words, **fields))
    rows = math.ceil(6 * len(coded) / len(p))
    sent, phases, bodies = iter(interleave(coded, 6, len(p), rows)), p, []
    for _ in range(rows):
        phases = {k: (p if band == "fcc" else phases)[k] + math.pi * next(sent) for k in p}
        bodies.append(waveform(phases))
    if coherent:
        bodies += [-waveform(p, FULL), waveform(p, FULL)]
    position, sent = rows * (len(everything) - len(p)), iter(stream)
    for t in range(symbols * words):
        before, phases = p if coherent else phases, {}
        comb = [active[(offset + 12 * i + 2 * t) % len(active)] for i in range(pilots)]
        for k in everything:
            if k in active and k not in comb:
                label = [next(sent) for _ in range(b)]
            else:
                label = [PN[(position + i) % 127] for i in range(2 if k in comb else b)]
                position += len(label)
            if k in p:
                phases[k] = before[k] + step(label)
        bodies.append(waveform(phases))

    period = waveform(p, FULL)
    out = np.zeros(2432 + 278 * len(bodies))
    out[:2432] = windowed(np.concatenate([period] * 8 + [-period, -period[:128]]))
    for i, body in enumerate(bodies):
        out[2424 + 278 * i :][:286] += windowed(np.concatenate([body[-30:], body]))
    return out


def framed(data, offset=0, is_last=True):
    """plcflow's own payload, which is no part of the standard."""
    body = (offset | is_last << 31).to_bytes(4) + data
    return body + zlib.crc32(body).to_bytes(4)
