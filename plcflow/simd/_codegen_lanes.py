"""Operations across lanes: making vectors, shuffles, masks as bits, and reductions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types

from ._codegen_arithmetic import maximum, minimum
from ._codegen_type import (
    I8,
    I32,
    I64,
    Code,
    Lowered,
    Rule,
    VectorType,
    common_vector,
    constant,
    defines,
    defines_operator,
    dtype_of,
    require,
    vector_of,
)

_BYTE_SHUFFLES = {"ssse3": "ssse3.pshuf.b.128", "avx2": "avx2.pshuf.b", "avx512bw": "avx512.pshuf.b.512"}


@defines("splat")
def _splat(value: Any, lanes: Any, dtype: Any = None) -> Lowered:
    vector = VectorType(value if dtype is None else dtype_of(dtype), constant(lanes))
    require(isinstance(value, types.Integer | types.Float | types.Boolean), f"cannot splat {value}")
    return vector, lambda code, scalar, *_: code.broadcast(scalar, value, vector)


@defines("iota")
def _iota(lanes: Any, dtype: Any) -> Lowered:
    vector = vector_of(VectorType(dtype_of(dtype), constant(lanes)), "integer", "float")
    return vector, lambda code, *_: vector.llvm(list(range(vector.lanes)))


def _extract(x: Any, lane: Any) -> Lowered:
    require(isinstance(lane, types.Integer), f"a lane is chosen by an integer, not {lane}")
    return vector_of(x).dtype, lambda code, value, index: code.builder.extract_element(value, index)


defines_operator(operator.getitem, _extract, 2)


def _shuffled(x: VectorType, order: Iterable[int]) -> Lowered:
    picks = list(order)
    return VectorType(x.dtype, len(picks)), lambda code, value, *_: code.shuffle(value, value, picks)


@defines("shuffle")
def _shuffle(x: Any, order: Any) -> Lowered:
    require(isinstance(order, types.BaseTuple), f"the order must be a constant tuple, not {order}")
    picks = [constant(each, "each index of a shuffle") for each in order]
    require(all(0 <= pick < vector_of(x).lanes for pick in picks), f"{picks} are not all lanes of {x}")
    return _shuffled(x, picks)


def _half(order: Callable[[int], Iterable[int]]) -> Rule:
    def rule(x: Any) -> Lowered:
        require(vector_of(x).lanes % 2 == 0, f"{x} has no halves")
        return _shuffled(x, order(x.lanes))

    return rule


def _joined(order: Callable[[int], Iterable[int]]) -> Rule:
    def rule(a: Any, b: Any) -> Lowered:
        vector = common_vector((vector_of(a), vector_of(b)))
        return VectorType(vector.dtype, 2 * vector.lanes), lambda code, x, y: code.shuffle(x, y, order(vector.lanes))

    return rule


defines("even")(_half(lambda n: range(0, n, 2)))
defines("odd")(_half(lambda n: range(1, n, 2)))
defines("low")(_half(lambda n: range(n // 2)))
defines("high")(_half(lambda n: range(n // 2, n)))
defines("reverse")(lambda x: _shuffled(vector_of(x), reversed(range(x.lanes))))
defines("concat")(_joined(lambda n: range(2 * n)))
defines("interleave")(_joined(lambda n: (i // 2 + n * (i % 2) for i in range(2 * n))))


@defines("lookup")
def _lookup(table: Any, indices: Any) -> Lowered:
    require(vector_of(table, "integer").bits == 8 and table.lanes == 16, f"a table is 16 bytes, not {table}")
    require(vector_of(indices, "integer").bits == 8, f"indices are bytes, not {indices}")
    result = VectorType(table.dtype, indices.lanes)

    def emit(code: Code, entries: Any, picks: Any) -> Any:
        if code.instructions == "neon":
            name, lanes = "llvm.aarch64.neon.tbl1.v16i8", 16
        elif code.instructions in _BYTE_SHUFFLES:
            lanes = next((n for n in (64, 32) if n <= min(code.register_bytes, indices.lanes)), 16)
            name = "llvm.x86." + _BYTE_SHUFFLES[{16: "ssse3", 32: "avx2", 64: "avx512bw"}[lanes]]
        else:
            found = result.llvm(None)
            for lane in map(I32, range(result.lanes)):
                pick = code.builder.and_(code.builder.extract_element(picks, lane), I8(15))
                found = code.builder.insert_element(found, code.builder.extract_element(entries, pick), lane)
            return found
        repeated = code.shuffle(entries, entries, (i % 16 for i in range(lanes)))
        return code.by_register(lanes, lambda part: code.call(name, part.type, repeated, part), picks)

    return result, emit


def _packed(code: Code, mask: Any) -> Any:
    return code.builder.bitcast(mask, ir.IntType(mask.type.count))


@defines("to_bits")
def _to_bits(mask: Any) -> Lowered:
    require(vector_of(mask, "mask").lanes <= 64, f"{mask} does not fit 64 bits")
    return types.int64, lambda code, value: code.builder.zext(_packed(code, value), I64)


@defines("from_bits")
def _from_bits(bits: Any, lanes: Any) -> Lowered:
    mask = VectorType(types.boolean, constant(lanes))
    require(isinstance(bits, types.Integer) and mask.lanes <= 64, f"cannot make {mask} from {bits}")

    def emit(code: Code, value: Any, _: Any) -> Any:
        word = code.builder.trunc(code.cast(value, bits, types.int64), ir.IntType(mask.lanes))
        return code.builder.bitcast(word, mask.llvm)

    return mask, emit


def _mask_test(relation: str, word: int) -> Rule:
    def rule(mask: Any) -> Lowered:
        against = ir.IntType(vector_of(mask, "mask").lanes)(word)
        return types.boolean, lambda code, value: code.builder.icmp_unsigned(relation, _packed(code, value), against)

    return rule


defines("any_true")(_mask_test("!=", 0))
defines("all_true")(_mask_test("==", -1))


def _reduction(combine: Callable[..., Any], *kinds: str) -> Rule:
    """Fold halves together, so that floats are summed in the same order on every CPU."""

    def rule(x: Any) -> Lowered:
        require(vector_of(x, *kinds).lanes.bit_count() == 1, f"a reduction needs a power of two of lanes, not {x}")

        def emit(code: Code, value: Any) -> Any:
            while (n := value.type.count) > 1:
                halves = (code.shuffle(value, value, range(start, start + n // 2)) for start in (0, n // 2))
                value = combine(code, x, *halves)
            return code.builder.extract_element(value, I32(0))

        return x.dtype, emit

    return rule


@defines("reduce_add")
def _reduce_add(x: Any) -> Lowered:
    def count(code: Code, mask: Any) -> Any:
        total = code.builder.ctpop(_packed(code, mask))
        return code.builder.zext(total, I64) if x.lanes <= 64 else code.builder.trunc(total, I64)

    if vector_of(x).is_mask:
        return types.int64, count
    return _reduction(lambda code, _, a, b: (code.builder.fadd if x.is_float else code.builder.add)(a, b))(x)


defines("reduce_min")(_reduction(minimum, "integer", "float"))
defines("reduce_max")(_reduction(maximum, "integer", "float"))
defines("reduce_xor")(_reduction(lambda code, _, a, b: code.builder.xor(a, b), "integer", "mask"))
