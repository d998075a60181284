"""Operations that work lane by lane: operators, comparisons, maths and conversions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._codegen_type import (
    I1,
    I8,
    I32,
    I64,
    Code,
    Lowered,
    Rule,
    VectorType,
    common_vector,
    defines,
    defines_operator,
    dtype_of,
    require,
    vector_of,
)

_NUMBERS = ("integer", "float")
_BITS = ("integer", "mask")
_X86 = ("sse2", "ssse3", "avx2", "avx512bw")


def _lanewise(emit: Callable[..., Any], kinds: tuple[str, ...], gives_mask: bool = False) -> Rule:
    """A rule that broadcasts scalar operands, then calls emit(code, vector_type, *vectors)."""

    def rule(*operands: Any) -> Lowered:
        vector = common_vector(operands, *kinds)

        def broadcasting(code: Code, *values: Any) -> Any:
            return emit(code, vector, *(code.broadcast(*each, vector) for each in zip(values, operands, strict=True)))

        return VectorType(types.boolean, vector.lanes) if gives_mask else vector, broadcasting

    return rule


def _instruction(name: str) -> Callable[..., Any]:
    return lambda code, vector, *values: getattr(code.builder, f"f{name}" if vector.is_float else name)(*values)


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda code, vector, *values: code.generic(name, *values)


def _saturating(name: str) -> Callable[..., Any]:
    return lambda code, vector, a, b: code.generic(f"{'s' if vector.signed else 'u'}{name}.sat", a, b)


def _comparison(relation: str) -> Callable[..., Any]:
    def emit(code: Code, vector: VectorType, a: Any, b: Any) -> Any:
        if vector.is_float:
            return (code.builder.fcmp_unordered if relation == "!=" else code.builder.fcmp_ordered)(relation, a, b)
        return (code.builder.icmp_signed if vector.signed else code.builder.icmp_unsigned)(relation, a, b)

    return emit


def minimum(code: Code, vector: VectorType, a: Any, b: Any) -> Any:
    if vector.is_float:
        return code.builder.select(code.builder.fcmp_ordered("<", a, b), a, b)
    return code.generic("smin" if vector.signed else "umin", a, b)


def maximum(code: Code, vector: VectorType, a: Any, b: Any) -> Any:
    if vector.is_float:
        return code.builder.select(code.builder.fcmp_ordered(">", a, b), a, b)
    return code.generic("smax" if vector.signed else "umax", a, b)


def _average(code: Code, vector: VectorType, a: Any, b: Any) -> Any:
    if code.instructions == "neon":
        size, name = 16, f"aarch64.neon.urhadd.v{128 // vector.bits}i{vector.bits}"
    elif code.instructions in _X86:
        size = min(code.register_bytes, 32)
        name = f"x86.{'avx2' if size == 32 else 'sse2'}.pavg.{'b' if vector.bits == 8 else 'w'}"
    else:
        return code.builder.sub(code.builder.or_(a, b), code.builder.lshr(code.builder.xor(a, b), _filled(vector, 1)))
    return code.by_register(8 * size // vector.bits, lambda x, y: code.call(f"llvm.{name}", x.type, x, y), a, b)


def _shift_right(code: Code, vector: VectorType, a: Any, b: Any) -> Any:
    return code.builder.ashr(a, b) if vector.signed else code.builder.lshr(a, b)


def _negate(code: Code, vector: VectorType, a: Any) -> Any:
    return code.builder.fneg(a) if vector.is_float else code.builder.sub(vector.llvm(None), a)


def _invert(code: Code, vector: VectorType, a: Any) -> Any:
    return code.builder.xor(a, _filled(vector, -1))


def _absolute(code: Code, vector: VectorType, a: Any) -> Any:
    if vector.is_float:
        return code.generic("fabs", a)
    return code.generic("abs", a, I1(0)) if vector.signed else a


def _filled(vector: VectorType, value: float) -> Any:
    return vector.llvm([value] * vector.lanes)


for _name, _emit, _kinds in [
    ("add", _instruction("add"), _NUMBERS),
    ("sub", _instruction("sub"), _NUMBERS),
    ("mul", _instruction("mul"), _NUMBERS),
    ("truediv", _instruction("div"), ("float",)),
    ("and", _instruction("and_"), _BITS),
    ("or", _instruction("or_"), _BITS),
    ("xor", _instruction("xor"), _BITS),
    ("lshift", _instruction("shl"), ("integer",)),
    ("rshift", _shift_right, ("integer",)),
]:
    defines_operator(getattr(operator, f"__{_name}__"), _lanewise(_emit, _kinds), 2)
    defines_operator(getattr(operator, f"__i{_name}__"), _lanewise(_emit, _kinds), 2)
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    defines_operator(getattr(operator, _name), _lanewise(_comparison(_relation), (), gives_mask=True), 2)
defines_operator(operator.neg, _lanewise(_negate, _NUMBERS), 1)
defines_operator(operator.invert, _lanewise(_invert, _BITS), 1)
defines_operator(abs, _lanewise(_absolute, _NUMBERS), 1)

defines("minimum")(_lanewise(minimum, _NUMBERS))
defines("maximum")(_lanewise(maximum, _NUMBERS))
defines("add_sat")(_lanewise(_saturating("add"), ("integer",)))
defines("sub_sat")(_lanewise(_saturating("sub"), ("integer",)))
defines("fma")(_lanewise(_intrinsic("fmuladd"), ("float",)))
defines("copysign")(_lanewise(_intrinsic("copysign"), ("float",)))
defines("sqrt")(_lanewise(_intrinsic("sqrt"), ("float",)))
defines("floor")(_lanewise(_intrinsic("floor"), ("float",)))
defines("rint")(_lanewise(_intrinsic("rint"), ("float",)))


@defines("average")
def _average_rule(a: Any, b: Any) -> Lowered:
    vector = common_vector((a, b))
    require(vector.dtype in (types.uint8, types.uint16), f"average takes uint8 or uint16, not {vector}")
    return _lanewise(_average, ())(a, b)


@defines("select")
def _select(mask: Any, if_true: Any, if_false: Any) -> Lowered:
    vector = common_vector((if_true, if_false))
    require(vector_of(mask, "mask").lanes == vector.lanes, f"{mask} cannot select from {vector}")

    def emit(code: Code, chosen: Any, a: Any, b: Any) -> Any:
        return code.builder.select(chosen, code.broadcast(a, if_true, vector), code.broadcast(b, if_false, vector))

    return vector, emit


@defines("reciprocal")
def _reciprocal(x: Any) -> Lowered:
    require(vector_of(x).dtype == types.float32, f"reciprocal takes float32, not {x}")

    def emit(code: Code, value: Any) -> Any:
        if code.instructions not in _X86:
            return code.builder.fdiv(_filled(x, 1.0), value)
        lanes, name = (8, "avx.rcp.ps.256") if code.register_bytes >= 32 else (4, "sse.rcp.ps")
        return code.by_register(lanes, lambda part: code.call(f"llvm.x86.{name}", part.type, part), value)

    return x, emit


def _converted(code: Code, value: Any, source: VectorType, target: VectorType) -> Any:
    if source.is_float and target.is_float:
        name = "fpext" if target.bits > source.bits else "fptrunc"
    elif source.is_float:
        name = "fptosi" if target.signed else "fptoui"
    elif target.is_float:
        name = "sitofp" if source.signed else "uitofp"
    else:
        name = "trunc" if target.bits < source.bits else "sext" if source.signed else "zext"
    return value if source.llvm == target.llvm else getattr(code.builder, name)(value, target.llvm)


@defines("convert")
def _convert(x: Any, dtype: Any) -> Lowered:
    target = VectorType(dtype_of(dtype), vector_of(x).lanes)
    require(not target.is_mask, "compare a vector to make a mask")
    return target, lambda code, value, _: _converted(code, value, x, target)


@defines("narrow")
def _narrow(x: Any, dtype: Any) -> Lowered:
    target = vector_of(VectorType(dtype_of(dtype), vector_of(x, *_NUMBERS).lanes), "integer")
    limits = np.iinfo(str(target.dtype))

    def from_integers(code: Code, value: Any, _: Any, source: VectorType = x) -> Any:
        own = np.iinfo(str(source.dtype))
        value = maximum(code, source, value, _filled(source, max(limits.min, own.min)))
        value = minimum(code, source, value, _filled(source, min(limits.max, own.max)))
        return _converted(code, value, source, target)

    def from_floats(code: Code, value: Any, _: Any) -> Any:
        top = np.dtype(str(x.dtype)).type(limits.max)
        top = np.nextafter(top, top.dtype.type(0)) if int(top) > limits.max else top
        value = minimum(code, x, maximum(code, x, value, _filled(x, float(limits.min))), _filled(x, float(top)))
        if code.instructions not in _X86 or x.bits != 32 or limits.max >= 2**31:
            return _converted(code, code.generic("rint", value), x, target)
        lanes, name = (8, "avx.cvt.ps2dq.256") if code.register_bytes >= 32 else (4, "sse2.cvtps2dq")
        words = ir.VectorType(I32, lanes)
        value = code.by_register(lanes, lambda part: code.call(f"llvm.x86.{name}", words, part), value)
        # Clamping again costs nothing: it is how LLVM recognises the saturating pack instructions.
        return from_integers(code, value, None, VectorType(types.int32, x.lanes))

    return target, from_floats if x.is_float else from_integers


@defines("bitcast")
def _bitcast(x: Any, dtype: Any) -> Lowered:
    bits = vector_of(x, *_NUMBERS).bits * x.lanes
    element = vector_of(VectorType(dtype_of(dtype), 1), *_NUMBERS)
    require(bits % element.bits == 0, f"{x} is not a whole number of {element.dtype}")
    target = VectorType(element.dtype, bits // element.bits)
    return target, lambda code, value, _: code.builder.bitcast(value, target.llvm)


@defines("swap_flush_mode")
def _swap_flush_mode(flush: Any) -> Lowered:
    def emit(code: Code, wanted: Any) -> Any:
        builder = code.builder

        def updated(control: Any, flags: int) -> Any:
            cleared = builder.and_(control, control.type(~flags))
            return builder.select(wanted, builder.or_(control, control.type(flags)), cleared)

        if code.instructions == "neon":
            before, flags = code.call("llvm.aarch64.get.fpcr", I64), 1 << 24
            code.call("llvm.aarch64.set.fpcr", ir.VoidType(), updated(before, flags))
        elif code.instructions in _X86:
            slot = cgutils.alloca_once(builder, I32)
            address = builder.bitcast(slot, I8.as_pointer())
            code.call("llvm.x86.sse.stmxcsr", ir.VoidType(), address)
            before, flags = builder.load(slot), 0x8040  # flush to zero, and denormals are zero
            builder.store(updated(before, flags), slot)
            code.call("llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
        else:
            return I1(0)
        return builder.icmp_unsigned("!=", builder.and_(before, before.type(flags)), before.type(0))

    return types.boolean, emit
