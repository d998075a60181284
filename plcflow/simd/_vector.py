# mypy: disable-error-code="empty-body"
"""The vector operations as Python and type checkers see them. The `_codegen` modules give each its meaning."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar: TypeAlias = "float | np.number[Any] | np.bool_"
Operand: TypeAlias = "Vector | Scalar"
Index: TypeAlias = "int | np.integer[Any] | tuple[int | np.integer[Any], ...]"


class Vector:
    """A fixed number of elements of one dtype, held in registers. It exists only inside kernels.

    A comparison gives a mask, which is a vector of bools.
    """

    lanes: int
    dtype: np.dtype[Any]

    def __add__(self, other: Operand) -> Vector: ...
    def __radd__(self, other: float) -> Vector: ...
    def __sub__(self, other: Operand) -> Vector: ...
    def __rsub__(self, other: float) -> Vector: ...
    def __mul__(self, other: Operand) -> Vector: ...
    def __rmul__(self, other: float) -> Vector: ...
    def __truediv__(self, other: Operand) -> Vector: ...
    def __rtruediv__(self, other: float) -> Vector: ...
    def __and__(self, other: Operand) -> Vector: ...
    def __rand__(self, other: int) -> Vector: ...
    def __or__(self, other: Operand) -> Vector: ...
    def __ror__(self, other: int) -> Vector: ...
    def __xor__(self, other: Operand) -> Vector: ...
    def __rxor__(self, other: int) -> Vector: ...
    def __lshift__(self, other: Operand) -> Vector: ...
    def __rlshift__(self, other: int) -> Vector: ...
    def __rshift__(self, other: Operand) -> Vector: ...
    def __rrshift__(self, other: int) -> Vector: ...
    def __lt__(self, other: Operand) -> Vector: ...
    def __le__(self, other: Operand) -> Vector: ...
    def __gt__(self, other: Operand) -> Vector: ...
    def __ge__(self, other: Operand) -> Vector: ...
    def __eq__(self, other: Operand) -> Vector: ...  # type: ignore[override]
    def __ne__(self, other: Operand) -> Vector: ...  # type: ignore[override]
    def __neg__(self) -> Vector: ...
    def __invert__(self) -> Vector: ...
    def __abs__(self) -> Vector: ...
    def __getitem__(self, lane: int) -> Any: ...


class Primitive:
    """An operation that compiles straight to LLVM instructions."""

    __name__: str

    def __init__(self, declaration: Callable[..., Any]) -> None:
        functools.update_wrapper(self, declaration)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        from ._fallback import jit_is_disabled
        from ._interpreted import run

        if not jit_is_disabled():
            raise TypeError(f"simd.{self.__name__} works only inside a function decorated with simd.kernel")
        if kwargs:
            raise TypeError(f"{self} takes its arguments by position")
        return run(self.__name__, *args)

    def __repr__(self) -> str:
        return f"simd.{self.__name__}"

    @property
    def _numba_type_(self) -> Any:
        from ._codegen import function_type

        return function_type(self)


def _primitive(declaration: Function) -> Function:
    return cast(Function, Primitive(declaration))


@_primitive
def load(array: NDArray[Any], index: Index, lanes: int, count: int = ..., /) -> Vector:
    """Read `lanes` consecutive elements. With `count`, read at most that many and zero the other lanes."""


@_primitive
def store(array: NDArray[Any], index: Index, vector: Vector, count: int = ..., /) -> None:
    """Write a vector to consecutive elements. With `count`, write at most that many lanes."""


@_primitive
def gather(array: NDArray[Any], offsets: Vector, /) -> Vector:
    """Read one element for each lane, from flat offsets."""


@_primitive
def splat(value: Scalar, lanes: int, dtype: DTypeLike = ..., /) -> Vector:
    """Put one value in every lane. The dtype is the value's own unless given."""


@_primitive
def iota(lanes: int, dtype: DTypeLike, /) -> Vector:
    """The vector 0, 1, 2, ..."""


@_primitive
def select(mask: Vector, if_true: Operand, if_false: Operand, /) -> Vector:
    """Choose lane by lane. One of the two choices may be a scalar."""


@_primitive
def minimum(a: Operand, b: Operand, /) -> Vector:
    """a where a < b, else b. So a NaN on either side gives b."""


@_primitive
def maximum(a: Operand, b: Operand, /) -> Vector:
    """a where a > b, else b. So a NaN on either side gives b."""


@_primitive
def add_sat(a: Operand, b: Operand, /) -> Vector:
    """Add integers, stopping at the limits of the dtype."""


@_primitive
def sub_sat(a: Operand, b: Operand, /) -> Vector:
    """Subtract integers, stopping at the limits of the dtype."""


@_primitive
def average(a: Operand, b: Operand, /) -> Vector:
    """(a + b + 1) // 2 without overflow, for uint8 or uint16."""


@_primitive
def fma(a: Operand, b: Operand, c: Operand, /) -> Vector:
    """a * b + c, in one instruction and with one rounding where the CPU has that."""


@_primitive
def copysign(magnitude: Operand, sign: Operand, /) -> Vector:
    """Floats with the size of one operand and the sign bit of the other."""


@_primitive
def sqrt(x: Vector, /) -> Vector:
    """The correctly rounded square root."""


@_primitive
def reciprocal(x: Vector, /) -> Vector:
    """1 / x to within 4e-4, for float32 between 1e-37 and 1e37 in size. Divide when it must be exact."""


@_primitive
def floor(x: Vector, /) -> Vector:
    """Round floats down to whole floats."""


@_primitive
def rint(x: Vector, /) -> Vector:
    """Round floats to the nearest whole floats, ties to even."""


@_primitive
def convert(x: Vector, dtype: DTypeLike, /) -> Vector:
    """Change the dtype as astype does: integers wrap, and masks become 0 and 1. Floats truncate, and must fit."""


@_primitive
def narrow(x: Vector, dtype: DTypeLike, /) -> Vector:
    """Convert to an integer dtype, stopping at its limits. Floats round to nearest; NaN gives the lower limit."""


@_primitive
def bitcast(x: Vector, dtype: DTypeLike, /) -> Vector:
    """See the same bytes as another dtype, as ndarray.view does. The number of lanes changes to suit."""


@_primitive
def shuffle(x: Vector, order: tuple[int, ...], /) -> Vector:
    """The lanes x[order[0]], x[order[1]], ... for a constant tuple of any length."""


@_primitive
def concat(a: Vector, b: Vector, /) -> Vector:
    """a0 a1 ... b0 b1 ..."""


@_primitive
def interleave(a: Vector, b: Vector, /) -> Vector:
    """a0 b0 a1 b1 ..."""


@_primitive
def even(x: Vector, /) -> Vector:
    """x0 x2 x4 ..."""


@_primitive
def odd(x: Vector, /) -> Vector:
    """x1 x3 x5 ..."""


@_primitive
def low(x: Vector, /) -> Vector:
    """The first half of the lanes."""


@_primitive
def high(x: Vector, /) -> Vector:
    """The second half of the lanes."""


@_primitive
def reverse(x: Vector, /) -> Vector:
    """The lanes from last to first."""


@_primitive
def lookup(table: Vector, indices: Vector, /) -> Vector:
    """table[indices], for a table of 16 bytes and byte indices from 0 to 15. Other indices give arbitrary values."""


@_primitive
def to_bits(mask: Vector, /) -> int:
    """An int64 whose bit i is lane i of a mask of at most 64 lanes."""


@_primitive
def from_bits(bits: int | np.integer[Any], lanes: int, /) -> Vector:
    """The mask whose lane i is bit i of an integer."""


@_primitive
def any_true(mask: Vector, /) -> bool:
    """Whether some lane of a mask is set."""


@_primitive
def all_true(mask: Vector, /) -> bool:
    """Whether every lane of a mask is set."""


@_primitive
def reduce_add(x: Vector, /) -> Any:
    """The sum of the lanes, in their own dtype. Of a mask, the number of lanes that are set."""


@_primitive
def reduce_min(x: Vector, /) -> Any:
    """The least lane."""


@_primitive
def reduce_max(x: Vector, /) -> Any:
    """The greatest lane."""


@_primitive
def reduce_xor(x: Vector, /) -> Any:
    """The exclusive or of the lanes."""


@_primitive
def transpose_tile(
    source: NDArray[Any], row: int, column: int, target: NDArray[Any], to_row: int, to_column: int, squares: int, /
) -> None:
    """Transpose a tile 16 bytes wide and `squares` times as many elements high between two 2-D arrays."""


@_primitive
def swap_flush_mode(flush: bool, /) -> bool:
    """Set whether this thread flushes denormal floats to zero, and return whether it did before."""
