"""The vector operations in numpy, so that a user's kernel can be stepped through under NUMBA_DISABLE_JIT=1."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


class NumpyVector:
    """A vector whose lanes are in `values`. As in compiled code, nothing is promoted."""

    __array_ufunc__ = None  # so that a numpy scalar on the left leaves the operation to us

    def __init__(self, values: Array) -> None:
        self.values, self.lanes, self.dtype = values, len(values), values.dtype

    def __getitem__(self, lane: int) -> Any:
        return self.values[lane]

    def __bool__(self) -> bool:
        raise TypeError("a vector is not true or false: use simd.any_true, simd.all_true or simd.select")

    def __repr__(self) -> str:
        return f"Vector({self.dtype} x {self.lanes}: {self.values})"


def run(name: str, *args: Any) -> Any:
    """Do the operation of this name that `_vector` declares."""
    with np.errstate(all="ignore"):
        if name in _LANEWISE:
            result = _LANEWISE[name](*_alike(args))
        elif name == "select":
            choices = args[1:] if any(isinstance(arg, NumpyVector) for arg in args[1:]) else ()
            result = np.where(args[0].values, *_alike(choices))
        else:
            result = _OTHERS[name](*(arg.values if isinstance(arg, NumpyVector) else arg for arg in args))
    return NumpyVector(result) if isinstance(result, np.ndarray) else result


def _alike(operands: tuple[Any, ...]) -> list[Array]:
    """The operands' lanes, with each scalar converted to the one vector type among them."""
    kinds = {(each.dtype, each.lanes) for each in operands if isinstance(each, NumpyVector)}
    if len(kinds) != 1:
        raise TypeError("operands differ: use simd.convert" if kinds else "at least one operand must be a vector")
    ((dtype, lanes),) = kinds
    for each in operands:
        if isinstance(each, float | np.floating) and dtype.kind != "f":
            raise TypeError(f"cannot combine a vector of {dtype} with {each!r}")
    return [each.values if isinstance(each, NumpyVector) else _splat(each, lanes, dtype) for each in operands]


def _splat(value: Any, lanes: int, dtype: DTypeLike | None = None) -> Array:
    return np.full(lanes, np.asarray(value).astype(dtype or np.asarray(value).dtype))


def _touched(array: Array, index: Any, lanes: int, count: int | None) -> Array:
    """A view of the elements that a load or a store touches."""
    if not array.flags.c_contiguous:
        raise TypeError("vectors need a C-contiguous array: use np.ascontiguousarray")
    if isinstance(index, tuple):
        index = functools.reduce(lambda at, axis: at * axis[0] + int(axis[1]), zip(array.shape, index, strict=True), 0)
    start, size = int(index), lanes if count is None else min(max(int(count), 0), lanes)
    if size and not 0 <= start <= array.size - size:
        raise IndexError("vector access is out of bounds")
    return _flat(array)[start : start + size]


def _flat(array: Array) -> Array:
    return (array.view(np.uint8) if array.dtype == bool else array).reshape(-1)


def _load(array: Array, index: Any, lanes: int, count: int | None = None) -> Array:
    found = _touched(array, index, lanes, count)
    return np.pad(found, (0, lanes - len(found)))


def _store(array: Array, index: Any, values: Array, count: int | None = None) -> None:
    target = _touched(array, index, len(values), count)
    if target.dtype != values.dtype:
        raise TypeError(f"cannot store a vector of {values.dtype} to an array of {array.dtype}")
    target[:] = values[: len(target)]


def _gather(array: Array, offsets: Array) -> Array:
    if offsets.min() < 0:
        raise IndexError("vector access is out of bounds")
    return np.asarray(_flat(array)[offsets])


def _narrow(x: Array, dtype: Any) -> Array:
    limits = np.iinfo(dtype)
    whole = (np.rint(x) if x.dtype.kind == "f" else x).tolist()  # Python compares floats and integers exactly
    return np.array([min(lane, limits.max) if lane > limits.min else limits.min for lane in whole], dtype)


def _fma(a: Array, b: Array, c: Array) -> Array:
    return np.asarray(a.astype(np.longdouble) * b + c, a.dtype)


def _to_bits(mask: Array) -> int:
    return int(np.packbits(np.pad(mask, (0, 64 - len(mask))), bitorder="little").view("<i8")[0])


_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide, "and": np.bitwise_and,
    "or": np.bitwise_or, "xor": np.bitwise_xor, "lshift": np.left_shift, "rshift": np.right_shift,
    "lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal, "eq": np.equal, "ne": np.not_equal,
    "neg": np.negative, "invert": np.invert, "abs": np.abs,
}  # fmt: skip
_LANEWISE: dict[str, Callable[..., Any]] = _OPERATORS | {
    "minimum": lambda a, b: np.where(a < b, a, b),
    "maximum": lambda a, b: np.where(a > b, a, b),
    "add_sat": lambda a, b: _narrow(a.astype(object) + b.astype(object), a.dtype),
    "sub_sat": lambda a, b: _narrow(a.astype(object) - b.astype(object), a.dtype),
    "average": lambda a, b: ((a.astype(np.int32) + b + 1) // 2).astype(a.dtype),
    "fma": _fma,
    "copysign": np.copysign,
    "sqrt": np.sqrt,
    "reciprocal": np.reciprocal,
    "floor": np.floor,
    "rint": np.rint,
    "concat": lambda a, b: np.concatenate([a, b]),
    "interleave": lambda a, b: np.column_stack([a, b]).ravel(),
}
_OTHERS: dict[str, Callable[..., Any]] = {
    "load": _load,
    "store": _store,
    "gather": _gather,
    "splat": _splat,
    "iota": lambda lanes, dtype: np.arange(lanes).astype(dtype),
    "convert": lambda x, dtype: x.astype(dtype),
    "narrow": _narrow,
    "bitcast": lambda x, dtype: np.ascontiguousarray(x).view(dtype),
    "shuffle": lambda x, order: x[list(order)],
    "even": lambda x: x[::2],
    "odd": lambda x: x[1::2],
    "low": lambda x: x[: len(x) // 2],
    "high": lambda x: x[len(x) // 2 :],
    "reverse": lambda x: x[::-1],
    "lookup": lambda table, indices: table[indices & 15],
    "to_bits": _to_bits,
    "from_bits": lambda bits, lanes: np.array([int(bits) >> lane & 1 for lane in range(lanes)], bool),
    "any_true": lambda mask: bool(mask.any()),
    "all_true": lambda mask: bool(mask.all()),
    "reduce_add": lambda x: int(x.sum()) if x.dtype == bool else x.sum(dtype=x.dtype),
    "reduce_min": np.min,
    "reduce_max": np.max,
    "reduce_xor": np.bitwise_xor.reduce,
}

for _name in _OPERATORS:
    setattr(NumpyVector, f"__{_name}__", lambda *operands, name=_name: run(name, *operands))
    setattr(NumpyVector, f"__r{_name}__", lambda right, left, name=_name: run(name, left, right))
