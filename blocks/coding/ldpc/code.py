"""An LDPC code as an object, and the ways to name its matrix."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from plcflow import Array, InputError, Where, read_text, simd

from . import constructions, encoding, matrix_files
from .sparse import Punctured, SparseRows

__all__ = ["LdpcCode"]

BuiltIn = Literal[
    "array-1552-776", "array-1580-790",
    "wimax-576-288", "wimax-672-336", "wimax-768-384", "wimax-864-432", "wimax-960-480", "wimax-1056-528",
    "wimax-1152-576", "wimax-1248-624", "wimax-1344-672", "wimax-1440-720", "wimax-1536-768", "wimax-1632-816",
    "wimax-1728-864", "wimax-1824-912", "wimax-1920-960", "wimax-2016-1008", "wimax-2112-1056", "wimax-2208-1104",
    "wimax-2304-1152",
]  # fmt: skip

_ARRAY_CODES = {"array-1552-776": (97, 16, 8), "array-1580-790": (79, 20, 10)}
_MAX_FILE_BYTES = 64 << 20


class LdpcCode:
    """A binary linear code, given by a sparse parity-check matrix H whose rows need not be independent.

    `matrix` takes what `LdpcEncoder` takes. The code has length `n` and carries `k = n - rank` data bits, which appear
    unchanged at `data_positions`. A punctured code sends only the bits at `sent_positions`.

    >>> code = LdpcCode({"q": 5, "m": 4, "j": 3})
    >>> code.n, code.k, code.girth
    (20, 5, 6)
    >>> code.syndrome(code.encode([1, 0, 1, 1, 0])).any().item()
    False
    """

    def __init__(self, matrix: Any) -> None:
        self._checks, self._plan = _prepared(_key(matrix))
        self._data_positions = self._plan.data_positions
        self.n, self.k = self._checks.width, len(self._data_positions)
        self.rank = self.n - self.k

    def __repr__(self) -> str:
        return f"<LdpcCode ({self.n}, {self.k})>"

    @property
    def data_positions(self) -> Array:
        """Where the data bits stand in a codeword, in rising order."""
        return self._data_positions.astype(np.int64)

    @property
    def sent_positions(self) -> Array:
        """The bits of a codeword that `LdpcEncoder` sends, in rising order: all n, unless the code is punctured."""
        return np.flatnonzero(self._checks.is_sent) if isinstance(self._checks, Punctured) else np.arange(self.n)

    @property
    def parity_checks(self) -> Any:
        """H, as a scipy sparse array."""
        from scipy.sparse import csr_array

        checks = self._checks
        return csr_array(
            (np.ones(len(checks.columns), np.uint8), (checks.rows, checks.columns)), (checks.height, self.n)
        )

    @functools.cached_property
    def girth(self) -> float:
        """The length of the shortest cycle in the Tanner graph, or infinity if there is none."""
        import networkx as nx

        edges = zip((self.n + self._checks.rows).tolist(), self._checks.columns.tolist(), strict=True)
        length: float = nx.girth(nx.Graph(edges))
        return length

    def encode(self, data: ArrayLike) -> Array:
        """The (..., n) codewords of (..., k) data bits, with any punctured bits still in them."""
        bits = _bits(data, self.k)
        frames = bits.reshape(-1, self.k)
        frames.flags.writeable = False  # or the kernel would be compiled once for each kind of array
        codewords = np.empty((len(frames), self.n), np.uint8)
        plan, sources = self._plan, self._plan.sources
        slots = simd.empty((sources.width, encoding.LANES), np.uint8)
        encoding.encode_frames(
            frames, plan.data_positions, plan.targets, sources.starts, sources.columns, slots, codewords
        )
        return codewords.reshape(*bits.shape[:-1], self.n)

    def syndrome(self, words: ArrayLike) -> Array:
        """H times each of (..., n) words, modulo 2: a one for each check that fails."""
        bits = _bits(words, self.n)
        sums = self.parity_checks @ bits.reshape(-1, self.n).T
        return np.asarray(sums.T & 1).reshape(*bits.shape[:-1], self._checks.height)


def _bits(given: ArrayLike, length: int) -> Array:
    bits = np.asarray(given)
    if bits.shape[-1:] != (length,):
        raise ValueError(f"expected {length} bits in the last axis, not an array of shape {bits.shape}")
    if bits.max(initial=0) > 1 if bits.dtype == np.uint8 else not np.isin(bits, (0, 1)).all():
        raise ValueError("bits must be 0 or 1")
    return np.ascontiguousarray(bits, np.uint8)


def _key(matrix: Any) -> tuple[Any, ...]:
    """The function that builds a matrix, then its arguments, in a form that can be cached."""
    if isinstance(matrix, str) and matrix in get_args(BuiltIn):
        if matrix in _ARRAY_CODES:
            return constructions.modified_array, *_ARRAY_CODES[matrix]
        return constructions.wimax_half_rate, int(matrix.split("-")[1])
    if isinstance(matrix, str | os.PathLike):
        path = Path(matrix)
        parse = matrix_files.parse_shifts if path.suffix.lower() == ".qc" else matrix_files.parse_alist
        return parse, read_text(path, _MAX_FILE_BYTES), path
    if not isinstance(matrix, Mapping):
        return constructions.from_dense, _table(matrix)
    if matrix.keys() == {"q", "m", "j"}:
        return constructions.modified_array, *(_whole(matrix[name], name) for name in "qmj")
    if matrix.keys() == {"shifts", "size"}:
        return constructions.quasi_cyclic, _table(matrix["shifts"]), _whole(matrix["size"], "size")
    raise ValueError("an array code has the keys q, m and j, and a quasi-cyclic code the keys shifts and size")


def _whole(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r:.40}")
    return int(value)


def _table(rows: Any) -> tuple[tuple[int, ...], ...]:
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        raise ValueError("a table is a list of rows, such as [[1, 1, 0], [0, 1, 1]]")
    return tuple(tuple(_whole(entry, "each entry") for entry in row) for row in rows)


@functools.lru_cache(maxsize=8)
def _prepared(key: tuple[Any, ...]) -> tuple[SparseRows, encoding.EncodingPlan]:
    build, *arguments = key
    checks = build(*arguments)
    try:
        plan = encoding.plan_encoding(checks)
        if not len(plan.data_positions):
            raise ValueError(f"{checks.height} checks on {checks.width} bits leave no data: is the matrix transposed?")
        if isinstance(checks, Punctured) and (sent := checks.is_sent.sum()) < len(plan.data_positions):
            raise ValueError(
                f"the puncturing pattern sends {sent} bits, too few to carry {len(plan.data_positions)} data bits. "
                "In the pattern, 1 is sent and 0 is not."
            )
    except ValueError as error:
        if isinstance(arguments[-1], Path):
            raise InputError(str(error), Where(arguments[-1], 1)) from None
        raise
    return checks, plan
