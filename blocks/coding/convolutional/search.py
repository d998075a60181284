"""The Viterbi search over frames: tables and memory for the kernels, and the choice of arithmetic for each frame."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from plcflow import Array, simd

from ...dsp.quantise import CERTAIN, Resolution, quantise
from .code import ConvCode
from .encoder import read_only
from .kernels import WORD_STATES, Scratch, Tables, frames_at_once, kernels

#: Steps times states. The decisions of a group of frames then take at most 1 GiB, with AVX-512.
_MAX_TRELLIS_SIZE = 1 << 28


def check_decodable(code: ConvCode, data_bits: int) -> None:
    """Refuse a code or a frame that the search cannot take."""
    if not code.trellis.memory:
        raise ValueError("this code has no memory, so there is no trellis to search")
    most = _MAX_TRELLIS_SIZE // max(code.trellis.states, 64, 16 * code.trellis.outputs_per_step)
    if data_bits > most:
        raise ValueError(f"a frame of {data_bits} bits would take too much memory; the most for this code is {most}")


class ViterbiSearch:
    """Decodes frames of one length. Each frame goes by int16 if its LLRs allow, else by float32, at half the speed."""

    def __init__(self, code: ConvCode, data_bits: int, soft: bool) -> None:
        check_decodable(code, data_bits)
        self._code, self._data_bits, self._soft = code, data_bits, soft

    def decode(self, llrs: Array) -> tuple[Array, Array]:
        """The bits of each frame of float32 LLRs, and if the search is soft their reliabilities."""
        if llrs.shape[1:] != (self._code.coded_bits(self._data_bits),):
            raise ValueError(f"LLRs of shape {llrs.shape} are not codewords of {self._data_bits} data bits")
        llrs = read_only(np.ascontiguousarray(llrs, np.float32))
        quantised, scales = np.empty(llrs.shape, np.int16), np.empty(len(llrs), np.float32)
        fitting = quantise(llrs, resolution(self._code), quantised, scales)
        if fitting == len(llrs):
            return self._by_integers(quantised, scales)
        if not fitting:
            return self._by_floats(llrs)
        fits = scales > 0
        bits = np.empty((len(llrs), self._data_bits), np.uint8)
        reliabilities = np.empty((len(llrs), self._data_bits * self._soft), np.float32)
        bits[fits], reliabilities[fits] = self._by_integers(quantised[fits], scales[fits])
        bits[~fits], reliabilities[~fits] = self._by_floats(llrs[~fits])
        return bits, reliabilities

    def _by_integers(self, quantised: Array, scales: Array) -> tuple[Array, Array]:
        bits, margins = self._run(quantised, self._integer_scratch)
        if not self._soft:
            return bits, margins
        reliabilities = margins * (1 / scales[:, None])
        if self._code.trellis.is_recursive:  # else every bit has a rival that disagrees
            reliabilities[margins == np.iinfo(np.int16).max] = CERTAIN
        return bits, reliabilities

    def _by_floats(self, llrs: Array) -> tuple[Array, Array]:
        return self._run(read_only(llrs), self._float_scratch)

    def _run(self, llrs: Array, scratch: Scratch) -> tuple[Array, Array]:
        tables, symmetric = _tables(self._code, scratch.path.shape[1])
        compiled = kernels(llrs.dtype.kind == "f", symmetric)
        bits = np.empty((len(llrs), self._data_bits), np.uint8)
        margins = np.empty((len(llrs), self._data_bits * self._soft), llrs.dtype)
        if self._soft:
            compiled.sova(llrs, tables, scratch, bits, margins)
        else:
            compiled.viterbi(llrs, tables, scratch, bits)
        return bits, margins

    @cached_property
    def _integer_scratch(self) -> Scratch:
        return self._scratch(np.int16, np.int16)

    @cached_property
    def _float_scratch(self) -> Scratch:
        return self._scratch(np.float32, np.int32)

    def _scratch(self, metric: Any, word: Any) -> Scratch:
        code, lanes = self._code, frames_at_once(metric)
        steps, states = self._data_bits + code.tail_steps, max(code.trellis.states, WORD_STATES)
        tables, _ = _tables(code, lanes)
        return Scratch(
            llrs=simd.empty((code.coded_bits(self._data_bits), lanes), metric),
            costs=simd.empty((1 + 2 * tables.outputs + len(tables.sums) // 2, lanes), metric),
            metrics=simd.empty(2 * states * lanes, metric),
            decisions=simd.empty((steps, states // WORD_STATES, lanes), word),
            bits=simd.empty((steps, lanes), np.uint8),
            path=simd.empty((steps * self._soft, lanes), word),
            margins=simd.empty((steps * self._soft, lanes), metric),
        )


def resolution(code: ConvCode) -> Resolution:
    """Fewer faint LLRs may lie together than the free distance of common codes, so each error event meets others.

    Where so few Gaussian LLRs are faint, rounding adds about 0.1% to their noise at most.
    """
    return Resolution(_limit(code), steps=2.0, most_faint=4, overlaps=True)


def _limit(code: ConvCode) -> int:
    """Any two paths that the search compares differ in at most memory + 1 steps, so this keeps them in int16."""
    return 32766 // (code.trellis.outputs_per_step * (code.trellis.memory + 1))


@lru_cache(maxsize=64)
def _tables(code: ConvCode, lanes: int) -> tuple[Tables, bool]:
    """The kernels' view of a code, and whether its butterflies are symmetric."""
    trellis, outputs = code.trellis, code.trellis.outputs_per_step
    # The kernels number the states with their bits reversed.
    state = [int(f"{index:0{trellis.memory}b}"[::-1], 2) for index in range(trellis.states)]
    sources, inputs = trellis.previous_state[state], trellis.previous_input[state]
    sums: dict[tuple[int, int], int] = {}

    def cost(bits: list[int]) -> int:
        """The row that holds the cost of some first outputs. Branches share the sums that they have in common."""
        last = 2 * len(bits) - 1 + bits[-1]
        return last if len(bits) == 1 else sums.setdefault((cost(bits[:-1]), last), 1 + 2 * outputs + len(sums))

    branches = np.array([cost(bits) for bits in trellis.outputs[sources, inputs].reshape(-1, outputs).tolist()])
    padding = max(0, WORD_STATES - trellis.states)
    tables = Tables(
        memory=trellis.memory,
        outputs=outputs,
        terminated=code.terminated,
        feedback=int(code.taps[-1]),
        one=1,
        limit=_limit(code),
        pattern=code.pattern.ravel(),
        sums=np.array(list(sums), np.uint32).ravel() * lanes,
        branches=np.pad(branches, (0, 2 * padding)).astype(np.uint32) * lanes,
        input_words=np.packbits(np.pad(inputs[:, 0], (0, padding)), bitorder="little").view("<u2").astype(np.int64),
    )
    butterflies = branches.reshape(-1, 4)
    return tables, np.array_equal(butterflies, butterflies[:, ::-1])
