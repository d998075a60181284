"""Compiled kernels with explicit vectors, portable to SSE2, AVX2, AVX-512 and NEON.

>>> import numpy as np
>>> from plcflow import simd
>>> LANES = simd.lanes(np.float32)
>>> @simd.kernel
... def clip(x, level, out):
...     for i in range(0, x.size, LANES):
...         v = simd.load(x, i, LANES, x.size - i)
...         simd.store(out, i, simd.select(abs(v) > level, simd.copysign(level, v), v), x.size - i)
>>> x = np.array([1, -5, 3], np.float32)
>>> clip(x, 2.0, x)
>>> x.tolist()
[1.0, -2.0, 2.0]

Kernels
-------
@kernel                        in place of numba.njit: lazy, without the GIL, numpy's error model, cached on disk
@kernel(inline=True)           for helpers of an inner loop; they may take and return vectors and tuples of vectors
@kernel(flush_denormals=True)  denormal floats count as zero during a call from Python, callees included
assembly(kernel, *args)        its machine code, as text

A kernel is compiled again when its code, a constant it names, a kernel it calls or this package changes. It is
compiled once for each combination of argument types, and a read-only array is a type of its own. Kernels made by a
factory function, with constants in their closure, are cached too. Nothing checks bounds unless NUMBA_BOUNDSCHECK=1.
Under NUMBA_DISABLE_JIT=1 your kernels run as Python, vectors included, and the library's stay compiled.

Vectors (inside kernels only; arguments go by position)
-------------------------------------------------------
A `Vector` has a dtype (any integer, float32, float64, or bool for a mask) and any number of lanes: LLVM splits a
wide one over several registers, which hides latency. A number of lanes must be a literal, a global or closure int
or `v.lanes`; it cannot be an expression or an argument. `lanes(dtype)`, called outside kernels, fills one register.

+ - * / & | ^ << >> ~ abs()    lane by lane. Integers wrap; >> keeps the sign of signed ones; / is for floats
< <= > >= == !=                give masks, which combine with & | ^ ~
v[i], v.lanes, v.dtype         one lane, and the type's constants

Two vectors must have the same type. A scalar operand is converted to the vector's dtype and fills every lane.

load(array, index, lanes[, count])   `index` is a flat offset or a full tuple, never negative; the array is
store(array, index, v[, count])      C-contiguous. `count` limits the lanes touched, for the end of an array; load
                                     zeroes the others. View complex arrays as floats. Bool arrays are uint8
gather(array, offsets)               one element for each lane of an integer vector
splat(value, lanes[, dtype])         iota(lanes, dtype) is 0, 1, 2, ...
select(mask, a, b)   minimum(a, b)   maximum(a, b)      minimum and maximum give b if either is NaN
add_sat(a, b)        sub_sat(a, b)                      saturating integers
average(a, b)                        (a + b + 1) // 2 of uint8 or uint16, without overflow
fma(a, b, c)   sqrt(x)   floor(x)   rint(x)   copysign(magnitude, sign)
reciprocal(x)                        float32 estimate, within 4e-4; `1 / x` is exact
exp(x)   log(x)   sincos(x)          float32, within 4e-7. exp is 0 below -87 and never infinite; log(0) is about -88
convert(v, dtype)                    as astype: wraps or truncates; a mask becomes 0 and 1
narrow(v, dtype)                     to integers with saturation; floats round to nearest, NaN gives the lower limit
bitcast(v, dtype)                    as view
shuffle(v, order)                    lanes picked by a constant tuple; shuffle(concat(a, b), order) picks from two
concat(a, b)   interleave(a, b)      twice as many lanes
low(v)   high(v)   even(v)   odd(v)  half as many; reverse(v) as many
lookup(table, indices)               16-byte table, byte indices 0 to 15, in one instruction a register
to_bits(mask)   from_bits(n, lanes)  lane i is bit i of an int64
any_true(mask)   all_true(mask)
reduce_add(v)   reduce_min(v)   reduce_max(v)   reduce_xor(v)   over 2**k lanes; reduce_add counts a mask

Layout
------
empty(shape, dtype)                  np.empty on a cache line; call it from Python and pass scratch arrays in
to_lanes(frames, first, group)       rows first, first + 1, ... of (count, length) into the lanes of (length, lanes)
from_lanes(group, frames, first)     and back. Both work from Python or a kernel, and allow a last, partial group

Random streams (from Python)
----------------------------
Make one in a block's `start`, from `self.rng`. The values do not depend on how the draws are cut into calls.

GaussianStream(rng).draw(n)          float32 normals; .add(x, sigma) is x + noise, for float32 or complex64 x
UniformStream(rng).draw(n)           float64, strictly between 0 and 1
BitStream(rng).draw(n)               uint8 zeros and ones
"""

from ._kernel import assembly, kernel
from ._layout import empty, from_lanes, to_lanes
from ._maths import exp, log, sincos
from ._random import BitStream, GaussianStream, UniformStream
from ._target import lanes
from ._vector import (
    Vector,
    add_sat,
    all_true,
    any_true,
    average,
    bitcast,
    concat,
    convert,
    copysign,
    even,
    floor,
    fma,
    from_bits,
    gather,
    high,
    interleave,
    iota,
    load,
    lookup,
    low,
    maximum,
    minimum,
    narrow,
    odd,
    reciprocal,
    reduce_add,
    reduce_max,
    reduce_min,
    reduce_xor,
    reverse,
    rint,
    select,
    shuffle,
    splat,
    sqrt,
    store,
    sub_sat,
    to_bits,
)

__all__ = [
    "BitStream",
    "GaussianStream",
    "UniformStream",
    "Vector",
    "add_sat",
    "all_true",
    "any_true",
    "assembly",
    "average",
    "bitcast",
    "concat",
    "convert",
    "copysign",
    "empty",
    "even",
    "exp",
    "floor",
    "fma",
    "from_bits",
    "from_lanes",
    "gather",
    "high",
    "interleave",
    "iota",
    "kernel",
    "lanes",
    "load",
    "log",
    "lookup",
    "low",
    "maximum",
    "minimum",
    "narrow",
    "odd",
    "reciprocal",
    "reduce_add",
    "reduce_max",
    "reduce_min",
    "reduce_xor",
    "reverse",
    "rint",
    "select",
    "shuffle",
    "sincos",
    "splat",
    "sqrt",
    "store",
    "sub_sat",
    "to_bits",
    "to_lanes",
]
