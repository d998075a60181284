"""Moving vectors to and from arrays. Under NUMBA_BOUNDSCHECK=1 every access is checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from ._codegen_type import I32, Code, Lowered, VectorType, constant, defines, require, vector_of


def _element(array: Any, writing: bool = False) -> Any:
    require(isinstance(array, types.Array), f"expected an array, got {array}")
    require(array.layout == "C", f"vectors need a C-contiguous array, not {array}: use np.ascontiguousarray")
    require(array.mutable or not writing, f"cannot store to {array}")
    return types.uint8 if array.dtype == types.boolean else array.dtype


def _check_index(array: Any, index: Any) -> None:
    parts = list(index) if isinstance(index, types.BaseTuple) else [index] * array.ndim
    whole = len(parts) == array.ndim and all(isinstance(part, types.Integer) for part in parts)
    require(whole, f"an index of {array} is a flat offset or {array.ndim} integers, not {index}")


def _offset(code: Code, array_type: Any, array: Any, index_type: Any, index: Any) -> Any:
    if not isinstance(index_type, types.BaseTuple):
        return code.cast(index, index_type, types.intp)
    builder = code.builder
    shape = cgutils.unpack_tuple(builder, code.context.make_array(array_type)(code.context, builder, array).shape)
    offset = cgutils.intp_t(0)
    for extent, part, part_type in zip(shape, cgutils.unpack_tuple(builder, index), index_type, strict=True):
        offset = builder.add(builder.mul(offset, extent), code.cast(part, part_type, types.intp))
    return offset


def _address(code: Code, array_type: Any, array: Any, offset: Any, count: Any) -> Any:
    """A pointer to `count` elements at a flat offset."""
    builder = code.builder
    fields = code.context.make_array(array_type)(code.context, builder, array)
    if code.context.enable_boundscheck:
        before = builder.icmp_signed("<", offset, offset.type(0))
        beyond = builder.icmp_signed(">", builder.add(offset, count), fields.nitems)
        with cgutils.if_unlikely(builder, builder.and_(builder.or_(before, beyond), cgutils.is_true(builder, count))):
            code.context.call_conv.return_user_exc(builder, IndexError, ("vector access is out of bounds",))
    return builder.gep(fields.data, [offset])


def _read(code: Code, pointer: Any, vector: VectorType) -> Any:
    return code.builder.load(code.builder.bitcast(pointer, vector.llvm.as_pointer()), align=1)


def _write(code: Code, pointer: Any, value: Any) -> None:
    code.builder.store(value, code.builder.bitcast(pointer, value.type.as_pointer()), align=1)


def _whole_or_part(
    code: Code, count: Any, lanes: int, whole: Callable[[Any], None], part: Callable[[Any], None]
) -> None:
    """Branch on whether `count` covers every lane, and tell the branch how many it does cover."""
    builder = code.builder
    with builder.if_else(builder.icmp_signed(">=", count, count.type(lanes)), likely=True) as (then, otherwise):
        with then:
            whole(count.type(lanes))
        with otherwise:
            part(builder.select(builder.icmp_signed("<", count, count.type(0)), count.type(0), count))


@defines("load")
def _load(array: Any, index: Any, lanes: Any, count: Any = None) -> Lowered:
    vector = VectorType(_element(array), constant(lanes))
    _check_index(array, index)

    def emit(code: Code, data: Any, position: Any, _: Any, limit: Any = None) -> Any:
        offset = _offset(code, array, data, index, position)
        if limit is None:
            return _read(code, _address(code, array, data, offset, cgutils.intp_t(vector.lanes)), vector)
        result, staging = (cgutils.alloca_once(code.builder, vector.llvm) for _ in range(2))

        def whole(n: Any) -> None:
            code.builder.store(_read(code, _address(code, array, data, offset, n), vector), result)

        def part(n: Any) -> None:
            code.builder.store(vector.llvm(None), staging)
            cgutils.raw_memcpy(code.builder, staging, _address(code, array, data, offset, n), n, vector.bits // 8)
            code.builder.store(code.builder.load(staging), result)

        _whole_or_part(code, code.cast(limit, count, types.intp), vector.lanes, whole, part)
        return code.builder.load(result)

    return vector, emit


@defines("store")
def _store(array: Any, index: Any, vector: Any, count: Any = None) -> Lowered:
    element = _element(array, writing=True)
    require(vector_of(vector).dtype == element, f"cannot store {vector} in an array of {element}: use simd.convert")
    _check_index(array, index)

    def emit(code: Code, data: Any, position: Any, value: Any, limit: Any = None) -> None:
        offset = _offset(code, array, data, index, position)

        def whole(n: Any) -> None:
            _write(code, _address(code, array, data, offset, n), value)

        def part(n: Any) -> None:
            staging = cgutils.alloca_once_value(code.builder, value)
            cgutils.raw_memcpy(code.builder, _address(code, array, data, offset, n), staging, n, vector.bits // 8)

        if limit is None:
            whole(cgutils.intp_t(vector.lanes))
        else:
            _whole_or_part(code, code.cast(limit, count, types.intp), vector.lanes, whole, part)

    return types.none, emit


@defines("gather")
def _gather(array: Any, offsets: Any) -> Lowered:
    vector = VectorType(_element(array), vector_of(offsets, "integer").lanes)

    def emit(code: Code, data: Any, positions: Any) -> Any:
        # Plain loads: the gather instruction is slower than these on many CPUs, and absent from the rest.
        result = vector.llvm(None)
        for lane in map(I32, range(vector.lanes)):
            offset = code.cast(code.builder.extract_element(positions, lane), offsets.dtype, types.intp)
            item = code.builder.load(_address(code, array, data, offset, cgutils.intp_t(1)))
            result = code.builder.insert_element(result, item, lane)
        return result

    return vector, emit


@defines("transpose_tile")
def _transpose_tile(
    source: Any, row: Any, column: Any, target: Any, to_row: Any, to_column: Any, squares: Any
) -> Lowered:
    element = _element(source)
    require(element == _element(target, writing=True), f"cannot transpose {source} into {target}: the dtypes differ")
    require(source.ndim == target.ndim == 2, f"cannot transpose {source} into {target}: both must be 2-D")
    side = 128 // VectorType(element, 1).bits
    line = VectorType(element, side)
    stacked = constant(squares)
    index = types.UniTuple(types.intp, 2)
    # Interleaving within each 16-byte group is one instruction at any register width.
    lower = [group * side + i // 2 + (i % 2) * side * stacked for group in range(stacked) for i in range(side)]
    upper = [lane + side // 2 for lane in lower]

    def emit(code: Code, data: Any, y: Any, x: Any, to_data: Any, to_y: Any, to_x: Any, _: Any) -> None:
        def address(array: Any, value: Any, top: Any, left: Any, down: int, count: int) -> Any:
            position = cgutils.pack_array(code.builder, [code.builder.add(top, top.type(down)), left])
            return _address(code, array, value, _offset(code, array, value, index, position), cgutils.intp_t(count))

        lines = [_read(code, address(source, data, y, x, i, side), line) for i in range(side * stacked)]
        rows = [code.concat(lines[i::side]) for i in range(side)]
        for _ in range(side.bit_length() - 1):
            pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
            rows = [code.shuffle(a, b, order) for a, b in pairs for order in (lower, upper)]
        for i, value in enumerate(rows):
            _write(code, address(target, to_data, to_y, to_x, i, side * stacked), value)

    return types.none, emit
