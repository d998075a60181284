"""The numba type of a vector, and the tools with which its operations are defined.

An operation is a rule: given the numba types of the arguments, it refuses them, or returns the result's type and a
function `emit(code, *values)` that builds the LLVM instructions. Rules need no private name of numba.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import TypingError, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from ._target import _native_instruction_set, instruction_set, register_bytes

Lowered: TypeAlias = tuple[Any, Callable[..., Any]]
Rule: TypeAlias = Callable[..., Lowered]

RULES: dict[str, Rule] = {}
OPERATORS: dict[Any, tuple[Rule, int]] = {}  # with the number of operands
I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
_MAX_LANES = 1024


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        require(isinstance(dtype, types.Integer | types.Float | types.Boolean), f"a vector cannot hold {dtype}")
        require(1 <= lanes <= _MAX_LANES, f"a vector has 1 to {_MAX_LANES} lanes, not {lanes}")
        self.dtype = types.unliteral(dtype)
        self.lanes = lanes
        self.is_float = isinstance(dtype, types.Float)
        self.is_mask = isinstance(dtype, types.Boolean)
        self.signed = getattr(dtype, "signed", False)
        self.bits: int = 1 if self.is_mask else self.dtype.bitwidth
        super().__init__(f"Vector({self.dtype} x {lanes})")

    @property
    def kind(self) -> str:
        return "float" if self.is_float else "mask" if self.is_mask else "integer"

    @property
    def llvm(self) -> Any:
        floats = {32: ir.FloatType(), 64: ir.DoubleType()}
        return ir.VectorType(floats[self.bits] if self.is_float else ir.IntType(self.bits), self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


class Code:
    """An LLVM instruction builder, with the vector idioms that the operations share."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context = context
        self.builder = builder
        try:
            self.instructions = instruction_set(*context.codegen().magic_tuple())
        except (AttributeError, TypeError):  # those names are private; this reads the same settings as numba
            self.instructions = _native_instruction_set()
        self.register_bytes = register_bytes(self.instructions)

    def cast(self, value: Any, source: Any, target: Any) -> Any:
        return self.context.cast(self.builder, value, source, target)

    def broadcast(self, value: Any, source: Any, vector: VectorType) -> Any:
        """An operand as a vector: itself if it is one, else the scalar in every lane."""
        if isinstance(source, VectorType):
            return value
        single = self.builder.insert_element(vector.llvm(None), self.cast(value, source, vector.dtype), I32(0))
        return self.shuffle(single, single, [0] * vector.lanes)

    def shuffle(self, a: Any, b: Any, order: Iterable[int]) -> Any:
        picks = list(order)
        return self.builder.shuffle_vector(a, b, ir.VectorType(I32, len(picks))(picks))

    def concat(self, parts: list[Any]) -> Any:
        """Join a power of two of equal vectors."""
        while len(parts) > 1:
            order = range(2 * parts[0].type.count)
            parts = [self.shuffle(a, b, order) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    def call(self, name: str, result: Any, *values: Any) -> Any:
        signature = ir.FunctionType(result, [value.type for value in values])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), values)

    def generic(self, name: str, *values: Any) -> Any:
        """Call one of LLVM's target-independent intrinsics, whose result is like its first operand."""
        vector = values[0].type
        return self.call(f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}", vector, *values)

    def by_register(self, lanes: int, operation: Callable[..., Any], *values: Any) -> Any:
        """Apply an instruction that takes exactly `lanes` lanes to vectors of any length."""
        count = values[0].type.count
        padded = max(lanes, 1 << (count - 1).bit_length())
        orders = [[min(start + i, count - 1) for i in range(lanes)] for start in range(0, padded, lanes)]
        whole = self.concat([operation(*(self.shuffle(each, each, order) for each in values)) for order in orders])
        return self.shuffle(whole, whole, range(count))


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise TypingError(complaint)


def vector_of(candidate: Any, *kinds: str) -> VectorType:
    """Check that an argument is a vector, and of one of these kinds if any are given."""
    if not isinstance(candidate, VectorType):
        raise TypingError(f"expected a vector, got {candidate}")
    require(not kinds or candidate.kind in kinds, f"expected a vector of kind {' or '.join(kinds)}, got {candidate}")
    return candidate


def common_vector(operands: Iterable[Any], *kinds: str) -> VectorType:
    """The one vector type among some operands. Scalars take its dtype; nothing is ever promoted."""
    scalars = [each for each in operands if not isinstance(each, VectorType)]
    vectors = list(dict.fromkeys(each for each in operands if isinstance(each, VectorType)))
    require(vectors, "at least one operand must be a vector: use simd.splat")
    require(len(vectors) == 1, f"operands differ, {' and '.join(map(str, vectors))}: use simd.convert")
    vector = vector_of(vectors[0], *kinds)
    for scalar in scalars:
        allowed = types.Integer | types.Boolean | types.Float if vector.is_float else types.Integer | types.Boolean
        require(isinstance(scalar, allowed), f"cannot combine {vector} with {scalar}")
    return vector


def constant(candidate: Any, what: str = "lanes") -> int:
    require(isinstance(candidate, types.IntegerLiteral), f"{what} must be a literal, a global int or a vector's .lanes")
    return int(candidate.literal_value)


def dtype_of(candidate: Any) -> Any:
    require(isinstance(candidate, types.DTypeSpec), f"expected a dtype such as np.float32, got {candidate}")
    return candidate.dtype


def defines(name: str) -> Callable[[Rule], Rule]:
    """Make a rule the meaning of the function of this name that `_vector` declares."""
    return lambda rule: RULES.setdefault(name, rule)


def lower_function(primitive: Any) -> None:
    """Have numba build a declared function's instructions by its rule."""
    _lower(primitive, RULES[primitive.__name__], [(types.VarArg(types.Any),)])


def defines_operator(operator: Any, rule: Rule, arity: int) -> None:
    """Make a rule the meaning of a Python operator wherever an operand is a vector."""
    OPERATORS[operator] = rule, arity
    mixed = [pair for kind in (types.Number, types.Boolean) for pair in ((VectorType, kind), (kind, VectorType))]
    _lower(operator, rule, [(VectorType,) * arity, *(mixed if arity == 2 else [])])


def _lower(key: Any, rule: Rule, patterns: list[tuple[Any, ...]]) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = rule(*signature.args)[1](Code(context, builder), *values)
        return context.get_dummy_value() if result is None else result

    for pattern in patterns:
        lower_builtin(key, *pattern)(lower)
