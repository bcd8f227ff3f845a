"""SIMD values for numba: one number for each of WIDTH replicas, side by side.

Lanes are LLVM vectors, which LLVM maps to whatever the processor has (AVX-512, AVX2, NEON).
Real lanes have arithmetic and comparisons, also with scalars; complex lanes have ``+``, ``-``
and ``*``. A comparison gives a mask, which has ``&``, ``|``, ``^`` and ``~``. In memory, lanes
are the last axis of a `workspace`.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
_Emitter: TypeAlias = Callable[..., Any]

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIRS = ir.VectorType(ir.DoubleType(), 2 * WIDTH)  # real and imaginary parts alternate
_BITS = ir.VectorType(ir.IntType(1), WIDTH)

# Allows fused multiply-adds and assumes nothing about NaN or infinity.
_FUSED = ("contract",)


class _Vector(types.Type):
    def __init__(self, name: str, llvm: Any) -> None:
        super().__init__(name)
        self.llvm = llvm


_REAL = _Vector("RealLanes", _DOUBLES)
_COMPLEX = _Vector("ComplexLanes", _PAIRS)
_MASK = _Vector("LaneMask", _BITS)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Vector) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def workspace(*shape: int, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeroed lanes of the given shape, aligned with the cache lines."""
    size = np.dtype(dtype).itemsize * WIDTH * math.prod(shape)
    padded = np.zeros(size + 64, np.uint8)
    start = -padded.__array_interface__["data"][0] % 64
    return padded[start : start + size].view(dtype).reshape(*shape, WIDTH)


def _shuffled(builder: Any, x: Any, order: list[int], other: Any = None) -> Any:
    indices = ir.VectorType(ir.IntType(32), len(order))(order)
    return builder.shuffle_vector(x, x if other is None else other, indices)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if isinstance(numba_type, _Vector):
        return value
    if not isinstance(numba_type, types.Boolean):
        value = context.cast(builder, value, numba_type, types.float64)
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return _shuffled(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def _code_generator(emit: _Emitter) -> _Emitter:
    """A numba code generator that applies `emit` to the arguments as vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _define(function: Any, operands: tuple[_Vector, ...], result: Any, emit: _Emitter) -> None:
    """Give `function` a meaning for these operands; a scalar may stand for real lanes."""
    choices = [(_REAL, types.Float, types.Integer) if t == _REAL else (t,) for t in operands]
    patterns = [p for p in itertools.product(*choices) if any(isinstance(t, _Vector) for t in p)]

    def matches(argument: Any, wanted: Any) -> bool:
        return argument == wanted if isinstance(wanted, _Vector) else isinstance(argument, wanted)

    def typed(*arguments: Any) -> Any:
        return result if any(all(map(matches, arguments, p)) for p in patterns) else None

    typer: Any = (lambda x: typed(x)) if len(operands) == 1 else (lambda x, y: typed(x, y))
    type_callable(function)(lambda context: typer)
    for pattern in patterns:
        lower_builtin(function, *pattern)(_code_generator(emit))


def _instruction(name: str, **options: Any) -> _Emitter:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


def _comparison(symbol: str) -> _Emitter:
    return lambda builder, x, y: builder.fcmp_ordered(symbol, x, y)


def _llvm_function(name: str) -> _Emitter:
    def emit(builder: Any, *x: Any) -> Any:
        prototype, symbol = (
            ir.FunctionType(_DOUBLES, [_DOUBLES] * len(x)),
            f"llvm.{name}.v{WIDTH}f64",
        )
        return builder.call(builder.module.declare_intrinsic(symbol, fnty=prototype), x)

    return emit


def _real_times_complex(builder: Any, factor: Any, z: Any) -> Any:
    doubled = _shuffled(builder, factor, [i // 2 for i in range(2 * WIDTH)])
    return builder.fmul(doubled, z, flags=_FUSED)


def _complex_product(builder: Any, y: Any, z: Any) -> Any:
    slots = range(2 * WIDTH)
    turned = builder.fmul(_shuffled(builder, z, [i ^ 1 for i in slots]), _PAIRS([-1, 1] * WIDTH))
    straight = builder.fmul(_shuffled(builder, y, [i & ~1 for i in slots]), z, flags=_FUSED)
    crossed = builder.fmul(_shuffled(builder, y, [i | 1 for i in slots]), turned, flags=_FUSED)
    return builder.fadd(straight, crossed, flags=_FUSED)


def _as_complex(builder: Any, x: Any) -> Any:
    order = [WIDTH if i % 2 else i // 2 for i in range(2 * WIDTH)]
    return x if x.type == _PAIRS else _shuffled(builder, x, order, _DOUBLES(None))


for _type in (_REAL, _COMPLEX):
    _define(operator.add, (_type, _type), _type, _instruction("fadd", flags=_FUSED))
    _define(operator.sub, (_type, _type), _type, _instruction("fsub", flags=_FUSED))
    _define(operator.neg, (_type,), _type, _instruction("fneg"))
_define(operator.mul, (_REAL, _REAL), _REAL, _instruction("fmul", flags=_FUSED))
_define(operator.mul, (_REAL, _COMPLEX), _COMPLEX, _real_times_complex)
_define(operator.mul, (_COMPLEX, _COMPLEX), _COMPLEX, _complex_product)
_define(operator.truediv, (_REAL, _REAL), _REAL, _instruction("fdiv"))
_define(abs, (_REAL,), _REAL, _llvm_function("fabs"))
_define(operator.lt, (_REAL, _REAL), _MASK, _comparison("<"))
_define(operator.le, (_REAL, _REAL), _MASK, _comparison("<="))
_define(operator.gt, (_REAL, _REAL), _MASK, _comparison(">"))
_define(operator.ge, (_REAL, _REAL), _MASK, _comparison(">="))
_define(operator.eq, (_REAL, _REAL), _MASK, _comparison("=="))
_define(operator.and_, (_MASK, _MASK), _MASK, _instruction("and_"))
_define(operator.or_, (_MASK, _MASK), _MASK, _instruction("or_"))
_define(operator.xor, (_MASK, _MASK), _MASK, _instruction("xor"))
_define(operator.invert, (_MASK,), _MASK, lambda builder, x: builder.xor(x, _BITS([1] * WIDTH)))


@intrinsic
def keep_loops_rolled(typing_context: Any) -> Any:
    """For a kernel of many short loops, where unrolling costs time to compile and to run."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """A real number or a boolean, in every lane."""
    result = _MASK if isinstance(value, types.Boolean) else _REAL
    return result(value), _code_generator(lambda builder, x: x)


@intrinsic
def like(typing_context: Any, array: Any, value: Any) -> Any:
    """Real lanes or a real number as lanes of the workspace's type, real or complex."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[1], signature.args[1])
        return _as_complex(builder, vector) if signature.return_type == _COMPLEX else vector

    return (_COMPLEX if array.dtype == types.complex128 else _REAL)(array, value), generate


@intrinsic
def real(typing_context: Any, value: Any) -> Any:
    order = list(range(0, 2 * WIDTH, 2) if value == _COMPLEX else range(WIDTH))
    return _REAL(value), _code_generator(lambda builder, z: _shuffled(builder, z, order))


@intrinsic
def conj(typing_context: Any, value: Any) -> Any:
    def emit(builder: Any, z: Any) -> Any:
        return builder.fmul(z, _PAIRS([1, -1] * WIDTH)) if z.type == _PAIRS else z

    return value(value), _code_generator(emit)


@intrinsic
def sqrt(typing_context: Any, value: Any) -> Any:
    return _REAL(value), _code_generator(_llvm_function("sqrt"))


@intrinsic
def fma(typing_context: Any, x: Any, y: Any, z: Any) -> Any:
    """x y + z, rounded once."""
    return _REAL(x, y, z), _code_generator(_llvm_function("fma"))


@intrinsic
def where(typing_context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def emit(builder: Any, bits: Any, x: Any, y: Any) -> Any:
        order = [i * WIDTH // x.type.count for i in range(x.type.count)]
        return builder.select(_shuffled(builder, bits, order), x, y)

    return (_COMPLEX if chosen == _COMPLEX else _REAL)(mask, chosen, other), _code_generator(emit)


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        packed = builder.bitcast(bits, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), _code_generator(emit)


def _lane_type(array: Any, index: Any) -> _Vector:
    depth = len(index) if isinstance(index, types.BaseTuple) else 1
    if array.layout != "C" or array.ndim != depth + 1:
        raise TypeError(f"{array} with {depth} indices is not a workspace's lanes")
    return {types.float64: _REAL, types.complex128: _COMPLEX}[array.dtype]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = [(values[1], index_type)]
    if isinstance(index_type, types.BaseTuple):
        parts = [(builder.extract_value(values[1], i), kind) for i, kind in enumerate(index_type)]
    offset = context.get_constant(types.intp, 0)
    for axis, part in enumerate(parts):
        extent = builder.extract_value(array.shape, axis)
        position = context.cast(builder, *part, types.intp)
        offset = builder.add(builder.mul(offset, extent), position)
    pointer = _lane_type(array_type, index_type).llvm.as_pointer()
    return builder.gep(builder.bitcast(array.data, pointer), [offset])


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """``array[index]`` of a workspace. The index is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _lane_type(array, index)(array, index), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value`` of a workspace. The index is not checked."""
    is_complex = _lane_type(array, index) == _COMPLEX

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], signature.args[2])
        vector = _as_complex(builder, vector) if is_complex else vector
        builder.store(vector, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), generate
